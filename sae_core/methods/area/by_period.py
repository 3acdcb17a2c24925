"""From the record of a fit to cells, whichever method made it, to a record of areas over time."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.ground.extras import Extras
from sae_core.ground.notices import Notices, listing
from sae_core.ground.record import Record, Sampler
from sae_core.study.periods.cells import AreaPeriods
from sae_core.study.periods.checks import report_steadiness
from sae_core.study.periods.timeline import shared_years

_DRAWN_NUMBERS, _FEWEST_DRAWS = 16_000_000, 200


def period_correlation(covariance: Floats) -> Extras:
    """The array that a method adds to its own, from each area's errors' covariance: areas × periods × periods.

    For a posterior, or under a transform, it is the correlation of the normal scores.
    """
    spread = np.sqrt(np.einsum("dtt->dt", covariance))
    spread = np.where(spread > 0, spread, np.inf)
    return {"period_correlation": np.clip(np.nan_to_num(covariance / spread[:, :, None] / spread[:, None, :]), -1, 1)}


def drawn_period_correlation(errors: Floats, periods: int) -> Extras:
    """The same, from joint draws of every area and period."""
    by_area = errors.astype(np.float32).reshape(-1, periods, errors.shape[1])
    return period_correlation((by_area @ by_area.swapaxes(1, 2)).astype(float))


def most_draws(cells: int) -> int:
    return max(_DRAWN_NUMBERS // cells, _FEWEST_DRAWS)


def _at_most(sampler: Sampler, most: int, random: np.random.Generator, count: int) -> Floats:
    return sampler(random, min(count, most))


def _with_periods(table: pd.DataFrame, cells: AreaPeriods) -> pd.DataFrame:
    if "area" not in table:
        return table
    area, period = np.divmod(cells.locate(table["area"].to_numpy(object), ""), len(cells.timeline))
    table = table.assign(area=cells.places.ids[area])
    table.insert(list(table).index("area") + 1, "time", np.array(cells.timeline.labels, dtype=object)[period])
    return table


def over_time(record: Record, cells: AreaPeriods) -> Record:
    """``record`` has a row for each cell, a sampler of all cells' errors, and the array of ``period_correlation``."""
    labels, notices = np.array(cells.timeline.labels), Notices(record.notices)
    predicted = ~record.table["sampled"].to_numpy().reshape(cells.shape).any(axis=0)
    if predicted.any():
        notices.info(
            "predicted-periods",
            f"There is no survey for {listing(labels[predicted])}, so the figures there are predictions from the "
            "covariates and the other periods, and cannot show anything that was new then.",
        )
    if cells.timeline.between_steps is None and not shared_years(cells.timeline.labels):
        direct, errors = (record.table[name].to_numpy(float).reshape(cells.shape) for name in ("direct", "direct_se"))
        report_steadiness(direct, errors, notices)
    return replace(
        record,
        notices=tuple(notices),
        table=_with_periods(record.table, cells).assign(predicted=np.tile(predicted, len(cells.places))),
        areas=cells.places.ids,
        shapes=cells.places.shapes,
        details={name: _with_periods(table, cells) for name, table in record.details.items()},
        arrays={**record.arrays, "periods": labels, "error_correlation": cells.error_correlation},
        sampler=record.sampler and partial(_at_most, record.sampler, most_draws(len(cells))),
    )
