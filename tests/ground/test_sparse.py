import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from sae_core.ground.optimise import maximise
from sae_core.ground.sparse.cholesky import Cholesky, Pattern, logdet_and_forward
from sae_core.ground.sparse.dissection import dissect
from sae_core.ground.sparse.minimum_degree import minimum_degree


@given(st.integers(1, 500), st.sampled_from([0, 0.5, 1.5, 3, 40]), st.integers(0, 1000))
def test_factor_equals_dense_algebra_on_any_graph(size, degree, seed):
    random = np.random.default_rng(seed)
    links = sparse.random_array((size, size), density=min(degree / size, 1), rng=random)
    matrix = sparse.csr_array(links + links.T + sparse.diags_array((links + links.T).sum(axis=1) + 0.1))
    pattern, dense, right = Pattern(matrix), matrix.toarray(), random.normal(size=(size, 3))
    factor = Cholesky(pattern, pattern.values(matrix))
    assert factor.logdet == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-8)
    np.testing.assert_allclose(factor.solve(right), np.linalg.solve(dense, right), atol=1e-9)
    np.testing.assert_allclose(factor.inverse_diagonal(), np.linalg.inv(dense).diagonal(), rtol=1e-9)
    logdet, half = logdet_and_forward(pattern, pattern.values(matrix), right)
    assert logdet == pytest.approx(factor.logdet, abs=1e-8)
    np.testing.assert_allclose(half.T @ half, right.T @ np.linalg.solve(dense, right), atol=1e-8)


def test_an_indefinite_matrix_is_refused():
    matrix = sparse.csr_array([[1.0, 2.0], [2.0, 1.0]])
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(Pattern(matrix), matrix.data)


def test_newton_finds_each_problems_own_top_inside_the_box():
    tops = np.array([[0.3, -1.0], [5.0, 0.5], [-0.7, -9.0]])
    found = maximise(
        lambda at, which: -np.cosh(at - tops[which]).sum(axis=1), np.zeros((3, 2)), np.full(2, -2), np.full(2, 2)
    )
    assert found.converged.all()
    np.testing.assert_allclose(found.points, tops.clip(-2, 2), atol=1e-6)


@pytest.mark.parametrize("shape", ["path", "hub", "islands"])
def test_thin_graphs_get_blocks_that_are_neither_huge_nor_tiny(shape):
    size, others = 3000, np.arange(1, 3000)
    ends = {"path": others - 1, "hub": 0 * others, "islands": others}[shape]
    links = sparse.csr_array((np.ones(size - 1), (ends, others)), shape=(size, size))
    widths = [front.width for front in Pattern(links + links.T + sparse.eye_array(size)).fronts]
    assert max(widths) < 200
    assert len(widths) < size / 15


@pytest.mark.parametrize("order", [dissect, minimum_degree])
def test_a_peninsula_does_not_turn_the_map_into_one_dense_block(order):
    side, tail = 60, 12
    line = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(side, side))
    graph = sparse.block_diag([sparse.kron(line, line), line.tocsr()[:tail, :tail]], format="lil")
    graph[0, side * side] = graph[side * side, 0] = 1
    assert max(map(len, order(sparse.csr_array(graph @ graph)).blocks)) < 4 * side
