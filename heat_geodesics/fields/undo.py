"""Keeps the list of fields in step with the attributes, where Blender carries only those.

Undo in Edit Mode restores attributes but not properties, and joining objects merges attributes
but not properties. So each state of the list has a stamp: the name of a hidden attribute.
"""

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from secrets import token_hex
from typing import Any

import bpy

from ..blocks import access
from ..data import active, attributes, modes
from . import names, settings, storage
from .callbacks import silently
from .storage import Field

_PREFIX = ".heat_geodesics_"
_MOST_STATES = 2000
_POINTERS = settings.POINTERS | {"widgets": "node_groups", "image": "images"}
State = list[dict[str, Any]]
_states: OrderedDict[tuple[int, str], State] = OrderedDict()


@contextmanager
def recorded(obj: bpy.types.Object) -> Iterator[None]:
    """Wraps a change to the fields. The object must not be in Edit Mode."""
    data: Any = obj.data
    store = storage.store_of(obj)
    if (key := (data.session_uid, store.stamp)) not in _states:
        _states[key] = state_of(store)
    before = _states[key]
    with silently(), active.kept(obj):
        yield
    after = state_of(store)
    # Only Edit Mode's undo can part a result from its fingerprint, so playback makes no states.
    keys = ("fingerprint", "mapping_key") if obj.session_uid in modes.stepped_out else ()
    if _recipes(after, *keys) != _recipes(before, *keys) or _stamps(data) != [store.stamp]:
        with active.kept(obj):
            for stamp in _stamps(data):
                attributes.remove(data, stamp)
            store.stamp = _PREFIX + token_hex(8) if after else ""
            if after:
                data.attributes.new(store.stamp, "BOOLEAN", "POINT")
    _states[data.session_uid, store.stamp] = after
    storage.drop_if_empty(data)
    while len(_states) > _MOST_STATES:
        _states.popitem(last=False)


def follow_undo(obj: bpy.types.Object) -> None:
    """After undo or redo in Edit Mode, bring back the list that goes with the attributes."""
    stamp = next(iter(_stamps(obj.data)), "")
    state = _states.get((obj.data.session_uid, stamp))
    if stamp == _stamp_of(obj.data) or state is None:
        return
    store = storage.store_of(obj)
    # Blender 4.2 does not undo the list of vertex groups either.
    wanted = [names.Names(values["name"]).weight for values in state if values["owns_group"]]
    groups: Any = [
        obj.vertex_groups.get(names.Names(f.name).weight) for f in store.fields if f.owns_group
    ]
    surplus = [group for group in groups if group and group.name not in wanted]
    for name in wanted:
        if name not in obj.vertex_groups:
            group = surplus.pop() if surplus else obj.vertex_groups.new()
            group.name = name
    for group in surplus:
        obj.vertex_groups.remove(group)
    images = {values["name"]: values["images"] for values in state_of(store)}  # not undone
    restore(store, [kept | {"images": images.get(kept["name"], kept["images"])} for kept in state])
    store.stamp = stamp
    storage.drop_if_empty(obj.data)


def restore(store: Any, state: State) -> None:
    store.fields.clear()
    _add(store, state)


def adopt_joined(obj: bpy.types.Object) -> None:
    """Take over the fields of meshes that were joined into this one."""
    foreign = set(_stamps(obj.data)) - {_stamp_of(obj.data)}
    meshes: Any = bpy.data.meshes if foreign and access.is_local(obj) else []
    if donors := [mesh.heat_geodesics for mesh in meshes if _stamp_of(mesh) in foreign]:
        with recorded(obj):
            store = storage.store_of(obj)
            for donor in donors:
                _add(store, [kept for kept in state_of(donor) if kept["name"] not in store.fields])


def tell_last_operation(obj: bpy.types.Object, field: Field, known_as: str) -> None:
    """Adjust Last Operation undoes and runs it again, which would bring its old settings back."""
    operators = bpy.context.window_manager.operators
    last: Any = next((op for op in reversed(operators) if "UNDO" in op.bl_options), None)
    is_ours = last and last.bl_idname == "HEAT_GEODESICS_OT_compute"
    if (
        is_ours
        and last.properties.name == known_as
        and obj == bpy.context.view_layer.objects.active
    ):
        last.properties.name = field.stored_name
        settings.copy_to_operator(field, last.properties)


def forget() -> None:
    _states.clear()


def _stamp_of(data: attributes.Data) -> str:
    return data.heat_geodesics.stamp if storage.has_store(data) else ""


def _stamps(data: attributes.Data) -> list[str]:
    return [attribute.name for attribute in data.attributes if attribute.name.startswith(_PREFIX)]


def state_of(store: Any) -> State:
    return [
        _plain(field) | {"name": field.stored_name, "points": storage.get_points(field)}
        for field in store.fields
    ]


def _plain(holder: Any) -> dict[str, Any]:
    """A reference to Blender's data does not outlive an undo. Its session_uid does."""
    values = {key: getattr(holder, key) for key in type(holder).__annotations__}
    values |= {key: getattr(values[key], "session_uid", 0) for key in _POINTERS if key in values}
    return values | {key: list(map(_plain, values[key])) for key in ("images",) if key in values}


def _recipes(state: State, *more: str) -> list[list[object]]:
    keys = "name", "points", "recorded_touches", *settings.ALL, *more
    return [[values[key] for key in keys] for values in state]


def _add(store: Any, state: State) -> None:
    with silently():
        for values in state:
            _fill(store.fields.add(), values)


def _fill(holder: Any, values: dict[str, Any]) -> None:
    for key, value in values.items():
        if key == "points":
            storage.set_points(holder, value)
        elif key == "images":
            for record in value:
                _fill(holder.images.add(), record)
        elif key in _POINTERS:
            blocks = getattr(bpy.data, _POINTERS[key])
            setattr(holder, key, next((b for b in blocks if b.session_uid == value), None))
        else:
            setattr(holder, key, value)
