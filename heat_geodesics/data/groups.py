"""Vertex groups as arrays. Blender has no bulk access to them."""

from itertools import pairwise

import bpy
import numpy as np

from ..core.util.arrays import Floats, Ints

FINE_STEPS = 32767


def ensure(obj: bpy.types.Object, name: str) -> bpy.types.VertexGroup:
    return obj.vertex_groups.get(name) or obj.vertex_groups.new(name=name)


def read(group: bpy.types.VertexGroup, mesh: bpy.types.Mesh) -> Floats:
    index = group.index
    weights = np.zeros(len(mesh.vertices), dtype=np.float32)
    found = {v.index: g.weight for v in mesh.vertices for g in v.groups if g.group == index}
    weights[list(found)] = list(found.values())
    return weights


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
