"""A field's frames, kept in a mesh that is in no scene and played back by a modifier."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..data import attributes, modifiers
from ..errors import FieldError
from ..fields.outputs import Values
from ..fields.storage import Field
from . import effects, playback


def modifier(obj: bpy.types.Object, field: Field) -> Any:
    return effects.find(obj, playback.KEY, field.stored_name)


def require_not_baked(obj: bpy.types.Object, field: Field) -> None:
    if modifier(obj, field):
        raise FieldError(f'"{field.stored_name}" is baked. Delete the bake first')


def place_in_stack(obj: bpy.types.Object) -> int:
    """First, or else after the modifiers that Blender lets nothing precede."""
    types = [other.type for other in obj.modifiers]
    if "MULTIRES" in types:
        raise FieldError("A bake cannot come before Multiresolution. Apply that modifier first")
    return types.index("SOFT_BODY") + 1 if "SOFT_BODY" in types else 0


def store(obj: bpy.types.Object, field: Field, start: int, frames: Sequence[Values]) -> Any:
    """Replaces the field's bake, if it has one."""
    count = len(frames[0].distance)
    mesh = bpy.data.meshes.new(f"{obj.name} {field.name} Bake")
    mesh.vertices.add(count * len(frames))
    packed = [np.column_stack([f.distance, f.normalized, f.weight]) for f in frames]
    attributes.write(mesh, "position", "FLOAT_VECTOR", np.concatenate(packed))
    attributes.write(mesh, "reached", "BOOLEAN", np.concatenate([f.reached for f in frames]))
    attributes.write(mesh, "step", "INT", np.arange(len(frames)).repeat(count))
    if colors := [f.color for f in frames if f.color is not None]:
        attributes.write(mesh, "color", "BYTE_COLOR", np.concatenate(colors))
    delete(obj, field)
    inputs = {
        "Name": field.name,
        "Frames": bpy.data.objects.new(mesh.name, mesh),
        "Start": start,
        "End": start + len(frames) - 1,
        "Vertices": count,
        "Weight": field.owns_group,
        "Color": bool(colors),
    }
    player = effects.attach(obj, f"Bake of {field.name}", playback.node_group(), inputs)
    player.show_expanded = False
    obj.modifiers.move(obj.modifiers.find(player.name), place_in_stack(obj))
    return player


def delete(obj: bpy.types.Object, field: Field) -> None:
    if player := modifier(obj, field):
        carrier = modifiers.get_input(player, "Frames")
        obj.modifiers.remove(player)
        # A duplicate of the object may still play it.
        everything: Any = bpy.data
        if carrier and not everything.user_map(subset=[carrier])[carrier]:
            bpy.data.batch_remove([carrier, carrier.data])
