"""Objects in a scene."""

from dataclasses import dataclass
from typing import Any

import bpy
from mathutils import Matrix

from . import attributes, geometry


@dataclass(frozen=True)
class ObjectView:
    """An object while its data can be read."""

    obj: bpy.types.Object
    data: attributes.Data
    shape: geometry.Geometry
    depsgraph: bpy.types.Depsgraph


def add_child(obj: bpy.types.Object, data: Any) -> bpy.types.Object:
    """An object for data in world space, which follows `obj` from here on."""
    world = Matrix(geometry.world_matrix(obj, geometry.current_depsgraph()).tolist())
    child = bpy.data.objects.new(data.name, data)
    editable = [c for c in obj.users_collection if not (c.library or c.override_library)]
    (editable or [bpy.context.scene.collection])[0].objects.link(child)
    child.parent, child.matrix_parent_inverse = obj, world.inverted_safe()
    return child
