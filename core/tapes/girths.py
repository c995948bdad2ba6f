"""A tape that stays where it is put: in the plane of some picks, or square to the limb."""

import warnings

import numpy as np

from ..geometry.nearest import nearest_on_surface
from ..tangents.frames import unit
from ..tangents.sheets import area_normals
from ..util.arrays import Floats, dots, norms
from ..util.errors import AccuracyWarning
from ..util.progress import Steps
from .rings import Ring, ring_of
from .sections import Slicer, axes_round

# Shares of a tape with no surface under them. Half a round limb lacks 0.39, and under the first
# share it loses less than 0.3% of its girth.
_NOTABLE_GAP, _WIDEST_GAP = 0.12, 0.28
_ROUNDING = 4e-6  # of the largest coordinate: what float32 does to a plane through three vertices
_FAR = 25  # times its size: a mesh that is farther from its origin would have its tape moved
_IN_LINE = 0.01  # picks that stray less from a line, as a share of its length, span no plane
_FAN, _DOME = 12, 40  # planes that are tried first: along the normal at the pick, and all round
_REFINED, _ROUNDS = 3, 12  # more of either is slower, and finds the limb on odder shapes
_GOLDEN = np.pi * (3 - 5**0.5)
_SETTLED = 2e-3  # radians
_GRAZING = 0.8  # mean sine at which the surface slopes: a steeper cut only takes the top off a bump
_PULL = 0.4  # towards no slope at all, which decides on a ball. More would tip a steep cone's plane
_GROWTH = 1.25  # a tape that changes by more when it is moved a little has met another limb
_BAND = 0.06  # of the girth, to each side. Wider minds a bump less, and follows a bend less
_OBLONG = 1.6  # where a circle has 1. More would send a tape round a plank the long way
_ROUGH = 0.02  # the variance of the slope on a real limb. More prefers short tapes to square ones


class NoGirth(ValueError):
    """The surface does not go round."""


def staying(slicer: Slicer, picks: Floats) -> Steps[Ring]:
    """The picks are on the surface."""
    origin = picks.mean(axis=0)
    spreads, axes = np.linalg.eigh((picks - origin).T @ (picks - origin))
    spreads = np.sqrt(spreads.clip(0))
    rounding = _ROUNDING * min(np.abs(slicer.points).max(), _FAR * slicer.size)
    normal: Floats | None = axes[:, 0]
    if spreads[1] <= max(_IN_LINE * spreads[2], rounding):
        free = np.eye(3) if spreads[2] <= rounding else axes[:, :2].T
        normal = yield from _square(slicer, picks, free, rounding)
    ring = None if normal is None else _widest(slicer, picks, normal, rounding)
    if ring is None or ring.gap > _WIDEST_GAP:
        raise NoGirth("The surface does not go round there, so it has no girth. Pick on a limb")
    if ring.gap > _NOTABLE_GAP:
        message = f"{ring.gap:.0%} of the tape spans a hole, so the girth may be too short"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return ring


def _widest(slicer: Slicer, picks: Floats, normal: Floats, rounding: float) -> Ring | None:
    """Just above the plane or just below, since it may lie in a rim or in a step."""
    origins = (picks.mean(axis=0) + shift * normal for shift in (-rounding, rounding))
    rings = (ring_of(slicer, slicer.section(origin, normal), picks) for origin in origins)
    return max(filter(None, rings), key=lambda r: (r.gap <= _WIDEST_GAP, r.length), default=None)


