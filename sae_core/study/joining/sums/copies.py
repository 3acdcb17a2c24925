"""Rows that repeat another row under another id, more often or more exactly than chance would have them."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.study.joining.sums.rows import Rows, spread_of, unit_of

_BEYOND_CHANCE = 1e-3
_TINY_SAMPLE = 12
_SHORTEST_RUN = 4
_OF_THE_WHOLE = 0.5  # of the least variance of any other row


def _are_fractions(figure: Floats, variance: Floats, unit: float) -> Mask:
    """Small samples give the same few fractions again and again, and each fraction brings its error with it."""
    unit *= 1.01  # 9/96 is 9.375, which is half a unit from 9.38
    sizes = np.tile(np.arange(1.0, _TINY_SAMPLE + 1), (len(figure), 1))
    fractions = (np.abs(figure[:, None] * sizes - (figure[:, None] * sizes).round()) <= unit * sizes / 2).any(axis=1)
    for top in (1, 100):
        rate = np.where((figure > 0) & (figure < top), figure / top, np.nan)[:, None]
        sizes = (rate * (1 - rate) * top**2 / variance[:, None]).round() + np.arange(-2, 4)
        fractions |= (np.abs(rate * sizes - (rate * sizes).round()) <= unit / top * sizes / 2).any(axis=1)
    return fractions


def _chance_of_a_tie(column: Floats, copies: Ints) -> Floats:
    """That another row has each copy's value: from the ties among different rows, and from the rounding."""
    values, originals = column[copies], np.delete(column, copies)
    known = np.sort(originals[~np.isnan(originals)])
    if len(known) < 3:
        return np.ones(len(values))
    first, last = np.searchsorted(known, values), np.searchsorted(known, values, "right")
    low, high = (first - 5).clip(0, len(known) - 1), (last + 4).clip(0, len(known) - 1)
    unit = max(unit_of(known), 1e-5 * spread_of(known))
    density = (high - low) / len(known) * unit / (known[high] - known[low] + unit)
    return np.where(np.isnan(values), 1, np.maximum((last - first - 1) / len(known), density).clip(0, 1))


def _follow_a_pattern(copies: Ints, originals: Ints, order: Ints, figure: Floats) -> bool:
    """Chance does not give nearly every row one twin, nor put the twins side by side or in a block."""
    place = np.zeros(len(figure), dtype=int)
    place[order] = np.arange(len(order))
    enough = max(_SHORTEST_RUN, 0.6 * len(copies))
    paired = (np.bincount(originals) == 1).sum() >= max(0.7 * (len(order) - len(copies)), 2 * _SHORTEST_RUN)
    moves = np.diff(figure[order])
    is_sorted = (moves >= 0).all() or (moves <= 0).all()
    adjacent = (moves[place[copies] - 1] == 0).sum() >= max(enough, 3 * _ties_expected(figure[order]))
    steps, uses = np.unique(place[copies] - place[originals], return_counts=True)
    block = place[copies][place[copies] - place[originals] == steps[uses.argmax()]]
    in_step = len(block) >= enough and np.ptp(block) < 1.5 * len(block)
    appended = _SHORTEST_RUN <= len(copies) < len(order) / 3 and np.ptp(place[copies]) < len(copies)
    return bool(paired or (adjacent and not is_sorted) or in_step or appended)


def _ties_expected(figures: Floats) -> float:
    """Between one row and the next, in any order of the rows."""
    uses = np.unique(figures, return_counts=True)[1]
    return float(uses @ (uses - 1) / len(figures))


def _least_other(rows: Rows, order: Ints, row: np.intp) -> float:
    return float(rows.variance[order][rows.variance[order] != rows.variance[row]].min(initial=np.inf))


def find_copies(rows: Rows) -> tuple[Ints, Ints]:
    """The later rows, and the row that each repeats."""
    order, none = rows.order, np.array([], dtype=int)
    order = order[~np.isnan(rows.figure[order]) & (rows.variance[order] > 0)]
    if len(pd.unique(rows.figure[order])) == len(order):
        return none, none
    pairs = pd.DataFrame({"figure": rows.figure[order], "variance": rows.variance[order], "row": order})
    first = pairs.groupby(["figure", "variance"])["row"].transform("first").to_numpy()
    copies, originals = order[first != order], first[first != order]
    if not len(copies) or len(order) - len(copies) < 3:
        return none, none
    if _follow_a_pattern(copies, originals, order, rows.figure):
        return copies, originals
    # The figure of the whole, put in where an area had none, is far more precise than any area's own.
    heap = copies[originals == (commonest := np.bincount(originals).argmax())]
    if len(heap) >= _SHORTEST_RUN and rows.variance[commonest] < _OF_THE_WHOLE * _least_other(rows, order, commonest):
        return np.append(heap, commonest), np.append(np.full(len(heap), commonest), heap[0])
    error, unit = np.sqrt(rows.variance), unit_of(rows.figure)
    with np.errstate(all="ignore"):
        # An error follows its figure and its sample, so it ties more easily than it would alone.
        chance = _chance_of_a_tie(rows.figure, copies) * (5 * _chance_of_a_tie(error, copies)).clip(1e-3, 1)
        fractions = _are_fractions(rows.figure[copies], rows.variance[copies], unit)
    chance = np.where(fractions, np.maximum(chance, 0.02), chance)
    others = [np.ones(len(copies))] * 2
    for values in (rows.other_counts | rows.covariates | rows.counts).values():
        tied = (values[copies] == values[originals]) & ~_is_sample_size(values, rows)[copies]
        others.append(np.where(tied, (5 * _chance_of_a_tie(values, copies)).clip(0, 1), 1))
    chance *= np.sort(others, axis=0)[:2].prod(axis=0)
    rarest = np.argsort(chance)
    expected, seen = chance[rarest] * len(order) ** 2 / 2, np.arange(1, len(copies) + 1)
    passed = np.flatnonzero((pdtrc(seen - 1, expected) < _BEYOND_CHANCE) & (seen > 5 * expected))
    chosen = np.sort(rarest[: passed.max(initial=-1) + 1])
    if 2 * len(chosen) < min(len(copies), len(order) / 50):  # a few among many chance ties, and too few to matter
        return none, none
    return copies[chosen], originals[chosen]


def _is_sample_size(values: Floats, rows: Rows) -> Mask:
    """Near enough the size that a rate's error implies, or tiny, so that it ties whenever the figure does."""
    with np.errstate(all="ignore"):
        implied = [rows.figure * (top - rows.figure) / rows.variance / values for top in (1, 100)]
    return (values <= _TINY_SAMPLE) | np.any([(ratio > 0.3) & (ratio < 1.5) for ratio in implied], axis=0)
