"""The direction in which a distance grows."""

import numpy as np

from ..geometry.intrinsic import at_next, at_prev
from ..util.arrays import Floats, sums_per_group
from .frames import Frames

_NOISE = 2e-3  # slopes that are nearer than this to 1 are equally good


def away(frames: Frames, distance: Floats) -> Floats:
    """Unit tangents. They are 0 at the sources, where nothing reaches, and off the faces.

    Each corner gives the gradient of a straight front and that of a round one. Those count whose
    slope is 1, and so not one from a corner in which two fronts meet.
    """
    mesh, fans = frames.delaunay, frames.sheets.fans
    vertices, first, second = fans.vertices[mesh.tails], mesh.lengths, at_prev(mesh.lengths)
    here, count = distance[vertices], len(distance)
    assert mesh.signpost_angles is not None
    half = mesh.angles / 2
    middles = np.exp(1j * frames.angles(mesh.tails, mesh.signpost_angles + half))
    field = np.zeros(count, dtype=complex)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        slopes = np.array([(at_next(here) - here) / first, (at_prev(here) - here) / second])
        round_slopes = slopes + (slopes**2 - 1) * np.array([first, second]) / (2 * here)
        for one, other in slopes, round_slopes:
            gradients = (one + other) / np.cos(half) / 2 + 0.5j * (other - one) / np.sin(half)
            sizes = np.abs(gradients)
            votes = middles * gradients / sizes * half / (_NOISE**2 + (sizes - 1) ** 2)
            votes[~np.isfinite(votes) | (here == 0)] = 0
            field.real += sums_per_group(vertices, votes.real, count)
            field.imag += sums_per_group(vertices, votes.imag, count)
    return frames.in_space(np.where(field == 0, 0, np.exp(1j * np.angle(field))))
