"""The change between two periods on any scale, from a project too, and as readers are told of it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sae_core as sae
from sae_core.assess.parts.change_law import difference
from sae_core.ground.quantiles import Law, scores_for
from sae_core.present.view.settings import Presentation
from sae_core.present.words.changes import changes
from sae_core.result import record_of
from tests import made_over_time

OPTIONS = made_over_time.OPTIONS | {"model": "rao-yu"}


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.7, 0.98])
def test_the_difference_of_two_lognormals_is_what_sampling_finds(correlation):
    scores, laws = scores_for(1.96), [stats.lognorm(0.4, scale=1), stats.lognorm(0.3, scale=1.5)]
    before, after = (
        Law(law.mean()[None], law.var()[None], scores, law.ppf(stats.norm.cdf(scores))[None]) for law in laws
    )
    found = difference(before, after, np.array([correlation]))
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 400_000)
    drawn = 1.5 * np.exp(0.3 * z[:, 1]) - np.exp(0.4 * z[:, 0])
    assert found.variance[0] == pytest.approx(drawn.var(), rel=0.03)
    limits = [found.at(-1.96)[0], found.at(1.96)[0]]
    assert [(drawn < limit).mean() for limit in limits] == pytest.approx([0.025, 0.975], abs=0.003)


@pytest.mark.parametrize("transform", ["none", "log", "logit"])
def test_a_reopened_project_gives_the_same_periods_changes_and_chances(tmp_path, transform):
    result, project = sae.fit(made_over_time.survey(), transform=transform, **OPTIONS), sae.Project()
    project.add("years", result)
    project.save(tmp_path / "years.sae")
    reopened = sae.Project.open(tmp_path / "years.sae").results["years"]
    for part in (lambda fit: fit.at(2018), lambda fit: fit.change(2016, 2020)):
        pd.testing.assert_frame_equal(part(reopened).table, part(result).table)
        pd.testing.assert_series_equal(part(reopened).probability_worst(5), part(result).probability_worst(5))
    change = reopened.change(2016, 2020)
    chance = change.probability_above(0).to_numpy()
    assert change.table["excludes_zero"].tolist() == ((chance > 0.975) | (chance < 0.025)).tolist()
    plain = sae.fit(made_over_time.survey(), **OPTIONS).change(2016, 2020)
    assert (change.table["ci_width"] / plain.table["ci_width"]).median() == pytest.approx(1, abs=0.1)


def test_the_lists_hold_the_areas_whose_interval_excludes_zero():
    table = made_over_time.survey(side=8)
    table.loc[table["year"] == 2020, ["direct", "variance"]] = np.nan
    result = sae.fit(table, **OPTIONS)
    found, change = (
        changes(record_of(result), Presentation(period="2019", worst="lowest")),
        result.change(2015, 2019).table,
    )
    change["area"] += np.where(change["sampled"], "", " *")
    assert found.rose["Area"].tolist() == change.query("lower > 0").sort_values("estimate")["area"].tolist()[::-1]
    assert (
        next(iter(found.lists.values()))["Area"].tolist()
        == change.query("upper < 0").sort_values("estimate")["area"].tolist()
    )
    assert "about 3 of the 64" in found.by_chance
    assert not found.caveats
    ahead = changes(record_of(result), Presentation())
    assert "2020 (predicted)" in ahead.title and "no survey for 2020" in ahead.caveats[0]
