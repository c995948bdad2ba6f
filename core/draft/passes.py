"""A draft while it is made: an order of the vertices, sweeps in that order, and checks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..linalg.substitution import substitute
from ..util.arrays import Floats, Ints, gather
from ..util.grouping import roots, shortest_tree
from .pose import Pose
from .sweeps import swept

_RANKS = 65_534  # distances are rounded to so many steps, since NumPy sorts 16 bits in linear time
# The rest are shares of the largest distance, and keep a draft within 2% of it. Where fronts meet,
# a vertex comes out too near by up to about a third of a side. So few sides may be long, and none
# very long.
_LONG, _FEW, _LONGEST = 0.049, 0.01, 0.15
# Costs that differ by more than the first bend fronts unlike circles. Sides then count as longer.
_UNEVEN, _BENT = 4.0, 1.5
# A vertex is too far by about as much as the distance jumps along an edge, beyond its length.
_JUMP = 0.008
# Where Dijkstra's distance is too long by more, as on grids, fronts from several sources may meet
# in the wrong place with no jump to show it.
_EXCESS = 0.04
# Another pose's order seldom holds, and is not tried, if the ways along its tree change by more.
_CHANGED = 0.015


@dataclass(frozen=True)
class Tree:
    """Dijkstra's, on some pose. A vertex with no parent is its own."""

    pose: Pose
    parents: Ints

    @cached_property
    def links(self) -> Ints:
        """From each vertex to its parent, or -1."""
        graph, links = self.pose.graph(), np.full(len(self.parents), -1)
        tails = np.arange(len(links), dtype=np.int32).repeat(np.diff(graph.indptr))
        arcs = np.flatnonzero(graph.indices == gather(self.parents.astype(np.int32), tails))
        arcs = arcs[(graph.data[arcs] < np.inf) & (graph.indices[arcs] != tails[arcs])]
        links[tails[arcs]] = self.pose.topology.arcs[arcs]
        return links

    def steps(self, pose: Pose) -> Floats:
        """The lengths of those links in any pose."""
        return np.where(self.links < 0, np.float32(0), gather(pose.links, self.links))


class Draft:
    """From the vertices whose distance is `known`, up to a limit.

    `sigmas` are the distances at the centres of their fronts, or None if all those are 0.
    """

    def __init__(self, pose: Pose, known: Floats, sigmas: Floats | None, limit: float) -> None:
        self._pose, self.distance, self._sigmas, self._limit = pose, known, sigmas, limit
        self._largest, self._excess, self._bases = 0.0, 0.0, known[:0]
        self._tree: Tree | None = None  # the first, which goes back to the known vertices

    def improve(self) -> None:
        """One search for an order of the vertices, and a few sweeps in that order."""
        found, previous = shortest_tree(self._pose.graph(), self.distance, self._limit)
        parents = np.where(previous < 0, np.arange(len(found)), previous)
        self._tree = self._tree or Tree(self._pose, parents)
        order = _Order.of(found, parents)
        ranked = gather(found, order.vertices).astype(np.float32)
        self._sweep(found, parents, order, ranked - gather(ranked, order.parents))

    @np.errstate(invalid="ignore")
    def resume(self, earlier: "Draft") -> bool:
        """improve() with no search, from the draft of the same sources on a pose close to this.

        Returns whether that has settled it. Neither may have a limit.
        """
        self._tree = tree = earlier._tree
        assert tree
        scale, is_root = earlier._pose.unit / self._pose.unit, tree.links < 0
        found = np.where(is_root, self.distance, earlier.distance * scale)
        order = _Order.of(found, tree.parents)
        steps, before = (gather(tree.steps(p), order.vertices) for p in (self._pose, earlier._pose))
        changes = np.nan_to_num(steps - before * np.float32(scale), posinf=0, neginf=0)
        halves = np.full(2 * len(steps), 0.5, np.float32)
        changes = substitute(order.parents.repeat(2), halves, changes)  # summed along the tree
        if np.abs(changes).max(initial=0) > _CHANGED * earlier._largest * scale:
            return False
        self._sweep(found, tree.parents, order, steps)
        return bool(np.isfinite(self._largest)) and self.is_settled(True)

    def _sweep(self, found: Floats, parents: Ints, order: "_Order", steps: Floats) -> None:
        vertices, sigmas = order.vertices, None
        triangles = self._pose.triangles(order.ranks, len(vertices))
        if self._sigmas is not None:
            self._sigmas = self._sigmas.take(roots(parents))
            sigmas = self._sigmas.take(vertices).astype(np.float32)
            sigmas = np.maximum(gather(sigmas, triangles.tail), gather(sigmas, triangles.tip))
        rough = gather(found, vertices).astype(np.float32)
        found[vertices] = better = swept(rough.copy(), order.parents, steps, triangles, sigmas)
        self._excess = (rough - better).max(initial=0)
        self.distance, self._largest, self._bases = found, better.max(initial=0), triangles.base

    def is_too_coarse(self) -> bool:
        if not len(self._bases):  # only wires, unless the limit falls short of the first face
            return self._limit < np.inf
        sides = self._bases / (self._largest or 1)
        if self._pose.cost_ratio > _UNEVEN:
            sides *= _BENT
        return bool(np.count_nonzero(sides > _LONG) > _FEW * len(sides) or sides.max() > _LONGEST)

    @np.errstate(invalid="ignore")
    def is_settled(self, has_one_source: bool) -> bool:
        if self._excess > _EXCESS * self._largest and not has_one_source:
            return False
        pose, topology = self._pose, self._pose.topology
        distance = np.minimum(self.distance, self._limit).astype(np.float32)
        along_sides = np.abs(np.subtract(*gather(distance, topology.corners[:2]))) - pose.bases
        along_wires = np.abs(np.subtract(*distance[topology.wires])) - pose.wires
        jumps = np.append(along_sides, along_wires)  # NaN where nothing is reached
        return not (jumps > _JUMP * self._largest).any()


@dataclass(frozen=True)
class _Order:
    """The vertices that are reached, by their distance or near enough."""

    vertices: Ints
    ranks: Ints  # of all vertices
    parents: Ints  # by rank, as ranks

    @classmethod
    def of(cls, distance: Floats, parents: Ints) -> "_Order":
        is_reached = distance < np.inf
        top = distance.max(where=is_reached, initial=0) or 1
        steps = np.minimum(distance * (_RANKS / top), _RANKS + 1).astype(np.uint16)
        # Rounding must not put a vertex before its parent.
        is_early = (gather(steps, parents) == steps) & (parents > np.arange(len(parents)))
        order = np.argsort(distance) if is_early.any() else np.argsort(steps, kind="stable")
        ranks = np.empty(len(order), dtype=np.int32)
        ranks[order] = np.arange(len(order), dtype=np.int32)
        order = order[: np.count_nonzero(is_reached)]
        return cls(order, ranks, gather(ranks, gather(parents, order)).astype(np.intp))
