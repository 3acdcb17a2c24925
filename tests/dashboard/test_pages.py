"""Pages of a fit, run whole but without a browser."""

import io
import threading
import zipfile

import pytest
from streamlit.testing.v1 import AppTest

import sae_core as sae
from dashboard import downloads, site_map
from dashboard.jobs.task import Task
from dashboard.state import Workspace
from sae_core.result import record_of
from tests import made
from tests.assess.test_regions import GROUPED, survey
from tests.dashboard.test_periods import LONG
from tests.methods.test_direct_and_ipf import RECORDS, ipf
from tests.needs import ROOT


@pytest.fixture
def opened(monkeypatch):
    def open_page(name, result, task=None, **settings):
        monkeypatch.setattr(site_map, "PAGES", (name, *(page for page in site_map.PAGES if page not in (name, "Maps"))))
        space = Workspace(task=task)
        space.keep("fit", record_of(result))
        for setting, value in settings.items():
            space.present(setting, value)
        page = AppTest.from_file(ROOT / "dashboard" / "app.py", default_timeout=60)
        page.session_state["workspace"] = space
        assert not page.run().exception
        return page, space

    return open_page


def labels(page, kind="button"):
    return [element.proto.label.replace("\\", "") for element in page.get(kind)]


def test_a_refit_that_takes_a_while_has_one_progress_bar(opened):
    flat = survey().assign(direct=lambda table: 20 + table["x"], variance=1.0)
    held = threading.Event()
    try:
        page, _ = opened("Diagnostics", sae.fit(flat, model="fh", **GROUPED), Task(lambda _: held.wait(), print))
    finally:
        held.set()
    assert "Not yet fit to publish" in page.warning[0].value
    assert labels(page).count("Cancel") == 1


def test_diagnostics_do_not_pass_for_those_of_the_region_in_focus(opened):
    result = sae.fit(survey(), model="fh", **GROUPED | {"covariates": ["x", "people"]})
    page, _ = opened("Diagnostics", result, focus="Dale")
    assert any("all 64 areas, not Dale alone" in part.proto.body for part in page.get("html"))
    headings = {heading for table in page.dataframe for heading in table.value}
    assert {"Variance inflation", "Standard error"} <= headings


def test_many_briefs_are_written_in_the_background_and_never_offered_stale(opened, monkeypatch):
    monkeypatch.setitem(downloads._AT_ONCE, "pdf", 2)
    page, space = opened("Export", sae.fit(survey(4), model="fh", **GROUPED), focus="Dale")
    page.button("all.pdf").click().run()
    if space.task:
        space.task.thread.join()
    assert "Save the 5 PDF briefs" in labels(page.run(), "download_button")
    assert len(zipfile.ZipFile(io.BytesIO(space.briefs["pdf"][-1])).namelist()) == 5
    space.present("focus", "Ash")
    assert "All briefs as PDF" in labels(page.run())


def test_a_name_that_repeats_over_the_periods_is_not_offered_as_a_region(opened):
    table = LONG.assign(name="Town " + LONG["area"], zone="Zone " + (LONG.index // 5).astype(str))
    page, _ = opened("Maps", sae.fit(table, time="year", model="rao-yu", **made.BASIC))
    assert [label for label in labels(page) if label.startswith("Group")] == ["Group the areas by zone"]


def test_a_map_that_is_mostly_model_only_says_so(opened):
    table = survey(unsampled=0)
    table.loc[table.index[table["state"] == "Dale"][2:], "direct"] = None
    page, space = opened("Maps", sae.fit(table, model="fh", **GROUPED), focus="Dale")
    assert any("14 of these 16 areas have no survey figure" in warning.value for warning in page.warning)
    space.present("focus", "Ash")
    assert not any("no survey figure" in warning.value for warning in page.run().warning)


def test_the_list_of_the_likely_worst_marks_model_only_areas(opened):
    table = survey()
    page, space = opened("Uncertainty", sae.fit(table, model="fh", **GROUPED))
    space.view["doubt"] = "worst"
    listed = page.run().dataframe[0].value["label"]
    assert listed.str.endswith("(model-only)").sum() == table["direct"].isna().sum() > 0


def test_a_national_sample_is_compared_and_its_lack_of_intervals_explained(opened):
    national = ipf(RECORDS.drop(columns="area"), boundaries=made.grid(5, ids=list(map(str, range(1, 26)))))
    assert not opened("Compare", national)[0].error
    assert "MSE needs each record" in opened("Uncertainty", national)[0].info[0].value
