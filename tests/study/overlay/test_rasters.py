"""Rasters as they come, against plain sums of their cells, clipped boxes and the reference answers."""

import io
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import sae_core as sae
from sae_core.ground import limits
from sae_core.study.overlay import zonal
from tests import made
from tests.made_rasters import CELL, clusters, fields, square_sums, squares, tiff
from tests.needs import reference

X, PEOPLE = fields()
WEIGHTED = square_sums(X * PEOPLE) / square_sums(PEOPLE)
POINTS = {"id": "code", "value": "yes", "trials": "people", "lon": "lon", "lat": "lat", "model": "auto"}


def table(x, people=None, shapes=None, **options):
    shapes, people = squares() if shapes is None else shapes, people or tiff(PEOPLE, "people.tif")
    return sae.area_covariates(shapes, id="code", raster={"x": x}, population_raster=people, **options)


def said(found, code):
    return next(notice for notice in found.attrs["notices"] if notice.code == code)


@pytest.mark.parametrize("window_rows", [512, 3])
def test_each_cell_counts_by_its_share_inside(monkeypatch, window_rows):
    monkeypatch.setattr(zonal, "_WINDOW_ROWS", window_rows)
    monkeypatch.setattr(zonal, "_WINDOW_CELLS", window_rows * (window_rows + 2))
    ring = shapely.Point(2.4, 7.4).buffer(0.33).difference(shapely.Point(2.45, 7.38).buffer(0.12))
    apart = shapely.box(2.011, 7.012, 2.019, 7.02).union(shapely.Polygon([(2.5, 7.5), (2.79, 7.61), (2.6, 7.77)]))
    shapes = gpd.GeoDataFrame({"code": [*"abc"]}, geometry=[ring, apart, shapely.box(2.7, 7.1, 2.9, 7.13)], crs=4326)
    west, north = np.meshgrid(2 + CELL * np.arange(16), 7.8 - CELL * np.arange(16))
    cells = shapely.box(west, north - CELL, west + CELL, north)
    shares = np.array([shapely.area(shapely.intersection(cells, shape)) / CELL**2 for shape in shapes.geometry])
    found, everyone = table(tiff(X), shapes=shapes), (shares * PEOPLE).sum(axis=(1, 2))
    np.testing.assert_allclose(found["population"], everyone, rtol=1e-9)
    np.testing.assert_allclose(found["x"], (shares * PEOPLE * X).sum(axis=(1, 2)) / everyone, rtol=1e-9)
    assert "'c'" in said(found, "raster-partial").message
    plain = sae.area_covariates(shapes, id="code", raster=tiff(X))
    assert list(plain) == ["area", "x"]
    np.testing.assert_allclose(plain["x"], (shares * X).sum(axis=(1, 2)) / shares.sum(axis=(1, 2)), rtol=1e-9)


@pytest.mark.parametrize(
    "raster",
    [
        lambda: tiff(((X + 2) * 1000).round().astype("int16"), scaling=(1e-3, -2)),
        lambda: tiff(X[::-1], transform=rasterio.Affine(CELL, 0, 2, 0, CELL, 7)),
        lambda: tiff(X.T, transform=rasterio.Affine(0, CELL, 2, -CELL, 0, 7.8)),
        lambda: tiff(X, crs=None),
        lambda: tiff(np.pad(X, 3), west=2 - 3 * CELL, north=7.8 + 3 * CELL),
        lambda: tiff(np.kron(X, np.ones((2, 2))), cell=CELL / 2),
        lambda: tiff(np.kron(X, np.ones((5, 5))), cell=CELL / 5),
    ],
    ids=["scaled", "south up", "turned", "no system", "wider", "finer", "much finer"],
)
def test_one_field_written_in_many_ways(raster):
    np.testing.assert_allclose(table(raster())["x"], WEIGHTED, atol=5e-4)


def test_other_coordinate_systems():
    east, north = np.meshgrid(380_500 + 1000 * np.arange(110), 869_500 - 1000 * np.arange(105))
    places = gpd.points_from_xy(east.ravel(), north.ravel(), crs=32631).to_crs(4326)
    slope = tiff((places.x + 2 * places.y).reshape(east.shape), west=380_000, north=870_000, cell=1000, crs=32631)
    centres = shapely.get_coordinates(shapely.centroid(squares().geometry.to_numpy())) @ [1, 2]
    np.testing.assert_allclose(table(slope, tiff(np.ones((16, 16))))["x"], centres, atol=2e-3)
    np.testing.assert_allclose(sae.area_covariates(squares(), id="code", raster=slope)["x"], centres, atol=1e-3)
    np.testing.assert_allclose(table(tiff(X), shapes=squares().to_crs(32631))["x"], WEIGHTED, rtol=1e-3)


