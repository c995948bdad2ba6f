"""Measures a field on each frame of a range."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from numbers import Integral

import bpy

from ..contact import members
from ..core.util import memory
from ..core.util.progress import Steps, finish
from ..data import attributes, modes
from ..errors import FieldError
from ..fields import changes, ownership, stack, storage
from ..fields.storage import Field
from ..measure import across, reading
from ..nodes import baked, carriers, effects, evaluated_writer
from . import computing, writing

_PEAK_BYTES = 120  # for each vertex on each frame
_LAST_FRAME = 1_048_574


def bake(obj: bpy.types.Object, field: Field, start: int | None, end: int | None) -> Steps[None]:
    """By default over the scene's frames."""
    storage.require_editable(obj)
    scene, span = bpy.context.scene, frame_range(start, end, "A bake")
    if field.is_recorded:
        raise FieldError("A recorded field plays with no add-on already, so it needs no bake")
    group = across.requests(reading.Request.of(obj, field))
    group = [replace(request, may_be_empty=True) for request in group]
    for request in group:
        _require_ready(request)
    count = sum(attributes.vertex_count(request.obj.data) for request in group)
    _require_room(len(span), count)
    frames: list[list[writing.Mapped]] = []
    notes: dict[str, None] = {}
    before = scene.frame_current, scene.frame_subframe
    if any(other.is_draft for request in group for other in storage.fields_of(request.obj)):
        scene.frame_set(before[0], subframe=before[1])  # refines them
    try:
        for frame in span:
            with ExitStack() as unwatched:
                for request in group:
                    unwatched.enter_context(changes.suspended(request.obj))
                yield f"Baking frame {frame}", len(frames) / len(span)
            with changes.suspended():
                scene.frame_set(frame)
                done = finish(computing.measure_all(group, across.read_all(group), True))
            if not frames:
                carried = sum(carriers.size(measured.mapped.evaluated) for measured in done)
                _require_room(len(span), count + carried)
            frames.append([measured.mapped for measured in done])
            notes[done[0].warning] = None
    finally:
        with changes.suspended():
            scene.frame_set(before[0], subframe=before[1])
    for measured, own in zip(done, zip(*frames, strict=True), strict=True):
        _store(measured, span.start, own, list(notes))


def frame_range(start: int | None, end: int | None, purpose: str) -> range:
    scene = bpy.context.scene
    start = scene.frame_start if start is None else start
    end = scene.frame_end if end is None else end
    if not (isinstance(start, Integral) and isinstance(end, Integral) and start <= end):
        raise FieldError(
            f"{purpose} needs whole frames from a start to a later end, not {start} to {end}"
        )
    if max(-int(start), int(end)) > _LAST_FRAME:
        raise FieldError(f"Blender has no frames beyond {_LAST_FRAME:,}")
    return range(start, end + 1)


def delete(obj: bpy.types.Object, field: Field) -> None:
    holders = members.holders(obj, field)
    for member, _ in holders:
        storage.require_editable(member)
    for member, share in (holder for holder in holders if baked.players(*holder)):
        with effects.clearing_up():
            baked.delete(member, share)
        _switch_still_values(member, share, True)
        share.problem = share.warning


def _require_ready(request: reading.Request) -> None:
    obj, field = request.obj, request.field
    storage.require_editable(obj)
    if not field:
        raise FieldError(f'"{obj.name}" has yet to get its share of the field. Update it first')
    if modes.in_edit_mode(obj):
        raise FieldError("Leave Edit Mode to bake")
    baked.place_in_stack(obj)
    ownership.require_free(obj, field.name, field, field)


def _store(
    last: writing.Measured, start: int, frames: Sequence[writing.Mapped], notes: list[str]
) -> None:
    obj, query = last.request.obj, last.query
    field = storage.find(obj, last.request.name)
    baked.delete(obj, field)
    player = baked.store(obj, field, start, [[f.own] for f in frames], query.own.topology)
    obj.modifiers.move(obj.modifiers.find(player.name), baked.place_in_stack(obj))
    if query.cage:
        versions = [frame.evaluated for frame in frames]
        player = baked.store(obj, field, start, versions, query.own.topology)
        stack.put_in_place(obj, player, field.name)
    _switch_still_values(obj, field, False)
    field.problem = ". ".join(filter(None, [*notes, effects.export_warning(obj)]))
    field.is_stale = False


def _require_room(frames: int, vertices: int) -> None:
    what = f"{frames:,} frames of {vertices:,} vertices"
    memory.require_bytes(_PEAK_BYTES * vertices * frames, what, "Bake fewer frames")


def _switch_still_values(obj: bpy.types.Object, field: Field, is_on: bool) -> None:
    """At a level that was not baked, they would hide the cage's animation."""
    if writer := evaluated_writer.modifier(obj, field):
        writer.show_viewport = writer.show_render = is_on
