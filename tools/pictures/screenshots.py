"""Clicks through the panel in a 1600 × 1000 window, and saves screenshots to docs/images."""

import sys
from pathlib import Path
from typing import Any

import bpy

sys.path.append(str(Path.cwd()))  # Blender runs this as a file

import heat_geodesics as hg
from tools.pictures import studio, window

_EMPTY_SPACE = 300, 300
# Down the sidebar, in pixels:
_BUTTON, _FIRST_SUBPANEL, _SUBPANEL = 50, 488, 26
_SUBPANELS = {  # the place of each, and its height when open
    "outputs": (0, 157),
    "method": (1, 201),
    "obstacles": (2, 135),
    "effects": (3, 132),
    "curves": (5, 144),
    "select": (6, 124),
    "regions": (7, 80),
    "decals": (8, 112),
}


def _crop(name: str, top: int, height: int) -> None:
    sidebar = window.region("UI")
    left, upper = sidebar.x, window.window().height - sidebar.y - sidebar.height + top
    box = f"{sidebar.width - 22}x{height}+{left}+{upper}"
    window.screenshot(f"docs/images/{name}.png", "-crop", box, "+repage")


def _toggle(subpanel: int) -> window.Script:
    yield from window.tap(
        "LEFTMOUSE", window.in_sidebar(120, _FIRST_SUBPANEL + subpanel * _SUBPANEL)
    )
    yield from window.move(_EMPTY_SPACE)
    yield 1


def _script() -> window.Script:
    yield from window.tap("ESC", _EMPTY_SPACE)  # the splash screen
    with window.in_viewport():
        studio.clear()
        suzanne = studio.suzanne(is_applied=False)
        studio.select_vertex(suzanne, studio.nearest_vertex(suzanne, (0, -0.9, -0.2)))
        bpy.ops.view3d.view_axis(type="FRONT")
    view = window.region("WINDOW").data
    view.view_distance, view.view_location = 3.6, (0.4, 0, 0)
    window.viewport().spaces.active.show_region_ui = True
    yield 1
    window.region("UI").active_panel_category = "Geodesics"
    window.viewport().tag_redraw()
    yield 1
    yield from window.tap("LEFTMOUSE", window.in_sidebar(120, _BUTTON))
    while window.window().modal_operators:
        yield 0.5
    hg.blender.update(suzanne, stripes=12, shape="EVALUATED", bridge_gaps=0.03)
    yield from window.move(_EMPTY_SPACE)
    yield 1
    window.screenshot("docs/images/window.png", "-crop", "1320x900+0+0", "+repage")
    _crop("panel", 0, _FIRST_SUBPANEL + 9 * _SUBPANEL)
    scene: Any = bpy.context.scene
    scene.heat_geodesics_image = studio.badge()
    hg.blender.decal(suzanne, (0.4, -0.6, 0.7))
    for name, (index, height) in _SUBPANELS.items():
        yield from _toggle(index)
        _crop(f"panel_{name}", _FIRST_SUBPANEL + int((index - 0.5) * _SUBPANEL), height)
        yield from _toggle(index)


hg.register()
window.play(_script())
