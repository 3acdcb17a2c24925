"""One period of a space-time Result, or the change between two, as a Result of its own."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sae_core.io.periods import time_points
from sae_core.notices import InputError, Notice, listing, quoted
from sae_core.result import Result
from sae_core.support import normal_quantile, result_table
from sae_core.unit.errors import Predictor

COMMON_TREND = Notice(
    "common-trend",
    "The model gives all areas the same time effect, so an area's change differs from the others' only through "
    "its covariates and its own sample. If areas have trends of their own, the intervals are too short.",
)


def place_of(result: Result, period: str | int) -> int:
    periods, label = result.periods, str(period)
    if not periods:
        raise InputError("This fit has no periods. Fit the unit-level model with a time column.")
    points = time_points([*periods, label]) or {}
    for place, known in enumerate(periods):
        if known == label or (points and points[known] == points[label]):
            return place
    raise InputError(f"There is no period {quoted(label)}. The periods are {listing(periods, 12)}.")


def _rows(result: Result, place: int) -> pd.DataFrame:
    return result._table.iloc[place :: len(result.periods)].drop(columns="time").reset_index(drop=True)


def _derived(result: Result, table: pd.DataFrame, signs: dict[int, int]) -> Result:
    sampler = partial(Predictor.from_arrays(result._support.arrays).draw, signs)
    part = tuple(result.periods[place] for place in signs)
    support = replace(result._support, sampler=sampler, arrays={}, whole=result, part=part)
    return replace(result, _table=table, _support=support)


def one_period(result: Result, period: str | int | None) -> Result:
    if period is None and not result.periods:
        return result
    place = len(result.periods) - 1 if period is None else place_of(result, period)
    return _derived(result, _rows(result, place), {place: 1})


def change(result: Result, start: str | int, end: str | int) -> Result:
    first, second = place_of(result, start), place_of(result, end)
    if first >= second:
        raise InputError(
            f"A change cannot run from {quoted(start)} to {quoted(end)}. Give two different periods, the earlier first."
        )
    before, after = _rows(result, first), _rows(result, second)
    shared = Predictor.from_arrays(result._support.arrays).cross_product(first, second)
    estimate = (after["estimate"] - before["estimate"]).to_numpy()
    mse = np.maximum((before["mse"] + after["mse"]).to_numpy() - 2 * shared, 0)
    margin = normal_quantile(result.level) * np.sqrt(mse)
    table = result_table(
        result._support.areas,
        sampled=(before["sampled"] & after["sampled"]).to_numpy(),
        direct=(after["direct"] - before["direct"]).to_numpy(),
        direct_se=np.hypot(before["direct_se"], after["direct_se"]).to_numpy(),
        estimate=estimate,
        mse=mse,
        lower=estimate - margin,
        upper=estimate + margin,
        name=after["name"].to_numpy() if "name" in after else None,
        excludes_zero=None if np.isnan(mse).all() else np.abs(estimate) > margin,
    )
    return replace(_derived(result, table, {first: -1, second: 1}), notices=(*result.notices, COMMON_TREND))
