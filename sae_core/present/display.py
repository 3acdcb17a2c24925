"""Shapes made ready to draw: simplified, on an equal-area plane, with far-off parts in insets."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.distances import EARTH_RADIUS_KM, on_sphere
from sae_core.ground.shapes import Shapes

_VERTEX_BUDGET = 150_000
_VERTICES_PER_AREA = 8
_GRID = 200_000  # steps across the map: neighbours' shared vertices round alike, so no gap opens
_MOST_INSETS = 6
_INSET_SIZE = 0.3


@dataclass(frozen=True, eq=False)
class Display:
    """Coordinates are in the metres of a web map. Outer rings run anticlockwise and holes clockwise."""

    points: Floats
    ring_starts: Ints  # with the end of the last
    ring_area: Ints
    size: int
    insets: list[list[float]]  # west, south, east, north

    @property
    def bounds(self) -> Floats:
        corners = np.vstack([self.points.min(axis=0), self.points.max(axis=0), np.reshape(self.insets, (-1, 2))])
        return np.concatenate([corners.min(axis=0), corners.max(axis=0)])

    @cached_property
    def encoded(self) -> dict[str, Any]:
        """For the browser: each ring as whole-number steps from the vertex before."""
        origin, step = self.bounds[:2], float(np.max(self.bounds[2:] - self.bounds[:2])) / _GRID
        grid = np.rint((self.points - origin) / step).astype(np.int64)
        moves = np.diff(grid, axis=0, prepend=[[0, 0]])
        return {
            "key": sha256(
                moves.tobytes() + self.ring_area.tobytes() + self.bounds.tobytes() + b"%d" % self.size
            ).hexdigest()[:16],
            "size": self.size,
            "bounds": self.bounds.tolist(),
            "step": step,
            "moves": moves.ravel().tolist(),
            "ringLengths": np.diff(self.ring_starts).tolist(),
            "ringAreas": self.ring_area.tolist(),
            "insets": self.insets,
        }

    def centres(self) -> Floats:
        """The middle of each area's largest ring; NaN for an area with no shape."""
        low, high = (bound.reduceat(self.points, self.ring_starts[:-1]) for bound in (np.minimum, np.maximum))
        order = np.argsort(np.prod(high - low, axis=1))
        centres = np.full((self.size, 2), np.nan)
        centres[self.ring_area[order]] = ((low + high) / 2)[order]
        return centres


def simplified(geometry: Any) -> Any:
    """Shared borders are simplified once for both sides."""
    drawn = ~shapely.is_missing(geometry)
    shapes, budget = geometry[drawn], _VERTEX_BUDGET + _VERTICES_PER_AREA * len(geometry)
    tolerance = float(np.sqrt(np.median(shapely.area(shapes)))) / 400
    for _ in range(5):
        if shapely.get_num_coordinates(shapes).sum() <= budget:
            break
        shapes, tolerance = shapely.coverage_simplify(shapes, tolerance), tolerance * 3
    result = geometry.copy()
    result[drawn] = shapes
    return result


def _middle(unit: Floats) -> tuple[Floats, Floats, Floats]:
    """East, north and up at the middle of some points on the unit sphere."""
    up = unit.mean(axis=0)
    up = up / np.linalg.norm(up) if np.linalg.norm(up) > 1e-6 else np.array([1.0, 0, 0])
    east = np.cross([0, 0, 1], up) if abs(up[2]) < 1 - 1e-9 else np.array([0, 1.0, 0])
    east /= np.linalg.norm(east)
    return east, np.cross(up, east), up


def _azimuthal(unit: Floats, around: Floats) -> Floats:
    """Lambert's equal-area projection, centred on ``around``."""
    east, north, up = _middle(around)
    stretch = 1000 * EARTH_RADIUS_KM * np.sqrt(2 / np.maximum(1 + unit @ up, 1e-9))
    return np.column_stack([unit @ east, unit @ north]) * stretch[:, None]


def _clusters(points: Floats, owner: Ints) -> Ints:
    """For each vertex, its group of areas that lie close together."""
    low, high = np.quantile(points, [0.05, 0.95], axis=0)
    cell = max(float(np.max(high - low)) / 30, float(np.ptp(points, axis=0).max()) / 500)
    at = ((points - points.min(axis=0)) / cell).astype(int)
    occupied = np.zeros(at.max(axis=0) + 1, dtype=bool)
    occupied[*at.T] = True
    patch = ndimage.label(ndimage.binary_dilation(occupied), np.ones((3, 3)))[0][*at.T]
    touches = sparse.csr_array((np.ones(len(owner)), (patch, owner)))
    return csgraph.connected_components(touches @ touches.T)[1][patch]


