"""Choosing between models, records and margins, periods, and long work."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import sae_core as sae


def test_cross_validation_smoothings_and_diagnostics(visit):
    user = visit().drawn().go("Diagnostics").sees("This model uses that pattern").sees("Brown's test")
    expect(user.page.get_by_test_id("stVegaLiteChart")).to_have_count(8)
    user.go("Model").click("Cross-validate").sees(re.compile("within chance|by more than chance"))
    user.choose("Method", "(mml)").press("Several fits at once").click("Compare the smoothings").sees(
        "Raw against smoothed sampling variances"
    ).drawn()
    expect(user.map.locator(".atlas-caption:visible")).to_have_count(4)


def test_records_go_through_composites_and_ipf(visit, tmp_path):
    sample = sae.load_sample("california-ipf")
    user = visit().use(sample["data"], sample["boundaries"]).sees("Surveyed value")
    user.press("Covariates, census, margins, population or neighbours").upload("Census margins", sample["margins"])
    user.upload("Table of covariates", sample["covariate_table"]).press("More columns").choose(
        "Population size", "population"
    )
    user.go("Model").sees("would need a population file").fit().press("Gain over direct").drawn("Gain")
    expected = sae.fit_ipf(**sample | {"strata": None}).table
    np.testing.assert_allclose(pd.read_csv(user.download("CSV", tmp_path))["mse"], expected["mse"])
    assert round(pd.read_csv(user.go("Export").download("IPF weights", tmp_path))["weight"].sum()) == 6194
    user.go("Model").choose("Method", "(adaptive-ssd)").fit().press("Weight on direct").drawn("Weight given")
    user.go("Diagnostics").sees("Risk curve").sees("The estimator uses delta")


def test_periods_series_and_change(visit):
    user = visit().drawn().go("Data").click("Load a sample").click("Georgia: quarterly labour force").drawn("2023Q4")
    breaks = user.legend()
    user.page.get_by_role("slider").press("ArrowLeft")
    assert user.settle().drawn("2023Q3").legend() == breaks
    user.choose("Find an area", "Fulton").sees("Fulton over time")
    expect(user.page.get_by_test_id("stVegaLiteChart")).to_be_visible()
    user.press("Change").choose("Change since", "2022Q3").drawn("Change from 2022Q3 to 2023Q3")
    assert "The interval excludes zero" in user.legend()
    user.go("Model").choose("Area effects", "Independent").fit().sees("Unit-level")
    for page in ("Diagnostics", "Compare", "Uncertainty", "Present"):
        user.go(page).sees("Period")


def test_a_long_bootstrap_shows_progress_spares_others_and_can_be_cancelled(visit):
    user, other = visit().drawn(), visit().drawn()
    user.go("Data").click("Load a sample").click("United States: unemployment").drawn("Unemployment")
    user.go("Model").choose("Method", "(mml)").choose("MSE and intervals", "Bias-corrected").type("Replicates", 6000)
    user.page.get_by_role("button", name="Fit", exact=True).click()
    user.sees("Bootstrap: refitting")
    other.press("CV").drawn("Coefficient of variation")
    user.sees("Bootstrap: ").page.get_by_role("button", name="Cancel").click()
    user.sees("Cancelled").go("Maps").drawn("Unemployment")