def _square(slicer: Slicer, picks: Floats, free: Floats, rounding: float) -> Steps[Floats | None]:
    """The limb's axis, among the blends of the `free` directions.

    All round a limb, the surface slopes alike against its axis (Tagliasacchi, Zhang and Cohen-Or
    2009). Where that holds for several planes, as on a box, a short and round tape is taken.
    """
    tried = []
    for done, normal in enumerate(firsts := _first_normals(slicer, picks, free)):
        yield "Finding the limb", 0.6 * done / len(firsts)
        tried.append(_Trial(slicer, picks, normal, rounding))
    best = sorted((trial for trial in tried if trial.score < np.inf), key=lambda t: t.score)
    settled = []
    for done, trial in enumerate(best[:_REFINED]):
        share = 1.0
        for _ in range(_ROUNDS):
            yield "Finding the limb", 0.6 + 0.4 * done / _REFINED
            turn = trial.axis(free) - trial.normal
            if share * norms(turn) < _SETTLED:
                break
            turned = _Trial(slicer, picks, unit(trial.normal + share * turn), rounding)
            if 1 / _GROWTH < turned.length / best[done].length < _GROWTH:
                trial = turned
            else:
                share /= 2
        settled.append(trial)
    return min(settled, key=lambda trial: trial.score).normal if settled else None


def _first_normals(slicer: Slicer, picks: Floats, free: Floats) -> Floats:
    turns = np.pi * np.arange(_FAN) / _FAN
    fan = np.column_stack([np.cos(turns), np.sin(turns)])
    if len(free) == 2:
        return fan @ free
    face = slicer.mesh.faces[nearest_on_surface(slicer.mesh, picks[:1])[0]]
    upright = unit(area_normals(slicer.points, face))[0]
    axes = axes_round(upright) if upright.any() else free
    heights, spiral = _GRAZING * (np.arange(_DOME) + 1) / _DOME, _GOLDEN * np.arange(_DOME)
    radii = np.sqrt(1 - heights**2)
    dome = np.column_stack([radii * np.cos(spiral), radii * np.sin(spiral), heights])
    return np.concatenate([fan @ axes[:2], dome @ axes])


class _Trial:
    """One plane through the picks. A lower score is more like a cut across a limb."""

    def __init__(self, slicer: Slicer, picks: Floats, normal: Floats, rounding: float) -> None:
        self.normal, self.score, self.length = normal, np.inf, np.inf
        self._slicer, self._picks = slicer, picks
        ring = ring_of(slicer, slicer.section(picks.mean(axis=0), normal), picks)
        if ring is None or ring.gap > _WIDEST_GAP or ring.length < 100 * rounding:
            return
        self._spread, slope = _slopes(slicer, ring)
        if slope < _GRAZING:
            self.length = ring.length
            misfit = float(normal @ self._spread @ normal)
            # A body's plane of symmetry fits well too, but its tape is far from round.
            size = ring.length * min(ring.length**2 / (4 * np.pi * ring.area), _OBLONG) ** 2
            self.score = size * (1 + ring.gap) * (_ROUGH + misfit) / (1 - slope**2)

    def axis(self, free: Floats) -> Floats:
        """The direction against which the slope varies least, in a band round the tape."""
        spread, step = self._spread, _BAND * self.length * self.normal
        sides = [self._beside(self._picks + shift) for shift in (step, -step)]
        if all(sides):
            spread = spread + sum(_slopes(self._slicer, ring)[0] for ring in sides if ring)
        axis = np.linalg.eigh(free @ spread @ free.T)[1][:, 0] @ free
        return axis if axis @ self.normal >= 0 else -axis

    def _beside(self, picks: Floats) -> Ring | None:
        """None where the limb ends or forks."""
        ring = ring_of(self._slicer, self._slicer.section(picks.mean(axis=0), self.normal), picks)
        return ring if ring and 1 / _GROWTH < ring.length / self.length < _GROWTH else None


def _slopes(slicer: Slicer, ring: Ring) -> tuple[Floats, float]:
    """The covariance of the normals under a tape, and the mean sine of their slope to its plane."""
    section = ring.section
    ends = section.in_space(section.nodes[section.segments[ring.segments]])
    weights = norms(ends[:, 1] - ends[:, 0])
    weights /= weights.sum()
    normals = unit(area_normals(slicer.points, section.faces[ring.segments]))
    outwards = ends.mean(axis=1) - weights @ ends.mean(axis=1)
    normals *= np.where(dots(normals, outwards) < 0, -1, 1)[:, None]
    mean = weights @ normals
    spread = (normals.T * weights) @ normals - (1 - _PULL) * np.outer(mean, mean)
    return spread, abs(mean @ section.axes[2])
