"""What decides how some objects move, without stepping through the frames."""

import zlib
from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ..data import attributes

_CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "scale")
_OF_KEYS = {
    "co": (np.float32, (2,)),
    "handle_left": (np.float32, (2,)),
    "handle_right": (np.float32, (2,)),
    "interpolation": (np.int32, ()),
}


def key_of(movers: Iterable[bpy.types.Object], shaped: Iterable[bpy.types.Object]) -> str:
    """Changes with the keyframes and places of these objects and of all that carry them.

    It also changes with the meshes of the `shaped` ones. Names and the current frame do not count.
    """
    found = list(dict.fromkeys(movers))
    for obj in found:
        found += [other for other in _carriers(obj) if other not in found]
    meshes: Any = (obj.data for obj in shaped if obj.type == "MESH" and obj.mode != "EDIT")
    shapes = (zlib.crc32(attributes.read(m, "position").tobytes()) for m in meshes if m.vertices)
    return f"{zlib.crc32(repr(sorted([*map(_motion, found), *shapes])).encode()):x}"


def is_keyed_out(obj: bpy.types.Object, frame: float) -> bool:
    """Whether its keyframes hide it on this frame."""
    switches = (c for c in curves(obj) if c.data_path in {"hide_viewport", "hide_render"})
    return any(curve.evaluate(frame) > 0.5 for curve in switches if not curve.mute)


def _carriers(obj: Any) -> set[Any]:
    others = (getattr(m, "object", None) for m in obj.modifiers)
    return {obj.parent, *others, *(getattr(c, "target", None) for c in obj.constraints)} - {None}


def _motion(obj: Any) -> int:
    keyed = [*curves(obj), *curves(getattr(obj.data, "shape_keys", None))]
    moved = {curve.data_path for curve in (*keyed, *getattr(obj.animation_data, "drivers", ()))}
    still = [np.round(getattr(obj, key)[:], 5) + 0.0 for key in _CHANNELS if key not in moved]
    strips = [np.array([strip.frame_start, strip.frame_end]) for strip in _strips(obj)]
    keys = (
        attributes.column(curve.keyframe_points, name, *layout)
        for curve in keyed
        if not curve.data_path.startswith("modifiers")  # as an effect's Radius is
        for name, layout in _OF_KEYS.items()
    )
    return zlib.crc32(b"".join(values.tobytes() for values in (*still, *strips, *keys)))


def _strips(block: Any) -> list[Any]:
    tracks = getattr(getattr(block, "animation_data", None), "nla_tracks", ())
    return [strip for track in tracks if not track.mute for strip in track.strips]


def curves(block: Any) -> list[Any]:
    found: list[Any] = []
    for player in (getattr(block, "animation_data", None), *_strips(block)):
        if not (action := getattr(player, "action", None)):
            continue
        if not hasattr(player, "action_slot"):  # before Blender 4.4
            found += action.fcurves
        elif slot := player.action_slot:
            bags = (strip.channelbag(slot) for layer in action.layers for strip in layer.strips)
            found += [curve for bag in bags if bag for curve in bag.fcurves]
    return found
