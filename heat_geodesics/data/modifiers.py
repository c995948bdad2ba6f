"""What an object's modifiers do to its vertices, and the inputs of Geometry Nodes modifiers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..blocks.seals import TAG
from ..core.util.arrays import Floats
from . import geometry, modes

DEFORMING = {
    "ARMATURE", "CAST", "CLOTH", "CORRECTIVE_SMOOTH", "CURVE", "DISPLACE", "HOOK",
    "LAPLACIANDEFORM", "LAPLACIANSMOOTH", "LATTICE", "MESH_CACHE", "MESH_DEFORM", "SHRINKWRAP",
    "SIMPLE_DEFORM", "SMOOTH", "SOFT_BODY", "SURFACE_DEFORM", "WARP", "WAVE",
}  # fmt: skip
_PASSIVE = {
    "COLLISION", "DATA_TRANSFER", "NORMAL_EDIT", "PARTICLE_SYSTEM", "SURFACE", "UV_PROJECT",
    "UV_WARP", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX", "VERTEX_WEIGHT_PROXIMITY",
    "WEIGHTED_NORMAL",
}  # fmt: skip
_APPENDING = {"EDGE_SPLIT", "MULTIRES", "SUBSURF", "TRIANGULATE"}
REBUILDING = {
    "BEVEL", "BOOLEAN", "BUILD", "DECIMATE", "EXPLODE", "MASK", "OCEAN", "REMESH", "SCREW", "SKIN",
    "VOLUME_TO_MESH", "WELD", "WIREFRAME",
}  # fmt: skip
_MAY_MOVE = {"DYNAMIC_PAINT", "EXPLODE", "MESH_SEQUENCE_CACHE", "NODES", "OCEAN"}


def enabled(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> list[Any]:
    if depsgraph.mode == "RENDER":
        return [modifier for modifier in obj.modifiers if modifier.show_render]
    editing = modes.in_edit_mode(obj)
    return [m for m in obj.modifiers if m.show_viewport and (m.show_in_editmode or not editing)]


def tag_of(modifier: Any) -> str:
    """Which of our node groups the modifier runs, if any."""
    tree = getattr(modifier, "node_group", None)
    return tree.get(TAG, "") if tree else ""


def moves_vertices(modifier: Any) -> bool:
    return modifier.type in DEFORMING | _MAY_MOVE and not tag_of(modifier)


def is_posed(obj: bpy.types.Object, stack: Iterable[Any]) -> bool:
    """Whether shape keys, a parent or any of these modifiers move the vertices."""
    by_parent = obj.parent is not None and obj.parent_type in {"ARMATURE", "LATTICE"}
    keyed = getattr(obj.data, "shape_keys", None) is not None
    return by_parent or keyed or any(map(moves_vertices, stack))


def changes_topology(modifier: Any) -> bool:
    """Nodes may, or may not."""
    return modifier.type not in DEFORMING | _PASSIVE and not tag_of(modifier)


def keeps_order(modifier: Any) -> bool:
    """Whether it is sure to leave the vertices that it is given first, and in order."""
    return modifier.type in DEFORMING | _PASSIVE | _APPENDING or bool(tag_of(modifier))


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


@dataclass(frozen=True)
class Slot:
    """A property, or with `is_item` a custom property."""

    holder: Any
    key: str
    is_item: bool = False

    def get(self) -> Any:
        return self.holder.get(self.key) if self.is_item else getattr(self.holder, self.key, None)

    def set(self, value: object) -> None:
        if self.is_item:
            self.holder[self.key] = value
        else:
            setattr(self.holder, self.key, value)
        self.holder.id_data.update_tag()


def sockets(modifier: Any) -> list[Any]:
    """The inputs and outputs of a Geometry Nodes modifier; none for any other."""
    tree = getattr(modifier, "node_group", None)
    return (
        [item for item in tree.interface.items_tree if item.item_type == "SOCKET"] if tree else []
    )


def socket_slot(modifier: Any, socket: Any, part: str = "value") -> Slot:
    """Where the modifier keeps a socket's "value" or its "attribute_name"."""
    if not hasattr(modifier, "properties"):
        return Slot(modifier, socket.identifier + ("" if part == "value" else f"_{part}"), True)
    side = getattr(modifier.properties, f"{socket.in_out.lower()}s")
    return Slot(getattr(side, socket.identifier, None), part)


def set_input(modifier: Any, name: str, value: object) -> None:
    """For our own groups, whose inputs all have different names."""
    _named(modifier, name).set(value)


def get_input(modifier: Any, name: str) -> Any:
    return _named(modifier, name).get()


def _named(modifier: Any, name: str) -> Slot:
    found = [s for s in sockets(modifier) if (s.in_out, s.name) == ("INPUT", name)]
    return socket_slot(modifier, found[0]) if found else Slot(None, name)
