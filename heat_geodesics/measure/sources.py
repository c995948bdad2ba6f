"""Finds a field's sources in Blender's data."""

from dataclasses import dataclass, replace

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ..core.util import checks
from ..core.util.arrays import Bools, Floats, Ints, mask_of, norms
from ..data import attributes, geometry, groups, modifiers, selection
from ..data.geometry import Geometry
from ..data.objects import ObjectView
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import anchors
from ..fields.names import Names
from ..fields.settings import FROM_OBJECTS, Settings, source_objects
from ..fields.storage import Field
from . import projection

WHOLLY = 0.999  # of a stored source, after interpolation by an edit
MEMBER_WEIGHT = 0.5
SPOTS = {"CURSOR", "POINTS", *FROM_OBJECTS}  # the sources that lie between vertices


class NoSources(FieldError):
    """There is nothing to measure from."""


@dataclass(frozen=True)
class Capture:
    """Asks for the selection or the cursor as they are now, or for these instead."""

    vertices: ArrayLike | None = None
    points: ArrayLike | None = None  # in world space


@dataclass(frozen=True)
class Request:
    """With no `capture`, a selection or points come from what `field` has stored."""

    obj: bpy.types.Object
    settings: Settings
    field: Field | None = None
    capture: Capture | None = None
    name: str = ""  # of the field, which may be yet to be made
    is_draft: bool = False  # the shape may be read roughly, where that is quicker

    @classmethod
    def of(cls, obj: bpy.types.Object, field: Field) -> "Request":
        return cls(obj, Settings.of(field), field, None, field.stored_name)


@dataclass(frozen=True)
class SceneSources:
    elements: Selection
    points: Floats  # on the rest shape
    # If the open borders are the source: per vertex, a bit for each mirror plane that it is on.
    boundary_mirrors: np.ndarray | None = None
    places: tuple[Ints, Floats] | None = (
        None  # of the points as vertices and weights, if that is known
    )

    @classmethod
    def at(
        cls, shape: Geometry, points: Floats, boundary_mirrors: np.ndarray | None = None
    ) -> "SceneSources":
        """With no vertices, edges or faces."""
        nothing = Selection.of(shape, np.zeros(len(shape.points), dtype=bool), False, False)
        return cls(nothing, points, boundary_mirrors)


def marked(data: attributes.Data, name: str, domain: str, count: int) -> Bools:
    if attributes.has(data, name, "FLOAT", domain):
        return attributes.read(data, name) > WHOLLY
    return np.zeros(count, dtype=bool)


def _why_no_objects(settings: Settings) -> str:
    if settings.source == "COLLECTION":
        return "Choose a collection with objects in it"
    if settings.source_object and not source_objects(settings):
        name = settings.source_object.name
        return f'The source "{name}" has been deleted, or is in no scene. Choose a source object'
    return "Choose a source object"


