"""Period labels as points in time, so that they sort as time and a gap counts as a gap."""

import calendar
import math
import re
from collections.abc import Iterable
from datetime import date

from sae_core.read.cells.ids import id_key
from sae_core.read.cells.spans import MONTHS, last_year, month_spans, plain

_YEAR = r"(?P<year>[12]\d{3})"
_WITHIN_YEAR = (
    (4, rf"{_YEAR}[ \-_./]?[qt](?P<part>[1-4])"),
    (4, rf"[qt](?P<part>[1-4])[ \-_./]?{_YEAR}"),
    (1, rf"{_YEAR}jj0(?P<part>0)"),  # these three are Statistics Netherlands' codes
    (4, rf"{_YEAR}kw0(?P<part>[1-4])"),
    (12, rf"{_YEAR}mm(?P<part>0[1-9]|1[0-2])"),
    (2, rf"{_YEAR}[ \-_./]?[hs](?P<part>[12])"),
    (12, rf"{_YEAR}([\-_/]|[ \-]?m)(?P<part>0?[1-9]|1[0-2])"),
    (12, r"(?P<year>(19|20)\d\d)(?P<part>0[1-9]|1[0-2])"),
    (12, rf"(?P<part>0?[1-9]|1[0-2])[\-/]{_YEAR}"),
    (12, rf"(?P<part>{'|'.join(MONTHS)})[a-z]*[ \-.]+{_YEAR}"),
    (12, rf"{_YEAR}[ \-](?P<part>{'|'.join(MONTHS)})[a-z]*"),
)
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)([ t]00:00(:00)?\S*)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_WINDOW = re.compile(r"\D{0,12}?([12]\d{3}) ?(?:[-‐‑–—−/_]|to) ?([12]\d{3}|\d\d)")
_NUMBERED = re.compile(r"([^\d-]*)(-?\d{1,9})(\.0*)?")
_LONGEST_WINDOW = 15  # years


def _within_year(label: str) -> tuple[int, int] | None:
    for frequency, pattern in _WITHIN_YEAR:
        if found := re.fullmatch(pattern, label):
            part = found["part"]
            return frequency, int(found["year"]) * frequency + (int(part) - 1 if part.isdigit() else MONTHS.index(part))
    return None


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


def _in_steps(points: list[int]) -> list[int]:
    step = math.gcd(*(point - points[0] for point in points)) or 1
    return [point // step for point in points]


def _dates(labels: list[str]) -> list[int] | None:
    labels = _year_first(labels)
    try:
        days = [date(*map(int, found.groups()[:3])) for label in labels if (found := _DATE.fullmatch(label))]
    except ValueError:
        return None
    if len(days) < len(labels):
        return None
    monthly = len({day.day for day in days}) == 1 or all(d.day == calendar.monthrange(d.year, d.month)[1] for d in days)
    return _in_steps([day.year * 12 + day.month if monthly else day.toordinal() for day in days])


def windows(labels: Iterable[str]) -> dict[str, tuple[int, int]] | None:
    """The first and last year of each label, if all are spans of years.

    >>> windows(["2008-12", "2009–2013"])
    {'2008-12': (2008, 2012), '2009–2013': (2009, 2013)}
    >>> windows(["2008-11", "2008-12"])
    """
    spans = {}
    for label in labels:
        if not (found := _WINDOW.fullmatch(plain(label))):
            return None
        spans[label] = int(found[1]), last_year(int(found[1]), found[2])
    lengths = {last - first for first, last in spans.values()}
    if not spans or min(lengths) < 1 or max(lengths) > _LONGEST_WINDOW:
        return None
    # 2008-12 may be a month, but months do not keep one distance from their years.
    might_be_months = all(_within_year(plain(label)) for label in spans)
    return None if might_be_months and (len(lengths) > 1 or len(set(spans.values())) == 1) else spans


def time_points(labels: Iterable[str]) -> dict[str, int] | None:
    """Each label's place on a line of equal steps; None unless all are periods of one kind.

    >>> time_points(["2011Q4", "Q2 2012"])
    {'2011Q4': 8047, 'Q2 2012': 8049}
    """
    labels = list(dict.fromkeys(labels))
    if spans := windows(labels):
        alike = len({last - first for first, last in spans.values()}) == 1
        return {label: first if alike else first + last for label, (first, last) in spans.items()}
    if spans := month_spans(labels):
        return dict(zip(labels, _in_steps([first + last for first, last in spans.values()]), strict=True))
    bare = list(map(plain, labels))
    if labels and set(bare) <= set(_ROMAN):
        return dict(zip(labels, map(_ROMAN.index, bare), strict=True))
    parts = [found for label in bare if (found := _within_year(label))]
    if len(parts) == len(labels) and len({frequency for frequency, _ in parts}) == 1:
        return dict(zip(labels, (point for _, point in parts), strict=True))
    if (days := _dates(bare)) is not None:
        return dict(zip(labels, days, strict=True))
    numbered = list(filter(None, map(_NUMBERED.fullmatch, bare)))
    if len(numbered) == len(labels) and len({id_key(found[1]) for found in numbered}) == 1:
        return dict(zip(labels, (int(found[2]) for found in numbered), strict=True))
    return None
