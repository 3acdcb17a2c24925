"""The population file, as counts and totals by period and area."""

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.ipf.margins import split_heading
from sae_core.methods.unit.cells import Terms, summing
from sae_core.read.tables.table import Table, category_key
from sae_core.study.joining.areas import Areas, Keyed
from sae_core.study.periods.timeline import Timeline

COUNT_COLUMNS = ("N", "count", "population", "pop", "total")


def count_column(table: Table, named: str | None) -> str:
    found = (table.find(name) for name in COUNT_COLUMNS)
    return table.column(named or next(filter(None, found), "N"))


def _class_codes(table: Table, at: int, terms: Terms, counts: Floats, notices: Notices) -> Ints:
    name, levels = terms.columns.categorical[at], terms.levels[at]
    codes = terms.codes(at, table.labels(name, notices))
    if absent := levels[~np.isin(np.arange(len(levels)), codes)].tolist():
        raise InputError(
            f"The records have the category {listing(absent)} of {quoted(name)}, which {quoted(table.name)} lacks. "
            "Add it."
        )
    table.refuse(
        (codes < 0) & (counts > 0), name, "a category that no record has", "Merge it with another in both files."
    )
    return codes


def _wide_totals(table: Table, at: int, terms: Terms, counts: Floats, notices: Notices) -> Floats:
    """From one column for each category, of counts or shares."""
    name, levels = terms.columns.categorical[at], terms.levels[at]
    headings = {category_key(split[1]): h for h in table.columns if (split := split_heading(h, [name]))}
    if absent := [f"{name}:{level}" for level in levels if category_key(level) not in headings]:
        raise InputError(
            f"{quoted(table.name)} lacks the category {listing(absent)}. Give it a column {quoted(name)} with a row "
            "for each class, or a column of counts or shares for each category, named as above."
        )
    if unseen := [
        h for key, h in headings.items() if key not in map(category_key, levels) and table.numbers(h, notices).any()
    ]:
        raise InputError(
            f"No record has the category {listing(unseen)} of {quoted(table.name)}. Merge it with another."
        )
    parts = np.column_stack([table.numbers(headings[category_key(level)], notices) for level in levels])
    whole = parts.sum(axis=1)
    agrees = np.isclose(whole, counts, 0.02, 2) | np.isclose(whole, 1, 0.02) | np.isclose(whole, 100, 0.02)
    table.refuse(
        (counts > 0) & ~(agrees & (whole > 0) & (parts >= 0).all(axis=1)),
        headings[category_key(levels[0])],
        "categories that add up to neither the count, 1 nor 100",
        "Correct those rows.",
    )
    return np.nan_to_num(parts[:, 1:] * (counts / np.where(whole > 0, whole, 1))[:, None])


def check_repeats(table: Table, cell: Ints, classes: list[Ints], used: set[str], notices: Notices) -> None:
    """Rows of one cell are added up only if some column tells them apart as classes."""
    keys = pd.DataFrame(np.column_stack([cell, *classes]))
    if not keys.duplicated().any():
        return
    others = [c for c in table.columns if c not in used and table.cells[c].nunique() <= min(len(table) / 2, 200)]
    for column in others:
        keys[column] = table.texts(column)
    table.refuse(
        keys.duplicated().to_numpy(),
        table.id_column or "",
        "a duplicate row",
        "Keep one for each area, period and class.",
    )
    notices.info("population-summed", f"The rows of {quoted(table.name)} were added up over {listing(others)}.")


def population_cells(rows: Keyed, areas: Areas, line: Timeline, spec: UnitSpec, terms: Terms) -> tuple[Floats, Floats]:
    """The count, and the totals of the shifted design, by period and area. The count is NaN where no row gives it."""
    notices = areas.notices
    area = areas.locate(rows.ids, rows.table.name, drop=areas.shapes is not None)
    table, area = rows.table.rows(area >= 0), area[area >= 0]
    counted_in = count_column(table, spec.population_size)
    counts = table.numbers(counted_in, notices)
    table.refuse(~(counts >= 0), counted_in, "a missing or negative count", "Correct those rows.")
    timed = spec.time is not None and table.find(spec.time) is not None
    cell = area + (len(areas) * line.locate(table.texts(spec.time)) if timed and spec.time else 0)
    numeric = []
    for name, shift in zip(terms.numeric, terms.columns.shifts, strict=False):
        means = table.numbers(name, notices)
        table.refuse(np.isnan(means) & (counts > 0), name, "a missing mean", "Fill it in.")
        numeric.append(np.nan_to_num(means - shift) * counts)
    by_cell = summing(cell, len(areas) * (len(line.labels) if timed else 1))
    blocks, classes = [by_cell @ np.column_stack([counts, *numeric])], []
    for at, name in enumerate(terms.columns.categorical):
        if table.find(name) is None:
            blocks.append(by_cell @ _wide_totals(table, at, terms, counts, notices))
            continue
        classes.append(_class_codes(table, at, terms, counts, notices))
        shape = (by_cell.shape[0], len(terms.levels[at]))
        blocks.append(sparse.coo_array((counts, (cell, np.maximum(classes[-1], 0))), shape).toarray()[:, 1:])
    used = {
        table.find(name) or "" for name in (*terms.columns.keys[1:], *terms.numeric, counted_in, table.id_column or "")
    }
    check_repeats(table, cell, classes, used, notices)
    if spec.time and not timed:
        notices.info(
            "population-fixed", f"{quoted(table.name)} has no column {quoted(spec.time)}, so it serves every period."
        )
    totals = np.hstack(blocks).reshape(-1, len(areas), len(terms.names))
    sizes = np.where(np.diff(by_cell.indptr) > 0, totals[..., 0].ravel(), np.nan).reshape(-1, len(areas))
    if (lacking := ~(sizes > 0)).any():
        notices.care(
            "no-population",
            f"There is no estimate where {quoted(table.name)} counts no one or has no row: "
            f"{counted(int(lacking.any(axis=0).sum()), 'area')} ({listing(areas.ids[lacking.any(axis=0)])}).",
            cautions.NO_ESTIMATE,
        )
    periods = len(line.labels)
    return np.broadcast_to(sizes, (periods, len(areas))), np.broadcast_to(totals, (periods, *totals.shape[1:]))
