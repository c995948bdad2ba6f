"""Makes one field run across some objects, in one click."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import bpy
import numpy as np

from ..contact import members
from ..core.util.progress import Steps
from ..errors import FieldError
from ..fields import names, storage
from ..fields.settings import source_objects
from ..fields.storage import Field

_GAP = 0.01  # of the objects' size


def candidates(obj: bpy.types.Object, selected: Sequence[bpy.types.Object]) -> list[Any]:
    """The selected meshes that are no source; if that is only this one, those of its armature."""
    field = storage.active_field(obj)
    sources = source_objects(field) if field else []
    for found in ([obj, *selected], members.of_same_rig(obj)):
        found = [o for o in dict.fromkeys(found) if members.has_faces(o) and o not in sources]
        if len(found) > 1 and obj in found:
            return found
    return []


def span(obj: bpy.types.Object, objects: list[Any]) -> Steps[list[Field]]:
    """The active field, or a new one from the selection. Gaps between the objects are bridged."""
    from ..measure.sources import Capture
    from . import computing, recording

    if len(objects) < 2:
        raise FieldError("Select two or more meshes")
    field, changes = storage.active_field(obj), {}
    if not (field and (field.bridge_gaps or field.method in {"POLYGONS", "VOLUME"})):
        corners = [np.array(o.bound_box) @ np.array(o.matrix_world)[:3, :3].T for o in objects]
        corners = [c + o.matrix_world.translation for c, o in zip(corners, objects, strict=True)]
        size = np.linalg.norm(np.ptp(np.concatenate(corners), axis=0))
        changes["bridge_gaps"] = float(f"{_GAP * size:.1g}")
    with ExitStack() as undo:
        changes["across"] = _collection_of(objects, undo)
        if field and field.is_recorded:
            frames = field.recorded_start, field.recorded_end
            fields = [(yield from recording.record(obj, field, *frames, changes))]
        else:
            name, capture = (field.name, None) if field else (names.DEFAULT, Capture())
            fields = yield from computing.compute([obj], name, changes, capture)
        undo.pop_all()
    return fields


def _collection_of(objects: list[Any], undo: ExitStack) -> Any:
    """One that has just these meshes. A new one is in no scene, so it changes nothing there."""
    for collection in bpy.data.collections:
        if set(filter(members.has_faces, collection.all_objects)) == set(objects):
            return collection
    collection = bpy.data.collections.new(f"{objects[0].name} Surface")
    undo.callback(bpy.data.collections.remove, collection)
    for obj in objects:
        collection.objects.link(obj)
    return collection
