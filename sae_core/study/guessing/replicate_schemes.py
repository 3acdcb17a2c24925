"""Telling replicate weights, and the scheme that made them, from their values."""

import re
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.read.tables.table import Table

_NUMBERED = re.compile(r"(.*?)[ _.-]?(\d+)")


@dataclass(frozen=True)
class Scheme:
    method: str
    fay: float | None = None

    def constant(self, count: int) -> float:
        if self.method == "fay":
            return 1 / (count * (1 - (self.fay or 0)) ** 2)
        return {"jk1": count - 1, "brr": 1, "sdr": 4}[self.method] / count

    def __str__(self) -> str:
        return self.method if self.fay is None else f"fay with a coefficient of {self.fay:g}"


def numbered_columns(table: Table) -> dict[str, list[str]]:
    """The columns that end in a number, by what comes before it."""
    families: dict[str, list[str]] = {}
    for column in table.columns:
        if (found := _NUMBERED.fullmatch(column.strip())) and found[1]:
            families.setdefault(found[1], []).append(column)
    return families


def as_factors(replicates: Floats, weight: Floats) -> tuple[Floats, bool] | None:
    """Each replicate weight over the full one, and whether they came so. None if they are neither."""
    for given, factors in ((False, replicates / weight[:, None]), (True, replicates)):
        if abs(np.median(factors.mean(axis=1)) - 1) < 0.25:
            return factors, given
    return None


def typical_movement(factors: Floats) -> float:
    """Σ(factor − 1)² for a typical record. Under every scheme, its constant times this is 1."""
    squares = ((factors - 1) ** 2).sum(axis=1)
    return float(np.median(squares[squares > 0.1])) if (squares > 0.1).any() else 0.0


def recognised(factors: Floats) -> Scheme | None:
    count, movement = factors.shape[1], typical_movement(factors)
    if movement == 0:
        return None
    if movement < min(2.5, count / 2) and np.median((factors == 0).sum(axis=1)) <= 1 and (factors == 0).any():
        return Scheme("jk1")
    if movement > 0.85 * count:
        return Scheme("brr")
    if (np.abs(factors - 1) < 0.25).mean() > 0.25 and movement > 0.15 * count:
        return Scheme("sdr")
    return Scheme("fay", round(20 * (1 - float(np.sqrt(movement / count)))) / 20)
