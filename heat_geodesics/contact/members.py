"""The objects that a field runs across. Each has a field of the same name, with its share."""

from collections import Counter
from typing import Any

import bpy

from ..data.objects import is_decal
from ..errors import FieldError
from ..fields import storage
from ..fields.settings import Settings, source_objects
from ..fields.storage import Field

Holder = tuple[bpy.types.Object, Field]


def listed(settings: Settings) -> list[bpy.types.Object]:
    """The collection's meshes that have faces, and are neither source nor decal, if any."""
    if not settings.across:
        return []
    # Deleting an object leaves it in a collection that is in no scene.
    present = {obj for scene in bpy.data.scenes for obj in scene.objects if not is_decal(obj)}
    present.difference_update(source_objects(settings))
    return [obj for obj in settings.across.all_objects if obj in present and has_faces(obj)]


def checked(obj: bpy.types.Object, settings: Settings) -> list[bpy.types.Object]:
    if not settings.across:
        return [obj]
    found, name = listed(settings), settings.across.name
    if obj not in found:
        raise FieldError(
            f'To run across "{name}", "{obj.name}" must be a mesh with faces in it, and no source'
        )
    users = Counter(member.data for member in found)
    if twins := [member.name for member in found if users[member.data] > 1]:
        raise FieldError(
            f'"{twins[0]}" shares its mesh with another object in "{name}", so it cannot hold its '
            "own distances. Use Object > Relations > Make Single User"
        )
    return found


def holders(obj: bpy.types.Object, field: Field) -> list[Holder]:
    """The members that have their share of the field, or else only this object."""
    found = listed(field)
    if obj not in found:
        return [(obj, field)]
    by_mesh = {member.data: member for member in found} | {obj.data: obj}
    shares = ((m, storage.fields_of(m).get(field.stored_name)) for m in by_mesh.values())
    return [(member, share) for member, share in shares if share and share.across == field.across]


def has_faces(obj: Any) -> bool:
    return obj.type == "MESH" and (len(obj.data.polygons) > 0 or obj.data.is_editmode)


def of_same_rig(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """The visible meshes that the object's armature deforms or carries."""
    if not (rig := _rig_of(obj)):
        return []
    layer: Any = bpy.context.view_layer
    meshes = (other for other in layer.objects if has_faces(other) and not is_decal(other))
    return [other for other in meshes if _rig_of(other) == rig and other.visible_get()]


def _rig_of(obj: Any) -> bpy.types.Object | None:
    rigs = [m.object for m in obj.modifiers if m.type == "ARMATURE" and m.object]
    return next(iter(rigs), obj.parent if obj.parent_type == "BONE" else None)
