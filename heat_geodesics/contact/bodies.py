"""What the artist sees of some objects, in world space: poses, modifiers, instances and all."""

import zlib
from collections import OrderedDict, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import bpy
import numpy as np

from ..core.contact.bodies import Body, Copies, Form, bounds
from ..core.contact.primitives import balls, tubes
from ..core.util.arrays import Floats, Ints, mask_of
from ..data import attributes, geometry, strokes
from ..errors import FieldError

Piece = tuple[Floats, Ints]  # points, and elements as a Form has them
_Address = tuple[int, int, int]  # the object, the one that it shows, and that one's data
_REMEMBERED = 64
_forms: OrderedDict[Hashable, Form] = OrderedDict()
# Blender lists the mesh of each of these as an instance of it.
_MESHED = {"CURVE", "FONT", "SURFACE", "META"}
_DOT: Piece = np.zeros((1, 3)), np.zeros((1, 3), dtype=np.intp)


def seen(
    objects: Iterable[bpy.types.Object], depsgraph: bpy.types.Depsgraph, notes: list[str]
) -> Body:
    """An object with no shape, such as an Empty, is a dot at its origin."""
    wanted = set(objects)
    pieces: dict[_Address, Piece | None] = {}
    places: dict[_Address, list[tuple[Any, int]]] = defaultdict(list)
    instancers: dict[Any, set[Any]] = defaultdict(set)
    instance: Any
    for instance in depsgraph.object_instances:
        # What an instance refers to lasts only until the next one is read.
        if instance.is_instance and (owner := instance.parent.original) in wanted:
            shown = instance.object
            if shown.data is None or (shown.type in _MESHED and _has_surface(shown.original)):
                continue
            address = owner.session_uid, shown.original.session_uid, shown.data.as_pointer()
            if address not in pieces:
                pieces[address] = _piece(shown)
                if not pieces[address] and shown.type in {"CURVE", "VOLUME"}:
                    kind = shown.type.lower()
                    notes.append(f'The {kind}s that "{owner.name}" makes touch only as meshes')
            instancers[owner].add(shown.original)
            places[address].append((instance.matrix_world.copy(), hash(instance.persistent_id[:])))
    for obj in sorted(wanted, key=lambda obj: obj.name):
        evaluated = obj.evaluated_get(depsgraph)
        may_instance = obj.particle_systems or obj.instance_type != "NONE" or _has_nodes(obj)
        if may_instance and depsgraph.mode != "RENDER" and obj.hide_get():
            notes.append(f'"{obj.name}" is hidden, so its instances do not touch')
        if _shows_itself(evaluated, instancers.get(obj, set()), depsgraph):
            pieces[obj.session_uid, 0, 0] = _piece(evaluated)
            places[obj.session_uid, 0, 0] = [(evaluated.matrix_world.copy(), 0)]
        for row, system in enumerate(evaluated.particle_systems):
            if (system.settings.type, system.settings.render_type) == ("EMITTER", "HALO"):
                pieces[obj.session_uid, -1 - row, 0] = balls(np.zeros((1, 3)), np.ones(1))
                places[obj.session_uid, -1 - row, 0] = _halos(system.particles, depsgraph)
    body: Body = {}
    for address, piece in pieces.items():
        if piece and len(piece[1]) and places[address]:
            _add(body, address[:2], piece, *zip(*places[address], strict=True))
    return body


def lines(objects: Iterable[bpy.types.Object], depsgraph: bpy.types.Depsgraph) -> Body:
    """As the Object source takes them: all along curves, and at the origins of the rest."""
    body: Body = {}
    for obj in objects:
        segments = strokes.of(obj.evaluated_get(depsgraph))
        if len((piece := _DOT if segments is None else _wires(segments))[1]):
            _add(body, (obj.session_uid,), piece, [geometry.world_matrix(obj, depsgraph)], [0])
    return body


