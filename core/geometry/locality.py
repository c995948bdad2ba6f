"""Renumbers a mesh so that neighbours lie near each other in memory, which speeds up all else."""

import numpy as np

from ..util.arrays import Floats, Ints
from ..util.grouping import Groups
from .mesh import Mesh

_BITS = 10  # per axis
_PLACES = np.arange(_BITS, dtype=np.int64)
# Each cell's number, with two zeros after every bit.
_SPREAD = ((np.arange(1 << _BITS)[:, None] >> _PLACES) & 1) @ 8**_PLACES


def in_spatial_order(mesh: Mesh) -> tuple[Mesh, Ints]:
    """The same mesh along a Z-order curve, and each vertex's new number."""
    order = _z_order(mesh.points)
    numbers = np.empty(len(order), dtype=np.intp)
    numbers[order] = np.arange(len(order))
    by_corner = Groups.of(numbers.take(mesh.faces[:, 0]), len(order)).order
    faces = numbers.take(mesh.faces.take(by_corner, axis=0))
    cost = None if mesh.cost is None else mesh.cost.take(order)
    return Mesh(mesh.points.take(order, axis=0), faces, numbers.take(mesh.wires), cost), numbers


def _z_order(points: Floats) -> Ints:
    size = max(np.ptp(values) for values in points.T) or 1
    keys = np.arange(len(points), dtype=np.int64)
    for axis, values in enumerate(points.T):
        cells = ((values - values.min()) / size * (len(_SPREAD) - 1)).astype(np.intp)
        keys |= _SPREAD.take(cells) << (32 + axis)
    # With the index in the key's low bits, a plain sort does for the slower argsort.
    return np.sort(keys) & 0xFFFFFFFF
