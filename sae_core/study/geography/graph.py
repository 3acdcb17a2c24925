"""Who neighbours whom. Every graph is symmetric, with ones for neighbours and an empty diagonal."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from sae_core.ground import limits
from sae_core.ground.array_types import Geometries, Ints, Texts
from sae_core.ground.geometry import globe
from sae_core.ground.geometry.distances import Points
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.notices import Notices, counted, listing

# A gap narrower than this share of an area's width is a digitising fault, not a real one.
HAIRLINE = 1e-3
_SEAM_DEGREES = 0.05


def from_pairs(focal: Ints, neighbour: Ints, size: int) -> sparse.csr_array:
    apart = focal != neighbour
    graph = sparse.csr_array((np.ones(apart.sum()), (focal[apart], neighbour[apart])), shape=(size, size))
    return ((graph + graph.T) > 0).astype(float)


def _from_libpysal(build: str, data: Any, places: Ints, size: int, **options: Any) -> sparse.csr_array:
    from libpysal.graph import Graph

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # islands are reported by name afterwards
        links = getattr(Graph, build)(data, **options).adjacency
    focal, neighbour = (links.index.get_level_values(level).to_numpy(int)[links.to_numpy() != 0] for level in (0, 1))
    return from_pairs(places[focal], places[neighbour], size)


def contiguity(shapes: Shapes, rook: bool) -> sparse.csr_array:
    return shapes.once(("contiguity", rook), lambda: _contiguity(shapes, rook))


def _contiguity(shapes: Shapes, rook: bool) -> sparse.csr_array:
    import shapely

    size, shapes = len(shapes.geometry), shapes.unwrapped()
    if shapes.crs is not None and globe.may_reach_the_seam(shapes.crs, shapely.total_bounds(shapes.geometry)):
        parts, owner = shapes.on_globe().parts()
        west, _, east, _ = shapely.bounds(parts).T
        if np.isfinite(east - west).all() and east.max() - west.min() > 360 - _SEAM_DEGREES:
            # The shapes on the map's western edge are drawn again beyond its eastern one.
            again = west < east.max() - 360 + _SEAM_DEGREES
            moved = shapely.transform(parts[again], lambda places: places + np.array([360, 0]))
            parts, owner = np.concatenate([parts, moved]), np.concatenate([owner, owner[again]])
            first, second = _touching(parts, np.arange(len(parts)), len(parts), rook).nonzero()
            return from_pairs(owner[first], owner[second], size)
    drawn = np.flatnonzero(~shapely.is_missing(shapes.geometry))
    return _touching(shapes.geometry[drawn], drawn, size, rook)


def _sharing(polygons: Geometries, places: Ints, size: int, edges: bool) -> sparse.csr_array:
    """Shapes with a vertex, or an edge, in common. libpysal takes seconds, and a repeated vertex for an edge."""
    import shapely

    parts, part_owner = shapely.get_parts(polygons, return_index=True)
    rings, ring_owner = shapely.get_rings(parts, return_index=True) if edges else (parts, np.arange(len(parts)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    shared = np.unique(corners[:, 0] + 1j * corners[:, 1], return_inverse=True)[1]
    if edges:
        ends = np.sort([shared[:-1], shared[1:]], axis=0)
        real = (ring[:-1] == ring[1:]) & (ends[0] != ends[1])
        shared, ring = np.unique(ends[0, real] * len(corners) + ends[1, real], return_inverse=True)[1], ring[1:][real]
    owner = places[part_owner[ring_owner[ring]]]
    holds = sparse.csr_array((np.ones(len(owner)), (owner, shared)), shape=(size, len(owner)))
    focal, neighbour = (holds @ holds.T).nonzero()
    return from_pairs(focal, neighbour, size)


def _touching(polygons: Geometries, drawn: Ints, size: int, rook: bool) -> sparse.csr_array:
    """Shapes that share vertices are linked first; those that only touch, or all but touch, are added."""
    import shapely

    graph = _sharing(polygons, drawn, size, edges=rook)
    slack = HAIRLINE * np.sqrt(shapely.area(polygons))
    boxes = shapely.box(*(shapely.bounds(polygons) + slack[:, None] * [-1, -1, 1, 1]).T)
    first, second = shapely.STRtree(boxes).query(boxes)
    unlinked = (first < second) & (graph[drawn[first], drawn[second]] == 0)
    first, second = first[unlinked], second[unlinked]
    gap = np.minimum(slack[first], slack[second])
    shapely.prepare(polygons)
    near = shapely.dwithin(polygons[first], polygons[second], gap)
    shapely.destroy_prepared(polygons)
    first, second, gap = first[near], second[near], gap[near]
    if rook:
        # At a mere corner, only a stretch about as long as the gap lies beside the other shape.
        grown, which = np.unique(second, return_inverse=True)
        halo = shapely.buffer(polygons[grown], slack[grown], quad_segs=2)[which]
        along = shapely.length(shapely.intersection(shapely.boundary(polygons[first]), halo)) > 20 * slack[second]
        first, second = first[along], second[along]
    return ((graph + from_pairs(drawn[first], drawn[second], size)) > 0).astype(float)


def nearest(points: Points, k: int) -> sparse.csr_array:
    """Two areas are neighbours when either is among the other's k nearest."""
    from scipy.spatial import KDTree

    known = np.flatnonzero(points.known)
    k = min(k, len(known) - 1)
    limits.require(len(known) * k, limits.NEIGHBOUR_PAIRS, "Pairs of neighbours", "Choose a smaller k.")
    if not points.spherical and len(np.unique(points.km[known], axis=0)) == len(known):
        return _from_libpysal("build_knn", points.km[known], known, len(points.km), k=k)
    # libpysal takes no points in space, and jitters or refuses areas that share a centre.
    found = KDTree(points.km[known]).query(points.km[known], k=[*range(1, k + 2)])[1]
    return from_pairs(np.repeat(known, k + 1), known[found.ravel()], len(points.km))


