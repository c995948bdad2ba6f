"""Places inside triangles, which move with them."""

from dataclasses import dataclass

import numpy as np

from ..util.arrays import Bools, Floats, Ints, dots, norms


@dataclass(frozen=True)
class Spots:
    faces: Ints
    weights: Floats  # barycentric

    @classmethod
    def joined(cls, some: list["Spots"]) -> "Spots":
        faces = np.concatenate([np.empty(0, dtype=np.intp), *(spots.faces for spots in some)])
        return cls(faces, np.concatenate([np.empty((0, 3)), *(spots.weights for spots in some)]))

    def select(self, rows: Bools | Ints) -> "Spots":
        return Spots(self.faces[rows], self.weights[rows])

    def cells(self, divisions: Ints) -> Ints:
        """A number for each one's cell, where each face's sides have so many `divisions`."""
        steps = (self.weights[:, :2] * divisions[:, None]).astype(np.int64)
        return (self.faces.astype(np.int64) << 24) + (steps[:, 0] << 12) + steps[:, 1]


class Planes:
    """Of (n, 3, 3) triangles that each have some area."""

    def __init__(self, triangles: Floats) -> None:
        self.triangles = triangles
        a, b, c = triangles.swapaxes(0, 1)
        normals = np.cross(b - a, c - a)
        doubled = norms(normals)[:, None]
        self.normals = normals / doubled
        opposite = np.stack([c - b, a - c, b - a], axis=1)
        self.longest = norms(opposite).max(axis=1)
        self.slopes = np.cross(self.normals[:, None], opposite) / doubled[:, None]  # of the weights

    def weights(self, faces: Ints, positions: Floats) -> Floats:
        """Barycentric coordinates of the positions' feet."""
        offsets = positions - self.triangles[faces, 0]
        return np.einsum("ijk,ik->ij", self.slopes[faces], offsets) + np.array([1, 0, 0])

    def heights(self, faces: Ints, positions: Floats) -> Floats:
        return dots(positions - self.triangles[faces, 0], self.normals[faces])

    def positions(self, faces: Ints, weights: Floats) -> Floats:
        return np.einsum("ij,ijk->ik", weights, self.triangles[faces])


def clamped(weights: Floats) -> Floats:
    """Without what rounding has put outside the face."""
    weights = np.maximum(weights, 0)
    return weights / weights.sum(axis=1, keepdims=True)
