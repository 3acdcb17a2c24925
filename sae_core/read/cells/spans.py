"""Period labels that cover a stretch of time, such as 2015–19 or Apr 2019-Mar 2020."""

import re
from collections.abc import Iterable

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TO = r" ?(?:[-‐‑–—−]|to) ?"
_MONTH = rf"({'|'.join(MONTHS)})[a-z]*\.?"
_MONTH_TO_MONTH = re.compile(rf"{_MONTH}(?: ([12]\d{{3}}))?{_TO}{_MONTH} ([12]\d{{3}})")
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
