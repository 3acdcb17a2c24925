"""Numbers as readers see them."""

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
        if not np.isfinite(value):
            return "no data"
        if self.units in ("$", "€", "£", "¥"):
            return self.units + self.bare(value)
        return self.bare(value) + (self.units if self.units in ("", "%") else f" {self.units}")

    def span(self, low: float, high: float) -> str:
        return f"{self(low) if len(self.units) < 2 else self.bare(low)} to {self(high)}"


def difference_units(units: str) -> str:
    return "percentage points" if units == "%" else units
