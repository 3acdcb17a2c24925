"""The Diagnostics page."""

from functools import partial

import sae_core as sae
from dashboard.jobs.task import Task
from tests.assess.test_regions import GROUPED, survey
from tests.dashboard.jobs import works
from tests.dashboard.pages import showing


def test_a_refit_that_takes_a_while_has_one_progress_bar(tmp_path):
    flat = survey().assign(direct=lambda table: 20 + table["x"], variance=1.0)
    task = Task(partial(works.wait_for, tmp_path / "never"))
    try:
        page = showing("Diagnostics", sae.fit(flat, model="fh", **GROUPED), task=task)
    finally:
        task.cancel()
    assert "Not yet fit to publish" in page.text
    assert page.labels().count("Cancel") == 1


def test_diagnostics_do_not_pass_for_those_of_the_region_in_focus():
    result = sae.fit(survey(), model="fh", **GROUPED | {"covariates": ["x", "people"]})
    page = showing("Diagnostics", result, focus="Dale")
    assert "all 64 areas, not Dale alone" in page.text
    headings = {heading for table in page.app.dataframe for heading in table.value}
    assert {"Variance inflation", "Standard error"} <= headings
