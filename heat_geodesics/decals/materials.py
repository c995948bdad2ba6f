"""Lays a decal's image over materials, and takes it off again.

The image gets a shader of its own, which is mixed in just before the output. So any material can
take one, and none of the artist's nodes or values change.
"""

from contextlib import ExitStack
from typing import Any

import bpy

from ..data.modifiers import TAG
from ..errors import FieldError
from ..nodes.graph import Graph, ensure

_KEY = "DECAL"
_FEEDERS = ("TEX_IMAGE", "MAPPING", "UVMAP")  # of the group, each from the next
_STEP = 200


def require_room(obj: bpy.types.Object, name: str, image: bpy.types.Image) -> None:
    if not all(image.size[:]):
        raise FieldError(f'The image "{image.name}" has no pixels. Is its file missing?')
    for material in _materials(obj):
        if material.library or material.override_library:
            raise FieldError(f'The material "{material.name}" is linked from another file')
        if material.node_tree and not (_uses_nodes(material) and _surfaces(material.node_tree)):
            raise FieldError(f'The material "{material.name}" has no surface shader in use')
        shown = {_feeders(group)[0].image for group in _layers(material, name)}
        if (other := _other_user(obj, material, name)) and shown != {image}:
            raise FieldError(
                f'"{other.name}" shares the material "{material.name}", and also has a UV map '
                f'named "{name}". Give the decal another name, or copy the material'
            )


def is_laid(obj: bpy.types.Object, name: str) -> bool:
    return any(_layers(material, name) for material in _materials(obj))


def lay(obj: bpy.types.Object, name: str, image: bpy.types.Image, undo: ExitStack) -> None:
    """Over each of the object's materials, as the decal may move. `undo` learns to take it back."""
    if not obj.material_slots:
        mesh: Any = obj.data
        mesh.materials.append(None)
        undo.callback(mesh.materials.clear)
    if empty := [slot for slot in obj.material_slots if not slot.material]:
        plain = bpy.data.materials.new("Material")
        undo.callback(bpy.data.materials.remove, plain)
        for slot in empty:
            slot.material = plain
    for material in _materials(obj):
        if not material.node_tree:
            _give_nodes(material, undo)
        if not _layers(material, name):
            for surface in _surfaces(material.node_tree):
                _insert(material.node_tree, surface, name)
            undo.callback(_take_off, material, name)
        for group in _layers(material, name):
            texture = _feeders(group)[0]
            if texture.image != image:
                undo.callback(_show, group, texture.image)
                _show(group, image)


def take_off(obj: bpy.types.Object, name: str) -> None:
    """Except where another mesh still shows a decal of that name."""
    for material in _materials(obj):
        if not (material.library or _other_user(obj, material, name)):
            _take_off(material, name)


def _materials(obj: bpy.types.Object) -> list[Any]:
    return list(dict.fromkeys(slot.material for slot in obj.material_slots if slot.material))


def _uses_nodes(material: Any) -> bool:
    return bpy.app.version >= (5, 0) or material.use_nodes


def _other_user(obj: bpy.types.Object, material: Any, name: str) -> bpy.types.Object | None:
    others = (o for o in bpy.data.objects if o.data != obj.data and material in _materials(o))
    return next((other for other in others if name in getattr(other.data, "uv_layers", ())), None)


