"""Straight-line searches on a mesh: what lies near some positions, and the nearest surface point.

No tree is built over the mesh, so a search on a huge one costs a few passes over its arrays.
"""

from functools import reduce

import numpy as np
from scipy.spatial import KDTree

from ..util.arrays import Floats, Ints, dots, norms
from ..util.grouping import least_per_group
from .mesh import Mesh

_FEW = 8
_PAIRS_AT_ONCE = 500_000


def elements_near(points: Floats, elements: Ints, positions: Floats, radius: float) -> Ints:
    """Every element that comes within `radius` of a position, and a few more."""
    candidates = _meeting_box(
        points, elements, positions.min(axis=0) - radius, positions.max(axis=0) + radius
    )
    centres, sizes = _bounding_balls(points, elements[candidates])
    gaps = KDTree(positions).query(
        centres, distance_upper_bound=2 * (radius + sizes.max(initial=0))
    )[0]
    return candidates[gaps <= radius + sizes]


def nearest_on_surface(mesh: Mesh, positions: Floats) -> tuple[Ints, Floats]:
    """The element nearest to each position, and barycentric coordinates in it."""
    used = mesh.points if mesh.used.all() else mesh.points[mesh.used]
    bounds = nearest_vertices(used, positions)[0] * (1 + 1e-9) + 1e-14 * np.abs(positions).max()
    candidates = _meeting_box(
        mesh.points,
        mesh.elements,
        (positions - bounds[:, None]).min(axis=0),
        (positions + bounds[:, None]).max(axis=0),
    )
    centres, sizes = _bounding_balls(mesh.points, mesh.elements[candidates])
    # Elements are searched in classes of like size, so that one huge face does not widen all.
    classes = np.frexp(sizes)[1] // 2
    found = []
    for members in (np.flatnonzero(classes == c) for c in np.unique(classes)):
        radii = bounds + sizes[members].max() * (1 + 1e-9)
        hits = KDTree(centres[members]).query_ball_point(positions, radii)
        which = np.arange(len(positions)).repeat(list(map(len, hits)))
        found.append([which, candidates[members[np.concatenate(hits).astype(np.intp)]]])
    which, elements = np.concatenate(found, axis=1)
    gaps = np.empty(len(which))
    for start in range(0, len(which), _PAIRS_AT_ONCE):
        batch = slice(start, start + _PAIRS_AT_ONCE)
        gaps[batch] = _nearest_in(
            mesh.points[mesh.elements[elements[batch]]], positions[which[batch]]
        )[1]
    elements = elements[least_per_group(which, gaps)]
    return elements, _nearest_in(mesh.points[mesh.elements[elements]], positions)[0]


def nearest_barycentric(mesh: Mesh, positions: Floats) -> tuple[Ints, Floats]:
    """The nearest place to each position, as three vertices and their weights."""
    if not len(mesh.elements):
        nearest = nearest_vertices(mesh.points, positions)[1]
        return nearest[:, None].repeat(3, axis=1), np.tile([1.0, 0, 0], (len(positions), 1))
    elements, weights = nearest_on_surface(mesh, positions)
    return mesh.elements[elements], weights


def nearest_vertices(points: Floats, positions: Floats) -> tuple[Floats, Ints]:
    """For each position, the distance to the nearest of `points` and its index."""
    if len(positions) > _FEW:
        return KDTree(points, balanced_tree=False, compact_nodes=False).query(positions)
    nearest = np.array([norms(points - position).argmin() for position in positions])
    return norms(points[nearest] - positions), nearest


def _meeting_box(points: Floats, elements: Ints, low: Floats, high: Floats) -> Ints:
    """The elements whose corners are not all beyond one side of a box."""
    beyond = np.zeros(len(points), dtype=np.uint8)
    for axis, values in enumerate(points.T):
        beyond |= (values < low[axis]).view(np.uint8) << axis
        beyond |= (values > high[axis]).view(np.uint8) << (axis + 3)
    return np.flatnonzero(reduce(np.bitwise_and, beyond.take(elements).T) == 0)


def _bounding_balls(points: Floats, elements: Ints) -> tuple[Floats, Floats]:
    corners = points.take(elements.T, axis=0)
    centres = corners.mean(axis=0)
    return centres, norms(corners - centres).max(axis=0)


def _nearest_in(triangles: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """Barycentric coordinates of each triangle's point nearest a position, and the distance."""
    corners = triangles - positions[:, None]
    after = np.roll(corners, -1, axis=1)
    sides = after - corners
    along = np.clip(-dots(corners, sides) / np.maximum(dots(sides, sides), 1e-300), 0, 1)[..., None]
    on_sides = (1 - along) * np.eye(3) + along * np.roll(np.eye(3), 1, axis=1)

    normals = np.cross(sides[:, 0], sides[:, 1])
    areas = np.maximum(np.roll(dots(np.cross(corners, after), normals[:, None]), -1, axis=1), 0)
    total = areas.sum(axis=1, keepdims=True)
    inside = np.divide(areas, total, out=on_sides[:, 0].copy(), where=total > 0)

    options = np.concatenate([on_sides, inside[:, None]], axis=1)
    gaps = norms(options @ corners)
    return options[np.arange(len(positions)), gaps.argmin(axis=1)], gaps.min(axis=1)
