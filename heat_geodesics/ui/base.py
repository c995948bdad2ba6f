"""What the operators share: their checks, their messages, and progress with Esc."""

import time
from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import FloatProperty, StringProperty

from ..core.util.progress import Steps, finish
from ..errors import FieldError, noting_warnings, plainly
from ..fields import storage
from ..fields.storage import Field

Status = Any  # what an operator returns
Keys = tuple[tuple[tuple[str, ...], str], ...]  # for the status bar: icons, and what they do
NAVIGATION = {
    "MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "TRACKPADPAN", "TRACKPADZOOM", "NDOF_MOTION",
}  # fmt: skip
CONFIRM = {"RET", "NUMPAD_ENTER", "SPACE", "RIGHTMOUSE"}
_QUIET_SECONDS = 0.25  # work that ends this soon shows no progress
_TICK_SECONDS = 0.1


def length_property(name: str, description: str, default: float = 0.0, **options: Any) -> Any:
    look: Any = {"subtype": "DISTANCE", "step": 1, "precision": 3}
    return FloatProperty(name=name, description=description, default=default, **look, **options)


class Action(bpy.types.Operator):
    """Works on the active object. Modules that need SciPy are imported when it runs."""

    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        storage.require_editable(context.object)

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        try:
            with plainly():
                cls.require(context)
        except FieldError as error:
            cls.poll_message_set(str(error))
            return False
        return True

    def run(self, context: bpy.types.Context) -> None:
        raise NotImplementedError

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        keep_for_undo(context)
        return self.execute(context)

    def execute(self, context: bpy.types.Context) -> Status:
        return self.guarded(lambda: self.run(context))

    def guarded(self, work: Callable[[], Status]) -> Status:
        try:
            with plainly():
                return work() or {"FINISHED"}
        except FieldError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}

    def is_given(self, name: str) -> bool:
        return self.properties.is_property_set(name)


class Job(Action):
    """Runs in stages when a button starts it, so that it can show progress and be cancelled."""

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        raise NotImplementedError

    def prepare(self, context: bpy.types.Context) -> None:
        """Choose values that suit the object, for properties that a button leaves open."""

    def run(self, context: bpy.types.Context) -> None:
        finish(self._watched(context))

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        keep_for_undo(context)
        if "CANCELLED" in self.guarded(lambda: self.prepare(context)):
            return {"CANCELLED"}
        if bpy.app.background:
            return self.execute(context)
        self._steps, self._stage = self._watched(bpy.context), ("", 0.0)
        status = self.guarded(lambda: self._advance(_QUIET_SECONDS, until_next_stage=False))
        if "RUNNING_MODAL" in status:
            self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
            context.window_manager.modal_handler_add(self)
            context.window.cursor_modal_set("WAIT")
            self._show_progress(context)
        return status

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "Cancelled. Nothing has changed")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH" if event.type in NAVIGATION else "RUNNING_MODAL"}
        status = {"CANCELLED"}
        try:
            status = self.guarded(lambda: self._advance(_TICK_SECONDS, until_next_stage=True))
        finally:
            if "RUNNING_MODAL" in status:
                self._show_progress(context)
            else:
                self.cancel(context)
        return status

    def cancel(self, context: bpy.types.Context) -> None:
        self._steps.close()
        context.window_manager.event_timer_remove(self._timer)
        end_modal(context)

    def _watched(self, context: bpy.types.Context) -> Steps[None]:
        notes: list[str] = []
        yield from noting_warnings(self.steps(context), notes)
        if notes:
            self.report({"WARNING"}, ". ".join(dict.fromkeys(notes)))

    def _advance(self, seconds: float, until_next_stage: bool) -> Status:
        deadline, shown = time.perf_counter() + seconds, self._stage[0]
        for stage in self._steps:
            self._stage = stage
            if time.perf_counter() > deadline or (until_next_stage and stage[0] != shown):
                return {"RUNNING_MODAL"}
        return {"FINISHED"}

    def _show_progress(self, context: bpy.types.Context) -> None:
        stage, share = self._stage

        def draw(header: Any, context: bpy.types.Context) -> None:
            bar = header.layout.row()
            bar.ui_units_x = 14
            bar.progress(factor=share, text=f"{stage}: {share:.0%}")
            header.layout.label(text="Cancel", icon="EVENT_ESC")

        context.workspace.status_text_set(draw)


class Drag(Action):
    """Follows the mouse over the surface. After any failure, cancel() puts all back."""

    def start(self, context: bpy.types.Context) -> Status:
        raise NotImplementedError

    def follow(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        raise NotImplementedError

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        keep_for_undo(context)
        return self.guarded(lambda: self.start(context))

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        status = {"CANCELLED"}
        try:
            status = self.guarded(lambda: self.follow(context, event))
        finally:
            if "CANCELLED" in status:
                self.guarded(lambda: self.cancel(context))
        return status

    def take_mouse(self, context: bpy.types.Context, keys: Keys) -> Status:
        def draw(header: Any, context: bpy.types.Context) -> None:
            for icons, text in keys:
                row = header.layout.row(align=True)
                for icon in icons:
                    row.label(text=text if icon == icons[-1] else "", icon=icon)

        context.window_manager.modal_handler_add(self)
        context.window.cursor_modal_set("EYEDROPPER")
        context.workspace.status_text_set(draw)
        context.area.tag_redraw()
        return {"RUNNING_MODAL"}


class OnField:
    """For an operator that works on one of the object's fields."""

    __annotations__ = {
        "name": StringProperty(
            name="Field",
            description="Empty means the active field",
            options={"SKIP_SAVE", "HIDDEN"},
        )
    }

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        storage.require_editable(context.object)
        if not storage.fields_of(context.object):
            raise FieldError("Compute a field first")

    def target(self: Any, context: bpy.types.Context) -> tuple[bpy.types.Object, Field]:
        """The object and the field."""
        return context.object, storage.find(context.object, self.properties.name or None)


def require_viewport(context: bpy.types.Context) -> None:
    if not (context.area and context.area.type == "VIEW_3D"):
        raise FieldError("Picking needs the 3D Viewport")


def keep_for_undo(context: bpy.types.Context) -> None:
    """A brush's undo step holds only its stroke, so going back to one restores no mesh."""
    if context.mode in {"SCULPT", "PAINT_VERTEX", "PAINT_TEXTURE"}:
        bpy.ops.ed.undo_push(message="Before Heat Geodesics")


def end_modal(context: bpy.types.Context) -> None:
    context.window.cursor_modal_restore()
    context.workspace.status_text_set(None)
    for area in context.screen.areas:
        area.tag_redraw()