class Reader(ObjectView):
    """Looks for sources on one object."""

    def find(self, request: Request) -> SceneSources:
        settings, field, capture = request.settings, request.field, request.capture
        if settings.source == "BORDERS":
            return SceneSources.at(self.shape, np.empty((0, 3)), self.mirror_bits())
        if settings.source in SPOTS:
            return self._spots(settings, field, capture)
        elements, complaint = self._elements(settings, field, capture)
        if not elements.vertices.any():
            raise NoSources(complaint)
        return SceneSources(elements, np.empty((0, 3)))

    def weights(self, name: str) -> Floats:
        if name not in self.obj.vertex_groups:
            raise NoSources(f'"{self.obj.name}" has no vertex group named "{name}"')
        return groups.read(self.obj.vertex_groups[name], self.data)

    def floats(self, name: str) -> Floats | None:
        return (
            attributes.read(self.data, name) if attributes.has(self.data, name, "FLOAT") else None
        )

    def hidden_faces(self) -> Bools:
        return attributes.flags(self.data, ".hide_poly", len(self.shape.face_starts))

    def stored_points(self, field: Field) -> Floats:
        return anchors.points_of(field, self.data, self.shape)

    def projector(self) -> projection.Projector:
        return projection.Projector(self)

    def _elements(
        self, settings: Settings, field: Field | None, capture: Capture | None
    ) -> tuple[Selection, str]:
        """The source elements, and what to say if there are none."""
        shape, count = self.shape, len(self.shape.points)
        if settings.source == "VERTEX_GROUP":
            if not settings.source_group:
                raise NoSources("Choose a vertex group as the source")
            chosen = Selection.of(shape, self.weights(settings.source_group) >= MEMBER_WEIGHT)
            return chosen, f'"{settings.source_group}" has no weight of {MEMBER_WEIGHT} or more'
        if settings.source == "ATTRIBUTE":
            name = settings.source_attribute
            return self._from_attribute(name), f'The attribute "{name}" is false everywhere'
        if settings.source in {"SEAMS", "SHARP"}:
            key, word = (
                ("use_seam", "seams") if settings.source == "SEAMS" else ("use_edge_sharp", "sharp")
            )
            flags = (
                attributes.column(self.data.edges, key, bool)
                if len(shape.edges)
                else np.zeros(0, bool)
            )
            return self._from_edges(flags), f'No edges of "{self.obj.name}" are marked as {word}'
        if capture is None:
            return self._stored(field), "The source vertices are gone. Select new ones"
        if capture.vertices is not None:
            vertices = mask_of(checks.selection(capture.vertices, "vertices", count), count)
            return Selection.of(shape, vertices, False, False), "vertices is empty"
        return selection.read(self.data, shape), "Nothing is selected. Select vertices in Edit Mode"

    def _from_edges(self, edges: Bools) -> Selection:
        vertices = mask_of(self.shape.edges[edges], len(self.shape.points))
        return Selection.of(self.shape, vertices, edges, False)

    def _from_attribute(self, name: str) -> Selection:
        if not name:
            raise NoSources("Choose a boolean attribute as the source")
        if name not in self.data.attributes or self.data.attributes[name].data_type != "BOOLEAN":
            raise NoSources(f'"{self.obj.name}" has no boolean attribute named "{name}"')
        shape, domain = self.shape, self.data.attributes[name].domain
        values = attributes.read(self.data, name)
        if domain == "EDGE":
            return self._from_edges(values)
        if domain == "POINT":
            return Selection.of(shape, values)
        corners = values.repeat(shape.face_sizes) if domain == "FACE" else values
        edges = mask_of(attributes.read(self.data, ".corner_edge")[corners], len(shape.edges))
        vertices = mask_of(shape.corners[corners], len(shape.points))
        return Selection.of(shape, vertices, edges, values if domain == "FACE" else True)

    def _stored(self, field: Field) -> Selection:
        shape, stored = self.shape, Names(field.stored_name).sources.items()
        counts = len(shape.points), len(shape.edges), len(shape.face_starts)
        sizes = zip(stored, counts, strict=True)
        return Selection.of(shape, *(marked(self.data, n, domain, k) for (domain, n), k in sizes))

    def _spots(
        self, settings: Settings, field: Field | None, capture: Capture | None
    ) -> SceneSources:
        if settings.source in FROM_OBJECTS:
            if not (present := [obj for obj in source_objects(settings) if obj != self.obj]):
                raise FieldError(_why_no_objects(settings))
            world = projection.of_objects(self, present)
        elif capture and capture.points is not None:
            world = checks.positions(capture.points, "points")
        elif capture and settings.source == "CURSOR":
            world = np.array([self.depsgraph.scene.cursor.location])
        elif field and field.points:
            return SceneSources.at(self.shape, self.stored_points(field))
        else:
            world = np.empty((0, 3))
        if not len(world):
            raise NoSources("No points are picked. Use Pick on Surface")
        points, places = self.projector().locate(world)
        return replace(
            SceneSources.at(self.shape, points), places=places if self.is_draft else None
        )

    def mirror_bits(self) -> np.ndarray:
        points = self.shape.points
        bits = np.zeros(len(points), dtype=np.int64)
        for bit, (matrix, reach) in enumerate(modifiers.mirrors(self.obj, self.depsgraph)):
            bits[norms(geometry.transformed(points, matrix) - points) <= reach] |= 1 << bit
        return bits
