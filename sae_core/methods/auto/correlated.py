"""`auto` over time when an area's sampling errors are correlated between periods.

The likelihood then has no product form. Each figure is replaced by its normal working value on the link's scale, about
the posterior itself, and those are given the errors' correlation. The standard deviations stay at their mode.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from sae_core.ground.array_types import Floats
from sae_core.ground.scale import Scale
from sae_core.methods.auto.averaging import Tick
from sae_core.methods.auto.marginals import Marginals, moments
from sae_core.methods.auto.over_time import Lasting, period_covariance, projection
from sae_core.methods.auto.propagation import COARSE, Field, Model, Sites, propagate
from sae_core.methods.auto.summary import Summary

_SEARCHES, _MOST_ROUNDS = 2, 50
_SETTLED = 0.01  # standard deviations


def _working_sites(model: Model, mean: Floats, variance: Floats, correlation: Floats) -> Sites:
    """From the score and the information, each averaged over η ~ N(mean, variance)."""
    at, likelihood = model.sampled, model.likelihood
    nodes, shares = np.polynomial.hermite_e.hermegauss(5)
    eta, shares = mean[at] + np.sqrt(variance[at]) * nodes[:, None], shares / shares.sum()
    information = shares @ replace(likelihood, y=Scale(likelihood.link).inverse(eta)).slopes(eta)[1]
    root, working = np.zeros((2, len(at)))
    root[at] = np.sqrt(information)
    working[at] = mean[at] - model.offset + shares @ likelihood.slopes(eta)[0] / information
    root, seen = root.reshape(-1, len(correlation)), at.reshape(-1, len(correlation))
    inverse = np.linalg.inv(np.where(seen[:, None] & seen[:, :, None], correlation, np.eye(len(correlation))))
    precision = inverse * root[:, None] * root[:, :, None]
    return Sites(precision, (precision @ working.reshape(*root.shape, 1)).ravel())


def _field(model: Model, parameters: Floats, sites: Sites) -> Field:
    """v is one of the effects here, so its scale comes before those of the design's columns too."""
    return Field(model, np.insert(parameters, len(model.effects.names) - 1, parameters[-1]), sites)


def _mode(model: Model, start: Floats, sites: Sites, tick: Tick) -> tuple[Floats, bool]:
    def loss(logs: Floats) -> float:
        if tick:
            tick()
        prior = logs.sum() - (np.exp(logs) / model.prior_means).sum()
        return at_start - _field(model, np.exp(logs), sites).log_normaliser - prior

    at_start = _field(model, start, sites).log_normaliser
    limits = [(np.log(mean) - 12, np.log(mean) + 3) for mean in model.prior_means]
    found = minimize(loss, np.log(start), method="SLSQP", bounds=limits, options={"ftol": 0.01, "eps": 1e-4})
    return np.exp(found.x), bool(found.success)


def _settle(
    model: Model, parameters: Floats, mean: Floats, variance: Floats, correlation: Floats
) -> tuple[Field, Sites, bool]:
    for _ in range(_MOST_ROUNDS):
        sites = _working_sites(model, mean, variance, correlation)
        field = _field(model, parameters, sites)
        step, variance = model.offset + field.mean - mean, field.variance
        if np.max(step**2 / variance) < _SETTLED**2:
            return field, sites, True
        mean = mean + np.clip(0.8 * step, -1, 1)
    return field, sites, False


def summarise_correlated(model: Model, parameters: Floats, correlation: Floats, tick: Tick = None) -> Summary:
    mean, variance, _ = moments(model, propagate(model, parameters, Sites.first(model, parameters), COARSE, tick))
    assert isinstance(model.effects, Lasting)
    effects = replace(model.effects, names=(*model.effects.names, "u"), noise=model.added_variance)
    model, sites = replace(model, effects=effects), _working_sites(model, mean, variance, correlation)
    for _ in range(_SEARCHES):
        parameters, found = _mode(model, parameters, sites, tick)
        field, sites, settled = _settle(model, parameters, mean, variance, correlation)
        mean, variance = model.offset + field.mean, field.variance
    for _ in range(2):
        effects = effects.with_heavy_tails(parameters, field, sites)
        field, sites, settled = _settle(replace(model, effects=effects), parameters, mean, variance, correlation)
        mean, variance = model.offset + field.mean, field.variance
    pull, information = projection(field, sites)
    covariance, known = period_covariance(field), np.einsum("dtt->dt", information).ravel()
    return Summary(
        Marginals.normal(mean, variance),
        field.beta,
        field.beta_covariance,
        parameters**2,
        field,
        sites,
        np.ones(len(mean)),
        np.zeros((len(mean), 0)),
        pull.ravel() / np.sqrt(np.where(known > 0, known, np.nan)),
        np.einsum("dst,dts->ds", covariance, sites.precision).ravel(),
        None,
        covariance,
        found and settled,
    )
