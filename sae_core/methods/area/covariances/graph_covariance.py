"""Covariances whose inverse M is sparse on the neighbour graph: SAR and Leroux's CAR.

Everything comes from a factor of M + σ²·diag(w), which is σ² times the usual P and so holds at σ² = 0.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.sparse.cholesky import Cholesky, Pattern, logdet_and_forward
from sae_core.ground.sparse.dissection import dissect
from sae_core.methods.area.covariances.covariance import Covariance, Curvature, System
from sae_core.methods.area.covariances.graph_curvature import graph_curvature
from sae_core.study.geography.graph import row_standardised

LARGEST_CORRELATION = 0.999
_PATCHES_FROM, _PATCHES, _AREAS_TO_ONE_IN_A_PATCH = 15_000, 3, 16
_EDGE = float(np.arctanh(LARGEST_CORRELATION))


class GraphCovariance(Covariance):
    """M(ρ) = parts[0] + ρ·parts[1] + ρ²·parts[2]."""

    shape_name = "rho"

    def __init__(self, graph: sparse.csr_array, parts: list[sparse.sparray]) -> None:
        self.graph = graph
        self.pattern = Pattern(sparse.csr_array(abs(parts[0]) + abs(parts[1]) + abs(parts[2])))
        self.parts = np.array([self.pattern.values(part) for part in parts])
        self._logdets: dict[float, float] = {}

    def precision(self, rho: float) -> Floats:
        return np.array([1, rho, rho**2]) @ self.parts

    def logdet(self, rho: float) -> float:
        if rho not in self._logdets:
            self._logdets[rho] = self._logdet(rho)
        return self._logdets[rho]

    def _logdet(self, rho: float) -> float:
        return Cholesky(self.pattern, self.precision(rho), keep=False).logdet

    def system(self, sigma2: float, shape: float, w: Floats) -> System:
        return GraphSystem(self, sigma2, shape, w)

    def logdet_and_products(self, sigma2: float, shape: float, w: Floats, block: Floats) -> tuple[float, Floats]:
        """V⁻¹ = M(LLᵀ)⁻¹diag(w) among the sampled areas, so the products need L⁻¹ alone."""
        values = self.precision(shape)
        right = np.hstack([self.pattern.assemble(values) @ (block * (w > 0)[:, None]), w[:, None] * block])
        values[self.pattern.diagonal] += sigma2 * w
        logdet, halves = logdet_and_forward(self.pattern, values, right)
        left, right = np.hsplit(halves, 2)
        return logdet - self.logdet(shape), left.T @ right

    def patches(self) -> tuple[Ints, Covariance] | None:
        if self.pattern.size < _PATCHES_FROM:
            return None
        centres = np.linspace(0, self.pattern.size - 1, _PATCHES).astype(int)
        hops = csgraph.dijkstra(self.graph, indices=centres, unweighted=True, min_only=True)
        areas = np.sort(np.argsort(hops, kind="stable")[: self.pattern.size // _AREAS_TO_ONE_IN_A_PATCH])
        return areas, self.among(self.graph[areas][:, areas])

    @abstractmethod
    def among(self, graph: sparse.csr_array) -> Covariance:
        """The same family on another graph."""


class Car(GraphCovariance):
    """t is half the log of the odds of λ plus a floor, a scale on which the likelihood is smooth up to λ = 0."""

    def __init__(self, graph: sparse.csr_array) -> None:
        identity = sparse.eye_array(graph.shape[0])
        self._floor = 0.5 / float(graph.sum(axis=1).max())
        low, high, *starts = (
            np.log(self._floor + np.array([0, LARGEST_CORRELATION / (1 - LARGEST_CORRELATION), 0.1, 1, 10])) / 2
        )
        self.bounds, self.starts = (low, high), tuple(starts)
        super().__init__(graph, [identity, sparse.diags_array(graph.sum(axis=1)) - graph - identity, 0 * identity])

    def among(self, graph: sparse.csr_array) -> Covariance:
        return Car(graph)

    def natural(self, t: float) -> float:
        odds = float(np.exp(2 * t)) - self._floor if t > self.bounds[0] + 1e-9 else 0.0
        return odds / (1 + odds)

    def variance_share(self, shape: float) -> float:
        return 1 + 2 * shape

    @cached_property
    def _dissected(self) -> Pattern:
        """A draw depends on the order of elimination, and a seed must give the same draws in every release."""
        return Pattern(self.pattern.matrix, dissect(self.pattern.matrix))

    def correlate(self, shape: float, innovations: Floats) -> Floats:
        return Cholesky(self._dissected, self.precision(shape)).backward(innovations[self._dissected.order])

    def decorrelate(self, shape: float, effects: Floats) -> Floats:
        pattern, values = self._dissected, self.precision(shape)
        return Cholesky(pattern, values).forward(pattern.assemble(values) @ effects)[pattern.position]


class Sar(GraphCovariance):
    bounds = (-_EDGE, _EDGE)
    starts = (0.0, 0.55, 1.2)

    def __init__(self, graph: sparse.csr_array) -> None:
        degree = graph.sum(axis=1)
        limits.require(degree @ degree, limits.TWO_STEP_PAIRS, "Neighbours of neighbours", "Give each area fewer.")
        self.weights = row_standardised(graph)
        identity = sparse.eye_array(graph.shape[0])
        super().__init__(graph, [identity, -(self.weights + self.weights.T), self.weights.T @ self.weights])
        # W is similar to a symmetric matrix with far fewer entries than M, which gives log|A| cheaply.
        root = sparse.diags_array(np.maximum(degree, 1) ** -0.5)
        self._near = Pattern(sparse.csr_array(graph + identity))
        self._similar = self._near.values(identity), self._near.values(root @ graph @ root)

    def among(self, graph: sparse.csr_array) -> Covariance:
        return Sar(graph)

    def natural(self, t: float) -> float:
        return float(np.tanh(t))

    def variance_share(self, shape: float) -> float:
        return float(np.sqrt(1 - shape**2))

    def _logdet(self, rho: float) -> float:
        return 2 * Cholesky(self._near, self._similar[0] - rho * self._similar[1], keep=False).logdet

    def correlate(self, shape: float, innovations: Floats) -> Floats:
        return Cholesky(self.pattern, self.precision(shape)).solve(innovations - shape * (self.weights.T @ innovations))

    def decorrelate(self, shape: float, effects: Floats) -> Floats:
        return effects - shape * (self.weights @ effects)


class SampledSar(Sar):
    """SAR among the sampled areas. The others are independent, with the sampled areas' mean variance."""

    def __init__(self, graph: sparse.csr_array, sampled: Mask) -> None:
        self.sampled = sampled
        keep = sparse.diags_array(sampled.astype(float))
        within = sparse.csr_array(keep @ graph @ keep)
        within.eliminate_zeros()
        super().__init__(within)

    def unsampled_variance(self, rho: float) -> Floats:
        """The factor on each area's variance: mean(diag C) where unsampled, else 1."""
        diagonal = Cholesky(self.pattern, self.precision(rho)).inverse_diagonal()
        return np.where(self.sampled, 1.0, diagonal[self.sampled].mean())

    def system(self, sigma2: float, shape: float, w: Floats) -> System:
        return _SampledSystem(self, sigma2, shape, w)

    def correlate(self, shape: float, innovations: Floats) -> Floats:
        return super().correlate(shape, innovations) * np.sqrt(self.unsampled_variance(shape))[:, None]


