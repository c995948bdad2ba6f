"""Triangles described by edge lengths alone.

Half-edge `3 * face + i` runs from corner i of the face (its tail) to the next corner (its tip).
Its frame has the tail at 0, the tip on the positive real axis and the third corner, the apex,
above. A signpost angle is an angle around a vertex, measured along the surface.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..util.arrays import Floats, Ints, blocks, mask_of, sums_per_group

NO_TWIN = -1

# A stand-in for the full turn around a boundary vertex, where signpost angles must not wrap.
_OPEN_TURN = 1e6
_LOCAL_ROUNDS = 5


def next_halfedges(halfedges: Ints) -> Ints:
    """The next half-edge in the same face."""
    after = halfedges + 1
    return after - 3 * (after // 3 - halfedges // 3)


def prev_halfedges(halfedges: Ints) -> Ints:
    """The previous half-edge in the same face."""
    before = halfedges - 1
    return before + 3 * (halfedges // 3 - before // 3)


def at_next(values: np.ndarray) -> np.ndarray:
    """For each half-edge, the value of the next one in its face."""
    return values.reshape(-1, 3).take([1, 2, 0], axis=1).ravel()


def at_prev(values: np.ndarray) -> np.ndarray:
    """For each half-edge, the value of the previous one in its face."""
    return values.reshape(-1, 3).take([2, 0, 1], axis=1).ravel()


def apex_position(base: Floats, to_tip: Floats, to_tail: Floats) -> tuple[Floats, Floats]:
    """x and y of a triangle's apex in the frame of its base, from the three lengths."""
    # Heron's formula, in Kahan's order: on a sliver the three frames then agree to the last digit.
    high, low = np.maximum(to_tail, to_tip), np.minimum(to_tail, to_tip)
    total, twice = high + low, 2 * base
    slack = np.minimum(base, low) - (high - np.maximum(base, low))
    product = (total + base) * (low - (base - high)) * (base + (high - low)) * slack
    return base / 2 + total * (to_tail - to_tip) / twice, np.sqrt(product) / twice


def corner_angles(lengths: Floats) -> Floats:
    """The face's angle at each half-edge's tail."""
    return _of_apexes(lengths, lambda x, y: np.arctan2(y, x))


def opposite_cotangents(lengths: Floats) -> Floats:
    """The cotangent of the angle opposite each half-edge."""
    return _of_apexes(lengths, lambda x, y: at_prev(x / y))


def _of_apexes(lengths: Floats, formula: Callable[[Floats, Floats], Floats]) -> Floats:
    values = np.empty(len(lengths))
    for block in blocks(len(lengths)):
        sides = lengths[block]
        values[block] = formula(*apex_position(sides, at_next(sides), at_prev(sides)))
    return values


@dataclass(frozen=True)
class Signposts:
    """A polar coordinate around every vertex."""

    signpost_angles: Floats  # per half-edge, at its tail
    periods: Floats  # per vertex: the period of its signpost angles
    angle_sums: Floats  # per vertex
    counts: Ints  # per vertex: how many separate fans meet there


@dataclass(frozen=True)
class IntrinsicTriangulation:
    """Arrays with one entry per half-edge. Only edges between exactly two faces have twins."""

    vertex_count: int
    tails: Ints
    lengths: Floats
    twins: Ints
    signpost_angles: Floats | None = None

    @cached_property
    def tips(self) -> Ints:
        return at_next(self.tails)

    @cached_property
    def angles(self) -> Floats:
        return corner_angles(self.lengths)

    @cached_property
    def longest_sides(self) -> Floats:
        """Of each face."""
        a, b, c = self.lengths.reshape(-1, 3).T
        return np.maximum(np.maximum(a, b), c)

    def signposts(self) -> Signposts:
        """Give signpost angles to the half-edges by walking round all vertices at once."""
        around = at_prev(self.twins)
        signpost_angles = np.full(len(self.tails), np.nan)
        periods = np.full(self.vertex_count, _OPEN_TURN)
        starts = np.flatnonzero(self.twins == NO_TWIN)
        counts = np.bincount(self.tails[starts], minlength=self.vertex_count)
        self._walk(starts, around, signpost_angles)
        left = np.flatnonzero(np.isnan(signpost_angles))
        while len(left):
            first = np.full(self.vertex_count, -1)
            first[self.tails[left]] = left
            centres = np.flatnonzero(first >= 0)
            self._walk(first[centres], around, signpost_angles)
            counts[centres] += 1
            left = left[np.isnan(signpost_angles[left])]
        closed = ~mask_of(self.tails[starts], self.vertex_count) & (counts == 1)
        angle_sums = sums_per_group(self.tails, self.angles, self.vertex_count)
        periods[closed] = angle_sums[closed]
        return Signposts(signpost_angles, periods, angle_sums, counts)

    def _walk(self, starts: Ints, around: Ints, signpost_angles: Floats) -> None:
        current, angle = starts, np.zeros(len(starts))
        while len(current):
            signpost_angles[current] = angle
            angle = angle + self.angles[current]
            current = around[current]
            going = np.flatnonzero((current != NO_TWIN) & (current != starts))
            current, angle, starts = current[going], angle[going], starts[going]


def mollified(mesh: IntrinsicTriangulation, slack: float) -> IntrinsicTriangulation:
    """With lengths padded so that no triangle is flat (Sharp and Crane 2020).

    `slack` is a share of each face's longest side, so that no face changes lengths far from it.
    """
    for rounds_left in range(_LOCAL_ROUNDS, -1, -1):
        (a, b, c), longest = mesh.lengths.reshape(-1, 3).T, mesh.longest_sides
        lack = (2 + slack) * longest - (a + b + c)
        if not (lack > 0).any():
            break
        padding = np.where(lack > 0, lack + slack * longest, 0).repeat(3)
        padding = np.maximum(padding, padding[mesh.twins] * (mesh.twins != NO_TWIN))
        # Flat faces side by side pass their lack round. The same padding for all ends that.
        mesh = replace(mesh, lengths=mesh.lengths + (padding if rounds_left else padding.max()))
    return mesh
