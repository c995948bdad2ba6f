"""Lays tapes with the mouse in a 1600 × 1000 window, and saves screenshots to docs/images."""

import sys
from pathlib import Path
from typing import Any

import bpy
from bpy_extras import view3d_utils

sys.path.append(str(Path.cwd()))  # Blender runs this as a file

import heat_geodesics as hg
from tools.pictures import studio, window

_EMPTY_SPACE = 200, 200
_LENGTH, _GIRTH = (120, 50), (120, 70)  # the buttons, from the sidebar's upper left corner
_TAPES = {  # where to click, as x and z in the front view
    "Head": (_GIRTH, [(-0.4, 0.68), (0, 0.68), (0.4, 0.68)]),
    "Ear to chin": (_LENGTH, [(1.1, 0.2), (0.1, -0.85)]),
    "Brow to lip": (_LENGTH, [(-0.4, 0.55), (-0.55, 0.0), (-0.1, -0.62)]),
}


def lay(button: window.Pixel, places: list[tuple[float, float]]) -> window.Script:
    """Leaves the tape in hand."""
    yield from window.tap("LEFTMOUSE", window.in_sidebar(*button))
    for x, z in places:
        yield from window.tap("LEFTMOUSE", pixel_of((x, 0, z)))


def pixel_of(position: Any) -> window.Pixel:
    region = window.region("WINDOW")
    x, y = view3d_utils.location_3d_to_region_2d(region, region.data, position)[:]
    return region.x + round(x), region.y + round(y)


def open_panel() -> window.Script:
    """In a tab of its own."""
    panel: Any = getattr(bpy.types, "HEAT_GEODESICS_PT_measure")  # noqa: B009
    bpy.utils.unregister_class(panel)
    panel.bl_category, panel.bl_options = "Measure", set()
    bpy.utils.register_class(panel)
    yield from window.open_tab("Measure")


def _script() -> window.Script:
    hg.register()
    yield from window.tap("ESC", _EMPTY_SPACE)  # the splash screen
    with window.in_viewport():
        studio.clear()
        studio.suzanne(levels=2, is_applied=False).select_set(False)
        bpy.ops.view3d.view_axis(type="FRONT")
    view = window.region("WINDOW").data
    view.view_distance, view.view_location = 3.6, (0.4, 0, 0)
    yield from open_panel()
    for name, (button, places) in _TAPES.items():
        yield from lay(button, places)
        yield from window.tap("RET", _EMPTY_SPACE)
        bpy.data.objects["Girth" if button == _GIRTH else "Length"].name = name
    with window.in_viewport():
        bpy.ops.view3d.view_orbit(angle=0.3, type="ORBITUP")
    yield 2
    window.screenshot("docs/images/measuring.png", "-crop", "1320x850+0+50", "+repage")
    yield from window.sidebar_screenshot("docs/images/panel_measure.png")


if __name__ == "__main__":
    window.play(_script())
