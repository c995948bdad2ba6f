"""Carries a front across a Delaunay triangulation, a band of vertices at a time.

Each triangle gives its apex a distance from the two ends of its base. The distances there and
the angle between their directions of arrival fix a circular front, which may be straight or
converging. Taking the circle from directions, not from the distance travelled, is what follows
curved surfaces, edge sources and the fronts that start anew behind corners.

A round handles some hundred triangles, so its cost is the number of NumPy calls, not their size.
"""

import numpy as np

from ..geometry.intrinsic import IntrinsicTriangulation, apex_position, at_next, at_prev
from ..util.arrays import Bools, Floats, Ints, blocks, means_per_group, ranges
from ..util.errors import warn_stopped_short
from ..util.grouping import Groups
from .front import Front

_BAND = 7.0  # vertices this many local edge lengths behind the nearest advance together
# A way along a side waits for a better one: so many times its length, and longer than a band
# and the lag of windows together.
_DOUBT, _DOUBT_IN_BANDS = 4.0, 2.0
_NEAR_MISS = 0.003  # but less if it is longer than the ray by under this share
_MOST_CARRIED = 0.1  # a rounder front, carried round overlapping faces, would undercut itself
_SAG = 0.25  # of half a base: how much nearer than its ends a front may pass between them
_TIE_BREAK = 1e-6
_SETTLED = 3e-3 / _BAND  # a gain of less than this share of a band is not passed on
_KINK = 0.1  # radians: directions that converge by more belong to two fronts
_FOCUS = 0.25  # unless both ends arrived with this share of the curvature: then it is one, closing
_LEAST_SPREAD = 0.02  # radians over one side: a straighter front would arrive too early at a kink
_ROUNDS_PER_VERTEX = 20
_ENDS = np.array([[1.0], [-1.0]])  # the base's middle, in half bases from its tail and its tip

# Candidates for apexes: distance, direction of travel (x, y) in the base's frame, and curvature.
_Arrivals = tuple[Floats, Floats, Floats, Floats]


class Marcher:
    """The tables that marching reads: one row per half-edge, as the base of its triangle."""

    def __init__(self, mesh: IntrinsicTriangulation, periods: Floats, nonmanifold: Bools) -> None:
        tails, lengths, signpost_angles = mesh.tails, mesh.lengths, mesh.signpost_angles
        assert signpost_angles is not None
        self.periods = periods
        self.nonmanifold = nonmanifold if nonmanifold.any() else None
        self.bands = _BAND * means_per_group(tails, lengths, mesh.vertex_count)
        # Each base is listed under both of its ends, so that a vertex's rows lie together.
        rows = np.empty((len(tails), 4), dtype=np.int32)  # tail, tip, apex, half-edge
        self.shapes = np.empty((len(tails), 6))
        for block in blocks(len(tails)):
            corners = tails[block]
            numbers = block.start + np.arange(len(corners))
            rows[block].T[:] = corners, at_next(corners), at_prev(corners), numbers
            self.shapes[block].T[:] = _shapes(lengths[block], signpost_angles[block])
        # The least that an apex can lie beyond the nearer end of its base.
        self.rises = np.maximum(self.shapes[:, 2] - _SAG * self.shapes[:, 0], 0)
        by_end = Groups.of(rows[:, :2].ravel(), mesh.vertex_count)
        self.bases = rows.take(np.right_shift(by_end.order, 1, out=by_end.order), axis=0)
        self.starts, self.sizes = by_end.starts, by_end.sizes


def _shapes(lengths: Floats, signpost_angles: Floats) -> tuple[Floats, ...]:
    """Half the base, the apex from its middle, and the base's signpost angle at each corner."""
    x, y = apex_position(lengths, at_next(lengths), at_prev(lengths))
    half, angles = lengths / 2, np.arctan2(y, x)
    return (
        half,
        x - half,
        y,
        signpost_angles,
        at_next(signpost_angles + angles),
        at_prev(signpost_angles) - angles,
    )


