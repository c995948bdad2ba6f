"""Operators that add node groups and ready-made effects."""

from typing import Any

import bpy
from bpy.props import EnumProperty

from ..actions import setups, viewport
from ..blocks import access
from ..fields import names, storage
from ..nodes import effects, fronts, groups
from ..nodes.graph import TREE_TYPES
from .base import Action, OnField, Status


def edited_tree(context: bpy.types.Context) -> Any:
    """The tree in the node editor that is in use, if it can hold our groups."""
    tree = getattr(context.space_data, "edit_tree", None)
    return tree if tree and tree.bl_idname in TREE_TYPES.values() else None


class AddNode(OnField, Action):
    bl_idname = "heat_geodesics.add_node"
    bl_label = "Add Geodesic Node"
    bl_description = "Add a node that reads the field to the object's modifier or material"
    __annotations__ = {
        "kind": EnumProperty(
            name="Node",
            description="Which node group",
            items=[(kind, groups.title(kind), text) for kind, text in groups.KINDS.items()],
        ),
        "tree_type": EnumProperty(
            name="Editor",
            description="Where it goes, unless a node editor is in use",
            items=[
                ("GEOMETRY", "Geometry Nodes", "A modifier"),
                ("SHADER", "Shader", "The active material"),
            ],
        ),
    }

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        if not (tree := edited_tree(context)):
            storage.require_editable(context.object)
        else:
            access.require_local(tree)

    def run(self, context: bpy.types.Context) -> None:
        given, field = self.properties, storage.active_field(context.object)
        name = given.name or (field.name if field else names.DEFAULT)
        names.require_valid(name)
        tree = edited_tree(context) or effects.own_tree(context.object, given.tree_type)
        node = groups.add_node(tree, given.kind, name, bool(field and field.is_recorded))
        if edited_tree(context):
            space: Any = context.space_data
            node.location = space.cursor_location
        else:
            editor = "Shader" if given.tree_type == "SHADER" else "Geometry Node"
            self.report(
                {"INFO"}, f"Added {groups.title(given.kind)}. Connect it in the {editor} Editor"
            )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if not (edited_tree(context) and context.region.type == "WINDOW"):
            return super().invoke(context, event)
        space: Any = context.space_data
        space.cursor_location_from_region(event.mouse_region_x, event.mouse_region_y)
        status = self.execute(context)
        if "FINISHED" in status:
            bpy.ops.node.translate_attach_remove_on_cancel("INVOKE_DEFAULT")
        return status


def _kinds() -> Any:
    items = [(kind, *texts) for kind, texts in setups.KINDS.items()]
    return EnumProperty(name="Effect", description="What it does", items=items)


class AddSetup(OnField, Action):
    bl_idname = "heat_geodesics.add_setup"
    bl_label = "Add Geodesic Effect"
    bl_description = "Add an effect that uses the field"
    __annotations__ = {"kind": _kinds()}

    def run(self, context: bpy.types.Context) -> None:
        kind = self.properties.kind
        added = setups.add(*self.target(context), kind)
        if kind == "PREVIEW" or kind in fronts.KINDS:
            viewport.show_materials()
        if kind not in fronts.KINDS:
            self.report({"INFO"}, f'Adjust or remove "{added.name}" in the Modifiers tab')
            if warning := effects.export_warning(context.object):
                self.report({"WARNING"}, warning)


class RemoveSetup(OnField, Action):
    bl_idname = "heat_geodesics.remove_setup"
    bl_label = "Remove Geodesic Effect"
    bl_description = "Remove the field's effect of this kind"
    __annotations__ = {"kind": _kinds()}

    def run(self, context: bpy.types.Context) -> None:
        setups.remove(*self.target(context), self.properties.kind)


CLASSES = (AddNode, AddSetup, RemoveSetup)
