"""Mehrabi's exponential covariance, C = exp(−d/range), with dense matrices."""

from functools import cached_property

import numpy as np
from scipy import linalg

from sae_core.ground.array_types import Floats
from sae_core.methods.area.covariances.covariance import Covariance, Curvature, System


def range_bounds(distances: Floats) -> tuple[float, float, tuple[float, ...]]:
    """Limits and starting values of log range: from far below the areas' spacing to far beyond the map."""
    apart = np.where((distances > 0) & np.isfinite(distances), distances, np.nan)
    apart = apart[~np.isnan(apart).all(axis=1)]
    spacing, extent = np.log(np.median(np.nanmin(apart, axis=1))), np.log(np.nanmax(apart))
    return spacing - np.log(20), extent + np.log(10), tuple(np.linspace(spacing - 0.7, extent - 0.7, 4))


class Exponential(Covariance):
    def __init__(self, distances: Floats, range_km: float | None) -> None:
        self.distances, self.range_km = distances, range_km
        if range_km is None:
            low, high, self.starts = range_bounds(distances)
            self.shape_name, self.bounds = "range_km", (low, high)

    @property
    def fixed(self) -> dict[str, float]:
        return {"range_km": self.range_km} if self.range_km else {}

    def natural(self, t: float) -> float:
        return self.range_km or float(np.exp(t))

    def system(self, sigma2: float, shape: float, w: Floats) -> System:
        return _DenseSystem(self, sigma2, shape, w)

    def _root(self, shape: float) -> Floats:
        # The ridge lets two areas share a centre.
        return linalg.cholesky(np.exp(-self.distances / shape) + 1e-10 * np.eye(len(self.distances)), lower=True)

    def correlate(self, shape: float, innovations: Floats) -> Floats:
        return self._root(shape) @ innovations

    def decorrelate(self, shape: float, effects: Floats) -> Floats:
        return linalg.solve_triangular(self._root(shape), effects, lower=True)


class _DenseSystem(System):
    def __init__(self, covariance: Exponential, sigma2: float, range_km: float, w: Floats) -> None:
        self.covariance, self.sigma2, self.shape, self.w = covariance, sigma2, range_km, w
        self.sampled = np.flatnonzero(w)
        self.cross = covariance.distances[self.sampled] / -range_km  # becomes cov(y, u)
        np.exp(self.cross, out=self.cross)
        self.cross *= sigma2
        total = self.cross[:, self.sampled]
        total[np.diag_indices_from(total)] += 1 / w[self.sampled]
        self.root = linalg.cholesky(total.T, lower=True, overwrite_a=True, check_finite=False)
        self.logdet = float(2 * np.log(self.root.diagonal()).sum() + np.log(w[self.sampled]).sum())

    def _half(self, rows: Floats) -> Floats:
        return linalg.solve_triangular(self.root, rows, lower=True, check_finite=False)

    def _solve(self, rows: Floats) -> Floats:
        return linalg.cho_solve((self.root, True), rows, check_finite=False)

    def weigh(self, block: Floats) -> Floats:
        weighed = np.zeros_like(block)
        weighed[self.sampled] = self._solve(block[self.sampled])
        return weighed

    def smooth(self, block: Floats) -> Floats:
        return self.cross.T @ self._solve(block[self.sampled])

    def quadratic(self, block: Floats) -> Floats:
        return (self._half(block[self.sampled]) ** 2).sum(axis=0)

    @cached_property
    def _g1(self) -> Floats:
        return np.maximum(self.sigma2 - (self._half(self.cross) ** 2).sum(axis=0), 0)

    def g1(self) -> Floats:
        return self._g1

    def curvature(self, design: Floats, beta_covariance: Floats) -> Curvature:
        """The parameters are σ² and the range, each relative to its estimate."""
        sampled, scaled = self.sampled, np.minimum(self.covariance.distances / self.shape, 700)
        prior = self.sigma2 * np.exp(-scaled)
        firsts = [prior, prior * scaled] if self.covariance.shape_name else [prior]
        gain = self._solve(self.cross)

        def left_over(matrix: Floats) -> tuple[Floats, Floats]:
            """With R = I − gain: the sampled rows of matrix·Rᵀ, and diag(R·matrix·Rᵀ)."""
            rows = matrix[sampled] - matrix[np.ix_(sampled, sampled)] @ gain
            return rows, matrix.diagonal() - (gain * (matrix[sampled] + rows)).sum(axis=0)

        moved, slopes = zip(*map(left_over, firsts), strict=True)
        halves = np.array([self._half(rows) for rows in moved])
        g3 = np.einsum("kij,lij->klj", halves, halves)
        g4 = np.zeros_like(g3)
        if len(firsts) == 2:
            g4[0, 1] = g4[1, 0] = slopes[1] / 2
            g4[1, 1] = left_over(prior * scaled * (scaled - 2))[1] / 2
        weighed = self._solve(design[sampled])
        blocks = [first[np.ix_(sampled, sampled)] for first in firsts]
        projected = [self._solve(block) - weighed @ (beta_covariance @ (weighed.T @ block)) for block in blocks]
        return Curvature(
            information=np.array([[np.sum(a * b.T) for b in projected] for a in projected]) / 2,
            ml_score_bias=np.array([-np.sum(beta_covariance * (weighed.T @ block @ weighed)) for block in blocks]) / 2,
            g1_slope=np.array(slopes),
            g3=g3,
            g4=g4,
        )
