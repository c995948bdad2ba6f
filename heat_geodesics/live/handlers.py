"""Blender's handlers: they notice which objects with fields may be out of date.

This runs after every change in any scene, so it only looks things up. The work is in refresh.py.
"""

import inspect
from collections import defaultdict
from collections.abc import Iterable
from itertools import filterfalse
from types import FrameType
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..blocks import access
from ..data import modes, objects
from ..decals import following, maps
from ..fields import callbacks, changes, storage, undo, widgets
from ..fields.settings import FROM_OBJECTS, source_objects
from ..fields.storage import Field
from ..images import baked
from ..measure import cache
from ..measure.subsurf import holding
from ..nodes import carriers, evaluated_writer, overlays
from . import motion

_waiting: set[int] = set()  # objects to look at once the artist pauses


def _index() -> dict[int, list[bpy.types.Object]]:
    if changes.dependents is None:
        changes.dependents = defaultdict(list)
        for obj in bpy.data.objects:
            if storage.fields_of(obj):
                for trigger in {obj, *_source_objects(obj), *_members(obj)}:
                    changes.dependents[trigger.session_uid].append(obj)
                if _is_live(obj):
                    _lock_interface(obj.users_scene)
        meshes = {obj.data: obj for group in changes.dependents.values() for obj in group}
        local = (obj for obj in meshes.values() if access.is_local(obj))
        widgets.unshare([field for obj in local for field in storage.fields_of(obj)])
    return changes.dependents


def _source_objects(obj: bpy.types.Object) -> list[bpy.types.Object]:
    return [found for field in storage.fields_of(obj) for found in source_objects(field)]


