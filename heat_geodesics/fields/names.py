"""The names of what a field writes, and whether it may write them."""

from typing import Any

import bpy

from ..data import attributes
from ..errors import FieldError
from .settings import Settings
from .storage import Field

DEFAULT = "geodesic"
REACHED, WEIGHT, COLOR = "{}_reached", "{}_weight", "{}_color"
# With a prefix, since Blender treats names such as ".edge…" and ".a_…" as its own.
NORMALIZED = ".hg.{}.share"
_LONGEST = 50  # bytes, so that each suffix still fits Blender's 63
_BLENDERS_OWN = {
    "bevel_weight_edge", "bevel_weight_vert", "crease_edge", "crease_vert", "custom_normal",
    "freestyle_edge", "freestyle_face", "id", "material_index", "normal", "position", "radius",
    "rest_position", "sharp_edge", "sharp_face", "uv_seam", "velocity",
}  # fmt: skip


class Names:
    """Attributes whose names start with a dot are hidden in Blender's interface."""

    def __init__(self, name: str) -> None:
        self.distance = name
        self.reached = REACHED.format(name)
        self.weight = WEIGHT.format(name)
        self.color = COLOR.format(name)
        self.normalized = NORMALIZED.format(name)  # shaders cannot find the largest distance
        # Floats, so that a vertex made between a source and another is no source.
        self.sources = {
            domain: f".hg.{name}.{domain.lower()}" for domain in ("POINT", "EDGE", "FACE")
        }

    def all(self) -> list[str]:
        outputs = [self.distance, self.reached, self.weight, self.color, self.normalized]
        return [*outputs, *self.sources.values()]

    def attribute_types(self, use_color: bool) -> dict[str, str]:
        always = {self.distance: "FLOAT", self.reached: "BOOLEAN", self.normalized: "FLOAT"}
        return always | ({self.color: "FLOAT_COLOR"} if use_color else {})


def require_valid(name: str) -> None:
    if not isinstance(name, str) or not name.strip():
        raise FieldError(f"A field needs a name, not {name!r}")
    if len(name.encode()) > _LONGEST:
        raise FieldError(f'The name "{name}" is too long: at most {_LONGEST} bytes fit')
    if name.startswith(".") or name in _BLENDERS_OWN or not name.isprintable():
        raise FieldError(f'Blender keeps the name "{name}" for itself. Choose another')


def require_free(obj: bpy.types.Object, name: str, settings: Settings, field: Field | None) -> None:
    """Raise unless `field`, or a new one if that is None, may write all its outputs as `name`."""
    require_valid(name)
    data: Any = obj.data
    names = Names(name)
    for other in data.heat_geodesics.fields:
        if other != field and set(Names(other.stored_name).all()) & set(names.all()):
            raise FieldError(f'The name "{name}" clashes with the field "{other.stored_name}"')
    owner = field if field and field.stored_name == name else None
    owned = names.attribute_types(owner.owns_color) if owner else {}
    for output, data_type in names.attribute_types(settings.use_color).items():
        if output in obj.vertex_groups:
            raise _taken(obj, "a vertex group", output)
        if output in data.attributes and not (
            output in owned and attributes.has(data, output, data_type)
        ):
            raise _taken(obj, "an attribute", output)
    if settings.use_vertex_group and attributes.is_mesh(data):
        if names.weight in obj.vertex_groups:
            if not (owner and owner.owns_group):
                raise _taken(obj, "a vertex group", names.weight)
        elif names.weight in data.attributes:
            raise _taken(obj, "an attribute", names.weight)
    if field:
        require_unlocked(owned_group(obj, field))


def require_unlocked(group: bpy.types.VertexGroup | None) -> None:
    if group and group.lock_weight:
        raise FieldError(f'The vertex group "{group.name}" is locked. Unlock it first')


def owned_group(obj: bpy.types.Object, field: Field) -> bpy.types.VertexGroup | None:
    return obj.vertex_groups.get(Names(field.stored_name).weight) if field.owns_group else None


def owned_attributes(field: Field) -> list[str]:
    """Those of the field's attributes that are still there, and still as it made them."""
    data, names = field.id_data, Names(field.stored_name)
    outputs = names.attribute_types(field.owns_color).items()
    found = [name for name, data_type in outputs if attributes.has(data, name, data_type)]
    return found + [name for name in names.sources.values() if name in data.attributes]


def unused(obj: bpy.types.Object, stem: str) -> str:
    """`stem`, with a number if any of its outputs' names is in use."""
    data: Any = obj.data
    used = {*data.attributes.keys(), *obj.vertex_groups.keys(), *data.heat_geodesics.fields.keys()}
    name, number = stem, 1
    while used.intersection(Names(name).all()):
        number += 1
        name = f"{stem}_{number}"
    return name


def _taken(obj: bpy.types.Object, kind: str, name: str) -> FieldError:
    return FieldError(
        f'"{obj.name}" already has {kind} named "{name}". Give the field another name'
    )
