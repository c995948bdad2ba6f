"""Intrinsic edge flips: the same surface and vertices, with well-shaped triangles."""

import numpy as np

from ..util.arrays import Floats, Ints, sorted_unique
from ..util.errors import warn_stopped_short
from .intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    at_prev,
    corner_angles,
    mollified,
    next_halfedges,
    prev_halfedges,
)

_MOLLIFICATION = 1e-8
_MAX_ROUNDS = 20_000
# Angles opposite an edge may exceed π by this much, so that rounding cannot flip for ever.
_SLACK = 1e-7


def intrinsic_delaunay(
    mesh: IntrinsicTriangulation, signpost_angles: Floats | None = None
) -> IntrinsicTriangulation:
    """Flip until every edge with a twin is Delaunay. Signpost angles keep their meaning."""
    flipper = _Flipper(mollified(mesh, _MOLLIFICATION), signpost_angles)
    bad = flipper.all_not_delaunay()
    for _ in range(_MAX_ROUNDS):
        if not len(bad):
            break
        bad = flipper.not_delaunay(flipper.flip_some(bad))
    else:
        warn_stopped_short("Flipping to a Delaunay triangulation", _MAX_ROUNDS)
    return IntrinsicTriangulation(
        mesh.vertex_count, flipper.tails, flipper.lengths, flipper.twins, flipper.signpost_angles
    )


class _Flipper:
    def __init__(self, mesh: IntrinsicTriangulation, signpost_angles: Floats | None) -> None:
        self.tails, self.lengths = mesh.tails.copy(), mesh.lengths.copy()
        self.twins, self.angles = mesh.twins.copy(), mesh.angles.copy()
        self.signpost_angles = None if signpost_angles is None else signpost_angles.copy()
        # The extra last entry lets NO_TWIN map to itself.
        self._moved = np.arange(len(self.tails) + 1)
        self._moved[-1] = NO_TWIN
        self._claims = np.zeros(len(self.tails) // 3, dtype=np.intp)
        self._shuffle = np.random.default_rng(0).permutation

    def all_not_delaunay(self) -> Ints:
        opposite = at_prev(self.angles)
        opposite += opposite.take(self.twins)
        return np.flatnonzero((opposite > np.pi + _SLACK) & (self.twins > self._moved[:-1]))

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
        at_a = self.angles[ab] + self.angles[ad]
        ac_length, ad_length = self.lengths[ca], self.lengths[ad]
        across = np.sqrt(
            (ac_length - ad_length) ** 2 + 4 * ac_length * ad_length * np.sin(at_a / 2) ** 2
        )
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
