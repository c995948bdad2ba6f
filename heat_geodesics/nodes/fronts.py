"""Material effects: a glowing edge that dissolves a surface, or leaves another look behind it.

Each is one node group, laid over all of the objects' materials, so one set of controls serves
them all. It shows only on meshes that have its grain attribute, whatever else shares a material.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import bpy
import numpy as np

from ..blocks import access
from ..blocks.seals import TAG
from ..data import attributes, geometry
from ..errors import FieldError
from ..fields import changes, storage
from ..fields.names import Names
from ..fields.storage import Field
from . import front_shaders, groups, materials, overlays
from .graph import Graph, Socket, new_group

KINDS = {
    "BURN": ("Burn Away", "Dissolve the materials behind a smooth, noisy, glowing edge"),
    "FROST": ("Frost", "Blend the materials to frost, or to any other look, behind a noisy edge"),
}
_FIELD = "field"  # a custom property of an effect's group: the name of the field that it reads
_ORIGIN = np.float32(1e-15)  # stands for 0, which is what a mesh with no grain reads
# Lengths are shares of the objects' size.
_LENGTHS = {
    "BURN": {"Roughness": 0.06, "Noise Size": 0.05, "Edge Width": 0.015},
    "FROST": {"Roughness": 0.06, "Noise Size": 0.035, "Edge Width": 0.008, "Softness": 0.012},
}
_LOOKS = {"BURN": {}, "FROST": {"Edge Color": (0.3, 0.7, 1, 1), "Glow": 2.5}}
_CRYSTALS = 0.006
_LAYERS = 64


def add(objects: Sequence[bpy.types.Object], field: Field, kind: str) -> Any:
    """Returns the node that has the controls. A field has one effect of each kind."""
    for obj in objects:
        storage.require_editable(obj)
        if obj.type != "MESH":
            raise FieldError(f'"{obj.name}" is not a mesh')
        for material in materials.of(obj):
            overlays.require_room(material)
    known = (group for obj in objects for group in of_field(obj, field.name))
    group = next((group for group in known if group[TAG] == kind), None)
    with changes.rewriting(objects), ExitStack() as undo:
        depsgraph = geometry.current_depsgraph()
        places = [
            geometry.transformed(geometry.positions(o.data), geometry.world_matrix(o, depsgraph))
            for o in objects
        ]
        if group is None:
            size = float(np.linalg.norm(np.ptp(np.concatenate(places), axis=0))) or 1.0
            build = partial(_build, kind, field.name, size, 0.4 * (field.largest or size))
            group = new_group(_title(kind, field.name), "SHADER", build)
            group[TAG], group[_FIELD] = kind, field.name
            undo.callback(bpy.data.node_groups.remove, group)
        for obj in objects:
            materials.fill_slots(obj, undo)
            _lay(obj, group, undo)
        undo.pop_all()
        for obj, points in zip(objects, places, strict=True):
            if not _has_grain(obj, field.name):
                points = np.where(points == 0, _ORIGIN, points)
                attributes.write(obj.data, Names(field.name).grain, "FLOAT_VECTOR", points)
                obj.data.update_tag()
    if kind == "BURN":
        _see_through({scene for obj in objects for scene in obj.users_scene})
    return controls(group)[0]


def of_field(obj: bpy.types.Object, name: str) -> list[Any]:
    """The groups of the effects that the object's materials have for a field of this name."""
    found = (layer.node_tree for m in materials.of(obj) for layer in overlays.layers(m.node_tree))
    return list(dict.fromkeys(group for group in found if group.get(_FIELD) == name))


def shown_on(obj: bpy.types.Object, name: str) -> list[Any]:
    return of_field(obj, name) if _has_grain(obj, name) else []


def kind_of(group: Any) -> str:
    return group[TAG]


def controls(group: Any) -> list[Any]:
    """The nodes that have an effect's settings: the front's first, and then the frost's."""
    nodes = {n.node_tree.get(TAG): n for n in group.nodes if getattr(n, "node_tree", None)}
    return [nodes[key] for key in ("FRONT", "FROST LOOK") if key in nodes]


def take_off(objects: Sequence[bpy.types.Object], name: str, kind: str | None = None) -> None:
    """The effects of one kind, or all. A material keeps those that another mesh still shows."""
    for obj in objects:
        for material in filter(access.is_local, materials.of(obj)):
            if not _serves_others(material, objects, name):
                for group in of_field(obj, name):
                    if kind in (None, group[TAG]):
                        _remove_layers(material, group)


