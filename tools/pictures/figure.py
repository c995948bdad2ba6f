"""The scene of the frost recipe: a rigged figure of several objects, which an orb touches twice."""

from typing import Any

import bpy
import numpy as np
from mathutils import Vector

LAST_FRAME = 96
VIEW, MIDDLE = (0.3, -1.0, 0.12), (0, 0, 0.95)
# Each bone of the left half: its parent, its head and its tail.
_BONES = {
    "Hips": ("", (0, 0, 0.88), (0, 0, 1.1)),
    "Chest": ("Hips", (0, 0, 1.1), (0, 0, 1.44)),
    "Head": ("Chest", (0, 0, 1.44), (0, 0, 1.8)),
    "Arm.L": ("Chest", (0.17, 0, 1.37), (0.44, 0.02, 1.22)),
    "Forearm.L": ("Arm.L", (0.44, 0.02, 1.22), (0.72, 0, 1.08)),
    "Thigh.L": ("Hips", (0.1, 0, 0.88), (0.13, -0.02, 0.48)),
    "Shin.L": ("Thigh.L", (0.13, -0.02, 0.48), (0.15, 0, 0.04)),
}
_SKIN, _RED, _GREEN, _BROWN = (
    (0.7, 0.36, 0.2),
    (0.45, 0.04, 0.03),
    (0.05, 0.09, 0.05),
    (0.1, 0.04, 0),
)
_COLORS = {"Head": _SKIN, "Coat": _RED, "Hands": _SKIN, "Trousers": _GREEN, "Boots": _BROWN}
# The rounded cones that each object's left half is made of: two ends, each with its radius.
_CONES = [
    ("Head", (0, 0, 1.4, 0.055), (0, 0, 1.55, 0.05)),
    ("Head", (0, -0.01, 1.61, 0.11), (0, 0, 1.66, 0.125)),
    ("Head", (0, -0.1, 1.63, 0.025), (0, -0.135, 1.61, 0.022)),
    ("Coat", (0.04, 0, 0.98, 0.135), (0.06, 0, 1.3, 0.14)),
    ("Coat", (0.16, 0, 1.36, 0.075), (0.44, 0.02, 1.22, 0.058)),
    ("Coat", (0.44, 0.02, 1.22, 0.058), (0.63, 0, 1.125, 0.05)),
    ("Hands", (0.62, 0, 1.13, 0.03), (0.73, 0, 1.075, 0.05)),
    ("Hands", (0.69, -0.02, 1.11, 0.022), (0.72, -0.04, 1.16, 0.018)),
    ("Trousers", (0.07, 0, 0.89, 0.105), (0.13, -0.02, 0.48, 0.07)),
    ("Trousers", (0.13, -0.02, 0.48, 0.07), (0.145, 0, 0.24, 0.052)),
    ("Boots", (0.145, 0, 0.27, 0.066), (0.15, 0, 0.06, 0.06)),
    ("Boots", (0.15, 0, 0.06, 0.06), (0.17, -0.14, 0.05, 0.052)),
]
_VOXEL = 0.016
# By frame: the turn of some bones about their Z axes, and the orb's place.
_POSES = {
    1: {"Arm.L": -0.5, "Forearm.L": 0.0, "Arm.R": 0.6, "Chest": 0.05},
    24: {"Arm.L": 0.3, "Forearm.L": 0.6, "Arm.R": 0.5, "Chest": 0.0},
    56: {"Arm.L": 0.6, "Forearm.L": 1.0, "Arm.R": -0.2, "Chest": 0.1},
    96: {"Arm.L": 0.2, "Forearm.L": 0.7, "Arm.R": -0.5, "Chest": -0.06},
}
_ORB = {
    1: (0.9, -0.7, 1.7),
    14: (0.1, -0.17, 1.27),
    26: (-0.2, -0.7, 0.8),
    40: (-0.15, -0.11, 0.42),
    56: (-0.45, -0.4, 0.35),
    96: (-0.6, -0.3, 0.6),
}


