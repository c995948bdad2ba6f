"""Steps through the frames, and notes where and when a field's sources first come."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from math import floor

import bpy
import numpy as np

from ..contact import bodies
from ..core.contact.motion import Moment
from ..core.contact.recorder import Recorder
from ..core.contact.touches import Touches
from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_barycentric
from ..core.util.arrays import Bools, Floats, Ints, mask_of, pair_keys
from ..core.util.progress import Steps
from ..data import attributes, geometry, modifiers
from ..data.geometry import Geometry
from ..data.objects import ObjectView
from ..errors import FieldError
from ..fields import changes, stack, storage
from ..fields.settings import FROM_OBJECTS, source_name, source_objects
from . import across, origins, touching
from .reading import Query
from .solve import PreparedShape
from .sources import Request, movers
from .staging import Staging

# Triangles. On a cage this fine, subdivision moves the surface little, and would take most of the
# time; so it is the cage that is touched.
_FINE_CAGE = 2000
_MOST_HALVINGS = 4  # of a frame, to follow a vertex group that leaps
_ALONG_EDGE = np.array([[0.8, 0.2, 0], [0.6, 0.4, 0], [0.4, 0.6, 0], [0.2, 0.8, 0]])
Recorded = list[tuple[Touches, str]]  # for each object, with the topology that they lie on


class _Rebuilt(FieldError):
    """A mesh has other vertices than on the first frame."""


def touches(group: list[Request], frames: range, notes: list[str]) -> Steps[Recorded]:
    """The current frame is put back, also if the steps are dropped."""
    settings = group[0].settings
    with _keeping_frame([request.obj for request in group]):
        if settings.source not in FROM_OBJECTS:
            return (yield from _of_elements(group, frames if source_name(settings) else frames[:1]))
        try:
            return (yield from _of_objects(group, frames, notes, only_cages=False))
        except _Rebuilt:
            if settings.shape == "EVALUATED":
                raise
            return (yield from _of_objects(group, frames, notes, only_cages=True))


@contextmanager
def _keeping_frame(objects: list[bpy.types.Object]) -> Iterator[None]:
    now = bpy.context.scene.frame_current + bpy.context.scene.frame_subframe
    with ExitStack() as held:
        for obj in objects:
            held.enter_context(changes.suspended(obj))
        held.callback(_go_to, now)
        yield


def _go_to(frame: float) -> bpy.types.Depsgraph:
    with changes.suspended():
        bpy.context.scene.frame_set(floor(frame), subframe=frame - floor(frame))
        return geometry.current_depsgraph()


def _stages(frames: range) -> Iterator[tuple[int, tuple[str, float]]]:
    return ((frame, ("Recording", row / len(frames))) for row, frame in enumerate(frames))


@dataclass(frozen=True)
class _Skin:
    """The faces of an object that can be touched, among those that its modifiers make."""

    obj: bpy.types.Object
    own: Geometry  # what the touches are kept on
    mesh: Mesh  # at rest on that, if it is another
    count: int  # of the evaluated vertices. The mesh has the first ones
    is_own: bool

    def points(self, depsgraph: bpy.types.Depsgraph) -> Floats:
        data = self.obj.evaluated_get(depsgraph).data
        if attributes.vertex_count(data) != self.count:
            raise _Rebuilt(
                f'The modifiers of "{self.obj.name}" make another mesh on each frame. '
                "Record on the Rest shape"
            )
        points = geometry.positions(data)[: len(self.mesh.points)]
        return geometry.transformed(points, geometry.world_matrix(self.obj, depsgraph))

    def kept(self, touches: Touches) -> tuple[Touches, str]:
        on_own = (
            touches if self.is_own else touching.on_own_mesh(touches, self.mesh.points, self.own)
        )
        return on_own, self.own.topology


def _skin(request: Request, only_cage: bool, held: ExitStack) -> _Skin:
    """The modifiers that do not count stay off while `held` is open."""
    obj, depsgraph = request.obj, geometry.current_depsgraph()
    own, enabled = geometry.read(obj.data), modifiers.enabled(obj, depsgraph)
    if request.settings.shape == "EVALUATED":
        skipped = stack.split(obj, request.name)[1]
    else:
        fields = [field.name for field in storage.fields_of(obj)]
        skipped = origins.driven_by(ObjectView(obj, obj.data, own, depsgraph), fields)
        skipped += filter(modifiers.tag_of, enabled)
        skipped += filter(modifiers.changes_topology, enabled if only_cage else ())
        if len(own.triangles) > _FINE_CAGE:
            skipped += [m for m in enabled if m.type in {"SUBSURF", "MULTIRES"}]
    for modifier in (m for m in dict.fromkeys(skipped) if m.show_viewport):
        held.callback(setattr, modifier, "show_viewport", True)
        modifier.show_viewport = False
    depsgraph, count = geometry.current_depsgraph(), len(own.points)
    is_rebuilt = any(map(modifiers.changes_topology, modifiers.enabled(obj, depsgraph)))
    if request.settings.shape != "EVALUATED" and not is_rebuilt:
        return _Skin(obj, own, own.mesh_at(own.points), count, True)
    with Staging(obj, depsgraph) as staging:
        data = staging.evaluate([], origins.tracers(own))
        if not attributes.vertex_count(data):
            raise _Rebuilt(f'The modifiers of "{obj.name}" leave no mesh. Use the Rest shape')
        shape, found = geometry.read(data), origins.Origins.of(data, count)
    if request.settings.shape == "EVALUATED":
        return _Skin(obj, shape, shape.mesh_at(shape.points), len(shape.points), True)
    mesh = shape.mesh_at(found.rest.astype(float))
    faces, wires = (rows[found.is_traced[rows].all(axis=1)] for rows in (mesh.faces, mesh.wires))
    if not (len(faces) or len(wires)):
        raise _Rebuilt
    return _Skin(obj, own, replace(mesh, faces=faces, wires=wires), len(shape.points), False)


def _of_objects(
    group: list[Request], frames: range, notes: list[str], only_cages: bool
) -> Steps[Recorded]:
    settings, objects = group[0].settings, [request.obj for request in group]
    sources, is_contact = movers(group[0]), settings.source == "CONTACT"
    with ExitStack() as held:
        staging = held.enter_context(Staging(objects[0], _go_to(frames[0])))
        staging.enable([*objects, *source_objects(settings)])
        skins = [_skin(request, only_cages, held) for request in group]

        def look(frame: float) -> Moment:
            depsgraph = _go_to(frame)
            points = np.concatenate([skin.points(depsgraph) for skin in skins])
            if is_contact:
                return Moment(frame, points, touching.body_of(sources, depsgraph, notes))
            return Moment(frame, points, bodies.lines(sources, depsgraph))

        starts = np.cumsum([0, *(len(skin.mesh.points) for skin in skins)])
        faces, wires = (
            np.concatenate([getattr(s.mesh, key) + n for s, n in zip(skins, starts, strict=False)])
            for key in ("faces", "wires")
        )
        surface = Mesh(look(frames[0]).skin, faces, wires)
        recorder = Recorder(surface, settings.contact_margin if is_contact else None)
        for frame, stage in _stages(frames):
            yield stage
            recorder.advance(look(frame), look)
            if bpy.context.scene.frame_subframe:  # a simulation goes on only from a whole frame
                _go_to(frame)
    shares = _split(recorder.touches(), starts)
    return [skin.kept(share) for skin, share in zip(skins, shares, strict=True)]


def _of_elements(group: list[Request], frames: range) -> Steps[Recorded]:
    """For sources that are on the mesh itself."""
    group = [replace(request, recording=None, may_be_empty=len(frames) > 1) for request in group]
    _go_to(frames[0])
    with changes.suspended():
        queries = across.read_all(group)
    whole = queries[0].whole
    shape, (vertices, edges) = whole.rest, _elements(whole)
    firsts = [np.where(mask, float(frames[0]), np.inf) for mask in (vertices, edges)]

    def look(frame: float) -> Bools:
        _go_to(frame)
        with changes.suspended():
            query = across.read_all(group)[0].whole
        if query.rest.topology != shape.topology:
            raise FieldError(
                "The modifiers make another mesh on each frame, so it cannot be recorded"
            )
        masks = _elements(query)
        for known, mask in zip(firsts, masks, strict=True):
            known[mask] = np.minimum(known[mask], frame)
        return masks[0]

    for frame, stage in _stages(frames[1:]):
        yield stage
        before, vertices = vertices, look(frame)
        if _fill_in(shape, (frame - 1, before), (frame, vertices), look, _MOST_HALVINGS):
            _go_to(frame)
    found = [_of_frames(shape, *firsts)]
    if len(points := whole.sources.points):
        places = nearest_barycentric(shape.mesh_at(shape.points.astype(float)), points)
        found.append(Touches(*places, np.full(len(points), float(frames[0]))))
    shares = _split(Touches.joined(found), np.cumsum([0, *(len(q.rest.points) for q in queries)]))
    return [(share, query.rest.topology) for share, query in zip(shares, queries, strict=True)]


def _elements(query: Query) -> tuple[Bools, Bools]:
    if query.sources.boundary_mirrors is None:
        return query.sources.elements.vertices, query.sources.elements.edges
    edges = PreparedShape.of(query.main.shape_input).boundary_edges(query)
    return mask_of(query.rest.edges[edges], len(query.rest.points)), edges


def _fill_in(
    shape: Geometry,
    first: tuple[float, Bools],
    last: tuple[float, Bools],
    look: Callable[[float], Bools],
    halvings: int,
) -> bool:
    """Look between two times if the vertices have leapt. Returns whether they had."""
    beside = mask_of(shape.edges[first[1][shape.edges].any(axis=1)], len(shape.points))
    if not (halvings and first[1].any() and (last[1] & ~beside & ~first[1]).any()):
        return False
    time = (first[0] + last[0]) / 2
    middle = time, look(time)
    if not np.array_equal(middle[1], first[1]):  # or it is a jump
        _fill_in(shape, first, middle, look, halvings - 1)
        _fill_in(shape, middle, last, look, halvings - 1)
    return True


def _of_frames(shape: Geometry, of_vertices: Floats, of_edges: Floats) -> Touches:
    """Edges count by spots along them, except inside a region that began all at once."""
    vertices, count = np.flatnonzero(of_vertices < np.inf), len(of_vertices)
    a, b, c = of_vertices[shape.triangles.T]
    uneven = shape.triangles[(a != b) | (b != c)]
    sides = pair_keys(uneven, np.roll(uneven, 1, axis=1), count)
    is_rim = np.isin(pair_keys(shape.edges[:, 0], shape.edges[:, 1], count), sides)
    edges = np.flatnonzero(is_rim & (of_edges < np.inf))
    along = Touches(
        shape.edges[edges][:, [0, 1, 1]].repeat(len(_ALONG_EDGE), axis=0),
        np.tile(_ALONG_EDGE, (len(edges), 1)),
        of_edges[edges].repeat(len(_ALONG_EDGE)),
    )
    return Touches.joined([Touches.at_vertices(vertices, of_vertices[vertices]), along])


def _split(touches: Touches, starts: Ints) -> list[Touches]:
    owners = np.searchsorted(starts, touches.corners[:, 0], side="right") - 1
    return [touches.select(owners == row).renumbered(-n) for row, n in enumerate(starts[:-1])]
