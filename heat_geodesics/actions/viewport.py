"""Makes a field visible in the 3D Viewport, and puts the view back."""

from collections.abc import Callable
from typing import Any

import bpy

from ..data import active
from ..fields import showing, storage
from ..fields.names import Names
from ..fields.storage import Field

_SHOWING = "SOLID VERTEX"  # a shading's type, and its colour type


def show(obj: bpy.types.Object, field: Field, keep_materials: bool = False) -> Callable[[], None]:
    """Returns a function that puts all back as it just was."""
    (color, group), before = showing.active_names(obj), [(s, _mode(s)) for s in _shadings()]
    showing.show(obj, field)
    for shading in _shadings() if field.owns_color and obj.type == "MESH" else ():
        if not (keep_materials and shading.type in {"MATERIAL", "RENDERED"}):
            # Another mesh's field may have taken the view over already.
            covered = _mode(shading) if _mode(shading) != _SHOWING else _covered_by_any()
            storage.store_of(obj).covered_shading = covered
            _set_mode(shading, _SHOWING)

    def restore() -> None:
        active.set_color(obj.data, color)
        active.set_group(obj, group)
        for shading, mode in before:
            _set_mode(shading, mode)

    return restore


def hide(obj: bpy.types.Object, field: Field) -> None:
    store, named = storage.store_of(obj), Names(field.stored_name)
    others = [Names(other.stored_name).color for other in store.fields if other != field]
    if store.covered_shading and showing.active_names(obj)[0] not in others:
        for shading in _shadings():
            if _mode(shading) == _SHOWING:
                _set_mode(shading, store.covered_shading)
        store.covered_shading = ""
    showing.uncover(obj, {named.color, named.weight})


def is_shown(obj: bpy.types.Object, field: Field) -> bool:
    named, (color, group) = Names(field.stored_name), showing.active_names(obj)
    if obj.mode == "WEIGHT_PAINT" and field.owns_group:
        return group == named.weight
    modes = [_mode(shading) for shading in _shadings()]
    return color == named.color and (_SHOWING in modes or not modes)


def show_materials() -> Callable[[], None]:
    """Returns a function that puts the view back."""
    before = [(shading, shading.type) for shading in _shadings() if shading.type != "RENDERED"]
    for shading, _ in before:
        shading.type = "MATERIAL"

    def restore() -> None:
        for shading, kind in before:
            shading.type = kind

    return restore


def _covered_by_any() -> str:
    meshes: Any = filter(storage.has_store, bpy.data.meshes)
    return max((mesh.heat_geodesics.covered_shading for mesh in meshes), default="")


def _mode(shading: Any) -> str:
    return f"{shading.type} {shading.color_type}"


def _set_mode(shading: Any, mode: str) -> None:
    if mode != _mode(shading):
        kind, _, color_type = mode.partition(" ")
        shading.type = "SOLID"
        shading.color_type, shading.type = color_type or "MATERIAL", kind


def _shadings() -> list[Any]:
    """Of the viewport in use, or else of all that are open."""
    area, screen = bpy.context.area, bpy.context.screen
    areas: Any = [area] if area and area.type == "VIEW_3D" else screen.areas if screen else []
    return [area.spaces.active.shading for area in areas if area.type == "VIEW_3D"]
