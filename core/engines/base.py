"""What every engine offers, and the engine that runs the heat method on any domain."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ..geometry.nearest import nearest_vertices
from ..geometry.sources import Method, Sources
from ..geometry.vertex_map import VertexMap
from ..heat.distance import HeatDistance
from ..heat.domain import Domain, HeatSources
from ..heat.method import HeatOptions
from ..queries.regions import Regions, regions
from ..queries.sweeps import Sweeps
from ..util import checks
from ..util.arrays import Bools, Floats, Ints, unit_of
from ..util.progress import Steps, within


class Engine(ABC):
    """Builds what a query needs on first use, and keeps it for the next."""

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """An estimate of the memory held."""

    @abstractmethod
    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        """On the set-up of the whole shape. Beyond the limit, distance is too large or inf."""

    @abstractmethod
    def measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        """A row of distances for each vertex."""

    def distance(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        """For a single query. Beyond the limit it is inf."""
        result = yield from self._measure_once(sources, method, limit)
        result[result > limit * (1 + 1e-12)] = np.inf
        return result

    def regions(
        self, sources: list[Sources], method: Method, blend: float, vertices: VertexMap
    ) -> Steps[Regions]:
        """For the caller's `vertices`: the nearest source of each, and weights that sum to 1."""
        steps = regions(self._sweeps(method), sources, checks.not_negative(blend, "blend"))
        labels, weights = yield from steps
        if vertices.numbers is not None:
            weights.resize(len(sources), len(labels) + 1)  # for those that are left out
            weights = weights[:, vertices.numbers]
        return vertices.back(labels, -1), weights

    def _sweeps(self, method: Method) -> Sweeps:
        def measure(
            sources: list[Sources], limit: float, _: Floats | None
        ) -> Steps[tuple[Floats, Ints]]:
            distance = yield from self.measure(Sources.joined(sources), method, limit)
            return distance, np.zeros(len(distance), dtype=np.intp)

        return Sweeps(measure)

    def has_edges(self, edges: Ints) -> Bools:
        return np.zeros(len(edges), dtype=bool)

    def _measure_once(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        return self.measure(sources, method, limit)


class HeatEngine(Engine):
    """Any method but HEAT is the refined one that suits the shape."""

    def __init__(self, points: Floats, options: HeatOptions) -> None:
        self._count, self._options = len(points), options
        self._unit = unit_of(points)
        self._points = points / self._unit
        self._heat: HeatDistance | None = None

    @abstractmethod
    def _domain(self) -> Domain:
        """Operators over `_points`."""

    def _refined(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        """In the units of `_points`."""
        raise NotImplementedError

    def _sources_at(self, positions: Floats) -> HeatSources:
        """Where heat enters for point sources."""
        return HeatSources.at(nearest_vertices(self._points, positions)[1])

    @property
    def nbytes(self) -> int:
        return self._heat.nbytes if self._heat else 0

    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        if method != "HEAT":
            scaled = replace(sources, points=sources.points / self._unit)
            return (yield from self._refined(scaled, method, limit / self._unit)) * self._unit
        hot = HeatSources.at(sources.all_vertices)
        if len(sources.points):
            hot = hot.joined(self._sources_at(sources.points / self._unit))
        heat = yield from self._built()
        yield "Measuring", 0.95
        return heat.distance(hot) * self._unit

    def measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        if method != "HEAT":
            rows: Floats = np.empty((len(vertices), self._count))
            for row in range(len(rows)):
                steps = self.measure(Sources.at(vertices[row : row + 1]), method, np.inf)
                rows[row] = yield from within(steps, row / len(rows), (row + 1) / len(rows))
            return rows
        heat = yield from within(self._built(), 0, 0.2)
        rows = yield from within(heat.distance_from_each(vertices, self._count), 0.2, 1)
        return np.multiply(rows, self._unit, out=rows)

    def _built(self) -> Steps[HeatDistance]:
        if self._heat is None:
            yield "Building operators", 0.0
            heat = HeatDistance(self._domain(), self._options)
            yield from within(heat.prepare(), 0.3, 0.95)
            self._heat = heat
        return self._heat
