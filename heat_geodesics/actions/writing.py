"""Measures a field, and then writes it: two steps, so that all that can fail comes first."""

from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ..contact import recordings
from ..core.geometry.sources import SurfacePoints
from ..core.util.arrays import Floats, interpolate
from ..core.util.progress import Steps, within
from ..data import attributes, groups
from ..errors import FieldError
from ..fields import anchors, markers, outputs, storage, undo, widgets
from ..fields.names import Names
from ..fields.settings import Settings
from ..fields.storage import Field
from ..fields.values import Clock, Mapper, Span, Values, direction_advice
from ..measure import across, directions, reading
from ..measure.drawn import depths
from ..measure.reading import Query, Request
from ..measure.solve import PreparedShape, Result, solve
from ..nodes import effects, evaluated_writer

READING, WRITING = "Reading the mesh", "Writing"
BEYOND_RADIUS = "beyond the Radius"
ALL_SOURCES = "Every vertex is a source. Select fewer in Edit Mode, or use Pick"
_UNTOUCHED, _NEVER_TOUCHED = "no source on this frame", "no source came on the recorded frames"
_MOST_RENDERED = 3_000_000  # vertices
_Found = tuple[Floats, Floats | None]  # the distance, and the direction if that is wanted


@dataclass(frozen=True)
class Mapped:
    own: Values
    evaluated: list[Values]  # for the viewport, and for renders if that differs
    key: str

    @classmethod
    def of(
        cls, mapper: Mapper, own: _Found, evaluated: list[_Found], span: Span | None = None
    ) -> "Mapped":
        """`span` is that of all the objects that the field runs across."""
        versions = [mapper(distance, span, direction) for distance, direction in evaluated]
        span = versions[0].span if versions else span
        return cls(mapper(own[0], span, own[1]), versions, mapper.key)

    @property
    def seen(self) -> Values:
        return self.evaluated[0] if self.evaluated else self.own


@dataclass(frozen=True)
class Measured:
    """A field that is ready to be written."""

    request: Request
    query: Query
    mapped: Mapped
    reason: str
    warning: str


def measure(
    request: Request, query: Query, for_renders: bool = False, styled: Field | None = None
) -> Steps[Measured]:
    """With `for_renders`, an evaluated mesh is also measured as a render will have it.

    A field that is yet to be made takes the custom curve and ramp of the `styled` one.
    """
    yield READING, 0.0
    settings, cage = request.settings, query.cage
    share = 0.25 if for_renders and cage and cage.render_key and not request.recording else 1
    prepared = PreparedShape.for_distance(query.whole.main)
    steps = _solved(query, settings, settings.use_live)
    own, result = yield from within(steps, 0, share)
    versions, notes = [own], [result.warning]
    if share < 1:
        try:
            versions.append((yield from within(_as_rendered(request, query), share, 1)))
        except FieldError as error:
            notes.append(f"Renders take the viewport's values. {error}")
    mapper = replace(
        Mapper.of(settings, request.field or styled, query.spacing), clock=query.sources.clock
    )
    if cage:
        own = cage.to_own(own[0]), None if own[1] is None else own[1][cage.landings]
    span = None if result.overall is None else mapper.span(result.overall)
    mapped = Mapped.of(mapper, own, versions if cage else [], span)
    seen = mapped.seen
    is_flat = seen.span == (0, 0) and np.count_nonzero(seen.reached) > 1
    if is_flat and not (settings.radius or query.sources.are_touches):
        notes.append(ALL_SOURCES)
    if query.whole.sources.is_empty:
        reason = _NEVER_TOUCHED if request.recording else _UNTOUCHED
    elif settings.radius:
        reason = BEYOND_RADIUS
    elif seen.reached.all():
        reason = ""
    else:
        unreached = ~seen.reached if result.overall is None else np.isinf(result.overall)
        reason = prepared.why_unreached(unreached)
    yield WRITING, 1.0
    return Measured(request, query, mapped, reason, ". ".join(filter(None, notes)))


def _solved(query: Query, settings: Settings, moving: bool = False) -> Steps[tuple[_Found, Result]]:
    share = 0.8 if settings.use_direction else 1
    result = yield from within(solve(query, settings.radius, moving), 0, share)
    direction = None
    if settings.use_direction:
        direction = yield from within(directions.away(query, result.distance), share, 1)
    return (result.distance, direction), result


def _as_rendered(request: Request, query: Query) -> Steps[_Found]:
    finer: Any = [
        m for m in request.obj.modifiers if m.type in {"SUBSURF", "MULTIRES"} and m.show_render
    ]
    levels = sum(m.render_levels - m.levels * m.show_viewport for m in finer)
    if levels > 0 and len(query.rest.points) * 4**levels > _MOST_RENDERED:
        raise FieldError(f"Their mesh has over {_MOST_RENDERED:,} vertices")
    rendered = across.read(request, as_rendered=True)
    return (yield from _solved(rendered, request.settings))[0]


