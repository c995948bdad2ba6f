"""Evaluates objects as the scene does not: disabled ones, or with some modifiers left out.

Each change lasts only as long as its context, and no handler of ours sees it.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
import numpy as np

from ..blocks import access
from ..data import active, attributes, objects
from ..data.modifiers import Slot
from ..errors import FieldError
from ..fields import changes

Depsgraph = bpy.types.Depsgraph
Tracers = dict[str, tuple[str, np.ndarray, str]]  # by name: data type, values and domain
# For the viewport, and for renders.
_LEVELS = {
    "SUBSURF": ("levels", "render_levels"),
    "MULTIRES": ("levels", "render_levels"),
    "SCREW": ("steps", "render_steps"),
    "OCEAN": ("viewport_resolution", "resolution"),
}


@contextmanager
def enabled(needed: Iterable[bpy.types.Object], depsgraph: Depsgraph) -> Iterator[Depsgraph]:
    """A depsgraph in which these objects are current, as disabled and excluded ones are not."""
    needed = list(needed)
    if all(objects.is_enabled(obj, depsgraph) for obj in needed):
        yield depsgraph
        return
    with _altering(needed[0], depsgraph) as (stack, viewport):
        shown = viewport.scene.collection.objects
        for obj in (obj for obj in needed if not objects.is_enabled(obj, viewport)):
            _override(stack, Slot(obj, "hide_viewport"), False)
            if not objects.is_enabled(obj, viewport):
                if not access.is_local(viewport.scene):
                    raise FieldError(f'"{obj.name}" is disabled. Enable it in viewports')
                shown.link(obj)
                stack.callback(shown.unlink, obj)
        viewport.update()
        yield viewport


@contextmanager
def result(
    obj: bpy.types.Object,
    depsgraph: Depsgraph,
    skipped: Sequence[Any] = (),
    tracers: Tracers | None = None,
    as_rendered: bool = False,
) -> Iterator[tuple[bpy.types.Object, attributes.Data]]:
    """The evaluated object and its mesh. `tracers` are attributes for its modifiers to carry."""
    with ExitStack() as outer:
        if skipped or tracers or as_rendered:
            stack, viewport = outer.enter_context(_altering(obj, depsgraph))
            for slot, value in render_settings(obj, viewport.scene) if as_rendered else ():
                _override(stack, slot, value)
            for modifier in skipped:
                _override(stack, Slot(modifier, "show_viewport"), False)
            if tracers:
                stack.callback(obj.data.update_tag)
                stack.enter_context(active.kept(obj))
                for name, layer in tracers.items():
                    stack.callback(attributes.remove, obj.data, name)
                    attributes.write(obj.data, name, *layer)
                obj.data.update_tag()
            viewport.update()
            depsgraph = outer.enter_context(enabled([obj], viewport))
        evaluated = obj.evaluated_get(depsgraph)
        if obj.type == "MESH":
            outer.callback(evaluated.to_mesh_clear)
        yield evaluated, evaluated.to_mesh() if obj.type == "MESH" else evaluated.data


def render_settings(obj: bpy.types.Object, scene: Any) -> list[tuple[Slot, object]]:
    """What must change for the viewport to evaluate the object as a render does."""
    pairs = [(m, "show_viewport", "show_render") for m in obj.modifiers]
    pairs += [(m, *_LEVELS[m.type]) for m in obj.modifiers if m.type in _LEVELS and m.show_render]
    if scene.render.use_simplify:
        pairs.append((scene.render, "simplify_subdivision", "simplify_subdivision_render"))
    wanted = [(Slot(holder, key), getattr(holder, other)) for holder, key, other in pairs]
    return [(slot, value) for slot, value in wanted if slot.get() != value]


@contextmanager
def _altering(obj: bpy.types.Object, depsgraph: Depsgraph) -> Iterator[tuple[ExitStack, Depsgraph]]:
    """A stack that undoes changes, and the depsgraph to try them in.

    That is never a render's: updating one loses changes that the renderer has yet to see.
    """
    viewport = depsgraph
    with changes.suspended(), ExitStack() as stack:
        if depsgraph.mode == "RENDER":
            with bpy.context.temp_override(scene=depsgraph.scene, view_layer=depsgraph.view_layer):
                viewport = bpy.context.evaluated_depsgraph_get()
        if viewport.id_type_updated("SCENE"):
            # Inside a handler Blender would copy the scene again, skip its layers, and crash.
            viewport.scene.update_tag()
        stack.callback(viewport.update)
        for slot, value in render_settings(obj, viewport.scene) if viewport != depsgraph else ():
            _override(stack, slot, value)
        yield stack, viewport


def _override(stack: ExitStack, slot: Slot, value: object) -> None:
    if (before := slot.get()) != value:
        stack.callback(slot.set, before)
        slot.set(value)
