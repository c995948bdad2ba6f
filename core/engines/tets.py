"""Distance through tetrahedra."""

from functools import cached_property

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, nearest_barycentric
from ..geometry.sources import Method, Sources
from ..heat.domain import Domain, HeatSources
from ..heat.method import HeatOptions
from ..heat.tets import EDGES, solid_tets, surface_of, tet_domain
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, dots, interpolate, pair_keys
from ..util.progress import Steps
from ..volumes.any_angle import AnyAngle, Spots, blends_along
from ..volumes.tets import TetVolume
from .base import HeatEngine

# A source edge is measured from spots on it: so many over the body's size, and on any edge.
_SPOTS_ACROSS, _FEWEST_PIECES = 200, 8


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

    def _refined(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        yield "Joining the tetrahedra", 0.0
        corners, weights = blends_along(sources, self._points, self._step, _FEWEST_PIECES)
        corners, weights = corners[:, [0, 1, 1, 1]], np.pad(weights, ((0, 0), (0, 2)))
        if len(sources.points):
            found = self._located(sources.points)
            corners, weights = np.vstack([corners, found[0]]), np.vstack([weights, found[1]])
        heaviest = np.take_along_axis(corners, weights.argmax(axis=1)[:, None], 1)
        positions = interpolate(self._points, corners, weights)
        spots = Spots(
            positions, np.where(weights > 1e-9, corners, heaviest), np.zeros(len(corners))
        )
        return (yield from AnyAngle(self._volume, spots).spread(limit))[: self._count]

    @cached_property
    def _volume(self) -> TetVolume:
        return TetVolume(self._points, self._tets)

    @property
    def _step(self) -> float:
        return float(np.ptp(self._points, axis=0).max() or 1) / _SPOTS_ACROSS

    def _sources_at(self, positions: Floats) -> HeatSources:
        return HeatSources.between(self._points, *self._located(positions))

    def _located(self, positions: Floats) -> tuple[Ints, Floats]:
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
        return corners, weights

    def _domain(self) -> Domain:
        return tet_domain(self._points, *self._solid, self._surface)
