"""What follows when a field's property is set, in the panel or by a script."""

from typing import Any

import bpy

from ..actions import computing, renaming, writing
from ..contact import members, recordings
from ..data import attributes
from ..errors import FieldError, plainly
from ..fields import changes, settings, undo
from ..fields.callbacks import silently
from ..fields.storage import Field
from ..measure.sources import Capture
from ..nodes import evaluated_writer

# A larger mesh waits for the Update button, which shows progress and can be cancelled.
_MOST_VERTICES_AT_ONCE = 60_000


def follow(field: Field, setting: str, context: bpy.types.Context) -> None:
    """Problems go to the panel, since a property has nobody to raise them to."""
    obj = _owner(field, context)
    if obj is None:
        return
    known_as = field.stored_name
    try:
        with plainly():
            _tell_others(obj, field, setting)
            if setting == "name":
                wanted = field.name
                with silently():
                    field.name = field.stored_name
                renaming.rename(obj, field, wanted)
            elif setting in settings.MAPPING and computing.can_remap(obj, field):
                computing.remap(obj, field)
            elif setting != "use_live" or field.use_live:
                _measure_again(obj, field, setting)
    except FieldError as error:
        field.problem = str(error)
    undo.tell_last_operation(obj, field, known_as)
    changes.rescan()


def _tell_others(obj: bpy.types.Object, field: Field, setting: str) -> None:
    """A setting holds for all the objects that the field runs across."""
    if setting == "name":
        return
    is_other_mesh = setting == "shape" and field.is_recorded and _needs_recording(obj, field)
    with silently():
        for _, share in members.holders(obj, field):
            if share != field:
                setattr(share, setting, getattr(field, setting))
            if setting in recordings.SOURCE_SETTINGS or is_other_mesh:
                recordings.store(share, None)


def _needs_recording(obj: bpy.types.Object, field: Field) -> bool:
    """Whether the shape has changed to or from Evaluated."""
    return (field.shape == "EVALUATED") != bool(evaluated_writer.modifier(obj, field))


def _measure_again(obj: bpy.types.Object, field: Field, setting: str) -> None:
    holders = members.holders(obj, field)
    for _, share in holders:
        share.is_stale = True
    counts = (attributes.vertex_count(member.data) for member in members.listed(field) or [obj])
    large = max(sum(counts), sum(share.count for _, share in holders)) > _MOST_VERTICES_AT_ONCE
    waits = not field.use_live and (large or field.method == "VOLUME")
    capture = Capture() if setting == "source" and field.source == "CURSOR" else None
    if waits and setting != "radius" and not capture:
        return
    for stage, _ in computing.compute([obj], field.name, {}, capture):
        # The last measurement may still cover a larger radius.
        if waits and not capture and stage not in (writing.READING, writing.WRITING):
            return


def _owner(field: Field, context: bpy.types.Context) -> bpy.types.Object | None:
    """Of several objects that share the mesh, the active one gives the scale."""
    measured_on: Any = bpy.data.objects.get(field.measured_on)
    candidates = [context.view_layer.objects.active, measured_on, *bpy.data.objects]
    return next((obj for obj in candidates if obj and obj.data == field.id_data), None)
