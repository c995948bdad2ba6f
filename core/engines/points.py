"""Distance along a surface that is known only by points on it."""

import numpy as np

from ..clouds.denoising import denoised
from ..clouds.duplicates import distinct
from ..clouds.scales import LocalScales
from ..clouds.triangles import triangles_and_wires
from ..geometry.mesh import Mesh
from ..geometry.vertex_map import VertexMap
from ..heat.domain import Domain
from ..heat.method import HeatOptions
from ..heat.points import kernel_domain
from ..util import memory
from ..util.arrays import Floats, Ints, unit_of
from .base import Engine, HeatEngine
from .triangles import TriangleEngine


def cloud_engine(points: Floats, options: HeatOptions, by_kernel: bool) -> tuple[Engine, VertexMap]:
    """The engine, and the way to its vertices. Points in one place share one."""
    if by_kernel:
        memory.require_for(len(points), "points")
        kept, place = distinct(points / unit_of(points))
        if len(kept) > 1:
            return _KernelEngine(points[kept], options), VertexMap(place)
        points = np.zeros((len(points), 3))
    mesh, joined = cloud_mesh(points)
    return TriangleEngine(mesh, options), VertexMap(joined)


def cloud_mesh(points: Floats) -> tuple[Mesh, Ints]:
    """The mesh, and for each point the vertex that stands for it and its duplicates.

    Noisy points are moved onto the surface that they scatter round.
    """
    memory.require_for(len(points), "points")
    unit = unit_of(points)
    kept, place = distinct(points / unit)
    if len(kept) == 1:
        return Mesh(points, np.empty((0, 3), np.intp), np.empty((0, 2), np.intp)), kept[place]
    scales = LocalScales.of(points[kept] / unit)
    if scales.is_noisy.any():
        points = points.copy()
        points[kept] = denoised(scales) * unit
        scales = scales.after_denoising(points[kept] / unit)
    faces, wires = triangles_and_wires(scales)
    return Mesh(points, kept[faces], kept[wires]), kept[place]


class _KernelEngine(HeatEngine):
    def _domain(self) -> Domain:
        return kernel_domain(self._points)
