"""Area ids: their canonical order, and matching them between files."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Protocol

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.notices import Notices, listing, quoted
from sae_core.ground.spec.common import Spec
from sae_core.read.cells.id_parts import shortened

_CENSUS_PREFIX = re.compile(r"^[0-9]{3}[0-9A-Z]{4}US(?=[0-9])", re.IGNORECASE)
_WHOLE = re.compile(r"0*([0-9]+)(\.0*)?")
_UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_TOTAL = re.compile(
    r"(?i)((grand|national|overall) )?(totals?|totale|totaal|gesamt|insgesamt|summe|sum|all( areas)?|ensemble)"
    r"( ?[:(].*)?|totals?\W.*|.*\Wtotals?\W?"
)
_KINDS = re.compile(
    r"(?i)\b(county|parish|borough|district|province|region|municipality|city|township|department|census area|of|the)\b"
)
_DECIMAL = re.compile(r"0*([0-9]+\.[0-9]*[1-9])0*")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([,'’\u00a0\u202f\u2009][0-9]{3})+")
_ABSENT = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", ".")
_BETWEEN_PARTS = ", "
_MOST_ZEROS_LOST = 3
_MOST_PADDED_PARTS = 4
_WIDEST_NUMBER = 24  # digits


class Columns(Protocol):
    """What ids need of a table."""

    @property
    def marks_in_use(self) -> set[str]: ...
    def find(self, wanted: str) -> str | None: ...
    def column(self, wanted: str) -> str: ...
    def distinct(self, wanted: str) -> tuple[Ints, Texts]: ...


def key_columns(table: Columns, key: str) -> list[str]:
    """The column of that name; or else the columns that ``key`` lists with commas between them."""
    names = [name.replace("\\,", ",").strip() for name in re.split(r"(?<!\\),", key)]
    if table.find(key) is None and any(name and table.find(name) for name in names):
        return list(dict.fromkeys(table.column(name) for name in names if name))
    return [table.column(key)]


def key_of(columns: Sequence[str]) -> str:
    return columns[0] if len(columns) == 1 else ",".join(column.replace(",", "\\,") for column in columns)


def joined(parts: Sequence[Sequence[str] | Texts]) -> Texts:
    """One id for each row of several columns of text. It is '' where the last and finest part is."""
    areas = np.asarray(parts[0], dtype=object)
    for part in parts[1:]:
        (left, firsts), (right, seconds) = pd.factorize(areas), pd.factorize(np.asarray(part, dtype=object))
        codes, pairs = pd.factorize(left * len(seconds) + right)
        both = zip(firsts[pairs // len(seconds)], seconds[pairs % len(seconds)], strict=True)
        areas = np.array([second and first + _BETWEEN_PARTS + second for first, second in both], dtype=object)[codes]
    return areas


def parts_of(area: str) -> list[str]:
    return area.split(_BETWEEN_PARTS)


def all_plain(areas: Sequence[str] | Texts) -> bool:
    """Whether each is mere digits, as most ids are. No rule about words or marks need then look at them one by one.

    >>> all_plain(["01", "2"]), all_plain(["1", ""]), all_plain(["1", "²"])
    (True, False, False)
    """
    listed = areas.tolist() if isinstance(areas, np.ndarray) else areas
    return (text := "".join(listed)).isascii() and text.isdigit() and all(listed)


def _without_thousands(area: str) -> str:
    return re.sub("[^0-9]", "", area) if not area.isalnum() and _THOUSANDS.fullmatch(area) else area


def _as_codes(table: Columns, texts: Texts) -> Texts:
    """Without what a spreadsheet adds to a number: 13,001 and 13001.0 are 13001."""
    if (text := "".join(texts.tolist())).encode(errors="replace").isalnum() or text.isalnum():  # bytes are quicker
        return texts
    if all(re.fullmatch(r"([0-9]+\.0)?", text) for text in texts):
        codes = [text.removesuffix(".0") for text in texts]
    elif all(re.fullmatch(r"([1-9][0-9]{0,2}(\.[0-9]{3})+)?", text) for text in texts) and table.marks_in_use == {","}:
        codes = [text.replace(".", "") for text in texts]
    else:
        codes = list(map(_without_thousands, texts))
    return np.array(codes, dtype=object)


def of(table: Columns, key: str) -> Texts:
    """Each row's id, from one column or several."""
    return joined([_as_codes(table, texts)[places] for places, texts in map(table.distinct, key_columns(table, key))])


