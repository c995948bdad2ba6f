"""Solids that stand for points and strands with a radius: each is points and triangles."""

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from ..util import memory
from ..util.arrays import Floats, Ints, dots, norms, packed

_ON_BALL, _ROUND_TUBE = 60, 8  # vertices. More are rounder, and slower
_BYTES_PER_SOLID = 30_000


def balls(centres: Floats, radii: Floats) -> tuple[Floats, Ints]:
    memory.require_bytes(_BYTES_PER_SOLID * len(radii), f"{len(radii):,} points that may touch")
    z = (np.arange(_ON_BALL) + 0.5) * 2 / _ON_BALL - 1
    ring = np.sqrt(1 - z * z) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(_ON_BALL))
    model = np.column_stack([ring.real, ring.imag, z])
    return _repeated(model, centres[:, None] + radii[:, None, None] * model)


def tubes(segments: Floats, points: Floats, radii: Floats) -> tuple[Floats, Ints]:
    """Round (n, 2, 3) segments. Each end has the radius of the nearest of the points."""
    count = len(segments)
    memory.require_bytes(_BYTES_PER_SOLID * count / 4, f"{count:,} strands that may touch")
    ring = np.exp(2j * np.pi * np.arange(_ROUND_TUBE) / _ROUND_TUBE)
    model = np.array([(turn.real, turn.imag, z) for z in (-1, 1) for turn in ring])
    along = segments[:, 1] - segments[:, 0]
    across = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    x, y = (v / np.maximum(norms(v), 1e-30)[:, None] for v in (across, np.cross(along, across)))
    offsets = ring.real[:, None] * x[:, None] + ring.imag[:, None] * y[:, None]
    at_ends = radii[KDTree(points).query(segments)[1]]
    placed = segments[:, :, None] + at_ends[:, :, None, None] * offsets[:, None]
    return _repeated(model, placed.reshape(count, -1, 3))


def _repeated(model: Floats, placed: Floats) -> tuple[Floats, Ints]:
    """`model` is convex, and lies round the origin."""
    faces = ConvexHull(model).simplices
    a, b, c = model[faces.T]
    faces = np.where(dots(a, np.cross(b, c))[:, None] > 0, faces, faces[:, ::-1])
    copies = np.arange(len(placed))[:, None, None]
    return placed.reshape(-1, 3), packed(copies, faces, len(model)).reshape(-1, 3)
