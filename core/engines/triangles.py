"""Distance along a triangle mesh."""

from collections import OrderedDict
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..geometry import weld
from ..geometry.cost import without_obstacles
from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, nearest_blends
from ..geometry.repair import Surface
from ..geometry.sources import Method, Request, SurfacePoints
from ..geometry.weld import Welding
from ..queries import sampling, signs
from ..queries.cut_locus import ridge_strength
from ..queries.descent import Descent
from ..queries.inference import possible_sources
from ..queries.isolines import Isoline, isolines
from ..util import checks
from ..util.arrays import Bools, Floats, Ints, mask_of, norms
from ..util.progress import ProgressCallback, Steps, finish
from .base import Solver
from .prepared import PreparedMesh

# A patch reaches past the limit, so that its rim does not bend the distances that are kept.
_PATCH_MARGIN = 1.1
_PATH_MARGIN = 1.1
_REMEMBERED = 100
_MISFIT = 0.25  # of its largest value: a field that is off by more is no distance from its zeros


class MeshSolver(Solver):
    """Measures distance along a triangle mesh, and reuses its set-up for every query.

    Args:
        vertices: (n, 3) or (n, 2) coordinates.
        triangles: (m, 3) vertex indices. May be empty if there are wires.
        time_factor: Heat flows for time_factor · h², where h is the mean edge length. Above 1
            gives a smoothed distance.
        boundary: What heat does at open borders: "neumann", "dirichlet" or "averaged".
        wires: (k, 2) edges without faces, which carry distance by their length.
        bridge_seams: Join border vertices that lie on each other, or on a border edge.
        cost: What a unit of length counts for: one number above 0, or one for each vertex.
            inf makes a vertex an obstacle.

    Bad input raises ValueError. The inputs are copied, never changed.
    """

    _refined = "ACCURATE"

    def __init__(
        self,
        vertices: ArrayLike,
        triangles: ArrayLike,
        time_factor: float = 1.0,
        boundary: str = "averaged",
        *,
        wires: ArrayLike | None = None,
        bridge_seams: bool = False,
        cost: ArrayLike | None = None,
    ) -> None:
        points = checks.vertices(vertices)
        self._given = Mesh(
            points,
            checks.index_rows(triangles, "triangles", 3, len(points)),
            checks.index_rows(wires, "wires", 2, len(points)),
            None if cost is None else checks.costs(cost, len(points)),
        )
        super().__init__(len(points), time_factor, boundary)
        self._bridge_seams = checks.flag(bridge_seams, "bridge_seams")
        self._recent: OrderedDict[int, tuple[Request, Method]] = OrderedDict()

    def signed_distance(
        self,
        *,
        edges: ArrayLike | None = None,
        faces: ArrayLike | None = None,
        refine: bool | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """(n,) distance to a closed curve, negative inside it.

        Args:
            edges: (k, 2) edges that split the surface. Inside is the side with no open border,
                or failing that the smaller side.
            faces: Instead, the triangles that are inside: indices or a mask.
        """
        if (edges is None) == (faces is None):
            raise ValueError("Give either edges or faces")
        face_count = len(self._given.faces)
        region = mask_of(checks.selection(faces, "faces", face_count, "triangles"), face_count)
        loop = (
            np.empty((0, 2), dtype=np.intp)
            if edges is None
            else self._request(None, edges, None).edges
        )
        welding, method = self._welding, self._method(refine)
        rim, inside = signs.split(welding.mesh, welding.edges(loop), region[welding.parents])
        request = Request(rim[:0, 0], rim, np.empty((0, 3)))
        distance = finish(self._measure(request, method, np.inf), progress)
        self._remember(distance, request, method)
        return signs.signed(distance, inside[self._joined])

    def paths(
        self,
        distance: ArrayLike,
        starts: ArrayLike | None = None,
        *,
        points: ArrayLike | None = None,
    ) -> list[Floats]:
        """The shortest paths to the sources of a result of distance().

        Returns a (k, 3) polyline for each vertex in `starts`, then for each of `points`. One
        that starts where the distance is inf has no points. On a smoothed distance, and on any
        field that is no distance on this mesh, the paths follow its steepest descent instead.
        """
        vertices = checks.selection(starts, "starts", self._count)
        places = Request(
            vertices, np.empty((0, 2), dtype=np.intp), checks.positions(points, "points")
        )
        if not places:
            raise ValueError("There are no starts: give at least one vertex or point")
        field = np.abs(self._field(distance))
        request, method = self._recent.get(_digest(field), (None, self._method(None)))
        if method == "HEAT" and self._time_factor > 1:
            return self._descent(field, places)
        return finish(
            self._paths(field, places, request, "EXACT" if method == "EXACT" else "ACCURATE")
        )

    def isolines(self, distance: ArrayLike, levels: ArrayLike) -> list[Isoline]:
        """The curves on which `distance` equals each of `levels`, in order of level."""
        return isolines(
            self._surface, self._field(distance), checks.finite_numbers(levels, "levels")
        )

    def cut_locus(self, distance: ArrayLike) -> Floats:
        """(n,) from 0 where `distance` is smooth to 1 where fronts meet head on.

        For the distance from the border, the high values are the medial axis.
        """
        return ridge_strength(self._surface, np.abs(self._field(distance))).take(self._joined)

    def farthest_points(
        self,
        count: int | None = None,
        *,
        spacing: float | None = None,
        seed: int = 0,
        refine: bool | None = None,
        progress: ProgressCallback | None = None,
    ) -> Ints:
        """Evenly spread vertices: up to `count`, and no two nearer than `spacing`."""
        return finish(self._farthest_steps(count, spacing, seed, self._method(refine)), progress)

    def regions(
        self,
        sources: Iterable[ArrayLike],
        *,
        blend: float = 0.0,
        refine: bool | None = None,
        progress: ProgressCallback | None = None,
    ) -> tuple[Ints, sparse.csr_matrix]:
        """Divide the mesh among sources, each of which is a vertex or a list of vertices.

        Returns the (n,) index of each vertex's nearest source, or -1, and sparse (k, n) weights.
        They sum to 1 at each reached vertex, and change over a band about `blend` wide.
        """
        if not np.iterable(sources) or not (
            requests := [self._request(s, None, None) for s in sources]
        ):
            raise ValueError("sources must be a list of vertices, or of lists of vertices")
        width = checks.not_negative(blend, "blend")
        return finish(
            sampling.regions(self._repeatedly(self._method(refine)), requests, width), progress
        )

    def _farthest_steps(
        self, count: int | None, spacing: float | None, seed: int, method: Method
    ) -> Steps[Ints]:
        if count is None and spacing is None:
            raise ValueError("Give a count, a spacing or both")
        return sampling.farthest_points(
            self._repeatedly(method),
            np.flatnonzero(self._open.used) if self._open.used.any() else np.arange(self._count),
            None if count is None else checks.whole_number(count, "count", 1),
            0 if spacing is None else checks.positive(spacing, "spacing"),
            checks.whole_number(seed, "seed", 0),
        )

    def _repeatedly(self, method: Method) -> sampling.Measure:
        """Measures on the whole mesh's set-up, however short the limit."""
        return lambda request, limit: self._measure(request, method, limit, whole=True)

    def _field(self, distance: ArrayLike) -> Floats:
        return checks.per_vertex(distance, "distance", self._count)

    def _has_edges(self, edges: Ints) -> Bools:
        return self._given.has_edges(edges)

    @property
    def _nbytes(self) -> int:
        return self._whole.nbytes

    def _require_exact(self) -> None:
        if self._time_factor > 1:
            raise ValueError("Smoothed distance cannot be exact: exact=True needs time_factor=1")
        if (costs := self._open.cost) is not None and costs.min() < costs.max():
            raise ValueError(
                "A varying cost bends paths inside faces, so they cannot be exact: "
                "exact=True needs one cost for all vertices that are no obstacles"
            )

    def _steps(self, request: Request, method: Method, limit: float) -> Steps[Floats]:
        result = yield from super()._steps(request, method, limit)
        self._remember(result, request, method)
        return result

    def _remember(self, result: Floats, request: Request, method: Method) -> None:
        """paths() is given only the result, in which sources inside faces may hide each other."""
        self._recent[_digest(result)] = request, method
        if len(self._recent) > _REMEMBERED:
            self._recent.popitem(last=False)

    def _measure(
        self, request: Request, method: Method, limit: float, whole: bool = False
    ) -> Steps[Floats]:
        yield "Finding seams", 0.0
        request = self._welded(request)
        prepared, kept = (self._whole, None) if whole else self._within(request, limit)
        result = yield from prepared.distance(_among(kept, request), method, limit)
        return self._for_all(kept, result)

    def _measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        rows = yield from self._whole.distance_from_each(self._joined[vertices], method)
        return rows if self._mesh is self._given else rows[:, self._joined]

    def _paths(
        self, field: Floats, starts: Request, request: Request | None, method: Method
    ) -> Steps[list[Floats]]:
        """With no `request`, the sources are read from the field, if it proves to be a distance."""
        if request is not None:
            return (yield from self._shortest(field, starts, self._welded(request), method))[0]
        least = 1 if self._open.cost is None else self._open.cost.min()
        best, least_misfit = None, _MISFIT
        for sources in possible_sources(self._open, field / least):
            paths, misfit = yield from self._shortest(field, starts, sources, method)
            if misfit < least_misfit:
                best, least_misfit = paths, misfit
        return best or self._descent(field, starts)

    def _shortest(
        self, field: Floats, starts: Request, sources: Request, method: Method
    ) -> Steps[tuple[list[Floats], float]]:
        """Also by what share of its largest value the field is off the distance from `sources`."""
        corners, weights = self._blends(starts)
        spots = (weights[:, None] @ self._mesh.points[corners])[:, 0]
        gaps = norms(self._mesh.points[corners] - spots[:, None])
        if self._open.cost is not None:
            gaps *= self._open.cost[corners].max(axis=1, keepdims=True)
        bounds = (field[corners] + gaps).min(axis=1)
        rows, count = np.flatnonzero(bounds < np.inf), len(starts.vertices)
        paths: list[Floats] = [np.empty((0, 3)) for _ in bounds]
        if not len(rows):
            return paths, 0.0
        wanted = Request(corners[rows[rows < count], 0], starts.edges, spots[rows[rows >= count]])
        # A field by the heat method may be well short of the truth.
        for limit in (_PATH_MARGIN * bounds[rows].max() or np.inf, np.inf):
            prepared, kept = self._within(sources, limit, wanted.vertices)
            steps = prepared.paths(_among(kept, sources), _among(kept, wanted), method, limit)
            found, distance = yield from steps
            distance = self._for_all(kept, distance)
            if ((distance[corners] + gaps).min(axis=1)[rows] < limit).all():
                break
        for row, path in zip(rows, found, strict=True):
            paths[row] = path
        known = (distance < limit) & (field < np.inf)
        misfit = np.abs(distance[known] - field[known]).max(initial=0)
        return paths, misfit / (field[known].max(initial=0) or 1) if all(map(len, found)) else 1

    def _descent(self, field: Floats, starts: Request) -> list[Floats]:
        return Descent(self._surface, field).paths(*self._blends(starts))

    def _blends(self, starts: Request) -> tuple[Ints, Floats]:
        """Each vertex and then each point, as three vertices and their weights."""
        places = SurfacePoints.at_vertices(self._joined[starts.vertices], self._mesh.points)
        if not len(starts.points):
            return places.corners, places.weights
        corners, weights = nearest_blends(self._mesh, starts.points)
        return np.concatenate([places.corners, corners]), np.concatenate([places.weights, weights])

    def _welded(self, request: Request) -> Request:
        edges = self._welding.edges(request.edges)
        return Request(self._joined[request.vertices], edges, request.points)

    def _within(
        self, request: Request, limit: float, extra: Ints | None = None
    ) -> tuple[PreparedMesh, Ints | None]:
        """All that lies within the limit; and its vertices' numbers, unless it is the whole."""
        patch = _patch(self._open, request, limit, extra)
        return (self._whole, None) if patch is None else (self._prepare(patch[0]), patch[1])

    def _for_all(self, kept: Ints | None, distance: Floats) -> Floats:
        """From a result of _within(), one for the caller's vertices."""
        if kept is not None:
            distance, found = np.full(self._count, np.inf), distance
            distance[kept] = found
        return distance if self._mesh is self._given else distance.take(self._joined)

    def _prepare(self, mesh: Mesh) -> PreparedMesh:
        return PreparedMesh(mesh, self._time_factor, self._boundary)

    @cached_property
    def _welding(self) -> Welding:
        return weld.bridge_seams(self._given) if self._bridge_seams else Welding.of(self._given)

    @property
    def _joined(self) -> Ints:
        return self._welding.joined

    @property
    def _mesh(self) -> Mesh:
        return self._welding.mesh

    @cached_property
    def _open(self) -> Mesh:
        return without_obstacles(self._mesh)

    @cached_property
    def _surface(self) -> Surface:
        """In the caller's units and with no cost, for drawing curves on."""
        return Surface(self._mesh.points, self._mesh.faces, self._mesh.wires)

    @cached_property
    def _whole(self) -> PreparedMesh:
        return self._prepare(self._open)


def distance(
    vertices: ArrayLike,
    triangles: ArrayLike,
    sources: ArrayLike | None = None,
    *,
    edges: ArrayLike | None = None,
    points: ArrayLike | None = None,
    refine: bool | None = None,
    exact: bool = False,
    max_distance: float | None = None,
    time_factor: float = 1.0,
    boundary: str = "averaged",
    wires: ArrayLike | None = None,
    bridge_seams: bool = False,
    cost: ArrayLike | None = None,
    progress: ProgressCallback | None = None,
) -> Floats:
    """Distance along a mesh in one call. The arguments are MeshSolver's and its distance()'s."""
    solver = MeshSolver(
        vertices,
        triangles,
        time_factor,
        boundary,
        wires=wires,
        bridge_seams=bridge_seams,
        cost=cost,
    )
    return solver.distance(
        sources,
        edges=edges,
        points=points,
        refine=refine,
        exact=exact,
        max_distance=max_distance,
        progress=progress,
    )


def _digest(values: Floats) -> int:
    return int((values.view(np.uint64) * np.arange(1, 2 * len(values), 2, dtype=np.uint64)).sum())


def _among(kept: Ints | None, request: Request) -> Request:
    if kept is None:
        return request
    vertices, edges = np.searchsorted(kept, request.vertices), np.searchsorted(kept, request.edges)
    return Request(vertices, edges, request.points)


def _patch(
    mesh: Mesh, request: Request, limit: float, extra: Ints | None
) -> tuple[Mesh, Ints] | None:
    """The part of the mesh that lies within the limit, unless that is most of it."""
    if limit == np.inf or not len(mesh.elements):
        return None
    vertices = request.all_vertices
    spots = [mesh.points[vertices]]
    if len(request.points):
        corners, weights = nearest_blends(mesh, request.points)
        spots.append((weights[:, None] @ mesh.points[corners])[:, 0])
    longest = norms(mesh.points[request.edges[:, 0]] - mesh.points[request.edges[:, 1]]).max(
        initial=0
    )
    reach = _PATCH_MARGIN * limit / (1 if mesh.cost is None else mesh.cost.min()) + longest / 2
    near = elements_near(mesh.points, mesh.elements, np.concatenate(spots), reach)
    vertices = vertices if extra is None else np.append(vertices, extra)
    return mesh.portion(near, vertices) if len(near) < len(mesh.elements) / 2 else None
