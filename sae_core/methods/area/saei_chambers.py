"""Saei and Chambers' iteration, whose ρ step treats the predicted effects as if they were observed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.optimise import Optimum
from sae_core.methods.area.covariances.covariance import System
from sae_core.methods.area.covariances.graph_covariance import GraphCovariance, GraphSystem
from sae_core.methods.area.model import Evaluate, Model, regress

_TOLERANCE = 1e-6
_MOST_ROUNDS = 1000


@dataclass(frozen=True, eq=False)
class SaeiChambers(Model):
    covariance: GraphCovariance
    by_likelihood = False

    def starts(self, response: Floats) -> Floats:
        return super().starts(response)[:1]

    def statistics(self, system: System, responses: Floats) -> Floats:
        """ûᵀ·part·û/σ⁴ for the three parts of M, and (m − tr(MT)/σ²)/σ². All stay finite at σ² = 0."""
        assert isinstance(system, GraphSystem)
        pattern = self.covariance.pattern
        fitted = regress(system, self.design, responses)
        effects = system.factor.solve(self.w[:, None] * (responses - self.design @ fitted.beta))
        forms = [np.einsum("ij,ij->j", effects, pattern.assemble(part) @ effects) for part in self.covariance.parts]
        freedom = self.w @ system.inverse_diagonal
        if self.method == "reml":
            smoothed = system.factor.solve(self.w[:, None] * self.design)
            freedom -= np.sum(fitted.covariance * (smoothed.T @ (pattern.assemble(system.prior) @ smoothed)))
        return np.column_stack([*forms, np.full(responses.shape[1], freedom)])

    @cached_property
    def _logdet_slope(self) -> tuple[Floats, Floats]:
        """d log|M|/dρ on a fine grid of t."""
        curve = np.polynomial.Chebyshev.interpolate(
            lambda ts: np.array([self.covariance.logdet(np.tanh(t)) for t in ts]), 63, self.covariance.bounds
        )
        grid = np.linspace(*self.covariance.bounds, 8001)
        return grid, curve.deriv()(grid) * np.cosh(grid) ** 2

    def _best_t(self, linear: Floats, square: Floats, low: float, high: float) -> Floats:
        """Maximise log|M(ρ)| − linear·ρ − square·ρ², which is concave, by halving."""
        t, step = np.full(len(linear), (low + high) / 2), (high - low) / 4
        for _ in range(32):
            t += step * np.sign(np.interp(t, *self._logdet_slope) - linear - 2 * square * np.tanh(t))
            step /= 2
        return np.where(t < low + 1e-8, low, np.where(t > high - 1e-8, high, t))

    def solve(self, evaluate: Evaluate, start: Floats, lower: Floats, upper: Floats) -> Optimum:
        points, converged = np.clip(start, lower, upper), np.zeros(len(start), dtype=bool)
        active, rounds = np.arange(len(start)), 0
        while active.size and rounds < _MOST_ROUNDS:
            rounds += 1
            constant, linear, square, freedom = evaluate(points[active], active).T
            old, rho = np.maximum(np.exp(points[active, 0]) - self.offset, 0), np.tanh(points[active, 1])
            # σ² = (ûᵀMû + tr(MT))/m, solved for the σ² in T: the same fixed point in fewer rounds.
            ratio = np.maximum((constant + rho * linear + rho**2 * square) / freedom, 1e-12)
            t = self._best_t(old / ratio * linear, old / ratio * square, lower[1], upper[1])
            moved = np.clip(np.column_stack([np.log(old * ratio + self.offset), t]), lower, upper)
            vanishing = (ratio < 1) & (old < 1e-3 * self.offset)
            moved[vanishing, 0] = lower[0]
            converged[active] = np.abs(moved - points[active]).max(axis=1) < _TOLERANCE
            points[active] = moved
            active = active[~converged[active]]
        return Optimum(points, converged, rounds)
