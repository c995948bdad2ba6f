"""Puts a baked image into the object's materials."""

from collections.abc import Container
from typing import Any

import bpy
import numpy as np

from ..blocks.seals import TAG
from ..data import attributes, modes
from ..nodes import materials, overlays
from ..nodes.graph import Graph

_KEY = "BAKED IMAGE"


def require_room(obj: bpy.types.Object) -> None:
    for material in filter(None, _on_faces(obj)):
        materials.require_editable(material)


def is_shown_elsewhere(obj: bpy.types.Object, image: bpy.types.Image) -> bool:
    """Whether another mesh has a material into which we put the image."""
    showing = (m for m in bpy.data.materials if any(TAG in node for node in _textures(m, image)))
    return any(user.data != obj.data for each in showing for user in materials.users_of(each))


def add_to_materials(
    obj: bpy.types.Object,
    image: bpy.types.Image,
    uv_map: str,
    outdated: Container[Any],
    remarks: list[str],
) -> str:
    """As the base colour, unless something else is that. Returns what is left to the artist.

    It takes the place of `outdated` images.
    """
    left = []
    for material in _on_faces(obj):
        if material and _textures(material, image):
            continue
        own = materials.single_user(obj, material)
        if material and own != material:
            remarks.append(f'"{material.name}" is shared, so this object now has a copy')
        if not _add(materials.nodes_of(own), image, uv_map, outdated):
            left.append(f'"{own.name}"')
    advice = f'Connect "{image.name}" in the Shader Editor'
    return f"The base color is taken in {' and '.join(left)}. {advice}" if left else ""


def _on_faces(obj: bpy.types.Object) -> list[Any]:
    """The materials that faces use, with None for an empty slot."""
    slots, used = [slot.material for slot in obj.material_slots] or [None], np.zeros(1, int)
    with modes.readable(obj) as data:
        if attributes.has(data, "material_index", "INT", "FACE"):
            used = np.unique(attributes.read(data, "material_index").clip(0, len(slots) - 1))
    return list(dict.fromkeys(slots[index] for index in used))


def _textures(material: Any, image: bpy.types.Image) -> list[Any]:
    nodes = material.node_tree.nodes if material.node_tree else ()
    return [node for node in nodes if getattr(node, "image", None) == image]


def _add(tree: Any, image: bpy.types.Image, uv_map: str, outdated: Container[Any]) -> bool:
    """Returns whether it is connected."""
    ends = [shader.node for shader in overlays.surfaces(tree)]
    rendered = dict.fromkeys(ends + overlays.upstream(s for node in ends for s in node.inputs))
    bases = [node.inputs["Base Color"] for node in rendered if node.type == "BSDF_PRINCIPLED"]
    for node in tree.nodes:
        if node.get(TAG) == _KEY and node.image in outdated:
            node.image = image
            for feeder in overlays.upstream(node.inputs):
                if feeder.type == "UVMAP" and TAG in feeder:
                    feeder.uv_map = uv_map
            return node.outputs["Color"].is_linked

    def is_free(base: Any) -> bool:
        shown = base.is_linked and getattr(base.links[0].from_node, "image", None)
        return shown in outdated if shown else not base.is_linked

    graph, left = Graph(tree), min((node.location.x for node in tree.nodes), default=0)
    bottom, active = min((node.location.y for node in tree.nodes), default=0), tree.nodes.active
    uv = graph.value("ShaderNodeUVMap", uv_map=uv_map, location=(left - 520, bottom))
    texture = graph.value("ShaderNodeTexImage", {0: uv}, image=image, location=(left - 320, bottom))
    uv.node[TAG], texture.node[TAG] = "", _KEY
    if active:
        tree.nodes.active = active  # painting and baking go to the active image
    for base in filter(is_free, bases):
        tree.links.new(texture, base)
    return texture.is_linked
