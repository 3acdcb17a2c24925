"""Focus, breaks, profiles, briefs and several indicators, as readers get them."""

import html
import json
import re
import zipfile
from itertools import product
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pptx
import pytest
import shapely
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from PIL import Image

import sae_core as sae
from sae_core.present import exports
from sae_core.present.charts.svg_charts import ranking_svg
from sae_core.present.maps.scene import Scene, display_of
from sae_core.present.maps.webmap import result_view
from sae_core.present.view import layers
from sae_core.present.view.first_look import first_look
from sae_core.present.view.settings import Presentation
from sae_core.present.words.profiles import profiles
from sae_core.result import record_of
from tests import made
from tests.assess.test_regions import GROUPED, survey
from tests.made import BASIC


@pytest.fixture(scope="module")
def table():
    return survey().assign(name=[f"Town {at % 16}" if at % 8 < 4 else f"Vale {at}" for at in range(64)])


@pytest.fixture(scope="module")
def result(table):
    return sae.fit(table, boundaries=made.grid(8), per=100, **GROUPED)


def spoken(path):
    shapes = [shape for slide in pptx.Presentation(path).slides for shape in slide.shapes]
    cells = [cell for shape in shapes if shape.has_table for cell in shape.table.iter_cells()]
    return " ".join(part.text for part in [*(shape for shape in shapes if shape.has_text_frame), *cells])


def test_the_map_its_breaks_and_the_documents_follow_the_focus(result, table, tmp_path):
    record, own = record_of(result), result.table[table["state"] == "Dale"]
    view, whole = (result_view(record, "estimate", Presentation(focus=focus)) for focus in ("Dale", None))
    assert view["names"] == own["name"].tolist()
    assert whole["names"][-1] == "Vale 63, Dale"
    assert np.bincount(view["panels"][0]["classes"]).max() <= 4
    assert view["legend"]["labels"] != whole["legend"]["labels"]
    for ending in ("pptx", "html"):
        result.save(tmp_path / f"r.{ending}", focus="dale", indicator="Poverty")
    for text in (spoken(tmp_path / "r.pptx"), (tmp_path / "r.html").read_text()):
        assert all(part in text for part in ("Poverty in Dale, by area", "Dale at a glance"))
        assert "Town" not in text.partition('class="analyst"')[0]
    with pytest.raises(sae.InputError, match="Did you mean 'Dale'"):
        result.map(focus="Dael")


def test_region_borders_are_the_regions_outlines_even_where_shapes_share_no_vertex(table):
    shapes = made.grid(8)
    for geometry in (
        shapes.geometry,
        [cell.segmentize(3000 + 900 * (at % 3)) for at, cell in enumerate(shapes.geometry)],
    ):
        drawn = display_of(record_of(sae.fit(table, boundaries=shapes.set_geometry(geometry), model="fh", **GROUPED)))
        rings = np.split(drawn.borders.points, drawn.borders.ring_starts[1:-1])
        assert [shapely.LineString(ring).length for ring in rings] == pytest.approx([160_000] * 4, rel=0.01)


def test_own_breaks_labels_and_circles(result, table):
    record, settings = record_of(result), Presentation(cuts="22,18.5, 20", units="%", label_largest=2, label="Vale 63")
    view, estimate = result_view(record, "estimate", settings), result.table["estimate"]
    assert view["legend"]["labels"] == ["Under 18.5%", "18.5 to 20.0%", "20.0 to 22.0%", "22.0% or more"]
    assert view["panels"][0]["classes"] == np.digitize(estimate, [18.5, 20, 22]).tolist()
    assert [place for place, _ in view["labels"]] == [63, *table["people"].nlargest(2).index]
    assert "Under 18.5%" not in result_view(record, "cv", settings)["legend"]["labels"]
    key = Scene.of(record, "total", settings).key
    per_count = key.circles[-1][0] ** 2 / float(key.circles[-1][1].replace(",", ""))
    np.testing.assert_allclose(key.radii[0] ** 2, per_count * result.table["total"], rtol=0.01)
    for bad in ("5,ten", [1, float("nan")], range(20)):
        with pytest.raises(sae.InputError, match="class breaks"):
            Presentation(cuts=bad)


