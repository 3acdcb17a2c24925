"""Intervals for anything that several areas make up together. Their errors are correlated, so these come from draws."""

import numpy as np
from scipy.special import ndtr

from sae_core.assess.parts.focus import Focused
from sae_core.assess.places.probabilities import true_value_draws
from sae_core.ground.array_types import Floats
from sae_core.ground.record import Record, normal_quantile


def has_intervals(record: Record) -> bool:
    return record.once("has intervals", lambda: bool(record.table["lower"].notna().any()))


def drawn_errors(record: Record) -> Floats:
    """True values less the estimates, for one period: areas × draws, NaN where an area has no interval."""
    if isinstance(record, Focused):
        return drawn_errors(record.wider)[record.places]
    return record.once("drawn errors", lambda: _drawn_errors(record))


def _drawn_errors(record: Record) -> Floats:
    if not has_intervals(record):
        return np.full((len(record.table), 1), np.nan)
    draws = true_value_draws(record)
    # A posterior's estimate is its mean. Any gap is the ladder's rounding, which would add up over a large region.
    centre = draws.mean(axis=1) if "quantiles" in record.arrays else record.table["estimate"].to_numpy()
    return (draws - centre[:, None]).astype(np.float32)


def _normal(record: Record) -> bool:
    """Where the draws are normal, their spread gives the limits with less noise than their tails do."""
    return record.scale.transform == "none" and "quantiles" not in record.arrays


def limits(record: Record, estimate: Floats, errors: Floats) -> tuple[Floats, Floats, Floats]:
    """The root mean squared error and the interval, for each row of draws."""
    errors = errors.astype(float)
    if _normal(record):
        middle, margin = errors.mean(axis=1), normal_quantile(record.level) * errors.std(axis=1)
        below, above = middle - margin, middle + margin
    else:
        below, above = np.quantile(errors, [(1 - record.level) / 2, (1 + record.level) / 2], axis=1, method="weibull")
    return np.sqrt((errors**2).mean(axis=1)), estimate + np.minimum(below, 0), estimate + np.maximum(above, 0)


def chance_positive(record: Record, estimate: Floats, errors: Floats) -> Floats:
    """For each row of draws. A tie counts as a half."""
    if _normal(record):
        with np.errstate(over="ignore"):
            return ndtr((estimate + errors.mean(axis=1)) / np.maximum(errors.std(axis=1).astype(float), 1e-300))
    return (1 + np.sign(errors + estimate[:, None].astype(errors.dtype)).mean(axis=1, dtype=float)) / 2
