"""Clicks through the sidebar in a 1600 × 1000 window, and saves screenshots to docs/images."""

import sys
from pathlib import Path
from typing import Any

import bpy

sys.path.append(str(Path.cwd()))  # Blender runs this as a file

import heat_geodesics as hg
from tools.pictures import studio, window

_EMPTY_SPACE = 300, 300
_BUTTON = 120, 50  # pixels from the sidebar's upper left corner
_PANELS = "outputs", "method", "obstacles", "effects", "bake", "modeling", "decals"


def _alone(panel: Any, tab: str, parent: str = "") -> None:
    """Move a panel and its subpanels to a tab of their own. A new name makes each start open."""
    kinds = (getattr(bpy.types, name) for name in dir(bpy.types) if "HEAT_GEODESICS_PT" in name)
    children = [kind for kind in kinds if getattr(kind, "bl_parent_id", "") == panel.__name__]
    bpy.utils.unregister_class(panel)
    panel.bl_idname, panel.bl_parent_id = f"{panel.__name__}_alone", parent
    panel.bl_category, panel.bl_options = tab, set()
    bpy.utils.register_class(panel)
    for child in children:
        _alone(child, tab, panel.bl_idname)


def _script() -> window.Script:
    hg.register()
    yield from window.tap("ESC", _EMPTY_SPACE)  # the splash screen
    with window.in_viewport():
        studio.clear()
        suzanne = studio.suzanne(is_applied=False)
        studio.select_vertex(suzanne, studio.nearest_vertex(suzanne, (0, -0.9, -0.2)))
        bpy.ops.view3d.view_axis(type="FRONT")
    view = window.region("WINDOW").data
    view.view_distance, view.view_location = 3.6, (0.4, 0, 0)
    yield from window.open_tab("Geodesics")
    yield from window.tap("LEFTMOUSE", window.in_sidebar(*_BUTTON))
    while window.window().modal_operators:
        yield 0.5
    yield from window.move(_EMPTY_SPACE)
    yield from window.sidebar_screenshot("docs/images/panel.png")
    hg.blender.update(suzanne, stripes=12, shape="EVALUATED", bridge_gaps=0.03)
    yield 2
    window.screenshot("docs/images/window.png", "-crop", "1320x900+0+0", "+repage")
    scene: Any = bpy.context.scene
    scene.heat_geodesics_image = studio.badge()
    hg.blender.decal_object(suzanne, (0.4, -0.6, 0.7), image=scene.heat_geodesics_image)
    hg.blender.stripe(suzanne, [(-0.2, -0.7, -0.5), (0.2, -0.7, -0.5)], 0.05)
    bpy.context.view_layer.objects.active = suzanne
    for name in _PANELS:
        _alone(getattr(bpy.types, f"HEAT_GEODESICS_PT_{name}"), name)
        yield from window.open_tab(name)
        yield from window.sidebar_screenshot(f"docs/images/panel_{name}.png")


window.play(_script())
