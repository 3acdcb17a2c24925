"""Boundary formats beyond the usual ones, and faults of the usual ones."""

import json
import struct

import numpy as np
import pytest
import shapely

import sae_core as sae
from sae_core.ground.file import zipped
from sae_core.read.files.text import ENCODINGS
from sae_core.read.shapes.boundaries import read_boundaries
from sae_core.result import record_of
from tests import made, three_ways
from tests.made import BASIC, notice
from tests.read.shapes.test_boundaries import CLEAN, MAP, TABLE, fit, parts, topology, without, zip_of


def kml(extra=""):
    places = [
        f"<Placemark><name>Area {code}</name><ExtendedData><Data name='code'><value>{code}</value></Data>"
        "</ExtendedData><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        + " ".join(f"{x},{y},0" for x, y in shapely.get_coordinates(shape))
        + "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
        for code, shape in zip(MAP["code"], MAP.to_crs(4326).geometry, strict=True)
    ]
    folders = "".join(f"<Folder><name>{at}</name>{''.join(places[at::2])}</Folder>" for at in (0, 1))
    return f"<kml xmlns='http://www.opengis.net/kml/2.2'><Document>{extra}{folders}</Document></kml>".encode()


def written(folder, name, frame=MAP, **options):
    frame.to_file(path := folder / f"written-{name}", **options)
    if path.is_dir():
        return sae.File(f"{name}.zip", content=zipped({f"{name}/{p.name}": p.read_bytes() for p in path.iterdir()}))
    return sae.File(name, content=path.read_bytes())


FORMATS = {
    "kml": lambda folder: sae.File("m.kml", content=kml()),
    "kmz": lambda folder: sae.File("m.kmz", content=zipped({"doc.kml": kml(), "files/icon.png": b"x"})),
    "flatgeobuf": lambda folder: written(folder, "m.fgb"),
    "geodatabase": lambda folder: written(folder, "m.gdb", driver="OpenFileGDB"),
    "a primary key": lambda folder: written(folder, "m.gpkg", MAP.assign(code=MAP["code"].astype(int)), FID="code"),
}


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
@pytest.mark.parametrize("form", FORMATS)
def test_formats(interface, sae_command, tmp_path, form):
    shapes = FORMATS[form](tmp_path)
    outcome = three_ways.fit(interface, sae_command, tmp_path, data=TABLE, boundaries=shapes, model="mml", **BASIC)
    np.testing.assert_allclose(outcome.table["estimate"], CLEAN.table["estimate"], rtol=1e-5)


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
@pytest.mark.parametrize("name", ["t.gpkg", "t.geojson"])
def test_a_spatial_file_is_table_and_boundaries_at_once(interface, sae_command, tmp_path, name):
    data = written(tmp_path, name, MAP.drop(columns="code").join(TABLE))
    outcome = three_ways.fit(interface, sae_command, tmp_path, data=data, model="mml", **BASIC)
    np.testing.assert_allclose(outcome.table["estimate"], CLEAN.table["estimate"], rtol=1e-5)


def test_points_give_distances_and_a_dot_map():
    result = fit(MAP.set_geometry(MAP.centroid), model="exponential")
    made.same(result, fit(MAP, model="exponential"))
    assert "dot" in notice(result, "points")
    assert "Atlas" in result.map().get_root().render()
    assert fit(MAP.set_geometry(MAP.centroid)).converged


def test_topojson_ids_that_look_like_dates_and_shapes_that_are_faulty():
    document, ids = json.loads(topology()), [f"10-01-{at:02d}" for at in range(1, 26)]
    shapes = document["objects"]["areas"]["geometries"]
    for shape, code in zip(shapes, ids, strict=True):
        shape["id"] = code
    table = TABLE.assign(area=ids)
    made.same(sae.fit(table, boundaries=sae.File("m.json", content=json.dumps(document).encode()), **BASIC), CLEAN)
    document["arcs"][0] = [document["arcs"][0][at] for at in (0, 2, 1, 3, 4)]  # a bow tie
    document["arcs"][1] = document["arcs"][1][:2]
    shapes[2], shapes[3]["arcs"] = {"type": None, "id": ids[2]}, []
    result = sae.fit(table, boundaries=sae.File("m.json", content=json.dumps(document).encode()), **BASIC)
    assert "'10-01-01'" in notice(result, "repaired")
    assert "'10-01-02', '10-01-03', '10-01-04'" in notice(result, "no-shape")


def test_quantised_topojson_with_a_shared_arc():
    arcs = [[[1, 0], [0, 1]], [[1, 1], [-1, 0], [0, -1], [1, 0]], [[1, 0], [1, 0], [0, 1], [-1, 0]]]
    shapes = [
        {"type": "Polygon", "arcs": [[0, 1]], "id": "w"},
        {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": "e"},
    ]
    document = {"type": "Topology", "arcs": arcs, "transform": {"scale": [2, 3], "translate": [10, 40]}}
    document["objects"] = {"a": {"type": "GeometryCollection", "geometries": shapes}}
    layer = read_boundaries(sae.File("m.json", content=json.dumps(document).encode()))
    assert shapely.equals(layer.geometry, [shapely.box(10, 40, 12, 43), shapely.box(12, 40, 14, 43)]).all()


WORDS = {"cp1250": "Łódź", "cp1251": "Москва", "cp1253": "Αθήνα", "cp1257": "Rīga", "gb18030": "北京", "cp932": "東京"}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_shapefile_in_any_encoding_that_is_offered(tmp_path, encoding):
    word = WORDS.get(encoding, "Évry")
    raw = word.encode(encoding).decode("latin-1")
    members = parts(tmp_path, MAP.assign(**{"name": raw, raw[:10]: 1}), encoding="latin1")
    for file in (zip_of(members, encoding=encoding), zip_of(members | {"map.cpg": encoding.encode()})):
        attributes = read_boundaries(file).attributes
        assert attributes.texts("name")[0] == word
        assert word in attributes.columns


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_an_accent_only_in_a_field_name(tmp_path, encoding):
    members = without(parts(tmp_path, MAP.rename(columns={"code": "código"}), encoding=encoding), ".cpg")
    made.same(fit(zip_of(members), boundary_id="código"), CLEAN)


def test_a_deleted_record_is_left_out(tmp_path):
    members = parts(tmp_path, MAP.iloc[[0, 7, *range(1, 25)]].assign(code=["01001", "gone", *MAP["code"][1:]]))
    start, length = struct.unpack_from("<HH", table := bytearray(members["map.dbf"]), 8)
    table[start + length] = ord("*")
    made.same(result := fit(zip_of(members | {"map.dbf": bytes(table)})), CLEAN)
    assert "1 record" in notice(result, "deleted-records")


def test_the_new_formats_open_no_other_file(tmp_path):
    (private := tmp_path / "private.kml").write_bytes(kml())
    link = f"<NetworkLink><Link><href>{private}</href></Link></NetworkLink>"
    assert len(record_of(fit(sae.File("m.kml", content=kml(link)))).areas) == 25
    authority = written(tmp_path, "m.fgb").content.replace(b"\x04\0\0\0EPSG", b"\x04\0\0\0./x/")
    for name, content, cause in (
        ("m.kml", f"<kml>{link}</kml>".encode(), "not followed"),
        ("m.kml", f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{private}">]><kml>&e;</kml>'.encode(), "entities"),
        ("m.fgb", authority, "outside itself"),
    ):
        with pytest.raises(sae.InputError, match=cause):
            fit(sae.File(name, content=content))
