"""Joins and maps that would put figures in the wrong place, through all three interfaces."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import sae_core as sae
from sae_core.ground.geometry.shapes import Shapes
from sae_core.read.cells import ids
from sae_core.result import record_of
from sae_core.samples import FOLDER
from sae_core.study.geography import graph
from sae_core.study.joining import levels
from tests import made, three_ways
from tests.made import BASIC, codes, notice

TABLE, MAP = made.survey(6, unsampled=0), made.grid(6)
CLEAN = sae.fit(TABLE, boundaries=MAP, **BASIC).table
PLAIN = sae.fit(TABLE, **BASIC).table
STATE, COUNTY = np.repeat([1, 11, 12], 12), np.tile([1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 111], 3)
FIPS = [f"{state:02d}{county:03d}" for state, county in zip(STATE, COUNTY, strict=True)]
PROVINCE = np.repeat(["East", "North", "West"], 12)
DISTRICT = [*[f"{first}{second}ton" for first in "BCDFGH" for second in "aeiouy"][:-1], "Baton"]
SHUFFLED = np.random.default_rng(3).permutation(36) + 1


@pytest.fixture(params=three_ways.INTERFACES)
def interface(request):
    return request.param


@pytest.fixture
def fit(interface, sae_command, tmp_path):
    def run(data=TABLE, **options):
        usual = {"model": "mml" if "boundaries" in options else "fh"} | ({} if "value" in options else BASIC)
        return three_ways.fit(interface, sae_command, tmp_path, data=data, **usual | options)

    return run


def as_clean(outcome, order=None, clean=CLEAN):
    assert outcome.table is not None, outcome.said
    found = outcome.table if order is None else outcome.table.loc[list(map(str, order))]
    np.testing.assert_allclose(found[["estimate", "mse"]], clean[["estimate", "mse"]], rtol=1e-5)


def offers(outcome, interface, library, command_line, dashboard):
    assert dict(zip(three_ways.INTERFACES, (library, command_line, dashboard), strict=True))[interface] in outcome.said


def test_two_columns_that_tie_are_both_named_and_the_chosen_one_is_stated(fit, interface):
    table, shapes = TABLE.assign(area=SHUFFLED), MAP.assign(OBJECTID=range(1, 37), code=SHUFFLED)
    refused = fit(table, boundaries=shapes)
    assert refused.table is None
    assert "'code', 'OBJECTID' match the survey's ids equally well" in refused.said
    offers(refused, interface, "(boundary_id)", "(--boundary-id)", "“Area id in the boundaries”")
    chosen = fit(table, boundaries=shapes, boundary_id="code")
    as_clean(chosen, SHUFFLED)
    assert "are in the column 'area'" in chosen.said
    assert "joined to the column 'code'" in chosen.said


def test_a_row_counter_does_not_win_by_one_mistyped_code_nor_pass_unremarked():
    table, counted = TABLE.assign(area=SHUFFLED), MAP.assign(FID=range(1, 37))
    with pytest.raises(sae.InputError, match="almost equally"):
        sae.fit(table, boundaries=counted.assign(code=[99, *SHUFFLED[1:]]), **BASIC)
    assert "only to number its rows" in notice(sae.fit(table, boundaries=counted, **BASIC), "doubtful-id")


def test_a_namesake_or_columns_that_agree_are_no_tie():
    counted = MAP.assign(OBJECTID=range(1, 37), area=SHUFFLED)
    for table, shapes in ((TABLE.assign(area=SHUFFLED), counted), (TABLE, MAP.assign(number=range(1001, 1037)))):
        result = sae.fit(table, boundaries=shapes, **BASIC)
        assert set(codes(result)) <= {"id-columns", "id-spelling"}
        np.testing.assert_allclose(np.sort(result.table["estimate"]), np.sort(CLEAN["estimate"]), rtol=1e-5)


def test_the_report_states_the_id_columns(sae_command, tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    MAP.to_file(tmp_path / "m.gpkg")
    line = "fit t.csv --id area --direct direct --variance variance --boundaries m.gpkg --out r.html"
    assert sae_command(*line.split())[0] == 0
    assert "joined to the column &#x27;code&#x27;" in (tmp_path / "r.html").read_text("utf-8")


SPLIT, PADDED = {"st": STATE, "cty": COUNTY}, {"SFP": [f[:2] for f in FIPS], "CFP": [f[2:] for f in FIPS]}
NAMED = {"province": PROVINCE, "district": DISTRICT}


def keyed_as(survey, shapes):
    return TABLE.drop(columns="area").assign(**survey), MAP.drop(columns="code").assign(**shapes)


@pytest.mark.parametrize(
    ("survey", "shapes"),
    [
        (SPLIT, PADDED),
        (SPLIT, {"GEOID": FIPS}),
        (SPLIT, {"GEO_ID": [f"0500000US{code}" for code in FIPS]}),
        (SPLIT, {"key": [f"{state}-{county}" for state, county in zip(STATE, COUNTY, strict=True)]}),
        ({"fips": FIPS}, PADDED),
        (NAMED, {"NAME_2": DISTRICT, "NAME_1": PROVINCE}),
        (NAMED, {"label": [f"{d}, {p}" for p, d in zip(PROVINCE, DISTRICT, strict=True)]}),
        ({"label": [f"{p}_{d}".upper() for p, d in zip(PROVINCE, DISTRICT, strict=True)]}, NAMED),
    ],
)
def test_a_key_in_two_columns_on_either_side(survey, shapes):
    table, boundaries = keyed_as(survey, shapes)
    for named in ({}, {"boundary_id": ",".join(shapes)}):
        found = sae.fit(table, boundaries=boundaries, **BASIC | {"id": ",".join(survey)} | named).table
        np.testing.assert_allclose(found.set_index("direct")["estimate"][TABLE["direct"]], CLEAN["estimate"], rtol=1e-5)


def test_two_columns_serve_in_every_interface_and_a_column_of_that_very_name_wins(fit):
    table, shapes = keyed_as(SPLIT, {"GEOID": FIPS})
    facts = pd.DataFrame({"code": FIPS, "x": table.pop("x")})
    as_clean(fit(table, boundaries=shapes, covariate_table=facts, id="st,cty"), FIPS)
    as_clean(fit(TABLE.assign(**{"x,n": FIPS}), boundaries=shapes, id="x,n"), FIPS)


def test_the_unit_level_model_takes_two_columns():
    def split(table):
        return table.assign(st=table["area"].str[:2], cty=table["area"].str[2:]).drop(columns="area")

    records, population = made.panel()
    options = {"value": "y", "time": "time", "covariates": ["x"]}
    whole = sae.fit_unit(records, population=population, id="area", **options)
    made.same(sae.fit_unit(split(records), population=split(population), id="st,cty", **options), whole)


def test_records_of_two_districts_of_one_name_are_not_pooled_in_silence(fit, interface):
    records = pd.DataFrame(NAMED).loc[np.repeat(range(36), 10)].assign(poor=np.tile(range(10), 36) < 3)
    records = records.assign(poor=np.r_[[1] + [0] * 9, records["poor"][10:-10], [1] * 8 + [0] * 2])
    pooled = fit(records, id="district", value="poor", model="direct")
    assert "share the id 'Baton' were merged" in pooled.said
    offers(pooled, interface, "(id=province,district)", "(--id province,district)", "“Area id”: province,district")
    apart = fit(records, id="province,district", value="poor", model="direct")
    assert apart.table["direct"][["East, Baton", "West, Baton"]].tolist() == pytest.approx([0.1, 0.8])
    assert "merged" not in apart.said


def test_codes_that_restart_in_each_state_are_noticed_and_a_respondents_traits_are_not():
    random = np.random.default_rng(0)
    records = pd.DataFrame({"state": STATE, "county": COUNTY, "fips": FIPS}).loc[np.repeat(range(36), 8)]
    records = records.assign(
        y=random.normal(size=288),
        sex=random.choice(["f", "m"], 288),
        language=np.where(np.arange(288) == 5, "rare", "usual"),
        urban_rural=np.where(np.arange(288) < 141, "urban", "rural"),
    )
    merged = sae.direct_estimates(records.drop(columns="fips"), id="county", value="y").attrs["notices"]
    assert "(id=state,county)" in str(merged)
    for key in ("fips", "state", "sex"):
        assert "merged" not in str(sae.direct_estimates(records, id=key, value="y").attrs["notices"])


def test_shapes_of_one_name_in_two_provinces_are_not_dissolved_in_silence(fit):
    table, shapes = keyed_as({"district": DISTRICT}, {"NAME_1": PROVINCE, "NAME_2": DISTRICT})
    assert (
        "'NAME_1' tells them apart: 'Baton' has 'East', 'West'"
        in fit(table[:-1], boundaries=shapes, id="district").said
    )
    parts = MAP.assign(code=[*MAP["code"][:-1], "01001"], OBJECTID=range(36), size=np.arange(36.0))
    assert "merged" not in fit(TABLE[:-1], boundaries=parts).said


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        (TABLE.assign(area=DISTRICT, province=PROVINCE), "id=province,area"),
        (pd.concat([TABLE.assign(year=year) for year in (2020, 2021)]), "time=year.*where=year=2021"),
        (pd.concat([TABLE.assign(measure=name) for name in ("poor", "rich")]), "where=measure=poor"),
    ],
)
def test_a_repeated_id_is_refused_with_its_own_remedy(table, remedy):
    with pytest.raises(sae.InputError, match=f"duplicate id.*{remedy}"):
        sae.fit(table, **BASIC)


def test_a_tract_number_that_lost_its_last_zero(fit):
    tracts = ["1", "1.01", "1.10", "11", "100.10", *map(str, range(200, 231))]
    as_clean(fit(TABLE.assign(area=list(map(float, tracts))), boundaries=MAP.assign(code=tracts)), tracts)
    assert ids.lookup(["1.1"], np.array(["1.10", "1.100"], dtype=object)).tolist() == [-1]
    assert ids.lookup(["1.1", "1.10"], np.array(["1.10"], dtype=object)).tolist() == [-1, 0]


def gal(start):
    rows = [np.flatnonzero(row) + start for row in made.queen(6)]
    lines = (f"{at} {len(near)}\n{' '.join(map(str, near))}\n" for at, near in enumerate(rows, start))
    return sae.File("list.gal", content=f"36\n{''.join(lines)}".encode())


def test_a_list_of_row_numbers_disagrees_with_the_shapes_until_it_is_read_by_row(fit, interface):
    files = {"data": TABLE.assign(area=SHUFFLED), "boundaries": MAP.assign(code=SHUFFLED), "neighbours": gal(1)}
    misread = fit(**files)
    assert "disagree with the shapes" in misread.said
    offers(misread, interface, "(neighbours_by=row)", "(--neighbours-by row)", "list gives”: Row numbers")
    as_clean(by_row := fit(**files, neighbours_by="row"), SHUFFLED)
    assert "disagree" not in by_row.said


def test_row_numbers_from_zero_and_without_a_map_and_lists_by_other_rules():
    with pytest.raises(sae.InputError, match="neighbours_by=row"):
        sae.fit(TABLE, neighbours=gal(0), **BASIC)
    found = sae.fit(TABLE.assign(area=SHUFFLED), neighbours=gal(0), neighbours_by="row", **BASIC).table
    np.testing.assert_allclose(found["estimate"][SHUFFLED - 1], CLEAN["estimate"], rtol=1e-5)
    for reach in (10, 35):
        pairs = pd.DataFrame(MAP["code"].to_numpy()[np.argwhere(made.distances(6) <= reach)], columns=["a", "b"])
        assert "neighbours-disagree" not in codes(sae.fit(TABLE, boundaries=MAP, neighbours=pairs, **BASIC))


NUTS = [f"XX{row}{column}" for row in range(1, 7) for column in range(1, 7)]


def all_levels():
    finest = MAP.assign(code=NUTS, depth=2)
    rows = finest.assign(code=finest["code"].str[:3], depth=1).dissolve("code", as_index=False)
    rows = rows.set_geometry(rows.buffer(-60))  # as if simplified on their own
    return pd.concat([finest, rows, finest.assign(code="XX", depth=0).dissolve("code", as_index=False)])


def test_parent_shapes_and_their_rows_are_left_out(fit):
    table = TABLE.assign(area=NUTS)
    with_parents = pd.concat([table, TABLE[:3].assign(area=["XX", "XX1", "XX2"])])
    for rows in (table, with_parents):
        as_clean(outcome := fit(rows, boundaries=all_levels()))
        assert "several levels" in outcome.said
    assert len(fit(with_parents, boundaries=all_levels(), mixed_levels="keep").table) == 43
    as_clean(filtered := fit(table, boundaries=all_levels(), where=["depth=2"]))
    assert "several levels" not in filtered.said


def test_a_survey_of_the_middle_level_keeps_that_level_with_its_unsampled_areas():
    table = TABLE[:5].assign(area=[f"XX{row}" for row in range(1, 6)])
    result = sae.fit(table, boundaries=all_levels(), **BASIC | {"covariates": [], "model": "fh"})
    assert result.table["area"].tolist() == [f"XX{row}" for row in range(1, 7)]


def test_state_and_nation_rows_with_and_without_boundaries(fit):
    def table(counties, larger):
        return pd.concat([TABLE.assign(area=counties), TABLE[: len(larger)].assign(area=larger)])

    patterned = table(FIPS, ["00000", "01000", "11000", "12000"])
    as_clean(fit(patterned, boundaries=MAP.assign(code=FIPS)))
    warned = fit(patterned)
    assert "of another level: '00000', '01000', '11000', '12000'" in warned.said
    as_clean(fit(patterned, mixed_levels="drop"), clean=PLAIN)
    stated = table([f"0500000US{code}" for code in FIPS], ["0100000US", "0400000US01"])
    as_clean(dropped := fit(stated), clean=PLAIN)
    assert "counted twice: '0400000US01', '0100000US'" in dropped.said


@pytest.mark.parametrize(
    ("small", "large"),
    [
        (FIPS, ["01", "11", "12", "US"]),
        ([code.lstrip("0") for code in FIPS], ["0", "1", "11", "12"]),
        (FIPS, ["11000"]),
        (NUTS, ["XX", *(f"XX{row}" for row in range(1, 7))]),
        ([f"{d} County, {p}" for p, d in zip(PROVINCE, DISTRICT, strict=True)], ["East", "West", "United States"]),
        ([f"{s}, {c}" for s, c in zip(STATE, COUNTY, strict=True)], ["1, 0", "11, 0"]),
        (["E06000001", "E07000008", "E08000003", "W06000001"], ["K04000001", "E92000001", "E12000001", "E10000003"]),
        (["2021A00033506", "2021A00033501", "2021A00032466"], ["2021A000011124", "2021A000235"]),
        ([str(number) for number in range(1200)], []),
        ([str(number) for number in range(1, 1000, 3)], []),
        ([str(number) for number in range(1000, 1064)], []),
        ([f"D{number}" for number in range(1, 100) if number % 7], []),
        (["02000", "11000", "01001", "01002", "03101", "03102"], []),
        (["Canada", "France", "Georgia", "United States", "Peru"], []),
        (["Alabama", "Alaska", "Georgia", "New Mexico", "Ohio"], ["United States"]),
        (["England", "Scotland", "Wales", "Northern Ireland"], []),
        (["Virginia", "West Virginia", "York", "Yorkton", "New York"], []),
        (["E12000001", "E12000002", "W92000004", "S92000003"], []),
    ],
)
def test_which_ids_are_of_a_higher_level(small, large):
    areas = [*small, *large]
    assert set(levels.stated_larger(areas) or levels.suspected_larger(areas)) == set(large)


def test_a_total_under_any_name_is_told_by_its_sample_size():
    table = pd.concat([TABLE, TABLE[:1].assign(area="Ruritania", n=TABLE["n"].sum())])
    assert "(drop=Ruritania)" in notice(sae.fit(table, n="n", **BASIC), "mixed-levels")


def test_web_mercator_gives_true_distances(fit):
    options = {"contiguity": "distance", "distance_km": 15}
    as_clean(fit(boundaries=MAP.to_crs(3857), **options))
    georgia = gpd.read_file(FOLDER / "georgia" / "georgia_counties.zip")
    true, stretched = (
        graph.within(Shapes(georgia.to_crs(crs).geometry.to_numpy(), pyproj.CRS(crs)).centroids(), 40, None)
        for crs in (4326, 3857)
    )
    assert (true != stretched).nnz == 0 < true.nnz


@pytest.mark.parametrize("crs", [3857, 3395, 4087, 6933, "ESRI:54009"])
def test_any_stretched_projection_is_measured_on_the_globe(crs):
    shapes = MAP.to_crs(crs)
    found = Shapes(shapes.geometry.to_numpy(), shapes.crs).centroids().distances()
    np.testing.assert_allclose(found, made.distances(6), rtol=0.005)


def across(west, wrap):
    cells = [
        shapely.box(west + x / 2, y / 2 - 18, west + x / 2 + 0.5, y / 2 - 17.5) for y in range(6) for x in range(6)
    ]
    return gpd.GeoDataFrame({"code": MAP["code"]}, geometry=[wrap(cell) for cell in cells], crs=4326)


def cut(cell):
    east = shapely.affinity.translate(cell & shapely.box(180, -90, 360, 90), -360)
    return shapely.union_all([part for part in (cell & shapely.box(0, -90, 180, 90), east) if part.area])


def uncut(cell):
    return shapely.transform(cell, lambda places: places - [360, 0] * (places[:, :1] > 180))


def test_areas_that_meet_at_180_degrees_are_neighbours(fit):
    as_clean(fit(boundaries=across(178.5, cut)))


@pytest.mark.parametrize(("west", "wrap", "crs"), [(178.7, cut, 4326), (178.7, uncut, 4326), (178.5, cut, 3857)])
def test_the_seam_however_it_is_drawn(west, wrap, crs):
    drawn = across(west, wrap).to_crs(crs)
    shapes = Shapes(drawn.geometry.to_numpy(), drawn.crs)
    np.testing.assert_array_equal(graph.contiguity(shapes, rook=False).toarray(), made.queen(6))
    np.testing.assert_array_equal(graph.contiguity(shapes, rook=True).toarray(), made.distances(6) == 10)
    elsewhere = Shapes(across(100, lambda cell: cell).geometry.to_numpy(), pyproj.CRS(4326))
    np.testing.assert_allclose(shapes.centroids().distances(), elsewhere.centroids().distances(), rtol=1e-4)


def test_points_get_distances_and_their_nearest_as_neighbours(fit):
    points = MAP.set_geometry(MAP.centroid)
    by_distance = sae.fit(TABLE, boundaries=MAP, model="exponential", **BASIC).table
    as_clean(fit(boundaries=points, model="exponential"), clean=by_distance)
    as_clean(nearest := fit(boundaries=points), clean=sae.fit(TABLE, boundaries=MAP, contiguity="knn", **BASIC).table)
    assert "5 nearest" in nearest.said


def test_parts_that_could_be_written_in_two_ways_are_not_matched():
    counties = np.array(["01001", "01003", "01005", "10001", "10003", "10005"], dtype=object)
    assert ids.lookup(["10, 1", "10, 3", "10, 5"], counties).tolist() == [-1, -1, -1]
    assert ids.lookup(["10, 001", "10, 003", "10, 005"], counties).tolist() == [3, 4, 5]


def test_a_geopackages_own_row_numbers_are_no_rival(tmp_path):
    MAP.assign(code=SHUFFLED).to_file(tmp_path / "m.gpkg")
    result = sae.fit(TABLE.assign(area=SHUFFLED), boundaries=tmp_path / "m.gpkg", **BASIC)
    np.testing.assert_allclose(result.table["estimate"][SHUFFLED - 1], CLEAN["estimate"], rtol=1e-5)


def test_coordinates_alone_give_a_dot_map():
    table = TABLE.assign(east=MAP.centroid.x / 1000, north=MAP.centroid.y / 1000)
    result = sae.fit(table, coords=["east", "north"], **BASIC)
    np.testing.assert_allclose(result.table["estimate"], PLAIN["estimate"])
    np.testing.assert_allclose(record_of(result).shapes.centroids().distances(), made.distances(6))
    assert "Atlas" in result.map().get_root().render()


def test_codes_that_match_while_the_names_beside_them_do_not(fit, interface):
    towns = np.array([*DISTRICT[:-1], "Zeton"])
    table, shapes = TABLE.assign(area=range(1, 37), town=towns), MAP.assign(code=SHUFFLED, NAME_2=towns + " District")
    outcome = fit(table, boundaries=shapes)
    assert "The ids join areas of different names" in outcome.said
    offers(outcome, interface, "(id=town)", "(--id town)", "(“Area id”: town)")
    assert "different names" not in fit(table.assign(area=SHUFFLED), boundaries=shapes).said


def test_two_swapped_codes_are_noticed_in_records_and_other_spellings_are_not():
    towns = np.array([*DISTRICT[:-1], "Zeton"])
    records = pd.DataFrame({"area": MAP["code"], "district_name": towns, "y": 0.5}).loc[np.repeat(range(36), 3)]

    def said(named):
        table = sae.direct_estimates(records, boundaries=MAP.assign(name=named), id="area", value="y")
        return " ".join(found.message for found in table.attrs["notices"])

    assert "different names, in 2 of the 36" in said(towns[[1, 0, *range(2, 36)]])
    assert "different names" not in said(["St Baton", "Betown", *towns[2:]])


def test_a_state_that_is_written_once_for_its_counties_is_refused_with_its_cause(fit):
    table = TABLE.assign(state=np.where(np.arange(36) % 12, "", PROVINCE), area=COUNTY)
    assert "as in merged cells, repeat it on every row" in fit(table, id="state,area").said
