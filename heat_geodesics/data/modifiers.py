"""What an object's modifiers do to its vertices."""

from collections.abc import Container
from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Floats
from ..errors import FieldError
from . import attributes, geometry

_DEFORMING = {
    "ARMATURE", "CAST", "CLOTH", "CORRECTIVE_SMOOTH", "CURVE", "DISPLACE", "HOOK",
    "LAPLACIANDEFORM", "LAPLACIANSMOOTH", "LATTICE", "MESH_CACHE", "MESH_DEFORM",
    "MESH_SEQUENCE_CACHE", "SHRINKWRAP", "SIMPLE_DEFORM", "SMOOTH", "SOFT_BODY", "SURFACE_DEFORM",
    "WARP", "WAVE",
}  # fmt: skip
# All others keep the mesh's own vertices first, and in order.
_RENUMBERING = {
    "BEVEL", "BOOLEAN", "BUILD", "DECIMATE", "EXPLODE", "MASK", "OCEAN", "REMESH", "SCREW", "SKIN",
    "VOLUME_TO_MESH", "WELD", "WIREFRAME",
}  # fmt: skip


def enabled(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> list[Any]:
    switch = "show_render" if depsgraph.mode == "RENDER" else "show_viewport"
    return [modifier for modifier in obj.modifiers if getattr(modifier, switch)]


def is_posed(
    obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph, ignored: Container[str]
) -> bool:
    """Whether shape keys, a rig or any modifier but the `ignored` ones move the vertices."""
    by_parent = obj.parent is not None and obj.parent_type in {"ARMATURE", "LATTICE"}
    keyed = getattr(obj.data, "shape_keys", None) is not None
    others = (m for m in enabled(obj, depsgraph) if m.name not in ignored)
    return by_parent or keyed or any(m.type in _DEFORMING for m in others)


def deforming_by(obj: bpy.types.Object, groups: Container[str]) -> list[str]:
    """The names of the modifiers that move vertices by one of these vertex groups."""
    return [
        m.name
        for m in obj.modifiers
        if m.type in _DEFORMING and getattr(m, "vertex_group", "") in groups
    ]


def posed_points(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph, count: int) -> Floats:
    """Where the object's own `count` vertices are after shape keys and modifiers."""
    for modifier in enabled(obj, depsgraph):
        if modifier.type in _RENUMBERING:
            raise FieldError(
                f'The modifier "{modifier.name}" rebuilds the mesh, so its deformed shape cannot '
                "be followed. Apply or hide it, or use the Rest shape"
            )
    evaluated = obj.evaluated_get(depsgraph)
    if attributes.is_mesh(obj.data):
        try:
            mesh = evaluated.to_mesh()
            points = geometry.positions(mesh) if mesh.vertices else np.empty((0, 3))
        finally:
            evaluated.to_mesh_clear()
    else:
        points = geometry.positions(evaluated.data)
    if len(points) < count:
        raise FieldError(f'A modifier of "{obj.name}" removes vertices. Use the Rest shape')
    return points[:count]


def mirrors(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> list[tuple[Floats, float]]:
    """Each reflection that Mirror modifiers make, as a matrix, with its merge distance."""
    found = []
    for modifier in (m for m in enabled(obj, depsgraph) if m.type == "MIRROR"):
        frame = np.eye(4)
        if modifier.mirror_object:
            to_local = np.linalg.pinv(geometry.world_matrix(obj, depsgraph))
            frame = to_local @ geometry.world_matrix(modifier.mirror_object, depsgraph)
        for axis in np.flatnonzero(modifier.use_axis):
            flip = np.where(np.arange(4) == axis, -1, 1)
            found.append((frame * flip @ np.linalg.pinv(frame), modifier.merge_threshold))
    return found


def set_input(modifier: Any, name: str, value: object) -> None:
    """Set a Geometry Nodes modifier's input, by its name in the node group."""
    identifier = _identifier(modifier, name)
    if hasattr(modifier, "properties"):
        getattr(modifier.properties.inputs, identifier).value = value
    else:
        modifier[identifier] = value
    modifier.id_data.update_tag()


def get_input(modifier: Any, name: str) -> Any:
    identifier = _identifier(modifier, name)
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, identifier).value
    return modifier[identifier]


def inputs(modifier: Any) -> list[Any]:
    """The input sockets of a Geometry Nodes modifier; none for any other."""
    if modifier.type != "NODES" or modifier.node_group is None:
        return []
    items = modifier.node_group.interface.items_tree
    return [item for item in items if getattr(item, "in_out", "") == "INPUT"]


def _identifier(modifier: Any, name: str) -> str:
    return next(item.identifier for item in inputs(modifier) if item.name == name)
