"""Pulls a loop tight: taut in a strip of faces, and then past each vertex that it can slip over."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..geometry.intrinsic import NO_TWIN, at_next, at_prev, next_halfedges, prev_halfedges
from ..util import memory
from ..util.arrays import Floats, Ints, mask_of, norms, ranges
from ..util.errors import warn_stopped_short
from ..util.grouping import Groups, least_per_run
from ..util.progress import Steps
from .funnel import Funnel
from .sheets import Sheets
from .strips import Strip, Strips

_STRAIGHT = np.pi - 1e-5  # a loop does not slide for less of a bend, which may be rounding
_IDLE_ROUNDS = 100  # in which the loop gets no shorter
_ROUNDS_PER_REPORT = 50
_FIRST_REACH = 1.5  # times the straight line, within which a leg is sought first
_MOST_STOPS = 24
_BYTES_PER_STEP = 1500  # along an edge, with the faces beside it


class Loops:
    def __init__(self, sheets: Sheets) -> None:
        self._sheets, self._strips = sheets, Strips(sheets)
        fans = sheets.fans
        # Nothing slips over a border.
        self._angle_sums = np.where(fans.is_closed, fans.angle_sums, np.inf)
        self._link_up()

    def fans_at(self, vertices: Ints) -> Ints:
        """One for each vertex, on the sheet that has the most of them; or else -1."""
        sheets, fans = self._sheets, self._sheets.fans
        corners = np.flatnonzero(mask_of(vertices, len(sheets.points)).take(sheets.mesh.tails))
        found = np.full(len(sheets.points), -1, dtype=np.intp)
        if len(corners):
            own, firsts = np.unique(fans.of_corner[corners], return_index=True)
            on = sheets.of_face[corners[firsts] // 3]
            own = own[on == np.bincount(on).argmax()]
            own = own[np.argsort(fans.angle_sums[own])]
            found[fans.vertices[own]] = own
        return found[vertices]

    def shortest(self, stops: Ints) -> Steps[Floats]:
        """From a loop through these fans. One that slips off ends as a point, twice."""
        strip = yield from self._through(stops)
        sheets, fans, anchors = self._sheets, self._sheets.fans, stops
        first = least = np.inf
        rounds = idle = 0
        while strip is not None:
            funnel = Funnel(sheets.mesh, strip, self._visit(strip, anchors))
            idle = 0 if funnel.length < least else idle + 1
            least, first = min(least, funnel.length), first if rounds else funnel.length
            if rounds % _ROUNDS_PER_REPORT == 0:
                yield "Pulling tight", 1 - 0.8 * least / first
            rounds += 1
            visits, inner = funnel.contacts()
            touched = fans.of_corner[strip.corners[visits]]
            outer = self._angle_sums[touched] - inner
            slips, is_slack = (outer < _STRAIGHT) & (outer < inner), inner[0] < _STRAIGHT
            if not (slips.any() or is_slack):
                return self._drawn(funnel)
            if idle > _IDLE_ROUNDS:
                warn_stopped_short("Pulling the loop tight", rounds)
                return self._drawn(funnel)
            # The loop is pinned at its anchor, so that moves on, to the far side.
            count = len(strip.portals)
            anchors = touched[np.argsort(np.abs((visits - visits[0]) % count - count / 2))]
            if is_slack and not slips[0]:
                slips &= ~_overlapping(strip, visits, visits[:1])
                if len(visits) == 1:
                    anchors = fans.of_corner[strip.corners[[funnel.nearest_across()]]]
            lefts = visits[slips & strip.is_left[visits]]
            slips &= strip.is_left[visits] | ~_overlapping(strip, visits, lefts)
            if slips.any():
                strip = self._strips.rerouted(strip, np.unique(visits[slips]))
        return sheets.points[fans.vertices[anchors[[0, 0]]]]

    def _visit(self, strip: Strip, wanted: Ints) -> int:
        """To the first of these fans that the strip passes once, or else to any."""
        passed = self._sheets.fans.of_corner[strip.corners]
        order = np.argsort(passed)
        low, high = np.searchsorted(passed[order], [wanted, wanted + 1])
        best = np.where(high > low, high - low, len(passed)).argmin()
        return int(order[low[best] % len(order)])

    def _drawn(self, funnel: Funnel) -> Floats:
        (portals, shares), mesh, points = funnel.crossings(), self._sheets.mesh, self._sheets.points
        spots = (1 - shares[:, None]) * points[mesh.tails[portals]]
        spots += shares[:, None] * points[mesh.tips[portals]]
        spots = spots[norms(spots - np.roll(spots, 1, axis=0)) > 1e-12 * funnel.length]
        return np.concatenate([spots, spots[:1]])

    def _link_up(self) -> None:
        """Links run along edges and straight across them, so that no heading is favoured."""
        mesh, of_corner = self._sheets.mesh, self._sheets.fans.of_corner
        everyone, twins = np.arange(len(mesh.tails)), mesh.twins
        borders, after = np.flatnonzero(twins == NO_TWIN), at_next(mesh.angles)
        at_tails, at_tips = mesh.angles + after[twins], after + mesh.angles[twins]
        bases = np.flatnonzero((twins != NO_TWIN) & (at_tails < np.pi) & (at_tips < np.pi))
        near, far = at_prev(mesh.lengths)[bases], at_next(mesh.lengths)[twins[bases]]
        across = np.sqrt((near - far) ** 2 + 4 * near * far * np.sin(at_tails[bases] / 2) ** 2)
        self._leaving = np.concatenate([everyone, next_halfedges(borders), prev_halfedges(bases)])
        self._crossed = np.append(np.full(len(everyone) + len(borders), NO_TWIN), twins[bases])
        self._arriving = np.concatenate([at_next(everyone), borders, prev_halfedges(twins[bases])])
        self._lengths = np.concatenate([mesh.lengths, mesh.lengths[borders], across])
        count = len(self._angle_sums)
        self._links = links = Groups.of(of_corner[self._leaving], count)
        ends = of_corner[self._arriving[links.order]].astype(np.int32)
        bounds = np.append(links.starts, len(ends)).astype(np.int32)
        self._graph = sparse.csr_matrix((self._lengths[links.order], ends, bounds), (count, count))

    def _through(self, stops: Ints) -> Steps[Strip | None]:
        fans, walk = self._sheets.fans, []
        spots = self._sheets.points[fans.vertices[stops]]
        reaches = _FIRST_REACH * norms(spots - np.roll(spots, -1, axis=0))
        for leg, (start, end) in enumerate(zip(stops, np.roll(stops, -1), strict=True)):
            yield "Laying the loop", 0.2 * leg / len(stops)
            for limit in (reaches[leg], np.inf):
                found, onward = csgraph.dijkstra(self._graph, True, end, True, limit=limit)
                if found[start] < np.inf:
                    break
            else:
                raise ValueError("No loop leads through these vertices without leaving the faces")
            while start != end:
                walk.append(start)
                start = onward[start]
            memory.require_bytes(_BYTES_PER_STEP * len(walk), f"{len(stops):,} stops", "Use fewer")
        if not walk:
            return None
        which, links = self._links.members(np.array(walk, dtype=np.intp))
        leads_on = fans.of_corner[self._arriving[links]] == np.roll(walk, -1)[which]
        links = links[least_per_run(which, np.where(leads_on, self._lengths[links], np.inf))]
        return self._strips.along(self._leaving[links], self._crossed[links], self._arriving[links])


def orders_round(points: Floats, normals: Floats) -> list[Ints]:
    """Orders in which places may lead once round a limb, the likeliest first.

    The normals show the limb's axis even if the places are strewn along it. Round a hole or a
    wheel they may all be alike, and then the plane of the places shows it.
    """
    offsets = points - points.mean(axis=0)
    orders: list[Ints] = []
    for vectors in normals - normals.mean(axis=0), offsets:
        spreads, axes = np.linalg.eigh(vectors.T @ vectors)
        if vectors is offsets or spreads[1] > 0.02 * len(points):
            order = np.argsort(np.arctan2(*(offsets @ axes[:, 1:]).T))
            orders.append(order[:: (len(order) - 1) // _MOST_STOPS + 1])
    return orders


def _overlapping(strip: Strip, visits: Ints, others: Ints) -> np.ndarray:
    """Which visits share a portal with one of the others."""
    count, sizes = len(strip.portals), strip.sizes[visits]
    taken = mask_of(ranges(others, strip.sizes[others]) % count, count)
    return np.logical_or.reduceat(taken[ranges(visits, sizes) % count], sizes.cumsum() - sizes)
