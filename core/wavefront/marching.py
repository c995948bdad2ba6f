"""Carries a front across a Delaunay triangulation, a band of vertices at a time.

Each triangle gives its apex a distance from the two ends of its base. The distances there and
the angle between their directions of arrival fix a circular front, which may be straight or
converging. Taking the circle from directions, not from the distance travelled, is what follows
curved surfaces, edge sources and the fronts that start anew behind corners.

A round handles some hundred triangles, so its cost is the number of NumPy calls, not their size.
Calls that broadcast or convert cost double, which is why the constants are arrays.
"""

import numpy as np

from ..geometry.intrinsic import IntrinsicTriangulation, apex_position, at_next, at_prev
from ..util.arrays import Bools, Floats, Ints, blocks, means_per_group, ranges
from ..util.errors import warn_stopped_short
from ..util.grouping import Groups
from .front import Front

_BAND = 7.0  # vertices this many local edge lengths behind the nearest advance together
# Behind a vertex that waited, a few others catch up. The front may lead them by so many bands.
_LEAD = np.array(2.0)
# A way along a side waits for a better one: so many times its length, and as long as that lead and
# a band together, which is more than windows lag.
_DOUBT, _DOUBT_IN_BANDS = np.array(4.0), np.array(_LEAD + 1)
_NEAR_MISS = 0.003  # but less if it is longer than the ray by under this share
_STOUT = 0.5  # shortest side over longest: in a thinner triangle, a miss must be far nearer
_MOST_CARRIED = 0.1  # a rounder front, carried round overlapping faces, would undercut itself
_SAG = 0.25  # of half a base: how much nearer than its ends a front may pass between them
_GRAZE = np.array(1 + 2e-6)  # a ray along a side, as in a grid, still hits and is the shorter way
_TIE_BREAK = np.array(1e-6)
_SETTLED = np.array(3e-3 / _BAND)  # a gain of less than this share of a band is not passed on
_KINK = np.array(-0.05)  # of bend: directions that converge by more belong to two fronts
_FOCUS = np.array(0.25)  # unless both ends arrived with this share of it: then it is one, closing
# Radians over one side: a straighter front would arrive too early at a kink.
_LEAST_SPREAD = np.array(0.02)
_LEAST_BEND = np.array(1e-7)  # a straight front is a round one from so far away
_ROUNDS_PER_VERTEX = 20
_ONE, _TWO, _PI, _NAN, _I = map(np.array, (1.0, 2.0, np.pi, np.nan, 1j))
_ENDS = np.array([[1.0], [-1.0]], dtype=complex)  # the base's middle, from its tail and its tip

# The rows of a triangle's shape. The apex (X, Y) is in half bases from the base's middle. The pairs
# are for tail and tip: the base's signpost angle there, the side to the apex, and its angle there.
_HALF, _X, _Y, _AT_APEX, _MISS = range(5)
_AT_ENDS, _SIDES, _TO_ENDS = slice(5, 7), slice(7, 9), slice(9, 11)
# Candidates for apexes: distance, direction of travel (x, y) in the base's frame, and curvature.
_Arrivals = tuple[Floats, Floats, Floats, Floats]


class MarchingTables:
    """The tables that marching reads: one row per half-edge, as the base of its triangle."""

    def __init__(self, mesh: IntrinsicTriangulation, periods: Floats, nonmanifold: Bools) -> None:
        tails, lengths, signpost_angles = mesh.tails, mesh.lengths, mesh.signpost_angles
        assert signpost_angles is not None
        self.periods = periods
        self.nonmanifold = nonmanifold if nonmanifold.any() else None
        self.bands = _BAND * means_per_group(tails, lengths, mesh.vertex_count)
        # Each base is listed under both of its ends, so that a vertex's rows lie together.
        rows = np.empty((len(tails), 4), dtype=np.int32)  # tail, tip, apex, half-edge
        self.shapes = np.empty((len(tails), 11), dtype=np.float32)
        for block in blocks(len(tails)):
            corners = tails[block]
            numbers = block.start + np.arange(len(corners))
            rows[block].T[:] = corners, at_next(corners), at_prev(corners), numbers
            self.shapes[block].T[:] = _shapes(lengths[block], signpost_angles[block])
        # The least that an apex can lie beyond the nearer end of its base.
        self.rises = np.maximum(self.shapes[:, _Y] - _SAG, 0, dtype=float) * self.shapes[:, _HALF]
        by_end = Groups.of(rows[:, :2].ravel(), mesh.vertex_count)
        self.bases = rows.take(by_end.order >> 1, axis=0)
        # Under its tip, a base's tail is a vertex of the round before, so that none goes twice.
        self.bases[:, 0] += (by_end.order & 1) * mesh.vertex_count
        self.starts, self.sizes = by_end.starts, by_end.sizes


