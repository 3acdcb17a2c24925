"""The rows that the user asked for, and the codes that the user declared missing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, Question, counted, listing, quoted
from sae_core.read.tables.column import value_key
from sae_core.read.tables.table import Table

Conditions = Mapping[str, Sequence[str]]  # a row must have one of the values in each of the columns

_MOST_FILTER_VALUES = 500


def conditions(where: Iterable[str], table: Table) -> dict[str, list[str]]:
    """The conditions COLUMN=VALUE on columns that this table has."""
    found: dict[str, list[str]] = {}
    for condition in where:
        wanted, _, value = condition.partition("=")
        if column := table.find(wanted.strip()):
            found.setdefault(column, []).append(value.strip())
    return found


def _having(table: Table, column: str, values: Sequence[str]) -> Mask:
    """A labelled column answers to its codes and to its labels."""
    keys, rows = set(map(value_key, values)), np.zeros(len(table), dtype=bool)
    cells = table.reader(column)
    for labelled in (False, True) if cells.about.labels else (False,):
        rows |= np.array([value_key(text) in keys for text in cells.texts(labelled)])[cells.places]
    return rows


def meeting(table: Table, wanted: Conditions) -> Mask:
    rows = np.ones(len(table), dtype=bool)
    for column, values in wanted.items():
        rows &= _having(table, column, values)
    return rows


def kept(table: Table, rows: Mask) -> Table:
    return table if rows.all() else replace(table.rows(rows), whole=table.whole or table)


def worded(wanted: Conditions) -> str:
    return " and ".join(f"{quoted(column)} is {' or '.join(map(quoted, values))}" for column, values in wanted.items())


def report_kept(name: str, wanted: Conditions, count: int, total: int, notices: Notices, noun: str = "row") -> None:
    if wanted:
        notices.info(
            "rows-chosen",
            f"As chosen, {quoted(name)} was read where {worded(wanted)}: {count:,} of {counted(total, noun)}.",
        )


def no_rows(table: Table, wanted: Conditions) -> InputError:
    """Names the values that there are, in the first column that lacks those asked for."""
    column = next((name for name, values in wanted.items() if not _having(table, name, values).any()), None)
    values = [] if column is None else [text for text in table.distinct(column, labelled=True)[1] if text]
    return InputError(
        f"{quoted(table.name)} has no row where {worded(wanted)}. "
        + (f"That column has {listing(values, 12)}. " if values else "")
        + "Change the row filter"
        + offer("where")
        + ".",
        Question("where", table.name, [f"{column}={value}" for value in values[:_MOST_FILTER_VALUES]]),
    )


def split_code(entry: str) -> tuple[str, str]:
    """The column that a missing-value code is for ('' for every column), and the code."""
    wanted, equals, code = entry.partition("=")
    return (wanted.strip(), code) if equals and wanted.strip("<> ") else ("", entry)


def with_missing(table: Table, missing: Iterable[str], named_only: bool = False) -> Table:
    """A code is CODE, for every column, or COLUMN=CODE. ``named_only`` passes over the first kind."""
    declared: dict[str, frozenset[str]] = {}
    for entry in missing:
        wanted, code = split_code(entry)
        column = table.find(wanted) if wanted else None if named_only else ""
        if column is not None:
            declared[column] = declared.get(column, frozenset()) | {value_key(code)}
    return replace(table, missing=declared) if declared else table


def row_filters(table: Table, keys: Sequence[str]) -> dict[str, list[str]]:
    """For a long table: the columns, with their values, by which it repeats each of the rows that ``keys`` name."""
    table = table.glance()
    taken = [table.column(key) for key in keys]
    group = pd.DataFrame({key: table.distinct(key)[0] for key in taken}).groupby(taken).ngroup().to_numpy()
    groups, filters = len(np.unique(group)), {}
    for column in table.columns[:200]:
        if column in taken:
            continue
        codes, texts = table.distinct(column, labelled=True)
        values = [text for text in texts if text]
        # Each value recurs in most areas, which a measurement's would not.
        pairs = len(np.unique(group * len(texts) + codes + 1))
        if 1 < len(values) <= _MOST_FILTER_VALUES and pairs > max(groups, 0.7 * groups * len(values)):
            filters[column] = values
    return filters
