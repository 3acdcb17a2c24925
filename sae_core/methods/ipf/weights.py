"""IPF's synthetic population: the weight of each record in each area."""

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record


def weights_table(record: Record) -> pd.DataFrame:
    if not record.has_weights:
        raise InputError("Only IPF has weights for the records. Fit it with fit_ipf.")
    arrays, areas = record.arrays, record.areas
    known, order = arrays["shares"].any(axis=1), np.argsort(arrays["rows"])
    limits.require(
        known.sum() * len(order), limits.IPF_WEIGHTS, "Areas × records to export", "Fit fewer areas at a time."
    )
    weights = (arrays["shares"] * arrays["population"][:, None])[known][:, arrays["cell"][order]] * arrays["within"][
        order
    ]
    area, row = np.nonzero(weights)
    return pd.DataFrame({"area": areas[known][area], "row": arrays["rows"][order][row], "weight": weights[area, row]})
