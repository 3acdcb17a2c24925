"""What a column's values suggest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.notices import InputError, Notices
from sae_core.read.tables.table import Table
from sae_core.study.guessing import names
from sae_core.study.keys.id_choice import is_counter

_FIRST_COLUMNS = 300
_ROWS_SEEN = 100_000
_FEWEST_TO_TELL, _ALL_BUT_ROUNDING = 12, 0.98  # rows, and a squared partial correlation
_SPREAD_OF_SIZES = 0.42  # of their logarithms
_LIMITS_ROWS, _LIMITS_COLUMNS = 400, 60
_TELLING = f"{names.WEIGHT}|{names.STRATA}|{names.PSU}|{names.AREA}|{names.AREA_CODE}|h?v 024"


@dataclass
class _Seen:
    numbers: dict[str, Floats] = field(default_factory=dict)
    codes: dict[str, Ints] = field(default_factory=dict)
    numeric_columns: list[str] | None = None
    parts: dict[int, Table] = field(default_factory=dict)  # by their most rows


_SEEN: WeakKeyDictionary[Table, _Seen] = WeakKeyDictionary()


def some_rows(table: Table, most: int) -> Table:
    """Evenly spread. It is the same table each time, so that what is found out about it is remembered."""
    parts = _SEEN.setdefault(table, _Seen()).parts
    if most not in parts:
        parts[most] = table.taken(np.arange(0, len(table), len(table) // most + 1))
    return parts[most]


def glanced(table: Table) -> Table:
    """Enough of a very wide or very long table to tell what its columns are."""
    if table.stored is None and len(table) <= _ROWS_SEEN:
        return table
    return some_rows(table.glance(), _ROWS_SEEN)


def usable_columns(table: Table) -> list[str]:
    repeated = pd.Index(table.columns).duplicated(keep=False)
    return [column for column, twice in zip(table.columns, repeated, strict=True) if not twice]


def columns_tried(table: Table) -> list[str]:
    """Of a very wide table, the first columns and those with a telling name."""
    columns = usable_columns(table)
    return columns[:_FIRST_COLUMNS] + [c for c in columns[_FIRST_COLUMNS:] if names.has(_TELLING, c)][:_FIRST_COLUMNS]


def _is_plain(table: Table, column: str) -> bool:
    """Typed numbers with nothing to read into them, which is quick to tell."""
    kind = table.series(column).dtype
    return isinstance(kind, np.dtype) and kind.kind in "iuf" and not table.missing and not table.described


def is_numeric(table: Table, column: str) -> bool:
    return _is_plain(table, column) or table.is_numeric(column)


def numeric_columns(table: Table) -> list[str]:
    seen = _SEEN.setdefault(table, _Seen())
    if seen.numeric_columns is None:
        seen.numeric_columns = [column for column in columns_tried(table) if is_numeric(table, column)]
    return list(seen.numeric_columns)


def numbers(table: Table, column: str) -> Floats:
    """A faulty cell counts as missing here; the fit names it."""
    seen = _SEEN.setdefault(table, _Seen()).numbers
    if column not in seen:
        try:
            plain = _is_plain(table, column) and not table.series(column).min() < -1e8  # the ACS has codes there
            values = table.series(column).to_numpy(float) if plain else table.numbers(column, Notices())
        except InputError:
            values = pd.to_numeric(pd.Series(table.texts(column)), errors="coerce").to_numpy(float)
        seen[column] = np.where(np.isfinite(values), values, np.nan)
    return seen[column]


def codes(table: Table, column: str) -> Ints:
    """Each row's place among the column's distinct cells, from 0."""
    seen = _SEEN.setdefault(table, _Seen()).codes
    if column not in seen:
        seen[column] = pd.factorize(table.reader(column).places)[0]
    return seen[column]


def known(table: Table, column: str) -> Floats:
    values = numbers(table, column)
    return values[~np.isnan(values)]


def are_whole(values: Floats) -> bool:
    return bool((values % 1 == 0).all())


def are_years(values: Floats) -> bool:
    return bool(len(values) and values.min() >= 1900 and values.max() <= 2100 and are_whole(values))


def explained(values: Floats, groups: Ints) -> float:
    """The share of the variance that lies between groups, beyond chance. 0 unless groups have several members."""
    known = np.isfinite(values)
    values, groups = values[known], groups[known]
    sizes = np.bincount(groups)
    if not 1 < (count := np.count_nonzero(sizes)) <= len(values) / 3 or not np.ptp(values):
        return 0.0
    means = np.bincount(groups, values) / np.maximum(sizes, 1)
    within = np.sum((values - means[groups]) ** 2) / (len(values) - count)
    return float(1 - within / values.var(ddof=1))


def varies(table: Table, column: str) -> bool:
    values = known(table, column)
    return len(values) > 0 and values.min() < values.max()


def is_code(table: Table, column: str) -> bool:
    """Whole numbers that name something, or count the rows, and measure nothing."""
    values = known(table, column)
    if not len(values) or not are_whole(values):
        return False
    distinct = np.unique(values)
    counts_rows = len(distinct) == len(table) > 5 and distinct[-1] - distinct[0] == len(table) - 1
    padded = any(len(text) > 1 and text[0] == "0" and text.isdigit() for text in table.texts(column)[:200])
    return bool(counts_rows or padded or is_counter(column) or names.has(names.LABEL, column))


def numbers_groups(values: Floats) -> bool:
    """1, 2, 3 and so on, each for several areas: regions or classes."""
    distinct = np.unique(values)
    few = 2 < len(distinct) <= max(len(values) / 3, 3)
    return bool(few and are_whole(distinct) and distinct[0] in (0, 1) and distinct[-1] < 1.5 * len(distinct))


def are_head_counts(values: Floats) -> bool:
    """They say how large an area is, and little else. Areas differ more in size than in any mean of money."""
    if not len(values) or not are_whole(values) or values.min() < 0 or values.max() <= 1000:
        return False
    return bool(values.max() > 20 * np.median(values) or np.log(values[values > 0]).std() > _SPREAD_OF_SIZES)


def rate_top(values: Floats) -> float | None:
    """1 or 100, if the values could be rates."""
    if np.isnan(values).all() or np.nanmin(values) < 0 or np.nanmax(values) > 100:
        return None
    return 1.0 if np.nanmax(values) <= 1 else 100.0


def correlation(first: Floats, second: Floats) -> float:
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < 5 or not np.ptp(first[both]) or not np.ptp(second[both]):
        return 0.0
    return float(np.corrcoef(first[both], second[both])[0, 1])


def rank_correlation(first: Floats, second: Floats) -> float:
    both = np.isfinite(first) & np.isfinite(second)
    ours, theirs = (pd.Series(figures[both]).rank().to_numpy() for figures in (first, second))
    return correlation(ours, theirs)


def gives_away(figures: Floats, given: Floats, others: Iterable[Floats]) -> bool:
    """Whether ``given`` and one other column yield the figures: as a sum, as limits do, or a product, as counts do."""
    for other in others:
        plain = np.array([figures, given, other])
        for three in (plain, np.log(np.where(plain > 0, plain, np.nan))):
            three = three.compress(np.isfinite(three).all(axis=0), axis=1)
            if three.shape[1] >= max(_FEWEST_TO_TELL, np.isfinite(figures).sum() / 2) and np.ptp(three, axis=1).all():
                (_, both, ours), (_, _, theirs) = np.corrcoef(three)[:2]
                left = (1 - ours**2) * (1 - theirs**2)
                if left > 1e-6 and (both - ours * theirs) ** 2 > _ALL_BUT_ROUNDING * left:
                    return True
    return False


def limits_around(table: Table, direct: str, columns: Sequence[str]) -> tuple[str, str] | None:
    """The narrowest two columns that lie on either side of this one, and about as far from it."""
    if len(columns) < 2:
        return None
    part = some_rows(table, _LIMITS_ROWS)
    figures, sides = numbers(part, direct), (dict[str, Floats](), dict[str, Floats]())
    for column in (column for column in columns[:_LIMITS_COLUMNS] if is_numeric(part, column)):
        gaps = figures - numbers(part, column)
        if len(found := gaps[~np.isnan(gaps)]) >= max(len(known(part, direct)) / 2, 4):
            for side, sign in zip(sides, (1, -1), strict=True):
                if np.mean(sign * found >= 0) > 0.97 and np.mean(sign * found > 0) > 0.6:
                    side[column] = sign * gaps
    pairs = {}
    for (lower, below), (upper, above) in product(sides[0].items(), sides[1].items()):
        ratios = np.log(above[both] / below[both]) if (both := (below > 0) & (above > 0)).any() else np.array([9.0])
        even = -0.7 < np.median(ratios) < 0.9 and np.median(np.abs(ratios - np.median(ratios))) < 0.2
        narrow = np.nanmedian(below) < 0.9 * np.nanmedian(np.abs(figures)) or np.nanmin(figures - below) < 0
        if even and narrow and rank_correlation(figures, figures + (above - below) / 2) > 0.95:
            pairs[lower, upper] = float(np.nanmedian(below + above))
    return min(pairs, key=pairs.__getitem__, default=None)


def typical(figures: Floats) -> float:
    """The median of those that are positive."""
    usable = figures[np.isfinite(figures) & (figures > 0)]
    return float(np.median(usable)) if len(usable) else np.nan
