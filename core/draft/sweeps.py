"""Dijkstra's distance, improved by Newton's method on the equations of marching.

See docs/method.md.
"""

import numpy as np

from ..linalg.substitution import substitute
from ..util.arrays import Floats, Ints, gather, positive_part
from ..util.grouping import lower_at, roots, shortest_tree
from .pose import Pose, Triangles

# A sweep mends about two thirds of the error that is left. After fewer than the least, that changes
# visibly from pose to pose. They go on while one moves a vertex by this share of the largest value.
_LEAST_SWEEPS, _MOST_SWEEPS, _CHANGE = 3, 8, 0.008
_AT_ONCE = 20_000  # triangles, so that their arrays stay in the cache
_RANKS = 65_534  # distances are rounded to so many steps, since NumPy sorts 16 bits in linear time
_TIE = np.float32(1 + 1e-6)  # an offer that is no better still ties its apex to the base
# Read as one integer, these sort by distance, with NaN last. So the least brings its row along.
_OFFER = np.dtype([("row", "<u4"), ("distance", "<f4")])
# The rest are shares of the largest distance, and keep a draft within 2% of it. Where fronts meet,
# a vertex comes out too near by up to about a third of a side. So few sides may be long, and none
# very long.
_LONG, _FEW, _LONGEST = 0.049, 0.01, 0.15
# A vertex is too far by about as much as the distance jumps along an edge, beyond its length.
_JUMP = 0.008
# Where Dijkstra's distance is too long by more, as on grids, fronts from several sources may meet
# in the wrong place with no jump to show it.
_EXCESS = 0.04


class Draft:
    """From the vertices whose distance is `known`, up to a limit.

    `sigmas` are the distances at the centres of their fronts, or None if all those are 0.
    """

    def __init__(self, pose: Pose, known: Floats, sigmas: Floats | None, limit: float) -> None:
        self._pose, self.distance, self._sigmas, self._limit = pose, known, sigmas, limit
        self._largest, self._excess, self._bases = 0.0, 0.0, known[:0]

    def improve(self) -> None:
        """One search for an order of the vertices, and a few sweeps in that order."""
        found, previous = shortest_tree(self._pose.graph(), self.distance, self._limit)
        parents = np.where(previous < 0, np.arange(len(found)), previous)
        order, reached = _in_order(found, parents), int(np.count_nonzero(found < np.inf))
        ranks = np.empty(len(order), dtype=np.int32)
        ranks[order] = np.arange(len(order), dtype=np.int32)
        order, triangles, sigmas = order[:reached], self._pose.triangles(ranks, reached), None
        if self._sigmas is not None:
            self._sigmas = self._sigmas.take(roots(previous))
            sigmas = self._sigmas.take(order).astype(np.float32)
            sigmas = np.maximum(gather(sigmas, triangles.tail), gather(sigmas, triangles.tip))
        parents = gather(ranks, gather(parents, order)).astype(np.intp)
        rough = gather(found, order).astype(np.float32)
        found[order] = swept = _swept(rough.copy(), parents, triangles, sigmas)
        self._excess = (rough - swept).max(initial=0)
        self.distance, self._largest, self._bases = found, swept.max(initial=0), triangles.base

    def is_too_coarse(self) -> bool:
        if not len(self._bases):  # only wires, unless the limit falls short of the first face
            return self._limit < np.inf
        sides = self._bases / (self._largest or 1)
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


def _in_order(distance: Floats, parents: Ints) -> Ints:
    """The vertices by distance, or near enough that each comes after its parent."""
    top = distance.max(where=distance < np.inf, initial=0) or 1
    steps = np.minimum(distance * (_RANKS / top), _RANKS + 1).astype(np.uint16)
    is_early = (gather(steps, parents) == steps) & (parents > np.arange(len(parents)))
    return np.argsort(distance) if is_early.any() else np.argsort(steps, kind="stable")


def _swept(distance: Floats, parents: Ints, triangles: Triangles, sigmas: Floats | None) -> Floats:
    """Vertices go by their rank, and one with no parent is its own.

    In a sweep each takes the best offer of a triangle or of its parent. Its change is its own gain
    and a blend of the changes at the ends of that base, which one substitution finds for all.
    """
    count, size = len(distance), len(triangles.base)
    # After the triangles come rows for the parents, each as a base of no length.
    bases, shares = np.empty((size + count, 2), np.int32), np.zeros(size + count, np.float32)
    bases[:size, 0], bases[:size, 1] = triangles.tail, triangles.tip
    bases[size:, 0] = bases[size:, 1] = parents
    rows = np.arange(size + count, dtype=np.uint32)
    best, offers = np.empty(count, _OFFER), np.empty(min(size, _AT_ONCE), _OFFER)
    steps, weights = distance - gather(distance, parents), np.empty((count, 2), np.float32)
    enough = _CHANGE * distance.max(initial=0)
    for sweep in range(1, _MOST_SWEEPS + 1):
        by_parent = gather(distance, parents) + steps
        best["row"], best["distance"] = rows[size:], by_parent * _TIE
        for start in range(0, size, _AT_ONCE):
            some, made = slice(start, min(start + _AT_ONCE, size)), offers[: size - start]
            made["row"] = rows[some]
            made["distance"], shares[some] = _offers(triangles, some, distance, sigmas)
            lower_at(best.view("<u8"), triangles.apex[some], made.view("<u8"))
        chosen = best["row"].astype(np.intp)
        gains = np.minimum(best["distance"], by_parent) - distance
        weights[:, 1] = share = gather(shares, chosen)
        weights[:, 0] = 1 - share
        changes = substitute(bases.take(chosen, axis=0).ravel(), weights.ravel(), gains)
        distance += changes
        if sweep >= _LEAST_SWEEPS and np.abs(changes).max(initial=0) <= enough:
            break
    return np.maximum(distance, 0, out=distance)


@np.errstate(invalid="ignore", divide="ignore")
def _offers(
    triangles: Triangles, some: slice, distance: Floats, sigmas: Floats | None
) -> tuple[Floats, Floats]:
    """The distance that each offers its apex, or NaN; and the share of the base that is crossed.

    The front is the circle that has the distances at both ends of the base.
    """
    base, x, y = triangles.base[some], triangles.x[some], triangles.y[some]
    to_tail, to_tip = gather(distance, triangles.tail[some]), gather(distance, triangles.tip[some])
    if sigmas is not None:
        to_tail -= sigmas[some]
        to_tip -= sigmas[some]
    to_tail, to_tip = np.minimum(to_tail, to_tip + base), np.minimum(to_tip, to_tail + base)
    centre = ((to_tail - to_tip) * (to_tail + to_tip) / base + base) / 2
    squared = positive_part((to_tail - centre) * (to_tail + centre))  # its depth below the base
    crossing = np.minimum(positive_part(x + (centre - x) * y / (y + np.sqrt(squared))), base)
    before, after = crossing - centre, x - crossing
    offers = np.sqrt(before * before + squared) + np.sqrt(after * after + y * y)
    return offers if sigmas is None else offers + sigmas[some], crossing / base
