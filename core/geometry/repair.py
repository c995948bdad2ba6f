"""A cleaned mesh: valid triangles, wire edges, and how they connect."""

from functools import cached_property

import numpy as np

from ..util.arrays import (
    Bools,
    Floats,
    Ints,
    blocks,
    mask_of,
    means_per_group,
    norms,
    pair_keys,
    sorted_unique,
    stretches,
)
from ..util.errors import warn_stopped_short
from ..util.grouping import Groups, connected_labels
from .intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    at_next,
    at_prev,
    mollified,
    next_halfedges,
    prev_halfedges,
)
from .mesh import Mesh

# This lifts the apex of a flat face by 1e-7 of its base: enough to see past, and to stay exact.
_MOLLIFICATION = 2e-14
_NEEDLE = 3e-8  # of the longest side of its face: a shorter side has no usable direction
_SHORT_CUT_ROUNDS = 1000
_CANDIDATES_AT_ONCE = 500_000


class Edges:
    """The half-edges of some faces, grouped by the pair of vertices that they join."""

    def __init__(self, faces: Ints, vertex_count: int) -> None:
        self.tails = faces.ravel()
        self._vertex_count = vertex_count
        tips = at_next(self.tails)
        self.halfedges = Groups.of_pairs(
            np.minimum(self.tails, tips), np.maximum(self.tails, tips, out=tips), vertex_count
        )

    @cached_property
    def tips(self) -> Ints:
        return at_next(self.tails)

    @cached_property
    def of_halfedge(self) -> Ints:
        return self.halfedges.labels()

    def ends(self, halfedges: Ints) -> tuple[Ints, Ints]:
        return self.tails.take(halfedges), self.tails.take(next_halfedges(halfedges))

    def firsts(self) -> Ints:
        """One half-edge of each edge."""
        return self.halfedges.order.take(self.halfedges.starts)

    def find(self, pairs: Ints) -> Ints:
        """The edge between each pair of vertices, or -1."""
        keys = pair_keys(pairs[:, 0], pairs[:, 1], self._vertex_count)
        if not (len(keys) and len(self.tails)):
            return np.full(len(keys), -1)
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, found, -1)

    def pairs(self) -> tuple[Ints, Ints]:
        """The two half-edges of each edge that has exactly two."""
        starts = self.halfedges.starts[self.halfedges.sizes == 2]
        return self.halfedges.order[starts], self.halfedges.order[starts + 1]

    def twins(self) -> Ints:
        """For each half-edge, the one that runs back along it, if the edge has no other."""
        twins, (first, second) = np.full_like(self.tails, NO_TWIN), self.pairs()
        opposed = self.tails[first] != self.tails[second]
        first, second = first[opposed], second[opposed]
        twins[first], twins[second] = second, first
        return twins

    def boundary_halfedges(self) -> Ints:
        """The half-edges that are alone on their edge."""
        return self.halfedges.order[self.halfedges.starts[self.halfedges.sizes == 1]]

    def irregular(self) -> Ints:
        """The half-edges on edges with over two faces, or with two that are wound unlike."""
        first, second = self.pairs()
        alike = self.tails.take(first) == self.tails.take(second)
        crowded = self.halfedges.all_of(np.flatnonzero(self.halfedges.sizes > 2))
        return np.concatenate([first[alike], second[alike], crowded])

    @cached_property
    def _keys(self) -> Ints:
        return pair_keys(*self.ends(self.firsts()), self._vertex_count)


