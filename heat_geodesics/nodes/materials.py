"""Makes an object's materials ready to take nodes."""

from contextlib import ExitStack
from typing import Any

import bpy
import numpy as np

from ..blocks import access
from ..errors import FieldError

# What a material with no nodes has, and the input of the Principled BSDF that stands for it.
_PLAIN = {
    "diffuse_color": "Base Color",
    "metallic": "Metallic",
    "roughness": "Roughness",
    "specular_intensity": "Specular IOR Level",
}


def of(obj: bpy.types.Object) -> list[Any]:
    return list(dict.fromkeys(slot.material for slot in obj.material_slots if slot.material))


def users_of(material: Any) -> list[bpy.types.Object]:
    return [obj for obj in bpy.data.objects if material in of(obj)]


def require_editable(material: Any) -> None:
    access.require_local(material)
    if material.node_tree and not (uses_nodes(material) or _looks_plain(material)):
        raise FieldError(f'The nodes of "{material.name}" are not in use. Turn on Use Nodes first')


def uses_nodes(material: Any) -> bool:
    return bpy.app.version >= (5, 0) or material.use_nodes


def nodes_of(material: Any, undo: ExitStack | None = None) -> Any:
    """Its tree. If it uses none, it gets one that looks the same; `undo` learns to turn it off."""
    require_editable(material)
    if not uses_nodes(material):
        material.use_nodes = True
        if undo:
            undo.callback(setattr, material, "use_nodes", False)
        for key, name in _PLAIN.items():
            _principled(material).inputs[name].default_value = getattr(material, key)
    return material.node_tree


def fill_slots(obj: bpy.types.Object, undo: ExitStack) -> None:
    """A plain material goes in each slot that has none."""
    mesh: Any = obj.data
    if not obj.material_slots:
        mesh.materials.append(None)
        undo.callback(mesh.materials.clear)
    if empty := [slot for slot in obj.material_slots if not slot.material]:
        plain = bpy.data.materials.new("Material")
        undo.callback(bpy.data.materials.remove, plain)
        for slot in empty:
            slot.material = plain


def single_user(obj: bpy.types.Object, material: Any) -> Any:
    """The material, or if others would show a change to it, a copy in the object's own slots.

    None stands for the empty slots, which get a new material.
    """
    mesh: Any = obj.data
    has_twins = bool(access.other_users(mesh, [obj]))
    if not obj.material_slots:
        mesh.materials.append(None)
    slots = [slot for slot in obj.material_slots if slot.material == material]
    is_in_mesh = material in mesh.materials[:]
    if material and not (access.other_users(material, [obj, mesh]) or (has_twins and is_in_mesh)):
        return material
    own = material.copy() if material else bpy.data.materials.new("Material")
    for slot in slots:
        if has_twins:
            slot.link = "OBJECT"
        slot.material = own
    return own


def _principled(material: Any) -> Any:
    return next((n for n in material.node_tree.nodes if n.type == "BSDF_PRINCIPLED"), None)


def _looks_plain(material: Any) -> bool:
    """Whether turning its nodes on would change nothing."""
    tree, shader = material.node_tree, _principled(material)
    if not shader or (len(tree.nodes), len(tree.links)) != (2, 1):
        return False
    pairs = (
        (shader.inputs[name].default_value, getattr(material, k)) for k, name in _PLAIN.items()
    )
    return all(np.allclose(*pair) for pair in pairs)
