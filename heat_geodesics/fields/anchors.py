"""Ties picked points to the mesh, so that they follow it through Apply Transform or sculpting.

A point is a blend of vertices. For when those are numbered anew, a hidden attribute holds where
each vertex was when the points were stored, and edits carry that along.
"""

from itertools import repeat

import numpy as np

from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_barycentric, nearest_vertices
from ..core.util.arrays import Floats, interpolate, norms
from ..data import attributes
from ..data.geometry import ROUNDING, Geometry
from . import storage
from .names import Names
from .storage import Field

_ORIGIN = np.float32(1e-30)  # stands for 0, which is what vertices get that are added later


def store(field: Field, shape: Geometry, points: Floats) -> None:
    corners, weights = nearest_barycentric(shape.mesh_at(shape.points.astype(float)), points)
    storage.set_points(field, zip(points.tolist(), corners.tolist(), weights.tolist(), repeat(-1)))
    field.points_topology = shape.topology


def mark(field: Field, shape: Geometry) -> None:
    """Goes with each storing of points. `shape` is the field's own mesh."""
    places = np.where(shape.points == 0, _ORIGIN, shape.points)
    attributes.write(field.id_data, Names(field.stored_name).anchors, "FLOAT_VECTOR", places)


def marks(data: attributes.Data, field: Field | None) -> Floats | None:
    name = Names(field.stored_name).anchors if field else ""
    return attributes.read(data, name) if attributes.has(data, name, "FLOAT_VECTOR") else None


def carried(positions: Floats, marked: Floats | None, shape: Geometry) -> Floats:
    """Where stored positions have gone with the mesh. With no marks, they stay."""
    if marked is None or np.array_equal(marked[marked != _ORIGIN], shape.points[marked != _ORIGIN]):
        return positions
    now, is_marked = shape.mesh_at(shape.points.astype(float)), np.count_nonzero(marked, axis=1) > 0
    elements = now.elements[is_marked[now.elements].all(axis=1)]
    is_flat = (marked[elements] == marked[np.roll(elements, 1, axis=1)]).all(axis=2).any(axis=1)
    if 2 * is_flat.sum() >= len(elements):  # Remesh copies each mark to many vertices
        return positions
    then = Mesh(marked.astype(float), elements, now.wires[:0])
    moved, stayed = (nearest_barycentric(mesh, positions) for mesh in (then, now))
    best, here = (norms(interpolate(then.points, *place) - positions) for place in (moved, stayed))
    # Copies of a part have the same marks, so one that is still in place goes first.
    is_in_place = here <= best + ROUNDING * np.abs(marked).max()
    return np.where(is_in_place[:, None], positions, interpolate(now.points, *moved))


def points_of(field: Field, data: attributes.Data, shape: Geometry) -> Floats:
    positions, corners, weights, _ = map(np.array, zip(*storage.get_points(field), strict=True))
    if field.points_topology != shape.topology:
        return carried(positions, marks(data, field), shape).astype(np.float32).astype(float)
    now = interpolate(shape.points, corners, weights).astype(np.float32)
    rounding = ROUNDING * np.abs(shape.points).max()
    moved = norms(now - positions) > rounding
    if not len(shape.edges):  # bare points show no change of order, so one still there has stayed
        moved &= nearest_vertices(shape.points, positions)[0] > rounding
    return np.where(moved[:, None], now, positions)
