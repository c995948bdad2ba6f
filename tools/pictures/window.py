"""Drives a real Blender window with simulated input. Blender needs --enable-event-simulate."""

import os
import subprocess
import traceback
from collections.abc import Iterator
from typing import Any

import bpy

Script = Iterator[float]  # yields seconds to wait
_TABS = 22  # pixels that the tabs take of the sidebar
Pixel = tuple[int, int]  # from the window's lower left corner


def play(script: Script) -> None:
    """Run the script between redraws, then quit."""

    def step() -> float | None:
        try:
            return next(script)
        except StopIteration:
            pass
        except Exception:
            traceback.print_exc()
            os._exit(1)  # quitting would report success
        bpy.ops.wm.quit_blender()
        return None

    bpy.app.timers.register(step, first_interval=1, persistent=True)


def window() -> Any:
    return bpy.context.window_manager.windows[0]


def viewport() -> Any:
    return max(window().screen.areas, key=lambda area: area.width * area.height)


def region(kind: str) -> Any:
    return next(found for found in viewport().regions if found.type == kind)


def in_viewport() -> Any:
    return bpy.context.temp_override(window=window(), area=viewport(), region=region("WINDOW"))


def in_sidebar(right: int, down: int) -> Pixel:
    """From the sidebar's upper left corner."""
    sidebar = region("UI")
    return sidebar.x + right, sidebar.y + sidebar.height - down


def send(kind: str, value: str, at: Pixel, **keys: object) -> Script:
    window().event_simulate(kind, value, x=at[0], y=at[1], **keys)
    yield 0.15


def move(at: Pixel) -> Script:
    yield from send("MOUSEMOVE", "NOTHING", at)


def tap(kind: str, at: Pixel, **keys: object) -> Script:
    """Move there, then press and release a key or a button."""
    yield from move((at[0] - 1, at[1]))
    yield from move(at)
    yield from send(kind, "PRESS", at, **keys)
    yield from send(kind, "RELEASE", at, **keys)
    yield 0.4


def screenshot(path: str, *options: str) -> None:
    """With ImageMagick, since Blender's own is black on a virtual screen."""
    subprocess.run(["import", "-window", "root", *options, "-strip", path], check=True)


def open_tab(name: str) -> Script:
    """A tab can be chosen only once it has been drawn."""
    viewport().spaces.active.show_region_ui = True
    viewport().tag_redraw()
    yield 1
    region("UI").active_panel_category = name
    viewport().tag_redraw()
    yield 1


def sidebar_screenshot(path: str) -> Script:
    """Of the panels alone, however tall: they are drawn over plain black, which is trimmed."""
    space, view, sidebar = viewport().spaces.active, region("WINDOW").data, region("UI")
    space.shading.background_type, space.shading.background_color = "VIEWPORT", (0, 0, 0)
    space.overlay.show_overlays = False
    view.view_location.x += 100
    yield 1.5
    top = window().height - sidebar.y - sidebar.height
    box = f"{sidebar.width - _TABS}x{sidebar.height - 8}+{sidebar.x}+{top}"
    screenshot(path, "-crop", box, "+repage")
    subprocess.run(["mogrify", "-fuzz", "8%", "-trim", "+repage", "-strip", path], check=True)
    space.shading.background_type, space.overlay.show_overlays = "THEME", True
    view.view_location.x -= 100
