"""Which area each point lies in."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.geometry import globe
from sae_core.ground.geometry.shapes import Shapes

_NULL_ISLAND = 1e-6  # degrees: DHS writes an unknown place as 0, 0, or as a rounding error beside it
_NEAR_THE_SEAM = 179


@dataclass(frozen=True)
class Placed:
    lon_lat: Floats
    area: Ints  # −1 for none
    km_outside: Floats  # 0 inside the map, NaN for an unknown place, and infinite for one off the globe
    shared: Mask  # lies on a border, or in several shapes

    @property
    def unknown(self) -> Mask:
        return np.isnan(self.km_outside)

    @property
    def off_the_map(self) -> Mask:
        return (self.area < 0) & ~self.unknown

    @property
    def moved(self) -> Mask:
        return (self.area >= 0) & (self.km_outside > 0)


def on_the_map(lon_lat: Floats, shapes: Shapes) -> Floats:
    import shapely

    if not shapes.geographic:
        assert shapes.crs is not None
        return globe.transformed(lon_lat, 4326, shapes.crs)
    geometry = shapes.unwrapped().geometry
    if max(np.abs(lon_lat[:, 0]).max(initial=0), np.abs(shapely.total_bounds(geometry)[::2]).max()) < _NEAR_THE_SEAM:
        return lon_lat
    # Of the ways to write its longitude, the one that brings a point nearest to the map.
    turned, tree = lon_lat + np.array([[[0, 0]], [[360, 0]], [[-360, 0]]]), shapely.STRtree(geometry)
    gaps = [tree.query_nearest(shapely.points(way), return_distance=True, all_matches=False)[1] for way in turned]
    return turned[np.argmin(gaps, axis=0), np.arange(len(lon_lat))]


def place(lon_lat: Floats, shapes: Shapes, outside_km: float) -> Placed:
    """A point in several shapes goes to the smallest, so it counts once."""
    import shapely

    shapes = shapes.unwrapped()
    known = np.isfinite(lon_lat).all(axis=1) & (np.abs(lon_lat) > _NULL_ISLAND).any(axis=1)
    area, km = np.full(len(lon_lat), -1), np.where(known, np.inf, np.nan)
    tried = np.flatnonzero(known & (np.abs(lon_lat) <= [360, 90]).all(axis=1))
    places = on_the_map(lon_lat[tried], shapes)
    reached = np.isfinite(places).all(axis=1)
    tried, points = tried[reached], shapely.points(places[reached])

    holder, held = shapely.STRtree(points).query(shapes.geometry, predicate="intersects")
    order = np.lexsort([holder, shapely.area(shapes.geometry)[holder], held])
    inside, first = np.unique(held[order], return_index=True)
    area[tried[inside]], km[tried[inside]] = holder[order][first], 0

    outside = np.flatnonzero(area[tried] < 0)
    which, nearest = shapely.STRtree(shapes.geometry).query_nearest(points[outside], all_matches=False)
    outside = outside[which]
    km[tried[outside]] = shapes.metres(shapely.shortest_line(points[outside], shapes.geometry[nearest])) / 1000
    area[tried[outside]] = np.where(km[tried[outside]] <= outside_km, nearest, -1)
    return Placed(lon_lat, area, km, np.bincount(tried[held], minlength=len(area)) > 1)
