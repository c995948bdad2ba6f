"""A mesh together with whatever has been built to measure on it. Each piece is built on demand."""

from dataclasses import replace

import numpy as np

from . import memory
from .arrays import Floats, Ints, norms, sorted_unique, unit_of
from .delaunay import intrinsic_delaunay
from .domain import Domain
from .grouping import connected_labels
from .heat import HeatMethod
from .locality import in_spatial_order
from .mesh import Mesh
from .progress import Steps, within
from .proximity import nearest_on_surface, nearest_vertices
from .refinement import Refiner
from .sources import Request, Sources
from .surface import Surface
from .triangle_domain import heat_seeds, triangle_domain

_AT_VERTEX = 1e-9  # barycentric distance within which a point source is the vertex


class PreparedMesh:
    def __init__(self, mesh: Mesh, time_factor: float, boundary: str) -> None:
        self._mesh, self._time_factor, self._boundary = mesh, time_factor, boundary
        self._surface: Surface | None = None
        self._refiner: Refiner | None = None
        self._heat: HeatMethod | None = None
        self._unit = unit_of(mesh.points)
        self._stands_for: Ints = np.arange(len(mesh.points))

    @property
    def nbytes(self) -> int:
        """An estimate of the memory held."""
        return memory.held(
            len(self._mesh.elements), self._refiner is not None, self._heat is not None
        )

    def distance(self, request: Request, refine: bool, limit: float) -> Steps[Floats]:
        built = self._refiner if refine else self._heat
        begun = 0.0 if built else 0.5 if refine else 0.95
        surface = yield from within(self._build(refine), 0, begun)
        yield "Measuring", begun
        sources = self._place(request, surface)
        if refine:
            assert self._refiner is not None
            result = yield from within(
                self._refiner.distance(sources, limit / self._unit), begun, 1
            )
        else:
            assert self._heat is not None
            result = self._heat.distance(heat_seeds(sources))
        return result.take(self._stands_for) * self._unit

    def distance_from_each(self, vertices: Ints, refine: bool) -> Steps[Floats]:
        yield from within(self._build(refine), 0, 0.2)
        if not refine:
            assert self._heat is not None
            steps = self._heat.distance_from_each(self._stands_for[vertices])
            return (yield from within(steps, 0.2, 1)).take(self._stands_for, axis=1) * self._unit
        rows = np.empty((len(vertices), len(self._stands_for)))
        shares = np.linspace(0.2, 1, len(vertices) + 1).tolist()
        for row in range(len(vertices)):
            steps = self.distance(Request.at(vertices[row : row + 1]), True, np.inf)
            rows[row] = yield from within(steps, *shares[row : row + 2])
        return rows

    def _build(self, refine: bool) -> Steps[Surface]:
        if self._surface and (self._refiner if refine else self._heat):
            return self._surface
        memory.require(len(self._mesh.elements), refine)
        memory.recycle_temporaries()
        if self._surface is None:
            yield "Cleaning the mesh", 0.0
            self._surface = self._cleaned()
        surface = self._surface
        if refine:
            refiner = Refiner(surface)
            yield from within(refiner.prepare(), 0.35, 1)
            self._refiner = refiner
        else:
            heat = HeatMethod((yield from _domain(surface)), self._time_factor, self._boundary)
            yield from within(heat.prepare(), 0.3, 1)
            self._heat = heat
        return surface

    def _cleaned(self) -> Surface:
        """The surface, renumbered, with the ends of each edge of no length made one vertex."""
        scaled = replace(self._mesh, points=self._mesh.points / self._unit)
        mesh, self._stands_for = in_spatial_order(scaled)
        surface = Surface(mesh.points, mesh.faces, mesh.wires, mesh.cost)
        empty = surface.link_lengths < 1e-15
        if not empty.any():
            return surface
        first, second = surface.links
        labels = connected_labels(first[empty], second[empty], surface.count)
        into = np.unique(labels, return_index=True)[1][labels]
        mesh, self._stands_for = mesh.merged(into), into[self._stands_for]
        return Surface(mesh.points, mesh.faces, mesh.wires, mesh.cost)

    def _place(self, request: Request, surface: Surface) -> Sources:
        vertices = self._stands_for[request.all_vertices]
        edges = surface.edges.find(self._stands_for[request.edges])
        elements: Ints = np.empty(0, dtype=np.intp)
        weights: Floats = np.empty((0, 3))
        spots, mesh = request.points / self._unit, surface.mesh
        if len(spots) and len(mesh.elements):
            elements, weights = nearest_on_surface(mesh, spots)
        elif len(spots):
            nearest = nearest_vertices(self._mesh.points / self._unit, spots)[1]
            vertices = np.append(vertices, self._stands_for[nearest])
        corners = mesh.elements[elements]
        gaps = norms(mesh.points[corners] - weights[:, None] @ mesh.points[corners])
        if surface.cost is not None:
            costs = surface.cost[corners]
            gaps *= (costs + (costs * weights).sum(axis=1, keepdims=True)) / 2
        at_vertex = gaps.min(axis=1) <= _AT_VERTEX * gaps.max(axis=1)
        nearest = corners[np.arange(len(corners)), gaps.argmin(axis=1)]
        return Sources(
            vertices=sorted_unique(np.concatenate([vertices, nearest[at_vertex]])),
            edges=sorted_unique(edges[edges >= 0]),
            faces=np.where(elements < len(mesh.faces), elements, -1)[~at_vertex],
            corners=corners[~at_vertex],
            weights=weights[~at_vertex],
            gaps=gaps[~at_vertex],
        )


def _domain(surface: Surface) -> Steps[Domain]:
    yield "Flipping edges", 0.1
    mesh = intrinsic_delaunay(surface.triangulation())
    yield "Building operators", 0.2
    return triangle_domain(surface, mesh)
