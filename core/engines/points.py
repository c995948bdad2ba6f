"""Distance along a surface that is known only by points on it."""

import numpy as np

from ..geometry.point_cloud import cloud_mesh, distinct
from ..geometry.vertex_map import VertexMap
from ..heat.domain import Domain
from ..heat.method import HeatOptions
from ..heat.points import kernel_domain
from ..util import memory
from ..util.arrays import Floats
from .base import Engine, HeatEngine
from .triangles import TriangleEngine


def cloud_engine(points: Floats, options: HeatOptions, by_kernel: bool) -> tuple[Engine, VertexMap]:
    """The engine, and the way to its vertices. Points in one place share one."""
    if by_kernel:
        memory.require_for(len(points), "points")
        kept, place = distinct(points)
        if len(kept) > 1:
            return _KernelEngine(points[kept], options), VertexMap(place)
        points = np.zeros((len(points), 3))
    mesh, joined = cloud_mesh(points)
    return TriangleEngine(mesh, options), VertexMap(joined)


class _KernelEngine(HeatEngine):
    def _domain(self) -> Domain:
        return kernel_domain(self._points)
