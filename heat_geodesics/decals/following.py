"""Keeps decals whole while the artist renames, unwraps and deletes UV maps."""

from typing import Any

import bpy

from ..blocks import access
from ..data import active, modes
from . import maps, materials

_names: dict[int, list[str]] = {}  # of each mesh's UV maps, by its session_uid


def may_have_changed(mesh: Any) -> bool:
    """Editing and painting change a mesh too often to read it, so then only a new name counts."""
    decals = maps.as_last_found(mesh)
    if not decals or bpy.context.mode == "OBJECT":
        return bool(decals)
    before, _names[mesh.session_uid] = _names.get(mesh.session_uid), mesh.uv_layers.keys()
    return before != _names[mesh.session_uid] and not all(decal.name for decal in decals)


def follow(obj: bpy.types.Object) -> None:
    if not access.is_local(obj):
        return
    for decal in maps.find_all(obj):
        if not (decal.name or modes.in_edit_mode(obj)):
            for lost in materials.maps_read(obj, decal.key):
                with active.kept(obj):
                    decal = maps.restore(obj.data, decal.key, lost) or decal
        if decal.name:
            materials.aim(obj, decal)


def names_of(obj: bpy.types.Object) -> list[str]:
    """For the panel, which also lists what is left of a decal so that it can be removed."""
    return [d.name or d.key for d in maps.as_last_found(obj.data)] + materials.strays(obj)