def test_longitudes_that_run_to_360():
    found = table(tiff(X, west=290.0), tiff(PEOPLE, west=-70.0), squares(west=-70.0))
    np.testing.assert_allclose(found["x"], WEIGHTED)
    world = np.tile(np.arange(360.0), (10, 1))
    across = [shapely.box(-1, 1, 2, 2), shapely.Polygon([(179, 1), (-179, 1), (-179, 2), (179, 2)])]
    shapes = gpd.GeoDataFrame({"code": ["a", "b"]}, geometry=across, crs=4326)
    for west, means in ((0, [120, 179.5]), (-180, [180, 179.5])):
        found = sae.area_covariates(shapes, id="code", raster=tiff(world, west=west, north=10, cell=1))
        np.testing.assert_allclose(found["x"], means)


@pytest.mark.parametrize("code", [-9999, -3.4e38, 255, -7])
def test_no_data(code):
    holes = np.random.default_rng(1).random(X.shape) < 0.15
    holed, right = np.where(holes, code, X), square_sums(X * PEOPLE * ~holes) / square_sums(PEOPLE * ~holes)
    np.testing.assert_allclose(table(tiff(holed.astype("float32"), nodata=code))["x"], right, rtol=1e-6)
    np.testing.assert_allclose(table(tiff(holed), missing=f"x={code}")["x"], right)
    assert f"missing=x={code:g}" in said(table(tiff(holed)), "raster-codes").message
    nobody = table(tiff(X), tiff(np.where(holes, code, PEOPLE), nodata=code))
    np.testing.assert_allclose(nobody[["x", "population"]], np.column_stack([right, square_sums(PEOPLE * ~holes)]))


@pytest.mark.parametrize("values", [X - 7, np.exp(X), (X > 7).astype("uint8"), np.clip(X * 30, 0, 255).astype("uint8")])
def test_sound_values_are_not_taken_for_codes(values):
    assert {notice.level for notice in table(tiff(values)).attrs["notices"]} == {"info"}


def test_an_area_without_a_valid_cell_is_never_zero():
    holed = X.copy()
    holed[:4, :4] = np.nan
    with pytest.raises(sae.InputError, match=r"no valid cell in 1 area \('a12'\)"):
        table(tiff(holed))
    assert table(tiff(holed), drop_unmatched=True)["x"].isna().tolist() == [at == 12 for at in range(16)]
    with pytest.raises(sae.InputError, match="no value in any area"):
        table(tiff(X, west=40.0))


def test_bands():
    both = tiff(np.stack([X + 1, X]))
    with pytest.raises(sae.InputError, match=r"several bands.*band=x=1"):
        table(both)
    np.testing.assert_allclose(table(both, band="x=2")["x"], WEIGHTED)


def test_what_is_refused(monkeypatch, tmp_path):
    (path := tmp_path / "x.tif").write_text('<VRTDataset rasterXSize="16" rasterYSize="16"></VRTDataset>')
    with pytest.raises(sae.InputError, match="not a GeoTIFF"):
        table(path)
    with pytest.raises(sae.InputError, match="cannot be read as a GeoTIFF"):
        table(sae.File("x.tif", content=tiff(X).content[:700]))
    path.write_bytes(tiff(X).content)
    (tmp_path / "x.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><Offset>50</Offset></PAMRasterBand></PAMDataset>'
    )
    np.testing.assert_allclose(table(path)["x"], WEIGHTED)  # a file beside it is not read
    monkeypatch.setattr(limits, "RASTER_CELLS", 200)
    with pytest.raises(sae.InputError, match="past the limit of 200"):
        table(tiff(X))


