"""Each point of a cloud with its nearest neighbours, laid out in its tangent plane."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..util.arrays import Bools, Complexes, Floats, Ints, dots

_NEIGHBOURS = 24
_SCALE_RANK = 6  # the neighbour whose distance is a point's scale
_FARTHEST = 6.0  # in scales: beyond this lies another cluster
_PLANE_FIT = 12
_STEEPEST = 0.75  # sine of the angle to the plane, beyond which a neighbour is on another sheet
_BATCH = 4096


@dataclass(frozen=True)
class Neighbourhoods:
    indices: Ints  # (n, k), nearest first
    distances: Floats
    tangent_coordinates: Complexes  # with the point at 0
    usable: Bools

    @classmethod
    def of(cls, points: Floats) -> "Neighbourhoods":
        """Needs two or more points, all distinct, in any number of dimensions."""
        width = min(_NEIGHBOURS, len(points) - 1)
        distances, indices = KDTree(points).query(points, list(range(2, width + 2)), workers=-1)
        scales = distances[:, min(_SCALE_RANK, (width + 1) // 2) - 1]
        usable = distances <= _FARTHEST * np.maximum(scales[:, None], scales[indices])
        planar = np.empty(indices.shape, dtype=complex)
        for start in range(0, len(points), _BATCH):
            batch = slice(start, start + _BATCH)
            offsets = points[indices[batch]] - points[batch, None]
            directions = offsets / distances[batch, :, None]
            flat = directions @ _tangents(
                directions[:, :_PLANE_FIT] * usable[batch, :_PLANE_FIT, None]
            )
            flatness = np.sqrt(dots(flat, flat))
            usable[batch] &= flatness**2 > 1 - _STEEPEST**2
            # Turned into the plane, not projected, so that curvature does not crowd them.
            planar[batch] = (
                (flat[..., 0] + 1j * flat[..., 1]) * distances[batch] / np.maximum(flatness, 1e-9)
            )
        return cls(indices, distances, planar, usable)

    def delaunay_fans(self) -> tuple[Ints, Ints, Ints]:
        """Each point's triangles among its neighbours: the point, and two columns in turn."""
        # Lattices put four points on a circle. Weights that all points agree on break the tie.
        ties = (
            np.random.default_rng(0).uniform(0, 1e-7, len(self.indices)) * self.distances[:, 0] ** 2
        )
        found = []
        for start in range(0, len(ties), _BATCH):
            batch = slice(start, start + _BATCH)
            planar = np.where(self.usable[batch], self.tangent_coordinates[batch], 0)
            lifts = self.distances[batch] ** 2 + ties[self.indices[batch]] - ties[batch, None]
            nearest = self.usable[batch].argmax(axis=1)
            rows, one, other, stuck = _wrap(planar, lifts, nearest)
            found.append((start + rows, one, other))
            # At a boundary the fan is open, and goes on the other way round.
            rows, other, one, _ = _wrap(planar[stuck].conj(), lifts[stuck], nearest[stuck])
            found.append((start + stuck[rows], one, other))
        rows, one, other = map(np.concatenate, zip(*found, strict=True))
        return rows, one, other


def _tangents(directions: Floats) -> Floats:
    """(n, dimensions, 2): the plane that fits each point's directions best."""
    if directions.shape[2] <= directions.shape[1]:
        return np.linalg.eigh(directions.transpose(0, 2, 1) @ directions)[1][..., -2:]
    axes = np.linalg.svd(directions, full_matrices=False)[2][:, :2].transpose(0, 2, 1)
    return np.pad(axes, ((0, 0), (0, 0), (0, 2 - axes.shape[2])))


def _wrap(planar: Complexes, lifts: Floats, start: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Go round all points at once, from neighbour to neighbour by empty circles.

    Returns the row and two columns of each triangle, and the rows whose fan did not close.
    """
    rows, current = np.arange(len(planar)), start
    x, y = planar.real, planar.imag
    triangles, stuck = [(rows[:0], rows[:0], rows[:0])], [rows[:0]]
    for _ in range(planar.shape[1]):
        here = np.arange(len(rows)), current
        ax, ay, lift = x[here][:, None], y[here][:, None], lifts[here][:, None]
        left = ax * y - ay * x
        # How far the circle's centre lies to the left of the current edge.
        push = (lifts * (ax * ax + ay * ay) - (ax * x + ay * y) * lift) / np.maximum(left, 1e-200)
        push[left <= 1e-3 * np.sqrt(lift * lifts)] = np.inf
        best = push.argmin(axis=1)
        exists = np.isfinite(push[here[0], best])
        triangles.append((rows[exists], current[exists], best[exists]))
        stuck.append(rows[~exists])
        going = np.flatnonzero(exists & (best != start[rows]))
        if not len(going):
            break
        rows, current, x, y, lifts = rows[going], best[going], x[going], y[going], lifts[going]
    rows, one, other = map(np.concatenate, zip(*triangles, strict=True))
    return rows, one, other, np.concatenate(stuck)
