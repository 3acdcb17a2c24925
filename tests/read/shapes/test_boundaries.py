"""Boundary files, neighbours and the drawn map."""

import json
import warnings

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from libpysal.graph import Graph

import sae_core as sae
from sae_core.ground.file import zipped
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.job import Job
from sae_core.ground.notices import Notices
from sae_core.ground.spec.area import AreaSpec
from sae_core.present.maps import outlines as drawing
from sae_core.result import record_of
from sae_core.study.joined import join_inputs
from tests import made
from tests.made import BASIC, codes, notice

TABLE, MAP, LINKS = made.survey(5, rho=0.5), made.grid(5), made.queen(5)
PAIRS = [(MAP["code"][a], MAP["code"][b]) for a, b in np.argwhere(LINKS)]


def fit(boundaries=None, **options):
    return sae.fit(TABLE, boundaries=boundaries, **BASIC | options)


def graph(boundaries, **options):
    job = Job.of(AreaSpec(**BASIC | options), data=TABLE, boundaries=boundaries)
    return join_inputs(job, Notices())[1].graph.toarray()


def parts(folder, frame=MAP, **options):
    frame.to_file(folder / "map.shp", **options)
    return {path.name: path.read_bytes() for path in folder.glob("map.*")}


def zip_of(members, **reading):
    return sae.File("map.zip", content=zipped(members), **reading)


def without(members, *endings):
    return {name: content for name, content in members.items() if not name.endswith(endings)}


def topology(**layers):
    rings = [shapely.get_coordinates(shape).tolist() for shape in MAP.to_crs(4326).geometry]
    shapes = [{"type": "Polygon", "arcs": [[at]], "id": code} for at, code in enumerate(MAP["code"])]
    return json.dumps(
        {
            "type": "Topology",
            "arcs": rings,
            "objects": {"areas": {"type": "GeometryCollection", "geometries": shapes}} | layers,
        }
    ).encode()


CLEAN = fit(MAP)


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson", "parquet", "topojson"])
def test_formats(tmp_path, ending):
    path = tmp_path / f"map.{ending}"
    {"parquet": MAP.to_parquet, "topojson": lambda to: to.write_bytes(topology())}.get(ending, MAP.to_file)(path)
    made.same(fit(path), CLEAN)


def test_loose_parts_and_untidy_zips(tmp_path):
    members = parts(tmp_path)
    made.same(fit([sae.File(name, content=content) for name, content in members.items()]), CLEAN)
    untidy = {f"folder/{name.upper()}": content for name, content in members.items()} | {
        "__MACOSX/folder/._MAP.SHP": b"x",
        "read me.txt": b"x",
    }
    made.same(fit(zip_of(untidy)), CLEAN)
    with pytest.raises(sae.InputError, match=r"no \.dbf"):
        fit(zip_of(without(members, ".dbf")))


def test_a_layer_is_chosen_not_guessed(tmp_path):
    MAP[:2].to_file(tmp_path / "m.gpkg", layer="regions")
    MAP.to_file(tmp_path / "m.gpkg", layer="areas")
    members = parts(tmp_path)
    files = {
        "m.gpkg": (tmp_path / "m.gpkg").read_bytes(),
        "m.json": topology(regions={"type": "GeometryCollection", "geometries": []}),
        "m.zip": zipped(
            {name.replace("map", layer): content for name, content in members.items() for layer in ("areas", "regions")}
        ),
    }
    for name, content in files.items():
        with pytest.raises(sae.InputError, match=r"several layers.*regions"):
            fit(sae.File(name, content=content))
        made.same(fit(sae.File(name, content=content, layer="areas")), CLEAN)


@pytest.mark.parametrize("encoding", ["latin1", "utf-8"])
def test_no_shx_no_cpg_a_date_column_and_z_values(tmp_path, encoding):
    frame = MAP.assign(name="Côte d'Or", since=pd.Timestamp("2020-01-31")).set_geometry(MAP.force_3d(5))
    with warnings.catch_warnings(action="ignore"):  # the writer remarks on the date
        members = parts(tmp_path, frame, encoding=encoding)
    result = fit(zip_of(without(members, ".shx", ".cpg")))
    made.same(result, CLEAN)
    assert result.table["name"][0] == "Côte d'Or"


def test_no_prj(tmp_path):
    assert "crs-assumed" in codes(fit(zip_of(without(parts(tmp_path, MAP.to_crs(4326)), ".prj"))))
    flat = without(parts(tmp_path), ".prj")
    assert "EPSG" in notice(unknown := fit(zip_of(flat)), "crs-unknown")
    assert "Atlas" in unknown.map().get_root().render()
    assert record_of(fit(zip_of(flat, crs="EPSG:32633"))).shapes.crs == MAP.crs
    for wrong, cause in (("4326", "too large"), ("+init=/etc/passwd", "not the EPSG code")):
        with pytest.raises(sae.InputError, match=cause):
            fit(zip_of(flat, crs=wrong))


def test_invalid_empty_and_missing_shapes_are_named():
    west, south, east, north = MAP.geometry[0].bounds
    bowtie = shapely.Polygon([(west, south), (east, north), (east, south), (west, north)])
    result = fit(MAP.set_geometry([bowtie, shapely.Polygon(), None, *MAP.geometry[3:]], crs=MAP.crs))
    assert "'01001'" in notice(result, "repaired")
    assert "'01002', '01003'" in notice(result, "no-shape")
    assert result.table["estimate"].notna().all()


def test_lines_are_not_boundaries():
    with pytest.raises(sae.InputError, match="no polygons"):
        fit(MAP.set_geometry(MAP.boundary))


