"""Keeps modifiers and materials pointing at a field that is renamed."""

from collections.abc import Iterator
from typing import Any

import bpy

from ..data import modifiers
from ..fields import storage
from . import groups


def follow_rename(obj: bpy.types.Object, old: str, new: str, renamed: dict[str, str]) -> None:
    """Nodes that also serve another mesh's field of the old name are left for that one."""
    shared = {
        tree
        for other in bpy.data.objects
        if other.data != obj.data and old in storage.fields_of(other)
        for tree in _trees(other)
    }
    for user in (
        other for other in bpy.data.objects if other.data == obj.data and not other.library
    ):
        for holder in (*user.modifiers, *user.particle_systems):
            _rename_in_properties(holder, renamed)
        for modifier in user.modifiers:
            for item in modifiers.inputs(modifier):
                if item.socket_type == "NodeSocketString":
                    value = modifiers.get_input(modifier, item.name)
                    modifiers.set_input(modifier, item.name, renamed.get(value, value))
        for tree in set(_trees(user)) - shared:
            for node in tree.nodes:
                _rename_in_node(node, old, new, renamed)


def _trees(obj: bpy.types.Object) -> Iterator[Any]:
    materials: list[Any] = [slot.material for slot in obj.material_slots]
    trees = []
    for modifier in obj.modifiers:
        trees.append(getattr(modifier, "node_group", None))
        sockets = [i for i in modifiers.inputs(modifier) if i.socket_type == "NodeSocketMaterial"]
        materials += [modifiers.get_input(modifier, item.name) for item in sockets]
    trees += [material.node_tree for material in materials if material]
    return (tree for tree in trees if tree and not tree.library)


def _rename_in_node(node: Any, old: str, new: str, renamed: dict[str, str]) -> None:
    if kind := groups.shader_kind(getattr(node, "node_tree", None), old):
        node.node_tree = groups.node_group(kind, "SHADER", new)
    _rename_in_properties(node, renamed)
    for socket in node.inputs:
        if socket.type == "STRING" and socket.name == "Name" and socket.default_value in renamed:
            socket.default_value = renamed[socket.default_value]


def _rename_in_properties(holder: Any, renamed: dict[str, str]) -> None:
    for prop in holder.bl_rna.properties:
        key = prop.identifier
        refers = "vertex_group" in key or key in {"attribute_name", "layer_name"}
        if refers and prop.type == "STRING" and getattr(holder, key) in renamed:
            setattr(holder, key, renamed[getattr(holder, key)])
