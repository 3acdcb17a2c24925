"""The target is an area's own mean, not the model's. Where few people live, the two differ."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.notices import Notices, counted, listing
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.kind import Kind
from sae_core.methods.auto.precision import Precision

_LEAST_BINARY_EFFECT = 0.3  # below it, the answers cannot be yes or no
_CLUSTER_OVER_TAKE = 4.0  # a survey takes only some of a cluster's people, and the rest are as alike as they
_NORMAL_FROM = 15  # the variance of a count
_COUNTED_UP_TO, _MOST_COUNT = 60, 120  # a likely count outside the sample, and how far its law is summed


@dataclass(frozen=True)
class Headcount:
    """For rates of yes-or-no answers: the people outside the sample are a binomial draw. NaN where N is unknown."""

    population: Floats
    seen: Floats  # in the sample
    seen_yes: Floats
    lump: Floats | float = 1.0  # people in clusters answer alike, so this many count as one draw

    @property
    def draws(self) -> Floats:
        """How many the people outside the sample are worth."""
        rest = self.population - self.seen
        return np.maximum(rest / self.lump, np.minimum(rest, 1))

    def own_mean(self, rates: Floats) -> Floats:
        own = (self.seen_yes + (self.population - self.seen) * rates) / self.population
        return np.where(self.population > 0, own, rates)

    def own_draws(self, rates: Floats, random: np.random.Generator) -> Floats:
        """From draws of the model's rates."""
        whole, yes = self.population[:, None], self.seen_yes[:, None]
        rest = np.nan_to_num(whole - self.seen[:, None])
        people = np.fmax(np.round(self.draws[:, None]), 1)
        spread = np.sqrt(rates * (1 - rates) / people)
        few = (spread.mean(axis=1) * people[:, 0]) ** 2 < _NORMAL_FROM  # elsewhere a normal draw will do, and is quick
        drawn = np.clip(rates + spread * random.standard_normal(rates.shape, np.float32), 0, 1)
        drawn[few] = random.binomial(people[few].astype(int), rates[few]) / people[few]
        return np.where(whole > 0, (yes + rest * drawn) / whole, rates)

    def own_rate(self, rates: Floats, mass: Floats, scores: Floats, quantiles: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, variance and quantiles of each area's own rate, from the posterior of the model's."""
        mean = (rates * mass).sum(axis=1)
        variance = ((rates - mean[:, None]) ** 2 * mass).sum(axis=1)
        at = np.flatnonzero(self.population > 0)
        whole, yes, rest = self.population[at], self.seen_yes[at], self.draws[at]
        outside = whole - self.seen[at]
        drawn = np.maximum(mean[at] * (1 - mean[at]) - variance[at], 0) / np.maximum(rest, 1)
        # On the arcsine scale the draw adds the same variance at any rate.
        angles = np.arcsin(np.sqrt(quantiles[at]))
        middle = angles[:, [len(scores) // 2]]
        reach = np.sqrt((angles - middle) ** 2 + scores**2 / (4 * np.maximum(rest, 1))[:, None])
        counts = rest[:, None] * np.sin(np.clip(middle + np.sign(scores) * reach, 0, np.pi / 2)) ** 2
        mostly_yes = mean[at] > 0.5
        rarer = np.where(mostly_yes[:, None], rest[:, None] - counts[:, ::-1], counts)
        if (few := rarer[:, np.searchsorted(scores, 2.5)] < _COUNTED_UP_TO).any():
            chance = np.where(mostly_yes[few, None], 1 - rates[at[few]], rates[at[few]])
            exact = _count_quantiles(np.round(rest[few]), chance, mass[at[few]], ndtr(scores))
            exact = np.where(exact < _MOST_COUNT, exact, np.maximum(exact, rarer[few])).clip(max=rest[few, None])
            counts[few] = np.where(mostly_yes[few, None], rest[few, None] - exact[:, ::-1], exact)
        quantiles = quantiles.copy()
        quantiles[at] = np.clip(
            (yes[:, None] + counts * (outside / np.maximum(rest, 1e-300))[:, None]) / whole[:, None], 0, 1
        )
        mean[at], variance[at] = (yes + outside * mean[at]) / whole, (outside / whole) ** 2 * (variance[at] + drawn)
        return mean, variance, quantiles


def _count_quantiles(people: Floats, chance: Floats, mass: Floats, levels: Floats) -> Floats:
    chance = np.minimum(chance, 1 - 1e-9)
    term, odds = mass * np.exp(people[:, None] * np.log1p(-chance)), chance / (1 - chance)
    below, quantiles = np.zeros(len(people)), np.zeros((len(people), len(levels)))
    for count in range(int(min(people.max(), _MOST_COUNT))):
        below += term.sum(axis=1)
        quantiles += below[:, None] < levels
        term *= odds
        term *= (np.maximum(people - count, 0) / (count + 1))[:, None]
    return quantiles


@dataclass(frozen=True)
class SmallPopulations:
    weight: Floats  # the likelihood's, raised where much of an area was surveyed
    added_variance: Floats  # on the link's scale
    headcount: Headcount | None = None


def small_populations(evidence: Evidence, kind: Kind, precision: Precision, notices: Notices) -> SmallPopulations:
    weight, population, y = precision.weight, evidence.population, evidence.direct / kind.top
    none, sampled, rates = SmallPopulations(weight, np.zeros(len(y))), weight > 0, kind.scale.transform == "logit"
    if population is None or (evidence.n is None and not rates):
        return none
    nobody = population < 1
    population = np.where((population >= 1) & ~evidence.exact, population, np.nan)
    n = np.where(sampled, weight if evidence.n is None else evidence.n, 0)
    beyond = sampled & ~evidence.exact & ((n > population) | nobody)
    if beyond.sum() > (0.5 if evidence.n is None else 0.1) * sampled.sum():
        notices.care(
            "population-below-sample",
            f"The population is smaller than the {'sample' if evidence.n is not None else 'effective sample'} in "
            f"{counted(int(beyond.sum()), 'area')} ({listing(evidence.labels[beyond], 4)}), so it was not taken as a "
            "count of the people surveyed. If it is in thousands, multiply it out; if not, check the precision column.",
            cautions.COUNTS_UNSURE,
            question="Does this column count the people of each area?",
        )
        return none
    n = np.minimum(n, population / 2) if evidence.n is None else n
    population = np.where(np.isnan(n) | (n > population), np.nan, population)

    if evidence.sizes is not None:  # the population takes the place of the design's own correction
        weight = np.where(np.isnan(population), weight, weight * evidence.sizes.correction)
    answers = evidence.answers
    yes_or_no = (
        not precision.unit_spread < _LEAST_BINARY_EFFECT if answers is None else np.isin(answers, (0, kind.top)).all()
    )
    if rates and yes_or_no:
        seen_rate = y if evidence.sample_mean is None else evidence.sample_mean / kind.top
        lump = np.fmax(1 + (precision.unit_spreads - 1) * _CLUSTER_OVER_TAKE, 1) if evidence.clustered else 1.0
        people = Headcount(population, n, np.nan_to_num(n * seen_rate), lump)
        return SmallPopulations(weight, none.added_variance, people)
    level = np.array([np.average(y[sampled], weights=weight[sampled] ** 0.5)])
    on_link = kind.family.spread(level) / (kind.scale.slope(level * kind.top) / kind.top) ** 2
    outside = np.maximum(1 - np.nan_to_num(n / population), 1e-4)
    return SmallPopulations(weight / outside, np.nan_to_num(precision.unit_spread * on_link / population))
