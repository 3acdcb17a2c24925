"""Period labels that cover a stretch of time, such as 2015–19, Apr 2019-Mar 2020 or 2019-04-01/P1Y."""

import re
from collections.abc import Iterable
from datetime import timedelta

from sae_core.read.cells.dates import MONTH, MONTHS, day_of

_TO = r" ?(?:[-‐‑–—−]|to) ?"
_MONTH_TO_MONTH = re.compile(rf"{MONTH}(?: ([12]\d{{3}}))?{_TO}{MONTH} ([12]\d{{3}})")
_ISO_DURATION = re.compile(r"(?:[a-z-]+/)?(\d{4})-(\d\d)(?:-\d\d(?:t[\d:]+z?)?)?/p(?=\d)(?:(\d+)y)?(?:(\d+)m)?")
_DAY_TO_DAY = re.compile(r"(.{8,}?)(?:/| - | to | ?[–—] ?)(.{8,})")
_FISCAL_YEARS = re.compile(rf"([12]\d{{3}})/\d\d{_TO}([12]\d{{3}}|\d\d)/\d\d")
_REMARK = r"[prebf]|prov(isional)?|prelim(inary)?|revised|final|(acs )?\d-year( estimates?)?"
_FOOTNOTE = re.compile(rf"(?<=\d)( ?[*†‡¹²³]+| ?[(\[]({_REMARK})\.?[)\]]| ({_REMARK})|(?<=\d{{4}})[pr])$")


def plain(label: str) -> str:
    """In lower case, and without a publisher's mark.

    >>> plain("2022 (p)"), plain("2020*"), plain("2016-2020 ACS 5-year")
    ('2022', '2020', '2016-2020')
    """
    return _FOOTNOTE.sub("", " ".join(label.lower().split()))


def last_year(first: int, written: str) -> int:
    return int(written) if len(written) == 4 else first + (int(written) - first) % 100


def _months(label: str) -> tuple[int, int] | None:
    if found := _ISO_DURATION.fullmatch(label):
        start = 12 * int(found[1]) + int(found[2]) - 1
        return start, start + 12 * int(found[3] or 0) + int(found[4] or 0) - 1
    if (found := _DAY_TO_DAY.fullmatch(label)) and (opens := day_of(found[1])) and (closes := day_of(found[2])):
        months = round((closes + timedelta(1) - opens).days / 30.44)
        return (start := 12 * opens.year + opens.month - 1), start + months - 1
    if found := _FISCAL_YEARS.fullmatch(label):
        return 12 * int(found[1]), 12 * last_year(int(found[1]), found[2]) + 11
    if found := _MONTH_TO_MONTH.fullmatch(label):
        start, last = MONTHS.index(found[1]), 12 * int(found[4]) + MONTHS.index(found[3])
        return 12 * int(found[2]) + start if found[2] else last - (last - start) % 12, last
    return None


def month_spans(labels: Iterable[str]) -> dict[str, tuple[int, int]] | None:
    """The first and last month of each label, if all run from a month or a fiscal year to another.

    >>> [last - first + 1 for first, last in month_spans(["Apr 2019-Mar 2020", "Nov-Jan 2020"]).values()]
    [12, 3]
    """
    spans = {}
    for label in labels:
        span = _months(plain(label))
        if span is None or span[0] > span[1]:
            return None
        spans[label] = span
    return spans or None
