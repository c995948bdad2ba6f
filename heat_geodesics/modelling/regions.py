"""Divides a mesh among the sources of a field."""

import warnings
from dataclasses import dataclass, replace
from itertools import count

import bpy
import numpy as np
from scipy import sparse

from ..core.geometry.nearest import nearest_vertices
from ..core.geometry.sources import Sources
from ..core.geometry.vertex_map import VertexMap
from ..core.util import checks
from ..core.util.arrays import Ints, packed, sorted_unique
from ..core.util.errors import AccuracyWarning
from ..core.util.grouping import Groups, connected_labels, least_per_group
from ..core.util.progress import Steps
from ..data import attributes, groups, modes
from ..data.geometry import Geometry
from ..errors import FieldError
from ..fields import names, outputs, ownership, storage, undo
from ..fields.storage import Field
from ..measure import across, cache, reading
from ..measure.drawn import drawings
from ..measure.solve import PreparedShape

_MOST_GROUPS = 1000


@dataclass(frozen=True)
class Options:
    blend: float
    use_vertex_groups: bool
    use_face_sets: bool
    use_bone_names: bool
    overwrite: bool  # groups that have the names of bones


def divide(obj: bpy.types.Object, field: Field, options: Options) -> Steps[Ints]:
    """Returns each vertex's region, or -1. Replaces the regions that the field made before.

    A field that runs across several objects divides them all.
    """
    storage.require_editable(obj)
    if field.source == "CONTACT" or field.is_recorded:
        raise FieldError("Contact and recordings have no separate sources to make regions of")
    lead = reading.Request.of(obj, field)
    if drawings.are_objects(lead.settings):  # as for Signed, they are read as whole things
        lead = replace(lead, settings=replace(lead.settings, use_signed=True))
    requests = across.requests(lead)
    queries = across.read_all(requests)
    whole = queries[0].whole.main
    prepared = PreparedShape.of(whole.shape_input)
    bones = _deforming_bones(whole) if checks.flag(options.use_bone_names, "use_bone_names") else {}
    sources = _drawn_sources(whole, list(bones)) if whole.drawing else _islands(prepared, whole)
    if not any(sources):
        raise FieldError("There are no sources to make regions of")
    if options.use_vertex_groups and obj.type == "MESH" and len(sources) > _MOST_GROUPS:
        raise FieldError(f"{len(sources):,} sources are too many for a vertex group each")
    members = [(r, q) for r, q in zip(requests, queries, strict=True) if r.field]
    owned = [_writable(r.obj, r.field, q.own, list(bones.values()), options) for r, q in members]
    vertices = [
        q.landings.forward(np.arange(len(q.own.points)))
        + (q.share.vertices.start if q.share else 0)
        for _, q in members
    ]
    wanted = prepared.vertices.forward(np.concatenate(vertices))
    labels, weights = yield from _regions(prepared, whole, sources, options.blend, wanted)
    if bones:
        labels, weights = _filled(prepared.mesh.points[wanted], labels, weights)
    cache.trim()
    yield "Writing", 1.0
    found, ends = {}, np.cumsum([len(own) for own in vertices])
    for (request, query), own, end in zip(members, owned, ends, strict=True):
        member, columns = request.obj, slice(end - len(query.own.points), end)
        found[member] = labels[columns]
        rows = len(sources) if options.use_vertex_groups and member.type == "MESH" else 0
        with modes.writable([member]), undo.recorded(member):
            shares = weights[:rows, columns]
            _write(member, request.field, own, found[member], shares, list(bones.values()))
            if options.use_face_sets:
                face_sets = _of_faces(query.own, found[member]) + 2
                attributes.write(member.data, ".sculpt_face_set", "INT", face_sets, "FACE")
            member.data.update_tag()
    return found[obj]


def _deforming_bones(query: reading.Query) -> dict[int, str]:
    """Their names, by their numbers among the things that are drawn."""
    things = query.drawing.lines.bones if query.drawing else []
    bones = {row: bone.name for row, bone in enumerate(things) if bone and bone.deforms}
    if not bones:
        raise FieldError("Bone Names needs an armature with deforming bones as the source")
    if len(set(bones.values())) < len(bones):
        raise FieldError("Two armatures have a bone of the same name. Use one as the source")
    return bones


