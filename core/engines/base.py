"""What every solver offers, whatever it measures on."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.sources import Method, Request
from ..heat.method import BOUNDARIES
from ..queries.sampling import Measure
from ..util import checks
from ..util.arrays import Floats, Ints
from ..util.progress import ProgressCallback, Steps, finish


class Solver(ABC):
    """Copies its input, builds what a query needs on first use, and keeps it for the next."""

    _refined: Method | None = None  # what refine=True means here

    def __init__(self, count: int, time_factor: float, boundary: str) -> None:
        self._count = count
        self._time_factor = checks.positive(time_factor, "time_factor")
        self._boundary = checks.choice(boundary, "boundary", BOUNDARIES)

    def distance(
        self,
        sources: ArrayLike | None = None,
        *,
        edges: ArrayLike | None = None,
        points: ArrayLike | None = None,
        refine: bool | None = None,
        exact: bool = False,
        max_distance: float | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """Distance from the nearest source to each vertex: (n,) float64, inf where unreachable.

        Args:
            sources: Vertex indices, or a boolean mask over the vertices.
            edges: (k, 2) edges of the mesh. Distance is to the segments, not only to their ends.
            points: (k, 3) positions, each moved to the nearest spot on the shape.
            refine: False gives the heat method alone. The default is True on triangles, unless
                time_factor is above 1. Refined distance ignores time_factor and boundary.
            exact: Exact over the flat faces of a MeshSolver. Slower on large, smooth meshes.
            max_distance: Vertices farther than this are inf.
            progress: Called as progress(stage, share_done). An exception from it cancels.
        """
        request, limit = self._request(sources, edges, points), np.inf
        if max_distance is not None:
            limit = checks.positive(max_distance, "max_distance", finite=False)
        return finish(self._steps(request, self._method(refine, exact), limit), progress)

    def distance_from_each(
        self,
        sources: ArrayLike,
        *,
        refine: bool | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """(k, n) distances: row i is from vertex sources[i] alone. Options are as in distance()."""
        vertices = self._request(sources, None, None).vertices
        return finish(self._measure_each(vertices, self._method(refine)), progress)

    def _steps(self, request: Request, method: Method, limit: float) -> Steps[Floats]:
        """distance(), a stage at a time."""
        result = yield from self._measure(request, method, limit)
        result[result > limit * (1 + 1e-12)] = np.inf
        return result

    def _repeatedly(self, method: Method) -> Measure:
        """For many queries, each with a limit."""
        return lambda request, limit: self._measure(request, method, limit)

    def _request(
        self, sources: ArrayLike | None, edges: ArrayLike | None, points: ArrayLike | None
    ) -> Request:
        request = Request.checked(sources, edges, points, self._count)
        if len(request.edges) and not (present := self._has_edges(request.edges)).all():
            row = present.argmin()
            raise ValueError(f"edges[{row}]: there is no edge {tuple(request.edges[row].tolist())}")
        return request

    def _method(self, refine: bool | None, exact: bool = False) -> Method:
        refine = None if refine is None else checks.flag(refine, "refine")
        if checks.flag(exact, "exact"):
            if refine is False:
                raise ValueError("exact=True and refine=False contradict each other")
            self._require_exact()
            return "EXACT"
        if refine and not self._refined:
            raise ValueError(f"refine=True needs triangles, which this {type(self).__name__} lacks")
        refines = self._time_factor <= 1 if refine is None else refine
        return self._refined if self._refined and refines else "HEAT"

    def _require_exact(self) -> None:
        raise ValueError(f"exact=True needs flat triangles, which this {type(self).__name__} lacks")

    def _has_edges(self, edges: Ints) -> np.ndarray:
        return np.zeros(len(edges), dtype=bool)

    @property
    @abstractmethod
    def _nbytes(self) -> int:
        """An estimate of the memory held."""

    @abstractmethod
    def _measure(self, request: Request, method: Method, limit: float) -> Steps[Floats]: ...

    @abstractmethod
    def _measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]: ...
