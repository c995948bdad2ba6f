"""Lays a decal's image over materials, and takes it off again.

The image gets a shader of its own, as an overlay. So any material can take one, and none of the
artist's nodes or values change. The nodes that we add are tagged, and a layer has its decal's key.
"""

from contextlib import ExitStack
from functools import partial
from typing import Any

import bpy

from ..blocks import access
from ..blocks.seals import TAG
from ..errors import FieldError
from ..nodes import materials, overlays
from ..nodes.graph import Graph, Socket, ensure
from . import maps
from .maps import Decal

_KEY = "DECAL"
_FEEDERS = ("TEX_IMAGE", "MAPPING", "UVMAP")
_STEP = 200


def require_room(obj: bpy.types.Object, decal: Decal, image: bpy.types.Image) -> None:
    for material in materials.of(obj):
        overlays.require_room(material)
        textures = (_feeder(layer, "TEX_IMAGE") for layer in _layers(material, decal.key))
        shown = {texture.image for texture in textures if texture}
        if (other := _other_user(obj, material, decal)) and shown != {image}:
            raise FieldError(
                f'"{other.name}" shares the material "{material.name}", and also has a decal or a '
                f'UV map named "{decal.name}". Give the decal another name, or copy the material'
            )


def is_laid(obj: bpy.types.Object, key: str) -> bool:
    return any(_layers(material, key) for material in materials.of(obj))


def maps_read(obj: bpy.types.Object, key: str) -> set[str]:
    """The names of the UV maps through which the object's materials show the decal."""
    layers = (layer for material in materials.of(obj) for layer in _layers(material, key))
    return {node.uv_map for layer in layers if (node := _feeder(layer, "UVMAP"))}


def shown(material: Any) -> list[tuple[Any, float]]:
    """The Image Texture and the opacity of each layer that renders, from the lowest up."""
    layers = [
        layer for layer in _layers(material) if overlays.is_rendered(layer) and not layer.mute
    ]
    layers.sort(key=lambda layer: len(overlays.upstream([layer.inputs["Shader"]])))
    pairs = ((_feeder(each, "TEX_IMAGE"), each.inputs["Opacity"].default_value) for each in layers)
    return [(texture, opacity) for texture, opacity in pairs if texture and texture.image]


def strays(obj: bpy.types.Object) -> list[str]:
    """The keys of layers that no mesh has a decal for."""
    found: set[str] = set()
    for material in materials.of(obj):
        if keys := set(map(_key_of, _layers(material))).difference(maps.keys_of(obj.data), [""]):
            meshes = (user.data for user in materials.users_of(material) if user.type == "MESH")
            found |= keys.difference(*map(maps.keys_of, meshes))
    return sorted(found)


def lay(obj: bpy.types.Object, decal: Decal, image: bpy.types.Image, undo: ExitStack) -> None:
    """Over each of the object's materials, as the decal may move. `undo` learns to take it back."""
    materials.fill_slots(obj, undo)
    for material in materials.of(obj):
        tree = materials.nodes_of(material, undo)
        _upgrade(material)
        for layer in _layers(material, decal.key):
            if not (overlays.is_rendered(layer) and _feeder(layer, "TEX_IMAGE")):
                overlays.remove(layer)
        if not _layers(material, decal.key):
            overlays.add(tree, partial(_build, decal))
            undo.callback(_take_off, material, decal.key)
        for layer in _layers(material, decal.key):
            if (before := _feeder(layer, "TEX_IMAGE").image) != image:
                undo.callback(_show, layer, before)
                _show(layer, image)


def aim(obj: bpy.types.Object, decal: Decal) -> None:
    """Make the layers read the decal's UV map. If another mesh would notice, in a copy."""
    for material in filter(access.is_local, materials.of(obj)):
        read = (_feeder(layer, "UVMAP") for layer in _layers(material, decal.key))
        if any(node and node.uv_map != decal.name for node in read):
            if _other_user(obj, material, decal):
                shared, material = material, material.copy()
                if not _other_user(obj, shared, Decal(decal.key, "")):
                    _upgrade(shared)
                    _take_off(shared, decal.key)
                for slot in (slot for slot in obj.material_slots if slot.material == shared):
                    slot.material = material
            _upgrade(material)
            for layer in _layers(material, decal.key):
                layer.label = decal.name
                if node := _feeder(layer, "UVMAP"):
                    node.uv_map = decal.name


