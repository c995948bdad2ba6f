"""Measures a field on each frame of a range."""

from numbers import Integral

import bpy

from ..core.util import memory
from ..core.util.progress import Steps, finish
from ..data import attributes, modes
from ..errors import FieldError
from ..fields import changes, ownership, stack, storage
from ..fields.storage import Field
from ..measure import reading
from ..nodes import baked, carriers, effects, evaluated_writer
from . import writing

_PEAK_BYTES = 120  # for each vertex on each frame
_LAST_FRAME = 1_048_574


def bake(obj: bpy.types.Object, field: Field, start: int | None, end: int | None) -> Steps[None]:
    """By default over the scene's frames."""
    storage.require_editable(obj)
    scene, request = bpy.context.scene, reading.Request.of(obj, field)
    start = scene.frame_start if start is None else start
    end = scene.frame_end if end is None else end
    if not (isinstance(start, Integral) and isinstance(end, Integral) and start <= end):
        raise FieldError(
            f"A bake needs whole frames from a start to a later end, not {start} to {end}"
        )
    if max(-int(start), int(end)) > _LAST_FRAME:
        raise FieldError(f"Blender has no frames beyond {_LAST_FRAME:,}")
    if modes.in_edit_mode(obj):
        raise FieldError("Leave Edit Mode to bake")
    baked.place_in_stack(obj)
    ownership.require_free(obj, field.name, field, field)
    count, span = attributes.vertex_count(obj.data), range(start, end + 1)
    _require_room(len(span), count)
    frames: list[writing.Mapped] = []
    notes: dict[str, None] = {}
    before = scene.frame_current, scene.frame_subframe
    if any(other.is_draft for other in storage.fields_of(obj)):
        scene.frame_set(before[0], subframe=before[1])  # refines them
    try:
        for frame in span:
            with changes.suspended(obj):
                yield f"Baking frame {frame}", len(frames) / len(span)
            with changes.suspended():
                scene.frame_set(frame)
                query = reading.read(request)
                measured = finish(writing.measure(request, query, for_renders=True))
            if not frames:
                _require_room(len(span), count + carriers.size(measured.mapped.evaluated))
            frames.append(measured.mapped)
            notes[measured.warning] = None
    finally:
        with changes.suspended():
            scene.frame_set(before[0], subframe=before[1])
    baked.delete(obj, field)
    player = baked.store(obj, field, span.start, [[f.own] for f in frames], query.own.topology)
    obj.modifiers.move(obj.modifiers.find(player.name), baked.place_in_stack(obj))
    if query.cage:
        versions = [frame.evaluated for frame in frames]
        player = baked.store(obj, field, span.start, versions, query.own.topology)
        stack.put_in_place(obj, player, field.name)
    _switch_still_values(obj, field, False)
    field.problem = ". ".join(filter(None, [*notes, effects.export_warning(obj)]))
    field.is_stale = False


def delete(obj: bpy.types.Object, field: Field) -> None:
    storage.require_editable(obj)
    if baked.players(obj, field):
        with effects.clearing_up():
            baked.delete(obj, field)
        _switch_still_values(obj, field, True)
        field.problem = field.warning


def _require_room(frames: int, vertices: int) -> None:
    what = f"{frames:,} frames of {vertices:,} vertices"
    memory.require_bytes(_PEAK_BYTES * vertices * frames, what, "Bake fewer frames")


def _switch_still_values(obj: bpy.types.Object, field: Field, is_on: bool) -> None:
    """At a level that was not baked, they would hide the cage's animation."""
    if writer := evaluated_writer.modifier(obj, field):
        writer.show_viewport = writer.show_render = is_on
