"""A state adviser's whole job, from two files to a county's brief."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import sae_core as sae
from tests.needs import reference

WORDS = {"indicator": "Unemployment rate", "units": "%"}


def fit_counties(user, folder):
    user.use(folder / "acs_2019.csv", folder / "counties.zip").choose("Method", "(mml)").fit()
    user.unfold("Colours, words and regions").type("Indicator name", WORDS["indicator"]).type("Units", "%")
    return user.choose("What the rate is of", "pop")


def click_middle(user):
    """Returns the name of the area that was clicked."""
    name = user.hover()[0].split("\n")[0]
    user.page.mouse.down()
    user.page.mouse.up()
    return name


def is_rounded(shown, exact):
    """Figures that are compared share their decimals, so how many they have depends on the others."""
    return shown == f"{exact:.{len(shown.partition('.')[2])}f}"


def serious_faults(page, *within):
    found = Axe().run(page, {"include": [[part] for part in within]} if within else None).response["violations"]
    return [
        (fault["id"], fault["nodes"][0]["html"][:150]) for fault in found if fault["impact"] in ("serious", "critical")
    ]


def test_from_upload_to_a_countys_brief(visit, sae_command, tmp_path):
    user = fit_counties(visit(), reference("us_counties")).drawn("Unemployment rate").sees("Unemployment rate by area")
    user.choose("Focus on", "South Dakota").sees("Unemployment rate in South Dakota, by area").sees("66 areas")
    state = user.page.locator(".card.overall").inner_text()
    county = f"{click_middle(user)}, South Dakota"
    expect(user.field("Find an area")).to_have_value(county)
    expect(user.map.locator(".atlas-mark")).to_have_count(1)
    profile = user.sees(re.compile("highest of 66 in South Dakota")).page.locator(".card").inner_text()
    user.unfold("Compare it with another place")
    versus = user.choose("Compare with", "Todd County, South Dakota").page.locator(".card.versus").inner_text()
    expect(user.map.locator(".atlas-mark")).to_have_count(2)
    user.type("Own class breaks", "5, 10, 20")
    expect(user.map.locator(".atlas-entry")).to_have_text(["Under 5%", "5 to 10%", "10 to 20%", "20% or more"])
    assert user.download("Brief as PDF", tmp_path).read_bytes().startswith(b"%PDF")
    brief = user.download("Brief as HTML", tmp_path)
    assert serious_faults(user.page, ".card", ".heading", ".subheading") == []
    assert serious_faults(user.page.frames[-1]) == []

    # The library and the command line fit it afresh, from the recipe that the dashboard prints.
    saved = sae.Project.open(user.project(tmp_path))
    saved.run()
    (result,) = saved.results.values()
    rate = result.regions().set_index("region").loc["South Dakota"]
    assert is_rounded(re.search(r"at ([\d.]+)%", state)[1], rate["estimate"])
    assert float(re.search(r"About ([\d,]+)", state)[1].replace(",", "")) == pytest.approx(rate["total"], rel=0.005)
    own = result.table.set_index(result.table["name"] + ", " + result.table["region"]).loc[county]
    assert is_rounded(re.search(rf"in {county} is estimated at ([\d.]+)%", profile)[1], own["estimate"])
    gap = re.search(r"([\d.]+) percentage points", versus)[1]
    difference = abs(result.versus(county, "Todd County, South Dakota")["difference"])
    assert is_rounded(gap, difference)
    saved.save("rerun.saeproj")
    flags = ("--versus", county, "Todd County", "--briefs", "briefs", "--brief", county)
    assert " ".join(versus.split()) in sae_command("report", "rerun.saeproj", *flags)[2]
    assert (tmp_path / "briefs" / brief.name).read_bytes() == brief.read_bytes()


def test_a_phone_and_a_keyboard_reach_every_area(visit, tmp_path):
    sae.fit(**sae.load_sample("georgia"), base="population").save(tmp_path / "r.html")
    phone = {"width": 390, "height": 844}
    dashboard, report = visit(**phone).drawn().settle(), visit(f"{(tmp_path / 'r.html').as_uri()}#area=13121", **phone)
    expect(report.drawn().page.locator("#profile h2")).to_have_text("Fulton")
    for user, profile in ((dashboard, ".card"), (report, "#profile")):
        expect(user.map.locator(".atlas-entry").last).to_be_in_viewport()
        assert user.page.evaluate(
            "[...document.querySelectorAll('html, .stMain')].every((box) => box.scrollWidth <= 390)"
        )
        user.map.get_by_role("application").focus()
        for key in ("ArrowDown", "ArrowRight"):
            user.page.keyboard.press(key)
        name = user.map.locator(".atlas-tip b").inner_text()
        expect(user.map.locator(".atlas-spoken")).to_contain_text(name)
        user.page.keyboard.press("Enter")
        expect(user.page.locator(f"{profile} .bar.own")).to_contain_text(name)
    dashboard.page.goto(f"{dashboard.page.url.rstrip('/')}/check")
    assert dashboard.drawn("Where the survey").page.locator(".stMain").evaluate("(box) => box.scrollWidth") <= 390
    report.page.get_by_label("Find an area").fill("chath")
    report.page.keyboard.press("Enter")
    expect(report.page).to_have_url(re.compile("#area=13051$"))
    for section in report.page.locator("summary").all():
        section.click()
    assert report.page.evaluate("document.documentElement.scrollWidth") == 390
    assert serious_faults(report.page) == []
