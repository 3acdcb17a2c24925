"""From values to pixels, with round ticks."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.present.view.language import ENGLISH, Language


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start: float  # pixels
    end: float
    logged: bool = False

    @classmethod
    def over(cls, values: Iterable[float], start: float, end: float, logged: bool = False) -> "Axis":
        known = np.log10(np.array(values, float)) if logged else np.array(values, float)
        known = known[np.isfinite(known)] if np.isfinite(known).any() else np.zeros(1)
        margin = 0.04 * np.ptp(known) or 0.1 * abs(known[0]) or 1
        return cls(known.min() - margin, known.max() + margin, start, end, logged)

    def __call__(self, values: Iterable[float]) -> Floats:
        placed = np.log10(np.array(values, float)) if self.logged else np.array(values, float)
        return (self.start + (placed - self.low) / (self.high - self.low) * (self.end - self.start)).round(1)

    def ticks(self, say: Language = ENGLISH) -> list[tuple[float, str]]:
        """
        >>> [label for _, label in Axis(0.3, 9, 0, 100).ticks()], len(Axis(-0.1, 3.1, 0, 100, True).ticks())
        (['2', '4', '6', '8'], 4)
        >>> [label for _, label in Axis(14.3, 16.1, 0, 100).ticks()]
        ['14.5', '15.0', '15.5', '16.0']
        """
        low, high = (10**self.low, 10**self.high) if self.logged else (self.low, self.high)
        if self.logged and self.high - self.low > 0.8:
            powers = 10.0 ** np.arange(np.floor(self.low), self.high, 1 + (self.high - self.low) // 7)
            values = np.outer(powers, [1] if self.high - self.low > 2 else [1, 2, 5]).ravel()
        else:
            power = 10 ** np.floor(np.log10((high - low) / 6))
            step = power * next(step for step in (1, 2, 5, 10) if step * power >= (high - low) / 6.001)
            values = step * np.arange(np.ceil(low / step), high / step)
        values = values[(values >= low) & (values <= high)]
        decimals = next((d for d in range(8) if np.allclose(values, values.round(d), 1e-9, 1e-12)), None)
        form = "z,.8g" if self.logged or decimals is None else f"z,.{decimals}f"
        return [(at, say.number(value, form)) for at, value in zip(self(values), values, strict=True)]
