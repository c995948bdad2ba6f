"""A stripe in the plane: straight pieces of even width, which meet in mitres."""

from collections.abc import Iterator

import numpy as np

from ..util.arrays import Complexes, Floats, Ints, dots
from .ways import CORNER, Way

_SAG = 0.004  # of the width: how far a piece may be from the line. Less gives more faces
_LONGEST, _MOST_BENT = 3.0, np.radians(40)  # a piece: in widths, and by the turn of the normal
_HAIRPIN = np.radians(150)  # a mitre would be twice as long as the stripe is wide, so there is none
_STRAIGHT = 0.05  # radians
_NEIGHBOURS = 8  # pieces on each side that may crowd one out on the inside of a tight bend


class Ribbon:
    """Lengths are in widths. A piece's own coordinates go along it, and to its left."""

    def __init__(self, way: Way, width: float) -> None:
        line = way.line / width
        self.joints = _joints(way, line)  # the spots of the way at which pieces meet
        self.starts, sides = line[self.joints[:-1]], np.diff(line[self.joints])
        self.lengths = np.abs(sides)
        self._headings, self._is_closed = sides / self.lengths, way.is_closed
        closing = 0.0
        if way.is_closed:  # the plane has turned on the way round
            closing = np.angle(
                self._headings[0] / self._headings[-1] * (way.axes[0].real @ way.axes[-1])
            )
        inner = np.angle(self._headings[1:] / self._headings[:-1])
        turns = np.concatenate([[closing], inner, [closing]])
        self._turns = np.where(np.abs(turns) < _HAIRPIN, turns, 0)
        self._slopes = np.tan(self._turns / 2)
        # How far each piece reaches past its start, and past its end.
        self.overhangs = np.abs([self._slopes[:-1], self._slopes[1:]]) / 2

    def own(self, pieces: Ints, places: Complexes) -> Complexes:
        return (places - self.starts[pieces]) / self._headings[pieces]

    def bounds(self) -> Iterator[tuple[Complexes, Floats]]:
        """For each piece, a line in its own coordinates: inside, real(place · normal) < offset."""
        count = len(self.lengths)
        for normal in (1j, -1j):
            yield np.full(count, normal), np.full(count, 0.5)
        yield -1 - 1j * self._slopes[:-1], np.zeros(count)
        yield 1 - 1j * self._slopes[1:], self.lengths
        # Round a bend to one side, a place belongs to the piece whose line is nearest.
        for step in (1, -1):
            pieces = np.arange(count)
            sense = np.sign(self._turns[pieces + (step > 0)])
            angles, hinges = np.zeros(count), (self.lengths if step > 0 else np.zeros(count)) + 0j
            is_convex = sense != 0
            for reach in range(_NEIGHBOURS):
                turns = self._turns[pieces + (step > 0)]
                pieces, angles = pieces + step, angles + step * turns
                is_convex &= (turns * sense >= -1e-9) & (np.abs(angles) < _HAIRPIN)
                is_convex &= self._is_closed | ((pieces >= 0) & (pieces < count))
                pieces %= count
                back = np.exp(-1j * angles)
                if reach and (is_cut := is_convex & (np.abs(angles) > _STRAIGHT)).any():
                    offsets = -sense * (hinges * back).imag
                    yield -1j * sense * (1 - back) * is_cut, np.where(is_cut, offsets, 1)
                hinges = hinges + step * self.lengths[pieces] * back.conj()

    def coordinates(self, pieces: Ints, own: Complexes) -> Complexes:
        """u is the length along the middle, and v goes from 0 on the right to 1 on the left."""
        slopes = np.where(np.abs(self._turns) < CORNER, self._slopes, 0)
        lengths, first, last = self.lengths[pieces], slopes[pieces], slopes[pieces + 1]
        spans = np.maximum(lengths - own.imag * (first + last), 1e-3 * lengths)
        shares = (own.real - own.imag * first) / spans
        # Past a sharp corner the image runs on, unbent, up to the mitre.
        along = shares.clip(0, 1) * lengths + (shares - shares.clip(0, 1)) * spans
        return (self.lengths.cumsum() - self.lengths)[pieces] + along + 1j * (own.imag + 0.5)


def _joints(way: Way, line: Complexes) -> Ints:
    """Douglas and Peucker's, for all pieces at once. Long and bent pieces are halved too."""
    normals = np.cross(way.axes.real, way.axes.imag)
    bends = np.append(0, np.arccos(dots(normals[1:], normals[:-1]).clip(-1, 1)).cumsum())
    spots, is_joint = np.arange(len(line)), way.is_corner.copy()
    while True:
        joints = np.flatnonzero(is_joint)
        pieces = (is_joint.cumsum() - 1).clip(max=len(joints) - 2)
        first, last = joints[pieces], joints[pieces + 1]
        chords, offsets = line[last] - line[first], line - line[first]
        shares = (offsets * chords.conj()).real / np.maximum(np.abs(chords) ** 2, 1e-30)
        sags = np.abs(offsets - shares.clip(0, 1) * chords)
        is_long = (np.abs(chords) > _LONGEST) | (bends[last] - bends[first] > _MOST_BENT)
        needs = np.where(sags > _SAG, 1 + sags, is_long * (spots == (first + last) // 2))
        needs[is_joint] = 0
        worst = np.maximum.reduceat(needs, joints[:-1])[pieces]
        new = np.flatnonzero((needs > 0) & (needs == worst))
        if not len(new):
            break
        is_joint[new[np.unique(pieces[new], return_index=True)[1]]] = True
    # A piece of next to no length has no direction to speak of.
    lengths = np.append(0, np.abs(np.diff(line[joints])).cumsum())
    kept = np.append(True, np.diff(lengths) > min(10 * _SAG, lengths[-1] / len(joints) / 2))
    joints = joints[kept]
    joints[-1] = len(line) - 1
    return joints
