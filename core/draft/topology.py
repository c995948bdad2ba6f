"""What a draft needs that stays the same from pose to pose."""

import numpy as np
from scipy import sparse

from ..geometry.delaunay import Flipper
from ..geometry.intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    next_halfedges,
    prev_halfedges,
)
from ..geometry.mesh import Mesh
from ..geometry.repair import tidy_edges
from ..util.arrays import Floats, Ints, blocks, gather, sums_per_group
from ..util.boxes import z_order
from ..util.grouping import Groups

SHORTEST = 1e-12  # of the mesh's size: stands for a length of 0
# The cotangents across from an edge may add up to this much below 0. More spares flips, but drafts
# then change more from pose to pose.
_SLACK = 0.3
_MOST_WITH_WIDE_INDICES = 200_000  # faces: NumPy reads 64-bit ones sooner, but they take memory


class Topology:
    """The mesh renumbered and flipped to Delaunay, and a graph of its edges, wires and chords.

    The flips are those of the pose that it is made from, and are replayed on the others. A hinge is
    an edge ab with the apexes c and d of its two faces, and its chord joins c and d. At a border or
    a junction each face has a hinge of its own, on which it is both faces.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._given = mesh.faces, mesh.wires
        self.order = z_order(mesh.points)  # neighbours that are close in memory are found sooner
        self.numbers = np.empty(len(self.order), dtype=np.intp)
        self.numbers[self.order] = np.arange(len(self.order))
        index: type = np.intp if len(mesh.faces) <= _MOST_WITH_WIDE_INDICES else np.int32
        flipper = self._flipper(mesh, index)
        flipper.flip_to_delaunay()
        self.flips: list[Ints] = [sides.astype(index, copy=False) for sides in flipper.rounds]
        self.roughness = flipper.mean_angle_defect()
        tails, edges, twins = flipper.tails, flipper.edges, flipper.twins
        del flipper  # to keep the peak of memory low

        ab = np.flatnonzero(twins < np.arange(len(twins), dtype=np.int32))
        self.alone = np.flatnonzero(twins.take(ab) == NO_TWIN)
        self.sides: Ints = np.empty(
            (5, len(ab)), dtype=index
        )  # the numbers of ab, ac, ad, bc and bd
        self.corners: Ints = np.empty((4, len(ab)), dtype=index)  # a, b, c and d
        for block in blocks(len(ab)):
            around = _round_hinges(ab[block], twins)
            self.sides[:, block] = edges.take(around)
            self.corners[:, block] = tails.take(around[[0, 3, 1, 4]])
        self.corners[3, self.alone] = self.corners[2, self.alone]
        del tails, edges, twins, ab

        # The links are the hinges, then the chords, then the wires. `arcs` has the link of each.
        links = self.corners[:2], self.corners[2:], self.wires
        self.graph, arcs = _both_ways(links, len(self.order))
        self.arcs: Ints = arcs.astype(index, copy=False)

    def fits(self, mesh: Mesh) -> bool:
        pairs = zip(self._given, (mesh.faces, mesh.wires), strict=True)
        is_same = all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)
        return is_same and len(mesh.points) == len(self.order)

    def lengths(self, mesh: Mesh) -> tuple[Floats, Floats, float]:
        """Of the edges before any flip, and of the wires, with their cost; and their unit."""
        axes, ends = mesh.points.T.take(self.order, axis=1), self._ends
        unit = max(float(axes.max()), -float(axes.min())) or 1.0
        axes /= unit
        lengths = np.empty(ends.shape[1])
        for block in blocks(len(lengths)):
            x, y, z = (gather(axis, ends[0, block]) - gather(axis, ends[1, block]) for axis in axes)
            np.sqrt(x * x + y * y + z * z + SHORTEST**2, out=lengths[block])
        if mesh.cost is not None:
            least = mesh.cost.min()
            lengths *= (mesh.cost.take(self.order) / least).take(ends).mean(axis=0)
            unit *= least
        count = len(lengths) - self.wires.shape[1]
        return lengths[:count], lengths[count:], unit

    def _flipper(self, mesh: Mesh, index: type) -> "_RecordingFlipper":
        count, faces = len(self.order), self.numbers.astype(np.int32).take(mesh.faces)
        faces = faces.take(Groups.of(faces[:, 0], count).order, axis=0)
        a, b, c = faces.T
        is_line = (a == b) | (b == c) | (c == a)
        lines = np.sort(faces[is_line], axis=1)[:, ::2]
        self.wires = np.concatenate([self.numbers.take(mesh.wires), lines], dtype=np.int32).T
        edges = tidy_edges(faces[~is_line] if len(lines) else faces, count)
        self._ends: Ints = np.hstack([edges.ends(edges.firsts()), self.wires]).astype(
            index, copy=False
        )
        tails, twins, sides = edges.tails, edges.twins(), edges.halfedges.labels()
        del faces, a, b, c, edges
        lengths = gather(self.lengths(mesh)[0], sides)
        return _RecordingFlipper(IntrinsicTriangulation(count, tails, lengths, twins), sides)


class _RecordingFlipper(Flipper):
    """A flipped edge keeps its number."""

    def __init__(self, mesh: IntrinsicTriangulation, edges: Ints) -> None:
        super().__init__(mesh, None, copy=False)
        self.edges = edges  # of each half-edge
        self.rounds: list[Ints] = []  # each is the sides of the hinges that it flips

    def mean_angle_defect(self) -> float:
        """Over the vertices that have one closed fan of faces."""
        sums = sums_per_group(self.tails, self.angles, self.vertex_count)
        sums[self.tails[self.twins == NO_TWIN]] = 0
        return float(np.abs(sums[sums > 0] - 2 * np.pi).sum() / self.vertex_count)

    def not_delaunay(self, edges: Ints) -> Ints:
        edges = super().not_delaunay(edges)
        near, far = self.angles[prev_halfedges(np.array([edges, self.twins[edges]]))]
        return edges[np.sin(near + far) < -_SLACK * np.sin(near) * np.sin(far)]

    def _flip(self, ab: Ints) -> Ints:
        self.rounds.append(edges := self.edges.take(_round_hinges(ab, self.twins)))
        outer = super()._flip(ab)
        self.edges[outer] = edges[[1, 2, 4, 3]].ravel()
        return outer


def _both_ways(links: tuple[Ints, ...], count: int) -> tuple[sparse.csr_matrix, Ints]:
    """A graph with no lengths yet, of some (2, n) arrays of ends; and the link of each arc."""
    total = sum(ends.shape[1] for ends in links)
    # In a row for each link, each end holds the other. Its columns are then the graph's rows.
    both, others = np.empty(2 * total, dtype=np.int32), np.empty(2 * total, dtype=np.int32)
    for side in 0, 1:
        others[1 - side :: 2] = np.concatenate([ends[side] for ends in links], out=both[side::2])
    bounds = np.arange(0, 2 * total + 1, 2, dtype=np.int32)
    by_end = sparse.csr_matrix((others, both, bounds), (total, count)).tocsc()
    blank = np.broadcast_to(np.float32(0), by_end.nnz)
    return sparse.csr_matrix((blank, by_end.data, by_end.indptr), (count, count)), by_end.indices


def _round_hinges(ab: Ints, twins: Ints) -> Ints:
    """The half-edges ab, ca, ad, bc and db. With no twin, ca and bc come twice."""
    ba, ca, bc = twins.take(ab), prev_halfedges(ab), next_halfedges(ab)
    ad, db = np.where(ba == NO_TWIN, [ca, bc], [next_halfedges(ba), prev_halfedges(ba)])
    return np.array([ab, ca, ad, bc, db])
