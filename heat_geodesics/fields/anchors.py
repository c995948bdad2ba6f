"""Ties picked points to the mesh, so that they follow it through Apply Transform or sculpting."""

import zlib

import numpy as np

from ..core.geometry.nearest import nearest_barycentric
from ..core.util.arrays import Floats, interpolate, norms
from ..data.geometry import Geometry
from . import storage
from .storage import Field

_MOVED = 1e-5  # of the mesh's reach from its origin; less is rounding


def store(field: Field, shape: Geometry, points: Floats) -> None:
    corners, weights = nearest_barycentric(shape.mesh_at(shape.points.astype(float)), points)
    storage.set_points(field, zip(points.tolist(), corners.tolist(), weights.tolist(), strict=True))
    field.points_topology = _topology(shape)


def points_of(field: Field, shape: Geometry) -> Floats:
    """Once the vertices are numbered differently, only where the points last were is known."""
    positions, corners, weights = map(np.array, zip(*storage.get_points(field), strict=True))
    if field.points_topology != _topology(shape):
        return positions
    now = interpolate(shape.points, corners, weights).astype(np.float32)
    moved = norms(now - positions) > _MOVED * np.abs(shape.points).max()
    return np.where(moved[:, None], now, positions)


def _topology(shape: Geometry) -> str:
    return f"{len(shape.points)} {zlib.crc32(shape.corners.data)}"
