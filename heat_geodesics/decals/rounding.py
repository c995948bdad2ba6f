"""Under Subdivision, a change to a UV map changes the last digit of the evaluated positions."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from ..data import geometry, modifiers
from ..errors import FieldError
from ..fields import storage
from ..fields.storage import Field
from ..measure import reading
from ..nodes import baked, evaluated_writer


@contextmanager
def fields_kept_current(obj: bpy.types.Object) -> Iterator[None]:
    """A field that was up to date stays so, unless the surface has really moved."""
    fields = storage.fields_of(obj) if any(map(modifiers.changes_topology, obj.modifiers)) else ()
    before = {field.name: _read(obj, field) for field in fields if not baked.modifier(obj, field)}
    yield
    for name, was in before.items():
        field = storage.fields_of(obj)[name]
        now = was and was.fingerprint == field.fingerprint and _read(obj, field)
        if now and was and now.fingerprint != was.fingerprint and _is_alike(was, now):
            evaluated_writer.set_fingerprint(obj, field, now.fingerprint)
    if before:
        obj.data.update_tag()  # reading took the change in while no handler was looking


def _read(obj: bpy.types.Object, field: Field) -> reading.Query | None:
    try:
        return reading.read(reading.Request.of(obj, field))
    except FieldError:
        return None


def _is_alike(was: reading.Query, now: reading.Query) -> bool:
    slack = geometry.ROUNDING * np.abs(was.shape_input.shape.points).max()
    parts = (
        (
            query.shape_input.shape.points,
            query.sources.points,
            np.flatnonzero(query.sources.elements.vertices),
            np.flatnonzero(query.shape_input.blocked),
        )
        for query in (was, now)
    )
    is_in_place = all(
        a.shape == b.shape and np.allclose(a, b, 0, slack) for a, b in zip(*parts, strict=True)
    )
    old, new = (1.0 if q.shape_input.cost is None else q.shape_input.cost for q in (was, now))
    return is_in_place and np.allclose(old, new)
