"""The sums that a map must meet: each fault is a doubt whose answer gives the sound map's figures."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.affinity

import sae_core as sae
from sae_core.assess.judging.concerns import find_concerns
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.notices import Notices
from sae_core.read.shapes.boundaries import read_boundaries
from sae_core.result import record_of
from sae_core.study.overlay.extent import report_extent
from tests import made, three_ways
from tests.made_rasters import squares

GEORGIA = sae.load_sample("georgia")["boundaries"]
OF_THE_MAP = {"gaps", "swapped-axes", "shapes-overlap", "survey-extent", "beyond-the-survey", "no-id-base", "no-base"}


def survey_of(shapes):
    rate = np.random.default_rng(0).normal(0.3, 0.05, len(shapes))
    return pd.DataFrame({"code": shapes["code"], "rate": rate.round(4), "se": 0.03})


def fit(shapes, survey=None, **options):
    survey = survey_of(shapes) if survey is None else survey
    return sae.fit(survey, boundaries=shapes, **{"id": "code", "direct": "rate", "se": "se", "model": "auto"} | options)


def raised(result):
    return {found.code: found for found in find_concerns(record_of(result)) if found.code in OF_THE_MAP}


def shrunk(shapes, metres, which=slice(None)):
    geometry = shapes.to_crs(shapes.estimate_utm_crs()).geometry
    geometry.iloc[which] = geometry.iloc[which].buffer(-metres, join_style="mitre")
    return shapes.set_geometry(geometry.to_crs(shapes.crs))


@pytest.mark.parametrize(
    ("metres", "which"), [(25, slice(None, None, 3)), (150, slice(None)), (40, [14]), (600, slice(None))]
)
@pytest.mark.parametrize(("crs", "contiguity"), [(4326, "queen"), (3857, "rook")])
def test_gaps(metres, which, crs, contiguity):
    clean = squares(6, south=55).to_crs(crs)
    gapped = shrunk(clean, metres, which)
    (answer,) = raised(fit(gapped, contiguity=contiguity))["gaps"].answers
    mended = fit(gapped, contiguity=contiguity, **answer.changes)
    made.same(mended, fit(clean, contiguity=contiguity))
    assert not raised(mended) and not raised(fit(gapped, model="fh"))


def test_a_seam_between_two_files():
    clean = squares(10)
    parted = clean.set_geometry([shapely.affinity.translate(s, 0, 4e-4 * (s.bounds[1] > 7.9)) for s in clean.geometry])
    (answer,) = raised(fit(parted))["gaps"].answers
    made.same(fit(parted, **answer.changes), fit(clean))


def test_real_islands_ask_nothing():
    random = np.random.default_rng(2)
    centres = shapely.centroid(squares(6).geometry.to_numpy())
    atolls = squares(6).set_geometry(shapely.buffer(centres, random.uniform(0.08, 0.0995, 36)), crs=4326)
    assert not raised(fit(atolls)) and not raised(fit(shrunk(squares(6), 1500)))


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_swapped_axes_and_gaps_in_every_interface(interface, sae_command, tmp_path):
    clean = squares(5, west=100, south=14)
    spoilt = shrunk(clean, 20)
    spoilt = spoilt.set_geometry(spoilt.transform(lambda places: places[:, ::-1]))
    files = {"data": survey_of(clean), "boundaries": sae.File("map.geojson", content=spoilt.to_json().encode())}
    options = {"id": "code", "direct": "rate", "se": "se", "model": "auto"}
    assert "on its side" in three_ways.fit(interface, sae_command, tmp_path, **files, **options).said
    found = three_ways.fit(interface, sae_command, tmp_path, **files, **options, swap_axes=True, snap_m=100)
    assert "on its side" not in found.said
    np.testing.assert_allclose(found.table["estimate"], fit(clean).table["estimate"], rtol=1e-6)


@pytest.mark.parametrize(("west", "south", "crs"), [(100, 14, 4326), (-84, 32, 4326), (-1, 35, 32631)])
def test_swapped_axes(west, south, crs):
    clean = squares(4, west + 2 * (crs != 4326), south).to_crs(crs)
    swapped = clean.set_geometry(clean.transform(lambda places: places[:, ::-1]))
    (answer,) = raised(fit(swapped))["swapped-axes"].answers
    mended = fit(swapped, **answer.changes)
    np.testing.assert_allclose(record_of(mended).shapes.centroids().km, record_of(fit(clean)).shapes.centroids().km)
    assert not raised(mended)


def test_a_plain_drawing_is_not_taken_for_swapped():
    drawing = squares(4, 0, 0, step=20, rows=7).set_crs(None, allow_override=True)
    assert not raised(fit(drawing))


def with_shapes(shapes, **more):
    added = gpd.GeoDataFrame({"code": list(more)}, geometry=list(more.values()), crs=4326)
    return pd.concat([shapes, added], ignore_index=True)


@pytest.mark.parametrize("by", ["id", "column"])
def test_a_parent_with_one_child_of_its_outline(by):
    fine = squares(4).assign(tier="district")
    whole = [shapely.union_all(fine.geometry[at : at + 2]) for at in (0, 2, 4)] + list(fine.geometry[6:])
    names = [f"{'b' if by == 'id' else 'a'}{50 + at}" for at in range(len(whole))]
    both = with_shapes(fine, **dict(zip(names, whole, strict=True))).fillna({"tier": "province"})
    result = fit(both if by == "column" else both.drop(columns="tier"))
    assert result.table["area"].tolist() == fine["code"].tolist() and not raised(result)


@pytest.mark.parametrize("extra", [(2, 7, 2.2, 7.2), (2.1, 7.05, 2.33, 7.31)], ids=["a copy", "a redrawn area"])
def test_shapes_that_overlap(extra):
    shapes = with_shapes(squares(), b99=shapely.box(*extra))
    assert "'b99'" in raised(result := fit(shapes))["shapes-overlap"].message and result.verdict == "stop"
    assert not raised(fit(shapes, mixed_levels="keep"))
    if extra[0] == 2:
        assert len(fit(shapes, mixed_levels="drop").table) == 16


def test_borders_that_were_simplified_apart_ask_nothing():
    counties = gpd.read_file(GEORGIA).rename(columns=str.lower)
    counties = counties.assign(code=range(len(counties))).set_geometry(shapely.simplify(counties.geometry.values, 0.02))
    assert not raised(fit(counties))


def test_the_bases_of_an_area_s_parts_add_up():
    land = squares().assign(people=1000.0, x=np.arange(16.0) ** 2)
    parts = squares(south=6.8, rows=1).assign(people=[0, 1000, 250, np.nan], x=np.nan)
    result = fit(pd.concat([parts, land], ignore_index=True), survey_of(land), base="people", covariates="x")
    assert result.table["base"].tolist() == [1000, 1000, 1250, *[1000] * 13] and result.table["total"].notna().all()
    assert "'a00', 'a02'" in made.notice(result, "parts-added") and not raised(result)


def test_a_total_that_leaves_people_out_is_never_green():
    shapes, survey = squares().assign(people=1000.0), survey_of(squares())
    assert fit(shapes, survey, base="people").verdict == "publish"
    unnamed = shapes.assign(code=["", *shapes["code"][1:]])
    emptied = shapes.assign(people=[0, *shapes["people"][1:]])
    assert fit(unnamed, survey[1:], base="people").verdict != "publish"
    assert fit(emptied, survey, base="people").verdict != "publish"
    assert fit(shapes[1:], survey, base="people", drop_unmatched=True).verdict != "publish"


def test_a_survey_of_one_corner():
    shapes = squares(12)
    row, column = np.divmod(np.arange(144), 12)
    shapes["state"] = [f"s{at}" for at in 3 * (row // 4) + column // 4]
    own = shapes[shapes["state"] == "s0"]
    survey = survey_of(own)[1:-1]
    part, everywhere = raised(doubted := fit(shapes, survey))["survey-extent"].answers
    assert doubted.verdict == "stop" and fit(shapes, survey, **everywhere.changes).verdict == "care"
    made.same(fit(shapes, survey, **part.changes), fit(own, survey))
    assert (
        set(survey["code"])
        <= set(fit(shapes.drop(columns="state"), survey, **part.changes).table["area"])
        <= set(own["code"])
    )


def test_the_extent_of_a_unit_level_fit():
    records, cells = made.panel(side=6, times=(1, 2))
    options = {"id": "area", "value": "y", "time": "time", "population": cells, "boundaries": made.grid(6)}
    records = records[records["area"] < "01013"]
    assert "survey-extent" in raised(sae.fit_unit(records, **options))
    part = sae.fit_unit(records, extent="surveyed", **options)
    assert not raised(part) and set(records["area"]) <= set(part.table["area"]) and part.table["area"].max() < "01025"


@pytest.mark.parametrize(("size", "sampled"), [(159, 16), (159, 80), (25, 6)])
def test_a_scattered_sample_is_in_no_corner(size, sampled):
    layer, random = read_boundaries(sae.File(GEORGIA)), np.random.default_rng(5)
    shapes, found = Shapes(layer.geometry[:size], layer.crs), [Notices() for _ in range(60)]
    for notices in found:
        report_extent(shapes, np.arange(size), random.permutation(size) < sampled, None, notices)
    assert sum(map(len, found)) <= 2
