"""The names of what a field writes."""

import unicodedata
from typing import Any

import bpy

from ..errors import FieldError
from . import storage
from .storage import Field

DEFAULT = "geodesic"
REACHED, WEIGHT, COLOR = "{}_reached", "{}_weight", "{}_color"
DIRECTION, FRAME = "{}_direction", "{}_frame"
# With a prefix, since Blender treats names such as ".edge…" and ".a_…" as its own.
NORMALIZED, COPY, DIRECTION_COPY = ".hg.{}.share", ".hg.{}.copy", ".hg.{}.aim"
CLOCK = ".hg.{}.clock"  # a copy of the frame, the front's length per frame, and 1
GRAIN = ".hg.{}.grain"  # where each vertex was when a material effect was added, for its noise
_LONGEST = 50  # bytes, so that each suffix still fits Blender's 63
_BLENDERS_OWN = {
    "bevel_weight_edge", "bevel_weight_vert", "crease_edge", "crease_vert", "custom_normal",
    "freestyle_edge", "freestyle_face", "id", "material_index", "normal", "position", "radius",
    "rest_position", "sharp_edge", "sharp_face", "uv_seam", "velocity",
}  # fmt: skip
# Asked for one of these, Cycles gives an attribute of its own.
CYCLES_OWN = {
    "N", "Ng", "color", "curve_intercept", "curve_length", "curve_random", "density", "flame",
    "generated", "generated_transform", "heat", "motion_N", "motion_P", "particle", "point_random",
    "pointiness", "ptex_face_id", "ptex_uv", "random_per_island", "shadow_transparency", "tangent",
    "tangent_sign", "temperature", "undeformed", "undisplaced", "undisplaced_N",
    "undisplaced_tangent", "undisplaced_tangent_sign", "uv", "velocity_x", "velocity_y",
    "velocity_z", "vertex_color",
}  # fmt: skip


class Names:
    """Attributes whose names start with a dot are hidden in Blender's interface."""

    def __init__(self, name: str) -> None:
        self.distance = name
        self.reached = REACHED.format(name)
        self.weight = WEIGHT.format(name)
        self.color = COLOR.format(name)
        self.normalized = NORMALIZED.format(name)  # shaders cannot find the largest distance
        self.copy = COPY.format(name)  # see ownership.py
        self.anchors = f".hg.{name}.rest"  # see anchors.py
        self.direction, self.direction_copy = DIRECTION.format(name), DIRECTION_COPY.format(name)
        self.frame, self.clock, self.grain = (p.format(name) for p in (FRAME, CLOCK, GRAIN))
        # Floats, so that a vertex made between a source and another is no source.
        self.sources = {
            domain: f".hg.{name}.{domain.lower()}" for domain in ("POINT", "EDGE", "FACE")
        }

    def all(self) -> list[str]:
        optional = self.direction, self.direction_copy, self.frame, self.clock, self.grain
        return [*self.reserved(), *optional]

    def reserved(self) -> list[str]:
        """Older files may use the later outputs' names, so those are free until written."""
        outputs = [self.distance, self.reached, self.weight, self.color, self.normalized]
        return [*outputs, self.copy, self.anchors, *self.sources.values()]

    def attribute_types(
        self, use_color: bool, use_direction: bool = False, use_frame: bool = False
    ) -> dict[str, str]:
        types = {self.distance: "FLOAT", self.reached: "BOOLEAN", self.normalized: "FLOAT"}
        types |= {self.color: "FLOAT_COLOR"} if use_color else {}
        types |= {self.frame: "FLOAT"} if use_frame else {}
        return types | ({self.direction: "FLOAT_VECTOR"} if use_direction else {})


def require_valid(name: str, of: str = "field") -> None:
    if not isinstance(name, str) or not name.strip():
        raise FieldError(f"A {of} needs a name, not {name!r}")
    if any(unicodedata.category(letter) in {"Cc", "Cs"} for letter in name):
        raise FieldError(f"The name {name!r} has a line break or another control character")
    if len(name.encode()) > _LONGEST:
        raise FieldError(f'The name "{name}" is too long: at most {_LONGEST} bytes fit')
    if name.startswith(".") or name in _BLENDERS_OWN:
        raise FieldError(f'Blender keeps the name "{name}" for itself. Choose another')


def advice(name: str) -> str:
    if hidden := CYCLES_OWN.intersection(Names(name).all()):
        return (
            f'Cycles has its own "{hidden.pop()}", so an Attribute node cannot read this one. '
            "Use Add Shader Node, or another name"
        )
    return ""


def of_regions(field: Field) -> list[str]:
    """The attribute, and then the vertex groups."""
    groups = (f"{field.regions_name}_{index}" for index in range(field.region_groups))
    return [field.regions_name, *groups] if field.regions_name else []


def in_use(obj: bpy.types.Object) -> set[str]:
    data: Any = obj.data
    return {*data.attributes.keys(), *obj.vertex_groups.keys()}


def unused(obj: bpy.types.Object, stem: str) -> str:
    """`stem`, with a number if any of its outputs' names is in use."""
    used = in_use(obj) | {field.name for field in storage.fields_of(obj)}
    name, number = stem, 1
    while used.intersection(Names(name).all()):
        number += 1
        name = f"{stem}_{number}"
    return name
