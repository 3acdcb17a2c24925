"""The areas' shapes, and what is worked out from them once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.distances import Points, on_sphere

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Shapes:
    """One shapely polygon, or None, for each area. ``crs`` is None where it is unknown."""

    geometry: Any
    crs: Any
    _derived: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def once(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        if key not in self._derived:
            self._derived[key] = make()
        return self._derived[key]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_derived": {}}

    def centroids(self) -> Points:
        return self.once("centroids", self._centroids)

    def _centroids(self) -> Points:
        import shapely

        parts, owner = shapely.get_parts(self.geometry, return_index=True)
        centres = shapely.centroid(parts)
        places: Floats = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
        weights = shapely.area(parts)
        spherical = self.crs is not None and self.crs.is_geographic
        if spherical:
            # Parts are averaged in space, so an area cut by the antimeridian keeps its centre.
            weights, places = weights * np.cos(np.radians(places[:, 1])), on_sphere(places)
        else:
            places = places * (self.crs.axis_info[0].unit_conversion_factor if self.crs else 1.0) / 1000
        size = len(self.geometry)
        total = np.bincount(owner, weights, size)
        sums = np.column_stack([np.bincount(owner, weights * axis, size) for axis in places.T])
        return Points.of(sums / np.where(total > 0, total, np.nan)[:, None], spherical)
