"""A mesh together with whatever has been built to measure on it. Each piece is built on demand."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..geometry import cost
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_on_surface, nearest_vertices
from ..geometry.repair import RepairedMesh
from ..geometry.sources import LabelledSources, Method, PlacedSources, Sources, SurfacePoints
from ..geometry.vertex_map import VertexMap
from ..heat.method import HeatOptions
from ..heat.triangles import TriangleHeat
from ..util import memory
from ..util.arrays import Floats, Ints, interpolate, mask_of, norms, sorted_unique, unit_of
from ..util.grouping import connected_labels, least_per_group
from ..util.progress import Steps, within
from ..wavefront.coverage import Coverage
from ..wavefront.front import Front
from ..wavefront.front_tables import FrontTables
from ..wavefront.interior import Interior
from ..wavefront.paths import shortest_paths
from ..wavefront.spread import spread, spread_from_each
from .between import Between, Blend
from .small_parts import SmallParts

_AT_VERTEX = 1e-8  # barycentric distance within which a point is the vertex


@dataclass(frozen=True)
class PreparedDistance:
    """A result in the numbers and units of the mesh that was prepared."""

    at_vertices: Floats
    between: Between
    into: VertexMap
    scale: float

    def in_triangles(self, corners: Ints, counts: Ints, weights: Floats) -> Floats:
        """At `counts` places in each of some elements, which are given by their corners."""
        return self.between.in_triangles(self.into.forward(corners), counts, weights) * self.scale


class PreparedMesh:
    """Any cost must be finite."""

    def __init__(self, mesh: Mesh, options: HeatOptions) -> None:
        self._options = options
        self._surface: RepairedMesh | None = None
        self._tables: FrontTables | None = None
        self._heat: TriangleHeat | None = None
        self._small: SmallParts | None = None
        self._fitted: cost.Fitted | None = None
        self._unit = self._scale = unit_of(mesh.points)  # of positions, and of distances
        if mesh.cost is not None:
            least = mesh.cost.min()
            self._scale *= least
            mesh = replace(mesh, cost=mesh.cost / least if mesh.cost.max() > least else None)
        self._mesh = mesh
        self._into = VertexMap()

    @property
    def nbytes(self) -> int:
        """An estimate of the memory held."""
        elements = (self._fitted.mesh if self._fitted else self._mesh).elements
        held = memory.held(len(elements), self._tables is not None, self._heat is not None)
        return held + (self._small.nbytes if self._small else 0)

    def cleaned(self) -> Steps[tuple[RepairedMesh, VertexMap, float]]:
        """The surface that is measured on, the way to its vertices, and its unit of length."""
        surface = yield from self._cleaned(refine=True)
        return surface, self._into, self._unit

    def distance(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        if method == "HEAT":
            result = (yield from self._by_heat(sources))[0]
        else:
            result = (yield from self._by_front(sources, method, limit))[0].distance
        return self._into.back(result) * self._scale

    def nearest(
        self, given: LabelledSources, method: Method, limit: float, ceiling: Floats | None
    ) -> Steps[tuple[Floats, Ints]]:
        """distance() by a front, and the label of each vertex's nearest source.

        `ceiling` is a distance on the first vertices. Where it is less, the result may be inf.
        """
        begun = 0.0 if self._tables else 0.2
        tables = yield from within(self._built_tables(), 0, begun)
        placed = self._place(given.sources, tables.surface, given.labels)
        if ceiling is not None:
            scaled = np.full(tables.surface.count, np.inf)
            scaled[self._into.forward(np.arange(len(ceiling)))] = ceiling / self._scale
            placed = replace(placed, ceiling=scaled)
        steps = spread(tables, placed, limit / self._scale, method)
        front = (yield from within(steps, begun, 1)).front
        assert front.labels is not None
        return self._into.back(front.distance) * self._scale, self._into.back(front.labels)

    def surface_distance(
        self, sources: Sources, method: Method, limit: float, around: Ints | None
    ) -> Steps[PreparedDistance]:
        """It can be read anywhere, or only in the faces `around` some vertices."""
        interior: Interior | Blend
        fitted = None
        if method == "HEAT":
            result, placed = yield from self._by_heat(sources)
            surface = yield from self._cleaned(refine=False)
            interior = Blend(surface, result, not (len(placed.edges) or self._options.smooths))
        else:

            def coverage(tables: FrontTables) -> Coverage:
                wanted = None
                if around is not None:
                    near = mask_of(self._into.forward(around), tables.surface.count)
                    near[len(self._mesh.points) :] = True
                    wanted = np.logical_or.reduce(near[tables.surface.faces.T])
                return Coverage(tables.mesh.longest_sides, wanted, method == "EXACT")

            front, placed = yield from self._by_front(sources, method, limit, coverage)
            tables = yield from self._built_tables()
            result, surface = front.distance, tables.surface
            interior = Interior(tables, front, placed.points, limit / self._scale)
            fitted = None if surface is self._surface else self._fitted
        assert self._surface is not None
        between = Between(self._surface, fitted, surface, result, interior, placed.points)
        at_vertices = self._into.back(result) * self._scale
        return PreparedDistance(at_vertices, between, self._into, self._scale)

    def _by_heat(self, sources: Sources) -> Steps[tuple[Floats, PlacedSources]]:
        if sources.offsets is not None and sources.offsets.any():
            raise ValueError("Heat leaves all sources at once, so offsets need another method")
        begun = 0.0 if self._heat else 0.95
        small = yield from within(self._small_parts(), 0, 0)
        placed = self._place(sources, small.surface)
        if small.hold_all(placed):
            result, begun = np.full(small.surface.count, np.inf), 0.0
        else:
            heat = yield from within(self._built_heat(), 0, begun)
            yield "Measuring", begun
            result = heat.distance(placed)
        yield from within(small.measure(placed, result), begun, 1)
        return result, placed

    def _small_parts(self) -> Steps[SmallParts]:
        if self._small is None:
            surface = yield from self._cleaned(refine=False)
            prepare = partial(PreparedMesh, options=self._options)
            self._small = SmallParts(surface, self._options, prepare)
        return self._small

    def _by_front(
        self,
        sources: Sources,
        method: Method,
        limit: float,
        coverage: Callable[[FrontTables], Coverage | None] = lambda _: None,
    ) -> Steps[tuple[Front, PlacedSources]]:
        begun = 0.0 if self._tables else 0.2
        tables = yield from within(self._built_tables(), 0, begun)
        yield "Measuring", begun
        placed = self._place(sources, tables.surface)
        limit, kept = limit / self._scale, coverage(tables)
        if kept and self._fitted and len(self._fitted.nets):
            limit += tables.surface.wire_lengths.max()  # a net is read from all of its outline
        steps = spread(tables, placed, limit, method, coverage=kept)
        return (yield from within(steps, begun, 1)).front, placed

    def distance_from_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        if method == "HEAT":
            heat = yield from within(self._built_heat(), 0, 0.2)
            small = yield from self._small_parts()
            steps = small.distance_from_each(self._into.forward(vertices), heat)
        else:
            tables = yield from within(self._built_tables(), 0, 0.2)
            steps = spread_from_each(tables, self._into.forward(vertices), method)
        return self._into.back((yield from within(steps, 0.2, 1))) * self._scale

    def paths(
        self, sources: Sources, starts: Sources, method: Method, limit: float
    ) -> Steps[tuple[list[Floats], Floats]]:
        """The shortest path from each of the vertices and points `starts`; and the distances."""
        tables = yield from within(self._built_tables(), 0, 0.1)
        surface = tables.surface
        placed = self._place(sources, surface)
        places = SurfacePoints.at_vertices(self._into.forward(starts.vertices), surface.points)
        places = places.joined(self._on_surface(starts.points, surface))
        steps = shortest_paths(tables, placed, places, limit / self._scale, method)
        paths, distance = yield from within(steps, 0.1, 1)
        return [path * self._unit for path in paths], self._into.back(distance) * self._scale

    def _built_tables(self) -> Steps[FrontTables]:
        if self._tables is None:
            surface = yield from self._cleaned(refine=True)
            if surface.cost is not None:
                yield "Fitting the cost", 0.3
                self._fitted = cost.fitted(surface.mesh)
                if self._fitted.splits:
                    mesh = self._fitted.mesh
                    surface = RepairedMesh(mesh.points, mesh.faces, mesh.wires, mesh.cost)
            yield "Indexing triangles", 0.5
            self._tables = FrontTables(surface)
        return self._tables

    def _built_heat(self) -> Steps[TriangleHeat]:
        if self._heat is None:
            heat = TriangleHeat((yield from self._cleaned(refine=False)), self._options)
            yield from heat.prepare()
            self._heat = heat
        return self._heat

    def _cleaned(self, refine: bool) -> Steps[RepairedMesh]:
        """The surface, renumbered, with the ends of each edge of no length made one vertex."""
        memory.require(len(self._mesh.elements), refine)
        memory.recycle_temporaries()
        if self._surface is None:
            yield "Cleaning the mesh", 0.0
            scaled = replace(self._mesh, points=self._mesh.points / self._unit)
            mesh, numbers = scaled.in_spatial_order()
            surface = RepairedMesh(mesh.points, mesh.faces, mesh.wires, mesh.cost)
            first, second = surface.points_in_one()
            if len(first):
                labels = connected_labels(first, second, surface.count)
                into = np.unique(labels, return_index=True)[1][labels]
                mesh, numbers = mesh.merged(into), into[numbers]
                surface = RepairedMesh(mesh.points, mesh.faces, mesh.wires, mesh.cost)
            self._surface, self._into = surface, VertexMap(numbers)
        return self._surface

    def _place(
        self, sources: Sources, surface: RepairedMesh, labels: Ints | None = None
    ) -> PlacedSources:
        sources = sources.mapped(self._into)
        if self._fitted and surface is not self._surface:
            sources = self._fitted.divided(sources)
        given, pairs = sources.vertices, sources.edges
        edges, points = surface.edges.find(pairs), self._on_surface(sources.points, surface)
        at_vertex = points.gaps.max(axis=1) == 0
        if labels is not None:
            in_faces = surface.count - 1 + (~at_vertex).cumsum()
            nodes = np.append(given, np.where(at_vertex, points.corners[:, 0], in_faces))
            labels = _node_labels(nodes, labels, pairs, surface.count + (~at_vertex).sum())
        vertices = np.concatenate([given, pairs.ravel(), points.corners[at_vertex, 0]])
        placed = PlacedSources(
            sorted_unique(vertices),
            sorted_unique(edges[edges >= 0]),
            points.select(~at_vertex),
            labels,
        )
        if sources.offsets is None or not sources.offsets.any():
            return placed
        at_given, at_edges, at_points = (v / self._scale for v in sources.offsets_by_kind())
        at_vertices = np.concatenate([at_given, at_edges.repeat(2), at_points[at_vertex]])
        at_vertices = at_vertices[least_per_group(vertices, at_vertices)]
        at_edges = at_edges[edges >= 0][least_per_group(edges[edges >= 0], at_edges[edges >= 0])]
        return replace(placed, offsets=(at_vertices, at_edges, at_points[~at_vertex]))

    def _on_surface(self, positions: Floats, surface: RepairedMesh) -> SurfacePoints:
        positions, mesh = positions / self._unit, surface.mesh
        if not len(positions):
            return SurfacePoints.at_vertices(np.empty(0, dtype=np.intp), mesh.points)
        if not len(mesh.elements):
            nearest = nearest_vertices(self._mesh.points / self._unit, positions)[1]
            return SurfacePoints.at_vertices(self._into.forward(nearest), mesh.points)
        elements, weights = nearest_on_surface(mesh, positions)
        corners = mesh.elements[elements]
        positions = interpolate(mesh.points, corners, weights)
        gaps = norms(mesh.points[corners] - positions[:, None])
        at_vertex = gaps.min(axis=1) <= _AT_VERTEX * gaps.max(axis=1)
        nearest = corners[np.arange(len(corners)), gaps.argmin(axis=1)][at_vertex]
        if surface.cost is not None:
            costs = surface.cost[corners]
            gaps *= costs / 2 + (costs * weights).sum(axis=1, keepdims=True) / 2
        faces = np.where(elements < len(mesh.faces), elements, -1)
        points = SurfacePoints(faces, corners, weights, gaps, positions)
        snapped = SurfacePoints.at_vertices(nearest, mesh.points)
        for values, exact in zip(vars(points).values(), vars(snapped).values(), strict=True):
            values[at_vertex] = exact
        return points


def _node_labels(nodes: Ints, labels: Ints, edges: Ints, count: int) -> Ints:
    """The first source at a node has it, and also the vertices that have divided its edges."""
    islands, none = connected_labels(edges[:, 0], edges[:, 1], count), labels.max() + 1
    least = np.full(count, none)
    np.minimum.at(least, islands[nodes], labels)
    return np.where(least == none, -1, least)[islands]
