"""The shape that a tape is laid on, and places on it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import (
    elements_near,
    nearest_barycentric,
    nearest_in,
)
from ..core.geometry.sources import Sources
from ..core.tapes.sections import Slicer
from ..core.util.arrays import Floats, Ints, interpolate, norms
from ..data import geometry, modifiers
from ..data.geometry import Geometry
from ..errors import FieldError
from ..fields import storage
from ..fields.settings import Settings
from ..measure import reading
from ..measure.solve import PreparedShape

_ADRIFT = 0.01  # of the mesh's size: a stored point that is farther from it has lost its place


class Surface:
    """Read once. A spot is a position on it in the solver's coordinates, which keep world lengths.

    A half model counts with its mirror image in every shape, since a tape goes round both.
    """

    def __init__(self, obj: bpy.types.Object, shape: str, bridge_gaps: float = 0.0) -> None:
        self.obj = obj
        self.settings = Settings.of(shape=shape, source="POINTS", bridge_gaps=bridge_gaps)
        name = getattr(
            storage.active_field(obj), "name", ""
        )  # its effects are no part of the shape
        with reading.opened(reading.Request(obj, self.settings, name=name)) as reader:
            self.query = query = reading.query_of(reader, self.settings)
            self._mirrors = [] if query.cage else modifiers.mirrors(obj, reader.depsgraph)
            self._projector = reader.projector() if shape == "REST" else None
        given, self._rest = query.shape_input, query.rest
        for mirror in self._mirrors:
            self._rest = _with_image(self._rest, *mirror)
            blocked, hidden = np.tile(given.blocked, 2), np.tile(given.hidden, 2)
            both = _with_image(given.shape, *mirror)
            given = replace(given, shape=both, blocked=blocked, hidden=hidden)
        self._stretch = given.stretch
        self._mesh = given.shape.mesh_at(given.shape.points @ given.stretch)
        self.prepared = PreparedShape.of(given)

    @cached_property
    def slicer(self) -> Slicer:
        if not len(self._mesh.faces):
            raise FieldError(f'"{self.obj.name}" has no faces')
        return Slicer(self.prepared.mesh)

    def near(self, world: Floats) -> Sources:
        """The spots nearest to world positions. Those on a posed mesh are found in it at rest."""
        to_local = np.linalg.pinv(self.query.matrix)
        local = geometry.transformed(world, to_local)
        if self._projector:
            at_rest = self._projector(world)
            seen = geometry.transformed(self._projector.back(at_rest), to_local)
            images = np.stack([at_rest, seen])[None]
            for mirror, _ in self._mirrors:
                images = np.concatenate([images, geometry.transformed(images, mirror)])
            nearest = norms((images[:, 1] - local) @ self._stretch).argmin(axis=0)
            local = images[nearest, 0, np.arange(len(local))]
        return at_spots(self._nearest(local @ self._stretch))

    def at_vertices(self, vertices: Ints) -> Sources:
        """Of the object's own mesh."""
        return Sources.at(self.prepared.vertices.forward(self.query.landings.forward(vertices)))

    def spots(self, places: Sources) -> Floats:
        return np.concatenate([self.prepared.mesh.points[places.vertices], places.points])

    def store(self, holder: Any, spots: Floats) -> None:
        """Ties the spots to the mesh, in the `points` of a kept tape."""
        corners, weights = nearest_barycentric(self._mesh, spots)
        positions, orders = (
            interpolate(self._at_rest.points, corners, weights),
            np.zeros(len(spots)),
        )
        for row, (twins, blends) in enumerate(self._twins(positions)):
            own = norms(interpolate(self._mesh.points, twins, blends) - spots[row]).argmin()
            orders[row] = (own + 0.5) / len(twins)
        rows = positions, corners, weights, orders
        storage.set_points(holder, zip(*(row.tolist() for row in rows), strict=True))
        holder.points_topology = self._rest.topology

    def stored(self, holder: Any) -> tuple[Floats, bool]:
        """Where those spots are now, and whether a new mesh has left them adrift."""
        columns = zip(*storage.get_points(holder), strict=True)
        positions, corners, weights, orders = map(np.array, columns)
        is_adrift = False
        if holder.points_topology != self._rest.topology:
            corners, weights = nearest_barycentric(self._at_rest, positions)
            feet = interpolate(self._at_rest.points, corners, weights)
            is_adrift = bool(norms(feet - positions).max() > _ADRIFT * self._size)
            for row, (twins, blends) in enumerate(self._twins(feet)):
                own = int(orders[row] * len(twins))
                corners[row], weights[row] = twins[own], blends[own]
        weights /= weights.sum(axis=1, keepdims=True)
        return interpolate(self._mesh.points, corners, weights), is_adrift

    def _twins(self, positions: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Mirror and Array make several places of one at rest. Edits keep them in their order."""
        points, elements = self._at_rest.points, self._at_rest.elements
        if self.query.cage and len(elements):
            reach = geometry.ROUNDING * max(self._size, np.abs(points).max())
            near = elements[elements_near(points, elements, positions, reach)]
            for position in positions:
                weights, gaps = nearest_in(points[near], np.tile(position, (len(near), 1)))
                yield near[gaps <= reach], weights[gaps <= reach]

    @cached_property
    def _size(self) -> float:
        return float(norms(np.ptp(self._at_rest.points, axis=0)))

    @cached_property
    def _at_rest(self) -> Mesh:
        points = self.query.cage.origins.rest if self.query.cage else self._rest.points
        return replace(self._mesh, points=points.astype(float))

    def _nearest(self, positions: Floats) -> Floats:
        return interpolate(self._mesh.points, *nearest_barycentric(self._mesh, positions))


def at_spots(spots: Floats) -> Sources:
    return replace(Sources.at(np.empty(0, dtype=np.intp)), points=spots)


def _with_image(shape: Geometry, mirror: Floats, reach: float) -> Geometry:
    """The vertices that Mirror would merge lie on each other, and so are bridged as a seam."""
    points, count = shape.points.astype(float), len(shape.points)
    image = geometry.transformed(points, mirror)
    merged = norms(image - points) <= reach
    points[merged] = image[merged] = (points[merged] + image[merged]) / 2
    ends = (2 * shape.face_starts + shape.face_sizes - 1).repeat(shape.face_sizes)
    return Geometry(
        np.concatenate([points, image]),
        np.concatenate([shape.edges, shape.edges + count]),
        np.append(shape.wires, shape.wires + len(shape.edges)),
        np.append(shape.corners, shape.corners[ends - np.arange(len(ends))] + count),
        np.append(shape.face_starts, shape.face_starts + len(shape.corners)),
        np.concatenate([shape.triangles, shape.triangles[:, ::-1] + count]),
    )
