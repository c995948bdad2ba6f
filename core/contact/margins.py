"""The rim of what lies within a margin of some triangles, searched for inside faces."""

import numpy as np
from scipy.spatial import KDTree

from ..geometry.contacts import balls, halved
from ..geometry.nearest import ElementTree, nearest_in
from ..util.arrays import Bools, Floats, Ints, norms
from .spots import Planes, Spots, clamped

# Among small triangles, the nearest is taken to be one of so many with the nearest centres. That
# is several times quicker than the full search, and never gives too small a gap.
_CANDIDATES = 3
_SMALL = 1 / 3  # of the margin
_PROBE = 1.5  # the radius of the smallest pieces that are searched, in spacings
_MOST_PROBES = 100_000  # past this, none is halved: a rim that long is sampled more coarsely
_NEWTON_STEPS, _SETTLED = 3, 0.15  # the second, as a share of the piece's radius
_ON_FACE = 1e-9


class Margin:
    """`detail` is a length below which the rim's place hardly matters."""

    def __init__(self, triangles: Floats, margin: float, detail: float) -> None:
        self._margin = margin
        centres, radii = balls(triangles)
        is_small = radii <= max(_SMALL * margin, detail)
        self._small, self._slack = triangles[is_small], radii[is_small].max(initial=0)
        self._centres = KDTree(centres[is_small], balanced_tree=False, compact_nodes=True)
        self._large = None if is_small.all() else ElementTree(triangles[~is_small])

    def holds(self, positions: Floats) -> Bools:
        return self._nearest(positions, np.zeros(len(positions)))[1] <= self._margin

    def rim(self, planes: Planes, faces: Ints, spacings: Floats, with_feet: bool) -> Spots:
        """Each spot is within the margin, and along the rim they are about a spacing apart.

        `with_feet` adds the places that are nearest to corners just outside.
        """
        probes = self._probes(planes, faces, spacings)
        if with_feet:
            corners = self._close_corners(planes, np.unique(probes[0]), spacings)
            probes = list(map(np.concatenate, zip(corners, probes, strict=True)))
        faces, positions, reach, nearest, gaps = probes
        rows: Ints = np.arange(len(faces))
        for step in range(_NEWTON_STEPS + 1):
            heights = planes.heights(faces, nearest)
            feet = nearest - heights[:, None] * planes.normals[faces]
            aside = norms(positions - feet)
            outward = (positions - feet) / np.maximum(aside, 1e-300)[:, None]
            move = (self._margin - gaps) * gaps / np.maximum(aside, 1e-9 * reach)  # Newton's
            move = np.clip(move, -np.minimum(aside, reach), reach)
            rows = rows[np.abs(move[rows]) > _SETTLED * reach[rows]]
            if step == _NEWTON_STEPS or not len(rows):
                break
            aims = positions[rows] + move[rows, None] * outward[rows]
            weights, overshoot = nearest_in(planes.triangles[faces[rows]], aims)
            positions[rows] = planes.positions(faces[rows], weights)
            nearest[rows], gaps[rows] = self._nearest(positions[rows], 2 * reach[rows])
            rows = rows[overshoot <= _SETTLED * reach[rows]]  # or the rim is in the next face
        # The ball round the nearest point cuts a disc from the plane, all of it within the margin.
        squares = self._margin**2 - heights**2
        weights = planes.weights(faces, feet + np.sqrt(squares.clip(0))[:, None] * outward)
        is_on_face = (squares >= 0) & (weights.min(axis=1, initial=0) >= -_ON_FACE)
        weights[~is_on_face] = planes.weights(faces, positions)[~is_on_face]
        is_kept = (gaps < np.inf) & (is_on_face | (gaps <= self._margin * (1 + 1e-6)))
        return Spots(faces[is_kept], clamped(weights[is_kept]))

    def _probes(self, planes: Planes, faces: Ints, spacings: Floats) -> list[np.ndarray]:
        """Small pieces that the rim may cross: the face, centre, radius, nearest point and gap."""
        found: list[list[np.ndarray]] = []
        corners = planes.triangles[faces]
        while len(faces) or not found:
            centres, radii = balls(corners)
            nearest, gaps = self._nearest(centres, radii)
            is_crossed = np.abs(gaps - self._margin) <= radii
            is_small = (radii <= _PROBE * spacings[faces]) | (len(faces) > _MOST_PROBES)
            found.append([v[is_crossed & is_small] for v in (faces, centres, radii, nearest, gaps)])
            faces, corners = faces[is_crossed & ~is_small], corners[is_crossed & ~is_small]
            faces, corners = np.tile(faces, 2), halved(corners)
        return list(map(np.concatenate, zip(*found, strict=True)))

    def _close_corners(self, planes: Planes, faces: Ints, spacings: Floats) -> list[np.ndarray]:
        corners, faces = planes.triangles[faces].reshape(-1, 3), faces.repeat(3)
        nearest, gaps = self._nearest(corners, radii := spacings[faces])
        is_close = (gaps > self._margin) & (gaps < self._margin + radii / 2)
        return [values[is_close] for values in (faces, corners, radii, nearest, gaps)]

    def _nearest(self, positions: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """The nearest point, and the gap. That may be inf if it is `reach` past the margin."""
        nearest, gaps = np.zeros_like(positions), np.full(len(positions), np.inf)
        if count := len(self._small):
            # The search is quick only with a tight bound, and takes one bound for all.
            found: Ints = np.empty((len(positions), _CANDIDATES), dtype=np.intp)
            classes = np.frexp(np.maximum(2 * reach / self._margin, 0.5))[1]
            for alike in (classes == each for each in np.unique(classes)):
                bound = self._margin + reach[alike].max() + self._slack
                query = self._centres.query
                found[alike] = query(positions[alike], _CANDIDATES, distance_upper_bound=bound)[1]
            rows = np.flatnonzero(found[:, 0] < count)
            triangles = self._small.take(found[rows].ravel(), axis=0, mode="clip")
            weights, offered = nearest_in(triangles, positions[rows].repeat(_CANDIDATES, axis=0))
            best = offered.reshape(-1, _CANDIDATES).argmin(axis=1)
            best += _CANDIDATES * np.arange(len(rows))
            nearest[rows] = np.einsum("ij,ijk->ik", weights[best], triangles[best])
            gaps[rows] = offered[best]
        if large := self._large:
            found, weights, offered = large.nearest(positions, gaps.clip(0, self._margin + reach))
            rows = np.flatnonzero(found >= 0)
            nearest[rows] = np.einsum("ij,ijk->ik", weights[rows], large.triangles[found[rows]])
            gaps[rows] = offered[rows]
        return nearest, gaps
