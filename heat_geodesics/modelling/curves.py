"""Isolines and shortest paths as curve objects."""

from collections.abc import Iterable

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ..core.util import checks
from ..core.util.arrays import Floats, Ints
from ..core.util.progress import Steps
from ..data import geometry, modes, objects, selection
from ..data.units import length_text
from ..errors import FieldError
from ..fields import storage
from ..fields.storage import Field
from ..measure import measurement
from ..measure.reading import Query

_MOST_LEVELS = 10_000


def isolines(
    obj: bpy.types.Object, field: Field, count: int, spacing: float | None, thickness: float
) -> Steps[bpy.types.Object]:
    """At each multiple of `spacing`, or else at `count` even steps."""
    if spacing is None and checks.whole_number(count, "count", 1) > _MOST_LEVELS:
        raise FieldError(f"{count:,} levels are too many: the most is {_MOST_LEVELS:,}")
    found = yield from measurement.of_field(obj, field)
    low, high = found.span
    between = None
    if found.is_known_between_vertices:
        between = yield from found.prepared.surface_distance(found.query, found.radius)
        # On a coarse mesh no vertex need lie near the radius.
        high = found.radius if found.radius and np.isinf(found.measured).any() else high
    if spacing is None:
        levels = np.linspace(low, high, count + 2)[1:-1]
    elif (high - low) / checks.positive(spacing, "spacing") > _MOST_LEVELS:
        raise FieldError(
            f"A spacing of {length_text(spacing)} makes over {_MOST_LEVELS:,} levels. Widen it"
        )
    else:
        levels = spacing * np.arange(np.ceil(low / spacing), high / spacing)
    yield "Tracing isolines", 0.9
    engine = found.prepared.triangle_engine
    if between:
        lines = yield from engine.curved_isolines(between, levels)
    else:
        lines = engine.isolines(found.measured, levels) if len(levels) else []
    if not lines:
        raise FieldError(f"No isoline crosses a face. {found.span_text}")
    polylines = [(line.points, line.closed) for line in lines]
    return curve_object(obj, found.query, f"{field.name} Isolines", polylines, thickness)


def paths(
    obj: bpy.types.Object, field: Field, vertices: ArrayLike | None, thickness: float
) -> Steps[bpy.types.Object]:
    starts = chosen_vertices(obj, vertices)
    if not len(starts):
        raise FieldError("Select the vertices that the paths start from")
    found = yield from measurement.of_field(obj, field)
    traced = yield from found.prepared.paths(
        found.query.main, found.measured, found.query.landings.forward(starts)
    )
    polylines = [(points, False) for points in traced if len(points) > 1]
    if not polylines:
        raise FieldError("Each selected vertex is a source, or is not reached. Select others")
    return curve_object(obj, found.query, f"{field.name} Paths", polylines, thickness)


def chosen_vertices(obj: bpy.types.Object, vertices: ArrayLike | None) -> Ints:
    storage.require_supported(obj)
    with modes.readable(obj) as data:
        shape = geometry.read(data)
        if vertices is None:
            return np.flatnonzero(selection.read(data, shape).vertices)
    return checks.selection(vertices, "vertices", len(shape.points))


def curve_object(
    obj: bpy.types.Object,
    query: Query,
    name: str,
    polylines: Iterable[tuple[Floats, bool]],
    thickness: float,
) -> bpy.types.Object:
    depth = checks.not_negative(thickness, "thickness") / 2
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions, curve.bevel_depth, curve.use_fill_caps = "3D", depth, True
    for points, closed in polylines:
        add_spline(curve, query.to_world(points), closed)
    return objects.add_child(obj, query.matrix, curve)


def add_spline(curve: bpy.types.Curve, points: Floats, closed: bool) -> bpy.types.Spline:
    spline = curve.splines.new("POLY")
    spline.points.add(len(points) - 1)
    weighted = np.column_stack([points, np.ones(len(points))])
    spline.points.foreach_set("co", weighted.astype(np.float32).ravel())
    spline.use_cyclic_u = closed
    return spline
