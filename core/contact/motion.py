"""How a body and a surface move between two moments."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..util.arrays import Bools, Floats, Ints, mask_of, norms
from .bodies import Body, Copies, Form, bounds
from .touching import beyond_box, meet_box, overlap

_MOST_LANDMARKS = 20_000  # vertices by which the copies of one mesh are followed
_STRAIGHT = 0.05  # of its length: a way whose middle is no farther off needs no more looks
_JUMP = 0.999  # of a way: if one half of the time has so much of it, it was a jump
_STEPS_PER_THICKNESS = 2  # a ball's trail is then scalloped by 3% of its radius


@dataclass(frozen=True)
class Moment:
    frame: float
    skin: Floats  # where the surface's vertices are
    body: Body


@dataclass(frozen=True)
class Passage:
    """Copies that are there at both ends of a stretch of time, in the same order."""

    key: Hashable
    before: Copies
    after: Copies

    def select(self, rows: Bools | Ints) -> "Passage":
        return Passage(self.key, self.before.select(rows), self.after.select(rows))

    def meets(self, low: Floats, high: Floats) -> Bools:
        """Which copies may pass through this box."""
        (low_before, high_before), (low_after, high_after) = self.before.boxes, self.after.boxes
        lows, highs = np.minimum(low_before, low_after), np.maximum(high_before, high_after)
        return overlap(lows, highs, low, high)

    def moves(self) -> Floats:
        """(k, n, 3), for some vertices of each copy."""
        stride = len(self.before.ids) * len(self.before.points) // _MOST_LANDMARKS + 1
        first, last = (c.placed(c.points[::stride]) for c in (self.before, self.after))
        return last - first

    def lengths(self) -> Floats:
        return norms(self.moves()).max(axis=1)

    def step(self, spacing: float, margin: float) -> float:
        """How far it may move between looks, and leave no gap."""
        return max(spacing, (self._thickness + margin) / _STEPS_PER_THICKNESS)

    @property
    def size(self) -> float:
        """Of the largest copy."""
        low, high = self.after.boxes
        return float(norms(high - low).max())

    def is_thick(self, spacing: float) -> bool:
        return self._thickness >= spacing

    @cached_property
    def _thickness(self) -> float:
        scale = np.linalg.svd(self.after.matrices[:, :3, :3], compute_uv=False).min()
        return float(scale * self.after.form.thickness)

    def paths(self, start: float, end: float, spacing: float) -> Copies:
        """The ways that its vertices go in a part of the time, as wires about a spacing apart."""
        moments = (self.before.towards(self.after, share) for share in (start, end))
        first, last = (copies.placed(copies.points).reshape(-1, 3) for copies in moments)
        cells = np.floor(first / spacing) @ np.array([1, np.pi, np.e])
        rows = np.unique(cells, return_index=True)[1]
        wires = np.arange(len(rows))[:, None] + len(rows) * np.array([0, 1, 1])
        form = Form(wires, np.zeros(len(rows), dtype=bool), 0.0)
        return Copies(form, np.vstack([first[rows], last[rows]]), np.eye(4)[None], rows[:1])


def passages(first: Moment, last: Moment) -> Iterator[Passage]:
    for key in (key for key in first.body if key in last.body):
        before, after = first.body[key], last.body[key]
        _, early, late = np.intersect1d(before.ids, after.ids, return_indices=True)
        if len(early):
            yield Passage(key, before.select(early), after.select(late))


def vertices_near(passage: Passage, first: Moment, last: Moment, faces: Ints, gap: float) -> Ints:
    """Those of the faces that it may come within the gap of."""
    low, high = bounds(np.concatenate([*passage.before.boxes, *passage.after.boxes]))
    beyond = beyond_box(first.skin, low - gap, high + gap)
    beyond &= beyond_box(last.skin, low - gap, high + gap)
    return np.flatnonzero(mask_of(faces[meet_box(faces, beyond)], len(beyond)) | (beyond == 0))


def relative_move(passage: Passage, moves: Floats) -> float:
    """At most how far it moves against vertices that make these moves; 0 if there are none."""
    if not len(moves):
        return 0.0
    (least, most), (own_least, own_most) = bounds(moves), bounds(passage.moves().reshape(-1, 3))
    return float(norms(np.maximum(own_most - least, most - own_least)))


def jumps(wholes: list[Passage], middle: Moment) -> dict[Hashable, Ints]:
    """The ids of the copies that do all of their moving in one half of the time."""
    found = {}
    for early, late in _halves(wholes, middle):
        lengths = np.array([early.lengths(), late.lengths()])
        found[early.key] = early.after.ids[lengths.max(axis=0) > _JUMP * lengths.sum(axis=0)]
    return found


def is_straight(wholes: list[Passage], middle: Moment, spacing: float) -> bool:
    """Whether all moves at an even pace in a straight line, or else jumps."""
    for early, late in _halves(wholes, middle):
        before, after = early.moves(), late.moves()
        lengths = np.array([norms(before).max(axis=1), norms(after).max(axis=1)])
        whole, off = lengths.sum(axis=0), norms(after - before).max(axis=1) / 2
        if ((off > _STRAIGHT * whole + spacing) & (lengths.max(axis=0) <= _JUMP * whole)).any():
            return False
    return True


def _halves(wholes: list[Passage], middle: Moment) -> Iterator[tuple[Passage, Passage]]:
    for whole in (whole for whole in wholes if whole.key in middle.body):
        between = middle.body[whole.key]
        _, rows, others = np.intersect1d(whole.after.ids, between.ids, return_indices=True)
        if len(rows):
            key, whole, between = whole.key, whole.select(rows), between.select(others)
            yield Passage(key, whole.before, between), Passage(key, between, whole.after)
