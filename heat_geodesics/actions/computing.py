"""Makes, updates and removes fields. Each checks and measures first, and writes last."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import bpy

from ..core.geometry.nearest import nearest_vertices
from ..core.util.arrays import mask_of
from ..core.util.progress import Steps, within
from ..data import modifiers, objects, references, selection
from ..data.geometry import current_depsgraph
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import changes, names, outputs, ownership, storage, undo
from ..fields.settings import Settings
from ..fields.storage import Field
from ..measure import reading, sources
from ..measure.solve import PreparedShape, Result, solve
from ..measure.sources import Capture, NoSources
from ..nodes import baked, effects
from . import viewport

READING, WRITING = "Reading the mesh", "Writing"
_BEYOND_RADIUS = "beyond the Radius"


@dataclass(frozen=True)
class Measured:
    """A field that is ready to be written."""

    obj: bpy.types.Object
    name: str
    settings: Settings
    query: reading.Query
    result: Result
    values: outputs.Values
    reason: str


def compute(
    targets: Sequence[bpy.types.Object],
    name: str,
    overrides: dict[str, Any],
    capture: Capture | None,
) -> Steps[list[Field]]:
    """Make or update the field on each object that has sources. Returns those fields."""
    names.require_valid(name)
    done: list[Measured] = []
    complaints = []
    for index, obj in enumerate(targets):
        storage.require_editable(obj)
        field = storage.fields_of(obj).get(name)
        settings = Settings.of(field, **overrides)
        require_writable(obj, name, settings, field)
        try:
            query = reading.read(obj, settings, field, capture, current_depsgraph(), name)
            share = index / len(targets), (index + 1) / len(targets)
            done.append((yield from within(measure(obj, name, settings, query), *share)))
        except NoSources as complaint:
            complaints.append(complaint)
    if not done:
        raise complaints[0]
    with changes.rewriting([measured.obj for measured in done]):
        fields = [write(measured, keep_sources=capture is not None) for measured in done]
    for measured, field in zip(done, fields, strict=True):
        field.is_paused = False
        storage.store_of(measured.obj).active_index = storage.fields_of(measured.obj).find(name)
        undo.tell_last_operation(measured.obj, field, name)
    changes.rescan()
    return fields


def measure(
    obj: bpy.types.Object, name: str, settings: Settings, query: reading.Query
) -> Steps[Measured]:
    yield READING, 0.0
    prepared = PreparedShape.of(query.main.shape_input)
    result = yield from solve(query, settings.radius, settings.use_live)
    values = outputs.Values.mapped(result.distance, settings)
    reason = _BEYOND_RADIUS if settings.radius else prepared.why_unreached(~values.reached)
    yield WRITING, 1.0
    return Measured(obj, name, settings, query, result, values, reason)


def write(measured: Measured, keep_sources: bool) -> Field:
    """The object must not be in Edit Mode."""
    obj, query = measured.obj, measured.query
    with undo.recorded(obj):
        field = storage.fields_of(obj).get(measured.name) or storage.fields_of(obj).add()
        field.name = field.stored_name = measured.name
        for key, value in vars(measured.settings).items():
            if not field.is_property_set(key) or getattr(field, key) != value:
                setattr(field, key, value)
        sources.store(obj, field, query.rest, query.sources, keep_sources)
        outputs.write(obj, field, measured.values)
        field.fingerprint, field.scale_key = (
            query.fingerprint,
            reading.scale_key(query.shape_input.stretch),
        )
        field.measured_on = obj.name
        field.reason = measured.reason
        field.warning = field.problem = measured.result.warning
        field.is_stale = False
    return field


def can_remap(obj: bpy.types.Object, field: Field) -> bool:
    """Whether the stored distances reach as far as the field's radius."""
    covered = not field.measured_radius or 0 < field.radius <= field.measured_radius
    return covered and outputs.is_present(obj.data, field)


def remap(obj: bpy.types.Object, field: Field) -> None:
    """Write the outputs again from the stored distances."""
    settings = Settings.of(field)
    require_writable(obj, field.name, settings, field)
    with changes.rewriting([obj]), undo.recorded(obj):
        distance = outputs.read_distance(obj.data, field)
        outputs.write(obj, field, outputs.Values.mapped(distance, settings))
        if field.radius:
            field.reason = _BEYOND_RADIUS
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
        store = storage.store_of(obj)
        store.fields.remove(store.fields.find(field.name))
        store.active_index = max(min(store.active_index, len(store.fields) - 1), 0)
    changes.rescan()


def select_sources(obj: bpy.types.Object, field: Field) -> int:
    """Returns how many vertices that selects. A spot selects its nearest vertex."""
    storage.require_editable(obj)
    query = reading.read(obj, Settings.of(field), field, None, current_depsgraph())
    shape, chosen = query.rest, query.sources.elements
    count = len(shape.points)
    if query.sources.boundary_mirrors is not None:
        edges = PreparedShape.of(query.main.shape_input).boundary_edges(query)
        chosen = Selection.of(shape, mask_of(shape.edges[edges], count), edges, False)
    elif len(query.sources.points):
        nearest = nearest_vertices(shape.points, query.sources.points)[1]
        chosen = Selection.of(shape, mask_of(nearest, count), False, False)
    return selection.select(obj, shape, chosen)


def require_writable(
    obj: bpy.types.Object, name: str, settings: Settings, field: Field | None
) -> None:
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
        inputs = {reader.obstacle_group, reader.cost}
        inputs.add(
            {"VERTEX_GROUP": reader.source_group, "ATTRIBUTE": reader.source_attribute}.get(
                reader.source
            )
        )
        if own := inputs.intersection(names.Names(name).all()):
            raise FieldError(f'"{name}" cannot depend on its own output "{own.pop()}"')
        feeding = [field for field in others if inputs.intersection(names.Names(field.name).all())]
        others = [field for field in others if field not in feeding]
        readers += feeding