class GraphSystem(System):
    def __init__(self, covariance: GraphCovariance, sigma2: float, rho: float, w: Floats) -> None:
        self.covariance, self.sigma2, self.shape, self.w = covariance, sigma2, rho, w
        self.prior = covariance.precision(rho)
        self.posterior = self.prior.copy()
        self.posterior[covariance.pattern.diagonal] += sigma2 * w
        self.factor = Cholesky(covariance.pattern, self.posterior)
        self.logdet = self.factor.logdet - covariance.logdet(rho)

    def weigh(self, block: Floats) -> Floats:
        # Equal to w∘(block − smooth(block)), without the cancellation where w is large.
        solved = self.covariance.pattern.assemble(self.prior) @ self.factor.solve(self.w[:, None] * block)
        return solved * (self.w > 0)[:, None]

    def smooth(self, block: Floats) -> Floats:
        return self.factor.solve((self.sigma2 * self.w)[:, None] * block)

    def quadratic(self, block: Floats) -> Floats:
        weighted = self.w[:, None] * block
        half = self.factor.forward(weighted)
        return np.einsum("ij,ij->j", weighted, block) - self.sigma2 * np.einsum("ij,ij->j", half, half)

    @cached_property
    def inverse_diagonal(self) -> Floats:
        return self.factor.inverse_diagonal()

    def g1(self) -> Floats:
        return self.sigma2 * self.inverse_diagonal

    def curvature(self, design: Floats, beta_covariance: Floats) -> Curvature:
        return graph_curvature(self, self.covariance.parts, design, beta_covariance)


class _SampledSystem(GraphSystem):
    def g1(self) -> Floats:
        assert isinstance(self.covariance, SampledSar)
        return super().g1() * self.covariance.unsampled_variance(self.shape)

    def curvature(self, design: Floats, beta_covariance: Floats) -> Curvature:
        terms = super().curvature(design, beta_covariance)
        terms.g1_slope[:, self.w == 0] = 0  # unsampled areas get first-order terms only
        return terms
