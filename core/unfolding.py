"""Exact distances near the sources, by unfolding faces into the plane.

A window is a stretch of an edge that sees one source in a straight line (Chen and Han 1990).
Their number grows faster than the mesh, so this runs on a budget and marching does the rest.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Complexes, Floats, Ints, sorted_unique
from .front import Front
from .grouping import Groups
from .sources import Sources
from .surface import Surface
from .triangulation import Fans, Triangulation, following, preceding

# Windows, by the most faces. The coarser a mesh, the less exact marching is. On the smallest,
# unfolding finishes the job in the time that marching would take.
_BUDGETS = {5000: 150_000, 50_000: 60_000, np.inf: 30_000}
_BUDGET_PER_SEED = 8
_BUDGET_FOR_MEETING = 30_000  # more, if the fronts of several sources will meet
_ROUND_COST = 500  # a round's fixed cost, counted in windows
_TOUCH = 1e-7  # share of an edge within which a window reaches its end
_FAR = 1e6  # a straight front is a round one from this many edge lengths away


class Windows(NamedTuple):
    """Windows that leave a face, each in the frame of its half-edge. The source lies above."""

    halfedge: Ints
    source: Complexes
    offset: Floats  # the distance at the source
    start: Floats
    end: Floats

    def select(self, which: Ints) -> "Windows":
        return Windows._make(values[which] for values in self)

    def nearest(self) -> Floats:
        """The least distance on each window."""
        closest = np.minimum(np.maximum(self.source.real, self.start), self.end)
        return self.offset + np.abs(self.source - closest)


def _joined(*groups: Windows) -> Windows:
    return Windows(*(np.concatenate(values) for values in zip(*groups, strict=True)))


class Unfolder:
    """Spreads windows over the faces as given, where sources lie on edges and in faces."""

    def __init__(self, surface: Surface, mesh: Triangulation, fans: Fans) -> None:
        self._surface, self._mesh, self._fans = surface, mesh, fans
        self._corners = Groups.of(self._mesh.tails, surface.count)
        self._junction = fans.counts > 1
        # Shortest paths turn only at saddles, inner corners of a border, and junctions.
        angle = np.bincount(self._mesh.tails, self._mesh.angles, surface.count)
        straight = np.where(angle < fans.turns / 2, np.pi, 2 * np.pi)
        self._bends = (angle > straight + _TOUCH) | self._junction

    def spread(self, front: Front, emitters: Ints, sources: Sources | None, limit: float) -> float:
        """Spread from some vertices, and from the edges and points of `sources`.

        Returns the distance up to which the front is now exact.
        """
        fresh = self._from_vertices(front, emitters)
        if sources is not None:
            fresh = _joined(fresh, self._from_edges(sources.edges), self._from_points(sources))
        waiting, keys = fresh.select(np.arange(0)), np.empty(0)
        budget = next(b for most, b in _BUDGETS.items() if len(self._surface.faces) <= most)
        seeds = len(fresh.offset)
        budget += _BUDGET_PER_SEED * seeds + min(seeds**2, _BUDGET_FOR_MEETING)
        while True:
            reached = self._arrive(front, fresh)
            emitters = sorted_unique(reached[self._bends[reached]])
            fresh = fresh.select(self._useful(front, fresh).nonzero()[0])
            waiting, keys = _joined(waiting, fresh), np.concatenate([keys, fresh.nearest()])
            horizon = min(keys.min(initial=np.inf), front.distance[emitters].min(initial=np.inf))
            budget -= len(fresh.offset) + _ROUND_COST
            if budget < 0 or horizon >= limit:
                return horizon
            due = keys <= self._threshold(keys)
            leaving = waiting.select(due.nonzero()[0])
            waiting, keys = waiting.select((~due).nonzero()[0]), keys[~due]
            leaving = leaving.select(self._useful(front, leaving).nonzero()[0])
            fresh = self._through_faces(*self._cross(leaving))
            fresh = _joined(fresh, self._from_vertices(front, emitters))

    @staticmethod
    def _threshold(keys: Floats) -> float:
        """Nearer windows go first, so that they can rule out farther ones."""
        rank = max(_ROUND_COST, len(keys) // 2)
        return np.inf if len(keys) <= rank else np.partition(keys, rank)[rank]

    def _from_edges(self, edges: Ints) -> Windows:
        halfedges = self._surface.edges.halfedges.all_of(edges)
        length = self._mesh.lengths[halfedges]
        source = length * (0.5 - 1j * _FAR)
        return self._through_faces(halfedges, source, source.imag, np.zeros(len(length)), length)

    def _from_points(self, sources: Sources) -> Windows:
        in_face = sources.faces >= 0
        halfedges = (3 * sources.faces[in_face, None] + np.arange(3)).ravel()
        length = self._mesh.lengths[halfedges]
        at_head, at_apex = (np.roll(sources.weights[in_face], -k, axis=1).ravel() for k in (1, 2))
        source = at_head * length + at_apex * self._mesh.apexes[halfedges]
        # A point on an edge moves a hair into its face, to look across that edge as well.
        source.imag = np.maximum(source.imag, 1e-10 * length)
        zeros = np.zeros(len(length))
        return Windows(halfedges, source, zeros, zeros, length)

    def _from_vertices(self, front: Front, vertices: Ints) -> Windows:
        """Windows into the shadow behind each vertex; all round it if there is no arrival."""
        which, corners = self._corners.members(vertices)
        vertices = vertices[which]
        angle, turn = self._mesh.angles[corners], self._fans.turns[vertices]
        arrival = np.where(self._junction[vertices], np.nan, front.bearing[vertices])
        first = (self._fans.bearings[corners] - arrival) % turn
        # fmax and fmin pass over NaN, which leaves the whole corner.
        low = np.fmax(np.pi - _TOUCH - first, 0)
        high = np.fmin(turn - np.pi + _TOUCH - first, angle)
        lit = (low < high).nonzero()[0]
        opposite = following(corners[lit])
        source, length = self._mesh.apexes[opposite], self._mesh.lengths[opposite]
        start, end = (
            _hit(source, -source * np.exp(1j * turned[lit]), length) for turned in (low, high)
        )
        end = np.where(high[lit] == angle[lit], length, end)
        return Windows(opposite, source, front.distance[vertices[lit]], start, end)

    def _arrive(self, front: Front, windows: Windows) -> Ints:
        """Offer distances to the vertices that windows touch. Returns those that improved."""
        mesh = self._mesh
        length = mesh.lengths[windows.halfedge]
        at_tail = (windows.start <= _TOUCH * length).nonzero()[0]
        at_head = (windows.end >= (1 - _TOUCH) * length).nonzero()[0]
        corners = np.concatenate([windows.halfedge[at_tail], following(windows.halfedge[at_head])])
        back = np.concatenate([windows.source[at_tail], windows.source[at_head] - length[at_head]])
        radius = np.abs(back)
        distance = windows.offset[np.concatenate([at_tail, at_head])] + radius
        vertices = mesh.tails[corners]
        better = (distance < front.distance[vertices] * (1 - 1e-12)).nonzero()[0]
        won = better[front.offer(vertices[better], distance[better])]
        vertices, corners = vertices[won], corners[won]
        along_edge = np.where(won < len(at_tail), 0, mesh.angles[corners] - np.pi)
        turned = np.abs(np.angle(back[won]))
        front.bearing[vertices] = self._fans.bearings[corners] + along_edge + turned
        front.curvature[vertices] = 1 / radius[won]
        return vertices

    def _useful(self, front: Front, windows: Windows) -> Bools:
        """False where a way through an end of the edge is shorter all along (Xin and Wang 2009)."""
        mesh = self._mesh
        halfedge, source, offset, start, end = windows
        length = mesh.lengths[halfedge]
        margin = _TOUCH * length
        via_tail = front.distance[mesh.tails[halfedge]] + end
        via_head = front.distance[mesh.heads[halfedge]] + length - start
        return (
            (end - start > 1e-3 * margin)
            & (offset + np.abs(source - end) < via_tail + margin)
            & (offset + np.abs(source - start) < via_head + margin)
        )

    def _cross(self, windows: Windows) -> Windows:
        """The same windows in the frames of every other face on their edges: source below."""
        edges = self._surface.edges
        which, others = edges.halfedges.members(edges.of_halfedge[windows.halfedge])
        keep = (others != windows.halfedge[which]).nonzero()[0]
        halfedge, source, offset, start, end = windows.select(which[keep])
        others, length = others[keep], self._mesh.lengths[halfedge]
        opposed = edges.tails[others] != edges.tails[halfedge]
        return Windows(
            others,
            np.where(opposed, length - source, source.conj()),
            offset,
            np.where(opposed, length - end, start),
            np.where(opposed, length - start, end),
        )

    def _through_faces(
        self, halfedge: Ints, source: Complexes, offset: Floats, start: Floats, end: Floats
    ) -> Windows:
        """Carry windows that enter a face to its other two sides, split at the apex."""
        mesh = self._mesh
        apex, length = mesh.apexes[halfedge], mesh.lengths[halfedge]
        split = _hit(apex, source - apex, np.inf, -np.inf)
        left, right = (start < split).nonzero()[0], (split < end).nonzero()[0]
        both = np.concatenate([left, right])
        side = np.concatenate([preceding(halfedge[left]), following(halfedge[right])])
        tail = np.concatenate([apex[left], length[right]])
        head = np.concatenate([np.zeros(len(left)), apex[right]])
        length = mesh.lengths[side]
        rotation = (head - tail).conj() / length
        source = (source[both] - tail) * rotation
        # Going round the face, the sides run against the edge that the window came in by.
        first, last = ((x[both] - tail) * rotation for x in (end, start))
        first, last = _hit(first, first - source, length), _hit(last, last - source, length)
        first[: len(left)][split[left] <= end[left]] = 0
        past = len(left) + (start[right] <= split[right]).nonzero()[0]
        last[past] = length[past]
        return Windows(side, source, offset[both], first, last)


def _hit(point: Complexes, direction: Complexes, high: Floats | float, low: float = 0) -> Floats:
    """Where lines that head downwards meet the real axis, kept within low and high."""
    x = point.real - point.imag * direction.real / np.minimum(direction.imag, -1e-150)
    return np.minimum(np.maximum(x, low), high)
