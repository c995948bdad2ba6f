"""The middle line of a stripe, as spots on the surface and as it unrolls into the plane."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..engines.triangles import TriangleEngine
from ..geometry.sources import Sources
from ..heat.method import HeatOptions
from ..tangents.frames import rotated, unit
from ..util.arrays import Bools, Complexes, Floats, Ints, dots, norms, ranges
from ..util.progress import Steps, within
from .surface import Surface

CORNER = np.radians(25)  # a sharper turn is mitred like a picture frame, and a gentler one bends
_STEP = 0.25  # of the width: the farthest that spots lie apart
_LONGEST = 20_000  # widths
_JUMP = 4.0  # steps: the nearest spots to a curve that lie farther apart are joined by a path
_SMOOTHING = 2.0  # steps. It takes out the kinks that facets leave in a projected curve
_DETOUR = 0.04  # of a leg's length: what the way to the nearest bridge may add to the side
_FOLDED = -0.7  # a cosine between normals
_NONE = np.empty((0, 2), dtype=np.intp)


@dataclass(frozen=True)
class Way:
    """A closed one ends on its first spot again."""

    faces: Ints
    spots: Floats
    axes: Complexes  # (k, 3): the plane's x + iy, as directions in the face
    places: Complexes  # of the spots
    line: Complexes  # beside each place: the stripe's middle, rid of noise
    is_corner: Bools
    is_closed: bool


class Router:
    """Finds ways on one surface. It remembers each leg, so that moving a point is quick."""

    def __init__(self, surface: Surface, gap: float) -> None:
        self._surface, self._gap = surface, gap
        self._legs: dict[bytes, Floats] = {}

    def through(
        self, points: Floats, width: float, is_closed: bool, is_behind: bool = False
    ) -> Steps[Way]:
        """By the shortest paths. `is_behind` starts it on the back of the surface."""
        stops = self._surface.nearest(np.concatenate([points, points[: int(is_closed)]]))[1]
        numbers = np.flatnonzero(_moves_on(stops, 1e-4 * width))
        if len(numbers) < 2 + 2 * is_closed:
            least = "A closed stripe needs three" if is_closed else "A stripe needs two"
            raise ValueError(f"{least} or more points, at different places")
        spots, is_stop = [stops[:1]], [np.ones(1, dtype=bool)]
        for done, (start, end) in enumerate(pairwise(numbers)):
            shares = (done + np.arange(2)) / (len(numbers) - 1)
            path = yield from within(self._leg(stops[start], stops[end]), *shares.tolist())
            if not len(path):
                raise ValueError(
                    f"No way leads from point {start} to point {end % len(points)}, as they are "
                    "on separate parts. Raise Bridge Gaps"
                )
            spots.append(np.concatenate([self._along(path, width), stops[end, None]]))
            is_stop.append(np.arange(len(spots[-1])) == len(spots[-1]) - 1)
        way = self._unrolled(np.concatenate(spots), np.concatenate(is_stop), is_closed, is_behind)
        for start, end in pairwise(np.flatnonzero(way.is_corner)):
            if self._gap and np.ptp(self._surface.parts[way.faces[start : end + 1]]):
                _straighten(way.line[start : end + 1], width)
        return way

    def along(
        self, curve: Floats, width: float, is_closed: bool, is_behind: bool = False
    ) -> Steps[Way]:
        """Under a polyline, which may hover over the surface."""
        curve = np.concatenate([curve, curve[: int(is_closed)]])
        curve = curve[_moves_on(curve, 1e-4 * width)]
        sides = np.diff(curve, axis=0)
        is_bend = np.append(True, dots(unit(sides[1:]), unit(sides[:-1])) < np.cos(CORNER))
        segments, shares = _steps(norms(sides), width, 0)
        dense = np.concatenate([curve[segments] + shares[:, None] * sides[segments], curve[-1:]])
        is_corner = np.append(is_bend[segments] & (shares == 0), True)
        spots = self._surface.nearest(dense)[1]
        jumps = np.flatnonzero(norms(np.diff(spots, axis=0)) > _JUMP * _STEP * width + self._gap)
        for done, jump in enumerate(jumps[::-1]):
            leg = self._leg(spots[jump], spots[jump + 1])
            if not len(path := (yield from within(leg, *[done / len(jumps)] * 2))):
                raise ValueError("The curve passes between separate parts. Raise Bridge Gaps")
            between = self._along(path, width)
            spots = np.insert(spots, jump + 1, between, axis=0)
            is_corner = np.insert(is_corner, jump + 1, np.zeros(len(between), dtype=bool))
        if norms(np.ptp(spots, axis=0)) < 1e-3 * width:
            raise ValueError("The curve has no length along the surface")
        way = self._unrolled(spots, is_corner, is_closed, is_behind)
        for start, end in pairwise(np.flatnonzero(way.is_corner)):
            _smooth(way.line[start : end + 1], width)
        return way

    @cached_property
    def _engine(self) -> TriangleEngine:
        return TriangleEngine(self._surface.mesh, HeatOptions(1.0, "neumann"), self._gap)

    def _leg(self, start: Floats, end: Floats) -> Steps[Floats]:
        """Empty if there is no way. The search widens, so that a short leg is quick on any mesh."""
        key, limit = start.tobytes() + end.tobytes(), 1.3 * float(norms(end - start))
        source, target = (Sources(_NONE[:, 0], _NONE, spot[None]) for spot in (end, start))
        while key not in self._legs:
            limit = limit if limit < self._surface.extent else np.inf
            distance = yield from within(self._engine.distance(source, "ACCURATE", limit), 0, 0.5)
            steps = self._engine.paths(distance, target, source, "ACCURATE")
            if len(path := (yield from within(steps, 0.5, 0.5))[0]) or limit == np.inf:
                self._legs[key] = path
            limit *= 2
        return self._legs[key]

    def _along(self, path: Floats, width: float) -> Floats:
        """Spots in each face that the path crosses. Those on its bridges are left out."""
        sides = np.diff(path, axis=0)
        segments, shares = _steps(norms(sides), width, 0.5)
        spots = path[segments] + shares[:, None] * sides[segments]
        if self._gap and len(spots):
            return spots[norms(self._surface.nearest(spots)[1] - spots) < 1e-3 * self._gap]
        return spots

    def _unrolled(self, spots: Floats, is_corner: Bools, is_closed: bool, is_behind: bool) -> Way:
        faces = self._surface.nearest(spots)[0]
        normals, kept = self._surface.normals(faces), np.arange(len(faces))
        if is_behind:
            normals = -normals
        while len(folds := np.flatnonzero(dots(normals[kept[1:]], normals[kept[:-1]]) < _FOLDED)):
            before, after = kept[folds[0] : folds[0] + 2]
            if self._surface.parts[faces[before]] == self._surface.parts[faces[after]]:
                break  # a knife edge
            if abs(unit(spots[after] - spots[before]) @ normals[before]) < 0.3:
                normals[after:] *= -1  # the next sheet is wound the other way
            elif is_corner[[before, after]].all():
                raise ValueError("Two points face each other across a gap. Move one away from it")
            else:  # the walls of a groove, which the stripe passes over
                kept = np.setdiff1d(kept, [row for row in (before, after) if not is_corner[row]])
        faces, spots, normals = faces[kept], spots[kept], normals[kept]
        x_axes = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
        axes = x_axes + 1j * np.cross(normals, x_axes)
        # This turn about the line where two planes meet also unfolds a step from one to the other.
        steps, turns = (
            (rotated(vectors, normals[1:], normals[:-1]) * axes[:-1]).sum(axis=1)
            for vectors in (np.diff(spots, axis=0), x_axes[1:])
        )
        turns = np.exp(1j * np.append(0, np.angle(turns)).cumsum())
        places = np.append(0, (steps * turns[:-1]).cumsum())
        axes *= turns[:, None]
        return Way(faces, spots, axes, places, places.copy(), is_corner[kept], is_closed)


def _moves_on(points: Floats, least: float) -> Bools:
    return np.append(True, norms(np.diff(points, axis=0)) > least)


def _steps(lengths: Floats, width: float, offset: float) -> tuple[Ints, Floats]:
    """Divides segments evenly. Returns the segment of each step, and the share of it."""
    if lengths.sum() > _LONGEST * width:
        raise ValueError(f"The stripe is over {_LONGEST:,} times as long as wide. Widen it")
    counts = np.ceil(lengths / (_STEP * width) - 1e-5).astype(np.intp)
    segments = np.arange(len(counts)).repeat(counts)
    return segments, (ranges(0 * counts, counts) + offset) / counts[segments]


def _straighten(line: Complexes, width: float) -> None:
    """Bridges are few, so a path over a gap has a kink that the stripe need not have."""
    chord = line[-1] - line[0]
    seen = (line - line[0]) / chord
    if np.abs(seen.imag).max() < max(_DETOUR, width / abs(chord)):
        line[:] = line[0] + np.maximum.accumulate(seen.real.clip(0, 1)) * chord


def _smooth(line: Complexes, width: float) -> None:
    """The ends stay. A second pass gives back what the first takes off a true bend."""
    lengths = np.append(0, np.abs(np.diff(line)).cumsum())
    even = np.linspace(0, lengths[-1], int(2 * lengths[-1] / (_STEP * width)) + 2)
    margin = int(16 * _SMOOTHING)
    padded = np.pad(np.interp(even, lengths, line), margin, "reflect", reflect_type="odd")
    once = ndimage.gaussian_filter1d(padded, 2 * _SMOOTHING)
    twice = 2 * once - ndimage.gaussian_filter1d(once, 2 * _SMOOTHING)
    line[1:-1] = np.interp(lengths, even, twice[margin:-margin])[1:-1]
