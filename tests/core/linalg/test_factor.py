import numpy as np
import pytest
import shapes
from scipy import sparse

from heat_geodesics.core.heat.domain import graph_laplacian
from heat_geodesics.core.linalg.dense import eliminated
from heat_geodesics.core.linalg.factor import Elimination


@pytest.mark.parametrize("filled", [2, 900])
def test_a_hermitian_system_is_solved(filled):
    points, faces = shapes.sphere(900)
    rng, edges = np.random.default_rng(0), shapes.edges_of(faces)[0]
    matrix = graph_laplacian(*edges.T, rng.uniform(1, 2, len(edges)), 900)
    plan, turns = Elimination(matrix, points), rng.normal(size=(900, 900))
    entries = matrix.tocoo()
    matrix.data = matrix.data * np.exp(1j * (turns - turns.T)[entries.row, entries.col])
    right = np.zeros((900, 1), dtype=complex)
    right[:filled, 0] = np.exp(1j * rng.normal(size=filled))
    found = plan.factor(matrix.data, np.ones(900), np.zeros(900, dtype=bool)).solve(right)
    assert (matrix + sparse.identity(900)) @ found == pytest.approx(right, abs=1e-12)


@pytest.mark.parametrize("filled", [1, 5, None])
@pytest.mark.parametrize("count", [4, 30, 20_000])
def test_pinned_vertices_solve_to_nothing_and_the_rest_to_the_system(count, filled):
    points, faces = shapes.together(shapes.sphere(count), shapes.plane(3))
    rng, edges = np.random.default_rng(count), shapes.edges_of(faces)[0]
    matrix = graph_laplacian(*edges.T, rng.uniform(1, 2, len(edges)), len(points))
    pinned, right = rng.random(len(points)) < 0.02, np.zeros((len(points), 2))
    pinned[[0, -1]] = True
    rows = rng.permutation(len(points))[:filled]
    right[rows, rows % 2] = rng.normal(size=len(rows))
    found = Elimination(matrix, points).factor(matrix.data, 0.0 * pinned, pinned).solve(right)
    assert not found[pinned].any()
    assert np.abs(matrix @ found - right)[~pinned].max() < 1e-10


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("own", "rim"), [(3, 5), (40, 0), (60, 201), (230, 310)])
def test_dense_elimination_at_every_size(own, rim, dtype):
    rng = np.random.default_rng(own)
    rows = rng.normal(size=(2, own, own + rim)).astype(dtype)
    if dtype is complex:
        rows += 1j * rng.normal(size=rows.shape)
    pivots, links = rows[:, :, :own], rows[:, :, own:]
    pivots[:] = pivots @ pivots.conj().transpose(0, 2, 1) + own * np.eye(own)
    blocks, changes = eliminated(rows)
    back = -links.conj().transpose(0, 2, 1)
    assert np.allclose(blocks[:, :own] @ pivots, np.eye(own))
    assert np.allclose(blocks[:, own:] @ pivots, back)
    assert np.allclose(changes, back @ np.linalg.solve(pivots, links))
