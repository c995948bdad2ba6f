"""Between an object's own mesh, the cage, and the mesh that its modifiers make of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from mathutils import geometry as triangles

from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import elements_near, nearest_barycentric, nearest_on_surface
from ..core.util.arrays import Floats, Ints, interpolate, norms
from ..data.geometry import Geometry
from ..data.selection import Selection
from ..fields import anchors, storage
from ..fields.storage import Field
from .origins import Origins


@dataclass(frozen=True)
class Cage:
    own: Geometry
    own_points: Floats  # to compare with origins.rest: posed, if nothing was traced
    evaluated: Geometry
    origins: Origins
    chosen: Selection | None  # the sources, if they are on the cage
    render_key: str  # how a render's modifiers differ; empty if they do not

    @cached_property
    def places(self) -> tuple[Ints, Floats]:
        """Where each own vertex lands: three evaluated ones, and their weights."""
        firsts = self.origins.first_copies(len(self.own_points))
        corners, weights = firsts[:, None].repeat(3, axis=1), np.tile([1.0, 0, 0], (len(firsts), 1))
        if (lost := firsts < 0).any():
            corners[lost], weights[lost] = nearest_barycentric(self._at_rest, self.own_points[lost])
        return corners, weights

    @cached_property
    def landings(self) -> Ints:
        """The evaluated vertex that stands for each own one."""
        corners, weights = self.places
        return corners[np.arange(len(corners)), weights.argmax(axis=1)]

    def to_own(self, distance: Floats) -> Floats:
        corners, weights = self.places
        is_known = np.logical_and.reduce(np.isfinite(distance[corners.T]))
        blend = (np.where(is_known[:, None], distance[corners], 0) * weights).sum(axis=1)
        return np.where(is_known, blend, distance[self.landings])

    def land(self, positions: Floats) -> Floats:
        """From beside own_points to the evaluated surface."""
        return interpolate(self.evaluated.points, *nearest_barycentric(self._at_rest, positions))

    def carried(self, values: Floats) -> Floats:
        """For each evaluated vertex, the value at the nearest place on the cage."""
        corners, weights = nearest_barycentric(self.own.mesh_at(self.own_points), self.origins.rest)
        return (np.where(weights > 0, values[corners], 0) * weights).sum(axis=1)

    def nearest_faces(self, positions: Floats) -> Ints:
        mesh = Mesh(self.own_points, self.own.triangles.astype(np.intp), np.empty((0, 2), np.intp))
        return self.own.triangle_faces[nearest_on_surface(mesh, positions)[0]]

    def store_points(self, field: Field, points: Floats) -> None:
        """Their place at rest holds at any subdivision level, and their order tells twins apart."""
        mesh = self.evaluated.mesh_at(self.evaluated.points.astype(float))
        corners, weights = nearest_barycentric(mesh, points)
        order = np.zeros(len(points))
        if len(mesh.elements):
            order = (nearest_on_surface(mesh, points)[0] + 0.5) / len(mesh.elements)
        rows = interpolate(self.origins.rest, corners, weights), corners, weights, order
        storage.set_points(field, zip(*(row.tolist() for row in rows), strict=True))
        field.points_topology = self.evaluated.topology

    def points_of(self, field: Field, marks: Floats | None) -> Floats:
        positions, corners, weights, orders = map(
            np.array, zip(*storage.get_points(field), strict=True)
        )
        if field.points_topology != self.evaluated.topology:
            if self.origins.is_traced.any():
                positions = anchors.carried(positions, marks, self.own)
            if not len(self._at_rest.elements):
                return self.land(positions)
            found = [self._twin_at(*place) for place in zip(positions, orders, strict=True)]
            corners, weights = map(np.array, zip(*found, strict=True))
        return interpolate(self.evaluated.points, corners, weights).astype(np.float32).astype(float)

    def _twin_at(self, position: Floats, order: float) -> tuple[Ints, Floats]:
        """Mirror and Array make several places of one at rest. Subdivision keeps their order."""
        mesh = self.evaluated.mesh_at(self.origins.rest.astype(float))
        nearest = mesh.points[nearest_barycentric(self._at_rest, position[None])[0][0]]
        size, gap = norms(np.ptp(nearest, axis=0)), norms(nearest - position).min()
        near = elements_near(mesh.points, mesh.elements, position[None], gap + size)
        near = near[self._is_usable(mesh)[near]]
        corners = mesh.points[mesh.elements[near]]
        spots = np.array(
            [triangles.closest_point_on_tri(position.tolist(), *three) for three in corners]
        )
        places = (near + 0.5) / len(mesh.elements)
        misfit = np.abs(places - order) if order >= 0 else 0.01 * places
        best = near[np.nanargmin(norms(spots - position) + size * misfit)]
        one = Mesh(mesh.points, mesh.elements[best, None], mesh.wires[:0])
        corner, weights = nearest_barycentric(one, position[None])
        return corner[0], weights[0]

    def _is_usable(self, mesh: Mesh) -> np.ndarray:
        """The elements that came from the cage, or all if none did."""
        is_traced = np.logical_and.reduce(self.origins.is_traced[mesh.elements.T])
        return is_traced | ~is_traced.any()

    @cached_property
    def _at_rest(self) -> Mesh:
        mesh = self.evaluated.mesh_at(self.origins.rest.astype(float))
        return Mesh(mesh.points, mesh.elements[self._is_usable(mesh)], mesh.wires[:0])
