"""What those who write fields tell the handlers that follow changes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import bpy

from ..data import modes
from . import storage

# By session_uid of an object or collection: the objects whose fields depend on it.
dependents: dict[int, list[bpy.types.Object]] | None = None
is_suspended = False
listeners: set[Callable[[bpy.types.Object], None]] = set()  # of objects that need another look


def rescan() -> None:
    """Fields or their source objects have changed."""
    global dependents
    dependents = None


@contextmanager
def suspended() -> Iterator[None]:
    """Take no notice of changes."""
    global is_suspended
    before, is_suspended = is_suspended, True
    try:
        yield
    finally:
        is_suspended = before


@contextmanager
def rewriting(objects: Sequence[bpy.types.Object]) -> Iterator[None]:
    """modes.writable(), with no second look at the field that is being written."""
    with suspended(), modes.writable(objects):
        yield
    for obj in objects:
        if modes.in_edit_mode(obj) and len(storage.fields_of(obj)) > 1:  # one may feed another
            for listener in listeners:
                listener(obj)
