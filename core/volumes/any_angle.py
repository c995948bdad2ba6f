"""Distance through a volume along straight lines that bend only where they must.

Every node remembers its anchor, the last bend on its way from a source. It offers that anchor to
its neighbours, and those that cannot see it bend at the node instead (Theta*; Nash, Daniel, Koenig
and Felner 2007). So each distance is the length of a path that stays inside.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..geometry.nearest import nearest_vertices
from ..geometry.sources import Sources
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, mask_of, norms, packed, ranges, sorted_unique
from ..util.grouping import connected_labels, shortest_tree
from ..util.progress import Steps, within

_RAYS_AT_ONCE = 1 << 13
_BYTES_PER_SPOT = 500
_ROUNDING = 1e-12
_BAND = 2.0  # nodes this many of their links behind the nearest advance together
_SETTLED = 1e-3  # a gain of less than this share of a band is not passed on
_ROUNDS_PER_REPORT = 20
_SHORTEST_STRETCH = 60  # links
_NARROW = 1 / 16  # of a stretch: the most links in a gate

# Whether each node sees an anchor. The anchors are the nodes, and then the spots.
Sight = Callable[[Ints, Ints], Bools]


@dataclass(frozen=True)
class Spots:
    """Sources, anywhere in a volume."""

    positions: Floats
    supports: Ints  # (spots, k): the nodes that each lies at or between, with repeats
    offsets: Floats  # the distance at each


def blends_along(sources: Sources, points: Floats, step: float, fewest: int) -> tuple[Ints, Floats]:
    """Source vertices, and places about a `step` apart on source edges, as two weighted ends."""
    vertices, edges = sources.all_vertices, sources.edges
    lengths = norms(points[edges[:, 0]] - points[edges[:, 1]])
    memory.require_bytes(_BYTES_PER_SPOT * (lengths / step).sum(), f"{len(edges):,} source edges")
    inner = np.maximum((lengths / step).astype(np.intp), fewest - 1)
    along = ranges(np.ones_like(inner), inner) / (inner + 1).repeat(inner)
    along = np.append(np.zeros(len(vertices)), along)
    ends = np.concatenate([vertices[:, None].repeat(2, axis=1), edges.repeat(inner, axis=0)])
    return ends, np.column_stack([1 - along, along])


class Volume(ABC):
    """Nodes in a solid, and what can be seen from them."""

    points: Floats

    @property
    @abstractmethod
    def graph(self) -> sparse.csr_matrix:
        """The lengths of straight links between neighbours, in both directions."""

    @abstractmethod
    def sight(self, spots: Spots) -> Sight:
        """It may deny a long line that would take much work to follow."""

    @abstractmethod
    def beside(self, spots: Spots) -> tuple[Ints, Ints]:
        """Pairs of a spot and a node that surely sees it."""

    @cached_property
    def bands(self) -> Floats:
        return _BAND * self.graph.sum(axis=1).A1 / np.maximum(np.diff(self.graph.indptr), 1)


class AnyAngle:
    """One front. Its arrays hold the nodes, and then the spots."""

    def __init__(self, volume: Volume, spots: Spots) -> None:
        self._volume, self._spots, self._count = volume, spots, len(volume.points)
        self._sees = volume.sight(spots)
        self.points = np.concatenate([volume.points, spots.positions])
        self.distance = np.append(np.full(self._count, np.inf), spots.offsets)
        self.anchors = np.arange(len(self.points))
        self._hidden = np.full(self._count, -1)  # the last anchor that each node could not see

    def spread(self, limit: float) -> Steps[Floats]:
        """The nodes' distances. Beyond the limit they are too large, or inf."""
        known, is_open = self.distance[: self._count], np.ones(self._count, dtype=bool)
        if not self._spots.offsets.any():
            is_open = yield from within(self._look_at_nearest(limit), 0, 0.3)
        if not is_open.any():
            return known
        spots, nodes = self._volume.beside(self._spots)
        spots = spots + self._count
        self._improve(nodes, self._by_way_of(spots, nodes), spots)
        graph = self._volume.graph
        starts = np.flatnonzero((known < np.inf) & (is_open | (graph @ is_open > 0)))
        stretches = Stretches.of(graph, known)
        if stretches is None:
            yield from within(self._advance(graph, starts, np.zeros(self._count), limit), 0.3, 1)
            return known
        first = known.copy()
        known[stretches.entries] = stretches.entry_distances
        starts = np.union1d(starts, stretches.entries)
        yield from within(self._advance(stretches.graph, starts, stretches.lags, np.inf), 0.3, 1)
        return self._rejoined(first)

    def _look_at_nearest(self, limit: float) -> Steps[Bools]:
        """A node that sees its nearest source is done. Returns those that are not."""
        straight, nearest = nearest_vertices(self._spots.positions, self._volume.points)
        is_open, nearest = straight <= limit * (1 + _ROUNDING), nearest + self._count
        wanted = np.flatnonzero(is_open)
        for start in range(0, len(wanted), _RAYS_AT_ONCE):
            yield "Measuring", start / len(wanted)
            nodes = wanted[start : start + _RAYS_AT_ONCE]
            nodes = nodes[self._sees(nodes, nearest[nodes])]
            self.distance[nodes], self.anchors[nodes] = straight[nodes], nearest[nodes]
            is_open[nodes] = False
        self._hidden[wanted] = np.where(is_open[wanted], nearest[wanted], -1)
        return is_open

    def _advance(
        self, graph: sparse.csr_matrix, active: Ints, lags: Floats, limit: float
    ) -> Steps[None]:
        bands, sizes, rounds, done = self._volume.bands, np.diff(graph.indptr), 0, 0
        while len(active):
            if rounds % _ROUNDS_PER_REPORT == 0:
                yield "Measuring", min(done / self._count, 1)
            turns = self.distance.take(active) - lags.take(active)
            is_due = turns - bands.take(active) <= turns.min()
            due = active[is_due]
            entries = ranges(graph.indptr.take(due), sizes.take(due))
            gained = self._offer(
                due.repeat(sizes.take(due)), graph.indices.take(entries), graph.data.take(entries)
            )
            # A node just beyond the limit may hold the best anchor for one within it.
            gained = gained[self.distance.take(gained) - bands.take(gained) <= limit]
            active = sorted_unique(np.concatenate([active[~is_due], gained]))
            rounds, done = rounds + 1, done + len(due)

    def _offer(self, tails: Ints, tips: Ints, lengths: Floats) -> Ints:
        """Along some links. Returns the tips that gained enough to pass it on."""
        anchors = self.anchors.take(tails)
        direct = self._by_way_of(anchors, tips)
        useful = (direct < self.distance.take(tips) * (1 - _ROUNDING)).nonzero()[0]
        tails, tips = tails.take(useful), tips.take(useful)
        anchors, direct = anchors.take(useful), direct.take(useful)
        bent = self.distance.take(tails) + lengths.take(useful)
        # A link that goes straight on needs no look, and nor does an anchor that is held already.
        is_seen = (direct >= bent * (1 - _ROUNDING)) | (anchors == self.anchors.take(tips))
        if len(unsure := (~is_seen & (anchors != self._hidden.take(tips))).nonzero()[0]):
            keys = packed(tips.take(unsure), anchors.take(unsure), len(self.points))
            once, back = np.unique(keys, return_index=True, return_inverse=True)[1:]
            once = unsure.take(once)
            is_seen[unsure] = self._sees(tips.take(once), anchors.take(once)).take(back)
            denied = unsure[~is_seen[unsure]]
            self._hidden[tips.take(denied)] = anchors.take(denied)
        offers = np.where(is_seen, direct, bent)
        return self._improve(tips, offers, np.where(is_seen, anchors, tails))

    def _by_way_of(self, anchors: Ints, nodes: Ints) -> Floats:
        lines = self.points.take(nodes, axis=0) - self.points.take(anchors, axis=0)
        return self.distance.take(anchors) + norms(lines)

    def _improve(self, nodes: Ints, offers: Floats, anchors: Ints) -> Ints:
        gains = self.distance.take(nodes) - offers
        better = (gains > _ROUNDING * offers).nonzero()[0]
        better = better.take(offers.take(better).argsort()[::-1])  # the last to be written holds
        nodes = nodes.take(better)
        self.distance[nodes], self.anchors[nodes] = offers.take(better), anchors.take(better)
        return nodes[gains.take(better) > _SETTLED * self._volume.bands.take(nodes)]

    def _rejoined(self, first: Floats) -> Floats:
        """Add up the stretches, over the links and the lines from anchors."""
        count, known = self._count, self.distance[: self._count]
        nodes = np.flatnonzero(self.anchors[:count] < count)
        anchors = self.anchors[nodes]
        lengths = norms(self.points[nodes] - self.points[anchors])
        lines = sparse.csr_matrix((lengths, (anchors, nodes)), (count, count))
        first = np.where(self.anchors[:count] < count, first, known)
        known[:] = shortest_tree(lines.maximum(self._volume.graph), first)[0]
        return known


