"""Comparing, reading uncertainty, presenting, exporting and reopening."""

import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import sae_core as sae
from sae_core.ground.file import zipped
from tests.browser import driver
from tests.needs import ROOT


def outlines(user):
    """Where the hovered area lies in each map."""
    maps, shapes = user.map.locator(".leaflet-container"), user.map.locator(".atlas-outline")
    boxes = [(shapes.nth(at).bounding_box(), maps.nth(at).bounding_box()) for at in range(shapes.count())]
    return [(shape["x"] - frame["x"], shape["y"] - frame["y"], shape["width"]) for shape, frame in boxes]


def test_maps_are_linked_and_share_a_legend(visit):
    user = (
        visit()
        .drawn()
        .go("Check")
        .choose("Method", "(fh)")
        .about_the_method()
        .type("Name of this fit", "Plain")
        .fit()
        .go("Compare")
        .drawn()
    )
    expect(user.map.locator(".atlas-caption")).to_have_text(["Direct estimates", "Georgia: poverty", "Plain"])
    expect(user.field("Fit")).to_have_value("Plain")
    expect(user.map.locator(".atlas-legend-title")).to_have_count(1)
    assert all(len(user.classes_painted(panel)) >= 5 for panel in range(3))
    tips = user.hover()
    assert (len(tips), len({tip.split("\n")[0] for tip in tips})) == (3, 1)
    width = outlines(user)[0][2]
    user.map.get_by_role("button", name="Zoom in").nth(1).click()
    user.page.wait_for_timeout(600)
    user.hover()
    assert outlines(user)[2][2] > 1.5 * width
    user.page.mouse.down()
    user.page.mouse.move(200, 400, steps=4)
    user.page.wait_for_timeout(300)
    user.page.mouse.up()
    assert user.hover()[0].split("\n")[0] != tips[0].split("\n")[0]
    assert pd.DataFrame(outlines(user)).std().max() < 2
    user.sees("Correlation in unsampled areas").press("Difference").drawn("Plain minus")
    assert re.fullmatch(r"−([\d.]+) to \1", user.legend()[3])


def test_uncertainty_for_a_non_statistician(visit):
    user = (
        visit()
        .drawn()
        .choose("Map", "above a threshold")
        .drawn("above 20.0%")
        .type("Threshold", 12.5)
        .drawn("above 12.5%")
    )
    assert "Not sampled" in user.legend()
    user.choose("Find an area", "Atkinson").sees(re.compile("in Atkinson is estimated at .* lies between")).sees(
        "most on its neighbours"
    )
    user.choose("Map", "among the worst").unfold("What counts as the worst")
    user.type("How many count as the worst", 5).drawn("among the 5 highest").sees("with their 95% intervals")
    expect(user.page.get_by_test_id("stVegaLiteChart")).to_be_visible()
    user.press("How sure?").choose("Map", "Reliable or not").unfold("What counts as reliable")
    user.type("Unreliable above a CV of", 0.25).drawn("Reliability")
    assert "Unreliable (over 25%)" in user.legend()
    user.unfold("Colours, words and regions").press("Fade unreliable areas")
    assert "Unreliable (faded)" in user.press("Where is it highest?").drawn("Poverty").legend()


def test_the_presentation_fits_a_projector(visit):
    user = (
        visit(width=1280, height=720)
        .drawn()
        .go("Share")
        .type("Title", "Where need is greatest")
        .type("Source", "Our survey")
    )
    user.click("Start presenting").drawn("Poverty rate").sees("Where need is greatest").sees("Highest").sees(
        "How sure we are"
    )
    expect(user.page.locator("input:visible, [data-testid=stTopNavLink]:visible")).to_have_count(0)
    for part in (".slide", ".slide-source", "iframe"):
        box = user.page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 720
    assert not re.search("[\u0370-\u03ff]", user.page.locator("body").inner_text())
    user.page.keyboard.press("Escape")
    user.sees("Start presenting")


def test_every_export_downloads_and_the_report_lives_offline(visit, tmp_path):
    user = (
        visit()
        .drawn()
        .go("Share")
        .unfold("The code")
        .sees("sae fit georgia_poverty.csv")
        .sees("import sae_core as sae")
    )
    user.unfold("This slide").unfold("Tables")
    starts = {
        "PowerPoint deck": b"PK",
        "One slide": b"PK",
        "A picture": b"\x89PNG",
        "Release table": b"PK",
        "PNG": b"\x89PNG",
        "SVG": b"<?xml",
        "PDF": b"%PDF",
        "Excel": b"PK",
        "CSV": b"area,",
        "GeoPackage": b"SQLite",
        "GeoJSON": b"{",
    }
    for button, start in starts.items():
        assert user.download(button, tmp_path).read_bytes().startswith(start)
    reader = (
        visit(user.download("HTML report", tmp_path).as_uri()).drawn("Poverty rate").sees("How the estimates were made")
    )
    assert "95% interval" in reader.hover()[0]
    reader.page.get_by_role("button", name="Interval width").click()
    assert len(reader.drawn("Width").classes_painted()) == 5
    reader.page.emulate_media(media="print")
    expect(reader.page.locator(".still img:visible")).to_have_count(3)
    expect(reader.page.locator("#live")).to_be_hidden()


