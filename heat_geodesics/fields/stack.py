"""Where among an object's modifiers a field on the Evaluated shape belongs."""

from typing import Any

import bpy

from ..data import modifiers, references
from .names import Names

# The tags of the node groups that write a field.
BAKE, BAKE_OF_FORMAT_1, EVALUATED = WRITERS = "BAKE 2", "BAKE", "EVALUATED"
_UNMOVABLE = {"MULTIRES", "SOFT_BODY"}  # Blender lets no nodes come before these


def split(obj: bpy.types.Object, name: str) -> tuple[list[Any], list[Any]]:
    """The modifiers that make the measured mesh, and the rest. The field goes after the former.

    They end at the first one that uses the field, unless that only moves the cage.
    """
    outputs = Names(name).all() if name else []
    stack = [m for m in obj.modifiers if modifiers.tag_of(m) not in WRITERS]
    users = [m for m in stack if m.use_pin_to_last or references.reads(m, outputs)]
    adding = [
        row for row, m in enumerate(stack) if modifiers.changes_topology(m) and m not in users
    ]
    fixed = max((row for row, m in enumerate(stack) if m.type in _UNMOVABLE), default=-1)
    end = next(
        (
            row
            for row, m in enumerate(stack)
            if m in users
            and row > fixed
            and not (m.type in modifiers.DEFORMING and adding and row < adding[0])
        ),
        len(stack),
    )
    measured = [modifier for modifier in stack[:end] if modifier not in users]
    others = (m for m in obj.modifiers if modifiers.tag_of(m) not in WRITERS or _writes(m, name))
    return measured, [modifier for modifier in others if modifier not in measured]


def is_in_place(obj: bpy.types.Object, writer: Any, name: str) -> bool:
    start, end = _room(obj, name)
    return start <= obj.modifiers.find(writer.name) <= end


def put_in_place(obj: bpy.types.Object, writer: Any, name: str) -> None:
    if not is_in_place(obj, writer, name):
        row, start = obj.modifiers.find(writer.name), _room(obj, name)[0]
        obj.modifiers.move(row, start - (row < start))


def _room(obj: bpy.types.Object, name: str) -> tuple[int, int]:
    """The first and the last row that are after the measured mesh, and before any other user."""
    measured, stack = split(obj, name)[0], list(obj.modifiers)
    start = stack.index(measured[-1]) + 1 if measured else 0
    later = (row for row in range(start, len(stack)) if modifiers.tag_of(stack[row]) not in WRITERS)
    return start, next(later, len(stack)) - 1


def _writes(modifier: Any, name: str) -> bool:
    return modifiers.get_input(modifier, "Name") == name
