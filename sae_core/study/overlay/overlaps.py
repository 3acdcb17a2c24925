"""A sum that must hold: shapes do not overlap, or the people there are counted twice."""

from typing import NamedTuple

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Mask, Texts
from sae_core.ground.findings import Answer
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.messages import Message, offer
from sae_core.ground.notices import Notices, counted, listing, quoted

_TELLING = 0.2  # of the smaller shape; borders that were simplified apart overlap by far less
_INSIDE = 0.9
_FEW = 0.02  # of the areas
_PROBES = np.array([[0.5, 0.5], [0.2, 0.3], [0.7, 0.2], [0.8, 0.7], [0.3, 0.8]])  # within the box that two share
_MOST_PAIRS = 2_000  # intersected


class Overlaps(NamedTuple):
    smaller: Ints
    larger: Ints
    share: Floats  # of the smaller

    def holders(self, size: int) -> Mask:
        """The shapes that hold another. Of two equal ones, the later."""
        return np.isin(np.arange(size), self.larger[self.share > _INSIDE])


def overlaps(shapes: Shapes) -> Overlaps:
    return shapes.once("overlaps", lambda: _overlaps(shapes))


def _overlaps(shapes: Shapes) -> Overlaps:
    """Boxes first, then a few points, so that a sound map has next to nothing to intersect."""
    import shapely

    geometry = shapes.unwrapped().geometry
    size, bounds = np.nan_to_num(shapely.area(geometry)), shapely.bounds(geometry)
    smaller, larger = shapely.STRtree(geometry).query(geometry)
    rank = np.argsort(np.argsort(size, kind="stable"))
    low, high = np.maximum(bounds[smaller, :2], bounds[larger, :2]), np.minimum(bounds[smaller, 2:], bounds[larger, 2:])
    kept = (rank[smaller] < rank[larger]) & ((high - low).prod(axis=1) > _TELLING * size[smaller]) & (size[smaller] > 0)
    smaller, larger = smaller[kept], larger[kept]
    x, y = (low[kept, None] + _PROBES * (high - low)[kept, None]).transpose(2, 0, 1)
    shapely.prepare(tried := geometry[np.union1d(smaller, larger)])
    pair, probe = np.nonzero(shapely.contains_xy(geometry[smaller, None], x, y))
    pair = np.unique(pair[shapely.contains_xy(geometry[larger[pair]], x[pair, probe], y[pair, probe])])[:_MOST_PAIRS]
    shapely.destroy_prepared(tried)
    smaller, larger = smaller[pair], larger[pair]
    share = shapely.area(shapely.intersection(geometry[smaller], geometry[larger])) / size[smaller]
    return Overlaps(smaller[share > _TELLING], larger[share > _TELLING], share[share > _TELLING])


def report_overlaps(shapes: Shapes, areas: Texts, source: str, counting: bool, notices: Notices) -> None:
    """``counting``: the fit adds people up. Without that, a hole that was left undrawn misleads nobody."""
    found = overlaps(shapes)
    if not len(found.share):
        return
    pairs = [
        f"{share:.0%} of {quoted(areas[smaller])} lies in {quoted(areas[larger])}"
        for smaller, larger, share in sorted(zip(*found, strict=True), key=lambda pair: -pair[2])
    ]
    text = Message.of(
        f"In {quoted(source)}, shapes lie over one another in {counted(len(pairs), 'place')}: "
        f"{listing(pairs, 4, quote=False)}. If the areas do too, their people are counted twice. Keep the shapes of "
        "one year or kind"
    ) + offer("where")
    answers = []
    if found.holders(len(areas)).any():
        text += ", or leave out those that hold another" + offer(mixed_levels="drop")
        answers.append(Answer("Leave out the shapes that hold another", {"mixed_levels": "drop"}))
    few = len(np.unique(found.smaller)) <= _FEW * len(areas)
    if few and not counting:
        notices.caution("shapes-overlap", text + ".")
        return
    question = "Do these areas share people, or only their outlines?"
    (notices.care if few else notices.stop)(
        "shapes-overlap", text + ".", cautions.COUNTED_TWICE, *answers, question=question
    )