@pytest.mark.parametrize("gap", [0, 0.5])
def test_queen_and_rook_bridge_hairline_gaps(gap):
    shapes = MAP.set_geometry(MAP.buffer(-gap, join_style="mitre"))
    np.testing.assert_array_equal(graph(shapes), LINKS)
    np.testing.assert_array_equal(graph(shapes, contiguity="rook"), made.distances(5) == 10)


def test_shapes_that_touch_without_a_shared_vertex_are_neighbours_and_real_gaps_are_not():
    bricks = MAP.set_geometry(
        [shapely.affinity.translate(shape, 3333 * (at // 5)) for at, shape in enumerate(MAP.geometry)], crs=MAP.crs
    )
    assert np.flatnonzero(graph(bricks, contiguity="rook")[12]).tolist() == [7, 8, 11, 13, 16, 17]
    assert not graph(MAP.set_geometry(MAP.buffer(-200))).any()


def test_nearest_and_distance_neighbours():
    apart = made.distances(5)
    np.testing.assert_array_equal(graph(MAP, contiguity="distance", distance_km=15), LINKS)
    np.testing.assert_array_equal(graph(MAP, contiguity="distance"), apart == 10)
    nearest = graph(MAP, contiguity="knn", k=4)
    assert (nearest >= (apart == 10)).all()
    assert (nearest == nearest.T).all()
    assert nearest[12].sum() == 4
    np.testing.assert_array_equal(graph(MAP.to_crs(4326), contiguity="distance", distance_km=15), LINKS)


def test_distances_are_great_circle_across_the_antimeridian():
    cut = shapely.MultiPolygon([shapely.box(179.9, 60, 180, 60.2), shapely.box(-180, 60, -179.9, 60.2)])
    shapes = Shapes(np.array([cut, shapely.box(-170.1, 50, -169.9, 50.2)]), pyproj.CRS(4326))
    metres = pyproj.Geod(a=6371008.8, b=6371008.8).inv(180, 60.1, -170, 50.1)[2]
    assert shapes.centroids().distances()[0, 1] == pytest.approx(metres / 1000, rel=1e-5)
    for basemap in (False, True):
        west, _, east, _ = drawing.display(shapes, basemap).bounds
        assert east - west < 1.5e6


def test_islands_and_components_are_fitted_reported_and_drawn_in_insets():
    moved = [
        shapely.affinity.translate(shape, 0, {0: -9e5, 23: 8e5, 24: 8e5}.get(at, 0))
        for at, shape in enumerate(MAP.geometry)
    ]
    shapes = MAP.set_geometry(moved, crs=MAP.crs)
    result = fit(shapes)
    assert "'01001'" in notice(result, "islands")
    assert "2 separate components" in notice(result, "components")
    assert "islands" not in codes(fit(shapes, islands="nearest"))
    drawn = drawing.display(record_of(result).shapes)
    assert len(drawn.insets) == 2
    assert np.ptp(drawn.points, axis=0).max() < 1e5


def test_a_detailed_map_is_simplified_for_display_only_and_no_gap_opens(monkeypatch):
    monkeypatch.setattr(drawing, "_VERTEX_BUDGET", 2000)
    dense = shapely.set_precision(shapely.segmentize(MAP.geometry.to_numpy(), 10), 1)
    wiggly = shapely.transform(dense, lambda xy: xy + 60 * np.sin(xy[:, ::-1] / 170))
    result = fit(MAP.set_geometry(wiggly, crs=MAP.crs))
    made.same(result, CLEAN)
    assert shapely.get_num_coordinates(record_of(result).shapes.geometry).sum() > 100_000
    simple = drawing.simplified(record_of(result).shapes.geometry)
    assert shapely.get_num_coordinates(simple).sum() <= 2200
    assert shapely.coverage_is_valid(simple)
    assert not shapely.union_all(simple).interiors


def gal():
    lists = [[b for a, b in PAIRS if a == code] for code in MAP["code"]]
    return "0 25 map code\n" + "".join(
        f"{code} {len(near)}\n{' '.join(near)}\n" for code, near in zip(MAP["code"], lists, strict=True)
    )


NEIGHBOUR_FILES = {
    "pairs.csv": "from,to\n" + "".join(f"{a},{b}\n" for a, b in PAIRS),
    "once.csv": "".join(f"{int(a)};{int(b)}\n" for a, b in PAIRS if a < b),
    "spaced.txt": "".join(f"{a} {b}\n" for a, b in PAIRS),
    "list.gal": gal(),
    "list.gwt": "0 25 map code\n" + "".join(f"{a} {b} 1.5\n" for a, b in PAIRS),
}


@pytest.mark.parametrize("name", NEIGHBOUR_FILES)
def test_the_users_own_neighbours(name):
    made.same(fit(neighbours=sae.File(name, content=NEIGHBOUR_FILES[name].encode())), CLEAN)


def test_a_libpysal_graph_serves_and_foreign_ids_are_named():
    made.same(fit(neighbours=Graph.build_contiguity(MAP.set_index("code"), rook=False)), CLEAN)
    with pytest.raises(sae.InputError, match=r"unmatched.*'9'"):
        fit(MAP, neighbours=pd.DataFrame([*PAIRS, ("01001", "9")]))
    with pytest.raises(sae.InputError, match="No id matches"):
        fit(neighbours=pd.DataFrame([("a", "b")]))


def test_coordinates_give_the_same_distances_as_boundaries():
    table = TABLE.assign(east=MAP.centroid.x / 1000, north=MAP.centroid.y / 1000)
    made.same(sae.fit(table, coords=["east", "north"], model="exponential", **BASIC), fit(MAP, model="exponential"))
