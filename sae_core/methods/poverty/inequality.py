"""Gini's coefficient. Incomes rise along the last axis, and their shares of the people add up to 1."""

import numpy as np

from sae_core.ground.array_types import Floats


def _relative(incomes: Floats, shares: Floats) -> Floats:
    mean = (shares * incomes).sum(axis=-1, keepdims=True)
    return incomes / np.where(mean > 0, mean, np.nan)


def _below(parts: Floats) -> Floats:
    return np.cumsum(parts, axis=-1) - parts / 2


def gini(incomes: Floats, shares: Floats) -> Floats:
    """NaN where the mean is 0 or less."""
    return np.asarray(2 * (shares * _relative(incomes, shares) * _below(shares)).sum(axis=-1) - 1)


def gini_influence(incomes: Floats, shares: Floats) -> Floats:
    """Of each income, apart from a constant. The coefficient varies as the mean of these does."""
    relative = _relative(incomes, shares)
    rank = 2 * _below(shares) - 1 - gini(incomes, shares)[..., None]
    return np.nan_to_num(relative * rank - 2 * _below(shares * relative))
