"""The dense step of a factorisation.

Blender's NumPy may have no BLAS or LAPACK, and then multiplies ten times slower. SciPy always has
both, but takes one matrix at a time, which pays for all but the smallest.
"""

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from ..util.arrays import Floats

_LEAST_WORK = 20_000  # products in the elimination of one node
# OpenBLAS shares more products than this among its threads. On a busy machine each such call waits
# for milliseconds, so only large ones are worth it.
_UNSHARED, _FEWEST_ROWS = 1 << 18, 4
_UNBLOCKED = 200  # rows, up to which an inverse is not shared either


def eliminated(rows: Floats) -> tuple[Floats, Floats]:
    """From a stack of rows [A B], with A Hermitian: the blocks [A⁻¹; −BᴴA⁻¹], and −BᴴA⁻¹B."""
    nodes, own, size = rows.shape
    blocks = np.empty((nodes, size, own), rows.dtype)
    inverses, couplings, links = blocks[:, :own], blocks[:, own:], rows[:, :, own:].copy()
    back = np.negative(links.conj().transpose(0, 2, 1), order="C")
    if own * size * size < _LEAST_WORK:
        inverses[:] = np.linalg.inv(rows[:, :, :own])
        return blocks, np.matmul(back, inverses, out=couplings) @ links
    # To Fortran each matrix is its transpose. The routines work in place.
    getrf, getri = get_lapack_funcs(("getrf", "getri"), (rows,))
    inverses[:] = rows[:, :, :own]
    for inverse in inverses.transpose(0, 2, 1):
        _, order, singular = getrf(inverse, True)
        if singular:
            raise np.linalg.LinAlgError("Singular matrix")
        getri(inverse, order, own if own < _UNBLOCKED else 64 * own, True)
    changes = np.empty((nodes, size - own, size - own), rows.dtype)
    if size > own:
        _multiply(back, inverses, couplings)
        _multiply(couplings, links, changes)
    return blocks, changes


def _multiply(lefts: Floats, rights: Floats, products: Floats) -> None:
    """np.matmul, for stacks of contiguous matrices."""
    gemm, height = get_blas_funcs("gemm", (lefts,)), lefts.shape[1]
    step = _UNSHARED // (rights[0].size * (4 if lefts.dtype.kind == "c" else 1))
    step = step if step >= _FEWEST_ROWS else height
    for left, right, product in zip(lefts, rights, products, strict=True):
        for start in range(0, height, step):
            rows = slice(start, start + step)
            gemm(1, right.T, left[rows].T, 0, product[rows].T, 0, 0, True)
