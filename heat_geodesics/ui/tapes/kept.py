"""The operators under the list of kept tapes."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, StringProperty

from ...core.util.progress import Steps
from ...errors import FieldError
from ...tapes import stored, tables
from ..base import Action, Job, Status
from . import options


class OnTapes:
    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        if not any(map(stored.is_tape, context.scene.objects)):
            raise FieldError("Keep a length or a girth first")


class OnTape(OnTapes):
    __annotations__ = {
        "name": StringProperty(
            name="Tape", description="Empty means the active one", options={"SKIP_SAVE", "HIDDEN"}
        )
    }
    properties: bpy.types.OperatorProperties

    def tape(self, context: bpy.types.Context) -> bpy.types.Object:
        name = getattr(self.properties, "name", "")
        return stored.find(name) if name else options.active_tape(context)


class MeasureAgain(OnTapes, Job):
    bl_idname = "heat_geodesics.measure_again"
    bl_label = "Measure Again"
    bl_description = "Measure all kept tapes on the meshes and in the poses as they are now"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ...tapes import keeping

        yield from keeping.measure_again(stored.tapes_of())


class RemoveTape(OnTape, Action):
    bl_idname = "heat_geodesics.remove_tape"
    bl_label = "Remove Tape"
    bl_description = "Delete the active tape and its curve"
    bl_options = {"UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        from ...tapes import keeping

        keeping.remove(self.tape(context))


class CopyTapes(OnTapes, Action):
    bl_idname = "heat_geodesics.copy_tapes"
    bl_label = "Copy"
    bl_description = "Copy the list to the clipboard, as CSV"
    bl_options = set()
    __annotations__ = {"separator": options.separator()}

    def run(self, context: bpy.types.Context) -> None:
        text = tables.text_of(stored.tapes_of(), self.properties.separator)
        # Blender gives the clipboard the platform's own line ends.
        context.window_manager.clipboard = text.replace("\r\n", "\n")
        self.report({"INFO"}, "The list is on the clipboard")


class SaveTapes(OnTapes, Action):
    bl_idname = "heat_geodesics.save_tapes"
    bl_label = "Save CSV"
    bl_description = "Save the list as a file for spreadsheets"
    bl_options = set()
    __annotations__ = {
        "filepath": StringProperty(name="File Path", subtype="FILE_PATH"),
        "separator": options.separator(),
        # The file browser reads these:
        "check_existing": BoolProperty(default=True, options={"HIDDEN"}),
        "filter_glob": StringProperty(default="*.csv", options={"HIDDEN"}),
    }

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if not self.properties.filepath:
            self.properties.filepath = str(Path(bpy.data.filepath or "tapes").with_suffix(".csv"))
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: bpy.types.Context) -> bool:
        """In the file browser, so that its warning is of the file that will be written."""
        before = self.properties.filepath
        if Path(before).name and not before.endswith(("/", "\\")):
            self.properties.filepath = bpy.path.ensure_ext(before, ".csv")
        return self.properties.filepath != before

    def run(self, context: bpy.types.Context) -> None:
        given = self.properties
        tables.save(tables.text_of(stored.tapes_of(), given.separator), given.filepath)
        self.report({"INFO"}, f'Saved "{Path(given.filepath).name}"')
