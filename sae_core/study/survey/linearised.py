"""Variances by linearisation, for a design of strata and one or two stages."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.study.survey.domains import Domains


@dataclass(frozen=True)
class Stage:
    """Units drawn within groups: clusters within strata, or second-stage units within clusters."""

    unit: Ints  # of each record
    group: Ints  # of each unit, including those with no complete record
    factor: Floats  # of each group: its finite-population correction, times the fraction sampled at the stage before

    @property
    def lonely(self) -> Mask:
        """The groups with one unit, which is centred on the overall mean."""
        return (np.bincount(self.group) == 1) & (self.factor > 0)

    def _by_group(self, by_unit: sparse.csr_array) -> sparse.csr_array:
        units = np.arange(len(self.group))
        return by_unit @ sparse.csr_array((np.ones(len(units)), (units, self.group)))

    def _multipliers(self, factor: Floats | float) -> tuple[Floats, Floats]:
        """Of each unit's square, and of the square of each group's sum."""
        units = np.bincount(self.group)
        spare = np.maximum(units - 1, 1)
        return (factor * units / spare)[self.group], factor * (units > 1) / spare

    def variance(self, domains: Domains, scores: Floats) -> Floats:
        """An area is a domain of the whole design: every unit counts, with a zero if it has no one there."""
        by_unit, (of_units, of_groups) = domains.by(self.unit, len(self.group), scores), self._multipliers(self.factor)
        by_group = self._by_group(by_unit)
        variance = by_unit.power(2) @ of_units - by_group.power(2) @ of_groups
        if self.lonely.any():
            # A lonely unit is centred on the mean unit of the groups that the area reaches, as in R's survey 4.3.
            reached = domains.by(self.group[self.unit], len(self.factor), np.ones(len(scores))).sign()
            units, factor = reached @ np.bincount(self.group), self.factor * self.lonely
            centre = domains.sum(scores) / np.where(units > 1, units, np.inf)
            variance += centre * (centre * (reached @ factor) - 2 * (by_group @ factor))
        return variance

    def shortfall(self, domains: Domains) -> Floats:
        """A mean's expected variance estimate over its true variance, were the units alike and independent."""
        shares = domains.by(self.unit, len(self.group), domains.shares)
        squares = shares.power(2)
        whole = squares.sum(axis=1)
        of_units, of_groups = self._multipliers(1.0)
        group_shares, group_squares = self._by_group(shares), self._by_group(squares)
        expected = (1 + whole) * (squares @ of_units) - 2 * (shares.power(3) @ of_units)
        expected -= (group_squares - 2 * group_shares * group_squares) @ of_groups
        expected -= whole * (group_shares.power(2) @ of_groups)
        return expected / np.where(whole > 0, whole, np.nan)


@dataclass(frozen=True)
class Linearised:
    stages: tuple[Stage, ...]
    fraction: Floats  # for each record, the share of its like that was sampled, over both stages

    def variance(self, domains: Domains, values: Floats, denominator: Floats | None) -> Floats:
        """Of each area's ratio; of its total, without a denominator."""
        scores = domains.weight * values
        if denominator is not None:
            residual = values - domains.ratio(values, denominator)[domains.area] * denominator
            residual[np.abs(residual) < 1e-14 * np.abs(values)] = 0
            scores = domains.weight * residual / domains.divisor(denominator)[domains.area]
        return np.maximum(np.sum([stage.variance(domains, scores) for stage in self.stages], axis=0), 0)

    def shortfall(self, domains: Domains) -> Floats:
        return self.stages[0].shortfall(domains)

    def freedom(self, domains: Domains) -> Floats:
        """The clusters that an area has, less its strata."""
        first = self.stages[0]
        return domains.distinct(first.unit) - domains.distinct(first.group[first.unit])
