"""Puts a baked image into the object's material."""

from typing import Any

import bpy

from ..errors import FieldError
from . import effects
from .graph import Graph

KINDS = {
    "DISTANCE": "In world units, in a float image",
    "WEIGHT": "The mapped value, from 0 to 1",
    "COLOR": "The field's colors",
}


def require_own_material(obj: bpy.types.Object) -> None:
    material = obj.active_material
    if material.library if material else obj.library or obj.data.library:
        raise FieldError(f'The material of "{obj.name}" is linked from another file')


def add_to_material(obj: bpy.types.Object, image: bpy.types.Image, uv_map: str) -> str:
    """As the base colour, unless something else is that. Returns what is left to the artist."""
    tree = effects.own_tree(obj, "SHADER")
    if any(getattr(node, "image", None) == image for node in tree.nodes):
        return ""
    graph, left = Graph(tree), min((node.location.x for node in tree.nodes), default=0)
    bottom = min((node.location.y for node in tree.nodes), default=0)
    uv = graph.value("ShaderNodeUVMap", uv_map=uv_map, location=(left - 520, bottom))
    texture = graph.value("ShaderNodeTexImage", {0: uv}, image=image, location=(left - 320, bottom))
    shaders: Any = (node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    base = next((node.inputs["Base Color"] for node in shaders), None)
    if base is None or base.is_linked:
        return f'The base color is taken. Connect "{image.name}" in the Shader Editor'
    tree.links.new(texture, base)
    return ""
