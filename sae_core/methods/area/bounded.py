"""Holding the areas whose survey figure is top- or bottom-coded to the right side of their bounds."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from sae_core.ground.findings import Finding, Gravity
from sae_core.ground.messages import Message
from sae_core.ground.record import Record, normal_quantile
from sae_core.study.joining.areas import Areas
from sae_core.study.precision.bounds import read_bounds


def held_to_bounds(record: Record, areas: Areas, modelled: bool = True) -> Record:
    """``record`` has a row for each of ``areas``. An estimate on the wrong side of its bound moves to the bound.

    The square of the move joins its MSE, and its interval runs from the bound outwards.
    """
    if not any(notice.code == "top-coded" for notice in areas.notices):
        return record
    bounds = read_bounds(areas)
    bound, side, table = bounds.value, bounds.side, record.table.copy()
    estimate, mse, lower, upper = (table[name].to_numpy(float) for name in ("estimate", "mse", "lower", "upper"))
    moved = (side * (estimate - bound) < 0) | ((side != 0) & (not modelled))
    mse, estimate = np.where(moved, mse + (estimate - bound) ** 2, mse), np.where(moved, bound, estimate)
    rmse, (least, most) = np.sqrt(mse), record.scale.bounds
    least = max(least, 0) if table["direct"].min() >= 0 and np.nanmin(bound) >= 0 else least
    far = np.clip(bound + side * normal_quantile(record.level) * rmse, least, most)
    lower = np.where(side > 0, np.maximum(lower, bound), np.where(moved, far, lower))
    upper = np.where(side < 0, np.minimum(upper, bound), np.where(moved, far, upper))
    table = table.assign(
        direct=np.where(side != 0, bound, table["direct"]),
        estimate=estimate,
        mse=mse,
        rmse=rmse,
        cv=rmse / np.where(estimate == 0, np.nan, np.abs(estimate)),
        lower=lower,
        upper=upper,
        ci_width=upper - lower,
        bound=bounds.worded(),
    )
    arrays, notices = record.arrays.copy(), record.notices
    if "quantiles" in arrays:  # in units of the rmse about the estimate; a moved area's are half a normal law's
        outward = side[:, None] * arrays["scores"]
        quantiles = np.where(moved[:, None], -side[:, None] * ndtri(ndtr(-outward) / 2), arrays["quantiles"])
        ends, held = (np.where(side > 0, bound, least), np.where(side < 0, bound, most)), (side != 0) & (rmse > 0)
        quantiles[held] = np.clip(quantiles[held], *(((end - estimate)[held] / rmse[held])[:, None] for end in ends))
        arrays["quantiles"] = quantiles.astype(arrays["quantiles"].dtype)
    if moved.any() and record.job.spec.benchmarked:
        message = "Areas were moved to their bounds after benchmarking, so the benchmark is not met exactly."
        notices = (*notices, Finding("benchmark-bounds", Gravity.CAUTION, Message.of(message)))
    return replace(record, table=table, arrays=arrays, notices=notices)
