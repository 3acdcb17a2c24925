"""Area ids: their canonical order, and matching them between files."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.notices import InputError, Notices, Question, counted, listing, nearest, quoted
from sae_core.ground.spec.common import Spec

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
_SUGGESTED = 200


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
    area = _CENSUS_PREFIX.sub("", area.strip().removeprefix("=").strip("'\""))
    whole = _WHOLE.fullmatch(area)
    return whole[1] if whole else folded(area)


def loose_key(area: str) -> str:
    """Also without words such as 'county'. Enough to suggest a match, but not to make one."""
    return id_key(area if area.isdigit() else _KINDS.sub("", area).strip(" ,"))


def sort_key(area: str) -> tuple[str, str]:
    """Numbers in numeric order, and the same order however the ids are spelled."""
    key = id_key(area)
    return key.zfill(24) if key.isdigit() else re.sub("[0-9]+", lambda run: run[0].zfill(24), key), area


def in_order(areas: Iterable[str]) -> Texts:
    return np.array(sorted(dict.fromkeys(areas), key=sort_key), dtype=object)


def is_total(text: str) -> bool:
    return not text.isdigit() and bool(_TOTAL.fullmatch(text))


def lookup(areas: Sequence[str] | Texts, known: Texts) -> Ints:
    """Where each id is in ``known``, exactly or by a key that only one known id has; else −1."""
    places = pd.Index(known, dtype=object).get_indexer(pd.Index(areas, dtype=object))
    if (places < 0).any():
        keys = [id_key(area) for area in known]
        uses = Counter(keys)
        unique = {key: place for place, key in enumerate(keys) if uses[key] == 1}
        for index in np.flatnonzero(places < 0).tolist():
            places[index] = unique.get(id_key(areas[index]), -1)
    return places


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
    codes, distinct = pd.factorize(areas)
    if dropped := [area for area in distinct if changes.get(area) == ""]:
        notices.info("dropped", f"As chosen, {listing(dropped)} in {quoted(source)} was left out.")
    if moved := [f"{quoted(area)} as {quoted(changes[area])}" for area in distinct if changes.get(area)]:
        notices.info("matched", f"As chosen, {quoted(source)} was read with {listing(moved, quote=False)}.")
    return np.array([changes.get(area, area) for area in distinct], dtype=object)[codes]


def match(areas: Texts, known: Texts, source: str, target: str, notices: Notices, drop: bool) -> Ints:
    """Each row's place in ``known``, or −1 if it is left out. Unless ``drop``, every id must be found."""
    codes, distinct = pd.factorize(areas)
    places = lookup(distinct, known)
    respelled = [(area, known[at]) for area, at in zip(distinct, places, strict=True) if at >= 0 and area != known[at]]
    if respelled:
        area, spelling = min(respelled)
        notices.info(
            "id-spelling",
            f"{counted(len(respelled), 'id')} in {quoted(source)} matched despite a different spelling, "
            f"such as {quoted(area)} for {quoted(spelling)}.",
        )
    lost = in_order(area for area in distinct[places < 0] if area)
    if totals := [area for area in lost if is_total(area)]:
        report_totals(totals, source, notices)
    unmatched = [area for area in lost if not is_total(area)]
    if unmatched and (not drop or not (places >= 0).any()):
        raise _unmatched_error(unmatched, np.delete(known, places[places >= 0]), known, source, target)
    if unmatched:
        notices.warn(
            "unmatched",
            f"Left out of {quoted(source)}: {counted(len(unmatched), 'area')} not in {target} ({listing(unmatched)}).",
        )
    return places[codes]


def report_totals(totals: Iterable[str], source: str, notices: Notices) -> None:
    notices.info(
        "total-row", f"The row {listing(totals)} of {quoted(source)} is a total, not an area, and was left out."
    )


def _unmatched_error(unmatched: list[str], free: Texts, known: Texts, source: str, target: str) -> InputError:
    candidates = (free if len(free) else known)[:5000]
    most = min(_SUGGESTED, 100_000 // max(len(candidates), 1))
    alike: dict[str, list[str]] = {}
    for area in known:
        alike.setdefault(loose_key(area), []).append(area)
    near = {
        area: alike.get(loose_key(area)) or (nearest(area, candidates) if index < most else [])
        for index, area in enumerate(unmatched)
    }
    named = [quoted(area) + (f" (near {listing(near[area], 3)})" if near[area] else "") for area in unmatched[:8]]
    more = f" and {len(unmatched) - 8:,} more" if len(unmatched) > 8 else ""
    remedy = (
        f"No id matches at all; those in {target} look like {listing(known[:3])}. Check the two id columns."
        if len(free) == len(known) and not any(loose_key(area) in alike for area in unmatched)
        else "Match each to an area (match), or leave it out (drop, drop_unmatched)."
    )
    return InputError(
        f"{quoted(source)} has {counted(len(unmatched), 'unmatched area')}, not found in {target}: "
        f"{', '.join(named)}{more}. {remedy}",
        Question("match", source, suggestions=near),
    )
