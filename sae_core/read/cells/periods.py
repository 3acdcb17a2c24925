"""Period labels as points in time, so that they sort as time and a gap counts as a gap."""

import math
import re
from collections.abc import Iterable
from datetime import date
from itertools import pairwise

from sae_core.read.cells.dates import MONTHS, are_monthly, days_of, full_year
from sae_core.read.cells.ids import id_key
from sae_core.read.cells.spans import last_year, month_spans, plain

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
    (12, rf"(?P<part>{'|'.join(MONTHS)})-(?P<year>\d\d)"),  # as a spreadsheet shows a month
    (4, rf"{_YEAR}\.?(?P<part>[1-4])"),
)
_CODED_PART = re.compile(r"((?:19|20)\d\d)(?:\.?(0?[1-9]|[1-4]\d|5[0-3])|-?w(\d\d?))")
_SHORT_YEARS = re.compile(r"(\d\d?(?=$)|\d\d)( ?[-–/] ?\d\d)?")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_WINDOW = re.compile(r"\D{0,12}?([12]\d{3}) ?(?:[-‐‑–—−/_]|to) ?([12]\d{3}|\d\d)")
_NUMBERED = re.compile(r"([^\d-]*)(-?\d{1,9})(\.0*)?")
_LONGEST_WINDOW = 15  # years


def _within_year(label: str) -> tuple[int, int] | None:
    for frequency, pattern in _WITHIN_YEAR:
        if found := re.fullmatch(pattern, label):
            part = found["part"]
            place = int(part) - 1 if part.isdigit() else MONTHS.index(part)
            return frequency, full_year(found["year"]) * frequency + place
    return None


def _in_steps(points: list[int]) -> list[int]:
    step = math.gcd(*(point - points[0] for point in points)) or 1
    return [point // step for point in points]


def _dates(labels: list[str]) -> list[int] | None:
    if (days := days_of(labels)) is None:
        return None
    monthly = are_monthly(days)
    return _in_steps([day.year * 12 + day.month if monthly else day.toordinal() for day in days])


def coded_parts(labels: Iterable[str]) -> tuple[int, list[int]] | None:
    """How many parts a year has, and each label's place, for codes that run through every part and begin again.

    >>> coded_parts(["202103", "202104", "202201", "202202"]), coded_parts(["202103", "202104"])
    ((4, [8086, 8087, 8088, 8089]), None)
    """
    found = [_CODED_PART.fullmatch(label) for label in labels]
    pairs = [(int(code[1]), int(code[2] or code[3])) for code in found if code]
    if not pairs or len(pairs) < len(found):
        return None
    parts = max(part for _, part in pairs)
    if parts in (52, 53):
        return 52, [(date(year, 1, 4).toordinal() - 1) // 7 + week - 1 for year, week in pairs]
    turns = any((year + 1, 1) in pairs for year, part in pairs if part == parts)
    return (parts, [parts * year + part - 1 for year, part in pairs]) if parts in (2, 4, 12) and turns else None


def _with_centuries(labels: list[str]) -> list[str]:
    """Years of two digits, alone or as spans. Alone they may be mere numbers, unless they pass from 99 to 00.

    >>> _with_centuries(["95-99", "00-04"]), _with_centuries(["99", "00"]), _with_centuries(["10", "60"])
    (['1995-99', '2000-04'], ['1999', '2000'], ['10', '60'])
    """
    found = [short for label in labels if (short := _SHORT_YEARS.fullmatch(label))]
    if not found or len(found) < len(labels):
        return labels
    years = sorted({int(short[1]) for short in found})
    widest, after = max((later - year, later) for year, later in pairwise([years[-1] - 100, *years]))
    turns = widest > 50 and after != years[0]
    if not all(short[2] for short in found) and not (turns and years[-1] >= 90 and years[0] < 10):
        return labels
    start = full_year(f"{after:02d}")
    return [f"{start + (int(short[1]) - after) % 100}{short[2] or ''}" for short in found]


def windows(labels: Iterable[str]) -> dict[str, tuple[int, int]] | None:
    """The first and last year of each label, if all are spans of years.

    >>> windows(["2008-12", "2009–2013"])
    {'2008-12': (2008, 2012), '2009–2013': (2009, 2013)}
    >>> windows(["2008-11", "2008-12"])
    """
    spans, labels = {}, list(labels)
    for label, full in zip(labels, _with_centuries(list(map(plain, labels))), strict=True):
        if not (found := _WINDOW.fullmatch(full)):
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
    bare = _with_centuries(list(map(plain, labels)))
    if labels and set(bare) <= set(_ROMAN):
        return dict(zip(labels, map(_ROMAN.index, bare), strict=True))
    if coded := coded_parts(bare):
        return dict(zip(labels, coded[1], strict=True))
    parts = [found for label in bare if (found := _within_year(label))]
    if len(parts) == len(labels) and len({frequency for frequency, _ in parts}) == 1:
        return dict(zip(labels, (point for _, point in parts), strict=True))
    if (days := _dates(bare)) is not None:
        return dict(zip(labels, days, strict=True))
    numbered = list(filter(None, map(_NUMBERED.fullmatch, bare)))
    if len(numbered) == len(labels) and len({id_key(found[1]) for found in numbered}) == 1:
        return dict(zip(labels, (int(found[2]) for found in numbered), strict=True))
    return None