def _drawn_sources(query: reading.Query, bones: list[int]) -> list[Sources]:
    """One for each of these bones, or else for each bone, spline, stroke or object."""
    drawing, given = query.drawing, query.shape_input
    spots = (drawing.places if given.kind == "VOLUME" else drawing.feet) @ given.stretch
    things, total = drawing.lines.things, len(drawing.lines.bones)
    # The bones of a mirrored half would tie with the real half's. Mirror flips the groups for them.
    rows = np.flatnonzero(~drawing.is_mirrored) if bones else np.arange(len(spots))
    each = Groups.of(things[rows], total).split(spots[rows])
    none = Sources.at(things[:0])
    return [replace(none, points=each[thing]) for thing in bones or range(total)]


def _islands(prepared: PreparedShape, query: reading.Query) -> list[Sources]:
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


def _regions(
    prepared: PreparedShape, query: reading.Query, sources: list[Sources], blend: float, at: Ints
) -> Steps[tuple[Ints, sparse.csr_matrix]]:
    """An empty source has an empty region."""
    rows = np.flatnonzero([len(source) for source in sources])
    steps = prepared.engine.regions(
        [sources[row] for row in rows], query.method, blend, VertexMap(at)
    )
    labels, weights = yield from steps
    entries = weights.tocoo()
    weights = sparse.csr_matrix(
        (entries.data, (rows[entries.row], entries.col)), (len(sources), len(at))
    )
    return np.where(labels < 0, -1, rows[labels]), weights


def _filled(
    points: np.ndarray, labels: Ints, weights: sparse.csr_matrix
) -> tuple[Ints, sparse.csr_matrix]:
    """A part with no bone of its own, such as an eye, would stay behind when the rig moves."""
    reached, lost = np.flatnonzero(labels >= 0), np.flatnonzero(labels < 0)
    if not (len(lost) and len(reached)):
        return labels, weights
    message = (
        f"No bone reaches {len(lost):,} vertices, which took the weights of the nearest others"
    )
    warnings.warn(message, AccuracyWarning, stacklevel=2)
    donors = np.arange(len(labels))
    donors[lost] = reached[nearest_vertices(points[reached], points[lost])[1]]
    return labels[donors], weights[:, donors]


def _writable(
    obj: bpy.types.Object, field: Field, shape: Geometry, bones: list[str], options: Options
) -> list[str]:
    """Raises unless all can be written. Returns the regions that the field made before."""
    storage.require_editable(obj)
    if options.use_face_sets and not len(shape.face_starts):
        raise FieldError(f'"{obj.name}" has no faces to make face sets of')
    own = ownership.owned_regions(obj, field)
    taken = sorted(names.in_use(obj).intersection(bones)) if options.use_vertex_groups else []
    written = {name for other in storage.fields_of(obj) for name in names.Names(other.name).all()}
    for name in taken:
        if name not in obj.vertex_groups or name in written:
            raise FieldError(f'"{obj.name}" uses the name of the bone "{name}" for other data')
    if taken and not checks.flag(options.overwrite, "overwrite"):
        more = f" and {len(taken) - 1} more" if len(taken) > 1 else ""
        raise FieldError(
            f'"{obj.name}" already has the vertex group "{taken[0]}"{more}. '
            "Turn on Overwrite to replace the weights"
        )
    ownership.require_unlocked(obj, own + taken)
    return own


def _write(
    obj: bpy.types.Object,
    field: Field,
    own: list[str],
    labels: Ints,
    weights: sparse.csr_matrix,
    bones: list[str],
) -> None:
    """Groups with the names of bones are the rig's from then on, and not the field's."""
    taken = names.in_use(obj).difference(own)
    for number in count(1):
        name = f"{field.name}_region{number if number > 1 else ''}"
        numbered = [] if bones else [f"{name}_{index}" for index in range(weights.shape[0])]
        if taken.isdisjoint([name, *numbered]):
            break
    outputs.remove(obj, list(set(own).difference([name], numbered)))
    attributes.write(obj.data, name, "INT", labels)
    everything = list(range(len(labels)))
    for group_name, row in zip(numbered or bones[: weights.shape[0]], weights, strict=True):
        group = groups.ensure(obj, group_name)
        group.remove(everything)
        groups.write(group, row.data, members=row.indices)
    field.regions_name, field.region_groups = name, len(numbered)


def _of_faces(shape: Geometry, labels: Ints) -> Ints:
    """The label that most of each face's corners have."""
    kinds = labels.max() + 2
    faces = np.arange(len(shape.face_starts)).repeat(shape.face_sizes)
    keys, votes = np.unique(packed(faces, labels[shape.corners] + 1, kinds), return_counts=True)
    return keys[least_per_group(keys // kinds, -votes.astype(float))] % kinds - 1
