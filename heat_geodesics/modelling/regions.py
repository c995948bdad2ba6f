"""Divides a mesh among the sources of a field."""

from itertools import count

import bpy
import numpy as np
from scipy import sparse

from ..core.geometry.sources import Sources
from ..core.geometry.vertex_map import VertexMap
from ..core.util.arrays import Ints, packed, sorted_unique
from ..core.util.grouping import Groups, connected_labels, least_per_group
from ..core.util.progress import Steps
from ..data import attributes, groups, modes
from ..data.geometry import Geometry
from ..errors import FieldError
from ..fields import names, outputs, ownership, storage, undo
from ..fields.storage import Field
from ..measure import cache, reading
from ..measure.solve import PreparedShape

_MOST_GROUPS = 1000


def divide(
    obj: bpy.types.Object, field: Field, blend: float, use_vertex_groups: bool, use_face_sets: bool
) -> Steps[Ints]:
    """Returns each vertex's region, or -1. Replaces the regions that the field made before."""
    storage.require_editable(obj)
    if field.source == "CONTACT" or field.is_recorded:
        raise FieldError("Contact and recordings have no separate sources to make regions of")
    query = reading.read(reading.Request.of(obj, field)).main
    prepared, shape = PreparedShape.of(query.shape_input), query.own
    sources = _separate_sources(prepared, query)
    group_count = len(sources) if use_vertex_groups and obj.type == "MESH" else 0
    if group_count > _MOST_GROUPS:
        raise FieldError(f"{group_count:,} sources are too many for a vertex group each")
    if use_face_sets and not len(shape.face_starts):
        raise FieldError(f'"{obj.name}" has no faces to make face sets of')
    own = ownership.owned_regions(obj, field)
    ownership.require_unlocked(obj, own)
    own_vertices = VertexMap(
        prepared.vertices.forward(query.landings.forward(np.arange(len(shape.points))))
    )
    steps = prepared.engine.regions(sources, query.method, blend, own_vertices)
    labels, weights = yield from steps
    cache.trim()
    yield "Writing", 1.0
    with modes.writable([obj]), undo.recorded(obj):
        _write(obj, field, own, labels, weights[:group_count])
        if use_face_sets:
            attributes.write(
                obj.data, ".sculpt_face_set", "INT", _of_faces(shape, labels) + 2, "FACE"
            )
        obj.data.update_tag()
    return labels


def _separate_sources(prepared: PreparedShape, query: reading.Query) -> list[Sources]:
    """Each spot, and each connected set of vertices."""
    vertices, edges = prepared.source_elements(query)
    vertices, edges = sorted_unique(vertices), edges[prepared.mesh.has_edges(edges)]
    islands = connected_labels(edges[:, 0], edges[:, 1], prepared.count)
    distinct, labels = np.unique(islands[vertices], return_inverse=True)
    own_vertices = Groups.of(labels, len(distinct))
    own_edges = Groups.of(np.searchsorted(distinct, islands[edges[:, 0]]), len(distinct))
    parts = own_vertices.split(vertices), own_edges.split(edges)
    return [Sources(*part, np.empty((0, 3))) for part in zip(*parts, strict=True)] + [
        Sources(vertices[:0], edges[:0], spot[None]) for spot in query.source_points
    ]


def _write(
    obj: bpy.types.Object, field: Field, own: list[str], labels: Ints, weights: sparse.csr_matrix
) -> None:
    taken = names.in_use(obj).difference(own)
    for number in count(1):
        name = f"{field.name}_region{number if number > 1 else ''}"
        group_names = [f"{name}_{index}" for index in range(weights.shape[0])]
        if taken.isdisjoint([name, *group_names]):
            break
    outputs.remove(obj, list(set(own).difference([name], group_names)))
    attributes.write(obj.data, name, "INT", labels)
    everything = list(range(len(labels)))
    for group_name, row in zip(group_names, weights, strict=True):
        group = groups.ensure(obj, group_name)
        group.remove(everything)
        groups.write(group, row.data, members=row.indices)
    field.regions_name, field.region_groups = name, len(group_names)


def _of_faces(shape: Geometry, labels: Ints) -> Ints:
    """The label that most of each face's corners have."""
    kinds = labels.max() + 2
    faces = np.arange(len(shape.face_starts)).repeat(shape.face_sizes)
    keys, votes = np.unique(packed(faces, labels[shape.corners] + 1, kinds), return_counts=True)
    return keys[least_per_group(keys // kinds, -votes.astype(float))] % kinds - 1
