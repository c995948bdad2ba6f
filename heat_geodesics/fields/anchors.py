"""Ties picked points to the mesh, so that they follow it through Apply Transform or sculpting."""

from itertools import repeat

import numpy as np

from ..core.geometry.nearest import nearest_barycentric, nearest_vertices
from ..core.util.arrays import Floats, interpolate, norms
from ..data.geometry import Geometry
from . import storage
from .storage import Field

_MOVED = 1e-5  # of the mesh's reach from its origin; less is rounding


def store(field: Field, shape: Geometry, points: Floats) -> None:
    corners, weights = nearest_barycentric(shape.mesh_at(shape.points.astype(float)), points)
    storage.set_points(field, zip(points.tolist(), corners.tolist(), weights.tolist(), repeat(-1)))
    field.points_topology = shape.topology


def points_of(field: Field, shape: Geometry) -> Floats:
    """Once the vertices are numbered differently, only where the points last were is known."""
    positions, corners, weights, _ = map(np.array, zip(*storage.get_points(field), strict=True))
    if field.points_topology != shape.topology:
        return positions
    now = interpolate(shape.points, corners, weights).astype(np.float32)
    rounding = _MOVED * np.abs(shape.points).max()
    moved = norms(now - positions) > rounding
    if not len(shape.edges):  # bare points show no change of order, so one still there has stayed
        moved &= nearest_vertices(shape.points, positions)[0] > rounding
    return np.where(moved[:, None], now, positions)
