"""Groups in maps, profiles, the deck and the tables."""

import io

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.present import exports
from sae_core.present.maps.scene import Scene
from sae_core.present.view.for_readers import for_readers, scaled
from sae_core.present.view.settings import Presentation
from sae_core.present.words.profiles import profiles
from sae_core.result import record_of
from tests import made
from tests.assess.test_regions import survey
from tests.present import spoken

PERCENT = Presentation(percent=True, indicator="Need")


@pytest.fixture(scope="module")
def result():
    """A share of about 0.2 among men and 0.5 among women."""
    random, areas = np.random.default_rng(0), survey(4)[["area", "state"]]
    records = areas.loc[areas.index.repeat(120)].assign(sex=["men", "women"] * 960, w=random.uniform(1, 2, 1920))
    records["need"] = (random.random(1920) < np.where(records["sex"] == "men", 0.2, 0.5)).astype(int)
    options = {"id": "area", "value": "need", "weight": "w", "by": "sex", "region": "state", "model": "auto"}
    return sae.fit(records, boundaries=made.grid(4), **options)


def scene(result, settings, key="estimate"):
    record, settings, key = for_readers(record_of(result), settings, key)
    return Scene.of(record, key, settings)


def test_a_group_and_a_gap_are_mapped_as_what_they_are(result):
    for women in (
        scene(result.of("women"), PERCENT),
        scene(result, Presentation(percent=True, indicator="Need", group="Women")),
    ):
        assert women.key.title == "Need (women)"
        np.testing.assert_allclose(women.layer.values, 100 * result.of("women").table["estimate"])
    gap, table = scene(result.contrast("men", "women"), PERCENT), result.contrast("men", "women").table
    assert (gap.key.title, gap.key.dot_label) == ("Need (men minus women) (percentage points)", "Clear difference")
    np.testing.assert_allclose(gap.layer.values, 100 * table["estimate"])
    np.testing.assert_array_equal(gap.layer.dotted, table["excludes_zero"])
    assert scene(result, PERCENT, "contrast").key.title.startswith("Need (women minus men)")
    with pytest.raises(sae.InputError, match="The groups are 'men', 'women'"):
        result.map(group="children")


def test_a_profile_has_each_group_and_the_size_of_a_clear_gap(result):
    known = profiles(scaled(record_of(result), PERCENT), PERCENT)
    rates = {group: 100 * result.of(group).regions()["estimate"].iloc[-1] for group in ("men", "women")}
    whole = known.of(known.place_of_region(None))
    assert {bar.label: bar.estimate for bar in whole.bars if bar.kind == "group"} == pytest.approx(rates)
    assert rates == pytest.approx({"men": 20, "women": 50}, abs=4)
    size = whole.number.gap(*rates.values())
    assert dict(whole.facts)["Groups"] == f"The figure for women is clearly above that for men, by {size}."
    assert "The figure for women is clearly above" in result.describe("01001")


def test_the_deck_the_report_and_the_tables_have_the_groups(result, lettering):
    record, clear = record_of(result), int(result.contrast("women", "men").table["excludes_zero"].sum())
    report = exports.render(record, "html", PERCENT)
    for text in (" ".join(spoken.on_slides(exports.render(record, "pptx", PERCENT))), spoken.on_page(report)):
        assert f"women is clearly above that for men in {clear} of 16 areas" in text
    views = dict(spoken.sent_to_scripts(report)["views"])
    assert [panel["caption"] for panel in views["Group by group"]["panels"]] == ["men", "women"]
    release = pd.read_excel(
        io.BytesIO(exports.render_publication(record, PERCENT)), "Groups", header=2, engine="openpyxl"
    )
    assert release["Group"].tolist() == ["Everyone", "men", "women"] * 21
    np.testing.assert_allclose(release["Estimate (%)"][17::3], 100 * result.of("women").table["estimate"], atol=0.5)
    assert (
        pd.read_csv(io.BytesIO(exports.render(record, "csv", PERCENT)))["group"].tolist()
        == result.table["group"].tolist()
    )
