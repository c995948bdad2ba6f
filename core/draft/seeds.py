"""Where a draft starts."""

from dataclasses import replace

import numpy as np

from ..geometry.intrinsic import at_next
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_barycentric
from ..geometry.sources import Sources
from ..util.arrays import Floats, Ints, dots, have_side_in, interpolate, mask_of, norms
from ..util.grouping import Groups, connected_labels

_DEAREST = 100  # times the least cost. A centre farther back would use up the digits of 32 bits


def seeds(mesh: Mesh, sources: Sources) -> tuple[Ints, Floats, Floats]:
    """Vertices at and beside the sources, their distances, and those at their fronts' centres."""
    at_vertices, at_edges, at_points = sources.offsets_by_kind()
    parts = [(sources.vertices, mesh.points[sources.vertices], at_vertices, at_vertices)]
    if len(edges := sources.edges):
        rows, vertices = _around(mesh, edges)
        start, end = mesh.points[edges[rows].T]
        side, offset = end - start, mesh.points[vertices] - start
        along = np.clip(dots(offset, side) / np.maximum(dots(side, side), 1e-300), 0, 1)
        gaps = _costed(mesh, norms(offset - along[:, None] * side), vertices, edges[rows])
        feet = start + along[:, None] * side
        parts.append((vertices, feet, at_edges[rows], at_edges[rows] + gaps))
    if len(sources.points):
        corners, spots, rows, vertices = _round_points(mesh, sources)
        gaps = _costed(mesh, norms(mesh.points[vertices] - spots[rows]), vertices, corners[rows])
        parts.append((vertices, spots[rows], at_points[rows], at_points[rows] + gaps))
    vertices, feet, starts, distance = map(np.concatenate, zip(*parts, strict=True))
    if len(sources) == 1 and not len(edges):
        return vertices, distance, starts
    # Sources that lie side by side send out one front. It is straight beside them, and round once
    # it is farther off than they are wide.
    widths = _widths(mesh, vertices, feet)
    if mesh.cost is not None:
        widths *= np.minimum(mesh.cost[vertices], _DEAREST * mesh.cost.min())
    return vertices, distance, starts - widths


def _widths(mesh: Mesh, vertices: Ints, feet: Floats) -> Floats:
    """For each vertex, the size of the box round the feet of all that hang together with it."""
    is_seed = mask_of(vertices, len(mesh.points))
    tails = mesh.faces[have_side_in(is_seed, mesh.faces)].ravel()
    tips = at_next(tails)
    is_link = is_seed[tails] & is_seed[tips]
    labels = connected_labels(tails[is_link], tips[is_link], len(is_seed))[vertices]
    distinct, labels = np.unique(labels, return_inverse=True)
    groups = Groups.of(labels, len(distinct))
    feet, starts = feet[groups.order], groups.starts
    return norms(np.maximum.reduceat(feet, starts) - np.minimum.reduceat(feet, starts))[labels]


def _round_points(mesh: Mesh, sources: Sources) -> tuple[Ints, Floats, Ints, Ints]:
    """The corners of each point's face and its spot there; and _around() that face's sides."""
    corners, spots = sources.corners, sources.points
    if corners is None:
        corners, weights = nearest_barycentric(mesh, spots)
        spots = interpolate(mesh.points, corners, weights)
    rows, vertices = _around(mesh, np.column_stack([corners.ravel(), at_next(corners)]))
    has_side = mask_of(rows[2 * corners.size :], corners.size)
    if sources.corners is not None and not has_side.all():  # a face was divided, or taken out
        return _round_points(mesh, replace(sources, corners=None))
    return corners, spots, rows // 3, vertices


def _around(mesh: Mesh, edges: Ints) -> tuple[Ints, Ints]:
    """The ends of each edge and the apexes of its faces, which flips may have parted from it.

    Returns the row of the edge, and the vertex.
    """
    rows, apexes = mesh.apexes(edges)
    return np.append(np.arange(len(edges)).repeat(2), rows), np.append(edges, apexes)


def _costed(mesh: Mesh, gaps: Floats, vertices: Ints, corners: Ints) -> Floats:
    if mesh.cost is None:
        return gaps
    return gaps * (mesh.cost[vertices] / 2 + mesh.cost[corners].mean(axis=1) / 2)
