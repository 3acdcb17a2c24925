"""Recognising a survey's replicate weights by their values, and its finite-population corrections."""

import re
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values
from sae_core.study.guessing.replicate_schemes import (
    Scheme,
    are_regular,
    are_sharp,
    as_factors,
    numbered_columns,
    recognised,
)

_FEWEST_REPLICATES = 4
_TELLING_COUNT = 24  # so many columns that average to another are seldom anything else
_LOOKED_AT = 400  # rows


@dataclass(frozen=True)
class Replicates:
    prefix: str
    columns: list[str]
    weight: str | None  # multipliers may not show which it is
    scheme: Scheme

    @property
    def options(self) -> dict[str, object]:
        found: dict[str, object] = {
            "replicate_weights": self.prefix,
            "replicate_method": self.scheme.method,
            "fay": self.scheme.fay,
        }
        return found | {"weight": self.weight} if self.weight else found


def _numbers(table: Table, columns: list[str]) -> Floats:
    """NaN in a column that is not of numbers."""
    found = np.full((len(table), len(columns)), np.nan)
    for at, column in enumerate(columns):
        try:  # far quicker than the reader, and there may be hundreds
            found[:, at] = table.series(column).to_numpy(float)
        except (TypeError, ValueError):
            found[:, at] = values.numbers(table, column)
    return found


def _have_like_totals(rows: Table, columns: list[str]) -> bool:
    """A cheap test, which most numbered questions fail."""
    totals = np.nansum(_numbers(rows, columns[1:4]), axis=0)
    return bool(totals.min() > totals.max() / 3)


def _scheme(replicates: Floats, weight: Floats, form: str, trusted: bool) -> tuple[float, Scheme] | None:
    """With how far the records' factors are from averaging 1."""
    usable = (weight > 0) & ~np.isnan(replicates).any(axis=1)
    found = as_factors(replicates[usable], weight[usable], form) if usable.mean() > 0.3 else None
    if not found or not are_regular(factors := found[0]) or not (scheme := recognised(factors)):
        return None
    if not (trusted or factors.shape[1] >= _TELLING_COUNT or are_sharp(factors, scheme)):
        return None
    return float(np.abs(factors.mean(axis=1) - 1).mean()), scheme


def _of_family(rows: Table, prefix: str, columns: list[str], weight: str | None, told: bool) -> Replicates | None:
    replicates = _numbers(rows, columns)
    others = [weight] if weight else [c for c in values.columns_tried(rows) if c not in columns]
    fits = [
        (*found, column)
        for column, numbers in zip(others, _numbers(rows, others).T, strict=True)
        # Multipliers are also whole weights of any column of ones, or of zeros and ones.
        if (weight or (numbers[numbers > 0] != 1).any())
        and (found := _scheme(replicates, numbers, "weights", told or (bool(weight) and np.nanstd(numbers) > 0)))
    ]
    # Answers on a scale of 0 to 2 also average about 1, but each respondent has a pattern of their own.
    shared = len(np.unique(replicates.round(2), axis=0)) < 0.8 * len(rows) or len(columns) >= 2 * _TELLING_COUNT
    if (told or shared) and (found := _scheme(replicates, np.ones(len(rows)), "multipliers", told)):
        named = [column for column in others if weight or names.has(names.WEIGHT, column)]
        fits.append((*found, named[0] if len(named) == 1 else ""))
    if not fits:
        return None
    _, scheme, column = min(fits, key=lambda fit: fit[0])
    return Replicates(prefix, columns, column or None, scheme)


def find_replicates(table: Table, weight: str | None = None, prefix: str | None = None) -> list[Replicates]:
    """The families of numbered columns that vary as replicate weights do, about ``weight`` or about any column."""
    seen, found = table.glance(), []
    rows = seen.taken(np.arange(0, len(seen), len(seen) // _LOOKED_AT + 1))
    weight = weight and table.find(weight)
    for name, family in numbered_columns(table).items():
        # The number 0 is mostly the full sample's weight.
        columns = [column for column, number in family.items() if number and column != weight]
        if prefix in (None, name) and len(columns) >= _FEWEST_REPLICATES and _have_like_totals(rows, columns):
            found.append(_of_family(rows, name, columns, weight, told=prefix is not None))
    return [replicates for replicates in found if replicates]


def replicate_families(table: Table) -> dict[str, list[str]]:
    return {found.prefix: found.columns for found in find_replicates(table)}


def guess_replicates(table: Table, prefix: str | None = None) -> dict[str, object]:
    """The options for the first family of replicate weights, or for the one named."""
    return next((found.options for found in find_replicates(table, prefix=prefix)), {})


def guess_design(table: Table) -> dict[str, object]:
    if replicated := guess_replicates(table):
        return replicated
    corrections = sorted(column for column in table.columns if re.fullmatch(r"(?i)fpc[ _]?[12]?", column))
    psu = table.find("psu") or table.find("cluster")
    if len(corrections) == 2 and psu:
        return {"fpc": corrections, "psu": psu, "ssu": table.find("ssu")}
    if len(corrections) != 1:
        return {}
    # A correction that varies belongs to strata, and is of no use without them.
    stratified = names.called(names.STRATA, table.columns) or not values.varies(table, corrections[0])
    return {"fpc": corrections} if stratified else {}
