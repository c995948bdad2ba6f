"""Windows: stretches of edges that see one pseudosource in a straight line.

They are those of Chen and Han (1990) and Surazhsky et al. (2005). Each has its pseudosource at the
origin, and lays the faces that it crosses flat in front of it. Its two outer rays then never
change, so crossing a face takes one complex product and two signs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...util.arrays import Complexes, Floats, Ints

# The rows of windows in the frames of their half-edges, where the pseudosource lies below: that
# point, the distance at it, the window's ends, its half-edge and its way back for a Trail.
X, Y, SIGMA, B0, B1, HALFEDGE, WAY = range(ROWS := 7)
_FINE = 0.1  # of the width of a miss is added to its length
_WIDEST = np.pi / 2


class Rays(NamedTuple):
    """What changes as windows cross faces. They look along the x axis, the tail to their left."""

    tail: Complexes  # of the half-edge by which each is about to enter a face
    edge: Complexes  # from there to the tip
    low: Floats  # the slope of the ray nearest to the tip, from -1 to 1
    high: Floats
    side: Ints  # twice the half-edge
    origin: Ints  # the row of what does not change
    way: Ints  # the way back, if a Trail is kept

    def take(self, rows: Ints) -> "Rays":
        return Rays._make([values.take(rows) for values in self])

    @staticmethod
    def joined(parts: Sequence["Rays"]) -> "Rays":
        return parts[0] if len(parts) == 1 else Rays(*map(np.concatenate, zip(*parts, strict=True)))

    def shares(self) -> Floats:
        """(2, n): how far along the edge the high and the low ray cross it."""
        slopes = np.array([self.high, self.low])
        shares = slopes * self.tail.real
        shares -= self.tail.imag
        slopes *= self.edge.real
        shares /= np.subtract(self.edge.imag, slopes, out=slopes)
        return np.fmin(np.fmax(shares, 0, out=shares), 1, out=shares)

    def in_frames(self, sigma: Floats) -> Floats:
        """As ROWS."""
        length = np.abs(self.edge)
        source = self.tail * self.edge.conj() / -length
        ends = self.shares() * length
        return np.array([source.real, source.imag, sigma, *ends, self.side >> 1, self.way])


def wedges(
    tail: Complexes, edge: Complexes, low: Floats, high: Floats, side: Ints, origin: Ints, way: Ints
) -> Rays:
    """From windows that look any way, and are given by the angles of their outer rays."""
    rays = Rays(tail, edge, low, high, side, origin, way)
    if len(wide := (high - low > _WIDEST).nonzero()[0]):
        rays = rays.take(np.append(np.arange(len(low)), wide))
        rays.high[wide] = rays.low[len(low) :] = (low.take(wide) + high.take(wide)) / 2
    half = (rays.high - rays.low) / 2
    turn, slope = np.exp(-1j * (rays.low + half)), np.tan(half)
    return Rays(rays.tail * turn, rays.edge * turn, -slope, slope, *rays[4:])


def length_through(windows: Floats, x: Floats, y: Floats) -> Floats:
    """From each pseudosource to (x, y), by the best place in its window."""
    from_x, from_y = windows[X], windows[Y]
    straight = from_x - from_y * (x - from_x) / (y - from_y)
    crossing = np.minimum(np.maximum(straight, windows[B0]), windows[B1])
    before, after = crossing - from_x, x - crossing
    length = np.sqrt(before * before + from_y * from_y) + np.sqrt(after * after + y * y)
    # A near miss is hardly longer than a hit. It must lose, or it would cast a crooked shadow.
    return length + _FINE * np.abs(straight - crossing) * (y - from_y) / length