def folded(text: str) -> str:
    """Without case, accents, spacing or the punctuation that typists vary.

    >>> folded(" Saint-Étienne ") == folded("SAINT ETIENNE")
    True
    """
    text = text.casefold()
    if not text.isascii():
        plain = unicodedata.normalize("NFKD", text).translate(_UNACCENTED)
        text = "".join(letter for letter in plain if unicodedata.category(letter) not in ("Mn", "Cf"))
    # Between digits a mark has meaning: 1-11 is not 11-1.
    return re.sub(r"[\s_.'’\-–]+(?![0-9])|(?<![0-9])[\s_.'’\-–]+", "", text)


def id_key(area: str) -> str:
    """What makes two spellings the same area.

    >>> {id_key(area) for area in ("1001", "1001.0", "01001", "0500000US01001")}
    {'1001'}
    """
    if area.isascii() and area.isdigit():
        return area.lstrip("0") or "0"
    if _BETWEEN_PARTS in area:
        return ",".join(map(id_key, parts_of(area)))
    area = _CENSUS_PREFIX.sub("", _without_thousands(area.strip().removeprefix("=").strip("'\"")))
    whole = _WHOLE.fullmatch(area)
    return whole[1] if whole else folded(area)


def loose_key(area: str) -> str:
    """Also without words such as 'county'. Enough to suggest a match, but not to make one."""
    return id_key(area if area.isdigit() else _KINDS.sub("", area).strip(" ,"))


def sort_key(area: str) -> tuple[str, str]:
    """Numbers in numeric order, and the same order however the ids are spelled."""
    key = id_key(area)
    if key.isdigit():
        return key.zfill(_WIDEST_NUMBER), area
    return re.sub("[0-9]+", lambda run: run[0].zfill(_WIDEST_NUMBER), key), area


def in_order(areas: Iterable[str]) -> Texts:
    distinct = list(dict.fromkeys(areas))
    if all_plain(distinct) and max(map(len, distinct)) <= _WIDEST_NUMBER:
        return np.array(sorted(sorted(distinct), key=int), dtype=object)
    return np.array(sorted(distinct, key=sort_key), dtype=object)


def is_total(text: str) -> bool:
    return not text.isdigit() and bool(_TOTAL.fullmatch(text) or _TOTAL.fullmatch(parts_of(text)[-1]))


def is_absent(area: str) -> bool:
    """As programs write a missing value. Yet NA is also Namibia and Naples, so ask this only of ids that none has."""
    return parts_of(area)[-1] in _ABSENT


def decimal_key(area: str) -> str:
    """Also without the final zeros that a spreadsheet takes off a code such as 1.10."""
    decimal = "." in area and _DECIMAL.fullmatch(area)
    return decimal[1] if decimal else id_key(area)


def _bare(area: str) -> str:
    """Letters and numbers alone, whatever stands between them."""
    if area.isdigit():
        return f"<{area.lstrip('0')}>"
    area = _CENSUS_PREFIX.sub("", area)
    runs = re.findall(r"[0-9]+|[^\W\d_]+", folded(area))
    return "".join(f"<{run.lstrip('0')}>" if run.isdigit() else run for run in runs)


def _widths(part: Sequence[str]) -> range:
    """The widths to which these numbers may have been padded with zeros."""
    numbers = [text for text in set(part) if text.isdigit()]
    longest = max(map(len, numbers), default=0)
    as_written = not numbers or any(len(text) > 1 and text[0] == "0" for text in numbers)
    return range(longest, longest + 1 + (0 if as_written else _MOST_ZEROS_LOST))


def _in_one_column(areas: Sequence[str], step: int) -> Iterator[list[str]]:
    """The ways in which ids of several parts may have been written as one; backwards, if ``step`` is −1."""
    count = Counter(len(parts_of(area)) for area in areas).most_common(1)[0][0]
    if not 1 < count <= _MOST_PADDED_PARTS:
        return
    rows = [parts[::step] if len(parts := parts_of(area)) == count else [""] * count for area in areas]
    yield [_bare(_BETWEEN_PARTS.join(parts)) for parts in rows]
    for widths in product(*map(_widths, list(zip(*rows, strict=True))[1:])):
        if any(widths):
            yield [_bare(parts[0] + "".join(map(str.zfill, parts[1:], widths))) for parts in rows]


def _by_key(keys: Sequence[str], known: Sequence[str]) -> Ints:
    uses = Counter(known)
    unique = {key: place for place, key in enumerate(known) if uses[key] == 1 and key}
    return np.array([unique.get(key, -1) for key in keys], dtype=np.int64)


