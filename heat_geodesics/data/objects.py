"""Objects in a scene."""

from dataclasses import dataclass, field
from typing import Any

import bpy
from mathutils import Matrix

from ..blocks import access
from ..core.util.arrays import Floats
from . import attributes, geometry

DECAL = "heat_geodesics_decal"  # the custom property of a decal object


@dataclass(frozen=True)
class ObjectView:
    """An object while its data can be read."""

    obj: bpy.types.Object
    data: attributes.Data
    shape: geometry.Geometry
    depsgraph: bpy.types.Depsgraph
    name: str = ""  # of the field that is being measured, whose own effects must not count
    is_draft: bool = False
    poses: dict[tuple[str, ...], Floats] = field(default_factory=dict)  # by the modifiers left out
    notes: list[str] = field(default_factory=list)  # what the artist should know of the result


def is_decal(obj: Any) -> bool:
    return isinstance(obj, bpy.types.Object) and obj.type == "MESH" and obj.get(DECAL) is not None


def users_of(data: attributes.Data) -> list[bpy.types.Object]:
    """The objects of this file that share the mesh."""
    return [obj for obj in bpy.data.objects if obj.data == data and access.may_set(obj)]


def is_enabled(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> bool:
    """Whether the depsgraph keeps the object current. Hiding it with the eye does not matter."""
    switch = "hide_render" if depsgraph.mode == "RENDER" else "hide_viewport"
    layers = [] if getattr(obj, switch) else [depsgraph.view_layer.layer_collection]
    for layer in layers:
        if not getattr(layer.collection, switch):
            if not layer.exclude and layer.collection.objects.get(obj.name) == obj:
                return True
            layers += layer.children
    return False


def add_child(obj: bpy.types.Object, matrix: Floats, data: Any) -> bpy.types.Object:
    """An object for data in world space, which follows `obj` from here on."""
    child = bpy.data.objects.new(data.name, data)
    editable = [c for c in obj.users_collection if access.is_local(c)]
    (editable or [bpy.context.scene.collection])[0].objects.link(child)
    child.parent, child.matrix_parent_inverse = obj, Matrix(matrix.tolist()).inverted_safe()
    return child
