"""Carries a front across a Delaunay triangulation, a band of vertices at a time.

A round handles some hundred triangles, so its cost is the number of NumPy calls, not their size.
Calls that broadcast or convert cost double, which is why constants are arrays. See docs/method.md.
"""

import numpy as np

from ..util.arrays import Bools, Floats, Ints, ranges
from ..util.errors import warn_stopped_short
from .circles import arrivals
from .front import Front
from .marching_tables import BAND, GRAZE, MarchingTables, Shapes

# When a vertex gains late, those behind it have to go again. The rest of the front may go on until
# it is so many bands ahead of them. More saves rounds, but more of its work has to be repeated.
_LEAD = np.array(2.0)
# If no ray reaches an apex, it gets the way along a side, whose direction is wrong. Its turn is put
# off, so that a ray from another triangle can replace that: by so many times the side, and by more
# bands than the front can lead. Longer delays cost rounds; shorter ones let wrong directions out.
_DOUBT, _DOUBT_IN_BANDS = np.array(4.0), np.array(_LEAD + 1)
_TIE_BREAK = np.array(1e-6)  # of a ray's miss is added to the way along a side: just over rounding
# A gain of under this share of a band is not passed on. Less costs rounds; more leaves error.
_SETTLED = np.array(3e-3 / BAND)
_ROUNDS_PER_VERTEX = 20  # only a guard against a front that never settles
_ONE, _NAN = np.array(1.0), np.array(np.nan)


