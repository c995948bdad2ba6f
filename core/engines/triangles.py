"""Distance along a triangle mesh."""

from functools import cached_property

import numpy as np

from ..geometry.cost import without_obstacles
from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, nearest_barycentric
from ..geometry.repair import RepairedMesh
from ..geometry.sources import Method, Sources, SurfacePoints
from ..geometry.vertex_map import VertexMap
from ..heat.method import HeatOptions
from ..queries import sampling
from ..queries.cut_locus import cut_locus_strength
from ..queries.descent import Descent
from ..queries.inference import possible_sources
from ..queries.isolines import Isoline, isolines
from ..util import checks
from ..util.arrays import Floats, Ints, interpolate, norms
from ..util.progress import Steps
from .base import Engine
from .prepared import PreparedMesh

# A patch reaches past the limit, so that its rim does not bend the distances that are kept.
_PATCH_MARGIN = 1.1
_PATH_MARGIN = 1.1
_MISFIT = 0.25  # of its largest value: a field that is off by more is no distance from its zeros


class TriangleEngine(Engine):
    def __init__(self, mesh: Mesh, options: HeatOptions) -> None:
        self._mesh, self._open, self._options = mesh, without_obstacles(mesh), options

    @property
    def nbytes(self) -> int:
        return self._whole.nbytes

    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        return self._whole.distance(sources, method, limit)

    def measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        return self._whole.distance_from_each(vertices, method)

    def isolines(self, distance: Floats, levels: Floats) -> list[Isoline]:
        return isolines(self._surface, distance, levels)

    def cut_locus(self, distance: Floats) -> Floats:
        return cut_locus_strength(self._surface, np.abs(distance))

    def farthest_points(
        self, count: int | None, spacing: float | None, seed: int, method: Method
    ) -> Steps[Ints]:
        if count is None and spacing is None:
            raise ValueError("Give a count, a spacing or both")
        return sampling.farthest_points(
            lambda sources, limit: self.measure(sources, method, limit),
            np.flatnonzero(self._open.used)
            if self._open.used.any()
            else np.arange(len(self._mesh.points)),
            None if count is None else checks.whole_number(count, "count", 1),
            0 if spacing is None else checks.positive(spacing, "spacing"),
            checks.whole_number(seed, "seed", 0),
        )

    def paths(
        self, field: Floats, starts: Sources, sources: Sources | None, method: Method
    ) -> Steps[list[Floats]]:
        """With no `sources`, they are read from the field, if it proves to be a distance."""
        method = "EXACT" if method == "EXACT" else "ACCURATE"
        if sources is not None:
            return (yield from self._shortest(field, starts, sources, method))[0]
        least = 1 if self._open.cost is None else self._open.cost.min()
        best, least_misfit = None, _MISFIT
        for sources in possible_sources(self._open, field / least):
            paths, misfit = yield from self._shortest(field, starts, sources, method)
            if misfit < least_misfit:
                best, least_misfit = paths, misfit
        return best or self.descent(field, starts)

    def _shortest(
        self, field: Floats, starts: Sources, sources: Sources, method: Method
    ) -> Steps[tuple[list[Floats], float]]:
        """Also by what share of its largest value the field is off the distance from `sources`."""
        corners, weights = self._barycentric(starts)
        positions = interpolate(self._mesh.points, corners, weights)
        gaps = norms(self._mesh.points[corners] - positions[:, None])
        if self._open.cost is not None:
            gaps *= self._open.cost[corners].max(axis=1, keepdims=True)
        bounds = (field[corners] + gaps).min(axis=1)
        rows, count = np.flatnonzero(bounds < np.inf), len(starts.vertices)
        paths: list[Floats] = [np.empty((0, 3)) for _ in bounds]
        if not len(rows):
            return paths, 0.0
        wanted = Sources(
            corners[rows[rows < count], 0], starts.edges, positions[rows[rows >= count]]
        )
        # A field by the heat method may be well short of the truth.
        for limit in (_PATH_MARGIN * bounds[rows].max() or np.inf, np.inf):
            prepared, into = self._within(sources, limit, wanted.vertices)
            steps = prepared.paths(sources.mapped(into), wanted.mapped(into), method, limit)
            found, distance = yield from steps
            distance = into.back(distance)
            if ((distance[corners] + gaps).min(axis=1)[rows] < limit).all():
                break
        for row, path in zip(rows, found, strict=True):
            paths[row] = path
        known = (distance < limit) & (field < np.inf)
        misfit = np.abs(distance[known] - field[known]).max(initial=0)
        return paths, misfit / (field[known].max(initial=0) or 1) if all(map(len, found)) else 1

    def descent(self, field: Floats, starts: Sources) -> list[Floats]:
        """Paths down any field."""
        return Descent(self._surface, field).paths(*self._barycentric(starts))

    def _barycentric(self, starts: Sources) -> tuple[Ints, Floats]:
        """Each vertex and then each point, as three vertices and their weights."""
        places = SurfacePoints.at_vertices(starts.vertices, self._mesh.points)
        if not len(starts.points):
            return places.corners, places.weights
        corners, weights = nearest_barycentric(self._mesh, starts.points)
        return np.concatenate([places.corners, corners]), np.concatenate([places.weights, weights])

    def _measure_once(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        if method == "EXACT":
            self._require_exact()
        prepared, into = self._within(sources, limit)
        return into.back((yield from prepared.distance(sources.mapped(into), method, limit)))

    def _require_exact(self) -> None:
        if self._options.smooths:
            raise ValueError("Smoothed distance cannot be exact: exact=True needs time_factor=1")
        if (costs := self._open.cost) is not None and costs.min() < costs.max():
            raise ValueError(
                "A varying cost bends paths inside faces, so they cannot be exact: "
                "exact=True needs one cost for all vertices that are no obstacles"
            )

    def _within(
        self, sources: Sources, limit: float, extra: Ints | None = None
    ) -> tuple[PreparedMesh, VertexMap]:
        """All that lies within the limit, and the way to its vertices."""
        if patch := _patch(self._open, sources, limit, extra):
            return PreparedMesh(patch[0], self._options), patch[1]
        return self._whole, VertexMap()

    @cached_property
    def _surface(self) -> RepairedMesh:
        """In the caller's units and with no cost, for drawing curves on."""
        return RepairedMesh(self._mesh.points, self._mesh.faces, self._mesh.wires)

    @cached_property
    def _whole(self) -> PreparedMesh:
        return PreparedMesh(self._open, self._options)


def _patch(
    mesh: Mesh, sources: Sources, limit: float, extra: Ints | None
) -> tuple[Mesh, VertexMap] | None:
    """The part of the mesh that lies within the limit, unless that is most of it."""
    if limit == np.inf or not len(mesh.elements):
        return None
    vertices = sources.all_vertices
    positions = [mesh.points[vertices]]
    if len(sources.points):
        corners, weights = nearest_barycentric(mesh, sources.points)
        positions.append(interpolate(mesh.points, corners, weights))
    longest = norms(mesh.points[sources.edges[:, 0]] - mesh.points[sources.edges[:, 1]]).max(
        initial=0
    )
    reach = _PATCH_MARGIN * limit / (1 if mesh.cost is None else mesh.cost.min()) + longest / 2
    near = elements_near(mesh.points, mesh.elements, np.concatenate(positions), reach)
    vertices = vertices if extra is None else np.append(vertices, extra)
    return mesh.portion(near, vertices) if len(near) < len(mesh.elements) / 2 else None
