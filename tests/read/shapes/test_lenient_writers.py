"""Boundary files that bend their format as real programs do."""

import sqlite3
import struct
from contextlib import closing

import pytest
import shapely

import sae_core as sae
from sae_core.read.shapes.boundaries import read_boundaries
from tests.made_rasters import squares

PLACEMARK = (
    "<Placemark><name>Plzeň</name>{}<Polygon><outerBoundaryIs><LinearRing><coordinates>0,0 1,0 1,1 0,0"
    "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
)


@pytest.mark.parametrize(("declared", "true"), [("ISO-8859-2", "iso8859-2"), ("ISO-8859-1", "utf-8")])
def test_kml_with_its_own_encoding_and_undeclared_prefixes(declared, true):
    body = PLACEMARK.format("<gx:drawOrder>1</gx:drawOrder>")
    text = f'<?xml version="1.0" encoding="{declared}"?><kml><Document xsi:schemaLocation="a b">{body}</Document></kml>'
    layer = read_boundaries(sae.File("m.kml", content=text.encode(true)))
    assert layer.attributes.texts("Name").tolist() == ["Plzeň"]


def test_a_spatial_index_as_other_programs_spell_it(tmp_path):
    squares().to_file(path := tmp_path / "m.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE VIRTUAL TABLE [second index]\nUSING RTREE (id, minx, maxx, miny, maxy)")
    assert len(read_boundaries(sae.File(path)).geometry) == 16


def test_a_shape_that_was_edited_lies_at_the_end_of_the_file(tmp_path):
    squares().to_file(path := tmp_path / "m.shp")
    shapes, index = bytearray(path.read_bytes()), bytearray(path.with_suffix(".shx").read_bytes())
    size = 8 + 2 * struct.unpack_from(">I", index, 104)[0]
    struct.pack_into(">I", index, 100, len(shapes) // 2)
    shapes += shapes[100 : 100 + size]
    shapes[112 : 100 + size] = shapes[112 + size : 100 + 2 * size]  # what is left behind is another outline
    struct.pack_into(">I", shapes, 24, len(shapes) // 2)
    path.write_bytes(shapes)
    path.with_suffix(".shx").write_bytes(index)
    assert shapely.equals(read_boundaries(sae.File(path)).geometry, squares().geometry.to_numpy()).all()
