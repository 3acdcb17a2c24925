"""Days as people and programs write them: 31 Mar 2019, 31/03/2019, 20190331, or a spreadsheet's 43555."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = rf"({'|'.join(MONTHS)})[a-z]*\.?"

_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ t]\d\d:00(?::00)?\S*(?: utc)?)?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_DAY_THEN_MONTH = re.compile(rf"(\d\d?)(?:st|nd|rd|th|\.)?[ \-]?{MONTH},?[ \-]?(\d{{4}}|\d\d)")
_MONTH_THEN_DAY = re.compile(rf"{MONTH} (\d\d?)(?:st|nd|rd|th)?,? (\d{{4}})")
_DAYS_SINCE = (date(1899, 12, 30), date(1970, 1, 1), date(1960, 1, 1))  # spreadsheets, R, and Stata or SAS
_LAST_SHORT_YEAR = 49  # 49 is 2049, and 50 is 1950


def full_year(written: str) -> int:
    year = int(written)
    return year if len(written) == 4 else year + (2000 if year <= _LAST_SHORT_YEAR else 1900)


def are_monthly(days: Sequence[date]) -> bool:
    """Whether all are the same day of their month, or its last."""
    return len({day.day for day in days}) == 1 or all(d.day == calendar.monthrange(d.year, d.month)[1] for d in days)


def _year_first(labels: list[str]) -> list[str]:
    """Dates such as 31/12/2020, if they show which part is the day: it passes 12, or it is always the 1st."""
    parts = [tuple(map(int, found.groups())) for label in labels if (found := _YEAR_LAST.fullmatch(label))]
    if not parts or len(parts) < len(labels):
        return labels
    sides = [{part[side] for part in parts} for side in (0, 1)]
    yearly = len(sides[0]) == len(sides[1]) == 1
    day = next((side for side in (0, 1) if max(sides[side]) > 12), None)
    day = next((side for side in (0, 1) if sides[side] == {1} or yearly), None) if day is None else day
    return labels if day is None else [f"{part[2]}-{part[1 - day]}-{part[day]}" for part in parts]


def day_of(label: str) -> date | None:
    """``label`` is in lower case.

    >>> {day_of(label) for label in ("2019-03-31", "20190331", "31 mar 2019", "march 31, 2019", "31-mar-19")}
    {datetime.date(2019, 3, 31)}
    """
    try:
        if found := _YEAR_FIRST.fullmatch(label) or _COMPACT.fullmatch(label):
            return date(*map(int, found.groups()))
        if found := _DAY_THEN_MONTH.fullmatch(label):
            return date(full_year(found[3]), MONTHS.index(found[2]) + 1, int(found[1]))
        if found := _MONTH_THEN_DAY.fullmatch(label):
            return date(int(found[3]), MONTHS.index(found[1]) + 1, int(found[2]))
    except ValueError:
        pass
    return None


def counted_days(labels: Sequence[str]) -> list[date] | None:
    """Numbers that count days, as their falling on one day of the month betrays.

    >>> [str(day) for day in counted_days(["43466", "43556"])]
    ['2019-01-01', '2019-04-01']
    """
    if len(set(labels)) > 1 and all(re.fullmatch(r"[1-5]\d{4}", label) for label in labels):
        for start in _DAYS_SINCE:
            days = [start + timedelta(int(label)) for label in labels]
            if all(1950 < day.year < 2060 for day in days) and are_monthly(days):
                return days
    return None


def days_of(labels: list[str]) -> list[date] | None:
    days = [day for label in _year_first(labels) if (day := day_of(label))]
    return days if len(days) == len(labels) else counted_days(labels)
