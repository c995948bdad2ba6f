"""Straight-line searches on a mesh: what lies near some positions, and the nearest surface point.

For a few positions no tree is built over the whole mesh, so a search costs a few passes over it.
"""

from functools import reduce

import numpy as np
from scipy.spatial import KDTree

from ..util import memory
from ..util.arrays import Floats, Ints, blocks, dots, norms, unit_of
from ..util.boxes import BoxTree
from ..util.grouping import least_per_group
from ..util.progress import Steps, finish
from .mesh import Mesh

_FEW = 8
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
                blends, offered = nearest_in(self.triangles[elements], positions[which])
                best = least_per_group(which - which[0], offered)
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
    candidates: Ints = np.arange(len(mesh.elements))
    if len(positions) < len(mesh.elements) / _FEW:
        used = points if mesh.used.all() else points[mesh.used]
        bounds = nearest_vertices(used, positions)[0][:, None] * (1 + 1e-9) + _ROUNDING
        box = (positions - bounds).min(axis=0), (positions + bounds).max(axis=0)
        candidates = _meeting_box(points, mesh.elements, *box)
    tree = ElementTree(points[mesh.elements[candidates]])
    elements, weights = np.empty(len(positions), dtype=np.intp), np.empty((len(positions), 3))
    for block in blocks(len(positions)):
        yield "Placing positions", block.start / len(positions)
        some = positions[block]
        elements[block], weights[block], _ = tree.nearest(some, np.full(len(some), np.inf))
    return candidates[elements], weights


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


def nearest_in(triangles: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """Barycentric coordinates of each triangle's point nearest a position, and the distance."""
    weights, gaps = nearest_on_sides(triangles, positions)
    a, b, c = (triangles - positions[:, None]).transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    areas = np.column_stack(
        [dots(np.cross(p, q - p), normals) for p, q in ((b, c), (c, a), (a, b))]
    )
    rows = np.flatnonzero((areas[:, 0] > 0) & (areas[:, 1] > 0) & (areas[:, 2] > 0))
    inside = areas[rows] / areas[rows].sum(axis=1, keepdims=True)
    heights = norms(inside[:, :1] * a[rows] + inside[:, 1:2] * b[rows] + inside[:, 2:] * c[rows])
    nearer = heights < gaps[rows]
    weights[rows[nearer]], gaps[rows[nearer]] = inside[nearer], heights[nearer]
    return weights, gaps


def nearest_on_sides(triangles: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """nearest_in(), for the triangles' outlines."""
    corners = triangles - positions[:, None]
    sides = corners.take([1, 2, 0], axis=1) - corners
    along = np.clip(-dots(corners, sides) / np.maximum(dots(sides, sides), 1e-300), 0, 1)
    gaps = norms(corners + along[..., None] * sides)
    rows, side = np.arange(len(gaps)), gaps.argmin(axis=1)
    weights, along = np.zeros((len(gaps), 3)), along[rows, side]
    weights[rows, side], weights[rows, side - 2] = 1 - along, along
    return weights, gaps[rows, side]