def _members(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """Also those that cannot be one now, as they may come to be."""
    collections = (field.across for field in storage.fields_of(obj) if field.across)
    return [member for collection in collections for member in collection.all_objects]


def _is_live(obj: bpy.types.Object) -> bool:
    return any(field.use_live for field in storage.fields_of(obj)) and access.is_local(obj)


def _lock_interface(showing: Iterable[bpy.types.Scene]) -> None:
    """Changing a mesh during a render can crash Blender unless its interface is locked."""
    scenes = list(showing)
    for scene in scenes:
        scenes += [s for s in bpy.data.scenes if s.background_set == scene and s not in scenes]
        if access.is_local(scene) and not scene.render.use_lock_interface:
            scene.render.use_lock_interface = True


def _suspects(depsgraph: bpy.types.Depsgraph, is_new_frame: bool) -> dict[bpy.types.Object, bool]:
    """The objects to look at, and for each whether more than its transform has changed."""
    suspects: dict[bpy.types.Object, bool] = {}
    if depsgraph.id_type_updated("COLLECTION"):  # objects were added, removed or moved between them
        changes.rescan()
        suspects = {
            obj: True
            for group in _index().values()
            for obj in group
            if any(f.source in FROM_OBJECTS or f.across for f in storage.fields_of(obj))
        }
    if is_new_frame:
        # Blender does not animate a disabled object, and so does not list it.
        for obj in {obj for group in _index().values() for obj in group}:
            moving = (
                s
                for s in _source_objects(obj)
                if s.animation_data or s.parent or s.constraints or s.modifiers
            )
            if not all(objects.is_enabled(source, depsgraph) for source in moving):
                suspects[obj] = True
    for update in depsgraph.updates:
        changed: Any = update.id.original
        reshaped = update.is_updated_geometry
        if not isinstance(changed, bpy.types.Object) or not (
            reshaped or update.is_updated_transform
        ):
            continue
        if reshaped and changed.type == "MESH" and not modes.in_edit_mode(changed):
            undo.adopt_joined(changed)
        if storage.fields_of(changed) and changed not in _index().get(changed.session_uid, ()):
            changes.rescan()
        for obj in _index().get(changed.session_uid, ()):
            suspects[obj] = suspects.get(obj, False) or reshaped or obj != changed
    return suspects


@persistent
def _before_frame(*_: object) -> None:
    if holding.is_expected() and not changes.is_suspended() and motion.is_in_viewport():
        holding.hold()


@persistent
def _before_change(*_: object) -> None:
    if holding.is_expected() and motion.is_moving():
        _before_frame()


@persistent
def _on_change(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    _follow(depsgraph, False, _is_called_by_script(inspect.currentframe()))


@persistent
def _on_frame(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    _follow(depsgraph, True, _is_called_by_script(inspect.currentframe()))


def _is_called_by_script(handler: FrameType | None) -> bool:
    """Blender's own event loop leaves no Python frame below a handler's."""
    return handler is None or handler.f_back is not None


def _follow(depsgraph: bpy.types.Depsgraph, is_new_frame: bool, by_script: bool) -> None:
    if changes.is_suspended():
        return
    with changes.suspended(), holding.ending():
        # Refreshing a field may update the depsgraph, which then forgets what had changed.
        edited = [] if is_new_frame else _edited_blocks(depsgraph)
        has_new_objects = depsgraph.id_type_updated("COLLECTION")
        try:
            suspects = _suspects(depsgraph, is_new_frame)
        except ReferenceError:  # an object in the index was removed
            changes.rescan()
            suspects = _suspects(depsgraph, is_new_frame)
        may_draft = not by_script and motion.allows_draft(depsgraph, is_new_frame)
        if not may_draft:
            suspects = dict.fromkeys(_drafted(), False) | suspects
        if suspects:
            from . import refresh

            for obj in filterfalse(changes.is_suspended, suspects):
                if refresh.follow_change(obj, depsgraph, suspects[obj], may_draft):
                    _postpone(obj)
            if not (by_script or is_new_frame):
                motion.note_edit()
        if depsgraph.mode != "RENDER":
            if any(map(_is_live, suspects)):  # the scene may show it only as an instance
                _lock_interface([depsgraph.scene.original])
            if has_new_objects:
                carriers.leave_scenes()
            _follow_edits(edited)


def _edited_blocks(depsgraph: bpy.types.Depsgraph) -> list[Any]:
    kinds = bpy.types.Material | bpy.types.Mesh
    return [update.id.original for update in depsgraph.updates if isinstance(update.id, kinds)]


def _follow_edits(blocks: list[Any]) -> None:
    """Decals follow the artist's changes to materials and to UV maps."""
    for block in filter(access.is_local, blocks):
        if isinstance(block, bpy.types.Material):
            if block.node_tree:
                overlays.follow(block.node_tree)
        elif following.may_have_changed(block):
            for obj in filterfalse(changes.is_suspended, objects.users_of(block)):
                following.follow(obj)


def _postpone(obj: bpy.types.Object) -> None:
    if bpy.app.background:  # timers never fire, and one left over crashes Blender 4.2 on exit
        return
    if obj.session_uid not in _waiting:
        _redraw()  # playback leaves the sidebar alone, which may now have to say Draft
    _waiting.add(obj.session_uid)
    if bpy.app.timers.is_registered(_when_quiet):
        bpy.app.timers.unregister(_when_quiet)
    bpy.app.timers.register(_when_quiet, first_interval=motion.QUIET_SECONDS)


def _drafted() -> list[bpy.types.Object]:
    """Of the objects that wait."""
    waiting = (obj for obj in bpy.data.objects if obj.session_uid in _waiting) if _waiting else ()
    return [obj for obj in waiting if any(field.is_draft for field in storage.fields_of(obj))]


def _when_quiet() -> float | None:
    if motion.is_moving() or bpy.app.is_job_running("RENDER"):
        return motion.QUIET_SECONDS
    waiting = [obj for obj in bpy.data.objects if obj.session_uid in _waiting]
    _waiting.clear()
    _catch_up(waiting)
    _redraw()
    return None


def _catch_up(waiting: list[bpy.types.Object]) -> None:
    from . import refresh

    depsgraph = bpy.context.evaluated_depsgraph_get()
    with changes.suspended():
        for obj in filterfalse(changes.is_suspended, waiting):
            refresh.refresh(obj, list(storage.fields_of(obj)), depsgraph)
        # Even reading in Edit Mode counts as a change, and must not start the next round.
        bpy.context.view_layer.update()


def _redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


@persistent
def _before_save(*_: object) -> None:
    holding.release()  # another add-on's handler may save in the middle of a frame
    if drafted := _drafted():
        _catch_up(drafted)


@persistent
def _on_undo(*_: object) -> None:
    changes.rescan()
    baked.follow_undo()
    for obj in bpy.context.view_layer.objects:
        if obj.mode == "EDIT" and obj.type == "MESH":
            undo.follow_undo(obj)
            evaluated_writer.prune(obj)  # that undo leaves modifiers as they are


@persistent
def _on_load(*_: object) -> None:
    changes.rescan()
    _waiting.clear()
    undo.forget()
    holding.forget()
    cache.prepared_shapes.clear()


@persistent
def _after_load(*_: object) -> None:
    _on_load()
    for mesh in filter(access.is_local, bpy.data.meshes):
        storage.drop_if_empty(mesh)  # format 1 left an empty store on every mesh
    carriers.leave_scenes()
    for obj in bpy.data.objects:
        if obj.type == "MESH" and not all(decal.name for decal in maps.as_last_found(obj.data)):
            maps.find_all(obj)  # so that the panel has the names of renamed UV maps


_HANDLERS = {
    "depsgraph_update_pre": _before_change,
    "frame_change_pre": _before_frame,
    "depsgraph_update_post": _on_change,
    "frame_change_post": _on_frame,
    "undo_post": _on_undo,
    "redo_post": _on_undo,
    "save_pre": _before_save,
    "load_pre": _on_load,
    "load_post": _after_load,
}


def _on_edit(field: Field, setting: str, context: bpy.types.Context) -> None:
    from . import edits

    edits.follow(field, setting, context)


def register() -> None:
    callbacks.listeners.add(_on_edit)
    changes.listeners.add(_postpone)
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    callbacks.listeners.clear()
    changes.listeners.clear()
    for event, handler in _HANDLERS.items():
        if handler in getattr(bpy.app.handlers, event):
            getattr(bpy.app.handlers, event).remove(handler)
    if bpy.app.timers.is_registered(_when_quiet):
        bpy.app.timers.unregister(_when_quiet)
    _on_load()
