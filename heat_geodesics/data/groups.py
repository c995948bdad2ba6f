"""Vertex groups as arrays. Blender has no bulk access to them."""

from itertools import pairwise

import bpy
import numpy as np

from ..core.arrays import Floats, Ints

FINE_STEPS = 32767


def read(group: bpy.types.VertexGroup, mesh: bpy.types.Mesh) -> Floats:
    index = group.index
    weights = np.zeros(len(mesh.vertices), dtype=np.float32)
    found = {v.index: g.weight for v in mesh.vertices for g in v.groups if g.group == index}
    weights[list(found)] = list(found.values())
    return weights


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
        order, weights = np.argsort(levels, kind="stable"), levels / steps
    else:
        order = np.argsort(weights)
    weights = weights.take(order)
    starts = np.flatnonzero(np.diff(weights, prepend=-1))
    vertices, add = (order if members is None else members[order]).tolist(), group.add
    spans = pairwise([*starts.tolist(), len(order)])
    for (start, end), weight in zip(spans, weights[starts].tolist(), strict=True):
        add(vertices[start:end], weight, "REPLACE")
