"""Kept tapes as a .blend stores them: on a curve object, whose parent is what was measured."""

import zlib
from typing import Any

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    StringProperty,
)

from ..data import attributes, geometry, modes
from ..errors import FieldError
from ..fields import settings, storage

FORMAT_VERSION = 1
PROPERTY = "heat_geodesics_tape"
KINDS = {"LENGTH": "Length", "GIRTH": "Girth", "SLIDING": "Sliding girth"}
OUT_OF_DATE = "The mesh has changed since it was measured"


class HeatGeodesicsTape(bpy.types.PropertyGroup):
    __annotations__ = {
        "format_version": IntProperty(),
        "kind": EnumProperty(items=[(k, name, "", n) for n, (k, name) in enumerate(KINDS.items())]),
        "shape": settings.redeclared("shape"),
        "bridge_gaps": settings.redeclared("bridge_gaps"),
        "points": CollectionProperty(type=storage.HeatGeodesicsPoint),
        "points_topology": StringProperty(),  # the numbering that their corners are in
        # What was last measured:
        "length": FloatProperty(subtype="DISTANCE"),
        "note": StringProperty(),
        "has_failed": BoolProperty(),  # then the note says why, and the length is an old one
        "mesh_key": StringProperty(),
        "curve_key": StringProperty(),  # differs once the artist has edited the curve
    }


def record_of(curve: bpy.types.Object) -> Any:
    """Looking at it adds it to the object, as a custom property that exporters would write."""
    return getattr(curve, PROPERTY)


def is_tape(obj: bpy.types.Object) -> bool:
    is_set = obj.type == "CURVE" and PROPERTY in obj.bl_rna.properties
    return is_set and obj.is_property_set(PROPERTY) and len(record_of(obj).points) > 0


def tapes_of(obj: bpy.types.Object | None = None) -> list[bpy.types.Object]:
    """The kept tapes of an object, or all those of the scene, by name."""
    if obj is not None:
        storage.require_supported(obj)
    found: Any = bpy.context.scene.objects if obj is None else obj.children
    return sorted((each for each in found if is_tape(each)), key=lambda each: each.name.casefold())


def default_name(kind: str) -> str:
    return "Length" if kind == "LENGTH" else "Girth"


def find(name: str) -> bpy.types.Object:
    curve: Any = bpy.context.scene.objects.get(name)
    if curve is None or not is_tape(curve):
        raise FieldError(f'There is no kept tape named "{name}"')
    return curve


def length_of(curve: bpy.types.Object) -> float:
    record = record_of(curve)
    return np.nan if record.has_failed else record.length


def mesh_key(obj: bpy.types.Object, shape: str, depsgraph: bpy.types.Depsgraph) -> str:
    """Quick to find outside Edit Mode, and unchanged by moving or turning the object."""
    evaluated = obj.evaluated_get(depsgraph)
    data: Any = obj.data if shape == "REST" else evaluated.data
    if not attributes.vertex_count(data):
        return "none"
    stretch = geometry.stretch_of(np.nan_to_num(np.array(evaluated.matrix_world)))
    size = np.abs(stretch).max() or 1
    scale = np.round(stretch / size, 4) + 0.0
    return (
        f"{size:.4e} {zlib.crc32(attributes.read(data, 'position').data, zlib.crc32(scale.data))}"
    )


def notes(curves: list[bpy.types.Object], depsgraph: bpy.types.Depsgraph) -> list[str]:
    """For each, why its value may not be the present one; or nothing."""
    keys: dict[tuple[bpy.types.Object, str], str] = {}
    found = []
    for curve in curves:
        record, obj = record_of(curve), curve.parent
        note = record.note
        if obj is None or obj.type not in storage.OBJECT_TYPES:
            note = note if record.has_failed else "It has no mesh as its parent any more"
        elif not (record.has_failed or modes.in_edit_mode(obj)) and obj.visible_get():
            if (obj, record.shape) not in keys:
                keys[obj, record.shape] = mesh_key(obj, record.shape, depsgraph)
            note = note if keys[obj, record.shape] == record.mesh_key else OUT_OF_DATE
        found.append(note)
    return found
