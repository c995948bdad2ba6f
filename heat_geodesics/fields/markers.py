"""A few places among a field's sources, kept for the viewport to mark."""

import json

import numpy as np

from ..core.util.arrays import Floats, Ints
from .storage import Field

MOST = 200


def store(field: Field, positions: Floats, corners: Ints, weights: Floats) -> None:
    """Each is also a blend of vertices, so that it can follow a pose."""
    rows = [[float(f"{x:.6g}") for x in row] for row in np.hstack([positions, weights]).tolist()]
    field.markers = json.dumps([rows, corners.tolist()], separators=(",", ":"))


def read(field: Field) -> tuple[Floats, Ints, Floats]:
    rows, corners = json.loads(field.markers or "[[], []]")
    rows = np.reshape(rows, (-1, 6))
    return rows[:, :3], np.array(corners, dtype=np.intp).reshape(-1, 3), rows[:, 3:]
