"""The Share step."""

import io
import zipfile

import sae_core as sae
from dashboard.parts import downloads
from tests.assess.test_regions import GROUPED, survey
from tests.dashboard.pages import showing


def test_many_briefs_are_written_in_the_background_and_never_offered_stale(monkeypatch):
    monkeypatch.setitem(downloads._AT_ONCE, "pdf", 2)
    page = showing("Share", sae.fit(survey(4), model="fh", **GROUPED), "Briefs", focus="Dale")
    assert "Save the 5 PDF briefs" in page.press("All briefs as PDF").labels("download_button")
    assert len(zipfile.ZipFile(io.BytesIO(page.space.briefs["pdf"][-1])).namelist()) == 5
    page.space.present("focus", "Ash")
    assert "All briefs as PDF" in page.run().labels()


def test_the_language_the_release_table_and_its_limit_are_offered():
    page = showing("Share", sae.fit(survey(4), model="fh", **GROUPED), "Tables")
    assert "Release table" in page.labels("download_button")
    page.app.number_input("setting.suppress_above").set_value(0.3)
    assert "Language" in page.run().labels("selectbox")
    assert page.space.settings.suppress_above == 0.3


def test_a_slide_without_a_map_holds_only_words_for_its_audience():
    page = showing("Share", sae.fit(survey(4), model="fh", **GROUPED))
    assert page.space.record.shapes is None and "Highest" in page.text and "boundaries" not in page.text
