"""What the whole map's figure risks on the areas that the survey missed, beyond their own intervals.

Those hold on average over areas, and most areas are small. The whole rests on its large ones, which are the least like
the rest, and whose errors do not average out.
"""

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.ground.streams import generator

_WIDENING, _MOST_WIDENING = 0.25, 1.0  # of an area's error, for each factor of e by which it is larger than is usual
_PRIOR_SD = 0.35  # of the level and of the slope of a line on the logarithm of size, in the areas' own errors


def risk_of_missed(table: pd.DataFrame, sizes: Floats, errors: Floats) -> Floats:
    """Draws to add to the whole's error, from each area's share of it and the areas' own drawn ``errors``.

    The unsampled areas' errors are widened by their size. They also share the error of a line on size, as far as the
    sampled areas leave such a line open.
    """
    estimated = table["estimate"].notna().to_numpy() & (sizes > 0)
    sampled = estimated & table["sampled"].to_numpy(bool)
    if not sampled.any() or not (missed := estimated & ~sampled).any():
        return np.zeros(errors.shape[1])
    larger = np.log(np.fmax(sizes / np.median(sizes[sampled]), 1))
    line = np.column_stack([np.ones(len(sizes)), larger])
    own = np.nan_to_num(table["direct_weight"].to_numpy(float)[sampled]) if "direct_weight" in table else 1.0
    root = np.linalg.cholesky(np.linalg.inv((line[sampled].T * own) @ line[sampled] + np.eye(2) / _PRIOR_SD**2))
    shared = line[missed] @ root @ generator(0, "missed areas").standard_normal((2, errors.shape[1]))
    own_part = np.minimum(_WIDENING * larger[missed], _MOST_WIDENING)[:, None] * errors[missed]
    added = sizes[missed] @ np.nan_to_num(own_part + table["rmse"].to_numpy()[missed, None] * shared)
    return added - added.mean()
