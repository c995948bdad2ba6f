"""Spares an Evaluated draft the first of a frame's two evaluations.

Blender evaluates the modifiers before it calls a handler, and again for what the handler writes.
While the field's own modifiers are held back, the Subdivision is last, and is left to the GPU. The
mesh to measure is then made from the Subdivision's input.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...contact import animation
from ...data import modifiers
from ...fields import changes, stack, storage

_HARMLESS = {stack.EVALUATED, "PREVIEW"}  # simulations step in that evaluation, and must not notice
# Blender tells only how long a modifier took. One that is left to the GPU takes microseconds.
_IDLE_SECONDS = 0.005
_expected: set[int] = set()  # by session_uid: objects whose draft the last change made anew
_held: dict[int, list[str]] = {}  # the names of their modifiers


def expect(obj: bpy.types.Object) -> None:
    """What has just moved will probably move again. If not, holding back costs an evaluation."""
    _expected.add(obj.session_uid)


def is_expected() -> bool:
    return bool(_expected)


def hold() -> None:
    for obj in (obj for obj in bpy.data.objects if obj.session_uid in _expected):
        if tail := _tail(obj):
            _held[obj.session_uid] = [modifier.name for modifier in tail]
            for modifier in tail:
                modifier.show_viewport = False


def is_held(obj: bpy.types.Object) -> bool:
    return obj.session_uid in _held


@contextmanager
def ending() -> Iterator[None]:
    """Wraps the work of the handler that comes after hold()."""
    forget()
    try:
        yield
    finally:
        release()


def release() -> None:
    for obj in bpy.data.objects if _held else ():
        for name in _held.get(obj.session_uid, ()):
            modifier: Any = obj.modifiers.get(name)
            if modifier:
                modifier.show_viewport = True
    _held.clear()


def forget() -> None:
    _expected.clear()


def is_left_to_gpu(last: Any, data: Any) -> bool:
    """Reading the result of such a Subdivision would make Blender compute it on the CPU."""
    return (
        last.type == "SUBSURF"
        and last.levels > 0
        and bpy.context.preferences.system.use_gpu_subdivision
        and data.normals_domain != "CORNER"  # custom normals, or some sharp edges
    )


def has_run(modifier: Any, depsgraph: bpy.types.Depsgraph) -> bool:
    """Whether Blender has subdivided on the CPU after all, as it does if the GPU cannot."""
    evaluated = modifier.id_data.evaluated_get(depsgraph).modifiers.get(modifier.name)
    return not evaluated or evaluated.execution_time > _IDLE_SECONDS


def _tail(obj: bpy.types.Object) -> list[Any]:
    """The modifiers after the Subdivision, if they can be held back."""
    shown: list[Any] = [modifier for modifier in obj.modifiers if modifier.show_viewport]
    tail = []
    while shown and modifiers.tag_of(shown[-1]) in _HARMLESS:
        tail.append(shown.pop())
    # Another field might read what these modifiers write.
    is_alone = len(storage.fields_of(obj)) == 1 and obj.data.users == 1
    if not (tail and shown and is_alone and obj.mode == "OBJECT") or changes.is_suspended(obj):
        return []
    curves = (*animation.curves(obj), *getattr(obj.animation_data, "drivers", ()))
    switches = {modifier.path_from_id("show_viewport") for modifier in tail}
    is_animated = any(curve.data_path in switches for curve in curves)
    return tail if is_left_to_gpu(shown[-1], obj.data) and not is_animated else []
