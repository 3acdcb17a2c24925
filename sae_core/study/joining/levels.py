"""Nations, states and regions among the small areas that they hold, as their ids betray them."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Texts
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, listing
from sae_core.read.cells import ids

# The US Census Bureau's GEO_ID and Statistics Canada's DGUID state their level.
_STATED_LEVEL = re.compile(r"(?i)([0-9]{3})[0-9A-Z]{4}US[0-9A-Z]*|(?:19|20)[0-9]{2}[AS]([0-9]{4})[0-9.]+")
_SCHOOL_DISTRICTS = "950"  # and the levels after it, which cover the ground together
_UK_CODE = re.compile(r"[EWSNK][0-9]{8}")
_UK_LARGEST_FIRST = (("K0",), ("E92", "W92", "S92", "N92", "E12"), ("E10", "E11", "E13"))
_WHOLE = re.compile(r"national|nation|nationwide|statewide|countrywide|wholecountry|e[ua](\d\d(.?\d{4})?)")
_COUNTRY = re.compile(r"usa?|uk|united(states|kingdom)|greatbritain|england(andwales)?|canada|australia")
_CODE = re.compile(r"[A-Z0-9]+([._-][A-Z0-9]+)*")
# Beside any of these, a country is one of the areas.
_PEERS = re.compile(r"wales|scotland|france|germany|italy|spain|sweden|japan|china|india|brazil|mexico|newzealand")
AMONG_ROWS = "The ids of {} seem to mix a nation, states or regions with the areas inside them."
_MOST = 0.8


def report(problem: str, areas: Sequence[str] | Texts, dropped: bool, notices: Notices) -> None:
    if len(areas) and dropped:
        left_out = f"{problem} Left out, so that no one is counted twice: {listing(areas)}. To fit another level, "
        others = "keep only its rows" + offer("where") + "; or keep every level" + offer(mixed_levels="keep")
        notices.caution("mixed-levels", left_out + others + ".")
    elif len(areas):
        notices.stop(
            "mixed-levels",
            f"{problem} Fitted like any other, although they seem to be of another level: {listing(areas)}. If they "
            "are, leave them out" + offer(mixed_levels="drop") + ".",
            cautions.COUNTED_TWICE,
            Answer("Leave them out", {"mixed_levels": "drop"}),
            question="Are these areas like the others, or larger ones that hold them?",
        )


def stated_larger(areas: Sequence[str]) -> list[str]:
    """Those whose official code says that they are of another level than most, which they then hold or overlap."""
    stated = {area: found for area in areas if (found := _STATED_LEVEL.fullmatch(area))}
    levels = {area: found[2] or min(found[1], _SCHOOL_DISTRICTS) for area, found in stated.items()}
    if levels:
        usual = max(Counter(levels.values()).items(), key=lambda item: item[::-1])[0]
        # The US numbers follow no order of size: a metropolitan area is 310, and its counties are 050.
        return [area for area, level in levels.items() if level < usual or (level > usual and stated[area][1])]
    ranks = {
        area: next((rank for rank, starts in enumerate(_UK_LARGEST_FIRST) if area.startswith(starts)), 3)
        for area in areas
        if _UK_CODE.fullmatch(area)
    }
    districts = any(area.startswith(("E07", "E08", "E09")) for area in ranks)
    finest = max(ranks.values(), default=0)
    larger = [area for area, rank in ranks.items() if rank < finest and (rank < 2 or districts)]
    return larger or [area for area in ranks if area.startswith("E92") and any(a.startswith("E12") for a in ranks)]


def _holders(codes: Iterable[str]) -> dict[str, list[str]]:
    """Each code that others begin with, with those others; none unless most codes lie under one."""
    known = set(codes)
    lengths = {len(code) for code in known}
    if len(lengths) < 2:
        return {}
    under: dict[str, list[str]] = {}
    for code in known:
        for parent in known.intersection(code[:length] for length in lengths if length < len(code)):
            under.setdefault(parent, []).append(code)
    # Most codes of a level hold others. Without its zero, the county 04013 merely begins like 40131.
    codes_of, parents_of = Counter(map(len, known)), Counter(map(len, under))
    under = {code: held for code, held in under.items() if 2 * parents_of[len(code)] >= codes_of[len(code)]}
    leaves, parents_of = known - set(under), Counter(map(len, under))
    held = leaves.intersection(code for children in under.values() for code in children)
    return under if len(held) >= max(_MOST * len(leaves), 1.5 * max(parents_of.values(), default=0), 3) else {}


def _by_final_zeros(codes: Sequence[str]) -> Iterable[str]:
    """01000 over 01001 and 01003."""
    numbers = sorted(int(code) for code in codes if code.isdigit() and int(code))
    if len(numbers) < max(_MOST * len(codes), 2) or numbers[-1] - numbers[0] < len(numbers):  # a mere run of numbers
        return ()
    step = max(20, 3 * int(np.median(np.diff(numbers))))  # codes that end in a check digit lie far apart
    return [
        code
        for code in codes
        if code.isdigit() and code.endswith("000") and int(code)
        # It opens a block of codes, and does not go on from the block before.
        if bisect(numbers, int(code) + 999) - bisect(numbers, int(code)) >= 2
        if bisect(numbers, int(code) - 1) == bisect(numbers, int(code) - step)
    ]


def _by_prefix(codes: Sequence[str]) -> Iterable[str]:
    """01 over 01001, and DE1 over DE11; but not 1 over 10 and 11."""
    under = _holders(filter(_CODE.fullmatch, codes))
    leaves = {code for children in under.values() for code in children} - set(under)
    endings = [{code[-1] for code in children if len(code) == len(parent) + 1} for parent, children in under.items()]
    # Mere numbers go on from 0 under every code. Among true levels, only the odd old code such as HU10 does.
    from_zero = ["0" in digits for digits in endings if len(digits) > 1]
    if 2 * sum(from_zero) > len(from_zero):
        return ()
    if all(code.isdigit() for code in (*under, *leaves)) and under:
        others = [int(code) for code in codes if code.isdigit() and code not in under and int(code)]
        tops = [int(parent) for parent in under if len(parent) <= min(map(len, under)) + 1]
        return under if min(others) > 2 * max(tops) else ()
    return under


def _by_parts(areas: Sequence[str]) -> list[str]:
    """Alabama beside 'Autauga, Alabama'; and a state's row with the county 000."""
    split = [parts for area in areas if len(parts := ids.parts_of(area)) > 1]
    if len(split) < len(areas) / 2:
        return []
    ends = Counter(ids.id_key(part) for parts in split for part in (parts[0], parts[-1]))
    found = []
    for area in areas:
        first, *rest = ids.parts_of(area)
        if ends[ids.id_key(first)] > 1 + bool(rest) and (not rest or rest[-1].strip("0") == ""):
            found.append(area)
    return found


