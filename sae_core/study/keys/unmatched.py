"""Finding each row's area, and what is said of the ids that have none."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, Question, counted, listing, nearest, quoted
from sae_core.read.cells import ids

_SUGGESTED = 200
_FEW_FREE = 5  # areas without a row, which are then all worth suggesting


def match(areas: Texts, known: Texts, source: str, target: str, notices: Notices, drop: bool) -> Ints:
    """Each row's place in ``known``, or −1 if it is left out. Unless ``drop``, every id must be found."""
    codes, distinct = pd.factorize(areas)
    places = ids.lookup(distinct, known)
    given, spelled = distinct[places >= 0], known[places[places >= 0]]
    if respelled := list(zip(given[differs := given != spelled], spelled[differs], strict=True)):
        area, spelling = min(respelled)
        notices.info(
            "id-spelling",
            f"{counted(len(respelled), 'id')} in {quoted(source)} matched despite a different spelling, "
            f"such as {quoted(area)} for {quoted(spelling)}.",
        )
    lost = ids.in_order(area for area in distinct[places < 0] if area)
    if totals := [area for area in lost if ids.is_total(area)]:
        report_totals(totals, source, notices)
    if absent := [area for area in lost if ids.is_absent(area)]:
        count = counted(int(np.isin(distinct, absent)[codes].sum()), "row")
        notices.caution("no-id", f"Left out of {quoted(source)}: {count} whose area is missing ({listing(absent)}).")
    unmatched = [area for area in lost if not (ids.is_total(area) or ids.is_absent(area))]
    if unmatched and (not drop or not (places >= 0).any()):
        raise _unmatched_error(unmatched, np.delete(known, places[places >= 0]), known, source, target)
    if unmatched:
        notices.caution(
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
        alike.setdefault(ids.loose_key(area), []).append(area)
    near = {
        area: alike.get(ids.loose_key(area))
        or (nearest(area, candidates) if index < most else [])
        or (list(free) if len(unmatched) <= len(free) <= min(_FEW_FREE, len(known) / 2) else [])
        for index, area in enumerate(unmatched)
    }
    named = [quoted(area) + (f" (near {listing(near[area], 3)})" if near[area] else "") for area in unmatched[:8]]
    more = f" and {len(unmatched) - 8:,} more" if len(unmatched) > 8 else ""
    remedy = (
        f"No id matches at all; those in {target} look like {listing(known[:3])}. Check the two id columns."
        if len(free) == len(known) and not any(ids.loose_key(area) in alike for area in unmatched)
        else "Match each to an area" + offer("match") + ", or leave it out" + offer("drop", "drop_unmatched") + "."
    )
    return InputError(
        f"{quoted(source)} has {counted(len(unmatched), 'unmatched area')}, not found in {target}: "
        f"{', '.join(named)}{more}. " + remedy,
        Question("match", source, suggestions=near),
    )
