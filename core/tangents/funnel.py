"""The shortest way round a strip from one of its vertices and back (Lee and Preparata 1984)."""

from collections import deque
from functools import cached_property

import numpy as np

from ..geometry.intrinsic import IntrinsicTriangulation, next_halfedges
from ..util.arrays import Floats, Ints, ranges
from .strips import Strip

_GRAZE = 1e-9  # of a portal's length: a vertex this near the path touches it


class Funnel:
    """Lays the strip flat, twice over, and pulls a path taut from the `anchor` to its copy.

    A place counts portals from the visit before the anchor's on the other side.
    """

    def __init__(self, mesh: IntrinsicTriangulation, strip: Strip, anchor: int) -> None:
        count, side = len(strip.portals), strip.is_left[anchor]
        self._start = start = 1 + int((np.roll(strip.is_left, -anchor)[::-1] != side).argmax())
        self._visits = (np.arange(2 * count + start + 1) + anchor - start) % count
        self._portals, self._is_left = strip.portals[self._visits], strip.is_left[self._visits]
        self._sizes, self._end = strip.sizes[self._visits], start + count
        faces = self._portals[:-1]
        turns = np.where(self._is_left[1:], -mesh.angles[next_halfedges(faces)], mesh.angles[faces])
        self._headings = np.append(0, turns.cumsum())
        self._spans = mesh.lengths[self._portals] * np.exp(1j * self._headings)
        self._lefts = np.append(0, (-np.diff(self._spans) * self._is_left[1:]).cumsum())
        self._spots = self._lefts + self._spans * ~self._is_left

        last = start + self._sizes[start] - 1
        self._places = np.append(last if last > start else 0, np.arange(last + 1, self._end + 1))
        self._bends = self._taut(np.append(start, self._places))
        self.length = float(np.abs(np.diff(self._spots[self._bends])).sum())

    def contacts(self) -> tuple[Ints, Floats]:
        """The visits that the path touches, the anchor first, and its angle on the strip's side."""
        places, (legs, offsets, lengths) = self._places[:-1], self._beside_the_path
        slack = _GRAZE * np.abs(self._spans[places])
        grazed = (np.abs(offsets.imag) <= slack) & (
            np.abs(offsets.real - lengths / 2) < lengths / 2
        )
        grazed &= (places != self._bends[legs]) & (places != self._bends[legs + 1])
        bends, rays = self._bends[:-1], np.diff(self._spots[self._bends])
        arriving = np.append(self._end, bends[1:])
        outwards = np.where(self._is_left[bends], 1, -1)
        lasts = bends + self._sizes[bends] - 1
        angles = (
            np.abs(np.angle(-np.roll(rays, 1) / (outwards * self._spans[arriving])))
            + np.abs(self._headings[lasts] - self._headings[bends])
            + np.abs(np.angle(rays / (outwards * self._spans[lasts])))
        )
        touched = self._visits[np.append(bends, places[grazed])]
        return touched, np.append(angles, np.full(grazed.sum(), np.pi))

    def nearest_across(self) -> int:
        """The visit that a straight path meets first as it slides away from the anchor."""
        places = self._places[:-1]
        across = self._is_left[places] != self._is_left[self._start]
        return int(
            self._visits[places[across][np.abs(self._beside_the_path[1][across].imag).argmin()]]
        )

    def crossings(self) -> tuple[Ints, Floats]:
        """Each portal, and the share of the way from its tail at which the path crosses it."""
        places, bends = np.arange(self._start, self._end), self._bends[:-1]
        legs = self._legs(places)
        rays = np.diff(self._spots[self._bends])[legs].conj()
        aside = ((self._spots[bends[legs]] - self._lefts[places]) * rays).imag
        width = (self._spans[places] * rays).imag
        shares = np.clip(aside / np.where(width == 0, 1, width), 0, 1)
        runs = ranges(bends, self._sizes[bends]) - self._start
        inside = (runs >= 0) & (runs < len(places))
        shares[runs[inside]] = ~self._is_left[bends].repeat(self._sizes[bends])[inside]
        shares[0] = not self._is_left[self._start]
        return self._portals[places], shares

    @cached_property
    def _beside_the_path(self) -> tuple[Ints, np.ndarray, Floats]:
        """For each vertex: the path's leg beside it, its position along that, and its length."""
        places, corners = self._places[:-1], self._spots[self._bends]
        legs = self._legs(places)
        rays = np.diff(corners)[legs]
        return legs, (self._spots[places] - corners[legs]) * np.abs(rays) / rays, np.abs(rays)

    def _legs(self, places: Ints) -> Ints:
        firsts = np.maximum.accumulate(self._bends[:-1])
        return np.maximum(np.searchsorted(firsts, places, "right") - 1, 0)

    def _taut(self, places: Ints) -> Ints:
        """Those of the places at which the path bends, with the first and the last."""
        spots, sides = self._spots[places].tolist(), self._is_left[places].tolist()
        path, left, right = [0], deque([0]), deque([0])
        for new in range(1, len(spots)):
            spot = spots[new]
            own, other, sign = (left, right, 1) if sides[new] else (right, left, -1)
            while len(own) > 1:
                tip = spots[own[-1]]
                if sign * ((spot - tip) / (tip - spots[own[-2]])).imag > 0:
                    break
                own.pop()
            else:
                while len(other) > 1:
                    apex = spots[other[0]]
                    if sign * ((spot - apex) / (spots[other[1]] - apex)).imag >= 0:
                        break
                    other.popleft()
                    path.append(other[0])
                own[0] = other[0]
            own.append(new)
        return places[path + list(own)[1:]]
