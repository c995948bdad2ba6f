"""Distance inside faces: from the windows that cover them, or from the fronts at their corners."""

import numpy as np

from ..geometry.sources import SurfacePoints
from ..util.arrays import Bools, Floats, Ints, runs
from ..util.cells import least_at
from ..util.grouping import Groups
from .front import Front
from .front_tables import FrontTables

_GRAZE = 1e-6  # radians: more than the gaps that rounding leaves between windows
_POINTED = 1e15  # the curvature of a front that starts at a corner, times the face's size


class Interior:
    """Of a front that has kept its coverage. Beyond the limit distance is too large, or inf."""

    def __init__(
        self, tables: FrontTables, front: Front, points: SurfacePoints, limit: float
    ) -> None:
        assert front.coverage is not None
        self._mesh, self._signposts, self._tables = (
            tables.mesh,
            tables.signposts,
            tables.for_windows,
        )
        self._front, self._limit = front, limit
        least = np.minimum.reduce(front.distance[tables.surface.faces.T], initial=limit)
        self._covered = front.coverage.covers(least)
        self._windows, self._bounds = front.coverage.release()
        offsets = front.distance[tables.surface.count :][points.faces >= 0]
        points = points.select(points.faces >= 0)
        self._sources_in = Groups.of(points.faces, len(least))
        self._offsets = offsets[self._sources_in.order]
        self._sources = self._tables.in_frames(3 * points.faces, points.weights)[
            self._sources_in.order
        ]

    @property
    def nbytes(self) -> int:
        return self._windows.nbytes + self._bounds.nbytes + 40 * len(self._covered)

    def in_faces(self, faces: Ints, weights: Floats) -> Floats:
        """At barycentric coordinates. It is quickest if places in one face come together."""
        distance, covered = np.empty(len(faces)), self._covered.take(faces)
        with np.errstate(invalid="ignore", divide="ignore"):
            for rows, method in ((covered, self._unfolded), (~covered, self._marched)):
                if rows.any():
                    distance[rows] = method(*runs(faces[rows]), weights.compress(rows, axis=0).T)
        if (rows := self._sources_in.sizes.take(faces) > 0).any():
            distance[rows] = np.minimum(distance[rows], self._direct(faces[rows], weights[rows]))
        return np.maximum(distance, 0, out=distance)

    def _direct(self, faces: Ints, weights: Floats) -> Floats:
        """From the point sources in the same face."""
        faces, counts = runs(faces)
        return least_at(
            np.arange(len(faces)).repeat(counts),
            *self._in_frames(3 * faces, counts, weights[:, 1], weights[:, 2]),
            self._sources_in.starts[faces],
            self._sources_in.sizes[faces],
            lambda rows, x, y: self._offsets[rows] + np.abs(self._sources[rows] - (x + 1j * y)),
        )[0]

    def _in_frames(
        self, halfedges: Ints, counts: Ints, at_tip: Floats, at_apex: Floats
    ) -> tuple[Floats, Floats]:
        length, x, y = np.repeat(self._tables.frames(halfedges), counts, axis=1)
        return at_tip * length + at_apex * x, at_apex * y

    def _unfolded(self, faces: Ints, counts: Ints, weights: Floats) -> Floats:
        """The best of the corners, and of the windows on each side."""
        distance = np.full(weights.shape[1], np.inf)
        for side in range(3):
            halfedges = 3 * faces + side
            x, y = self._in_frames(halfedges, counts, weights[side - 2], weights[side - 1])
            known = self._front.distance.take(self._mesh.tails.take(halfedges))
            np.minimum(distance, known.repeat(counts) + np.sqrt(x * x + y * y), out=distance)
            starts = self._bounds.take(halfedges)
            sizes = self._bounds.take(halfedges + 1) - starts
            lit = sizes > 0
            rows, groups = lit.repeat(counts), np.arange(np.count_nonzero(lit)).repeat(counts[lit])
            found = least_at(
                groups, x[rows], y[rows], starts[lit], sizes[lit], self._through, self._lights
            )[0]
            distance[rows] = np.fmin(distance[rows], found)
        return distance

    def _through(self, windows: Ints, x: Floats, y: Floats) -> Floats:
        """By the best place in each window. This is a real way, even where the window misses."""
        from_x, from_y, sigma, start, end = self._windows.take(windows, axis=1)
        y = np.abs(y)
        crossing = from_x - from_y * (x - from_x) / (y - from_y)
        np.minimum(np.maximum(crossing, start, out=crossing), end, out=crossing)
        before, after = crossing - from_x, x - crossing
        return sigma + np.sqrt(before * before + from_y * from_y) + np.sqrt(after * after + y * y)

    def _lights(self, windows: Ints, x: Floats, y: Floats, radii: Floats) -> Bools:
        """Whether each window's rays come within a radius of the place."""
        from_x, from_y, sigma, start, end = self._windows.take(windows, axis=1)
        ends, depth = np.array([start, end]), -from_y
        rays = ends - from_x
        aside = ((x - ends) * depth - y * rays) / np.sqrt(rays * rays + depth * depth)
        radii = radii + _GRAZE * (np.abs(sigma + depth) + y)
        return (aside[0] >= -radii) & (aside[1] <= radii)

    def _marched(self, faces: Ints, counts: Ints, weights: Floats) -> Floats:
        """The earliest of the three corners' fronts, each tilted so that it undercuts no corner."""
        front, mesh, signposts = self._front, self._mesh, self._signposts
        distance = np.full(weights.shape[1], np.inf)
        for side in range(3):
            halfedges = 3 * faces + side
            length, x, y = self._tables.frames(halfedges)
            corners = mesh.tails.take(3 * faces + np.roll([0, 1, 2], -side)[:, None])
            known, tails = front.distance[corners], corners[0]
            middle, periods = mesh.angles.take(halfedges) / 2, signposts.periods.take(tails)
            back = front.source_angle.take(tails) - signposts.signpost_angles.take(halfedges)
            back -= middle
            back -= periods * np.rint(back / periods)
            # At a source, after a wire and in a corner's shadow, the front starts anew.
            passes = (np.abs(back) <= np.pi) & ~self._tables.is_nonmanifold.take(tails)
            passes &= known[0] > 0
            ray = np.where(passes, [-np.cos(back + middle), -np.sin(back + middle)], 0)
            curvature = np.where(passes, front.curvature.take(tails), _POINTED / length)
            ahead = _gain(np.array([length, x]), np.array([0 * y, y]), ray[0], ray[1], curvature)
            lifts = np.where(known[1:] <= self._limit, np.fmax(known[1:] - known[0] - ahead, 0), 0)
            lifts[~np.isfinite(lifts)] = 0
            table = np.array([known[0], *lifts, *ray, curvature]).repeat(counts, axis=1)
            at_tip, at_apex = weights[side - 2], weights[side - 1]
            found = _gain(*self._in_frames(halfedges, counts, at_tip, at_apex), *table[3:])
            np.fmin(distance, found + table[0] + at_tip * table[1] + at_apex * table[2], distance)
        return distance


def _gain(x: Floats, y: Floats, ray_x: Floats, ray_y: Floats, curvature: Floats) -> Floats:
    """How much later a circular front comes to (x, y) than to the origin, where it has this ray."""
    there_x, there_y = curvature * x + ray_x, curvature * y + ray_y
    growth = np.sqrt(there_x * there_x + there_y * there_y)
    return (x * (there_x + ray_x) + y * (there_y + ray_y)) / (growth + 1)
