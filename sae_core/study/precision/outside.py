"""Covariates must come from outside the survey, so the figures scatter about them as far as their errors say."""

import numpy as np
from scipy.special import chdtr

from sae_core.ground.array_types import Floats
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values
from sae_core.study.precision.witnesses import Scatter

_TOO_GOOD = 0.02  # the chance that a perfect covariate would leave so little scatter


def from_outside(table: Table, columns: list[str], direct: str, variance: Floats) -> list[str]:
    """Without those that foretell the sampling errors too, as other figures from the same sample do."""
    figures, kept = values.numbers(table, direct), list[str]()
    for column in columns:
        scatter = Scatter.of(figures, variance, np.column_stack([values.numbers(table, c) for c in (*kept, column)]))
        if not (scatter.share < 0.8 and chdtr(scatter.freedom, scatter.share * scatter.freedom) < _TOO_GOOD):
            kept.append(column)
    return kept
