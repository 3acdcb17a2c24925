"""A first guess at a table's column of periods."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Texts
from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.messages import Message, offer
from sae_core.ground.notices import quoted
from sae_core.ground.phrases import Phrase
from sae_core.read.cells.ids import folded
from sae_core.read.cells.periods import time_points
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values

_ROUNDS = (
    r"(survey|svy|s|ref(erence)?|time|data|fiscal|financial|calendar)?(years?|yr|period(o|en?)?|wave|round|quarter)|"
    r"time|annee|ann?o|jahr|jaar"
)
_DATES = r"(ref(erence)?)?(month|date)"  # among records these are as often the days of one survey's interviews
_DATE_LIKE = r".*(?<!\d)(19|20)\d\d.*"
_OF_A_LIFE = r"birth|born|yob|built|cohort"
_SPILT = 0.2  # of the records, at most, in the other year of one survey
_ROUND = r"(19[7-9]|20[0-4])\d([-–/](19|20)?\d\d)?"  # a year, or a span of them
_MOST_YEARS = 25
_PARTS = {"quarter|qtr|trimestre|quartal": "Q", "month|mois|mes|monat": "-"}


def period_columns(table: Table, dates_too: bool = True) -> list[str]:
    """Those that are named as periods and can be read as such."""
    named = f"{_ROUNDS}|{_DATES}" if dates_too else _ROUNDS
    return [c for c in table.columns if re.fullmatch(named, folded(c)) and _readable(table, c, 1)]


def _readable(table: Table, column: str, fewest: int = 2) -> bool:
    """Nearly all of it: the fit names a stray cell, which is better than to pass the column over."""
    if table.columns.count(column) > 1:
        return False
    counts = pd.Series(table.texts(column)).value_counts().drop("", errors="ignore")
    if not fewest <= len(counts) <= limits.PERIODS:
        return False
    return bool(counts[[label for label in counts.index if time_points([label])]].sum() > counts.sum() / 2)


def _looks_like_dates(table: Table, column: str) -> bool:
    labels = set(table.texts(column)) - {""} if table.columns.count(column) == 1 else set()
    return (
        1 < len(labels) <= 200
        and all(re.fullmatch(_DATE_LIKE, label) for label in labels)
        and bool(time_points(labels))
    )


def part_of_year(table: Table, years: str) -> tuple[str, Texts] | None:
    """A column of quarters or months beside this one of years, and the periods that the two make together."""
    for column in table.columns:
        mark = next((mark for name, mark in _PARTS.items() if re.fullmatch(name, folded(column))), None)
        if mark and column != years and table.columns.count(column) == 1:
            parts = pd.Series(table.texts(column)).str.lstrip("QqTt")
            periods = (table.texts(years) + mark + parts).to_numpy(object)
            if parts.nunique() > 1 and time_points(set(periods)):
                return column, periods
    return None


def years_of_records(table: Table) -> str | None:
    """A column of a few years that may be the survey's, although its name does not say so."""
    table = table.glance()
    for column in table.columns[:100]:
        if table.columns.count(column) == 1 and not re.search(_OF_A_LIFE, folded(column)):
            # The first cells rule most columns out, without spelling all the rest.
            if len(set(map(str, table.series(column).iloc[:60].tolist()))) > _MOST_YEARS + 1:
                continue
            labels = set(table.distinct(column)[1]) - {""}
            if 1 < len(labels) <= _MOST_YEARS and all(re.fullmatch(_ROUND, year) for year in labels):
                return column
    return None


def guess_period(table: Table, areas: Texts) -> str | None:
    """The column by which most areas recur. ``areas`` are the rows' ids."""
    named, rounds = period_columns(table), period_columns(table, dates_too=False)
    shaped = [column for column in table.columns[:100] if column not in named and _looks_like_dates(table, column)]
    for column in named + shaped:
        pairs = pd.DataFrame({"area": areas, "period": table.texts(column)}).drop_duplicates()
        full = len(pairs) > 0.5 * pairs["area"].nunique() * pairs["period"].nunique()
        if (pairs["area"].value_counts() > 1).mean() > 0.5 and (full or column in rounds):
            return column
    return None


def periods_of_records(table: Table, free: Sequence[str], dates_too: bool) -> tuple[str, list[str]] | None:
    """The column that says in which round each respondent was asked, and its periods in order."""
    named = [column for column in period_columns(table, dates_too) if not re.search(_OF_A_LIFE, folded(column))]
    for column in filter(None, [*named, years_of_records(table)]):
        labels = [label for label in pd.unique(table.texts(column)) if label and time_points([label])]
        if column in free and labels and (points := time_points(labels)):
            return column, sorted(labels, key=points.__getitem__)
    return None


def is_one_round(table: Table, column: str, periods: Sequence[str]) -> bool:
    """Whether the records are of one period, or of one survey whose fieldwork ran over New Year."""
    if len(periods) != 2 or not all(map(str.isdecimal, periods)) or int(periods[1]) - int(periods[0]) != 1:
        return len(periods) < 2
    before, after = (table.texts(column) == period for period in periods)
    if min(before.mean(), after.mean()) < _SPILT:
        return True
    # A column of months shows it: those of the first year all come later than those of the second.
    months = (values.numbers(table, name) for name in values.numeric_columns(table))
    return any(
        np.isin(month, np.arange(1, 13)).all()
        and len(np.unique(month)) > 2
        and month[before].min() > month[after].max()
        for month in months
    )


def pooling_doubt(column: str, periods: Sequence[str], evidence: str = "", can_follow: bool = True) -> Finding:
    """Readers take a map for one of today, so only the user can say that several years are to be run together."""
    first, last = periods[0], periods[-1]
    said = Message.of(f"The records are of {first} to {last}, by {quoted(column)}, and are pooled.{evidence}")
    said += (
        " Follow the periods" + offer(time=column) + ", or keep one" if can_follow else " To keep one, filter the rows"
    )
    said += offer(where=f"{column}={last}") + "."
    answers = (
        *([Answer("Follow them: a map for each", {"time": column})] if can_follow else []),
        Answer(f"Pool them: one map for {first} to {last}", {"time": None, "accept": ["pooled-periods"]}),
        Answer(f"Use only {last}", {"time": None, "where": [f"{column}={last}"]}),
    )
    readers = Phrase("The figures are for {first} to {last} together.", first=first, last=last)
    return Finding("pooled-periods", Gravity.CARE, said, readers, answers, "Pool the years, or follow them?")