def _give_nodes(material: Any, undo: ExitStack) -> None:
    """That look as the material did with none."""
    material.use_nodes = True
    undo.callback(setattr, material, "use_nodes", False)
    (shader,) = (node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.inputs["Base Color"].default_value = material.diffuse_color
    shader.inputs["Roughness"].default_value = material.roughness
    shader.inputs["Metallic"].default_value = material.metallic


def _surfaces(tree: Any) -> list[Any]:
    """Each renderer may have an output of its own."""
    outputs = dict.fromkeys(tree.get_output_node(target) for target in ("EEVEE", "CYCLES"))
    return [node.inputs["Surface"] for node in outputs if node and node.inputs["Surface"].is_linked]


def _layers(material: Any, name: str) -> list[Any]:
    """Our group nodes that show this UV map."""
    nodes = material.node_tree.nodes if material.node_tree else ()
    groups = (node for node in nodes if node.type == "GROUP" and node.node_tree)
    ours = (node for node in groups if node.node_tree.get(TAG) == _KEY)
    return [node for node in ours if (chain := _feeders(node)) and chain[-1].uv_map == name]


def _feeders(group: Any) -> list[Any]:
    """Empty if the artist has wired them otherwise."""
    chain, socket = [], group.inputs.get("Color")
    for kind in _FEEDERS:
        if not (socket and socket.is_linked and socket.links[0].from_node.type == kind):
            return []
        chain.append(socket.links[0].from_node)
        socket = chain[-1].inputs.get("Vector")
    return chain


def _insert(tree: Any, surface: Any, name: str) -> None:
    graph, under, active = Graph(tree), surface.links[0].from_socket, tree.nodes.active
    x = surface.node.location.x
    y = min(node.location.y for node in tree.nodes) - 2 * _STEP
    uv = graph.node("ShaderNodeUVMap", uv_map=name, location=(x - 4.5 * _STEP, y))
    fit = graph.node("ShaderNodeMapping", {0: uv.outputs[0]}, location=(x - 3.5 * _STEP, y))
    texture = graph.node(
        "ShaderNodeTexImage", {0: fit.outputs[0]}, extension="EXTEND", location=(x - 2.5 * _STEP, y)
    )
    inputs = {"Shader": under, "UV": fit.outputs[0], **dict(texture.outputs.items())}
    group = graph.group(ensure(_KEY, "Geodesic Decal", "SHADER", _mix), inputs)
    group.location, group.label = (x - _STEP, y), name
    tree.links.new(group.outputs[0], surface)
    for node in uv, fit, texture, group:
        node.select = False
    tree.nodes.active = active  # painting and baking go to the active image


def _show(group: Any, image: Any) -> None:
    """Its longer side spans the decal."""
    texture, fit, _ = _feeders(group)
    texture.image = image
    sides = [max(side, 1) for side in image.size] if image else [1, 1]
    scales = [max(sides) / side for side in sides]
    fit.inputs["Scale"].default_value = *scales, 1
    fit.inputs["Location"].default_value = *((1 - scale) / 2 for scale in scales), 0


def _take_off(material: Any, name: str) -> None:
    tree = material.node_tree
    for group in _layers(material, name):
        for under in [link.from_socket for link in group.inputs["Shader"].links]:
            for target in [link.to_socket for link in group.outputs[0].links]:
                tree.links.new(under, target)
        chain = _feeders(group)
        tree.nodes.remove(group)
        for node in chain:
            if not any(socket.is_linked for socket in node.outputs):
                tree.nodes.remove(node)


def _mix(graph: Graph) -> None:
    """The square is open, since a mesh that lacks the UV map reads (0, 0) everywhere."""
    under = graph.input("Shader", "Shader", "What lies under the decal")
    color, alpha = graph.input("Color", "Color"), graph.factor("Alpha", "The image's own", 1.0)
    uv = graph.input("UV", "Vector", "The decal is where both are between 0 and 1", hide_value=True)
    opacity = graph.factor("Opacity", "Fades the whole decal", 1.0)
    roughness = graph.factor("Roughness", "Of the decal's surface", 0.5)
    off_centre = graph.vector("ABSOLUTE", graph.vector("SUBTRACT", uv, (0.5, 0.5, 0)))
    x, y, _ = graph.node("ShaderNodeSeparateXYZ", {0: off_centre}).outputs
    inside = graph.math("LESS_THAN", graph.math("MAXIMUM", x, y), 0.49999, label="Inside")
    cover = graph.math("MULTIPLY", inside, graph.math("MULTIPLY", alpha, opacity))
    surface = {"Base Color": color, "Roughness": roughness}
    over = graph.value("ShaderNodeBsdfPrincipled", surface, width=200)
    graph.output(
        "Shader", "Shader", graph.value("ShaderNodeMixShader", {0: cover, 1: under, 2: over})
    )
