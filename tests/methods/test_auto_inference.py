"""The inference behind `auto` and `method=bayes`, against samplers and against dense formulas."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.special import expit

import sae_core as sae
from sae_core.methods.auto.correlated import summarise_correlated
from sae_core.methods.auto.effects import NoEffects, Smooth
from sae_core.methods.auto.likelihoods import Binomial, Gamma, Normal, Poisson
from sae_core.methods.auto.marginals import marginals, moments
from sae_core.methods.auto.over_time import Lasting, period_covariance, walk
from sae_core.methods.auto.propagation import Model, Sites, Tails, Tilted, propagate
from sae_core.methods.auto.summary import infer
from tests import made
from tests.needs import reference

NORMAL_TAILS = Tails(np.ones(1), np.ones(1))


def model_of(likelihood, sampled, design, effects, tails=NORMAL_TAILS, beta_precision=1e-6, prior_mean=np.inf):
    def beta_prior(parameters):
        return beta_precision * np.eye(design.shape[1])

    means = np.full(len(effects.names) + 1, prior_mean)
    return Model(likelihood, sampled, design, 0.0, beta_prior, effects, tails, np.zeros(len(sampled)), means)


def test_bayes_agrees_with_the_exact_posterior_of_milk():
    folder = reference("bayes")
    expected, exact = pd.read_csv(folder / "expected.csv"), json.loads((folder / "expected.json").read_text())
    result = sae.fit(folder / "data.csv", id="area", direct="direct", se="se", covariates=["major"], method="bayes")
    table = result.table.set_index("area").loc[expected["area"].astype(str)]
    for ours, theirs in {"estimate": "mean", "rmse": "sd", "lower": "lower", "upper": "upper"}.items():
        np.testing.assert_allclose(table[ours], expected[theirs], rtol=1e-4)
    np.testing.assert_allclose(result.coefficients["se"], exact["milk"]["exact"]["beta_sd"], rtol=1e-4)
    assert result.parameters["sigma2_u"] == pytest.approx(exact["milk"]["exact"]["sigma2_mean"], rel=1e-4)


def test_with_normal_effects_and_flat_priors_it_agrees_with_jags():
    folder = reference("bayes")
    data, jags = (pd.read_csv(folder / f"binomial_{name}.csv") for name in ("data", "expected"))
    sampled = (data["n"] > 0).to_numpy() & data["successes"].notna().to_numpy()
    design = np.column_stack([np.ones(len(data)), pd.get_dummies(data["period"], drop_first=True, dtype=float)])
    counts = Binomial((data["successes"] / data["n"]).to_numpy(), data["n"].to_numpy(float)).of(sampled)
    found = marginals(infer(model_of(counts, sampled, design, NoEffects()), np.ones(1)))
    mean = (expit(found.eta) * found.mass).sum(axis=1)
    spread = np.sqrt(((expit(found.eta) - mean[:, None]) ** 2 * found.mass).sum(axis=1))
    lower, upper = expit(found.quantiles(np.array([-1.959964, 1.959964]))).T
    for name, ours in {"mean": mean, "sd": spread, "lower": lower, "upper": upper}.items():
        assert ((ours - jags[f"jags_{name}"]).abs() < 4 * jags[f"jags_mcse_{name}"]).all()


@pytest.mark.parametrize(
    ("likelihood", "density"),
    [
        (Binomial(np.array([0.0]), np.array([9.0])), lambda eta: stats.binom.pmf(0, 9, expit(eta))),
        (Gamma(np.array([4.0]), np.array([3.0])), lambda eta: stats.gamma.pdf(4, 3, scale=np.exp(eta) / 3)),
        (Poisson(np.array([2.5]), np.array([8.0])), lambda eta: stats.poisson.pmf(20, 8 * np.maximum(eta, 0) ** 2)),
    ],
)
def test_the_quadrature_agrees_with_a_fine_grid(likelihood, density):
    tails, eta = Tails.student(), np.linspace(-15, 15, 30_001)
    model = model_of(likelihood, np.ones(1, bool), np.ones((1, 1)), NoEffects(), tails)
    tilted = Tilted(model, np.array([0.5]), np.array([0.1]), model.own_variances(np.array([0.3])))
    mass = density(eta) * (tails.shares @ stats.norm.pdf(eta, 0.5, np.sqrt(0.1 + 0.09 * tails.variances[:, None])))
    assert tilted.first.sum() == pytest.approx(np.average(eta - 0.5, weights=mass), rel=2e-3)
    assert tilted.second.sum() == pytest.approx(np.average((eta - 0.5) ** 2, weights=mass), rel=2e-3)


def test_the_mixture_is_students_t():
    tails, x = Tails.student(), np.linspace(0, 8, 17)
    beyond = tails.shares @ stats.norm.sf(x / np.sqrt(tails.variances[:, None]))
    np.testing.assert_allclose(beyond, stats.t.sf(x, 4), rtol=0.15)


def smooth_covariance(side):
    links = made.queen(side)
    raw = np.linalg.inv(np.diag(links.sum(axis=1)) - 0.99 * links)
    return raw / stats.gmean(raw.diagonal())


def dense_posterior(prior, noise, y, seen):
    gain = prior[:, seen] @ np.linalg.inv((prior + noise)[np.ix_(seen, seen)])
    return gain @ y[seen], prior - gain @ prior[seen]


def test_with_normal_figures_and_effects_it_is_the_dense_posterior():
    table = made.survey(6)
    y, psi, seen = table["direct"].to_numpy() - 20, table["variance"].to_numpy(), table["direct"].notna().to_numpy()
    design = np.column_stack([np.ones(36), table["x"]])
    make = partial(model_of, Normal(y, 1 / psi).of(seen), seen, design, beta_precision=0.01)
    model = make(Smooth(sparse.csr_array(made.queen(6))))
    evidence = []
    for spatial, own in ((0.8, 0.5), (0.3, 1.1)):
        parameters = np.array([spatial, own])
        state = propagate(model, parameters, Sites.first(model, parameters), 1e-9)
        prior = 100 * design @ design.T + spatial**2 * smooth_covariance(6) + own**2 * np.eye(36)
        mean, covariance = dense_posterior(prior, np.diag(psi), y, seen)
        np.testing.assert_allclose(moments(model, state)[:2], [mean, covariance.diagonal()], rtol=1e-6)
        marginal = stats.multivariate_normal(cov=(prior + np.diag(psi))[np.ix_(seen, seen)])
        evidence.append(state.log_evidence - marginal.logpdf(y[seen]))
    assert evidence[0] == pytest.approx(evidence[1], abs=1e-6)


class Panel:
    """16 areas in the years 0, 1, 2 and 5, with a fifth of the cells missing."""

    random, steps = np.random.default_rng(3), np.array([0.0, 1, 2, 5])
    y = np.repeat(random.normal(size=16), 4) + random.normal(size=64)
    psi, seen = random.uniform(0.3, 1, 64), random.random(64) > 0.2
    design = np.column_stack([np.ones(64), random.normal(size=64)])
    effects = Lasting.over(Smooth(sparse.csr_array(made.queen(4))), steps, 16)
    model = model_of(Normal(y, 1 / psi).of(seen), seen, design, effects, beta_precision=0.01, prior_mean=1.0)

    @classmethod
    def prior(cls, spatial, level, slope, drift):
        times, centring = cls.steps / 5, np.eye(4) - 1 / 4
        own = (
            level**2
            + centring @ (slope**2 * np.outer(times, times) + drift**2 * np.minimum.outer(times, times)) @ centring
        )
        lasting = spatial**2 * np.kron(smooth_covariance(4), np.ones((4, 4)))
        return 100 * cls.design @ cls.design.T + lasting + np.kron(np.eye(16), own)


def test_over_time_it_is_the_dense_posterior():
    parameters = np.array([0.7, 0.5, 0.9, 0.6, 0.4])
    state = propagate(Panel.model, parameters, Sites.first(Panel.model, parameters), 1e-9)
    mean, covariance = dense_posterior(Panel.prior(*parameters[:4]), np.diag(Panel.psi + 0.16), Panel.y, Panel.seen)
    np.testing.assert_allclose(state.field.mean, mean, rtol=1e-6)
    blocks = np.einsum("dsdt->dst", covariance.reshape(16, 4, 16, 4))
    np.testing.assert_allclose(period_covariance(state.field), blocks, rtol=1e-6)
    draws = state.field.draw(np.random.default_rng(0), 20_000)
    np.testing.assert_allclose(np.cov(draws), covariance, atol=0.04 * covariance.max())


def test_with_correlated_errors_it_is_the_dense_posterior(monkeypatch):
    monkeypatch.setattr(Lasting, "with_heavy_tails", lambda self, *_: self)
    trend = np.tile(walk(Panel.steps), (16, 1))
    design, correlation = np.hstack([Panel.design, trend]), 0.6 ** abs(Panel.steps[:, None] - Panel.steps)
    model = Model(
        Normal(Panel.y, 1 / Panel.psi).of(Panel.seen),
        Panel.seen,
        design,
        0.0,
        lambda trend: np.diag([0.01, 0.01, *[trend[0] ** -2] * 3]),
        Panel.effects,
        NORMAL_TAILS,
        np.zeros(64),
        np.ones(6),
    )
    found = summarise_correlated(model, np.full(6, 0.5), correlation)
    noise = np.sqrt(np.outer(Panel.psi, Panel.psi)) * np.kron(np.eye(16), correlation)

    def prior(sizes):
        common = sizes[4] ** 2 * trend @ trend.T
        return Panel.prior(*sizes[:4]) + common + sizes[5] ** 2 * np.eye(64)

    def log_posterior(sizes):
        marginal = stats.multivariate_normal(cov=(prior(sizes) + noise)[np.ix_(Panel.seen, Panel.seen)])
        return marginal.logpdf(Panel.y[Panel.seen]) + (np.log(sizes) - sizes).sum()

    sizes = np.sqrt(found.variances)
    mean, covariance = dense_posterior(prior(sizes), noise, Panel.y, Panel.seen)
    np.testing.assert_allclose([found.field.mean, found.field.variance], [mean, covariance.diagonal()], rtol=1e-6)
    moves = np.exp(0.4 * np.vstack([np.eye(6), -np.eye(6)]))
    assert all(log_posterior(sizes * move) < log_posterior(sizes) for move in moves)