def test_an_unsampled_area_is_model_only_wherever_it_is_graded(result, sae_command, table):
    record, settings, unsampled = record_of(result), Presentation(), table["direct"].isna()
    view = result_view(record, "reliability", settings)
    assert [value.startswith("Model-only") for value in view["panels"][0]["values"]] == unsampled.tolist()
    said = result.describe(table["area"][unsampled].iloc[0])
    assert "is model-only." in said
    assert "reliable" not in said
    table.to_csv("t.csv", index=False)
    sae_command("fit", "t.csv", "--id=area", "--direct=direct", "--variance=variance", "--probabilities", "--out=o.csv")
    assert pd.read_csv("o.csv")["reliability"].str.startswith("Model-only").tolist() == unsampled.tolist()


def test_a_profile_has_the_survey_the_region_the_whole_and_the_neighbours(result, table):
    known, row = profiles(record_of(result), Presentation(counted="people in need")), result.table.loc[1]
    profile, regions = known.with_neighbours(1), result.regions()
    assert [bar.label for bar in profile.bars] == ["Town 1", "The survey alone", "Ash", "All areas"]
    assert [bar.estimate for bar in profile.bars] == [row["estimate"], row["direct"], *regions["estimate"][[0, 4]]]
    assert f"About {row['total']:.0f} people in need" in dict(profile.facts)["Count"]
    assert sorted(known.neighbours(1)) == np.flatnonzero(made.queen(8)[1]).tolist()
    with pytest.raises(sae.InputError, match="Town 1, Cedar"):
        result.describe("Town 1")


def test_briefs_come_singly_in_a_folder_or_in_a_zip(result, tmp_path):
    result.briefs(tmp_path / "all.zip")
    names = zipfile.ZipFile(tmp_path / "all.zip").namelist()
    assert (len(set(names)), names[:2], names[-1]) == (
        69,
        ["all-areas.html", "region-ash.html"],
        "vale-63-dale-01064.html",
    )
    result.briefs(tmp_path / "dale", focus="Dale")
    assert len(list((tmp_path / "dale").iterdir())) == 17
    page = (tmp_path / "dale" / names[-1]).read_text()
    assert html.escape(result.describe("01064", units="%").split(". ")[0]) in page
    assert not re.search("https?://(?!www.w3.org)|<script", page)
    result.brief("Dale", tmp_path / "b.pdf", source="A very long source. " * 60)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "b.pdf").read_bytes())) == 1
    with pytest.raises(sae.InputError, match="'html', 'pdf'"):
        result.brief("Dale", tmp_path / "b.png")


def test_hostile_names_stay_text_and_files_stay_in_their_folder(table, tmp_path):
    nasty = "</script><img src=x onerror=alert(1)>'\"&$x$\x0b../.."
    table = table.assign(name=nasty, state=table["state"] + nasty)
    result, words = sae.fit(table, boundaries=made.grid(8), **GROUPED), {"title": nasty, "label_largest": 3}
    result.briefs(tmp_path / "briefs", **words)
    for ending in ("html", "pptx", "svg"):
        result.save(tmp_path / f"r.{ending}", **words)
    result.brief("01001", tmp_path / "b.pdf", **words)
    ElementTree.parse(tmp_path / "r.svg")
    assert "onerror" in spoken(tmp_path / "r.pptx")
    pages = list((tmp_path / "briefs").iterdir())
    assert len(pages) == 69
    for page in (pages[0].read_text(), (tmp_path / "r.html").read_text()):
        assert "<img src=x" not in page
        for picture in re.findall('src="data:image/svg[^,]*,([^"]*)"', page):
            assert not ElementTree.fromstring(unquote(picture)).findall(".//{*}img")


