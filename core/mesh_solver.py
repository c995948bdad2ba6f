"""Distance along a triangle mesh."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import checks, sampling, seams, signs
from .arrays import Bools, Floats, Ints, mask_of, norms
from .isolines import Isoline, isolines
from .mesh import Mesh
from .paths import Descent
from .prepared import PreparedMesh
from .progress import ProgressCallback, Steps, finish
from .proximity import elements_near, nearest_blends
from .ridges import ridge_strength
from .solver import Solver
from .sources import Request
from .surface import Surface

# A patch reaches past the limit, so that its rim does not bend the distances that are kept.
_PATCH_MARGIN = 1.1


class MeshSolver(Solver):
    """Measures distance along a triangle mesh, and reuses its set-up for every query.

    Args:
        vertices: (n, 3) or (n, 2) coordinates.
        triangles: (m, 3) vertex indices. May be empty if there are wires.
        time_factor: Heat flows for time_factor · h², where h is the mean edge length. Above 1
            gives a smoothed distance.
        boundary: What heat does at open borders: "neumann", "dirichlet" or "averaged".
        wires: (k, 2) edges without faces, which carry distance by their length.
        bridge_seams: Treat border vertices that are in the same place as one.
        cost: What a unit of length counts for: one number above 0, or one for each vertex.

    Bad input raises ValueError. The inputs are copied, never changed.
    """

    _can_refine = True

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
        rim, inside = signs.split(self._mesh, self._joined[loop], region)
        request = Request(rim[:0, 0], rim, np.empty((0, 3)))
        distance = finish(self._measure(request, self._refines(refine), np.inf), progress)
        return signs.signed(distance, inside[self._joined])

    def paths(
        self,
        distance: ArrayLike,
        starts: ArrayLike | None = None,
        *,
        points: ArrayLike | None = None,
    ) -> list[Floats]:
        """Follow a result of distance() down to its sources, across faces.

        Returns a (k, 3) polyline for each vertex in `starts`, then for each of `points`. One
        that starts where the distance is inf has no points.
        """
        vertices = self._joined[checks.selection(starts, "starts", self._count)]
        corners, weights = (
            vertices[:, None].repeat(3, axis=1),
            np.tile([1.0, 0, 0], (len(vertices), 1)),
        )
        if len(spots := checks.positions(points, "points")):
            found = nearest_blends(self._mesh, spots)
            corners, weights = (
                np.concatenate([corners, found[0]]),
                np.concatenate([weights, found[1]]),
            )
        if not len(corners):
            raise ValueError("There are no starts: give at least one vertex or point")
        return Descent(self._surface, np.abs(self._field(distance))).paths(corners, weights)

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
        return finish(self._farthest_steps(count, spacing, seed, refine), progress)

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
        return finish(sampling.regions(self._repeatedly(refine), requests, width), progress)

    def _farthest_steps(
        self, count: int | None, spacing: float | None, seed: int, refine: bool | None
    ) -> Steps[Ints]:
        if count is None and spacing is None:
            raise ValueError("Give a count, a spacing or both")
        return sampling.farthest_points(
            self._repeatedly(refine),
            np.flatnonzero(self._mesh.used) if self._mesh.used.any() else np.arange(self._count),
            None if count is None else checks.whole_number(count, "count", 1),
            0 if spacing is None else checks.positive(spacing, "spacing"),
            checks.whole_number(seed, "seed", 0),
        )

    def _repeatedly(self, refine: bool | None) -> sampling.Measure:
        """Measures on the whole mesh's set-up, however short the limit."""
        refines = self._refines(refine)
        return lambda request, limit: self._measure(request, refines, limit, whole=True)

    def _field(self, distance: ArrayLike) -> Floats:
        return checks.per_vertex(distance, "distance", self._count)

    def _has_edges(self, edges: Ints) -> Bools:
        return self._given.has_edges(edges)

    @property
    def _nbytes(self) -> int:
        return self._whole.nbytes

    def _measure(
        self, request: Request, refine: bool, limit: float, whole: bool = False
    ) -> Steps[Floats]:
        yield "Finding seams", 0.0
        request = Request(
            self._joined[request.vertices], self._joined[request.edges], request.points
        )
        patch = None if whole else _patch(self._mesh, request, limit)
        if patch is None:
            result = yield from self._whole.distance(request, refine, limit)
        else:
            mesh, kept = patch
            vertices, edges = (
                np.searchsorted(kept, request.vertices),
                np.searchsorted(kept, request.edges),
            )
            result = np.full(self._count, np.inf)
            local = Request(vertices, edges, request.points)
            result[kept] = yield from self._prepare(mesh).distance(local, refine, limit)
        return result if self._mesh is self._given else result.take(self._joined)

    def _measure_each(self, vertices: Ints, refine: bool) -> Steps[Floats]:
        rows = yield from self._whole.distance_from_each(self._joined[vertices], refine)
        return rows if self._mesh is self._given else rows[:, self._joined]

    def _prepare(self, mesh: Mesh) -> PreparedMesh:
        return PreparedMesh(mesh, self._time_factor, self._boundary)

    @cached_property
    def _joined(self) -> Ints:
        if self._bridge_seams:
            return seams.bridge_seams(self._given)
        return np.arange(len(self._given.points))

    @cached_property
    def _mesh(self) -> Mesh:
        unchanged = (self._joined == np.arange(len(self._joined))).all()
        return self._given if unchanged else self._given.merged(self._joined)

    @cached_property
    def _surface(self) -> Surface:
        """In the caller's units and with no cost, for drawing curves on."""
        return Surface(self._mesh.points, self._mesh.faces, self._mesh.wires)

    @cached_property
    def _whole(self) -> PreparedMesh:
        return self._prepare(self._mesh)


def distance(
    vertices: ArrayLike,
    triangles: ArrayLike,
    sources: ArrayLike | None = None,
    *,
    edges: ArrayLike | None = None,
    points: ArrayLike | None = None,
    refine: bool | None = None,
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
        max_distance=max_distance,
        progress=progress,
    )


def _patch(mesh: Mesh, request: Request, limit: float) -> tuple[Mesh, Ints] | None:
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
    return mesh.portion(near, vertices) if len(near) < len(mesh.elements) / 2 else None
