import numpy as np
import pytest
import shapes
from scipy import sparse

from heat_geodesics.core.heat.domain import graph_laplacian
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
