"""One period of a space-time Record, or the change between two, as a Record of its own."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sae_core.ground.notices import InputError, Notice, listing, quoted
from sae_core.ground.record import Record, normal_quantile, result_table
from sae_core.methods.unit.errors import Predictor
from sae_core.read.periods import time_points

COMMON_TREND = Notice(
    "common-trend",
    "The model gives all areas the same time effect, so an area's change differs from the others' only through "
    "its covariates and its own sample. If areas have trends of their own, the intervals are too short.",
)


def place_of(record: Record, period: str | int) -> int:
    periods, label = record.periods, str(period)
    if not periods:
        raise InputError("This fit has no periods. Fit the unit-level model with a time column.")
    points = time_points([*periods, label]) or {}
    for place, known in enumerate(periods):
        if known == label or (points and points[known] == points[label]):
            return place
    raise InputError(f"There is no period {quoted(label)}. The periods are {listing(periods, 12)}.")


def _rows(record: Record, place: int) -> pd.DataFrame:
    return record.table.iloc[place :: len(record.periods)].drop(columns="time").reset_index(drop=True)


def _derived(record: Record, table: pd.DataFrame, signs: dict[int, int]) -> Record:
    sampler = partial(Predictor.from_arrays(record.arrays).draw, signs)
    part = tuple(record.periods[place] for place in signs)
    return replace(record, table=table, sampler=sampler, arrays={}, whole=record, part=part)


def one_period(record: Record, period: str | int | None = None) -> Record:
    if period is None and not record.periods:
        return record
    place = len(record.periods) - 1 if period is None else place_of(record, period)
    return _derived(record, _rows(record, place), {place: 1})


def change(record: Record, start: str | int, end: str | int) -> Record:
    first, second = place_of(record, start), place_of(record, end)
    if first >= second:
        raise InputError(
            f"A change cannot run from {quoted(start)} to {quoted(end)}. Give two different periods, the earlier first."
        )
    before, after = _rows(record, first), _rows(record, second)
    shared = Predictor.from_arrays(record.arrays).cross_product(first, second)
    estimate = (after["estimate"] - before["estimate"]).to_numpy()
    mse = np.maximum((before["mse"] + after["mse"]).to_numpy() - 2 * shared, 0)
    margin = normal_quantile(record.level) * np.sqrt(mse)
    table = result_table(
        record.areas,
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
    return replace(_derived(record, table, {first: -1, second: 1}), notices=(*record.notices, COMMON_TREND))
