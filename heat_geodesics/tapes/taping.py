"""The length of one path or loop."""

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ..core.geometry.nearest import nearest_vertices
from ..core.util.arrays import norms
from ..core.util.progress import Steps
from ..errors import FieldError
from ..fields import storage
from ..fields.settings import Settings
from ..measure import cache, measurement, reading
from ..measure.reading import Request
from ..measure.solve import PreparedShape
from ..measure.sources import Capture
from ..modelling.curves import chosen_vertices, curve_object


def measure(
    obj: bpy.types.Object, vertices: ArrayLike | None, use_curve: bool, shape: str
) -> Steps[float]:
    ends = chosen_vertices(obj, vertices)
    if len(ends) != 2:
        raise FieldError(f"Select exactly two vertices, not {len(ends)}")
    name = getattr(storage.active_field(obj), "name", "")  # its effects are no part of the shape
    found = yield from measurement.take(
        Request(obj, Settings.of(shape=shape), None, Capture(ends[:1]), name)
    )
    if found.distance[ends[1]] == np.inf:
        raise FieldError("The two vertices are on separate parts")
    (path,) = yield from found.prepared.paths(
        found.query.main, found.measured, found.query.landings.forward(ends[1:])
    )
    if use_curve and len(path) > 1:
        curve_object(obj, found.query, "Surface Distance", [(path, False)], 0)
    return float(norms(np.diff(path, axis=0)).sum())


def girth(
    obj: bpy.types.Object, vertices: ArrayLike | None, use_curve: bool, shape: str
) -> Steps[tuple[float, float]]:
    """The length of the tight loop, and how far that has slid from the nearest of the vertices."""
    stops = chosen_vertices(obj, vertices)
    if len(stops) < 3:
        raise FieldError(f"Select three or more vertices round a limb, not {len(stops)}")
    settings, name = (
        Settings.of(shape=shape, source="POINTS"),
        getattr(storage.active_field(obj), "name", ""),
    )
    with reading.opened(Request(obj, settings, name=name)) as reader:
        query = reading.query_of(reader, settings)
    if not len(query.rest.triangles):
        raise FieldError(f'"{obj.name}" has no faces')
    yield "Reading the mesh", 0.0
    prepared = PreparedShape.of(query.shape_input)
    stops = prepared.vertices.forward(query.landings.forward(stops))
    loop = yield from prepared.tangents.girth(stops)
    cache.trim()
    if len(loop) <= 2:
        raise FieldError(
            "The loop slips off: it finds no waist. Select vertices all round a narrower place"
        )
    if use_curve:
        curve_object(obj, query, "Girth", [(loop[:-1], True)], 0)
    slid = nearest_vertices(loop, prepared.mesh.points[stops])[0].min()
    return float(norms(np.diff(loop, axis=0)).sum()), float(slid)
