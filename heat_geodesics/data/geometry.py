"""An object's shape as arrays, in its own coordinates."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import bpy
import numpy as np

from ..core.util.arrays import Floats, Ints, blocks, mask_of
from ..errors import FieldError
from . import attributes
from .attributes import Data

if TYPE_CHECKING:
    from ..core.geometry.mesh import Mesh

ROUNDING = 1e-5  # of a mesh's reach from its origin: a point that moves less has stayed


@dataclass(frozen=True)
class Geometry:
    points: Floats  # (n, 3)
    edges: Ints  # (n, 2)
    wires: Ints  # the indices of edges with no face
    corners: Ints  # the vertices of each face, end to end
    face_starts: Ints  # into corners
    triangles: Ints  # (n, 3), as Blender draws the faces

    @property
    def face_sizes(self) -> Ints:
        return np.diff(self.face_starts, append=len(self.corners))

    @property
    def triangle_faces(self) -> Ints:
        return np.arange(len(self.face_starts)).repeat(self.face_sizes - 2)

    @cached_property
    def topology(self) -> str:
        """Differs if the vertices are numbered differently, unless they are bare points."""
        wires = np.sort(np.sort(self.edges[self.wires], axis=1).astype(np.int32).view(np.int64), 0)
        return f"{len(self.points)} {zlib.crc32(wires.data, zlib.crc32(self.corners.data))}"

    def mesh_at(self, points: Floats) -> "Mesh":
        """For the core, with the vertices at these positions."""
        from ..core.geometry.mesh import Mesh  # late, as it loads SciPy

        return Mesh(points, self.triangles.astype(np.intp), self.edges[self.wires].astype(np.intp))


def read(data: Data) -> Geometry:
    is_mesh = attributes.is_mesh(data)
    if not attributes.vertex_count(data):
        raise FieldError(f'"{data.name}" has no vertices')
    points = positions(data)
    none = np.empty(0, dtype=np.int32)
    edges = attributes.read(data, ".edge_verts") if is_mesh and data.edges else none.reshape(0, 2)
    if not (is_mesh and data.polygons):
        return Geometry(points, edges, np.arange(len(edges)), none, none, none.reshape(0, 3))
    corners = attributes.read(data, ".corner_vert")
    starts, triangles = _faces(data, corners)
    return Geometry(
        points,
        edges,
        np.flatnonzero(~mask_of(attributes.read(data, ".corner_edge"), len(edges))),
        corners,
        starts,
        triangles,
    )


def _faces(mesh: Data, corners: Ints) -> tuple[Ints, Ints]:
    """Where each face starts, and the triangles."""
    if len(corners) == 3 * len(mesh.polygons):  # as scans are, and then Blender need not split
        return np.arange(0, len(corners), 3, dtype=np.int32), corners.reshape(-1, 3)
    triangles = attributes.column(mesh.loop_triangles, "loops", np.uint32, (3,)).view(np.int32)
    # Blender is slow to list the starts. Triangles stay within fours of corners only on quads.
    quads = len(corners) == 4 * len(mesh.polygons)
    rows = triangles.reshape(-1, 6 if quads else 3)
    for block in blocks(len(rows)):
        part = rows[block]
        fours = np.arange(block.start, block.start + len(part), dtype=np.int32)
        quads = quads and bool((part >> 2 == fours[:, None]).all())
        part[:] = corners.take(part)
    if quads:
        return np.arange(0, len(corners), 4, dtype=np.int32), triangles
    return attributes.column(mesh.polygons, "loop_start", np.int32), triangles


def positions(data: Data) -> Floats:
    points = attributes.read(data, "position")
    if not np.isfinite(points).all():
        vertex = np.isfinite(points).all(axis=1).argmin()
        raise FieldError(f'Vertex {vertex} of "{data.name}" has a NaN or infinite coordinate')
    return points


def current_depsgraph() -> bpy.types.Depsgraph:
    """Evaluated, so that a transform which a script has just set counts."""
    return bpy.context.evaluated_depsgraph_get()


def world_matrix(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Floats:
    """Blender keeps it current only while the object is enabled."""
    matrix = np.array(obj.evaluated_get(depsgraph).matrix_world, dtype=float)
    if not np.isfinite(matrix).all():
        raise FieldError(f'The transform of "{obj.name}" has a NaN or infinite value')
    return matrix


def transformed(points: Floats, matrix: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def stretch_of(matrix: Floats) -> Floats:
    """What a transform does to lengths, without its turning, mirroring and moving."""
    _, scales, axes = np.linalg.svd(matrix[:3, :3])
    return axes.T * scales @ axes
