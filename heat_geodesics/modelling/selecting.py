"""Selections and sculpt masks by distance. Selecting returns how many vertices are selected."""

import bpy
import numpy as np

from ..core.util import checks
from ..core.util.arrays import Bools, mask_of
from ..core.util.progress import Steps
from ..data import active, attributes, geometry, modes, objects, selection
from ..data.geometry import Geometry
from ..data.selection import Selection
from ..data.units import length_text
from ..errors import FieldError
from ..fields import mapping, storage
from ..fields.settings import Settings
from ..fields.storage import Field
from ..measure import cache, measurement, reading
from ..measure.solve import PreparedShape
from ..measure.sources import Capture

_SLACK = 1e-6  # lengths typed in Blender are single precision


def by_distance(
    obj: bpy.types.Object, field: Field, low: float, high: float, extend: bool
) -> Steps[int]:
    storage.require_editable(obj)
    if checks.number(low, "minimum") > checks.number(high, "maximum"):
        raise FieldError(
            f"The minimum, {length_text(low)}, is above the maximum, {length_text(high)}"
        )
    found = yield from measurement.of_field(obj, field)
    distance = found.distance
    inside = (distance >= low - _SLACK * abs(low)) & (distance <= high + _SLACK * abs(high))
    return _select(obj, found.query.own, inside & np.isfinite(distance), extend)


def grow(obj: bpy.types.Object, length: float) -> Steps[int]:
    storage.require_editable(obj)
    radius = checks.positive(length, "length") * (1 + _SLACK)
    settings = Settings.of(radius=radius, use_hidden_obstacles=True)
    found = yield from measurement.take(reading.Request(obj, settings, None, Capture()))
    return _select(obj, found.query.own, np.isfinite(found.distance), extend=False)


def ridges(obj: bpy.types.Object, field: Field, threshold: float, extend: bool) -> Steps[int]:
    storage.require_editable(obj)
    checks.positive(threshold, "threshold")
    found = yield from measurement.of_field(obj, field)
    strength = found.prepared.triangle_engine.cut_locus(found.measured)
    strength = found.query.landings.back(found.prepared.vertices.back(strength))
    return _select(obj, found.query.own, strength >= threshold, extend)


def even_points(
    obj: bpy.types.Object, count: int | None, spacing: float | None, seed: int, use_object: bool
) -> Steps[np.ndarray]:
    """Selects them, or makes a mesh of them. Returns their indices, each the farthest so far."""
    storage.require_editable(obj)
    settings = Settings.of(use_hidden_obstacles=True)
    with reading.opened(reading.Request(obj, settings)) as reader:
        query = reading.query_of(reader, settings)
    engine, shape = PreparedShape.of(query.shape_input).triangle_engine, query.rest
    chosen = yield from engine.farthest_points(count, spacing, seed, query.method)
    cache.trim()
    if use_object:
        mesh = bpy.data.meshes.new(f"{obj.name} Points")
        mesh.vertices.add(len(chosen))
        world = geometry.transformed(shape.points[chosen], query.matrix)
        attributes.write(mesh, "position", "FLOAT_VECTOR", world)
        objects.add_child(obj, query.matrix, mesh)
    else:
        selection.select(obj, shape, Selection.of(shape, mask_of(chosen, len(shape.points))))
    return chosen


def mask(
    obj: bpy.types.Object, field: Field, radius: float, softness: float, invert: bool
) -> Steps[None]:
    """Replaces the sculpt mask: 1 near the sources, and 0 from `radius` on."""
    storage.require_editable(obj)
    if obj.type != "MESH":
        raise FieldError("Only a mesh has a sculpt mask")
    if any(m.type == "MULTIRES" and getattr(m, "sculpt_levels", 0) for m in obj.modifiers):
        raise FieldError("Multiresolution keeps its own mask. Set its Sculpt level to 0")
    checks.positive(radius, "radius")
    width = max(checks.not_negative(softness, "softness"), radius * _SLACK)
    distance = (yield from measurement.of_field(obj, field)).distance
    value = mapping.weights(1 + (distance - radius) / width, distance < np.inf, "SMOOTH", invert)
    with modes.writable([obj]), active.kept(obj):
        attributes.write(obj.data, ".sculpt_mask", "FLOAT", value)
        obj.data.update_tag()


def _select(obj: bpy.types.Object, shape: Geometry, vertices: Bools, extend: bool) -> int:
    if extend:
        with modes.readable(obj) as data:
            vertices = vertices | selection.read(data, shape).vertices
    return selection.select(obj, shape, Selection.of(shape, vertices))
