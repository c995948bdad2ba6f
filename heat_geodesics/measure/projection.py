"""Turns places in the scene into spots on an object's rest shape."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_barycentric
from ..core.util import memory
from ..core.util.arrays import Floats, Ints, interpolate, norms, ranges
from ..data import attributes, geometry, modifiers, strokes
from ..data.objects import ObjectView
from ..errors import FieldError
from ..fields import storage
from . import origins
from .staging import Staging

_SAMPLES_PER_EDGE = 3  # along a curve, for each edge length of the surface
_BYTES_PER_SAMPLE = 2700  # with the windows that will leave it
_MOST_SAMPLES = 5000
_SOLIDS = {"MESH", "SURFACE", "META", "LATTICE", "VOLUME"}


class Projector:
    """For world positions, the nearest spots on the posed surface, as they lie at rest."""

    def __init__(
        self, view: ObjectView, follows_pose: bool = True, only_faces: bool = False
    ) -> None:
        obj, depsgraph = view.obj, view.depsgraph
        driven = _driven(view) if follows_pose else []
        stack = set(modifiers.enabled(obj, depsgraph)) - set(driven)
        if follows_pose and modifiers.is_posed(obj, stack):
            self.rest, mesh = _posed(view, driven)
        else:
            self.rest, mesh = view.shape.points, view.shape.mesh_at(view.shape.points)
        self.has_own_vertices = self.rest is view.shape.points
        if only_faces:
            mesh = replace(mesh, wires=mesh.wires[:0])
        matrix = geometry.world_matrix(obj, depsgraph)
        self.mesh = replace(mesh, points=geometry.transformed(mesh.points, matrix))
        mirrors = modifiers.mirrors(obj, depsgraph) if follows_pose else []
        self.mirrors = [matrix @ mirror @ np.linalg.pinv(matrix) for mirror, _ in mirrors]

    def __call__(self, world: Floats) -> Floats:
        return self.locate(world)[0]

    def locate(self, world: Floats) -> tuple[Floats, tuple[Ints, Floats] | None, Floats]:
        """Also each as a blend of vertices, unless modifiers have made others; and its gap."""
        # A place beside a mirrored half belongs to the real half.
        images = world
        for mirror in self.mirrors:
            images = np.concatenate([images, geometry.transformed(images, mirror)])
        corners, weights = nearest_barycentric(self.mesh, images)
        gaps = norms(interpolate(self.mesh.points, corners, weights) - images)
        best = gaps.reshape(-1, len(world)).argmin(axis=0) * len(world) + np.arange(len(world))
        at_rest = interpolate(self.rest, corners[best], weights[best])
        places = (corners[best], weights[best]) if self.has_own_vertices else None
        # Rounded as a field stores them.
        return at_rest.astype(np.float32).astype(float), places, gaps[best]

    def back(self, at_rest: Floats) -> Floats:
        """The world positions of some spots."""
        mesh = replace(self.mesh, points=self.rest.astype(float))
        return interpolate(self.mesh.points, *nearest_barycentric(mesh, at_rest))


def _driven(view: ObjectView) -> list[Any]:
    """The modifiers to leave out, or a source would chase the bump that it raises."""
    return origins.driven_by(view, {view.name, *(f.name for f in storage.fields_of(view.obj))})


def _posed(view: ObjectView, skipped: list[Any]) -> tuple[Floats, Mesh]:
    """A mesh where the artist sees it, and its vertices at rest."""
    obj, own = view.obj, view.shape
    try:
        return own.points, own.mesh_at(origins.posed_points(view, skipped))
    except origins.VerticesLost:
        stack = modifiers.enabled(obj, view.depsgraph)
        skipped += [modifier for modifier in stack if modifiers.tag_of(modifier)]
    with Staging(obj, view.depsgraph) as staging:
        data = staging.evaluate(skipped, origins.tracers(own))
        if is_seen := attributes.vertex_count(data) > 0:
            shape, found = geometry.read(data), origins.Origins.of(data, len(own.points))
            mesh = shape.mesh_at(shape.points)
            traced = np.flatnonzero(found.is_traced[mesh.elements].all(axis=1))
            if len(traced) or found.is_traced.all():
                mesh, kept = mesh.portion(traced, np.flatnonzero(found.is_traced))
                return found.rest[kept.forward(np.arange(len(shape.points))) >= 0], mesh
    points, modifier = origins.cage_in_pose(view, skipped)
    if is_seen and modifiers.moves_vertices(modifier):
        view.notes.append(f'"{modifier.name}" makes a new mesh, so sources find the old one')
    return own.points, own.mesh_at(points)


def of_objects(view: ObjectView, objects: list[bpy.types.Object]) -> Floats:
    """World positions: all along lines, at each of some dots, and at the origins of the rest."""
    return np.concatenate([_of_object(view, obj) for obj in objects])


def along(view: ObjectView, segments: Floats) -> Floats:
    """Positions on (n, 2, 3) world segments, closer together than the surface's vertices."""
    starts, sides = segments[:, 0], segments[:, 1] - segments[:, 0]
    lengths = norms(sides)
    step = max(_edge_length(view) / _SAMPLES_PER_EDGE, lengths.sum() / _MOST_SAMPLES, 1e-30)
    pieces = np.ceil(lengths / step).astype(np.intp)
    # Each segment gives at least its two ends, however many there are.
    count = int(pieces.sum(dtype=np.int64)) + len(pieces)
    memory.require_bytes(_BYTES_PER_SAMPLE * count, f"{count:,} points on curves", "Use fewer")
    edge = np.arange(len(pieces)).repeat(pieces + 1)
    shares = ranges(np.zeros_like(pieces), pieces + 1) / pieces[edge].clip(1)
    return starts[edge] + shares[:, None] * sides[edge]


def _of_object(view: ObjectView, obj: bpy.types.Object) -> Floats:
    matrix, evaluated = (
        geometry.world_matrix(obj, view.depsgraph),
        obj.evaluated_get(view.depsgraph),
    )
    segments = strokes.of(evaluated)
    if segments is None:
        box = np.array(evaluated.bound_box)
        outside = np.maximum(box.min(axis=0), -box.max(axis=0)).max()
        if obj.type in _SOLIDS and outside > np.ptp(box, axis=0).max() / 2:
            view.notes.append(f'"{obj.name}" counts as its origin, which lies far from its shape')
        return matrix[None, :3, 3]
    if not len(segments):
        raise FieldError(f'"{obj.name}" is empty, so it cannot be a source')
    return along(view, geometry.transformed(segments, matrix))


def _edge_length(view: ObjectView) -> float:
    edges = view.shape.edges
    first, second = view.shape.points[edges[:: len(edges) // 1000 + 1].T]
    turn = geometry.world_matrix(view.obj, view.depsgraph)[:3, :3]
    return float(norms((first - second) @ turn.T).mean()) if len(edges) else 0.0
