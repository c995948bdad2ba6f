"""The places where Blender refers to an attribute or a vertex group by its name."""

from collections.abc import Container, Iterable, Iterator
from functools import cache
from typing import Any

import bpy

from ..blocks.seals import TAG
from . import modifiers
from .modifiers import Slot

_NAME_KEYS = {"attribute_name", "layer_name", "output_name_a", "output_name_b", "init_layername"}
_SETTINGS = ("settings", "collision_settings", "flow_settings")
_PASSING_STRINGS = {"NodeReroute", "GeometryNodeSwitch", "GeometryNodeStringJoin"}


def reads(modifier: Any, names: Container[str]) -> bool:
    """Whether the modifier, or any node that it runs, uses one of these names."""
    trees = nested([getattr(modifier, "node_group", None)])
    in_nodes = (s for tree in trees if tree.type == "GEOMETRY" for s in in_tree(tree))
    return any(slot.get() in names for slot in (*in_modifier(modifier), *in_nodes))


def in_object(obj: bpy.types.Object) -> Iterator[Slot]:
    """Modifiers, physics, particles and shape keys, but not the insides of node trees."""
    keys = getattr(obj.data, "shape_keys", None)
    for holder in (*obj.particle_systems, *(keys.key_blocks if keys else ())):
        yield from _in_properties(holder)
    for modifier in obj.modifiers:
        yield from in_modifier(modifier)


def in_modifier(modifier: Any) -> Iterator[Slot]:
    surfaces = getattr(getattr(modifier, "canvas_settings", None), "canvas_surfaces", ())
    for holder in (modifier, *surfaces, *(getattr(modifier, key, None) for key in _SETTINGS)):
        yield from _in_properties(holder)
    if modifier.type == "PARTICLE_SYSTEM":
        yield from _in_properties(modifier.particle_system)
    for socket in modifiers.sockets(modifier):
        yield modifiers.socket_slot(modifier, socket, "attribute_name")
        is_string = (socket.in_out, socket.socket_type) == ("INPUT", "NodeSocketString")
        if is_string and not _input_is_text(modifier.node_group, socket.identifier):
            yield modifiers.socket_slot(modifier, socket)


def in_constraints(data: Any) -> Iterator[Slot]:
    """Of any object or bone, where they aim at a vertex group of this mesh."""
    for obj in bpy.data.objects:
        for owner in (obj, *(obj.pose.bones if obj.pose else ())):
            for constraint in owner.constraints:
                for target in ("target", "pole_target", "space_object"):
                    if getattr(getattr(constraint, target, None), "data", None) == data:
                        key = target.replace("object", "target").replace("target", "subtarget")
                        yield Slot(constraint, key)


def in_drivers(owners: Container[Any]) -> Iterator[Slot]:
    """The paths of all driver variables that read one of these data-blocks."""
    for kind in bpy.data.bl_rna.properties:
        for block in getattr(bpy.data, kind.identifier) if kind.type == "COLLECTION" else ():
            for holder in (block, getattr(block, "node_tree", None)):
                for curve in getattr(getattr(holder, "animation_data", None), "drivers", ()):
                    targets = (t for variable in curve.driver.variables for t in variable.targets)
                    yield from (Slot(t, "data_path") for t in targets if t.id in owners)


def in_tree(tree: Any) -> Iterator[Slot]:
    for node in tree.nodes:
        yield from _in_properties(node)
        if node.bl_idname == "FunctionNodeInputString" and not _leads_to_text(node.outputs[0]):
            yield Slot(node, "string")
        for socket in node.inputs:
            if socket.type == "STRING" and not socket.is_linked and not _is_text(socket):
                yield Slot(socket, "default_value")


def blocks_used_by(obj: bpy.types.Object) -> set[Any]:
    """The node trees that shape or shade the object, and the objects that they read."""
    found: list[Any] = [slot.material for slot in obj.material_slots]
    for modifier in obj.modifiers:
        found.append(getattr(modifier, "node_group", None))
        found += [modifiers.socket_slot(modifier, s).get() for s in modifiers.sockets(modifier)]
    return _reached_from(found)


def nested(blocks: Iterable[Any]) -> set[Any]:
    """These trees, and all groups and materials inside them but for our own groups."""
    return {block for block in _reached_from(blocks) if isinstance(block, bpy.types.NodeTree)}


def _reached_from(blocks: Iterable[Any]) -> set[Any]:
    found: set[Any] = set()
    waiting = list(blocks)
    for block in waiting:
        kind = getattr(block, "id_type", "")
        if kind == "MATERIAL":
            waiting.append(block.node_tree)
        elif kind == "OBJECT":
            found.add(block)
        elif kind == "NODETREE" and block not in found and TAG not in block:
            found.add(block)
            for node in block.nodes:
                waiting += [getattr(node, key, None) for key in ("node_tree", "material")]
                waiting += [
                    s.default_value for s in node.inputs if s.type in {"MATERIAL", "OBJECT"}
                ]
    return found


def _in_properties(holder: Any) -> Iterator[Slot]:
    if holder is not None:
        yield from (Slot(holder, key) for key in _keys_with_names(holder.bl_rna.identifier))


@cache
def _keys_with_names(type_name: str) -> list[str]:
    properties = getattr(getattr(bpy.types, type_name, None), "bl_rna", None)
    keys = [p.identifier for p in getattr(properties, "properties", ()) if p.type == "STRING"]
    return [key for key in keys if "vertex_group" in key or key in _NAME_KEYS]


def _is_text(socket: Any) -> bool:
    """Whether a string that enters here is shown as letters, and so names nothing."""
    node = socket.node
    if node.bl_idname in _PASSING_STRINGS:
        return _leads_to_text(node.outputs[0])
    if inner := getattr(node, "node_tree", None):
        return _input_is_text(inner, socket.identifier)
    return node.bl_idname == "GeometryNodeStringToCurves"


def _input_is_text(tree: Any, identifier: str) -> bool:
    outputs = (s for node in tree.nodes if node.type == "GROUP_INPUT" for s in node.outputs)
    return any(_leads_to_text(socket) for socket in outputs if socket.identifier == identifier)


def _leads_to_text(output: Any) -> bool:
    return any(_is_text(link.to_socket) for link in output.links if link.is_valid)
