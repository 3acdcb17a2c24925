"""The share of each cell of a grid that a polygon covers, exactly, by the signed areas of its edges."""

from typing import TYPE_CHECKING

import numpy as np

from sae_core.ground.array_types import Floats, Ints

if TYPE_CHECKING:
    from shapely import Geometry

_ROUNDING = 1e-11


def edges_of(polygon: "Geometry") -> Floats:
    """Edges × (start, end) × (x, y), with holes running against the outline."""
    import shapely

    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.orient_polygons(polygon)), return_index=True)
    return np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]


def _crossings(start: Floats, end: Floats, size: int) -> tuple[Ints, Floats]:
    """The edges that cross the grid's lines along one axis, and how far along themselves."""
    first = np.clip(np.floor(np.minimum(start, end)) + 1, 0, size + 1)
    count = np.maximum(np.clip(np.ceil(np.maximum(start, end)), 0, size + 1) - first, 0).astype(int)
    edge = np.repeat(np.arange(len(start)), count)
    line = first[edge] + np.arange(len(edge)) - (count.cumsum() - count)[edge]
    return edge, (line - start[edge]) / (end - start)[edge]


def coverage(edges: Floats, height: int, width: int) -> Floats:
    """``edges`` are in cells from the grid's corner, and may run beyond it.

    Each piece of an edge covers all that lies to its right, by its rise, and the far side's pieces take that back.

    >>> import shapely
    >>> coverage(edges_of(shapely.Polygon([(0.5, 0), (2, 0), (2, 1.5)])), 2, 2).tolist()
    [[0.125, 0.875], [0.0, 0.125]]
    """
    rows = edges[:, :, 1]
    edges = edges[(rows.max(axis=1) > 0) & (rows.min(axis=1) < height)]
    start, end, every = edges[:, 0], edges[:, 1], np.arange(len(edges))
    cuts = [(every, 0.0 * every), (every, 1.0 + 0 * every)]
    cuts += [_crossings(start[:, axis], end[:, axis], size) for axis, size in enumerate((width, height))]
    edge, along = (np.concatenate(part) for part in zip(*cuts, strict=True))
    order = np.lexsort([along, edge])
    edge, along = edge[order], along[order]
    points = start[edge] + along[:, None] * (end - start)[edge]
    x, y = ((points[:-1] + points[1:]) / 2).T
    kept = (edge[:-1] == edge[1:]) & (y >= 0) & (y < height) & (x < width)
    x, rise = np.maximum(x[kept], 0), np.diff(points[:, 1])[kept]
    cell, passed_on = y[kept].astype(int) * (width + 1) + x.astype(int), rise * (x % 1)
    steps = np.bincount(np.append(cell, cell + 1), np.append(rise - passed_on, passed_on), height * (width + 1))
    shares = np.abs(steps.reshape(height, width + 1)[:, :width].cumsum(axis=1, dtype=float))
    shares[shares < _ROUNDING] = 0
    return shares
