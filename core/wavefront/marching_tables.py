"""The tables that marching reads: one row for each half-edge, as the base of its triangle."""

import numpy as np

from ..geometry.intrinsic import IntrinsicTriangulation, apex_position, at_next, at_prev
from ..util.arrays import Bools, Floats, blocks, means_per_group
from ..util.grouping import Groups

# Vertices within this many local edge lengths of the nearest advance in one round. Wider makes
# fewer rounds, but more vertices go before they have their final distance, and must go again.
BAND = 7.0
# A ray that runs along a side, as in a grid, must count as a hit and beat the way along that side.
# So bases and sides count as longer by this factor, which is also the error that it costs.
GRAZE = np.array(1 + 2e-6)
# A way along a side is trusted at once if it is longer than the ray that missed by under this
# share. Less is more accurate, but on a scan keeps many vertices waiting for nothing.
_NEAR_MISS = 0.003
_STOUT = 0.5  # shortest side over longest: in a thinner triangle, a miss must be far nearer
# Of half a base: how much nearer than its ends a front may pass between them. More tries more
# triangles in vain; less skips some that would have helped.
_SAG = 0.25


class Shapes:
    """Names for the rows of some triangles. Pairs of rows are for the base's tail and tip."""

    COUNT = 11

    def __init__(self, rows: Floats) -> None:
        self.rows, self.half = rows, rows[0]  # half of the base
        self.x, self.y = rows[1], rows[2]  # the apex, in half bases from the base's middle
        self.at_apex = rows[3]  # the signpost angle there, of the way back along the x axis
        self.near_miss = rows[4]
        self.at_ends = rows[5:7]  # the base's signpost angles
        self.sides, self.to_ends = rows[7:9], rows[9:11]  # their lengths, and angles at the apex


class MarchingTables:
    def __init__(self, mesh: IntrinsicTriangulation, periods: Floats, nonmanifold: Bools) -> None:
        tails, lengths, signpost_angles = mesh.tails, mesh.lengths, mesh.signpost_angles
        assert signpost_angles is not None
        self.periods = periods
        self.nonmanifold = nonmanifold if nonmanifold.any() else None
        self.bands = BAND * means_per_group(tails, lengths, mesh.vertex_count)
        bases = np.empty((len(tails), 4), dtype=np.int32)  # tail, tip, apex, half-edge
        self.shapes = np.empty((len(tails), Shapes.COUNT), dtype=np.float32)
        for block in blocks(len(tails)):
            corners = tails[block]
            numbers = block.start + np.arange(len(corners))
            bases[block].T[:] = corners, at_next(corners), at_prev(corners), numbers
            self.shapes[block].T[:] = _shapes(lengths[block], signpost_angles[block])
        # The least that an apex can lie beyond the nearer end of its base.
        shapes = Shapes(self.shapes.T)
        self.rises = np.maximum(shapes.y - _SAG, 0, dtype=float) * shapes.half
        # Each base is listed under both of its ends, so that a vertex's rows lie together. If both
        # ends go in one round, only one row may serve. So under its tip the tail's number is raised
        # by the vertex count, which is where Marching keeps the distances of the round before.
        by_end = Groups.of(bases[:, :2].ravel(), mesh.vertex_count)
        self.bases = bases.take(by_end.order >> 1, axis=0)
        self.bases[:, 0] += (by_end.order & 1) * mesh.vertex_count
        self.starts, self.sizes = by_end.starts, by_end.sizes


def _shapes(lengths: Floats, signpost_angles: Floats) -> tuple[Floats, ...]:
    x, y = apex_position(lengths, at_next(lengths), at_prev(lengths))
    half, angles, to_tail = lengths / 2, np.arctan2(y, x), at_prev(signpost_angles)
    at_ends = signpost_angles, at_next(signpost_angles + angles)
    sides = GRAZE * at_prev(lengths), GRAZE * at_next(lengths)
    to_ends = to_tail, to_tail + at_prev(angles)
    a, b, c = lengths.reshape(-1, 3).T
    stoutness = np.minimum(np.minimum(a, b), c) / (_STOUT * np.maximum(np.maximum(a, b), c))
    near_miss = (_NEAR_MISS * np.clip(stoutness, 0.1, 1) ** 3).repeat(3)
    return half, x / half - 1, y / half, to_tail - angles, near_miss, *at_ends, *sides, *to_ends
