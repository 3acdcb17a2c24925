"""Records that are placed by their points, and rows that count people."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from tests import made
from tests.made_rasters import clusters, squares
from tests.needs import reference

COUNTS = {"value": "yes", "trials": "people"}
PLACES = {"lon": "lon", "lat": "lat"}


def direct(survey, **options):
    return sae.direct_estimates(survey, **{"boundaries": squares(), **COUNTS, **options})


def persons(survey):
    rows = survey.loc[survey.index.repeat(survey["people"])]
    return rows.assign(yes=(rows.groupby("cluster").cumcount() < rows["yes"]).astype(int)).drop(columns="people")


def said(table):
    return {notice.code: notice for notice in table.attrs["notices"]}


def same(first, second):
    np.testing.assert_allclose(first[["n", "direct", "direct_se"]], second[["n", "direct", "direct_se"]])


def test_every_way_to_give_points_gives_the_figures_of_persons_with_their_areas():
    survey = clusters().assign(w=lambda rows: 1 + rows["cluster"] % 3)
    design = {"psu": "cluster", "weight": "w"}
    right = direct(persons(survey), id="home", trials=None, **design)
    bare, places = survey.drop(columns=["home", "lon", "lat"]), survey[["cluster", "lon", "lat"]][::-1]
    layer = gpd.GeoDataFrame({"DHSCLUST": places["cluster"] * 1.0}, geometry=gpd.points_from_xy(*places.T.values[1:]))
    same(direct(survey, **PLACES, **design), right)
    same(direct(survey, weight="w", **PLACES), right)  # each point is a cluster
    same(direct(bare, points=places, **PLACES, **design), right)
    same(direct(bare, points=layer.set_crs(4326).to_crs(32631), **design), right)
    same(direct(persons(survey), trials=None, boundaries=squares().to_crs(3857), **PLACES, **design), right)
    same(direct(survey, lon="lat", lat="lon", swap_axes=True, **design), right)


def test_a_filter_on_counts_keeps_the_design():
    survey = clusters().assign(kind=lambda rows: np.where(rows["cluster"] % 3, "town", "country"))
    options = {"id": "home", "psu": "cluster", "where": "kind=town"}
    same(direct(survey, **options), direct(persons(survey), trials=None, **options))


@pytest.mark.parametrize(("change", "words"), [({"yes": 99}, "more yeses"), ({"people": 20.5}, "no count")])
def test_counts_that_cannot_be(change, words):
    with pytest.raises(sae.InputError, match=words):
        direct(clusters().assign(**change), id="home")


def test_counts_that_are_taken_for_amounts_are_a_doubt():
    assert "trials=people" in said(direct(clusters(), trials=None, **PLACES))["unused-trials"].message
    assert "unused-trials" not in said(direct(persons(clusters()).assign(age=30), trials=None, **PLACES))


def test_odd_points():
    survey = clusters(200)
    survey.loc[:4, ["lon", "lat"]] = [[0, 0], [np.nan, np.nan], [1.97, 7.1], [1.5, 7.1], [2.2, 7.2]]
    found = direct(survey, psu="cluster", **PLACES)
    notices = said(found)
    assert "2 clusters (101, 102)" in notices["points-unknown"].message
    assert "1 cluster (103)" in notices["points-moved"].message
    assert "1 cluster (104)" in notices["points-off-map"].message
    survey.loc[2, "home"] = "a00"
    extra = found.set_index("area")["n"] - survey.drop([0, 1, 3, 4]).groupby("home")["people"].sum()
    assert extra[extra != 0].tolist() == [survey["people"][4]] and extra.idxmax() in ("a00", "a01", "a04", "a05")
    assert "103, 104" in said(direct(survey, psu="cluster", outside_km=3, **PLACES))["points-off-map"].message


def test_zero_zero_is_not_placed_even_on_the_map():
    survey = clusters().assign(lon=lambda rows: rows["lon"] - 2.3, lat=lambda rows: rows["lat"] - 7.3)
    survey.loc[0, ["lon", "lat"]] = 0
    found = direct(survey, boundaries=squares(west=-0.3, south=-0.3), **PLACES)
    assert found["n"].sum() == survey["people"][1:].sum()


@pytest.mark.parametrize("wrapped", [False, True])
def test_points_on_both_sides_of_180(wrapped):
    survey, shapes = clusters(), squares(west=179.7)
    if wrapped:
        shapes = shapes.set_geometry(
            shapes.transform(lambda xy: ((xy + np.array([180, 0])) % [360, 1e3] - [180, 0]).round(9))
        )
    moved = survey.assign(lon=(survey["lon"] + 177.7 + 180) % 360 - 180)
    same(direct(moved, boundaries=shapes, **PLACES), direct(survey, **PLACES))


def test_swapped_points_and_many_off_the_map():
    survey = clusters()
    with pytest.raises(sae.InputError, match=r"swapped, 90 of them .*lon=lon, lat=lat"):
        direct(survey, lon="lat", lat="lon")
    survey.loc[:20, "lon"] += 3
    result = sae.fit(survey, boundaries=squares(), model="auto", **COUNTS, **PLACES)
    assert "(row)" not in made.notice(result, "unused-weight") and "(place)" not in made.notice(result, "unused-weight")
    assert result.verdict == "stop" and "21 points" in made.notice(result, "points-off-map")


def test_no_document_holds_a_point(tmp_path):
    survey = clusters()
    survey.loc[0, ["lon", "lat"]] = 1.981234, 7.314159
    survey.loc[1, ["lon", "lat"]] = 5.271828, 7.161803
    result = sae.fit(survey, boundaries=squares(), model="auto", psu="cluster", **COUNTS, **PLACES)
    for name in ("report.html", "deck.pptx", "table.xlsx"):
        result.save(tmp_path / name)
    result.brief("a00", tmp_path / "brief.html")
    texts = [path.read_text("utf-8") for path in tmp_path.glob("*.html")]
    for packed in map(zipfile.ZipFile, tmp_path.glob("*.*x")):
        texts += [packed.read(name).decode() for name in packed.namelist() if name.endswith(".xml")]
    coordinates = [str(value) for value in survey[["lon", "lat"]].to_numpy().ravel() if len(str(value)) == 8]
    assert len(texts) > 10 and not [value for value in coordinates if any(value in text for text in texts)]


def test_benin_equals_r():
    benin = reference("benin_points_rasters")
    options = {"id": "commune_code", "value": "stunted", "trials": "children", "psu": "cluster", **PLACES}
    found = sae.direct_estimates(benin / "clusters.csv", boundaries=benin / "communes.gpkg", **options)
    answers = pd.read_csv(benin / "answer_direct.csv", dtype={"commune_code": str}, index_col="commune_code")
    found = found.set_index("area").loc[answers.index]
    np.testing.assert_allclose(found[["n", "direct"]], answers[["children", "direct"]], atol=1e-9)
    np.testing.assert_allclose(found["direct_se"], answers["direct_se"].where(answers["clusters"] > 1), atol=1e-9)
