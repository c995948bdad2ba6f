"""Extends a front from the base of a triangle to its apex.

The distances at the base's ends, and the angle between their directions of arrival, fix a circular
front, which may be straight or converging. Taking the circle from directions, not from the distance
travelled, is what follows curved surfaces, edge sources and fronts that start anew behind corners.
A front's bend is its curvature times half the base. Constants are arrays, as in marching.py.
"""

from typing import NamedTuple

import numpy as np

from ..util.arrays import Bools, Floats, Ints
from .front import Front
from .marching_tables import MarchingTables, Shapes

# Directions that converge by more than this bend belong to two fronts, which one circle would cut
# short. Nearer to 0, rough ground is taken for meeting fronts, and comes out long.
_KINK = np.array(-0.05)
# But if both ends arrived with this share of that bend, it is one front that closes, as at the far
# pole of a sphere. More would spread such a front out; less would take two fronts for one.
_FOCUS = np.array(0.25)
# Radians over one side by which each of two meeting fronts spreads at least. A straighter one would
# arrive too early; a rounder one arrives late.
_LEAST_SPREAD = np.array(0.02)
_LEAST_BEND = np.array(1e-7)  # stands for a straight front: less loses digits, more bends it
_MOST_CARRIED = 0.1  # of bend over a nonmanifold vertex: more could undercut itself round a loop
_ONE, _TWO, _PI, _I = map(np.array, (1.0, 2.0, np.pi, 1j))
_ENDS = np.array([[1.0], [-1.0]], dtype=complex)  # the base's middle, from its tail and its tip


class Arrivals(NamedTuple):
    """Fronts at apexes."""

    distance: Floats
    x: Floats  # the direction of travel in the base's frame, of any length
    y: Floats
    curvature: Floats
    from_tip: Bools  # whether it is the front of the base's tip alone


def arrivals(
    tables: MarchingTables, front: Front, ends: Ints, known: Floats, shapes: Shapes
) -> Arrivals:
    """From bases with these (2, n) `ends`, at which the distance is `known`."""
    # The angle from the base to each end's way back gives the distance's slope along it.
    turn, back = tables.periods.take(ends), front.source_angle.take(ends) - shapes.at_ends
    back -= turn * np.rint(back / turn)
    at_tail, at_tip = np.cos(np.fmin(np.abs(back), _PI).astype(np.float32)).astype(float)

    gain = (known[1] - known[0]) / _TWO
    slope = gain / shapes.half
    bend = (at_tail + at_tip) / (_TWO + slope * (at_tail - at_tip))
    across, is_kinked = _ONE - slope * slope, bend < _KINK
    if tables.nonmanifold is not None:
        # Signpost angles do not carry between fans, so there the front keeps its curvature.
        at_nonmanifold = tables.nonmanifold.take(ends).any(axis=0)
        carried = front.curvature.take(ends).mean(axis=0) * shapes.half
        bend = np.where(at_nonmanifold, np.minimum(carried, _MOST_CARRIED), bend)
        is_kinked &= ~at_nonmanifold
    found = _of_one_front(known[0] + gain, slope, across, bend, shapes)

    if len(kinked := is_kinked.nonzero()[0]):
        carried = np.maximum(*front.curvature.take(ends.take(kinked, 1))) * shapes.half[kinked]
        # Steeper than 1, one end is out of date, and the other's front would outrun the kink.
        kinked = kinked[(carried > _FOCUS * bend[kinked]) & (across[kinked] > 0)]
    if front.labels is not None:
        differ = np.not_equal(*front.labels.take(ends))
        differ[kinked] = True
        kinked = differ.nonzero()[0]
    if len(kinked):
        ends, known, back, rows = (v.take(kinked, 1) for v in (ends, known, back, shapes.rows))
        earlier = _of_two_fronts(front.curvature.take(ends), known, back, Shapes(rows))
        for column, mended in zip(found, earlier, strict=True):
            column[kinked] = mended
    return found


def _of_one_front(
    mean: Floats, slope: Floats, across: Floats, bend: Floats, shapes: Shapes
) -> Arrivals:
    """Over the base its distance has this `mean` and `slope`, and `across` is 1 − slope².

    (x, y) is the radius to the apex times the curvature, which may be negative.
    """
    size = np.minimum(np.maximum(np.abs(bend), _LEAST_BEND), _ONE)
    bend = np.copysign(size, bend)
    x, y = bend * shapes.x + slope, bend * shapes.y + np.sqrt(across * (_ONE - size * size))
    growth, curvature = np.sqrt(x * x + y * y), bend / shapes.half
    from_tip = np.zeros(len(x), dtype=bool)
    return Arrivals(mean + (growth - _ONE) / curvature, x, y, curvature / growth, from_tip)


def _of_two_fronts(curvature: Floats, known: Floats, back: Floats, shapes: Shapes) -> Arrivals:
    """Where fronts meet on the base, extend each end's own, and take the earlier."""
    curvature = np.maximum(curvature, _LEAST_SPREAD / shapes.sides)
    ray = (shapes.x + shapes.y * _I + _ENDS) * (curvature * shapes.half)
    along = np.exp(back * _I)
    ray[0] -= along[0]
    ray[1] += along[1]
    growth = np.abs(ray)
    distance = known + (growth - _ONE) / curvature
    from_tip = distance[1] < distance[0]
    earlier = np.arange(len(from_tip)) + len(from_tip) * from_tip  # in the flattened pairs
    ray, curvature = ray.take(earlier), (curvature / growth).take(earlier)
    return Arrivals(distance.take(earlier), ray.real, ray.imag, curvature, from_tip)
