"""Weighted records, and their sums within areas."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sae_core.ground.array_types import Floats, Ints

_ROUNDING = 1e-12  # of a cumulative share


@dataclass(frozen=True)
class Domains:
    """Methods take a value for each record, and give one for each area."""

    area: Ints
    size: int  # the number of areas
    weight: Floats

    def sum(self, values: Floats) -> Floats:
        return np.bincount(self.area, values, self.size)

    def total(self, values: Floats) -> Floats:
        return self.sum(self.weight * values)

    def divisor(self, denominator: Floats) -> Floats:
        totals = self.total(denominator)
        return np.where(totals != 0, totals, np.nan)

    def ratio(self, values: Floats, denominator: Floats) -> Floats:
        return self.total(values) / self.divisor(denominator)

    def mean(self, values: Floats) -> Floats:
        return self.ratio(values, np.ones(len(values)))

    @property
    def shares(self) -> Floats:
        """Each record's share of its area's weight."""
        totals = self.sum(self.weight)
        return self.weight / np.where(totals != 0, totals, 1)[self.area]

    @property
    def kish(self) -> Floats:
        """The effective sample size that unequal weights leave."""
        squares = self.sum(self.shares**2)
        return 1 / np.where(squares > 0, squares, np.inf)

    def by(self, codes: Ints, count: int, values: Floats) -> sparse.csr_array:
        """Plain sums, as areas × codes."""
        return sparse.csr_array((values, (self.area, codes)), shape=(self.size, count))

    def distinct(self, codes: Ints) -> Floats:
        return np.diff(self.by(codes, int(codes.max()) + 1, np.ones(len(codes))).indptr).astype(float)

    def ranked(self, values: Floats) -> tuple[Ints, Floats]:
        """The records by area and then by value, and the share of its area's weight that each brings the sum to."""
        order = np.lexsort([values, self.area])
        shares, area = self.shares[order], self.area[order]
        starts = np.flatnonzero(np.diff(area, prepend=-1))
        shares[starts[1:]] -= np.add.reduceat(shares, starts)[:-1]  # so that rounding does not build up over areas
        return order, np.cumsum(shares)

    def quantiles(self, values: Floats, *levels: Floats | float) -> list[Floats]:
        """The least value with that share of the weight at or below it. NaN for a level outside [0, 1]."""
        order, reached = self.ranked(values)
        n = self.sum(np.ones(len(values))).astype(int)
        found = []
        for level in (np.broadcast_to(level, self.size) for level in levels):
            below = np.bincount(self.area[order], reached < level[self.area[order]] - _ROUNDING, self.size)
            at = np.cumsum(n) - n + np.minimum(below.astype(int), n - 1)
            found.append(np.where((n > 0) & (level >= 0) & (level <= 1), values[order[at]], np.nan))
        return found
