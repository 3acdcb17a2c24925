"""One place against another: differences, ranks, and how each area stands to its region."""

import numpy as np
import pandas as pd

from sae_core.assess.parts.focus import Focused
from sae_core.assess.places.joint import chance_positive, drawn_errors, limits
from sae_core.assess.places.regions import members, pooled
from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.record import Record

_RANKED_NUMBERS, _FEWEST_DRAWS = 1_200_000, 200


def _drawn(record: Record, place: int) -> tuple[float, Floats]:
    if place < len(record.areas):
        return float(record.table["estimate"].iloc[place]), drawn_errors(record)[place]
    regions, row = pooled(record), place - len(record.areas)
    return float(regions.table["estimate"].iloc[row]), regions.errors[row]


def difference(record: Record, first: int, second: int) -> dict[str, float]:
    """The first less the second. Places count through the areas, and then on through the regions and the whole."""
    (one, its_errors), (other, other_errors) = _drawn(record, first), _drawn(record, second)
    gap, errors = np.array([one - other]), (its_errors - other_errors)[None]
    figures = (gap, *limits(record, gap, errors), chance_positive(record, gap, errors))
    names = ("difference", "rmse", "lower", "upper", "probability_higher")
    return {name: float(values[0]) for name, values in zip(names, figures, strict=True)}


def _ranked(estimate: Floats, errors: Floats, level: float) -> Floats:
    """Rising from 1. ``errors`` may be NaN, for a value that has no interval and so gets no range."""
    ranked, known = np.full((len(estimate), 4), np.nan), np.flatnonzero(~np.isnan(estimate))
    estimate, errors = estimate[known], errors[known]
    # Rates can tie, at 0 above all. Chance then decides, not the areas' order.
    shuffled = np.random.default_rng(0).random(errors.shape[::-1], dtype=np.float32)
    draws = estimate + np.nan_to_num(errors.T) + 1e-5 * np.nan_to_num(np.abs(errors[:, 0])).max(initial=0) * shuffled
    drawn = np.empty(draws.shape, np.int32)
    np.put_along_axis(drawn, draws.argsort(axis=1), np.arange(1, len(known) + 1, dtype=np.int32), axis=1)
    drawn, tail = np.sort(np.ascontiguousarray(drawn.T), axis=1), max(int((len(draws) + 1) * (1 - level) / 2) - 1, 0)
    rank, sure = np.searchsorted(np.sort(estimate), estimate) + 1, np.where(np.isnan(errors[:, 0]), np.nan, 1)
    ends = sure * np.minimum(drawn[:, tail], rank), sure * np.maximum(drawn[:, -1 - tail], rank)
    ranked[known] = np.column_stack([rank, *ends, np.full(len(known), len(known))])
    return ranked


def ranks(record: Record, worst: str, by_region: bool = False, left_out: Mask | bool = False) -> Floats:
    """For each area of a whole map: its rank, with 1 for the worst; its interval's ends; and among how many."""
    size, sign = len(record.areas), -1 if worst == "highest" else 1
    estimate = np.where(left_out, np.nan, sign * record.table["estimate"].to_numpy())
    errors = sign * drawn_errors(record)[:, : max(_RANKED_NUMBERS // size, _FEWEST_DRAWS)]
    group, ranked = members(record) if by_region else np.zeros(size, int), np.full((size, 4), np.nan)
    for member, places in pd.Series(group).groupby(group).indices.items():
        if member >= 0:
            ranked[places] = _ranked(estimate[places], errors[places], record.level)
    return ranked


def region_ranks(record: Record, worst: str, left_out: Mask | bool = False) -> Floats:
    """As ``ranks``, among the regions."""
    regions, sign = pooled(record), -1 if worst == "highest" else 1
    estimate = np.where(left_out, np.nan, sign * regions.table["estimate"].to_numpy()[:-1])
    return _ranked(estimate, sign * regions.errors[:-1], record.level)


def standings(record: Record, against: str) -> Floats:
    """1 where an area is clearly above its "region", or the "whole"; −1 below; 0 neither; NaN where nothing is known.

    Clearly means that the interval of the difference excludes zero.
    """
    if isinstance(record, Focused):
        return standings(record.wider, against)[record.places]
    return record.once(("standings", against), lambda: _standings(record, against))


def _standings(record: Record, against: str) -> Floats:
    regions = pooled(record)
    rows = regions.member if against == "region" else np.array([-1])
    gap = record.table["estimate"].to_numpy() - regions.table["estimate"].to_numpy()[rows]
    chance = chance_positive(record, gap, drawn_errors(record) - regions.errors.astype(np.float32)[rows])
    standing = np.sign(chance - 0.5) * (np.abs(chance - 0.5) >= record.level / 2)
    company = (regions.table["areas"] - regions.table["left_out"]).to_numpy()[rows] > 1
    return np.where(company & ((rows >= 0) | (against == "whole")), standing, np.nan)
