"""What will spoil an object's decals, for the panel to tell."""

from typing import Any

from ..data import modifiers
from . import maps

_OF_UV_MAPS = {
    "MIRROR": "gives a UV map decal a twin that reads backwards",
    "SOLIDIFY": "shows a UV map decal on both sides",
    "ARRAY": "repeats a UV map decal",
    "SCREW": "repeats a UV map decal",
    "SUBSURF": "distorts a UV map decal",
    "MULTIRES": "distorts a UV map decal",
    "REMESH": "drops a decal's UV map",
    "SKIN": "drops a decal's UV map",
}
# What moves the skin by little, or by the armature that a decal object shares.
_FOLLOWED = {"ARMATURE", "CORRECTIVE_SMOOTH", "SMOOTH", "LAPLACIANSMOOTH", "DISPLACE", "SHRINKWRAP"}
at_gaps: dict[tuple[int, str], bool] = {}  # by a mesh's session_uid and a decal's key


def on_uv_maps(obj: Any) -> list[str]:
    used = [m for m in obj.modifiers if m.show_viewport or m.show_render]
    found = [f'"{m.name}" {_OF_UV_MAPS[m.type]}' for m in used if m.type in _OF_UV_MAPS]
    stopped = (
        d for d in maps.as_last_found(obj.data) if at_gaps.get((obj.data.session_uid, d.key))
    )
    return found + [f'"{decal.name or decal.key}" stops at a gap' for decal in stopped]


def on_objects(obj: Any) -> list[str]:
    moving = (
        m for m in obj.modifiers if m.show_viewport and m.type in modifiers.DEFORMING - _FOLLOWED
    )
    return [f'Decal objects do not move with "{modifier.name}"' for modifier in moving]
