"""A solver that runs the heat method on whatever domain a subclass builds."""

from abc import abstractmethod

import numpy as np

from ..geometry.nearest import nearest_vertices
from ..geometry.sources import Method, Request
from ..heat.domain import Domain, Seeds
from ..heat.method import HeatMethod
from ..util.arrays import Floats, Ints, unit_of
from ..util.progress import Steps, within
from .base import Solver


class HeatSolver(Solver):
    def __init__(self, points: Floats, time_factor: float, boundary: str) -> None:
        super().__init__(len(points), time_factor, boundary)
        self._unit = unit_of(points)
        self._points = points / self._unit
        self._heat: HeatMethod | None = None

    @abstractmethod
    def _domain(self) -> Domain:
        """Operators over `_points`."""

    def _seeds_at(self, spots: Floats) -> Seeds:
        """Where heat enters for point sources."""
        return Seeds.at(nearest_vertices(self._points, spots)[1])

    @property
    def _nbytes(self) -> int:
        return self._heat.nbytes if self._heat else 0

    def _measure(self, request: Request, method: Method, limit: float) -> Steps[Floats]:
        seeds = Seeds.at(request.all_vertices)
        if len(request.points):
            seeds = seeds.joined(self._seeds_at(request.points / self._unit))
        heat = yield from self._built()
        yield "Measuring", 0.95
        return heat.distance(seeds) * self._unit

    def _measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        heat = yield from within(self._built(), 0, 0.2)
        rows = yield from within(heat.distance_from_each(vertices), 0.2, 1)
        return np.multiply(rows, self._unit, out=rows)

    def _built(self) -> Steps[HeatMethod]:
        if self._heat is None:
            yield "Building operators", 0.0
            heat = HeatMethod(self._domain(), self._time_factor, self._boundary)
            yield from within(heat.prepare(), 0.3, 0.95)
            self._heat = heat
        return self._heat
