"""Makes and writes the meshes that playback.py reads, and keeps them out of scenes."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..blocks import access
from ..data import attributes, modifiers
from ..fields import stack
from ..fields.values import Values

Versions = Sequence[Values]  # of one mesh: for the viewport, and for renders if that differs


def new(name: str) -> Any:
    carrier = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    _hide(carrier)
    return carrier


def of(modifier: Any) -> Any:
    """The carrier that a modifier of ours reads, if any."""
    if modifiers.tag_of(modifier) not in stack.WRITERS:
        return None
    found = modifiers.get_input(modifier, "Frames") or modifiers.get_input(modifier, "Values")
    return found if found and found.type == "MESH" and "reached" in found.data.attributes else None


def leave_scenes() -> None:
    """Append and Paste put every object that they bring into the scene."""
    found = {of(modifier) for obj in bpy.data.objects for modifier in obj.modifiers} - {None}
    for carrier in filter(access.is_local, found):
        _hide(carrier)
        for collection in filter(access.is_local, carrier.users_collection):
            collection.objects.unlink(carrier)


def _hide(carrier: Any) -> None:
    """For where it is appended while the add-on is off. Append clears hide_viewport."""
    if not carrier.hide_render:
        carrier.hide_render, carrier.display_type = True, "BOUNDS"


def write(mesh: Any, frames: Sequence[Versions], packed: str, color_type: str) -> None:
    """The mesh must have a vertex for each value."""
    every = [values for versions in frames for values in versions]
    sizes = [len(values.distance) for values in every]
    signs = [sign for versions in frames for sign in (1, -1)[: len(versions)]]
    columns = [np.column_stack([v.distance, v.normalized, v.weight]) for v in every]
    attributes.write(mesh, packed, "FLOAT_VECTOR", np.concatenate(columns))
    attributes.write(mesh, "reached", "BOOLEAN", np.concatenate([v.reached for v in every]))
    attributes.write(mesh, "count", "INT", np.multiply(sizes, signs, dtype=np.int32).repeat(sizes))
    if colors := [values.color for values in every if values.color is not None]:
        attributes.write(mesh, "color", color_type, np.concatenate(colors))
    if directions := [values.direction for values in every if values.direction is not None]:
        attributes.write(mesh, "direction", "FLOAT_VECTOR", np.concatenate(directions))
    else:
        attributes.remove(mesh, "direction")
    mesh.update_tag()


def size(versions: Versions) -> int:
    return sum(len(values.distance) for values in versions)
