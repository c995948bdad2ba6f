"""Closed strips of faces, and how to lead one round the other side of a vertex.

A strip is the half-edges by which it enters its faces, its portals. Each has its tail on the left.
Every portal brings one new vertex into the strip: that is a visit, and it lasts for the run of
portals that turn about that vertex.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry.intrinsic import NO_TWIN, prev_halfedges
from ..util.arrays import Bools, Ints, ranges
from .sheets import Sheets


@dataclass(frozen=True)
class Strip:
    portals: Ints
    # The rest is for the visit that begins at each portal.
    corners: Ints  # its vertex's corner in the face before
    is_left: Bools
    sizes: Ints  # how many portals it lasts


class Strips:
    def __init__(self, sheets: Sheets) -> None:
        self._twins, self._fans = sheets.mesh.twins, sheets.fans
        self._starts = self._fans.sizes.cumsum() - self._fans.sizes
        self._rings = np.empty(len(self._twins), dtype=np.intp)
        slots = self._starts[self._fans.of_corner] + self._fans.ranks
        self._rings[slots] = np.arange(len(slots))

    def along(self, leaving: Ints, crossed: Ints, arriving: Ints) -> Strip | None:
        """Beside a closed walk, or None if that goes round one vertex or none.

        Each of its steps leaves from a corner, takes a portal or NO_TWIN, and arrives in a corner.
        """
        fans, onward = self._fans, np.roll(leaving, -1)
        turns, which = fans.ranks[onward] - fans.ranks[arriving], fans.of_corner[onward]
        swept = fans.signpost_angles[onward] - fans.signpost_angles[arriving]
        long_way = fans.is_closed[which] & (np.abs(swept) > fans.angle_sums[which] / 2)
        turns -= long_way * np.sign(turns) * fans.sizes[which]
        steps = np.arange(len(turns))
        order = np.argsort(np.append(steps, steps.repeat(np.abs(turns))), kind="stable")
        portals = np.append(crossed, self._turning(arriving, turns))[order]
        return self._strip(portals[portals != NO_TWIN])

    def rerouted(self, strip: Strip, visits: Ints) -> Strip | None:
        """With these visits on its other side. Their runs must not overlap."""
        corners, sizes, count = strip.corners[visits], strip.sizes[visits], len(strip.portals)
        turns = sizes - self._fans.sizes[self._fans.of_corner[corners]]
        turns = np.where(strip.is_left[visits], turns, -turns)
        kept = np.ones(count, dtype=bool)
        kept[ranges(visits, sizes) % count] = False
        places = np.append(np.flatnonzero(kept), visits.repeat(np.abs(turns)))
        portals = np.append(strip.portals[kept], self._turning(corners, turns))
        return self._strip(portals[np.argsort(places, kind="stable")])

    def _turning(self, corners: Ints, turns: Ints) -> Ints:
        """The portals from each corner on round its vertex, counter-clockwise if above 0."""
        counts = np.abs(turns)
        ranks, fans = self._fans.ranks[corners], self._fans.of_corner[corners].repeat(counts)
        forward = (turns > 0).repeat(counts)
        ranks = np.where(forward, ranges(ranks + 1, counts), -ranges(-ranks, counts))
        spokes = self._rings[self._starts[fans] + ranks % self._fans.sizes[fans]]
        return np.where(forward, spokes, self._twins[spokes])

    def _strip(self, portals: Ints) -> Strip | None:
        """Without the stretches that go somewhere and straight back."""
        while len(turning := np.flatnonzero(self._twins[portals] == np.roll(portals, -1))):
            # Of pairs that overlap, only the first goes in this round.
            apart = turning[np.diff(turning, prepend=turning[-1] - len(portals)) > 1]
            if not len(apart):
                return None
            portals = np.delete(portals, np.append(apart, (apart + 1) % len(portals)))
        corners = prev_halfedges(np.roll(portals, 1))
        is_left = self._twins[corners] != portals
        if is_left.all() or not is_left.any():
            return None
        sizes = np.empty(len(portals), dtype=np.intp)
        for visits in np.flatnonzero(is_left), np.flatnonzero(~is_left):
            sizes[visits] = np.diff(visits, append=visits[0] + len(portals))
        return Strip(portals, corners, is_left, sizes)
