"""One period of a space-time Record, or the change between two, as a Record of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sae_core.assess.parts.change_law import difference
from sae_core.ground.array_types import Floats
from sae_core.ground.cautions import COMMON_TREND
from sae_core.ground.extras import Extras
from sae_core.ground.findings import Finding
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.quantiles import Law, scores_for
from sae_core.ground.record import Record, normal_quantile, result_table
from sae_core.ground.scale import Scale
from sae_core.methods.unit.errors import Predictor
from sae_core.read.cells.periods import time_points


def all_notices(record: Record) -> Sequence[Finding]:
    """The fit's own, and the caveat on a common trend for a stored fit that is older than that notice."""
    shares_trend = record.job.spec.interaction == "none" and len((record.whole or record).periods) > 1
    return (
        (*record.notices, COMMON_TREND)
        if shares_trend and all(n.code != COMMON_TREND.code for n in record.notices)
        else record.notices
    )


def place_of(record: Record, period: str | int) -> int:
    periods, label = record.periods, str(period)
    if not periods:
        raise InputError("This fit has no periods. Fit it again, and name the column of periods" + offer("time") + ".")
    if label in periods:
        return periods.index(label)
    points = time_points([*periods, label]) or {}
    for place, known in enumerate(periods):
        if points and points[known] == points[label]:
            return place
    raise InputError(f"There is no period {quoted(label)}. The periods are {listing(periods, 12)}.")


def predicted_periods(record: Record) -> list[str]:
    """Those in which no area was surveyed."""
    if not record.periods:
        return []
    surveyed = record.table["sampled"].to_numpy().reshape(-1, len(record.periods)).any(axis=0)
    return [period for period, seen in zip(record.periods, surveyed, strict=True) if not seen]


def _rows(record: Record, place: int) -> pd.DataFrame:
    return record.table.iloc[place :: len(record.periods)].drop(columns="time").reset_index(drop=True)


def _by_correlation(record: Record) -> bool:
    """A fit keeps either each area's correlations between periods, or the unit-level model's predictor."""
    return "period_correlation" in record.arrays


def _summed_errors(record: Record, signs: Mapping[int, int], random: np.random.Generator, count: int) -> Floats:
    """From the whole fit's own draws, so that those of all periods belong together."""
    errors, periods = record.joint_errors, len(record.periods)
    assert errors is not None
    spread = np.nan_to_num(record.table["rmse"].to_numpy())[:, None]
    return np.asarray(sum(sign * spread[at::periods] * errors[at::periods] for at, sign in signs.items()))


def _derived(record: Record, table: pd.DataFrame, signs: dict[int, int], arrays: Extras) -> Record:
    if _by_correlation(record):
        sampler = partial(_summed_errors, record, signs)
    else:
        sampler = partial(Predictor.from_arrays(record.arrays).draw, signs)
    part = tuple(record.periods[place] for place in signs)
    details = {
        name: rows[rows["time"] == part[-1]].drop(columns="time").reset_index(drop=True) if "time" in rows else rows
        for name, rows in record.details.items()
    }
    return replace(record, table=table, details=details, sampler=sampler, arrays=arrays, whole=record, part=part)


def one_period(record: Record, period: str | int | None = None) -> Record:
    if period is None and not record.periods:
        return record
    place, arrays = len(record.periods) - 1 if period is None else place_of(record, period), Extras()
    if "quantiles" in record.arrays:
        quantiles = record.arrays["quantiles"][place :: len(record.periods)]
        arrays = {"scores": record.arrays["scores"], "quantiles": quantiles}
    return _derived(record, _rows(record, place), {place: 1}, arrays)