def rename(objects: Sequence[bpy.types.Object], old: str, new: str) -> None:
    """After the attributes have their new names. Another mesh keeps the effect as it was."""
    showing = [obj for obj in objects if _has_grain(obj, new)]
    for group in {group for obj in showing for group in of_field(obj, old)}:
        holders = [m for m in bpy.data.materials if _layers(m, group)]
        is_needed = any(_serves_others(material, objects, old) for material in holders)
        own = group.copy() if is_needed or not access.is_local(group) else group
        renamed = dict(zip(Names(old).all(), Names(new).all(), strict=True))
        for node in own.nodes:
            if kind := groups.shader_kind(getattr(node, "node_tree", None), old):
                node.node_tree = groups.node_group(kind, "SHADER", new)
            elif getattr(node, "attribute_name", None) in renamed:
                node.attribute_name = renamed[node.attribute_name]
        own[_FIELD] = new
        if own.name.startswith(_title(own[TAG], old)):
            own.name = _title(own[TAG], new)
        for material in {m for obj in showing for m in materials.of(obj)}.intersection(holders):
            if own != group and access.is_local(material):
                overlays.add(material.node_tree, partial(_layer, own))
                if not _serves_others(material, objects, old):
                    _remove_layers(material, group)


def _see_through(scenes: set[Any]) -> None:
    """Cycles gives up after 8 layers that have burnt away, and leaves black specks."""
    for scene in filter(access.is_local, scenes):
        if (cycles := getattr(scene, "cycles", None)) and cycles.transparent_max_bounces < _LAYERS:
            cycles.transparent_max_bounces = _LAYERS


def _title(kind: str, name: str) -> str:
    return f"{KINDS[kind][0]} ({name})"


def _has_grain(obj: bpy.types.Object, name: str) -> bool:
    return Names(name).grain in getattr(obj.data, "attributes", ())


def _serves_others(material: Any, objects: Sequence[bpy.types.Object], name: str) -> bool:
    meshes = {obj.data for obj in objects}
    return any(o.data not in meshes and _has_grain(o, name) for o in materials.users_of(material))


def _layers(material: Any, group: Any) -> list[Any]:
    return [layer for layer in overlays.layers(material.node_tree) if layer.node_tree == group]


def _lay(obj: bpy.types.Object, group: Any, undo: ExitStack) -> None:
    for material in materials.of(obj):
        tree = materials.nodes_of(material, undo)
        if not any(map(overlays.is_rendered, _layers(material, group))):
            _remove_layers(material, group)
            overlays.add(tree, partial(_layer, group))
            undo.callback(_remove_layers, material, group)


def _remove_layers(material: Any, group: Any) -> None:
    for layer in _layers(material, group):
        overlays.remove(layer)


def _layer(group: Any, graph: Graph, under: Socket, location: tuple[float, float]) -> Any:
    node = graph.group(group, {"Shader": under})
    node.location = location
    return node


def _build(kind: str, name: str, size: float, radius: float, graph: Graph) -> None:
    field, arrival = (groups.outputs_of(graph, key, name) for key in ("DISTANCE", "ARRIVAL"))
    grain = graph.node("ShaderNodeAttribute", attribute_name=Names(name).grain).outputs["Vector"]
    has_grain = graph.math("GREATER_THAN", graph.vector("LENGTH", grain), 0, label="Has Grain")
    if kind == "BURN":
        after = graph.value("ShaderNodeBsdfTransparent")
    else:
        crystals = {"Vector": grain, "Crystal Size": _CRYSTALS * size}
        after = graph.group(front_shaders.frost(), crystals).outputs[0]
    inputs = {
        "Before": graph.input("Shader", "Shader", "The material as it is without the effect"),
        "After": after,
        "Distance": field["Distance"],
        "Reached": graph.math("MULTIPLY", field["Reached"], has_grain),
        "Vector": grain,
        "Front": arrival["Radius"],
        "Is Recorded": arrival["Is Recorded"],
        "Radius": radius,
        **{key: share * size for key, share in _LENGTHS[kind].items()},
        **_LOOKS[kind],
    }
    graph.output("Shader", "Shader", graph.group(front_shaders.front(), inputs).outputs[0])