def test_a_projects_report_links_its_fits_and_ranks_the_areas(visit, tmp_path):
    project, sample = sae.Project(), sae.load_sample("georgia")
    for model in ("fh", "mml"):
        project.add(model, sae.fit(**sample, model=model))
    project.report(tmp_path / "r.html")
    reader = visit((tmp_path / "r.html").as_uri()).drawn()
    expect(reader.page.get_by_alt_text("The highest areas, with their 95% intervals")).to_be_visible()
    reader.page.get_by_role("button", name="Side by side").click()
    expect(reader.page.locator(".atlas-caption:visible")).to_have_text(["Direct estimates", "mml", "fh"])
    assert len({tip.split("\n")[0] for tip in reader.hover()}) == 1
    reader.page.get_by_role("button", name="Minus fh").click()
    county, difference = reader.drawn("mml minus fh").hover()[0].split("\n")[:2]
    mml, fh = (project.results[model].table.set_index("name")["estimate"][county] for model in ("mml", "fh"))
    size, units = difference.split(": ")[1].split(" ", 1)
    assert units == "percentage points"
    assert float(size.replace("−", "-")) == pytest.approx(mml - fh, abs=0.05)


def test_a_project_reopens_in_a_new_session_with_the_same_numbers(visit, tmp_path):
    first = visit().drawn().go("Check").choose("Method", "(mml)")
    first.about_the_method().choose("MSE and intervals", "Non-parametric").type("Replicates", 40).fit()
    numbers, tip = first.table(tmp_path).read_text(), first.drawn().hover()
    first.go("Share").type("Title", "Kept title").unfold("The project").type("Name of this fit", "Kept name")
    saved = first.download("Save the project", tmp_path)
    assert sae.Project.open(saved).names == ["Georgia: poverty", "Kept name"]
    archive = zipfile.ZipFile(saved)
    (tmp_path / "newer.saeproj").write_bytes(
        zipped({"project.json": archive.read("project.json").replace(b'"version": ', b'"version": 9')})
    )
    (tmp_path / "cut.saeproj").write_bytes(saved.read_bytes()[:9000])
    second = visit().drawn().go("Files")
    second.upload(tmp_path / "cut.saeproj").sees("damaged")
    second.upload(tmp_path / "newer.saeproj").sees("newer SAE Atlas")
    second.upload(saved).sees("Kept title")
    assert second.drawn().hover() == tip
    assert second.table(tmp_path).read_text() == numbers
    expect(second.go("Check").about_the_method().field("Replicates")).to_have_value("40")


def test_the_notebook_map_draws_and_the_street_map_is_an_opt_in(visit, tmp_path):
    result = sae.fit(**sae.load_sample("georgia"))
    for name, basemap in (("plain", False), ("streets", True)):
        result.map("cv", basemap=basemap).save(tmp_path / f"{name}.html")
    reader, tiles = visit((tmp_path / "plain.html").as_uri()).drawn("Coefficient"), []
    assert len(reader.classes_painted()) == 5
    # The tile requests are caught in the browser and never sent.
    reader.page.route(re.compile(r"^https:"), lambda route: (tiles.append(route.request.url), route.fulfill(body=b"")))
    reader.page.goto((tmp_path / "streets.html").as_uri())
    assert "Sampled" in reader.drawn().sees("OpenStreetMap contributors").hover()[0].title()
    zoom, column, _ = np.array([re.findall(r"/(\d+)", url) for url in tiles], dtype=float).T
    assert np.median((column + 0.5) / 2**zoom * 360 - 180) == pytest.approx(-83.2, abs=1.5)


def test_a_download_that_cannot_be_made_says_why(visit, tmp_path):
    script = (
        "from dashboard import launch; from sae_core.present import exports; from sae_core import InputError\n"
        "def refuse(*_): raise InputError('This region has no estimates. Choose another.')\n"
        "exports.render = refuse; launch.main()"
    )
    with driver.dashboard((sys.executable, "-c", script), cwd=ROOT, stderr=subprocess.DEVNULL) as url:
        user = visit(url).drawn().go("Share").click("PowerPoint deck")
        user.sees("georgia-poverty.pptx could not be made.").sees("This region has no estimates. Choose another.")
        user.page.close()
