"""A small map's replicates, by dense algebra: at one shape, one eigendecomposition serves every σ² and every replicate.

With w½·C·w½ = U·diag(λ)·Uᵀ over the sampled areas, the rotated data Uᵀw½y are independent, with variances 1 + σ²λ.
"""

import numpy as np
from scipy import linalg
from scipy.special import comb

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.optimise import Optimum
from sae_core.methods.area.covariances.graph_covariance import GraphCovariance
from sae_core.methods.area.model import Model

_MOST_AREAS, _MOST_COEFFICIENTS = 320, 30  # beyond them the sparse factor is quicker
_WIDEST_PRECISIONS = 1e4  # largest over median; beyond it the small eigenvalues drown in rounding
_SPACING, _STENCIL = 0.1, 10  # of the shapes between which the criterion is interpolated, to about 1e-8
_AT_A_TIME = 32  # points, whose blocks then fit in the cache


def suits(model: Model) -> bool:
    areas, coefficients = model.design.shape
    return (
        isinstance(model.covariance, GraphCovariance)
        and model.by_likelihood
        and areas <= _MOST_AREAS
        and coefficients <= _MOST_COEFFICIENTS
        and model.w.max() < _WIDEST_PRECISIONS * np.median(model.w[model.w > 0])
    )


class Spectrum:
    def __init__(self, model: Model, t: float) -> None:
        self.model, self.sampled = model, np.flatnonzero(model.w)
        root_w = np.sqrt(model.w[self.sampled])[:, None]
        self.root = model.covariance.correlate(model.covariance.natural(t), np.eye(len(model.w)))
        scaled = root_w * self.root[self.sampled]
        self.values, vectors = linalg.eigh(scaled @ scaled.T, driver="evd", check_finite=False)
        self.basis = root_w * vectors
        self.design = self.rotate(model.design)

    def rotate(self, block: Floats) -> Floats:
        return self.basis.T @ block[self.sampled]

    def _regress(self, sigma2: Floats, rotated: Floats) -> tuple[Floats, Floats, Floats]:
        """For each σ²: the rotated data's precisions, β's covariance, and each replicate's XᵀV⁻¹y."""
        precision = 1 / (1 + sigma2[:, None] * self.values)
        weighed = precision[:, None, :] * self.design.T
        return precision, np.linalg.inv(weighed @ self.design), weighed @ rotated

    def criteria(self, sigma2: Floats, responses: Floats) -> Floats:
        """σ² × replicates."""
        rotated = self.rotate(responses)
        precision, covariance, scores = self._regress(sigma2, rotated)
        squares = precision @ rotated**2 - (scores * (covariance @ scores)).sum(axis=1)
        logdet, information = -np.log(precision).sum(axis=1), -np.linalg.slogdet(covariance)[1]
        return self.model.likelihood(
            sigma2[:, None], logdet[:, None] + squares, information[:, None], self.model.method
        )

    def predictions(self, sigma2: Floats, weights: Floats, responses: Floats) -> tuple[Floats, Floats]:
        """The BLUPs, summed over σ² with ``weights`` (σ² × replicates); and g1 + g2 at each σ²."""
        rotated, design = self.rotate(responses), self.model.design
        precision, covariance, scores = self._regress(sigma2, rotated)
        gain, cross = sigma2[:, None] * precision, self.root @ self.rotate(self.root).T
        unexplained = design - cross @ (gain[:, :, None] * self.design)
        beta = covariance @ scores * weights[:, None, :]
        total = cross @ (rotated * (gain.T @ weights)) + np.tensordot(unexplained, beta, ((0, 2), (0, 1)))
        g1 = sigma2[:, None] * np.maximum((self.root**2).sum(axis=1) - gain @ (cross**2).T, 0)
        return total, g1 + (unexplained @ covariance * unexplained).sum(axis=2)


class Spectra(dict[float, Spectrum]):
    """By shape, each made when it is first asked for."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __missing__(self, t: float) -> Spectrum:
        return self.setdefault(t, Spectrum(self.model, t))


class Ladder:
    """Spectra at evenly spaced shapes, between which the criterion of every replicate is known at any point."""

    def __init__(self, model: Model, responses: Floats) -> None:
        self.model, self.responses = model, responses
        low, high = model.covariance.bounds
        self.shapes = np.linspace(low, high, max(int(np.ceil((high - low) / _SPACING)), _STENCIL) + 1)
        rungs = (Spectrum(model, t) for t in self.shapes)
        self.values, self.designs, self.rotated = (
            np.array(part) for part in zip(*((s.values, s.design.T, s.rotate(responses).T) for s in rungs), strict=True)
        )

    def _stencil(self, t: Floats) -> tuple[Ints, Floats]:
        """The nearest rungs, and their weights in Lagrange's polynomial."""
        place, steps = (t - self.shapes[0]) / (self.shapes[1] - self.shapes[0]), np.arange(_STENCIL)
        rungs = np.clip(place.astype(int) + 1 - _STENCIL // 2, 0, len(self.shapes) - _STENCIL)[:, None] + steps
        apart = place[:, None] - rungs
        weights = (-1.0) ** steps * comb(_STENCIL - 1, steps) / np.where(apart == 0, 1e-100, apart)
        return rungs, weights / weights.sum(axis=1, keepdims=True)

    def _criteria(self, sigma2: Floats, rungs: Ints, which: Ints) -> Floats:
        spread = 1 + sigma2[:, :, None] * self.values[rungs]
        both = np.concatenate([self.designs[rungs], self.rotated[rungs, which[:, None], None]], axis=2)
        products = both / spread[:, :, None, :] @ both.swapaxes(2, 3)
        products[..., -1, -1] += 1  # so that it has a factor even when a replicate is fitted perfectly
        pivots = np.linalg.cholesky(products).diagonal(axis1=2, axis2=3) ** 2
        deviance = np.log(spread).sum(axis=2) + pivots[..., -1] - 1
        return self.model.likelihood(sigma2, deviance, np.log(pivots[..., :-1]).sum(axis=2), self.model.method)

    def evaluate(self, points: Floats, which: Ints) -> Floats:
        sigma2, (rungs, weights) = self.model.sigma2s(points)[:, None], self._stencil(points[:, 1])
        parts = (slice(at, at + _AT_A_TIME) for at in range(0, len(points), _AT_A_TIME))
        criteria = np.concatenate([self._criteria(sigma2[part], rungs[part], which[part]) for part in parts])
        return (criteria * weights).sum(axis=1, keepdims=True)

    def estimate(self) -> Optimum:
        """``Model.estimate`` for all the replicates together."""
        starts = np.array([self.model.starts(response) for response in self.responses.T])
        everyone = np.arange(len(starts))
        best = np.hstack([self.evaluate(points, everyone) for points in starts.swapaxes(0, 1)]).argmax(axis=1)
        return self.model.solve(self.evaluate, starts[everyone, best], *self.model.bounds)
