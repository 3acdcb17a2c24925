"""Values that do not belong with the rest of their column: those in another unit, and codes for a missing value."""

import re

import numpy as np
from scipy.special import pdtrc

from sae_core.ground.array_types import Floats, Mask
from sae_core.read.cells.codes import code_text
from sae_core.study.joining.sums.rows import spread_of, unit_of

_FACTORS = (10, 12, 52, 100, 1000, 1e6)  # decimals slipped, months and weeks for years, per cents and thousands
_APART, _AMONG = 3.5, 2.0  # in standard deviations of the logarithms
_FEWEST, _GAP = 10, np.log(4)
_FILLED_IN, _SIMPLEST = 0.1, 20  # a share of the areas; and the samples in which a fraction often recurs
_ONE_DIGIT = re.compile(r"-?([1-9])(\.?\1){2,}|-?99+(\.9*)?[0-8]?")
_BEYOND_CHANCE = 1e-5


def _bulk(logs: Floats) -> tuple[float, float]:
    """The centre and spread of the shortest half, which no minority can move, nor one of two equal heaps."""
    ordered, half = np.sort(logs), (len(logs) - 1) // 2
    start = int(np.argmin(ordered[half:] - ordered[: len(logs) - half]))
    centre, spread = np.median(ordered[start : start + half + 1]), (ordered[start + half] - ordered[start]) / 1.35
    heap = np.append(0, np.cumsum(np.diff(ordered) > _GAP))
    near = ordered[(np.abs(ordered - centre) <= max(4 * spread, np.log(2))) & (heap == heap[start + half // 2])]
    return float(np.median(near)), max(float(near.std()), 0.05)


def in_another_unit(figures: Floats, noise: Floats | None = None, least: float = 10) -> tuple[Mask, float] | None:
    """Those that lie far from the rest, but among them once multiplied by a round factor; and that factor.

    ``noise`` is each figure's relative error. A figure that is far off by chance has a large one.
    """
    positive = figures > 0
    if positive.sum() < _FEWEST or (figures < 0).any():
        return None
    logs = np.log(np.where(positive, figures, np.nan))
    centre, spread = _bulk(logs[positive])
    best: tuple[float, Mask, float] | None = None
    for side in (1, -1):
        far = side * (centre - logs) > max(_APART * spread, np.log(4))
        if noise is not None and far.any():
            far &= ~(noise > max(3 * _typical(noise[~far]), 0.1)) if side == 1 else True
        if not far.any():
            continue
        gap = abs(centre - float(np.median(logs[far])))
        factor = min(_FACTORS, key=lambda tried: abs(np.log(tried) - gap))
        moved = np.abs(logs + side * np.log(factor) - centre) < _AMONG * spread
        # A long tail thins out. A second unit makes a heap, with fewer figures between it and the rest.
        between = np.abs(logs + side * np.log(factor) / 2 - centre) < min(spread, np.log(factor) / 4)
        heap = int((far & moved).sum())
        # In a column that runs down towards 0, a tiny value or two are no surprise.
        runs_down = side == 1 and np.nanmin(figures[~far]) < 0.15 * np.exp(centre)
        fewest = 3 if runs_down else 1 if factor >= 100 else 2
        if factor >= least and heap >= max(fewest, 3 * between.sum() + 1) and (best is None or heap > best[0]):
            best = heap, far & (np.abs(logs + side * np.log(factor) - centre) < _APART * spread), factor**side
    return best and best[1:]


def _typical(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.inf


def turned_round(figures: Floats, errors: Floats, top: float) -> Mask:
    """Rates that stand apart beyond a half, and whose complements would lie among the rest."""
    low = figures if np.nanmedian(figures) < top / 2 else top - figures
    rest, far = low[low <= top / 2], (low > top / 2) & (errors > 0)
    if len(rest) < _FEWEST or not far.any():
        return far & False
    centre, spread = np.median(rest), spread_of(rest)
    far &= low - centre > 4 * np.maximum(errors, spread)
    apart = far.sum() > 1 and np.quantile(low[far], 0.1) - np.quantile(low[~far & ~np.isnan(low)], 0.99) > 2 * spread
    return far & bool(apart and abs(top - np.median(low[far]) - centre) < _AMONG * spread)


def filled_in(figures: Floats, top: float | None) -> list[float]:
    """A figure that far more areas have than any other, as when the nation's stands in for a missing one."""
    distinct, uses = np.unique(figures[~np.isnan(figures)], return_counts=True)
    if len(distinct) < _FEWEST:
        return []
    value, (second, most) = float(distinct[uses.argmax()]), np.sort(uses)[-2:]
    yeses = value / (top or 1) * np.arange(1, _SIMPLEST + 1)
    simple = (np.abs(yeses - yeses.round()) <= unit_of(distinct) / (top or 1) * np.arange(1, _SIMPLEST + 1) / 4).any()
    heaped = most >= max(_FILLED_IN * uses.sum(), 4 * second, 8)
    return [value] if heaped and value and not (top and simple) else []


def _is_stray_zero(rest: Floats) -> bool:
    """A true 0 has small values near it."""
    return bool(rest[0] > max(1.5 * spread_of(rest), 0.25 * np.median(rest), 4 * unit_of(rest), np.ptp(rest[:10])))


def stand_ins(figures: Floats, zero_too: bool) -> list[float]:
    """Values that stand apart or heap up as only a code does: 0 among incomes, or 999 again and again."""
    known = figures[~np.isnan(figures)]
    distinct, uses = np.unique(known, return_counts=True)
    if len(distinct) < _FEWEST:
        return []
    found = [0.0] if zero_too and distinct[0] == 0 and _is_stray_zero(np.sort(known[known > 0])) else []
    for end, inner in ((0, 1), (-1, -2)):
        code, rest = float(distinct[end]), known[known != distinct[end]]
        gap, patterned = abs(code - distinct[inner]), bool(_ONE_DIGIT.fullmatch(code_text(code)))
        apart = gap > max(2 * spread_of(rest), np.ptp(rest) / 3) if patterned else uses[end] > 1 and gap > np.ptp(rest)
        apart = apart or (code < 0 <= rest.min() and code % 1 == 0 and uses[end] > 2 and unit_of(rest) < 1)
        found += [code] if apart and code not in (0, 1, 100) else []
    unit = unit_of(known)
    for at in np.flatnonzero(uses > 1).tolist():
        if abs(distinct[at]) > 9 and _ONE_DIGIT.fullmatch(code_text(distinct[at])) and "9" in code_text(distinct[at]):
            near = np.delete(np.arange(len(distinct)), at)[max(at - 5, 0) : at + 5]
            expected = uses[near].sum() * unit / (np.ptp(distinct[near]) + unit)
            lone = uses[at] > 2 * uses[near].max() or uses[near].max() == 1
            found += [float(distinct[at])] if lone and pdtrc(uses[at] - 1, expected) < _BEYOND_CHANCE else []
    return sorted(set(found))
