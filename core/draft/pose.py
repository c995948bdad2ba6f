"""The lengths of one pose. They are 32-bit, which halves the time, and is ample for a draft."""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..geometry.mesh import Mesh
from ..util.arrays import Bools, Floats, Ints, gather, positive_part
from .topology import SHORTEST, Topology

_AT_ONCE = 12_288  # hinges, so that their arrays stay in the cache
# Of the mean edge: how much replayed flips may change the surface. Less makes them anew more often.
_DISTORTION = 0.2
# An edge is far from Delaunay if the cotangents across from it add up to less than the first.
# Sweeps stall among such edges, so only the second share of them is borne.
_SHEARED, _FEW_SHEARED = -2.0, 0.004
# From about 87° a corner counts as obtuse, or rounding would decide on grids. Less is slower.
_NEARLY = 0.9


class Triangles(NamedTuple):
    """Each can give its apex a distance from the ends of its base. Vertices go by their rank."""

    tail: Ints
    tip: Ints
    apex: Ints
    base: Floats
    x: Floats  # of the apex, with the tail at 0 and the tip on the x axis
    y: Floats


class Pose:
    """In the topology's numbers, and in its own `unit` of length."""

    @np.errstate(invalid="ignore", divide="ignore")
    def __init__(self, topology: Topology, mesh: Mesh) -> None:
        self.topology = topology
        self.cost_ratio = 1.0 if mesh.cost is None else float(mesh.cost.max() / mesh.cost.min())
        edges, wires, self.unit = topology.lengths(mesh)
        distortion = _replay(topology.flips, edges) * len(edges) / (edges.sum() or 1)
        self._edges, count = edges.astype(np.float32), topology.sides.shape[1]
        self.links = np.empty(2 * count + len(wires), dtype=np.float32)
        self.bases, self._chords = self.links[: 2 * count].reshape(2, count)
        self.wires = self.links[2 * count :]
        self.wires[:] = wires
        # Row 0 is for the face abc of each hinge, and row 1 for abd.
        self._x, self._y = np.empty((2, 2, count), dtype=np.float32)
        is_obtuse = np.empty((2, count), dtype=bool)
        for start in range(0, count, _AT_ONCE):
            some = np.s_[..., start : start + _AT_ONCE]
            sides = self._edges.take(topology.sides[some], mode="wrap")
            x, y, chords, crosses = _unfolded(sides)
            self.bases[some], self._x[some], self._y[some] = sides[0], x, y
            np.divide(chords, crosses, out=self._chords[some])  # inf, if it misses the edge
            is_obtuse[some] = (_NEARLY * y * y < x * (sides[0] - x)) & crosses
        is_obtuse[:, topology.alone] = False
        self._obtuse = np.flatnonzero(is_obtuse)
        # Whether the flips, which may be another pose's, had better be made anew.
        self.needs_flips = distortion > _DISTORTION or self._sheared() > _FEW_SHEARED * len(edges)

    def graph(self) -> sparse.csr_matrix:
        graph = copy(self.topology.graph)
        graph.data = gather(self.links.astype(float), self.topology.arcs)
        return graph

    @np.errstate(invalid="ignore")
    def triangles(self, ranks: Ints, reached: int) -> Triangles:
        """Those whose apex comes last in rank, and is among the first `reached`.

        A ray from an obtuse corner often meets the base beyond the front, so such a face is
        replaced by the two narrower triangles to either side of the corner's chord.
        """
        corners, count = gather(ranks, self.topology.corners), len(self.bases)
        ends, apexes = corners[:2], corners[2:]
        is_last = apexes > np.maximum(ends[0], ends[1])
        is_last[1, self.topology.alone] = False
        if reached < len(ranks):
            is_last &= apexes < reached
        apex, beyond = gather(apexes, self._obtuse), gather(apexes, self._obtuse + count)
        split = self._obtuse.compress((beyond < apex) & (apex < reached))
        is_last.ravel()[split] = False

        faces = is_last.ravel().nonzero()[0]
        hinges = self._hinges(faces)
        tail, tip, base = (gather(values, hinges) for values in (ends[0], ends[1], self.bases))
        apex, x, y = (gather(values, faces) for values in (apexes, self._x, self._y))
        pairs = zip((tail, tip, apex, base, x, y), self._halves(split, corners), strict=True)
        types = [self.topology.corners.dtype] * 3 + [base.dtype] * 3
        return Triangles._make(
            np.concatenate(p, dtype=t) for p, t in zip(pairs, types, strict=True)
        )

    def _halves(self, faces: Ints, ranks: Ints) -> Triangles:
        """The triangles on the chord and either end of the hinge, where the apex comes last."""
        count, hinges = len(self.bases), self._hinges(faces)
        ends, apex = ranks[:2].take(hinges, axis=1), gather(ranks[2:], faces)
        which_end, rows = (ends < apex).nonzero()
        faces, hinges = faces.take(rows), hinges.take(rows)
        others, sides = 2 * hinges + count - faces, self.topology.sides[1:]
        base, to_end = (
            gather(self._edges, gather(sides, f + 2 * count * which_end)) for f in (others, faces)
        )
        x, y = _apex(base, gather(self._chords, hinges), to_end)
        return Triangles(
            ends[which_end, rows], gather(ranks[2:], others), apex.take(rows), base, x, y
        )

    def _hinges(self, faces: Ints) -> Ints:
        """For faces in rising order. Those of row 1 are numbered after all those of row 0."""
        hinges = faces.copy()
        hinges[faces.searchsorted(len(self.bases)) :] -= len(self.bases)
        return hinges

    def _sheared(self) -> int:
        hinges = self._hinges(self._obtuse)
        base, x, y = self.bases.take(hinges), self._x.take(hinges, 1), self._y.take(hinges, 1)
        cotangents = (y + x * (x - base) / y) / base
        return int(np.count_nonzero(cotangents[0] + cotangents[1] < _SHEARED))


def _replay(flips: list[Ints], lengths: Floats) -> float:
    """Flip the edges. Returns the most by which that has changed the surface, as a length."""
    worst = 0.0
    for edges in flips:
        sides = gather(lengths, edges)
        _, _, across, crosses = _unfolded(sides)
        if not crosses.all():  # in this pose, so the new edge has to bend round a corner
            bent = np.where(crosses, across, np.minimum(sides[1] + sides[2], sides[3] + sides[4]))
            worst, across = max(worst, (bent - across).max()), bent
        lengths[edges[0]] = np.maximum(across, SHORTEST)
    return worst


def _unfolded(sides: Floats) -> tuple[Floats, Floats, Floats, Bools]:
    """Hinges laid flat: x and y of both apexes, the chord, and whether it crosses the edge."""
    base = sides[0]
    x, y = _apex(base, sides[3:], sides[1:3])
    run, rise, crossing = x[0] - x[1], y[0] + y[1], x[0] * y[1] + x[1] * y[0]
    return x, y, np.sqrt(run * run + rise * rise), (crossing > 0) & (crossing < base * rise)


def _apex(base: Floats, to_tip: Floats, to_tail: Floats) -> tuple[Floats, Floats]:
    """Quicker than apex_position(). On a sliver the direction from the tail is less exact."""
    x = (base + (to_tail - to_tip) * (to_tail + to_tip) / base) / 2
    return x, np.sqrt(positive_part((to_tail - x) * (to_tail + x)))
