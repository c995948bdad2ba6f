"""Carries windows over a few faces. Most cross a face whole, and the rest split at its apex."""

import numpy as np

from ...util.arrays import Bools
from ...util.records import join_rows, take_rows
from ..front import Front
from .rays import THINNEST, Rays, Sightings
from .window_tables import WindowTables

_FACES_PER_ROUND = 8  # more makes fewer rounds, but carries useless windows farther
# Of the distance so far, by which a window may miss a vertex and still offer it a distance. It
# must be far more than the gaps that rounding leaves between windows; more costs time.
_GRAZE = 1e-5


class Crossing:
    """One round. No window is farther than `reach`, and none enters by a `closed` side."""

    def __init__(
        self, tables: WindowTables, front: Front, closed: Bools | None, reach: float
    ) -> None:
        self._tables, self._trail, self._closed = tables, front.trail, closed
        self._is_recorded = front.trail is not None or front.coverage is not None
        self._graze, self._thinnest = _GRAZE * reach, THINNEST * reach
        self.seen: list[Sightings] = []
        self.grazing: list[Rays] = []  # windows that nearly see the apex before them
        self.steps: list[Rays] = []  # each window at each face, if the front records them
        self.work = 0

    def carry(self, rays: Rays) -> Rays:
        """The windows a few faces on, or at the junctions where they have to wait."""
        tables, waiting = self._tables, []
        for _ in range(_FACES_PER_ROUND):
            rays = self._across_faces(self._entering(rays))
            if tables.has_junctions and (waits := rays.side < 0).any():
                waiting.append(take_rows(rays, waits.nonzero()[0]))
                rays = take_rows(rays, (~waits & (rays.side != tables.nowhere)).nonzero()[0])
                if not len(rays.side):
                    break
            if self._closed is not None:
                rays.side[self._closed.take(rays.side)] = tables.nowhere
        return join_rows([rays, *waiting])

    def _entering(self, rays: Rays) -> Rays:
        if self._trail is not None:
            rays = rays._replace(way=self._trail.number(rays.side >> 1, rays.way))
        if self._is_recorded:
            self.steps.append(rays)
        self.work += len(rays.side)
        return rays

    def _across_faces(self, rays: Rays) -> Rays:
        tables, join = self._tables, np.concatenate
        to_apex = tables.ratios.take(rays.side) * rays.edge
        apex = rays.tail + to_apex
        below_high = rays.high * apex.real - apex.imag
        inside = np.minimum(below_high, apex.imag - rays.low * apex.real)
        near = (inside > -self._graze).nonzero()[0]
        splits = inside.take(near) > self._thinnest
        split = near[splits]
        seen = take_rows(Sightings(apex, to_apex, rays.side, rays.origin, rays.way), split)
        self.seen.append(seen)
        if len(split) < len(near):
            self.grazing.append(take_rows(rays, near[~splits]))

        # A window that the apex splits goes on to the left, and a copy of it to the right.
        goes_right, slopes = below_high <= self._thinnest, seen.apex.imag / seen.apex.real
        low, high = join([rays.low, rays.low.take(split)]), join([rays.high, slopes])
        low[split] = slopes
        # Multiplying by the mask is quicker than np.where, when it is as random as this.
        tail = join([rays.tail + to_apex * goes_right, seen.apex])
        left_by = join([rays.side + goes_right, seen.side + 1])
        edge = join([rays.edge, rays.edge.take(split)]) * tables.ratios.take(left_by)
        origin = join([rays.origin, seen.origin])
        way = origin if self._trail is None else join([rays.way, seen.way])
        return Rays(tail, edge, low, high, tables.exits.take(left_by).astype(np.intp), origin, way)
