"""What the fit needs to know about cov(u) = σ²C, and the simplest case, C = I.

Notation: w is 1/ψ, or 0 where unsampled; V is the covariance of the sampled direct estimates.
Blocks have a row for every area, and V⁻¹ ignores and zeroes the rows of unsampled ones.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Ints


@dataclass(frozen=True)
class Curvature:
    """How the predictor answers to the k variance parameters: the second-order terms of the MSE."""

    information: Floats  # k × k
    ml_score_bias: Floats  # k
    g1_slope: Floats  # k × areas
    g3: Floats  # k × k × areas, to be weighted by the parameters' covariance
    g4: Floats  # likewise


class System(ABC):
    """The model at one value of its variance parameters."""

    sigma2: float
    shape: float
    w: Floats
    logdet: float  # log|V| + Σ log w

    @abstractmethod
    def weigh(self, block: Floats) -> Floats:
        """V⁻¹ block."""

    @abstractmethod
    def smooth(self, block: Floats) -> Floats:
        """The best predictor of u in all areas from residuals: cov(u, y) V⁻¹ block."""

    @abstractmethod
    def g1(self) -> Floats:
        """var(u | y)."""

    @abstractmethod
    def curvature(self, design: Floats, beta_covariance: Floats) -> Curvature: ...

    def quadratic(self, block: Floats) -> Floats:
        """zᵀV⁻¹z for each column z."""
        return np.einsum("ij,ij->j", block, self.weigh(block))


class Covariance(ABC):
    """A family C(shape). The optimiser moves t, where shape = natural(t)."""

    shape_name: str | None = None  # None when there is no parameter to estimate
    bounds: tuple[float, float] = (0.0, 0.0)
    starts: tuple[float, ...] = (0.0,)
    borrows = True  # whether an area's estimate uses the others' residuals

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that the user set."""
        return {}

    def natural(self, t: float) -> float:
        return t

    def variance_share(self, shape: float) -> float:
        """Roughly σ² over the variance of one area's effect: only a starting value rests on it."""
        return 1.0

    @abstractmethod
    def system(self, sigma2: float, shape: float, w: Floats) -> System: ...

    def logdet_and_products(self, sigma2: float, shape: float, w: Floats, block: Floats) -> tuple[float, Floats]:
        """The system's ``logdet``, and blockᵀV⁻¹block: all that a likelihood needs."""
        system = self.system(sigma2, shape, w)
        return system.logdet, block.T @ system.weigh(block)

    def patches(self) -> "tuple[Ints, Covariance] | None":
        """On a large map: compact groups of areas from all over it, and the same family among them alone."""
        return None

    @abstractmethod
    def correlate(self, shape: float, innovations: Floats) -> Floats:
        """Turn independent columns of variance 1 into columns with covariance C."""

    @abstractmethod
    def decorrelate(self, shape: float, effects: Floats) -> Floats:
        """The inverse of ``correlate``."""


class Independent(Covariance):
    borrows = False

    def system(self, sigma2: float, shape: float, w: Floats) -> System:
        return _IndependentSystem(sigma2, w)

    def correlate(self, shape: float, innovations: Floats) -> Floats:
        return innovations

    def decorrelate(self, shape: float, effects: Floats) -> Floats:
        return effects


class _IndependentSystem(System):
    def __init__(self, sigma2: float, w: Floats) -> None:
        self.sigma2, self.shape, self.w = sigma2, 0.0, w
        self.shrinkage = 1 / (1 + sigma2 * w)
        self.precision = w * self.shrinkage
        self.logdet = -float(np.log(self.shrinkage).sum())

    def weigh(self, block: Floats) -> Floats:
        return self.precision[:, None] * block

    def smooth(self, block: Floats) -> Floats:
        return (self.sigma2 * self.precision)[:, None] * block

    def g1(self) -> Floats:
        return self.sigma2 * self.shrinkage

    def curvature(self, design: Floats, beta_covariance: Floats) -> Curvature:
        """Prasad and Rao's terms."""
        weighed = self.weigh(design)
        g3 = (self.shrinkage**2 * self.precision)[None, None]
        return Curvature(
            information=np.array([[self.precision @ self.precision / 2]]),
            ml_score_bias=np.array([-np.sum(beta_covariance * (weighed.T @ weighed)) / 2]),
            g1_slope=self.shrinkage[None] ** 2,
            g3=g3,
            g4=np.zeros_like(g3),
        )
