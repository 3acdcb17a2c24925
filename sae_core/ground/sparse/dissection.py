"""Nested dissection: the elimination order on which the seeded draws of car rest. Minimum degree is faster."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sae_core.ground.array_types import Ints, Mask

LEAF_SIZE = 96


@dataclass(frozen=True)
class Dissection:
    """Blocks of vertices, each listed after the blocks that it separates."""

    blocks: list[Ints]
    children: list[list[int]]


def _hops(graph: sparse.csr_array, source: int) -> Ints:
    return csgraph.dijkstra(graph, indices=source, unweighted=True).astype(np.int64)


def _bisect(graph: sparse.csr_array) -> tuple[Mask, Mask]:
    """One side and the separator of a connected graph: the best of several cuts across it."""
    size = graph.shape[0]
    first = _hops(graph, int(_hops(graph, 0).argmax()))
    second = _hops(graph, int(first.argmax()))
    third = _hops(graph, int(np.minimum(first, second).argmax()))
    fourth = _hops(graph, int(third.argmax()))
    best: tuple[float, Mask, Mask] | None = None
    for height in (first, second, first - second, third, fourth, third - fourth):
        # A vertex is on the cut at level c when it lies at or below c and has a neighbour above.
        height = height - height.min()
        reach = np.maximum.reduceat(height[graph.indices], graph.indptr[:-1])
        below = np.cumsum(np.bincount(height))
        inside = np.cumsum(np.bincount(np.maximum(reach, height), minlength=len(below)))
        smaller = np.minimum(inside, size - below)
        cost = (below - inside + 1) / np.maximum(inside * (size - below), 1e-9)
        # A lopsided cut, such as one round a peninsula, is the last resort.
        cost = np.where(smaller < size / 20, size - smaller, cost)
        level = int(cost.argmin())
        if best is None or cost[level] < best[0]:
            low = height <= level
            best = (cost[level], low & (reach <= level), low & (reach > level))
    assert best is not None
    return best[1], best[2]


def dissect(pattern: sparse.csr_array) -> Dissection:
    """Split a symmetric pattern, whose diagonal is full, until the pieces are small."""
    tree = Dissection([], [])

    def add(vertices: Ints, children: list[int]) -> list[int]:
        tree.blocks.append(vertices)
        tree.children.append(children)
        return [len(tree.blocks) - 1]

    def split(graph: sparse.csr_array, vertices: Ints, chosen: Mask) -> list[int]:
        vertices = vertices[chosen]
        if len(vertices) <= LEAF_SIZE:
            return add(vertices, []) if len(vertices) else []
        graph = graph[chosen][:, chosen]
        count, labels = csgraph.connected_components(graph, connection="strong")
        if count > 1:
            # Halve the components by size, so that islands share blocks.
            sizes = np.bincount(labels)
            order = np.argsort(-sizes, kind="stable")
            half = order[: max(1, np.searchsorted(np.cumsum(sizes[order]), len(vertices) / 2))]
            side = np.isin(labels, half)
            return split(graph, vertices, side) + split(graph, vertices, ~side)
        side, separator = _bisect(graph)
        other = ~side & ~separator
        if min(side.sum(), other.sum()) < len(vertices) / 100:
            return add(vertices, [])
        return add(vertices[separator], split(graph, vertices, side) + split(graph, vertices, other))

    size = pattern.shape[0]
    split(pattern, np.arange(size), np.ones(size, dtype=bool))
    return tree
