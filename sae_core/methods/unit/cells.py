"""The records' sums, lined up by period and area."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.notices import InputError, Notices, listing, quoted
from sae_core.ground.spec.unit import UnitSpec
from sae_core.methods.unit.record_sql import Columns
from sae_core.read.cells import ids
from sae_core.read.cells.periods import time_points
from sae_core.read.tables.table import category_key
from sae_core.study.covariates import INTERCEPT
from sae_core.study.periods.timeline import Timeline


def timeline(sampled: list[str], listed: list[str] | None, spec: UnitSpec, source: str, notices: Notices) -> Timeline:
    """The population file's periods; the records', if it has none."""
    both = [*(listed or []), *sampled]
    limits.require(len(set(both)), limits.PERIODS, "Periods", "Check the column of periods.")
    points = time_points(both) if spec.time else {"": 0}
    if points is None:
        if spec.time_effects == "ar1":
            raise InputError(
                f"The periods {listing(dict.fromkeys(both), 5)} are not all points in time of one kind, which ar1 "
                "needs. Write them like 2011Q4, 2011-10, 2011-10-01 or 1, 2, 3."
            )
        notices.info("periods-unordered", "The periods are not dates of one kind, and are sorted as text.")
        order = {key: at for at, key in enumerate(sorted({ids.sort_key(label)[0] for label in both}))}
        points = {label: order[ids.sort_key(label)[0]] for label in both}
    spelling = {points[label]: label for label in sorted(listed or sampled, reverse=True)}
    if absent := [label for label in sampled if points[label] not in spelling]:
        raise InputError(f"The records have the period {listing(absent)}, which {quoted(source)} lacks. Add its rows.")
    ordered = sorted(spelling)
    return Timeline([spelling[p] for p in ordered], np.array(ordered), {k: ordered.index(p) for k, p in points.items()})


@dataclass(frozen=True)
class Terms:
    """The design's columns: the intercept, the numeric covariates, then the categories but the first of each."""

    columns: Columns
    levels: list[Texts]

    @property
    def numeric(self) -> list[str]:
        return self.columns.numeric[:-1]

    @property
    def names(self) -> list[str]:
        pairs = zip(self.columns.categorical, self.levels, strict=True)
        return [INTERCEPT, *self.numeric, *(f"{name}[{level}]" for name, levels in pairs for level in levels[1:])]

    def codes(self, at: int, labels: Texts) -> Ints:
        places = {category_key(level): place for place, level in enumerate(self.levels[at])}
        codes, distinct = pd.factorize(labels)
        return np.array([places.get(category_key(label), -1) for label in distinct])[codes]

    def totals(self, amounts: Floats, numeric: list[Floats], categories: list[Ints]) -> sparse.csr_array:
        """Rows × columns, for rows that each hold ``amounts`` of one class, and these numeric totals."""
        size, first = len(amounts), len(numeric) + 1
        values, columns = [amounts, *numeric], [np.full(size, at) for at in range(first)]
        for levels, codes in zip(self.levels, categories, strict=True):
            values.append(amounts * (codes > 0))  # the first category has no column
            columns.append(first + np.maximum(codes - 1, 0))
            first += len(levels) - 1
        entries = np.column_stack(values).ravel(), np.column_stack(columns).ravel(), len(values) * np.arange(size + 1)
        return sparse.csr_array(entries, (size, first))


def find_terms(groups: pd.DataFrame, columns: Columns) -> Terms:
    levels = []
    for at, name in enumerate(columns.categorical, len(columns.keys) - len(columns.categorical)):
        spelled = {category_key(label): label for label in sorted(groups[f"k{at}"].unique(), reverse=True)}
        limits.require(len(spelled), limits.COEFFICIENTS, f"Categories in {quoted(name)}", "Group its values.")
        if len(spelled) < 2:
            raise InputError(f"The covariate {quoted(name)} is constant in the records. Leave it out.")
        levels.append(ids.in_order(spelled.values()))
    return Terms(columns, levels)


def summing(cell: Ints, count: int) -> sparse.csr_array:
    return sparse.csc_array((np.ones(len(cell)), cell, np.arange(len(cell) + 1)), (count, len(cell))).tocsr()


@dataclass(frozen=True)
class Weighted:
    """Sums of shifted values under one set of weights: periods × areas, or by period alone for xx and xy."""

    w: Floats
    x: Floats
    y: Floats
    yy: Floats
    xx: Floats
    xy: Floats


@dataclass(frozen=True)
class Cells:
    """Plain sums of shifted values, periods × areas, and the weighted ones."""

    n: Floats
    y: Floats
    yy: Floats
    x: Floats
    weighted: Weighted  # by the precision weights, or by 1
    surveyed: tuple[Weighted, Weighted] | None  # by the survey weights, and by their squares
    mean_inverse_w: float
    log_weights: float


def record_cells(groups: pd.DataFrame, area: Ints, period: Ints, shape: tuple[int, int], terms: Terms) -> Cells:
    last, size = len(terms.numeric), len(terms.names)
    limits.require(shape[0] * shape[1] * size, 2 * limits.CELLS, "Periods × areas × coefficients", "Use fewer.")
    first_category = len(terms.columns.keys) - len(terms.levels)
    categories = [terms.codes(at, groups[f"k{first_category + at}"].array) for at in range(len(terms.levels))]
    column = {name: groups[name].to_numpy(float) for name in groups if not name.startswith("k")}
    by_cell = summing(period * shape[1] + area, shape[0] * shape[1])
    # Within a group the intercept and the indicators are constant, so their products need no sums of their own.
    constant = terms.totals(np.ones(len(area)), [np.zeros(len(area))] * last, categories)
    numeric, by_period = slice(1, last + 1), pd.Series(period).groupby(period).indices

    def summed(name: str) -> Floats:
        return (by_cell @ column[name]).reshape(shape)

    def design(amounts: str, prefix: str) -> tuple[sparse.csr_array, Floats]:
        by_group = terms.totals(column[amounts], [column[f"{prefix}_{i}"] for i in range(last)], categories)
        return by_group, (by_cell @ by_group).toarray().reshape(*shape, size)

    def weighted(w: str) -> Weighted:
        by_group, x = design(w, w)
        xx, xy = np.zeros((shape[0], size, size)), np.zeros((shape[0], size))
        for at, rows in by_period.items():
            classes = constant[rows].T
            xx[at] = (classes @ by_group[rows]).toarray()
            xx[at, numeric] = xx[at, :, numeric].T
            xy[at] = classes @ column[f"{w}_{last}"][rows]
            for i, j in combinations_with_replacement(range(last), 2):
                xx[at, i + 1, j + 1] = xx[at, j + 1, i + 1] = column[f"{w}_{i}_{j}"][rows].sum()
            xy[at, numeric] = [column[f"{w}_{i}_{last}"][rows].sum() for i in range(last)]
        return Weighted(summed(w), x, summed(f"{w}_{last}"), summed(f"{w}_{last}_{last}"), xx, xy)

    return Cells(
        summed("n"),
        summed(f"s_{last}"),
        summed("squares"),
        design("n", "s")[1],
        weighted("w"),
        (weighted("p"), weighted("q")) if "p" in column else None,
        column["inverse_w"].sum() / column["n"].sum(),
        column["log_w"].sum(),
    )
