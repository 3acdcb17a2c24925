"""Layouts that are a publisher's own, turned into one row for each area."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.findings import Finding
from sae_core.ground.notices import listing, note, quoted
from sae_core.read.cells.column_facts import About
from sae_core.read.tables.measure_rows import with_measures_as_columns
from sae_core.read.tables.packed_cells import with_cells_unpacked
from sae_core.read.tables.table import Table

_LINK = "!!"  # between the levels of a heading at data.census.gov
_AREA = "NAME"  # as in its third layout, which has a row for each area already
_AREA_ALIASES = ("Geography", "Geographic Area Name", "Label (Grouping)", "Label", "area", "id")
_MEASURE = re.compile(r"(?i)(percent )?(estimate|margin of error)|percent")


def as_published(table: Table) -> Table:
    first = table.columns[0]
    if re.fullmatch(r"[\w,]+\\\w+", first) and ("," in first or "\\time" in first.lower()):
        return _eurostat(table)
    if first.casefold() in ("label (grouping)", "label") and len(table.columns) > 1:
        if all(_LINK in column for column in table.columns[1:]):
            return _census_wide(_held(table))
        if any(_MEASURE.fullmatch(label) for label in table.glance().texts(first)[:10]):
            return _census_transposed(_held(table))
    if any(_LINK in about.title for about in table.described.values()):
        return replace(table, decimal=table.decimal or ".")
    return one_figure_a_column(table)


def one_figure_a_column(table: Table) -> Table:
    return with_measures_as_columns(with_cells_unpacked(table))


def _held(table: Table) -> Table:
    return table.holding(table.columns)


def _noting(table: Table, message: str) -> list[Finding]:
    return [*table.notices, note("layout", message)]


def _eurostat(table: Table) -> Table:
    """The first column packs several, as in freq,unit,geo\\TIME_PERIOD."""
    packed = table.columns[0]
    names = packed.partition("\\")[0].split(",")
    parts = table.series(packed).astype("str").str.split(",", n=len(names), expand=True)
    if parts.shape[1] != len(names):
        return table
    parts = parts.set_axis(names, axis=1)
    cells, stored = pd.concat([parts, table.cells.iloc[:, 1:]], axis=1), table.stored
    if stored is not None:
        stored = replace(stored, head=pd.concat([parts.loc[stored.head.index], stored.head.iloc[:, 1:]], axis=1))
    message = f"The first column of {quoted(table.name)} was split into {listing(names)}."
    described = {names[-1]: About(aliases=(packed,))}
    notices, decimal = _noting(table, message), table.decimal or "."
    return replace(table, cells=cells, notices=notices, decimal=decimal, stored=stored, described=described)


def _paths(labels: Sequence[str]) -> list[list[str]]:
    """Each label after those that it is indented under."""
    paths: list[list[str]] = []
    open_labels: list[tuple[int, str]] = []
    for label in labels:
        depth = len(label) - len(label.lstrip())
        open_labels = [*(item for item in open_labels if item[0] < depth), (depth, label.strip())]
        paths.append([name for _, name in open_labels])
    return paths


def _shortest(paths: Sequence[Sequence[str]]) -> list[str]:
    """Each path by its last label, with as many of those above as tell it from the others."""
    names = [""] * len(paths)
    for length in range(max(map(len, paths)), 0, -1):
        tails = [_LINK.join(label.rstrip(":") for label in path[-length:]) for path in paths]
        uses = Counter(tails)
        names = [tail if uses[tail] == 1 or not name else name for tail, name in zip(tails, names, strict=True)]
    repeats = pd.Series(names).groupby(names).cumcount().tolist()
    return [f"{name} ({repeat + 1})" if repeat else name for name, repeat in zip(names, repeats, strict=True)]


def _by_area(table: Table, values: np.ndarray, lines: Sequence[str], keys: Sequence[Sequence[str]]) -> Table:
    """``values`` are lines × keys, and a key is an area followed by a measure, such as Total and Estimate."""
    areas = {area: at for at, area in enumerate(dict.fromkeys(key[0] for key in keys))}
    measures = {name: at for at, name in enumerate(dict.fromkeys(_LINK.join(key[1:]) for key in keys))}
    limits.require_table(len(areas), len(lines) * len(measures), table.name)
    grid = np.full((len(areas), len(lines), len(measures)), "", dtype=object)
    grid[[areas[key[0]] for key in keys], :, [measures[_LINK.join(key[1:])] for key in keys]] = values.T
    described = {_AREA: About(aliases=_AREA_ALIASES)}
    for line in lines:
        for measure in measures:
            aliases = (measure, f"{measure}{_LINK}{line}", *([line] if measure == "Estimate" else []))
            described[f"{line}{_LINK}{measure}"] = About(aliases=aliases)
    cells = np.column_stack([np.array(list(areas), dtype=object), grid.reshape(len(areas), -1)])
    frame = pd.DataFrame(cells, pd.RangeIndex(1, len(areas) + 1), list(described), dtype=object)
    message = (
        f"{quoted(table.name)} has a layout of data.census.gov, and was turned to give one row for each area. Its "
        f"columns are {listing(described, 5)}."
    )
    return Table(
        table.name, frame, _noting(table, message), table.decimal or ".", sheets=table.sheets, described=described
    )


def _filled_rows(table: Table) -> tuple[np.ndarray, list[list[str]]]:
    """The rows that have figures, and their labels' paths. The others are headings."""
    values = table.cells.iloc[:, 1:].to_numpy(object)
    filled = (values != "").any(axis=1)
    paths = _paths([str(label) for label in table.cells.iloc[:, 0]])
    return values[filled], [path for path, kept in zip(paths, filled, strict=True) if kept]


def _census_wide(table: Table) -> Table:
    values, paths = _filled_rows(table)
    if not paths:
        return table
    return _by_area(table, values, _shortest(paths), [column.split(_LINK) for column in table.columns[1:]])


def _census_transposed(table: Table) -> Table:
    values, paths = _filled_rows(table)
    if not paths or any(len(path) < 2 for path in paths):
        return table
    return _by_area(table, values.T, _shortest([column.split(_LINK) for column in table.columns[1:]]), paths)
