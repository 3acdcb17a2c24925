"""Joining by id, and numbers that cannot be taken as they are."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import sae_core as sae
from tests import made
from tests.made import BASIC, codes, notice

TABLE, MAP = made.survey(6, rho=0.5), made.grid(6)
SAMPLED = TABLE.dropna().index
SPELLINGS = [str, lambda a: str(int(a)), lambda a: f"{int(a)}.0", int, float, "0500000US{}".format, " {} ".format]


def fit(table=TABLE, boundaries=MAP, **options):
    return sae.fit(table, boundaries=boundaries, **BASIC | options)


def changed(column, value, row=SAMPLED[0]):
    table = TABLE.astype({column: object})
    table.loc[row, column] = value
    return table


CLEAN = fit()


@pytest.mark.parametrize("spell", SPELLINGS)
def test_spellings_of_a_code_match_and_the_boundaries_wins(spell):
    result = fit(TABLE.assign(area=TABLE["area"].map(spell)))
    made.same(result, CLEAN)
    assert result.table["area"].tolist() == MAP["code"].tolist()


def test_names_match_despite_case_spacing_accents_and_unicode_form():
    names = [f"São João {chr(97 + at // 6)}{chr(97 + at % 6)}" for at in range(36)]
    ways = [
        str.upper,
        lambda n: n.replace(" ", "  "),
        lambda n: n.replace("ã", "a"),
        lambda n: unicodedata.normalize("NFD", n),
    ]
    result = fit(TABLE.assign(area=[ways[at % 4](name) for at, name in enumerate(names)]), made.grid(6, names))
    made.same(result, CLEAN)
    assert "36 ids" in notice(result, "id-spelling")


def test_a_name_that_could_be_two_areas_is_not_matched():
    names = ["Pará", "Para", *MAP["code"][2:]]
    with pytest.raises(sae.InputError, match=r"unmatched.*'PARA'"):
        fit(TABLE.assign(area=["PARA", *names[1:]]), made.grid(6, names))


def test_na_and_2a_stay_text():
    names = ["NA", "2A", "2E1", "N", *MAP["code"][4:]]
    table = fit(
        sae.File("t.csv", content=TABLE.assign(area=names).to_csv(index=False).encode()), made.grid(6, names)
    ).table
    np.testing.assert_allclose(table.set_index("area")["estimate"][names], CLEAN.table["estimate"], rtol=1e-6)


def test_ids_2_10_1_are_joined_by_id():
    names = [str(number) for number in range(1, 37)]
    result = fit(TABLE.assign(area=names).sort_values("area"), made.grid(6, names)[::-1])
    made.same(result, CLEAN)
    assert result.table["area"].tolist() == names


@given(st.integers(0, 10**6), st.sampled_from(SPELLINGS), st.sampled_from(["mml", "sfh", "car", "exponential", "rank"]))
def test_results_do_not_depend_on_order_or_spelling(seed, spell, model):
    options = (
        {"model": model, "mse": "bootstrap", "replicates": 20, "workers": 1}
        if model in ("rank", "sfh")
        else {"model": model}
    )
    table = TABLE.assign(area=TABLE["area"].map(spell)).sample(frac=1, random_state=seed)
    made.same(fit(table, MAP.sample(frac=1, random_state=seed + 1), **options), fit(**options), 1e-12)


@given(
    st.floats(-8, 8),
    st.floats(-8, 8),
    st.sampled_from(["fh", "mml", "sc", "car", "exponential", "common-weight", "rank"]),
)
def test_results_do_not_depend_on_units(power, covariate_power, model):
    unit = 10**power
    scaled = TABLE.assign(
        direct=TABLE["direct"] * unit, variance=TABLE["variance"] * unit**2, x=(TABLE["x"] + 100) * 10**covariate_power
    )
    found, plain = fit(scaled, model=model).table, fit(model=model).table
    np.testing.assert_allclose(found["estimate"] / unit, plain["estimate"], rtol=1e-6)
    np.testing.assert_allclose(found["mse"] / unit**2, plain["mse"], rtol=1e-4)


@pytest.mark.parametrize("size", [1e-8, 1e12])
def test_tiny_and_huge_variances_give_the_rescaled_result(size):
    result = fit(TABLE.assign(direct=TABLE["direct"] * size**0.5, variance=TABLE["variance"] * size))
    np.testing.assert_allclose(result.table["mse"] / size, CLEAN.table["mse"], rtol=1e-5)
    assert codes(result) == codes(CLEAN)


def test_an_area_with_no_polygon_stops_the_fit_until_it_is_matched_or_dropped():
    table = changed("area", "01O07", 6)
    with pytest.raises(sae.InputError, match=r"1 unmatched area.*'01O07' \(near '01007'\).*match.*drop"):
        fit(table)
    made.same(fit(table, match={"01O07": "01007"}), CLEAN)
    for options in ({"drop": ["01O07"]}, {"drop_unmatched": True}):
        assert "01O07" in str(fit(table, **options).notices)


def test_the_wrong_id_column_is_never_dropped_away():
    with pytest.raises(sae.InputError, match="No id matches at all"):
        fit(TABLE.assign(area="x" + TABLE["area"]), drop_unmatched=True)


def test_a_polygon_with_no_row_is_unsampled_or_no_data_and_still_a_neighbour():
    rows = TABLE.dropna()
    made.same(fit(rows.drop(columns="x"), MAP.assign(x=TABLE["x"])), CLEAN)
    result = fit(rows)
    np.testing.assert_allclose(result.table["estimate"], CLEAN.table["estimate"].where(TABLE["direct"].notna()))
    assert "no data" in notice(result, "no-covariates")


@pytest.mark.parametrize("twin", ["01001", "1001"])
def test_an_id_on_two_rows_is_named(twin):
    with pytest.raises(sae.InputError, match=r"duplicate id: '01001'.*rows 1, 2"):
        fit(changed("area", twin, 1))


def test_an_id_on_several_polygons_is_one_area():
    west, south, east, north = MAP.geometry[0].bounds
    halves = (
        MAP[:1]
        .loc[[0, 0]]
        .set_geometry(
            [shapely.box(west, south, east, south + 5e3), shapely.box(west, south + 5e3, east, north)], crs=MAP.crs
        )
    )
    result = fit(boundaries=pd.concat([halves, MAP[1:]]))
    made.same(result, CLEAN)
    assert "'01001'" in notice(result, "dissolved")


@pytest.mark.parametrize("variance", [0, 1e-26, np.nan])
def test_a_variance_of_zero_is_not_taken_as_exact(variance):
    table, row = changed("variance", variance), SAMPLED[0]
    result = fit(table)
    made.same(result, fit(changed("direct", np.nan)))
    assert TABLE["area"][row] in notice(result, "unknown-variance")
    assert not result.table["sampled"][row]
    others = TABLE.dropna()[1:]
    pooled = np.average(others["variance"] * others["n"], weights=others["n"] - 1) / TABLE["n"][row]
    made.same(fit(table, n="n"), fit(changed("variance", pooled)))


@pytest.mark.parametrize(
    "options", [{"model": "fh"}, {}, {"model": "exponential"}, {"mse": "bootstrap", "replicates": 30}]
)
def test_a_variance_of_zero_can_be_declared_exact(options):
    result = fit(changed("variance", 0), zero_variance="exact", **options)
    row = result.table.loc[SAMPLED[0]]
    assert result.converged
    assert row["estimate"] == pytest.approx(row["direct"], abs=1e-5)
    assert row["rmse"] < 1e-3


@pytest.mark.parametrize(
    ("column", "value", "options", "cause"),
    [
        ("variance", -1, {}, "negative variance"),
        ("direct", np.inf, {}, "infinite value"),
        ("x", "-Inf", {}, "infinite value"),
        ("direct", "12 approx", {}, "text among its numbers"),
        ("x", "unknown", {}, "text among its numbers"),
        ("direct", 0, {"transform": "log"}, "no log"),
        ("direct", 140, {"transform": "arcsine"}, "not a rate"),
    ],
)
def test_impossible_numbers_name_their_rows(column, value, options, cause):
    with pytest.raises(
        sae.InputError, match=rf"'{column}'.*{cause}.*row {SAMPLED[0] + 1}, area '{TABLE['area'][SAMPLED[0]]}'"
    ):
        fit(changed(column, value), **options)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLE.assign(z=3 * TABLE["x"] - 1), "collinear.*'z' follows exactly from 'x'"),
        (TABLE.assign(z=0.1), "'z' is constant"),
        (TABLE.assign(z="same"), "'z' is constant"),
        (
            TABLE.assign(z=np.where(TABLE["direct"].isna(), "moor", np.where(TABLE["x"] > 0, "town", "farm"))),
            "'moor' occurs only in unsampled",
        ),
        (TABLE.dropna()[:4].assign(z=[1, 5, 2, 2]), "Too few areas: 4 sampled areas for 3"),
    ],
)
def test_a_design_that_cannot_be_fitted_names_the_cause(table, cause):
    with pytest.raises(sae.InputError, match=cause):
        fit(table, covariates=["x", "z"])


def test_text_covariates_are_categories_whatever_their_case():
    kind = np.where(TABLE["n"] > 30, "N", "Y")
    varied = np.where(TABLE.index % 2, np.char.lower(kind), kind)
    result = fit(TABLE.assign(z=varied), covariates=["z"])
    assert list(result.coefficients.index) == ["intercept", "z[Y]"]
    made.same(result, fit(TABLE.assign(z=(kind == "Y") * 7), covariates=[], categorical=["z"]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"modle": "fh"}, "Did you mean 'model'"),
        ({"model": "best"}, "Use one of .*'fh'"),
        ({"level": 95}, "between 0 and 1"),
        ({"se": "x"}, "one of variance, se"),
        ({"covariates": ["Direct"]}, "cannot also be"),
        ({"method": "moment"}, "Use reml or ml"),
        ({"benchmark": 20}, "benchmark_weight"),
        ({"smooth_variance": "bayes"}, "Give n"),
        ({"boundaries": None, "model": "mml"}, "boundaries or a neighbour list"),
    ],
)
def test_impossible_options_name_the_remedy(options, cause):
    with pytest.raises(sae.InputError, match=cause):
        fit(**options)
