"""Tables that give an estimate, its limits or its error on rows of their own, as Statistics Canada's do."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.notices import listing, note, quoted
from sae_core.read.tables.packed_cells import rough_numbers
from sae_core.read.tables.table import Table

_ERROR = re.compile(
    r"(?i)(?<![a-z])(confidence|confiance|confian[zç]a|std\W?err\w*|standard.(error|fehler)|erreur.type|erro\w?.(padr|est)"
    r"\w+|marg\w+.(of.|d.|de.)err\w+|coeff?icient\w?.(of|de).varia\w+|variance|(lower|upper).(bound|limit|c[il])\w*)"
    r"(?![a-z])|^(r?se|moe|cv|[lu]c[il]|ci.(low|high|upp)\w*)$"
)
_SIDES = re.compile(r"(?i)low(er)?"), re.compile(r"(?i)high(er)?|upper")
_GLIMPSE, _MOST_COLUMNS, _MOST_MEASURES = 1000, 60, 16
_ALIKE = 0.75  # of its values, a column that identifies the area has in common between measures


def is_precision(label: str) -> bool:
    return bool(_ERROR.search(label))


def _names_precision(labels: Texts) -> bool:
    worded = list(map(is_precision, labels))
    return (any(worded) and not all(worded)) or all(any(map(side.fullmatch, labels)) for side in _SIDES)


def _likeness(values: Ints, measure: Ints) -> float:
    """The share of rows whose value of this column occurs under another measure too."""
    pairs = np.unique(values * (measure.max() + 1) + measure) // (measure.max() + 1)
    return float((np.bincount(pairs)[values] > 1).mean())


def _siblings(table: Table, column: str, measure: Ints) -> tuple[Ints, list[str]] | None:
    """A number for each set of rows that are measures of one thing, and the columns that name the thing."""
    codes = {other: pd.factorize(table.texts(other))[0] for other in table.columns if other != column}
    likeness = {other: _likeness(values, measure) for other, values in codes.items()}
    even = {other: pd.crosstab(codes[other], measure).std(axis=1).sum() for other in codes if likeness[other] > _ALIKE}
    group, keys, count = np.zeros(len(table), dtype=np.int64), list[str](), measure.max() + 1
    for other in sorted(even, key=even.__getitem__):
        finer = pd.factorize(group * (codes[other].max() + 1) + codes[other])[0]
        if finer.max() > group.max() and _likeness(finer, measure) > _ALIKE:
            group, keys = finer, [*keys, other]
        if keys and len(np.unique(group * count + measure)) == len(table):
            return group, keys
    return None


def _in_order(grid: np.ndarray, labels: Texts) -> bool:
    """Low and high may as well be classes of income. Limits are never the wrong way round, and hold a third row."""
    if any(_ERROR.search(label) for label in labels):
        return True
    figures = rough_numbers(pd.Series(grid.ravel())).reshape(grid.shape)
    low, high = (figures[:, [bool(side.fullmatch(label)) for label in labels]][:, :1] for side in _SIDES)
    return bool(((low < figures) & (figures < high)).any() and not (low > high).any())


def _spread(table: Table, column: str) -> Table | None:
    measure, labels = pd.factorize(table.texts(column, labelled=True))
    if len(labels) > _MOST_MEASURES or "" in labels or (found := _siblings(table, column, measure)) is None:
        return None
    group, keys = found
    varying = [
        other
        for other in table.columns
        if other not in keys and table.is_numeric(other)
        if table.cells[other].groupby(measure).nunique().max() > 1
        and table.cells[other].groupby(group).nunique().max() > 1
    ]
    if not varying or len(table) * (len(table.columns) + len(varying) * len(labels)) > limits.CELLS:
        return None
    added, described = {}, dict(table.described)
    for values in varying:
        grid = np.full((group.max() + 1, len(labels)), "", dtype=object)
        grid[group, measure] = table.cells[values].astype(object).fillna("")
        if not _in_order(grid, labels):
            return None
        for at, label in enumerate(labels):
            name = label if len(varying) == 1 and table.find(label) is None else f"{values} {label}"
            added[name] = pd.Series(grid[group, at], table.cells.index, dtype=object)
            described[name] = replace(table.about(values), aliases=(), title="", measure_of=(column, label))
    said = (
        f"In {quoted(table.name)}, each {quoted(column)} has rows of its own, and was given a column: {listing(added)}."
    )
    cells, notices = table.cells.assign(**added), [*table.notices, note("measure-rows", said)]
    return (
        None if set(added) & set(table.columns) else replace(table, cells=cells, described=described, notices=notices)
    )


def with_measures_as_columns(table: Table) -> Table:
    """Every row stays, and gains the figures of its sibling rows."""
    if table.stored is not None or len(table.columns) > _MOST_COLUMNS:
        return table
    for column, kind in zip(table.columns, table.cells.dtypes.tolist(), strict=True):
        if not pd.api.types.is_numeric_dtype(kind):
            cells = table.cells[column]
            some = [*cells.iloc[:_GLIMPSE].tolist(), *cells.iloc[:: len(cells) // _GLIMPSE + 1].tolist()]
            seen = np.array([*{cell.strip() for cell in some if isinstance(cell, str)}], dtype=object)
            if 1 < len(seen) <= min(_MOST_MEASURES, len(table) / 3) and _names_precision(seen):
                return _spread(table, column) or table
    return table
