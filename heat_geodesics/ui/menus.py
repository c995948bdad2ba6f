"""Entries in Blender's own menus, which also put the operators in its search."""

from typing import Any

import bpy

from ..actions import viewport
from ..nodes import groups
from . import decals, tapes, tool_operators
from .node_operators import edited_tree


class HEAT_GEODESICS_MT_tools(bpy.types.Menu):
    bl_label = "Heat Geodesics"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "INVOKE_REGION_WIN"
        for name in (
            "compute",
            "pick",
            "update",
            "record",
            "as_one_surface",
            "select_sources",
            "bake_image",
        ):
            self.layout.operator(f"heat_geodesics.{name}")
        self.layout.separator()
        for operator in (*tapes.OPERATORS, *decals.OPERATORS, *tool_operators.CLASSES):
            self.layout.operator(operator.bl_idname)


class HEAT_GEODESICS_MT_nodes(bpy.types.Menu):
    bl_label = "Heat Geodesics"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "INVOKE_REGION_WIN"
        for kind in groups.KINDS:
            self.layout.operator("heat_geodesics.add_node", text=groups.title(kind)).kind = kind


def _in_vertex_menu(menu: Any, context: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.operator_context = "INVOKE_REGION_WIN"
    menu.layout.operator(
        "heat_geodesics.compute", text="Geodesic Distance from Selection"
    ).source = "SELECTION"


def _in_mode_menu(menu: Any, context: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.menu(HEAT_GEODESICS_MT_tools.__name__)


def _in_add_menu(menu: Any, context: bpy.types.Context) -> None:
    if edited_tree(context):
        menu.layout.menu(HEAT_GEODESICS_MT_nodes.__name__)


def _in_header(header: Any, context: Any) -> None:
    """The way back, after a tool has turned on Material Preview to show its result."""
    if kind := viewport.type_before_materials(context.space_data.shading):
        button = header.layout.operator("wm.context_set_enum", text=f"Back to {kind.title()}")
        button.data_path, button.value = "space_data.shading.type", kind


_ENTRIES = {
    "VIEW3D_HT_header": _in_header,
    "VIEW3D_MT_edit_mesh_vertices": _in_vertex_menu,
    "VIEW3D_MT_edit_mesh": _in_mode_menu,
    "VIEW3D_MT_object": _in_mode_menu,
    "VIEW3D_MT_paint_vertex": _in_mode_menu,
    "VIEW3D_MT_paint_weight": _in_mode_menu,
    "VIEW3D_MT_sculpt": _in_mode_menu,
    "NODE_MT_add": _in_add_menu,
}
CLASSES = (HEAT_GEODESICS_MT_tools, HEAT_GEODESICS_MT_nodes)


def register() -> None:
    for menu, draw in _ENTRIES.items():
        getattr(bpy.types, menu).append(draw)


def unregister() -> None:
    for menu, draw in _ENTRIES.items():
        getattr(bpy.types, menu).remove(draw)
