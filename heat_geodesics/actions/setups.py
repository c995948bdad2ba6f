"""Adds and removes effects, on every object that a field runs across."""

from typing import Any

import bpy

from ..contact import members
from ..data import attributes
from ..errors import FieldError
from ..fields import changes, storage
from ..fields.names import Names
from ..fields.storage import Field
from ..nodes import effects, fronts

KINDS = effects.KINDS | fronts.KINDS


def add(obj: bpy.types.Object, field: Field, kind: str) -> Any:
    """Returns the object's new modifier, or for a material effect the node with its controls."""
    objects = _objects(obj, field, kind)
    if kind in fronts.KINDS:
        return fronts.add(objects, field, kind)
    return effects.add(objects, field, kind)[objects.index(obj)]


def remove(obj: bpy.types.Object, field: Field, kind: str) -> None:
    objects, name = _objects(obj, field, kind), field.name
    with effects.clearing_up(), changes.rewriting(objects):
        if kind in fronts.KINDS:
            fronts.take_off(objects, name, kind)
            for member in objects:  # a material that it shares may keep the effect for others
                if {kind}.issuperset(map(fronts.kind_of, fronts.of_field(member, name))):
                    attributes.remove(member.data, Names(name).grain)
        else:
            for member in objects:
                effects.detach(member, effects.of_kind(member, name, kind))


def _objects(obj: bpy.types.Object, field: Field, kind: str) -> list[bpy.types.Object]:
    if kind not in KINDS:
        raise FieldError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    objects = [member for member, _ in members.holders(obj, field)]
    for member in objects:
        storage.require_editable(member)
    return objects
