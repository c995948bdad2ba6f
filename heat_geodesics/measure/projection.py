"""Turns places in the scene into spots on an object's rest shape."""

from collections.abc import Iterable
from contextlib import suppress

import bpy
import numpy as np

from ..core.geometry.nearest import nearest_barycentric
from ..core.util.arrays import Floats, interpolate, norms, ranges
from ..data import geometry, modifiers
from ..data.objects import ObjectView
from ..errors import FieldError
from ..fields import names, storage

_SAMPLES_PER_EDGE = 3  # along a curve, for each edge length of the surface
_MOST_SAMPLES = 5000


def of_objects(
    view: ObjectView, objects: Iterable[bpy.types.Object | None], complaint: str
) -> Floats:
    """World positions: all along curves, and the origins of other objects."""
    # Deleting an object only takes it out of the scene while a field still points to it.
    present = [obj for obj in objects if obj and obj != view.obj and obj.users_collection]
    if not present:
        raise FieldError(complaint)
    return np.concatenate([_of_object(view, obj) for obj in present])


class Projector:
    """For world positions, the nearest spots on the posed surface, as they lie at rest."""

    def __init__(self, view: ObjectView) -> None:
        obj, depsgraph, shape = view.obj, view.depsgraph, view.shape
        self._rest = posed = shape.points
        # A source would chase the bump that its own field raises.
        weights = {names.Names(field.name).weight for field in storage.fields_of(obj)}
        if modifiers.is_posed(obj, depsgraph, modifiers.deforming_by(obj, weights)):
            with suppress(FieldError):  # the rest shape is the best that is left
                posed = modifiers.posed_points(obj, depsgraph, len(posed))
        matrix = geometry.world_matrix(obj, depsgraph)
        world = geometry.transformed(posed, matrix)
        self._mesh = shape.mesh_at(world)
        to_local = np.linalg.pinv(matrix)
        self._mirrors = [matrix @ m @ to_local for m, _ in modifiers.mirrors(obj, depsgraph)]

    def __call__(self, world: Floats) -> Floats:
        # A place beside a mirrored half belongs to the real half.
        images = world
        for mirror in self._mirrors:
            images = np.concatenate([images, geometry.transformed(images, mirror)])
        corners, weights = nearest_barycentric(self._mesh, images)
        gaps = norms(interpolate(self._mesh.points, corners, weights) - images)
        best = gaps.reshape(-1, len(world)).argmin(axis=0) * len(world) + np.arange(len(world))
        at_rest = interpolate(self._rest, corners[best], weights[best])
        return at_rest.astype(np.float32).astype(float)  # rounded as a field stores them


def _of_object(view: ObjectView, obj: bpy.types.Object) -> Floats:
    matrix = geometry.world_matrix(obj, view.depsgraph)
    if obj.type != "CURVE":
        return matrix[None, :3, 3]
    evaluated = obj.evaluated_get(view.depsgraph)
    try:
        mesh = evaluated.to_mesh()
        if mesh is None or not mesh.edges:
            raise FieldError(f'The curve "{obj.name}" is empty')
        curve = geometry.read(mesh)
    finally:
        evaluated.to_mesh_clear()
    starts, ends = geometry.transformed(curve.points, matrix)[curve.edges.T]
    lengths = norms(ends - starts)
    step = max(_edge_length(view) / _SAMPLES_PER_EDGE, lengths.sum() / _MOST_SAMPLES, 1e-30)
    pieces = np.ceil(lengths / step).astype(np.intp).clip(1)
    edge = np.arange(len(pieces)).repeat(pieces + 1)
    along = ranges(np.zeros_like(pieces), pieces + 1) / pieces[edge]
    return starts[edge] + along[:, None] * (ends - starts)[edge]


def _edge_length(view: ObjectView) -> float:
    edges = view.shape.edges
    first, second = view.shape.points[edges[:: len(edges) // 1000 + 1].T]
    turn = geometry.world_matrix(view.obj, view.depsgraph)[:3, :3]
    return float(norms((first - second) @ turn.T).mean()) if len(edges) else 0.0
