"""The normal random effects of the model, and their posterior once each figure is replaced by a normal site."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.sparse.cholesky import Cholesky, Pattern

_SMOOTHNESS = 0.99


class Component(NamedTuple):
    """Of the part Kⱼ of K that one parameter's square multiplies."""

    spread: Floats  # Kⱼ pulls
    freedom: float  # the slope of log|I + Kτ| in the log of that square


class Conditioned(ABC):
    """Effects of prior covariance K under sites of precision τ. Their covariance is then S = (K⁻¹ + τ)⁻¹."""

    logdet: float  # log|I + Kτ|

    @abstractmethod
    def solve(self, block: Floats) -> Floats:
        """S block."""

    @abstractmethod
    def variances(self) -> Floats:
        """diag S."""

    @abstractmethod
    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Columns of covariance S."""

    def components(self, pulls: Floats, total: Floats) -> list[Component] | None:
        """One for each parameter, given ``total`` = K pulls. They quicken the search for a large fit's mode."""
        return None


class Effects(ABC):
    names: tuple[str, ...] = ()  # of its parameters, which are all positive

    def start(self) -> Floats:
        """The likely sizes of its parameters, beside one another."""
        return np.ones(len(self.names))

    @abstractmethod
    def given(self, parameters: Floats, precision: Floats) -> Conditioned: ...


class NoEffects(Effects):
    def given(self, parameters: Floats, precision: Floats) -> Conditioned:
        return _Nothing(len(precision))


class _Nothing(Conditioned):
    def __init__(self, size: int) -> None:
        self.size, self.logdet = size, 0.0

    def solve(self, block: Floats) -> Floats:
        return np.zeros_like(block)

    def variances(self) -> Floats:
        return np.zeros(self.size)

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        return np.zeros((self.size, count))

    def components(self, pulls: Floats, total: Floats) -> list[Component]:
        return []


class Smooth(Effects):
    """Precision D − 0.99N on the graph. Each part of the map, an island too, has a geometric-mean variance of σ²."""

    names = ("spatial",)

    def __init__(self, graph: sparse.csr_array) -> None:
        raw = sparse.csr_array(sparse.diags_array(np.maximum(graph.sum(axis=1), 1)) - _SMOOTHNESS * graph)
        self.pattern = Pattern(raw)
        values = self.pattern.values(raw)
        factor, part = Cholesky(self.pattern, values), csgraph.connected_components(graph)[1]
        log_scale = (np.bincount(part, np.log(factor.inverse_diagonal())) / np.bincount(part))[part]
        self.values = values * np.exp(log_scale)[self.pattern.rows]
        self.logdet = factor.logdet + float(log_scale.sum())

    def given(self, parameters: Floats, precision: Floats) -> Conditioned:
        return _SmoothGiven(self, float(parameters[0]), precision)


class _SmoothGiven(Conditioned):
    def __init__(self, prior: Smooth, sigma: float, precision: Floats) -> None:
        values = prior.values.copy()
        values[prior.pattern.diagonal] += sigma**2 * precision
        self.sigma, self.precision, self.factor = sigma, precision, Cholesky(prior.pattern, values)
        self.logdet = self.factor.logdet - prior.logdet

    def solve(self, block: Floats) -> Floats:
        return self.sigma**2 * self.factor.solve(block)

    @cached_property
    def _variances(self) -> Floats:
        return self.sigma**2 * self.factor.inverse_diagonal()

    def variances(self) -> Floats:
        return self._variances

    def components(self, pulls: Floats, total: Floats) -> list[Component]:
        return [Component(total, float(self.precision @ self._variances))]

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        return self.sigma * self.factor.backward(random.standard_normal((self.factor.pattern.size, count)))


@dataclass(frozen=True, eq=False)
class Shared(Effects):
    """Effects that several cells have in common. Each cell takes those of one of the inner effects' rows."""

    inner: Effects
    adding: sparse.csr_array  # inner rows × cells
    names: tuple[str, ...] = ()

    @classmethod
    def by(cls, inner: Effects, row: Ints, rows: int) -> "Shared":
        return cls(inner, summing(row, rows), inner.names)

    def start(self) -> Floats:
        return self.inner.start()

    def given(self, parameters: Floats, precision: Floats) -> Conditioned:
        return SharedGiven(self.inner.given(parameters, self.adding @ precision), self.adding)


class SharedGiven(Conditioned):
    def __init__(self, inner: Conditioned, adding: sparse.csr_array) -> None:
        self.inner, self.adding, self.logdet = inner, adding, inner.logdet

    def solve(self, block: Floats) -> Floats:
        return self.adding.T @ self.inner.solve(self.adding @ block)

    def variances(self) -> Floats:
        return self.adding.T @ self.inner.variances()

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        return self.adding.T @ self.inner.draw(random, count)

    def components(self, pulls: Floats, total: Floats) -> list[Component] | None:
        # A row that has no cell has no total. Only the first component needs that, and is what the others leave.
        if not (found := self.inner.components(self.adding @ pulls, self.adding @ total)):
            return found
        others = [Component(self.adding.T @ spread, freedom) for spread, freedom in found[1:]]
        return [Component(total - sum(spread for spread, _ in others), found[0].freedom), *others]


def summing(row: Ints, rows: int, weights: Floats | None = None) -> sparse.csr_array:
    """The matrix that adds each entry into its row. An entry of row −1 goes into none."""
    at = np.flatnonzero(row >= 0)
    return sparse.csr_array((np.ones(len(at)) if weights is None else weights[at], (row[at], at)), (rows, len(row)))


@dataclass(frozen=True)
class Columns:
    """Effects that are few, such as regions': columns of the design whose coefficients share one standard deviation."""

    name: str
    matrix: Floats
    start: float = 1.0  # the likely size of that, as ``Effects.start`` gives it
