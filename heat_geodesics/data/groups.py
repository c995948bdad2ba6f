"""Vertex groups as arrays. Blender has no bulk access to them."""

from itertools import pairwise
from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Floats, Ints

FINE_STEPS = 32767
DRAFT_STEPS = 255  # each costs a call. These keep a weight within 0.002
_FEW_VERTICES = 20_000


def ensure(obj: bpy.types.Object, name: str) -> bpy.types.VertexGroup:
    return obj.vertex_groups.get(name) or obj.vertex_groups.new(name=name)


def read(group: bpy.types.VertexGroup, mesh: bpy.types.Mesh) -> Floats:
    # A render's thread may not add data to the file.
    if len(mesh.vertices) > _FEW_VERTICES and not bpy.app.is_job_running("RENDER"):
        weights = _read_by_shape_key(group, mesh)
        # A mesh that never had a weight does not limit the key at all.
        return weights if weights[0] == np.nan_to_num(at(group, mesh, [0]))[0] else 0 * weights
    index = group.index
    weights = np.zeros(len(mesh.vertices), dtype=np.float32)
    found = {v.index: g.weight for v in mesh.vertices for g in v.groups if g.group == index}
    weights[list(found)] = list(found.values())
    return weights


def _read_by_shape_key(group: bpy.types.VertexGroup, mesh: bpy.types.Mesh) -> Floats:
    """A key that moves each vertex by 1, limited to the group, moves it by its weight.

    Blender mixes keys at once and with no depsgraph. The copy shares the mesh's arrays.
    """
    copy: Any = mesh.copy()
    holder: Any = bpy.data.objects.new("Weights", copy)
    try:
        holder.shape_key_add(from_mix=False)
        for other in copy.shape_keys.key_blocks:
            other.mute = True
        places = np.zeros(3 * len(copy.vertices), dtype=np.float32)
        copy.shape_keys.reference_key.points.foreach_set("co", places)
        copy.shape_keys.use_relative = True
        key = holder.shape_key_add(from_mix=False)
        key.points.foreach_set("co", places + np.float32(1))
        key.value, key.vertex_group = 1, group.name
        holder.shape_key_add(from_mix=True).points.foreach_get("co", places)
        return places[::3].copy()
    finally:
        bpy.data.batch_remove([holder, copy])


def at(group: bpy.types.VertexGroup, mesh: bpy.types.Mesh, vertices: list[int]) -> Floats:
    """The weights of a few vertices; NaN for those that are not in the group."""
    found = ({g.group: g.weight for g in mesh.vertices[vertex].groups} for vertex in vertices)
    return np.array([weights.get(group.index, np.nan) for weights in found])


def write(
    group: bpy.types.VertexGroup,
    weights: Floats,
    steps: int = FINE_STEPS,
    members: Ints | None = None,
) -> None:
    """Set the weights of `members`, or of every vertex.

    One call serves all that share a weight, so a long list is rounded to so many steps.
    """
    if len(weights) > steps:
        levels = np.rint(weights * steps).astype(np.uint16)
        order, sizes = np.argsort(levels, kind="stable"), np.bincount(levels)
        shared, sizes = np.flatnonzero(sizes) / steps, sizes[sizes > 0]
    else:
        order = np.argsort(weights)
        shared, sizes = np.unique(weights, return_counts=True)
    # Short lists are still in the cache when Blender reads them, and one long one is not.
    vertices, add = (order if members is None else members[order]).data, group.add
    spans = pairwise([0, *sizes.cumsum().tolist()])
    for (start, end), weight in zip(spans, shared.tolist(), strict=True):
        add(vertices[start:end].tolist(), weight, "REPLACE")
