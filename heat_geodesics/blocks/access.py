"""May the add-on change this? The one place that decides, for every kind of data-block.

What is linked or overridden is refused, since Blender would not save the change. What is shared
is copied, or left and named. What the artist has changed is theirs from then on.
"""

from collections.abc import Collection
from enum import Enum
from typing import Any

import bpy

from ..errors import FieldError
from . import seals


class Hindrance(Enum):
    LINKED = "is linked from another file"
    OVERRIDDEN = "is linked from another file, as a library override"
    CHANGED = "has been changed since it was made"
    SHARED = "is shared"


def hindrance(block: Any, *, made_for: Collection[Any] | None = None) -> Hindrance | None:
    """Why the whole of something that we made may not be replaced or removed, if so.

    With `made_for`, no others than those data-blocks may use it.
    """
    if found := _from_library(block):
        return found
    if seals.is_broken(block):
        return Hindrance.CHANGED
    return Hindrance.SHARED if made_for is not None and other_users(block, made_for) else None


def is_local(block: Any) -> bool:
    """Whether changes to it would be saved. For an object, that includes its data."""
    return _from_library(block) is None


def require_local(block: Any) -> None:
    if found := _from_library(block):
        raise FieldError(f'"{owner_of(block).name}" {found.value}. Make it local first')


def may_set(holder: Any) -> bool:
    """For a property of any struct. An override keeps those of its modifiers and constraints."""
    block = owner_of(holder.id_data)
    if isinstance(block, bpy.types.Object):
        override = block.override_library
        return not (block.library or (override and override.is_system_override))
    return is_local(block)


def other_users(block: Any, known: Collection[Any] = ()) -> set[Any]:
    """The data-blocks that refer to it, besides these and those that nothing uses."""
    everything: Any = bpy.data
    users = everything.user_map(subset=[block])[block]
    return {user for user in users if user.users and user not in known}


def owner_of(block: Any) -> Any:
    """The material, world or light that a node tree is part of, or else the data-block itself."""
    if not block.is_embedded_data:
        return block
    owners = (*bpy.data.materials, *bpy.data.worlds, *bpy.data.lights, *bpy.data.scenes)
    parts = ("node_tree", "collection")
    return next((o for o in owners if block in (getattr(o, part, None) for part in parts)), block)


def _from_library(block: Any) -> Hindrance | None:
    block = owner_of(block)
    if block.library:
        return Hindrance.LINKED
    if isinstance(block, bpy.types.Object):
        return (block.data and _from_library(block.data)) or (
            None if may_set(block) else Hindrance.OVERRIDDEN
        )
    return Hindrance.OVERRIDDEN if block.override_library else None
