"""The law of the difference between two values, each given by its quantiles and joined by a normal copula."""

import numpy as np
from scipy.special import ndtr, ndtri

from sae_core.ground.array_types import Floats
from sae_core.ground.quantiles import Law

_POINTS = 987  # a Fibonacci number, for which the lattice below is most even
# The difference depends mostly on one direction, which gets an even grid; the other gets a lattice.
_ALONG = np.linspace(-4.6, 4.6, _POINTS)
_ACROSS = ndtri(((np.arange(_POINTS) - _POINTS // 2) * 610 / _POINTS + 0.5) % 1)
_MASS = np.exp(-(_ALONG**2) / 2) / np.exp(-(_ALONG**2) / 2).sum()


def difference(before: Law, after: Law, correlation: Floats) -> Law:
    """After less before. Its mean and variance agree with theirs; it is NaN where either is."""
    scores, spreads = before.scores, np.sqrt([before.variance, after.variance])
    quantiles, shared = np.full(before.quantiles.shape, np.nan), np.zeros(len(correlation))
    apart = np.sqrt(1 - correlation**2)
    angle = np.arctan2(spreads[1] * apart, spreads[1] * correlation - spreads[0])
    for area in np.flatnonzero(np.isfinite(angle)).tolist():
        cos, sin = np.cos(angle[area]), np.sin(angle[area])
        first = cos * _ALONG - sin * _ACROSS
        second = correlation[area] * first + apart[area] * (sin * _ALONG + cos * _ACROSS)
        values = np.array(
            [np.interp(first, scores, before.quantiles[area]), np.interp(second, scores, after.quantiles[area])]
        )
        change = values[1] - values[0]
        order = np.argsort(change)
        quantiles[area] = np.interp(ndtr(scores), np.cumsum(_MASS[order]) - _MASS[order] / 2, change[order])
        values -= (values @ _MASS)[:, None]
        products = (values * _MASS) @ values.T
        shared[area] = products[0, 1] / max(np.sqrt(products[0, 0] * products[1, 1]), 1e-300)
    variance = before.variance + after.variance - 2 * shared * spreads[0] * spreads[1]
    return Law(after.mean - before.mean, np.maximum(variance, 0), scores, quantiles)
