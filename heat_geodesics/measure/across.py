"""Reads the objects that a field runs across as one surface, in the first one's coordinates."""

import json
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..contact import members, recordings
from ..core.util.arrays import Floats, Ints
from ..data import geometry, modes
from ..data.geometry import Geometry
from ..data.selection import Selection
from ..fields import names, storage
from ..fields.settings import Settings
from . import reading
from .drawn import drawings
from .projection import Projector
from .reading import Query, ShapeInput, Share
from .sources import Capture, NoSources, Request, SceneSources

_UNMOVED = 2e-5  # of an object's size: posing its parents leaves this much rounding in its place


def requests(lead: Request) -> list[Request]:
    """One for each object, with the lead's settings. A new selection replaces those of all."""
    objects = members.checked(lead.obj, lead.settings)
    if not lead.settings.across:
        return [lead]
    fields = [storage.fields_of(obj).get(lead.name) if lead.name else None for obj in objects]
    # A field that the object had of its own brings no selection or recording along.
    own = [field if field and field.across == lead.settings.across else None for field in fields]
    is_editing = any(map(modes.in_edit_mode, objects))
    found = []
    for obj, field, share in zip(objects, fields, own, strict=True):
        capture, recording = lead.capture, lead.recording
        if capture is None:
            has_none = share is None
        else:
            has_none = capture.vertices is not None or (is_editing and not modes.in_edit_mode(obj))
        if has_none and lead.settings.source == "SELECTION":
            capture = Capture(vertices=[])
        if recording:
            recording = recordings.of(share) or replace(recording, touches="")
        request = Request(obj, lead.settings, field, capture, lead.name, recording)
        found.append(lead if obj == lead.obj else request)
    return found


def read(lead: Request, as_rendered: bool = False) -> Query:
    """reading.read(), for a field that may run across several objects."""
    group = requests(lead)
    return read_all(group, None, as_rendered)[group.index(lead)]


def read_all(
    group: list[Request], depsgraph: bpy.types.Depsgraph | None = None, as_rendered: bool = False
) -> list[Query]:
    if not group[0].settings.across:
        return [reading.read(request, depsgraph, as_rendered) for request in group]
    queries, places = [], []
    world: Floats | None = None
    projectors: list[Projector] = []
    for request in group:
        with reading.opened(request, depsgraph, as_rendered) as reader:
            sources = None
            if reader.needs_projecting(request):
                world = reader.places(request) if world is None else world
                projectors.append(reader.projector())
            else:
                sources = reader.find(request)
            queries.append(reading.query_of(reader, _as_it_can(request, group), sources))
            is_at_rest = request.settings.shape == "REST"
            unposed = _unposing(request.obj, reader.depsgraph) if is_at_rest else np.eye(4)
            places.append(unposed @ queries[-1].matrix)
    is_selection = group[0].settings.source == "SELECTION" and not group[0].recording
    if is_selection and all(query.sources.is_empty for query in queries):
        raise NoSources("None of the objects has a source. Select vertices in Edit Mode")
    if all(query.sources.complaint for query in queries):
        raise NoSources(queries[0].sources.complaint)
    if world is not None:
        spots, _, gaps = zip(*(projector.locate(world) for projector in projectors), strict=True)
        owners = np.argmin(gaps, axis=0)
        queries = [
            replace(query, sources=SceneSources.at(query.rest, spots[row][owners == row]))
            for row, query in enumerate(queries)
        ]
    matrices = [
        _steadied(np.linalg.pinv(places[0]) @ place, request, query)
        for place, request, query in zip(places, group, queries, strict=True)
    ]
    whole, ends = _joined(queries, matrices), np.cumsum([len(q.rest.points) for q in queries])
    renders = " ".join(query.cage.render_key for query in queries if query.cage)
    return [
        replace(query, share=Share(whole, slice(end - len(query.rest.points), end), renders, place))
        for query, end, place in zip(queries, ends, map(_text, matrices), strict=True)
    ]


def _as_it_can(request: Request, group: list[Request]) -> Settings:
    """Obstacles and a cost need not be on every object."""
    settings, own = request.settings, names.in_use(request.obj)
    lacking = {key: name for key in ("obstacle_group", "cost") if (name := getattr(settings, key))}
    lacking = {key: name for key, name in lacking.items() if name not in own}
    elsewhere = {name for other in group for name in names.in_use(other.obj)} if lacking else ()
    blanks: dict[str, Any] = {key: "" for key, name in lacking.items() if name in elsewhere}
    return replace(settings, **blanks)


