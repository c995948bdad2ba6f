"""Writes a field's attributes and vertex group, and reads its distance back."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Bools, Floats
from ..data import attributes, groups
from ..errors import FieldError
from . import mapping, names
from .settings import Settings
from .storage import Field


@dataclass(frozen=True)
class Values:
    """All that a field holds for each vertex."""

    distance: Floats
    reached: Bools
    normalized: Floats
    weight: Floats
    color: Floats | None
    largest: float

    @classmethod
    def mapped(cls, distance: Floats, settings: Settings) -> "Values":
        """From distances that are inf where not reached."""
        distance = distance.astype(np.float32)
        reached = np.abs(distance) <= (settings.radius or np.finfo(np.float32).max)
        largest = float(distance.max(initial=0, where=reached))
        # Deep inside a signed field is not far away.
        inside = distance < 0
        filler = np.where(inside, distance.min(initial=0, where=reached), largest)
        distance = np.where(reached, distance, filler).astype(np.float32)
        share = distance / np.float32(settings.radius or largest or 1)
        weight = mapping.weights(share, reached | inside, settings.falloff, settings.invert)
        color = None
        if settings.use_color:
            color = mapping.colors(weight, share, reached, settings.color_map, settings.stripes)
        return cls(distance, reached, distance / np.float32(largest or 1), weight, color, largest)


def write(
    obj: bpy.types.Object, field: Field, values: Values, steps: int = groups.FINE_STEPS
) -> None:
    """Make the outputs match the field's settings. The names must have been checked."""
    data, named = obj.data, names.Names(field.stored_name)
    attributes.write(data, named.distance, "FLOAT", values.distance)
    attributes.write(data, named.reached, "BOOLEAN", values.reached)
    attributes.write(data, named.normalized, "FLOAT", values.normalized)

    if values.color is not None:
        attributes.write(data, named.color, "FLOAT_COLOR", values.color)
    elif named.color in names.owned_attributes(field):
        attributes.remove(data, named.color)
    field.owns_color = values.color is not None

    group = names.owned_group(obj, field)
    field.owns_group = field.use_vertex_group and attributes.is_mesh(data)
    if field.owns_group:
        groups.write(group or new_group(obj, named.weight), values.weight, steps)
    elif group:
        obj.vertex_groups.remove(group)

    field.largest, field.measured_radius = values.largest, field.radius
    field.unreached = len(values.reached) - int(np.count_nonzero(values.reached))
    data.update_tag()


def new_group(obj: bpy.types.Object, name: str) -> bpy.types.VertexGroup:
    """Add a group, and keep the active one, which the artist may be painting."""
    active = obj.vertex_groups.active
    group = obj.vertex_groups.new(name=name)
    obj.vertex_groups.active = active or group
    return group


def is_present(data: attributes.Data, field: Field) -> bool:
    named = names.Names(field.stored_name)
    return all(attributes.has(data, *output) for output in named.attribute_types(False).items())


def read_distance(data: attributes.Data, field: Field) -> Floats:
    """The stored distance; inf where not reached, and -inf if that is on the inside."""
    if not is_present(data, field):
        raise FieldError(f'The attributes of "{field.name}" are gone. Update the field')
    named = names.Names(field.stored_name)
    distance = attributes.read(data, named.distance).astype(float)
    return np.where(attributes.read(data, named.reached), distance, np.copysign(np.inf, distance))


def read(obj: bpy.types.Object, field: Field) -> Values:
    """The outputs as they stand, to be written back later."""
    data: Any = obj.data
    named, group = names.Names(field.stored_name), names.owned_group(obj, field)
    distance, reached, normalized = (attributes.read(data, n) for n in named.attribute_types(False))
    weight = groups.read(group, data) if group else np.zeros_like(distance)
    has_color = named.color in names.owned_attributes(field)
    color = attributes.read(data, named.color) if has_color else None
    return Values(distance, reached, normalized, weight, color, field.largest)


def remove(obj: bpy.types.Object, field: Field) -> None:
    for name in names.owned_attributes(field):
        attributes.remove(obj.data, name)
    if group := names.owned_group(obj, field):
        obj.vertex_groups.remove(group)
    obj.data.update_tag()


def rename(obj: bpy.types.Object, field: Field, name: str) -> dict[str, str]:
    """Returns the new name of each output, by its old one."""
    data: Any = obj.data
    renamed = dict(zip(names.Names(field.stored_name).all(), names.Names(name).all(), strict=True))
    for old in names.owned_attributes(field):
        data.attributes[old].name = renamed[old]
    if group := names.owned_group(obj, field):
        group.name = renamed[group.name]
    field.name = field.stored_name = name
    data.update_tag()
    return renamed