def _equal_area(lon_lat: Floats, owner: Ints) -> tuple[Floats, list[list[float]]]:
    unit = on_sphere(lon_lat) / EARTH_RADIUS_KM
    first = np.unique(owner, return_index=True)[1]
    if np.quantile(unit[first] @ _middle(unit[first])[2], 0.1) < 0.3:  # much of the world
        from pyproj import Transformer

        return np.column_stack(Transformer.from_crs(4326, 8857, always_xy=True).transform(*lon_lat.T)), []
    points = _azimuthal(unit, unit[first])
    cluster = _clusters(points, owner)
    sizes = np.bincount(cluster[first])
    main = cluster == sizes.argmax()
    low, high = points[main].min(axis=0), points[main].max(axis=0)
    reach = 0.2 * np.max(high - low)
    far = [
        c
        for c in np.argsort(-sizes)[1:]
        if np.any((points[cluster == c] < low - reach) | (points[cluster == c] > high + reach))
    ]
    if not 0 < len(far) <= _MOST_INSETS or sizes.max() < 0.75 * len(first):
        return points, []
    home = ~np.isin(cluster, far)
    points[home] = _azimuthal(unit[home], unit[home][[*points[home].argmin(axis=0), *points[home].argmax(axis=0)]])
    span, left, insets = np.ptp(points[home], axis=0), points[home, 0].min(), []
    margin = 0.012 * span.max()
    for members in (cluster == c for c in far):
        part = _azimuthal(unit[members], unit[members])
        part -= part.min(axis=0)
        part *= min(
            1, _INSET_SIZE * span[1] / part[:, 1].max(), min(_INSET_SIZE, 0.8 / len(far)) * span[0] / part[:, 0].max()
        )
        width, height = part.max(axis=0) + 2 * margin
        above = points[home & (points[:, 0] > left - margin) & (points[:, 0] < left + width + margin), 1]
        bottom = min((above.min() if above.size else np.inf) - margin - height, points[home, 1].min())
        insets.append([float(left), float(bottom), float(left + width), float(bottom + height)])
        points[members] = part + np.array([left + margin, bottom + margin])
        left += width + margin
    return points, insets


def _mercator(lon_lat: Floats) -> Floats:
    """Longitudes are taken round to the side of the antimeridian on which most of the map lies."""
    up = _middle(on_sphere(lon_lat) / EARTH_RADIUS_KM)[2]
    middle = np.degrees(np.arctan2(up[1], up[0]))
    lon = (lon_lat[:, 0] - middle + 180) % 360 - 180 + middle
    return 6378137 * np.column_stack([np.radians(lon), np.arcsinh(np.tan(np.radians(np.clip(lon_lat[:, 1], -85, 85))))])


def display(shapes: Shapes, basemap: bool = False) -> Display:
    """With ``basemap``, shapes keep their true places on the web's Mercator map."""
    basemap = basemap and shapes.crs is not None
    return shapes.once(("display", basemap), lambda: _display(shapes, basemap))


def _display(shapes: Shapes, basemap: bool) -> Display:
    geometry = shapely.orient_polygons(shapes.once("simplified", lambda: simplified(shapes.geometry)))
    parts, part_area = shapely.get_parts(geometry, return_index=True)
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts, ring_area = np.searchsorted(ring, np.arange(len(rings) + 1)), part_area[ring_part]
    lon_lat = points
    if shapes.crs is not None and not shapes.crs.is_geographic:
        from pyproj import Transformer

        lon_lat = np.column_stack(Transformer.from_crs(shapes.crs, 4326, always_xy=True).transform(*points.T))
    if shapes.crs is None or not np.isfinite(lon_lat).all():
        flat = points - points.mean(axis=0)
        return Display(flat * 2e6 / np.abs(flat).max(), starts, ring_area, len(geometry), [])
    points, insets = (_mercator(lon_lat), []) if basemap else _equal_area(lon_lat, ring_area[ring])
    return Display(points, starts, ring_area, len(geometry), insets)
