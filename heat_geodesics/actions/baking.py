"""Measures a field on each frame of a range."""

from numbers import Integral

import bpy

from ..core.util import memory
from ..core.util.progress import Steps, finish
from ..data import attributes, modes
from ..data.geometry import current_depsgraph
from ..errors import FieldError
from ..fields import changes, ownership, storage
from ..fields.outputs import Values
from ..fields.settings import Settings
from ..fields.storage import Field
from ..measure import reading
from ..nodes import baked, effects
from . import computing

_PEAK_BYTES = 120  # for each vertex on each frame
_LAST_FRAME = 1_048_574


def bake(obj: bpy.types.Object, field: Field, start: int | None, end: int | None) -> Steps[None]:
    """By default over the scene's frames."""
    storage.require_editable(obj)
    scene, settings = bpy.context.scene, Settings.of(field)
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
    ownership.require_free(obj, field.name, settings, field)
    count, span = attributes.vertex_count(obj.data), range(start, end + 1)
    what = f"{len(span):,} frames of {count:,} vertices"
    memory.require_bytes(_PEAK_BYTES * count * len(span), what, "Bake fewer frames")
    frames: list[list[Values]] = []
    notes: dict[str, None] = {}
    before = scene.frame_current, scene.frame_subframe
    with changes.suspended():
        try:
            for frame in span:
                yield f"Baking frame {frame}", len(frames) / len(span)
                scene.frame_set(frame)
                query = reading.read(obj, settings, field, None, current_depsgraph())
                measured = finish(computing.measure(obj, field.name, settings, query))
                frames.append([measured.values])
                notes[measured.result.warning] = None
        finally:
            scene.frame_set(before[0], subframe=before[1])
    baked.delete(obj, field)
    player = baked.store(obj, field, span.start, frames, query.rest.topology)
    obj.modifiers.move(obj.modifiers.find(player.name), baked.place_in_stack(obj))
    field.problem = ". ".join(filter(None, [*notes, effects.export_warning(obj)]))
    field.is_stale = False


def delete(obj: bpy.types.Object, field: Field) -> None:
    storage.require_editable(obj)
    if baked.players(obj, field):
        with effects.clearing_up():
            baked.delete(obj, field)
        field.problem = field.warning