class RepairedMesh:
    """Triangles and wire edges over `points`, with the faults of real meshes mended.

    Repeated faces count once, a face that repeats a vertex is a wire, and winding is made
    consistent where it can be.
    """

    def __init__(
        self, points: Floats, faces: Ints, wires: Ints, cost: Floats | None = None
    ) -> None:
        self.points, self.cost = points, cost
        self.count = len(points)
        a, b, c = faces.T
        collapsed = (a == b) | (b == c) | (c == a)
        wires = np.concatenate([wires, np.sort(faces[collapsed], axis=1)[:, ::2]])
        self.edges = tidy_edges(faces[~collapsed] if collapsed.any() else faces, self.count)
        self.faces = self.edges.tails.reshape(-1, 3)

        keys = pair_keys(wires[:, 0], wires[:, 1], self.count)[wires[:, 0] != wires[:, 1]]
        wires = np.column_stack(np.divmod(sorted_unique(keys), self.count))
        self.wires = wires[self.edges.find(wires) < 0]
        self.wire_lengths = self._span(*self.wires.T)

        tails, tips = self.edges.ends(self.edges.firsts())
        self.edge_ends = np.append(tails, self.wires[:, 0]), np.append(tips, self.wires[:, 1])
        self.edge_lengths = self._span(*self.edge_ends)
        if cost is not None:
            self.edge_lengths = self._with_short_cuts(self.edge_lengths)
        self.components = connected_labels(*self.edge_ends, self.count)

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.points, self.faces, self.wires, self.cost)

    @cached_property
    def spacing(self) -> Floats:
        """Mean edge length of each connected component; 0 for a loose vertex."""
        component_count = self.components.max(initial=-1) + 1
        return means_per_group(
            self.components[self.edge_ends[0]], self.edge_lengths, component_count
        )

    @cached_property
    def on_boundary(self) -> Bools:
        return mask_of(np.concatenate(self.edges.ends(self.edges.boundary_halfedges())), self.count)

    def points_in_one(self) -> tuple[Ints, Ints]:
        """The ends of each link that is too short to tell from a point."""
        (first, second), lengths = self.edge_ends, self.edge_lengths
        if self.cost is not None:
            lengths = norms(self.points[first] - self.points[second])
        empty = lengths < 1e-15
        if lengths.min(initial=np.inf) < _NEEDLE * lengths.max(initial=0):
            sides = self.edges.halfedges.labels().reshape(-1, 3)
            empty[sides[lengths[sides] < _NEEDLE * lengths[sides].max(axis=1, keepdims=True)]] = (
                True
            )
        return first[empty], second[empty]

    def places(self, corners: Ints, counts: Ints, weights: Floats) -> tuple[Ints, Floats]:
        """For `counts` places in each of some triangles: the face or -1, and the weights in it."""
        edges, faces = self.edges.find(corners[:, :2]), np.full(len(corners), -1, dtype=np.intp)
        rows = np.flatnonzero(edges >= 0)
        # Each row looks through all the faces of its edge, of which a junction may have thousands.
        for some in stretches(self.edges.halfedges.sizes[edges[rows]], _CANDIDATES_AT_ONCE):
            which, halfedges = self.edges.halfedges.members(edges[rows[some]])
            matches = self.edges.tails[prev_halfedges(halfedges)] == corners[rows[some][which], 2]
            faces[rows[some][which[matches]]] = halfedges[matches] // 3
        found = np.flatnonzero(faces >= 0)
        order = np.tile(np.arange(3), (len(corners), 1))
        order[found] = (self.faces[faces[found], :, None] == corners[found, None]).argmax(axis=2)
        if (order != np.arange(3)).any():
            weights = np.take_along_axis(weights, order.repeat(counts, axis=0), axis=1)
        return faces.repeat(counts), weights

    def triangulation(self) -> IntrinsicTriangulation:
        """The faces as given."""
        tails, twins = self.edges.tails, self.edges.twins()
        lengths = self.edge_lengths.take(self.edges.halfedges.labels())
        return mollified(IntrinsicTriangulation(self.count, tails, lengths, twins), _MOLLIFICATION)

    def _span(self, first: Ints, second: Ints) -> Floats:
        lengths, points = np.empty(len(first)), self.points
        for block in blocks(len(first)):
            sides = points.take(first[block], axis=0) - points.take(second[block], axis=0)
            lengths[block] = norms(sides)
        if self.cost is None:
            return lengths
        return lengths * (self.cost[first] / 2 + self.cost[second] / 2)

    def _with_short_cuts(self, lengths: Floats) -> Floats:
        """Where a cost makes a side longer than the way round its triangle, it takes that way."""
        of_halfedge = self.edges.of_halfedge
        for _ in range(_SHORT_CUT_ROUNDS):
            sides = lengths[of_halfedge]
            around = at_next(sides) + at_prev(sides)
            longer = np.flatnonzero(around < sides)
            if not len(longer):
                return lengths
            np.minimum.at(lengths, of_halfedge[longer], around[longer])
        warn_stopped_short("Fitting the cost to the triangles", _SHORT_CUT_ROUNDS)
        return lengths


def tidy_edges(faces: Ints, count: int) -> Edges:
    """Edges of the faces, without repeated faces and with neighbours wound alike."""
    edges = Edges(faces, count)
    first, second = edges.pairs()
    # Two faces on one edge have the same third vertex if their vertices have the same sum.
    totals = faces[:, 0] + faces[:, 1] + faces[:, 2]
    doubled = totals.take(first // 3) == totals.take(second // 3)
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
