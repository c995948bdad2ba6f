"""Distance round obstacles on a 2D or 3D grid."""

import numpy as np

from ..geometry.vertex_map import VertexMap
from ..heat.domain import Domain
from ..heat.grid import grid_domain
from ..heat.method import HeatOptions
from ..util import checks, memory
from ..util.arrays import Bools, Floats
from .base import HeatEngine


class GridEngine(HeatEngine):
    """Its nodes are the open cells."""

    def __init__(self, blocked: Bools, spacing: Floats, options: HeatOptions) -> None:
        count = blocked.size - int(np.count_nonzero(blocked))
        memory.require_grid(count, blocked.shape)
        super().__init__(checks.positions(np.argwhere(~blocked) * spacing, "mask"), options)
        self._shape, self._spacing = blocked.shape, spacing
        self.nodes = VertexMap.keeping(np.flatnonzero(~blocked), blocked.size)

    def _domain(self) -> Domain:
        links, cells = [], np.arange(np.prod(self._shape, dtype=np.intp)).reshape(self._shape)
        for axis in range(len(self._shape)):
            nodes = np.moveaxis(self.nodes.forward(cells), axis, 0)
            both = (nodes[:-1] >= 0) & (nodes[1:] >= 0)
            links.append((nodes[:-1][both], nodes[1:][both]))
        return grid_domain(self._points, links, self._spacing / self._unit)
