"""The tool that drags a field's sources over the surface."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy_extras import view3d_utils

from ..actions import viewport
from ..errors import FieldError
from ..fields import names, storage
from .base import NAVIGATION, Action, Status, end_modal, keep_for_undo

_KEYS = (
    (("MOUSE_LMB_DRAG",), "Place Source"),
    (("EVENT_SHIFT", "MOUSE_LMB"), "Add Source"),
    (("EVENT_RETURN", "MOUSE_RMB"), "Confirm"),
    (("EVENT_ESC",), "Cancel"),
)
_CONFIRM = {"RET", "NUMPAD_ENTER", "SPACE", "RIGHTMOUSE"}


class Pick(Action):
    bl_idname = "heat_geodesics.pick"
    bl_label = "Pick on Surface"
    bl_description = "Click or drag on the surface, and the field follows. Shift adds a source"
    bl_options = {"UNDO"}

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        super().require(context)
        if not (context.area and context.area.type == "VIEW_3D"):
            raise FieldError("Picking needs the 3D Viewport")

    def run(self, context: bpy.types.Context) -> None:
        raise FieldError("Picking needs the mouse. A script gives points to hg.blender.compute")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        keep_for_undo(context)
        return self.guarded(lambda: self._start(context))

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        status = {"CANCELLED"}
        try:
            status = self.guarded(lambda: self._follow(context, event))
        finally:
            if "CANCELLED" in status:
                self.cancel(context)
        return status

    def cancel(self, context: bpy.types.Context) -> None:
        if self._restore_view:
            self._restore_view()
        self._picking.cancel()
        end_modal(context)

    def _start(self, context: bpy.types.Context) -> Status:
        from ..actions.picking import Picking

        field = storage.active_field(context.object)
        self._name = field.name if field else names.unused(context.object, names.DEFAULT)
        self._picking = Picking(context.object, self._name)
        self._dragging = False
        self._restore_view: Callable[[], None] | None = None
        context.window_manager.modal_handler_add(self)
        context.window.cursor_modal_set("EYEDROPPER")
        context.workspace.status_text_set(_draw_keys)
        context.area.tag_redraw()
        return {"RUNNING_MODAL"}

    def _follow(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        pressed = event.value == "PRESS"
        if event.type == "ESC":
            return {"CANCELLED"}
        if event.type in NAVIGATION or (event.alt and not self._dragging):
            return {"PASS_THROUGH"}
        confirmed = event.type in _CONFIRM and pressed
        if self._dragging and (confirmed or (event.type, event.value) == ("LEFTMOUSE", "RELEASE")):
            self._picking.release()
            self._dragging = False
        elif (
            self._dragging
            and event.type == "MOUSEMOVE"
            and (spot := self._under_mouse(context, event))
        ):
            self._picking.drag(spot)
        elif event.type == "LEFTMOUSE" and pressed and (spot := self._under_mouse(context, event)):
            self._picking.press(spot, add=event.shift)
            self._dragging = True
            if not self._restore_view:
                self._restore_view = viewport.show(
                    context.object, storage.find(context.object, self._name), keep_materials=True
                )
        if confirmed:
            self._restore_view = None
            self._picking.close()
            end_modal(context)
            return {"FINISHED"}
        return {"RUNNING_MODAL"}

    def _under_mouse(self, context: bpy.types.Context, event: bpy.types.Event) -> Any:
        for region in context.area.regions:
            x, y = place = event.mouse_x - region.x, event.mouse_y - region.y
            if region.type == "WINDOW" and 0 <= x < region.width and 0 <= y < region.height:
                return self._picking.hit(
                    view3d_utils.region_2d_to_origin_3d(region, region.data, place),
                    view3d_utils.region_2d_to_vector_3d(region, region.data, place),
                )
        return None


def is_running() -> bool:
    running = getattr(bpy.context.window, "modal_operators", ())
    return any(operator.bl_idname == "HEAT_GEODESICS_OT_pick" for operator in running)


def _draw_keys(header: Any, context: bpy.types.Context) -> None:
    for icons, text in _KEYS:
        row = header.layout.row(align=True)
        for icon in icons:
            row.label(text=text if icon == icons[-1] else "", icon=icon)