class Marching:
    """One front on its way, over the `allowed` vertices.

    A vertex that still waits may have a wrong direction. A front through it would come too early,
    which nothing later could undo, so a base counts only once both of its ends have had their turn.
    """

    def __init__(self, tables: Marcher, front: Front, allowed: Bools) -> None:
        self._tables, self._front, self._allowed = tables, front, allowed
        known = front.distance[: len(allowed)]
        self._turn = known.copy()  # the order in which waiting vertices go
        self._to_beat = np.where(allowed, known, -np.inf)
        self._passed = np.full(len(known), np.nan)  # NaN while a vertex waits
        self._slot = np.empty(len(known), dtype=np.intp)
        self._active: Ints = np.empty(0, dtype=np.intp)
        self.first = np.inf  # the turn of the next vertex
        self._rounds_left = self._bound = _ROUNDS_PER_VERTEX * len(known) + 1

    def notice(self, vertices: Ints, lag: float) -> None:
        """These have come nearer by a method that may `lag`. They wait until it has caught up."""
        if len(vertices := vertices[self._allowed.take(vertices)]):
            self._to_beat[vertices] = known = self._front.distance.take(vertices)
            self._turn[vertices] = known + self._tables.bands.take(vertices) + lag
            self._passed[vertices] = np.nan
            self._wait(vertices)

    def is_beyond(self, limit: float) -> bool:
        """A vertex within the limit may wait for a neighbour beyond it."""
        if self.first < limit:
            return False
        nearest = self._front.distance.take(self._active) - self._bands
        return bool(nearest.min(initial=np.inf) >= limit)

    def due(self) -> Ints:
        """Take the vertices whose turn it is."""
        is_due = self._turns - self._bands <= self.first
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

    def _wait(self, vertices: Ints) -> None:
        active = np.concatenate([self._active, vertices])
        positions = np.arange(len(active))
        self._slot[active] = positions
        self._active = active = active[self._slot.take(active) == positions]
        self._turns, self._bands = self._turn.take(active), self._tables.bands.take(active)
        self.first = self._turns[self._turns.argmin()] if len(active) else np.inf

    def _offer(self, due: Ints) -> tuple[Ints, Ints]:
        """The vertices that came nearer, and those of them that gained enough to pass it on."""
        tables, front = self._tables, self._front
        self._passed[due] = front.distance.take(due)
        rows = ranges(tables.starts.take(due), tables.sizes.take(due))
        vertices = tables.bases.take(rows, axis=0).T.astype(np.intp, order="C")
        known, best = self._passed.take(vertices[:2]), self._to_beat.take(vertices[2])
        if tables.nonmanifold is not None:
            # Beyond a nonmanifold vertex there may be no second end to wait for.
            known[np.isnan(known) & tables.nonmanifold.take(vertices[1::-1])] = np.inf
        least = np.minimum(known[0], known[1]) + tables.rises.take(vertices[3])
        ahead = (best > least).nonzero()[0]
        vertices, known, best = vertices.take(ahead, 1), known.take(ahead, 1), best.take(ahead)
        shapes = tables.shapes.take(vertices[3], axis=0).T.copy()
        distance, ray_x, ray_y, curvature = self._arrivals(vertices[:2], known, shapes)

        # A ray that misses the base is replaced by the way along a side.
        half, x, y = shapes[0], shapes[1], shapes[2]
        from_ends = x + _ENDS * half
        sides = np.sqrt(from_ends * from_ends + y * y)
        via = known + sides
        via_side = np.minimum(via[0], via[1])
        direct = (np.abs(x * ray_y - y * ray_x) <= ray_y * half) & (distance < via_side)
        # Nor may it arrive before it left, or fronts could undercut each other for ever.
        direct &= distance > np.minimum(known[0], known[1])
        # Two faces offer each side. The one whose ray missed by less wins, whatever rounding does.
        detour = np.fmin(np.abs(via_side - distance), half)
        distance = np.where(direct, distance, via_side + _TIE_BREAK * detour)

        won = (distance < best).nonzero()[0]
        won = won.take(front.offer(vertices[2].take(won), distance.take(won)))
        apexes, distance = vertices[2].take(won), distance.take(won)
        self._to_beat[apexes] = self._turn[apexes] = distance
        side = won[~direct.take(won)]
        if len(side):
            nearer = side + len(x) * (via[1] <= via[0]).take(side)
            ray_x[side], ray_y[side] = from_ends.take(nearer), y.take(side)
            length = sides.take(nearer)
            curvature[side] = 1 / length
            doubted = vertices[2].take(side)
            doubt = _DOUBT * length + _DOUBT_IN_BANDS * tables.bands.take(doubted)
            self._turn[doubted] += doubt * np.minimum(detour.take(side) / (_NEAR_MISS * length), 1)
        front.source_angle[apexes] = shapes[5].take(won) + np.arctan2(
            ray_y.take(won), ray_x.take(won)
        )
        front.curvature[apexes] = curvature.take(won)
        gained = apexes[best.take(won) - distance > _SETTLED * tables.bands.take(apexes)]
        self._passed[gained] = np.nan
        return apexes, gained

    def _arrivals(self, ends: Ints, known: Floats, shapes: Floats) -> _Arrivals:
        tables, front = self._tables, self._front
        half, x, y = shapes[0], shapes[1], shapes[2]
        # The angle from the base to each end's way back gives the distance's slope along it.
        turn = tables.periods.take(ends)
        back = front.source_angle.take(ends) - shapes[3:5]
        back -= turn * np.rint(back / turn)
        cosines = np.cos(np.fmin(np.abs(back), np.pi))

        slope = (known[1] - known[0]) / (half + half)
        bend = (cosines[1] + cosines[0]) / (2 + slope * (cosines[0] - cosines[1]))
        # Steeper than 1, one end is out of date, and the other's front would outrun the kink.
        is_kinked = (bend < -_KINK / 2) & (np.abs(slope) < 1)
        if tables.nonmanifold is not None:
            # Signpost angles do not carry between fans, so there the front keeps its curvature.
            at_nonmanifold = tables.nonmanifold.take(ends).any(axis=0)
            carried = np.minimum(front.curvature.take(ends).mean(axis=0) * half, _MOST_CARRIED)
            bend = np.where(at_nonmanifold, carried, bend)
            is_kinked &= ~at_nonmanifold
        arrivals = _across(known, slope, np.minimum(np.maximum(bend, -1), 1), half, x, y)

        kinked = is_kinked.nonzero()[0]
        if len(kinked):
            curvature = front.curvature.take(ends.take(kinked, 1))
            carried = np.maximum(curvature[0], curvature[1]) * half.take(kinked)
            are_two = (carried > _FOCUS * bend.take(kinked)).nonzero()[0]
            kinked, curvature = kinked.take(are_two), curvature.take(are_two, 1)
            parts = known.take(kinked, 1), back.take(kinked, 1), shapes[:3].take(kinked, 1)
            for values, mended in zip(arrivals, _two_fronts(curvature, *parts), strict=True):
                values[kinked] = mended
        return arrivals