def _across_columns(areas: Sequence[str], known: Sequence[str]) -> Ints:
    """Ids of several parts against ids of one, if a single way of writing them fits most."""
    plain_areas, plain_known = ([_bare(area) for area in side] for side in (areas, known))
    none = np.full(len(areas), -1)
    for step in (1, -1):
        attempts = [_by_key(written, plain_known) for written in _in_one_column(areas, step)]
        attempts += [_by_key(plain_areas, written) for written in _in_one_column(known, step)]
        for places in attempts:
            places[np.bincount(places + 1)[places + 1] > 1] = -1  # two ids that would become one
        best = max(attempts, key=lambda places: (places >= 0).sum(), default=none)
        if (found := (best >= 0).sum()) > min(len(areas), len(known)) / 2:
            # The county 1 of the state 10 may be 10001, or 01001.
            rivalled = any(((places >= 0) & (places != best)).sum() > 0.8 * found for places in attempts)
            return none if rivalled else best
    return none


def _by_a_part(areas: Sequence[str], known: Sequence[str]) -> Ints:
    """Where one side's ids hold the other's and more, and that pairs nearly all of them one to one."""
    sides = [list(areas), list(known)]
    for longer in (1, 0):
        for parts in shortened(sides[longer]):
            if len({*parts} - {""}) == len(parts) - parts.count(""):
                ours, theirs = (parts if at == longer else side for at, side in enumerate(sides))
                places = _by_key(list(map(id_key, ours)), list(map(id_key, theirs)))
                if (places >= 0).sum() >= max(0.8 * min(len(areas), len(known)), 3):
                    return places
    # A space or a point may be a thousands mark, though it is as often part of a code.
    if not any(re.fullmatch(r"[0-9]{1,3}([ .][0-9]{3})+", side[len(side) // 2]) for side in sides):
        return np.full(len(areas), -1)
    ours, theirs = ([id_key(re.sub(r"[ .](?=[0-9]{3}\b)", "", area)) for area in side] for side in sides)
    return _by_key(ours, theirs)


def spelled_alike(areas: Sequence[str] | Texts, known: Texts) -> Ints:
    """Where each id is in ``known``, letter for letter; else −1."""
    if len(areas) == len(known) and np.array_equal(np.asarray(areas, dtype=object), known):
        return np.arange(len(known))
    return pd.Index(known, dtype=object).get_indexer(pd.Index(areas, dtype=object))


def lookup(areas: Sequence[str] | Texts, known: Texts) -> Ints:
    """Where each id is in ``known``, exactly or by a key that only one known id has; else −1."""
    if ((places := spelled_alike(areas, known)) >= 0).all():
        return places
    codes, distinct = pd.factorize(np.asarray(areas, dtype=object))
    places = places[np.unique(codes, return_index=True)[1]]
    places[places < 0] = _by_key([id_key(area) for area in distinct[places < 0]], [id_key(area) for area in known])
    if any("." in area for area in distinct[places < 0]):
        found = _by_key([decimal_key(area) for area in distinct[places < 0]], [decimal_key(area) for area in known])
        places[places < 0] = np.where(np.isin(found, places), -1, found)
    if (places < 0).mean() > 0.5 and len(known) and any(_BETWEEN_PARTS in area for area in (*distinct, *known)):
        found = _across_columns(distinct.tolist(), list(known))
        places = found if (found >= 0).sum() > (places >= 0).sum() else places
    if (places < 0).mean() > 0.8 and min(len(distinct), len(known)) > 2:
        found = _by_a_part(distinct.tolist(), list(known))
        places = found if (found >= 0).sum() > (places >= 0).sum() else places
    return places[codes]


def one_spelling(areas: Texts, source: str, notices: Notices) -> Texts:
    """The distinct areas of a file with several rows for each, where spellings may vary."""
    spelled: dict[str, list[str]] = {}
    for area in in_order(pd.unique(areas)):
        spelled.setdefault(id_key(area), []).append(area)
    if varied := [" = ".join(forms) for forms in spelled.values() if len(forms) > 1]:
        notices.info(
            "id-spelling", f"In {quoted(source)}, these spellings were read as one area: {listing(varied, 4)}."
        )
    return np.array([forms[0] for forms in spelled.values()], dtype=object)


def corrected(areas: Texts, spec: Spec, source: str, notices: Notices) -> Texts:
    """Ids after the user's own matches; those to be dropped become ''."""
    if not (spec.match or spec.drop):
        return areas
    changes = dict(spec.match) | dict.fromkeys(spec.drop, "")
    changes |= {_without_thousands(area.removesuffix(".0")): new for area, new in changes.items()}
    codes, distinct = pd.factorize(areas)
    if dropped := [area for area in distinct if changes.get(area) == ""]:
        notices.info("dropped", f"As chosen, {listing(dropped)} in {quoted(source)} was left out.")
    if moved := [f"{quoted(area)} as {quoted(changes[area])}" for area in distinct if changes.get(area)]:
        notices.info("matched", f"As chosen, {quoted(source)} was read with {listing(moved, quote=False)}.")
    return np.array([changes.get(area, area) for area in distinct], dtype=object)[codes]
