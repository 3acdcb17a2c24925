"""Neighbours where shapes are written awkwardly: across 180°, and with repeated vertices."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import sae_core as sae
from sae_core.read.shapes.boundaries import read_boundaries
from sae_core.study.geography.graph import contiguity
from tests import made
from tests.made_rasters import squares


def links(frame, rook=False):
    return contiguity(read_boundaries(frame).by("code").shapes, rook).toarray()


def wrapped(frame):
    return frame.set_geometry(
        frame.transform(lambda places: ((places + np.array([180, 0])) % [360, 1e3] - [180, 0]).round(9))
    )


@pytest.mark.parametrize("west", [178.5, 178], ids=["across", "along"])
@pytest.mark.parametrize("bent", [False, True])
def test_rings_at_180(west, bent):
    plain = squares(4, west, 10, step=1)
    if bent:  # taken the long way round, such a ring crosses itself
        plain = plain.set_geometry(plain.segmentize(0.25).transform(lambda xy: xy + np.sin(5 * xy[:, :1]) * [0, 0.3]))
    assert (links(wrapped(plain)) == made.queen(4)).all()
    assert links(wrapped(plain), rook=True).sum() == 48


@pytest.mark.parametrize("written", [wrapped, lambda frame: frame, lambda frame: frame.to_crs(3832)])
def test_geojson_is_cut_at_180(written, tmp_path):
    shapes = squares(4, 178.5, 10, step=1)
    survey = pd.DataFrame({"code": shapes["code"], "y": np.arange(16) % 5, "se": 1.0})
    sae.fit(survey, boundaries=written(shapes), id="code", direct="y", se="se", model="fh").save(tmp_path / "m.geojson")
    features = json.loads((tmp_path / "m.geojson").read_text())["features"]
    geometry = np.array([shapely.geometry.shape(feature["geometry"]) for feature in features])
    np.testing.assert_allclose(shapely.area(geometry), 1, rtol=1e-4)
    assert np.abs(shapely.get_coordinates(geometry)).max() <= 180
    assert shapely.get_num_geometries(geometry).tolist() == [1, 2, 1, 1] * 4


def test_a_repeated_vertex_is_no_edge():
    shapes = squares()
    doubled = [shapely.Polygon(np.repeat(shape.exterior.coords, 2, axis=0)) for shape in shapes.geometry]
    assert (links(shapes.set_geometry(doubled, crs=4326), rook=True) == (made.distances(4) == 10)).all()