def test_concerns_lead_every_document_and_readers_see_no_keyword(table, tmp_path):
    flat = table.assign(direct=20 + table["x"], variance=1.0, people=table["people"].mask(table.index == 5))
    result = sae.fit(flat, boundaries=made.grid(8).set_crs(None, allow_override=True), model="fh", **GROUPED)
    for ending in ("html", "pptx"):
        result.save(tmp_path / f"r.{ending}")
    result.brief("Ash", tmp_path / "b.html")
    report, brief, deck = (
        (tmp_path / "r.html").read_text(),
        (tmp_path / "b.html").read_text(),
        spoken(tmp_path / "r.pptx"),
    )
    for text, before in ((report, 'id="live"'), (brief, "is estimated at"), (deck, "area by area")):
        assert "These margins may be too small." in text.partition(before)[0]
    for_readers = re.sub(
        '(?s)<details [^>]*lang="en">.*?</details>|<[^>]*>', " ", re.search("(?s)<main>.*</main>", report)[0]
    )
    assert not re.search(r"EPSG|\w_\w|\(per\)|\* Not sampled", deck + for_readers)
    assert "Some areas have no count, so the totals are too low." in deck
    assert not re.search(r"(?<!\w)'[^']+'(?!\w)|coordinate|joined", html.unescape(deck + for_readers))


def test_several_indicators_keep_a_legend_each_in_one_report_and_deck(result, table, tmp_path):
    project, shapes = sae.Project(), made.grid(8)
    for column, factor, words in (("share", 0.01, {"percent": True}), ("income", 1000, {"units": "€"})):
        other = table.assign(**{column: table["direct"] * factor}, variance=table["variance"] * factor**2)
        project.add(column, sae.fit(other, boundaries=shapes, model="fh", **BASIC | {"direct": column}), **words)
    project.add("main", result, indicator="Poverty")
    project.report(tmp_path / "r.html", all_indicators=True, focus="Ash")
    content = json.loads(re.search(r"<script>startReport\((.*)\);</script>", (tmp_path / "r.html").read_text())[1])
    panels = content["views"][0][1]["panels"]
    assert [panel["legend"]["title"] for panel in panels] == ["Poverty", "Share", "Income (€)"]
    assert all(len(panel["classes"]) == 16 and len(set(panel["classes"])) == 5 for panel in panels)
    project.report(tmp_path / "d.pptx", all_indicators=True)
    assert all(part in spoken(tmp_path / "d.pptx") for part in ("Poverty, Share and Income", "Income against Poverty"))


@pytest.mark.parametrize(
    ("column", "factor", "typed", "title", "percent", "units"),
    [
        ("diab2", 0.01, {}, "Diab2 by area", True, "%"),
        ("diab2", 0.01, {"indicator": "Diabetes", "units": "per head"}, "Diabetes by area", False, "per head"),
        ("poverty_rate", 1, {}, "Poverty rate by area", False, "%"),
        ("age", 1, {}, "Age by area", False, ""),
    ],
)
def test_the_dashboard_first_shows_rates_as_percentages(table, column, factor, typed, title, percent, units):
    table = table.assign(**{column: table["direct"] * factor}, variance=table["variance"] * factor**2)
    record = record_of(sae.fit(table, **BASIC | {"direct": column}))
    settings = first_look(record, Presentation(**typed))
    assert (settings.title_of(record), settings.percent, settings.units) == (title, percent, units)


def test_points_get_a_dot_map(table, tmp_path):
    places = made.grid(8).assign(geometry=lambda shapes: shapes.centroid)
    result = sae.fit(table, boundaries=places, model="fh", **GROUPED)
    result.save(tmp_path / "m.png", cuts=[20])
    counts = {colour: count for count, colour in Image.open(tmp_path / "m.png").convert("RGB").getcolors(10**6)}
    for colour in result_view(record_of(result), "estimate", Presentation(cuts=[20]))["legend"]["colours"]:
        assert counts[tuple(bytes.fromhex(colour[1:]))] > 10_000
    result.brief("01010", tmp_path / "b.html")
    assert "Neighbours" in (tmp_path / "b.html").read_text()


def test_geojson_follows_its_standard_and_excel_gets_its_mark(table, tmp_path):
    clockwise = made.grid(8).assign(geometry=lambda shapes: shapes.orient_polygons(exterior_cw=True))
    sae.fit(table, boundaries=clockwise, model="fh", **BASIC).save(tmp_path / "r.geojson")
    written = json.loads((tmp_path / "r.geojson").read_text())
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in written["features"]]
    assert "crs" not in written
    assert all(shape.exterior.is_ccw and 13 < shape.centroid.x < 15 for shape in shapes)
    with pytest.raises(sae.InputError, match="longitude and latitude"):
        sae.fit(table, boundaries=clockwise.set_crs(None, allow_override=True), **BASIC).save(tmp_path / "r.geojson")
    assert exports.for_excel("Doña".encode()) == "Doña".encode("utf-8-sig")


