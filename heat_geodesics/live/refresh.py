"""Updates live fields, and marks the others when they are out of date."""

import logging
import time
from dataclasses import replace

import bpy

from .. import preferences
from ..actions import computing, writing
from ..blocks import access
from ..core.util.progress import finish
from ..data import geometry, modes
from ..errors import FieldError, plainly
from ..fields import storage
from ..fields.settings import FROM_OBJECTS
from ..fields.storage import Field
from ..fields.values import has_new_mapping
from ..measure import reading
from ..nodes import baked

_LINKED = "A linked field cannot follow changes. Bake it in its own file, or make the mesh local"
_FRAME_SECONDS = 1 / 60  # a method that is this quick needs no draft
_was_slow: set[tuple[int, str]] = set()
_keeps_up: set[tuple[int, str]] = set()


def follow_change(
    obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph, reshaped: bool, may_draft: bool
) -> bool:
    """Do what cannot wait after a change. Returns whether more is left for a quiet moment."""
    rendering = depsgraph.mode == "RENDER"
    fields = list(storage.fields_of(obj))
    if not reshaped:
        fields = [
            field
            for field in fields
            if field.is_draft or _depends_on_transform(obj, field, depsgraph)
        ]
    live = [field for field in fields if _is_due(obj, field, rendering, may_draft)]
    unmarked = [field for field in fields if field not in live and not field.is_stale]
    if modes.in_edit_mode(obj):
        return not rendering and bool(live or unmarked)
    if obj.mode == "SCULPT" and not (rendering or bpy.app.background):  # not in mid-stroke
        return bool(live or unmarked)
    # With no window, timers never fire.
    refresh(
        obj, live + unmarked if bpy.app.background and not rendering else live, depsgraph, may_draft
    )
    is_unfinished = bool(unmarked) or any(field.is_draft for field in fields)
    return is_unfinished and not (rendering or bpy.app.background)


def _is_due(obj: bpy.types.Object, field: Field, rendering: bool, may_draft: bool) -> bool:
    """Whether it is written when out of date. A draft is refined even if Live has since ended."""
    follows = field.use_live and (rendering or not field.is_paused)
    wanted = follows or (field.is_draft and not may_draft)
    return wanted and access.is_local(obj) and not baked.modifier(obj, field)


def refresh(
    obj: bpy.types.Object,
    fields: list[Field],
    depsgraph: bpy.types.Depsgraph,
    may_draft: bool = False,
) -> None:
    # One field may feed another that comes before it.
    for _ in fields:
        updated = [_refresh(obj, field, depsgraph, may_draft) for field in fields]
        if not any(updated):
            break


def _refresh(
    obj: bpy.types.Object, field: Field, depsgraph: bpy.types.Depsgraph, may_draft: bool
) -> bool:
    if field.format_version > storage.FORMAT_VERSION or not _sets_the_scale(obj, field, depsgraph):
        return False
    try:
        return _update(obj, field, depsgraph, may_draft)
    except FieldError as error:
        _mark(field, True, str(error))
    except Exception as error:  # a handler has nobody to raise it to, and the values are now old
        logging.getLogger(__name__).debug("A live update failed", exc_info=True)
        _mark(field, True, f"The update failed: {error}")
    return False


@plainly()
def _update(
    obj: bpy.types.Object, field: Field, depsgraph: bpy.types.Depsgraph, may_draft: bool
) -> bool:
    started = time.perf_counter()
    rendering = depsgraph.mode == "RENDER"
    is_quick = _key(field) in _keeps_up or (field.method == "DRAFT" and not field.smoothing)
    request = replace(reading.Request.of(obj, field), is_draft=may_draft and not is_quick)
    if baked.modifier(obj, field):
        with modes.readable(obj) as data:
            problem = baked.problem(obj, field, geometry.read(data))
        _mark(field, bool(problem), problem)
        return False
    query = reading.read(request, depsgraph)
    if request.is_draft and (field.is_draft or query.fingerprint != field.fingerprint):
        query = query.drafted()
    is_refining = field.is_draft and not query.is_draft
    changed = (
        is_refining or query.fingerprint != field.fingerprint or not writing.is_written(obj, field)
    )
    if not changed and has_new_mapping(field) and access.is_local(obj):
        computing.remap(obj, field)
    if not changed or not _is_due(obj, field, rendering, may_draft):
        _mark(field, changed, _LINKED if changed and not access.is_local(obj) else "")
        return False
    computing.require_writable(request)
    measured = finish(writing.measure(request, query))
    with modes.writable([obj]):
        writing.write(measured)
    seconds = time.perf_counter() - started
    if not query.is_draft:
        (_keeps_up.add if seconds < _FRAME_SECONDS else _keeps_up.discard)(_key(field))
    if not (rendering or is_refining):
        _pause_if_slow(field, seconds)
    return True


def _depends_on_transform(
    obj: bpy.types.Object, field: Field, depsgraph: bpy.types.Depsgraph
) -> bool:
    return field.source in FROM_OBJECTS or field.is_stale or not _is_in_scale(obj, field, depsgraph)


def _is_in_scale(obj: bpy.types.Object, field: Field, depsgraph: bpy.types.Depsgraph) -> bool:
    try:
        stretch = geometry.stretch_of(geometry.world_matrix(obj, depsgraph))
    except FieldError:
        return False
    return reading.scale_key(stretch) == field.scale_key


def _sets_the_scale(obj: bpy.types.Object, field: Field, depsgraph: bpy.types.Depsgraph) -> bool:
    """Objects that share a mesh would take turns for ever, so only one keeps a field current.

    If it has been renamed, it is known by its scale.
    """
    if obj.data.users == 1 or not access.is_local(obj) or obj.name == field.measured_on:
        return True
    users = [other for other in bpy.data.objects if other.data == obj.data and other.users_scene]
    if not users or field.measured_on in (user.name for user in users):
        return not users
    owner = max(users, key=lambda user: _is_in_scale(user, field, depsgraph))
    field.measured_on = owner.name
    return obj == owner


def _pause_if_slow(field: Field, seconds: float) -> None:
    """One slow update may have been the set-up, which the next ones reuse."""
    key = _key(field)
    if seconds <= preferences.get("live_seconds"):
        _was_slow.discard(key)
    elif key in _was_slow:
        _was_slow.discard(key)
        field.is_paused = True
    else:
        _was_slow.add(key)


def _key(field: Field) -> tuple[int, str]:
    return field.id_data.session_uid, field.name


def _mark(field: Field, is_stale: bool, problem: str) -> None:
    """Setting a property is itself a change, even to the same value."""
    problem = problem or (field.warning if field.is_stale else field.problem)
    if (field.is_stale, field.problem) != (is_stale, problem):
        field.is_stale, field.problem = is_stale, problem
