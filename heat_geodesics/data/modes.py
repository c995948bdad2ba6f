"""Reaches an object's data from any mode, and leaves mode and selection as they were."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bpy

from .attributes import Data, is_mesh

stepped_out: set[int] = set()  # objects that will go back to Edit Mode, by session_uid


def in_edit_mode(obj: bpy.types.Object) -> bool:
    """Whether an edit bmesh owns the object's data."""
    data: Data = obj.data
    return is_mesh(data) and data.is_editmode


@contextmanager
def readable(obj: bpy.types.Object) -> Iterator[Data]:
    """The object's data as it is now. In Edit Mode only a copy shows its attributes."""
    if not in_edit_mode(obj):
        yield obj.data
        return
    obj.update_from_editmode()
    try:
        yield obj.to_mesh()
    finally:
        obj.to_mesh_clear()


@contextmanager
def writable(objects: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Step out of Edit Mode if need be: in Blender 4.2 a bmesh hides its boolean layers."""
    if not any(map(in_edit_mode, objects)):
        yield
        return
    everything = bpy.context.view_layer.objects
    edited = {obj for obj in everything if obj.mode == "EDIT"}
    # Edit Mode comes back for the selected objects, which need not be the ones that were in it.
    odd = edited.symmetric_difference(everything.selected)
    bpy.ops.object.mode_set(mode="OBJECT")
    stepped_out.update(obj.session_uid for obj in edited)
    try:
        yield
    finally:
        stepped_out.clear()
        for obj in odd:
            obj.select_set(obj in edited)
        bpy.ops.object.mode_set(mode="EDIT")
        for obj in odd:
            obj.select_set(obj not in edited)
