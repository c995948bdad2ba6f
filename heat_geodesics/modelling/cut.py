"""Adds an edge loop along an isoline."""

from typing import Any

import bmesh
import bpy
import numpy as np

from ..core.queries.isolines import edge_crossings
from ..core.util import checks
from ..core.util.arrays import Floats, Ints, mask_of
from ..core.util.progress import Steps
from ..data import geometry, modes, selection
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import storage
from ..fields.storage import Field
from ..measure import measurement
from ..nodes import baked


def along_isoline(obj: bpy.types.Object, field: Field, distance: float) -> Steps[int]:
    """Selects the loop, and returns how many vertices it has."""
    storage.require_editable(obj)
    level = checks.number(distance, "distance")
    for other in storage.fields_of(obj):
        baked.require_not_baked(obj, other)
    found = yield from measurement.of_field(obj, field)
    shape = found.query.shape_input.rest
    vertices, edges, along = edge_crossings(shape.edges, found.distance, level)
    if not len(shape.edges) or not len(vertices) + len(edges):
        low, high = found.span
        raise FieldError(f"No edge lies at {level:g}. The distances run from {low:g} to {high:g}")
    yield "Cutting", 1.0
    with modes.writable([obj]):
        loop = _cut(obj, vertices, shape.edges[edges], along)
        shape = geometry.read(obj.data)
        return selection.select(
            obj, shape, Selection.of(shape, mask_of(loop, len(shape.points)), True, False)
        )


def _cut(obj: bpy.types.Object, vertices: Ints, edges: Ints, along: Floats) -> Ints:
    """A bmesh carries UVs, weights, shape keys and attributes over to the new vertices."""
    data: Any = obj.data
    mesh: Any = bmesh.new()
    try:
        mesh.from_mesh(data)
        mesh.verts.ensure_lookup_table()
        loop = [mesh.verts[index] for index in vertices.tolist()]
        ends = [(mesh.verts[first], mesh.verts[second]) for first, second in edges.tolist()]
        for pair, share in zip(ends, along.tolist(), strict=True):
            loop.append(bmesh.utils.edge_split(mesh.edges.get(pair), pair[0], share)[1])
        bmesh.ops.connect_verts(mesh, verts=loop)
        mesh.verts.index_update()
        indices = np.array([vertex.index for vertex in loop])
        mesh.to_mesh(data)
    finally:
        mesh.free()
    data.update()
    return indices