def test_the_command_and_a_project_without_its_rasters(sae_command, tmp_path):
    squares().to_file(tmp_path / "map.gpkg")
    clusters().to_csv(tmp_path / "survey.csv", index=False)
    for name, values in (("a.tif", X), ("b.tif", PEOPLE)):
        (tmp_path / name).write_bytes(tiff(values).content)
    rasters = ["--raster", "x=a.tif", "--population-raster", "b.tif"]
    printed = pd.read_csv(io.StringIO(sae_command("covariates", "map.gpkg", "--id", "code", *rasters)[1]))
    assert list(printed) == ["area", "x", "population"]
    np.testing.assert_allclose(printed["x"], WEIGHTED)
    fit = ["fit", "survey.csv", "--boundaries", "map.gpkg", *rasters, *(f"--{k}={v}" for k, v in POINTS.items())]
    assert sae_command(*fit, "--project", "p.saeproj", "--fit-name", "now", "--out", "first.csv")[0] == 0
    assert sae_command(*fit, "--project", "p.saeproj", "--fit-name", "later", "--defer")[0] == 0
    for name in ("a.tif", "b.tif"):
        (tmp_path / name).unlink()
    assert not any(name.endswith(".tif") for name in zipfile.ZipFile(tmp_path / "p.saeproj").namelist())
    project, first = sae.Project.open(tmp_path / "p.saeproj"), pd.read_csv(tmp_path / "first.csv")
    project.plan("other", "now", missing="x=5")
    assert "rasters themselves" in project.run(workers=1).pop("other")
    np.testing.assert_allclose(first["base"], square_sums(PEOPLE))
    for name in ("now", "later"):
        np.testing.assert_allclose(project.results[name].table["total"], first["total"])
        assert "x" in project.results[name].summary()["beta"]


def _methods():
    random, codes = np.random.default_rng(3), squares()["code"].to_numpy()
    area = np.repeat(np.arange(16), 30)
    everyone = pd.DataFrame({"code": codes[area], "sex": random.choice(["f", "m"], len(area))})
    everyone["y"] = np.exp(
        5 + 0.2 * WEIGHTED[area] + random.normal(0, 0.2, 16)[area] + random.normal(0, 0.3, len(area))
    )
    records, sizes = everyone[::2], pd.DataFrame({"code": codes, "N": 500})
    margins = pd.DataFrame({"code": codes, "sex:f": 240, "sex:m": 260})
    return {
        "fit": (sae.fit, records, {"model": "fh"}),
        "unit": (sae.fit_unit, records, {"population": sizes}),
        "ipf": (sae.fit_ipf, records, {"margins": margins, "replicates": 20}),
        "poverty": (sae.fit_poverty, records, {"census": everyone[["code", "sex"]], "line": 550, "replicates": 20}),
    }


@pytest.mark.parametrize("method", ["fit", "unit", "ipf", "poverty"])
def test_every_method_takes_a_raster_as_it_takes_a_column(method):
    fit, records, options = _methods()[method]
    options |= {"id": "code", "value": "y", "boundaries": squares()}
    found = fit(records, raster={"x": tiff(X)}, population_raster=tiff(PEOPLE), **options)
    facts = pd.DataFrame({"code": squares()["code"], "x": WEIGHTED})
    options |= {"population": options["population"].merge(facts)} if method == "unit" else {"covariate_table": facts}
    made.same(found, fit(records.merge(facts), covariates="x", **options))


def test_a_column_is_not_taken_for_the_raster_of_its_name():
    facts = pd.DataFrame({"code": squares()["code"], "x": 1.0})
    with pytest.raises(sae.InputError, match="another name"):
        sae.fit(clusters(), boundaries=squares(), covariate_table=facts, raster={"x": tiff(X)}, **POINTS)


@pytest.mark.parametrize(
    ("raster", "people", "answer", "tolerance"),
    [
        ("evi_scaled", "", "evi_popmean", 5e-4),
        ("evi_holes", "", "evi_holes", 1e-6),
        ("evi_utm", "", "evi_popmean", 0.04),
        ("evi_south_up", "population_holes", "population_holes", 1e-6),
        ("evi_no_crs", "population_other_grid", "evi_popmean", 0.04),
    ],
)
def test_reference_traps(raster, people, answer, tolerance):
    benin, traps = reference("benin_points_rasters"), reference("raster_traps")
    found = sae.area_covariates(
        benin / "communes.gpkg",
        id="commune_code",
        raster={"evi": traps / f"{raster}.tif"},
        population_raster=traps / f"{people}.tif" if people else benin / "under_5_population.tif",
    )
    np.testing.assert_allclose(found["evi"], pd.read_csv(traps / "answer_communes.csv")[answer], rtol=tolerance)
    if not people:
        np.testing.assert_allclose(found["population"], pd.read_csv(benin / "answer_zonal.csv")["under5"], rtol=1e-6)


def test_reference_odd_areas():
    benin, traps = reference("benin_points_rasters"), reference("raster_traps")
    rasters = {"raster": benin / "evi.tif", "population_raster": benin / "under_5_population.tif"}
    found = sae.area_covariates(traps / "odd_areas.geojson", id="name", drop_unmatched=True, **rasters)
    answers = pd.read_csv(traps / "answer_odd_areas.csv", index_col="name").loc[found["area"]]
    np.testing.assert_allclose(found[["evi", "population"]], answers[["evi_popmean", "under5"]], rtol=1e-6)
