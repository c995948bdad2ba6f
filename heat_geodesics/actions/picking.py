"""A field whose sources are being dragged over the surface."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from mathutils import Vector
from mathutils.bvhtree import BVHTree
from numpy.typing import ArrayLike

from ..core.util.progress import finish
from ..data import attributes, geometry, modes
from ..errors import FieldError
from ..fields import anchors, changes, outputs, ownership, storage, undo
from ..fields.settings import Settings
from ..measure import reading
from ..measure.projection import Projector
from ..measure.solve import solve
from . import computing

_DRAG_STEPS = 255  # of the weights, which Blender takes one value at a time


class Picking:
    """Reads the mesh once. Ends with close() or cancel(); until then, out of Edit Mode."""

    def __init__(self, obj: bpy.types.Object, name: str) -> None:
        storage.require_editable(obj)
        if not (attributes.is_mesh(obj.data) and len(obj.data.polygons)):  # type: ignore[union-attr]
            raise FieldError(f'"{obj.name}" has no faces to pick on')
        self._obj, self._name = obj, name
        field = storage.fields_of(obj).get(name)
        self._settings = Settings.of(field, source="POINTS", use_signed=False)
        computing.require_writable(obj, name, self._settings, field)
        with ExitStack() as stack:
            stack.enter_context(changes.suspended())
            stack.enter_context(modes.writable([obj]))
            with reading.opened(obj, self._settings, geometry.current_depsgraph(), name) as reader:
                self._project = Projector(reader)
                self._query = reading.query_of(reader, self._settings)
                self._surface: Any = BVHTree.FromObject(obj, reader.depsgraph)
            self._open = stack.pop_all()
        if field and field.source in {"CURSOR", "POINTS"} and field.points:
            self._move_to(anchors.points_of(field, self._query.rest))
        store = storage.store_of(obj) if storage.fields_of(obj) else None
        self._before = (undo.state_of(store), store.active_index) if store else ([], 0)
        self._values = (
            outputs.read(obj, field) if field and outputs.is_present(obj.data, field) else None
        )
        self._written = False

    def hit(self, origin: Vector, direction: Vector) -> Vector | None:
        """Where a ray meets the surface as it was drawn at the start. All in world space."""
        to_local = self._obj.matrix_world.inverted_safe()
        spot = self._surface.ray_cast(to_local @ origin, to_local.to_3x3() @ direction)[0]
        return None if spot is None else self._obj.matrix_world @ spot

    def press(self, world: ArrayLike, add: bool) -> None:
        kept = self._query.sources.points if add else np.empty((0, 3))
        self._move_to(np.vstack([kept, self._spot(world)]))
        self._store(replace(self._query, method="HEAT"))

    def drag(self, world: ArrayLike) -> None:
        """Moves the newest source."""
        self._move_to(np.vstack([self._query.sources.points[:-1], self._spot(world)]))
        query = replace(self._query, method="HEAT")
        result = finish(solve(query, self._settings.radius, moving=True))
        values = outputs.Values.mapped(result.distance, self._settings)
        outputs.write(self._obj, storage.find(self._obj, self._name), values, _DRAG_STEPS)

    def release(self) -> None:
        self._store(self._query)

    def close(self) -> None:
        self._open.close()
        changes.rescan()

    def cancel(self) -> None:
        """Put back all that was there."""
        if self._written:
            obj, store = self._obj, storage.store_of(self._obj)
            with undo.recorded(obj):
                if self._values:
                    outputs.write(obj, store.fields[self._name], self._values)
                else:
                    outputs.remove(obj, ownership.owned(obj, store.fields[self._name]))
                undo.restore(store, self._before[0])
                store.active_index = self._before[1]
        self.close()

    def _spot(self, world: ArrayLike) -> np.ndarray:
        return self._project(np.array([world], dtype=float))

    def _move_to(self, points: np.ndarray) -> None:
        self._query = replace(self._query, sources=replace(self._query.sources, points=points))

    def _store(self, query: reading.Query) -> None:
        obj = self._obj
        computing.write(
            finish(computing.measure(obj, self._name, self._settings, query)), keep_sources=True
        )
        storage.store_of(obj).active_index = storage.fields_of(obj).find(self._name)
        self._written = True
