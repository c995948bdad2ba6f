"""When thin things pass over a surface's vertices. No look at a single moment can show that."""

import numpy as np

from ..util.arrays import Floats, Ints, dots, normals_of, norms
from .spots import Planes
from .trees import TriangleTree

_ON_FACE = 1e-6  # a weight: a vertex must not slip between two triangles


def crossings(
    points: tuple[Floats, Floats], triangles: tuple[Floats, Floats], gap: float
) -> tuple[Ints, Floats]:
    """The points that go through a triangle, and at what share of the time.

    Both move in straight lines from their first places to their second, by at most `gap` against
    each other.
    """
    dots_tree = TriangleTree(points[1][:, None].repeat(3, axis=1))
    rows, others = dots_tree.pairs(TriangleTree(triangles[1]), gap)
    heights = []
    for at, corners in zip(points, triangles, strict=True):
        normals = normals_of(corners)
        normals /= np.maximum(norms(normals), 1e-300)[:, None]
        heights.append(dots(at[rows] - corners[others, 0], normals[others]))
    before, after = heights
    passes = np.flatnonzero(np.sign(before) * np.sign(after) < 0)
    rows, others, shares = rows[passes], others[passes], before[passes] / (before - after)[passes]
    places = points[0][rows] + shares[:, None] * (points[1][rows] - points[0][rows])
    first, last = (corners[others] for corners in triangles)
    with np.errstate(divide="ignore", invalid="ignore"):
        planes = Planes(first + shares[:, None, None] * (last - first))
        inside = planes.weights(np.arange(len(rows)), places).min(axis=1, initial=1) >= -_ON_FACE
    return rows[inside], shares[inside]
