"""Direct estimates from survey records: Hájek means with linearised variances."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.notices import InputError, Notices, counted, listing, quoted
from sae_core.read import ids
from sae_core.read.table import Table
from sae_core.study.areas import Areas, Keyed, keyed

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

    def _by_cluster(self, values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, (self.area, self.cluster)), shape=(len(self.areas), len(self.stratum)))

    def estimates(self, notices: Notices) -> DirectEstimates:
        def total(values: Floats) -> Floats:
            return np.bincount(self.area, values, len(self.areas))

        n, weight_sum = total(np.ones(len(self.area))), total(self.weight)
        divisor = np.where(n > 0, weight_sum, np.nan)
        direct = total(self.weight * self.value) / divisor
        residual = self.value - direct[self.area]
        residual[np.abs(residual) < 1e-14 * np.abs(self.value)] = 0
        unit_variance = total(self.weight * residual**2) / divisor * n / np.where(n > 1, n - 1, np.nan)

        # An area is a domain of the whole design: every cluster counts, with a zero if it has no one there.
        scores = self._by_cluster(self.weight * residual / divisor[self.area])
        clusters = np.bincount(self.stratum)
        member = sparse.csr_array((np.ones(len(self.stratum)), (np.arange(len(self.stratum)), self.stratum)))
        several = clusters > 1
        spare = np.maximum(clusters - 1, 1)
        variance = scores.power(2) @ (clusters / spare)[self.stratum] - (scores @ member).power(2) @ (several / spare)
        if not several.all():
            notices.info(
                "lonely-strata",
                f"In {counted(int((~several).sum()), 'stratum', 'strata')}, the single sampling unit was centred on "
                "the overall mean, which errs towards a larger variance.",
            )
        alone = np.diff(self._by_cluster(self.weight).indptr) == 1
        if alone.any():
            notices.info(
                "no-variance",
                f"{counted(int(alone.sum()), 'area')} with one {'cluster' if self.clustered else 'respondent'} "
                f"can have no direct variance: {listing(self.areas[alone])}.",
            )
        return DirectEstimates(
            n, weight_sum, direct, np.where(alone | (n == 0), np.nan, np.maximum(variance, 0)), unit_variance
        )

    def resample(self, replicates: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """A finite-population bootstrap: each area's mean and weight sum in each replicate."""
        weights, totals = self._by_cluster(self.weight), self._by_cluster(self.weight * self.value)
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
        notices.warn(
            "missing-records",
            f"{left_out:,} of {counted(total, 'record')} in {quoted(source)} were left out for missing values: "
            f"{counts}.",
        )


def read_survey(
    rows: Keyed, areas: Areas, required: dict[str, Mask] | None = None, ties: tuple[Ints, ...] = ()
) -> Survey:
    """``required`` marks records that lack another column that the method needs; ``ties`` helps to order them."""
    spec: Any = areas.spec
    table, notices = rows.table, areas.notices
    area = areas.locate(rows.ids, table.name)
    value = table.numbers(spec.value, notices)
    weight = table.numbers(spec.weight, notices) if spec.weight else np.ones(len(table))
    missing = {spec.id: rows.ids == "", spec.value: np.isnan(value)}
    if spec.weight:
        table.refuse(weight < 0, spec.weight, "a negative weight", "Correct it.")
        missing[spec.weight] = ~(weight > 0)
    design = []
    for column in (spec.strata, spec.psu):
        labels = table.texts(column) if column else np.full(len(table), "0", dtype=object)
        if column:
            missing[column] = labels == ""
        codes, distinct = pd.factorize(labels)
        design.append(np.unique([ids.sort_key(label)[0] for label in distinct], return_inverse=True)[1][codes])
    missing |= required or {}
    incomplete = np.any(list(missing.values()), axis=0)
    counts = {column: int(lacks.sum()) for column, lacks in missing.items()}
    report_missing(counts, int(incomplete.sum()), len(table), table.name, notices)

    # Records outside every area, or without an answer, still belong to the design.
    outside = [missing[column] for column in (spec.weight, spec.strata, spec.psu) if column]
    in_design = np.flatnonzero(~np.any([np.zeros(len(table), dtype=bool), *outside], axis=0))
    order = in_design[np.lexsort([key[in_design] for key in (*ties, weight, value, area, *design[::-1])])]
    strata, units = design[0][order], design[1][order]
    starts = np.concatenate([[True], (np.diff(strata) != 0) | (np.diff(units) != 0) | (spec.psu is None)])
    used = ~incomplete[order] & (area[order] >= 0)
    if not used.any():
        raise InputError(f"No complete record of {quoted(table.name)} lies in any area. Check the ids.")
    kept = order[used]
    return Survey(
        areas.ids,
        table.taken(kept),
        area[kept],
        value[kept],
        weight[kept],
        (np.cumsum(starts) - 1)[used],
        np.unique(strata[starts], return_inverse=True)[1],
        spec.psu is not None,
    )
