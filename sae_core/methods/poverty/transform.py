"""The scale on which incomes are normal, and what a normal law on it implies for one household."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import ndtr

from sae_core.ground.array_types import Floats

_HERMITE = np.polynomial.hermite_e.hermegauss(16)
_LEGENDRE = np.polynomial.legendre.leggauss(24)
_TAIL = 6.5  # standard deviations
_LARGEST_EXPONENT = 150.0  # so that a square is still finite
_STRIDE = 2  # incomes are smooth, so the median and the Gini need only every second rung


class Transform(ABC):
    """A household's ``centre`` is its prediction on the transformed scale, and ``spread`` that of its error."""

    @property
    @abstractmethod
    def floor(self) -> float:
        """No income is below it."""

    @abstractmethod
    def forward(self, incomes: Floats | float) -> Floats: ...

    @abstractmethod
    def inverse(self, working: Floats) -> Floats: ...

    @abstractmethod
    def mean(self, centre: Floats, spread: Floats | float) -> Floats: ...

    @abstractmethod
    def variance(self, centre: Floats, spread: float) -> Floats: ...

    @abstractmethod
    def shortfalls(self, centre: Floats, spread: Floats | float, line: float, orders: Sequence[int]) -> list[Floats]:
        """Foster, Greer and Thorbecke's E[(1 − income/line)^order; income < line], for each order."""

    @abstractmethod
    def classes(self, rungs: Floats) -> tuple[Floats, Floats]:
        """Evenly spaced transformed incomes that stand for all others, and the incomes themselves."""

    @abstractmethod
    def kernel(self, centre: Floats, spread: float) -> Floats:
        """The chance of each of those classes, from each of the rungs."""

    def simulated(self, centre: Floats, errors: Floats) -> Floats:
        """Incomes, from normal errors: censuses × households."""
        return self.inverse(centre + errors)

    def drawn(self, random: np.random.Generator) -> "Transform":
        """What it may truly be, given the survey."""
        return self

    def blurred(self, working: Floats, spread: Floats | float) -> Floats:
        """The mean income of a transformed one that is known only so well."""
        nodes, weights = _HERMITE
        summed = sum(w * self.inverse(working + x * spread) for x, w in zip(nodes, weights, strict=True))
        return np.asarray(summed) / weights.sum()

    def expected(self, centre: Floats, spread: Floats | float, line: float) -> Floats:
        """The head count, gap, severity and mean, along a new first axis."""
        return np.array([*self.shortfalls(centre, spread, line, (0, 1, 2)), self.mean(centre, spread)])


@dataclass(frozen=True)
class Power(Transform):
    """Box and Cox's power of income + shift. A power of 0 is the log."""

    shift: float = 0.0
    power: float = 0.0

    @property
    def floor(self) -> float:
        return -self.shift

    def forward(self, incomes: Floats | float) -> Floats:
        logs = np.log(incomes + self.shift)
        return np.expm1(self.power * logs) / self.power if self.power else logs

    def inverse(self, working: Floats) -> Floats:
        if self.power:
            working = np.log(np.maximum(1 + self.power * working, 1e-300)) / self.power
        return np.exp(np.minimum(working, _LARGEST_EXPONENT)) - self.shift

    def mean(self, centre: Floats, spread: Floats | float) -> Floats:
        return self.blurred(centre, spread) if self.power else self.inverse(centre + spread**2 / 2)

    def variance(self, centre: Floats, spread: float) -> Floats:
        mean = self.mean(centre, spread)
        if not self.power:
            return (mean + self.shift) ** 2 * np.expm1(min(spread**2, _LARGEST_EXPONENT))
        nodes, weights = _HERMITE
        return (self.inverse(centre[:, None] + spread * nodes) - mean[:, None]) ** 2 @ weights / weights.sum()

    def shortfalls(self, centre: Floats, spread: Floats | float, line: float, orders: Sequence[int]) -> list[Floats]:
        score = np.maximum((self.forward(line) - centre) / spread, -35)
        if self.power:
            return self._by_quadrature(centre, spread, line, orders, score)
        # The lognormal's partial moments, of (income + shift)/(line + shift).
        partial = [
            np.exp(np.minimum(k * spread * (k * spread / 2 - score), 700)) * ndtr(score - k * spread)
            if k
            else ndtr(score)
            for k in range(max(orders) + 1)
        ]
        return [
            (1 + self.shift / line) ** order
            * np.maximum(sum((-1) ** k * comb(order, k) * partial[k] for k in range(order + 1)), 0)
            for order in orders
        ]

    def _by_quadrature(
        self, centre: Floats, spread: Floats | float, line: float, orders: Sequence[int], score: Floats
    ) -> list[Floats]:
        low, high = np.minimum(score - 2, -_TAIL), np.minimum(score, _TAIL)
        sums = [ndtr(score) if order == 0 else np.zeros(score.shape) for order in orders]
        for node, weight in zip(*_LEGENDRE, strict=True):
            x = (low + high + node * (high - low)) / 2
            mass = weight * (high - low) / np.sqrt(8 * np.pi) * np.exp(-(x**2) / 2)
            short = np.maximum(1 - self.inverse(centre + spread * x) / line, 0)
            for total, order in zip(sums, orders, strict=True):
                total += mass * short**order if order else 0
        return sums

    def classes(self, rungs: Floats) -> tuple[Floats, Floats]:
        return rungs[::_STRIDE], self.inverse(rungs[::_STRIDE])

    def kernel(self, centre: Floats, spread: float) -> Floats:
        steps = np.arange(len(centre))
        bell = np.exp(-(((centre - centre[0]) / spread) ** 2) / 2)
        kernel = np.where(bell > 1e-12, bell, 0)[np.abs(steps[:, None] - steps[::_STRIDE])]
        return kernel / np.maximum(kernel.sum(axis=1, keepdims=True), 1e-300)


def observed(incomes: Floats, line: float) -> Floats:
    """The same four, for incomes that are known."""
    short = np.maximum(1 - incomes / line, 0)
    return np.array([incomes < line, short, short**2, incomes])