@dataclass(frozen=True)
class Stretches:
    """A maze, cut at narrow gates.

    A round moves the front by one link, so a long, thin way would take far too many. Its stretches
    are crossed all at once instead, since little is lost by bending in a narrow place.
    """

    graph: sparse.csr_matrix  # with no link through a gate
    entries: Ints  # the nodes just past the gates
    entry_distances: Floats  # along links
    lags: Floats  # per node: the distance at which its stretch begins

    @classmethod
    def of(cls, graph: sparse.csr_matrix, known: Floats) -> "Stretches | None":
        count = len(known)
        rough, previous = shortest_tree(graph, known)
        reached = np.flatnonzero(previous >= 0)
        if not len(reached):
            return None
        links = max(np.sqrt(len(reached)), _SHORTEST_STRETCH)
        length = links * np.median(rough[reached] - rough[previous[reached]])
        if np.ptp(rough[reached]) <= 2 * length or not length:
            return None
        levels = np.floor(np.where(rough < np.inf, rough, 0) / length)
        tails, tips = np.arange(count).repeat(np.diff(graph.indptr)), graph.indices
        crosses = levels.take(tails) != levels.take(tips)
        at_cut = mask_of(tails[crosses], count)
        along = at_cut.take(tails) & at_cut.take(tips)
        cuts = connected_labels(tails[along], tips[along], count)
        in_gate = at_cut & (np.bincount(cuts) <= 2 * _NARROW * links)[cuts] & (known == np.inf)
        kept = ~(crosses & in_gate.take(tails) & in_gate.take(tips))
        entries = tails[~kept & (tips == previous.take(tails))]
        if not len(entries):
            return None
        tails, tips = tails[kept], tips[kept]
        stretches = connected_labels(tails, tips, count)
        lags = np.full(count, np.inf)
        np.minimum.at(lags, stretches, rough)
        inner = sparse.csr_matrix((graph.data[kept], (tails, tips)), graph.shape)
        return cls(inner, entries, rough[entries], lags[stretches])
