"""Makes a field's colours and group the active ones, and gives the artist's own back."""

from collections.abc import Container
from typing import Any

import bpy

from ..data import active
from . import storage
from .names import Names
from .storage import Field


def show(obj: bpy.types.Object, field: Field) -> None:
    store, named, (color, group) = (
        storage.store_of(obj),
        Names(field.stored_name),
        active_names(obj),
    )
    outputs = {name for other in store.fields for name in Names(other.stored_name).all()}
    # The group that the artist is painting as the source stays active.
    if (
        field.owns_group
        and obj.mode == "WEIGHT_PAINT"
        and (not group or group != field.source_group)
    ):
        if group not in outputs:
            store.covered_group = group
        active.set_group(obj, named.weight)
    if field.owns_color and obj.type == "MESH":
        if color not in outputs:
            store.covered_color = color
        active.set_color(obj.data, named.color)


def uncover(obj: bpy.types.Object, outputs: Container[str]) -> None:
    """If any of these is active, go back to what was before."""
    store, (color, group) = storage.store_of(obj), active_names(obj)
    if color in outputs and store.is_property_set("covered_color"):
        active.set_color(obj.data, store.covered_color)
    if group in outputs and store.is_property_set("covered_group"):
        active.set_group(obj, store.covered_group)


def active_names(obj: bpy.types.Object) -> tuple[str, str]:
    """Of the colours, and of the vertex group."""
    data: Any = obj.data
    return getattr(data.color_attributes, "active_color_name", ""), getattr(
        obj.vertex_groups.active, "name", ""
    )
