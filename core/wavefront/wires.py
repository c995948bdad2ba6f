"""Carries a front along edges that have no face."""

import numpy as np
from scipy import sparse

from ..util.arrays import Floats, Ints, ranges, sorted_unique
from ..util.grouping import roots, shortest_tree
from .front import Front
from .trail import from_node


class Wiring:
    """One front on the wires. It takes turns with the faces, which may offer a shorter way."""

    def __init__(self, graph: sparse.csr_matrix, front: Front) -> None:
        self._graph, self._front = graph, front
        self._sizes = np.diff(graph.indptr)
        self._active: Ints = np.empty(0, dtype=np.intp)
        self.first = np.inf

    def follow_all(self, limit: float, ceiling: Floats | float) -> Ints:
        """Go to the end from all that is below the ceiling. Returns the vertices that gained."""
        known = self._front.distance[: len(self._sizes)]
        starts = np.where((known < ceiling) | (known == 0), known, np.inf)
        found, previous = shortest_tree(self._graph, starts, limit)
        vertices = np.flatnonzero(previous >= 0)
        gained = self._offer(vertices, found[vertices], previous[vertices])
        if self._front.labels is not None:
            self._front.pass_labels(gained, roots(previous).take(gained))
        return gained

    def notice(self, vertices: Ints) -> None:
        """These have come nearer."""
        if len(vertices := vertices[self._sizes.take(vertices) > 0]):
            self._active = np.concatenate([self._active, vertices])
            self.first = min(self.first, self._front.distance.take(vertices).min())

    def advance(self, horizon: float) -> Ints:
        """Go one wire on from the vertices up to `horizon`. Returns those that gained."""
        graph, known = self._graph, self._front.distance.take(self._active)
        due = sorted_unique(self._active[known <= horizon])
        self._active, self.first = (
            self._active[known > horizon],
            known[known > horizon].min(initial=np.inf),
        )
        sizes = self._sizes.take(due)
        entries, tails = ranges(graph.indptr.take(due), sizes), due.repeat(sizes)
        distance = self._front.distance.take(tails) + graph.data.take(entries)
        return self._offer(graph.indices.take(entries), distance, tails)

    def _offer(self, vertices: Ints, distance: Floats, previous: Ints) -> Ints:
        front = self._front
        won = front.improve(vertices, distance)
        vertices = vertices.take(won)
        front.source_angle[vertices] = np.nan
        front.pass_labels(vertices, previous.take(won))
        if front.trail is not None:
            front.trail.record(vertices, distance[won], from_node(previous[won]))
        return vertices
