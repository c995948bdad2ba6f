"""Triangles over a point cloud: the union of every point's own Delaunay fan."""

import numpy as np

from ..util import memory
from ..util.arrays import Floats, Ints, mask_of, unit_of
from .mesh import Mesh
from .neighbourhoods import Neighbourhoods

_WIRES = 4


def distinct(points: Floats) -> tuple[Ints, Ints]:
    """The first point in each place, and for every point the position among those of its own."""
    cells = np.rint((points - points[0]) / (1e-9 * np.ptp(points, axis=0).max() or 1)) + 0.0
    rows = np.ascontiguousarray(cells).view(f"V{cells.shape[1] * cells.itemsize}").ravel()
    _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse]


def cloud_mesh(points: Floats) -> tuple[Mesh, Ints]:
    """The mesh, and for each point the vertex that stands for it and its duplicates.

    Fans that disagree overlap, so the result need not be manifold (Sharp and Crane 2020).
    """
    memory.require_for(len(points), "points")
    kept, place = distinct(points)
    faces, wires = np.empty((0, 3), dtype=np.intp), np.empty((0, 2), dtype=np.intp)
    if len(kept) > 1:
        near = Neighbourhoods.of(points[kept] / unit_of(points))
        rows, one, other = near.delaunay_fans()
        faces = np.sort(
            np.column_stack([rows, near.indices[rows, one], near.indices[rows, other]]), axis=1
        )
        faces = faces[np.lexsort(faces.T)]
        faces = faces[np.diff(faces, axis=0, prepend=-1).any(axis=1)]
        # Points along a line have no triangles.
        alone, column = np.nonzero(~mask_of(faces, len(kept))[:, None] & near.usable[:, :_WIRES])
        wires = np.column_stack([alone, near.indices[alone, column]])
    return Mesh(points, kept[faces], kept[wires]), kept[place]
