"""R's answers, within the tolerances that come with them."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from tests.needs import reference

GRAPES = {"id": "area", "direct": "direct", "variance": "variance", "covariates": ["surface", "workdays"]}
US_COVARIATES = ["bachelors", "household_has_broadband", "age_over_65"]


def answers(name):
    folder = reference(name)
    numbers = json.loads((folder / "expected.json").read_text()) if (folder / "expected.json").exists() else {}
    return folder, pd.read_csv(folder / "expected.csv", dtype={"area": str}).set_index("area"), numbers


def agrees(result, estimates, tolerance, mse=None, parameters=None):
    table = result.table.set_index("area").loc[estimates.index]
    assert result.converged
    assert (table["estimate"] - estimates).abs().max(skipna=False) < tolerance * estimates.std()
    if mse is not None:
        np.testing.assert_allclose(table["mse"], mse, rtol=tolerance)
    summary = result.summary()
    for name, value in (parameters or {}).items():
        found = list(summary[name].values()) if name.startswith("beta") else summary[name]
        np.testing.assert_allclose(found, value, rtol=tolerance)


@pytest.mark.parametrize("method", ["reml", "ml", "moment"])
def test_milk(method):
    folder, table, numbers = answers("milk")
    result = sae.fit(folder / "data.csv", id="area", direct="direct", se="se", covariates=["major"], method=method)
    agrees(result, table[f"estimate_{method}"], 1e-5, table[f"mse_{method}"], numbers[method])


@pytest.mark.parametrize("model", ["sfh", "mml"])
@pytest.mark.parametrize("method", ["reml", "ml"])
def test_grapes(model, method):
    folder, table, numbers = answers("grapes")
    result = sae.fit(folder / "data.csv", neighbours=folder / "neighbours.csv", model=model, method=method, **GRAPES)
    agrees(result, table[f"estimate_{method}"], 1e-4, table[f"mse_{method}"], numbers[method])


@pytest.mark.parametrize(("mse", "column"), [("bootstrap", "mse_boot"), ("bootstrap-corrected", "mse_boot_bc")])
def test_grapes_bootstrap(mse, column):
    folder, table, _ = answers("grapes")
    result = sae.fit(folder / "data.csv", neighbours=folder / "neighbours.csv", mse=mse, **GRAPES)
    assert (result.table.set_index("area")["mse"] / table[column]).mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("model", ["mml", "sfh", "fh"])
def test_grapes_unsampled_in_any_row_order(model):
    folder, table, numbers = answers("grapes_unsampled")
    shuffled = pd.read_csv(folder / "data.csv").sample(frac=1, random_state=1)
    result = sae.fit(shuffled, neighbours=reference("grapes") / "neighbours.csv", model=model, **GRAPES)
    agrees(result, table[f"estimate_{model}"], 1e-4, parameters=numbers[model])
    assert (~result.table["sampled"]).sum() == 70
    assert (result.table["mse"] > 0).all()


def test_exponential():
    folder, table, numbers = answers("exponential")
    options = GRAPES | {"covariates": ["z"], "coords": ["x_km", "y_km"], "model": "exponential"}
    agrees(sae.fit(folder / "data.csv", **options), table["estimate"], 1e-4, parameters=numbers["reml"])


INCOME = {"direct": "income", "variance": "income_variance"}
BENCHMARKED = INCOME | {"benchmark": 20000, "benchmark_weight": "pop_share"}


@pytest.mark.parametrize(
    ("column", "variance", "options"),
    [
        ("income", "income", INCOME),
        ("income_log", "income_log", INCOME | {"transform": "log"}),
        ("income_adjusted", "income_adjusted", INCOME | {"method": "adjusted"}),
        (
            "share_arcsine_naive",
            "share_arcsine",
            {"direct": "share", "n_eff": "n_eff", "transform": "arcsine", "back_transform": "naive"},
        ),
        ("income_ratio_20000", "income", BENCHMARKED),
        ("income_difference_20000", "income", BENCHMARKED | {"benchmark_method": "difference"}),
    ],
)
def test_austria(column, variance, options):
    folder, table, numbers = answers("austria")
    result, plain = (
        sae.fit(folder / "data.csv", id="area", covariates=["cash", "self_empl"], **options),
        column == "income",
    )
    agrees(result, table[column], 1e-5 if plain else 1e-3, table["income_mse"] if plain else None)
    assert result.parameters["sigma2_u"] == pytest.approx(numbers["sigma2_u"][variance], rel=1e-5 if plain else 1e-2)


def test_corn():
    folder, table, numbers = answers("corn")
    result = sae.fit_unit(
        folder / "units.csv",
        population=folder / "population.csv",
        id="area",
        value="corn_ha",
        covariates=["corn_px", "soy_px"],
    )
    agrees(result, table["estimate"], 1e-4, parameters=numbers["reml"])


def test_schools_direct():
    folder, table, _ = answers("schools")
    found = sae.direct_estimates(
        folder / "units.csv", id="area", value="api00", weight="weight", strata="stype"
    ).set_index("area")
    table = table.dropna(subset="direct")
    assert found["n"].to_dict() == table["n"].to_dict()
    np.testing.assert_allclose(found["direct"][table.index], table["direct"], rtol=1e-6)
    np.testing.assert_allclose(found["direct_se"][table.index], table["direct_se"].where(table["n"] > 1), rtol=1e-6)


def test_schools_ipf():
    folder, table, _ = answers("schools")
    result = sae.fit_ipf(
        folder / "units.csv", margins=folder / "margins.csv", id="area", value="api00", weight="weight"
    )
    agrees(result, table["ipf"].dropna(), 1e-6)
    assert result.table["estimate"].notna().all()


@pytest.mark.parametrize(("column", "unsampled"), [("unemployment_rate", 0), ("poverty", 1876)])
def test_us_counties_from_the_command_line(sae_command, tmp_path, column, unsampled):
    folder = reference("us_counties")
    columns = ["--id", "fips", "--direct", column, "--moe", f"{column}_moe", "--covariates", ",".join(US_COVARIATES)]
    code, out, err = sae_command(
        "fit", folder / "acs_2019.csv", *columns, "--boundaries", folder / "counties.zip", "--summary", "s.json"
    )
    table, summary = pd.read_csv(io.StringIO(out), dtype={"area": str}), json.loads((tmp_path / "s.json").read_text())
    assert (code, len(table), (~table["sampled"]).sum(), table["area"][0]) == (0, 3142, unsampled, "01001")
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
    assert "islands" in err
    if not unsampled:
        assert (summary["sigma2_u"], summary["rho"]) == pytest.approx((1.257, 0.817), rel=0.02)


def test_us_counties_prefer_a_spatial_model():
    folder, options = reference("us_counties"), {"direct": "unemployment_rate", "moe": "unemployment_rate_moe"}
    ranking = sae.cross_validate(
        folder / "acs_2019.csv",
        boundaries=folder / "counties.zip",
        id="fips",
        covariates=US_COVARIATES,
        models=["fh", "mml"],
        folds=4,
        **options,
    )
    assert ranking.attrs["winner"] == "mml"
    # The reference hid one random quarter, so its level is noisy; the ratio of the two models is not.
    spatial, plain = ranking["median_absolute_error"]
    assert spatial / plain == pytest.approx(0.89 / 1.25, rel=0.06)
