"""A sum that must hold: shapes that nearly touch are neighbours. Slivers between them make false islands."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sae_core.ground import limits
from sae_core.ground.array_types import Floats, Ints, Texts
from sae_core.ground.findings import Answer
from sae_core.ground.geometry.distances import EARTH_RADIUS_KM
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing
from sae_core.ground.phrases import Phrase
from sae_core.study.geography.graph import from_pairs

_SLIVER = 0.04  # of the smaller shape's width; the straits between real islands are wider, or short
_ALONGSIDE = 0.25  # of that width: the least length of a sliver
_DRAWN_APART, _WHOLE_SIDE = 0.12, 0.7  # the same two, where most shapes touch none
_MANY_LINKS, _MANY_AREAS = 0.1, 0.05
_A_SEAM = 4  # slivers, as where two files were laid side by side
_STRANDED = 0.4  # of an island's outline, which faces slivers
_MOST_MEASURED = 400  # pairs
_METRES_IN_A_DEGREE = 1000 * np.radians(EARTH_RADIUS_KM)


class Near(NamedTuple):
    first: Ints
    second: Ints
    metres: Floats

    def only(self, keep: np.ndarray) -> "Near":
        return Near(*(part[keep] for part in self))


def _near(shapes: Shapes, reach: Floats, known: sparse.csr_array) -> Near:
    """Pairs that are not ``known``, and lie within the ``reach`` of both, which is in the map's own units."""
    import shapely

    geometry = shapes.unwrapped().geometry
    boxes = shapely.box(*(shapely.bounds(geometry) + reach[:, None] * [-0.5, -0.5, 0.5, 0.5]).T)
    first, second = shapely.STRtree(boxes).query(boxes)
    limits.require(len(first), 2 * limits.NEIGHBOUR_PAIRS, "Pairs of neighbours", "Close narrower gaps.")
    open_pairs = (first < second) & (known[first, second] == 0) if len(first) else first < second
    first, second = first[open_pairs], second[open_pairs]
    shapely.prepare(geometry[first])
    close = shapely.dwithin(geometry[first], geometry[second], np.minimum(reach[first], reach[second]))
    first, second, tried = first[close], second[close], first
    metres = shapes.metres(shapely.shortest_line(geometry[first], geometry[second]))
    shapely.destroy_prepared(geometry[tried])
    return Near(first, second, metres)


def _alongside(shapes: Shapes, near: Near, reach: Floats) -> Floats:
    """The length of each first shape's outline that lies within ``reach`` of the second, in the map's units."""
    import shapely

    geometry = shapes.unwrapped().geometry
    first, second = (shapely.simplify(geometry[side], reach / 10, preserve_topology=False) for side in near[:2])
    return shapely.length(shapely.intersection(shapely.boundary(first), shapely.buffer(second, reach, quad_segs=2)))


def snapped(shapes: Shapes, links: sparse.csr_array, snap_m: float, rook: bool, notices: Notices) -> sparse.csr_array:
    """With the shapes that lie within so many metres of each other."""
    import shapely

    if shapes.geographic:  # a degree of longitude is the shorter, so this reaches far enough in every direction
        latitude = np.minimum(np.abs(shapely.bounds(shapes.geometry)[:, 1::2]).max(axis=1), 89)
        unit = _METRES_IN_A_DEGREE * np.cos(np.radians(latitude))
    else:
        corner = shapely.bounds(shapes.geometry)[:, :2]
        unit = shapes.metres(shapely.linestrings(np.nan_to_num(corner)[:, None] + [[0, 0], [1, 0]]))
    near = _near(shapes, 1.1 * snap_m / unit, links)
    near = near.only(near.metres <= snap_m)
    if rook:  # at a mere corner, only a stretch about as long as the gap lies beside the other shape
        reach = snap_m / unit[near.first]
        near = near.only(_alongside(shapes, near, reach) > 4 * reach)
    notices.info("snapped", f"As chosen, gaps of up to {snap_m:g} m were closed: {counted(len(near.first), 'link')}.")
    return ((links + from_pairs(near.first, near.second, links.shape[0])) > 0).astype(float)


def _rounded_up(metres: float) -> float:
    """
    >>> _rounded_up(79), _rounded_up(0.31), _rounded_up(200.5)
    (100.0, 0.5, 300.0)
    """
    power = 10.0 ** np.floor(np.log10(metres))
    return float(f"{next(step for step in (1.5, 2, 3, 5, 7, 10) if step * power > metres) * power:.2g}")


class Slivers(NamedTuple):
    links: float  # that they cost
    widest: float  # in metres
    stranded: Ints  # islands that they surround
    dividing: int  # those between parts of the map that nothing else joins
    snap_m: float


def _slivers(shapes: Shapes, touching: sparse.csr_array) -> Slivers | None:
    """Shapes with a neighbour in common are left alone: corners pass each other closely on any sound map."""
    import shapely

    geometry = shapes.unwrapped().geometry
    width, islands = np.sqrt(np.nan_to_num(shapely.area(geometry))), np.diff(touching.indptr) == 0
    apart = _near(shapes, (_DRAWN_APART if islands.mean() > 0.5 else _SLIVER) * width, touching + touching @ touching)
    near = apart.only(np.arange(0, len(apart.first), len(apart.first) // _MOST_MEASURED + 1))
    least = np.minimum(width[near.first], width[near.second])
    gap = shapely.distance(geometry[near.first], geometry[near.second])
    # A sliver keeps its width, where a coast draws away.
    length = _alongside(shapes, near, 3 * gap + 1e-3 * least)
    long = length > np.maximum(_ALONGSIDE * least, 20 * gap)
    if islands.mean() > 0.5:
        long |= _alongside(shapes, near, 1.5 * gap) > _WHOLE_SIDE * least
    if not long.any():
        return None
    part = sparse.csgraph.connected_components(touching)[1]
    dividing = int((long & (part[near.first] != part[near.second])).sum())
    facing = np.bincount(np.append(near.first[long], near.second[long]), np.tile(length[long], 2), len(width))
    stranded = np.flatnonzero(islands & (facing > _STRANDED * shapely.length(geometry)))
    widest = float(np.quantile(near.metres[long], 0.95))
    across = apart.metres[apart.metres <= 4 * widest].max()  # corners lie further apart than sides
    return Slivers(
        long.mean() * len(apart.first), widest, stranded, dividing, _rounded_up(max(1.02 * across, 1.5 * widest, 1e-3))
    )


def report_gaps(shapes: Shapes, touching: sparse.csr_array, areas: Texts, notices: Notices) -> None:
    """``touching`` is the queen graph."""
    found = shapes.once("slivers", lambda: _slivers(shapes, touching))
    if found is None:
        return
    many = found.links > max(_MANY_LINKS * (found.links + touching.nnz / 2), 2)
    if not (many or len(found.stranded) or found.dividing >= _A_SEAM):
        return
    text = f"Slivers of up to about {float(f'{found.widest:.2g}'):,g} m keep shapes from being neighbours"
    if len(found.stranded):
        text += f", and make false islands, such as {listing(areas[found.stranded[:3]])}"
    grave = many or len(found.stranded) > _MANY_AREAS * len(areas)
    (notices.stop if grave else notices.care)(
        "gaps",
        f"{text}. Areas then borrow from too few others. Close the gaps" + offer(snap_m=f"{found.snap_m:g}") + ".",
        Phrase("Gaps between the map's shapes keep some areas from borrowing from their neighbours."),
        Answer(f"Yes, close gaps of up to {found.snap_m:,g} m", {"snap_m": found.snap_m}),
        question="Are shapes that nearly touch neighbours?",
    )
