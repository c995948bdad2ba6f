"""Straightest geodesics: many walks go on from face to face together, one face a round.

A walk has entered its face by a half-edge, a share of the way along it, and its heading is a unit
complex number in that half-edge's frame. One that meets a vertex leaves half of the angle there to
each side (Polthier and Schmies 1998).
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from ..geometry.intrinsic import (
    NO_TWIN,
    apex_position,
    at_next,
    at_prev,
    next_halfedges,
)
from ..geometry.mesh import Mesh
from ..geometry.nearest import locate, nearest_in
from ..util import memory
from ..util.arrays import Bools, Complexes, Floats, Ints, dots, interpolate, norms
from ..util.errors import AccuracyWarning
from ..util.grouping import Groups, least_per_run
from ..util.progress import Steps
from .frames import Frames, unit
from .sheets import Sheets, area_normals

MOST_FACES = 1_000_000  # that one walk may cross, each of which takes a round
_AT_VERTEX = 1e-9  # of an edge: a walk that passes nearer meets the vertex
_SNAP = 1e-6  # of a face: a start this near a vertex or an edge is on it, as in a Chart
_UPRIGHT = 1e-6  # a vector with less than this share of it along the surface is the normal
_IN_FACE = 1e-6  # radians: a vector that leaves a face by less lies in it
_FEW, _CENTRES = 50, 4  # starts that are not worth a tree, and faces to try before a full search
_ROUNDS_PER_REPORT = 200
_BYTES_PER_STEP = 60


@dataclass(frozen=True)
class Starts:
    faces: Ints
    weights: Floats  # barycentric
    vectors: Floats  # of unit length
    lengths: Floats


@dataclass
class _Walkers:
    ids: Ints
    halfedges: Ints
    shares: Floats
    headings: Complexes
    left: Floats  # still to go, from where it entered

    def select(self, rows: Ints) -> "_Walkers":
        return _Walkers(*(values.take(rows) for values in vars(self).values()))


class Walks:
    def __init__(self, sheets: Sheets) -> None:
        self._sheets, self._mesh = sheets, sheets.mesh
        lengths = sheets.mesh.lengths
        x, y = apex_position(lengths, at_next(lengths), at_prev(lengths))
        self._apexes = x + 1j * y
        # Row 2h is for leaving by the next half-edge, and 2h + 1 by the previous one.
        everyone = np.arange(len(lengths))
        self._exits = np.column_stack([at_next(everyone), at_prev(everyone)]).ravel()
        self._turns = np.column_stack(
            [(lengths - self._apexes) / at_next(lengths), self._apexes / at_prev(lengths)]
        ).ravel()
        np.conjugate(self._turns, out=self._turns)
        self._onward = sheets.mesh.twins.take(self._exits)

    def locate(self, positions: Floats) -> Steps[tuple[Ints, Floats]]:
        """The nearest face, and barycentric coordinates in it.

        Most starts lie in a face whose centre is among the nearest, which is far quicker to find.
        """
        points, faces, count = self._sheets.points, self._sheets.faces, len(positions)
        found, weights, rows = np.empty(count, np.intp), np.empty((count, 3)), np.arange(count)
        is_near = np.abs(positions).max() < 4  # the mesh's own coordinates are below 2
        for rank in range(1, min(_CENTRES, len(faces)) + 1) if is_near and count > _FEW else ():
            found[rows] = self._centres.query(positions[rows], [rank])[1][:, 0]
            weights[rows], gaps = nearest_in(points[faces[found[rows]]], positions[rows])
            if not len(rows := rows[gaps > _SNAP * self._mesh.longest_sides[found[rows]]]):
                return found, weights
        mesh = Mesh(points, faces, faces[:0, :2])
        found[rows], weights[rows] = yield from locate(mesh, positions[rows])
        return found, weights

    @cached_property
    def _centres(self) -> KDTree:
        centres = self._sheets.points.take(self._sheets.faces.T, axis=0).mean(axis=0)
        return KDTree(centres, balanced_tree=False, compact_nodes=False)

    def walk(
        self, given: Starts, frames: Callable[[], Frames], scale: float
    ) -> Steps[list[Floats]]:
        """`frames` is called only if a walk starts at a vertex. The polylines come scaled."""
        faces, weights, lengths = given.faces, given.weights, given.lengths
        crossings = lengths / np.median(self._mesh.lengths[:: len(self._apexes) // 3000 * 3 + 1])
        if crossings.max() > MOST_FACES and (self._mesh.twins != NO_TWIN).all():
            raise _too_long(int(crossings.argmax()))
        starts = interpolate(self._sheets.points, self._sheets.faces[faces], weights)
        walkers = self._started(given, frames)
        rounds: list[tuple[Ints, Floats]] = []
        steps, longest = 0, walkers.left.max(initial=0)
        while len(walkers.ids):
            if len(rounds) % _ROUNDS_PER_REPORT == 0:
                yield "Walking", 1 - walkers.left.max() / longest
                if len(rounds) > MOST_FACES:
                    raise _too_long(walkers.ids[0])
                ahead = _ROUNDS_PER_REPORT * len(walkers.ids)
                if len(rounds) and (self._mesh.twins != NO_TWIN).all():
                    ahead += crossings[walkers.ids].sum()
                needed = _BYTES_PER_STEP * (steps + ahead)
                memory.require_bytes(needed, f"{len(faces):,} walks", "Use fewer, or shorter ones")
            ids = walkers.ids
            walkers, places = self._step(walkers)
            rounds.append((ids, places))
            steps += len(ids)
        return _polylines(starts, rounds, scale)

    def _step(self, walkers: _Walkers) -> tuple[_Walkers, Floats]:
        """Across one face. Returns those that go on, and where all have got to."""
        mesh, entered, headings = self._mesh, walkers.halfedges, walkers.headings
        # Seen by the walker: the real part is ahead, and the imaginary part to its left.
        back = headings.conj()
        base = mesh.lengths.take(entered) * back
        tail = base * -walkers.shares
        apex = self._apexes.take(entered) * back + tail
        by_prev = (apex.imag < 0) & (walkers.shares > 0)
        corner = tail + base * ~by_prev  # the end of the exit that is not the apex
        gap = corner.imag - apex.imag
        along = np.divide(corner.imag, gap, out=np.zeros(len(gap)), where=gap != 0).clip(0, 1)
        left = walkers.left - (corner.real + along * (apex.real - corner.real))
        rows = 2 * entered + by_prev
        exits, onward = self._exits.take(rows), self._onward.take(rows)
        shares = np.where(by_prev, along, 1 - along)  # back from the exit's tip
        tips, tails = (self._sheets.points.take(e.take(exits), 0) for e in (mesh.tips, mesh.tails))
        places = tips + shares[:, None] * (tails - tips)
        after = _Walkers(walkers.ids, onward, shares, headings * self._turns.take(rows), left)

        if len(met := (np.abs(shares - 0.5) > 0.5 - _AT_VERTEX).nonzero()[0]):
            met = met[left[met] > 0]
            self._pass_vertices(after, met, exits[met])
        if len(ended := (left <= 0).nonzero()[0]):
            places[ended] += left[ended, None] * self._in_space(entered[ended], headings[ended])
        is_stopped = after.halfedges == NO_TWIN
        if len(ended) or is_stopped.any():
            if len(twisted := self._sheets.twisted):
                cut = exits[is_stopped & (left > 0)]
                if (
                    np.isin(mesh.tails[cut], twisted).any()
                    or np.isin(mesh.tips[cut], twisted).any()
                ):
                    message = "The surface is one-sided, so walks may stop where it closes"
                    warnings.warn(message, AccuracyWarning, stacklevel=2)
            after = after.select((~is_stopped & (left > 0)).nonzero()[0])
        return after, places

    def _in_space(self, halfedges: Ints, headings: Complexes) -> Floats:
        x_axes, y_axes = self._axes(halfedges)
        return headings.real[:, None] * x_axes + headings.imag[:, None] * y_axes

    def _axes(self, halfedges: Ints) -> tuple[Floats, Floats]:
        mesh, points = self._mesh, self._sheets.points
        x_axes = unit(points[mesh.tips[halfedges]] - points[mesh.tails[halfedges]])
        return x_axes, np.cross(self._normals(halfedges // 3), x_axes)

    def _normals(self, faces: Ints) -> Floats:
        return unit(area_normals(self._sheets.points, self._sheets.faces[faces]))

    def _pass_vertices(self, walkers: _Walkers, rows: Ints, exits: Ints) -> None:
        """At a border a walk goes on only if the faces do, for half a turn to one side."""
        fans, at_tip = self._sheets.fans, walkers.shares[rows] < 0.5
        corners = np.where(at_tip, next_halfedges(exits), exits)
        opening, own = self._mesh.angles[corners], fans.of_corner[corners]
        # The heading is in the frame of the exit's twin, where it is the way back for the exit.
        headings = walkers.headings[rows]
        slant = np.abs(np.angle(np.where(at_tip, -headings, headings)))
        came = fans.signpost_angles[corners] + np.where(at_tip, opening - slant, slant)
        sums = fans.angle_sums[own]
        straight = np.where(came + np.pi <= sums + _IN_FACE, came + np.pi, came - np.pi)
        angles = np.where(fans.is_closed[own], (came + sums / 2) % sums, straight)
        walkers.halfedges[rows], walkers.headings[rows] = self._leaving(own, angles)
        walkers.shares[rows] = 0

    def _leaving(self, own: Ints, angles: Floats) -> tuple[Ints, Complexes]:
        """The corner and the heading at signpost angles of fans; no corner outside an open one."""
        fans = self._sheets.fans
        which, corners = self._corners.members(own)
        turns = angles[which] - fans.signpost_angles[corners]
        inside = turns.clip(0, self._mesh.angles[corners])
        best = least_per_run(which, np.abs(turns - inside))
        is_out = np.abs(turns - inside)[best] > _IN_FACE
        return np.where(is_out, NO_TWIN, corners[best]), np.exp(1j * inside[best])

    @cached_property
    def _corners(self) -> Groups:
        return Groups.of(self._sheets.fans.of_corner, len(self._sheets.fans.sizes))

    def _started(self, given: Starts, frames: Callable[[], Frames]) -> _Walkers:
        faces, weights, vectors, lengths = vars(given).values()
        count = len(faces)
        walkers = _Walkers(
            np.arange(count), 3 * faces, np.zeros(count), np.ones(count, complex), lengths.copy()
        )
        corners = self._sheets.points[self._sheets.faces[faces]]
        size = self._mesh.longest_sides[faces]
        gaps = norms(corners - (weights[:, None] @ corners))
        heights = weights[:, [2, 0, 1]] * self._apexes.imag.reshape(-1, 3)[faces]
        at_vertex = gaps.min(axis=1) <= _SNAP * size
        on_edge = ~at_vertex & (heights.min(axis=1) <= _SNAP * size)
        moves, level = lengths > 0, np.ones(count)
        if len(rows := np.flatnonzero(moves & at_vertex)):
            vertices = self._sheets.faces[faces[rows], gaps[rows].argmin(axis=1)]
            level[rows] = self._from_vertices(walkers, rows, vertices, vectors[rows], frames())
        if len(rows := np.flatnonzero(moves & on_edge)):
            sides = heights[rows].argmin(axis=1)
            tails, tips = weights[rows, sides], weights[rows, sides - 2]
            walkers.halfedges[rows] += sides
            walkers.shares[rows] = tips / (tails + tips)
            level[rows] = self._from_edges(walkers, rows, vectors[rows])
        if len(rows := np.flatnonzero(moves & ~at_vertex & ~on_edge)):
            level[rows] = self._from_faces(walkers, rows, weights[rows], vectors[rows])
        if (upright := level < _UPRIGHT).any():
            raise ValueError(
                f"vectors[{upright.argmax()}] is the normal at its point: "
                "give one along the surface"
            )
        return walkers.select(np.flatnonzero(moves & (walkers.halfedges != NO_TWIN)))

    def _flattened(self, halfedges: Ints, vectors: Floats) -> Complexes:
        x_axes, y_axes = self._axes(halfedges)
        return dots(vectors, x_axes) + 1j * dots(vectors, y_axes)

    def _from_faces(
        self, walkers: _Walkers, rows: Ints, weights: Floats, vectors: Floats
    ) -> Floats:
        """As if from the side behind them. Like the next two, returns how level the vectors are."""
        sides = walkers.halfedges[rows, None] + np.arange(3)
        flat = self._flattened(sides.ravel(), vectors.repeat(3, axis=0)).reshape(-1, 3)
        level = np.abs(flat[:, 0])
        flat /= np.maximum(np.abs(flat), 1e-300)
        lengths = self._mesh.lengths[sides]
        spots = weights[:, [1, 2, 0]] * lengths + weights[:, [2, 0, 1]] * self._apexes[sides]
        behind = spots.imag / np.maximum(flat.imag, 1e-100)
        best = np.arange(len(rows)), behind.argmin(axis=1)
        walkers.halfedges[rows], walkers.headings[rows] = sides[best], flat[best]
        walkers.shares[rows] = ((spots - behind * flat).real / lengths)[best].clip(0, 1)
        walkers.left[rows] += behind[best]
        return level

    def _from_edges(self, walkers: _Walkers, rows: Ints, vectors: Floats) -> Floats:
        """A vector that lies in neither face counts in the plane between them, as in a Chart."""
        own = walkers.halfedges[rows]
        twins = self._mesh.twins[own]
        others = np.where(twins == NO_TWIN, own, twins)
        (x_axes, inwards), beyond = self._axes(own), -self._axes(others)[1]
        beyond[twins == NO_TWIN] *= -1
        across = unit(inwards + (1 - 1e-9) * beyond)
        for axes, sign in ((inwards, 1), (beyond, -1)):
            is_in = _lies_in(vectors, np.cross(x_axes, axes)) & (sign * dots(vectors, axes) > 0)
            across[is_in] = axes[is_in]
        flat = dots(vectors, x_axes) + 1j * dots(vectors, across)
        level = np.abs(flat)
        flat /= np.maximum(level, 1e-300)
        crosses = flat.imag < np.where(twins == NO_TWIN, -_IN_FACE, 0)
        flat[crosses] *= -1
        walkers.halfedges[rows] = np.where(crosses, twins, own)
        walkers.shares[rows[crosses]] = 1 - walkers.shares[rows[crosses]]
        walkers.headings[rows] = flat.real + 1j * flat.imag.clip(0)
        return level

    def _from_vertices(
        self, walkers: _Walkers, rows: Ints, vertices: Ints, vectors: Floats, frames: Frames
    ) -> Floats:
        """A vector that lies in none of the faces counts in the tangent plane, as in a Chart."""
        fans, own = self._sheets.fans, self._sheets.main_fans[vertices]
        flat, sums = frames.flattened(vertices, vectors), fans.angle_sums[own]
        turns = np.angle(flat * np.exp(-1j * frames.angles(own, sums / 2)))
        angles, level = sums / 2 + turns / frames.scales[own], np.abs(flat)
        which, corners = self._corners.members(own)
        turns = np.angle(self._flattened(corners, vectors[which]))
        is_in = (turns >= -_IN_FACE) & (turns <= self._mesh.angles[corners] + _IN_FACE)
        is_in &= _lies_in(vectors[which], self._normals(corners // 3))
        is_in &= ~frames.is_sliver[corners // 3]
        angles[which[is_in]] = (fans.signpost_angles[corners] + turns)[is_in]
        level[which[is_in]] = 1
        walkers.halfedges[rows], walkers.headings[rows] = self._leaving(own, angles)
        return level


def _lies_in(vectors: Floats, normals: Floats) -> Bools:
    return np.abs(dots(vectors, normals)) <= _IN_FACE


def _too_long(row: int) -> ValueError:
    return ValueError(f"vectors[{row}] is too long: a walk crosses at most {MOST_FACES:,} faces")


def _polylines(starts: Floats, rounds: list[tuple[Ints, Floats]], scale: float) -> list[Floats]:
    """Each walk has a place in every round until it ends."""
    sizes = np.ones(len(starts), dtype=np.intp)
    for done, (ids, _) in enumerate(rounds):
        sizes[ids] = done + 2
    bounds = np.append(0, sizes.cumsum())
    points = np.empty((bounds[-1], 3))
    rows = points.view("V24")[:, 0]  # which NumPy moves much faster than three numbers
    points[bounds[:-1]] = starts
    while rounds:
        ids, places = rounds.pop()
        rows[bounds.take(ids) + len(rounds) + 1] = places.view("V24")[:, 0]
    points *= scale
    return [points[start:end] for start, end in pairwise(bounds.tolist())]
