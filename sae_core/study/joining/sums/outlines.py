"""Totals that only the order of a table's rows shows: headings above their parts, and blocks that cut the whole anew.

Each alone could be chance. Together they divide the table, which chance does not do.
"""

from collections.abc import Iterator

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.study.guessing.values import rate_top
from sae_core.study.joining.sums.rows import Rows, spread_of, unit_of
from sae_core.study.joining.sums.totals import PRECISION, Total, heavy_density, normal_density

MARKS = "the marks"
_FEWEST, _MOST_TRIED = 12, 300
_ODDS = 30
_STANDS_OUT = 1.5  # times the usual precision
_MOST_CUTS, _BY_CHANCE = 8, 0.01


def _under(headings: Ints, order: Ints, by: str) -> list[Total]:
    runs = zip(headings, [*headings[1:], len(order)], strict=True)
    return [Total(int(order[at]), order[at + 1 : end], by) for at, end in runs if end > at + 1]


def _by_marks(names: Texts, order: Ints) -> list[Total]:
    """'..Kwale' stands under 'Coast'."""
    marked = np.array([name[:1] in ".-–•·>_" and name.lstrip(".-–•·>_ ")[:1].isalpha() for name in names[order]])
    return [] if marked[0] or marked.mean() < 0.5 else _under(np.flatnonzero(~marked), order, MARKS)


def _evidence(tried: Ints, figure: Floats, variance: Floats, sizes: Floats) -> Floats:
    """Rows × next rows: the log odds that one is the pool of those between them, and no area. The last is the end."""
    ends = np.append(tried, len(figure))
    heading, following = np.nonzero(ends - tried[:, None] > 2)
    at, end = tried[heading], ends[following]
    sums, weighted = (np.append(0, np.cumsum(of)) for of in (sizes, sizes * figure))
    parts, spread, logs = sums[end] - sums[at + 1], spread_of(figure), np.log(sizes)
    size, gap = np.log(sizes[at] / parts), figure[at] - (weighted[end] - weighted[at + 1]) / parts
    # A total is less precise than its parts allow, where it weights them by their people.
    odds = 0.5 * normal_density(size, 0.1) + 0.5 * normal_density(size + 0.5, 0.4)
    odds /= heavy_density(logs[at] - np.median(logs), max(spread_of(logs), 0.3))
    odds *= normal_density(gap, np.sqrt(variance[at] + (0.2 * spread) ** 2)) / heavy_density(gap, spread)
    evidence = np.full((len(tried), len(ends)), -np.inf)
    evidence[heading, following] = np.log(np.nan_to_num(odds) / (end - at - 1) / np.log(len(figure) / 2))
    return evidence


def _likeliest(evidence: Floats, starts: Ints) -> tuple[float, list[int]]:
    """The best chain of two headings or more from one of ``starts`` to the table's end, by Viterbi's method."""
    count = len(evidence)
    evidence[starts, count] = -np.inf
    best, following = np.zeros(count + 1), np.full(count + 1, count)
    for at in reversed(range(count)):
        ahead = (evidence[at] + best)[at + 1 :]
        following[at], best[at] = at + 1 + ahead.argmax(), ahead.max()
    chain = [int(starts[np.argmax(best[starts])])]
    while following[chain[-1]] < count:
        chain.append(int(following[chain[-1]]))
    return float(best[chain[0]]), chain


def _by_precision(rows: Rows) -> Iterator[tuple[float, list[Total]]]:
    """The surest rows are tried as headings, above their parts and below them."""
    known = rows.order[(np.isfinite(rows.figure) & (rows.variance > 0))[rows.order]]
    if len(known) < _FEWEST or not spread_of(rows.figure[known]):
        return
    top = rate_top(rows.figure)
    for order in (known, known[::-1]):
        figure, variance = rows.figure[order], rows.variance[order]
        sizes = np.fmax(figure * (top - figure) if top else 1.0, 1e-9) / variance
        tried = np.sort(np.argsort(-sizes)[: min(len(order) // 2, _MOST_TRIED)])
        starts = np.flatnonzero(tried < 2)  # the whole may stand above the first heading
        if np.isfinite(sizes.sum()) and (sizes[tried[starts]] > _STANDS_OUT * np.median(sizes)).any():
            evidence, chain = _likeliest(_evidence(tried, figure, variance, sizes), starts)
            yield evidence, _under(tried[chain], order, PRECISION)


def _other_cuts(name: str, counts: Floats, order: Ints) -> list[Total]:
    """Rows at either end that add up to the rest, once or several times: town and country, and then the sexes."""
    order = order[counts[order] > 0]
    if len(order) < _FEWEST:
        return []
    for ordered in (order, order[::-1]):
        sums = np.cumsum(counts[ordered])
        block, rest = sums[1 : len(sums) // 3], sums[-1] - sums[1 : len(sums) // 3]
        cuts, rounding = (block / rest).round(), unit_of(counts) * np.sqrt(len(order))
        sharp = rounding * cuts / counts[ordered[1 : len(sums) // 3]] < _BY_CHANCE
        large = block / np.arange(2, len(block) + 2) > 3 * rest / np.arange(len(order) - 2, 0, -1)[: len(block)]
        met = (np.abs(block - cuts * rest) <= rounding * cuts / 2) & (cuts <= _MOST_CUTS) & sharp & large
        if met.any() and len(np.unique(counts[ordered])) > len(order) / 2:
            last = int(np.flatnonzero(met)[-1]) + 2
            return [Total(int(row), ordered[last:], name, shared=True) for row in ordered[:last]]
    return []


def find_outline(rows: Rows, names: Texts) -> list[Total]:
    with np.errstate(all="ignore"):
        cuts = (_other_cuts(name, counts, rows.order) for name, counts in (rows.counts | rows.other_counts).items())
        if found := _by_marks(names, rows.order) or next(filter(None, cuts), []):
            return found
        if any(np.isfinite(counts[~np.isnan(rows.figure)]).all() for counts in rows.counts.values()):
            return []  # they would have shown any heading, and more surely
        evidence, totals = max(_by_precision(rows), key=lambda tried: tried[0], default=(0, []))
    return totals if evidence > np.log(_ODDS) else []
