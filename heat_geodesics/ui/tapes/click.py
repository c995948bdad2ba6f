"""The tools that lay a tape by clicking and dragging its points."""

import math
from typing import Any

import bpy
import numpy as np
from bpy_extras import view3d_utils

from ...data import modes
from ...data.rays import Target
from ...data.units import length_text
from ...errors import FieldError
from ...fields import changes, storage
from ...tapes import stored
from ..base import CONFIRM, NAVIGATION, Drag, Status, end_modal, require_viewport
from . import options, overlay
from .kept import OnTape

_KEYS = (
    (("MOUSE_LMB",), "Add Point"),
    (("MOUSE_LMB_DRAG",), "Move Point"),
    (("EVENT_X",), "Remove Point"),
    (("EVENT_RETURN", "MOUSE_RMB"), "Keep"),
    (("EVENT_ESC",), "Discard"),
)
_REMOVE = {"X", "DEL", "BACK_SPACE"}
_VIEWS = {f"NUMPAD_{key}" for key in (*range(10), "PERIOD", "PLUS", "MINUS")} | {"HOME"}
_REACH = 12  # pixels at a scale of 1, within which a click takes hold of a point
_BEHIND = 0.03  # of the object's size: a point this far from the clicked surface is hidden by it
_WORK_SECONDS = 0.04  # between redraws. More finishes sooner, and makes the point lag the mouse


class _Click(Drag):
    bl_options = {"UNDO"}

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        storage.require_supported(context.object)
        require_viewport(context)

    def begin(self, context: bpy.types.Context) -> Any:
        """Returns the Clicking."""
        raise NotImplementedError

    def run(self, context: bpy.types.Context) -> None:
        raise FieldError("Clicking needs the mouse. A script gives points to hg.blender.measure")

    def start(self, context: bpy.types.Context) -> Status:
        self._clicking = self.begin(context)
        obj = self._clicking.surface.obj
        with changes.suspended(), modes.writable([obj]):  # in Edit Mode a ray meets no face
            self._target = Target(obj)
        self._held: int | None = None
        self._timer = context.window_manager.event_timer_add(0.02, window=context.window)
        overlay.in_hand[:] = [self._clicking]
        return self.take_mouse(context, _KEYS)

    def cancel(self, context: bpy.types.Context) -> None:
        overlay.in_hand.clear()
        context.window_manager.event_timer_remove(self._timer)
        end_modal(context)

    def follow(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        clicking, pressed = self._clicking, event.value == "PRESS"
        if event.type == "ESC":
            return {"CANCELLED"}
        if event.type in NAVIGATION | _VIEWS or (event.alt and self._held is None):
            return {"PASS_THROUGH"}
        if event.type in CONFIRM and pressed:
            return self._keep(context)
        if event.type == "LEFTMOUSE":
            self._held = self._take_hold(context, event) if pressed else None
        elif event.type == "MOUSEMOVE" and self._held is not None:
            if spot := self._target.under_mouse(context.area, event):
                clicking.move(self._held, spot)
        elif event.type in _REMOVE and pressed:
            under, self._held = self._point_under(context, event), None
            clicking.remove(-1 if under is None else under)
        if clicking.is_busy:
            if event.type == "TIMER":
                clicking.work(_WORK_SECONDS)
            context.area.tag_redraw()
        return {"RUNNING_MODAL"}

    def _keep(self, context: bpy.types.Context) -> Status:
        if not len(self._clicking.points):
            return {"CANCELLED"}
        self._clicking.work()
        if self._clicking.problem:  # the points stay in hand, to be mended
            self.report({"WARNING"}, self._clicking.problem)
            return {"RUNNING_MODAL"}
        curve = self._clicking.keep()
        options.of(context).active_uid = curve.session_uid
        self.report({"INFO"}, f"{curve.name}: {length_text(stored.length_of(curve))}")
        self.cancel(context)
        return {"FINISHED"}

    def _take_hold(self, context: bpy.types.Context, event: bpy.types.Event) -> int | None:
        if (under := self._point_under(context, event)) is not None:
            return under
        spot = self._target.under_mouse(context.area, event)
        return None if spot is None else self._clicking.add(spot)

    def _point_under(self, context: bpy.types.Context, event: bpy.types.Event) -> int | None:
        spot, near = self._target.under_mouse(context.area, event), {}
        behind = _BEHIND * self._clicking.surface.obj.dimensions.length
        for region in (region for region in context.area.regions if region.type == "WINDOW"):
            mouse = event.mouse_x - region.x, event.mouse_y - region.y
            for index, point in enumerate(self._clicking.points):
                pixel = view3d_utils.location_3d_to_region_2d(region, region.data, point)
                if pixel and (spot is None or np.linalg.norm(point - spot) <= behind):
                    near[math.dist(pixel[:], mouse)] = index
        least = min(near, default=np.inf)
        return near[least] if least <= _REACH * context.preferences.system.ui_scale else None


def _new(context: bpy.types.Context, kind: str, bridge_gaps: float = 0.0) -> Any:
    from ...tapes.clicking import Clicking
    from ...tapes.surface import Surface

    return Clicking(Surface(context.object, options.of(context).shape, bridge_gaps), kind)


class ClickLength(_Click):
    bl_idname = "heat_geodesics.click_length"
    bl_label = "Click a Length"
    bl_description = "Click points on the surface, and see the shortest way through them"

    def begin(self, context: bpy.types.Context) -> Any:
        return _new(context, "LENGTH", options.of(context).bridge_gaps)


class ClickGirth(_Click):
    bl_idname = "heat_geodesics.click_girth"
    bl_label = "Click a Girth"
    bl_description = "Click once for a tape square to the limb, or three times to give its plane"

    def begin(self, context: bpy.types.Context) -> Any:
        return _new(context, "SLIDING" if options.of(context).use_slide else "GIRTH")


class MoveTapePoints(OnTape, _Click):
    bl_idname = "heat_geodesics.move_tape_points"
    bl_label = "Move Points"
    bl_description = "Drag, add or remove the points of the active tape"

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        super().require(context)
        require_viewport(context)

    def begin(self, context: bpy.types.Context) -> Any:
        from ...tapes.clicking import Clicking

        return Clicking.of(self.tape(context))
