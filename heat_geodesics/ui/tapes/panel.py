"""The Measure panel, with the list of kept tapes."""

from typing import Any

import bpy

from ...tapes import stored
from .. import status
from ..panels import Sidebar
from . import click, kept, options, overlay, selected

_notes: dict[int, str] = {}  # by session_uid: found once by the panel, for the rows of its list


class HEAT_GEODESICS_UL_tapes(bpy.types.UIList):
    def draw_item(
        self,
        context: Any,
        layout: Any,
        data: Any,
        item: Any,
        icon: Any,
        active_data: Any,
        active_property: Any,
        index: Any = 0,
        flt_flag: Any = 0,
    ) -> None:
        icon = "DRIVER_DISTANCE" if stored.record_of(item).kind == "LENGTH" else "MESH_CIRCLE"
        split = layout.split(factor=0.6)
        icon = "ERROR" if _notes.get(item.session_uid) else icon
        split.prop(item, "name", text="", emboss=False, icon=icon)
        value = split.row()
        value.alignment = "RIGHT"
        value.label(text=overlay.value_text(item))

    def filter_items(self, context: Any, data: Any, property: Any) -> Any:
        objects, shown = getattr(data, property), self.bitflag_filter_item
        wanted = self.filter_name.casefold()
        flags = [shown * (stored.is_tape(obj) and wanted in obj.name.casefold()) for obj in objects]
        return flags, bpy.types.UI_UL_list.sort_items_by_name(objects)

    def draw_filter(self, context: Any, layout: Any) -> None:
        layout.prop(self, "filter_name", text="", icon="VIEWZOOM")


class HEAT_GEODESICS_PT_measure(Sidebar):
    bl_label = "Measure"
    bl_order = 10
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, chosen = self.layout, options.of(context)
        buttons = layout.column(align=True)
        for operator in (click.ClickLength, click.ClickGirth):
            buttons.operator(operator.bl_idname, icon="EYEDROPPER")
        buttons = layout.column(align=True)
        buttons.operator(selected.Measure.bl_idname, text="Length from Selection")
        buttons.operator(selected.Girth.bl_idname, text="Girth from Selection")
        column = layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        for key in ("shape", "bridge_gaps", "use_slide"):
            column.prop(chosen, key)
        if tapes := stored.tapes_of():
            self._draw_kept(context, tapes)

    def _draw_kept(self, context: Any, tapes: list[bpy.types.Object]) -> None:
        layout, chosen = self.layout, options.of(context)
        if not context.screen.is_animation_playing:
            notes = stored.notes(tapes, context.view_layer.depsgraph)
            _notes.clear()
            _notes.update(zip((curve.session_uid for curve in tapes), notes, strict=True))
        layout.template_list(
            "HEAT_GEODESICS_UL_tapes", "", context.scene, "objects", chosen, "active_row", rows=4
        )
        if note := _notes.get(options.active_tape(context).session_uid):
            status.paragraph(layout, context, note, "ERROR")
        row = layout.row(align=True)
        row.operator(click.MoveTapePoints.bl_idname)
        row.operator(kept.RemoveTape.bl_idname, text="", icon="X")
        layout.operator(kept.MeasureAgain.bl_idname, icon="FILE_REFRESH")
        column = layout.column(align=True)
        row = column.row(align=True)
        for operator in (kept.CopyTapes, kept.SaveTapes):
            row.operator(operator.bl_idname).separator = chosen.separator
        column.prop(chosen, "separator", text="")


CLASSES = HEAT_GEODESICS_UL_tapes, HEAT_GEODESICS_PT_measure
