"""Where triangles cut through faces, or lie on them."""

import numpy as np

from ..geometry.nearest import nearest_in
from ..util.arrays import Floats, Ints, dots, norms, packed, ranges
from ..util.grouping import least_per_group
from .spots import Planes, Spots, clamped

_NEXT = [1, 2, 0]


def cuts(
    planes: Planes, faces: Ints, others: Floats, spacings: Floats, rounding: float
) -> tuple[Spots, Spots]:
    """Spots along the cuts of each face with its other, and those nearest to the faces' corners."""
    heights = dots(others - planes.triangles[faces, :1], planes.normals[faces, None])
    heights[np.abs(heights) <= rounding] = 0
    a, b, c = heights.T
    meets = (np.minimum(np.minimum(a, b), c) <= 0) & (np.maximum(np.maximum(a, b), c) >= 0)
    faces, others, heights = faces[meets], others[meets], heights[meets]
    is_flat = ~heights.any(axis=1)
    rows, ends = _in_planes(others, heights)
    covered = _covered_corners(planes, faces[is_flat], others[is_flat], rounding)
    faces, first, last = _clipped(planes, faces[rows], ends, rounding)
    start = planes.positions(faces, first)
    ahead = planes.positions(faces, last) - start

    pieces = np.ceil(norms(ahead) / spacings[faces]).astype(np.intp)
    cut = np.arange(len(faces)).repeat(pieces + 1)
    shares = (ranges(0 * pieces, pieces + 1) / pieces[cut].clip(1))[:, None]
    along = Spots(faces[cut], first[cut] + shares * (last - first)[cut])

    offsets = planes.triangles[faces] - start[:, None]
    squares = np.maximum(dots(ahead, ahead), 1e-300)[:, None]
    shares = np.clip(dots(offsets, ahead[:, None]) / squares, 0, 1)
    gaps = norms(offsets - shares[..., None] * ahead[:, None])
    best = least_per_group(packed(faces[:, None], np.arange(3), 3).ravel(), gaps.ravel())
    near = best // 3
    feet = Spots(faces[near], first[near] + shares.ravel()[best, None] * (last - first)[near])
    return along, Spots.joined([feet, covered])


def _in_planes(triangles: Floats, heights: Floats) -> tuple[Ints, Floats]:
    """The (n, 2, 3) segments that are at height 0, and whose each is. Some have no length."""
    later, tips = heights[:, _NEXT], triangles[:, _NEXT]
    lying, sides = np.nonzero((heights == 0) & (later == 0))
    whole = np.stack([triangles[lying, sides], tips[lying, sides]], axis=1)
    crosses = (heights == 0) | (np.sign(heights) * np.sign(later) < 0)
    crosses[lying] = False
    rows = np.flatnonzero(crosses.any(axis=1))[:, None]
    sides = np.column_stack([crosses.argmax(axis=1), 2 - crosses[:, ::-1].argmax(axis=1)])
    at = rows, sides[rows[:, 0]]
    shares = (heights[at] / (heights[at] - later[at]))[..., None]
    crossing = triangles[at] + shares * (tips[at] - triangles[at])
    return np.append(lying, rows), np.concatenate([whole, crossing])


def _clipped(
    planes: Planes, faces: Ints, ends: Floats, rounding: float
) -> tuple[Ints, Floats, Floats]:
    """The parts of segments that are inside their faces, as the weights of both ends."""
    first, last = (planes.weights(faces, ends[:, end]) for end in (0, 1))
    slack, change = rounding * norms(planes.slopes)[faces], last - first
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = -(first + slack) / change
    enters = np.where(change > 0, limits, 0).max(axis=1, initial=0)[:, None]
    leaves = np.where(change < 0, limits, 1).min(axis=1, initial=1)[:, None]
    rows = (enters <= leaves)[:, 0] & (np.maximum(first, last) >= -slack).all(axis=1)
    first, change = first[rows], change[rows]
    return faces[rows], *(clamped(first + share[rows] * change) for share in (enters, leaves))


def _covered_corners(planes: Planes, faces: Ints, others: Floats, rounding: float) -> Spots:
    corners = planes.triangles[faces].reshape(-1, 3)
    rows = np.flatnonzero(nearest_in(others.repeat(3, axis=0), corners)[1] <= 2 * rounding)
    return Spots(faces[rows // 3], np.eye(3)[rows % 3])
