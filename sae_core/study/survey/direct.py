"""Direct estimates from survey records: means, totals, ratios and medians, with their variances under the design."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.notices import Notices, counted, listing
from sae_core.read.tables.table import Table
from sae_core.study.survey.domains import Domains
from sae_core.study.survey.imputations import combined, mean_of
from sae_core.study.survey.linearised import Linearised
from sae_core.study.survey.replicates import Replicated

_RESAMPLED_AT_ONCE = 4_000_000
_PSEUDO_POPULATIONS = 25


@dataclass(frozen=True)
class DirectEstimates:
    """One value for each area; NaN where there is none."""

    n: Floats
    weight_sum: Floats
    direct: Floats
    variance: Floats
    unit_variance: Floats
    exact: Mask  # the design says that the area was counted in full


@dataclass(frozen=True)
class Information:
    """What each area's variance should scale with under the design, and how well the area can estimate it."""

    kish: Floats  # the effective size that the weights leave; 0 where there is no sample
    clusters: Floats  # or respondents, in a sample without clusters
    unbiasing: Floats  # the factor that the area's own variance lacks; about k/(k − 1) for k clusters among many
    correction: Floats  # the finite-population correction that its variance holds, or 1


@dataclass(frozen=True)
class Survey:
    """Complete records, in an order that does not depend on the file's."""

    areas: Texts
    table: Table  # the records' rows, in that order
    area: Ints
    value: Floats
    weight: Floats
    cluster: Ints
    stratum: Ints  # of each cluster, including those with no complete record
    clustered: bool
    design: Linearised | Replicated
    statistic: str = "mean"
    denominator: Floats | None = None  # of a ratio
    others: tuple["Survey", ...] = ()  # the further imputations, of which this is the first

    @property
    def copies(self) -> tuple["Survey", ...]:
        """Each imputation by itself."""
        return (replace(self, others=()), *self.others) if self.others else (self,)

    def regrouped(self, labels: Texts, places: Callable[["Survey"], Ints]) -> "Survey":
        """With other domains for areas. ``places`` gives each record's, for one imputation."""
        first, *others = (replace(one, areas=labels, area=places(one)) for one in self.copies)
        return replace(first, others=tuple(others))

    def sample_means(self) -> Floats:
        """Without the weights; 0 where there is no sample."""
        plain = [replace(one.domains, weight=np.ones(len(one.area))).mean(one.value) for one in self.copies]
        return np.nan_to_num(mean_of(np.array(plain)))

    @cached_property
    def domains(self) -> Domains:
        return Domains(self.area, len(self.areas), self.weight)

    @property
    def _divided_by(self) -> Floats:
        return np.ones(len(self.value)) if self.denominator is None else self.denominator

    def _statistic(self) -> tuple[Floats, Floats]:
        domains, below = self.domains, self._divided_by
        if self.statistic == "total":
            return domains.total(self.value), self.design.variance(domains, self.value, None)
        if self.statistic != "median":
            return domains.ratio(self.value, below), self.design.variance(domains, self.value, below)
        # Woodruff: the 95% limits of the share below the median, turned into values, and then into a standard error.
        (median,) = domains.quantiles(self.value, 0.5)
        under = (self.value <= median[self.area]).astype(float)
        share, t = domains.mean(under), stdtrit(self.design.freedom(domains), 0.975)
        reach = t * np.sqrt(self.design.variance(domains, under, below))
        # As in R's survey, the smallest answer is never the lower limit.
        order, reached = domains.ranked(self.value)
        least = np.ones(len(self.areas))
        np.minimum.at(least, self.area[order], reached + 1e-9)
        low = np.where(share >= reach, np.maximum(share - reach, least), np.nan)
        lower, upper = domains.quantiles(self.value, low, np.where(reach > 0, share + reach, np.nan))
        return median, ((upper - lower) / (2 * t)) ** 2

    def _counted_in_full(self) -> Mask:
        """Unless strata lie within areas, an area may also have people in a stratum whose sample missed it."""
        if isinstance(self.design, Replicated) or not (self.design.fraction == 1).any():
            return np.zeros(len(self.areas), dtype=bool)
        sampled = self.design.fraction < 1
        stratum = self.stratum[self.cluster]
        nested = self.domains.distinct(stratum).sum() == len(np.unique(stratum))
        return (self.domains.kish > 0) & (self.domains.sum(1.0 * sampled) == 0) & (nested or not sampled.any())

    def estimates(self, notices: Notices) -> DirectEstimates:
        if not self.others:
            return self._own_estimates(notices)
        found = [one.estimates(Notices() if at else notices) for at, one in enumerate(self.copies)]
        n, weight_sum, direct, variance, unit_variance, exact = np.array([astuple(f) for f in found]).swapaxes(0, 1)
        if self.statistic == "total":  # an imputation that puts nobody in an area gives it 0
            direct, variance = (np.where((n == 0) & n.any(axis=0), 0, figures) for figures in (direct, variance))
        direct, variance = combined(direct, variance)
        whole = exact.all(axis=0) & (variance == 0)
        return DirectEstimates(
            np.ceil(mean_of(n)), mean_of(weight_sum), direct, variance, mean_of(unit_variance), whole
        )

    def _own_estimates(self, notices: Notices) -> DirectEstimates:
        domains = self.domains
        n, exact = domains.sum(np.ones(len(self.area))), self._counted_in_full()
        residual = self.value - domains.mean(self.value)[self.area]
        residual[np.abs(residual) < 1e-14 * np.abs(self.value)] = 0
        unit_variance = domains.mean(residual**2) * n / np.where(n > 1, n - 1, np.nan)
        direct, variance = self._statistic()
        direct[n == 0] = np.nan
        alone = (domains.distinct(self.cluster) == 1) & ~exact & (self.statistic != "total")
        variance = np.where(exact, 0, np.where(alone | np.isnan(direct), np.nan, variance))
        self._report_design(~alone & ~np.isnan(direct), notices)
        for places, code, text in (
            (
                alone,
                "no-variance",
                f"with one {'cluster' if self.clustered else 'respondent'} can have no direct variance",
            ),
            ((n > 0) & np.isnan(direct), "no-ratio", "whose denominator adds up to 0 can have no ratio"),
            (
                ~alone & ~np.isnan(direct) & np.isnan(variance),
                "no-median-variance",
                "with too few different answers to put limits on a median can have no direct variance",
            ),
        ):
            if places.any():
                notices.info(code, f"{counted(int(places.sum()), 'area')} {text}: {listing(self.areas[places])}.")
        return DirectEstimates(n, domains.sum(self.weight), direct, variance, unit_variance, exact)

    def _report_design(self, estimated: Mask, notices: Notices) -> None:
        if isinstance(self.design, Linearised):
            for stage, nouns in zip(self.design.stages, (("stratum", "strata"), ("cluster",)), strict=False):
                if stage.lonely.any():
                    notices.info(
                        "lonely-strata",
                        f"In {counted(int(stage.lonely.sum()), *nouns)}, the single sampling unit was centred on "
                        "the overall mean, which errs towards a larger variance.",
                    )
        elif self.statistic != "total":
            empty = (self.design.totals(self.domains, self._divided_by) == 0).sum(axis=1) * estimated
            if empty.any():
                notices.care(
                    "empty-replicates",
                    f"Up to {empty.max()} of the {self.design.factors.shape[1]} replicates give no weight to "
                    f"{counted(int((empty > 0).sum()), 'area')} with few clusters: {listing(self.areas[empty > 0])}. "
                    "Those replicates were left out there, so the standard errors are rough. Merge small areas, use "
                    "Fay's replicates or the strata and clusters instead, or fit a model that pools precision.",
                    cautions.ROUGH,
                )

    def information(self) -> Information:
        if self.others:
            told = np.array([astuple(one.information()) for one in self.copies])
            reached = np.where((told[:, [0]] > 0) | ~told[:, 0].any(axis=0), told, np.nan)
            return Information(*mean_of(reached))
        domains = replace(self.domains, weight=self.weight * np.abs(self._divided_by))
        clusters, correction = self.domains.distinct(self.cluster), np.ones(len(self.areas))
        if isinstance(self.design, Replicated):
            shortfall = self.design.shortfall(domains, self.cluster)
        else:
            shortfall = self.design.shortfall(domains)
            correction -= domains.kish * domains.sum(domains.shares**2 * self.design.fraction)
            # An area seen only in strata that were taken whole says nothing of the variance between units.
            whole = correction < 1e-9
            clusters, correction = np.where(whole, 1, clusters), np.where(whole, 1, correction)
        linear = (clusters > 1) & (shortfall > 1e-9) & (self.statistic in ("mean", "ratio"))
        return Information(domains.kish, clusters, 1 / np.where(linear, shortfall, 1), correction)

    def resample(self, replicates: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Each area's statistic and weight sum in each replicate; the statistic is NaN where the design gives none."""
        if isinstance(self.design, Replicated):
            sums = self.domains.sum(self.weight)[:, None]
            moves = np.sqrt(self.design.constant) * (self.design.totals(self.domains, np.ones(len(self.area))) - sums)
            sums = np.maximum(sums + moves @ random.standard_normal((moves.shape[1], replicates)), 0)
            return np.full(sums.shape, np.nan), sums
        means, sums = self._bootstrap(replicates, random)
        plain = self.statistic == "mean" and not self.design.fraction.any() and not self.others
        return means if plain else means * np.nan, sums

    def _bootstrap(self, replicates: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """A finite-population bootstrap of means and weight sums."""
        weights, totals = (
            self.domains.by(self.cluster, len(self.stratum), v) for v in (self.weight, self.weight * self.value)
        )
        strata = list(pd.Series(self.stratum).groupby(self.stratum).indices.values())
        copies = np.bincount(self.cluster, self.weight, len(self.stratum))
        means, sums = [], []
        step = max(1, min(_RESAMPLED_AT_ONCE // len(self.stratum), replicates // _PSEUDO_POPULATIONS))
        for done in range(0, replicates, step):
            counts = np.ones((len(self.stratum), min(step, replicates - done)))
            for members in strata:
                if len(members) > 1:
                    counts[members] = _redraw(copies[members], counts.shape[1], self.clustered, random)
            sums.append(weights @ counts)
            means.append(totals @ counts / np.where(sums[-1] > 0, sums[-1], np.nan))
        return np.hstack(means), np.hstack(sums)


def _redraw(weights: Floats, count: int, clustered: bool, random: np.random.Generator) -> Floats:
    """How often each sampling unit of a stratum is drawn again, in ``count`` replicates."""
    size = len(weights)
    expansion = weights.mean()
    if not clustered and 1.5 < expansion < 1e9 / size:
        # Rebuild a population of the stratum's size from the sample, and sample it without replacement.
        population = np.full(size, int(expansion))
        population[random.choice(size, round(size * (expansion % 1)), replace=False)] += 1
        return random.multivariate_hypergeometric(population, size, count).T.astype(float)
    # The population of clusters, or of unweighted records, is of unknown size: Rao and Wu's rescaling.
    return random.multinomial(size - 1, np.full(size, 1 / size), count).T * size / (size - 1)
