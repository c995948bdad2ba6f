"""Carries a front across a Delaunay triangulation, a band of vertices at a time.

Each triangle gives its apex a distance from the two ends of its base. The distances there and
the angle between their directions of arrival fix a circular front, which may be straight or
converging. Taking the circle from directions, not from the distance travelled, is what follows
curved surfaces, edge sources and the fronts that start anew behind corners.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Groups, Ints, means_per_group
from .errors import warn_stopped_short
from .front import Front
from .progress import Steps
from .surface import Surface
from .triangulation import at_following, at_preceding

_BAND = 0.6  # vertices this many local edge lengths behind the nearest advance together
_SETTLED = 1e-4  # a gain of less than this many edge lengths is not passed on
_KINK = 0.4  # radians: directions that converge by more belong to two fronts
_ROUNDS_PER_VERTEX = 20
_ROUNDS_PER_REPORT = 100
_SIGNS = np.array([[-1.0], [1.0]])
_TINY = 1e-300


class _Arrivals(NamedTuple):
    """Candidates for apexes. (x, y) is the direction of travel in the frame of the base."""

    distance: Floats
    x: Floats
    y: Floats
    curvature: Floats


class Marcher:
    def __init__(self, surface: Surface) -> None:
        mesh, bearings = surface.delaunay
        tails, lengths = mesh.tails, mesh.lengths
        self._turns = surface.fans.turns
        self._junctions = surface.fans.counts > 1 if (surface.fans.counts > 1).any() else None
        self._spacing = means_per_group(tails, lengths, surface.count)
        self._band = _BAND * self._spacing
        # One row per half-edge, as a base, so that a round gathers all it needs at once.
        self._vertices = np.column_stack([tails, mesh.heads, at_preceding(tails)]).astype(np.int32)
        self._shapes = np.empty((len(tails), 6))
        self._shapes[:, 0] = lengths / 2
        self._shapes[:, 1] = mesh.apexes.real - lengths / 2
        self._shapes[:, 2] = mesh.apexes.imag
        self._shapes[:, 3] = bearings
        self._shapes[:, 4] = at_following(bearings + mesh.angles)
        self._shapes[:, 5] = at_preceding(bearings) - mesh.angles
        self._bases = Groups(self._vertices[:, :2].ravel(), surface.count)
        self._bases.order = (self._bases.order >> 1).astype(np.int32)

    def spread(self, front: Front, active: Ints, exact: Ints, limit: float) -> Steps[None]:
        """Advance from the `active` vertices up to `limit`. The `exact` ones keep their values."""
        distance, count = front.distance, len(front.distance)
        to_beat = distance.copy()
        to_beat[exact] = -np.inf
        slot = np.empty(count, dtype=np.intp)
        due, done = exact, 0
        active = active[to_beat[active] >= 0]
        bound = _ROUNDS_PER_VERTEX * count + 1
        for round_number in range(1, bound + 1):
            active = np.concatenate([active, self._advance(front, to_beat, due)])
            positions = np.arange(len(active))
            slot[active] = positions
            active = active[slot.take(active) == positions]
            waiting = distance.take(active)
            behind = waiting - self._band.take(active)
            if not len(active) or behind.min() > limit:
                return
            is_due = behind <= waiting.min()
            due, active = active[is_due], active[~is_due]
            done += len(due)
            if round_number % _ROUNDS_PER_REPORT == 0:
                yield "Measuring", min(done / count, 1.0)
        warn_stopped_short("Refinement", bound)

    def _advance(self, front: Front, to_beat: Floats, due: Ints) -> Ints:
        """Offer distances across the faces round `due`. Returns the vertices that gained."""
        bases = self._bases.all_of(due)
        vertices = self._vertices.take(bases, axis=0).T.astype(np.intp, order="C")
        known, best = front.distance.take(vertices[:2]), to_beat.take(vertices[2])
        ahead = (best > np.minimum(known[0], known[1])).nonzero()[0]
        vertices, known = vertices.take(ahead, axis=1), known.take(ahead, axis=1)
        shapes = self._shapes.take(bases.take(ahead), axis=0).T.copy()
        with np.errstate(invalid="ignore", divide="ignore"):
            arrivals = self._arrivals(front, vertices[:2], known, shapes)

        gain = best.take(ahead) - arrivals.distance
        won = (gain > 0).nonzero()[0]
        won = won.take(front.offer(vertices[2].take(won), arrivals.distance.take(won)))
        apexes = vertices[2].take(won)
        to_beat[apexes] = arrivals.distance.take(won)
        heading = np.arctan2(arrivals.y.take(won), arrivals.x.take(won))
        front.bearing[apexes] = shapes[5].take(won) + heading
        front.curvature[apexes] = arrivals.curvature.take(won)
        return apexes[gain.take(won) > _SETTLED * self._spacing.take(apexes)]

    def _arrivals(self, front: Front, ends: Ints, known: Floats, shapes: Floats) -> _Arrivals:
        half, x, y = shapes[:3]
        # The angle from the base to each end's way back, and so the distance's slope along it.
        turn = self._turns.take(ends)
        back = front.bearing.take(ends) - shapes[3:5]
        back -= turn * np.rint(back / turn)
        slopes = _SIGNS * np.cos(np.fmin(np.abs(back), np.pi))

        slope = (known[1] - known[0]) / (half + half)
        bend = (slopes[1] - slopes[0]) / (2 - slope * (slopes[0] + slopes[1]) + _TINY)
        if self._junctions is not None:
            # Bearings do not carry between fans, so there the front keeps the curvature it had.
            carried = front.curvature.take(ends).mean(axis=0) * half
            bend = np.where(self._junctions.take(ends).any(axis=0), carried, bend)
        arrivals = _across(known, slope, np.minimum(np.maximum(bend, -1), 1), half, x, y)

        kinked = ((bend < -_KINK / 2) & (back[0] < 0) & (back[1] > 0)).nonzero()[0]
        if len(kinked):
            parts = (values.take(kinked, axis=1) for values in (ends, known, back, shapes[:3]))
            for values, mended in zip(arrivals, _two_fronts(front, *parts), strict=True):
                values[kinked] = mended

        # A ray that misses the base is replaced by the way along a side.
        side_x = x - _SIGNS * half
        sides = np.sqrt(side_x * side_x + y * y)
        side = _nearer(_Arrivals(known + sides, side_x, y, 1 / sides))
        direct = (np.abs(x * arrivals.y - y * arrivals.x) <= arrivals.y * half) & (
            arrivals.distance < side.distance
        )
        return _Arrivals(*(np.where(direct, a, b) for a, b in zip(arrivals, side, strict=True)))


def _across(
    known: Floats, slope: Floats, bend: Floats, half: Floats, x: Floats, y: Floats
) -> _Arrivals:
    """Extend the circular front over a base to the apex (x, y), measured from the base's middle.

    `bend` is curvature times half the base. Written this way, curvature may be 0 or negative.
    """
    curvature, across = bend / half, 1 - slope * slope
    rise = np.sqrt(across * (1 - bend * bend))
    ray_x, ray_y = curvature * x + slope, curvature * y + rise
    growth = np.sqrt(ray_x * ray_x + ray_y * ray_y)
    gain = (x * (ray_x + slope) + y * (ray_y + rise) - across * bend * half) / (growth + 1)
    return _Arrivals((known[0] + known[1]) * 0.5 + gain, ray_x, ray_y, curvature / growth)


def _two_fronts(front: Front, ends: Ints, known: Floats, back: Floats, shapes: Floats) -> _Arrivals:
    """Where fronts meet on the base, extend each end's own front and take the earlier."""
    half, x, y = shapes
    x = x - _SIGNS * half
    along_x, along_y = _SIGNS * np.cos(back), _SIGNS * np.sin(back)
    curvature = np.maximum(front.curvature.take(ends), 0)
    ray_x, ray_y = curvature * x + along_x, curvature * y + along_y
    growth = np.sqrt(ray_x * ray_x + ray_y * ray_y)
    distance = known + (x * (ray_x + along_x) + y * (ray_y + along_y)) / (growth + 1)
    return _nearer(_Arrivals(distance, ray_x, ray_y, curvature / growth))


def _nearer(pairs: _Arrivals) -> _Arrivals:
    first = pairs.distance[0] <= pairs.distance[1]
    return _Arrivals(*(np.where(first, v[0], v[1]) if v.ndim == 2 else v for v in pairs))
