"""The lengths of one pose. They are 32-bit, which halves the time, and is ample for a draft."""

from copy import copy
from typing import NamedTuple

import numpy as np

from ..geometry.mesh import Mesh
from ..util.arrays import Floats, Ints, gather
from .topology import Topology

_AT_ONCE = 8192  # faces, so that their arrays stay in the cache
# Of the mean edge: how much replayed flips may change the surface. Less makes them anew more often.
_DISTORTION = 0.2
# An edge is far from Delaunay if the cotangents across from it add up to less than the first.
# Sweeps stall among such edges, so only the second share of them is borne.
_SHEARED, _FEW_SHEARED = -2.0, 0.004
_TINY = 1e-12  # of the mesh's size: stands for a length of 0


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
        edges, wires, self.unit = topology.lengths(mesh)
        is_distorted = _replay(topology.flips, edges) > _DISTORTION * edges.sum() / (
            len(edges) or 1
        )
        edges, self.wires = edges.astype(np.float32), wires.astype(np.float32)
        # For each half-edge: its length, and where its apex lies over it.
        lengths, x, y = np.empty((3, *topology.sides.shape), dtype=np.float32)
        for start in range(0, lengths.shape[1], _AT_ONCE):
            some = np.s_[:, start : start + _AT_ONCE]
            lengths[some] = sides = edges.take(topology.sides[some])
            x[some], y[some] = _apex(sides, sides[[2, 0, 1]], sides[[1, 2, 0]])
        self.lengths, x, y = lengths.ravel(), x.ravel(), y.ravel()
        self.chords, is_obtuse = _chords(self.lengths, x, y, topology.twins)
        self.chords[topology.alone] = np.inf
        self._obtuse = np.flatnonzero(is_obtuse & (self.chords < np.inf))
        sheared = _count_sheared(self._obtuse, topology.twins, self.lengths, x, y)
        # Whether the flips, which may be another pose's, had better be made anew.
        self.needs_flips = is_distorted or sheared > _FEW_SHEARED * len(edges)

        arcs = [self.lengths, self.chords, self.lengths[topology.alone], self.wires, self.wires]
        self.graph = copy(topology.graph)
        self.graph.data = gather(np.concatenate(arcs), topology.arcs)

    @np.errstate(invalid="ignore")
    def triangles(self, ranks: Ints, reached: int) -> Triangles:
        """Those whose apex comes last in rank, and is among the first `reached`.

        A ray from an obtuse corner often meets the base beyond the front, so such a face is
        replaced by the two narrower triangles to either side of the corner's chord.
        """
        topology, count = self.topology, self.topology.corners.shape[1]
        ranks = gather(ranks, topology.corners.ravel())
        first, second, third = ranks.reshape(3, -1)
        last = np.maximum(np.maximum(first, second), third)
        is_base = np.concatenate([third == last, first == last, second == last])
        if reached < len(topology.order):
            is_base &= np.tile(last < reached, 3)

        def around(values: np.ndarray, halfedges: Ints, steps: int) -> np.ndarray:
            return values.take(halfedges + steps * count, mode="wrap")  # see Topology

        split = self._obtuse
        twins = topology.twins.take(split)
        apex, beyond = around(ranks, split, 2), around(ranks, twins, 2)
        is_split = (beyond < apex) & (apex < reached)
        is_base[split[is_split]] = False
        at_tail = (is_split & (ranks.take(split) < apex)).nonzero()[0]
        at_tip = (is_split & (around(ranks, split, 1) < apex)).nonzero()[0]

        whole, left, right = is_base.nonzero()[0], split.take(at_tail), split.take(at_tip)
        lengths, chords, join = self.lengths, self.chords, np.concatenate
        bases = join([whole, twins.take(at_tail) + count, twins.take(at_tip) + 2 * count])
        base = around(lengths, bases, 0)
        to_tail = join([around(lengths, join([whole, left]), 2), chords.take(right)])
        to_tip = join([around(lengths, whole, 1), chords.take(left), around(lengths, right, 1)])
        x, y = _apex(base, to_tail, to_tip)
        corners = (bases, 0), (bases, 1), (join([whole, left, right]), 2)
        tails, tips, apexes = (around(ranks, *corner).astype(np.intp) for corner in corners)
        return Triangles(tails, tips, apexes, base, x, y)


def _replay(flips: list[Ints], lengths: Floats) -> float:
    """Flip the edges. Returns the most by which that has changed the surface, as a length."""
    worst = 0.0
    for edges in flips:
        sides = lengths.take(edges)
        base, to_tail, to_tip = sides[0], sides[1::2], sides[2::2]
        x, y = _apex(base, to_tail, to_tip)
        straight = np.sqrt((x[0] - x[1]) ** 2 + (y[0] + y[1]) ** 2)
        # If the pair is not convex in this pose, the new edge has to bend round a corner.
        crossing, rise = x[0] * y[1] + x[1] * y[0], y[0] + y[1]
        bent = np.minimum(to_tail[0] + to_tail[1], to_tip[0] + to_tip[1])
        across = np.where((crossing < 0) | (crossing > base * rise), bent, straight)
        lengths[edges[0]] = np.maximum(across, _TINY)
        worst = max(worst, (across - straight).max(initial=0))
    return worst


def _count_sheared(obtuse: Ints, twins: Ints, lengths: Floats, x: Floats, y: Floats) -> int:
    pairs = np.array([obtuse, twins.take(obtuse)])
    base, x, y = lengths.take(obtuse), x.take(pairs), y.take(pairs)
    cotangents = (y + x * (x - base) / y) / base
    return int(np.count_nonzero(cotangents[0] + cotangents[1] < _SHEARED))


def _apex(base: Floats, to_tail: Floats, to_tip: Floats) -> tuple[Floats, Floats]:
    """Quicker than apex_position(). On a sliver the direction from the tail is less exact."""
    x = (base + (to_tail - to_tip) * (to_tail + to_tip) / base) / 2
    return x, np.sqrt(np.maximum((to_tail - x) * (to_tail + x), 0))


def _chords(lengths: Floats, x: Floats, y: Floats, twins: Ints) -> tuple[Floats, np.ndarray]:
    """Their lengths, or inf where they miss the shared edge; and whether the apex is obtuse."""
    chords, is_obtuse = np.empty_like(lengths), np.empty(len(lengths), dtype=bool)
    for start in range(0, len(lengths), 3 * _AT_ONCE):
        some = slice(start, start + 3 * _AT_ONCE)
        across, base, near_x, near_y = twins[some].astype(np.intp), lengths[some], x[some], y[some]
        run, rise = base - x.take(across) - near_x, near_y + y.take(across)
        crossing = near_x + run * near_y / rise
        misses = ~((crossing > 0) & (crossing < base))
        chords[some] = np.sqrt(run * run + rise * rise)
        np.putmask(chords[some], misses, np.inf)
        is_obtuse[some] = near_y * near_y < near_x * (base - near_x)
    return chords, is_obtuse
