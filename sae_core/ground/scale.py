"""Working scales: there, and back again."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from sae_core.ground.array_types import Floats

RATE_TRANSFORMS = ("arcsine", "logit")
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_LARGEST_EXPONENT = 300.0


@dataclass(frozen=True)
class Scale:
    transform: str = "none"
    top: float = 1.0  # the largest possible rate: 1 or 100

    @property
    def bounds(self) -> tuple[float, float]:
        if self.transform in RATE_TRANSFORMS:
            return 0.0, self.top
        return 0.0 if self.transform in ("log", "root") else -np.inf, np.inf

    def forward(self, values: Floats) -> Floats:
        values = np.clip(values, *self.bounds)
        with np.errstate(divide="ignore"):
            if self.transform == "arcsine":
                return np.arcsin(np.sqrt(values / self.top))
            if self.transform == "logit":
                return logit(values / self.top)
            if self.transform == "root":
                return np.sqrt(values)
            return np.log(values) if self.transform == "log" else values

    def inverse(self, working: Floats) -> Floats:
        if self.transform == "arcsine":
            return self.top * np.sin(np.clip(working, 0, np.pi / 2)) ** 2
        if self.transform == "logit":
            return self.top * expit(working)
        if self.transform == "root":
            return np.maximum(working, 0) ** 2
        return np.exp(np.minimum(working, _LARGEST_EXPONENT)) if self.transform == "log" else working

    def slope(self, values: Floats) -> Floats:
        """The derivative of the original scale with respect to the working one."""
        if self.transform == "arcsine":
            return 2 * np.sqrt(values * (self.top - values))
        if self.transform == "logit":
            return values * (self.top - values) / self.top
        if self.transform == "root":
            return 2 * np.sqrt(values)
        return values if self.transform == "log" else np.ones_like(values)

    def mean(self, working: Floats, variance: Floats) -> Floats:
        """The mean of the inverse under N(working, variance)."""
        if self.transform in ("none", "log"):
            return self.inverse(working + variance / 2) if self.transform == "log" else working
        spread = np.sqrt(variance)
        return np.asarray(sum(w * self.inverse(working + z * spread) for z, w in zip(_NODES, _WEIGHTS, strict=True)))

    def squared_error(self, estimate: Floats, working: Floats, variance: Floats) -> Floats:
        """The mean squared distance of the inverse from ``estimate``, under N(working, variance)."""
        if self.transform == "none":
            return variance + (estimate - working) ** 2
        return (
            self.inverse(working[:, None] + np.sqrt(variance)[:, None] * _NODES) - estimate[:, None]
        ) ** 2 @ _WEIGHTS
