"""Rows that are the total of other rows.

A row is tried against all the others, against each group that shares a label, and against each run of the file's rows.
The evidence is a likelihood ratio: how much likelier its counts, figure and error are if it is their total than if it
is an area like any other. It must outweigh the number of pairings that were tried, divided by the number found.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.study.joining.sums.rows import Rows, spread_of, unit_of

PRECISION, FIGURE = "the precision", "the figure"  # these add up too, roughly, and where the figures are counts
_ODDS, _ODDS_FOR_ALL = 1000, 10  # against chance; a total of all the others is by far the commonest
_NEAR, _NEAR_FOR_ALL = 0.02, 0.1  # how far a count may lie from its parts' sum, and be looked at
_STANDS_OUT = 3  # times the usual precision, which a subtotal of any size has
_SPREAD_OF_COUNTS = 0.3  # of their logarithms
_FEWEST, _LEVELS = 6, 3
_LARGEST, _NEAREST, _MOST_PAIRINGS = 40, 12, 5000
_MOST_OF_COVARIATES = 170  # that they can multiply the evidence by: a mean that is met within 0.002 of their spread
_USUAL_RUNS = 20  # before and after a row


@dataclass(frozen=True)
class Total:
    row: int
    parts: Ints
    by: str  # what adds up
    shared: bool = False  # it is one of several rows that divide the total among them


class _Family(NamedTuple):
    """Each row with the run ``order[start:end]``, less itself if it lies within."""

    order: Ints
    row: Ints
    start: Ints
    end: Ints
    needed: float  # the evidence that one alone must have


@dataclass(frozen=True)
class _Pairings:
    """Those of several families, whose orders are laid end to end."""

    order: Ints
    family: Ints
    row: Ints
    start: Ints
    end: Ints
    within: Mask

    @classmethod
    def of(cls, families: list[_Family]) -> "_Pairings":
        parts = []
        for at, (order, row, start, end, _) in enumerate(families):
            place, offset = np.empty_like(order), at * len(order)
            place[order] = np.arange(len(order))
            within = (start <= place[row]) & (place[row] < end)
            parts.append((order, np.full(len(row), at), row, start + offset, end + offset, within))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, kept: Mask) -> "_Pairings":
        """Without the stretches of the order that none of them covers, since every sum runs along all of it."""
        start, end, size = self.start[kept], self.end[kept], len(self.order) + 1
        covered = (np.bincount(start, minlength=size) - np.bincount(end, minlength=size)).cumsum()[:-1] > 0
        place = np.append(0, covered.cumsum())
        return _Pairings(
            self.order[covered], self.family[kept], self.row[kept], place[start], place[end], self.within[kept]
        )

    def sums(self, values: Floats) -> Floats:
        values = np.where(np.isfinite(values), values, 0)
        np.cumsum(values.take(self.order), out=(running := np.zeros(len(self.order) + 1))[1:])
        sums = running.take(self.end) - running.take(self.start)
        sums[self.within] -= values[self.row[self.within]]
        return sums

    def means(self, values: Floats, weights: Floats) -> Floats:
        return self.sums(weights * values) / self.sums(np.where(np.isnan(values), 0, weights))

    def parts(self, at: int) -> Ints:
        return np.setdiff1d(self.order[self.start[at] : self.end[at]], self.row[at])


def _with_groups(codes: Ints, size: Floats, by_size: Ints, odds: float) -> _Family:
    """Each group with its own largest row, and with the rows whose counts come nearest to its sum."""
    size = np.nan_to_num(size)
    order = by_size[np.argsort(codes[by_size], kind="stable")]
    start = np.flatnonzero(np.diff(codes[order], prepend=-2))
    end, groups = np.append(start[1:], len(codes)), np.arange(len(start))
    reach = np.arange(-(near := min(len(start), _NEAREST)), near)
    nearest = np.searchsorted(size[by_size], np.add.reduceat(size[order], start))[:, None] + reach
    row = np.append(order[end - 1], by_size[nearest.clip(0, len(size) - 1)])
    group = np.append(groups, groups.repeat(len(reach)))
    return _Family(order, row, start[group], end[group], odds * len(start) * len(codes))


def _with_runs(order: Ints, size: Floats) -> Iterator[_Family]:
    """The runs that come nearest to a row's count: next to it, and for the largest rows anywhere."""
    running, count = np.append(0, np.cumsum(np.nan_to_num(size[order]))), len(order)

    def nearest(sums: Floats) -> Ints:
        after = np.searchsorted(running, sums).clip(1, count)
        return np.where(running[after] - sums <= sums - running[after - 1], after, after - 1)

    places, own = np.arange(count), np.nan_to_num(size[order])
    start = np.append(places + 1, nearest(running[:-1] - own))
    end = np.append(nearest(running[1:] + own), places)
    yield _Family(order, np.tile(order, 2), start, end, _ODDS * count * _USUAL_RUNS)
    rows = np.argsort(-size)[: min(_LARGEST, max(_MOST_PAIRINGS // count, 1))].repeat(count)
    start = np.tile(places, len(rows) // count)
    end = nearest(running[start] + np.nan_to_num(size[rows]))
    yield _Family(order, rows, start, end, _ODDS * count * len(rows))


def normal_density(gap: Floats, spread: Floats | float) -> Floats:
    return np.fmax(np.exp(-0.5 * (gap / spread) ** 2) / (2.5066 * spread), 0)  # and 0 for NaN


def heavy_density(gap: Floats, spread: float) -> Floats:
    """The density of Student's t with 6 degrees of freedom."""
    base = 1 + (gap / spread) ** 2 / 6
    return 0.3827 / (base * base * base * np.sqrt(base) * spread)


def _rounded_sum(pairs: _Pairings, size: Floats) -> Floats:
    """The density of a total's logarithm, if it is its parts' sum, before or after they were rounded."""
    unit, own = unit_of(size), size[pairs.row]
    gap, parts = own - pairs.sums(size), pairs.sums(1.0 * (size > 0))
    return np.nan_to_num(
        own * (0.7 * (np.abs(gap) < unit / 2) / unit + 0.3 * normal_density(gap, unit * np.sqrt((parts + 1) / 12)))
    )


def _of_counts(pairs: _Pairings, rows: Rows, lead: str, size: Floats) -> Floats:
    logs, gap = np.log(size), np.log(size[pairs.row] / pairs.sums(size))
    ordinary = heavy_density(logs[pairs.row] - np.nanmedian(logs), max(spread_of(logs), 0.3))
    if lead == PRECISION:  # a total is less precise than its parts allow, where it weights them by their people
        evidence = (0.5 * normal_density(gap, 0.1) + 0.5 * normal_density(gap + 0.5, 0.5)) / ordinary
    else:  # a total may hold a few people whom its parts do not
        evidence = (0.7 * _rounded_sum(pairs, size) + 0.3 * heavy_density(gap, 0.02)) / ordinary
    for name, other in (rows.counts | rows.other_counts).items():
        if name != lead:
            own, sums = other[pairs.row], pairs.sums(other)
            is_size = name in rows.counts or own > 3 * pairs.means(other, np.ones(len(other)))
            gainsays = is_size & (np.abs(np.log(own / sums)) > 0.15)
            against = 0 if lead == PRECISION and name in rows.counts else 0.02  # an error may be tiny by chance
            # Counts go together, so once one adds up, the others come near by chance.
            evidence *= np.where(gainsays, against, np.maximum(_rounded_sum(pairs, other) / 20, 1))
    return evidence


def _of_a_mean(pairs: _Pairings, values: Floats, weightings: list[Floats], noise: Floats | float) -> Floats:
    if not (spread := 0.8 * spread_of(values)):
        return np.ones(len(pairs.row))
    gaps = values[pairs.row] - np.array([pairs.means(values, weights) for weights in weightings])
    # Fractions of small samples have many digits but few values, so they meet as often as they tie.
    uses = np.unique(values[~np.isnan(values)], return_counts=True)[1]
    ties = uses @ (uses - 1) / uses.sum() ** 2
    exact = normal_density(gaps, max(0.4 * unit_of(values), max(3 * ties, 2e-3) * spread)).mean(axis=0)
    near = normal_density(gaps, np.sqrt(noise + (0.2 * spread) ** 2)).mean(axis=0)
    ordinary = heavy_density(np.fmin.reduce(np.abs(gaps)), spread)
    return np.where(np.isnan(ordinary), 1, 0.05 + (0.45 * exact + 0.5 * near) / ordinary)


def _of_the_error(pairs: _Pairings, rows: Rows, weightings: list[Floats], summed: bool) -> Floats:
    variance = np.where(rows.variance > 0, rows.variance, np.nan)
    pooled = [pairs.sums(w**2 * variance) / pairs.sums(w + 0 * variance) ** 2 for w in weightings]
    gaps = [np.log(variance[pairs.row] / of) / 2 for of in ([pairs.sums(variance)] if summed else pooled)]
    rounding = 0.4 * unit_of(np.sqrt(variance)) / np.sqrt(variance[pairs.row])
    close = np.mean(
        [normal_density(gap, np.maximum(rounding, least)) for gap in gaps for least in (1e-3, 0.02)], axis=0
    )
    far = np.fmin.reduce(np.abs(gaps)) > 0.7
    return np.where(np.isnan(gaps[0]), 1, np.where(far, 0.2, 0.6 + 0.4 * close / 3))


def _evidence(pairs: _Pairings, rows: Rows, lead: str, size: Floats, least: Floats) -> Floats:
    """Where it cannot reach ``least``, it is not worked out to the end."""
    weightings = [size, np.ones(len(size)), *(of for name, of in rows.counts.items() if name != lead)]
    weightings += [] if lead == PRECISION else [1 / np.where(rows.variance > 0, rows.variance, np.nan)]
    evidence = _of_counts(pairs, rows, lead, size) * _of_the_error(pairs, rows, weightings, lead == FIGURE)
    if lead != FIGURE:
        evidence *= _of_a_mean(pairs, rows.figure, weightings, np.nan_to_num(rows.variance[pairs.row]))
    covariates = [of for name, of in rows.covariates.items() if name not in rows.counts | rows.other_counts][:3]
    if covariates and (hopeful := evidence * _MOST_OF_COVARIATES >= least).any():
        pairs = pairs.only(hopeful)  # covariates go together too, so they count as one
        evidence[hopeful] *= 0.3 + 0.7 * np.mean([_of_a_mean(pairs, of, weightings, 0) for of in covariates], axis=0)
    return evidence


def _discoveries(families: list[_Family], rows: Rows, lead: str, size: Floats) -> Iterator[Total]:
    pairs = _Pairings.of(families)
    gap = np.abs(np.log(size[pairs.row] / pairs.sums(size)))
    near = gap < np.where(pairs.family > 0, _NEAR, _NEAR_FOR_ALL) * (16 if lead == PRECISION else 1)
    pairs = pairs.only(near & (pairs.sums(1.0 * (size > 0)) > 1))
    most_found = np.bincount(pairs.family)[pairs.family].clip(max=len(size))
    least = np.array([family.needed for family in families])[pairs.family] / most_found
    evidence = np.nan_to_num(_evidence(pairs, rows, lead, size, least)) if len(pairs.row) else np.zeros(0)
    for at, family in enumerate(families):
        best = np.flatnonzero((pairs.family == at) & (evidence * len(size) >= family.needed))
        best = best[np.argsort(-evidence[best])]
        best = best[np.sort(np.unique(pairs.row[best], return_index=True)[1])]
        passed = np.flatnonzero(evidence[best] * np.arange(1, len(best) + 1) >= family.needed)
        yield from (Total(int(pairs.row[one]), pairs.parts(one), lead) for one in best[: passed.max(initial=-1) + 1])


def _one_level(rows: Rows) -> list[Total]:
    leads = rows.counts | rows.other_counts | {PRECISION: 1 / rows.variance}
    may_count = np.nanmin(rows.figure, initial=np.inf) >= 0 and unit_of(rows.figure) >= 1
    if may_count and spread_of(np.log(rows.figure)) > _SPREAD_OF_COUNTS:
        leads[FIGURE] = rows.figure
    found: dict[int, Total] = {}
    for lead, size in leads.items():
        size = np.where((size > 0) & np.isfinite(size), size, np.nan)
        if (size > 0).sum() < _FEWEST:
            continue
        odds = 1 if lead == PRECISION else _ODDS_FOR_ALL if lead in rows.counts else _ODDS
        by_size = np.argsort(np.nan_to_num(size))
        families = [_with_groups(np.zeros(len(size), dtype=int), size, by_size, odds)]
        if lead != PRECISION or (not rows.counts and np.nanmax(size) > _STANDS_OUT * np.nanmedian(size)):
            families += (_with_groups(codes, size, by_size, _ODDS) for codes in rows.labels)
            families += _with_runs(rows.order, size)
        for total in _discoveries(families, rows, lead, size):
            found.setdefault(total.row, total)
    return list(found.values())


def find_totals(rows: Rows) -> list[Total]:
    """Once the lowest totals are set aside, the next level's add up too."""
    left, found = np.arange(len(rows.figure)), list[Total]()
    with np.errstate(all="ignore"):
        for _ in range(_LEVELS):
            if not (level := _one_level(rows.only(left))):
                break
            found += [Total(int(left[total.row]), left[total.parts], total.by) for total in level]
            left = np.delete(left, [total.row for total in level])
    return found
