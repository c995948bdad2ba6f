"""How a body and a surface move between two moments."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..util.arrays import Bools, Floats, Ints, mask_of, norms
from .bodies import Body, Copies, Form, bounds
from .touching import beyond_box, meet_box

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

    def select(self, rows: Bools) -> "Passage":
        return Passage(self.key, self.before.select(rows), self.after.select(rows))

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


def relative_move(passage: Passage, first: Moment, last: Moment, faces: Ints, gap: float) -> float:
    """At most how far it moves against the faces that it may come near; 0 if there are none."""
    low, high = bounds(np.concatenate([*passage.before.boxes, *passage.after.boxes]))
    beyond = beyond_box(first.skin, low - gap, high + gap)
    beyond &= beyond_box(last.skin, low - gap, high + gap)
    near = np.flatnonzero(mask_of(faces[meet_box(faces, beyond)], len(beyond)) | (beyond == 0))
    if not len(near):
        return 0.0
    least, most = bounds(last.skin[near] - first.skin[near])
    own_least, own_most = bounds(passage.moves().reshape(-1, 3))
    return float(norms(np.maximum(own_most - least, most - own_least)))


def jumps(first: Moment, middle: Moment, last: Moment) -> dict[Hashable, Ints]:
    """The ids of the copies that do all of their moving in one half of the time."""
    found = {}
    for early, late in _halves(first, middle, last):
        lengths = np.array([early.lengths(), late.lengths()])
        found[early.key] = early.after.ids[lengths.max(axis=0) > _JUMP * lengths.sum(axis=0)]
    return found


def is_straight(first: Moment, middle: Moment, last: Moment, spacing: float) -> bool:
    """Whether all moves at an even pace in a straight line, or else jumps."""
    for early, late in _halves(first, middle, last):
        before, after = early.moves(), late.moves()
        lengths = np.array([norms(before).max(axis=1), norms(after).max(axis=1)])
        whole, off = lengths.sum(axis=0), norms(after - before).max(axis=1) / 2
        if ((off > _STRAIGHT * whole + spacing) & (lengths.max(axis=0) <= _JUMP * whole)).any():
            return False
    return True


def _halves(first: Moment, middle: Moment, last: Moment) -> Iterator[tuple[Passage, Passage]]:
    later = {passage.key: passage for passage in passages(middle, last)}
    for early in passages(first, middle):
        if late := later.get(early.key):
            early = early.select(np.isin(early.after.ids, late.before.ids))
            if len(early.after.ids):
                yield early, late.select(np.isin(late.before.ids, early.after.ids))
