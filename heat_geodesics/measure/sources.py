"""Finds a field's sources in Blender's data."""

from dataclasses import dataclass, replace

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ..contact import recordings
from ..contact.recordings import Recording
from ..core.contact.touches import Touches
from ..core.util import checks
from ..core.util.arrays import Bools, Floats, Ints, interpolate, mask_of, norms
from ..data import attributes, geometry, groups, modifiers, selection
from ..data.geometry import Geometry
from ..data.objects import ObjectView
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import anchors
from ..fields.names import Names
from ..fields.settings import FROM_OBJECTS, Settings, source_name, source_objects
from ..fields.storage import Field
from ..fields.values import Clock
from . import projection, touching

WHOLLY = 0.999  # of a stored source, after interpolation by an edit
MEMBER_WEIGHT = 0.5
SPOTS = {"CURSOR", "POINTS", *FROM_OBJECTS}  # the sources that lie between vertices
_NO_POINTS = "No points are picked. Use Pick on Surface"


class NoSources(FieldError):
    """There is nothing to measure from."""


class Unrecorded(FieldError):
    """The recording is of another mesh."""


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
    recording: Recording | None = None  # the sources, in place of those of this frame
    may_be_empty: bool = False  # a vertex group or an attribute, as it is on some frames
    is_draft: bool = False  # the shape may be read roughly, where that is quicker

    @classmethod
    def of(cls, obj: bpy.types.Object, field: Field) -> "Request":
        return cls(obj, Settings.of(field), field, None, field.stored_name, recordings.of(field))


@dataclass(frozen=True)
class SceneSources:
    elements: Selection
    points: Floats  # on the rest shape
    # If the open borders are the source: per vertex, a bit for each mirror plane that it is on.
    boundary_mirrors: np.ndarray | None = None
    places: tuple[Ints, Floats] | None = (
        None  # of the points as vertices and weights, if that is known
    )
    are_touches: bool = False  # the points lie exactly where they count, and may be none
    offsets: tuple[Floats, Floats] | None = None  # if recorded: of the vertices, and of the points
    clock: Clock | None = None
    complaint: str = ""  # why there are none on this object, of several

    @property
    def is_empty(self) -> bool:
        has_spots = len(self.points) > 0 or self.boundary_mirrors is not None
        return not (has_spots or self.elements.vertices.any())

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


def movers(request: Request) -> list[bpy.types.Object]:
    """The source objects. There is at least one."""
    if not (present := [obj for obj in source_objects(request.settings) if obj != request.obj]):
        raise FieldError(_why_no_objects(request.settings))
    return present


def _why_no_objects(settings: Settings) -> str:
    if settings.source == "COLLECTION" or (
        settings.source == "CONTACT" and settings.source_collection
    ):
        return "Choose a collection with objects in it"
    if settings.source_object and not source_objects(settings):
        name = settings.source_object.name
        return f'The source "{name}" has been deleted, or is in no scene. Choose a source object'
    return "Choose a source object"


class Reader(ObjectView):
    """Looks for sources on one object."""

    def find(self, request: Request) -> SceneSources:
        """An object may have none of the sources of a field that runs across several."""
        try:
            return self._find(request)
        except NoSources as complaint:
            if not request.settings.across:
                raise
            return replace(SceneSources.at(self.shape, np.empty((0, 3))), complaint=str(complaint))

    def _find(self, request: Request) -> SceneSources:
        settings, field, capture = request.settings, request.field, request.capture
        if request.recording:
            return self._recorded(request.recording, settings)
        if settings.source == "CONTACT":
            return self._contact(request)
        if settings.source == "BORDERS":
            return SceneSources.at(self.shape, np.empty((0, 3)), self.mirror_bits())
        if settings.source in SPOTS:
            return self._spots(request)
        elements, complaint = self._elements(settings, field, capture)
        may_fill = source_name(settings) and (request.may_be_empty or settings.use_live)
        if not (elements.vertices.any() or may_fill):
            raise NoSources(complaint)
        return SceneSources(elements, np.empty((0, 3)))

    def needs_projecting(self, request: Request) -> bool:
        """Whether the sources are the spots nearest to some places() in the scene."""
        source, capture = request.settings.source, request.capture
        if request.recording or source not in SPOTS - {"CONTACT"}:
            return False
        is_given = capture is not None and (capture.points is not None or source == "CURSOR")
        return is_given or source in FROM_OBJECTS

    def places(self, request: Request) -> Floats:
        if request.settings.source in FROM_OBJECTS:
            return projection.of_objects(self, movers(request))
        if not request.capture or request.capture.points is None:
            return np.array([self.depsgraph.scene.cursor.location])
        if not len(world := checks.positions(request.capture.points, "points")):
            raise NoSources(_NO_POINTS)
        return world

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

    def _spots(self, request: Request) -> SceneSources:
        if self.needs_projecting(request):
            points, places, _ = self.projector().locate(self.places(request))
            return replace(
                SceneSources.at(self.shape, points), places=places if self.is_draft else None
            )
        if not (request.field and request.field.points):
            raise NoSources(_NO_POINTS)
        return SceneSources.at(self.shape, self.stored_points(request.field))

    def _contact(self, request: Request) -> SceneSources:
        margin = request.settings.contact_margin
        elements, rim = touching.now(self, self.projector(), movers(request), margin)
        return self._of_touches(elements, rim)

    def _recorded(self, recording: Recording, settings: Settings) -> SceneSources:
        touches = Touches.joined([])
        if recording.touches:
            if recording.topology != self.shape.topology:
                raise Unrecorded(
                    "The mesh has changed since it was recorded. Update records it again"
                )
            touches = Touches.from_text(recording.touches)
        scene, is_vertex = self.depsgraph.scene, touches.is_vertex
        offsets = (touches.frames - recording.start) * recording.pace(settings, scene)
        at_vertices = np.full(len(self.shape.points), np.inf)
        np.minimum.at(at_vertices, touches.corners[is_vertex, 0], offsets[is_vertex])
        elements = touching.vertices_of(touches, self.shape)
        return replace(
            self._of_touches(elements, touches.select(~is_vertex)),
            offsets=(at_vertices[elements.vertices], offsets[~is_vertex]),
            clock=recording.clock(settings, scene),
        )

    def _of_touches(self, elements: Selection, spots: Touches) -> SceneSources:
        places = spots.corners, spots.weights
        points = interpolate(self.shape.points, *places)
        return SceneSources(elements, points, places=places, are_touches=True)

    def mirror_bits(self) -> np.ndarray:
        points = self.shape.points
        bits = np.zeros(len(points), dtype=np.int64)
        for bit, (matrix, reach) in enumerate(modifiers.mirrors(self.obj, self.depsgraph)):
            bits[norms(geometry.transformed(points, matrix) - points) <= reach] |= 1 << bit
        return bits
