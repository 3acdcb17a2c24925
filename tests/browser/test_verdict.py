"""From a fit that misleads to one that is fit to publish."""

import re

from playwright.sync_api import expect


def test_a_misleading_fit_is_flagged_on_the_slide_and_refitted_by_one_button(visit):
    user = visit().drawn().go("Check").about_the_method()
    expect(user.field("Transform")).to_have_count(0)
    user.choose("Method", "(mml)").fit().go("Share").sees("This model does not suit this survey")
    user.go("Answers").sees("Not yet fit to publish").page.get_by_role("button", name="recommended").click()
    user.sees("No check found a fault").click("What was checked").sees("What cannot be checked")
    user.page.keyboard.press("Escape")
    user.go("Diagnostics")
    chart = user.page.get_by_test_id("stVegaLiteChart").nth(1)
    chart.locator(".mark-symbol path").first.hover(force=True)
    expect(user.page.locator("#vg-tooltip-element")).to_contain_text(re.compile(r"Area\s*[A-Z][a-z]+"))
