"""Points that lie on the map, but may not be where their respondents live. No notice holds a coordinate."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.notices import Notices, quoted
from sae_core.study.guessing import values
from sae_core.study.overlay.points import Placed, place

_FEWEST, _MOST_TRIED = 30, 2000  # points
_KM_A_DEGREE, _DISPLACED_KM = 111, 2  # the DHS moves a point by 1 km on average in towns, and by 2.5 km elsewhere
_SOME, _MANY = 0.1, 1 / 3  # of the points
_FEWEST_STRATA = 8  # so many are seldom drawn without regard to place


def _share_moved(lon_lat: Floats, area: Ints, degrees: float, shapes: Shapes) -> float:
    """Of points that would lie in another area if each were moved so far, in a direction of its own."""
    turns = np.arange(len(area)) * 2.4
    moved = place(lon_lat + degrees * np.column_stack([np.cos(turns), np.sin(turns)]), shapes, 0).area
    return float(((moved >= 0) & (moved != area)).mean())


def _step(lon_lat: Floats) -> float:
    """The spacing of coordinates that were rounded, or 0."""
    steps = [np.diff(np.unique(axis.round(7))) for axis in lon_lat.T]
    return float(min(step.min() for step in steps)) if all(len(step) > 1 for step in steps) else 0.0


def report_rough_places(points: Placed, shapes: Shapes, clustered: bool, notices: Notices) -> None:
    """If ``clustered``, each point is a cluster's, and several may coincide."""
    placed = np.flatnonzero(points.area >= 0)
    if len(placed) < _FEWEST:
        return
    uses, some = pd.DataFrame(points.lon_lat[placed]).value_counts(), placed[:: len(placed) // _MOST_TRIED + 1]
    step, tried = _step(points.lon_lat[placed]), (points.lon_lat[some], points.area[some])
    rounded = 0.4 * step * _KM_A_DEGREE > _DISPLACED_KM / 2  # rounding moves a point by 0.4 of a step on average
    if clustered and uses.iloc[0] > max(4, 0.03 * len(placed)) and (uses == 1).sum() > len(placed) / 2:
        said = f"{uses.iloc[0]:,} clusters share one point, which may stand in for an unknown place. If so, empty it."
    elif rounded and (share := _share_moved(*tried, 0.4 * step, shapes)) > _SOME:
        said = (
            f"The points seem to be rounded to {step:.2g}°, which would put about {share:.0%} of them in the wrong "
            "area. Give them with more decimals, or use larger areas."
        )
    elif (share := _share_moved(*tried, _DISPLACED_KM / _KM_A_DEGREE, shapes)) > _MANY:
        said = (
            f"The areas are so small that a move of {_DISPLACED_KM} km would put {share:.0%} of the points in another. "
            "If the points were displaced for privacy, as the DHS's are, use larger areas."
        )
    else:
        return
    notices.care("points-rough", said, cautions.WRONG_AREAS, question="Is each point where its respondents live?")


def report_scattered_strata(points: Placed, stratum: Ints, column: str, notices: Notices) -> None:
    """For points from another file, in which any survey's clusters would find numbers like their own."""
    known = points.area >= 0
    lon_lat, stratum = points.lon_lat[known], stratum[known]
    if not _FEWEST_STRATA <= len(np.unique(stratum)) <= len(stratum) / 4:
        return
    if max(values.explained(axis, stratum) for axis in lon_lat.T) < 0.15:
        notices.care(
            "points-unrelated",
            f"The clusters of one {quoted(column)} lie no nearer to each other than any others do. Check that the "
            "points are of this survey, and of this round of it.",
            cautions.WRONG_AREAS,
            question="Do the points and the records belong together?",
        )
