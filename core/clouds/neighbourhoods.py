"""Each point of a cloud with its nearest neighbours, laid out in its tangent plane."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..util.arrays import Bools, Complexes, Floats, Ints, dots, stretches

_NEIGHBOURS = 24
_SCALE_RANK = 6  # the neighbour whose distance is a point's scale
_FARTHEST = 6.0  # in scales: beyond this lies another cluster
_PLANE_FIT = 12
_CLOSE = 0.3  # of the scale: the direction to a nearer neighbour is mostly noise
_IN_LINE = 0.1  # the share of the directions' squares that is across a line, at most
_STEEPEST = 0.75  # sine of the angle to the plane, beyond which a neighbour is on another sheet
_BENT, _UNSURE = 0.15, 0.3  # root mean squares of that sine, for a plane in doubt and of no use
_SPREADS = 3  # times that good planes are passed on
# Another layer is this parallel, this far above or below in scales, and at this sine at least.
_PARALLEL, _LAYER, _STEP = 0.92, 0.85, 0.25
_ROUGHLY_PARALLEL = 0.75  # in noise
_ENTRIES_AT_ONCE = 100_000


@dataclass(frozen=True)
class Neighbourhoods:
    indices: Ints  # (n, k), nearest first
    distances: Floats
    tangent_coordinates: Complexes  # with the point at 0. A line runs along the imaginary axis
    tangents: Floats  # (n, dimensions, 2): those axes
    in_reach: Bools
    usable: Bools  # and on the same sheet
    is_in_line: Bools  # per point

    @classmethod
    def of(
        cls, tree: KDTree, searched: Ints | int = 0, is_noisy: Bools | bool = False
    ) -> "Neighbourhoods":
        """Needs two or more points, all distinct, in any number of dimensions.

        Where more neighbours are to be `searched` than are kept, those of the fan are kept first.
        """
        points, width = tree.data, min(_NEIGHBOURS, tree.n - 1)
        distances, indices = _nearest(tree, points, width)
        scales = distances[:, min(_SCALE_RANK, (width + 1) // 2) - 1].copy()
        usable = distances <= _FARTHEST * np.maximum(scales[:, None], scales[indices])
        planes = _Planes.empty(*points.shape)
        for rows in _batches(np.arange(tree.n), width):
            offsets = points[indices[rows]] - points[rows, None]
            softened = np.hypot(distances[rows], _CLOSE * scales[rows, None])
            directions = offsets * (usable[rows] / softened)[..., None]
            planes.fit(rows, directions[:, :_PLANE_FIT])
            is_in_line = planes.is_in_line[rows]
            planes.fit(rows[is_in_line], directions[is_in_line])
        for size in np.unique(np.extract(searched > _NEIGHBOURS, searched)):
            for rows in _batches(np.flatnonzero(searched == size), size):
                found = _wide_search(tree, rows, min(size, tree.n - 1), planes)
                indices[rows], distances[rows], scales[rows] = found
                usable[rows] = True
        in_reach = usable.copy()
        if points.shape[1] == 3:
            parallel = np.broadcast_to(np.where(is_noisy, _ROUGHLY_PARALLEL, _PARALLEL), tree.n)
            usable &= planes.part_layers(points, indices, distances, scales, parallel)
        planar = np.empty(indices.shape, dtype=complex)
        for rows in _batches(np.arange(tree.n), width):
            offsets = points[indices[rows]] - points[rows, None]
            planar[rows], is_level = _laid_out(offsets, distances[rows], planes.tangents[rows])
            usable[rows] &= is_level
        return cls(indices, distances, planar, planes.tangents, in_reach, usable, planes.is_in_line)

    def delaunay_fans(self) -> tuple[Ints, Ints, Ints]:
        """Each point's triangles among its neighbours: the point, and two columns in turn."""
        # Lattices put four points on a circle. Weights that all points agree on break the tie.
        count, width = self.indices.shape
        ties = np.random.default_rng(0).uniform(0, 1e-7, count) * self.distances[:, 0] ** 2
        found = []
        for batch in _batches(np.arange(count), width):
            lifts = self.distances[batch] ** 2 + ties[self.indices[batch]] - ties[batch, None]
            rows, one, other = _fans(self.tangent_coordinates[batch], self.usable[batch], lifts)
            found.append((batch[rows], one, other))
        rows, one, other = map(np.concatenate, zip(*found, strict=True))
        return rows, one, other


