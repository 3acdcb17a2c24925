"""Bases and places last. Every array here is areas × periods."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.study.joining.sums.rows import spread_of

_CONSERVED, _CONSERVED_ALONE = 0.03, 0.15  # of the people who changed hands; more where no area shows the growth
_STEADY = 0.05  # the most that an untouched area's growth strays from the usual
_JUMP, _ODD_JUMP = np.log(1.5), np.log(1.1)
_OWN_JUMP, _OWN_SPREADS = np.log(2), 10


@dataclass(frozen=True)
class Redrawing:
    period: int  # the first under the new borders
    stopped: Mask
    started: Mask
    proven: bool  # the bases show that the same people changed hands


def _conserved(before: Floats, after: Floats, stopped: Mask, started: Mask) -> bool:
    going_on = (before > 0) & (after > 0) & ~stopped & ~started
    growth = float(np.median(after[going_on] / before[going_on])) if going_on.any() else 1.0
    grown = np.where(going_on, after - growth * before, 0)
    absorbed = grown[np.abs(grown) > _STEADY * np.nan_to_num(before)].sum()  # as when one area takes in another
    left, came = growth * before[stopped].sum(), after[started].sum()
    allowed = (_CONSERVED if going_on.any() else _CONSERVED_ALONE) * max(left, came)
    return bool(min(abs(came + absorbed - left), abs(came - left)) < allowed)


def redrawings(present: Mask, base: Floats | None) -> list[Redrawing]:
    """Where ids stop for good as others start. A survey that merely misses areas also leaves gaps between."""
    periods, seen = present.shape[1], present.any(axis=1)
    first, last = present.argmax(axis=1), periods - 1 - present[:, ::-1].argmax(axis=1)
    gapped = seen & (present.sum(axis=1) <= last - first)
    found = []
    for period in range(1, periods):
        stopped, started = seen & (last == period - 1), seen & (first == period)
        if base is not None and not np.isnan(base[stopped, period - 1].sum() + base[started, period].sum()):
            proven = _conserved(base[:, period - 1], base[:, period], stopped, started)
        else:
            proven = False
        if (stopped.any() or started.any()) and 4 * gapped.sum() <= (stopped | started).sum():
            sure = min(stopped.sum(), started.sum()) >= 3 and periods > 2 and not gapped.any()
            found += [Redrawing(period, stopped, started, proven)] if proven or (sure and base is None) else []
    return found


def outside_their_time(found: list[Redrawing], shape: tuple[int, ...]) -> Mask:
    gone = np.zeros(shape, dtype=bool)
    for change in found:
        gone[change.stopped, change.period :] = True
        gone[change.started, : change.period] = True
    return gone


def jump_of_the_total(base: Floats) -> int | None:
    """The first period whose total is far from the last one's, or much further than at any other step."""
    totals = np.nansum(base, axis=0)
    steps = np.abs(np.diff(np.log(np.where(totals > 0, totals, np.nan))))
    usual = np.sort(steps)[max((len(steps) - 2) // 2, 0)]
    far = (steps > _JUMP + usual * (len(steps) > 2)) | ((steps > _ODD_JUMP) & (steps > 10 * usual))
    return int(far.argmax()) + 1 if far.any() else None


def own_jumps(base: Floats) -> Mask:
    """The areas and periods whose base leaps from the period before, as no other's does."""
    logs = np.log(np.where(base > 0, base, np.nan))
    steps = np.diff(logs)
    steps -= np.array([np.median(step[~np.isnan(step)]) if np.isfinite(step).any() else 0 for step in steps.T])
    # If the rows of a period were shuffled, most areas leap, and only the sorted bases show how steady they are.
    usual = min(map(spread_of, (*steps.T, *np.diff(np.sort(logs, axis=0)).T[: len(steps.T) == 1])))
    large = np.fmax(base[:, 1:], base[:, :-1]) > 0.1 * np.nanmedian(base)  # a hamlet may well double
    return np.pad(large & (np.abs(steps) > max(_OWN_JUMP, _OWN_SPREADS * usual)), ((0, 0), (1, 0)))
