"""Makes, updates and removes fields. Each checks and measures first, and writes last."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy

from ..core.geometry.nearest import nearest_vertices
from ..core.util.arrays import mask_of
from ..core.util.progress import Steps, within
from ..data import modifiers, objects, references, selection
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import changes, names, outputs, ownership, storage, undo, widgets
from ..fields.settings import Settings, source_name
from ..fields.storage import Field
from ..measure import reading
from ..measure.solve import PreparedShape
from ..measure.sources import Capture, NoSources
from ..nodes import baked, effects
from . import viewport, writing


def compute(
    targets: Sequence[bpy.types.Object],
    name: str,
    overrides: dict[str, Any],
    capture: Capture | None,
) -> Steps[list[Field]]:
    """Make or update the field on each object that has sources. Returns those fields."""
    names.require_valid(name)
    done: list[writing.Measured] = []
    complaints = []
    for index, obj in enumerate(targets):
        storage.require_editable(obj)
        field = storage.fields_of(obj).get(name)
        request = reading.Request(obj, Settings.of(field, **overrides), field, capture, name)
        require_writable(request)
        try:
            steps = writing.measure(request, reading.read(request), for_renders=True)
            done.append(
                (yield from within(steps, index / len(targets), (index + 1) / len(targets)))
            )
        except NoSources as complaint:
            complaints.append(complaint)
    if not done:
        raise complaints[0]
    written = [measured.request.obj for measured in done]
    with changes.rewriting(written):
        fields = [writing.write(measured) for measured in done]
    for obj, field in zip(written, fields, strict=True):
        field.is_paused = False
        storage.store_of(obj).active_index = storage.fields_of(obj).find(name)
        undo.tell_last_operation(obj, field, name)
    changes.rescan()
    return fields


def can_remap(obj: bpy.types.Object, field: Field) -> bool:
    """Whether the stored distances reach as far as the field's radius."""
    covered = not field.measured_radius or 0 < field.radius <= field.measured_radius
    return covered and writing.is_written(obj, field)


def remap(obj: bpy.types.Object, field: Field) -> None:
    """Write the outputs again from the stored distances."""
    require_writable(reading.Request.of(obj, field))
    with changes.rewriting([obj]), undo.recorded(obj):
        writing.write_mapped(obj, field, writing.remapped(obj, field))
        if field.radius:
            field.reason = writing.BEYOND_RADIUS
        if not field.is_stale:
            field.problem = field.warning


def remove(obj: bpy.types.Object, field: Field) -> None:
    """With its regions, and with the effects and bakes on each object that shares the mesh."""
    storage.require_editable(obj)
    own = ownership.owned(obj, field) + ownership.owned_regions(obj, field)
    ownership.require_unlocked(obj, own)
    viewport.hide(obj, field)
    with effects.clearing_up():
        for user in objects.users_of(obj.data):
            effects.detach(user, effects.of_field(user, field.name))
    with changes.rewriting([obj]), undo.recorded(obj):
        outputs.remove(obj, own)
        widgets.release(field)
        store = storage.store_of(obj)
        store.fields.remove(store.fields.find(field.name))
        store.active_index = max(min(store.active_index, len(store.fields) - 1), 0)
    changes.rescan()


def select_sources(obj: bpy.types.Object, field: Field) -> int:
    """Returns how many vertices that selects. A spot selects its nearest vertex."""
    storage.require_editable(obj)
    query = reading.read(
        replace(reading.Request.of(obj, field), settings=Settings.of(field, shape="REST"))
    )
    shape, chosen = query.rest, query.sources.elements
    count = len(shape.points)
    if query.sources.boundary_mirrors is not None:
        edges = PreparedShape.of(query.main.shape_input).boundary_edges(query)
        chosen = Selection.of(shape, mask_of(shape.edges[edges], count), edges, False)
    elif len(query.sources.points):
        nearest = nearest_vertices(shape.points, query.sources.points)[1]
        chosen = Selection.of(shape, mask_of(nearest, count), False, False)
    return selection.select(obj, shape, chosen)


def require_writable(request: reading.Request) -> None:
    obj, name, settings, field = request.obj, request.name, request.settings, request.field
    storage.require_editable(obj)
    if field:
        storage.require_known_format(field)
        baked.require_not_baked(obj, field)
    ownership.require_free(obj, name, settings, field)
    _require_no_loop(obj, name, settings)


def _require_no_loop(obj: bpy.types.Object, name: str, settings: Settings) -> None:
    """A field that fed on its own result would change with every update."""
    for modifier in obj.modifiers if settings.shape == "DEFORMED" else ():
        if modifier.type in modifiers.DEFORMING and references.reads(
            modifier, [names.Names(name).weight]
        ):
            raise FieldError(
                f'"{modifier.name}" deforms the mesh by this field. Use the Rest shape'
            )
    others = [field for field in storage.fields_of(obj) if field.name != name]
    readers = [settings]
    while readers:
        reader = readers.pop()
        inputs = {reader.obstacle_group, reader.cost, source_name(reader)}
        if own := inputs.intersection(names.Names(name).reserved()):
            raise FieldError(f'"{name}" cannot depend on its own output "{own.pop()}"')
        feeding = [
            field for field in others if inputs.intersection(names.Names(field.name).reserved())
        ]
        others = [field for field in others if field not in feeding]
        readers += feeding
