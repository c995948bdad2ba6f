"""Distance on faces of any degree."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..geometry.ear_clipping import triangulate
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_barycentric
from ..geometry.sources import Method, Sources
from ..geometry.vertex_map import VertexMap
from ..heat.domain import Domain, HeatSources
from ..heat.method import HeatOptions
from ..heat.polygons import polygon_domain, suits_polygons
from ..prepared.small_parts import in_small_parts
from ..queries.regions import Regions
from ..util import checks, memory
from ..util.arrays import Bools, Floats, Ints, next_in_cycles, pair_keys
from ..util.grouping import connected_labels
from ..util.progress import Steps, within
from .base import HeatEngine
from .triangles import TriangleEngine


class PolygonEngine(HeatEngine):
    def __init__(self, points: Floats, corners: Ints, sizes: Ints, options: HeatOptions) -> None:
        super().__init__(points, options)
        self._corners, self._sizes = corners, sizes

    @property
    def nbytes(self) -> int:
        return super().nbytes + (self._triangles.nbytes if "_triangles" in vars(self) else 0)

    def has_edges(self, edges: Ints) -> Bools:
        present = pair_keys(self._corners, next_in_cycles(self._corners, self._sizes), self._count)
        return np.isin(pair_keys(edges[:, 0], edges[:, 1], self._count), present)

    def regions(
        self, sources: list[Sources], method: Method, blend: float, vertices: VertexMap
    ) -> Steps[Regions]:
        if method == "HEAT":
            return super().regions(sources, method, blend, vertices)
        scaled = [replace(source, points=source.points / self._unit) for source in sources]
        blend = checks.not_negative(blend, "blend") / self._unit
        return self._triangles.regions(scaled, method, blend, vertices)

    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        if method != "HEAT" or not self._is_regular:
            scaled = replace(sources, points=sources.points / self._unit)
            return (yield from self._refined(scaled, method, limit / self._unit)) * self._unit
        result = yield from super().measure(sources, method, limit)
        if (small := self._in_small_parts & (result < np.inf)).any():
            steps = self.measure(sources, "ACCURATE", limit)
            result[small] = (yield from within(steps, 0.95, 1))[small]
        return result

    def measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        if method != "HEAT" or not self._is_regular:
            return (yield from self._triangles.measure_each(vertices, method)) * self._unit
        rows = yield from super().measure_each(vertices, method)
        if (small := self._in_small_parts[vertices]).any():
            rows[small] = yield from within(self.measure_each(vertices[small], "ACCURATE"), 1, 1)
        return rows

    @cached_property
    def _is_regular(self) -> bool:
        return suits_polygons(self._points, self._corners, self._sizes)

    @cached_property
    def _in_small_parts(self) -> Bools:
        corners, sizes = self._corners, self._sizes
        parts = connected_labels(corners, next_in_cycles(corners, sizes), self._count)
        return in_small_parts(parts, corners[sizes.cumsum() - 1].repeat(sizes - 2), self._options)

    def _sources_at(self, positions: Floats) -> HeatSources:
        return HeatSources.between(self._points, *nearest_barycentric(self._mesh, positions))

    def _refined(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        yield "Filling the polygons", 0.0
        return (yield from self._triangles.distance(sources, method, limit))

    @cached_property
    def _mesh(self) -> Mesh:
        memory.require(len(self._corners) - 2 * len(self._sizes), refine=True)
        faces = triangulate(self._points, self._corners, self._sizes)
        return Mesh(self._points, faces, np.empty((0, 2), dtype=np.intp))

    @cached_property
    def _triangles(self) -> TriangleEngine:
        return TriangleEngine(self._mesh, self._options)

    def _domain(self) -> Domain:
        return polygon_domain(self._points, self._corners, self._sizes)
