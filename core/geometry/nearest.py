"""Straight-line searches on a mesh: what lies near some positions, and the nearest surface point.

For a few positions no tree is built over the whole mesh, so a search costs a few passes over it.
"""

from functools import reduce

import numpy as np
from scipy.spatial import KDTree

from ..util import memory
from ..util.arrays import Floats, Ints, blocks, gather, mask_of, norms, unit_of
from ..util.boxes import BoxTree
from ..util.grouping import least_per_run
from ..util.progress import Steps, finish
from .mesh import Mesh

_FEW = 8
_WITHOUT_TREE = 1000  # up to so many triangles, trying all is quicker than building a tree
_ROUNDING = 1e-14  # of the largest coordinate
_BYTES_PER_POSITION = 130  # with what callers make of the result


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


class ElementTree:
    """Finds the nearest of some (k, 3, 3) triangles, or of those that have a given label."""

    def __init__(self, triangles: Floats, labels: Ints | None = None) -> None:
        self.triangles = triangles
        a, b, c = triangles.transpose(1, 0, 2)
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        self.boxes = BoxTree(low, high, np.clip((a + b + c) / 3, low, high), labels)

    def nearest(
        self, positions: Floats, radii: Floats, labels: Ints | None = None
    ) -> tuple[Ints, Floats, Floats]:
        """The triangle, barycentric coordinates and the gap; -1 and inf if beyond the radius."""
        found, gaps = np.full(len(positions), -1, dtype=np.intp), np.full(len(positions), np.inf)
        weights, bounds = np.zeros((len(positions), 3)), radii.copy()
        rounding = _ROUNDING * np.abs(positions).max(initial=0)
        # Among long faces little bounds the search, except the faces whose boxes hold a position.
        for shrink, reach in ((False, np.full(len(positions), rounding)), (True, bounds)):
            for which, elements in self.boxes.near(positions, reach, labels, shrink):
                blends, offered = nearest_in(
                    self.triangles.take(elements, axis=0), positions.take(which, axis=0)
                )
                best = least_per_run(which, offered)
                best = best[offered[best] < gaps[which[best]]]
                best = best[offered[best] <= radii[which[best]]]
                rows = which[best]
                found[rows], weights[rows], gaps[rows] = elements[best], blends[best], offered[best]
                bounds[rows] = np.where(gaps[rows] <= rounding, -1, gaps[rows])
        return found, weights, gaps


def nearest_on_surface(mesh: Mesh, positions: Floats) -> tuple[Ints, Floats]:
    """The element nearest to each position, and barycentric coordinates in it."""
    return finish(locate(mesh, positions))


def locate(mesh: Mesh, positions: Floats) -> Steps[tuple[Ints, Floats]]:
    """nearest_on_surface(), in steps."""
    memory.require_bytes(
        _BYTES_PER_POSITION * len(positions), f"{len(positions):,} positions", "Use fewer"
    )
    unit = max(unit_of(mesh.points), unit_of(positions))
    points, positions = mesh.points / unit, positions / unit
    if len(positions) < len(mesh.elements) / _FEW:
        candidates = _candidates(points, mesh, positions)
    else:
        candidates = np.arange(len(mesh.elements))
    triangles = points[mesh.elements[candidates]]
    if len(positions) == 1 and 0 < len(candidates) <= _WITHOUT_TREE:
        blends, gaps = nearest_in(triangles, positions.repeat(len(candidates), axis=0))
        best = gaps.argmin(axis=0, keepdims=True)
        return candidates[best], blends[best]
    tree = ElementTree(triangles)
    elements, weights = np.empty(len(positions), dtype=np.intp), np.empty((len(positions), 3))
    for block in blocks(len(positions)):
        yield "Placing positions", block.start / len(positions)
        some = positions[block]
        elements[block], weights[block], _ = tree.nearest(some, np.full(len(some), np.inf))
    return candidates[elements], weights


def _candidates(points: Floats, mesh: Mesh, positions: Floats) -> Ints:
    """The elements that may be nearer to a position than the nearest of their corners is."""

    def within(gaps: Floats) -> Ints:
        bounds = gaps[:, None] * (1 + 1e-9) + _ROUNDING
        box = (positions - bounds).min(axis=0), (positions + bounds).max(axis=0)
        return _meeting_box(points, mesh.elements, *box)

    gaps, nearest = nearest_vertices(points, positions)
    found = within(gaps)
    if mask_of(mesh.elements[found], len(points))[nearest].all():
        return found
    return within(nearest_vertices(points[mesh.used], positions)[0])  # some of those were loose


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
    axes = np.ascontiguousarray(points.T)  # NumPy is quicker along long rows
    offsets = (axes - position[:, None] for position in positions)
    nearest = np.array([np.einsum("ij,ij->j", offset, offset).argmin() for offset in offsets])
    return norms(points[nearest] - positions), nearest


def _meeting_box(points: Floats, elements: Ints, low: Floats, high: Floats) -> Ints:
    """The elements whose corners are not all beyond one side of a box."""
    beyond = np.zeros(len(points), dtype=np.uint8)
    for axis, values in enumerate(points.T):
        beyond |= (values < low[axis]).view(np.uint8) << axis
        beyond |= (values > high[axis]).view(np.uint8) << (axis + 3)
    return np.flatnonzero(reduce(np.bitwise_and, gather(beyond, elements).T) == 0)


def _bounding_balls(points: Floats, elements: Ints) -> tuple[Floats, Floats]:
    corners = points.take(elements.T, axis=0)
    centres = corners.mean(axis=0)
    return centres, norms(corners - centres).max(axis=0)


def nearest_in(triangles: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """Barycentric coordinates of each triangle's point nearest a position, and the distance."""
    corners, sides = _seen_from(triangles, positions)
    weights, gaps = _on_sides(corners, sides)
    normals = _cross(sides[:, 0], sides[:, 1])
    areas = (_cross(corners, sides) * normals[:, None]).sum(axis=0)[[1, 2, 0]]
    rows = np.flatnonzero(areas.min(axis=0) > 0)
    inside = areas[:, rows] / areas[:, rows].sum(axis=0)
    heights = norms((corners[:, :, rows] * inside).sum(axis=1).T)
    nearer = heights < gaps[rows]
    weights[rows[nearer]], gaps[rows[nearer]] = inside.T[nearer], heights[nearer]
    return weights, gaps


def nearest_on_sides(triangles: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """nearest_in(), for the triangles' outlines."""
    return _on_sides(*_seen_from(triangles, positions))


def _seen_from(triangles: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """Corners and sides by axis, corner and triangle: NumPy is quicker along long rows."""
    corners = np.subtract(triangles.T, positions.T[:, None], order="C")
    return corners, corners[:, [1, 2, 0]] - corners


def _on_sides(corners: Floats, sides: Floats) -> tuple[Floats, Floats]:
    squares = np.maximum(np.einsum("ijk,ijk->jk", sides, sides), 1e-300)
    along = np.clip(-np.einsum("ijk,ijk->jk", corners, sides) / squares, 0, 1)
    feet = corners + along * sides
    gaps = np.einsum("ijk,ijk->jk", feet, feet)
    rows, side = np.arange(gaps.shape[1]), gaps.argmin(axis=0)
    weights, along = np.zeros((len(rows), 3)), along[side, rows]
    weights[rows, side], weights[rows, side - 2] = 1 - along, along
    return weights, np.sqrt(gaps[side, rows])


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])
