"""A distance that can be read anywhere on a mesh, not only at its vertices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.mesh import Mesh
from ..util.arrays import Bools, Floats, Ints, mask_of
from . import signs

_AT_ONCE = 1 << 16
_AT_VERTEX = 1 - 1e-12  # a barycentric coordinate


@dataclass(frozen=True)
class SurfaceDistance:
    """Beyond the limit it is inf. The `raw` values go on there, though perhaps too large."""

    mesh: Mesh
    limit: float
    pits: Floats  # positions between vertices that it spreads from
    raw_at_vertices: Floats
    raw_in_elements: Callable[[Ints, Floats], Floats]  # which come sorted
    nbytes: int  # held besides the engine's own
    inside: Bools | None = None  # the faces in which it is negative
    levels: Floats | None = (
        None  # per vertex: in those faces it is not negative where these are > 0
    )

    @cached_property
    def at_vertices(self) -> Floats:
        """(n,), as the engine's distance() gives it."""
        return self._limited(self.unlimited_at_vertices())

    def in_faces(self, faces: Ints, weights: Floats) -> Floats:
        """At (k, 3) barycentric coordinates in the mesh's faces, after which its wires count."""
        return self._limited(self.unlimited_in_faces(faces, weights))

    def signed(self, inside: Bools, levels: Floats | None = None) -> "SurfaceDistance":
        """The same, but negative in these faces."""
        return replace(self, inside=inside, levels=levels)

    def unlimited_at_vertices(self) -> Floats:
        if self.inside is None:
            return self.raw_at_vertices
        inside = mask_of(self.mesh.faces[self.inside], len(self.mesh.points))
        if self.levels is not None:
            inside &= self.levels <= 0
        return signs.signed(self.raw_at_vertices, inside)

    def unlimited_in_faces(self, faces: Ints, weights: Floats) -> Floats:
        faces, distance = faces.astype(np.intp, copy=False), np.empty(len(faces))
        order = np.argsort(faces, kind="stable")
        for start in range(0, len(order), _AT_ONCE):
            rows = order[start : start + _AT_ONCE]
            some, blend = faces.take(rows), np.maximum(weights.take(rows, axis=0), 0, dtype=float)
            found = self.raw_in_elements(some, blend)
            places, corners = np.divmod(np.flatnonzero(blend >= _AT_VERTEX), 3)
            found[places] = self.raw_at_vertices[self.mesh.elements[some[places], corners]]
            distance[rows] = found
        if self.inside is None:
            return distance
        inside = (faces < len(self.inside)) & self.inside.take(faces, mode="clip")
        if self.levels is not None:
            inside &= (self.levels[self.mesh.elements[faces]] * weights).sum(axis=1) <= 0
        return signs.signed(distance, inside)

    def _limited(self, distance: Floats) -> Floats:
        beyond = np.abs(distance) > self.limit * (1 + 1e-12)
        return np.where(beyond, np.copysign(np.inf, distance), distance)
