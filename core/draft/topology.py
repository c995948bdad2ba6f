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
from ..util.arrays import Floats, Ints, blocks, sums_per_group
from ..util.boxes import z_order
from ..util.grouping import Groups

_SHORTEST = 1e-12  # of the mesh's size: stands for a length of 0


class Topology:
    """The mesh renumbered and flipped to Delaunay, and a graph of its edges, wires and chords.

    The flips are those of the pose that it is made from, and are replayed on the others. A chord
    joins the apexes of the two faces at an edge. Half-edge `k * F + f` runs from corner k of face f
    to the next, so that a step round the face adds F and wraps round at 3F.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._given = mesh.faces, mesh.wires
        self.order = z_order(mesh.points)  # neighbours that are close in memory are found sooner
        self.numbers = np.empty(len(self.order), dtype=np.intp)
        self.numbers[self.order] = np.arange(len(self.order))
        flipper = self._flipper(mesh)
        flipper.flip_to_delaunay()
        self.flips, self.roughness = flipper.rounds, flipper.mean_angle_defect()
        self.corners, self.sides, twins = (
            values.reshape(-1, 3).T.astype(np.int32, order="C")
            for values in (flipper.tails, flipper.edges, flipper.twins)
        )
        del flipper  # to keep the peak of memory low

        # A half-edge with no twin is its own, which gives it a chord that leads nowhere.
        self.alone = np.flatnonzero(twins == NO_TWIN)
        self.twins = (twins % 3 * twins.shape[1] + twins // 3).ravel()
        self.twins[self.alone] = self.alone

        # The arcs: along half-edges, chords, back along lone half-edges, and both ways on wires.
        tails, tips, apexes = (np.roll(self.corners, -k, axis=0).ravel() for k in range(3))
        starts = [tails, apexes, tips[self.alone], *self.wires]
        ends = [tips, apexes.take(self.twins), tails[self.alone], *self.wires[::-1]]
        arcs = Groups.of(np.concatenate(starts, dtype=np.int32), len(self.order))
        self.arcs = arcs.order.astype(np.int32)
        heads = np.concatenate(ends, dtype=np.int32).take(arcs.order)
        bounds = np.append(arcs.starts, len(heads)).astype(np.int32)
        blank = np.broadcast_to(np.float32(0), len(heads))  # each pose puts its lengths here
        self.graph = sparse.csr_matrix((blank, heads, bounds), (len(self.order),) * 2)

    def fits(self, mesh: Mesh) -> bool:
        pairs = zip(self._given, (mesh.faces, mesh.wires), strict=True)
        is_same = all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)
        return is_same and len(mesh.points) == len(self.order)

    def lengths(self, mesh: Mesh) -> tuple[Floats, Floats, float]:
        """Of the edges before any flip, and of the wires, with their cost; and their unit."""
        axes, ends = mesh.points.T.take(self.order, axis=1), self._ends
        unit = float(np.abs(axes).max()) or 1.0
        axes /= unit
        lengths = np.empty(ends.shape[1])
        for block in blocks(len(lengths)):
            sides = axes.take(ends[0, block], axis=1) - axes.take(ends[1, block], axis=1)
            sides *= sides
            np.sqrt(sides[0] + sides[1] + sides[2], out=lengths[block])
        np.maximum(lengths, _SHORTEST, out=lengths)
        if mesh.cost is not None:
            least = mesh.cost.min()
            lengths *= (mesh.cost.take(self.order) / least).take(ends).mean(axis=0)
            unit *= least
        count = len(lengths) - self.wires.shape[1]
        return lengths[:count], lengths[count:], unit

    def _flipper(self, mesh: Mesh) -> "_RecordingFlipper":
        count, faces = len(self.order), self.numbers.take(mesh.faces)
        faces = faces.take(Groups.of(faces[:, 0], count).order, axis=0)
        a, b, c = faces.T
        is_line = (a == b) | (b == c) | (c == a)
        lines = np.sort(faces[is_line], axis=1)[:, ::2]
        self.wires = np.concatenate([self.numbers.take(mesh.wires), lines]).T
        edges = tidy_edges(faces[~is_line] if len(lines) else faces, count)
        self._ends = np.hstack([edges.ends(edges.firsts()), self.wires])
        tails, twins, sides = edges.tails, edges.twins(), edges.halfedges.labels()
        del faces, a, b, c, edges
        lengths = self.lengths(mesh)[0].take(sides)
        return _RecordingFlipper(IntrinsicTriangulation(count, tails, lengths, twins), sides)


class _RecordingFlipper(Flipper):
    """A flipped edge keeps its number."""

    def __init__(self, mesh: IntrinsicTriangulation, edges: Ints) -> None:
        super().__init__(mesh, None)
        self.edges = edges  # of each half-edge
        self.rounds: list[Ints] = []  # (5, n): each edge ab, then ca and bc, then ad and db

    def mean_angle_defect(self) -> float:
        """Over the vertices that have one closed fan of faces."""
        sums = sums_per_group(self.tails, self.angles, self.vertex_count)
        sums[self.tails[self.twins == NO_TWIN]] = 0
        return float(np.abs(sums[sums > 0] - 2 * np.pi).sum() / self.vertex_count)

    def _flip(self, ab: Ints) -> Ints:
        ba = self.twins[ab]
        around = [prev_halfedges(ab), next_halfedges(ab), next_halfedges(ba), prev_halfedges(ba)]
        self.rounds.append(edges := self.edges.take([ab, *around]))
        outer = super()._flip(ab)
        self.edges[outer] = edges[[1, 3, 4, 2]].ravel()
        return outer
