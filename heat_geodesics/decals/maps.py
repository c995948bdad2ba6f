"""A decal as a mesh stores it: a UV map, and a hidden copy by which that is known to be ours."""

from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Floats
from ..data import attributes, modes, uv_maps
from ..errors import FieldError
from ..fields import names

DEFAULT = "decal"
OUTSIDE = -1.0  # both coordinates of each face that is not in the decal
_PREFIX, _SUFFIX = ".hg.", ".decal"
_MIX = np.array([0.6, 0.8], dtype=np.float32)  # two numbers would count as one more UV map
_BLURRED = 0.1  # Subdivision smooths a UV map, and not its copy


def names_of(mesh: Any) -> list[str]:
    """By their names alone, which is quick enough for the panel."""
    present = set(mesh.attributes.keys())
    return [name for name in mesh.uv_layers.keys() if _copy_name(name) in present]  # noqa: SIM118


def unused_name() -> str:
    """On any mesh, since meshes share materials."""
    used = {name for mesh in bpy.data.meshes for name in mesh.attributes.keys()}  # noqa: SIM118
    used |= {group.name for obj in bpy.data.objects for group in obj.vertex_groups}
    numbered = (f"{DEFAULT}_{number}" for number in range(2, len(used) + 3))
    return next(name for name in (DEFAULT, *numbered) if name not in used)


def read(obj: bpy.types.Object, name: str) -> Floats | None:
    """The coordinates, unless the map is gone or the name is now that of one of the artist's."""
    with modes.readable(obj) as data:
        layers = (name, "FLOAT2"), (_copy_name(name), "FLOAT")
        if not all(attributes.has(data, *layer, "CORNER") for layer in layers):
            return None
        uv, copy = (attributes.read(data, layer) for layer, _ in layers)
    agrees = np.abs(uv @ _MIX - copy) < _BLURRED
    is_outside = np.abs(copy - OUTSIDE * _MIX.sum()) < 1e-5
    parts = agrees[is_outside], agrees[~is_outside & (copy != 0)]  # 0 was joined on later
    is_ours = copy.any() and all(4 * part.sum() >= 3 * len(part) for part in parts)
    return uv if is_ours else None


def require_ours(obj: bpy.types.Object, name: str) -> None:
    names.require_valid(name, "decal")
    if read(obj, name) is None:
        raise FieldError(f'"{obj.name}" has no decal named "{name}"')


def require_free(obj: bpy.types.Object, name: str) -> None:
    names.require_valid(name, "decal")
    mesh: Any = obj.data
    if name not in names.in_use(obj):
        if len(mesh.uv_layers) >= uv_maps.MOST:
            raise FieldError(
                f'"{obj.name}" has no room for another UV map: Blender allows {uv_maps.MOST}. '
                "Remove one first"
            )
    elif read(obj, name) is None:
        kind = "a UV map" if name in mesh.uv_layers else "an attribute or a vertex group"
        raise FieldError(
            f'"{obj.name}" already has {kind} named "{name}" that is not a decal. '
            "Give the decal another name"
        )


def write(mesh: Any, name: str, uv: Floats) -> None:
    """The name must have been checked."""
    if name not in mesh.uv_layers:
        _drop_stray_copies(mesh)
        uv_maps.add(mesh, name)
    attributes.write(mesh, name, "FLOAT2", uv, "CORNER")
    attributes.write(mesh, _copy_name(name), "FLOAT", uv @ _MIX, "CORNER")
    mesh.update_tag()


def remove(mesh: Any, name: str) -> None:
    uv_maps.remove(mesh, name)
    _drop_stray_copies(mesh)
    mesh.update_tag()


def _copy_name(name: str) -> str:
    return _PREFIX + name + _SUFFIX


def _drop_stray_copies(mesh: Any) -> None:
    wanted = set(map(_copy_name, mesh.uv_layers.keys()))
    for name in set(mesh.attributes.keys()) - wanted:
        if name.startswith(_PREFIX) and name.endswith(_SUFFIX):
            attributes.remove(mesh, name)
