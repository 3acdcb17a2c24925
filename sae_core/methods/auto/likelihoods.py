"""How a survey's figure y depends on η, the link of the true value.

Each family has var(y) = spread(θ)/weight, so ``weight`` is an effective sample size or its like. Arrays have one entry
for each figure, and η may have further axes in front.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import digamma, expit, polygamma

from sae_core.ground.array_types import Floats, Mask

_LARGEST_EXPONENT = 100.0
_CORNER = 0.05


def _exp(eta: Floats) -> Floats:
    return np.exp(np.minimum(eta, _LARGEST_EXPONENT))


@dataclass(frozen=True)
class Likelihood(ABC):
    y: Floats
    weight: Floats

    link: ClassVar[str]
    power: ClassVar[float] = 0.0  # η scales with this power of the values' units
    nodes: ClassVar[int] = 9  # of the quadrature that it needs

    def of(self, chosen: Mask | slice) -> Self:
        return replace(self, y=self.y[chosen], weight=self.weight[chosen])

    @staticmethod
    @abstractmethod
    def spread(theta: Floats) -> Floats: ...

    @property
    def extreme(self) -> Mask:
        """The figures at an end of their range. There ``log`` is the whole logarithm of the chance of that figure."""
        return self.spread(self.y) == 0

    @abstractmethod
    def log(self, eta: Floats) -> Floats:
        """Up to a constant."""

    @abstractmethod
    def slopes(self, eta: Floats) -> tuple[Floats, Floats]:
        """The first derivative of ``log``, and minus the second."""

    @abstractmethod
    def as_normal(self) -> tuple[Floats, Floats]:
        """What each figure alone says of η, as a mean and a variance. Both are finite for a rate of 0."""


class Normal(Likelihood):
    link = "none"
    power = 1.0
    nodes = 2

    @staticmethod
    def spread(theta: Floats) -> Floats:
        return np.ones_like(theta)

    def log(self, eta: Floats) -> Floats:
        return -self.weight * (self.y - eta) ** 2 / 2

    def slopes(self, eta: Floats) -> tuple[Floats, Floats]:
        return self.weight * (self.y - eta), self.weight + 0 * eta

    def as_normal(self) -> tuple[Floats, Floats]:
        return self.y, 1 / self.weight


class Binomial(Likelihood):
    link = "logit"

    @staticmethod
    def spread(theta: Floats) -> Floats:
        return theta * (1 - theta)

    def log(self, eta: Floats) -> Floats:
        # Most of a large fit's logarithms are taken here, and log1p is slower for digits that are lost anyway.
        return self.weight * (self.y * eta - np.maximum(np.log(1 + _exp(eta)), eta))

    def slopes(self, eta: Floats) -> tuple[Floats, Floats]:
        rate = expit(eta)
        return self.weight * (self.y - rate), self.weight * rate * (1 - rate)

    def as_normal(self) -> tuple[Floats, Floats]:
        yes, no = self.weight * self.y + 0.5, self.weight * (1 - self.y) + 0.5
        return digamma(yes) - digamma(no), polygamma(1, yes) + polygamma(1, no)


class Gamma(Likelihood):
    link = "log"

    @staticmethod
    def spread(theta: Floats) -> Floats:
        return theta**2

    def log(self, eta: Floats) -> Floats:
        gap = np.log(self.y) - eta
        return self.weight * (gap - _exp(gap) + 1)

    def slopes(self, eta: Floats) -> tuple[Floats, Floats]:
        ratio = _exp(np.log(self.y) - eta)
        return self.weight * (ratio - 1), self.weight * ratio

    def as_normal(self) -> tuple[Floats, Floats]:
        shape = np.maximum(self.weight, 0.3)
        return np.log(self.y * shape) - digamma(shape), polygamma(1, shape)


class Poisson(Likelihood):
    """For values that cannot be negative but can be 0, such as a mean number of visits. Their mean is about 1.

    Under a log link no interval could come near 0, so θ = η². The corner at 0 is rounded, which keeps ``log`` concave.
    """

    link = "root"
    power = 0.5

    @staticmethod
    def spread(theta: Floats) -> Floats:
        return theta

    @staticmethod
    def _rounded(eta: Floats) -> Floats:
        return _CORNER * np.logaddexp(0, np.maximum(eta / _CORNER, -_LARGEST_EXPONENT))

    def log(self, eta: Floats) -> Floats:
        root = self._rounded(eta)
        return self.weight * (2 * self.y * np.log(root) - root**2)

    def slopes(self, eta: Floats) -> tuple[Floats, Floats]:
        root, rise = self._rounded(eta), expit(np.maximum(eta / _CORNER, -_LARGEST_EXPONENT))
        pull, bend = 2 * (self.y / root - root), 2 * (self.y / root**2 + 1)
        return self.weight * pull * rise, self.weight * np.maximum(
            bend * rise**2 - pull * rise * (1 - rise) / _CORNER, 0
        )

    def as_normal(self) -> tuple[Floats, Floats]:
        return np.sqrt(self.y + 1 / (4 * self.weight)), 1 / (4 * self.weight)
