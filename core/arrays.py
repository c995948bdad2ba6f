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


def gather(values: np.ndarray, indices: Ints) -> np.ndarray:
    """values[indices], without the 64-bit copy that NumPy makes of 32-bit indices."""
    taken = np.empty(indices.shape, dtype=values.dtype)
    for block in blocks(len(indices)):
        taken[block] = values.take(indices[block])
    return taken


def norms(vectors: Floats) -> Floats:
    """Length of each row."""
    return np.sqrt(dots(vectors, vectors))


def dots(first: Floats, second: Floats) -> Floats:
    """Dot product of matching rows."""
    return np.einsum("...i,...i->...", first, second)


def unit_of(points: Floats) -> float:
    """A length to divide by, so that no square overflows. A power of two loses no digits."""
    return float(np.ldexp(1.0, np.frexp(np.abs(points).max())[1] - 1))


def pair_keys(first: Ints, second: Ints, count: int) -> Ints:
    """One integer for each unordered pair of indices below `count`."""
    return np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second)


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """The ranges `start : start + size`, end to end."""
    ends = sizes.cumsum()
    offsets = (starts - ends + sizes).repeat(sizes)
    return offsets + np.arange(len(offsets))


def mask_of(indices: Ints, count: int) -> Bools:
    """A mask of length `count` that is set at `indices`."""
    mask = np.zeros(count, dtype=bool)
    mask[indices] = True
    return mask


def sorted_unique(values: Ints) -> Ints:
    """np.unique for integers that are not negative. NumPy's own hashes, which is slower."""
    values = np.sort(values)
    return values[np.diff(values, prepend=-1) != 0]
