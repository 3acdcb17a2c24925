"""From a table of five years to the list of areas that got worse."""

import pandas as pd
from playwright.sync_api import expect

import sae_core as sae


def test_a_five_year_table_leads_to_the_areas_that_got_worse(visit, tmp_path):
    sample = sae.load_sample("georgia-years")
    user = visit().use(sample["data"], sample["boundaries"])
    user.sees("for each period of 'year'").fit().drawn("2023").press("What changed?")
    user.sees("What changed from 2019 to 2023").sees("chance alone could put")
    user.choose("From", "2020").drawn("Change from 2020 to 2023")
    change = pd.read_csv(user.table(tmp_path, "Change as CSV"))
    rose = change[change["lower"] > 0].sort_values("estimate", ascending=False)
    worse = [name if sampled else f"{name} *" for name, sampled in zip(rose["name"], rose["sampled"], strict=True)]
    assert len(worse) > 3
    user.sees(f"Got worse: clearly rose ({len(worse)})")
    expect(user.page.get_by_test_id("stTable").first.locator("tbody tr td:first-child")).to_have_text(worse)
    user.press("Where is it highest?").drawn("2023").map.get_by_role("button", name="Play").click()
    expect(user.map.locator(".atlas-legend-title")).not_to_contain_text("2023")
    expect(user.map.locator(".atlas-legend-title")).to_contain_text("2023")
    user.settle().press("What changed?").press("A map for each period").sees(
        "The estimates in each period, on one legend."
    )
