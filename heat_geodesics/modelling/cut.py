"""Adds an edge loop along an isoline."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bmesh
import bpy
import numpy as np

from ..core.queries.isolines import edge_crossings
from ..core.util import checks
from ..core.util.arrays import Floats, Ints, interpolate, mask_of, norms
from ..core.util.progress import Steps
from ..data import active, attributes, geometry, modes, selection
from ..data.selection import Selection
from ..data.units import length_text
from ..errors import FieldError
from ..fields import storage
from ..fields.storage import Field
from ..measure import measurement
from ..nodes import baked

_NORMALS = ".hg_normals"


def along_isoline(obj: bpy.types.Object, field: Field, distance: float) -> Steps[int]:
    """Selects the loop, and returns how many vertices it has."""
    storage.require_editable(obj)
    level = checks.number(distance, "distance")
    for other in storage.fields_of(obj):
        baked.require_not_baked(obj, other)
    found = yield from measurement.of_field(obj, field)
    shape = found.query.own
    with modes.readable(obj) as data:
        visible = shape.edges[~attributes.flags(data, ".hide_edge", len(shape.edges))]
    vertices, edges, along = edge_crossings(visible, found.distance, level)
    vertices = vertices[mask_of(visible, len(shape.points))[vertices]]
    if not len(vertices) + len(edges):
        raise FieldError(f"No visible edge lies at {length_text(level)}. {found.span_text}")
    yield "Cutting", 1.0
    with modes.writable([obj]):
        with active.kept(obj), _keeping_normals(obj.data):
            _cut(obj.data, vertices, visible[edges], along)
        loop = np.append(vertices, len(shape.points) + np.arange(len(edges)))
        shape = geometry.read(obj.data)
        return selection.select(
            obj, shape, Selection.of(shape, mask_of(loop, len(shape.points)), True, False)
        )


def _cut(data: Any, vertices: Ints, edges: Ints, along: Floats) -> None:
    """A bmesh carries UVs, weights and attributes over to the new vertices, which come last."""
    keys = data.shape_keys.key_blocks if data.shape_keys else []
    shapes = [attributes.column(key.data, "co", np.float32, (3,)) for key in keys]
    mesh: Any = bmesh.new()
    try:
        mesh.from_mesh(data)
        mesh.verts.ensure_lookup_table()
        loop = [mesh.verts[index] for index in vertices.tolist()]
        ends = [(mesh.verts[first], mesh.verts[second]) for first, second in edges.tolist()]
        for pair, share in zip(ends, along.tolist(), strict=True):
            loop.append(bmesh.utils.edge_split(mesh.edges.get(pair), pair[0], share)[1])
        hidden = {face for vertex in loop for face in vertex.link_faces if face.hide}
        bmesh.ops.connect_verts(mesh, verts=loop, faces_exclude=list(hidden))
        mesh.to_mesh(data)
    finally:
        mesh.free()
    # A bmesh would replace the Basis by the mesh's own positions, which need not be the same.
    for key, points in zip(keys, shapes, strict=True):
        added = interpolate(points, edges, np.column_stack([1 - along, along]))
        key.data.foreach_set("co", np.concatenate([points, added], dtype=np.float32).ravel())
    data.update()


@contextmanager
def _keeping_normals(data: Any) -> Iterator[None]:
    """Blender stores custom normals as angles from the faces round them, which a cut changes."""
    stored = data.attributes.get("custom_normal")
    if not data.has_custom_normals or (stored and stored.data_type == "FLOAT_VECTOR"):
        yield
        return
    normals = attributes.column(data.corner_normals, "vector", np.float32, (3,))
    attributes.write(data, _NORMALS, "FLOAT_VECTOR", normals, "CORNER")
    try:
        yield
        normals = attributes.read(data, _NORMALS)
        data.normals_split_custom_set(normals / np.maximum(norms(normals), 1e-30)[:, None])
    finally:
        attributes.remove(data, _NORMALS)
