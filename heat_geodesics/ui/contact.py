"""Record, several objects as one surface, and the controls of the material effects."""

from typing import Any

import bpy
from bpy.props import IntProperty

from ..actions import spanning, viewport
from ..contact import members
from ..core.util.progress import Steps
from ..errors import FieldError
from ..fields import settings, storage
from ..fields.storage import Field
from ..nodes import baked, fronts
from . import forms
from .base import Job, OnField
from .field_operators import is_flat, report
from .forms import Layout

_ONCE: Any = {"SKIP_SAVE"}


class Record(OnField, Job):
    bl_idname = "heat_geodesics.record"
    bl_label = "Record"
    bl_description = (
        "Step through the frames, and start a front wherever a source first comes. "
        "Effects then follow the clock"
    )
    __annotations__ = {
        "start": IntProperty(
            name="Start", description="By default the scene's first frame", options=_ONCE
        ),
        "end": IntProperty(
            name="End", description="By default the scene's last frame", options=_ONCE
        ),
        "speed": settings.redeclared("speed", options=_ONCE),
    }

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..actions import recording

        (obj, field), given = self.target(context), self.properties
        scene = context.scene
        defaults = {"start": scene.frame_start, "end": scene.frame_end, "speed": field.speed}
        for key in (key for key in defaults if not self.is_given(key)):
            setattr(given, key, defaults[key])
        is_unseen = is_flat(field) and not fronts.shown_on(obj, field.name)
        changes = {"speed": given.speed}
        field = yield from recording.record(obj, field, given.start, given.end, changes)
        holders = members.holders(obj, field)
        for holder in holders if is_unseen and not is_flat(field) else ():
            viewport.show(*holder, keep_preview=True)
        report(self, [share for _, share in holders])


class DeleteRecording(OnField, Job):
    bl_idname = "heat_geodesics.delete_recording"
    bl_label = "Delete Recording"
    bl_description = "Measure from the sources as they are on the current frame again"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..actions import recording

        yield from recording.delete(*self.target(context))


class AsOneSurface(Job):
    bl_idname = "heat_geodesics.as_one_surface"
    bl_label = "As One Surface"
    bl_description = (
        "Run the field across the selected meshes, or across all those of this armature, "
        "and bridge the gaps between them"
    )

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        storage.require_editable(context.object)
        if not spanning.candidates(context.object, context.selected_objects):
            raise FieldError("Select two or more meshes")

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        obj = context.object
        known = storage.active_field(obj)
        is_shown = not known or viewport.is_shown(obj, known)
        fields = yield from spanning.span(obj, spanning.candidates(obj, context.selected_objects))
        for holder in members.holders(obj, fields[0]) if is_shown else ():
            viewport.show(*holder)
        report(self, fields)


def draw_offer(layout: Layout, context: bpy.types.Context, field: Field | None) -> None:
    found = spanning.candidates(context.object, context.selected_objects)
    if found and not (field and set(found) <= set(members.listed(field))):
        text = f"{len(found)} Objects as One Surface"
        layout.operator(AsOneSurface.bl_idname, text=text, icon="OUTLINER_COLLECTION")


def draw_record(layout: Layout, context: bpy.types.Context, field: Field) -> None:
    column, scene = layout.column(), context.scene
    column.enabled = not baked.modifier(context.object, field)
    row = column.row(align=True)
    text = f"Record Frames {scene.frame_start} to {scene.frame_end}"
    row.operator(Record.bl_idname, text=text, icon="REC")
    if field.is_recorded:
        row.operator(DeleteRecording.bl_idname, text="", icon="TRASH")
    forms.split(column.column()).prop(field, "speed")


def draw_fronts(layout: Layout, obj: bpy.types.Object, field: Field) -> None:
    for group in fronts.shown_on(obj, field.name):
        kind = fronts.kind_of(group)
        header, body = layout.panel(f"heat_geodesics_{kind}")
        header.label(text=fronts.KINDS[kind][0])
        header.operator("heat_geodesics.remove_setup", text="", icon="X", emboss=False).kind = kind
        for node in fronts.controls(group) if body else ():
            column, follows = forms.split(body.column()), node.inputs.get("Follow Clock")
            is_clocked = field.is_recorded and follows and follows.default_value
            unused = {"Radius"} if is_clocked else set() if field.is_recorded else {"Follow Clock"}
            for socket in node.inputs:
                if not (socket.is_linked or socket.type == "SHADER" or socket.name in unused):
                    column.prop(socket, "default_value", text=socket.name)


CLASSES = (Record, DeleteRecording, AsOneSurface)
