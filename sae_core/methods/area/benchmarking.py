"""Moving estimates so that their weighted mean equals a national or regional figure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError, Notices, listing
from sae_core.ground.scale import Scale
from sae_core.ground.spec.area import AreaSpec
from sae_core.read.cells import ids
from sae_core.study.joining.areas import Areas

_BEYOND_CHANCE = 4.0  # standard errors; strict, because there may be many regions


@dataclass(frozen=True)
class Benchmark:
    region: Ints  # of each area
    shares: sparse.csr_array  # regions × areas; each row sums to 1
    targets: Floats
    ratio: bool
    target_se: float

    def apply(self, estimates: Floats, targets: Floats) -> Floats:
        """Both have one column for each replicate."""
        means = self.shares @ estimates
        if not self.ratio:
            return estimates + (targets - means)[self.region]
        return estimates * (targets / np.where(means == 0, 1, means))[self.region]  # a replicate's rates may all be 0

    def stretch(self, estimate: Floats) -> Floats:
        """The factor by which benchmarking multiplies each estimate, and so its error too."""
        return (self.targets / (self.shares @ estimate))[self.region] if self.ratio else np.ones(len(estimate))

    def check_against_chance(self, estimate: Floats, gaps: Floats, notices: Notices) -> None:
        """``gaps`` are the replicates' own, between each region's figure and its estimates' mean."""
        distance = np.abs(self.targets - self.shares @ estimate - gaps.mean(axis=1)) / np.maximum(
            gaps.std(axis=1), 1e-300
        )
        if distance.max() > _BEYOND_CHANCE:
            notices.stop(
                "benchmark-far",
                f"A benchmark lies {distance.max():,.1f} standard errors from the estimates' own mean, but the "
                "bootstrap takes the two to differ by chance alone, so its intervals may be too short. Check the "
                "figure, or use the analytic MSE, which counts the move as error.",
                cautions.MOVED_FAR,
                cautions.NO_BENCHMARK,
            )

    def adjust(self, estimate: Floats, known: Mask, scale: Scale, areas: Areas) -> Floats:
        """The fit's own estimates, with the checks and the notice that they need."""
        means = self.shares @ estimate
        if self.ratio and np.any(means * self.targets <= 0):
            raise InputError(
                "Benchmarking by ratio needs the figure and the estimates' mean to have the same sign. "
                "Check the figure, or benchmark by difference."
            )
        adjusted = self.apply(estimate[:, None], self.targets[:, None])[:, 0]
        low, high = scale.bounds
        if (outside := known & ((adjusted < low) | (adjusted > high))).any():
            raise InputError(
                f"Benchmarking would take {listing(areas.ids[outside])} outside {low:g} to {high:g}. Check that the "
                "figure is a mean in the estimates' units, or use the other " + keyword("benchmark_method") + "."
            )
        worst = int(np.abs(self.targets - means).argmax())
        far = abs(self.targets[worst] - means[worst]) > max(0.2 * abs(means[worst]), estimate[known].std())
        said = (
            f"Estimates were benchmarked by {'ratio' if self.ratio else 'difference'}; the "
            f"{'largest ' if len(means) > 1 else ''}move took a weighted mean from {means[worst]:.5g} to "
            f"{self.targets[worst]:.5g}."
            + (" That is far: check that the figure is a mean, in the same units." if far else "")
            + (
                ""
                if self.target_se
                else " The MSE takes the benchmark as exact; if it is not, give " + keyword("benchmark_se") + "."
            )
        )
        if far:
            areas.notices.stop("benchmarked", said, cautions.MOVED_FAR, cautions.NO_BENCHMARK)
        else:
            areas.notices.info("benchmarked", said)
        return adjusted


def read_benchmark(areas: Areas, spec: AreaSpec, known: Mask) -> Benchmark:
    column = spec.benchmark_weight or spec.population_size
    if column is None:
        raise InputError(
            "Benchmarking needs each area's weight. Give their column"
            + offer("benchmark_weight", "population_size")
            + "."
        )
    weights = areas.numbers(column)
    areas.refuse(known & ~(weights >= 0), column, "a missing or negative weight", "Give each area a weight.")
    if (lost := ~known & (weights > 0)).any():
        raise InputError(
            f"The benchmark covers {listing(areas.ids[lost])}, which cannot be estimated for lack of covariates. "
            "Supply them, or set the weight to 0 and give the figure for the other areas."
        )
    region: Ints = np.zeros(len(areas), dtype=int)
    targets = np.array([spec.benchmark], dtype=float)
    if spec.benchmark_region and spec.benchmark_column:
        labels = areas.labels(spec.benchmark_region, as_ids=True)
        areas.refuse(known & (labels == ""), spec.benchmark_region, "no region", "Give each area its region.")
        region[known] = pd.factorize(np.array([ids.id_key(label) for label in labels[known]], dtype=object))[0]
        figures = pd.Series(areas.numbers(spec.benchmark_column)[known]).groupby(region[known])
        unclear = (figures.nunique() != 1).to_numpy()
        areas.refuse(
            known & unclear[region], spec.benchmark_column, "no single figure for a region", "Give each region one."
        )
        targets = figures.first().to_numpy()
    weights = np.where(known, weights, 0)
    totals = np.bincount(region, weights)
    areas.refuse(known & (totals == 0)[region], column, "only zeros in a region", "Give its areas weights.")
    shares = sparse.csr_array((weights / totals[region], (region, np.arange(len(areas)))))
    return Benchmark(region, shares, targets, spec.benchmark_method == "ratio", spec.benchmark_se or 0.0)
