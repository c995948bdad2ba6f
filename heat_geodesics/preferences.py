"""The add-on's preferences."""

from typing import Any

import bpy
from bpy.props import FloatProperty, IntProperty

_PROPERTIES: dict[str, Any] = {
    "cache_megabytes": IntProperty(
        name="Cache Limit (MB)",
        description="Memory for meshes that are ready to measure on. The least recent go first",
        default=4096,
        min=0,
    ),
    "live_seconds": FloatProperty(
        name="Live Time Limit",
        description="A live field pauses when two updates in a row take more seconds than this",
        default=0.5,
        min=0,
    ),
}


class Preferences(bpy.types.AddonPreferences):
    bl_idname = str(__package__)
    __annotations__ = _PROPERTIES

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split = True
        for name in _PROPERTIES:
            self.layout.prop(self, name)


def get(name: str) -> Any:
    """A preference, or its default where register() was called without enabling an add-on."""
    addon: Any = bpy.context.preferences.addons.get(Preferences.bl_idname)
    if addon is None or addon.preferences is None:
        return _PROPERTIES[name].keywords["default"]
    return getattr(addon.preferences, name)
