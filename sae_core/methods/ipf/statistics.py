"""Each area's statistic over its synthetic population."""

import numpy as np

from sae_core.ground.array_types import Floats, Ints
from sae_core.study.survey.direct import Survey

_WEIGHTS_AT_ONCE = 4_000_000


def synthetic(survey: Survey, shares: Floats, cell: Ints, within: Floats) -> Floats:
    """The mean, ratio or median. A record's weight in an area is its cell's share there, times ``within``."""
    if survey.statistic == "median":
        order, step = np.argsort(survey.value), max(1, _WEIGHTS_AT_ONCE // len(cell))
        blocks = (shares[start : start + step, cell[order]] * within[order] for start in range(0, len(shares), step))
        middles = [np.argmax(np.cumsum(block, axis=1) >= 0.5 - 1e-12, axis=1) for block in blocks]
        return survey.value[order][np.concatenate(middles)]
    means = shares @ np.bincount(cell, within * survey.value)
    if survey.denominator is None:
        return means
    divisors = shares @ np.bincount(cell, within * survey.denominator)
    return means / np.where(divisors != 0, divisors, np.nan)
