"""Makes, updates and removes fields. Each checks and measures first, and writes last."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy

from ..blocks import access
from ..contact import members, recordings
from ..core.geometry.nearest import nearest_vertices
from ..core.util.arrays import mask_of
from ..core.util.progress import Steps, within
from ..data import modifiers, objects, references, selection
from ..data.modifiers import Slot
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import changes, names, outputs, ownership, storage, undo, widgets
from ..fields.callbacks import silently
from ..fields.settings import Settings, source_name
from ..fields.storage import Field
from ..measure import across, reading
from ..measure.solve import PreparedShape
from ..measure.sources import Capture, NoSources, Request
from ..nodes import baked, effects, fronts
from . import viewport, writing


def compute(
    targets: Sequence[bpy.types.Object],
    name: str,
    overrides: dict[str, Any],
    capture: Capture | None,
) -> Steps[list[Field]]:
    """Make or update the field on each object that has sources. Returns those fields."""
    names.require_valid(name)
    groups: list[list[Request]] = []
    for obj in targets:
        storage.require_editable(obj)
        if not any(obj == request.obj for group in groups for request in group):
            field = storage.fields_of(obj).get(name)
            settings = Settings.of(field, **overrides)
            is_new = capture is not None and settings.source in {"SELECTION", "CURSOR", "POINTS"}
            recording = None if is_new else recordings.kept(field, settings)
            groups.append(across.requests(Request(obj, settings, field, capture, name, recording)))
            if field:
                widgets.share(field, [r.field for r in groups[-1] if r.field and r.field != field])
    fields = yield from compute_groups(groups)
    return sorted(fields, key=lambda field: field.id_data != targets[0].data)


def compute_groups(groups: list[list[Request]]) -> Steps[list[Field]]:
    """Each is one request, or one for each object that a field runs across."""
    done: list[writing.Measured] = []
    complaints = []
    for index, group in enumerate(groups):
        for request in group:
            require_writable(request)
        try:
            steps = measure_all(group, across.read_all(group), for_renders=True)
            done += yield from within(steps, index / len(groups), (index + 1) / len(groups))
        except NoSources as complaint:
            complaints.append(complaint)
    if not done:
        raise complaints[0]
    written, name = [measured.request.obj for measured in done], groups[0][0].name
    with changes.rewriting(written):
        fields = write_all(done)
    for obj, field in zip(written, fields, strict=True):
        field.is_paused = False
        storage.store_of(obj).active_index = storage.fields_of(obj).find(name)
        undo.tell_last_operation(obj, field, name)
    changes.rescan()
    return fields


def measure_all(
    group: list[Request], queries: list[reading.Query], for_renders: bool = False
) -> Steps[list[writing.Measured]]:
    """The first does the solve, and the others take their shares of it."""
    styled = next((r.field for r in group if r.field and r.field.widgets), None)
    done: list[writing.Measured] = []
    for request, query in zip(group, queries, strict=True):
        steps = writing.measure(request, query, for_renders, styled)
        done.append((yield from within(steps, 1 if done else 0, 1)))
    return done


def write_all(done: list[writing.Measured]) -> list[Field]:
    """Objects that a field ran across, and now does not, are left with a field of their own."""
    known = (measured.request.field for measured in done)
    before = {(field.name, field.fingerprint) for field in known if field and field.placement}
    fields = [writing.write(measured) for measured in done]
    if styled := next((f for f in fields if f.across and f.widgets), None):
        widgets.share(styled, [f for f in fields if f != styled and f.across == styled.across])
    written = {measured.request.obj.data for measured in done}
    others = (o for o in bpy.data.objects if o.data not in written) if before else ()
    for other in (other for other in others if storage.fields_of(other) and access.is_local(other)):
        for field in storage.fields_of(other):
            if field.across and (field.name, field.fingerprint) in before:
                with silently():
                    Slot(field, "across").set(None)
                    field.is_stale = True
    return fields


def can_remap(obj: bpy.types.Object, field: Field) -> bool:
    """Whether the stored distances reach as far as the field's radius."""
    covered = not field.measured_radius or 0 < field.radius <= field.measured_radius
    return covered and all(writing.is_written(*holder) for holder in members.holders(obj, field))


