"""Dijkstra's distance, improved by Newton's method on the equations of marching.

See docs/method.md.
"""

import numpy as np

from ..linalg.substitution import substitute
from ..util.arrays import Floats, Ints, gather
from ..util.grouping import roots, shortest_tree
from .pose import Pose, Triangles

# A sweep mends about two thirds of the error that is left. After fewer than the least, that changes
# visibly from pose to pose. They go on while one moves a vertex by this share of the largest value.
_LEAST_SWEEPS, _MOST_SWEEPS, _CHANGE = 3, 8, 0.008
_AT_ONCE = 16_384  # triangles, so that their arrays stay in the cache
_RANKS = 65_534  # distances are rounded to so many steps, since NumPy sorts 16 bits in linear time
_TIE = np.float32(1 + 1e-6)  # an offer that is no better still ties its apex to the base
# The rest are shares of the largest distance, and keep a draft within 2% of it. Where fronts meet,
# a vertex comes out too near by up to about a third of a side. So few sides may be long, and none
# very long. Slivers, which are what takes a second pass, do so twice as much.
_LONG, _FEW, _LONGEST = 0.053, 0.01, 0.13
# A vertex is too far by about as much as the distance jumps along an edge, beyond its length.
# Across slivers many small jumps add up, so their sum counts too, over the root of the vertices.
_JUMP, _JUMPS = 0.008, 0.002


class Draft:
    """From the vertices whose distance is `known`, up to a limit.

    `sigmas` are the distances at the centres of their fronts, or None if all those are 0.
    """

    def __init__(self, pose: Pose, known: Floats, sigmas: Floats | None, limit: float) -> None:
        self._pose, self.distance, self._sigmas, self._limit = pose, known, sigmas, limit
        self._passes, self._largest, self._bases = 0, 0.0, known[:0]

    def improve(self) -> None:
        """One search for an order of the vertices, and a few sweeps in that order."""
        self._passes += 1
        found, previous = shortest_tree(self._pose.graph, self.distance, self._limit)
        is_reached = found < np.inf
        top = found.max(where=is_reached, initial=0) or 1
        steps = np.minimum(found * (_RANKS / top), _RANKS + 1).astype(np.uint16)
        order, reached = np.argsort(steps, kind="stable"), int(np.count_nonzero(is_reached))
        ranks = np.empty(len(order), dtype=np.int32)
        ranks[order] = np.arange(len(order), dtype=np.int32)
        order, triangles, sigmas = order[:reached], self._pose.triangles(ranks, reached), None
        if self._sigmas is not None:
            self._sigmas = self._sigmas.take(roots(previous))
            sigmas = self._sigmas.take(order).astype(np.float32)
            sigmas = np.maximum(sigmas.take(triangles.tail), sigmas.take(triangles.tip))
        previous = previous.take(order)
        parents = np.where(previous < 0, -1, ranks.take(previous)).astype(np.intp)
        found[order] = swept = _swept(
            found.take(order).astype(np.float32), parents, triangles, sigmas
        )
        self.distance, self._largest, self._bases = found, swept.max(initial=0), triangles.base

    def is_too_coarse(self) -> bool:
        if not len(self._bases):  # only wires, unless the limit falls short of the first face
            return self._limit < np.inf
        sides = self._bases / (self._largest or 1)
        long = _LONG / min(self._passes, 2)
        return bool(np.count_nonzero(sides > long) > _FEW * len(sides) or sides.max() > _LONGEST)

    @np.errstate(invalid="ignore")
    def is_settled(self) -> bool:
        pose, topology = self._pose, self._pose.topology
        distance = np.minimum(self.distance, self._limit).astype(np.float32)
        at_corners = gather(distance, topology.corners.ravel()).reshape(3, -1)
        along_sides = np.abs(at_corners - at_corners[[1, 2, 0]]).ravel() - pose.lengths
        along_wires = np.abs(np.subtract(*distance[topology.wires])) - pose.wires
        jumps = np.concatenate([v.compress(v > 0) for v in (along_sides, along_wires)])
        jumps /= self._largest or 1
        return bool(jumps.max(initial=0) <= _JUMP and jumps.sum() <= _JUMPS * len(distance) ** 0.5)


def _swept(distance: Floats, parents: Ints, triangles: Triangles, sigmas: Floats | None) -> Floats:
    """Vertices go by their rank. Each hangs on two earlier ones, at first on its parent alone.

    In a sweep each takes the best offer of a triangle, and then hangs on the ends of that base.
    Its change is its own gain and a blend of theirs, which one substitution finds for all.
    """
    columns, weights = np.maximum(parents, 0).repeat(2), np.zeros(2 * len(parents), np.float32)
    weights[::2] = parents >= 0
    enough = _CHANGE * distance.max(initial=0)
    for sweep in range(1, _MOST_SWEEPS + 1):
        offers, shares = _offers(triangles, distance, sigmas)
        vertices, best = _best(triangles.apex, offers, distance * _TIE)
        gains = np.zeros_like(distance)
        gains[vertices] = np.minimum(offers.take(best) - distance.take(vertices), 0)
        share = shares.take(best)
        columns[::2][vertices], weights[::2][vertices] = triangles.tail.take(best), 1 - share
        columns[1::2][vertices], weights[1::2][vertices] = triangles.tip.take(best), share
        changes = substitute(columns, weights, gains)
        distance += changes
        if sweep >= _LEAST_SWEEPS and -changes.min(initial=0) <= enough:
            break
    return np.maximum(distance, 0, out=distance)


@np.errstate(invalid="ignore", divide="ignore")
def _offers(triangles: Triangles, distance: Floats, sigmas: Floats | None) -> tuple[Floats, Floats]:
    """The distance that each offers its apex, or NaN; and the share of the base that is crossed.

    The front is the circle that has the distances at both ends of the base.
    """
    offers, shares = np.empty((2, len(triangles.base)), dtype=np.float32)
    for start in range(0, len(offers), _AT_ONCE):
        some = slice(start, start + _AT_ONCE)
        tail, tip, _, base, x, y = Triangles._make([column[some] for column in triangles])
        to_tail, to_tip = distance.take(tail), distance.take(tip)
        if sigmas is not None:
            to_tail -= sigmas[some]
            to_tip -= sigmas[some]
        centre = ((to_tail - to_tip) * (to_tail + to_tip) / base + base) / 2
        squared = (to_tail - centre) * (to_tail + centre)  # the centre's depth below the base
        crossing = x + (centre - x) * y / (y + np.sqrt(squared))
        np.minimum(np.maximum(crossing, 0, out=crossing), base, out=crossing)
        before, after = crossing - centre, x - crossing
        np.add(np.sqrt(before * before + squared), np.sqrt(after * after + y * y), out=offers[some])
        np.divide(crossing, base, out=shares[some])
    return offers if sigmas is None else offers + sigmas, shares


def _best(apexes: Ints, offers: Floats, distance: Floats) -> tuple[Ints, Ints]:
    """The vertices that gain, and the row of each one's least offer.

    np.minimum.at is no quicker, and before NumPy 1.25 it is ten times as slow.
    """
    rows, best = (offers < distance.take(apexes)).nonzero()[0], np.full(len(distance), -1)
    while len(rows):
        vertices = apexes.take(rows)
        best[vertices] = rows
        rows = rows.compress(offers.take(rows) < offers.take(best.take(vertices)))
    vertices = (best >= 0).nonzero()[0]
    return vertices, best.take(vertices)
