"""From uploads to maps and downloads, and what goes wrong on the way."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import sae_core as sae
from tests import made
from tests.front_door.test_safety import HOSTILE
from tests.made import BASIC
from tests.needs import reference

TABLE, MAP = made.survey(7).drop(columns="truth"), made.grid(7)


@pytest.fixture
def files(tmp_path):
    TABLE.to_csv(tmp_path / "survey.csv", index=False)
    MAP.to_file(tmp_path / "map.shp")
    return tmp_path / "survey.csv", *sorted(tmp_path.glob("map.*"))


def counts(user):
    return [int(text.replace(",", "")) for text in user.page.locator(".counts b").all_inner_texts()]


def three_maps(user, all_sampled=False):
    for tab, title in (
        ("How sure?", "Width of the 95% interval"),
        *([] if all_sampled else [("Where was there no sample?", "out of sample")]),
        ("Where is it highest?", ""),
    ):
        user.press(tab).drawn(title)
        assert user.classes_painted()
        assert tab == "Where was there no sample?" or len(user.classes_painted()) >= 4


def test_upload_fit_map_and_download(visit, files, tmp_path):
    user = visit().drawn("Poverty rate")
    assert len(user.classes_painted()) == 5
    assert re.fullmatch(r"\w+\nEstimate: [\d.]+%\n95% interval: .* to .*\n(Not s|S)ampled", user.hover()[0])
    user.use(*files).drawn("Where the survey has data")
    assert counts(user) == [40, 9, 0]
    plain = user.map.locator("canvas").screenshot()
    assert user.press("Draw the neighbour graph").map.locator("canvas").screenshot() != plain
    user.about_the_method().unfold("cannot use").sees("IPF microsimulation would need survey records and census").fit()
    three_maps(user)
    assert "Sampled (muted)" in user.press("Where was there no sample?").drawn("out of sample").classes_painted()
    expected = sae.fit(TABLE, boundaries=MAP, model="auto", n="n", **BASIC).table
    np.testing.assert_allclose(pd.read_csv(user.table(tmp_path))["mse"], expected["mse"])
    np.testing.assert_allclose(gpd.read_file(user.download("GeoPackage", tmp_path))["estimate"], expected["estimate"])

    # A change of page loses no choice, and fits nothing.
    before = user.unfold("Colours, words and regions").choose("Class breaks", "Equal intervals").legend()
    user.go("Check").choose("Method", "(car)").go("Files").sees("survey.csv").go("Check")
    expect(user.field("Method")).to_have_value(re.compile("car"))
    assert user.go("Answers").drawn("out of sample").legend() == before
    assert sae.Project.open(user.project(tmp_path)).names == ["direct"]


def test_real_us_counties_from_upload_to_maps(visit, tmp_path):
    folder = reference("us_counties")
    user = visit().use(folder / "acs_2019.csv", folder / "counties.zip").drawn("Where the survey has data")
    assert counts(user) == [3142, 0, 0]
    user.choose("Method", "(mml)").sees("look like rates").fit()
    three_maps(user, all_sampled=True)
    assert sae.Project.open(user.project(tmp_path)).results["unemployment_rate"].parameters["rho"] == pytest.approx(
        0.817, rel=0.02
    )
    user.go("Check").about_the_files().choose("Direct estimate", "poverty")
    expect(user.field("Precision column")).to_have_value("poverty_moe")
    assert counts(user) == [1266, 1876, 0]
    user.fit().sees("1,876 of them not sampled")
    three_maps(user)


def test_each_fault_is_named_without_a_traceback(visit, files, tmp_path):
    user = visit().use(*files).about_the_files()
    user.choose("Precision column", "x").sees(re.compile("'x'.*negative"))
    user.choose("Precision column", "variance")
    for table, message in (
        (pd.concat([TABLE, TABLE[:1]]), "duplicate id: '01001'"),
        (TABLE.assign(variance=-1), "negative variance"),
    ):
        table.to_csv(files[0], index=False)
        user.go("Files").upload(files[0]).go("Check").sees(message)
    TABLE.assign(z=2 * TABLE["x"]).to_csv(files[0], index=False)
    user.go("Files").upload(files[0]).go("Check").about_the_method().choose("Covariates", "z").click("Fit").sees(
        "collinear"
    )
    user.go("Answers").drawn("Poverty rate")  # the earlier result is as it was


def test_problems_are_solved_where_they_are_shown_and_saved(visit, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"about": ["notes"]}).to_excel(writer, sheet_name="Notes")
        messy = pd.concat([TABLE.replace("01003", "O1003"), TABLE[:1].assign(area="Atlantis")])
        messy.to_excel(writer, sheet_name="Figures", index=False, startrow=2)
    with pytest.warns(UserWarning, match="crs"):
        for layer in ("regions", "areas"):
            MAP.set_crs(None, allow_override=True).to_file(tmp_path / "map.gpkg", layer=layer)
    user = visit().bring(tmp_path / "book.xlsx", tmp_path / "map.gpkg")
    user.sees("several sheets").choose("Sheet", "Figures").sees("several layers").choose("Layer", "areas")
    user.sees("no coordinate system").button("Change").click()
    user.type("Row of column names", 3).page.keyboard.press("Escape")
    user.settle().page.get_by_role("button", name="Change").nth(1).click()
    user.type("EPSG code", 32633).page.keyboard.press("Escape")
    assert counts(user.click("Next: check them").sees("2 unmatched areas"))[2] == 2
    user.click("Accept the suggestions").sees("1 unmatched area").click("Leave out all unmatched")
    assert counts(user) == [40, 9, 0]
    result = sae.Project.open(user.fit().project(tmp_path)).results["direct"]
    made.same(result, sae.fit(TABLE, boundaries=MAP, model="auto", n="n", **BASIC))
    for flags in ("--sheet Figures --header-row 3", "--layer areas --crs 32633", "--match O1003 01003 --drop Atlantis"):
        assert flags in result.command()


def test_hostile_names_are_plain_text_and_sessions_stay_apart(visit, files, tmp_path):
    name = " ".join(HOSTILE[:6])
    TABLE.assign(name=name).rename(columns={"direct": name}).to_csv(files[0], index=False)
    user, other = visit(), visit().drawn("Poverty rate")
    user.use(*files).sees(name).fit().drawn(name)
    assert user.hover()[0].startswith(name)
    assert user.map.locator(".atlas-legend-title").inner_text() == name
    user.choose("Find an area", "(01025)").sees(f"{name} in {name} (01025) is estimated")
    for page in ("Diagnostics", "Compare", "Check", "Share"):
        user.go(page).sees(name)
        assert not user.page.locator("img[src=x]").count()
    reader = visit(user.download("HTML report", tmp_path).as_uri()).drawn(name).sees(f"{name} by area")
    assert reader.hover()[0].startswith(name)
    assert not reader.page.locator("img[src=x]").count()

    for page in ("Files", "Check"):
        assert "onerror" not in other.go(page).sees("georgia_poverty.csv").page.content()
