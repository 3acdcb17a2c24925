"""An elimination order that keeps a map's Cholesky factor small, cut into blocks of the size that runs fastest."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from sae_core.ground import limits
from sae_core.ground.array_types import Ints
from sae_core.ground.sparse.dissection import Dissection

# Rough nanoseconds for a block's calls, and for each number in its triangle of pivots, below that, and handed on.
_PER_BLOCK, _PER_PIVOT_PAIR, _PER_BELOW, _PER_HANDED_ON = 25_000, 8.0, 3.0, 4.0
_PER_MULTIPLICATION = 0.03
_WIDEST_PACK = 80
_USUAL_WIDTH = 32  # a narrower block is judged at the width to which it will grow


def require_room(entries: int) -> None:
    limits.require(
        entries,
        limits.FACTOR_ENTRIES,
        "The areas are so densely linked that the model needs this many numbers",
        "Give each area fewer neighbours, or use the model fh.",
    )


def _order(pattern: sparse.csr_array) -> Ints:
    """Liu's multiple minimum degree. SciPy gives it only with a factor, so we ask for one that drops everything."""
    dominant = sparse.csc_array((np.ones(pattern.nnz), pattern.indices, pattern.indptr), shape=pattern.shape)
    dominant.setdiag(1e9)
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return np.argsort(linalg.spilu(dominant, drop_tol=1, fill_factor=1, **options).perm_c)


def _elimination_tree(later: sparse.csr_array) -> tuple[list[list[int]], list[int]]:
    """Each vertex's children, then the roots; and how many later vertices each is joined to when its turn comes."""
    size, starts, others = later.shape[0], later.indptr.tolist(), later.indices
    children: list[list[int]] = [[] for _ in range(size + 1)]
    inherited: dict[int, set[int]] = {}
    borders, entries = [], 0
    for vertex in range(size):
        border = inherited.pop(vertex, None) or set()
        border.update(others[starts[vertex] : starts[vertex + 1]].tolist())
        border.discard(vertex)
        borders.append(len(border))
        entries += len(border)
        if entries > limits.FACTOR_ENTRIES:
            require_room(entries)
        parent = min(border) if border else size
        children[parent].append(vertex)
        known = inherited.setdefault(parent, border)
        if known is not border:
            if len(known) < len(border):
                known, border = border, known
            known |= border
            inherited[parent] = known
    return children, [*borders, 0]


def _cost(width: int, border: int) -> float:
    products = _PER_MULTIPLICATION * border * (width + border)
    return _PER_BLOCK + width * (_PER_PIVOT_PAIR * width + _PER_BELOW * border + products) + _PER_HANDED_ON * border**2


def minimum_degree(pattern: sparse.csr_array) -> Dissection:
    """For a symmetric pattern whose diagonal is full. Blocks are joined wherever the zeros cost less than a block."""
    order, size = _order(pattern), pattern.shape[0]
    children, borders = _elimination_tree(sparse.triu(pattern[order][:, order], 1, format="csr"))
    members = [[vertex] for vertex in range(size)] + [[]]
    below: list[list[int]] = [[] for _ in range(size + 1)]

    def absorb(block: int, other: int, border: int) -> bool:
        width, more = max(len(members[block]), _USUAL_WIDTH), len(members[other])
        if _cost(width + more, border) > _cost(width, borders[block]) + _cost(more, borders[other]):
            return False
        if width > _WIDEST_PACK + border:  # one vertex more always looks cheaper than a block of its own
            return False
        members[other] += members[block]  # the longer list, as a rule, so it is the one to keep
        below[other] += below[block]
        members[block], below[block], borders[block] = members[other], below[other], border
        return True

    for block, offered in enumerate(children):
        apart: list[int] = []
        for child in sorted(offered, key=borders.__getitem__, reverse=True):
            if block < size and absorb(block, child, borders[block]):
                continue
            # Islands, and the spokes of a hub, share blocks with one another.
            if not (apart and absorb(apart[-1], child, min(borders[apart[-1]] + borders[child], borders[block] + 1))):
                apart.append(child)
        below[block] += apart

    # Depth first, so that few blocks wait for their parents at any time.
    listed, waiting = [], below[size]
    while waiting:
        listed.append(waiting.pop())
        waiting += below[listed[-1]]
    place = {block: at for at, block in enumerate(reversed(listed))}
    return Dissection([order[members[block]] for block in place], [[place[c] for c in below[block]] for block in place])
