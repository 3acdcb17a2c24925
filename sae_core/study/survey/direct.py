"""Direct estimates from survey records: means, totals, ratios and medians, with their variances under the design."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.ground.spec.records import Sampling
from sae_core.read.cells import ids
from sae_core.read.tables.table import Table
from sae_core.study.joining.areas import Areas, Keyed, keyed
from sae_core.study.survey.domains import Domains
from sae_core.study.survey.linearised import Linearised
from sae_core.study.survey.record_checks import report_coded_answers, report_unused_clusters, report_unused_weight
from sae_core.study.survey.replicates import Replicated, read_replicates
from sae_core.study.survey.stages import read_stages

_RESAMPLED_AT_ONCE = 4_000_000
_PSEUDO_POPULATIONS = 25
_TRIFLING_BIAS = 0.05  # in standard deviations of the answers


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
        return means if self.statistic == "mean" and not self.design.fraction.any() else means * np.nan, sums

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


def survey_rows(table: Table, spec: Any, notices: Notices) -> Keyed:
    return keyed(table, spec.id, spec, notices, blanks_allowed=True)


def report_missing(missing: dict[str, int], left_out: int, total: int, source: str, notices: Notices) -> None:
    if left_out == total:
        raise InputError(f"No record of {quoted(source)} is complete. Check the columns {listing(missing)}.")
    if left_out:
        counts = ", ".join(f"{count:,} in {quoted(column)}" for column, count in missing.items() if count)
        notices.caution(
            "missing-records",
            f"{left_out:,} of {counted(total, 'record')} in {quoted(source)} were left out for missing values: "
            f"{counts}.",
        )


def _design_codes(table: Table, column: str | None) -> tuple[Ints, Mask]:
    """Codes in the labels' own order, and which records lack one."""
    labels = table.texts(column) if column else np.full(len(table), "0", dtype=object)
    codes, distinct = pd.factorize(labels)
    return np.unique([ids.sort_key(label)[0] for label in distinct], return_inverse=True)[1][codes], labels == ""


def read_survey(
    rows: Keyed, areas: Areas, required: dict[str, Mask] | None = None, ties: tuple[Ints, ...] = ()
) -> Survey:
    """``required`` marks records that lack another column that the method needs; ``ties`` helps to order them."""
    spec: Any = areas.spec
    table, notices = rows.table, areas.notices
    area = areas.locate(rows.ids, table.name)
    areas.check_names(table, area)
    value = table.numbers(spec.value, notices)
    weight = table.numbers(spec.weight, notices) if spec.weight else np.ones(len(table))
    missing = {spec.id: rows.ids == "", spec.value: np.isnan(value)}
    denominator = table.numbers(spec.denominator, notices) if spec.denominator else None
    if denominator is not None:
        missing[spec.denominator] = np.isnan(denominator)
    if spec.weight:
        table.refuse(weight < 0, spec.weight, "a negative weight", "Correct it.")
        missing[spec.weight] = ~(weight > 0)
    elif spec.statistic == "total":
        notices.stop(
            "unweighted-total",
            "Without survey weights, these totals are of the records alone" + offer("weight") + ".",
            cautions.COUNTS_UNSURE,
        )
    else:
        report_unused_weight(table, spec, "weight", notices)
    report_unused_clusters(table, spec, notices)
    sampling = Sampling.within(spec)
    columns, codes = (sampling.strata, sampling.psu, sampling.ssu), []
    for column in columns:
        found, blank = _design_codes(table, column)
        codes.append(found)
        missing |= {column: blank} if column else {}
    missing |= required or {}
    incomplete = np.any(list(missing.values()), axis=0)
    counts = {column: int(lacks.sum()) for column, lacks in missing.items()}
    report_missing(counts, int(incomplete.sum()), len(table), table.name, notices)

    # Records outside every area, or without an answer, still belong to the design.
    outside = [missing[column] for column in (spec.weight, *columns) if column]
    in_design = np.flatnonzero(~np.any([np.zeros(len(table), dtype=bool), *outside], axis=0))
    order = in_design[np.lexsort([key[in_design] for key in (*ties, weight, value, area, *codes[::-1])])]
    used = ~incomplete[order] & (area[order] >= 0)
    if not used.any():
        raise InputError(f"No complete record of {quoted(table.name)} lies in any area. Check the ids.")
    kept = order[used]
    report_coded_answers(table, spec.value, value[kept], notices)
    stages = read_stages(table.taken(order), [found[order] for found in codes], used, sampling, notices)
    survey = Survey(
        areas.ids,
        table.taken(kept),
        area[kept],
        value[kept],
        weight[kept],
        stages.stages[0].unit,
        stages.stages[0].group,
        spec.psu is not None,
        stages,
        spec.statistic or "mean",
        None if denominator is None else denominator[kept],
    )
    if hasattr(spec, "model"):
        _report_shared_bias(survey, notices)
    return _with_replicates(survey, sampling, notices) if sampling.replicate_weights else survey


def _report_shared_bias(survey: Survey, notices: Notices) -> None:
    """A model averages chance away, but passes on a bias that all its direct estimates share."""
    if survey.statistic == "total" and (missed := int((survey.domains.kish == 0).sum())):
        notices.care(
            "modelled-totals",
            f"The survey missed {counted(missed, 'area')}. If that was chance, the small areas that it did reach "
            "have totals that run high, and a model passes that on. It is safer to model the mean"
            + offer(statistic="mean")
            + ", and to turn it into totals with the areas' populations"
            + offer("base")
            + ".",
            cautions.ROUGH,
        )
    if survey.statistic == "median":
        lower, upper = survey.domains.quantiles(survey.value, 0.5, 0.5 + 1e-9)
        if (low := float(np.nanmean(upper - lower)) / 2) > _TRIFLING_BIAS * survey.value.std():
            notices.care(
                "low-medians",
                "Of two middle answers with equal weights, the median is the lower. In samples this small, that "
                f"makes the medians run low by about {low:.2g}, and the model's too. The mean is safer"
                + offer(statistic="mean")
                + ".",
                cautions.LOW_MEDIANS,
            )


def _with_replicates(survey: Survey, spec: Sampling, notices: Notices) -> Survey:
    design = read_replicates(survey.table, survey.weight, spec, notices)
    if spec.psu:
        return replace(survey, design=design)
    cluster = design.clusters()
    together = bool(survey.domains.distinct(cluster).sum() < len(cluster))
    return replace(survey, design=design, cluster=cluster, stratum=np.zeros(cluster.max() + 1, int), clustered=together)
