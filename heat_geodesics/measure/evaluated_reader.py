"""Looks for sources, obstacles and cost on the mesh that an object's modifiers make."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.util.arrays import Bools, Floats, Ints, mask_of, pair_keys
from ..data import attributes, geometry, groups, modifiers, references
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import anchors, stack
from ..fields.settings import source_name
from ..fields.storage import Field
from . import cache, origins, projection
from .cage import Cage
from .sources import SPOTS, NoSources, Reader, Request, SceneSources, marked
from .staging import Staging, Tracers, render_settings
from .subsurf import holding
from .subsurf.copies import Subdivided
from .subsurf.stencils import ControlMesh

_EDGES, _FACES = ".hg_edges", ".hg_faces"
_COPYING = {"ARRAY", "MIRROR", "SOLIDIFY"}  # with the same faces, they copy the same vertices


@dataclass(frozen=True, kw_only=True)
class EvaluatedReader(Reader):
    """`data` and `shape` are the evaluated mesh's. A draft may lack `data`, if it needs none."""

    own: Reader
    marks: dict[str, Bools]  # the edges and faces that come from chosen ones
    corner_edges: Ints
    cage: Cage

    def find(self, request: Request) -> SceneSources:
        if self.cage.chosen is None:
            # It is the modifiers that fill a group here, and they may do so on another frame.
            is_made = any(
                references.reads(m, {source_name(request.settings)}) for m in self.obj.modifiers
            )
            return super().find(replace(request, may_be_empty=request.may_be_empty or is_made))
        chosen, shape, cage = self.cage.chosen, self.shape, self.cage
        copies, count = cage.origins.vertices, len(cage.own_points)
        pairs = cage.own.edges[chosen.edges]
        # Bevel drops an edge's attributes, but joins copies of its ends.
        keys, wanted = (
            pair_keys(e[:, 0] + 1, e[:, 1] + 1, count + 1) for e in (copies[shape.edges], pairs)
        )
        edges = np.isin(keys, wanted)
        edges |= self.marks[_EDGES]
        faces = self.marks[_FACES]
        if chosen.faces.any() and not cage.origins.is_traced.any():
            faces = self._by_nearest_face(chosen.faces)
        if faces.any():
            edges[self.corner_edges[faces.repeat(shape.face_sizes)]] = True
        vertices = np.append(chosen.vertices, False)[copies]
        vertices |= mask_of(shape.edges[edges], len(vertices))

        # What the modifiers have dissolved counts as spots on the surface nearest to it.
        lost = chosen.vertices & ~mask_of(copies[copies >= 0], count)
        dots = np.flatnonzero(lost)[:, None].repeat(2, axis=1)
        segments = cage.own_points[np.concatenate([dots, pairs[lost[pairs].any(axis=1)]])]
        spots: Floats = np.empty((0, 3))
        if len(segments):
            matrix = geometry.world_matrix(self.obj, self.depsgraph)
            world = projection.along(self, geometry.transformed(segments, matrix))
            spots = cage.land(geometry.transformed(world, np.linalg.pinv(matrix)))
        return SceneSources(Selection.of(shape, vertices, edges, faces), spots)

    def weights(self, name: str) -> Floats:
        group: Any = self.obj.evaluated_get(self.depsgraph).vertex_groups.get(name)
        if group and self.cage.origins.is_traced.any():
            return groups.read(group, self.data)
        if attributes.has(self.data, name, "FLOAT"):  # nodes may have made an attribute of it
            return attributes.read(self.data, name)
        return self.cage.carried(self.own.weights(name))

    def floats(self, name: str) -> Floats | None:
        found = super().floats(name)
        if found is None and (found := self.own.floats(name)) is not None:
            return self.cage.carried(found)
        return found

    def hidden_faces(self) -> Bools:
        if self.cage.origins.is_traced.any() or not (hidden := self.own.hidden_faces()).any():
            return super().hidden_faces()
        return self._by_nearest_face(hidden)

    def stored_points(self, field: Field) -> Floats:
        return self.cage.points_of(field, anchors.marks(self.own.data, field))

    def projector(self) -> projection.Projector:
        return projection.Projector(self, follows_pose=False)

    def mirror_bits(self) -> np.ndarray:
        return np.zeros(len(self.shape.points), dtype=np.int64)

    def _by_nearest_face(self, own_faces: Bools) -> Bools:
        shape = self.shape
        if not len(shape.corners):
            return np.zeros(0, dtype=bool)
        centres = np.add.reduceat(self.cage.origins.rest[shape.corners], shape.face_starts)
        return own_faces[self.cage.nearest_faces(centres / shape.face_sizes[:, None])]


@dataclass(frozen=True)
class _Trace:
    """What the tracers have shown on an evaluated mesh."""

    topology: str
    origins: origins.Origins
    marks: dict[str, Bools]
    corner_edges: Ints

    @classmethod
    def of(cls, data: attributes.Data, shape: geometry.Geometry, own_count: int) -> "_Trace":
        sizes = (_EDGES, "EDGE", len(shape.edges)), (_FACES, "FACE", len(shape.face_starts))
        marks = {name: marked(data, name, domain, count) for name, domain, count in sizes}
        edges = attributes.read(data, ".corner_edge") if len(shape.corners) else shape.corners
        return cls(shape.topology, origins.Origins.of(data, own_count), marks, edges)

    @property
    def nbytes(self) -> int:
        arrays = *vars(self.origins).values(), *self.marks.values(), self.corner_edges
        return sum(array.nbytes for array in arrays)


