"""Makes a field visible in the 3D Viewport, and puts the view back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ..data import active
from ..fields import showing, storage
from ..fields.names import Names
from ..fields.storage import Field
from ..nodes import effects

_SHOWING = "SOLID VERTEX"  # a shading's type, and its colour type
_before_materials: dict[int, str] = {}  # the type that a shading had, by its address


def show(obj: bpy.types.Object, field: Field, keep_preview: bool = False) -> Callable[[], None]:
    """Returns a function that puts all back as it just was."""
    (color, group), before = showing.active_names(obj), [(s, _mode(s)) for s in _shadings()]
    ways_back = dict(_before_materials)
    showing.show(obj, field)
    preview = keep_preview and effects.find(obj, "PREVIEW", field.name)
    for shading in _shadings() if field.owns_color and obj.type == "MESH" else ():
        if not (preview and preview.show_viewport and shading.type in {"MATERIAL", "RENDERED"}):
            # Another mesh's field may have taken the view over already.
            storage.store_of(obj).covered_shading = _artists_mode(shading, _covered_by_any())
            _set_mode(shading, _SHOWING)

    def restore() -> None:
        active.set_color(obj.data, color)
        active.set_group(obj, group)
        _before_materials.update(ways_back)
        for shading, mode in before:
            _set_mode(shading, mode)

    return restore


@contextmanager
def colored(obj: bpy.types.Object, name: str) -> Iterator[None]:
    """Lends colours to a field that writes none, so that a tool can show it."""
    fields: Any = storage.fields_of(obj)
    if is_lent := name in fields and not fields[name].use_color:
        fields[name].use_color = True
    try:
        yield
    finally:
        if is_lent:
            hide(obj, fields[name])
            fields[name].use_color = False


def hide(obj: bpy.types.Object, field: Field) -> None:
    store, named = storage.store_of(obj), Names(field.stored_name)
    others = [Names(other.stored_name).color for other in store.fields if other != field]
    if store.covered_shading and showing.active_names(obj)[0] not in others:
        for shading in _shadings():
            _set_mode(shading, _artists_mode(shading, store.covered_shading))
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
    before = [(s, s.type) for s in _shadings() if s.type not in {"MATERIAL", "RENDERED"}]
    for shading, kind in before:
        _before_materials[shading.as_pointer()], shading.type = kind, "MATERIAL"

    def restore() -> None:
        for shading, kind in before:
            shading.type = kind

    return restore


def type_before_materials(shading: Any) -> str:
    """Empty unless it is in Material Preview because of show_materials."""
    if shading.type != "MATERIAL":
        _before_materials.pop(shading.as_pointer(), None)
    return _before_materials.get(shading.as_pointer(), "")


def _artists_mode(shading: Any, covered: str) -> str:
    """Without what a tool has changed, but with what the artist has changed since."""
    kind, color_type = type_before_materials(shading) or shading.type, shading.color_type
    if covered and color_type == "VERTEX":
        return covered if kind == "SOLID" else f"{kind} {covered.partition(' ')[2]}"
    return f"{kind} {color_type}"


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
