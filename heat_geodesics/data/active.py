"""Which layers are active. Blender changes that whenever one is added or removed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

_COLOR_ROLES = ("active_color_name", "default_color_name")  # for painting, and for rendering


@contextmanager
def kept(obj: bpy.types.Object) -> Iterator[None]:
    """Afterwards the same attribute, colours and vertex group are active, if they still exist."""
    data: Any = obj.data
    is_mesh = obj.type == "MESH"
    attribute, group = (getattr(c.active, "name", "") for c in (data.attributes, obj.vertex_groups))
    colors = {role: getattr(data.color_attributes, role) for role in _COLOR_ROLES if is_mesh}
    try:
        yield
    finally:
        if attribute != getattr(data.attributes.active, "name", ""):
            if attribute in data.attributes:
                data.attributes.active = data.attributes[attribute]
            elif not attribute:
                data.attributes.active_index = -1
        set_group(obj, group)
        for role, name in colors.items():
            set_color(data, name, role)


def set_group(obj: bpy.types.Object, name: str) -> None:
    """The empty name leaves none active. One that is gone changes nothing."""
    groups = obj.vertex_groups
    if (name in groups or not name) and groups.active_index != groups.find(name):
        groups.active_index = groups.find(name)


def set_color(data: Any, name: str, role: str = _COLOR_ROLES[0]) -> None:
    """The same, for colours."""
    colors = data.color_attributes
    now = getattr(colors, role)
    if name and name not in colors:
        # Blender 5 still names a colour attribute that has been removed.
        name = now if now in colors else next(iter(colors.keys()), "")
    if name != now:
        setattr(colors, role, name)
