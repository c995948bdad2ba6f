"""Writes a field's attributes and vertex group, and reads its distance back."""

from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Floats
from ..data import attributes, groups
from ..errors import FieldError
from . import names, ownership, showing, storage
from .storage import Field
from .values import Clock, Values

NEVER = 1_048_574  # the frame of what is not reached: the last that Blender has


def write(
    obj: bpy.types.Object, field: Field, values: Values, steps: int = groups.FINE_STEPS
) -> None:
    """Make the outputs match the field's settings. The names must have been checked."""
    data, named = obj.data, names.Names(field.stored_name)
    has_color, has_group = values.color is not None, field.use_vertex_group and obj.type == "MESH"
    has_direction = values.direction is not None
    unwanted = [named.color] * (field.owns_color > has_color)
    unwanted += [named.weight] * (field.owns_group > has_group)
    unwanted += [named.direction, named.direction_copy] * (field.owns_direction > has_direction)
    unwanted += [named.frame, named.clock] * bool(field.pace and not values.clock)
    if unwanted:
        remove(obj, [name for name in ownership.owned(obj, field) if name in unwanted])
    field.owns_color, field.owns_group, field.owns_direction = has_color, has_group, has_direction

    attributes.write(data, named.distance, "FLOAT", values.distance)
    attributes.write(data, named.reached, "BOOLEAN", values.reached)
    attributes.write(data, named.normalized, "FLOAT", values.normalized)
    copy = ownership.copy_of(values.distance, values.weight, values.color)
    attributes.write(data, named.copy, "FLOAT_VECTOR", copy)
    if has_color:
        attributes.write(data, named.color, "FLOAT_COLOR", values.color)
    if values.direction is not None:
        attributes.write(data, named.direction, "FLOAT_VECTOR", values.direction)
        attributes.write(data, named.direction_copy, "FLOAT", values.direction @ ownership.AXIS)
    field.first_frame, field.pace = values.clock or (0, 0)
    if values.clock:
        frames = values.clock.first_frame + values.distance.astype(float) / values.clock.pace
        frames = np.where(values.reached, frames.clip(None, NEVER), NEVER)
        attributes.write(data, named.frame, "FLOAT", frames)
        clock = np.column_stack(np.broadcast_arrays(frames, values.clock.pace, 1))
        attributes.write(data, named.clock, "FLOAT_VECTOR", clock)
    if has_group:
        groups.write(groups.ensure(obj, named.weight), values.weight, steps)

    field.format_version = storage.FORMAT_VERSION
    data.update_tag()


def is_present(data: attributes.Data, field: Field) -> bool:
    named = names.Names(field.stored_name)
    if named.distance in names.CYCLES_OWN and named.copy not in data.attributes:
        return False
    return all(attributes.has(data, *output) for output in named.attribute_types(False).items())


def read_distance(data: attributes.Data, field: Field) -> Floats:
    """The stored distance; inf where not reached, and -inf if that is on the inside."""
    if not is_present(data, field):
        raise FieldError(f'The attributes of "{field.name}" are gone. Update the field')
    named = names.Names(field.stored_name)
    distance = attributes.read(data, named.distance).astype(float)
    return np.where(attributes.read(data, named.reached), distance, np.copysign(np.inf, distance))


def read_direction(data: attributes.Data, field: Field) -> Floats | None:
    return attributes.read(data, name) if (name := direction_name(data, field)) else None


def direction_name(data: attributes.Data, field: Field) -> str:
    """Empty if the field has written none, or if it is gone."""
    name = names.Names(field.stored_name).direction
    return name if field.owns_direction and attributes.has(data, name, "FLOAT_VECTOR") else ""


def read(obj: bpy.types.Object, field: Field) -> Values:
    """The outputs as they stand, to be written back later."""
    data: Any = obj.data
    named, own = names.Names(field.stored_name), ownership.owned(obj, field)
    distance, reached, normalized = (attributes.read(data, n) for n in named.attribute_types(False))
    weight = np.zeros_like(distance)
    if named.weight in own:
        weight = groups.read(obj.vertex_groups[named.weight], data)
    color = attributes.read(data, named.color) if named.color in own else None
    span, direction = (field.least, field.largest), read_direction(data, field)
    return Values(distance, reached, normalized, weight, color, span, direction, Clock.of(field))


def remove(obj: bpy.types.Object, outputs: list[str]) -> None:
    showing.uncover(obj, outputs)
    for name in outputs:
        if name in obj.vertex_groups:
            obj.vertex_groups.remove(obj.vertex_groups[name])
        else:
            attributes.remove(obj.data, name)
    obj.data.update_tag()