def _across(
    known: Floats, slope: Floats, bend: Floats, half: Floats, x: Floats, y: Floats
) -> _Arrivals:
    """Extend the circular front over a base to the apex (x, y), measured from the base's middle.

    `bend` is curvature times half the base. Written this way, curvature may be 0 or negative.
    """
    curvature, across = bend / half, 1 - slope * slope
    sag = across * bend
    rise = np.sqrt(across - sag * bend)
    ray_x, ray_y = curvature * x + slope, curvature * y + rise
    growth = np.sqrt(ray_x * ray_x + ray_y * ray_y)
    gain = (x * (ray_x + slope) + y * (ray_y + rise) - sag * half) / (growth + 1)
    return known[0] + slope * half + gain, ray_x, ray_y, curvature / growth


def _two_fronts(curvature: Floats, known: Floats, back: Floats, shapes: Floats) -> _Arrivals:
    """Where fronts meet on the base, extend each end's own front and take the earlier."""
    half, x, y = shapes[0], shapes[1], shapes[2]
    count = len(half)
    offset = x + _ENDS * half + y * 1j
    along = np.exp(back * 1j)
    along[0] *= -1
    curvature = np.maximum(curvature, _LEAST_SPREAD / np.abs(offset))
    ray = curvature * offset + along
    growth = np.abs(ray)
    distance = known + (offset.conj() * (ray + along)).real / (growth + 1)
    earlier = np.arange(count) + count * (distance[1] < distance[0])
    ray = ray.take(earlier)
    return distance.take(earlier), ray.real, ray.imag, (curvature / growth).take(earlier)
