"""The points of a whole-numbered grid that lie in triangles, found row by row."""

from collections.abc import Iterator

import numpy as np

from .arrays import Bools, Floats, Ints, packed, ranges, stretches

_AT_ONCE = 1 << 17  # points, or rows of triangles


def centres(corners: Floats, width: int, height: int) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Batches of row * width + column, the triangle, and barycentric coordinates in it.

    `corners` is (m, 3, 2). A point on a shared side is in only one triangle.
    """
    areas = doubled_areas(corners)
    x = corners[:, :, 0].T
    is_beside = (np.maximum.reduce(x) < 0) | (np.minimum.reduce(x) > width)
    for spans in _spans(corners, (areas != 0) & ~is_beside, width, height):
        for some in stretches(spans[3], _AT_ONCE):
            triangles, rows, lefts, sizes = (values[some] for values in spans)
            weights = _weights(corners[triangles], areas[triangles], rows, lefts, sizes)
            yield ranges(packed(rows, lefts, width), sizes), triangles.repeat(sizes), weights


def depths(corners: Floats, width: int, height: int) -> Ints:
    """(height, width): how many of the triangles each point lies in."""
    steps = np.zeros((height, width + 1), dtype=np.int32)
    for _, rows, lefts, sizes in _spans(corners, doubled_areas(corners) != 0, width, height):
        np.add.at(steps, (rows, lefts), 1)
        np.add.at(steps, (rows, lefts + sizes), -1)
    return np.cumsum(steps, axis=1, out=steps)[:, :-1]


def doubled_areas(corners: Floats) -> Floats:
    (ax, ay), (bx, by) = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    return ax * by - ay * bx


def _spans(corners: Floats, is_wanted: Bools, width: int, height: int) -> Iterator[list[Ints]]:
    """Batches of runs of centres: each one's triangle, row, first column and size."""
    # With its ends in order of height, a side gives both of its triangles the very same crossings.
    rising = np.take_along_axis(corners, corners[:, :, 1].argsort(axis=1)[..., None], axis=1)
    bottom, top = np.ceil(rising[:, ::2, 1].clip(0, height)).astype(np.intp).T
    for some in stretches(heights := (top - bottom) * is_wanted, _AT_ONCE):
        triangles = np.arange(some.start, some.stop).repeat(heights[some])
        rows = ranges(bottom[some], heights[some])
        low, middle, high = rising[triangles].transpose(1, 2, 0)
        # A row crosses the tallest side, and the one below or above the middle corner.
        sides = (low, high), np.where(rows < middle[1], (low, middle), (middle, high))
        ends = [a[0] + (rows - a[1]) / (b[1] - a[1]) * (b[0] - a[0]) for a, b in sides]
        left, right = np.ceil(np.clip([np.minimum(*ends), np.maximum(*ends)], 0, width))
        yield [v[right > left].astype(np.intp) for v in (triangles, rows, left, right - left)]


def _weights(corners: Floats, areas: Floats, rows: Ints, lefts: Ints, sizes: Ints) -> Floats:
    """Barycentric coordinates of the centres in some runs. They are linear along each."""
    (x0, y0), (x1, y1), (x2, y2) = corners.transpose(1, 2, 0)
    x, y, steps = lefts - x0, rows - y0, ranges(np.zeros_like(sizes), sizes)
    at_left = np.array([x * (y2 - y0) - y * (x2 - x0), y * (x1 - x0) - x * (y1 - y0)]) / areas
    slopes = np.array([y2 - y0, y0 - y1]) / areas
    second, third = at_left.repeat(sizes, axis=1) + steps * slopes.repeat(sizes, axis=1)
    second = second.clip(0, 1)  # rounding may put a centre just outside
    third = third.clip(0, 1 - second)
    return np.column_stack([1 - second - third, second, third])
