"""Under Subdivision the surface that is seen is not the cage, which holds a decal's UV map."""

from typing import Any

import bpy
import numpy as np

from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import elements_near, nearest_barycentric, nearest_on_surface
from ..core.util.arrays import Floats, interpolate
from ..data import attributes, geometry, modifiers
from .objects.hosts import evaluated
from .objects.records import area_of

_TRACER = ".hg.decal.cage"


class Smoothed:
    """For each vertex of the subdivided mesh, the spot on the cage at rest that it comes from."""

    def __init__(self, obj: bpy.types.Object, world: Floats, cage: Floats, mesh: Any) -> None:
        self._obj = obj
        self._loops = attributes.column(mesh.loop_triangles, "loops", np.uint32, (3,))
        faces = attributes.read(mesh, ".corner_vert")[self._loops].astype(np.intp)
        self._seen, self._cage = (Mesh(points, faces, faces[:0, :2]) for points in (world, cage))

    @classmethod
    def of(cls, obj: bpy.types.Object, rest: Floats) -> "Smoothed | None":
        """Needs Object Mode."""
        depsgraph = geometry.current_depsgraph()
        if not any(m.type in {"SUBSURF", "MULTIRES"} for m in modifiers.enabled(obj, depsgraph)):
            return None
        tracers: Any = {_TRACER: ("FLOAT_VECTOR", rest, "POINT")}
        with evaluated(obj, (), tracers) as (seen, mesh):
            if not (mesh.polygons and attributes.has(mesh, _TRACER, "FLOAT_VECTOR")):
                return None
            world = geometry.transformed(geometry.positions(mesh), np.array(seen.matrix_world))
            return cls(obj, world, attributes.read(mesh, _TRACER).astype(float), mesh)

    def on_cage(self, world: Floats) -> Floats:
        return interpolate(self._cage.points, *nearest_barycentric(self._seen, world[None]))[0]

    def in_world(self, spot: Floats) -> Floats:
        return interpolate(self._seen.points, *nearest_barycentric(self._cage, spot[None]))[0]

    def shrinkage(self, spot: Floats, size: float, stretch: Floats) -> float:
        """What a length on the cage comes to, in a decal of this size."""
        seen, cage = self._seen, self._cage
        near = seen.faces[
            elements_near(seen.points, seen.faces, self.in_world(spot)[None], size / 2)
        ]
        after, before = area_of(seen.points[near]), area_of(cage.points[near] @ stretch)
        return float(np.sqrt(after / before)) if after and before else 1.0

    def uv_at(self, name: str, spot: Floats) -> Floats | None:
        """Subdivision smooths a UV map too, so this is not quite what the cage has there."""
        if (uv := self._uv(name)) is None:
            return None
        (face,), (weights,) = nearest_on_surface(self._cage, spot[None])
        return weights @ uv[self._loops[face]]

    def centre_of(self, name: str) -> Floats | None:
        """The spot that shows the middle of the decal."""
        if (uv := self._uv(name)) is None:
            return None
        loops = self._loops.astype(np.intp)
        flat = Mesh(np.pad(uv.astype(float) - 0.5, ((0, 0), (0, 1))), loops, loops[:0, :2])
        faces, weights = nearest_on_surface(flat, np.zeros((1, 3)))
        return interpolate(self._cage.points, self._cage.faces[faces], weights)[0]

    def _uv(self, name: str) -> Floats | None:
        with evaluated(self._obj) as (_, mesh):
            is_same = len(mesh.loops) == self._loops.max() + 1 and name in mesh.uv_layers
            return attributes.read(mesh, name) if is_same else None
