"""The tool that drags a field's sources over the surface."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import bpy

from ..actions import viewport
from ..errors import FieldError
from ..fields import names, storage
from .base import CONFIRM, NAVIGATION, Drag, Status, end_modal, require_viewport

_KEYS = (
    (("MOUSE_LMB_DRAG",), "Place Source"),
    (("EVENT_SHIFT", "MOUSE_LMB"), "Add Source"),
    (("EVENT_RETURN", "MOUSE_RMB"), "Confirm"),
    (("EVENT_ESC",), "Cancel"),
)


class Pick(Drag):
    bl_idname = "heat_geodesics.pick"
    bl_label = "Pick on Surface"
    bl_description = "Click or drag on the surface, and the field follows. Shift adds a source"
    bl_options = {"UNDO"}

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        super().require(context)
        require_viewport(context)

    def run(self, context: bpy.types.Context) -> None:
        raise FieldError("Picking needs the mouse. A script gives points to hg.blender.compute")

    def cancel(self, context: bpy.types.Context) -> None:
        if self._restore_view:
            self._restore_view()
        with self._colors:
            self._picking.cancel()
        end_modal(context)

    def start(self, context: bpy.types.Context) -> Status:
        from ..actions.picking import Picking

        field = storage.active_field(context.object)
        self._name = field.name if field else names.unused(context.object, names.DEFAULT)
        with ExitStack() as stack:
            stack.enter_context(viewport.colored(context.object, self._name))
            self._picking = Picking(context.object, self._name)
            self._colors = stack.pop_all()
        self._dragging = False
        self._restore_view: Callable[[], None] | None = None
        return self.take_mouse(context, _KEYS)

    def follow(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        pressed = event.value == "PRESS"
        if event.type == "ESC":
            return {"CANCELLED"}
        if event.type in NAVIGATION or (event.alt and not self._dragging):
            return {"PASS_THROUGH"}
        confirmed = event.type in CONFIRM and pressed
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
                field = storage.find(context.object, self._name)
                self._restore_view = viewport.show(context.object, field, keep_preview=True)
        if confirmed:
            self._restore_view = None
            with self._colors:
                self._picking.close()
            end_modal(context)
            return {"FINISHED"}
        return {"RUNNING_MODAL"}

    def _under_mouse(self, context: bpy.types.Context, event: bpy.types.Event) -> Any:
        return self._picking.target.under_mouse(context.area, event)


def is_running() -> bool:
    running = getattr(bpy.context.window, "modal_operators", ())
    return any(operator.bl_idname == "HEAT_GEODESICS_OT_pick" for operator in running)
