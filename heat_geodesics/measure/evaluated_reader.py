"""Looks for sources, obstacles and cost on the mesh that an object's modifiers make."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import bpy
import numpy as np

from ..core.util.arrays import Bools, Floats, mask_of, pair_keys
from ..data import attributes, geometry, groups, modifiers, references
from ..data.selection import Selection
from ..errors import FieldError
from ..fields import anchors, stack
from ..fields.settings import Settings
from ..fields.storage import Field
from . import origins, projection, staging
from .cage import Cage
from .sources import SPOTS, WHOLLY, Capture, NoSources, Reader, SceneSources

_EDGES, _FACES = ".hg_edges", ".hg_faces"


@dataclass(frozen=True, kw_only=True)
class EvaluatedReader(Reader):
    """`data` and `shape` are the evaluated mesh's."""

    own: Reader
    evaluated: bpy.types.Object
    cage: Cage

    def find(
        self, settings: Settings, field: Field | None, capture: Capture | None
    ) -> SceneSources:
        if self.cage.chosen is None:
            return super().find(settings, field, capture)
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
        if name in self.evaluated.vertex_groups and self.cage.origins.is_traced.any():
            return groups.read(self.evaluated.vertex_groups[name], self.data)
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


@contextmanager
def opened(
    own: Reader, settings: Settings, field: Field | None, capture: Capture | None, as_rendered: bool
) -> Iterator[EvaluatedReader]:
    obj, depsgraph = own.obj, own.depsgraph
    measured, skipped = stack.split(obj, own.name)
    tracers, chosen = origins.tracers(own.shape), _on_cage(own, measured, settings, field, capture)
    for name, domain in ((_EDGES, "EDGE"), (_FACES, "FACE")) if chosen else ():
        if (mask := chosen.edges if domain == "EDGE" else chosen.faces).any():
            tracers[name] = "FLOAT", mask, domain
    differences = staging.render_settings(obj, depsgraph.scene)
    render_key = " ".join(f"{s.key} {value}" for s, value in differences if s.holder not in skipped)
    own_points = own.shape.points
    for may_retry in (True, False):
        with staging.result(obj, depsgraph, skipped, tracers, as_rendered) as (evaluated, data):
            if not attributes.vertex_count(data):
                raise FieldError(f'The modifiers of "{obj.name}" leave no mesh. Use the Rest shape')
            found = origins.Origins.of(data, len(own_points))
            if not may_retry or found.is_traced.any() or not modifiers.is_posed(obj, measured):
                shape = geometry.read(data)
                cage = Cage(own.shape, own_points.astype(float), shape, found, chosen, render_key)
                yield EvaluatedReader(
                    **vars(replace(own, data=data, shape=shape)),
                    own=own,
                    evaluated=evaluated,
                    cage=cage,
                )
                return
        # A new mesh, as Remesh makes, can only be compared with the cage in the same pose.
        own_points = origins.cage_in_pose(own, skipped)[0]


def _on_cage(
    own: Reader, measured: list, settings: Settings, field: Field | None, capture: Capture | None
) -> Selection | None:
    """The source elements, unless it is the modifiers that make or change them."""
    if settings.source in {"BORDERS", *SPOTS}:
        return None
    if settings.source == "SELECTION":
        return own.find(settings, field, capture).elements
    name = {"VERTEX_GROUP": settings.source_group, "ATTRIBUTE": settings.source_attribute}
    if not any(references.reads(m, [name.get(settings.source) or "\0"]) for m in measured):
        with suppress(NoSources):
            return own.find(settings, field, capture).elements
    return None
