"""Probabilities about the true values, consistent with each area's published interval."""

from numbers import Integral, Real

import numpy as np
import pandas as pd
from scipy.special import ndtr

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.quantiles import interpolate_rows
from sae_core.ground.record import Record, normal_quantile


def why_no_intervals(record: Record) -> str:
    causes = [notice.message for notice in record.notices if notice.code in ("national-sample", "no-mse")]
    return causes[0] if causes else "Fit it again with an MSE."


def _require_intervals(record: Record) -> None:
    if record.table["lower"].isna().all():
        raise InputError(f"This fit has no intervals, so it gives no probabilities. {why_no_intervals(record)}")


def _posterior_quantiles(record: Record) -> Floats:
    estimate, rmse = (record.table[name].to_numpy()[:, None] for name in ("estimate", "rmse"))
    return np.clip(estimate + rmse * record.arrays["quantiles"], *record.scale.bounds)


def normal_law(record: Record) -> tuple[Floats, Floats]:
    """The centre and spread, on the working scale, of the normal law whose limits are the interval's."""
    table, scale = record.table, record.scale
    # A logit or a log is infinite where a limit has been rounded to the end of its range.
    reach = np.inf if scale.transform == "none" else 750
    ends = (scale.forward(table[name].to_numpy()) for name in ("lower", "estimate", "upper"))
    lower, middle, upper = (np.clip(end, -reach, reach) for end in ends)
    # A limit that was cut off at 0 or 100% says nothing about the spread; the other one does.
    floored, capped = (table["lower"].to_numpy() <= scale.bounds[0], table["upper"].to_numpy() >= scale.bounds[1])
    lower = np.where(floored, np.minimum(lower, 2 * middle - upper), lower)
    upper = np.where(capped, np.maximum(upper, 2 * middle - lower), upper)
    return (lower + upper) / 2, (upper - lower) / (2 * normal_quantile(record.level))


def true_value_draws(record: Record) -> Floats:
    """Joint draws of the true values of one period: areas × draws, on the table's scale, NaN without an interval."""
    draws = _ordered_draws(record)
    return draws if "quantiles" in record.arrays else record.scale.inverse(draws)


def _ordered_draws(record: Record) -> Floats:
    """Draws on a scale that orders the areas as their true values do. A posterior is joined by a normal copula."""
    _require_intervals(record)
    errors = record.joint_errors
    assert errors is not None
    if "quantiles" in record.arrays:
        return interpolate_rows(errors.astype(np.float32), record.arrays["scores"][None], _posterior_quantiles(record))
    centre, spread = normal_law(record)
    return centre[:, None] + spread[:, None] * errors


def _labelled(record: Record, values: Floats) -> pd.Series:
    keys = [name for name in ("area", "time") if name in record.table]
    return pd.Series(values, record.table.set_index(keys).index, name="probability")


def probability_above(record: Record, threshold: float) -> pd.Series:
    if not isinstance(threshold, Real) or np.isnan(threshold):
        raise InputError(f"The threshold is {quoted(threshold)}. Give a number.")
    _require_intervals(record)
    if "quantiles" in record.arrays:
        quantiles = _posterior_quantiles(record)
        # Rounding must not lift a rate that sits at exactly 0 above a threshold of 0.
        at = threshold + 1e-6 * record.table["rmse"].to_numpy()[:, None]
        chance = ndtr(-interpolate_rows(at, quantiles, record.arrays["scores"][None])[:, 0])
        chance = np.where(at[:, 0] < quantiles[:, 0], 1, np.where(at[:, 0] >= quantiles[:, -1], 0, chance))
        return _labelled(record, np.where(np.isnan(quantiles[:, 0]), np.nan, chance))
    centre, spread = normal_law(record)
    low, high = record.scale.bounds
    limit = -np.inf if threshold < low else np.inf if threshold >= high else record.scale.forward(np.array(threshold))
    with np.errstate(over="ignore"):
        return _labelled(record, ndtr((centre - limit) / np.maximum(spread, 1e-300)))


def probability_worst(record: Record, k: int, worst: str) -> pd.Series:
    draws = _ordered_draws(record)
    known = np.flatnonzero(~np.isnan(draws[:, 0]))
    if worst not in ("highest", "lowest") or not isinstance(k, Integral) or not 1 <= k <= len(known):
        raise InputError(f"Choose a whole k between 1 and {len(known):,}, and worst as 'highest' or 'lowest'.")
    assert record.joint_errors is not None
    draws = draws[known]
    if "quantiles" in record.arrays:  # small areas' own rates can tie, and chance then decides, not their order
        draws += 1e-9 * np.nanmedian(record.table["rmse"]) * record.joint_errors[known].astype(float)
    among = np.argpartition(-draws if worst == "highest" else draws, k - 1, axis=0)[:k]
    probabilities = np.full(len(record.table), np.nan)
    probabilities[known] = np.bincount(among.ravel(), minlength=len(known)) / draws.shape[1]
    return _labelled(record, probabilities)
