"""Does a fit agree with the survey itself: on average, and in how often its intervals hold a figure left out?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtr

from sae_core.ground.array_types import Floats
from sae_core.ground.record import Record, normal_quantile
from sae_core.methods.table import METHODS
from sae_core.study.bias import bias_columns
from sae_core.study.precision.pooling import pooled_ratio

_BEYOND_CHANCE, _TRIFLING = 0.01, 0.04  # a p-value, and a shortfall in coverage
_HANDFUL = 10


def bias_of(record: Record) -> pd.DataFrame | None:
    """The fit's own check, or one from its table. None where the estimates are the survey's own."""
    table = record.table
    if not METHODS[record.model].modelled or record.change or not (table["direct"] + table["estimate"]).notna().any():
        return None
    if record.job.spec.measure == "gini":  # a small sample's own Gini runs low
        return None
    if "bias" in record.details:
        return record.details["bias"]
    direct, error, estimate, mse = (table[name].to_numpy() for name in ("direct", "direct_se", "estimate", "mse"))
    size, pooled = table["n"].to_numpy(float) if "n" in table else None, None
    if size is not None:
        pooled = pooled_ratio(error**2 * size, np.ones(len(size)), size - 1) / np.where(size > 0, size, np.nan)
    return pd.DataFrame(bias_columns(direct, error**2, estimate, mse, size, record.job.spec.benchmarked, pooled))


def shaky_variances(record: Record) -> int:
    """How many variances from a handful of respondents the fit took as known; 0 unless they are many."""
    method, table = METHODS[record.model], record.table
    if not method.modelled or "smooth_variance" not in method.options or "n" not in table:
        return 0
    if record.job.spec.smooth_variance in ("pooled", "gvf") or record.job.spec.n_eff:
        return 0
    n = table["n"][table["sampled"]]
    few = int((n < _HANDFUL).sum())
    return few if few > len(n) / 3 else 0


@dataclass(frozen=True)
class LeftOut:
    """Each survey figure against the interval that the other areas predict for it."""

    scores: Floats
    level: float

    def held_at(self, level: float) -> int:
        return int((np.abs(self.scores) <= normal_quantile(level)).sum())

    @property
    def coverage(self) -> float:
        return self.held_at(self.level) / len(self.scores)

    @property
    def p_value(self) -> float:
        return float(bdtr(self.held_at(self.level), len(self.scores), self.level))

    @property
    def too_few(self) -> bool:
        return self.p_value < _BEYOND_CHANCE and self.coverage < self.level - _TRIFLING


def left_out(record: Record) -> LeftOut | None:
    """A likelihood's standardised residuals are the leave-one-out ones. A composite's are not."""
    if "residuals" not in record.details or not (record.loglik is not None or record.method == "bayes"):
        return None
    scores = record.details["residuals"]["standardised"].dropna()
    return LeftOut(scores.to_numpy(), record.level) if len(scores) else None
