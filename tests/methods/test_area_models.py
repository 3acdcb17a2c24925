"""The sparse fits against plain dense formulas."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import sae_core as sae
from sae_core.assess.judging.concerns import concerns
from sae_core.methods.area import mse as mse_terms
from sae_core.result import record_of
from tests import made
from tests.made import BASIC, codes

SIDE = 12  # more areas than one dense block holds
LINKS, MAP, TABLE = made.queen(SIDE), made.grid(SIDE), made.survey(SIDE, rho=0.7)
PRIORS = {
    "mml": (lambda s, rho: s * made.sar(LINKS, rho), "rho", (-0.99, 0.99)),
    "car": (lambda s, share: s * made.car(LINKS, share), "rho", (0, 0.99)),
    "exponential": (lambda s, km: s * np.exp(-made.distances(SIDE) / km), "range_km", (1, 500)),
}


def fit(table=TABLE, **options):
    return sae.fit(table, boundaries=MAP, **BASIC | options)


@pytest.mark.parametrize("method", ["reml", "ml", "adjusted"])
@pytest.mark.parametrize("model", PRIORS)
def test_parameters_estimates_and_scores(model, method):
    prior, name, bounds = PRIORS[model]
    dense, result = made.Dense(TABLE, prior), fit(model=model, method=method)
    delta = dense.maximum(method, [1, 0.5 if name == "rho" else 10], [(1e-3, 50), bounds])
    assert (result.parameters["sigma2_u"], result.parameters[name]) == pytest.approx(delta, rel=1e-4)
    np.testing.assert_allclose(result.table["estimate"], dense.predict(delta)[0], rtol=1e-6)
    np.testing.assert_allclose(result.coefficients["se"], np.sqrt(dense.pieces(delta)[3].diagonal()), rtol=1e-4)
    loglik = dense.loglik(delta, "ml")
    assert (result.aic, result.bic) == pytest.approx((8 - 2 * loglik, 4 * np.log(dense.s.sum()) - 2 * loglik))


@pytest.mark.parametrize(
    ("model", "rho"), [("mml", 0.7), ("mml", -0.8), ("mml", 0.985), ("car", 0.7), ("car", 0.5), ("exponential", 0.7)]
)
def test_analytic_mse_in_and_out_of_sample(model, rho):
    table, (prior, name, _) = made.survey(SIDE, rho=rho), PRIORS[model]
    result = fit(table, model=model)
    assert "mse-simplified" not in codes(result)
    expected = made.Dense(table, prior).mse((result.parameters["sigma2_u"], result.parameters[name]))
    np.testing.assert_allclose(result.table["mse"], expected, rtol=1e-4)


def test_a_very_large_fit_says_that_it_leaves_out_the_small_terms(monkeypatch):
    monkeypatch.setattr(mse_terms, "SECOND_ORDER_AREAS", 50)
    result = fit()
    assert "first-order-mse" in codes(result)
    np.testing.assert_allclose(
        result.table["mse"], made.Dense(TABLE, PRIORS["mml"][0]).predict(result.parameters.values())[1]
    )


def test_sfh_predicts_unsampled_areas_from_the_regression_alone():
    result, sampled = fit(model="sfh"), TABLE["direct"].notna().to_numpy()
    within, delta = LINKS[np.ix_(sampled, sampled)], list(result.parameters.values())
    dense = made.Dense(TABLE[sampled], lambda s, rho: s * made.sar(within, rho))
    np.testing.assert_allclose(result.table["mse"][sampled], dense.mse(delta), rtol=1e-4)
    x = np.column_stack([np.ones(len(TABLE)), TABLE["x"]])[~sampled]
    np.testing.assert_allclose(result.table["estimate"][~sampled], x @ result.coefficients["estimate"])
    expected = delta[0] * made.sar(within, delta[1]).diagonal().mean() + np.diag(x @ dense.pieces(delta)[3] @ x.T)
    np.testing.assert_allclose(result.table["mse"][~sampled], expected, rtol=1e-8)


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_saei_chambers_equals_the_literal_iteration(method):
    table, links = made.survey(7, rho=0.8), made.queen(7)
    w, y = (1 / table["variance"]).fillna(0).to_numpy(), table["direct"].fillna(0).to_numpy()
    both, weights = np.column_stack([np.ones(49), table["x"], np.eye(49)]), links / links.sum(axis=1, keepdims=True)
    sigma2, rho = 1.0, 0.0
    for _ in range(150):
        a = np.eye(49) - rho * weights
        equations = both.T @ (w[:, None] * both)
        equations[2:, 2:] += a.T @ a / sigma2
        solution = np.linalg.solve(equations, both.T @ (w * y))
        u, t = solution[2:], np.linalg.inv(equations)[2:, 2:] if method == "reml" else np.linalg.inv(equations[2:, 2:])
        sigma2 = (u @ a.T @ a @ u + np.trace(a.T @ a @ t)) / 49

        def loss(r, u=u, sigma2=sigma2):
            return np.sum((u - r * weights @ u) ** 2) / (2 * sigma2) - np.linalg.slogdet(np.eye(49) - r * weights)[1]

        rho = optimize.minimize_scalar(loss, bounds=(-0.99, 0.99), options={"xatol": 1e-9}).x
    result = sae.fit(table, boundaries=made.grid(7), model="sc", method=method, **BASIC)
    assert result.converged
    assert list(result.parameters.values()) == pytest.approx([sigma2, rho], rel=1e-4)
    np.testing.assert_allclose(result.table["estimate"], both @ solution, rtol=1e-5)


@pytest.mark.parametrize("model", ["fh", "sfh", "sc", "mml", "car", "exponential"])
def test_a_variance_of_zero_is_reported_apart_from_convergence(model):
    flat = TABLE.assign(direct=20 + 2 * TABLE["x"] + 0.01 * (TABLE["direct"] - TABLE["truth"]))
    result = fit(flat, model=model)
    assert (result.converged, result.parameters["sigma2_u"]) == (True, 0)
    assert "zero-variance" in codes(result)
    assert (result.table["mse"] > 0).all()


def test_adjusted_keeps_the_variance_above_zero():
    flat = TABLE.assign(direct=20 + 2 * TABLE["x"] + 0.5 * (TABLE["direct"] - TABLE["truth"]))
    assert (
        fit(flat, model="fh").parameters["sigma2_u"]
        == 0
        < fit(flat, model="fh", method="adjusted").parameters["sigma2_u"]
    )


def test_rho_at_its_bound_is_reported():
    checkered = TABLE.assign(direct=TABLE["direct"] - TABLE["truth"] + 3 * (np.arange(SIDE**2) % 2))
    result = fit(checkered)
    assert result.converged
    assert "at-bound" in codes(result)
    assert result.parameters["rho"] == pytest.approx(-0.999)


def test_a_fit_that_runs_out_of_rounds_says_so(monkeypatch):
    monkeypatch.setattr("sae_core.ground.optimise._MOST_ROUNDS", 1)
    result = fit()
    assert not result.converged
    assert "not-converged" in codes(result)


def test_a_fixed_range_is_kept():
    result = fit(model="exponential", range_km=30)
    dense = made.Dense(TABLE, PRIORS["exponential"][0])
    sigma2 = dense.maximum("reml", [1, 30], [(1e-3, 50), (30, 30)])[0]
    assert result.parameters == pytest.approx({"sigma2_u": sigma2, "range_km": 30}, rel=1e-4)


RATES = TABLE.assign(direct=TABLE["direct"] - 12, variance=TABLE["variance"] * 2)
SCALES = {
    "log": (np.log, np.exp, lambda p: p),
    "logit": (lambda p: special.logit(p / 100), lambda t: 100 * special.expit(t), lambda p: p * (100 - p) / 100),
    "arcsine": (
        lambda p: np.arcsin(np.sqrt(p / 100)),
        lambda t: 100 * np.sin(np.clip(t, 0, np.pi / 2)) ** 2,
        lambda p: 2 * np.sqrt(p * (100 - p)),
    ),
}


@pytest.mark.parametrize("transform", SCALES)
def test_a_transform_is_a_plain_fit_on_the_working_scale(transform):
    forward, back, slope = SCALES[transform]
    working = fit(
        RATES.assign(direct=forward(RATES["direct"]), variance=RATES["variance"] / slope(RATES["direct"]) ** 2)
    ).table
    naive, corrected = (fit(RATES, transform=transform, back_transform=kind).table for kind in ("naive", "corrected"))
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(naive[column], back(working[column]), rtol=1e-8)
    for at in (0, int(working["mse"].idxmax())):
        law = stats.norm(working["estimate"][at], working["rmse"][at])
        mean, square = (
            integrate.quad(lambda t, k=k, law=law: back(t) ** k * law.pdf(t), *law.interval(1 - 1e-14))[0]
            for k in (1, 2)
        )
        assert (corrected["estimate"][at], corrected["mse"][at]) == pytest.approx((mean, square - mean**2), rel=1e-5)


def test_rates_of_zero_take_their_size_from_a_pooled_design_effect():
    p = np.where(np.arange(len(TABLE)) < 6, 0, (TABLE["truth"] - 10) / 100)
    table = TABLE.assign(direct=p, variance=2 * p * (1 - p) / TABLE["n"], n_eff=TABLE["n"] / 2)
    result = fit(table, n="n", transform="arcsine")
    made.same(result, fit(table, variance=None, n_eff="n_eff", transform="arcsine"))
    assert "design effect of 2" in made.notice(result, "extreme-rates")
    assert result.table["sampled"].all()
    assert result.table["lower"].min() >= 0


def test_margins_of_error_and_standard_errors_give_the_variances_result():
    table = TABLE.assign(se=np.sqrt(TABLE["variance"]), moe=np.sqrt(TABLE["variance"]) * stats.norm.ppf(0.975))
    made.same(fit(table, variance=None, se="se"), fit())
    made.same(fit(table, variance=None, moe="moe", moe_level=0.95), fit())


def test_smoothing_follows_each_formula():
    rows = TABLE.dropna()
    n, raw = rows["n"].to_numpy(), rows["variance"].to_numpy()
    expected = {
        "gvf": np.exp(np.polyval(np.polyfit(np.log(n), np.log(raw), 1), np.log(n))),
        "bayes": raw * (n + 1) / (n + 2),
        "bootstrap": raw * (n - 1) / n,
    }
    for method, variances in expected.items():
        result = fit(n="n", smooth_variance=method)
        np.testing.assert_allclose(result.details["variances"]["used"], variances)
        made.same(result, fit(TABLE.assign(variance=pd.Series(variances, rows.index))))


def test_distribution_smoothing_reaches_its_fixed_point():
    result, rows = fit(n="n", smooth_variance="distribution"), TABLE.dropna()
    used = pd.Series(result.details["variances"]["used"].to_numpy(), rows.index)
    estimate, error = made.Dense(TABLE.assign(variance=used), PRIORS["mml"][0]).predict(result.parameters.values())
    squared = ((TABLE["direct"] - estimate) ** 2 + error).dropna()
    np.testing.assert_allclose(used, ((rows["n"] - 1) * rows["variance"] + squared) / rows["n"], rtol=1e-4)


@pytest.mark.parametrize("method", ["ratio", "difference"])
def test_regional_benchmarks_are_met(method):
    table = TABLE.assign(region=np.arange(len(TABLE)) // 48, target=lambda t: 19.5 + t["region"] / 2)
    options = {
        "benchmark_region": "region",
        "benchmark_column": "target",
        "benchmark_weight": "n",
        "benchmark_method": method,
    }
    found, plain = fit(table, replicates=100, **options).table, fit().table
    means = (found["estimate"] * table["n"]).groupby(table["region"]).sum() / table["n"].groupby(table["region"]).sum()
    np.testing.assert_allclose(means, [19.5, 20, 20.5])
    moves = found["estimate"] / plain["estimate"] if method == "ratio" else found["estimate"] - plain["estimate"]
    assert moves.groupby(table["region"]).std().max() < 1e-12
    noisy = fit(table, replicates=100, benchmark_se=2, **options).table
    assert (noisy["mse"] - found["mse"]).mean() == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("transform", ["none", "log", "arcsine"])
def test_a_higher_benchmark_makes_no_estimate_look_more_reliable(transform):
    options = {"model": "fh", "transform": transform, "benchmark_weight": "n", "replicates": 100}
    mean = np.average(TABLE["truth"], weights=TABLE["n"])
    near, far = fit(benchmark=mean, **options), fit(benchmark=1.1 * mean, **options)
    np.testing.assert_allclose(far.table["cv"], near.table["cv"])
    np.testing.assert_allclose(far.table[["lower", "upper"]], 1.1 * near.table[["lower", "upper"]])
    assert ("benchmark-far" in codes(near), "benchmark-far" in codes(far)) == (False, True)
    assert "moved far to meet a benchmark" in " ".join(concerns(record_of(far)))


def test_selection_keeps_the_real_covariates_and_stepwise_drops_a_stand_in():
    random = np.random.default_rng(3)
    a, b, noise, blur = random.normal(size=(4, len(TABLE)))
    table = TABLE.assign(
        a=a, b=b, noise=noise, blend=a + b + 0.6 * blur, direct=TABLE["direct"] - 2 * TABLE["x"] + 3 * (a + b)
    )
    options = {"covariates": ["noise", "blend", "a", "b"], "model": "fh", "criterion": "bic"}
    forward, stepwise = (fit(table, select=way, **options) for way in ("forward", "stepwise"))
    assert list(forward.coefficients.index) == ["intercept", "blend", "a", "b"]
    assert list(stepwise.coefficients.index) == ["intercept", "a", "b"]
    assert stepwise.details["selection"]["bic"].iloc[-1] == pytest.approx(
        fit(table, covariates=["a", "b"], model="fh", method="ml").bic
    )
    rows = table.dropna()
    explained = np.corrcoef(
        rows["blend"],
        np.c_[rows[["a", "b"]], np.ones(len(rows))]
        @ np.linalg.lstsq(np.c_[rows[["a", "b"]], np.ones(len(rows))], rows["blend"])[0],
    )[0, 1]
    assert forward.details["vif"]["vif"][0] == pytest.approx(1 / (1 - explained**2))


def test_a_result_is_frozen_and_shows_itself():
    result = fit()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.model = "fh"
    table = result.table
    table["estimate"] = 0
    assert result.table["estimate"].min() > 10
    assert list(table.columns[:11]) == [
        "area",
        "sampled",
        "direct",
        "direct_se",
        "estimate",
        "mse",
        "rmse",
        "cv",
        "lower",
        "upper",
        "ci_width",
    ]
    assert "rho = " in repr(result)
    assert "<iframe" in result._repr_html_()
