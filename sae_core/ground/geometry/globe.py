"""Between a flat map and the globe: how far a projection stretches distances, and the seam at 180°."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from sae_core.ground.array_types import Floats, Geometries, Mask

if TYPE_CHECKING:
    from pyproj import CRS, Transformer
    from shapely import Geometry, Polygon

# National grids and the usual projections of a continent stay within this, and are measured flat as they were meant.
_TRUE_WITHIN = 0.02
_PLACES_TRIED = 500
_STEP_METRES = 100.0
_CONTINENT_METRES = 1.5e7


@lru_cache(maxsize=8)
def _transformer(source: "CRS | int", target: "CRS | int") -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def transformed(places: Floats, source: "CRS | int", target: "CRS | int") -> Floats:
    return np.column_stack(_transformer(source, target).transform(*places.T.tolist()))


def lon_lat(places: Floats, crs: "CRS") -> Floats:
    return transformed(places, crs, 4326)


def in_lon_lat(geometry: Geometries, crs: "CRS") -> tuple[Geometries, "CRS"]:
    """The shapes, and their new coordinate system."""
    import shapely
    from pyproj import CRS

    return shapely.transform(geometry, lambda places: lon_lat(places, crs)), CRS.from_epsg(4326)


def stretches(crs: "CRS", places: Floats) -> bool:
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


def may_reach_the_seam(crs: "CRS", bounds: Floats) -> bool:
    """Whether shapes with these bounds may lie on both edges of a world map."""
    width = bounds[2] - bounds[0]
    return bool(
        width > 180 if crs.is_geographic else width * crs.axis_info[0].unit_conversion_factor > _CONTINENT_METRES
    )


def _crosses(part: "Polygon") -> bool:
    """Whether its outline leaps over the seam and back. One that goes round a pole, or spans the world, does not."""
    import shapely

    lon = shapely.get_coordinates(shapely.get_exterior_ring(part))[:, 0]
    steps = np.diff(lon)
    leaps = np.sign(steps[(np.abs(steps) > 180) & (np.abs(steps) < 360)])
    along_the_seam = (np.abs(steps) == 360).any() and (np.abs(lon) > 90).all() and (np.abs(lon) < 180).any()
    return bool((len(leaps) or along_the_seam) and (leaps.sum() == 0 or (np.abs(lon) > 90).all()) and lon.min() < 0)


def _with_parts(geometry: Geometries, which: Mask, change: Callable[["Polygon"], list["Geometry"]]) -> Geometries:
    import shapely

    changed = geometry.copy()
    for at in np.flatnonzero(which):
        parts = [new for part in shapely.get_parts(geometry[at]) for new in shapely.get_parts(change(part))]
        if parts := [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]:
            changed[at] = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    return changed


def unwrapped(geometry: Geometries) -> Geometries:
    """A ring from 179° to −179° is two degrees wide, not 358: it runs on past 180°. The same array if none does."""
    import shapely

    west, _, east, _ = shapely.bounds(geometry).T
    wide = east - west > 180
    wide[wide] = [any(map(_crosses, shapely.get_parts(shape))) for shape in geometry[wide]]

    def past(part: "Polygon") -> list["Geometry"]:
        if not _crosses(part):
            return [part]
        return [shapely.transform(part, lambda places: places + [360, 0] * (places[:, :1] < 0))]

    return _with_parts(geometry, wide, past) if wide.any() else geometry


def cut_at_the_seam(geometry: Geometries) -> Geometries:
    """With every longitude between −180° and 180°, and no ring across the seam, as RFC 7946 asks."""
    import shapely

    def cut(part: "Polygon") -> list["Geometry"]:
        whole = shapely.make_valid(part)
        turns = {turn: shapely.box(turn - 180, -90, turn + 180, 90) for turn in (-360, 0, 360)}
        return [
            shapely.transform(whole.intersection(world), lambda places, turn=turn: places - np.array([turn, 0]))
            for turn, world in turns.items()
        ]

    geometry = unwrapped(geometry)
    beyond = (np.abs(shapely.bounds(geometry)[:, ::2]) > 180).any(axis=1)
    dots = shapely.get_dimensions(geometry) == 0
    geometry = _with_parts(geometry, beyond & ~dots, cut)
    geometry[beyond & dots] = shapely.transform(geometry[beyond & dots], lambda places: (places + 180) % 360 - 180)
    return geometry