def within(points: Points, distance_km: float | None, notices: Notices) -> sparse.csr_array:
    from scipy.spatial import KDTree

    known = np.flatnonzero(points.known)
    tree = KDTree(points.km[known])
    if distance_km is None:
        distance_km = float(points.along_ground(tree.query(tree.data, k=2)[0][:, 1]).max())
        notices.info("distance-band", f"Neighbours lie within {distance_km:.4g} km, the least that leaves no island.")
    band = points.chord(distance_km) * (1 + 1e-9)
    limits.require(tree.count_neighbors(tree, band), limits.NEIGHBOUR_PAIRS, "Pairs of neighbours", "Narrow the band.")
    if points.spherical:
        first, second = known[tree.query_pairs(band, output_type="ndarray")].T
        return from_pairs(first, second, len(points.km))
    return _from_libpysal("build_distance_band", points.km[known], known, len(points.km), threshold=band)


def join_islands(graph: sparse.csr_array, points: Points, areas: Texts, notices: Notices) -> sparse.csr_array:
    from scipy.spatial import KDTree

    known = np.flatnonzero(points.known)
    islands = known[np.diff(graph.indptr)[known] == 0]
    if not len(islands) or len(known) < 2:
        return graph
    pair = known[KDTree(points.km[known]).query(points.km[islands], k=2)[1]]
    closest = np.where(pair[:, 0] == islands, pair[:, 1], pair[:, 0])
    notices.info("islands-joined", f"Each island was joined to its nearest area: {listing(areas[islands])}.")
    return ((graph + from_pairs(islands, closest, len(areas))) > 0).astype(float)


def agreement(listed: sparse.csr_array, touching: sparse.csr_array) -> float:
    """The share of the sparser graph's links that the other has too, so that a wider or narrower rule still agrees."""
    return float((listed * touching).sum() / max(min(listed.nnz, touching.nnz), 1))


def report(graph: sparse.csr_array, areas: Texts, notices: Notices) -> None:
    islands = np.diff(graph.indptr) == 0
    if islands.any():
        notices.info(
            "islands",
            f"{counted(int(islands.sum()), 'island')} without neighbours to borrow from: {listing(areas[islands])}.",
        )
    sizes = np.sort(np.bincount(sparse.csgraph.connected_components(graph)[1]))[::-1]
    if (sizes > 1).sum() > 1:
        notices.info(
            "components",
            f"Apart from islands, the map falls into {(sizes > 1).sum()} separate components "
            f"(of {listing(sizes[sizes > 1], quote=False)} areas), which do not borrow from each other.",
        )


def row_standardised(graph: sparse.csr_array) -> sparse.csr_array:
    return sparse.diags_array(1 / np.maximum(graph.sum(axis=1), 1)) @ graph
