"""What is kept of the posterior of η."""

from dataclasses import dataclass, replace

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.methods.auto.averaging import Posterior, Tick, averaged, find_mode
from sae_core.methods.auto.effects import Effects, Shared, Smooth
from sae_core.methods.auto.marginals import Marginals, averaged_moments, left_out_scores, marginals, moments
from sae_core.methods.auto.over_time import Lasting, period_covariance
from sae_core.methods.auto.propagation import FINE, Field, Model, Sites, State, propagate


@dataclass(frozen=True)
class Summary:
    marginals: Marginals
    beta: Floats
    beta_covariance: Floats
    variances: Floats  # one for each of the model's parameters
    field: Field  # at the mode
    sites: Sites
    share: Floats  # of η's variance that comes through f, and so is shared with other areas
    together: Floats  # rows × errors from outside the model that rows share: each one's correlation with η
    scores: Floats  # each figure's distance from what the others predict; NaN where there is none
    own_weight: Floats  # to first order, on the area's own figure
    neighbour_share: Floats | None  # of the weight that is left
    period_covariance: Floats | None
    converged: bool


def _with_heavy_tails(effects: Effects, mode: State) -> Effects:
    if isinstance(effects, Shared):
        return replace(effects, inner=_with_heavy_tails(effects.inner, mode))
    assert isinstance(effects, Lasting)
    return effects.with_heavy_tails(mode.parameters, mode.field, mode.sites)


def infer(model: Model, start: Floats, tick: Tick = None) -> Posterior:
    mode, curvature, settled = find_mode(model, start, tick)
    if isinstance(model.effects, Lasting | Shared):
        for _ in range(2):
            model = replace(model, effects=_with_heavy_tails(model.effects, mode))
            mode = propagate(model, mode.parameters, mode.sites, FINE, tick)
    return averaged(model, mode, curvature, settled and mode.converged, tick)


def _between_periods(posterior: Posterior) -> Floats:
    total, means = 0.0, []
    for weight, state in zip(posterior.weights, posterior.states, strict=True):
        covariance = period_covariance(state.field)
        mean, variance, share = (part.reshape(len(covariance), -1) for part in moments(posterior.model, state))
        gain = np.sqrt(share * variance / np.einsum("dtt->dt", covariance))
        alone = ((1 - share) * variance)[:, None] * np.eye(mean.shape[1])
        total = total + weight * (covariance * gain[:, None] * gain[:, :, None] + alone)
        means.append(mean)
    gaps = np.array(means) - np.tensordot(posterior.weights, means, 1)
    return total + np.einsum("k,kds,kdt->dst", posterior.weights, gaps, gaps)


def _neighbour_share(posterior: Posterior) -> Floats:
    effects, precision = posterior.mode.field.effects, posterior.mode.sites.precision
    itself = precision * effects.variances()
    return np.clip((effects.solve(precision[:, None])[:, 0] - itself) / np.maximum(1 - itself, 1e-9), 0, 1)


def summarise(posterior: Posterior) -> Summary:
    model, weights, states = posterior.model, posterior.weights, posterior.states
    at, over_time = model.sampled, isinstance(model.effects, Lasting)
    betas = np.array([state.field.beta for state in states])
    beta = weights @ betas
    covariance = np.tensordot(weights, [state.field.beta_covariance for state in states], 1)
    variances = weights @ np.array([state.parameters for state in states]) ** 2
    variances[-1] *= model.tails.shares @ model.tails.variances
    mean, variance = averaged_moments(posterior)
    own, scores = np.zeros(len(at)), np.full(len(at), np.nan)
    own[at], scores[at] = model.likelihood.slopes(mean[at])[1] * variance[at], left_out_scores(posterior)
    return Summary(
        marginals(posterior),
        beta,
        covariance + ((betas - beta).T * weights) @ (betas - beta),
        variances,
        posterior.mode.field,
        posterior.mode.sites,
        moments(model, posterior.mode)[2],
        np.zeros((len(at), 0)),
        scores,
        own,
        _neighbour_share(posterior) if isinstance(model.effects, Smooth) else None,
        _between_periods(posterior) if over_time else None,
        posterior.converged,
    )
