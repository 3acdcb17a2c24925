"""The overall figure leads, comparisons can be followed, and the verdict and the reading reach readers."""

import re

import numpy as np
import pytest

import sae_core as sae
from sae_core.present import exports
from sae_core.present.documents.briefs import Briefs
from sae_core.present.view import layers
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import threshold_of
from sae_core.present.words.profiles import profiles
from sae_core.result import record_of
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
    overall = np.average(result.table["estimate"], weights=table["people"])
    assert overall > result.table["estimate"].mean() + 0.5
    for name, text in documents(result, settings).items():
        assert re.search(rf"Need in all areas together in 2019 is estimated at {overall:.1f}; we are 95%", text), name
        assert "They rest on the survey's figure for each area" in text, name
    assert threshold_of(record_of(result), settings) == round(overall, 1)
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
    assert dict(profile.facts)["Standing"] == "Clearly below all areas together, by 0.030 percentage points."


@pytest.mark.parametrize("accepted", [False, True])
def test_a_doubt_is_told_as_open_or_as_accepted(accepted, lettering):
    table = survey().assign(state=lambda table: table["state"].mask(table.index == 3))
    result = sae.fit(table, **SIZED, accept=["no-region"] if accepted else [])
    for name, text in documents(result, Presentation()).items():
        assert "Some areas lie in no region" in text, name
        assert ("Fit to publish." in text, "judged to be false alarms" in text) == (accepted, accepted), name
        assert "What cannot be checked" in text, name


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
