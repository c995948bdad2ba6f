"""The queries that every solver has."""

import numpy as np
from numpy.typing import ArrayLike

from ..engines.base import Engine
from ..geometry.sources import Method, Sources
from ..geometry.vertex_map import VertexMap
from ..heat.method import BOUNDARIES, HeatOptions
from ..util import checks, memory
from ..util.arrays import Bools, Floats, Ints
from ..util.progress import ProgressCallback, Steps, finish, within

_BATCH_VALUES = 1 << 21


class Solver:
    """Copies its input, builds what a query needs on first use, and keeps it for the next."""

    _engine: Engine
    _vertices = VertexMap()  # from the caller's to the engine's
    _refined: Method | None = "ACCURATE"  # what refine=True means here
    _can_be_exact = True

    def __init__(self, count: int, time_factor: float, boundary: str) -> None:
        self._count = count
        self._options = HeatOptions(
            checks.positive(time_factor, "time_factor"),
            checks.choice(boundary, "boundary", BOUNDARIES),
        )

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
            refine: False gives the heat method alone. The default is True, unless time_factor is
                above 1. Refined distance ignores time_factor and boundary.
            exact: Exact over the flat faces of a MeshSolver. Slower on large, smooth meshes.
            max_distance: Vertices farther than this are inf.
            progress: Called as progress(stage, share_done). An exception from it cancels.
        """
        checked, limit = self._checked(sources, edges, points), np.inf
        if max_distance is not None:
            limit = checks.positive(max_distance, "max_distance", finite=False)
        return finish(self._steps(checked, self._method(refine, exact), limit), progress)

    def distance_from_each(
        self,
        sources: ArrayLike,
        *,
        refine: bool | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """(k, n) distances: row i is from vertex sources[i] alone. Options are as in distance()."""
        checked, method = self._checked(sources, None, None), self._method(refine)
        memory.require_rows(len(checked.vertices), self._count)
        return finish(self._rows(self._translated(checked).vertices, method), progress)

    def _rows(self, vertices: Ints, method: Method) -> Steps[Floats]:
        """In batches, so that only the result itself has to fit."""
        rows, count = None, len(vertices)
        size = max(_BATCH_VALUES // self._count, 8)
        for start in range(0, count, size):
            end = min(start + size, count)
            steps = self._engine.measure_each(vertices[start:end], method)
            batch = self._for_caller((yield from within(steps, start / count, end / count)))
            if rows is None:
                memory.require_rows(count, self._count)  # the set-up has taken its share by now
                rows = np.empty((count, *batch.shape[1:]))
            rows[start:end] = batch
        assert rows is not None
        return rows

    def _steps(self, checked: Sources, method: Method, limit: float) -> Steps[Floats]:
        distance = yield from self._engine.distance(self._translated(checked), method, limit)
        return self._for_caller(distance)

    def _translated(self, checked: Sources) -> Sources:
        return checked.mapped(self._vertices)

    def _for_caller(self, values: Floats) -> Floats:
        return self._vertices.back(values)

    def _has_edges(self, edges: Ints) -> Bools:
        return self._engine.has_edges(edges)

    def _checked(
        self, sources: ArrayLike | None, edges: ArrayLike | None, points: ArrayLike | None
    ) -> Sources:
        checked = Sources.checked(sources, edges, points, self._count)
        if len(checked.edges) and not (present := self._has_edges(checked.edges)).all():
            row = present.argmin()
            raise ValueError(f"edges[{row}]: there is no edge {tuple(checked.edges[row].tolist())}")
        return checked

    def _method(self, refine: bool | None, exact: bool = False, draft: bool = False) -> Method:
        refine = None if refine is None else checks.flag(refine, "refine")
        if checks.flag(draft, "draft"):
            if refine is False or checks.flag(exact, "exact"):
                other = "refine=False" if refine is False else "exact=True"
                raise ValueError(f"draft=True and {other} contradict each other")
            if self._options.smooths and not refine:
                raise ValueError("A draft is not smoothed: draft=True needs time_factor=1")
            return "DRAFT"
        if checks.flag(exact, "exact"):
            if refine is False:
                raise ValueError("exact=True and refine=False contradict each other")
            if not self._can_be_exact:
                raise ValueError(
                    f"exact=True needs flat triangles, which this {type(self).__name__} lacks"
                )
            return "EXACT"
        if refine and not self._refined:
            raise ValueError('refine=True needs the method "triangles"')
        refines = not self._options.smooths if refine is None else refine
        return self._refined if self._refined and refines else "HEAT"
