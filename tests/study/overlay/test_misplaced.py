"""Points that lie on the map and rasters that open, yet mislead."""

import numpy as np
import pytest
import rasterio

import sae_core as sae
from tests.made_rasters import clusters, fields, squares, tiff

CLUSTERS = clusters(160)
COUNTED = {"id": "code", "value": "yes", "trials": "people", "psu": "cluster", "lon": "lon", "lat": "lat"}


def warnings(table):
    return [notice.code for notice in table.attrs["notices"] if notice.level == "warning"]


def placed(table, shapes=None, **options):
    return warnings(
        sae.direct_estimates(table, boundaries=squares() if shapes is None else shapes, **COUNTED | options)
    )


def test_points_that_are_too_rough_for_their_areas():
    assert not placed(CLUSTERS) and not placed(CLUSTERS.round(2))
    rounded = CLUSTERS.assign(**{axis: (CLUSTERS[axis] // 0.12) * 0.12 + 0.01 for axis in ("lon", "lat")})
    stood_in = CLUSTERS.assign(
        **{axis: CLUSTERS[axis].mask(CLUSTERS.index < 20, CLUSTERS[axis][0]) for axis in ("lon", "lat")}
    )
    assert "points-rough" in placed(rounded)
    assert placed(stood_in.drop(columns="home")) == placed(CLUSTERS, squares(20, step=0.04)) == ["points-rough"]


def test_points_of_another_survey():
    records, own = CLUSTERS[["cluster", "yes", "people", "home"]], CLUSTERS[["cluster", "lon", "lat"]]
    others = own.assign(cluster=np.roll(own["cluster"], 7))
    assert not placed(records, points=own, strata="home")
    assert placed(records, points=others, strata="home") == ["points-unrelated"]
    named = records.rename(columns={"home": "code"})
    result = sae.fit(named, boundaries=squares(), points=others, model="direct", weight="none", **COUNTED)
    assert "points-disagree" in [found["code"] for found in result.summary()["findings"]]


@pytest.mark.parametrize(("code", "rows", "doubted"), [(255, 2, True), (0, 2, True), (0, 12, False)])
def test_a_mark_for_no_data_just_beyond_the_values(code, rows, doubted):
    values = np.random.default_rng(0).integers(150, 200, (16, 16)).astype("uint8")
    values[:rows] = code
    assert warnings(sae.area_covariates(squares(), id="code", raster={"x": tiff(values)})) == ["raster-codes"] * doubted


def test_a_density_is_not_added_up_in_silence():
    with (
        rasterio.MemoryFile(tiff(fields()[1]).content) as plain,
        plain.open() as source,
        rasterio.MemoryFile() as memory,
    ):
        with memory.open(**source.profile) as copy:
            copy.write(source.read())
            copy.units = ["persons/km2"]
        declared = sae.File("people.tif", content=memory.read())
    assert warnings(sae.area_covariates(squares(), id="code", population_raster=declared)) == ["raster-density"]
    for times, codes in ((0.5, ["base-of-others"]), (30, [])):
        raster = tiff(times * fields()[1])
        result = sae.fit(CLUSTERS, boundaries=squares(), population_raster=raster, model="fh", weight="none", **COUNTED)
        assert [found["code"] for found in result.summary()["findings"] if "base" in found["code"]] == codes