def build() -> tuple[list[Any], Any]:
    """The figure's meshes, which are the collection Figure, and the orb."""
    scene: Any = bpy.context.scene
    scene.frame_start, scene.frame_end = 1, LAST_FRAME
    scene.collection.children.link(collection := bpy.data.collections.new("Figure"))
    rig = _rig(collection)
    parts = [_part(name, rig, collection) for name in _COLORS]
    for frame, turns in _POSES.items():
        for name, turn in turns.items():
            bone = rig.pose.bones[name]
            bone.rotation_mode, bone.rotation_euler.z = "XYZ", turn
            bone.keyframe_insert("rotation_euler", frame=frame)
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4, radius=0.07)
    orb: Any = bpy.context.object
    orb.name, orb.active_material = "Orb", _material("Orb", (0.1, 0.45, 1))
    orb.data.shade_smooth()
    for frame, orb.location in _ORB.items():
        orb.keyframe_insert("location", frame=frame)
    scene.frame_set(1)
    return parts, orb


def _rig(collection: Any) -> Any:
    rig: Any = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    rig.data.display_type = "STICK"
    collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for side, sign in (".L", 1), (".R", -1):
        for name, (parent, *ends) in _BONES.items():
            if (name := name.replace(".L", side)) not in rig.data.edit_bones:
                bone = rig.data.edit_bones.new(name)
                bone.head, bone.tail = (Vector((sign * x, y, z)) for x, y, z in ends)
                bone.align_roll((0, -1, 0))
                bone.parent = rig.data.edit_bones.get(parent.replace(".L", side))
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def _part(name: str, rig: Any, collection: Any) -> Any:
    """Rows of balls on both sides, melted into one skin."""
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3)
    obj: Any = bpy.context.object
    points = np.array([vertex.co for vertex in obj.data.vertices])
    faces = np.array([face.vertices for face in obj.data.polygons])
    rows = np.concatenate([np.linspace(a, b, 16) for part, a, b in _CONES if part == name])
    rows = np.concatenate([rows, rows * (-1, 1, 1, 1)])
    obj.data.clear_geometry()
    obj.data.from_pydata(
        (rows[:, None, :3] + rows[:, None, 3:] * points).reshape(-1, 3).tolist(),
        [],
        (faces + len(points) * np.arange(len(rows))[:, None, None]).reshape(-1, 3).tolist(),
    )
    obj.modifiers.new("Remesh", "REMESH").voxel_size = _VOXEL
    obj.modifiers.new("Smooth", "SMOOTH").iterations = 4
    bpy.ops.object.convert(target="MESH")
    obj.name = obj.data.name = name
    obj.data.shade_smooth()
    obj.data.materials.clear()
    obj.data.materials.append(_material(name, _COLORS[name]))
    obj.users_collection[0].objects.unlink(obj)
    collection.objects.link(obj)
    _bind(obj, rig)
    return obj


def _bind(obj: Any, rig: Any) -> None:
    """The nearer a bone, the more it weighs."""
    points, bones = np.array([vertex.co for vertex in obj.data.vertices]), rig.data.bones
    heads, tails = (
        np.array([getattr(b, end) for b in bones]) for end in ("head_local", "tail_local")
    )
    offsets, along = points[:, None] - heads, tails - heads
    shares = ((offsets * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
    weights = (np.linalg.norm(offsets - shares[..., None] * along, axis=2) + 0.02) ** -6
    for bone, column in zip(bones, (weights / weights.sum(axis=1)[:, None]).T, strict=True):
        group = obj.vertex_groups.new(name=bone.name)
        for vertex in np.flatnonzero(column > 0.01).tolist():
            group.add([vertex], column[vertex], "REPLACE")
    obj.parent = obj.modifiers.new("Armature", "ARMATURE").object = rig


def _material(name: str, color: tuple[float, ...]) -> Any:
    material: Any = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    material.diffuse_color = *color, 1
    material.node_tree.nodes["Principled BSDF"].inputs["Base Color"].default_value = *color, 1
    return material