@dataclass(frozen=True)
class _Planes:
    """One through each point."""

    tangents: Floats  # (n, dimensions, 2), the longer axis last
    normals: Floats  # only of use in 3D
    misfits: Floats
    is_in_line: Bools

    @classmethod
    def empty(cls, count: int, dimensions: int) -> "_Planes":
        tangents, normals = np.empty((count, dimensions, 2)), np.zeros((count, dimensions))
        return cls(tangents, normals, np.empty(count), np.empty(count, dtype=bool))

    def fit(self, rows: Ints, directions: Floats) -> None:
        if directions.shape[2] <= max(directions.shape[1], 3):
            squares, axes = np.linalg.eigh(directions.transpose(0, 2, 1) @ directions)
            self.normals[rows] = axes[..., 0]
        else:
            _, values, axes = np.linalg.svd(directions, full_matrices=False)
            squares = np.pad(values[:, ::-1] ** 2, ((0, 0), (1, 0)))
            axes = np.pad(axes[:, ::-1].transpose(0, 2, 1), ((0, 0), (0, 0), (1, 0)))
        shares = squares.clip(0) / squares.sum(axis=1, keepdims=True).clip(1e-300)
        self.tangents[rows], self.is_in_line[rows] = axes[..., -2:], shares[:, -1] > 1 - _IN_LINE
        self.misfits[rows] = np.where(self.is_in_line[rows], 1, np.sqrt(shares[:, :-2].sum(axis=1)))

    def part_layers(
        self, points: Floats, near: Ints, gaps: Floats, scales: Floats, parallel: Floats
    ) -> Bools:
        """Which neighbours are not on another, parallel sheet. Mends the planes that those tilt."""
        origins, misfits = self._propagated(points, near, gaps)
        normals, is_same = self.normals[origins], np.ones(near.shape, dtype=bool)
        is_sure = misfits < _UNSURE
        for batch in _batches(np.flatnonzero(is_sure), near.shape[1]):
            offsets = points[near[batch]] - points[batch, None]
            heights = np.abs(dots(offsets, normals[batch, None]))
            least = np.maximum(
                _LAYER * scales[near[batch]].mean(axis=1, keepdims=True), _STEP * gaps[batch]
            )
            rows, columns = found = np.nonzero(heights > least)
            others = near[batch[rows], columns]
            own, other = normals[batch[rows]], normals[others]
            cosines = dots(own, other)
            # Round a bend, the two planes lean to opposite sides of the line between their points.
            across = np.abs(dots(offsets[found], own + np.sign(cosines)[:, None] * other)) / 2
            is_layer = (
                (np.abs(cosines) > parallel[others]) & (across > least[found]) & is_sure[others]
            )
            is_same[batch[rows], columns] = ~is_layer
        is_tilted = ~is_same[:, :_PLANE_FIT].all(axis=1)
        self.tangents[is_tilted] = self.tangents[origins[is_tilted]]
        return is_same

    def _propagated(self, points: Floats, indices: Ints, gaps: Floats) -> tuple[Ints, Floats]:
        """Whose plane to trust at each point, and how badly it fits there.

        At a border or a void the nearest points can be on another layer. A neighbour's plane serves
        instead, if it fits well and passes through the point.
        """
        origins, misfits = np.arange(len(points)), self.misfits.copy()
        for _ in range(_SPREADS):
            for rows in _batches(np.flatnonzero(misfits > _BENT), indices.shape[1]):
                near = indices[rows]
                heights = dots(points[near] - points[rows, None], self.normals[origins[near]])
                offers = misfits[near] + np.abs(heights) / gaps[rows]
                best = np.arange(len(rows)), offers.argmin(axis=1)
                is_better = offers[best] < np.minimum(misfits[rows], _UNSURE)
                origins[rows[is_better]] = origins[near[best][is_better]]
                misfits[rows[is_better]] = offers[best][is_better]
        return origins, misfits


def _batches(rows: Ints, width: int) -> Iterator[Ints]:
    return (rows[batch] for batch in stretches(np.full(len(rows), width), _ENTRIES_AT_ONCE))


def _nearest(tree: KDTree, points: Floats, count: int) -> tuple[Floats, Ints]:
    distances, indices = tree.query(points, list(range(2, count + 2)), workers=-1)
    return distances.clip(1e-30, out=distances), indices


def _wide_search(
    tree: KDTree, rows: Ints, size: int, planes: _Planes
) -> tuple[Ints, Floats, Floats]:
    """The neighbours to keep of so many, their distances, and the scales. Fits the planes too."""
    distances, indices = _nearest(tree, tree.data[rows], size)
    offsets = tree.data[indices] - tree.data[rows, None]
    planes.fit(rows, offsets[:, : size * 3 // 4])
    planar, is_level = _laid_out(offsets, distances, planes.tangents[rows])
    fans, one, other = _fans(planar, is_level, distances**2)
    is_spare = np.ones(indices.shape, dtype=bool)
    is_spare[fans, one] = is_spare[fans, other] = False
    kept = np.sort(np.argsort(is_spare, kind="stable")[:, :_NEIGHBOURS])
    chosen = np.arange(len(rows))[:, None], kept
    return indices[chosen], distances[chosen], distances[:, size // 4]


def _laid_out(offsets: Floats, distances: Floats, tangents: Floats) -> tuple[Complexes, Bools]:
    """Turned into the plane, not projected, so that curvature does not crowd them.

    Also which of them are near enough to the plane to be on the same sheet.
    """
    flat = offsets @ tangents
    flatness = np.sqrt(dots(flat, flat)) / distances
    planar = (flat[..., 0] + 1j * flat[..., 1]) / np.maximum(flatness, 1e-9)
    return planar, flatness**2 > 1 - _STEEPEST**2


def _fans(planar: Complexes, usable: Bools, lifts: Floats) -> tuple[Ints, Ints, Ints]:
    planar, nearest = np.where(usable, planar, 0), usable.argmax(axis=1)
    rows, one, other, stuck = _wrap(planar, lifts, nearest)
    # At a boundary the fan is open, and goes on the other way round.
    more, last, first, _ = _wrap(planar[stuck].conj(), lifts[stuck], nearest[stuck])
    return np.append(rows, stuck[more]), np.append(one, first), np.append(other, last)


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
