"""The overall figure leads, comparisons can be followed, and the verdict and the reading reach readers."""

import re

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.present import exports
from sae_core.present.charts.lettering import left_to_right
from sae_core.present.documents.briefs import Briefs
from sae_core.present.maps.scene import Scene
from sae_core.present.view import layers
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import threshold_of
from sae_core.present.words.changes import changes
from sae_core.present.words.explanations import extreme_regions
from sae_core.present.words.overview import overall
from sae_core.present.words.profiles import profiles
from sae_core.result import record_of
from tests import made
from tests.assess.test_regions import survey
from tests.made import BASIC
from tests.present import spoken

SIZED = BASIC | {"region": "state", "population_size": "people", "model": "fh"}


def documents(result, settings):
    record = record_of(result)
    return {
        "deck": next(spoken.on_slides(exports.render(record, "pptx", settings))),
        "report": spoken.on_page(exports.render(record, "html", settings)).partition("Find an area")[0],
        "release": spoken.in_workbook(exports.render_publication(record, settings)).partition("Contents")[0],
        "brief": spoken.on_page(Briefs(record, settings).render(len(record.areas) + 4, "html")),
    }


def test_the_overall_figure_leads_and_is_what_areas_are_held_against(lettering):
    table = survey().assign(people=lambda table: np.where(table["truth"] > 20, 9000, 1000))
    result, settings = sae.fit(table, **SIZED), Presentation(indicator="Need", when="2019")
    whole = np.average(result.table["estimate"], weights=table["people"])
    assert whole > result.table["estimate"].mean() + 0.5
    for name, text in documents(result, settings).items():
        assert re.search(rf"Need in all areas together in 2019 is estimated at {whole:.1f}; we are 95%", text), name
        assert "They rest on the survey's figure for each area" in text, name
    assert threshold_of(record_of(result), settings) == round(whole, 1)
    assert threshold_of(record_of(result), Presentation(focus="ash")) == round(result.regions()["estimate"][0], 1)
    assert layers.layer(record_of(result), "probability", settings).title.endswith("(the overall figure), 2019")


def test_compared_figures_share_their_decimals_and_a_clear_difference_has_its_size():
    table = survey(unsampled=0).assign(variance=1e-4, people=1000)
    table["direct"] = 20 + 8 * (table.index % 2 - 0.5) - 0.04 * (table["state"] == "Ash")
    known = profiles(record_of(sae.fit(table, **SIZED | {"model": "direct"})), Presentation(units="%"))
    profile = known.of(known.place_of_region("Ash"))
    assert known.number.decimals == 1
    assert [bar.text.partition(" ")[0] for bar in profile.bars] == ["19.960%", "19.990%"]
    assert "estimated at 19.960%" in profile.headline
    assert dict(profile.facts)["Standing"] == "Clearly below the overall figure, by 0.030 percentage points."


def test_a_limit_never_reads_as_the_figure_that_its_place_is_clearly_below():
    table = survey(unsampled=0).assign(variance=0.025, people=1000)
    table["direct"] = 20 + 8 * (table.index % 2 - 0.5) + np.where(table["state"] == "Ash", -0.12, 0.027)
    known = profiles(record_of(sae.fit(table, **SIZED | {"model": "direct"})), Presentation())
    profile = known.of(known.place_of_region("Ash"))
    own, whole = profile.bars[0], profile.bars[-1]
    assert known.number(own.upper) == known.number(whole.estimate) != known.number(own.estimate)
    assert float(own.text.split()[-1].rstrip(")")) < float(whole.text.split()[0])
    assert dict(profile.facts)["Standing"].startswith("Clearly below")
    assert dict(profile.facts)["Weighting"].startswith("It is the mean of the areas' figures.")


def test_a_narrow_overall_figure_gives_an_area_no_false_precision():
    table = survey(unsampled=0).assign(variance=lambda table: np.where(table.index, 1e-4, 1), people=1000)
    table.loc[0, "people"] = 1
    known = profiles(record_of(sae.fit(table, **SIZED | {"model": "direct"})), Presentation())
    assert known.of(known.place_of_region(None)).number.decimals > known.number.decimals == known.of(0).number.decimals
    assert re.fullmatch(r"[\d.]+", known.of(0).bars[-1].text)


def test_the_overall_median_is_the_surveys_own_in_each_period():
    random = np.random.default_rng(0)
    records = pd.DataFrame({"area": np.tile(list("abcdef"), 134), "year": np.repeat([2020, 2021], 402)})
    records["pay"] = random.lognormal(3 + (records["area"] == "a") + (records["year"] - 2020), 0.5)
    records["w"] = random.integers(1, 9, 804)
    design = {"value": "pay", "weight": "w", "statistic": "median"}
    record = record_of(sae.fit(records, id="area", time="year", model="auto", **design))
    by_year = sae.direct_estimates(records, id="year", **design)
    for year, (_, own) in zip(record.periods, by_year.iterrows(), strict=True):
        whole = overall(record, Presentation(period=year))
        assert whole.bars[0][1:3] == pytest.approx((own["direct"], own["direct"] - 1.96 * own["direct_se"]), rel=1e-4)
        assert "is the survey's own" in dict(whole.facts)["Weighting"]
    assert dict(profiles(record, Presentation()).of(0).facts)["Standing"].startswith("Clearly above the overall figure")


