"""The areas' shapes, and what is worked out from them once."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sae_core.ground.array_types import Floats, Geometries, Ints, Mask
from sae_core.ground.geometry import globe
from sae_core.ground.geometry.distances import Points, on_sphere
from sae_core.ground.remembering import Remembering

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True, eq=False)
class Shapes(Remembering):
    """One shapely polygon or point, or None, for each area. ``crs`` is None where it is unknown."""

    geometry: Geometries
    crs: "CRS | None"

    @classmethod
    def of_points(cls, planar: Points) -> "Shapes":
        import shapely

        return cls(np.where(planar.known, shapely.points(1000 * np.nan_to_num(planar.km)), np.array(None)), None)

    def only(self, keep: Mask) -> "Shapes":
        return self if keep.all() else self.once(keep.tobytes(), lambda: Shapes(self.geometry[keep], self.crs))

    @property
    def are_points(self) -> bool:
        import shapely

        return bool(shapely.get_dimensions(self.geometry).max() == 0)

    @property
    def geographic(self) -> bool:
        return self.crs is not None and bool(self.crs.is_geographic)

    def parts(self) -> tuple[Geometries, Ints]:
        """Every single polygon or point, and its area. On the globe, one that lies across 180° runs on past it."""
        import shapely

        return shapely.get_parts(self.unwrapped().geometry, return_index=True)

    def unwrapped(self) -> "Shapes":
        geometry = self.once("unwrapped", lambda: globe.unwrapped(self.geometry) if self.geographic else self.geometry)
        return self if geometry is self.geometry else Shapes(geometry, self.crs)

    def metres(self, lines: Geometries) -> Floats:
        """The lengths on the ground of straight lines on this map. Unknown units are taken as metres."""
        import shapely
        from pyproj import Geod

        if self.crs is None or not len(lines):
            return shapely.length(lines)
        ends = shapely.get_coordinates(lines)
        ends = ends if self.geographic else globe.lon_lat(ends, self.crs)
        lengths = np.array(Geod(ellps="WGS84").inv(*ends.reshape(-1, 4).T.tolist())[2])
        return np.where(np.isfinite(lengths), lengths, shapely.length(lines))

    def on_globe(self) -> "Shapes":
        """The same shapes in longitude and latitude."""
        if self.geographic:
            return self
        crs = self.crs
        assert crs is not None
        return self.once("globe", lambda: Shapes(*globe.in_lon_lat(self.geometry, crs)))

    def centroids(self) -> Points:
        return self.once("centroids", self._centroids)

    def _centroids(self) -> Points:
        import shapely

        parts, owner = self.parts()
        centres = shapely.centroid(parts)
        places: Floats = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
        if self.crs is not None and not self.geographic and globe.stretches(self.crs, places):
            return self.on_globe().centroids()
        weights = np.ones(len(parts)) if self.are_points else shapely.area(parts)
        if self.geographic:
            # Parts are averaged in space, so an area cut by the antimeridian keeps its centre.
            weights, places = weights * np.cos(np.radians(places[:, 1])), on_sphere(places)
        else:
            places = places * (self.crs.axis_info[0].unit_conversion_factor if self.crs else 1.0) / 1000
        size = len(self.geometry)
        total = np.bincount(owner, weights, size)
        sums = np.column_stack([np.bincount(owner, weights * axis, size) for axis in places.T])
        return Points.of(sums / np.where(total > 0, total, np.nan)[:, None], self.geographic)
