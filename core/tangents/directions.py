"""The direction in which a distance grows."""

import numpy as np

from ..geometry.intrinsic import at_next, at_prev
from ..util.arrays import Floats, Ints, norms, sums_per_group
from ..util.grouping import least_per_group
from .frames import Frames, unit

_NOISE = 10  # times the usual error of a good slope: slopes that are nearer to 1 are equally good
_ROUNDING = 1e-5


def away(frames: Frames, distance: Floats, cost: Floats) -> Floats:
    """Unit tangents. They are 0 at the sources, where nothing reaches, and off the faces.

    Each corner gives the gradient of a straight front and that of a round one. Those count whose
    slope is the cost, and so not one from a corner in which two fronts meet.
    """
    mesh, fans = frames.delaunay, frames.sheets.fans
    vertices, count = fans.vertices[mesh.tails], len(distance)
    reached = np.logical_and.reduce((distance < np.inf)[vertices].reshape(-1, 3).T)
    corners = np.flatnonzero(reached.repeat(3))
    vertices = vertices[corners]
    here, costs = distance[vertices], cost[vertices]
    first = mesh.lengths[corners] * (costs + at_next(costs)) / 2
    second = at_prev(first)
    assert mesh.signpost_angles is not None
    half = mesh.angles[corners] / 2
    middles = np.exp(1j * frames.angles(mesh.tails[corners], mesh.signpost_angles[corners] + half))
    field = np.zeros(count, dtype=complex)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        slopes = np.array([(at_next(here) - here) / first, (at_prev(here) - here) / second])
        round_slopes = slopes + (slopes**2 - 1) * np.array([first, second]) / (2 * here)
        one, other = np.stack([slopes, round_slopes], axis=1)
        gradients = (one + other) / np.cos(half) / 2 + 0.5j * (other - one) / np.sin(half)
        sizes = np.abs(gradients)
        errors = np.abs(sizes[1, np.isfinite(sizes[1])] - 1)
        noise = max(_NOISE * np.quantile(errors, 0.25), _ROUNDING) if len(errors) else 1
        votes = middles * gradients / sizes * half / (noise**2 + (sizes - 1) ** 2)
    votes = np.where(np.isfinite(votes), votes, 0).sum(axis=0)
    field.real = sums_per_group(vertices, votes.real, count)
    field.imag = sums_per_group(vertices, votes.imag, count)
    field[vertices[here <= _ROUNDING * first]] = 0
    return frames.in_space(np.where(field == 0, 0, np.exp(1j * np.angle(field))))


def along_wires(points: Floats, wires: Ints, distance: Floats) -> Floats:
    """Unit vectors along the wire by which each vertex is reached, or else 0."""
    tails, tips = np.concatenate([wires, wires[:, ::-1]]).T
    sides, found = points[tips] - points[tails], np.zeros_like(points)
    rising = np.flatnonzero((distance[tails] < distance[tips]) & (distance[tips] < np.inf))
    if len(rising):
        best = rising[least_per_group(tips[rising], (distance[tails] + norms(sides))[rising])]
        found[tips[best]] = unit(sides[best])
    return found
