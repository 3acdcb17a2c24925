"""All of a column's figures are in one unit."""

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import counted, listing, quoted
from sae_core.ground.phrases import Phrase
from sae_core.study.joining.areas import Areas
from sae_core.study.precision.witnesses import typical

_FACTORS = (10, 12, 52, 100, 1000, 1e6)  # decimals slipped, months and weeks for years, per cents and thousands
_APART, _AMONG = 3.5, 2.0  # in standard deviations of the logarithms
_FEWEST = 10
_MIXED = Phrase("Some areas' figures seem to be in other units than the rest, so they may be far off.")


def _bulk(logs: Floats) -> tuple[float, float]:
    """The centre and spread of the shortest half, which no minority can move."""
    ordered, half = np.sort(logs), len(logs) // 2
    start = int(np.argmin(ordered[half:] - ordered[: len(logs) - half]))
    centre, spread = np.median(ordered[start : start + half + 1]), (ordered[start + half] - ordered[start]) / 1.35
    near = logs[np.abs(logs - centre) <= max(4 * spread, np.log(2))]
    return float(np.median(near)), max(float(near.std()), 0.05)


def in_another_unit(figures: Floats, noise: Floats | None = None) -> tuple[Mask, float] | None:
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
            far &= ~(noise > max(3 * typical(noise[~far]), 0.1)) if side == 1 else True
        if not far.any():
            continue
        gap = abs(centre - float(np.median(logs[far])))
        factor = min(_FACTORS, key=lambda tried: abs(np.log(tried) - gap))
        moved = np.abs(logs + side * np.log(factor) - centre) < _AMONG * spread
        # A long tail thins out. A second unit makes a heap, with fewer figures between it and the rest.
        between = np.abs(logs + side * np.log(factor) / 2 - centre) < min(spread, np.log(factor) / 4)
        heap = int((far & moved).sum())
        if heap >= (1 if factor >= 100 else 2) and heap > 3 * between.sum() and (best is None or heap > best[0]):
            best = heap, far & (np.abs(logs + side * np.log(factor) - centre) < _APART * spread), factor**side
    return best and best[1:]


def check_units(areas: Areas, column: str, direct: Floats, variance: Floats) -> None:
    noise = np.sqrt(variance) / np.where(direct > 0, direct, np.nan)
    if found := in_another_unit(direct, noise):
        odd, factor = found
        how = f"{max(factor, 1 / factor):,.0f} times {'smaller' if factor > 1 else 'larger'}"
        answers = [] if areas.spec.time else [Answer("Leave them out", {"drop": areas.ids[odd].tolist()})]
        areas.notices.stop(
            "mixed-units",
            f"In {counted(int(odd.sum()), 'area')} ({listing(areas.ids[odd], 4)}), {quoted(column)} is about {how} "
            f"than elsewhere, and so may be in another unit. Correct those rows, or leave them out"
            + offer("drop")
            + ".",
            _MIXED,
            *answers,
            question="Are all the figures in one unit?",
        )
