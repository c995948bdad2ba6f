"""A decal as a mesh stores it: a UV map, and a hidden copy by which that is known to be ours.

The copy is named by the decal's key, which never changes. The UV map is the one that holds the same
coordinates, whatever the artist has called it since.
"""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Bools, Floats
from ..data import attributes, modes, uv_maps
from ..errors import FieldError
from ..fields import names

DEFAULT = "decal"
OUTSIDE = -1.0  # both coordinates of each face that is not in the decal
_PREFIX, _SUFFIX = ".hg.", ".decal"
_MIX = np.array([0.6, 0.8], dtype=np.float32)  # the copy of format 2 is one number: this blend
_BLURRED = 0.1  # Subdivision smooths a UV map, and not its copy
_last_found: dict[int, dict[str, str]] = {}  # by the mesh's session_uid


@dataclass(frozen=True)
class Decal:
    key: str
    name: str  # of its UV map; empty if that has been deleted or unwrapped


def keys_of(mesh: Any) -> list[str]:
    hidden = (name for name in mesh.attributes.keys() if name.startswith(_PREFIX))  # noqa: SIM118
    return [name[len(_PREFIX) : -len(_SUFFIX)] for name in hidden if name.endswith(_SUFFIX)]


def as_last_found(mesh: Any) -> list[Decal]:
    """Without reading any coordinates, which is quick enough for the panel."""
    known = _last_found.get(mesh.session_uid, {})
    pairs = ((key, known.get(key, key)) for key in keys_of(mesh))
    return [Decal(key, name if name in mesh.uv_layers else "") for key, name in pairs]


def find_all(obj: bpy.types.Object) -> list[Decal]:
    if not (keys := keys_of(obj.data)):
        return []
    with modes.readable(obj) as data:
        found = {key: key for key in keys if key in data.uv_layers and _agrees(data, key, key)}
        for key in (key for key in keys if key not in found):
            free = [name for name in data.uv_layers.keys() if name not in found.values()]  # noqa: SIM118
            alike = [name for name in free if _agrees(data, key, name)]
            found[key] = next(iter(alike[_twins(data, key) :]), "")
    _last_found[obj.data.session_uid] = found
    return [Decal(key, found[key]) for key in keys]


def unused_name() -> str:
    """On any mesh, since meshes share materials."""
    used = {name for mesh in bpy.data.meshes for name in mesh.attributes.keys()}  # noqa: SIM118
    used |= {key for mesh in bpy.data.meshes for key in keys_of(mesh)}
    used |= {group.name for obj in bpy.data.objects for group in obj.vertex_groups}
    numbered = (f"{DEFAULT}_{number}" for number in range(2, len(used) + 3))
    return next(name for name in (DEFAULT, *numbered) if name not in used)


def to_write(obj: bpy.types.Object, name: str) -> Decal:
    """The decal whose UV map has this name, or one that may be made with it."""
    names.require_valid(name, "decal")
    mesh: Any = obj.data
    decals = find_all(obj)
    if found := next((decal for decal in decals if decal.name == name), None):
        return found
    if name in names.in_use(obj):
        kind = "a UV map" if name in mesh.uv_layers else "an attribute or a vertex group"
        raise FieldError(
            f'"{obj.name}" already has {kind} named "{name}" that is not a decal. '
            "Give the decal another name"
        )
    if len(mesh.uv_layers) >= uv_maps.MOST:
        raise FieldError(
            f'"{obj.name}" has no room for another UV map: Blender allows {uv_maps.MOST}. '
            "Remove one first"
        )
    is_taken = any(decal.key == name and decal.name for decal in decals)
    return Decal(unused_name() if is_taken else name, name)


def write(mesh: Any, decal: Decal, uv: Floats) -> None:
    """The name must have been checked. Two numbers would count as one more UV map, so the copy
    has a third: 0 where faces were joined on later, and else 1 more than it has twins."""
    if decal.name not in mesh.uv_layers:
        uv_maps.add(mesh, decal.name)
    attributes.write(mesh, decal.name, "FLOAT2", uv, "CORNER")
    copy = _copy_name(decal.key)
    if not attributes.has(mesh, copy, "FLOAT_VECTOR", "CORNER"):
        attributes.remove(mesh, copy)
    vectors = np.column_stack([uv, np.ones(len(uv), dtype=np.float32)])
    attributes.write(mesh, copy, "FLOAT_VECTOR", vectors, "CORNER")
    if not (uv == OUTSIDE).any():
        earlier = mesh.uv_layers.keys()[: mesh.uv_layers.find(decal.name)]
        vectors[:, 2] += sum(_agrees(mesh, decal.key, name) for name in earlier)
        attributes.write(mesh, copy, "FLOAT_VECTOR", vectors, "CORNER")
    _last_found.setdefault(mesh.session_uid, {})[decal.key] = decal.name
    mesh.update_tag()


def remove(mesh: Any, decal: Decal) -> None:
    if decal.name:
        uv_maps.remove(mesh, decal.name)
    attributes.remove(mesh, _copy_name(decal.key))
    mesh.update_tag()


def restore(mesh: Any, key: str, lost: str) -> Decal | None:
    """If the UV map `lost` has been unwrapped, it is the artist's. The decal then gets a new one.

    One that has only been moved or scaled still has all the faces outside the decal on one point.
    """
    copy = _copy_name(key)
    if not attributes.has(mesh, copy, "FLOAT_VECTOR", "CORNER") or lost not in mesh.uv_layers:
        return None
    (_, outside, inside), now = _read_copy(mesh, key), attributes.read(mesh, lost)
    is_whole = outside.any() and np.ptp(now[outside], axis=0).max() < 1e-4
    if is_whole or not inside.any() or len(mesh.uv_layers) >= uv_maps.MOST:
        return None
    decal, uv = Decal(key, unused_name()), attributes.read(mesh, copy)[:, :2]
    write(mesh, decal, np.where(inside[:, None], uv, np.float32(OUTSIDE)))
    return decal


def _copy_name(key: str) -> str:
    return _PREFIX + key + _SUFFIX


def _read_copy(data: Any, key: str) -> tuple[Floats, Bools, Bools]:
    """The blend of the coordinates, and the corners outside the decal and in it."""
    copy = attributes.read(data, _copy_name(key))
    blend, is_written = (
        (copy, copy != 0) if copy.ndim == 1 else (copy[:, :2] @ _MIX, copy[:, 2] > 0)
    )
    is_outside = np.abs(blend - OUTSIDE * _MIX.sum()) < 1e-5
    return blend, is_outside, is_written & ~is_outside


def _agrees(data: Any, key: str, name: str) -> bool:
    blend, *parts = _read_copy(data, key)
    agrees = np.abs(attributes.read(data, name) @ _MIX - blend) < _BLURRED
    return bool(blend.any()) and all(4 * agrees[part].sum() >= 3 * part.sum() for part in parts)


def _twins(data: Any, key: str) -> int:
    """How many of the artist's maps were like the decal's, as a plane's can be."""
    copy = attributes.read(data, _copy_name(key))
    return 0 if copy.ndim == 1 else max(round(float(copy[:, 2].max(initial=0))) - 1, 0)
