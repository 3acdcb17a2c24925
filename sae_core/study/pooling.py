"""Precision from the whole survey. An area's own variance is small where its figure happens to be low."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.study.survey import Survey


@dataclass(frozen=True)
class Sizes:
    """What an area's variance should scale with, and how well the area can estimate it."""

    effective: Floats  # Kish's effective size, or n
    freedom: Floats  # clusters or respondents, less one
    unbiasing: Floats  # the factor that a linearised variance from records lacks

    def unit_variances(self, variance: Floats) -> Floats:
        """Each area's own estimate of the variance between its units; NaN where it has none."""
        return np.where(self.freedom > 0, variance * self.unbiasing * self.effective, np.nan)


def record_sizes(kish: Floats, clusters: Floats) -> Sizes:
    freedom = np.maximum(clusters - 1, 0)
    return Sizes(np.where(kish > 0, kish, np.nan), freedom, clusters / np.maximum(freedom, 1))


def sizes_of(n: Floats | None, survey: Survey | None = None) -> Sizes | None:
    if survey is not None:
        size = len(survey.areas)
        kish = np.bincount(survey.area, survey.weight, size) ** 2 / np.maximum(
            np.bincount(survey.area, survey.weight**2, size), 1e-300
        )
        pairs = np.unique(survey.area * len(survey.stratum) + survey.cluster)
        return record_sizes(kish, np.bincount(pairs // len(survey.stratum), minlength=size))
    if n is None or not (n > 0).any():
        return None
    n = np.where(n > 0, n, np.nan)
    return Sizes(n, np.maximum(n - 1, 0), np.ones(len(n)))


def pooled_ratio(observed: Floats, expected: Floats, weights: Floats) -> float:
    """Σ w·observed / Σ w·expected, zeros included. NaN if there is nothing to pool."""
    usable = np.isfinite(observed + expected + weights)
    above, below = weights[usable] @ observed[usable], weights[usable] @ expected[usable]
    return float(above / below) if above > 0 and below > 0 else np.nan


def line_on_size(values: Floats, size: Floats, usable: Mask) -> Floats:
    """The line of log values on log size, raised so that it is right on average. One wild value cannot raise it far."""
    logs = np.log(np.where(size > 0, size, np.nan))
    usable = usable & (values > 0) & np.isfinite(logs + values)
    if usable.sum() < 3:
        return np.full(len(values), np.nan)
    design = np.column_stack([np.ones(len(values)), logs - logs[usable].mean()])
    line = np.exp(design @ np.linalg.lstsq(design[usable], np.log(values[usable]), rcond=1e-10)[0])
    return line * np.minimum(values / line, 20)[usable].mean()
