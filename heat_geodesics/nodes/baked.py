"""A field's frames, kept in a mesh that is in no scene and played back by a modifier."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..data import attributes, modifiers
from ..data.geometry import Geometry
from ..errors import FieldError
from ..fields import stack
from ..fields.storage import Field
from . import carriers, effects, playback
from .carriers import Versions

_TOPOLOGY = "topology"  # a custom property of the carrier


def players(obj: bpy.types.Object, field: Field) -> list[Any]:
    """The modifier for the object's own vertices, and then any for its evaluated mesh."""
    return effects.of_field(obj, field.stored_name, {stack.BAKE, stack.BAKE_OF_FORMAT_1})


def modifier(obj: bpy.types.Object, field: Field) -> Any:
    return next(iter(players(obj, field)), None)


def problem(obj: bpy.types.Object, field: Field, shape: Geometry) -> str:
    """Why the bake no longer plays what was measured, if so."""
    player, render = modifier(obj, field), bpy.context.scene.render
    carrier = modifiers.get_input(player, "Frames")
    if modifiers.tag_of(player) == stack.BAKE:
        fits = carrier and carrier.get(_TOPOLOGY) == shape.topology
    elif render.frame_map_old != render.frame_map_new:
        return "This bake does not follow Time Stretching. Bake again"
    else:
        fits = carrier and modifiers.get_input(player, "Vertices") == len(shape.points)
    return "" if fits else "The mesh has changed since it was baked. Bake again"


def require_not_baked(obj: bpy.types.Object, field: Field) -> None:
    if modifier(obj, field):
        raise FieldError(f'"{field.stored_name}" is baked. Delete the bake first')


def place_in_stack(obj: bpy.types.Object) -> int:
    """First, or else after the modifiers that Blender lets nothing precede."""
    types = [other.type for other in obj.modifiers]
    if "MULTIRES" in types:
        raise FieldError("A bake cannot come before Multiresolution. Apply that modifier first")
    return types.index("SOFT_BODY") + 1 if "SOFT_BODY" in types else 0


def store(
    obj: bpy.types.Object, field: Field, start: int, frames: Sequence[Versions], topology: str
) -> Any:
    """Adds a modifier to the end of the stack, and returns it."""
    carrier, render = carriers.new(f"{obj.name} {field.name} Bake"), bpy.context.scene.render
    mesh, sizes = carrier.data, list(map(carriers.size, frames))
    mesh.vertices.add(sum(sizes))
    carriers.write(mesh, frames, "position", "BYTE_COLOR")
    attributes.write(mesh, "step", "INT", np.arange(len(frames), dtype=np.int32).repeat(sizes))
    carrier[_TOPOLOGY] = topology
    inputs = {
        "Name": field.name,
        "Frames": carrier,
        "Start": start,
        "End": start + len(frames) - 1,
        "Stretch": render.frame_map_old / render.frame_map_new,
        **playback.switches(field),
        "Direction": frames[0][0].direction is not None,  # the field may not have it yet
    }
    player = effects.attach(obj, f"Bake of {field.name}", playback.node_group(stack.BAKE), inputs)
    player.show_expanded = False
    return player


def delete(obj: bpy.types.Object, field: Field) -> None:
    effects.detach(obj, players(obj, field))
