"""Notes when each place on a surface is first touched, as the frames go by."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_on_surface, nearest_vertices
from ..util.arrays import Floats, Ints, interpolate, norms, ranges
from ..util.grouping import least_per_group
from . import motion
from .bodies import Copies, bounds, flattened
from .crossings import crossings
from .motion import Moment, Passage
from .spots import Spots
from .touches import Touches
from .touching import contact

# Sizes, as shares of the whole surface's. Finer ones give smoother trails, and take longer.
_SPACING, _CELL, _SMALL_FACE = 1 / 200, 1 / 400, 1 / 60
_CELLS_PER_SIDE = 4  # at least, in each face
_MOST_HALVINGS = 3  # of a frame, to follow a curved way
# Steps between frames: at most so many in one stretch. They are paid for from a store, which
# starts full and gains some with each frame, so that a long, wild shot takes a bounded time.
_MOST_STEPS, _STORE, _GAIN = 64, 400, 2
_MOST_PLACES = 20_000  # along the ways of sources that count by their nearest spots, in a stretch
# Vertices that a thin thing passes over are looked for unless it has many triangles and a step is
# many spacings long: then each would have to be tried against each.
_FEW_TRIANGLES, _LONGEST_CROSSING = 200, 4
_SMALLEST_SHEET = 4  # spacings
_TIDY_AT = 200_000  # spots

Look = Callable[[float], Moment]


class _Move(NamedTuple):
    passage: Passage
    near: Ints  # the surface's vertices that it may come near
    length: float  # against those, at most
    steps: float  # that it needs to leave no gap


class Recorder:
    """With no `margin`, the body counts by its wires and dots, at the nearest spots to them."""

    def __init__(self, surface: Mesh, margin: float | None) -> None:
        self._surface, self._margin = surface, margin
        corners = surface.points[surface.elements]
        low, high = bounds(surface.points)
        size, longest = norms(high - low) or 1, norms(corners - corners[:, [1, 2, 0]]).max(axis=1)
        self._spacing = float(_SPACING * size)
        self._divisions = np.maximum(np.ceil(longest / (_CELL * size)), _CELLS_PER_SIDE)
        self._coarse = np.ceil(longest / (_SMALL_FACE * size))
        self._is_large = (longest > _SMALL_FACE * size)[: len(surface.faces)]
        self._frames = np.full(len(surface.points), np.inf)
        self._spots: list[tuple[Spots, Floats]] = []
        self._untidy, self._store = 0, _STORE
        self._last: Moment | None = None

    def advance(self, now: Moment, look: Look) -> None:
        """`look` gives the moment at a time since the last one."""
        self._store = min(self._store + _GAIN, _STORE)
        last, self._last = self._last, now
        if last:
            self._between(last, now, look, _MOST_HALVINGS)
        if not (last and _is_same(last, now)):
            self._touch(now.skin, list(now.body.values()), now.frame)

    def touches(self) -> Touches:
        self._tidy()
        (spots, frames), vertices = self._spots[0], np.flatnonzero(self._frames < np.inf)
        # In a face that has been covered, the corners say nearly all, and spots slow the solve.
        is_covered = self._frames[self._surface.elements].max(axis=1, initial=-np.inf) < np.inf
        rows = np.flatnonzero(is_covered[spots.faces])
        covered = spots.select(rows)
        _, cells = np.unique(covered.cells(self._coarse[covered.faces]), return_inverse=True)
        rows = rows[least_per_group(cells, frames[rows])]
        rows = np.append(rows, np.flatnonzero(~is_covered[spots.faces]))
        spots, frames = spots.select(rows), frames[rows]
        in_faces = Touches(self._surface.elements[spots.faces], spots.weights, frames)
        return Touches.joined([Touches.at_vertices(vertices, self._frames[vertices]), in_faces])

    def _between(self, first: Moment, last: Moment, look: Look, halvings: int) -> None:
        moving = self._moving(first, last, {})
        if not any(move.steps > 1 for move in moving):
            self._sweep(first, last, moving)
            return
        middle = look((first.frame + last.frame) / 2)
        quick = [move.passage for move in moving if move.steps > 1]
        jumped = motion.jumps(quick, middle)
        is_curved = halvings > 1 and not motion.is_straight(quick, middle, self._spacing)
        for start, end in ((first, middle), (middle, last)):
            if is_curved and self._store > 0:
                self._store -= 1
                self._between(start, end, look, halvings - 1)
            else:
                self._sweep(start, end, self._moving(start, end, jumped))
            if end is middle:
                self._touch(middle.skin, list(middle.body.values()), middle.frame)

    def _moving(self, first: Moment, last: Moment, jumped: dict[Hashable, Ints]) -> list[_Move]:
        """All that moves against the surface, and may come near it."""
        found, gap = [], np.inf if self._margin is None else self._margin
        low, high = bounds(np.concatenate([first.skin, last.skin]))
        for passage in motion.passages(first, last):
            is_near = passage.meets(low - gap, high + gap)
            passage = passage.select(
                is_near & ~np.isin(passage.after.ids, jumped.get(passage.key, ()))
            )
            if len(passage.after.ids):
                near = motion.vertices_near(passage, first, last, self._surface.faces, gap)
                if length := motion.relative_move(passage, last.skin[near] - first.skin[near]):
                    steps = length / passage.step(self._spacing, self._margin or 0)
                    found.append(_Move(passage, near, length, steps))
        return found

    def _sweep(self, first: Moment, last: Moment, moving: list[_Move]) -> None:
        """All that is touched strictly between the two, if they move in straight lines."""
        quick = [move for move in moving if move.steps > 1]
        if self._margin is None:
            for move in quick:
                self._sweep_nearest(first, last, move.passage, move.steps)
            return
        thin = [m for m in moving if not m.passage.is_thick(self._spacing - self._margin)]
        sheets = [move for move in thin if move.passage.size > _SMALLEST_SHEET * self._spacing]
        needed = max((move.steps for move in quick), default=1)
        count = int(min(np.ceil(needed), _MOST_STEPS, max(self._store // 4, 1)))
        self._store -= count - 1
        # What is quicker than the steps can follow, or thinner, must not slip through.
        slipping = [m.passage for m in quick if m.steps > count or any(m is t for t in thin)]
        for step in range(1, count + 1):
            shares = (step - 1) / count, step / count
            frames = [first.frame + share * (last.frame - first.frame) for share in shares]
            skins: list[Floats] = [
                first.skin + share * (last.skin - first.skin) for share in shares
            ]
            for move in sheets:
                self._note_crossed(move, shares, skins, frames)
            passages = [move.passage for move in quick if step < count]
            body = [passage.before.towards(passage.after, shares[1]) for passage in passages]
            if body := body + [passage.paths(*shares, self._spacing) for passage in slipping]:
                self._touch(skins[1], body, frames[1])

    def _note_crossed(
        self, move: _Move, shares: tuple[float, float], skins: list[Floats], frames: list[float]
    ) -> None:
        """A sheet that comes in at a flat angle covers much ground between two looks."""
        before, after = move.passage.before, move.passage.after
        vertices, gap = move.near[self._frames[move.near] > frames[0]], move.length * np.ptp(shares)
        is_simple = len(after.ids) * len(after.form.elements) <= _FEW_TRIANGLES
        if len(vertices) and (is_simple or gap <= _LONGEST_CROSSING * self._spacing):
            ends = [flattened([before.towards(after, share)])[0] for share in shares]
            rows, when = crossings(
                (skins[0][vertices], skins[1][vertices]), (ends[0], ends[1]), gap
            )
            np.minimum.at(self._frames, vertices[rows], frames[0] + when * (frames[1] - frames[0]))

    def _sweep_nearest(self, first: Moment, last: Moment, passage: Passage, steps: float) -> None:
        """In one search, on the later pose. Each way starts as if the skin had carried it there."""
        starts, ends = self._samples([passage.before, passage.after])
        if len(self._surface.elements):
            elements, weights = nearest_on_surface(
                replace(self._surface, points=first.skin), starts
            )
            starts += interpolate(last.skin - first.skin, self._surface.elements[elements], weights)
        count = int(min(2 * np.ceil(steps), _MOST_PLACES // len(starts) + 2))
        shares = np.arange(1, count) / count
        places = (starts + shares[:, None, None] * (ends - starts)).reshape(-1, 3)
        frames = first.frame + shares.repeat(len(starts)) * (last.frame - first.frame)
        self._note_nearest(last.skin, places, frames)

    def _touch(self, skin: Floats, body: list[Copies], frame: float) -> None:
        if self._margin is None:
            places = np.concatenate([skin[:0], *(self._samples([copies])[0] for copies in body)])
            self._note_nearest(skin, places, np.full(len(places), frame))
            return
        is_new = self._frames > frame
        a, b, c = is_new[self._surface.faces.T]
        # The rim has passed over a small face once all its corners have been touched.
        wanted = is_new, a | b | c | self._is_large
        found = contact(replace(self._surface, points=skin), body, self._margin, wanted)
        self._frames[found.vertices & is_new] = frame
        self._note(found.rim, np.full(len(found.rim.faces), frame))

    def _samples(self, moments: list[Copies]) -> list[Floats]:
        """Matching places along the wires of the same copies."""
        wires = moments[0].form.elements[:, :2]
        ends = [copies.placed(copies.points)[:, wires].reshape(-1, 2, 3) for copies in moments]
        lengths = norms(ends[-1][:, 1] - ends[-1][:, 0])
        step = max(self._spacing, 4 * lengths.sum() / _MOST_PLACES)
        pieces = np.ceil(lengths / step).astype(np.intp)
        wire = np.arange(len(pieces)).repeat(pieces + 1)
        shares = (ranges(0 * pieces, pieces + 1) / pieces[wire].clip(1))[:, None]
        return [e[wire, 0] + shares * (e[wire, 1] - e[wire, 0]) for e in ends]

    def _note_nearest(self, skin: Floats, places: Floats, frames: Floats) -> None:
        if not len(places):
            return
        if len(self._surface.elements):
            found = nearest_on_surface(replace(self._surface, points=skin), places)
            self._note(Spots(*found), frames)
        else:
            np.minimum.at(self._frames, nearest_vertices(skin, places)[1], frames)

    def _note(self, spots: Spots, frames: Floats) -> None:
        self._spots.append((spots, frames))
        self._untidy += len(frames)
        if self._untidy > _TIDY_AT:
            self._tidy()

    def _tidy(self) -> None:
        """Keep in each small cell only the spots that came first. That holds at any speed."""
        spots = Spots.joined([spots for spots, _ in self._spots])
        frames = np.concatenate([np.empty(0), *(frames for _, frames in self._spots)])
        _, cells = np.unique(spots.cells(self._divisions[spots.faces]), return_inverse=True)
        firsts = np.full(len(frames), np.inf)
        np.minimum.at(firsts, cells, frames)
        rows = np.flatnonzero(frames == firsts[cells])
        self._spots, self._untidy = [(spots.select(rows), frames[rows])], 0


def _is_same(first: Moment, last: Moment) -> bool:
    if first.body.keys() != last.body.keys() or not np.array_equal(first.skin, last.skin):
        return False
    pairs = ((copies, last.body[key]) for key, copies in first.body.items())
    return all(
        np.array_equal(a.matrices, b.matrices) and np.array_equal(a.points, b.points)
        for a, b in pairs
    )
