"""Distance round obstacles on a 2D or 3D grid."""

from functools import cached_property

import numpy as np

from ..geometry.nearest import nearest_vertices
from ..geometry.sources import Method, Sources
from ..geometry.vertex_map import VertexMap
from ..heat.domain import Domain
from ..heat.grid import grid_domain
from ..heat.method import HeatOptions
from ..util import checks, memory
from ..util.arrays import Bools, Floats, Ints
from ..util.progress import Steps
from ..volumes.any_angle import AnyAngle, Spots
from ..volumes.cells import CellVolume
from .base import HeatEngine


class GridEngine(HeatEngine):
    """Its nodes are the open cells."""

    def __init__(self, blocked: Bools, spacing: Floats, options: HeatOptions) -> None:
        memory.require_grid(blocked.size - int(np.count_nonzero(blocked)), blocked.shape)
        self._cells = np.argwhere(~blocked)
        super().__init__(checks.positions(self._cells * spacing, "mask"), options)
        self._shape, self._spacing = blocked.shape, spacing
        self.nodes = VertexMap.keeping(np.flatnonzero(~blocked), blocked.size)

    def _domain(self) -> Domain:
        memory.require_for(self._count, "cells" if len(self._shape) == 2 else "voxels")
        return grid_domain(self._points, self._links(), self._spacing / self._unit)

    def _refined(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        yield "Finding the walls", 0.0
        cells = sources.vertices
        if len(sources.points):
            cells = np.append(cells, nearest_vertices(self._points, sources.points)[1])
        spots = Spots(self._points[cells], cells[:, None], np.zeros(len(cells)))
        return (yield from AnyAngle(self._volume, spots).spread(limit))

    @cached_property
    def _volume(self) -> CellVolume:
        return CellVolume(self._points, self._cells, self._links())

    def _links(self) -> list[tuple[Ints, Ints]]:
        links, cells = [], np.arange(np.prod(self._shape, dtype=np.intp)).reshape(self._shape)
        numbers = self.nodes.forward(cells)
        for axis in range(len(self._shape)):
            nodes = np.moveaxis(numbers, axis, 0)
            both = (nodes[:-1] >= 0) & (nodes[1:] >= 0)
            links.append((nodes[:-1][both], nodes[1:][both]))
        return links
