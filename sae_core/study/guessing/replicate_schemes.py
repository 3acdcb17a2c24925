"""Telling replicate weights, and the scheme that made them, from their values."""

import re
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.read.tables.table import Table

_NUMBERED = re.compile(r"(.*?)[ _.-]?(\d+)(\D*)")
_OFF_CENTRE = 0.25  # how far a typical record's mean factor may lie from 1


@dataclass(frozen=True)
class Scheme:
    method: str
    fay: float | None = None
    per_pair: int = 1  # replicates of jk2 for each pair of clusters

    def constant(self, count: int) -> float:
        if self.method == "fay":
            return 1 / (count * (1 - (self.fay or 0)) ** 2)
        if self.method == "jk2":
            return 1 / self.per_pair
        return {"jk1": count - 1, "brr": 1, "sdr": 4}[self.method] / count

    def __str__(self) -> str:
        if self.per_pair == 2:
            return "jk2 with both halves of each pair"
        return self.method if self.fay is None else f"fay with a coefficient of {self.fay:g}"


def numbered_columns(table: Table, like: str | None = None) -> dict[str, dict[str, int]]:
    """The columns that differ only in a number, and that number, by what comes before it.

    With ``like``, only that column's family.
    """
    endings: dict[tuple[str, str], dict[str, int]] = {}
    for column in table.columns:
        if (found := _NUMBERED.fullmatch(column.strip())) and found[1]:
            endings.setdefault((found[1], found[3]), {})[column] = int(found[2])
    families: dict[str, dict[str, int]] = {}
    for (prefix, _), family in endings.items():
        if like is None or like in family:
            families[prefix] = max(families.get(prefix, {}), family, key=len)
    return families


def as_factors(replicates: Floats, weight: Floats, form: str | None = None) -> tuple[Floats, str] | None:
    """Each replicate weight over the full one, and the form in which they came. None if they do not vary about it.

    Beside a weight near 1, both forms average 1 over the records; only the right one does so within each record.
    """
    forms = {"weights": replicates / weight[:, None], "multipliers": replicates}
    form = form or min(forms, key=lambda name: np.minimum(np.abs(forms[name].mean(axis=1) - 1), 1).mean())
    return (forms[form], form) if abs(np.median(forms[form].mean(axis=1)) - 1) < _OFF_CENTRE else None


def typical_movement(factors: Floats) -> float:
    """Σ(factor − 1)² for a typical record. Under every scheme, its constant times this is 1."""
    squares = ((factors - 1) ** 2).sum(axis=1)
    return float(np.median(squares[squares > 0.1])) if (squares > 0.1).any() else 0.0


def _jackknife(factors: Floats) -> Scheme:
    dropped, doubled = (factors == 0).any(axis=1), (factors > 1.75).any(axis=1)
    if doubled.mean() < 0.25 * dropped.mean():
        return Scheme("jk1")
    return Scheme("jk2", per_pair=2 if (dropped & doubled).sum() > (dropped ^ doubled).sum() else 1)


def recognised(factors: Floats) -> Scheme | None:
    count, movement = factors.shape[1], typical_movement(factors)
    if movement == 0:
        return None
    if movement < min(2.5, 0.55 * count) and np.median((factors == 0).sum(axis=1)) <= 1 and (factors == 0).any():
        return _jackknife(factors)
    if movement > 0.85 * count:
        return Scheme("brr")
    if (np.abs(factors - 1) < 0.25).mean() > 0.25 and movement > 0.15 * count:
        return Scheme("sdr")
    return Scheme("fay", round(20 * (1 - float(np.sqrt(movement / count)))) / 20)


def are_regular(factors: Floats) -> bool:
    """Whether every record's factors average 1 and move about as far as the others', which answers seldom do."""
    count, squares = factors.shape[1], ((factors - 1) ** 2).sum(axis=1)
    if not (squares > 0.1).any():
        return False
    low, middle, high = np.quantile(squares[squares > 0.1], [0.25, 0.5, 0.75])
    centred = np.median(np.abs(factors.mean(axis=1) - 1)) < max(0.03, 1.2 * np.sqrt(middle) / count)
    return bool(centred and high < 2.2 * low and middle > 0.01 * min(count, 50) and (factors < 0).mean() < 0.02)


def are_sharp(factors: Floats, scheme: Scheme) -> bool:
    """Whether nearly all the factors are the few that the scheme allows."""
    count, lowered = factors.shape[1], scheme.fay or 0.0
    allowed = {"jk1": (0, count / (count - 1)), "jk2": (0, 1, 2), "sdr": (1 - 0.5**0.5, 1, 1 + 0.5**0.5)}
    gaps = np.abs(factors[..., None] - np.array(allowed.get(scheme.method, (lowered, 2 - lowered)))).min(axis=-1)
    return bool((gaps < 0.2 * (1 - lowered)).mean() > 0.8)
