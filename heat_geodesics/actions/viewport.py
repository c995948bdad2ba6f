"""Makes a field visible in the 3D Viewport."""

from collections.abc import Callable
from typing import Any

import bpy

from ..fields import names
from ..fields.storage import Field


def show(obj: bpy.types.Object, field: Field, keep_materials: bool = False) -> Callable[[], None]:
    """Returns a function that puts the view back."""
    data: Any = obj.data
    changes: list[tuple[Any, str, object]] = []
    group = names.owned_group(obj, field)
    active = obj.vertex_groups.active
    # The group that the artist is painting as the source stays active.
    if group and obj.mode == "WEIGHT_PAINT" and active.name != field.source_group:
        changes.append((obj.vertex_groups, "active_index", group.index))
    if field.owns_color and obj.type == "MESH":
        changes.append((data.color_attributes, "active_color_name", names.Names(field.name).color))
        for shading in _shadings():
            if not (keep_materials and shading.type in {"MATERIAL", "RENDERED"}):
                changes += [(shading, "type", "SOLID"), (shading, "color_type", "VERTEX")]
    before = [(holder, key, getattr(holder, key)) for holder, key, _ in changes]
    _apply(changes)
    return lambda: _apply(before[::-1])


def show_materials() -> None:
    for shading in _shadings():
        if shading.type != "RENDERED":
            shading.type = "MATERIAL"


def _apply(changes: list[tuple[Any, str, object]]) -> None:
    for holder, key, value in changes:
        setattr(holder, key, value)


def _shadings() -> list[Any]:
    """Of the viewport in use, or else of all that are open."""
    area, screen = bpy.context.area, bpy.context.screen
    areas: Any = [area] if area and area.type == "VIEW_3D" else screen.areas if screen else []
    return [area.spaces.active.shading for area in areas if area.type == "VIEW_3D"]
