"""Evaluates objects as the scene does not: disabled ones, or with some modifiers left out."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import bpy
import numpy as np

from ..blocks import access
from ..data import active, attributes, modes, objects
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


class Staging(ExitStack):
    """Changes to the scene that no handler of ours sees. close() takes them back, last first."""

    def __init__(self, obj: bpy.types.Object, depsgraph: Depsgraph) -> None:
        super().__init__()
        self._obj, self.depsgraph = obj, depsgraph

    def leave_edit_mode(self) -> None:
        self._begin()
        self.enter_context(modes.writable([self._obj]))
        self.depsgraph.update()

    def enable(self, needed: Sequence[bpy.types.Object]) -> None:
        """Make these objects current, as disabled and excluded ones are not."""
        if all(objects.is_enabled(obj, self.depsgraph) for obj in needed):
            return
        self._begin()
        viewport, shown = self.depsgraph, self.depsgraph.scene.collection.objects
        for obj in (obj for obj in needed if not objects.is_enabled(obj, viewport)):
            self._set(Slot(obj, "hide_viewport"), False)
            if not objects.is_enabled(obj, viewport):
                if not access.is_local(viewport.scene):
                    raise FieldError(f'"{obj.name}" is disabled. Enable it in viewports')
                shown.link(obj)
                self.callback(shown.unlink, obj)
        viewport.update()

    def evaluate(
        self, skipped: Sequence[Any], tracers: Tracers | None = None, as_rendered: bool = False
    ) -> attributes.Data:
        """What the other modifiers make of the object. `tracers` are attributes to carry along."""
        obj = self._obj
        if skipped or tracers or as_rendered:
            self._begin(as_rendered)
            for modifier in skipped:
                self._set(Slot(modifier, "show_viewport"), False)
            if tracers:
                self.callback(obj.data.update_tag)
                self.enter_context(active.kept(obj))
                for name, layer in tracers.items():
                    self.callback(attributes.remove, obj.data, name)
                    attributes.write(obj.data, name, *layer)
                obj.data.update_tag()
            self.depsgraph.update()
            self.enable([obj])
        evaluated = obj.evaluated_get(self.depsgraph)
        if obj.type != "MESH":
            return evaluated.data
        self.callback(evaluated.to_mesh_clear)
        return evaluated.to_mesh()

    def _begin(self, as_rendered: bool = False) -> None:
        """Goes before each change.

        A render's depsgraph gives way to the viewport's: updating it would lose changes that the
        renderer has yet to see.
        """
        given = self.depsgraph
        self.enter_context(changes.suspended())
        if given.mode == "RENDER":
            self.callback(setattr, self, "depsgraph", given)
            with bpy.context.temp_override(scene=given.scene, view_layer=given.view_layer):
                self.depsgraph = bpy.context.evaluated_depsgraph_get()
        if self.depsgraph.id_type_updated("SCENE"):
            # Inside a handler Blender would copy the scene again, skip its layers, and crash.
            self.depsgraph.scene.update_tag()
        self.callback(self.depsgraph.update)
        if as_rendered or given.mode == "RENDER":
            for slot, value in render_settings(self._obj, self.depsgraph.scene):
                self._set(slot, value)

    def _set(self, slot: Slot, value: object) -> None:
        if (before := slot.get()) != value:
            self.callback(slot.set, before)
            slot.set(value)


def render_settings(obj: bpy.types.Object, scene: Any) -> list[tuple[Slot, object]]:
    """What must change for the viewport to evaluate the object as a render does."""
    pairs = [(m, "show_viewport", "show_render") for m in obj.modifiers]
    pairs += [(m, *_LEVELS[m.type]) for m in obj.modifiers if m.type in _LEVELS and m.show_render]
    if scene.render.use_simplify:
        pairs.append((scene.render, "simplify_subdivision", "simplify_subdivision_render"))
    wanted = [(Slot(holder, key), getattr(holder, other)) for holder, key, other in pairs]
    return [(slot, value) for slot, value in wanted if slot.get() != value]
