"""Triangles described by edge lengths alone.

Half-edge `3 * face + i` runs from corner i of the face (its tail) to the next corner (its head).
Its frame has the tail at 0, the head on the positive real axis and the third corner, the apex,
above. A bearing is an angle around a vertex, measured along the surface.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Complexes, Floats, Ints, blocks, mask_of

NO_TWIN = -1

# A stand-in for the full turn around a border vertex, where bearings must not wrap.
_OPEN_TURN = 1e6


def following(halfedges: Ints) -> Ints:
    """The next half-edge in the same face."""
    after = halfedges + 1
    return after - 3 * (after // 3 - halfedges // 3)


def preceding(halfedges: Ints) -> Ints:
    """The previous half-edge in the same face."""
    before = halfedges - 1
    return before + 3 * (halfedges // 3 - before // 3)


def at_following(values: np.ndarray) -> np.ndarray:
    """For each half-edge, the value of the next one in its face."""
    return values.reshape(-1, 3).take([1, 2, 0], axis=1).ravel()


def at_preceding(values: np.ndarray) -> np.ndarray:
    """For each half-edge, the value of the previous one in its face."""
    return values.reshape(-1, 3).take([2, 0, 1], axis=1).ravel()


def apex_position(base: Floats, to_head: Floats, to_tail: Floats) -> tuple[Floats, Floats]:
    """x and y of a triangle's apex in the frame of its base, from the three lengths."""
    # Heron's formula in factors keeps its digits on slivers.
    total, gap = to_tail + to_head, to_tail - to_head
    product = (total + base) * (total - base) * (base + gap) * (base - gap)
    twice = 2 * base
    return base / 2 + total * gap / twice, np.sqrt(np.maximum(product, 0)) / twice


def corner_angles(lengths: Floats) -> Floats:
    """The face's angle at each half-edge's tail."""
    return _of_apexes(lengths, lambda x, y: np.arctan2(y, x))


def opposite_cotangents(lengths: Floats) -> Floats:
    """The cotangent of the angle opposite each half-edge."""
    return _of_apexes(lengths, lambda x, y: at_preceding(x / y))


def _of_apexes(
    lengths: Floats, formula: Callable[[Floats, Floats], np.ndarray], dtype: type = float
) -> np.ndarray:
    values: np.ndarray = np.empty(len(lengths), dtype=dtype)
    for block in blocks(len(lengths)):
        sides = lengths[block]
        values[block] = formula(*apex_position(sides, at_following(sides), at_preceding(sides)))
    return values


@dataclass(frozen=True)
class Fans:
    """A polar coordinate around every vertex."""

    bearings: Floats  # per half-edge, at its tail
    turns: Floats  # per vertex: the period of its bearings
    counts: Ints  # per vertex: how many separate fans meet there


@dataclass(frozen=True)
class Triangulation:
    """Arrays with one entry per half-edge. Only edges between exactly two faces have twins."""

    vertex_count: int
    tails: Ints
    lengths: Floats
    twins: Ints
    bearings: Floats | None = None

    @cached_property
    def heads(self) -> Ints:
        return at_following(self.tails)

    @cached_property
    def apexes(self) -> Complexes:
        """The third corner, in each half-edge's frame."""
        return _of_apexes(self.lengths, lambda x, y: x + 1j * y, complex)

    @cached_property
    def angles(self) -> Floats:
        return corner_angles(self.lengths)

    def fans(self) -> Fans:
        """Give bearings to the half-edges by walking round all vertices at once."""
        around = at_preceding(self.twins)
        bearings = np.full(len(self.tails), np.nan)
        turns = np.full(self.vertex_count, _OPEN_TURN)
        starts = np.flatnonzero(self.twins == NO_TWIN)
        counts = np.bincount(self.tails[starts], minlength=self.vertex_count)
        self._walk(starts, around, bearings)
        left = np.flatnonzero(np.isnan(bearings))
        while len(left):
            first = np.full(self.vertex_count, -1)
            first[self.tails[left]] = left
            centres = np.flatnonzero(first >= 0)
            self._walk(first[centres], around, bearings)
            counts[centres] += 1
            left = left[np.isnan(bearings[left])]
        closed = ~mask_of(self.tails[starts], self.vertex_count) & (counts == 1)
        turns[closed] = np.bincount(self.tails, self.angles, self.vertex_count)[closed]
        return Fans(bearings, turns, counts)

    def _walk(self, starts: Ints, around: Ints, bearings: Floats) -> None:
        current, bearing = starts, np.zeros(len(starts))
        while len(current):
            bearings[current] = bearing
            bearing = bearing + self.angles[current]
            current = around[current]
            going = np.flatnonzero((current != NO_TWIN) & (current != starts))
            current, bearing, starts = current[going], bearing[going], starts[going]
