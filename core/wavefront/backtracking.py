"""Shortest paths, traced back through a front. All of them take each step together.

Where faces were unfolded, a path follows the windows that reached it, and so is exact. Where they
were marched, it steers at each edge by the fronts at the two ends.
"""

import numpy as np

from ..geometry.intrinsic import NO_TWIN, next_halfedges, prev_halfedges
from ..geometry.sources import SurfacePoints
from ..util import memory
from ..util.arrays import Bools, Complexes, Floats, Ints, stretches
from ..util.errors import warn_stopped_short
from ..util.grouping import Groups, least_per_group
from ..util.progress import Steps
from ..util.records import join_rows, take_rows
from .front_tables import FrontTables
from .spread import Spread
from .trail import FROM_EDGE, from_node
from .windows.rays import Windows

BYTES_PER_STEP = 170  # of a path, with the copies that sorting them all will take
_KINK = 0.1  # radians: ways back that part by more belong to two fronts
_CHOICES_AT_ONCE = 200_000  # of windows and nodes for paths to take: more takes memory
_AT_VERTEX = 1e-6  # of an edge


class Backtracker:
    """A place is a half-edge and a position in its frame. Paths go by their number."""

    def __init__(self, tables: FrontTables, spread: Spread, sources: SurfacePoints) -> None:
        front, trail = spread.front, spread.front.trail
        assert trail is not None
        self._mesh, self._signposts, self._tables = (
            tables.mesh,
            tables.signposts,
            tables.for_windows,
        )
        self._front, self._trail, self._unfolded = front, trail, spread.unfolded_faces
        self._count, self._sources = tables.surface.count, sources
        self._points = np.concatenate([tables.surface.points, sources.positions])
        self._chain = np.concatenate(trail.chain, axis=1)
        self._kept = join_rows(trail.kept or [Windows(*np.empty((7, 0), dtype=np.intp))])
        face_count = len(self._unfolded)
        self._kept_in = Groups.of(self._kept.halfedge // 3, face_count)
        self._sources_in = Groups.of(sources.faces % (face_count + 1), face_count + 1)
        self._drawn: list[tuple[Ints, Floats]] = []
        self._drawn_count = 0
        self._passed: list[tuple[Ints, Ints]] = []
        self._steps_left = self._bound = 4 * (face_count + len(tables.surface.wires)) + 100

    def paths(self, starts: SurfacePoints) -> Steps[list[Floats]]:
        """A (k, 3) polyline from each start. One that is not reached has no points."""
        self._path_count = len(starts.faces)
        # For the paths that are still on their way, the distance at their last vertex.
        self._ceiling = np.full(self._path_count, np.inf)
        self._at_nodes: list[tuple[Ints, Ints]] = []
        self._in_windows: list[tuple[Ints, Ints, Complexes, Complexes]] = []
        self._start(starts)
        while self._at_nodes or self._in_windows:
            with np.errstate(invalid="ignore", divide="ignore"):
                marched = []
                while (self._at_nodes or self._in_windows) and self._may_step():
                    marched.append(self._leave_nodes())
                    self._follow_windows()
                if self._steps_left < 0:
                    warn_stopped_short("Tracing paths", self._bound)
                    break
                self._steer(*self._leave_marched(*map(np.concatenate, zip(*marched, strict=True))))
            yield "Tracing paths", 1.0
        owners, points = map(np.concatenate, zip(*self._drawn, strict=True))
        order = Groups.of(owners, self._path_count).order
        owners, points = owners[order], points[order]
        moves = np.ones(len(owners), dtype=bool)
        moves[1:] = (owners[1:] != owners[:-1]) | (points[1:] != points[:-1]).any(axis=1)
        ends = np.bincount(owners[moves], minlength=self._path_count).cumsum()
        return np.split(points[moves], ends[:-1])

    def passed_by(self, paths: Bools) -> Ints:
        """A vertex of each edge that these paths have crossed."""
        owners, nodes = map(np.concatenate, zip(*self._passed, strict=True))
        return nodes[paths[owners] & (nodes < self._count)]

    def _may_step(self) -> bool:
        self._steps_left -= 1
        return self._steps_left >= 0

    def _start(self, starts: SurfacePoints) -> None:
        via = self._front.distance[starts.corners] + starts.gaps
        paths = np.flatnonzero(via.min(axis=1) < np.inf)
        self._drawn.append((paths, starts.positions[paths]))
        in_face = starts.faces[paths] >= 0
        others, paths = paths[~in_face], paths[in_face]
        nodes = starts.corners[others, via[others].argmin(axis=1)]
        # A source on the same wire is nearer than both ends.
        for source in np.flatnonzero(self._sources.faces < 0):
            on_wire = (starts.corners[others] == self._sources.corners[source]).all(axis=1)
            gaps = np.abs(starts.gaps[others, 0] - self._sources.gaps[source, 0])
            gaps += self._front.distance[self._count + source]
            nearer = on_wire & (gaps < via[others].min(axis=1))
            nodes[nearer], via[others[nearer]] = self._count + source, gaps[nearer, None]
        self._reach(others, nodes)

        halfedges, weights = 3 * starts.faces[paths], starts.weights[paths]
        # The first step over marched faces goes by the nearest corner's front.
        corners = halfedges + weights.argmax(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            at = self._tables.in_frames(corners, weights)
            back = np.exp(1j * self._angle_back(corners))
            back -= self._front.curvature[self._mesh.tails[corners]] * at
            self._steer(paths, corners, at, back)

    def _reach(self, paths: Ints, nodes: Ints) -> None:
        self._drawn.append((paths, self._points[nodes]))
        self._passed.append((paths, nodes))
        self._ceiling[paths] = distance = self._front.distance[nodes]
        if len(going := (distance != self._trail.offsets[nodes]).nonzero()[0]):
            self._at_nodes.append((paths[going], nodes[going]))

    def _leave_nodes(self) -> tuple[Ints, Ints]:
        """Returns the paths that are at marched vertices, and those vertices."""
        if not self._at_nodes:
            return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
        paths, nodes = map(np.concatenate, zip(*self._at_nodes, strict=True))
        self._at_nodes, trail = [], self._trail
        is_marched, ways = trail.distance[nodes] != self._front.distance[nodes], trail.way[nodes]
        straight, unfolded = ~is_marched & (ways < 0), ~is_marched & (ways >= 0)
        self._reach(paths[straight], from_node(ways[straight]))
        if unfolded.any():
            _, x, y = self._tables.frames(self._chain[0, ways[unfolded]])
            source = trail.pseudosource[nodes[unfolded]]
            self._in_windows.append((paths[unfolded], ways[unfolded], x + 1j * y, source))
        return paths[is_marched], nodes[is_marched]

    def _follow_windows(self) -> None:
        """Go back to the edge of each window, and from there into the frame of the one before."""
        if not self._in_windows:
            return
        paths, windows, at, source = map(np.concatenate, zip(*self._in_windows, strict=True))
        self._in_windows = []
        halfedges, ways = self._chain.take(windows, axis=1)
        length = self._mesh.lengths.take(halfedges)
        # A ray may run along the edge, and then any place between the two will do.
        share = np.fmin(np.fmax(at.imag / (at.imag - source.imag), 0), 1)
        along = np.minimum(np.maximum(at.real + share * (source.real - at.real), 0), length)
        tails, tips = self._draw(paths, halfedges, along / length)
        if len(ending := (ways < FROM_EDGE).nonzero()[0]):
            self._reach(paths[ending], from_node(ways[ending]))
        if len(going := (ways >= 0).nonzero()[0]):
            ways, source, ends = ways[going], source[going], np.array([tails[going], tips[going]])
            before = self._chain[0].take(ways)
            length, x, y = self._tables.frames(before)
            is_tail, is_tip = ends == self._tables.ends.take(before, axis=0).T[:, None]
            start, end = np.where(is_tail, 0, np.where(is_tip, length, x + 1j * y))
            turn = (end - start) / np.abs(end - start)
            source = np.where(is_tail[1] | is_tip[0], source.conj(), source)
            place = start + turn * along[going], start + turn * source
            self._in_windows.append((paths[going], ways, *place))

    def _draw(self, paths: Ints, halfedges: Ints, shares: Floats) -> tuple[Ints, Ints]:
        """Add points on these half-edges, and return their tails and tips."""
        tails, tips = self._tables.ends.take(halfedges, axis=0).T
        starts, ends = self._points.take(tails, axis=0), self._points.take(tips, axis=0)
        self._drawn.append((paths, starts + shares[:, None] * (ends - starts)))
        self._passed.append((paths, tails))
        self._drawn_count += len(paths)
        memory.require_bytes(BYTES_PER_STEP * self._drawn_count, "These paths", "Use fewer")
        return tails, tips

    def _leave_marched(
        self, paths: Ints, vertices: Ints
    ) -> tuple[Ints, Ints, Complexes, Complexes]:
        """The corner that each vertex's way back leads into, or comes nearest to."""
        which, corners = self._tables.corners.members(vertices)
        back, angles = self._angle_back(corners), self._mesh.angles[corners]
        best = least_per_group(which, np.nan_to_num(np.maximum(-back, back - angles), nan=np.pi))
        back = np.fmin(np.fmax(back[best], 0), angles[best])
        return paths, corners[best], np.zeros(len(best), dtype=complex), np.exp(1j * back)

    def _angle_back(self, halfedges: Ints) -> Floats:
        """From each half-edge to its tail's way back, turning the shorter way."""
        tails = self._mesh.tails.take(halfedges)
        back = self._front.source_angle.take(tails) - self._signposts.signpost_angles.take(
            halfedges
        )
        periods = self._signposts.periods.take(tails)
        back -= periods * np.rint(back / periods)
        return np.minimum(np.maximum(back, -np.pi), np.pi)

    def _steer(self, paths: Ints, halfedges: Ints, at: Complexes, back: Complexes) -> None:
        """Cross marched faces, until each path comes to a vertex or to unfolded faces."""
        arrived = []
        is_inside = at.imag > 0
        while len(paths) and self._may_step():
            if (unfolded := self._unfolded.take(halfedges // 3)).any():
                arrived.append((paths[unfolded], halfedges[unfolded], at[unfolded]))
                paths, halfedges, at, back, is_inside = (
                    values[~unfolded] for values in (paths, halfedges, at, back, is_inside)
                )
            halfedges, share, back = self._cross(halfedges, at, back, is_inside)
            across = self._mesh.twins.take(halfedges)
            stops = (across == NO_TWIN) | ~(np.abs(share - 0.5) < 0.5 - _AT_VERTEX)
            if stops.any():
                self._stop(paths[stops], halfedges[stops], share[stops])
                paths, across, share, back = (v[~stops] for v in (paths, across, share, back))
            halfedges, share, is_inside = across, 1 - share, np.zeros(len(paths), dtype=bool)
            self._draw(paths, halfedges, share)
            at = share * self._mesh.lengths.take(halfedges) + 0j
            back = self._turned(halfedges, share, -back)
        if arrived:
            paths, halfedges, at = map(np.concatenate, zip(*arrived, strict=True))
            choices = self._kept_in.sizes[halfedges // 3] + self._sources_in.sizes[halfedges // 3]
            for some in stretches(choices + 3, _CHOICES_AT_ONCE):
                self._look_up(paths[some], halfedges[some], at[some])

    def _cross(
        self, halfedges: Ints, at: Complexes, back: Complexes, is_inside: Bools
    ) -> tuple[Ints, Floats, Complexes]:
        """The side by which each ray leaves its face, how far along, and its direction there."""
        length, x, y = self._tables.frames(halfedges)
        apex, across = x + 1j * y, back.conj()
        # How far each corner lies to the left of the ray. It leaves where that turns positive.
        tail, tip, top = (
            (-at * across).imag,
            ((length - at) * across).imag,
            ((apex - at) * across).imag,
        )
        by_right = (top > 0) | (at == 0)
        sides = np.where(by_right, next_halfedges(halfedges), prev_halfedges(halfedges))
        low, high = np.where(by_right, tip, top), np.where(by_right, top, tail)
        along = np.where(by_right, apex - length, -apex)
        if is_inside.any():
            by_base = is_inside & (tail <= 0) & (tip > 0)
            sides[by_base], along[by_base] = halfedges[by_base], length[by_base]
            low[by_base], high[by_base] = tail[by_base], tip[by_base]
        return sides, low / (low - high), back * along.conj() / np.abs(along)

    def _stop(self, paths: Ints, halfedges: Ints, share: Floats) -> None:
        """At an end of an edge, or on a boundary: go on from the end that gives the shorter way."""
        share = np.fmin(np.fmax(share, 0), 1)
        ends = np.array(self._draw(paths, halfedges, share))
        known = self._front.distance[ends]
        via = known + np.array([share, 1 - share]) * self._mesh.lengths[halfedges]
        choice = np.where(
            (known < self._ceiling[paths]).all(axis=0), via.argmin(axis=0), known.argmin(axis=0)
        )
        self._reach(paths, ends[choice, np.arange(len(paths))])

    def _turned(self, halfedges: Ints, share: Floats, straight_on: Complexes) -> Complexes:
        """The way back from a place on an edge, between those that its two ends give there."""
        front, mesh = self._front, self._mesh
        after, length = next_halfedges(halfedges), mesh.lengths.take(halfedges)
        ends = mesh.tails.take(np.array([halfedges, after]))
        angles = self._angle_back(np.array([halfedges, mesh.twins.take(halfedges)]))
        own, offsets = np.exp(1j * angles), np.array([share, share - 1]) * length
        own[1] *= -1
        rays = own - front.curvature.take(ends) * offsets
        growth = np.abs(rays)
        distance = front.distance.take(ends) - offsets * (rays + own).real / (growth + 1)
        rays /= growth
        parting = (rays[0] * rays[1].conj()).imag > _KINK
        share = np.where(parting, distance[1] < distance[0], share)
        back = rays[0] + share * (rays[1] - rays[0])
        return np.where(back.imag > 0, back, straight_on)

    def _look_up(self, paths: Ints, halfedges: Ints, at: Complexes) -> None:
        """In an unfolded face, take the best of its windows, its corners and its point sources."""
        tables, faces = self._tables, halfedges // 3
        weights = tables.barycentric(halfedges, at)
        which, kept = self._kept_in.members(faces)
        windows = take_rows(self._kept, kept)
        in_window = tables.in_frames(windows.halfedge, weights[which])
        by_windows = windows.sigma + windows.length_to(in_window.real, in_window.imag)

        holders, points = self._sources_in.members(faces)
        everyone = np.arange(len(paths))
        owners = np.concatenate([everyone.repeat(3), holders])
        nodes = np.append(self._mesh.tails.reshape(-1, 3)[faces], self._count + points)
        places = np.concatenate(
            [np.tile(np.eye(3), (len(paths), 1)), self._sources.weights[points]]
        )
        known = self._front.distance[nodes]
        by_nodes = known + np.abs(tables.in_frames(halfedges[owners], places) - at[owners])
        by_nodes[known >= self._ceiling[paths[owners]]] = np.inf

        lengths = np.nan_to_num(np.append(by_nodes, by_windows), nan=np.inf, posinf=np.inf)
        best = least_per_group(np.append(owners, which), lengths)
        straight = best < len(nodes)
        self._reach(paths[straight], nodes[best[straight]])
        if len(best := best[~straight] - len(nodes)):
            ways, source = windows.way[best], windows.x[best] + 1j * windows.y[best]
            self._in_windows.append((paths[~straight], ways, in_window[best], source))