def of(own: Reader, staging: Staging, request: Request, as_rendered: bool) -> EvaluatedReader:
    """It can be read until `staging` is closed."""
    obj, own_points = own.obj, own.shape.points
    measured, skipped = stack.split(obj, own.name)
    tracers, chosen = origins.tracers(own.shape), _on_cage(own, measured, request)
    for name, domain in ((_EDGES, "EDGE"), (_FACES, "FACE")) if chosen else ():
        if (mask := chosen.edges if domain == "EDGE" else chosen.faces).any():
            tracers[name] = "FLOAT", mask, domain
    differences = render_settings(obj, own.depsgraph.scene)
    render_key = " ".join(f"{s.key} {value}" for s, value in differences if s.holder not in skipped)

    def evaluate(skipped: list[Any], tracers: Tracers) -> tuple[attributes.Data, geometry.Geometry]:
        staging.close()
        data = staging.evaluate(skipped, tracers, as_rendered)
        if not attributes.vertex_count(data):
            raise FieldError(f'The modifiers of "{obj.name}" leave no mesh. Use the Rest shape')
        return data, geometry.read(data)

    # Tracers cost two more evaluations, so drafts keep what they have shown from pose to pose.
    key = ""
    if own.is_draft and all(modifiers.keeps_order(m) or m.type in _COPYING for m in measured):
        given = [values for _, values, _ in tracers.values()]
        key = cache.digest(own.shape.topology, *given, [m.type for m in measured], as_rendered)
    trace: Any = cache.prepared_shapes.get(key)
    if trace:
        others = [m for m in skipped if modifiers.tag_of(m) not in stack.WRITERS]
        if holding.is_held(obj) and not (as_rendered or _needs_attributes(request, chosen)):
            data, shape = None, _subdivided(own, measured, lambda more: evaluate(others + more, {}))
        else:
            data, shape = evaluate(others, {})
    if not trace or trace.topology != shape.topology:
        data, shape = evaluate(skipped, tracers)
        trace = _Trace.of(data, shape, len(own_points))
        if key:
            cache.prepared_shapes[key] = trace
    if not trace.origins.is_traced.any() and modifiers.is_posed(obj, measured):
        # A new mesh, as Remesh makes, can only be compared with the cage in the same pose.
        staging.close()
        own_points = origins.cage_in_pose(own, skipped)[0]
        data, shape = evaluate(skipped, tracers)
    cage = Cage(own.shape, own_points.astype(float), shape, trace.origins, chosen, render_key)
    view = replace(own, data=data, shape=shape, depsgraph=staging.depsgraph)
    return EvaluatedReader(
        **vars(view), own=own, marks=trace.marks, corner_edges=trace.corner_edges, cage=cage
    )


def _needs_attributes(request: Request, chosen: Selection | None) -> bool:
    settings = request.settings
    is_on_surface = request.recording or settings.source in {"BORDERS", *SPOTS}
    has_limits = settings.cost or settings.obstacle_group or settings.use_hidden_obstacles
    return bool(has_limits or not (chosen or is_on_surface))


def _subdivided(
    own: Reader,
    measured: list[Any],
    evaluate: Callable[[list[Any]], tuple[attributes.Data, geometry.Geometry]],
) -> geometry.Geometry:
    """Without having Blender make it, if a Subdivision is the last of the modifiers."""
    last = [modifier for modifier in measured if modifier.show_viewport][-1:]
    may_wait = own.depsgraph.mode != "RENDER" and last and holding.is_left_to_gpu(last[0], own.data)
    if not may_wait or holding.has_run(last[0], own.depsgraph):
        return evaluate([])[1]
    data, given = evaluate(last)
    if not len(given.corners):
        return evaluate([])[1]
    mesh, render = ControlMesh.of(data, given, last[0]), own.depsgraph.scene.render
    levels = min(last[0].levels, render.simplify_subdivision if render.use_simplify else 99)
    key = f"subdivided {mesh.key} {levels} {last[0].use_limit_surface}"
    known = cache.get(key, lambda: Subdivided.like(evaluate([])[1], mesh, given.points, last[0]))
    return known.at(given.points) or evaluate([])[1]


def _on_cage(own: Reader, measured: list, request: Request) -> Selection | None:
    """The source elements, unless it is the modifiers that make or change them."""
    source, name = request.settings.source, source_name(request.settings)
    if request.recording:
        return None
    if source == "SELECTION":
        return own.find(request).elements
    if source in {"BORDERS", *SPOTS} or any(references.reads(m, {name} - {""}) for m in measured):
        return None
    with suppress(NoSources):
        found = own.find(request)
        return None if found.is_empty else found.elements
    return None
