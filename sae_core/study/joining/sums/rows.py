"""All that the files say of each area, as plain arrays for the sums."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.read.cells import ids, marks
from sae_core.read.cells.numbers import share_of_numbers
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.joining.areas import Areas

_COLUMNS_TRIED, _MOST_OTHER_COUNTS, _MOST_LABELS = 40, 4, 8
_ROWS_GLIMPSED = 40
_FRACTION = re.compile(r"-?\d*[.,](?!\d{3}$)\d*[1-9]\d*|-?0[.,]\d*[1-9]\d*")  # three digits may be thousands
_FINEST = 9  # decimals


@dataclass(frozen=True)
class Rows:
    """Arrays follow the areas, and are NaN where nothing is known."""

    figure: Floats
    variance: Floats
    counts: dict[str, Floats]  # that the user named as counts
    other_counts: dict[str, Floats] = field(default_factory=dict)  # whole numbers, which may be counts too
    covariates: dict[str, Floats] = field(default_factory=dict)
    labels: list[Ints] = field(default_factory=list)  # ways to group the areas
    rank: Ints | None = None  # each area's place in its file

    def only(self, kept: Mask | Ints | slice) -> "Rows":
        columns = (
            {name: of[kept] for name, of in held.items()} for held in (self.counts, self.other_counts, self.covariates)
        )
        counts, others, covariates = columns
        labels, rank = [codes[kept] for codes in self.labels], None if self.rank is None else self.rank[kept]
        return Rows(self.figure[kept], self.variance[kept], counts, others, covariates, labels, rank)

    @property
    def order(self) -> Ints:
        return np.arange(len(self.figure)) if self.rank is None else np.argsort(self.rank, kind="stable")


def unit_of(figures: Floats) -> float:
    """What they were rounded to.

    >>> unit_of(np.array([0.25, 1.1])), unit_of(np.array([1500.0, 4000.0]))
    (0.05, 500.0)
    """
    known = np.abs(figures[np.isfinite(figures)][:2000])
    for decimals in range(_FINEST if known.any() and known.max() < 1e15 else 0):
        scaled = known * 10**decimals
        if scaled.max() < 1e15 and (np.abs(scaled - scaled.round()) <= 1e-11 * scaled).all():
            return int(np.gcd.reduce(scaled.round().astype(np.int64))) / 10**decimals
    return 1e-7 * float(known.max(initial=1e-300))


def spread_of(figures: Floats) -> float:
    """A standard deviation that a few wild values do not move."""
    known = np.sort(figures[np.isfinite(figures)])
    return float(known[-1 - len(known) // 10] - known[len(known) // 10]) / 2.56 if len(known) else 0.0


def _by_area(areas: Areas, table: Table, places: Ints, column: str) -> Floats:
    figures = np.full(len(areas), np.nan)
    figures[places] = values.numbers(table, column)
    return figures


def named_numbers(areas: Areas, *options: str) -> dict[str, Floats]:
    """The numeric columns that these options name, where a table of the areas has them. Nothing is refused."""
    found = {}
    for wanted in areas.spec.columns_of(*options):
        wanted = wanted if areas.has(wanted) else wanted.removeprefix("log(").removesuffix(")")
        if areas.has(wanted) and wanted not in areas.spec.columns_of("categorical"):
            table, places = areas.holder(wanted)
            if values.is_numeric(values.some_rows(table, _ROWS_GLIMPSED), wanted):
                found[table.column(wanted)] = _by_area(areas, table, places, wanted)
    return found


def _is_new_count(figures: Floats, known: list[Floats]) -> bool:
    """A column that only repeats another, in whatever unit, is no second witness."""
    seen = figures[~np.isnan(figures)]
    if len(seen) < len(figures) / 3 or seen.min() < 0 or seen.max() < 10 or not values.are_whole(seen):
        return False
    return np.ptp(seen) >= len(seen) and all(values.correlation(figures, other) < 0.99999 for other in known)


def rows_of(areas: Areas, figure: Floats, variance: Floats, counts: dict[str, Floats]) -> Rows:
    """``counts`` are those that no column holds, such as the number of each area's records."""
    spec, size = areas.spec, len(areas)
    named: dict[str, Floats] = {}
    for name, of in (named_numbers(areas, "base", "population_size", "n", "weight_sum", "n_eff") | counts).items():
        if (of > 0).any() and all(values.correlation(of, other) < 0.99999 for other in named.values()):
            named[name] = of
    others: dict[str, Floats] = {}
    labels, rank = [], np.full(size, size + max((len(table) for table, _ in areas.tables), default=0))
    for table, places in areas.tables:
        if table.find(spec.outcome):
            rank[places] = np.arange(len(places))
        passed = {*map(table.find, spec.columns_of("time", "direct", "variance", "se", "moe")), table.id_column}
        some = values.some_rows(table, _ROWS_GLIMPSED)
        for column in [name for name in list(table.cells)[:_COLUMNS_TRIED] if name not in passed]:
            seen = [text for text in some.distinct(column)[1] if not marks.is_missing(text)]
            if any(map(_FRACTION.fullmatch, seen)):
                continue
            codes, distinct = table.distinct(column)
            if 2 < len(distinct) <= len(places) / 2 + 1:
                labels.append(np.full(size, -1))
                labels[-1][places] = codes
            if len(others) < _MOST_OTHER_COUNTS and len(distinct) > 3 and share_of_numbers(seen) > 0.5:
                figures = _by_area(areas, table, places, column)
                if _is_new_count(figures, [*named.values(), *others.values()]):
                    others[column] = figures
    labels = sorted(labels, key=np.max)[:_MOST_LABELS] + _by_prefix(tuple(areas.places.ids.tolist()), len(areas))
    return Rows(figure, variance, named, others, named_numbers(areas, "covariates"), labels, rank)


@lru_cache(maxsize=2)  # a simulation's loop brings the same ids each time
def _by_prefix(own: tuple[str, ...], rows: int) -> list[Ints]:
    cuts = [np.array(own, dtype=f"U{length}") for length in range(1, 8)]
    found: dict[int, Ints] = {}
    for starts in (*cuts, np.array([ids.parts_of(area)[0] for area in own])):
        distinct, codes = np.unique(starts, return_inverse=True)
        if 1 < len(distinct) <= len(own) / 2:
            found[len(distinct)] = codes.repeat(rows // len(own))
    return list(found.values())
