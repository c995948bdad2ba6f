"""Array types, and the few array idioms that several modules share."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_BLOCK = 3 << 13  # whole triangles


def blocks(count: int) -> Iterator[slice]:
    """Stretches of a long array, short enough that a formula's temporaries stay in the cache."""
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


def stretches(sizes: Ints, total: int) -> Iterator[slice]:
    """Stretches of a list of sizes that each add up to about `total`, or hold a single one."""
    ends, start = sizes.cumsum(dtype=np.int64), 0
    while start < len(sizes):
        stop = max(int(np.searchsorted(ends, ends[start] - sizes[start] + total)), start + 1)
        yield slice(start, stop)
        start = stop


def runs(values: Ints) -> tuple[Ints, Ints]:
    """The value of each run of equal ones, and its length."""
    is_first = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=is_first[1:])
    starts = np.flatnonzero(is_first)
    return values.take(starts), np.diff(starts, append=len(values))


def gather(values: np.ndarray, indices: Ints) -> np.ndarray:
    """values.take(indices, mode="wrap"), without NumPy's 64-bit copy of 32-bit indices.

    That mode is the quickest, also where all indices are in range.
    """
    if indices.dtype == np.intp or indices.size <= _BLOCK:
        return values.take(indices, mode="wrap")
    flat, taken = indices.ravel(), np.empty(indices.size, dtype=values.dtype)
    for block in blocks(len(flat)):
        values.take(flat[block], mode="wrap", out=taken[block])
    return taken.reshape(indices.shape)


def positive_part(values: Floats) -> Floats:
    """np.maximum(values, 0), in half the time."""
    return np.maximum(values, np.zeros(values.shape, values.dtype))


def norms(vectors: Floats) -> Floats:
    """Length of each row."""
    return np.sqrt(dots(vectors, vectors))


def dots(first: Floats, second: Floats) -> Floats:
    """Dot product of matching rows."""
    return np.einsum("...i,...i->...", first, second)


def normals_of(corners: Floats) -> Floats:
    """Of (m, 3, 3) triangles. Each is twice as long as its triangle's area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def interpolate(vectors: Floats, corners: Ints, weights: Floats) -> Floats:
    """The vertices' vectors at some barycentric coordinates."""
    return (weights[:, None] @ vectors[corners])[:, 0]


def unit_of(points: Floats) -> float:
    """A length to divide by, so that no square overflows. A power of two loses no digits."""
    return float(np.ldexp(1.0, np.frexp(np.abs(points).max())[1] - 1))


def packed(major: Ints, minor: Ints, count: int) -> Ints:
    """One integer that sorts by `major`, then by `minor`, which is below `count`.

    Every product of indices goes through here: NumPy 1 on Windows would keep it to 32 bits.
    """
    return major.astype(np.int64, copy=False) * count + minor


def pair_keys(first: Ints, second: Ints, count: int) -> Ints:
    """One integer for each unordered pair of indices below `count`."""
    return packed(np.minimum(first, second), np.maximum(first, second), count)


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """The ranges `start : start + size`, end to end."""
    ends = sizes.cumsum()
    offsets = (starts - ends + sizes).repeat(sizes)
    return offsets + np.arange(len(offsets))


def next_in_cycles(values: Ints, sizes: Ints) -> Ints:
    """For cycles of these sizes end to end, the value after each."""
    after, ends = np.roll(values, -1), sizes.cumsum()
    after[ends - 1] = values[ends - sizes]
    return after


def mask_of(indices: Ints, count: int) -> Bools:
    """A mask of length `count` that is set at `indices`."""
    mask = np.zeros(count, dtype=bool)
    mask[indices] = True
    return mask


def have_side_in(vertices: Bools, faces: Ints) -> Bools:
    """The faces with at least two corners among these vertices."""
    a, b, c = gather(vertices, faces).T
    return (a & b) | (b & c) | (c & a)


def sorted_unique(values: Ints) -> Ints:
    """np.unique for a flat list of integers. NumPy's own hashes, which is slower."""
    values = np.sort(values)
    is_new = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=is_new[1:])
    return values[is_new]


def sums_per_group(groups: Ints, values: Floats, count: int) -> Floats:
    """Sum of the values in each of `count` groups."""
    return np.bincount(groups, values, count).astype(float, copy=False)


def means_per_group(groups: Ints, values: Floats, count: int) -> Floats:
    """Mean value in each of `count` groups; 0 for an empty one."""
    sizes = np.bincount(groups, minlength=count)
    return sums_per_group(groups, values, count) / np.maximum(sizes, 1)
