"""Each area's posterior of η, as probabilities on a grid of its own."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from sae_core.ground.array_types import Floats
from sae_core.ground.quantiles import interpolate_rows
from sae_core.methods.auto.averaging import Posterior
from sae_core.methods.auto.propagation import Model, State, batches

_STEPS = np.linspace(-3.6, 3.6, 97)
_GRID, _WIDTHS = 0.7 * np.sinh(_STEPS), np.cosh(_STEPS)  # fine at the centre, and out to 13 standard deviations


@dataclass(frozen=True)
class Marginals:
    eta: Floats  # areas × points
    mass: Floats  # each row sums to 1

    @classmethod
    def normal(cls, mean: Floats, variance: Floats) -> "Marginals":
        mass = np.exp(-(_GRID**2) / 2) * _WIDTHS
        return cls(mean[:, None] + np.sqrt(variance)[:, None] * _GRID, np.tile(mass / mass.sum(), (len(mean), 1)))

    def quantiles(self, scores: Floats) -> Floats:
        """Of η, at these normal scores."""
        found = np.empty((len(self.eta), len(scores)))
        for at in batches(len(found), len(scores)):
            middle = np.cumsum(self.mass[at, 1:] + self.mass[at, :-1], axis=1)
            below = np.clip(middle / middle[:, -1:], 1e-15, 1 - 1e-15)
            found[at] = interpolate_rows(scores[None], ndtri(below), self.eta[at, 1:])
        return found


def moments(model: Model, state: State) -> tuple[Floats, Floats, Floats]:
    """The mean and variance of η, and its squared correlation with f."""
    at, tilted = model.sampled, state.tilted
    mean, covariance, of_f = state.centre.copy(), state.cavity.copy(), state.cavity.copy()
    variance = state.cavity + model.tails.shares @ model.own_variances(state.parameters)
    gap = tilted.first.sum(axis=0)
    mean[at] += gap
    variance[at] = np.maximum(tilted.second.sum(axis=0) - gap**2, 1e-12 * variance[at])
    covariance[at] *= (tilted.second / tilted.total).sum(axis=0) - gap * tilted.pull
    of_f[at] *= 1 + of_f[at] * (tilted.widening.sum(axis=0) - tilted.pull**2)
    return mean, variance, np.minimum(covariance**2 / np.maximum(variance * of_f, 1e-300), 1)


def averaged_moments(posterior: Posterior) -> tuple[Floats, Floats]:
    means, variances, _ = np.array([moments(posterior.model, state) for state in posterior.states]).swapaxes(0, 1)
    mean = posterior.weights @ means
    return mean, posterior.weights @ (variances + (means - mean) ** 2)


def marginals(posterior: Posterior) -> Marginals:
    model, (mean, variance) = posterior.model, averaged_moments(posterior)
    eta = mean[:, None] + np.sqrt(variance)[:, None] * _GRID
    fit, mass, rows = np.zeros_like(eta), np.zeros_like(eta), np.flatnonzero(model.sampled)
    for at in batches(len(rows), len(_GRID)):
        fit[rows[at]] = model.likelihood.of(at).log(eta[rows[at]].T).T
    for weight, state in zip(posterior.weights, posterior.states, strict=True):
        totals, evidence = state.cavity + model.own_variances(state.parameters), np.zeros(len(eta))
        evidence[rows], heights = state.tilted.log_evidence, weight * model.tails.shares[:, None] / np.sqrt(totals)
        for at in batches(len(eta), len(_GRID)):
            base, squares = fit[at] - evidence[at, None], (eta[at] - state.centre[at, None]) ** 2 / 2
            for total, height in zip(totals[:, at, None], heights[:, at, None], strict=True):
                mass[at] += np.exp(np.maximum(base - squares / total, -300)) * height
    mass *= _WIDTHS
    mass /= mass.sum(axis=1, keepdims=True)
    return Marginals(eta, mass)


def left_out_scores(posterior: Posterior) -> Floats:
    """How far each sampled figure lies from what the other areas predict, as a normal score."""
    model, (rough, noise) = posterior.model, posterior.model.rough
    below, extreme = np.zeros(len(rough)), model.likelihood.extreme
    for weight, state in zip(posterior.weights, posterior.states, strict=True):
        scores = (rough - state.centre[model.sampled]) / np.sqrt(state.tilted.total + noise)
        # No normal curve stands in for a 0, which is usual where the answer is rare. It gets half of its own chance.
        half = np.exp(np.minimum(state.tilted.log_evidence, 0)) / 2
        at_the_end = np.where(model.likelihood.y > 0, 1 - half, half)
        below += weight * np.where(extreme, at_the_end, model.tails.shares @ ndtr(scores))
    return ndtri(np.clip(below, 1e-15, 1 - 1e-15))