def test_the_change_of_the_whole_comes_first_and_a_rise_is_not_called_bad(yearly):
    found, whole = changes(record_of(yearly), Presentation()), yearly.change(2021, 2023).regions().iloc[-1]
    low, high = (float(end.replace("−", "-")) for end in re.findall(r": (\S+) to (\S+)\)", found.lines[0])[0])
    assert (low, high) == pytest.approx((whole["lower"], whole["upper"]), abs=0.05)
    assert list(found.lists) == ["Clearly rose", "Clearly fell"]


@pytest.mark.parametrize(("per", "language", "said"), [(100, "en", r"\d%;"), (100_000, "es", r"\d por cada 100\.000;")])
def test_figures_have_the_units_that_they_were_read_in_and_no_column_is_named(per, language, said, lettering):
    result = sae.fit(survey(4).rename(columns={"people": "pop_tot"}), **BASIC, model="fh", base="pop_tot", per=per)
    record, settings = record_of(result), Presentation(language=language)
    deck = " ".join(spoken.on_slides(exports.render(record, "pptx", settings)))
    assert re.search(said, deck)
    assert not re.search(r"pop.tot|'direct'|Direct\b", deck + " ".join(lettering))


def test_an_indicator_without_a_name_takes_its_label_or_its_filter(tmp_path):
    table, options = (
        survey(4).assign(measure="Child_poverty"),
        {"id": "area", "variance": "variance", "model": "direct"},
    )
    table.rename(columns={"direct": "v12"}).to_stata(tmp_path / "t.dta", variable_labels={"v12": "Literacy rate"})
    labelled = sae.fit(tmp_path / "t.dta", direct="v12", **options)
    filtered = sae.fit(table, direct="direct", where=["measure=Child_poverty"], **options)
    titles = [Presentation().title_of(record_of(result)) for result in (labelled, filtered)]
    assert titles == ["Literacy rate by area", "Child poverty by area"]


def test_a_few_regions_are_all_listed_and_are_named_on_their_map():
    table = survey(4).replace({"state": {"Dale": "Cedar"}})
    record = record_of(sae.fit(table, boundaries=made.grid(4), **SIZED))
    listed = [name for rows in extreme_regions(record, Presentation()) for name in rows.iloc[:, 0]]
    labels = Scene.of(record, "regions", Presentation()).labels
    assert sorted(listed) == [name for _, name in labels] == ["Ash", "Beech", "Cedar"]
    assert [table["state"][place] for place, _ in labels] == ["Ash", "Beech", "Cedar"]


def test_a_stopped_fit_says_so_on_every_slide_on_its_map_and_over_its_table(lettering):
    table = survey(4).assign(variance=lambda table: 1000 * table["variance"])
    record, stop = record_of(sae.fit(table, boundaries=made.grid(4), **SIZED)), "Not yet fit to publish."
    assert all(stop in slide for slide in spoken.on_slides(exports.render(record, "pptx", Presentation())))
    assert spoken.in_workbook(exports.render_publication(record, Presentation())).count(stop) == 3
    lettering.clear()
    exports.render(record, "png", Presentation())
    assert stop in " ".join(lettering)


def test_a_name_in_arabic_does_not_turn_its_line_round():
    assert left_to_right("بني سويف (12); Giza (9)") == "\u200eبني سويف\u200e (12); Giza (9)"


@pytest.mark.parametrize("accepted", [False, True])
def test_a_doubt_is_told_as_open_or_as_accepted(accepted, lettering):
    table = survey().assign(state=lambda table: table["state"].mask(table.index == 3))
    result = sae.fit(table, **SIZED, accept=["no-region"] if accepted else [])
    for name, text in documents(result, Presentation()).items():
        assert "Some areas lie in no region" in text, name
        assert ("Fit to publish." in text, "judged to be false alarms" in text) == (accepted, accepted), name
        assert "What cannot be checked" in text and "No check found a fault" not in text, name


def test_the_methods_note_is_written_from_the_fit():
    result = sae.fit(survey(), **SIZED, transform="log", benchmark=20, replicates=20, level=0.9)
    note = spoken.on_page(exports.render(record_of(result), "html", Presentation())).partition("Methods note")[2]
    told = (
        "of the 64 areas",
        "Fay–Herriot",
        "were: x.",
        "scale of ratios",
        "published figure",
        "90% interval",
        "20 times",
    )
    assert [
        part for part in (*told, "weighted by its population", "What cannot be checked", "(1979)") if part not in note
    ] == []
