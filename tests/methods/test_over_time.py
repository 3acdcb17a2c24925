"""The area-level models over time, against R's answers and against the textbook's dense matrices."""

import json

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.result import record_of
from tests import made, made_over_time
from tests.made_over_time import OPTIONS, YEARS
from tests.needs import reference

PANEL = {"id": "area", "time": "time", "variance": "variance", "covariates": ["x1", "x2"]}
NAMES = {"sigma2_area": "sigma2_u", "rho_space": "rho", "sigma2_time": "sigma2_time", "rho_time": "rho_time"}


def agrees(result, known, tolerance):
    for theirs, ours in NAMES.items():
        if theirs in known:
            assert result.parameters[ours] == pytest.approx(known[theirs], rel=tolerance)
    np.testing.assert_allclose(result.coefficients["estimate"], known["beta"], rtol=tolerance)
    np.testing.assert_allclose(result.coefficients["se"], known["beta_se"], rtol=tolerance)
    assert result.loglik == pytest.approx(known["loglik"], abs=1e-4)


@pytest.mark.parametrize(
    ("case", "options"),
    [("ry", {"direct": "direct"}), ("ry_correlated", {"direct": "direct_correlated", "error_correlation": 0.4})],
)
def test_rao_yu_agrees_with_sae2(case, options):
    folder = reference("panel")
    result = sae.fit(folder / "data.csv", model="rao-yu", **PANEL, **options)
    agrees(result, json.loads((folder / "expected.json").read_text())[case], 1e-4)
    levels, changes = pd.read_csv(folder / "expected.csv"), pd.read_csv(folder / "expected_change.csv")
    np.testing.assert_allclose(result.table[["estimate", "mse"]], levels[[f"estimate_{case}", f"mse_{case}"]], 1e-4)
    change = result.change(5, 6).table
    np.testing.assert_allclose(change["estimate"], changes[f"change_{case}"], atol=1e-5)
    np.testing.assert_allclose(change["mse"], changes[f"mse_{case}"], 1e-4)


@pytest.mark.parametrize("prefix", ["", "spacetime_"])
@pytest.mark.parametrize(("case", "effects"), [("st", "ar1"), ("s", "iid")])
def test_st_agrees_with_sae(prefix, case, effects):
    folder, tolerance = reference("panel"), 1e-3 if prefix else 1e-4
    files = {"data": folder / f"{prefix}data.csv", "neighbours": folder / f"{prefix}neighbours.csv"}
    result = sae.fit(**files, model="st", direct="direct", time_effects=effects, **PANEL)
    agrees(result, json.loads((folder / f"{prefix}expected.json").read_text())[case], tolerance)
    known = pd.read_csv(folder / f"{prefix}expected.csv")
    np.testing.assert_allclose(result.table["estimate"], known[f"estimate_{case}"], 1e-4)
    np.testing.assert_allclose(result.table["mse"], known[f"g12_{case}"] + 2 * known[f"g3_{case}"], tolerance)
    if not prefix:
        assert (result.table["mse"] / known[f"mse_boot_{case}"]).mean() == pytest.approx(1, abs=0.05)


def dense(table, p, error_correlation):
    """The restricted likelihood, the estimates, and their errors' covariance: g1 + g2, then with 2·g3."""
    seen, lags = table["direct"].notna().to_numpy(), made_over_time.LAGS
    x, y = np.column_stack([np.ones(len(table)), table[["x", "fixed"]]]), table["direct"].to_numpy()[seen]
    errors = np.sqrt(table["variance"].to_numpy())
    noise = (np.outer(errors, errors) * np.kron(np.eye(25), error_correlation**lags))[np.ix_(seen, seen)]

    def prior(p):
        lasting = p["sigma2_u"] * np.kron(made.sar(made.queen(5), p.get("rho", 0)), np.ones((5, 5)))
        return lasting + p["sigma2_time"] * np.kron(np.eye(25), p["rho_time"] ** lags / (1 - p["rho_time"] ** 2))

    def total(p):
        return prior(p)[np.ix_(seen, seen)] + noise

    def gain(p):
        return prior(p)[:, seen] @ np.linalg.inv(total(p))

    def slope(function, name):
        return (function(p | {name: p[name] * 1.0001}) - function(p | {name: p[name] * 0.9999})) / 2e-4

    v, b, vi = total(p), gain(p), np.linalg.inv(total(p))
    q = np.linalg.inv(x[seen].T @ vi @ x[seen])
    projection, left = vi - vi @ x[seen] @ q @ x[seen].T @ vi, x - b @ x[seen]
    moved, gains = [projection @ slope(total, name) for name in p], [slope(gain, name) for name in p]
    spread = np.linalg.inv([[np.sum(one * other.T) / 2 for other in moved] for one in moved])
    g3 = sum(spread[j, k] * gains[j] @ v @ gains[k].T for j, k in np.ndindex(spread.shape))
    loglik = -(np.linalg.slogdet(v)[1] - np.linalg.slogdet(q)[1] + y @ projection @ y) / 2
    least = prior(p) - b @ v @ b.T + left @ q @ left.T
    return loglik, left @ q @ x[seen].T @ vi @ y + b @ y, least, least + 2 * g3