def write(measured: Measured) -> Field:
    """The object must not be in Edit Mode."""
    request, query = measured.request, measured.query
    obj = request.obj
    with undo.recorded(obj):
        field = storage.fields_of(obj).get(request.name) or storage.fields_of(obj).add()
        was_evaluated = bool(evaluated_writer.modifier(obj, field))
        field.name = field.stored_name = request.name
        for key, value in vars(request.settings).items():
            if not field.is_property_set(key) or getattr(field, key) != value:
                setattr(field, key, value)
        recordings.store(field, request.recording)
        if not request.recording:
            _store_sources(obj, field, query, is_captured=request.capture is not None)
        field.placement = query.share.placement if query.share else ""
        field.fingerprint = query.fingerprint
        field.scale_key = reading.scale_key(query.shape_input.stretch)
        field.measured_on, field.spacing, field.reason = obj.name, query.spacing, measured.reason
        write_mapped(obj, field, measured.mapped, query)
        if was_evaluated and not query.cage:
            with effects.clearing_up():
                evaluated_writer.prune(obj)
        exporting = effects.export_warning(obj) if query.cage else ""
        notes = measured.warning, exporting, direction_advice(obj, field)
        field.warning = field.problem = ". ".join(filter(None, notes))
        field.is_stale, field.is_draft = False, query.is_draft
        if recordings.is_outdated(obj, field):
            field.is_stale, field.problem = True, recordings.OUTDATED
    return field


def write_mapped(
    obj: bpy.types.Object, field: Field, mapped: Mapped, query: Query | None = None
) -> None:
    """With no `query`, the mesh and the sources are as they were."""
    is_draft = query and (query.is_draft or query.method == "DRAFT")
    outputs.write(obj, field, mapped.own, groups.DRAFT_STEPS if is_draft else groups.FINE_STEPS)
    if mapped.evaluated:
        evaluated_writer.write(obj, field, mapped.evaluated, query.rest if query else None)
    if query:
        _store_markers(field, query)
    seen, field.mapping_key = mapped.seen, mapped.key
    if "CUSTOM" in (field.falloff, field.color_map) and not field.widgets:
        widgets.ensure(field)
        field.mapping_key = Mapper.of(field, field).key
    (field.least, field.largest), field.measured_radius = seen.span, field.radius
    field.count = len(seen.reached)
    field.unreached = field.count - int(np.count_nonzero(seen.reached))


def remapped(obj: bpy.types.Object, field: Field, span: Span | None = None) -> Mapped:
    """From the stored distances, with the field's present settings."""
    versions = evaluated_writer.read(obj, field) if evaluated_writer.is_current(obj, field) else []
    own = outputs.read_distance(obj.data, field), outputs.read_direction(obj.data, field)
    mapper = replace(Mapper.of(field, field, field.spacing), clock=Clock.of(field))
    return Mapped.of(mapper, own, versions, span)


def is_written(obj: bpy.types.Object, field: Field) -> bool:
    """Whether all outputs are still there."""
    if field.use_direction != bool(outputs.direction_name(obj.data, field)):
        return False
    if field.is_recorded and not attributes.has(obj.data, Names(field.stored_name).frame, "FLOAT"):
        return False
    return outputs.is_present(obj.data, field) and (
        evaluated_writer.is_current(obj, field)
        if field.shape == "EVALUATED"
        else not evaluated_writer.modifier(obj, field)
    )


def _store_sources(obj: bpy.types.Object, field: Field, query: Query, is_captured: bool) -> None:
    """Keep them with the field, if nothing else holds them."""
    if field.source in {"CURSOR", "POINTS"}:
        if not len(query.sources.points):  # they are all on other objects
            field.points.clear()
        elif query.cage:
            query.cage.store_points(field, query.sources.points)
        else:
            anchors.store(field, query.rest, query.sources.points)
        anchors.mark(field, query.own)
        field.point_depths = depths.text_of(query.depths, query.shape_input.shape, query.spots)
    elif field.source == "SELECTION" and is_captured:
        chosen = query.cage.chosen if query.cage else query.sources.elements
        stored = Names(field.stored_name).sources.items()
        for (domain, name), mask in zip(stored, vars(chosen).values(), strict=True):
            if mask.any():
                attributes.write(obj.data, name, "FLOAT", mask, domain)
            else:
                attributes.remove(obj.data, name)


def _store_markers(field: Field, query: Query) -> None:
    shape, count = query.rest, len(query.sources.points)
    vertices = np.flatnonzero(query.sources.elements.vertices)
    vertices = vertices[:: len(vertices) // markers.MOST + 1]
    places = SurfacePoints.at_vertices(vertices, shape.points)
    corners, weights = places.corners, places.weights
    if count:
        some = slice(None, None, count // markers.MOST + 1)
        around, shares = (values[some] for values in query.source_places)
        corners, weights = np.vstack([corners, around]), np.vstack([weights, shares])
    markers.store(field, interpolate(shape.points, corners, weights), corners, weights)