def _add(body: Body, owner: tuple[int, ...], piece: Piece, matrices: Any, ids: Any) -> None:
    points, elements = piece[0].astype(float), piece[1]
    matrices = np.array(matrices, dtype=float)
    if not np.isfinite(matrices).all():
        raise FieldError("The transform of a source has a NaN or infinite value")
    key: Any = *owner, len(points), len(elements)  # a pose may split quads the other way
    while key in body:
        key += (0,)
    copies = Copies(_form(key, points, elements), points, matrices, np.array(ids, dtype=np.int64))
    # Scaling to nothing is how things are hidden in an animation.
    if (has_size := matrices[:, :3, :3].any(axis=(1, 2)) | (piece is _DOT)).any():
        body[key] = copies.select(has_size)


def _form(key: Hashable, points: Floats, elements: Ints) -> Form:
    """Welding is slow, so a form is kept while the mesh's size stays about the same."""
    low, high = bounds(points)
    key = key, zlib.crc32(np.ascontiguousarray(elements).data), np.frexp(high - low)[1].tobytes()
    _forms[key] = form = _forms.pop(key, None) or Form.of(points, elements.astype(np.intp))
    if len(_forms) > _REMEMBERED:
        _forms.popitem(last=False)
    return form


def _has_nodes(obj: bpy.types.Object) -> bool:
    return any(modifier.type == "NODES" for modifier in obj.modifiers)


def _has_surface(obj: Any) -> bool:
    data = obj.data
    if obj.type != "CURVE":
        return obj.type in _MESHED
    is_filled = data.dimensions == "2D" and data.fill_mode != "NONE"
    return bool(is_filled or data.bevel_depth or data.extrude or data.bevel_object)


def _shows_itself(evaluated: Any, instanced: set[Any], depsgraph: bpy.types.Depsgraph) -> bool:
    if evaluated.type in _MESHED or evaluated.data is None:
        return not (instanced if evaluated.data is None else evaluated.original in instanced)
    if evaluated.instance_type != "NONE" or evaluated.particle_systems:
        purpose = "render" if depsgraph.mode == "RENDER" else "viewport"
        return getattr(evaluated, f"show_instancer_for_{purpose}")
    return True


def _piece(evaluated: Any) -> Piece | None:
    data, kind = evaluated.data, evaluated.type
    if kind == "MESH" and not data.is_editmode:
        return _of_mesh(data)
    if kind == "MESH" or kind in _MESHED:
        try:
            return _of_mesh(evaluated.to_mesh())
        finally:
            evaluated.to_mesh_clear()
    if kind == "POINTCLOUD":
        return balls(geometry.positions(data), _radii(data, 0.01)) if data.points else None
    if (segments := strokes.of(evaluated)) is None:
        return None if kind == "VOLUME" else _DOT
    if kind == "CURVES" and len(segments) and "radius" in data.attributes:
        return tubes(segments, geometry.positions(data), _radii(data, 0.0))
    return _wires(segments)


def _halos(particles: Any, depsgraph: Any) -> list[tuple[Any, int]]:
    """The matrix and the number of each particle that is alive."""
    born, dies, sizes = (
        attributes.column(particles, key, np.float32) for key in ("birth_time", "die_time", "size")
    )
    matrices = np.eye(4) * np.column_stack([sizes, sizes, sizes, np.ones_like(sizes)])[:, None]
    matrices[:, :3, 3] = attributes.column(particles, "location", np.float32, (3,))
    now = depsgraph.scene_eval.frame_float
    rows = np.flatnonzero((born <= now) & (now < dies))
    return list(zip(matrices[rows], rows.tolist(), strict=True))


def _radii(data: Any, default: float) -> Floats:
    if attributes.has(data, "radius", "FLOAT"):
        return np.nan_to_num(attributes.read(data, "radius"), posinf=0, neginf=0)
    return np.full(len(data.points), default)


def _of_mesh(mesh: Any) -> Piece | None:
    if not (mesh and mesh.vertices):
        return None
    shape = geometry.read(mesh)
    wires = shape.edges[shape.wires][:, [0, 1, 1]]
    dots = np.flatnonzero(~mask_of(shape.edges, len(shape.points)))[:, None].repeat(3, axis=1)
    # Loose vertices beside faces are not seen.
    return shape.points, np.concatenate([shape.triangles, wires]) if len(shape.edges) else dots


def _wires(segments: Floats) -> Piece:
    return segments.reshape(-1, 3), 2 * np.arange(len(segments))[:, None] + np.array([0, 1, 1])
