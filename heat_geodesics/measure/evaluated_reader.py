"""Looks for sources, obstacles and cost on the mesh that an object's modifiers make."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.util.arrays import Bools, Floats, mask_of, pair_keys
from ..data import attributes, geometry, groups, modifiers, references
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import anchors, stack
from ..fields.settings import source_name
from ..fields.storage import Field
from . import origins, projection
from .cage import Cage
from .sources import SPOTS, WHOLLY, NoSources, Reader, Request, SceneSources
from .staging import Staging, render_settings

_EDGES, _FACES = ".hg_edges", ".hg_faces"


@dataclass(frozen=True, kw_only=True)
class EvaluatedReader(Reader):
    """`data` and `shape` are the evaluated mesh's."""

    own: Reader
    cage: Cage

    def find(self, request: Request) -> SceneSources:
        if self.cage.chosen is None:
            return super().find(request)
        chosen, shape, cage = self.cage.chosen, self.shape, self.cage
        copies, count = cage.origins.vertices, len(cage.own_points)
        pairs = cage.own.edges[chosen.edges]
        # Bevel drops an edge's attributes, but joins copies of its ends.
        keys, wanted = (
            pair_keys(e[:, 0] + 1, e[:, 1] + 1, count + 1) for e in (copies[shape.edges], pairs)
        )
        edges = np.isin(keys, wanted)
        edges |= self._traced(_EDGES, "EDGE", len(edges))
        faces = self._traced(_FACES, "FACE", len(shape.face_starts))
        if chosen.faces.any() and not cage.origins.is_traced.any():
            faces = self._by_nearest_face(chosen.faces)
        if faces.any():
            edges[attributes.read(self.data, ".corner_edge")[faces.repeat(shape.face_sizes)]] = True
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

    def _traced(self, name: str, domain: str, count: int) -> Bools:
        if attributes.has(self.data, name, "FLOAT", domain):
            return attributes.read(self.data, name) > WHOLLY
        return np.zeros(count, dtype=bool)

    def _by_nearest_face(self, own_faces: Bools) -> Bools:
        shape = self.shape
        if not len(shape.corners):
            return np.zeros(0, dtype=bool)
        centres = np.add.reduceat(self.cage.origins.rest[shape.corners], shape.face_starts)
        return own_faces[self.cage.nearest_faces(centres / shape.face_sizes[:, None])]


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
    data = staging.evaluate(skipped, tracers, as_rendered)
    if not attributes.vertex_count(data):
        raise FieldError(f'The modifiers of "{obj.name}" leave no mesh. Use the Rest shape')
    found = origins.Origins.of(data, len(own_points))
    if not found.is_traced.any() and modifiers.is_posed(obj, measured):
        # A new mesh, as Remesh makes, can only be compared with the cage in the same pose.
        staging.close()
        own_points = origins.cage_in_pose(own, skipped)[0]
        data = staging.evaluate(skipped, tracers, as_rendered)
        found = origins.Origins.of(data, len(own_points))
    shape = geometry.read(data)
    cage = Cage(own.shape, own_points.astype(float), shape, found, chosen, render_key)
    view = replace(own, data=data, shape=shape, depsgraph=staging.depsgraph)
    return EvaluatedReader(**vars(view), own=own, cage=cage)


def _on_cage(own: Reader, measured: list, request: Request) -> Selection | None:
    """The source elements, unless it is the modifiers that make or change them."""
    source, name = request.settings.source, source_name(request.settings)
    if source == "SELECTION":
        return own.find(request).elements
    if source in {"BORDERS", *SPOTS} or any(references.reads(m, {name} - {""}) for m in measured):
        return None
    with suppress(NoSources):
        return own.find(request).elements
    return None
