"""The cross-product errors of space-time estimates, within a period and between two."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.extras import Extras
from sae_core.methods.area.by_period import most_draws


def _root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


@dataclass(frozen=True)
class Predictor:
    """Each estimate's unobserved part is linear in the coefficients: β, the area effects, the time effects."""

    loadings: Floats  # periods × areas × terms: the design's total over the unsampled people, divided by N
    covariance: Floats  # of the coefficients' errors: G1 + G2 + 2·G3
    g4: Floats  # periods × areas: what the cell's own people and its own effect add

    @classmethod
    def from_arrays(cls, arrays: Extras) -> "Predictor":
        return cls(arrays["loadings"], arrays["covariance"], arrays["g4"])

    def arrays(self) -> Extras:
        return {"loadings": self.loadings, "covariance": self.covariance, "g4": self.g4}

    def _row(self, period: int) -> tuple[Ints, Floats]:
        """For each area, which coefficients its estimate uses, and with what weights."""
        periods, areas, terms = self.loadings.shape
        fixed = len(self.covariance) - areas - periods
        slopes = np.tile(np.arange(terms) + (period * terms if fixed > terms else 0), (areas, 1))
        unsampled = self.loadings[period, :, 0]
        return (
            np.column_stack([slopes, fixed + np.arange(areas), np.full(areas, fixed + areas + period)]),
            np.column_stack([self.loadings[period], unsampled, unsampled]),
        )

    def apply(self, period: int, coefficients: Floats) -> Floats:
        which, weights = self._row(period)
        return np.asarray(sum(w[:, None] * coefficients[at] for at, w in zip(which.T, weights.T, strict=True)))

    def cross_product(self, first: int, second: int) -> Floats:
        (rows, left), (columns, right) = self._row(first), self._row(second)
        total = self.g4[first] * (first == second)
        # All areas use the same slopes, so those go as one block; the two effects are looked up area by area.
        slopes = self.covariance[rows[0, :-2]]
        total = total + np.einsum("ij,ij->i", left[:, :-2] @ slopes[:, columns[0, :-2]], right[:, :-2])
        for at in (-2, -1):
            total += right[:, at] * np.einsum("ij,ji->i", left[:, :-2], slopes[:, columns[:, at]])
            total += left[:, at] * np.einsum("ij,ij->i", self.covariance[rows[:, [at]], columns], right)
        return total

    def draw(self, signs: Mapping[int, int], random: np.random.Generator, count: int) -> Floats:
        """Joint errors of a signed sum of periods: areas × count."""
        errors = _root(self.covariance) @ random.standard_normal((len(self.covariance), count))
        spread = np.sqrt(np.maximum(sum(self.g4[period] for period in signs), 0))
        own = spread[:, None] * random.standard_normal((self.g4.shape[1], count))
        return own + sum(sign * self.apply(period, errors) for period, sign in signs.items())


@dataclass(frozen=True)
class LinkedPredictor:
    """The same, where an area's own movements carry over, so that each estimate uses all of the area's periods."""

    loadings: Floats  # areas × periods × terms; the first is also the loading on the area's effect
    on_periods: Floats  # areas × periods × periods
    covariance: Floats
    own: Floats  # areas × periods × periods

    def apply(self, coefficients: Floats) -> Floats:
        areas, _, terms = self.loadings.shape
        beta, lasting, shared = np.split(coefficients, [terms, terms + areas])
        return self.loadings @ beta + self.loadings[:, :, :1] * lasting[:, None] + self.on_periods @ shared

    def cross_products(self) -> Floats:
        """Areas × periods × periods."""
        areas, periods, terms = self.loadings.shape
        total = self.own.copy()
        for area in range(areas):
            used = np.r_[:terms, terms + area, terms + areas : terms + areas + periods]
            rows = np.hstack([self.loadings[area], self.loadings[area, :, :1], self.on_periods[area]])
            total[area] += rows @ self.covariance[np.ix_(used, used)] @ rows.T
        return total

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Joint errors: cells × count."""
        shape = self.own.shape[:2]
        count = min(count, most_draws(shape[0] * shape[1]))
        shared = self.apply(_root(self.covariance) @ random.standard_normal((len(self.covariance), count)))
        return (
            np.nan_to_num(shared) + _root(np.nan_to_num(self.own)) @ random.standard_normal((*shape, count))
        ).reshape(-1, count)
