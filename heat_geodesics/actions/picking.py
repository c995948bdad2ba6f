"""A field whose sources are being dragged over the surface."""

from contextlib import ExitStack
from dataclasses import replace

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ..contact import members
from ..core.util.progress import finish
from ..data import attributes, modes
from ..data.rays import Target
from ..errors import FieldError
from ..fields import anchors, changes, outputs, ownership, storage, undo
from ..fields.names import Names
from ..fields.settings import Settings
from ..measure import reading
from ..nodes import evaluated_writer
from . import computing, writing


class Picking:
    """Reads the mesh once. Ends with close() or cancel(); until then, out of Edit Mode."""

    def __init__(self, obj: bpy.types.Object, name: str) -> None:
        storage.require_editable(obj)
        if not (attributes.is_mesh(obj.data) and len(obj.data.polygons)):  # type: ignore[union-attr]
            raise FieldError(f'"{obj.name}" has no faces to pick on')
        self._obj, field = obj, storage.fields_of(obj).get(name)
        settings = Settings.of(field, source="POINTS", use_signed=False)
        self._request = reading.Request(obj, settings, field, None, name)
        computing.require_writable(self._request)
        with ExitStack() as stack:
            stack.enter_context(changes.suspended(obj))
            stack.enter_context(modes.writable([obj]))
            with reading.opened(self._request) as reader:
                self._project = reader.projector()
                self._query = reading.query_of(reader, settings)
                if field and field.source in {"CURSOR", "POINTS"} and field.points:
                    self._move_to(reader.stored_points(field))
            self.target = Target(obj)
            self._open = stack.pop_all()
        store = storage.store_of(obj) if storage.fields_of(obj) else None
        self._before = (undo.state_of(store), store.active_index) if store else ([], 0)
        self._values, self._versions = None, []
        if field and outputs.is_present(obj.data, field):
            self._values = outputs.read(obj, field)
            self._versions = writing.remapped(obj, field).evaluated
        self._marks, self._written = anchors.marks(obj.data, field), False
        self._adds = True  # whether each press has

    def press(self, world: ArrayLike, add: bool) -> None:
        self._adds &= add
        kept = self._query.sources.points if add else np.empty((0, 3))
        self._move_to(np.vstack([kept, self._spot(world)]))
        self._store(self._query.drafted())

    def drag(self, world: ArrayLike) -> None:
        """Moves the newest source."""
        self._move_to(np.vstack([self._query.sources.points[:-1], self._spot(world)]))
        query = self._query.drafted()
        mapped = finish(writing.measure(self._request, query)).mapped
        writing.write_mapped(self._obj, self._request.field, mapped, query)

    def release(self) -> None:
        self._store(self._query)

    def close(self) -> None:
        try:
            if self._written and self._request.settings.across:
                self._share()
            elif self._written and self._query.cage and self._query.cage.render_key:
                finish(computing.compute([self._obj], self._request.name, {}, None))
        finally:
            self._open.close()
            changes.rescan()

    def cancel(self) -> None:
        """Put back all that was there."""
        if self._written:
            obj, store, field = self._obj, storage.store_of(self._obj), self._request.field
            with undo.recorded(obj):
                if self._values:
                    outputs.write(obj, field, self._values)
                else:
                    outputs.remove(obj, ownership.owned(obj, field))
                marks = Names(field.stored_name).anchors
                attributes.remove(obj.data, marks)
                if self._marks is not None:
                    attributes.write(obj.data, marks, "FLOAT_VECTOR", self._marks)
                undo.restore(store, self._before[0])
                store.active_index = self._before[1]
                if self._versions:
                    field = store.fields[self._request.name]
                    evaluated_writer.write(obj, field, self._versions, self._query.rest)
        self._written = False
        self.close()

    def _share(self) -> None:
        """The drag has shown only this object. Spots on the others stay if these were added."""
        for _, share in members.holders(self._obj, self._request.field):
            if share != self._request.field and not (self._adds and share.source == "POINTS"):
                share.points.clear()
        finish(computing.compute([self._obj], self._request.name, {}, None))

    def _spot(self, world: ArrayLike) -> np.ndarray:
        return self._project(np.array([world], dtype=float))

    def _move_to(self, points: np.ndarray) -> None:
        self._query = replace(
            self._query, sources=replace(self._query.sources, points=points, places=None)
        )

    def _store(self, query: reading.Query) -> None:
        field = writing.write(finish(writing.measure(self._request, query)))
        self._request, self._written = replace(self._request, field=field), True
        storage.store_of(self._obj).active_index = storage.fields_of(self._obj).find(field.name)
