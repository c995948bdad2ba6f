"""Distance on faces of any degree, by the heat method."""

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_barycentric
from ..heat.domain import Domain, HeatSources
from ..heat.method import HeatOptions
from ..heat.polygons import polygon_domain
from ..util.arrays import Bools, Floats, Ints, next_in_cycles, pair_keys, ranges
from .base import HeatEngine


class PolygonEngine(HeatEngine):
    def __init__(self, points: Floats, corners: Ints, sizes: Ints, options: HeatOptions) -> None:
        super().__init__(points, options)
        self._corners, self._sizes = corners, sizes

    def has_edges(self, edges: Ints) -> Bools:
        present = pair_keys(self._corners, next_in_cycles(self._corners, self._sizes), self._count)
        return np.isin(pair_keys(edges[:, 0], edges[:, 1], self._count), present)

    def _sources_at(self, positions: Floats) -> HeatSources:
        starts = self._sizes.cumsum() - self._sizes
        middle = ranges(starts + 1, self._sizes - 2)
        fans = self._corners[np.column_stack([starts.repeat(self._sizes - 2), middle, middle + 1])]
        mesh = Mesh(self._points, fans, np.empty((0, 2), dtype=np.intp))
        return HeatSources.between(self._points, *nearest_barycentric(mesh, positions))

    def _domain(self) -> Domain:
        return polygon_domain(self._points, self._corners, self._sizes)
