"""Distances in km between the areas' centres."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats, Mask

EARTH_RADIUS_KM = 6371.0088


def on_sphere(lon_lat: Floats) -> Floats:
    lon, lat = np.radians(lon_lat).T
    return EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


@dataclass(frozen=True)
class Points:
    """Planar coordinates in km, or points on the globe in three dimensions. NaN where unknown."""

    km: Floats
    spherical: bool

    @classmethod
    def of(cls, km: Floats, spherical: bool = False) -> "Points":
        return cls(km * EARTH_RADIUS_KM / np.linalg.norm(km, axis=1, keepdims=True) if spherical else km, spherical)

    @property
    def known(self) -> Mask:
        return np.isfinite(self.km.sum(axis=1))

    def chord(self, distance: float) -> float:
        """The straight line that spans this distance along the ground."""
        angle = min(distance / EARTH_RADIUS_KM, np.pi)
        return float(2 * EARTH_RADIUS_KM * np.sin(angle / 2)) if self.spherical else distance

    def along_ground(self, chords: Floats) -> Floats:
        if not self.spherical:
            return chords
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1))

    def distances(self) -> Floats:
        """An area with no known place is infinitely far from every other."""
        from scipy.spatial.distance import cdist

        distances = self.along_ground(cdist(self.km, self.km))
        distances[np.isnan(distances)] = np.inf
        np.fill_diagonal(distances, 0)
        return distances
