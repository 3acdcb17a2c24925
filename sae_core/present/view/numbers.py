"""Numbers as readers see them."""

import math
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats


@dataclass(frozen=True)
class Format:
    decimals: int = 1
    units: str = ""

    @classmethod
    def of(cls, values: Floats, units: str = "") -> "Format":
        """Just enough decimals to tell the values apart."""
        values = values[np.isfinite(values)]
        if not len(values):
            return cls(1, units)
        spread = float(np.ptp(np.quantile(values, [0.15, 0.85]))) / 2
        size = float(np.abs(values).max())
        spread = spread if spread > 1e-7 * size else float(values.std()) if values.std() > 1e-7 * size else size / 10
        return cls(int(np.clip(1 - np.floor(np.log10(spread or 1)), 0, 14)), units)

    def bare(self, value: float) -> str:
        return f"{value:z,.{self.decimals}f}".replace("-", "−")

    def __call__(self, value: float) -> str:
        """
        >>> Format(1, "%")(12.34), Format(0, "€")(21000.2), Format(0, "points")(-3)
        ('12.3%', '€21,000', '−3 points')
        """
        if not math.isfinite(value):
            return "no data"
        if self.units in ("$", "€", "£", "¥"):
            return self.units + self.bare(value)
        return self.bare(value) + (self.units if self.units in ("", "%") else f" {self.units}")

    def resolving(self, low: float, high: float) -> "Format":
        """With more decimals, if this interval would otherwise look like a single number.

        >>> Format(1).resolving(4.968, 5.003).span(4.968, 5.003)
        '4.97 to 5.00'
        """
        steps = (high - low) * 10**self.decimals
        return Format(self.decimals + (1 if steps >= 0.15 else 2), self.units) if 0 < steps < 1.5 else self

    def span(self, low: float, high: float) -> str:
        return f"{self(low) if len(self.units) < 2 else self.bare(low)} to {self(high)}"


def count_text(count: float, width: float = math.nan) -> str:
    """To three figures, since a count is no surer than its rate; or to four, if its interval is so narrow.

    >>> count_text(31_457.2), count_text(7.4), count_text(0.04)
    ('31,500', '7', '0')
    """
    return (
        f"{float(f'{count:.{3 + (width < 0.03 * count)}g}'):z,.0f}".replace("-", "−")
        if math.isfinite(count)
        else "no data"
    )


def ordinal(rank: float) -> str:
    """
    >>> ordinal(1), ordinal(12), ordinal(1203)
    ('1st', '12th', '1,203rd')
    """
    rank = int(rank)
    return f"{rank:,}{'th' if rank % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(rank % 10, 'th')}"


def chance_text(chance: float) -> str:
    """A model is never certain."""
    return "over 99%" if chance >= 0.995 else "under 1%" if chance <= 0.005 else f"{chance:.0%}"


def difference_units(units: str) -> str:
    return "percentage points" if units == "%" else units
