"""Gini's coefficient. Incomes rise along the last axis, and their shares of the people add up to 1."""

import numpy as np

from sae_core.ground.array_types import Floats


def share_below(parts: Floats) -> Floats:
    """Of each income: all the lower ones' parts, and half of its own."""
    below = np.cumsum(parts, axis=-1)
    below -= parts * 0.5
    return below


def gini(incomes: Floats, shares: Floats, below: Floats | None = None) -> Floats:
    """NaN where the mean is 0 or less. ``below`` is ``share_below(shares)``, for a caller that has it already."""
    mean, below = np.vecdot(shares, incomes), share_below(shares) if below is None else below
    return np.asarray(2 * np.vecdot(shares * below, incomes) / np.where(mean > 0, mean, np.nan) - 1)


def gini_influence(incomes: Floats, shares: Floats) -> Floats:
    """Of each income, apart from a constant. The coefficient varies as the mean of these does."""
    mean = np.vecdot(shares, incomes)[..., None]
    relative = incomes / np.where(mean > 0, mean, np.nan)
    rank = 2 * share_below(shares) - 1 - gini(incomes, shares)[..., None]
    return np.nan_to_num(relative * rank - 2 * share_below(shares * relative))
