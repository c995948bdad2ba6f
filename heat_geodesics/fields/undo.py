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

from ..data import attributes
from . import names, settings, storage
from .callbacks import silently

_PREFIX = ".heat_geodesics_"
_MOST_STATES = 2000
State = list[dict[str, Any]]
_states: OrderedDict[tuple[int, str], State] = OrderedDict()


@contextmanager
def recorded(obj: bpy.types.Object) -> Iterator[None]:
    """Wraps a change to the fields. The object must not be in Edit Mode."""
    data, store = obj.data, storage.store_of(obj)
    before = _states.setdefault((data.session_uid, store.stamp), state_of(store))
    with silently():
        yield
    after = state_of(store)
    if _recipes(after) != _recipes(before) or _stamps(data) != [store.stamp]:
        for stamp in _stamps(data):
            attributes.remove(data, stamp)
        store.stamp = _PREFIX + token_hex(8) if after else ""
        if after:
            attributes.create(data, store.stamp, "BOOLEAN")
    _states[data.session_uid, store.stamp] = after
    while len(_states) > _MOST_STATES:
        _states.popitem(last=False)


def follow_undo(obj: bpy.types.Object) -> None:
    """After undo or redo in Edit Mode, bring back the list that goes with the attributes."""
    store = storage.store_of(obj)
    stamp = next(iter(_stamps(obj.data)), "")
    state = _states.get((obj.data.session_uid, stamp))
    if stamp == store.stamp or state is None:
        return
    # Blender 4.2 does not undo the list of vertex groups either.
    wanted = [names.Names(values["name"]).weight for values in state if values["owns_group"]]
    groups = [names.owned_group(obj, field) for field in store.fields]
    surplus = [group for group in groups if group and group.name not in wanted]
    for name in wanted:
        if name not in obj.vertex_groups:
            group = surplus.pop() if surplus else obj.vertex_groups.new()
            group.name = name
    for group in surplus:
        obj.vertex_groups.remove(group)
    restore(store, state)
    store.stamp = stamp


def restore(store: Any, state: State) -> None:
    store.fields.clear()
    _add(store, state)


def adopt_joined(obj: bpy.types.Object) -> None:
    """Take over the fields of meshes that were joined into this one."""
    store = storage.store_of(obj)
    foreign = set(_stamps(obj.data)) - {store.stamp}
    meshes: Any = bpy.data.meshes
    donors = (
        [mesh.heat_geodesics for mesh in meshes if mesh.heat_geodesics.stamp in foreign]
        if foreign
        else []
    )
    if donors:
        with recorded(obj):
            for donor in donors:
                _add(
                    store,
                    [values for values in state_of(donor) if values["name"] not in store.fields],
                )


def forget() -> None:
    _states.clear()


def _stamps(data: attributes.Data) -> list[str]:
    return [attribute.name for attribute in data.attributes if attribute.name.startswith(_PREFIX)]


def state_of(store: Any) -> State:
    """Plain values only: references to Blender's data do not outlive an undo."""
    state = []
    for field in store.fields:
        values = {key: getattr(field, key) for key in storage.HeatGeodesicsField.__annotations__}
        values |= {key: getattr(values[key], "name", "") for key in settings.POINTERS}
        state.append(values | {"name": field.stored_name, "points": storage.get_points(field)})
    return state


def _recipes(state: State) -> list[list[object]]:
    return [[values[key] for key in ("name", "points", *settings.ALL)] for values in state]


def _add(store: Any, state: State) -> None:
    with silently():
        for values in state:
            field = store.fields.add()
            for key, value in values.items():
                if key == "points":
                    storage.set_points(field, value)
                elif key in settings.POINTERS:
                    setattr(field, key, getattr(bpy.data, settings.POINTERS[key]).get(value))
                else:
                    setattr(field, key, value)
