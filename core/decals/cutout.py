"""Triangles that each lie within one face of a surface, and have places in an image."""

from dataclasses import dataclass, replace

import numpy as np

from ..tangents.frames import unit
from ..util.arrays import Bools, Complexes, Floats, Ints, dots, norms

STOREY = 0.6  # of a lift: how far a decal lies over what it overlaps
_ON_LINE = 1e-6  # of a decal's size: a cut this near a corner goes through it, and leaves no sliver
_SAME_SPOT = 1e-11
_STIFFNESS = 0.02  # more keeps a lift along the mean normal; less keeps it level with each face
_STEEPEST = 3.0  # times the lift: how far a knife edge may move


@dataclass(frozen=True)
class Cutout:
    faces: Ints  # (m,)
    weights: Floats  # (m, 3, 3): for each corner, its barycentric coordinates in the face
    uv: Complexes  # (m, 3)
    is_behind: Bools  # (m,): it is seen from the back of the face
    storeys: Ints  # (m,): above 0 where a stripe passes over itself

    @classmethod
    def whole(cls, faces: Ints, uv: Complexes, is_behind: Bools) -> "Cutout":
        return cls(faces, np.broadcast_to(np.eye(3), (len(faces), 3, 3)), uv, is_behind, 0 * faces)

    @classmethod
    def joined(cls, some: list["Cutout"]) -> "Cutout":
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in some), strict=True)))

    def select(self, rows: Bools | Ints) -> "Cutout":
        return Cutout(*(values[rows] for values in vars(self).values()))

    @property
    def uv_areas(self) -> Floats:
        first, second = (self.uv[:, 1:] - self.uv[:, :1]).T
        return np.abs((first.conj() * second).imag) / 2

    def clipped(self, levels: Floats) -> "Cutout":
        """What lies below 0 of a function that is linear in each triangle, with these corners."""
        levels = np.where(np.abs(levels) < _ON_LINE, 0, levels)
        (a, b, c), (x, y, z) = (levels < 0).T, (levels > 0).T
        has_inside, has_outside = a | b | c, x | y | z
        rows = np.flatnonzero(has_inside & has_outside)
        # The corner that is alone on its side comes first.
        is_tip = (levels[rows] < 0).sum(axis=1) == 1
        first = np.where(is_tip, levels[rows].argmin(axis=1), levels[rows].argmax(axis=1))
        order = (first[:, None] + np.arange(3)) % 3
        values, corners = levels[rows[:, None], order], np.eye(3)[order]
        shares = (values[:, :1] / (values[:, :1] - values[:, 1:]))[..., None]
        spots = np.concatenate(
            [corners, (1 - shares) * corners[:, :1] + shares * corners[:, 1:]], 1
        )
        pieces = [self.select(has_inside & ~has_outside)]
        for which, picks in ((is_tip, [0, 3, 4]), (~is_tip, [3, 1, 2]), (~is_tip, [3, 2, 4])):
            blend, cut = spots[which][:, picks], self.select(rows[which])
            uv = (blend * cut.uv[:, None]).sum(axis=2)
            pieces.append(replace(cut, weights=blend @ cut.weights, uv=uv))
        return Cutout.joined(pieces)

    def within(self, half: complex) -> "Cutout":
        """The part in the rectangle from -half to half."""
        x, y = np.abs(self.uv.real) - half.real, np.abs(self.uv.imag) - half.imag
        is_inside = np.maximum.reduce([*x.T, *y.T]) <= 0
        rest = self.select(~is_inside)
        for turn, limit in ((1, half.real), (-1, half.real), (1j, half.imag), (-1j, half.imag)):
            rest = rest.clipped((rest.uv * turn).real - limit)
        return Cutout.joined([self.select(is_inside), rest])


class Sheet:
    """A cutout as a mesh, which can take any shape of the surface. Its faces look outwards."""

    def __init__(self, cutout: Cutout, triangles: Ints, joined: Ints) -> None:
        """`joined` gives vertices on a seam one number, so that a lift does not open it."""
        turned = cutout.is_behind[:, None]
        weights = np.where(turned[..., None], cutout.weights[:, ::-1], cutout.weights)
        self.sources, corners = np.unique(triangles[cutout.faces], return_inverse=True)
        corners = corners.reshape(-1, 3)
        uv = np.where(turned, cutout.uv[:, ::-1], cutout.uv)
        vertices, firsts = _merged(corners, weights, uv + 2j * cutout.storeys[:, None])
        kept = (vertices != vertices[:, [1, 2, 0]]).all(axis=1)
        used, vertices = np.unique(vertices[kept], return_inverse=True)
        self.triangles, firsts = vertices.reshape(-1, 3), firsts[used]
        self.cutout = replace(cutout, weights=weights, uv=uv).select(kept)
        self.faces = cutout.faces[firsts // 3]  # one that each vertex lies in
        self.heights = 1 + STOREY * cutout.storeys[firsts // 3]  # in lifts
        self._corners, self._weights = corners[firsts // 3], weights.reshape(-1, 3)[firsts]
        under = np.unique(cutout.faces, return_index=True)[1]
        self._under = np.where(turned[under], corners[under, ::-1], corners[under])
        self._joined = np.unique(joined[self.sources], return_inverse=True)[1]

    def blend(self, values: Floats) -> Floats:
        """From a row for each of `sources` to one for each vertex."""
        return np.einsum("ij,ijk->ik", self._weights, values[self._corners])

    def lifts(self, points: Floats, is_draft: bool = False) -> Floats:
        """For each vertex, a step that leaves it 1 above each face round it, also on a hard edge.

        `points` are those of `sources`.
        """
        corners, count = points[self._under], len(self.sources)
        sides = unit(corners[:, [1, 2, 0]] - corners)
        normals = unit(np.cross(sides[:, 0], sides[:, 1]))
        angles = np.arccos(-dots(sides, sides[:, [2, 0, 1]]).clip(-1, 1))
        at = self._joined[self._under].ravel()

        def sums(values: Floats) -> Floats:
            columns = [np.bincount(at, (angles * v[:, None]).ravel(), count) for v in values.T]
            return np.column_stack(columns)

        total = sums(normals)
        steps = unit(total)
        if not is_draft:
            planes = sums((normals[:, None] * normals[..., None]).reshape(-1, 9)).reshape(-1, 3, 3)
            pull = _STIFFNESS * np.trace(planes, axis1=1, axis2=2)[:, None] + 1e-12
            planes += pull[..., None] * np.eye(3)
            steps = np.linalg.solve(planes, (total + pull * steps)[..., None])[..., 0]
            steps /= np.maximum(norms(steps) / _STEEPEST, 1)[:, None]
        return self.blend(steps[self._joined]) * self.heights[:, None]


def _merged(corners: Ints, weights: Floats, uv: Complexes) -> tuple[Ints, Ints]:
    """A vertex for each corner, and a corner for each vertex. Corners with unlike UVs stay apart.

    Random values on the vertices blend to the same only at the same spot of the same edge.
    """
    tags = np.random.default_rng(0).random((corners.max() + 1, 2))
    blends = (weights @ tags[corners]).reshape(-1, 2)
    blends += np.column_stack([uv.real.ravel(), uv.imag.ravel()]) / np.abs(uv).max()
    order = np.argsort(blends[:, 0])
    x, y = np.abs(np.diff(blends[order], axis=0, prepend=-1)).T
    is_new = (x > _SAME_SPOT) | (y > _SAME_SPOT)
    vertices = np.empty(len(order), dtype=np.intp)
    vertices[order] = is_new.cumsum() - 1
    return vertices.reshape(-1, 3), order[is_new]
