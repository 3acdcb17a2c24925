"""Numbers as readers see them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.present.view.language import ENGLISH, POINTS, Language

_MOST_ADDED = 4  # decimals


@dataclass(frozen=True)
class Format:
    decimals: int = 1
    units: str = ""
    say: Language = ENGLISH

    @classmethod
    def of(cls, values: Floats, units: str = "", say: Language = ENGLISH) -> "Format":
        """Just enough decimals to tell the values apart."""
        values = values[np.isfinite(values)]
        if not len(values):
            return cls(1, units, say)
        spread = float(np.ptp(np.quantile(values, [0.15, 0.85]))) / 2
        size = float(np.abs(values).max())
        spread = spread if spread > 1e-7 * size else float(values.std()) if values.std() > 1e-7 * size else size / 10
        return cls(int(np.clip(1 - np.floor(np.log10(spread or 1)), 0, 14)), units, say)

    @property
    def terse(self) -> "Format":
        """Without units that are words, for where these are said nearby."""
        return self if len(self.units) < 2 else replace(self, units="")

    @property
    def of_differences(self) -> "Format":
        return replace(self, units=difference_units(self.units))

    def bare(self, value: float) -> str:
        return self.say.number(value, f"z,.{self.decimals}f")

    def __call__(self, value: float) -> str:
        """
        >>> Format(1, "%")(12.34), Format(0, "€")(21000.2), Format(0, "points")(-3), Format(0, POINTS)(1)
        ('12.3%', '€21,000', '−3 points', '1 percentage point')
        """
        if not math.isfinite(value):
            return self.say("no data")
        if self.units != POINTS:
            return self.say.with_units(self.bare(value), self.units)
        single = abs(value) < 2 and self.say.locale.plural_form(Decimal(f"{value:.{self.decimals}f}")) == "one"
        count = 1 if single else 2
        return self.say("{size} percentage point", "{size} percentage points", size=self.bare(value), count=count)

    def resolving(self, low: float, high: float) -> "Format":
        """With more decimals, if this interval would otherwise look like a single number.

        >>> Format(1).resolving(4.968, 5.003).span(4.968, 5.003)
        '4.97 to 5.00'
        """
        steps = (high - low) * 10**self.decimals
        return replace(self, decimals=self.decimals + (1 if steps >= 0.15 else 2)) if 0 < steps < 1.5 else self

    def shared(self, intervals: Iterable[tuple[float, float]], apart: Iterable[tuple[float, float]] = ()) -> "Format":
        """One format for figures that are compared: no interval collapses, and pairs that differ clearly look so.

        >>> Format(1).shared([(4.8, 5.0), (4.97, 5.01)]).decimals, Format(1).shared([], [(4.96, 4.99)]).decimals
        (2, 2)
        """
        decimals = max((self.resolving(*ends).decimals for ends in intervals), default=self.decimals)
        for one, other in apart:
            while round(one, decimals) == round(other, decimals) and decimals < self.decimals + _MOST_ADDED:
                decimals += 1
        return self if decimals == self.decimals else replace(self, decimals=decimals)

    def gap(self, one: float, other: float) -> str:
        """Between the two as they are printed, so that a reader's own subtraction agrees."""
        return self.of_differences(abs(round(one, self.decimals) - round(other, self.decimals)))

    def span(self, low: float, high: float) -> str:
        return self.say.span(self.terse(low), self(high))

    def bare_span(self, low: float, high: float) -> str:
        return self.say.span(self.bare(low), self.bare(high))


def rounded_count(count: float, width: float = math.nan) -> float:
    """To three figures, since a count is no surer than its rate; or to four, if its interval is so narrow."""
    return round(float(f"{count:.{4 if width < 0.03 * count else 3}g}"), 0)


def count_text(count: float, width: float = math.nan, say: Language = ENGLISH) -> str:
    """
    >>> count_text(31_457.2), count_text(7.4), count_text(0.04)
    ('31,500', '7', '0')
    """
    return say.number(rounded_count(count, width), "z,.0f") if math.isfinite(count) else say("no data")


@lru_cache(maxsize=50_000)  # each area of a report has six
def ordinal(rank: float, say: Language = ENGLISH) -> str:
    """
    >>> ordinal(1), ordinal(12), ordinal(1203)
    ('1st', '12th', '1,203rd')
    """
    match say.locale.ordinal_form(rank := int(rank)):
        case "one":
            return say("{rank:,}st", rank=rank)
        case "two":
            return say("{rank:,}nd", rank=rank)
        case "few":
            return say("{rank:,}rd", rank=rank)
    return say("{rank:,}th", rank=rank)


def chance_text(chance: float, say: Language = ENGLISH) -> str:
    """A model is never certain."""
    return say("over 99%") if chance >= 0.995 else say("under 1%") if chance <= 0.005 else say.number(chance, ".0%")


def difference_units(units: str) -> str:
    return POINTS if units == "%" else units