class Marching:
    """One front on its way, over the `allowed` vertices.

    A vertex that still waits may have a wrong direction. A front through it would come too early,
    which nothing later could undo, so a base counts only once both of its ends have had their turn.
    """

    def __init__(self, tables: MarchingTables, front: Front, allowed: Bools) -> None:
        self._tables, self._front, self._allowed = tables, front, allowed
        known = front.distance[: len(allowed)]
        self._turn = known.copy()  # the order in which waiting vertices go
        self._to_beat = np.where(allowed, known, -np.inf)
        # The distance that each vertex has passed on, or NaN while it waits: as of this round, and
        # then as of the round before. MarchingTables.bases points into both.
        self._passed_both = np.full(2 * len(known), np.nan)
        self._passed, self._passed_before = self._passed_both.reshape(2, -1)
        self._slot = np.empty(len(known), dtype=np.intp)  # scratch, for dropping repeats
        self._active: Ints = np.empty(0, dtype=np.intp)
        self.first = np.inf  # the turn of the next vertex
        self._horizon = 0.0  # the same, but for those that have fallen behind it
        self._rounds_left = self._bound = _ROUNDS_PER_VERTEX * len(known) + 1

    def notice(self, vertices: Ints, lag: float) -> None:
        """These have come nearer by a method that may `lag`. They wait until it has caught up."""
        if len(vertices := vertices[self._allowed.take(vertices)]):
            self._to_beat[vertices] = known = self._front.distance.take(vertices)
            self._turn[vertices] = known + self._tables.bands.take(vertices) + lag
            self._passed[vertices] = self._passed_before[vertices] = np.nan
            self._wait(vertices)

    def is_beyond(self, limit: float) -> bool:
        """A vertex within the limit may wait for a neighbour beyond it."""
        if self.first < limit:
            return False
        nearest = self._front.distance.take(self._active) - self._bands
        return bool(nearest.min(initial=np.inf) >= limit)

    def due(self) -> Ints:
        """Take the vertices whose turn it is."""
        if len(ahead := self._turns[self._turns >= self._horizon]):
            self._horizon = ahead[ahead.argmin()]
        turns = self._turns - self._bands
        is_due = turns <= np.minimum(self.first + _LEAD * self._bands, self._horizon)
        due, self._active = self._active[is_due], self._active[~is_due]
        return due

    def advance(self, due: Ints) -> Ints:
        """Offer distances across the faces round `due`. Returns the vertices that came nearer."""
        nearer, gained = self._offer(due)
        self._rounds_left -= 1
        if self._rounds_left < 0:
            warn_stopped_short("Refinement", self._bound)
            gained = gained[:0]
        self._wait(gained)
        return nearer

    def having_passed(self, vertices: Ints) -> Ints:
        """Those that do not wait for a turn."""
        return vertices[self._passed[vertices] >= 0]

    def _wait(self, vertices: Ints) -> None:
        active = np.concatenate([self._active, vertices])
        positions = np.arange(len(active))
        self._slot[active] = positions
        self._active = active = active[self._slot.take(active) == positions]
        self._turns, self._bands = self._turn[active], self._tables.bands[active]
        self.first = self._turns[self._turns.argmin()] if len(active) else np.inf

    def _ready(self, due: Ints) -> tuple[Ints, Floats, Floats]:
        """The bases at `due` that may serve their apexes, their ends' distances and the apexes'."""
        tables, count = self._tables, len(self._turn)
        self._passed[due] = distance = self._front.distance[due]
        rows = ranges(tables.starts[due], tables.sizes[due])
        bases = tables.bases.take(rows, axis=0).T.astype(np.intp, order="C")
        slots, apexes, halfedges = bases[:2], bases[2], bases[3]
        known, best = self._passed_both.take(slots), self._to_beat.take(apexes)
        self._passed_before[due] = distance
        if tables.nonmanifold is not None:
            # Beyond a nonmanifold vertex there may be no second end to wait for.
            ends = slots % count
            known[tables.nonmanifold.take(ends[::-1]) & np.isnan(self._passed.take(ends))] = np.inf
        ahead = (best > np.minimum(known[0], known[1]) + tables.rises.take(halfedges)).nonzero()[0]
        bases = bases.take(ahead, 1)
        bases[0] %= count  # from a slot back to the tail
        return bases, known.take(ahead, 1), best[ahead]

    def _offer(self, due: Ints) -> tuple[Ints, Ints]:
        """The vertices that came nearer, and those of them that gained enough to pass it on."""
        tables, front = self._tables, self._front
        bases, known, best = self._ready(due)
        ends, apexes, halfedges = bases[:2], bases[2], bases[3]
        shapes = Shapes(tables.shapes.take(halfedges, axis=0).T.astype(float, order="C"))
        ray = arrivals(tables, front, ends, known, shapes)

        # A ray that misses the base is replaced by the way along a side.
        via_tail, via_tip = known + shapes.sides
        by_side = np.minimum(via_tail, via_tip)
        hits = np.abs(shapes.x * ray.y - shapes.y * ray.x) <= ray.y * GRAZE
        hits &= ray.distance < by_side
        # Nor may it arrive before it left, or fronts could undercut each other for ever.
        hits &= ray.distance > np.minimum(known[0], known[1])
        # Two faces offer each side. The one whose ray missed by less wins, whatever rounding does.
        miss = np.fmin(np.abs(by_side - ray.distance), shapes.half)
        offers = by_side + _TIE_BREAK * miss
        np.putmask(offers, hits, ray.distance)

        won = (offers < best).nonzero()[0]
        won = won[front.offer(apexes[won], offers[won])]
        nearer, distance, curvature = apexes[won], offers[won], ray.curvature[won]
        angles = np.arctan2(ray.y[won], ray.x[won]) + shapes.at_apex[won]
        bands, turns = tables.bands[nearer], distance.copy()
        if len(doubted := (~hits[won]).nonzero()[0]):
            rows = won[doubted]
            ray.from_tip[rows] = by_tip = (via_tip <= via_tail)[rows]
            side = rows + by_tip * len(best)  # in the flattened pairs
            angles[doubted], length = shapes.to_ends.take(side), shapes.sides.take(side)
            curvature[doubted] = _ONE / length
            delay = _DOUBT * length + _DOUBT_IN_BANDS * bands[doubted]
            doubt = np.minimum(miss[rows] / (shapes.near_miss[rows] * length), _ONE)
            turns[doubted] += delay * doubt
        self._to_beat[nearer], self._turn[nearer] = distance, turns
        front.source_angle[nearer], front.curvature[nearer] = angles, curvature
        if front.labels is not None:
            front.pass_labels(nearer, ends.take(won + len(best) * ray.from_tip[won]))
        gained = nearer[best[won] - distance > _SETTLED * bands]
        self._passed[gained] = self._passed_before[gained] = _NAN
        return nearer, gained
