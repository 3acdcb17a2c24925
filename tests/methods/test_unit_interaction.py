"""The unit-level model's area × period effect, against lme4 and against a matrix with a row for every record."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.result import record_of
from tests import made
from tests.needs import run_r

TIMES = np.array([1, 2, 3, 5, 6, 7])
LAGS = abs(TIMES[:, None] - TIMES)
OPTIONS = {"id": "area", "value": "y", "time": "time", "covariates": ["x"]}


def moving(rho, spread=0.9, seed=3):
    """Records whose areas move on their own."""
    records, population = made.panel()
    own = spread * np.random.default_rng(seed).normal(size=(16, 6)) @ np.linalg.cholesky(rho**LAGS).T
    records["y"] += own[records["area"].astype(int) - 1001, np.searchsorted(TIMES, records["time"])]
    return records, population


def cell_of(table):
    return np.eye(96)[(table["area"].astype(int) - 1001) * 6 + np.searchsorted(TIMES, table["time"])]


def cells_covariance(p):
    rho = p.get("rho_area_time", 0)
    areas = made.sar(made.queen(4), p["rho"]) if "rho" in p else np.eye(16)
    return (
        p["sigma2_u"] * np.kron(areas, np.ones((6, 6)))
        + p.get("sigma2_t", 0) * np.kron(np.ones((16, 16)), np.eye(6))
        + p["sigma2_area_time"] * np.kron(np.eye(16), rho**LAGS / (1 - rho**2))
    )


def dense(records, population, p, per_period=False):
    """The restricted likelihood, the estimates, and their errors' covariance without and with G3."""

    def design(table):
        x = np.column_stack([np.ones(len(table)), table["x"] - 50])
        period = np.eye(6)[np.searchsorted(TIMES, table["time"])]
        return (period[:, :, None] * x[:, None]).reshape(len(x), -1) if per_period else x

    z, x, y, people = (
        cell_of(records),
        design(records),
        records["y"].to_numpy(),
        cell_of(population).T * population["N"].to_numpy(),
    )
    size = people.sum(axis=1)
    share, left_x = 1 - z.sum(axis=0) / size, (people @ design(population) - z.T @ x) / size[:, None]

    def total(p):
        return z @ cells_covariance(p) @ z.T + p["sigma2_e"] * np.eye(len(y))

    def gain(p):
        return share[:, None] * cells_covariance(p) @ z.T @ np.linalg.inv(total(p))

    def slope(function, name):
        return (function(p | {name: p[name] * 1.0001}) - function(p | {name: p[name] * 0.9999})) / 2e-4

    v, b, g = total(p), gain(p), cells_covariance(p) * np.outer(share, share)
    vi = np.linalg.inv(v)
    q = np.linalg.inv(x.T @ vi @ x)
    projection, left = vi - vi @ x @ q @ x.T @ vi, left_x - b @ x
    loglik = -(np.linalg.slogdet(2 * np.pi * v)[1] + y @ projection @ y - np.linalg.slogdet(2 * np.pi * q)[1]) / 2
    errors = g - b @ v @ b.T + left @ q @ left.T + np.diag(p["sigma2_e"] * share / size)
    free = [name for name in p if p[name]]
    moved, gains = [projection @ slope(total, name) for name in free], [slope(gain, name) for name in free]
    spread = np.linalg.inv([[np.sum(one * other.T) / 2 for other in moved] for one in moved])
    g3 = sum(spread[k, j] * gains[k] @ v @ gains[j].T for k, j in np.ndindex(spread.shape))
    return loglik, z.T @ y / size + left @ q @ x.T @ vi @ y + b @ y, errors, errors + 2 * g3


