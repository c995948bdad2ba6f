"""Updates live fields, and marks the others when they are out of date."""

import logging
import time
from dataclasses import replace

import bpy

from .. import preferences
from ..actions import computing, writing
from ..blocks import access
from ..contact import members, recordings
from ..core.util.progress import finish
from ..data import geometry, modes
from ..errors import FieldError, plainly
from ..fields import storage
from ..fields.settings import FROM_OBJECTS
from ..fields.storage import Field
from ..fields.values import has_new_mapping
from ..measure import across, reading
from ..measure.subsurf import holding
from ..nodes import baked

_LINKED = "A linked field cannot follow changes. Bake it in its own file, or make the mesh local"
_FRAME_SECONDS = 1 / 60  # a method that is this quick needs no draft
_slow_updates: dict[tuple[int, str], int] = {}  # in a row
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
    involved = {obj, *(member for field in fields for member in members.listed(field))}
    if any(map(modes.in_edit_mode, involved)):
        return not rendering and bool(live or unmarked)
    is_sculpted = any(member.mode == "SCULPT" for member in involved)
    if is_sculpted and not (rendering or bpy.app.background):  # not in mid-stroke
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
    holders = members.holders(obj, field)
    if obj != holders[0][0]:  # the first sees to all that the field runs across
        return False
    try:
        return _update(obj, field, depsgraph, may_draft)
    except FieldError as error:
        problem = str(error)
    except Exception as error:  # a handler has nobody to raise it to, and the values are now old
        logging.getLogger(__name__).debug("A live update failed", exc_info=True)
        problem = f"The update failed: {error}"
    for _, share in holders:
        _mark(share, True, problem)
    return False


@plainly()
def _update(
    obj: bpy.types.Object, field: Field, depsgraph: bpy.types.Depsgraph, may_draft: bool
) -> bool:
    started = time.perf_counter()
    rendering = depsgraph.mode == "RENDER"
    is_quick = _key(field) in _keeps_up or (field.method == "DRAFT" and not field.smoothing)
    request = replace(reading.Request.of(obj, field), is_draft=may_draft and not is_quick)
    holders = members.holders(obj, field)
    if baked.modifier(obj, field):
        for member, share in holders:
            with modes.readable(member) as data:
                problem = baked.problem(member, share, geometry.read(data))
            _mark(share, bool(problem), problem)
        return False
    if recordings.is_outdated(obj, field):
        raise FieldError(recordings.OUTDATED)
    group = [replace(each, is_draft=request.is_draft) for each in across.requests(request)]
    queries = across.read_all(group, depsgraph)
    if request.is_draft and (field.is_draft or queries[0].fingerprint != field.fingerprint):
        queries = [query.drafted() for query in queries]
    query = queries[0]
    is_refining = field.is_draft and not query.is_draft
    changed = (
        is_refining
        or len(holders) < len(group)
        or not all(
            share.fingerprint == query.fingerprint and writing.is_written(member, share)
            for member, share in holders
        )
    )
    for member, share in holders if not changed and access.is_local(obj) else ():
        if has_new_mapping(share):
            computing.remap(member, share)
    if not changed or not _is_due(obj, field, rendering, may_draft):
        for _, share in holders:
            _mark(share, changed, _LINKED if changed and not access.is_local(obj) else "")
        return False
    for each in group:
        computing.require_writable(each)
    done = finish(computing.measure_all(group, queries))
    with modes.writable([each.obj for each in group]):
        computing.write_all(done)
    seconds = time.perf_counter() - started
    if not query.is_draft:
        (_keeps_up.add if seconds < _FRAME_SECONDS else _keeps_up.discard)(_key(field))
    may_hold = query.cage and query.method == "DRAFT" and not (rendering or field.across)
    if may_hold:
        holding.expect(obj)
    if not (rendering or is_refining):
        _pause_if_slow(field, seconds, 2 if may_hold else 1)  # one traces, and the next copies
        for _, share in holders if field.is_paused else ():
            share.is_paused = True
    return True


def _depends_on_transform(
    obj: bpy.types.Object, field: Field, depsgraph: bpy.types.Depsgraph
) -> bool:
    has_others = field.source in FROM_OBJECTS or field.across is not None
    return has_others or field.is_stale or not _is_in_scale(obj, field, depsgraph)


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


def _pause_if_slow(field: Field, seconds: float, set_ups: int) -> None:
    """The first slow updates may have been `set_ups`, which the next ones reuse."""
    count = _slow_updates.pop(_key(field), 0) + 1
    if seconds > preferences.get("live_seconds"):
        if count > set_ups:
            field.is_paused = True
        else:
            _slow_updates[_key(field)] = count


def _key(field: Field) -> tuple[int, str]:
    return field.id_data.session_uid, field.name


def _mark(field: Field, is_stale: bool, problem: str) -> None:
    """Setting a property is itself a change, even to the same value."""
    problem = problem or (field.warning if field.is_stale else field.problem)
    if (field.is_stale, field.problem) != (is_stale, problem):
        field.is_stale, field.problem = is_stale, problem
