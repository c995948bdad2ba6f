"""Whether the artist is watching something move, so that a draft may stand in for a while."""

import threading
import time

import bpy

QUIET_SECONDS = 0.3  # with no change, after which things count as stopped
_last_edit = -QUIET_SECONDS


def allows_draft(depsgraph: bpy.types.Depsgraph, is_new_frame: bool) -> bool:
    """For a change that Blender reports by itself, with no script waiting for the result."""
    if depsgraph.mode == "RENDER" or not is_in_viewport():
        return False
    if depsgraph != depsgraph.view_layer.depsgraph or _may_write_files():  # as exporters do
        return False
    # A slider that is dragged is no operator, and shows only as one edit after another.
    return is_moving() or (not is_new_frame and time.monotonic() - _last_edit < QUIET_SECONDS)


def is_in_viewport() -> bool:
    """As far as a handler with no depsgraph can tell."""
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and not bpy.app.is_job_running("RENDER")


def note_edit() -> None:
    global _last_edit
    _last_edit = time.monotonic()


def is_moving() -> bool:
    """Whether the timeline plays or is scrubbed, or a transform or a brush stroke is under way."""
    return any(
        window.screen.is_animation_playing or any(map(_changes_data, window.modal_operators))
        for window in bpy.context.window_manager.windows
    )


def _changes_data(operator: bpy.types.Operator) -> bool:
    """Not true of an overlay that runs all day."""
    return "UNDO" in operator.bl_options or operator.bl_idname.startswith("SCULPT_OT")


def _may_write_files() -> bool:
    """Blender announces no export, and plays on behind the file browser that leads to one."""
    windows = bpy.context.window_manager.windows
    spaces = (area.spaces.active for window in windows for area in window.screen.areas)
    has_browser = any(getattr(space, "active_operator", None) for space in spaces)
    running = (operator.bl_idname for window in windows for operator in window.modal_operators)
    return has_browser or any(name.startswith("RENDER_OT") for name in running)
