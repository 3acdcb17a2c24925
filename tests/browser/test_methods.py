"""Choosing between models, records and margins, periods, and long work."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import sae_core as sae


def test_cross_validation_smoothings_and_diagnostics(visit):
    user = visit().drawn().go("Diagnostics").sees("This model uses that pattern").sees("Brown's test")
    expect(user.page.get_by_test_id("stVegaLiteChart")).to_have_count(8)
    # A progress bar keeps the page from settling, and its last run would close a list that had just been opened.
    user.go("Check").unfold("Compare methods").button("Cross-validate").click()
    user.sees(re.compile("within chance|by more than chance")).settle()
    user.choose("Method", "(mml)").button("Compare the smoothings").click()
    user.sees("Raw against smoothed sampling variances").drawn()
    expect(user.map.locator(".atlas-caption:visible")).to_have_count(4)


def test_records_go_through_composites_and_ipf(visit, tmp_path):
    sample = sae.load_sample("california-ipf")
    user = visit().use(*(sample[role] for role in ("margins", "covariate_table", "data", "boundaries")))
    user.about_the_files().choose("Surveyed value", "score")
    user.about_the_files("Survey design").choose("Stratum", "school_type")
    user.fit().press("How sure?").choose("Map", "Gain over the survey").drawn("Gain")
    expected = sae.fit_ipf(**sample).table
    np.testing.assert_allclose(pd.read_csv(user.table(tmp_path))["mse"], expected["mse"])
    assert (
        round(pd.read_csv(user.go("Share").unfold("Tables").download("IPF weights", tmp_path))["weight"].sum()) == 6194
    )
    user.go("Check").choose("Method", "Recommended").about_the_files().choose("Population size", "population")
    user.choose("Method", "(adaptive-ssd)").fit().press("How sure?").choose("Map", "Reliance").drawn("Weight given")
    user.go("Diagnostics").sees("Risk curve").sees("The estimator uses delta")


def test_periods_series_and_change(visit):
    user = visit().drawn().sample("Georgia: quarterly labour force").drawn("2023Q4")
    breaks = user.legend()
    user.page.get_by_role("slider").press("ArrowLeft")
    assert user.settle().drawn("2023Q3").legend() == breaks
    user.choose("Find an area", "Fulton").sees("Fulton over time")
    expect(user.page.get_by_alt_text("The estimate in each period")).to_be_visible()
    user.press("What changed?").choose("From", "2022Q3").drawn("Change from 2022Q3 to 2023Q3")
    assert any(entry.startswith("Clear change") for entry in user.legend())
    user.go("Check").about_the_method().choose("Area effects", "Independent").fit().sees("Unit-level")
    for page in ("Diagnostics", "Compare", "Share"):
        expect(user.go(page).page.locator(".st-key-period, .st-key-period-list")).to_contain_text("Period")


def test_a_long_bootstrap_shows_progress_spares_others_and_can_be_cancelled(visit):
    user, other = visit().drawn(), visit().drawn()
    user.sample("United States: unemployment").drawn("Unemployment")
    user.go("Check").choose("Method", "(mml)").about_the_method()
    user.choose("MSE and intervals", "Bias-corrected").type("Replicates", 6000)
    user.page.get_by_role("button", name="Fit", exact=True).click()
    user.sees("Bootstrap: refitting")
    other.press("How sure?").drawn("Width")
    user.sees("Bootstrap: ").page.get_by_role("button", name="Cancel").click()
    user.sees("Cancelled").go("Answers").drawn("Unemployment")