def _shapes(lengths: Floats, signpost_angles: Floats) -> tuple[Floats, ...]:
    x, y = apex_position(lengths, at_next(lengths), at_prev(lengths))
    half, angles, to_tail = lengths / 2, np.arctan2(y, x), at_prev(signpost_angles)
    at_ends = signpost_angles, at_next(signpost_angles + angles)
    sides = _GRAZE * at_prev(lengths), _GRAZE * at_next(lengths)
    to_ends = to_tail, to_tail + at_prev(angles)
    a, b, c = lengths.reshape(-1, 3).T
    stoutness = np.minimum(np.minimum(a, b), c) / (_STOUT * np.maximum(np.maximum(a, b), c))
    miss = (_NEAR_MISS * np.clip(stoutness, 0.1, 1) ** 3).repeat(3)
    return half, x / half - 1, y / half, to_tail - angles, miss, *at_ends, *sides, *to_ends


class Marching:
    """One front on its way, over the `allowed` vertices.

    A vertex that still waits may have a wrong direction. A front through it would come too early,
    which nothing later could undo, so a base counts only once both of its ends have had their turn.
    """

    def __init__(self, tables: MarchingTables, front: Front, allowed: Bools) -> None:
        self._tables, self._front, self._allowed = tables, front, allowed
        known = front.distance[: len(allowed)]
        self._angles, self._curvatures = (
            values[: len(allowed)] for values in (front.source_angle, front.curvature)
        )
        self._turn = known.copy()  # the order in which waiting vertices go
        self._to_beat = np.where(allowed, known, -np.inf)
        self._passed_both = np.full(2 * len(known), np.nan)  # NaN while a vertex waits
        self._passed, self._passed_before = self._passed_both.reshape(2, -1)
        self._slot = np.empty(len(known), dtype=np.intp)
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
        tables = self._tables
        self._passed[due] = distance = self._front.distance[due]
        rows = ranges(tables.starts[due], tables.sizes[due])
        bases = tables.bases.take(rows, axis=0).T.astype(np.intp, order="C")
        known, best = self._passed_both.take(bases[:2]), self._to_beat.take(bases[2])
        self._passed_before[due] = distance
        if tables.nonmanifold is not None:
            # Beyond a nonmanifold vertex there may be no second end to wait for.
            is_beyond = tables.nonmanifold.take(bases[1::-1], mode="wrap")
            known[is_beyond & np.isnan(self._passed.take(bases[:2], mode="wrap"))] = np.inf
        least = np.minimum(known[0], known[1])
        least += tables.rises.take(bases[3])
        ahead = (best > least).nonzero()[0]
        return bases.take(ahead, 1), known.take(ahead, 1), best[ahead]

    def _offer(self, due: Ints) -> tuple[Ints, Ints]:
        """The vertices that came nearer, and those of them that gained enough to pass it on."""
        tables, front = self._tables, self._front
        bases, known, best = self._ready(due)
        shapes = tables.shapes.take(bases[3], axis=0).T.astype(float, order="C")
        (by_ray, ray_x, ray_y, curvature), from_tip = self._arrivals(bases[:2], known, shapes)

        # A ray that misses the base is replaced by the way along a side.
        via_tail, via_tip = known + shapes[_SIDES]
        distance = np.minimum(via_tail, via_tip)
        detour = distance - by_ray
        direct = np.abs(shapes[_X] * ray_y - shapes[_Y] * ray_x) <= ray_y * _GRAZE
        direct &= by_ray < distance
        # Nor may it arrive before it left, or fronts could undercut each other for ever.
        direct &= by_ray > np.minimum(known[0], known[1])
        # Two faces offer each side. The one whose ray missed by less wins, whatever rounding does.
        detour = np.fmin(np.abs(detour), shapes[_HALF])
        distance += _TIE_BREAK * detour
        np.putmask(distance, direct, by_ray)

        won, apexes = (distance < best).nonzero()[0], bases[2]
        won = won[front.offer(apexes[won], distance[won])]
        apexes, distance = apexes[won], distance[won]
        angles = np.arctan2(ray_y[won], ray_x[won])
        angles += shapes[_AT_APEX][won]
        self._to_beat[apexes] = distance
        bands, turns, curvature = tables.bands[apexes], distance.copy(), curvature[won]
        if len(doubted := (~direct[won]).nonzero()[0]):
            side = won[doubted]
            by_tip = (via_tip <= via_tail)[side]
            nearer = side + by_tip * len(best)
            angles[doubted], length = shapes[_TO_ENDS].take(nearer), shapes[_SIDES].take(nearer)
            curvature[doubted] = _ONE / length
            doubt = _DOUBT * length + _DOUBT_IN_BANDS * bands[doubted]
            turns[doubted] += doubt * np.minimum(
                detour[side] / (shapes[_MISS][side] * length), _ONE
            )
            from_tip[side] = by_tip
        self._turn[apexes], self._angles[apexes], self._curvatures[apexes] = (
            turns,
            angles,
            curvature,
        )
        if front.labels is not None:
            front.pass_labels(apexes, bases.take(won + len(best) * from_tip[won]) % len(self._turn))
        gained = apexes[best[won] - distance > _SETTLED * bands]
        self._passed[gained] = self._passed_before[gained] = _NAN
        return apexes, gained

    def _arrivals(self, ends: Ints, known: Floats, shapes: Floats) -> tuple[_Arrivals, Bools]:
        """Also whether each is the front of the base's tip alone."""
        tables, labels, half = self._tables, self._front.labels, shapes[_HALF]
        # The angle from the base to each end's way back gives the distance's slope along it.
        turn, back = tables.periods.take(ends, mode="wrap"), self._angles.take(ends, mode="wrap")
        back -= shapes[_AT_ENDS]
        back -= turn * np.rint(back / turn)
        at_tail, at_tip = np.cos(np.fmin(np.abs(back), _PI).astype(np.float32)).astype(float)

        gain = (known[1] - known[0]) / _TWO
        slope = gain / half
        bend = (at_tail + at_tip) / (_TWO + slope * (at_tail - at_tip))
        across, is_kinked = _ONE - slope * slope, bend < _KINK
        if tables.nonmanifold is not None:
            # Signpost angles do not carry between fans, so there the front keeps its curvature.
            at_nonmanifold = tables.nonmanifold.take(ends, mode="wrap").any(axis=0)
            carried = self._curvatures.take(ends, mode="wrap").mean(axis=0) * half
            bend = np.where(at_nonmanifold, np.minimum(carried, _MOST_CARRIED), bend)
            is_kinked &= ~at_nonmanifold
        arrivals = _across(known[0] + gain, slope, across, bend, shapes)

        kinked, from_tip = is_kinked.nonzero()[0], np.zeros(len(half), dtype=bool)
        if len(kinked):
            curvature = self._curvatures.take(ends.take(kinked, 1), mode="wrap")
            carried = np.maximum(curvature[0], curvature[1]) * half[kinked]
            # Steeper than 1, one end is out of date, and the other's front would outrun the kink.
            kinked = kinked[(carried > _FOCUS * bend[kinked]) & (across[kinked] > 0)]
        if labels is not None:
            differ = np.not_equal(*labels[: len(self._turn)].take(ends, mode="wrap"))
            differ[kinked] = True
            kinked = differ.nonzero()[0]
        if len(kinked):
            curvature = self._curvatures.take(ends.take(kinked, 1), mode="wrap")
            parts = known.take(kinked, 1), back.take(kinked, 1), shapes.take(kinked, 1)
            earlier, from_tip[kinked] = _two_fronts(curvature, *parts)
            for values, mended in zip(arrivals, earlier, strict=True):
                values[kinked] = mended
        return arrivals, from_tip


