"""Finds boundary vertices that lie on the boundary edges of other faces."""

import numpy as np
from scipy.spatial import KDTree

from ..util.arrays import Floats, Ints, dots, norms, packed, sorted_unique
from .intrinsic import next_halfedges, prev_halfedges
from .mesh import Mesh

_TOLERANCE = 1e-5  # of the mesh's size: the six digits that exporters write
_SHARE_OF_HEIGHT = 0.25  # but less than this of the face, so that splitting it folds nothing
_AT_ONCE = 6  # a stretch of an edge with more vertices round it is halved
_HALVINGS = 20


def t_junctions(mesh: Mesh, boundary: Ints, vertices: Ints) -> tuple[Ints, Ints, Floats]:
    """Which of the half-edges `boundary` hold which of `vertices`, and how far along."""
    tails, positions = mesh.faces.ravel(), mesh.points[vertices]
    start, end, apex = (
        mesh.points[tails[h]]
        for h in (boundary, next_halfedges(boundary), prev_halfedges(boundary))
    )
    sides = end - start
    lengths = np.maximum(norms(sides), 1e-300)
    heights = norms(np.cross(sides / lengths[:, None], apex - start))
    allowed = np.minimum(
        _TOLERANCE * norms(np.ptp(mesh.points, axis=0)), _SHARE_OF_HEIGHT * heights
    )

    tree, keys = KDTree(positions, balanced_tree=False), []
    edges, middles = np.arange(len(boundary)), np.full(len(boundary), 0.5)
    for level in range(1, _HALVINGS + 1):
        reach = lengths[edges] / 2**level
        gaps, near = tree.query(start[edges] + middles[:, None] * sides[edges], _AT_ONCE)
        inside = gaps <= (reach + allowed[edges])[:, None]
        keys.append(packed(edges[:, None], near, len(positions))[inside])
        crowded = inside[:, -1] & (reach > allowed[edges])
        if not crowded.any():
            break
        edges = edges[crowded].repeat(2)
        middles = (middles[crowded, None] + np.array([-0.5, 0.5]) / 2**level).ravel()

    edges, near = np.divmod(sorted_unique(np.concatenate(keys)), len(positions))
    offsets, directions = positions[near] - start[edges], sides[edges] / lengths[edges, None]
    along, margin = dots(offsets, directions), allowed[edges]
    on_edge = norms(offsets - along[:, None] * directions) < margin
    on_edge &= (along > margin) & (along < lengths[edges] - margin)
    return boundary[edges[on_edge]], vertices[near[on_edge]], (along / lengths[edges])[on_edge]
