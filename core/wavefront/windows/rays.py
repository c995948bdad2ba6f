"""Windows: stretches of edges that see one pseudosource in a straight line.

They are those of Chen and Han (1990) and Surazhsky et al. (2005). Each has its pseudosource at the
origin, and lays the faces that it crosses flat in front of it. Its two outer rays then never
change, so crossing a face takes one complex product and two signs.
"""

from typing import NamedTuple

import numpy as np

from ...util.arrays import Complexes, Floats, Ints
from ...util.records import take_rows

THINNEST = 1e-13  # radians: a thinner window is only rounding
_WIDEST = np.pi / 2  # radians: a wider window is halved, so that its rays have slopes within ±1
# A near miss of a vertex is hardly longer than a hit, but must lose to it, or it would cast a
# crooked shadow. So this share of its width is added. More would add error where nothing hits.
_MISS_PENALTY = 0.1


class Rays(NamedTuple):
    """What changes as windows cross faces. They look along the x axis, the tail to their left."""

    tail: Complexes  # of the half-edge by which each is about to enter a face
    edge: Complexes  # from there to the tip
    low: Floats  # the slope of the ray nearest to the tip, from -1 to 1
    high: Floats
    side: Ints  # twice the half-edge; below 0 at a junction. See WindowTables
    origin: Ints  # its row in the Origins of this round
    way: Ints  # the way back, if a Trail is kept

    def shares(self) -> Floats:
        """(2, n): how far along the edge the high and the low ray cross it."""
        slopes = np.array([self.high, self.low])
        shares = (slopes * self.tail.real - self.tail.imag) / (
            self.edge.imag - slopes * self.edge.real
        )
        return np.fmin(np.fmax(shares, 0, out=shares), 1, out=shares)

    def in_frames(self, sigma: Floats) -> "Windows":
        length = np.abs(self.edge)
        source = self.tail * self.edge.conj() / -length
        start, end = self.shares() * length
        return Windows(source.real, source.imag, sigma, start, end, self.side >> 1, self.way)


class Origins(NamedTuple):
    """What windows keep for a whole round. The parts of one that splits share a row."""

    sigma: Floats  # the distance at the pseudosource
    node: Ints  # the pseudosource
    mark: Ints  # a side that they crossed a while ago, by which a loop is noticed
    key: Floats  # no more than the least distance on them


class Windows(NamedTuple):
    """Windows in the frames of their half-edges, as they are kept for later."""

    x: Floats  # of the pseudosource, which lies below the half-edge
    y: Floats
    sigma: Floats
    start: Floats  # along the half-edge
    end: Floats
    halfedge: Ints
    way: Ints

    def length_to(self, x: Floats, y: Floats) -> Floats:
        """From each pseudosource to (x, y), by the best place in its window."""
        straight = self.x - self.y * (x - self.x) / (y - self.y)
        crossing = np.minimum(np.maximum(straight, self.start), self.end)
        before, after = crossing - self.x, x - crossing
        length = np.sqrt(before * before + self.y * self.y) + np.sqrt(after * after + y * y)
        return length + _MISS_PENALTY * np.abs(straight - crossing) * (y - self.y) / length


class Sightings(NamedTuple):
    """Apexes that windows see, in the windows' own planes."""

    apex: Complexes
    to_apex: Complexes  # from the tail of the window's half-edge
    side: Ints
    origin: Ints
    way: Ints


def wedges(
    tail: Complexes, edge: Complexes, low: Floats, high: Floats, side: Ints, origin: Ints, way: Ints
) -> Rays:
    """From windows that look any way, and are given by the angles of their outer rays."""
    rays = Rays(tail, edge, low, high, side, origin, way)
    if len(wide := (high - low > _WIDEST).nonzero()[0]):
        rays = take_rows(rays, np.append(np.arange(len(low)), wide))
        rays.high[wide] = rays.low[len(low) :] = (low.take(wide) + high.take(wide)) / 2
    half = (rays.high - rays.low) / 2
    turn, slope = np.exp(-1j * (rays.low + half)), np.tan(half)
    return rays._replace(tail=rays.tail * turn, edge=rays.edge * turn, low=-slope, high=slope)
