"""A multifrontal Cholesky factorisation whose analysis is done once for every matrix of one pattern."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.sparse.dissection import Dissection
from sae_core.ground.sparse.minimum_degree import minimum_degree, require_room

_KEPT_PLACES = 4_000_000  # in all, and
_KEPT_BORDER = 120  # for children no larger than this; with more, working them out costs little beside the products


@dataclass(frozen=True)
class _Child:
    index: int
    at: Ints  # where its border lies in its parent's front
    places: Ints | None  # and the square of that, in the front's column-major storage


@dataclass(frozen=True)
class _Front:
    """A block of consecutive pivots, and the later rows (its border) that they touch."""

    pivots: slice
    border: Ints
    children: list[_Child]
    entries: slice  # which of the pattern's ``lower`` values belong here
    places: Ints  # and where, in the front's column-major storage
    width: int


def _square(at: Ints, size: int) -> Ints:
    return ((at * size)[:, None] + at).ravel()


class Pattern:
    """The analysis of a symmetric pattern with a full diagonal. Values follow its CSR order."""

    def __init__(self, matrix: sparse.csr_array, tree: Dissection | None = None) -> None:
        self.size = matrix.shape[0]
        self.matrix = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
        self.matrix.sort_indices()
        self.rows = np.repeat(np.arange(self.size), np.diff(self.matrix.indptr))
        self.diagonal = np.flatnonzero(self.rows == self.matrix.indices)
        self.tree = tree or minimum_degree(self.matrix)
        self.order = np.concatenate(self.tree.blocks)
        self.position = np.argsort(self.order)
        columns, rows = self.position[self.rows], self.position[self.matrix.indices]
        lower = np.flatnonzero(rows >= columns)
        self.lower = lower[np.argsort(columns[lower], kind="stable")]  # the values that the factor reads, in its order
        self.fronts = self._analyse(rows[self.lower], columns[self.lower])

    def _analyse(self, rows: Ints, columns: Ints) -> list[_Front]:
        starts = np.cumsum([0, *(len(block) for block in self.tree.blocks)])
        cuts, place, room = np.searchsorted(columns, starts), np.empty(self.size, np.intp), _KEPT_PLACES
        fronts: list[_Front] = []
        for index, children in enumerate(self.tree.children):
            start, stop = int(starts[index]), int(starts[index + 1])
            entries = slice(int(cuts[index]), int(cuts[index + 1]))
            touched = np.sort(np.concatenate([rows[entries], *(fronts[child].border for child in children)]))
            touched = touched[np.searchsorted(touched, stop) :]
            border = touched[np.diff(touched, prepend=-1) > 0]
            size = stop - start + len(border)
            place[start:stop], place[border] = np.arange(stop - start), np.arange(stop - start, size)
            within = []
            for child in children:
                if len(at := place[fronts[child].border]):
                    kept = len(at) <= _KEPT_BORDER and room > 0
                    room -= kept * len(at) ** 2
                    within.append(_Child(child, at, _square(at, size) if kept else None))
            places = place[rows[entries]] + (columns[entries] - start) * size
            fronts.append(_Front(slice(start, stop), border, within, entries, places, stop - start))
        require_room(sum(front.width * (front.width + len(front.border)) for front in fronts))
        return fronts

    def values(self, matrix: sparse.sparray) -> Floats:
        """The values of a matrix whose pattern lies within this one."""
        entries = sparse.csr_array(matrix).sorted_indices().tocoo()  # a search in order is many times quicker
        keys = self.rows * self.size + self.matrix.indices
        at = np.searchsorted(keys, entries.row.astype(np.int64) * self.size + entries.col)
        return np.bincount(at, entries.data, len(keys)).astype(float)

    def assemble(self, values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, self.matrix.indices, self.matrix.indptr), shape=self.matrix.shape)

    def doubled(self) -> "Pattern":
        """The pattern in which every entry becomes a 2 × 2 block, with the same dissection."""
        return self._doubled

    @cached_property
    def _doubled(self) -> "Pattern":
        blocks = [np.column_stack([2 * block, 2 * block + 1]).ravel() for block in self.tree.blocks]
        return Pattern(self._paired(np.ones((self.matrix.nnz, 2, 2))), Dissection(blocks, self.tree.children))

    def _paired(self, blocks: Floats) -> sparse.csr_array:
        return sparse.bsr_array((blocks, self.matrix.indices, self.matrix.indptr), shape=(2 * self.size,) * 2).tocsr()

    def doubled_values(self, first: Floats, between: Floats, second: Floats) -> Floats:
        """Values of [[first, between], [between, second]] for ``doubled()``, its rows interleaved."""
        return self._paired(np.column_stack([first, between, between, second]).reshape(-1, 2, 2)).data


def _eliminate(pattern: Pattern, values: Floats, inverted: bool) -> Iterator[tuple[_Front, Floats, Floats]]:
    """Each front with L's pivot block, or the inverse of that, and L's block below it."""
    values = values[pattern.lower]
    updates: dict[int, Floats] = {}
    for index, front in enumerate(pattern.fronts):
        width, size = front.width, front.width + len(front.border)
        storage = np.zeros(size * size)
        storage[front.places] = values[front.entries]
        for child in front.children:
            places = _square(child.at, size) if child.places is None else child.places
            np.add.at(storage, places, updates.pop(child.index).ravel("F"))
        dense = storage.reshape((size, size), order="F")
        top, failed = lapack.dpotrf(dense[:width, :width], lower=1, clean=1)
        if failed:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")
        if inverted:
            top = lapack.dtrtri(top, lower=1, overwrite_c=1)[0]
        below = np.empty((0, width))
        if size > width:
            below = (blas.dtrmm if inverted else blas.dtrsm)(
                1.0, top, dense[width:, :width], side=1, lower=1, trans_a=1
            )
            updates[index] = blas.dsyrk(-1.0, below, 1.0, dense[width:, width:], lower=1)
        yield front, top, below


def logdet_and_forward(pattern: Pattern, values: Floats, right: Floats) -> tuple[float, Floats]:
    """What ``Cholesky`` and its ``forward`` give, in one pass that neither inverts nor keeps the factor."""
    pivots, work = np.empty(pattern.size), right.take(pattern.order, axis=0)
    for front, top, below in _eliminate(pattern, values, inverted=False):
        pivots[front.pivots] = top.diagonal()
        work[front.pivots] = solved = blas.dtrsm(1.0, top, work[front.pivots].T, side=1, lower=1, trans_a=1).T
        work[front.border] = work.take(front.border, axis=0) - below @ solved
    return 2 * float(np.log(pivots).sum()), work


class Cholesky:
    """L with L Lᵀ = the reordered matrix. Raises LinAlgError unless that is positive definite.

    With ``keep=False`` only the log-determinant is found. Pivot blocks are stored inverted, so that
    every solve is a chain of matrix products, which run outside Python's global lock.
    """

    def __init__(self, pattern: Pattern, values: Floats, keep: bool = True) -> None:
        self.pattern = pattern
        self.blocks: list[tuple[Floats, Floats]] = []  # the inverse of L's pivot block, and L's block below it
        pivots = np.empty(pattern.size)
        for front, top, below in _eliminate(pattern, values, inverted=keep):
            pivots[front.pivots] = top.diagonal()
            if keep:
                self.blocks.append((top, below))
        self.logdet = (-2 if keep else 2) * float(np.log(pivots).sum())

    def forward(self, right: Floats) -> Floats:
        """L⁻¹ applied to the columns of ``right``; the rows come back in elimination order."""
        work = right.take(self.pattern.order, axis=0)
        for front, (top, below) in zip(self.pattern.fronts, self.blocks, strict=True):
            work[front.pivots] = solved = top @ work[front.pivots]
            work[front.border] = work.take(front.border, axis=0) - below @ solved
        return work

    def backward(self, work: Floats) -> Floats:
        """L⁻ᵀ applied to rows in elimination order, which are overwritten."""
        for front, (top, below) in zip(self.pattern.fronts[::-1], self.blocks[::-1], strict=True):
            work[front.pivots] = top.T @ (work[front.pivots] - below.T @ work.take(front.border, axis=0))
        return work.take(self.pattern.position, axis=0)

    def solve(self, right: Floats) -> Floats:
        return self.backward(self.forward(right))

    def inverse_diagonal(self) -> Floats:
        """The diagonal of the inverse, by Takahashi's recursion from the last front to the first."""
        diagonal = np.empty(self.pattern.size)
        known: dict[int, Floats] = {}
        for index in reversed(range(len(self.blocks))):
            front, (top, below) = self.pattern.fronts[index], self.blocks[index]
            outer = known.pop(index, np.empty((0, 0)))
            spread = blas.dtrmm(-1.0, top, below, side=1, lower=1) if len(below) else below
            side = outer @ spread
            if not front.children:
                diagonal[front.pivots] = np.einsum("ij,ij->j", top, top) + np.einsum("ij,ij->j", spread, side)
                continue
            width = front.width
            inverse = np.empty((width + len(outer),) * 2)
            inverse[:width, :width] = top.T @ top + spread.T @ side
            inverse[width:, :width], inverse[:width, width:], inverse[width:, width:] = side, side.T, outer
            diagonal[front.pivots] = inverse.diagonal()[:width]
            for child in front.children:
                if child.places is None:
                    known[child.index] = inverse.take(child.at, axis=0).take(child.at, axis=1)
                else:
                    known[child.index] = inverse.take(child.places).reshape(len(child.at), -1)
        return diagonal[self.pattern.position]
