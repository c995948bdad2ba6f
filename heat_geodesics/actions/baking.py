"""Measures a field on each frame of a range."""

from typing import Any

import bpy

from ..core.util import memory
from ..core.util.progress import Steps, finish
from ..data import attributes, modes
from ..data.geometry import current_depsgraph
from ..errors import FieldError
from ..fields import changes, storage
from ..fields.outputs import Values
from ..fields.settings import Settings
from ..fields.storage import Field
from ..measure import reading
from ..nodes import baked
from . import computing

_PEAK_BYTES = 110  # for each vertex on each frame


def bake(obj: bpy.types.Object, field: Field, start: int | None, end: int | None) -> Steps[Any]:
    """By default over the scene's frames. Returns the modifier that plays them."""
    storage.require_editable(obj)
    scene, settings = bpy.context.scene, Settings.of(field)
    start = scene.frame_start if start is None else start
    end = scene.frame_end if end is None else end
    if not (isinstance(start, int) and isinstance(end, int) and start <= end):
        raise FieldError(
            f"A bake needs whole frames from a start to a later end, not {start} to {end}"
        )
    if modes.in_edit_mode(obj):
        raise FieldError("Leave Edit Mode to bake")
    baked.place_in_stack(obj)
    count, span = attributes.vertex_count(obj.data), range(start, end + 1)
    what = f"{len(span):,} frames of {count:,} vertices"
    memory.require_bytes(_PEAK_BYTES * count * len(span), what, "Bake fewer frames")
    frames: list[Values] = []
    before = scene.frame_current, scene.frame_subframe
    with changes.suspended():
        try:
            for frame in span:
                yield f"Baking frame {frame}", len(frames) / len(span)
                scene.frame_set(frame)
                query = reading.read(obj, settings, field, None, current_depsgraph())
                frames.append(finish(computing.measure(obj, field.name, settings, query)).values)
        finally:
            scene.frame_set(before[0], subframe=before[1])
    return baked.store(obj, field, start, frames)
