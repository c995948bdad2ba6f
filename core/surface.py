"""A cleaned mesh: valid triangles, wire edges, and how they connect."""

from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints, mask_of, norms, pair_keys
from .delaunay import intrinsic_delaunay
from .errors import warn_stopped_short
from .grouping import Groups, connected_labels, means_per_group
from .mesh import Mesh
from .triangulation import NO_TWIN, Fans, Triangulation, at_following, at_preceding, preceding

# Every triangle satisfies the triangle inequality by this share of the mean edge length.
_MOLLIFICATION = 1e-8
_SHORT_CUT_ROUNDS = 1000


class Edges:
    """The half-edges of some faces, grouped by the pair of vertices that they join."""

    def __init__(self, faces: Ints, vertex_count: int) -> None:
        self.tails = faces.ravel()
        self.heads = at_following(self.tails)
        self._vertex_count = vertex_count
        keys = pair_keys(self.tails, self.heads, vertex_count)
        order = np.argsort(keys)
        keys = keys[order]
        is_first = np.diff(keys, prepend=-1) != 0
        self._keys = keys[is_first]
        self.of_halfedge = np.empty(len(keys), dtype=np.intp)
        self.of_halfedge[order] = is_first.cumsum() - 1
        self.halfedges = Groups(self.of_halfedge, len(self._keys))

    def find(self, pairs: Ints) -> Ints:
        """The edge between each pair of vertices, or -1."""
        keys = pair_keys(pairs[:, 0], pairs[:, 1], self._vertex_count)
        if not len(self._keys):
            return np.full(len(keys), -1)
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, found, -1)

    def pairs(self) -> tuple[Ints, Ints]:
        """The two half-edges of each edge that has exactly two."""
        starts = self.halfedges.starts[self.halfedges.sizes == 2]
        return self.halfedges.order[starts], self.halfedges.order[starts + 1]

    def borders(self) -> Ints:
        """The half-edges that are alone on their edge."""
        return self.halfedges.order[self.halfedges.starts[self.halfedges.sizes == 1]]


class Surface:
    """Triangles and wire edges over `points`, with the faults of real meshes mended.

    Repeated faces count once, a face that repeats a vertex is a wire, winding is made consistent
    where it can be, and lengths are mollified (Sharp and Crane 2020) so that no triangle is flat.
    """

    def __init__(
        self, points: Floats, faces: Ints, wires: Ints, cost: Floats | None = None
    ) -> None:
        self.points, self.cost = points, cost
        self.count = len(points)
        a, b, c = faces.T
        collapsed = (a == b) | (b == c) | (c == a)
        wires = np.concatenate([wires, np.sort(faces[collapsed], axis=1)[:, ::2]])
        self.edges = _tidy_edges(faces[~collapsed], self.count)
        self.faces = self.edges.tails.reshape(-1, 3)

        wires = np.unique(np.sort(wires[wires[:, 0] != wires[:, 1]], axis=1), axis=0)
        self.wires = wires[self.edges.find(wires) < 0]
        self.wire_lengths = self._span(*self.wires.T)

        first = self.edges.halfedges.order[self.edges.halfedges.starts]
        self.links = (
            np.concatenate([self.edges.tails[first], self.wires[:, 0]]),
            np.concatenate([self.edges.heads[first], self.wires[:, 1]]),
        )
        self.link_lengths = self._span(*self.links)
        if cost is not None:
            self.link_lengths = self._with_short_cuts(self.link_lengths)
        self.parts = connected_labels(*self.links, self.count)

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.points, self.faces, self.wires)

    @cached_property
    def spacing(self) -> Floats:
        """Mean edge length of each connected part; 0 for a loose vertex."""
        part_count = self.parts.max(initial=-1) + 1
        return means_per_group(self.parts[self.links[0]], self.link_lengths, part_count)

    @cached_property
    def on_border(self) -> Bools:
        return mask_of(self.edges.tails[self.edges.borders()], self.count) | mask_of(
            self.edges.heads[self.edges.borders()], self.count
        )

    @cached_property
    def original(self) -> Triangulation:
        """The faces as given."""
        tails = self.edges.tails
        twins = np.full(len(tails), NO_TWIN)
        first, second = self.edges.pairs()
        opposed = tails[first] != tails[second]
        first, second = first[opposed], second[opposed]
        twins[first], twins[second] = second, first
        lengths = self._mollified(self.link_lengths[self.edges.of_halfedge])
        return Triangulation(self.count, tails, lengths, twins)

    @cached_property
    def fans(self) -> Fans:
        return self.original.fans()

    @cached_property
    def delaunay(self) -> tuple[Triangulation, Floats]:
        """The intrinsic Delaunay triangulation, and its half-edges' bearings."""
        return intrinsic_delaunay(self.original, self.fans.bearings)

    def _span(self, first: Ints, second: Ints) -> Floats:
        lengths = norms(self.points.take(first, axis=0) - self.points.take(second, axis=0))
        return (
            lengths if self.cost is None else lengths * (self.cost[first] + self.cost[second]) / 2
        )

    def _with_short_cuts(self, lengths: Floats) -> Floats:
        """Where a cost makes a side longer than the way round its triangle, it takes that way."""
        of_halfedge = self.edges.of_halfedge
        for _ in range(_SHORT_CUT_ROUNDS):
            sides = lengths[of_halfedge]
            around = at_following(sides) + at_preceding(sides)
            longer = np.flatnonzero(around < sides)
            if not len(longer):
                return lengths
            np.minimum.at(lengths, of_halfedge[longer], around[longer])
        warn_stopped_short("Fitting the cost to the triangles", _SHORT_CUT_ROUNDS)
        return lengths

    def _mollified(self, lengths: Floats) -> Floats:
        parts = self.parts[self.edges.tails]
        slack = at_following(lengths) + at_preceding(lengths) - lengths
        flat = slack < _MOLLIFICATION * self.spacing[parts]
        padding = 2 * _MOLLIFICATION * self.spacing * mask_of(parts[flat], len(self.spacing))
        return lengths + padding[parts]


def _tidy_edges(faces: Ints, count: int) -> Edges:
    """Edges of the faces, without repeated faces and with neighbours wound alike."""
    edges = Edges(faces, count)
    first, second = edges.pairs()
    doubled = edges.tails[preceding(first)] == edges.tails[preceding(second)]
    if doubled.any() or (edges.halfedges.sizes > 2).any():
        # Two of its edges identify a face.
        sides = np.sort(edges.of_halfedge.reshape(-1, 3), axis=1)
        keys = pair_keys(sides[:, 0], sides[:, 1], len(edges.tails))
        faces = faces[np.sort(np.unique(keys, return_index=True)[1])]
        edges = Edges(faces, count)
        first, second = edges.pairs()
    clash = edges.tails[first] == edges.tails[second]
    if not clash.any():
        return edges
    # Node 2f is face f as it is and 2f + 1 is its reverse; links join those that agree.
    one, other = 2 * (first // 3), 2 * (second // 3)
    sheets = connected_labels(
        np.concatenate([one, one + 1]),
        np.concatenate([other + clash, other + ~clash]),
        2 * len(faces),
    )
    reverse = sheets[0::2] > sheets[1::2]
    return Edges(np.where(reverse[:, None], faces[:, ::-1], faces), count)
