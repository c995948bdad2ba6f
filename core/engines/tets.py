"""Distance through tetrahedra, by the heat method."""

from functools import cached_property

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, nearest_barycentric
from ..heat.domain import Domain, HeatSources
from ..heat.method import HeatOptions
from ..heat.tets import EDGES, solid_tets, surface_of, tet_domain
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, dots, pair_keys
from .base import HeatEngine


class TetEngine(HeatEngine):
    def __init__(self, points: Floats, tets: Ints, options: HeatOptions) -> None:
        memory.require_for(len(tets), "tetrahedra")
        super().__init__(points, options)
        self._tets = tets

    @cached_property
    def _solid(self) -> tuple[Ints, Floats, Floats]:
        return solid_tets(self._points, self._tets)

    @cached_property
    def _surface(self) -> Ints:
        return surface_of(self._tets)

    def has_edges(self, edges: Ints) -> Bools:
        present = pair_keys(self._tets[:, EDGES[0]], self._tets[:, EDGES[1]], self._count)
        return np.isin(pair_keys(edges[:, 0], edges[:, 1], self._count), present)

    def _sources_at(self, positions: Floats) -> HeatSources:
        """In the tetrahedron that holds each position, or else on the surface."""
        tets, _, gradients = self._solid
        no_wires = np.empty((0, 2), dtype=np.intp)
        corners, weights = nearest_barycentric(
            Mesh(self._points, self._surface, no_wires), positions
        )
        corners, weights = corners[:, [0, 1, 2, 2]], np.pad(weights, ((0, 0), (0, 1)))
        for row, position in enumerate(positions):
            near = elements_near(self._points, tets, position[None], 0)
            blends = 0.25 + dots(
                gradients[near], position - self._points[tets[near]].mean(axis=1, keepdims=True)
            )
            for holder in np.flatnonzero(blends.min(axis=1) >= 0)[:1]:
                corners[row], weights[row] = tets[near[holder]], blends[holder]
        return HeatSources.between(self._points, corners, weights)

    def _domain(self) -> Domain:
        return tet_domain(self._points, *self._solid, self._surface)