def _unposing(obj: Any, depsgraph: bpy.types.Depsgraph) -> Floats:
    """Takes an object that a bone carries, as a helmet is, back to the rest pose."""
    if not obj.parent:
        return np.eye(4)
    above, rig = _unposing(obj.parent, depsgraph), obj.parent.evaluated_get(depsgraph)
    bone = rig.pose.bones.get(obj.parent_bone) if obj.parent_type == "BONE" and rig.pose else None
    if not bone:
        return above
    place = np.array(rig.matrix_world)
    return above @ place @ bone.bone.matrix_local @ np.linalg.pinv(place @ np.array(bone.matrix))


def _steadied(matrix: Floats, request: Request, query: Query) -> Floats:
    """The one that the field was last measured with, unless the object has really moved."""
    if not (request.field and request.field.placement):
        return matrix
    before = np.array(json.loads(request.field.placement))
    reach = np.append(np.abs(query.rest.points).max(axis=0), 1)
    size = (np.abs(before[:3]) @ reach).max()
    return before if (np.abs(matrix - before)[:3] @ reach).max() <= _UNMOVED * size else matrix


def _text(matrix: Floats) -> str:
    return json.dumps(matrix.tolist())


def _joined(queries: list[Query], matrices: list[Floats]) -> Query:
    inputs: list[ShapeInput] = [query.shape_input for query in queries]
    cost = None
    if any(each.cost is not None for each in inputs):
        cost = np.concatenate([1 + 0.0 * i.blocked if i.cost is None else i.cost for i in inputs])
    shape_input = replace(
        inputs[0],
        shape=_joined_shapes([each.shape for each in inputs], matrices),
        blocked=np.concatenate([each.blocked for each in inputs]),
        hidden=np.concatenate([each.hidden for each in inputs]),
        cost=cost,
    )
    return replace(
        queries[0],
        rest=_joined_shapes([query.rest for query in queries], matrices),
        shape_input=shape_input,
        sources=_joined_sources(queries, matrices),
        warning=". ".join(dict.fromkeys(query.warning for query in queries if query.warning)),
        cage=None,
        drawing=drawings.joined([query.drawing for query in queries], matrices),
    )


def _joined_shapes(shapes: list[Geometry], matrices: list[Floats]) -> Geometry:
    def numbered(key: str, counted: str) -> Ints:
        starts = np.cumsum([0, *(len(getattr(shape, counted)) for shape in shapes)]).tolist()
        return np.concatenate([getattr(s, key) + n for s, n in zip(shapes, starts, strict=False)])

    points = map(geometry.transformed, (shape.points for shape in shapes), matrices)
    return Geometry(
        np.concatenate(list(points)),
        numbered("edges", "points"),
        numbered("wires", "edges"),
        numbered("corners", "points"),
        numbered("face_starts", "corners"),
        numbered("triangles", "points"),
    )


def _joined_sources(queries: list[Query], matrices: list[Floats]) -> SceneSources:
    parts = [query.sources for query in queries]
    masks = zip(*(vars(part.elements).values() for part in parts), strict=True)
    points = map(geometry.transformed, (part.points for part in parts), matrices)
    whole = SceneSources(Selection(*map(np.concatenate, masks)), np.concatenate(list(points)))
    if parts[0].boundary_mirrors is not None:
        return replace(whole, boundary_mirrors=np.concatenate([p.boundary_mirrors for p in parts]))
    whole = replace(whole, are_touches=parts[0].are_touches)
    starts = np.cumsum([0, *(len(query.rest.points) for query in queries)])
    rows = [row for row, part in enumerate(parts) if len(part.points)]
    if rows:
        corners = np.concatenate([queries[row].source_places[0] + starts[row] for row in rows])
        weights = np.concatenate([queries[row].source_places[1] for row in rows])
        whole = replace(whole, places=(corners, weights))
    if timed := [part.offsets for part in parts if part.offsets]:
        at_vertices, at_points = map(np.concatenate, zip(*timed, strict=True))
        whole = replace(whole, offsets=(at_vertices, at_points), clock=parts[0].clock)
    return whole
