"""The sidebar's panels, one for each job. Drawing reads stored values only."""

from typing import Any

import bpy

from ..actions import setups, viewport
from ..data import modifiers
from ..errors import FieldError
from ..fields import storage
from ..fields.storage import Field
from ..fields.values import Mapper, has_new_mapping
from ..nodes import baked
from . import contact, forms, pick, status
from . import tool_operators as tools
from .forms import Layout


class Sidebar(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Geodesics"


class FieldPanel(Sidebar):
    """A closed panel, shown once there is a field."""

    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(storage.fields_of(context.object))


class HEAT_GEODESICS_UL_fields(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Layout, data: Any, item: Field, icon: int, owner: Any, key: str
    ) -> None:
        layout.prop(item, "name", text="", emboss=False, icon="FORCE_HARMONIC")
        if baked.modifier(context.object, item):
            layout.label(icon="FREEZE")
        elif item.is_stale or item.problem:
            layout.label(icon="ERROR")
        elif item.use_live:
            layout.label(icon="PAUSE" if item.is_paused else "PLAY")


class HEAT_GEODESICS_PT_fields(Sidebar):
    bl_label = "Distance"

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = self.layout, context.object
        field = storage.active_field(obj)
        _draw_buttons(layout)
        try:
            storage.require_editable(obj)
        except FieldError as error:
            status.paragraph(layout, context, str(error), "INFO")
            for linked in (other for other in storage.fields_of(obj) if other.problem):
                status.paragraph(layout, context, f"{linked.name}: {linked.problem}", "ERROR")
            return
        contact.draw_offer(layout, context, field)
        if field is None:
            layout.operator_menu_enum("heat_geodesics.compute", "source", text="Other Sources")
            status.paragraph(layout, context, "Select vertices or edges to measure from", "INFO")
            return
        _draw_list(layout, storage.store_of(obj), viewport.is_shown(obj, field))
        status.draw(layout, context, field)
        if has_new_mapping(field) and not bpy.app.timers.is_registered(_follow_widgets):
            bpy.app.timers.register(_follow_widgets)
        column = _settings(layout, obj, field)
        forms.source(column, field, obj)
        forms.main(column, field)
        column.prop(field, "use_live")


def _draw_buttons(layout: Layout) -> None:
    column = layout.column(align=True)
    row = column.row(align=True)
    row.scale_y, text = 1.4, "Distance from Selection"
    row.operator("heat_geodesics.compute", text=text, icon="FORCE_HARMONIC").source = "SELECTION"
    column.operator("heat_geodesics.pick", icon="EYEDROPPER", depress=pick.is_running())


def _draw_list(layout: Layout, store: Any, is_shown: bool) -> None:
    row = layout.row()
    row.template_list(
        "HEAT_GEODESICS_UL_fields", "", store, "fields", store, "active_index", rows=3
    )
    column = row.column(align=True)
    column.operator("heat_geodesics.compute", text="", icon="ADD").name = ""
    column.operator("heat_geodesics.remove", text="", icon="REMOVE")
    eye = "HIDE_OFF" if is_shown else "HIDE_ON"
    column.operator("heat_geodesics.show", text="", icon=eye, depress=is_shown)
    column.operator("heat_geodesics.rename", text="", icon="SYNTAX_OFF")
    row = layout.row(align=True)
    row.operator("heat_geodesics.update", text="Update", icon="FILE_REFRESH")
    row.operator("heat_geodesics.select_sources")


def _follow_widgets() -> None:
    """Setting the falloff maps the field again. Drawing may not do that itself."""
    if (field := storage.active_field(bpy.context.object)) and has_new_mapping(field):
        setattr(field, "falloff", field.falloff)  # noqa: B010 (read-only to the type checker)
        field.mapping_key = Mapper.of(field, field).key  # also if that failed, so as not to loop


def _settings(layout: Layout, obj: bpy.types.Object, field: Field) -> Layout:
    column = forms.split(layout.column())
    column.enabled = not baked.modifier(obj, field)
    return column


class _Section(FieldPanel):
    bl_parent_id = "HEAT_GEODESICS_PT_fields"

    def draw(self, context: bpy.types.Context) -> None:
        obj, field = context.object, storage.active_field(context.object)
        forms.SECTIONS[self.bl_label](_settings(self.layout, obj, field), field, obj)


class HEAT_GEODESICS_PT_outputs(_Section):
    bl_label = "Outputs"


class HEAT_GEODESICS_PT_method(_Section):
    bl_label = "Method"


class HEAT_GEODESICS_PT_obstacles(_Section):
    bl_label = "Obstacles and Cost"


class HEAT_GEODESICS_PT_effects(FieldPanel):
    bl_label = "Effects and Nodes"
    bl_order = 2

    def draw(self, context: bpy.types.Context) -> None:
        obj, field = context.object, storage.active_field(context.object)
        contact.draw_record(self.layout, context, field)
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for kind, (label, _) in setups.KINDS.items():
            grid.operator("heat_geodesics.add_setup", text=label).kind = kind
        column = self.layout.column(align=True)
        for tree_type, text in (("GEOMETRY", "Add Geometry Node"), ("SHADER", "Add Shader Node")):
            column.operator_menu_enum(
                "heat_geodesics.add_node", "kind", text=text
            ).tree_type = tree_type
        contact.draw_fronts(self.layout, obj, field)


class HEAT_GEODESICS_PT_bake(FieldPanel):
    bl_label = "Bake"
    bl_order = 4

    def draw(self, context: bpy.types.Context) -> None:
        row = self.layout.row(align=True)
        row.operator("heat_geodesics.bake_image", icon="IMAGE_DATA").use_material = False
        button: Any = row.operator("heat_geodesics.bake_image", text="To Material")
        button.use_material, button.values = True, "COLOR"
        if player := baked.modifier(context.object, storage.active_field(context.object)):
            start, end = (modifiers.get_input(player, key) for key in ("Start", "End"))
            self.layout.operator("heat_geodesics.delete_bake", icon="TRASH")
            self.layout.label(text=f"Frames {start} to {end} are baked")
        else:
            start, end = context.scene.frame_start, context.scene.frame_end
            self.layout.operator(
                "heat_geodesics.bake", text=f"Bake Frames {start} to {end}", icon="FREEZE"
            )


class HEAT_GEODESICS_PT_modeling(Sidebar):
    bl_label = "Modeling"
    bl_order = 6
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        for group in tools.GROUPS:
            column = self.layout.column(align=True)
            for operator in group:
                column.operator(operator.bl_idname)


CLASSES = (
    status.HEAT_GEODESICS_PT_notes,
    HEAT_GEODESICS_UL_fields,
    HEAT_GEODESICS_PT_fields,
    HEAT_GEODESICS_PT_outputs,
    HEAT_GEODESICS_PT_method,
    HEAT_GEODESICS_PT_obstacles,
    HEAT_GEODESICS_PT_effects,
    HEAT_GEODESICS_PT_bake,
    HEAT_GEODESICS_PT_modeling,
)


def unregister() -> None:
    if bpy.app.timers.is_registered(_follow_widgets):
        bpy.app.timers.unregister(_follow_widgets)
