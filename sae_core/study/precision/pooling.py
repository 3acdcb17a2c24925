"""Precision from the whole survey. An area's own variance is small where its figure happens to be low."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.study.survey.direct import Survey


@dataclass(frozen=True)
class Sizes:
    """What an area's variance should scale with, and how well the area can estimate it."""

    effective: Floats  # Kish's effective size, or n
    freedom: Floats  # clusters or respondents, less one
    unbiasing: Floats  # the factor that a variance from records lacks
    correction: Floats | float = 1.0  # the finite-population correction that ``effective`` already allows for

    def unit_variances(self, variance: Floats) -> Floats:
        """Each area's own estimate of the variance between its units; NaN where it has none."""
        return np.where(self.freedom > 0, variance * self.unbiasing * self.effective, np.nan)


def sizes_of(n: Floats | None, survey: Survey | None = None) -> Sizes | None:
    if survey is not None:
        told = survey.information()
        effective = np.where(told.kish > 0, told.kish / told.correction, np.nan)
        return Sizes(effective, np.maximum(told.clusters - 1, 0), told.unbiasing, told.correction)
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
