"""Intrinsic edge flips: the same surface and vertices, with well-shaped triangles."""

import numpy as np

from .arrays import Floats, Ints, sorted_unique
from .errors import warn_stopped_short
from .triangulation import NO_TWIN, Triangulation, apex_position, following, preceding

_MAX_ROUNDS = 20_000
# Angles opposite an edge may exceed π by this much, so that rounding cannot flip for ever.
_SLACK = 1e-7


def intrinsic_delaunay(mesh: Triangulation, bearings: Floats) -> tuple[Triangulation, Floats]:
    """Flip until every edge with a twin is Delaunay. Bearings keep their meaning."""
    flipper = _Flipper(mesh, bearings)
    suspects: Ints = np.flatnonzero(mesh.twins > np.arange(len(mesh.twins)))
    for _ in range(_MAX_ROUNDS):
        bad = flipper.not_delaunay(suspects)
        if not len(bad):
            break
        suspects = flipper.flip_some(bad)
    else:
        warn_stopped_short("Flipping to a Delaunay triangulation", _MAX_ROUNDS)
    flipped = Triangulation(mesh.vertex_count, flipper.tails, flipper.lengths, flipper.twins)
    return flipped, flipper.bearings


class _Flipper:
    def __init__(self, mesh: Triangulation, bearings: Floats) -> None:
        self.tails, self.lengths = mesh.tails.copy(), mesh.lengths.copy()
        self.twins, self.angles = mesh.twins.copy(), mesh.angles.copy()
        self.bearings = bearings.copy()
        # The extra last entry lets NO_TWIN map to itself.
        self._moved = np.append(np.arange(len(self.tails)), NO_TWIN)
        self._claims = np.zeros(len(self.tails) // 3, dtype=np.intp)
        self._shuffle = np.random.default_rng(0).permutation

    def not_delaunay(self, edges: Ints) -> Ints:
        opposite = self.angles[preceding(edges)] + self.angles[preceding(self.twins[edges])]
        return edges[opposite > np.pi + _SLACK]

    def flip_some(self, edges: Ints) -> Ints:
        """Flip edges that share no face, and return the edges to look at next."""
        # In index order only one edge of a chain would win each round.
        edges = self._shuffle(edges)
        faces = np.column_stack([edges, self.twins[edges]]) // 3
        self._claims[faces.ravel()] = edges.repeat(2)
        wins = (self._claims[faces] == edges[:, None]).all(axis=1)
        suspects = np.concatenate([self._flip(edges[wins]), edges[~wins]])
        suspects = suspects[self.twins[suspects] != NO_TWIN]
        return sorted_unique(np.minimum(suspects, self.twins[suspects]))

    def _flip(self, ab: Ints) -> Ints:
        """Turn faces abc and bad into dca and cdb. Returns the four outer sides of each pair."""
        ba = self.twins[ab]
        bc, ca, ad, db = following(ab), preceding(ab), following(ba), preceding(ba)
        at_a = self.angles[ab] + self.angles[ad]
        ac_length, ad_length = self.lengths[ca], self.lengths[ad]
        across = np.sqrt(
            (ac_length - ad_length) ** 2 + 4 * ac_length * ad_length * np.sin(at_a / 2) ** 2
        )
        self.tails[ab], self.tails[ba] = self.tails[db], self.tails[ca]
        self.lengths[ab] = self.lengths[ba] = across

        old, new = np.concatenate([ca, ad, db, bc]), np.concatenate([bc, ca, ad, db])
        for values in (self.tails, self.lengths, self.bearings):
            values[new] = values[old]
        self._moved[old] = new
        outside = self._moved[self.twins[old]]
        self._moved[old] = old
        self.twins[new] = outside
        self.twins[outside[outside != NO_TWIN]] = new[outside != NO_TWIN]

        changed = np.concatenate([ab, ba, new])
        x, y = apex_position(
            *(self.lengths[h] for h in (changed, following(changed), preceding(changed)))
        )
        self.angles[changed] = np.arctan2(y, x)
        # The slots bc and ad now hold c→a and d→b, just clockwise of the new edge.
        self.bearings[ba] = self.bearings[bc] + self.angles[bc]
        self.bearings[ab] = self.bearings[ad] + self.angles[ad]
        return new
