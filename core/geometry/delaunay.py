"""Intrinsic edge flips: the same surface and vertices, with well-shaped triangles."""

import numpy as np

from ..util.arrays import Floats, Ints, sorted_unique
from ..util.errors import warn_stopped_short
from .intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    corner_angles,
    mollified,
    next_halfedges,
    prev_halfedges,
)

_MOLLIFICATION = 1e-8
_MAX_ROUNDS = 20_000
# Angles opposite an edge may exceed π by this much, so that rounding cannot flip for ever.
_SLACK = 1e-7
_STEEP = 2.0  # ratio of costs


def intrinsic_delaunay(
    mesh: IntrinsicTriangulation, signpost_angles: Floats | None = None
) -> IntrinsicTriangulation:
    """Flip until every edge with a twin is Delaunay. Signpost angles keep their meaning."""
    flipper = Flipper(mesh, signpost_angles)
    flipper.flip_to_delaunay()
    return flipper.mesh


class Flipper:
    """A triangulation that is changed in place: a copy, unless nothing else needs the one given.

    With a `cost` for each vertex, edges stay where it changes steeply: a flip could open a wall.
    """

    def __init__(
        self,
        mesh: IntrinsicTriangulation,
        signpost_angles: Floats | None,
        cost: Floats | None = None,
        copy: bool = True,
    ) -> None:
        self.cost = cost
        mesh = mollified(mesh, _MOLLIFICATION)
        self.vertex_count, self.tails, self.twins = mesh.vertex_count, mesh.tails, mesh.twins
        self.lengths, self.angles = mesh.lengths, mesh.angles
        if copy:
            self.tails, self.twins = self.tails.copy(), self.twins.copy()
            self.lengths, self.angles = self.lengths.copy(), self.angles.copy()
        self.signpost_angles = None if signpost_angles is None else signpost_angles.copy()
        self._shuffle = np.random.default_rng(0).permutation
        self._make_room()

    @property
    def mesh(self) -> IntrinsicTriangulation:
        return IntrinsicTriangulation(
            self.vertex_count, self.tails, self.lengths, self.twins, self.signpost_angles
        )

    def flip_to_delaunay(self) -> None:
        bad = self._free(self.all_not_delaunay())
        for _ in range(_MAX_ROUNDS):
            if not len(bad):
                return
            bad = self._free(self.not_delaunay(self.flip_some(bad)))
        warn_stopped_short("Flipping to a Delaunay triangulation", _MAX_ROUNDS)

    def split(self, edges: Ints) -> None:
        """Add a vertex in the middle of each of these half-edges. No face may have two of them.

        Face abc becomes amc, and mbc is added. Signpost angles hold at the older vertices only.
        """
        twins, count = self.twins[edges], len(edges)
        paired = np.flatnonzero(twins != NO_TWIN)
        ab = np.append(edges, twins[paired])
        bc, ca = next_halfedges(ab), prev_halfedges(ab)
        middles = self.vertex_count + np.append(np.arange(count), paired)
        half, side = self.lengths[ab] / 2, self.lengths[ca]
        median = _third_side(half, side, self.angles[ab])
        mb = len(self.tails) + 3 * np.arange(len(ab))

        def grown(values: np.ndarray, at_mb: np.ndarray, at_cm: np.ndarray) -> np.ndarray:
            return np.append(values, np.column_stack([at_mb, values[bc], at_cm]))

        if self.cost is not None:
            ends = self.tails[edges], self.tails[bc[:count]]
            self.cost = np.append(self.cost, self.cost[ends[0]] / 2 + self.cost[ends[1]] / 2)
        self.tails = grown(self.tails, middles, self.tails[ca])
        self.lengths = grown(self.lengths, half, median)
        self.twins = grown(self.twins, np.full(len(ab), NO_TWIN), bc)
        self.vertex_count += count
        self._make_room()
        self._moved[bc] = mb + 1
        self.twins = self._moved[self.twins]
        self._moved[bc] = bc
        self.tails[bc], self.lengths[ab], self.lengths[bc] = middles, half, median
        for one, other in (bc, mb + 2), (ab[paired], mb[count:]), (mb[paired], ab[count:]):
            self.twins[one], self.twins[other] = other, one

        changed = np.concatenate(
            [np.column_stack([ab, bc, ca]), mb[:, None] + np.arange(3)]
        ).ravel()
        self.angles = np.pad(self.angles, (0, 3 * len(ab)))
        self.angles[changed] = corner_angles(self.lengths[changed])
        if (signposts := self.signpost_angles) is not None:
            self.signpost_angles = grown(signposts, 0 * half, signposts[ca] + self.angles[ca])

    def _free(self, edges: Ints) -> Ints:
        if self.cost is None:
            return edges
        sides = np.stack([edges, self.twins[edges]])
        costs = self.cost[self.tails[np.concatenate([sides, prev_halfedges(sides)])]]
        return edges[costs.max(axis=0) / _STEEP <= costs.min(axis=0)]

    def _make_room(self) -> None:
        # The extra last entry lets NO_TWIN map to itself.
        self._moved = np.arange(len(self.tails) + 1, dtype=self.twins.dtype)
        self._moved[-1] = NO_TWIN
        self._claims = np.zeros(len(self.tails) // 3, dtype=self.twins.dtype)

    def all_not_delaunay(self) -> Ints:
        # Of two angles that add up to more than π, one is obtuse.
        edges = next_halfedges(np.flatnonzero(self.angles > np.pi / 2))
        twins = self.twins[edges]
        return sorted_unique(self.not_delaunay(np.minimum(edges, twins)[twins != NO_TWIN]))

    def not_delaunay(self, edges: Ints) -> Ints:
        opposite = (
            self.angles[prev_halfedges(edges)] + self.angles[prev_halfedges(self.twins[edges])]
        )
        return edges[opposite > np.pi + _SLACK]

    def flip_some(self, edges: Ints) -> Ints:
        """Flip edges that share no face, and return the edges to look at next."""
        # In index order only one edge of a chain would win each round.
        shuffled = self._shuffle(edges)
        faces = np.column_stack([shuffled, self.twins[shuffled]]) // 3
        self._claims[faces.ravel()] = shuffled.repeat(2)
        wins = (self._claims[edges // 3] == edges) & (self._claims[self.twins[edges] // 3] == edges)
        suspects = np.concatenate([self._flip(edges[wins]), edges[~wins]])
        suspects = suspects[self.twins[suspects] != NO_TWIN]
        return sorted_unique(np.minimum(suspects, self.twins[suspects]))

    def _flip(self, ab: Ints) -> Ints:
        """Turn faces abc and bad into dca and cdb. Returns the four outer sides of each pair."""
        ba = self.twins[ab]
        bc, ca, ad, db = (
            next_halfedges(ab),
            prev_halfedges(ab),
            next_halfedges(ba),
            prev_halfedges(ba),
        )
        across = _third_side(self.lengths[ca], self.lengths[ad], self.angles[ab] + self.angles[ad])
        self.tails[ab], self.tails[ba] = self.tails[db], self.tails[ca]
        self.lengths[ab] = self.lengths[ba] = across

        old, new = np.concatenate([ca, ad, db, bc]), np.concatenate([bc, ca, ad, db])
        for values in (self.tails, self.lengths, self.signpost_angles):
            if values is not None:
                values[new] = values[old]
        self._moved[old] = new
        outside = self._moved[self.twins[old]]
        self._moved[old] = old
        self.twins[new] = outside
        self.twins[outside[outside != NO_TWIN]] = new[outside != NO_TWIN]

        changed = np.column_stack([ab, bc, ca, ba, ad, db]).ravel()
        self.angles[changed] = corner_angles(self.lengths[changed])
        if self.signpost_angles is not None:
            # The slots bc and ad now hold c→a and d→b, just clockwise of the new edge.
            self.signpost_angles[ba] = self.signpost_angles[bc] + self.angles[bc]
            self.signpost_angles[ab] = self.signpost_angles[ad] + self.angles[ad]
        return new


def _third_side(one: Floats, other: Floats, angle: Floats) -> Floats:
    """The law of cosines, in a form that keeps its digits on needles."""
    return np.sqrt((one - other) ** 2 + 4 * one * other * np.sin(angle / 2) ** 2)
