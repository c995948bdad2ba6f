"""The Measure panel's settings. They last until Blender closes, and no file holds them."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from ...fields import callbacks, settings
from ...tapes import stored

PROPERTY = "heat_geodesics_tapes"
SLIDE: dict[str, Any] = {
    "name": "Slide",
    "description": "Pull a girth tight, so that it slides to the nearest waist",
}


def separator() -> Any:
    items = [
        ("COMMA", "Commas", "CSV with decimal points"),
        ("SEMICOLON", "Semicolons", "CSV with decimal commas, as much of Europe has it"),
        ("TAB", "Tabs", "For pasting straight into a spreadsheet"),
    ]
    return EnumProperty(name="Columns", description="What is between the columns", items=items)


def _row(self: Any) -> int:
    curve = active_tape(bpy.context)
    return list(bpy.context.scene.objects).index(curve) if curve else -1


def _choose_row(self: Any, row: int) -> None:
    self.active_uid = bpy.context.scene.objects[row].session_uid


class HeatGeodesicsTapeOptions(bpy.types.PropertyGroup):
    __annotations__ = {
        "shape": EnumProperty(**settings.ALL["shape"].keywords | {"default": "EVALUATED"}),
        "bridge_gaps": settings.redeclared("bridge_gaps"),
        "use_slide": BoolProperty(**SLIDE),
        "separator": separator(),
        "active_uid": IntProperty(),
        "active_row": IntProperty(
            name="Kept Tape",
            description="Double-click to rename",
            get=callbacks.weakly(_row),
            set=callbacks.weakly(_choose_row),
        ),
    }


def of(context: bpy.types.Context) -> Any:
    return getattr(context.window_manager, PROPERTY)


def active_tape(context: bpy.types.Context) -> bpy.types.Object | None:
    """The one that was chosen in the list, or else the first."""
    tapes, uid = stored.tapes_of(), of(context).active_uid
    return next((curve for curve in tapes if curve.session_uid == uid), tapes[0] if tapes else None)
