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
_SMALL = 16  # rows: many smaller matrices are inverted sooner together than one by one
# Rows. LAPACK shares an inverse of the first or more, which only pays from the second on.
_SHARED_INVERSE, _WORTH_SHARING = 64, 500


def eliminated(rows: Floats) -> tuple[Floats, Floats]:
    """From a stack of rows [A B], with A Hermitian: the blocks [A⁻¹; −BᴴA⁻¹], and −BᴴA⁻¹B."""
    nodes, own, size = rows.shape
    blocks = np.empty((nodes, size, own), rows.dtype)
    inverses, couplings, links = blocks[:, :own], blocks[:, own:], rows[:, :, own:].copy()
    back = np.negative(links.conj().transpose(0, 2, 1), order="C")
    _invert(rows[:, :, :own], inverses)
    if own * size * size < _LEAST_WORK:
        return blocks, np.matmul(back, inverses, out=couplings) @ links
    changes = np.empty((nodes, size - own, size - own), rows.dtype)
    if size > own:
        _multiply(back, inverses, couplings)
        _multiply(couplings, links, changes)
    return blocks, changes


def _invert(matrices: Floats, inverses: Floats) -> None:
    size, half = matrices.shape[1], matrices.shape[1] // 2
    if size < min(_SMALL, len(matrices)):
        inverses[:] = _gauss_jordan(matrices)
        return
    if _SHARED_INVERSE <= size < _WORTH_SHARING:
        # In halves, by the Schur complement.
        blocks, changes = eliminated(matrices[:, :half])
        couplings, last = blocks[:, half:], np.empty_like(changes)
        _invert(matrices[:, half:, half:] + changes, last)
        below, first = np.empty_like(couplings), np.empty_like(blocks[:, :half])
        _multiply(last, couplings, below)
        _multiply(couplings.conj().transpose(0, 2, 1).copy(), below, first)
        inverses[:, :half, :half], inverses[:, half:, half:] = first + blocks[:, :half], last
        inverses[:, half:, :half], inverses[:, :half, half:] = below, below.conj().swapaxes(1, 2)
        return
    # To Fortran each matrix is its transpose. The routines work in place.
    getrf, getri = get_lapack_funcs(("getrf", "getri"), (matrices,))
    inverses[:] = matrices
    for inverse in inverses.transpose(0, 2, 1):
        _, order, singular = getrf(inverse, True)
        if singular:
            raise np.linalg.LinAlgError("Singular matrix")
        getri(inverse, order, size if size < _SHARED_INVERSE else 64 * size, True)


def _gauss_jordan(matrices: Floats) -> Floats:
    """All at once. np.linalg.inv wakes threads for each one, in the OpenBLAS of NumPy 1."""
    work = matrices.transpose(1, 2, 0).copy()
    for k in range(len(work)):
        if not work[k, k].all():
            raise np.linalg.LinAlgError("Singular matrix")
        column = work[:, k].copy()
        work[:, k], work[k, k] = 0, 1
        work[k] /= column[k]
        column[k] = 0
        work -= column[:, None] * work[k]
    return work.transpose(2, 0, 1)


def _multiply(lefts: Floats, rights: Floats, products: Floats) -> None:
    """np.matmul, for stacks of contiguous matrices."""
    gemm, height = get_blas_funcs("gemm", (lefts,)), lefts.shape[1]
    step = _UNSHARED // (rights[0].size * (4 if lefts.dtype.kind == "c" else 1))
    step = step if step >= _FEWEST_ROWS else height
    for left, right, product in zip(lefts, rights, products, strict=True):
        for start in range(0, height, step):
            rows = slice(start, start + step)
            gemm(1, right.T, left[rows].T, 0, product[rows].T, 0, 0, True)
