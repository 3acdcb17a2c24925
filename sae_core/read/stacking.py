"""A table for each period, or columns for each period, as one long table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import pandas as pd

from sae_core.ground.array_types import Texts
from sae_core.ground.file import File, file_name
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.read.cells.periods import time_points
from sae_core.read.formats import read_table
from sae_core.read.tables.as_text import as_text, has_decimal_commas
from sae_core.read.tables.table import Table

_YEAR = r"(?:19|20)\d\d"
_IN_A_NAME = (  # the most telling first
    rf"(?<=5Y){_YEAR}",  # the American Community Survey names a five-year table by its last year
    rf"{_YEAR}[-–_](?:{_YEAR}|\d\d(?![-_]\d\d(?!\d)))",
    rf"{_YEAR}[ \-_]?[QqHh][1-4]|[Qq][1-4][ \-_]?{_YEAR}",
    _YEAR,
    rf"{_YEAR}-\d\d-\d\d",  # after the year, since it is as often the day of the download
    r"(?i:wave|round|period)[ \-_]?\d+",
)
PERIOD_COLUMN = "period"


def periods_in_names(files: Sequence[File]) -> list[str] | None:
    """The period that each file's name gives, if they all differ.

    >>> periods_in_names([File("poverty_2019_v2.csv"), File("poverty_2020_v2.csv")])
    ['2019', '2020']
    >>> periods_in_names([File("ACSST5Y2021.S1701-Data.csv"), File("ACSST5Y2022.S1701-Data.csv")])
    ['2017–2021', '2018–2022']
    """
    for pattern in _IN_A_NAME:
        for labels in zip(*(re.findall(rf"(?<!\d)(?:{pattern})(?!\d)", file_name(f)) for f in files), strict=False):
            if len(set((time_points(labels) or {}).values())) == len(files):
                return [f"{int(label) - 4}–{label}" if pattern == _IN_A_NAME[0] else label for label in labels]
    return None


@dataclass(frozen=True)
class Stack:
    file: File
    warnings: list[str]


def _key(column: str) -> str:
    return " ".join(column.casefold().split())


def _undated(column: str, period: str) -> str:
    """A column such as rate_2019, or rate19, is the same as rate_2020."""
    short = f"|{period[2:]}$" if re.fullmatch(_YEAR, period) else ""
    return re.sub(rf"[ _(-]*(?<!\d)(?:{re.escape(period)}{short})(?!\d)\)?", "", column).strip(" _") or column


def _names(table: Table, period: str | None, others: Sequence[Table]) -> dict[str, str]:
    """Each column's name in the stack. One that other files have too, such as a census's pop_2020, keeps its year."""
    names = {}
    for column in dict.fromkeys(table.columns):
        plain = _undated(column, period) if period else column
        kept = plain == column or table.find(plain) or any(column in other.columns for other in others)
        names[column] = column if kept else plain
    return names


def _written(table: Table, names: Mapping[str, str], with_points: bool) -> pd.DataFrame:
    columns: dict[str, Texts] = {}
    for column, name in names.items():
        columns |= as_text(table, column, name, with_points)
    return pd.DataFrame(columns)


def _gaps(tables: Sequence[Table], frames: Sequence[pd.DataFrame]) -> list[str]:
    lacking: dict[tuple[str, ...], list[str]] = {}
    for name in dict.fromkeys(name for frame in frames for name in frame):
        if files := tuple(table.name for table, frame in zip(tables, frames, strict=True) if name not in frame):
            lacking.setdefault(files, []).append(name)
    return [
        f"{listing(files, 3)} {'has' if len(files) == 1 else 'have'} no column {listing(absent, 4)}, so those cells "
        "are empty. If the column has another name there, rename it."
        for files, absent in lacking.items()
    ]


def _as_file(frames: Sequence[pd.DataFrame], name: str, like: Table | None) -> File:
    """Its numbers are written as those of ``like`` are, or else with points."""
    separator = like.separator if like and like.separator in (";", "\t") else ","
    content = pd.concat(frames).to_csv(index=False, sep=separator).encode("utf-8-sig")
    return File(name, content=content, decimal=like.decimal if like else None)


def _free_name(columns: Iterable[str]) -> str:
    return PERIOD_COLUMN if PERIOD_COLUMN not in map(_key, columns) else f"{PERIOD_COLUMN} of the file"


def stack(files: Sequence[File], periods: Sequence[str] | None) -> Stack:
    """With ``periods``, a column of them is added."""
    tables, frames, spelled = [read_table(file) for file in files], [], dict[str, str]()
    mixed = len(set(map(has_decimal_commas, tables))) > 1
    for at, table in enumerate(tables):
        names = _names(table, periods[at] if periods else None, tables[:at] + tables[at + 1 :])
        frames.append(_written(table, {c: spelled.setdefault(_key(name), name) for c, name in names.items()}, mixed))
        if len(set(frames[-1]) & set(frames[0])) < 2:
            raise InputError(
                f"{quoted(table.name)} and {quoted(tables[0].name)} have different columns, so they cannot be stacked. "
                "Give the columns the same names, or upload one table."
            )
    warnings = _gaps(tables, frames) + [n.message for table in tables for n in table.notices if n.level == "warning"]
    added = _free_name(spelled) if periods else None
    if added and periods:
        frames = [frame.assign(**{added: period}) for frame, period in zip(frames, periods, strict=True)]
    return Stack(_as_file(frames, "stacked.csv", None if mixed else tables[0]), warnings)


def columns_by_period(table: Table) -> dict[str, dict[str, str]]:
    """Where periods stand side by side, as in rate_2019, se_2019, rate_2020 and se_2020: each one's columns by name."""
    series: dict[str, dict[str, str]] = {}
    for column in table.columns:
        if found := next(filter(None, (re.search(rf"(?<!\d)(?:{p})(?!\d)", column) for p in _IN_A_NAME[1:])), None):
            name = _undated(column, found[0])
            series.setdefault("estimate" if name == column else name, {})[found[0]] = column
    series = {name: columns for name, columns in series.items() if len(columns) > 1 and name not in table.columns}
    points = time_points(period for columns in series.values() for period in columns)
    if len(series) < 2 or not points or len(set(table.columns)) < len(table.columns):
        return {}
    return {
        period: {name: columns[period] for name, columns in series.items() if period in columns}
        for period in sorted(points, key=points.__getitem__)
    }


def lengthened(table: Table) -> File:
    """A table whose periods stand side by side, with a row for each area and period."""
    dated = columns_by_period(table)
    moved = {column for columns in dated.values() for column in columns.values()}
    fixed = {column: column for column in table.columns if column not in moved}
    frames = [
        _written(table, fixed | {column: name for name, column in columns.items()}, False).assign(
            **{_free_name(fixed): period}
        )
        for period, columns in dated.items()
    ]
    return _as_file(frames, f"{PurePath(table.name).stem}_by_period.csv", table)


def with_periods(table: Table, periods: Texts) -> File:
    """The table, with a first column of these periods."""
    frame = _written(table, {column: column for column in table.columns}, False)
    frame.insert(0, _free_name(table.columns), periods)
    return _as_file([frame], f"{PurePath(table.name).stem}_by_period.csv", table)