def remap(obj: bpy.types.Object, field: Field) -> None:
    """Write the outputs again from the stored distances."""
    holders = members.holders(obj, field)
    for holder in holders:
        require_writable(Request.of(*holder))
    widgets.share(field, [share for _, share in holders if share != field])
    with changes.rewriting([member for member, _ in holders]):
        found = [writing.remapped(*holder) for holder in holders]
        if len(found) > 1:
            lows, highs = zip(*(mapped.seen.span for mapped in found), strict=True)
            found = [writing.remapped(*holder, (min(lows), max(highs))) for holder in holders]
        for (member, share), mapped in zip(holders, found, strict=True):
            with undo.recorded(member):
                writing.write_mapped(member, share, mapped)
                if share.radius:
                    share.reason = writing.BEYOND_RADIUS
                if not share.is_stale:
                    share.problem = share.warning


def remove(obj: bpy.types.Object, field: Field) -> None:
    """With its regions, and with the effects and bakes on each object that shares the mesh."""
    holders, name = members.holders(obj, field), field.name
    owned = []
    for member, share in holders:
        storage.require_editable(member)
        owned.append(ownership.owned(member, share) + ownership.owned_regions(member, share))
        ownership.require_unlocked(member, owned[-1])
    users = [user for member, _ in holders for user in objects.users_of(member.data)]
    for holder in holders:
        viewport.hide(*holder)
    with effects.clearing_up():
        fronts.take_off(users, name)
        for user in users:
            effects.detach(user, effects.of_field(user, name))
    with changes.rewriting([member for member, _ in holders]):
        for (member, share), own in zip(holders, owned, strict=True):
            with undo.recorded(member):
                outputs.remove(member, own)
                widgets.release(share)
                store = storage.store_of(member)
                store.fields.remove(store.fields.find(name))
                store.active_index = max(min(store.active_index, len(store.fields) - 1), 0)
    changes.rescan()


def select_sources(obj: bpy.types.Object, field: Field) -> int:
    """Returns how many vertices that selects. A spot selects its nearest vertex."""
    storage.require_editable(obj)
    request = replace(Request.of(obj, field), settings=Settings.of(field, shape="REST"))
    query = across.read(replace(request, recording=None) if field.shape == "EVALUATED" else request)
    shape, chosen = query.rest, query.sources.elements
    count = len(shape.points)
    if query.sources.boundary_mirrors is not None:
        edges = PreparedShape.of(query.main.shape_input).boundary_edges(query)
        chosen = Selection.of(shape, mask_of(shape.edges[edges], count), edges, False)
    elif len(query.sources.points):
        nearest = nearest_vertices(shape.points, query.sources.points)[1]
        vertices = mask_of(nearest, count) | (chosen.vertices & query.sources.are_touches)
        chosen = Selection.of(shape, vertices, False, False)
    return selection.select(obj, shape, chosen)


def require_writable(request: Request) -> None:
    obj, name, settings, field = request.obj, request.name, request.settings, request.field
    storage.require_editable(obj)
    if field:
        storage.require_known_format(field)
        baked.require_not_baked(obj, field)
    ownership.require_free(obj, name, settings, field, request.recording is not None)
    _require_no_loop(obj, name, settings)


def _require_no_loop(obj: bpy.types.Object, name: str, settings: Settings) -> None:
    """A field that fed on its own result would change with every update."""
    for modifier in obj.modifiers if settings.shape == "DEFORMED" else ():
        if modifier.type in modifiers.DEFORMING and references.reads(
            modifier, [names.Names(name).weight]
        ):
            raise FieldError(
                f'"{modifier.name}" deforms the mesh by this field. Use the Rest shape'
            )
    others = [field for field in storage.fields_of(obj) if field.name != name]
    readers = [settings]
    while readers:
        reader = readers.pop()
        inputs = {reader.obstacle_group, reader.cost, source_name(reader)}
        if own := inputs.intersection(names.Names(name).reserved()):
            raise FieldError(f'"{name}" cannot depend on its own output "{own.pop()}"')
        feeding = [
            field for field in others if inputs.intersection(names.Names(field.name).reserved())
        ]
        others = [field for field in others if field not in feeding]
        readers += feeding
