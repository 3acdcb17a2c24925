"""Clusters, their points and rasters are known by what they hold, and give the library's figures."""

import geopandas as gpd
import numpy as np
import pytest

import sae_core as sae
from dashboard.work.draft import Draft
from dashboard.work.outlook import outlook
from sae_core.present.maps.clusters import drawn_points
from sae_core.present.maps.outlines import display
from sae_core.running import run_job
from tests.made_rasters import clusters, fields, squares, tiff
from tests.three_ways import as_file

X, PEOPLE = fields()
SURVEY = clusters(150).drop(columns="home")
TOLD = {"id": "code", "lon": "lon", "lat": "lat", "psu": "cluster", "value": "yes", "trials": "people"}


def dropped(*files, x=X):
    draft = Draft()
    draft.add([*files, as_file("map", squares()), tiff(x, "lights.tif"), tiff(PEOPLE, "ben_ppp_2020.tif")])
    return draft


def _persons_and(points):
    rows = SURVEY.loc[SURVEY.index.repeat(SURVEY["people"])]
    answers = rows[["cluster"]].assign(yes=(rows.groupby("cluster").cumcount() < rows["yes"]).astype(int))
    return [as_file("records", answers), as_file("gps", points)]


@pytest.mark.parametrize(
    "files",
    [
        lambda: [as_file("clusters", SURVEY.set_axis(["cluster", "k", "m", "east", "north"], axis=1))],
        lambda: _persons_and(SURVEY[["cluster", "lat", "lon"]]),
        lambda: _persons_and(
            gpd.GeoDataFrame(SURVEY[["cluster"]], geometry=gpd.points_from_xy(SURVEY.lon, SURVEY.lat))
        ),
    ],
    ids=["counts", "a table of points", "a layer of points"],
)
def test_nothing_but_the_weight_is_asked(files):
    ahead = outlook(dropped(*files()))
    assert ahead.ready and [doubt.code for doubt in ahead.doubts] == ["unused-weight"]
    rasters = {"raster": tiff(X), "population_raster": tiff(PEOPLE)}
    right = sae.fit(SURVEY, boundaries=squares(), model="auto", **rasters, **TOLD)
    np.testing.assert_allclose(run_job(ahead.job).table["total"], right.table["total"], rtol=1e-6)


def test_a_column_of_the_map_s_areas_is_surer_than_points():
    options = sae.inspect(clusters(150), boundaries=squares())["options"]
    assert options["id"] == "home" and "lon" not in options


def test_a_raster_s_doubt_is_asked_before_the_fit():
    draft = dropped(as_file("clusters", SURVEY), x=np.where(PEOPLE < 20, -9999, X))
    (doubt,) = (doubt for doubt in outlook(draft).doubts if doubt.code == "raster-codes")
    draft.answer(doubt.answers[0])
    assert draft.job().spec.missing == ("lights=-9999",)
    assert "raster-codes" not in [doubt.code for doubt in outlook(draft).doubts]


def test_each_point_is_drawn_in_its_area():
    matching = outlook(dropped(as_file("clusters", SURVEY))).matching
    shapes = matching.locations.areas.shapes
    drawn, boxes = np.array(drawn_points(matching.points, shapes, display(shapes))), display(shapes).boxes
    own = boxes[matching.points.area]
    assert len(drawn) == len(SURVEY) and ((drawn[:, :2] > own[:, :2]) & (drawn[:, :2] < own[:, 2:])).all()