def suspected_larger(areas: Sequence[str]) -> list[str]:
    """Those whose id follows the pattern of a higher level."""
    if areas and all(map(str.isdecimal, areas)) and max(numbers := {*map(int, areas)}) - min(numbers) < len(numbers):
        return []  # a mere run of numbers
    whole = {area: area.removesuffix(".0") for area in areas}
    codes = list(whole.values())
    parents = {*_by_final_zeros(codes), *_by_prefix(codes)}
    found = {*_by_parts(areas), *(area for area, code in whole.items() if code in parents)}
    plain = [area for area in areas if not re.search("[1-9,]", area) or not area.strip("0, ")]
    among_codes = bool(found) or len(plain) <= min(3, len(areas) / 4)
    worded = [ids.folded(area) for area in plain]
    one_country = sum(bool(_COUNTRY.fullmatch(name) or _PEERS.fullmatch(name)) for name in worded) == 1
    long_numbers = all(len(code) > 3 for area, code in whole.items() if area not in found and code.strip("0"))
    for area in areas:
        name = "" if area.isdigit() else ids.folded(area)
        zero = not area.strip("0, ") and (long_numbers or bool(found))
        country = (among_codes or one_country) and _COUNTRY.fullmatch(name)
        if _WHOLE.fullmatch(name) or country or (among_codes and zero):
            found.add(area)
    return ids.in_order(found).tolist()