@pytest.mark.parametrize(
    "options",
    [{}, {"area_effects": "sar"}, {"slopes": "per-period"}, {"interaction": "ar1"}],
    ids=lambda options: "-".join(options.values()),
)
def test_the_interaction_agrees_with_dense_gls(options):
    data = moving(0.6 if "interaction" in options else 0.0)
    result = sae.fit_unit(data[0], population=data[1], boundaries=made.grid(4), **OPTIONS | options)
    assert result.parameters["sigma2_area_time"] > 0.2
    assert "common-trend" not in made.codes(result.change(1, 7))
    loglik, estimates, least, full = dense(*data, result.parameters, "slopes" in options)
    assert result.loglik == pytest.approx(loglik, abs=1e-6)
    np.testing.assert_allclose(result.table["estimate"], estimates, rtol=1e-6)
    contrast = np.kron(np.eye(16), [0, -1, 0, 0, 1, 0])
    for table, rows in ((result.table, np.eye(96)), (result.change(2, 6).table, contrast)):
        assert (table["mse"] >= (rows @ least @ rows.T).diagonal() - 1e-9).all()
        # G3 leaves out the covariance between the interaction's variance and the others.
        np.testing.assert_allclose(table["mse"], (rows @ full @ rows.T).diagonal(), rtol=0.05)
    last = full[5::6, 5::6] / np.sqrt(np.outer(full.diagonal()[5::6], full.diagonal()[5::6]))
    np.testing.assert_allclose(np.corrcoef(record_of(result.at()).joint_errors.astype(float)), last, atol=0.1)


def test_the_interaction_agrees_with_lme4(tmp_path):
    records, population = moving(0.0)
    records.to_csv(tmp_path / "r.csv", index=False)
    control = "lmerControl('bobyqa', optCtrl = list(rhoend = 1e-10))"
    model = f"lmer(y ~ x + (1 | area:time) + (1 | area) + (1 | time), read.csv('r.csv'), TRUE, {control}, weights = w)"
    expected = run_r("lme4", f"m <- {model}; cat(as.data.frame(VarCorr(m))$vcov, fixef(m), logLik(m))", tmp_path)
    result = sae.fit_unit(records, population=population, weight="w", **OPTIONS)
    variances = [result.parameters[name] for name in ("sigma2_area_time", "sigma2_u", "sigma2_t", "sigma2_e")]
    assert [*variances, *result.coefficients["estimate"], result.loglik] == pytest.approx(expected, rel=1e-5)


def test_movements_that_carry_over_are_found_and_survive_a_project(tmp_path):
    records, population = made.panel()
    records["y"] += np.random.default_rng(0).normal(0, 0.6, 16)[records["area"].astype(int) - 1001] * records["time"]
    result = sae.fit_unit(records, population=population, **OPTIONS)
    assert result.parameters["rho_area_time"] > 0.7
    assert "own-trends" in made.codes(sae.fit_unit(records, population=population, interaction="iid", **OPTIONS))
    project = sae.Project()
    project.add("trends", result)
    project.save(tmp_path / "p.sae")
    reopened = sae.Project.open(tmp_path / "p.sae").results["trends"]
    pd.testing.assert_frame_equal(reopened.change(1, 7).table, result.change(1, 7).table)
    pd.testing.assert_series_equal(reopened.change(1, 7).probability_worst(3), result.change(1, 7).probability_worst(3))


def test_a_fit_with_one_trend_for_all_says_so():
    records, population = moving(0.0)
    assert "common-trend" in made.codes(sae.fit_unit(records, population=population, interaction="none", **OPTIONS))
    single = records.drop_duplicates(["area", "time"])
    result = sae.fit_unit(single, population=population, **OPTIONS)
    assert "several different records" in made.notice(result, "no-interaction")
    assert "common-trend" in made.codes(result)
    with pytest.raises(sae.InputError, match="interaction=none"):
        sae.fit_unit(single, population=population, interaction="iid", **OPTIONS)
    alone = sae.fit_unit(records, population=population, **OPTIONS | {"time": None})
    assert not {"common-trend", "no-interaction"} & set(made.codes(alone))