@pytest.mark.parametrize(("model", "correlation"), [("rao-yu", 0.0), ("rao-yu", 0.4), ("st", 0.0), ("st", 0.4)])
def test_with_cells_an_area_and_a_period_missing_the_fit_is_the_dense_one(model, correlation):
    table = made_over_time.survey(seed=2)  # no variance is estimated as 0
    table.loc[(table["area"] == "01007") | (table["year"] == 2020), ["direct", "variance"]] = np.nan
    shuffled = table.sample(frac=1, random_state=0)
    result = sae.fit(shuffled, boundaries=made.grid(5), model=model, error_correlation=correlation, **OPTIONS)
    p = result.parameters
    loglik, estimates, least, errors = dense(table, p, correlation)
    assert all(dense(table, p | {name: p[name] * by}, correlation)[0] < loglik for name in p for by in (0.995, 1.005))
    np.testing.assert_allclose(result.table["estimate"], estimates, rtol=1e-8)
    np.testing.assert_allclose(result.table["mse"], errors.diagonal(), rtol=1e-6)
    contrast, change = np.kron(np.eye(25), [0, -1, 0, 1, 0]), result.change(2016, 2019)
    np.testing.assert_allclose(change.table["mse"], (contrast @ errors @ contrast.T).diagonal(), rtol=1e-6)
    assert result.table["predicted"].tolist() == (table["year"] == 2020).tolist()
    assert "'2020'" in made.notice(result, "predicted-periods")
    for part, expected in ((change, contrast @ least @ contrast.T), (result.at(2020), least[4::5, 4::5])):
        spread = np.sqrt(expected.diagonal())
        drawn = np.corrcoef(record_of(part).joint_errors.astype(float))
        np.testing.assert_allclose(drawn, expected / np.outer(spread, spread), atol=0.1)


def test_shared_probes_give_nearly_the_exact_mse(monkeypatch):
    options = OPTIONS | {"boundaries": made.grid(12), "model": "st"}
    exact = sae.fit(table := made_over_time.survey(side=12), **options)
    monkeypatch.setattr("sae_core.methods.over_time.mse._PROBED_NUMBERS", 8 * len(table) * 6)  # 8 for 144 areas
    made.same(sae.fit(table, **options), exact, 0.01)


def test_the_bootstrap_is_near_the_formula():
    options = OPTIONS | {"model": "rao-yu", "workers": 1}
    table = made_over_time.survey(side=6)
    formula, resampled = sae.fit(table, **options), sae.fit(table, mse="bootstrap", replicates=60, **options)
    for ours, theirs in ((resampled, formula), (resampled.change(2015, 2020), formula.change(2015, 2020))):
        assert (ours.table["mse"] / theirs.table["mse"]).mean() == pytest.approx(1, abs=0.1)


def test_a_movement_that_all_areas_share_is_reported_unless_it_is_a_covariate():
    table = made_over_time.survey()
    assert "common-movement" not in made.codes(sae.fit(table, model="rao-yu", **OPTIONS))
    table["direct"] += 2 * (table["year"] == YEARS[2])
    assert "common-movement" in made.codes(sae.fit(table, model="rao-yu", **OPTIONS))
    assert "common-movement" not in made.codes(sae.fit(table, model="rao-yu", categorical="year", **OPTIONS))


def test_two_periods_are_fitted_without_a_correlation():
    result = sae.fit(made_over_time.survey().query("year < 2017"), model="rao-yu", **OPTIONS)
    assert "two-periods" in made.codes(result)
    assert result.converged and "rho_time" not in result.parameters
