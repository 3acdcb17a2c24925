"""Between a flat map and the globe: how far a projection stretches distances, and the seam at 180°."""

from typing import Any

import numpy as np

from sae_core.ground.array_types import Floats

# National grids and the usual projections of a continent stay within this, and are measured flat as they were meant.
_TRUE_WITHIN = 0.02
_PLACES_TRIED = 500
_STEP_METRES = 100.0
_CONTINENT_METRES = 1.5e7


def lon_lat(places: Floats, crs: Any) -> Floats:
    from pyproj import Transformer

    return np.column_stack(Transformer.from_crs(crs, 4326, always_xy=True).transform(*places.T.tolist()))


def in_lon_lat(geometry: Any, crs: Any) -> tuple[Any, Any]:
    """The shapes, and their new coordinate system."""
    import shapely
    from pyproj import CRS

    return shapely.transform(geometry, lambda places: lon_lat(places, crs)), CRS.from_epsg(4326)


def stretches(crs: Any, places: Floats) -> bool:
    """Whether a short step on the map, in some direction at one of these places, has another length on the ground."""
    from pyproj import Geod

    places = places[np.isfinite(places).all(axis=1)]
    extremes = [*places.argmin(axis=0), *places.argmax(axis=0)]
    places = np.vstack([places[:: len(places) // _PLACES_TRIED + 1], places[extremes]])
    angles = np.radians([0, 45, 90, 135])
    steps = np.column_stack([np.cos(angles), np.sin(angles)]) * _STEP_METRES / crs.axis_info[0].unit_conversion_factor
    starts = np.repeat(places, len(steps), axis=0)
    ends = np.hstack(np.split(lon_lat(np.vstack([starts, starts + np.tile(steps, (len(places), 1))]), crs), 2))
    if not np.isfinite(ends).all():  # the coordinates lie off the globe, so flat is all that there is
        return False
    return bool(np.abs(Geod(ellps="WGS84").inv(*ends.T)[2] / _STEP_METRES - 1).max() > _TRUE_WITHIN)


def may_reach_the_seam(crs: Any, bounds: Floats) -> bool:
    """Whether shapes with these bounds may lie on both edges of a world map."""
    width = bounds[2] - bounds[0]
    return bool(
        width > 180 if crs.is_geographic else width * crs.axis_info[0].unit_conversion_factor > _CONTINENT_METRES
    )


def unwrapped(parts: Any) -> Any:
    """A ring from 179° to −179° is two degrees wide, not 358."""
    import shapely

    west, _, east, _ = shapely.bounds(parts).T
    parts = parts.copy()
    for at in np.flatnonzero(east - west > 180):
        if (np.abs(shapely.get_coordinates(parts[at])[:, 0]) > 90).all():
            parts[at] = shapely.transform(parts[at], lambda places: places + [360, 0] * (places[:, :1] < 0))
    return parts
