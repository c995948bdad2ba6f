"""From a place in the scene to a decal's UV coordinates, and back."""

from dataclasses import dataclass

import bpy
import numpy as np

from ..core.derived.decals import DecalLayout
from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_on_surface
from ..core.util import checks
from ..core.util.arrays import Floats, norms
from ..core.util.progress import Steps, finish
from ..data import attributes, modes
from ..errors import FieldError
from ..fields import changes
from ..fields.settings import Settings
from ..measure import cache, reading
from ..measure.projection import Projector
from ..measure.solve import PreparedShape
from . import maps
from .objects.plans import UPS
from .smoothing import Smoothed

_SMALLEST = 1e-6  # of the mesh's size: a UV map has single precision
_SMOOTHED_AWAY = 0.3  # in UV: more is no work of Subdivision, but of another modifier
_ON_FACE = 1e-4  # in UV


@dataclass(frozen=True)
class Placement:
    spot: Floats  # on the rest shape
    size: float
    angle: float


class DecalSurface:
    """An object's rest shape, read once."""

    def __init__(self, obj: bpy.types.Object) -> None:
        settings = Settings.of(source="POINTS")
        with reading.opened(reading.Request(obj, settings)) as reader:
            if not len(reader.shape.triangles):
                raise FieldError(f'"{obj.name}" has no faces for a decal')
            query = reading.query_of(reader, settings)
            self._project = Projector(reader, only_faces=True)
        self._shape, self._stretch = query.rest, query.shape_input.stretch
        if np.linalg.matrix_rank(self._stretch) < 3:
            raise FieldError(f'"{obj.name}" is scaled to nothing along one axis')
        turn = query.matrix[:3, :3] @ np.linalg.inv(self._stretch)
        self._ups, self._is_mirrored = UPS @ turn, np.linalg.det(turn) < 0
        prepared, shape = PreparedShape.of(query.shape_input), self._shape
        self._engine = DecalLayout(
            prepared.welding, prepared.tangents, shape.corners, shape.face_sizes
        )
        self._extent = np.ptp(prepared.mesh.points, axis=0).max()
        cache.trim()
        with changes.suspended(), modes.writable([obj]):
            self._smoothed = Smoothed.of(obj, shape.points)

    def spot_near(self, world: Floats) -> Floats:
        return self._smoothed.on_cage(world) if self._smoothed else self._project(world[None])[0]

    def in_world(self, spot: Floats) -> Floats:
        smoothed = self._smoothed
        return smoothed.in_world(spot) if smoothed else self._project.back(spot[None])[0]

    def centred(self, name: str, placement: Placement, uv: Floats) -> Floats | None:
        """The UV map that was just written, put right if Subdivision has moved its middle."""
        seen = self._smoothed.uv_at(name, placement.spot) if self._smoothed else None
        if seen is None or not _ON_FACE < norms(seen - 0.5) < _SMOOTHED_AWAY:
            return None
        is_outside = (uv == maps.OUTSIDE).all(axis=1, keepdims=True)
        return np.where(is_outside, uv, uv + 0.5 - seen).astype(np.float32)

    def uv(self, placement: Placement, is_draft: bool = False) -> Steps[Floats]:
        """For each corner of the mesh."""
        size, angle = (
            checks.positive(placement.size, "size"),
            checks.number(placement.angle, "angle"),
        )
        if not np.isfinite(angle):
            raise FieldError(f"angle must be finite, not {angle}")
        if not _SMALLEST < size / self._extent < 1 / _SMALLEST:
            raise FieldError(f"A size of {size:g} does not suit a mesh of size {self._extent:g}")
        size /= self._shrinkage(placement.spot, size)
        # In a mirrored object's own space, the decal is the mirror image of what is wanted.
        spot, angle = placement.spot @ self._stretch, -angle if self._is_mirrored else angle
        corners, places = yield from self._engine.square(spot, size, self._ups, angle, is_draft)
        uv = np.full((len(self._shape.corners), 2), maps.OUTSIDE, dtype=np.float32)
        uv[corners, 0] = 0.5 + (-places.real if self._is_mirrored else places.real)
        uv[corners, 1] = 0.5 + places.imag
        return uv

    def placement_of(self, mesh: attributes.Data, name: str) -> Placement | None:
        """Read from the face at the decal's centre, so that nothing else has to be stored."""
        uv = attributes.read(mesh, name)
        triangles = attributes.column(mesh.loop_triangles, "loops", np.uint32, (3,)).astype(np.intp)
        flat = np.pad(uv.astype(float) - 0.5, ((0, 0), (0, 1)))
        (face,), (weights,) = nearest_on_surface(
            Mesh(flat, triangles, triangles[:0, :2]), 0 * flat[:1]
        )
        corners, seen = triangles[face], flat[triangles[face]]
        points = self._shape.points[self._shape.corners[corners]].astype(float)
        area, flat_area = (norms(np.cross(*(p[1:] - p[0]))) for p in (points @ self._stretch, seen))
        if norms(weights @ seen) > _ON_FACE or not (area and flat_area):
            return None
        centre = self._smoothed.centre_of(name) if self._smoothed else None
        spot = weights @ points if centre is None else centre
        size = on_cage = float(np.sqrt(area / flat_area))
        for _ in range(3):  # each depends a little on the other
            size = on_cage * self._shrinkage(spot, size)
        upright = Placement(spot, float(f"{size:.4g}"), 0.0)
        before, now = (
            (u[corners] - u[corners].mean(axis=0)) @ [1, 1j] for u in (finish(self.uv(upright)), uv)
        )
        return Placement(upright.spot, upright.size, float(np.angle(np.vdot(now, before))))

    def _shrinkage(self, spot: Floats, size: float) -> float:
        return self._smoothed.shrinkage(spot, size, self._stretch) if self._smoothed else 1.0
