"""In a table of respondents: the survey's design, and the surveyed value."""

from typing import Any

import numpy as np
import pandas as pd

from sae_core.read.cells.codes import means_no_answer
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names, values

_FEWEST_REPLICATES = 4


def _follows_the_design(table: Table, column: str, design: list[str]) -> bool:
    """Fractional, and the same for everyone in a cluster or stratum."""
    known = values.known(table, column)
    if not len(known) or known.min() < 1 or values.are_whole(known):
        return False
    numbers = pd.Series(values.numbers(table, column))
    groups = (numbers.groupby(table.texts(unit)).nunique() for unit in design)
    return any(len(table) > 3 * len(distinct) > 3 and distinct.max() == 1 for distinct in groups)


def possible_weights(table: Table) -> list[str]:
    """The columns that may be the survey's weight: neither replicates of it, nor anybody's body weight."""
    table = values.glanced(table)
    numeric = values.numeric_columns(table)
    stems = [names.words(column).rstrip("0123456789") for column in numeric]
    measured = any(names.has("height|bmi", column) for column in numeric)
    found = [
        column
        for column, stem in zip(numeric, stems, strict=True)
        if names.has(names.WEIGHT, column) and not names.has(names.BODY_WEIGHT, column)
        if names.has("h?v 005|[dpr]b 0[459]0", column) or stems.count(stem) < _FEWEST_REPLICATES
        if not (measured and names.called(r"(weight|wt)( \d)?", [column]))
        if len(known := values.known(table, column)) and known.min() >= 0 and (known > 0).mean() > 0.5
    ]
    design = names.called(f"{names.STRATA}|{names.PSU}", values.columns_tried(table))
    return found or [column for column in numeric if _follows_the_design(table, column, design)]


def _is_yes_or_no(table: Table, column: str) -> bool:
    labels = table.about(column).labels
    codes = np.unique(values.known(table, column)).tolist() if labels else []
    return sum(not means_no_answer(labels.get(code, "?")) for code in codes) == 2


def _only(columns: list[str]) -> str | None:
    return columns[0] if len(columns) == 1 else None


def guess_design(table: Table, free: list[str]) -> dict[str, Any]:
    """``free`` are the columns that have no other use. Among several weights or outcomes, none is guessed."""
    weights = [column for column in possible_weights(table) if column in free]
    named = [column for column in weights if names.has(names.WEIGHT, column)]
    design = {
        "weight": _only(named) or _only([column for column in named if names.has(r"final\w*", column)]),
        "strata": next(iter(names.called(names.STRATA, free)), None),
        "psu": next(iter(names.called(names.PSU, free)), None),
    }
    numeric = values.numeric_columns(table)
    outcomes = [
        column
        for column in free
        if column not in weights and (column in numeric or _is_yes_or_no(table, column))
        if not names.has(names.WEIGHT, column) or names.has(names.BODY_WEIGHT, column)
        if not names.called(f"{names.STRATA}|{names.PSU}|{names.BACKGROUND}", [column])
        if not names.has(names.GEOMETRY, column) and values.varies(table, column) and not values.is_code(table, column)
    ]
    return design | {"value": _only(outcomes) or _only(names.called(names.OUTCOME, outcomes))}
