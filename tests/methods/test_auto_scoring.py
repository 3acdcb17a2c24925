"""The search for a large fit's mode, against differences of the evidence and against a general optimiser."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit

from sae_core.methods.auto.effects import NoEffects, Shared, Smooth
from sae_core.methods.auto.likelihoods import Binomial
from sae_core.methods.auto.over_time import Lasting, walk
from sae_core.methods.auto.propagation import Model, Sites, Tails, propagate
from sae_core.methods.auto.scoring import scored_mode, slopes_and_information


def lattice(side):
    line = sparse.eye_array(side, k=1) + sparse.eye_array(side, k=-1)
    return sparse.csr_array(sparse.kronsum(line, line))


def rates_under(effects, size):
    random = np.random.default_rng(0)
    trend = np.tile(walk(np.arange(4.0)), (25, 1)) if isinstance(effects, Lasting) else np.empty((size, 0))
    design, sampled = np.column_stack([np.ones(size), random.normal(size=size), trend]), random.random(size) < 0.9
    shared = effects.given(np.full(len(effects.names), 0.4), np.zeros(size)).draw(random, 1)[:, 0]
    people = random.integers(5, 80, size)
    rate = random.binomial(people, expit(0.3 * design.sum(axis=1) + shared + 0.2 * random.standard_t(4, size))) / people
    count = len(effects.names) + bool(trend.size) + 1

    def beta_prior(parameters):
        return np.diag(np.append([0.04, 0.04], np.repeat(parameters, trend.shape[1]) ** -2))

    likelihood, added = Binomial(rate, people.astype(float)).of(sampled), random.uniform(0, 0.01, size)
    return Model(likelihood, sampled, design, 0.0, beta_prior, effects, Tails.student(), added, np.ones(count))


@pytest.mark.parametrize(
    ("effects", "size"),
    [
        (NoEffects(), 50),
        (Smooth(lattice(7)), 49),
        (Lasting.over(Smooth(lattice(5)), np.arange(4.0), 25), 100),
        (Shared.by(Lasting.over(Smooth(lattice(5)), np.arange(2.0), 25), np.arange(120) ** 2 % 97 % 50, 50), 120),
    ],
)
def test_the_slopes_are_those_of_the_evidence(effects, size):
    model = replace(rates_under(effects, size), tails=Tails(np.ones(1), np.ones(1)))
    parameters = np.linspace(0.2, 0.5, len(model.prior_means))

    def state_at(ratios):
        return propagate(model, parameters * np.sqrt(ratios), Sites.first(model, parameters), 1e-9)

    differences = [
        (state_at(1 + move).log_evidence - state_at(1 - move).log_evidence) / 2e-4
        for move in 1e-4 * np.eye(len(parameters))
    ]
    np.testing.assert_allclose(slopes_and_information(model, state_at(1))[0], differences, rtol=1e-3, atol=1e-4)


def test_from_near_and_far_it_ends_within_a_fifth_of_a_standard_deviation_of_the_mode():
    model = replace(rates_under(Smooth(lattice(24)), 24**2), tails=Tails(np.ones(1), np.ones(1)))
    sites = Sites.first(model, np.full(2, 0.3))

    def loss(logs):
        return np.exp(logs).sum() - logs.sum() - propagate(model, np.exp(logs), sites, 1e-3).log_evidence

    least = minimize(loss, np.log([0.3, 0.3]), method="Nelder-Mead", options={"xatol": 0.01, "fatol": 1e-3}).fun
    for start in (0.02, 0.3, 2.0):
        assert loss(np.log(scored_mode(model, np.full(2, start)).parameters)) - least < 0.2**2 / 2
