"""Coordinates that come in the wrong order, as their range and their coordinate system betray it."""

from typing import TYPE_CHECKING

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.geometry import globe
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, quoted
from sae_core.ground.phrases import Phrase

if TYPE_CHECKING:
    from pyproj import CRS

CODE = "swapped-axes"
_PEOPLED = (-56, 72)  # latitudes, beyond which no map of areas has its middle
_BEYOND_ITS_ZONE = 10  # degrees


def in_degrees(bounds: Floats) -> bool:
    west, south, east, north = bounds
    return bool(west >= -360.01 and east <= 360.01 and south >= -90.01 and north <= 90.01)


def _in_its_zone(crs: "CRS", place: Floats, margin: float) -> bool:
    (lon, lat), zone = globe.lon_lat(place[None], crs)[0], crs.area_of_use
    if zone is None:
        return False
    across = (zone.east - zone.west) % 360 or 360
    inside = np.isfinite(lon) and (lon - zone.west + margin) % 360 <= across + 2 * margin
    return bool(inside and zone.south - margin <= lat <= zone.north + margin)


def look_swapped(bounds: Floats, crs: "CRS | None") -> bool:
    """Whether the map lies nowhere as it is, and somewhere with x and y exchanged."""
    middle = (bounds[:2] + bounds[2:]) / 2
    if crs is not None and crs.is_projected:
        return not _in_its_zone(crs, middle, _BEYOND_ITS_ZONE) and _in_its_zone(crs, middle[::-1], 0)
    if not (in_degrees(bounds[[1, 0, 3, 2]]) and _PEOPLED[0] < middle[0] < _PEOPLED[1]):
        return False
    if crs is None and (np.abs(bounds[:2]) <= 0.05 * (bounds[2:] - bounds[:2])).all():
        return False  # a drawing that starts at its origin
    return not (in_degrees(bounds) and _PEOPLED[0] < middle[1] < _PEOPLED[1])


def report_swapped(name: str, bounds: Floats, notices: Notices) -> None:
    x, y = (bounds[:2] + bounds[2:]) / 2
    notices.stop(
        CODE,
        f"The middle of {quoted(name)} is at x = {x:.7g}, y = {y:.7g}, which makes sense only with the two exchanged, "
        "as when latitude comes first. The map is then drawn on its side, and its distances are wrong. Exchange them"
        + offer("swap_axes")
        + ".",
        Phrase("The map's coordinates seem to be swapped, so it is drawn on its side and its distances are wrong."),
        Answer("Yes, exchange them", {"swap_axes": True}),
        question="Does latitude come before longitude in the boundaries?",
    )
