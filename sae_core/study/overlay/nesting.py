"""Shapes of several levels in one file: which fill which, and the one level to keep."""

from collections import Counter

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Ints, Mask, Texts
from sae_core.ground.geometry.shapes import Shapes
from sae_core.read.tables.table import Table

_MOST = 0.8
_INSIDE = 0.9  # of a shape's area: levels are often simplified apart, so their borders differ a little
_LOOKED_AT, _LONGEST_PREFIX = 60, 12  # columns, and letters of an id


def nested(shapes: Shapes) -> tuple[Ints, Ints]:
    """Pairs of a shape that others fill, and each of those. Two equal shapes come both ways."""
    return shapes.once("nested", lambda: _nested(shapes))


def _nested(shapes: Shapes) -> tuple[Ints, Ints]:
    import shapely

    geometry = shapes.unwrapped().geometry
    size = np.nan_to_num(shapely.area(geometry))
    bounds = shapely.bounds(geometry)
    child, parent = shapely.STRtree(geometry).query(shapely.points((bounds[:, :2] + bounds[:, 2:]) / 2))

    def filled(keep: Mask) -> tuple[Ints, Ints]:
        full = np.bincount(parent[keep], size[child[keep]], len(size)) > _MOST * size
        return parent[keep & full[parent]], child[keep & full[parent]]

    # Boxes first, which leave an ordinary map with next to nothing to intersect.
    slack = 0.1 * (bounds[parent, 2:] - bounds[parent, :2])
    boxed = (bounds[child, :2] >= bounds[parent, :2] - slack) & (bounds[child, 2:] <= bounds[parent, 2:] + slack)
    parent, child = filled(boxed.all(axis=1) & (parent != child) & (size[child] > 0))
    shapely.prepare(geometry[parent])
    inside = shapely.contains(geometry[parent], shapely.point_on_surface(geometry[child]))
    shapely.destroy_prepared(geometry[parent])
    parent, child = filled(inside)
    return filled(shapely.area(shapely.intersection(geometry[parent], geometry[child])) > _INSIDE * size[child])


def _likeness(areas: Texts, attributes: Table, parent: Ints, child: Ints) -> Ints:
    """Up for each mark that most plain children have and no parent, and down for each of the reverse kind."""
    marks = [attributes.texts(column) for column in attributes.columns[:_LOOKED_AT]]
    marks += [np.array([area[:length] for area in areas]) for length in range(1, _LONGEST_PREFIX)]
    marks.append(np.array([len(area) for area in areas]))
    leaves, score = np.setdiff1d(child, parent), np.zeros(len(areas), int)
    for codes in (pd.factorize(mark)[0] for mark in marks) if len(leaves) else ():
        low, high = (np.bincount(codes[side], minlength=len(areas)) / len(side) for side in (leaves, np.unique(parent)))
        score += (1 * ((low > _MOST) & (high == 0)) - ((high > _MOST) & (low == 0)))[codes]
    return score


def other_levels(shapes: Shapes, areas: Texts, attributes: Table, surveyed: Mask) -> Mask:
    """The shapes to leave out, so that what remains is the finest level that the survey has."""
    parent, child = nested(shapes)
    depth = np.array([len(area) for area in areas])
    equal = np.isin(parent * len(areas) + child, child * len(areas) + parent)
    # Two equal shapes, such as a city that is also a state, go by the level that each is like, or by the longer code.
    fineness = depth + depth.max() * _likeness(areas, attributes, parent[~equal], child[~equal])
    ordered = ~equal | (fineness[child] > fineness[parent]) | (surveyed[child] & ~surveyed[parent])
    parent, child = parent[ordered], child[ordered]
    out = np.zeros(len(areas), dtype=bool)
    out[parent[surveyed[child]]] = True
    kept = surveyed & ~out
    out[child[kept[parent]]] = True
    # Where the survey has no row at any level, the shapes whose ids are as long as its own stand for the ground.
    usual = Counter(depth[kept].tolist()).most_common(1)[0][0] if kept.any() else -1
    out[child[(depth[parent] == usual) & (depth[child] != usual) & ~out[parent]]] = True
    out[parent[~out[child]]] = True
    return out
