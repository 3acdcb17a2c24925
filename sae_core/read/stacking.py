"""Several tables, one for each period, as one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from sae_core.ground.file import File, file_name
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.read.formats import read_table
from sae_core.read.periods import time_points
from sae_core.read.table import Table

_YEAR = r"(?:19|20)\d\d"
_IN_A_NAME = (  # the most telling first
    rf"(?<=5Y){_YEAR}",  # the American Community Survey names a five-year table by its last year
    rf"{_YEAR}[-–_](?:{_YEAR}|\d\d)(?:-\d\d)?",
    rf"{_YEAR}[ \-_]?[QqHh][1-4]|[Qq][1-4][ \-_]?{_YEAR}",
    _YEAR,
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
    period_column: str | None  # the one that was added
    gaps: list[str]  # a sentence for each file that lacks columns of the others


def _undated(column: str, period: str) -> str:
    """A column such as rate_2019 is the same as rate_2020."""
    return re.sub(rf"[ _(-]*(?<!\d){re.escape(period)}(?!\d)\)?", "", column).strip(" _") or column


def _texts(table: Table, period: str | None, names: dict[str, str]) -> pd.DataFrame:
    """``names`` keeps the first spelling of each column."""
    columns = {}
    for column in dict.fromkeys(table.columns):
        plain = _undated(column, period) if period else column
        plain = column if plain != column and table.find(plain) else plain
        columns[names.setdefault(" ".join(plain.casefold().split()), plain)] = table.texts(column)
    return pd.DataFrame(columns)


def stack(files: Sequence[File], periods: Sequence[str] | None) -> Stack:
    """With ``periods``, a column of them is added. Cells stay as they were written."""
    tables, names = [read_table(file) for file in files], dict[str, str]()
    frames = [_texts(table, periods[at] if periods else None, names) for at, table in enumerate(tables)]
    for table, frame in zip(tables, frames, strict=True):
        if len(set(frame) & set(frames[0])) < 2:
            raise InputError(
                f"{quoted(table.name)} and {quoted(tables[0].name)} have different columns, so they cannot be stacked. "
                "Give the columns the same names, or upload one table."
            )
    gaps = [
        f"{quoted(table.name)} has no column {listing(absent, 4)}, which is left empty in its rows."
        for table, frame in zip(tables, frames, strict=True)
        if (absent := [name for name in names.values() if name not in frame])
    ]
    added = None
    if periods:
        added = PERIOD_COLUMN if PERIOD_COLUMN not in names else f"{PERIOD_COLUMN} of the file"
        frames = [frame.assign(**{added: period}) for frame, period in zip(frames, periods, strict=True)]
    separator = tables[0].separator if tables[0].separator in (";", "\t") else ","
    content = pd.concat(frames).to_csv(index=False, sep=separator).encode("utf-8-sig")
    return Stack(File("stacked.csv", content=content, decimal=files[0].decimal), added, gaps)
