"""Finds sources that lie on a surface's own faces and edges on another triangulation of it."""

from collections.abc import Iterator

import numpy as np

from ..geometry.intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    Signposts,
    apex_position,
    next_halfedges,
    prev_halfedges,
)
from ..util import memory
from ..util.arrays import Bools, Complexes, Floats, Ints, stretches
from ..util.grouping import Groups, least_per_group
from .domain import HeatSources

_ASIDE = 1e-4  # radians: a line along an edge runs this far inside its face, and meets no vertex
_AT_VERTEX = 0.05  # of a crossed edge
_BYTES_PER_CROSSING, _CHECK_EVERY = 250, 1 << 18
_OPTIONS_AT_ONCE = 1 << 18

# Lines in faces: which lines, the half-edges that they leave by, and those faces' corners from the
# half-edge's tail on; and whether they do leave. A line runs from 0 along the real axis.
_Leg = tuple[Ints, Ints, Complexes, Bools]


class Correspondence:
    """The vertices of `given` are the first of `mesh`. `owners` renumbers them for the result."""

    def __init__(
        self,
        given: IntrinsicTriangulation,
        signposts: Signposts,
        mesh: IntrinsicTriangulation,
        owners: Ints,
    ) -> None:
        self._given, self._signposts, self._mesh = given, signposts, mesh
        self._nodes = owners[mesh.tails]

    def points(self, faces: Ints, weights: Floats) -> HeatSources:
        """Each is traced from the corner that is nearest, by its weights."""
        given, first = self._given, weights.argmax(axis=1)
        starts, rows = 3 * faces + first, np.arange(len(faces))
        corners = _laid_flat(given, starts)
        spots = (
            weights[rows, (first + 1) % 3] * corners[1]
            + weights[rows, (first + 2) % 3] * corners[2]
        )
        lengths = np.abs(spots)
        nodes, corners = np.empty((len(faces), 3), np.intp), np.empty((len(faces), 3), complex)
        for lines, exits, flat, _ in self._follow(starts, np.angle(spots), lengths):
            nodes[lines] = self._nodes[
                np.stack([exits, next_halfedges(exits), prev_halfedges(exits)], 1)
            ]
            corners[lines] = flat.T - lengths[lines, None]
        areas = (np.roll(corners, -1, axis=1).conj() * np.roll(corners, -2, axis=1)).imag.clip(
            1e-300
        )
        blends = areas / areas.sum(axis=1, keepdims=True)
        return HeatSources(nodes, blends, (blends * np.abs(corners)).sum(axis=1))

    def edges(self, halfedges: Ints, *, snapped: bool) -> HeatSources:
        """A source wherever they cross an edge; if `snapped`, at the nearer end of it."""
        ends, heights, count = [], [], 0
        lengths = (1 - _AT_VERTEX / 10) * self._given.lengths[halfedges]
        for _, exits, flat, goes_on in self._follow(
            halfedges, np.full(len(lengths), _ASIDE), lengths
        ):
            ends.append(self._nodes[np.column_stack([exits, next_halfedges(exits)])][goes_on])
            heights.append(np.abs(flat[:2].imag.T[goes_on]))
            before, count = count, count + len(ends[-1])
            if count // _CHECK_EVERY > before // _CHECK_EVERY:
                what = f"{len(halfedges):,} source edges across thin faces"
                memory.require_bytes(_BYTES_PER_CROSSING * count, what, "Use fewer, or Accurate")
        nodes, gaps = np.concatenate(ends), np.concatenate(heights)
        blends = gaps[:, ::-1] / gaps.sum(axis=1, keepdims=True)
        at_node = snapped | (blends.min(axis=1) < _AT_VERTEX)
        nearer = np.unique(nodes[np.arange(len(nodes)), gaps.argmin(axis=1)][at_node])
        offsets = (blends * gaps).sum(axis=1)
        crossings = HeatSources(nodes[~at_node], blends[~at_node], offsets[~at_node])
        return HeatSources.at(nearer).joined(crossings)

    def _first_corners(self, starts: Ints, turns: Floats) -> tuple[Ints, Floats]:
        """For each line, the half-edge whose face it sets out in, and the turn from that."""
        mesh, vertices = self._mesh, self._given.tails[starts]
        assert mesh.signpost_angles is not None
        around = Groups.of(mesh.tails, mesh.vertex_count)
        bearings = self._signposts.signpost_angles[starts] + turns
        corners, turns = np.empty_like(starts), np.empty(len(starts))
        for batch in stretches(around.sizes[vertices], _OPTIONS_AT_ONCE):
            lines, options = around.members(vertices[batch])
            halves = mesh.angles[options] / 2
            periods = self._signposts.periods[vertices[batch][lines]]
            off_middle = bearings[batch][lines] - mesh.signpost_angles[options] - halves
            off_middle -= periods * np.rint(off_middle / periods)
            best = least_per_group(lines, np.abs(off_middle) - halves)
            corners[batch] = options[best]
            turns[batch] = (halves + off_middle.clip(-halves, halves))[best]
        return corners, turns

    def _follow(self, starts: Ints, turns: Floats, lengths: Floats) -> Iterator[_Leg]:
        """From the tails of given half-edges, and turned from them."""
        mesh, (corners, turns) = self._mesh, self._first_corners(starts, turns)
        flat = np.roll(_laid_flat(mesh, corners), -1, axis=0) * np.exp(-1j * turns)
        lines, exits = np.arange(len(starts)), next_halfedges(corners)
        for _ in range(len(mesh.tails)):
            right, left = flat[:2]
            crossings = (right.conj() * left).imag / np.maximum(left.imag - right.imag, 1e-300)
            goes_on = (crossings < lengths[lines]) & (mesh.twins[exits] != NO_TWIN)
            yield lines, exits, flat, goes_on
            if not goes_on.any():
                return
            lines, entries = lines[goes_on], mesh.twins[exits[goes_on]]
            right, left = right[goes_on], left[goes_on]
            _, base, apex = _laid_flat(mesh, entries)
            apex = left + (right - left) * apex / base
            is_left = apex.imag > 0
            exits = np.where(is_left, next_halfedges(entries), prev_halfedges(entries))
            flat = np.where(is_left, [right, apex, left], [apex, left, right])


def _laid_flat(mesh: IntrinsicTriangulation, halfedges: Ints) -> Complexes:
    """(3, n): the tail, tip and apex of each, in its frame."""
    base = mesh.lengths[halfedges]
    x, y = apex_position(
        base, *mesh.lengths[[next_halfedges(halfedges), prev_halfedges(halfedges)],]
    )
    return np.array([0 * base, base, x + 1j * y])
