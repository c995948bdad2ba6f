"""Distance through tetrahedra."""

import warnings
from functools import cached_property

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, nearest_barycentric, nearest_vertices
from ..geometry.sources import Method, Sources
from ..geometry.vertex_map import VertexMap
from ..heat.domain import Domain, HeatSources
from ..heat.method import HeatOptions
from ..heat.tets import EDGES, hangs_on_flat_ones, places_of, solid_tets, surface_of, tet_domain
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, dots, interpolate, pair_keys
from ..util.errors import AccuracyWarning
from ..util.progress import Steps
from ..volumes.any_angle import AnyAngle, Spots, blends_along
from ..volumes.tets import TetVolume
from .base import HeatEngine

# A source edge is measured from spots on it: so many over the body's size, and on any edge.
_SPOTS_ACROSS, _FEWEST_PIECES = 200, 8
_FAR_SHORT = 0.2  # of the largest straight distance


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

    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        if not self._by_heat(method):
            return (yield from super().measure(sources, "ACCURATE", limit))
        nodes = self._conductors[0]
        result = nodes.back((yield from super().measure(sources.mapped(nodes), method, limit)))
        self._check_heat(result, sources)
        return result

    def measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        if not self._by_heat(method):
            return (yield from super().measure_each(vertices, "ACCURATE"))
        nodes = self._conductors[0]
        rows = nodes.back((yield from super().measure_each(nodes.forward(vertices), method)))
        if len(rows):
            self._check_heat(rows[0], Sources.at(vertices[:1]))
        return rows

    def _by_heat(self, method: Method) -> bool:
        """Heat cannot pass through a layer of flat tetrahedra, but lines of sight can."""
        if method == "HEAT" and self._is_cracked and self._options.smooths:
            message = "Some tetrahedra are flat and let no heat through, so nothing is smoothed"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return method == "HEAT" and not self._is_cracked

    @cached_property
    def _conductors(self) -> tuple[VertexMap, tuple[Ints, Floats, Floats]]:
        """For heat, the ends of an edge of no length are one node. Also what is solid then."""
        places = places_of(self._points, self._tets)
        if (places == np.arange(self._count)).all():
            return VertexMap(), self._solid
        return VertexMap(places), solid_tets(self._points, places[self._tets])

    @cached_property
    def _is_cracked(self) -> bool:
        nodes, (solid, _, _) = self._conductors
        return hangs_on_flat_ones(self._count, nodes.forward(self._tets), solid)

    def _check_heat(self, result: Floats, sources: Sources) -> None:
        """No way is shorter than the straight line, so a result that is must be wrong."""
        origins = self._points[sources.all_vertices]
        if len(sources.points):
            located = self._located(sources.points / self._unit)
            origins = np.vstack([origins, interpolate(self._points, *located)])
        reached = np.isfinite(result)
        if self._options.smooths or not reached.any():
            return
        straight = nearest_vertices(origins, self._points[reached])[0]
        if (straight - result[reached] / self._unit).max() > _FAR_SHORT * straight.max():
            message = (
                "The heat method is far off on these tetrahedra, which are too thin or too few. "
                "Use refine=True"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)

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
        corners, weights = self._located(positions)
        return HeatSources.between(self._points, self._conductors[0].forward(corners), weights)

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
        nodes, solid = self._conductors
        return tet_domain(self._points, *solid, nodes.forward(self._surface))