def test_each_poverty_measure_is_a_map_and_a_median_has_no_region(tmp_path):
    result = sae.fit_poverty(**sae.load_sample("poverty"), replicates=20)
    assert "Poverty gap" in result.map("gap", indicator="Poor people", cuts=[50]).get_root().render()
    result.save(tmp_path / "r.html")
    assert all(f'["{label}",' in (tmp_path / "r.html").read_text() for label in ("Gap", "Median", "Gini"))
    assert result.regions()["total"].iloc[-1] == pytest.approx(result.table["total"].sum())
    median = sae.fit_poverty(**sae.load_sample("poverty"), mse="none", measure="median")
    assert "against-whole" not in layers.available(record_of(median))
    with pytest.raises(sae.InputError, match="median cannot be found"):
        median.regions()


def test_a_figure_with_no_survey_behind_it_says_so_first(table, tmp_path):
    thin = table.assign(direct=table["direct"].mask(table["state"] == "Dale"))
    result, seen = sae.fit(thin, model="fh", **GROUPED), thin.dropna()["area"].iloc[0]
    doubt = "16 of these 16 areas have no survey figure"
    result.save(tmp_path / "d.pptx", focus="Dale", versus=("01064", seen))
    deck = spoken(tmp_path / "d.pptx")
    assert doubt in deck.partition("at a glance")[0]
    assert "Vale 63, Dale is model-only" in deck
    assert deck.count("is model-only: it has no survey figure") == 1
    for place, doubted, model_only in (("Dale", True, False), ("01064", False, True), (seen, False, False)):
        result.brief(place, tmp_path / "b.html")
        top = (tmp_path / "b.html").read_text().partition('<div class="pair">')[0]
        assert (doubt in top, "This is model-only" in top) == (doubted, model_only)
    key = Scene.of(record_of(sae.fit(thin, boundaries=made.grid(8), **GROUPED)), "reliability", Presentation()).key
    assert (key.labels[-1], key.hatch_label) == ("Model-only", "")


def test_a_profile_names_what_it_compares_with_and_its_weights_make_a_whole(result, table):
    assert "clearly above the figure for Dale" in result.describe("Dale")
    bare = sae.fit(table, boundaries=made.grid(8), model="auto", **BASIC | {"covariates": []})
    for area in table.dropna()["area"]:
        basis = bare.describe(area).partition("It rests")[2]
        assert "covariates" not in basis
        assert sum(map(int, re.findall(r"(\d+)%", basis))) == 100


def test_slides_name_their_indicator_and_their_tables_have_room_for_the_figures(table, tmp_path):
    rising = pd.concat(
        table.assign(year=year, direct=table["direct"] + 9 * at) for at, year in enumerate((2020, 2021, 2022))
    )
    large = rising.assign(
        direct=rising["direct"] * 5000 + np.random.default_rng(0).normal(0, 5000, 192), variance=5000**2
    )
    sae.fit(large, time="year", model="rao-yu", **BASIC).save(tmp_path / "d.pptx", indicator="Income", units="$")
    _, *slides = pptx.Presentation(tmp_path / "d.pptx").slides
    assert all(
        any(shape.has_text_frame and re.search(r"Income(, 2022)?\.$", shape.text) for shape in slide.shapes)
        for slide in slides
    )
    *grids, fell = (shape.table for slide in slides for shape in slide.shapes if shape.has_table)
    assert (len(grids), fell.cell(1, 0).text) == (3, "No area")
    for grid, row, column in product(grids, range(6), (1, 2)):
        (run,) = grid.cell(row, column).text_frame.paragraphs[0].runs
        font = FontProperties(family="DejaVu Sans", weight="bold" if run.font.bold else "normal", size=run.font.size.pt)
        unbroken = [run.text] if row else run.text.split()
        width = max(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] for text in unbroken)
        assert width / 72 + 0.2 <= grid.columns[column].width.inches


def test_a_ranking_never_calls_a_chance_certain(result):
    rows = layers.ranked(record_of(result), Presentation())[:3].assign(chance=[100, 50, 0])
    assert re.findall(r">([^<>]*%)<", ranking_svg(rows, "", "")) == ["over 99%", "50%", "under 1%"]
