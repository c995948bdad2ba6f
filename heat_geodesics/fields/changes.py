"""What those who write fields tell the handlers that follow changes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import bpy

from ..data import modes
from . import storage

# By session_uid of an object or collection: the objects whose fields depend on it.
dependents: dict[int, list[bpy.types.Object]] | None = None
_suspended: list[int | None] = []  # by session_uid; None stands for all
listeners: set[Callable[[bpy.types.Object], None]] = set()  # of objects that need another look


def rescan() -> None:
    """Fields or their source objects have changed."""
    global dependents
    dependents = None


@contextmanager
def suspended(obj: bpy.types.Object | None = None) -> Iterator[None]:
    """Take no notice of changes. A tool that lets Blender run meanwhile must name its object."""
    _suspended.append(key := obj.session_uid if obj else None)
    try:
        yield
    finally:
        _suspended.remove(key)


def is_suspended(obj: bpy.types.Object | None = None) -> bool:
    return (obj.session_uid if obj else None) in _suspended


@contextmanager
def rewriting(objects: Sequence[bpy.types.Object]) -> Iterator[None]:
    """modes.writable(), with no second look at the field that is being written."""
    with suspended(), modes.writable(objects):
        yield
    for obj in objects:
        if modes.in_edit_mode(obj) and len(storage.fields_of(obj)) > 1:  # one may feed another
            for listener in listeners:
                listener(obj)
