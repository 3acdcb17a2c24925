"""The part of an id that another file may hold alone: the code of "0114 Ashcombe", or one without its check digit."""

import re
from collections.abc import Iterator, Sequence

_CODE = r"[A-Z]{0,4}[0-9][0-9A-Z.]*"
_CODE_FIRST = re.compile(rf"[(\[]?(?P<code>{_CODE})[)\]]?(?: ?[-–:_|] ?| +)(?P<name>[^\W\d_].*)")
_CODE_LAST = re.compile(rf"(?P<name>[^\W\d_].*?)(?: ?[(\[]| [-–|] )(?P<code>{_CODE}|[A-Z]{{2,3}})[)\]]?")
_SHORTEST = 4  # digits; shorter numbers would pair with anything
_MOST_CUT = 6
_LOOKED_AT = 50


def _fit(pattern: re.Pattern[str], areas: Sequence[str]) -> bool:
    some = areas[:: len(areas) // _LOOKED_AT + 1]
    return 2 * sum(bool(pattern.fullmatch(area)) for area in some) > len(some)


def _if_long(code: str) -> str:
    return code if len(code) >= _SHORTEST and any(letter in "123456789" for letter in code) else ""


def shortened(areas: Sequence[str]) -> Iterator[list[str]]:
    """Each way to take the same part of every id, with '' for an id that has no such part.

    >>> list(shortened(["0114 Ash", "0115 Elm"]))
    [['0114', '0115'], ['Ash', 'Elm']]
    >>> list(shortened(["BR29108", "BR31207"]))[:2]
    [['29108', '31207'], ['BR2910', 'BR3120']]
    """
    for pattern in (_CODE_FIRST, _CODE_LAST):
        if _fit(pattern, areas):
            found = list(map(pattern.fullmatch, areas))
            yield from ([cell[part] if cell else "" for cell in found] for part in ("code", "name"))
    if _fit(code := re.compile(r"[A-Za-z]{0,8}[-_.]?[0-9]{4,}"), areas):
        codes = [area if code.fullmatch(area) else "" for area in areas]
        leads = {area.rstrip("0123456789") for area in codes if area}
        if len(leads) == 1 and re.fullmatch(r"[A-Z]{2,3}\W?", lead := leads.pop()):  # a country's letters
            yield [_if_long(area.removeprefix(lead).lstrip("0")) for area in codes]
        for cut in range(1, _MOST_CUT + 1):
            yield [_if_long(area[:-cut]) for area in codes]
