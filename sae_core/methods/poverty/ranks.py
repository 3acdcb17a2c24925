"""The transform auto: incomes as the normal scores of their ranks, under a law that the survey itself bends.

Real incomes have a floor, heaps, and a spread that changes with the prediction. So the scores are cut into classes,
and the chance of lying below each cut is a probit in the prediction: the normal model's, plus a bend that is fitted
for that cut (distribution regression; Chernozhukov, Fernández-Val and Melly, 2013). Within a class, incomes are the
survey's own.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from sae_core.ground.array_types import Floats
from sae_core.ground.streams import generator
from sae_core.methods.poverty.model import Parameters, Sample
from sae_core.methods.poverty.transform import Transform

_STEP = 0.125  # between the cuts, in scores
_LAST_CLASS, _FARTHEST_CUT = 5, 3.5  # the households beyond the last cut; and its score in a very large survey
_KNOTS = np.linspace(-2, 2, 5)  # in standard deviations of the prediction
_LEVEL_PRIOR, _SLOPE_PRIOR = 0.5, 0.2  # standard deviations: of a bend, in those of the errors, and of its slope
_FINE = np.linspace(-5, 5, 2001)
_ROUNDS, _MOST_GROUPS = 8, 1000


def _normal_density(scores: Floats) -> Floats:
    return np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)


def _nearness(centre: Floats, knots: Floats) -> Floats:
    """The weights of the knots, along a new last axis. Beyond the last knot a bend stays as it is."""
    return np.maximum(1 - np.abs(np.clip(centre, knots[0], knots[-1])[..., None] - knots) / (knots[1] - knots[0]), 0)


@dataclass(frozen=True, eq=False)
class Ranks(Transform):
    incomes: Floats  # the survey's distinct ones, rising
    reached: Floats  # the share of its people below each; then 1
    cuts: Floats
    knots: Floats
    bends: Floats  # knots × cuts
    noise: Floats  # a square root of the bends' covariance
    top: float = 1.0  # multiplies what the last class has above its cut
    _means: dict[Hashable, Floats] = field(default_factory=dict)  # in each class; all its draws share them

    @classmethod
    def of(cls, incomes: Floats, weights: Floats) -> "Ranks":
        """As yet unbent."""
        distinct, place = np.unique(incomes, return_inverse=True)
        reached = np.append(0, np.cumsum(np.bincount(place, weights)))
        households = max(weights.sum() ** 2 / (weights @ weights), 4 * _LAST_CLASS)
        count = int(min(-ndtri(_LAST_CLASS / households), _FARTHEST_CUT) / _STEP)
        cuts = _STEP * np.arange(-count, count + 1)
        bends = np.zeros((len(_KNOTS), len(cuts)))
        return cls(distinct, reached / reached[-1], cuts, _KNOTS, bends, np.zeros((0, bends.size)))

    @property
    def floor(self) -> float:
        return float(self.incomes[0])

    @property
    def median(self) -> float:
        return float(self.inverse(np.zeros(1))[0])

    def _span(self, incomes: Floats | float) -> tuple[Floats, Floats]:
        """The shares below, and at or below."""
        below, within = (np.searchsorted(self.incomes, incomes, side) for side in ("left", "right"))
        return self.reached[below], self.reached[within]

    def forward(self, incomes: Floats | float) -> Floats:
        """A heap of equal incomes has the mean of the scores that it spans."""
        low, high = (ndtri(np.clip(share, 1e-15, 1 - 1e-15)) for share in self._span(incomes))
        wide = high - low > 1e-3
        means = (_normal_density(low) - _normal_density(high)) / np.where(wide, ndtr(high) - ndtr(low), 1)
        return np.where(wide, means, (low + high) / 2)

    def inverse(self, working: Floats) -> Floats:
        return self.incomes[np.searchsorted(self.reached[1:-1], ndtr(working))]

    def _in_classes(self, values: Floats) -> Floats:
        """The mean in each class, from a value for each income."""
        ends = np.concatenate([[0], ndtr(self.cuts), [1]])
        summed = np.append(0, np.cumsum(values * np.diff(self.reached)))
        return np.diff(np.interp(ends, self.reached, summed)) / np.diff(ends)

    def _shortfall(self, line: float, order: int) -> Floats:
        if ("shortfall", line, order) not in self._means:
            depth = (1 - self.incomes / line) ** order if order else 1.0  # a head count's line may be 0
            self._means["shortfall", line, order] = self._in_classes((self.incomes < line) * depth)
        return self._means["shortfall", line, order]

    def _moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance of the incomes in each class."""
        if "mean" not in self._means:
            self._means["mean"], self._means["square"] = (self._in_classes(self.incomes**power) for power in (1, 2))
        mean = self._means["mean"].copy()
        variance = np.maximum(self._means["square"] - mean**2, 0)
        mean[-1] += (self.top - 1) * (mean[-1] - self.inverse(self.cuts[-1]))
        variance[-1] *= self.top**2
        return mean, variance

    def _bent_cuts(self, centre: Floats) -> Floats:
        return np.sort(self.cuts + _nearness(centre, self.knots) @ self.bends, axis=-1)

    def kernel(self, centre: Floats, spread: Floats | float) -> Floats:
        below = ndtr((self._bent_cuts(centre) - centre[:, None]) / np.asarray(spread)[..., None])
        return np.diff(below, prepend=0, append=1)

    def classes(self, rungs: Floats) -> tuple[Floats, Floats]:
        return np.append(self.cuts - _STEP / 2, self.cuts[-1] + _STEP / 2), self._moments()[0]

    def mean(self, centre: Floats, spread: Floats | float) -> Floats:
        return self.kernel(centre, spread) @ self._moments()[0]

    def variance(self, centre: Floats, spread: float) -> Floats:
        chances, (mean, variance) = self.kernel(centre, spread), self._moments()
        return np.maximum(chances @ (variance + mean**2) - (chances @ mean) ** 2, 0)

    def shortfalls(self, centre: Floats, spread: Floats | float, line: float, orders: Sequence[int]) -> list[Floats]:
        chances = self.kernel(centre, spread)
        return [np.maximum(chances @ self._shortfall(line, order), 0) for order in orders]

    def simulated(self, centre: Floats, errors: Floats) -> Floats:
        # From a fine table, since a search among the survey's incomes for each one is slow.
        table, beyond = self.inverse(_FINE), np.array([_FINE[0] - self.cuts[0], _FINE[-1] - self.cuts[-1]])
        places = np.interp(np.concatenate([_FINE[:1], self.cuts, _FINE[-1:]]), _FINE, np.arange(len(_FINE)) + 0.5)
        bent = self._bent_cuts(centre)
        bent = np.column_stack([bent[:, 0] + beyond[0], bent, bent[:, -1] + beyond[1]])
        found = np.array([np.interp(own, cuts, places) for own, cuts in zip((centre + errors).T, bent, strict=True)])
        return table[found.T.astype(np.intp)]

    def drawn(self, random: np.random.Generator) -> "Ranks":
        moves = (random.standard_normal(len(self.noise)) @ self.noise).reshape(self.bends.shape)
        mean, variance = self._moments()
        excess = mean[-1] - self.inverse(self.cuts[-1])
        doubt = np.sqrt(np.log1p(variance[-1] / excess**2 / _LAST_CLASS)) if excess > 1e-9 * abs(mean[-1]) else 0.0
        return replace(self, bends=self.bends + moves, top=float(np.exp(doubt * random.standard_normal())))

    def bent(self, incomes: Floats, weights: Floats, sample: Sample, fit: Parameters) -> "Ranks":
        """With the bends that fit the survey. ``weights`` add up to its effective size."""
        y = self.forward(incomes)
        centre, spread = sample.from_the_others(y, fit)
        middle = np.average(centre, weights=weights)
        knots = middle + _KNOTS * max(np.sqrt(np.average((centre - middle) ** 2, weights=weights)), 1e-6)
        low, high = (share[:, None] for share in self._span(incomes))
        below = np.clip((ndtr(self.cuts) - low) / (high - low), 0, 1)  # a heap that spans a cut is shared out

        basis = _nearness(centre, knots) / spread[:, None]
        steps = np.diff(np.eye(len(knots)), axis=0) / (_SLOPE_PRIOR * (knots[1] - knots[0]))
        prior = steps.T @ steps + 1 / (len(knots) ** 2 * _LEVEL_PRIOR**2 * fit.sigma2_e)
        pairs = (basis[:, :, None] * basis[:, None, :]).reshape(len(y), -1) * weights[:, None]
        offset, bends = (self.cuts - centre[:, None]) / spread[:, None], np.zeros(self.bends.shape)
        for _ in range(_ROUNDS):
            # A household far from its prediction must not pull without bound.
            probit = np.clip(offset + basis @ bends, -3.5, 3.5)
            chance, density = ndtr(probit), _normal_density(probit)
            gain = density / (chance * (1 - chance))
            pulls = gain * (below - chance) * weights[:, None]
            inverse = np.linalg.inv(((gain * density).T @ pairs).reshape(-1, *prior.shape) + prior)
            moves = np.einsum("kij,jk->ik", inverse, basis.T @ pulls - prior @ bends)
            bends += moves / np.maximum(np.abs(moves).max(axis=0) / np.sqrt(fit.sigma2_e), 1)

        # Chance in the bends, less the part that the draws of the coefficients and of σₑ already hold.
        groups, errors = _grouping(sample), (y - centre) / spread
        sums = np.array([groups @ (pulls * column[:, None]) for column in basis.T])
        moves = np.einsum("kij,jgk->gik", inverse, sums).reshape(groups.shape[0], -1)
        held = groups @ (np.column_stack([errors, errors * (centre - middle), errors**2 - 1]) * weights[:, None])
        moves -= held @ np.linalg.lstsq(held, moves)[0]
        return replace(self, knots=knots, bends=bends, noise=np.asarray(np.linalg.qr(moves, mode="r")))


def _grouping(sample: Sample) -> sparse.csr_array:
    """Sums by cluster. Many clusters are folded into fewer groups with random signs, which keeps the variances."""
    cluster = sample.cluster
    signs = generator(0, "signs").choice([-1.0, 1.0], cluster.max() + 1)
    return sparse.csr_array((signs[cluster], (cluster % _MOST_GROUPS, np.arange(len(cluster)))))
