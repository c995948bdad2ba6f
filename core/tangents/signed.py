"""The inside of a curve with gaps."""

import numpy as np

from ..geometry.intrinsic import next_halfedges
from ..geometry.mesh import Mesh
from ..queries import signs
from ..util.arrays import Floats, Ints, mask_of
from ..util.grouping import connected_labels
from ..util.progress import Steps, within
from .gaps import Gaps
from .sheets import Sheets
from .vector_heat import VectorHeat

_LEAST = 1e-100  # only the curve itself is at 0


def levels(sheets: Sheets, heat: VectorHeat, pairs: Ints) -> Steps[tuple[Floats, Ints]]:
    """A value at each vertex: 0 on these edges, below 0 inside, and changing sign in the gaps.

    Also the corners of the faces that are inside, though all three are on the edges.

    The roughly closed curve says which side is inside. Signed heat then carries the pieces on
    across the gaps, so that a missing corner or arc is not cut short.
    """
    yield "Finding gaps", 0.0
    surface, mesh = sheets.surface, sheets.mesh
    found, ends = surface.edges.find(pairs), np.column_stack(surface.edge_ends)
    gaps = Gaps(sheets, np.unique(found[found >= 0]))
    on_curve, fans = mask_of(pairs, surface.count), sheets.fans
    near = mask_of(np.append(ends[gaps.closed], pairs), surface.count)
    halfedges = np.flatnonzero(near[mesh.tails] & near[mesh.tips])
    edges = surface.edges.find(np.column_stack([mesh.tails[halfedges], mesh.tips[halfedges]]))
    is_closing = np.isin(edges, gaps.closed)
    loop = fans.of_corner[np.column_stack([halfedges, next_halfedges(halfedges)])[is_closing]]
    manifold = Mesh(sheets.points[fans.vertices], fans.of_corner.reshape(-1, 3), ends[:0])
    inside = signs.sides(manifold, loop, np.zeros(len(sheets.faces), dtype=bool))[1]

    rim = halfedges[is_closing & np.isin(edges, gaps.curve) & inside[halfedges // 3]]
    if not len(rim):
        raise ValueError("The edges do not form a closed loop that splits the surface in two")
    potential = yield from within(heat.potential(rim), 0.1, 1)
    roughly = mask_of(sheets.faces[inside], surface.count)
    is_cut = mask_of(sheets.of_face[inside], 2 * len(inside))[sheets.of_face]
    in_doubt = gaps.in_doubt() | ~mask_of(sheets.faces[is_cut], surface.count)
    is_inside = np.where(in_doubt, potential < 0, roughly)

    # Far from the curve the potential may change its sign again, which means nothing.
    joined = ends[(is_inside[ends[:, 0]] == is_inside[ends[:, 1]]) & ~on_curve[ends].any(axis=1)]
    regions = connected_labels(joined[:, 0], joined[:, 1], surface.count)
    beside = mask_of(regions[ends[on_curve[ends].any(axis=1)]], surface.count)[regions]
    is_inside = np.where(beside, is_inside, roughly)
    values = np.maximum(np.abs(potential), _LEAST) * np.where(is_inside, -1, 1) * ~on_curve
    return values, sheets.faces[inside & on_curve[sheets.faces].all(axis=1)]
