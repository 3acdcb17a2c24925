"""Shapes made ready to draw: simplified, on an equal-area plane, with far-off parts in insets."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.geometry.distances import EARTH_RADIUS_KM, on_sphere
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.notices import InputError

if TYPE_CHECKING:
    from pyproj import CRS

_VERTEX_BUDGET = 150_000
_VERTICES_PER_AREA = 8
_GRID = 200_000  # steps across the map: neighbours' shared vertices round alike, so no gap opens
_MOST_INSETS = 6
_INSET_SIZE = 0.3
_DOT_SIDES = 16
_SLIVER = 0.02  # of a typical area: a smaller hole in a region is a gap between its areas' outlines


@dataclass(frozen=True, eq=False)
class Display:
    """Coordinates are in the metres of a web map. Outer rings run anticlockwise and holes clockwise."""

    points: Floats
    ring_starts: Ints  # with the end of the last
    ring_area: Ints
    size: int
    insets: list[list[float]]  # west, south, east, north
    polygons: np.ndarray | None = None  # the shapes that the rings came from; None where the areas are dots
    borders: "Display | None" = None  # of the regions

    @cached_property
    def bounds(self) -> Floats:
        corners = np.vstack([self.points.min(axis=0), self.points.max(axis=0), np.reshape(self.insets, (-1, 2))])
        return np.concatenate([corners.min(axis=0), corners.max(axis=0)])

    @cached_property
    def encoded(self) -> dict[str, object]:
        """For the browser: each ring as whole-number steps from the vertex before."""
        origin, step = self.bounds[:2], float(np.max(self.bounds[2:] - self.bounds[:2])) / _GRID
        grid = np.rint((self.points - origin) / step).astype(np.int64)
        moves, borders = np.diff(grid, axis=0, prepend=[[0, 0]]), self.borders and self.borders.encoded
        rest = f"{self.size} {borders and borders['key']}".encode()
        return {
            "key": sha256(moves.tobytes() + self.ring_area.tobytes() + self.bounds.tobytes() + rest).hexdigest()[:16],
            "borders": borders,
            "dots": self.polygons is None,
            "size": self.size,
            "bounds": self.bounds.tolist(),
            "step": step,
            "moves": moves.ravel().tolist(),
            "ringLengths": np.diff(self.ring_starts).tolist(),
            "ringAreas": self.ring_area.tolist(),
            "insets": self.insets,
        }

    @cached_property
    def boxes(self) -> Floats:
        """West, south, east and north of each area's largest ring; NaN for an area with no shape."""
        low, high = (bound.reduceat(self.points, self.ring_starts[:-1]) for bound in (np.minimum, np.maximum))
        order = np.argsort(np.prod(high - low, axis=1))
        boxes = np.full((self.size, 4), np.nan)
        boxes[self.ring_area[order]] = np.hstack([low, high])[order]
        return boxes

    def centres(self) -> Floats:
        return (self.boxes[:, :2] + self.boxes[:, 2:]) / 2

    def with_borders(self, member: Ints) -> "Display":
        """``member`` is each area's region, or −1."""
        if self.polygons is None:
            return self
        placed = shapely.set_coordinates(self.polygons.copy(), self.points)
        drawn = ~shapely.is_missing(placed)
        regions = [_merged(placed[drawn & (member == region)]) for region in np.unique(member[drawn & (member >= 0)])]
        if not regions:
            return self
        rings = shapely.get_rings(shapely.get_parts(regions))
        rings = rings[shapely.area(shapely.polygons(rings)) > _SLIVER * np.nanmedian(shapely.area(placed))]
        points, ring = shapely.get_coordinates(rings, return_index=True)
        starts = np.searchsorted(ring, np.arange(len(rings) + 1))
        return replace(self, borders=Display(points, starts, np.zeros(len(rings), int), 1, []) if len(rings) else None)


def _merged(polygons: np.ndarray) -> shapely.Geometry:
    """The quick union needs neighbours to share their vertices."""
    with suppress(shapely.errors.GEOSException):
        if shapely.is_valid(merged := shapely.coverage_union_all(polygons)):
            return merged
    return shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def simplified(geometry: np.ndarray) -> np.ndarray:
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
    cell = max(float(np.max(high - low)) / 30, float(np.ptp(points, axis=0).max()) / 500, 1e-9)
    at = ((points - points.min(axis=0)) / cell).astype(int)
    # Cells are one patch across a gap of two. scipy.ndimage would take longer to import than the map takes to draw.
    grid = np.full(at.max(axis=0) + 7, -1)
    grid[*(at + 3).T] = 0
    cells = np.argwhere(grid == 0)
    grid[*cells.T] = np.arange(len(cells))
    steps = [(across, up) for across in range(4) for up in range(-3, 4) if across + abs(up) <= 4]
    near = np.array([grid[*(cells + step).T] for step in steps])
    links = sparse.csr_array(
        (np.ones((near >= 0).sum()), (np.nonzero(near >= 0)[1], near[near >= 0])), (len(cells),) * 2
    )
    patch = csgraph.connected_components(links, directed=False)[1][grid[*(at + 3).T]]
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
    if len(owner) == len(first):  # an inset needs an extent, which a dot lacks
        return points, []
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


def _on_plane(points: Floats, owner: Ints, crs: "CRS | None", basemap: bool) -> tuple[Floats, list[list[float]]]:
    lon_lat = points
    if crs is not None and not crs.is_geographic:
        from pyproj import Transformer

        lon_lat = np.column_stack(Transformer.from_crs(crs, 4326, always_xy=True).transform(*points.T))
    if crs is None or not np.isfinite(lon_lat).all():
        flat = points - points.mean(axis=0)
        return flat * 2e6 / (np.abs(flat).max() or 1), []
    return (_mercator(lon_lat), []) if basemap else _equal_area(lon_lat, owner)


def _dots(shapes: Shapes, basemap: bool) -> Display:
    """Places without outlines become small discs, as large as their spacing allows."""
    drawn = np.flatnonzero(~shapely.is_missing(shapes.geometry))
    centres = _on_plane(shapely.get_coordinates(shapely.centroid(shapes.geometry[drawn])), drawn, shapes.crs, basemap)[
        0
    ]
    span = float(np.ptp(centres, axis=0).max()) or 1e4
    from scipy import spatial  # slow to import, and only dots need it

    spacing = np.median(spatial.KDTree(centres).query(centres, 2)[0][:, 1])
    angles = 2 * np.pi * (np.arange(_DOT_SIDES + 1) % _DOT_SIDES) / _DOT_SIDES
    disc = np.clip(0.5 * spacing, span / 300, span / 45) * np.column_stack([np.cos(angles), np.sin(angles)])
    starts = np.arange(len(drawn) + 1) * len(disc)
    return Display((centres[:, None] + disc).reshape(-1, 2), starts, drawn, len(shapes.geometry), [])


def _display(shapes: Shapes, basemap: bool) -> Display:
    if shapely.is_missing(shapes.geometry).all():
        raise InputError("None of these areas has a shape, so there is no map of them. Check the boundaries.")
    if shapes.are_points:
        return _dots(shapes, basemap)
    geometry = shapely.orient_polygons(shapes.once("simplified", lambda: simplified(shapes.geometry)))
    parts, part_area = shapely.get_parts(geometry, return_index=True)
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts, ring_area = np.searchsorted(ring, np.arange(len(rings) + 1)), part_area[ring_part]
    points, insets = _on_plane(points, ring_area[ring], shapes.crs, basemap)
    return Display(points, starts, ring_area, len(geometry), insets, geometry)