def upgrade(obj: bpy.types.Object) -> None:
    for material in filter(access.is_local, materials.of(obj)):
        _upgrade(material)


def take_off(obj: bpy.types.Object, key: str) -> None:
    """Except where another mesh still shows that decal."""
    upgrade(obj)
    for material in filter(access.is_local, materials.of(obj)):
        if not _other_user(obj, material, Decal(key, "")):
            _take_off(material, key)


def _other_user(obj: bpy.types.Object, material: Any, decal: Decal) -> Any:
    """Another mesh on which the decal's layer would show."""
    others: Any = (
        o for o in materials.users_of(material) if o.data != obj.data and o.type == "MESH"
    )
    return next(
        (o for o in others if decal.key in maps.keys_of(o.data) or decal.name in o.data.uv_layers),
        None,
    )


def _layers(material: Any, key: str | None = None) -> list[Any]:
    ours = (n for n in overlays.layers(material.node_tree) if n.node_tree[TAG] == _KEY)
    return [layer for layer in ours if key in (None, _key_of(layer))]


def _key_of(layer: Any) -> str:
    """In format 2 it is the name of the UV map."""
    return layer.get(TAG) or getattr(_feeder(layer, "UVMAP"), "uv_map", layer.label)


def _feeder(layer: Any, kind: str) -> Any:
    """Also through nodes that the artist has put between, and before others of its kind."""
    inputs = ("Alpha", "Color") if kind == "TEX_IMAGE" else ("UV",)
    nodes = overlays.upstream(layer.inputs[name] for name in inputs if name in layer.inputs)
    return max((n for n in nodes if n.type == kind), key=lambda node: TAG in node, default=None)


def _upgrade(material: Any) -> None:
    """Format 2 tagged no nodes."""
    if old := [layer for layer in _layers(material) if TAG not in layer]:
        for layer in old:
            layer[TAG] = _key_of(layer)
            for node in filter(None, (_feeder(layer, kind) for kind in _FEEDERS)):
                node[TAG] = ""
        overlays.upgrade(material.node_tree)


def _build(decal: Decal, graph: Graph, under: Socket, place: tuple[float, float]) -> Any:
    x, y = place
    uv = graph.node("ShaderNodeUVMap", uv_map=decal.name, location=(x - 3.5 * _STEP, y))
    fit = graph.node("ShaderNodeMapping", {0: uv.outputs[0]}, location=(x - 2.5 * _STEP, y))
    texture = graph.node(
        "ShaderNodeTexImage", {0: fit.outputs[0]}, extension="EXTEND", location=(x - 1.5 * _STEP, y)
    )
    inputs = {"Shader": under, "UV": fit.outputs[0], **dict(texture.outputs.items())}
    layer = graph.group(ensure(_KEY, "Geodesic Decal", "SHADER", _mix), inputs)
    layer.location, layer.label, layer[TAG] = place, decal.name, decal.key
    uv[TAG] = fit[TAG] = texture[TAG] = ""
    return layer


def _show(layer: Any, image: Any) -> None:
    """Its longer side spans the decal."""
    _feeder(layer, "TEX_IMAGE").image = image
    if fit := _feeder(layer, "MAPPING"):
        sides = [max(side, 1) for side in image.size] if image else [1, 1]
        scales = [max(sides) / side for side in sides]
        fit.inputs["Scale"].default_value = *scales, 1
        fit.inputs["Location"].default_value = *((1 - scale) / 2 for scale in scales), 0


def _take_off(material: Any, key: str) -> None:
    for layer in _layers(material, key):
        overlays.remove(layer)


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
