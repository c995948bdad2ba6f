"""Forward substitution for a triangular system with two entries in each row."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from ..util.arrays import Floats, Ints


def substitute(columns: Ints, weights: Floats, values: Floats) -> Floats:
    """Add to each of `values` in turn its two `columns`' values, times the weights. It overwrites.

    A column that is not before its row adds the value as it was given.
    """
    solve = _in_place if _in_place_works() else _by_solver
    return solve(columns, weights, np.arange(0, len(columns) + 1, 2, dtype=columns.dtype), values)


def _in_place(columns: Ints, weights: Floats, bounds: Ints, values: Floats) -> Floats:
    """SciPy's product y += Ax goes row by row, so with y as x it substitutes.

    That is many times as fast as its triangular solver, but is no public part of SciPy.
    """
    from scipy.sparse._sparsetools import csr_matvec

    csr_matvec(len(values), len(values), bounds, columns, weights, values, values)
    return values


def _by_solver(columns: Ints, weights: Floats, bounds: Ints, values: Floats) -> Floats:
    matrix = sparse.csr_matrix((weights, columns, bounds), (len(values),) * 2)
    lower = sparse.eye(len(values), dtype=weights.dtype) - sparse.tril(matrix, -1)
    return spsolve_triangular(lower.tocsc(), values + sparse.triu(matrix) @ values)


@cache
def _in_place_works() -> bool:
    columns, bounds = np.array([0, 0, 0, 0, 0, 1], np.intp), np.array([0, 2, 4, 6], np.intp)
    weights, values = np.array([0, 0, 1, 1, 1, 1], np.float32), np.ones(3, np.float32)
    try:
        return _in_place(columns, weights, bounds, values).tolist() == [1, 3, 5]
    except (ImportError, TypeError, ValueError):
        return False
