"""The Diagnostics page."""

from functools import partial

import numpy as np
import pandas as pd

import sae_core as sae
from dashboard.jobs.task import Task
from dashboard.parts import charts
from sae_core.assess.checks.plot import Plot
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
    assert "<th>Variance inflation</th>" in page.text and "<th>Standard error</th>" in page.text


def test_points_that_cover_one_another_are_drawn_as_one_and_an_outlier_keeps_its_name():
    x, y = np.random.default_rng(0).normal(size=(2, 3000))
    points = pd.DataFrame({"x": [*x, 6], "y": [*y, 6], "label": ["near"] * 3000 + ["far"]})
    drawn = charts._piled(Plot("x", "y", points), points)
    more = drawn["tip"].str.extract(r"and (\d+) more")[0].astype(float).fillna(0)
    assert len(drawn) < 1000 and len(drawn) + more.sum() == len(points)
    assert "far: 6, 6" in set(drawn["tip"]) and (drawn["opacity"][more > 0] > drawn["opacity"][more == 0].max()).all()
