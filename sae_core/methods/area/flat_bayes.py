"""The Fay–Herriot model with flat priors on β and σ. Its posterior is a mixture of normals over a grid in σ."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from sae_core.ground.array_types import Floats
from sae_core.ground.quantiles import Law, interpolate_rows, scores_for
from sae_core.ground.record import normal_quantile
from sae_core.ground.scale import Scale
from sae_core.methods.area.covariances.covariance import System
from sae_core.methods.area.mixed import MixedFit
from sae_core.methods.area.model import predict, regress

_NEGLIGIBLE = 20.0  # in log weight
_NODES, _FEW_NODES, _FEW_FROM = 80, 16, 2000  # with many areas, σ's posterior is all but normal


@dataclass(frozen=True)
class FlatPosterior:
    fit: MixedFit  # by REML, whose likelihood is σ's posterior density

    def _system(self, sigma: float) -> System:
        return self.fit.model.covariance.system(sigma**2, 0.0, self.fit.model.w)

    def _log_weights(self, u: Floats) -> tuple[Floats, Floats]:
        """σ = a·sinh(u) is even at 0, where the midpoint rule then loses nothing, and logarithmic in the tail."""
        model = self.fit.model
        sigmas = np.sqrt(self.fit.system.sigma2 + model.offset) / 2 * np.sinh(u)
        logs = [model.criterion(self._system(sigma), self.fit.response[:, None], "reml")[0] for sigma in sigmas]
        return sigmas, np.array(logs) + np.log(np.cosh(u))

    @cached_property
    def grid(self) -> tuple[Floats, Floats]:
        """Values of σ, and their weights."""
        low, high = 0.0, 16.0
        for count in (64, 64, _NODES if len(self.fit.response) < _FEW_FROM else _FEW_NODES):
            step = (high - low) / count
            u = low + step * (np.arange(count) + 0.5)
            sigmas, logs = self._log_weights(u)
            reach = logs + 2 * np.maximum(u - u[logs.argmax()], 0)  # far enough for the mean of σ² too
            inside = u[reach > logs.max() - _NEGLIGIBLE]
            low, high = max(inside[0] - step, 0.0), inside[-1] + step
        weights = np.exp(logs - logs.max())
        return sigmas, weights / weights.sum()

    @cached_property
    def _parts(self) -> tuple[Floats, Floats]:
        """Each area's mean and variance at each σ."""
        fit = self.fit
        parts = [predict(self._system(sigma), fit.model.design, fit.response[:, None]) for sigma in self.grid[0]]
        means = fit.model.design @ fit.shift + fit.unit * np.array([mean[:, 0] for mean, _ in parts])
        return means, fit.unit**2 * np.array([variance for _, variance in parts])

    @property
    def sigma2(self) -> float:
        return float(self.grid[1] @ self.grid[0] ** 2) * self.fit.unit**2

    @cached_property
    def working(self) -> tuple[Floats, Floats]:
        """The posterior mean and variance on the working scale."""
        (means, variances), weights = self._parts, self.grid[1]
        mean = weights @ means
        return mean, weights @ (variances + (means - mean) ** 2)

    def draw_errors(self, random: np.random.Generator, count: int) -> Floats:
        """With the correlations at σ's posterior mean, which is never 0."""
        point = np.log([self.sigma2 / self.fit.unit**2 + self.fit.model.offset])
        return replace(self.fit, point=point).draw_errors(random, count)

    def own_weights(self) -> Floats:
        return self.grid[1] @ np.array([self.fit.model.w * self._system(sigma).g1() for sigma in self.grid[0]])

    def coefficients(self) -> tuple[Floats, Floats]:
        fit, (sigmas, weights) = self.fit, self.grid
        fits = [regress(self._system(sigma), fit.model.design, fit.response[:, None]) for sigma in sigmas]
        betas = np.array([one.beta[:, 0] for one in fits])
        beta = weights @ betas
        within = np.tensordot(weights, [one.covariance for one in fits], 1)
        return fit.shift + fit.unit * beta, fit.unit**2 * (within + ((betas - beta).T * weights) @ (betas - beta))

    def _quantiles(self, scores: Floats) -> Floats:
        """By Newton's method on the normal-score scale, where the distribution function is nearly straight."""
        mean, variance = self.working
        found = mean[:, None] + np.sqrt(variance)[:, None] * scores
        for _ in range(30):
            below, density = np.zeros((2, *found.shape))
            for weight, centre, spread in zip(self.grid[1], self._parts[0], np.sqrt(self._parts[1]), strict=True):
                z = (found - centre[:, None]) / spread[:, None]
                below += weight * ndtr(z)
                density += weight * np.exp(-(z**2) / 2) / spread[:, None]
            reached = ndtri(np.clip(below, 1e-15, 1 - 1e-15))
            step = (scores - reached) * np.exp(-(reached**2) / 2) / np.maximum(density, 1e-300)
            reach = np.sqrt(variance)[:, None] + np.abs(found - mean[:, None]) / 2
            found += np.clip(step, -reach, reach)
            if np.abs(scores - reached).max() < 1e-3:
                break
        return found

    def law(self, scale: Scale, corrected: bool, level: float) -> Law:
        scores, (mean, variance) = scores_for(normal_quantile(level)), self.working
        quantiles = scale.inverse(self._quantiles(scores))
        if scale.transform == "none":
            return Law(mean, variance, scores, quantiles)
        # Under a log the exact mean is infinite, so it is taken over the quantiles, out to 4 standard deviations.
        fine = np.linspace(-4, 4, 65)
        values, mass = interpolate_rows(fine[None], scores[None], quantiles), np.exp(-(fine**2) / 2)
        estimate = values @ mass / mass.sum() if corrected else scale.inverse(mean)
        return Law(estimate, (values - estimate[:, None]) ** 2 @ mass / mass.sum(), scores, quantiles)
