"""Poverty maps of incomes as they really are, their lines and weights, and maps that agree with the whole."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.methods.poverty import small_areas
from sae_core.methods.poverty.inequality import gini
from sae_core.methods.poverty.ranks import Ranks
from tests import made
from tests.methods.test_poverty import CENSUS, SURVEY, files, fit, measure, population, said

WAGE = 2200


@cache
def wage_earners():
    """Some have no income, many have the minimum wage, and the spread grows with the prediction."""
    everyone, random = population(areas=40, households=500), np.random.default_rng(5)
    centre = np.log(everyone["income"]) - everyone["error"]
    incomes = np.exp(centre + everyone["error"] * np.exp(centre - 8.2)).round(-1)
    incomes = incomes.mask(incomes.between(1500, WAGE) & (random.random(len(incomes)) < 0.8), WAGE)
    return everyone.assign(income=incomes.mask(random.random(len(incomes)) < 0.15 / (1 + np.exp(4 * (centre - 8))), 0))


def whole(result, key="head-count"):
    return np.average(measure(result, key)["estimate"], weights=result.table["population"])


def pairwise_gini(incomes):
    return np.abs(np.subtract.outer(incomes, incomes)).mean() / 2 / incomes.mean()


def test_the_gini_is_half_the_mean_difference_over_the_mean():
    incomes, people = np.array([-1.0, 0, 2, 2, 9]), np.array([1, 3, 2, 1, 2])
    assert gini(incomes, people / 9) == pytest.approx(pairwise_gini(incomes.repeat(people)))


@pytest.mark.parametrize("line", [WAGE, WAGE + 1])
def test_auto_follows_zeros_a_heap_and_a_changing_spread_on_either_side_of_the_heap(line):
    everyone = wage_earners()
    result = fit(*files(everyone, 0.25), transform="auto", weight="none", line=line, mse="bootstrap", replicates=50)
    by_area = everyone.assign(short=np.maximum(1 - everyone["income"] / line, 0)).groupby("area")
    truths = {
        "head-count": by_area["short"].agg(lambda short: (short > 0).mean()),
        "gap": by_area["short"].mean(),
        "mean": by_area["income"].mean(),
        "gini": by_area["income"].agg(lambda incomes: pairwise_gini(incomes.to_numpy())),
    }
    for key, truth in truths.items():
        rows = measure(result, key)
        assert rows["estimate"].mean() == pytest.approx(
            truth.mean(), rel=0.08 if key in ("head-count", "gap") else 0.03
        )
        assert truth.between(rows["lower"], rows["upper"]).mean() >= 0.85
    assert [notice.code for notice in result.notices if notice.level == "warning"] == []


def test_auto_loses_little_where_the_log_is_right(monkeypatch):
    monkeypatch.setattr(small_areas, "_DRAWN", 200_000)
    survey, census = files(population(areas=30, households=150), 0.5)
    both = [fit(survey, census, transform=name, link="hh") for name in ("auto", "log")]
    for key in ("head-count", "mean", "median", "gini"):
        ours, exact = (measure(result, key)["estimate"] for result in both)
        assert np.abs(ours - exact).mean() < 0.04 * exact.mean()


def test_the_expectations_under_ranks_are_those_of_the_incomes_that_it_simulates():
    random = np.random.default_rng(0)
    incomes = random.lognormal(8, 0.7, 900).round(-2)
    plain = Ranks.of(incomes, np.ones(900))
    np.testing.assert_array_equal(plain.inverse(plain.forward(incomes)), incomes)
    np.testing.assert_allclose(
        plain.expected(np.zeros(1), 1.0, 2000)[[0, 3], 0], [(incomes < 2000).mean(), incomes.mean()]
    )
    bent = Ranks(
        plain.incomes, plain.reached, plain.cuts, plain.knots, 0.1 * np.outer(plain.knots, plain.cuts), plain.noise
    )
    centre = np.array([-1.0, 0.7])
    drawn = bent.simulated(centre, 0.8 * random.standard_normal((200_000, 2)))
    np.testing.assert_allclose(
        bent.expected(centre, 0.8, 2000)[[0, 3]], [(drawn < 2000).mean(axis=0), drawn.mean(axis=0)], rtol=0.02
    )


@pytest.mark.parametrize(
    ("survey", "options"),
    [
        (SURVEY, {"where": "kind=a", "covariates": "x"}),
        (SURVEY, {"drop": "11"}),
        (SURVEY.assign(x=SURVEY["x"].where(SURVEY["income"] < 4000)), {}),
        (SURVEY.assign(area=SURVEY["area"].replace(11, 99)), {"drop_unmatched": True}),
    ],
)
def test_no_dropping_of_records_moves_the_line(survey, options):
    result = fit(survey, line=None, line_share=0.6, household_size="size", **options)
    assert result.parameters["line"] == pytest.approx(
        0.6 * np.sort(SURVEY["income"].repeat(SURVEY["size"]))[(SURVEY["size"].sum() - 1) // 2]
    )


def test_each_household_may_have_a_line_of_its_own(sae_command):
    survey = SURVEY.assign(own=np.where(SURVEY["kind"] == "b", 3000, 2000))
    survey.to_csv("s.csv", index=False)
    CENSUS.to_csv("c.csv", index=False)
    flags = "--id area --value income --covariates x,kind --line own --mse none --out o.csv"
    assert sae_command("poverty", "s.csv", "--census", "c.csv", *flags.split())[0] == 0
    relative = fit(survey.assign(income=survey["income"] / survey["own"]), line=1).table
    np.testing.assert_allclose(
        pd.read_csv("o.csv")[["direct", "estimate"]], relative[["direct", "estimate"]], rtol=1e-5
    )
    with pytest.raises(sae.InputError, match=r"a number or a column.*Did you mean 'own'"):
        fit(survey, line="owm")


def test_weights_that_count_people_are_asked_about_and_can_be_declared():
    options = {"weight": "w", "household_size": "size", "line": None, "line_share": 0.7, "covariates": "x,size"}
    households, people = SURVEY.assign(w=10), SURVEY.assign(w=10 * SURVEY["size"])
    right, misread = fit(households, **options), fit(people, **options)
    assert "(weight_per=person)" in said(misread, "weights-per") and not said(misread, "census-differs")
    assert f"a line of {right.parameters['line']:,.6g}" in said(misread, "weights-per")
    declared = fit(people, **options, weight_per="person")
    pd.testing.assert_frame_equal(declared.table, right.table, rtol=1e-5)
    assert not said(right, "weights-per") + said(declared, "weights-per")
    assert "(weight_per=household)" in said(fit(households, **options, weight_per="person"), "weights-per")


@pytest.mark.parametrize(("key", "times", "transform"), [("head-count", 1.1, "auto"), ("mean", 0.98, "log")])
def test_a_poverty_map_meets_its_benchmark_and_the_other_measures_follow(key, times, transform):
    options = {"measure": key, "transform": transform, "household_size": "size", "mse": "bootstrap", "replicates": 30}
    free = fit(**options)
    met = fit(**options, benchmark=times * whole(free, key))
    assert whole(met, key) == pytest.approx(times * whole(free, key), rel=1e-7) and said(met, "benchmarked")
    assert (measure(met, "gap")["estimate"] > measure(free, "gap")["estimate"]).all()
    assert (measure(met, "median")["estimate"] < measure(free, "median")["estimate"]).all()
    assert met.table["estimate"].between(met.table["lower"], met.table["upper"]).all()
    assert 0.6 < met.table["mse"].mean() / free.table["mse"].mean() < 1.3


def test_a_benchmark_that_cannot_be_right_is_named():
    assert "standard errors" in said(fit(benchmark=0.6), "benchmark-far")
    for options, message in (
        ({"benchmark": 20}, "Write 20% as 0.2"),
        ({"benchmark": 0.3, "measure": "gini"}, "not the mean"),
    ):
        with pytest.raises(sae.InputError, match=message):
            fit(**options)


def test_the_unit_level_model_meets_its_benchmark():
    records, cells = made.panel(times=(1,), per_cell=12)
    options = {"population": cells, "id": "area", "value": "y", "covariates": "x,group"}
    free = sae.fit_unit(records, **options).table
    figure = np.average(free["estimate"], weights=free["population"]) + 0.1
    met = sae.fit_unit(records, **options, benchmark=figure, benchmark_method="difference").table
    np.testing.assert_allclose(met[["estimate", "mse"]], free[["estimate", "mse"]] + [0.1, 0.01])
    assert sae.fit_unit(records, **options, benchmark=figure).table["total"].sum() == pytest.approx(
        figure * cells["N"].sum()
    )
    with pytest.raises(sae.InputError, match="over time cannot be benchmarked"):
        sae.fit_unit(records, **options, benchmark=figure, time="time")


def test_a_unit_level_map_that_does_not_add_up_is_stopped():
    records, cells = made.panel(per_cell=12)
    options = {"id": "area", "value": "y", "covariates": "x,group", "time": "time", "survey_weight": "w"}
    assert not said(sae.fit_unit(records, population=cells, **options), "not-adding-up")
    shifted = sae.fit_unit(records, population=cells.assign(x=cells["x"] + 3 * (cells["time"] == 5)), **options)
    assert "For the mean in 5, the map adds up to" in said(shifted, "not-adding-up")


def test_raking_to_margins_that_are_coded_the_other_way_round_does_not_add_up():
    survey = SURVEY.assign(high=np.where(SURVEY["x"] > 0, "yes", "no"), w=10)
    margins = CENSUS.assign(category=np.where(CENSUS["x"] > 0, "yes", "no")).groupby(["area", "category"]).size()
    margins = margins.reset_index(name="count").assign(variable="high")
    swapped = margins.assign(category=margins["category"].map({"yes": "no", "no": "yes"}))
    sound, unsound = (
        sae.fit_ipf(survey, margins=table, id="area", value="income", weight="w", replicates=50, workers=1)
        for table in (margins, swapped)
    )
    assert said(unsound, "not-adding-up") and not said(sound, "not-adding-up")


def test_a_poverty_map_whose_mean_does_not_add_up_is_stopped():
    everyone = population(areas=20, households=500)
    rich = everyone.assign(income=everyone["income"] * np.where(everyone["hh"] % 12 == 0, 15, 1), w=4)
    options = {"weight": "w", "measure": "mean", "line": 3700}
    assert "For the mean, the map" in said(fit(*files(rich, 0.25), **options), "not-adding-up")
    assert not said(fit(*files(rich, 0.25), **options, transform="auto"), "not-adding-up")


def test_a_wild_income_is_asked_about_although_ranks_hide_it():
    wild = SURVEY.assign(income=SURVEY["income"].mask(SURVEY["hh"] == SURVEY["hh"].max(), 2_345_678))
    assert "2,345,678 as its 'income'" in said(fit(wild, transform="auto"), "wild-income")


def test_auto_copes_where_most_have_no_income():
    survey = SURVEY.assign(income=SURVEY["income"].where(SURVEY["income"] > 5000, 0))
    table = fit(survey, transform="auto", mse="bootstrap", replicates=20).table.query("sampled")
    assert np.average(table["estimate"], weights=table["n"]) == pytest.approx((survey["income"] == 0).mean(), abs=0.03)
    assert table["estimate"].between(table["lower"], table["upper"]).all()


def test_the_ginis_interval_allows_for_a_covariate_that_counts_for_more_in_some_areas():
    everyone = population(areas=60, households=400)
    slopes = np.random.default_rng(1).normal(0, 0.12, 60)[everyone["area"]]
    everyone["income"] *= np.exp(slopes * everyone["x"])
    result = fit(*files(everyone), transform="auto", weight="none", mse="bootstrap", replicates=50)
    rows = measure(result, "gini")
    truth = everyone.groupby("area")["income"].agg(lambda incomes: pairwise_gini(incomes.to_numpy()))
    assert truth.between(rows["lower"], rows["upper"]).mean() >= 0.88


def test_an_areas_only_cluster_is_not_taken_for_the_area():
    everyone = population(areas=60, households=400)
    everyone["psu"] = everyone["hh"] // 25
    everyone["income"] *= np.exp(np.random.default_rng(1).normal(0, 0.2, 960)[everyone["psu"]])
    survey, census = everyone[everyone["psu"] % 16 == 0].drop(columns="error"), files(everyone)[1]
    result = fit(survey, census, transform="auto", weight="none", psu="psu", mse="bootstrap", replicates=50)
    rows, truth = measure(result, "mean"), everyone.groupby("area")["income"].mean()
    assert truth.between(rows["lower"], rows["upper"]).mean() >= 0.88 and "a guess" in said(result, "one-cluster-each")