def law_of(part: Record) -> Law:
    """One period's true values, as its published intervals have them."""
    estimate, mse, lower, upper = (part.table[name].to_numpy() for name in ("estimate", "mse", "lower", "upper"))
    if "quantiles" in part.arrays:
        quantiles = estimate[:, None] + np.sqrt(mse)[:, None] * part.arrays["quantiles"]
        return Law(estimate, mse, part.arrays["scores"], quantiles)
    limit, scale = normal_quantile(part.level), part.scale
    lower, middle, upper = (np.clip(scale.forward(end), -750, 750) for end in (lower, estimate, upper))
    # A limit that was cut off at the end of the range says nothing about the spread; the other one does.
    floored, capped = part.table["lower"] <= scale.bounds[0], part.table["upper"] >= scale.bounds[1]
    lower = np.where(floored, np.minimum(lower, 2 * middle - upper), lower)
    upper = np.where(capped, np.maximum(upper, 2 * middle - lower), upper)
    scores = scores_for(limit)
    return Law(
        estimate, mse, scores, scale.inverse((lower + upper)[:, None] / 2 + np.outer(upper - lower, scores) / 2 / limit)
    )


def difference_table(
    before: pd.DataFrame, after: pd.DataFrame, mse: Floats, lower: Floats, upper: Floats, together: float = 0
) -> pd.DataFrame:
    """After less before. ``together`` is the correlation of their sampling errors."""
    errors = before["direct_se"].to_numpy(), after["direct_se"].to_numpy()
    return result_table(
        after["area"].to_numpy(object),
        sampled=(before["sampled"] & after["sampled"]).to_numpy(),
        direct=(after["direct"] - before["direct"]).to_numpy(),
        direct_se=np.sqrt(errors[0] ** 2 + errors[1] ** 2 - 2 * together * errors[0] * errors[1]),
        estimate=(after["estimate"] - before["estimate"]).to_numpy(),
        mse=mse,
        lower=lower,
        upper=upper,
        name=after["name"].to_numpy() if "name" in after else None,
        excludes_zero=None if np.isnan(mse).all() else (lower > 0) | (upper < 0),
        truth=(after["truth"] - before["truth"]).to_numpy() if "truth" in after and "truth" in before else None,
        predicted=(before["predicted"] | after["predicted"]).to_numpy() if "predicted" in after else None,
    )


def _change(record: Record, first: int, second: int) -> Record:
    parts = [one_period(record, record.periods[place]) for place in (first, second)]
    before, after = (part.table for part in parts)
    estimate, limit, arrays = (
        (after["estimate"] - before["estimate"]).to_numpy(),
        normal_quantile(record.level),
        Extras(),
    )
    if "quantiles" in record.arrays or record.scale.transform != "none":
        law = difference(law_of(parts[0]), law_of(parts[1]), record.arrays["period_correlation"][:, first, second])
        mse, (lower, upper), arrays = law.variance, law.limits(record.level), law.arrays()
    else:
        if _by_correlation(record):
            shared = record.arrays["period_correlation"][:, first, second] * (before["rmse"] * after["rmse"]).to_numpy()
        else:
            shared = Predictor.from_arrays(record.arrays).cross_product(first, second)
        mse = np.maximum((before["mse"] + after["mse"]).to_numpy() - 2 * shared, 0)
        lower, upper = estimate - limit * np.sqrt(mse), estimate + limit * np.sqrt(mse)
    together = record.arrays["error_correlation"][first, second] if "error_correlation" in record.arrays else 0
    table = difference_table(before, after, mse, lower, upper, together)
    return replace(_derived(record, table, {first: -1, second: 1}, arrays), scale=Scale(), notices=all_notices(record))


def change(record: Record, start: str | int, end: str | int) -> Record:
    first, second = place_of(record, start), place_of(record, end)
    if first >= second:
        raise InputError(
            f"A change cannot run from {quoted(start)} to {quoted(end)}. Give two different periods, the earlier first."
        )
    return record.once(("change", first, second), partial(_change, record, first, second))


def same_part(record: Record, like: Record) -> Record:
    """The period or the change of ``record`` that ``like`` is of its own fit."""
    if not like.part:
        return record
    if like.change:
        return change(record, *like.change)
    return record.once(("period", like.part[0]), partial(one_period, record, like.part[0]))
