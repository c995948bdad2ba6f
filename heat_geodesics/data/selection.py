"""The vertices, edges and faces that are selected."""

from dataclasses import dataclass

import bpy
import numpy as np

from ..core.util.arrays import Bools, gather, mask_of
from . import active, attributes, modes
from .attributes import Data
from .geometry import Geometry


@dataclass(frozen=True)
class Selection:
    """Masks. An edge or face counts only if all its vertices do."""

    vertices: Bools
    edges: Bools
    faces: Bools

    @classmethod
    def of(
        cls,
        shape: Geometry,
        vertices: Bools,
        edges: Bools | bool = True,
        faces: Bools | bool = True,
    ) -> "Selection":
        return cls(
            vertices, _whole_edges(shape, vertices, edges), _whole_faces(shape, vertices, faces)
        )


def _whole_edges(shape: Geometry, vertices: Bools, edges: Bools | bool) -> Bools:
    if not np.any(edges):
        return np.zeros(len(shape.edges), dtype=bool)
    first, second = gather(vertices, shape.edges).T
    return first & second & edges


def _whole_faces(shape: Geometry, vertices: Bools, faces: Bools | bool) -> Bools:
    if not (len(shape.face_starts) and np.any(faces)):
        return np.zeros(len(shape.face_starts), dtype=bool)
    return np.logical_and.reduceat(gather(vertices, shape.corners), shape.face_starts) & faces


def read(data: Data, shape: Geometry) -> Selection:
    if not attributes.is_mesh(data):
        # A point cloud that has no selection attribute is wholly selected.
        known = ".selection" in data.attributes
        chosen = (
            attributes.read(data, ".selection") > 0 if known else np.ones(len(shape.points), bool)
        )
        return Selection.of(shape, chosen)
    return Selection.of(
        shape,
        attributes.flags(data, ".select_vert", len(shape.points)),
        attributes.flags(data, ".select_edge", len(shape.edges)),
        attributes.flags(data, ".select_poly", len(shape.face_starts)),
    )


def select(obj: bpy.types.Object, shape: Geometry, chosen: Selection) -> int:
    """Replace the selection, leaving out what is hidden. Returns how many vertices it has."""
    # Edge and face modes cannot show a selection of mere vertices.
    # Not context.tool_settings: after that, Blender 4.2 writes to the scene of a closed file.
    tools = bpy.context.scene.tool_settings
    mode = tools.mesh_select_mode
    count = len(shape.points)
    in_faces = mask_of(shape.corners[chosen.faces.repeat(shape.face_sizes)], count)
    in_edges = mask_of(shape.edges[chosen.edges], count)
    with modes.writable([obj]), active.kept(obj):
        if not mode[0] and (chosen.vertices != (in_edges if mode[1] else in_faces)).any():
            as_edges = bool((chosen.vertices == in_edges).all())
            tools.mesh_select_mode = (not as_edges, as_edges, False)
        return _write(obj.data, shape, chosen)


def _write(data: Data, shape: Geometry, chosen: Selection) -> int:
    if not attributes.is_mesh(data):
        attributes.remove(data, ".selection")
        attributes.write(data, ".selection", "BOOLEAN", chosen.vertices)
    else:
        chosen = Selection.of(
            shape,
            chosen.vertices & ~attributes.flags(data, ".hide_vert", len(shape.points)),
            chosen.edges & ~attributes.flags(data, ".hide_edge", len(shape.edges)),
            chosen.faces & ~attributes.flags(data, ".hide_poly", len(shape.face_starts)),
        )
        attributes.write(data, ".select_vert", "BOOLEAN", chosen.vertices)
        attributes.write(data, ".select_edge", "BOOLEAN", chosen.edges, "EDGE")
        attributes.write(data, ".select_poly", "BOOLEAN", chosen.faces, "FACE")
    data.update_tag()
    return int(chosen.vertices.sum())