def _across(mean: Floats, slope: Floats, across: Floats, bend: Floats, shapes: Floats) -> _Arrivals:
    """Extend the circular front over a base, where its distance has this `mean` and `slope`.

    `across` is 1 − slope², and `bend` is curvature times half the base. A ray is the radius to the
    apex times the curvature, which may be negative.
    """
    size = np.minimum(np.maximum(np.abs(bend), _LEAST_BEND), _ONE)
    bend = np.copysign(size, bend)
    ray_x = bend * shapes[_X] + slope
    ray_y = bend * shapes[_Y] + np.sqrt(across * (_ONE - size * size))
    growth, curvature = np.sqrt(ray_x * ray_x + ray_y * ray_y), bend / shapes[_HALF]
    return mean + (growth - _ONE) / curvature, ray_x, ray_y, curvature / growth


def _two_fronts(
    curvature: Floats, known: Floats, back: Floats, shapes: Floats
) -> tuple[_Arrivals, Bools]:
    """Where fronts meet on the base, extend each end's own, and say if the tip's is the earlier."""
    count = shapes.shape[1]
    curvature = np.maximum(curvature, _LEAST_SPREAD / shapes[_SIDES])
    ray = (shapes[_X] + shapes[_Y] * _I + _ENDS) * (curvature * shapes[_HALF])
    along = np.exp(back * _I)
    ray[0] -= along[0]
    ray[1] += along[1]
    growth = np.abs(ray)
    distance = known + (growth - _ONE) / curvature
    from_tip = distance[1] < distance[0]
    earlier = np.arange(count) + count * from_tip
    ray, curvature = ray.take(earlier), (curvature / growth).take(earlier)
    return (distance.take(earlier), ray.real, ray.imag, curvature), from_tip
