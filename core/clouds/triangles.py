"""Triangles over a point cloud: the union of every point's own Delaunay fan."""

import numpy as np

from ..util.arrays import Floats, Ints, have_side_in, mask_of, norms, pair_keys, sorted_unique
from ..util.grouping import connected_labels, least_per_group
from .doubts import poor_sampling
from .neighbourhoods import Neighbourhoods
from .scales import LocalScales

_WIRES = 4
_WIDEST = 512  # neighbours
_CAP, _NESTED_CAPS = np.cos(np.radians(15)), 4  # a cap has an angle this near to 180°


def triangles_and_wires(scales: LocalScales) -> tuple[Ints, Ints, str]:
    """Fans that disagree overlap, so the result need not be manifold (Sharp and Crane 2020).

    Also a warning, if they may not be the surface that the points were taken from.
    """
    searched = np.where(scales.is_curve, 0, np.minimum(2 * scales.sizes, _WIDEST))
    near = Neighbourhoods.of(scales.tree, searched, scales.is_noisy)
    rows, one, other = near.delaunay_fans()
    faces = np.column_stack([rows, near.indices[rows, one], near.indices[rows, other]])
    faces.sort(axis=1)
    faces = faces[np.lexsort(faces.T)]
    faces = faces[np.diff(faces, axis=0, prepend=-1).any(axis=1)]
    faces = _without_outer_caps(scales.tree.data, faces)
    wires = _wires(near, faces)
    wires = np.concatenate([wires, _stray_wires(near, faces, wires)])
    return faces, wires, poor_sampling(scales.tree.data, near, faces, wires)


def _without_outer_caps(points: Floats, faces: Ints) -> Ints:
    """Along a straight boundary, flat triangles pile up on each other, and marching misreads them.

    One stays only if its long side is on a face that stays, so that no slit opens.
    """
    tips = np.roll(faces, -1, axis=1)
    sides = np.column_stack([norms(points[faces[:, i]] - points[tips[:, i]]) for i in range(3)])
    longest, shortest = sides.max(axis=1), sides.min(axis=1)
    middle = sides.sum(axis=1) - longest - shortest
    is_out = longest**2 > shortest**2 + middle**2 + 2 * _CAP * shortest * middle
    if not is_out.any():
        return faces
    near = np.flatnonzero(have_side_in(mask_of(faces[is_out], len(points)), faces))
    keys = pair_keys(faces[near], tips[near], len(points))
    edges = np.unique(keys.ravel(), return_inverse=True)[1].reshape(-1, 3)
    bases = edges[np.arange(len(near)), sides[near].argmax(axis=1)]
    for _ in range(_NESTED_CAPS):
        is_out[near] &= ~mask_of(edges[~is_out[near]], edges.size)[bases]
    return faces[~is_out]


def _wires(near: Neighbourhoods, faces: Ints) -> Ints:
    """Points along a line have no triangles, or too few to hold it together."""
    count = len(near.indices)
    alone, column = np.nonzero(~mask_of(faces, count)[:, None] & near.usable[:, :_WIRES])
    keys = [pair_keys(alone, near.indices[alone, column], count)]
    rows = np.flatnonzero(near.is_in_line)
    for way in (-1, 1):
        is_ahead = near.usable[rows] & (way * near.tangent_coordinates[rows].imag > 0)
        found = is_ahead.any(axis=1)
        ahead = near.indices[rows, is_ahead.argmax(axis=1)]
        keys.append(pair_keys(rows[found], ahead[found], count))
    wires = sorted_unique(np.concatenate(keys))
    if len(wires):
        wires = wires[~np.isin(wires, pair_keys(faces, np.roll(faces, 1, axis=1), count))]
    return np.column_stack(np.divmod(wires, count)).astype(np.intp)


def _stray_wires(near: Neighbourhoods, faces: Ints, wires: Ints) -> Ints:
    """One wire for each handful of points that lie beside the rest, off its plane."""
    count, width = near.indices.shape
    links = np.concatenate([faces[:, :2], faces[:, 1:], wires])
    parts = connected_labels(links[:, 0], links[:, 1], count)
    strays = np.flatnonzero(np.bincount(parts)[parts] <= width)
    rows, columns = np.nonzero(
        near.in_reach[strays] & (parts[near.indices[strays]] != parts[strays, None])
    )
    rows = strays[rows]
    best = least_per_group(parts[rows], near.distances[rows, columns]) if len(rows) else rows
    keys = sorted_unique(pair_keys(rows[best], near.indices[rows, columns][best], count))
    return np.column_stack(np.divmod(keys, count)).astype(np.intp)
