"""Adds the add-on to Blender, and takes it out again."""

import atexit
from typing import Any

import bpy

from .fields import storage
from .live import handlers
from .measure import cache
from .preferences import Preferences
from .ui import (
    contact,
    decals,
    field_operators,
    menus,
    node_operators,
    overlay,
    panels,
    pick,
    tapes,
    tool_operators,
)

_CLASSES: tuple[Any, ...] = (
    Preferences,
    *storage.CLASSES,
    *field_operators.CLASSES,
    *node_operators.CLASSES,
    *contact.CLASSES,
    *tool_operators.CLASSES,
    pick.Pick,
    *menus.CLASSES,
    *panels.CLASSES,
    *tapes.CLASSES,
    *decals.CLASSES,
)
_HOLDERS: tuple[Any, ...] = (bpy.types.Mesh, bpy.types.PointCloud)


def register() -> None:
    if _CLASSES[-1].is_registered:
        return
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for holder in _HOLDERS:
        holder.heat_geodesics = bpy.props.PointerProperty(type=storage.HeatGeodesicsFields)
    tapes.register()
    decals.register()
    menus.register()
    overlay.register()
    cache.register()
    handlers.register()
    # As a Python module, Blender 4 crashes or hangs on exit while classes are registered.
    if not bpy.app.binary_path:
        atexit.register(unregister)


def unregister() -> None:
    if not _CLASSES[-1].is_registered:
        return
    atexit.unregister(unregister)
    handlers.unregister()
    cache.unregister()
    overlay.unregister()
    panels.unregister()
    menus.unregister()
    decals.unregister()
    tapes.unregister()
    for holder in _HOLDERS:
        del holder.heat_geodesics
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
