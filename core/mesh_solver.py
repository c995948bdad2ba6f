"""Distance along a triangle mesh."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import checks, seams
from .arrays import Floats, Ints, mask_of, norms, pair_keys
from .heat import BOUNDARIES
from .mesh import Mesh
from .prepared import PreparedMesh
from .progress import ProgressCallback, Steps, finish
from .proximity import elements_near, nearest_on_surface
from .sources import Request
from .triangulation import at_following

# A patch reaches past the limit, so that its rim does not bend the distances that are kept.
_PATCH_MARGIN = 1.1


class MeshSolver:
    """Measures distance along a triangle mesh, and reuses its set-up for every query.

    Args:
        vertices: (n, 3) or (n, 2) coordinates.
        triangles: (m, 3) vertex indices. May be empty if there are wires.
        time_factor: Heat flows for time_factor · h², where h is the mean edge length. Above 1
            gives a smoothed distance.
        boundary: What heat does at open borders: "neumann", "dirichlet" or "averaged".
        wires: (k, 2) edges without faces, which carry distance by their length.
        bridge_seams: Treat border vertices that are in the same place as one.

    Bad input raises ValueError. The inputs are copied, never changed.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        triangles: ArrayLike,
        time_factor: float = 1.0,
        boundary: str = "averaged",
        *,
        wires: ArrayLike | None = None,
        bridge_seams: bool = False,
    ) -> None:
        points = checks.positions(vertices, "vertices")
        if not len(points):
            raise ValueError("vertices is empty")
        self._given = Mesh(
            points,
            checks.index_rows(triangles, "triangles", 3, len(points)),
            checks.index_rows(wires, "wires", 2, len(points)),
        )
        self._time_factor = checks.positive(time_factor, "time_factor")
        self._boundary = checks.choice(boundary, "boundary", BOUNDARIES)
        self._bridge_seams = checks.flag(bridge_seams, "bridge_seams")

    def distance(
        self,
        sources: ArrayLike | None = None,
        *,
        edges: ArrayLike | None = None,
        points: ArrayLike | None = None,
        refine: bool | None = None,
        max_distance: float | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """Distance from the nearest source to each vertex: (n,) float64, inf where unreachable.

        Args:
            sources: Vertex indices, or a boolean mask over the vertices.
            edges: (k, 2) edges of the mesh. Distance is to the segments, not only to their ends.
            points: (k, 3) positions, each moved to the nearest spot on the surface.
            refine: False gives the heat method alone. The default is True unless time_factor
                is above 1. Refined distance does not depend on time_factor or boundary.
            max_distance: Vertices farther than this are inf, and cost almost nothing.
            progress: Called as progress(stage, share_done). An exception from it cancels.
        """
        return finish(self._steps(sources, edges, points, refine, max_distance), progress)

    def distance_from_each(
        self,
        sources: ArrayLike,
        *,
        refine: bool | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """(k, n) distances: row i is from vertex sources[i] alone. Options are as in distance()."""
        vertices = Request.checked(sources, None, None, len(self._given.points)).vertices
        steps = self._whole.distance_from_each(self._joined[vertices], self._refines(refine))
        rows = finish(steps, progress)
        return rows if self._mesh is self._given else rows[:, self._joined]

    def _steps(
        self,
        sources: ArrayLike | None,
        edges: ArrayLike | None,
        points: ArrayLike | None,
        refine: bool | None,
        max_distance: float | None,
    ) -> Steps[Floats]:
        """distance(), a stage at a time."""
        request = Request.checked(sources, edges, points, len(self._given.points))
        _require_edges(self._given, request.edges)
        refine = self._refines(refine)
        limit = np.inf
        if max_distance is not None:
            limit = checks.positive(max_distance, "max_distance", finite=False)

        yield "Finding seams", 0.0
        request = Request(
            self._joined[request.vertices], self._joined[request.edges], request.points
        )
        patch = _patch(self._mesh, request, limit)
        if patch is None:
            result = yield from self._whole.distance(request, refine, limit)
        else:
            mesh, kept = patch
            local = Request(
                np.searchsorted(kept, request.vertices),
                np.searchsorted(kept, request.edges),
                request.points,
            )
            result = np.full(len(self._given.points), np.inf)
            result[kept] = yield from self._prepare(mesh).distance(local, refine, limit)
        result[result > limit * (1 + 1e-12)] = np.inf
        return result.take(self._joined)

    def _refines(self, refine: bool | None) -> bool:
        return self._time_factor <= 1 if refine is None else checks.flag(refine, "refine")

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
    progress: ProgressCallback | None = None,
) -> Floats:
    """Distance along a mesh in one call. The arguments are MeshSolver's and its distance()'s."""
    solver = MeshSolver(
        vertices, triangles, time_factor, boundary, wires=wires, bridge_seams=bridge_seams
    )
    return solver.distance(
        sources,
        edges=edges,
        points=points,
        refine=refine,
        max_distance=max_distance,
        progress=progress,
    )


def _require_edges(mesh: Mesh, edges: Ints) -> None:
    if not len(edges):
        return
    count = len(mesh.points)
    a, b, c = mask_of(edges, count).take(mesh.elements).T
    tails = mesh.elements[(a & b) | (b & c) | (c & a)].ravel()
    present = np.isin(pair_keys(*edges.T, count), pair_keys(tails, at_following(tails), count))
    if not present.all():
        row = present.argmin()
        raise ValueError(f"edges[{row}]: the mesh has no edge {tuple(edges[row].tolist())}")


def _patch(mesh: Mesh, request: Request, limit: float) -> tuple[Mesh, Ints] | None:
    """The part of the mesh that lies within the limit, unless that is most of it."""
    if limit == np.inf or not len(mesh.elements):
        return None
    vertices = request.all_vertices
    spots = [mesh.points[vertices]]
    if len(request.points):
        elements, weights = nearest_on_surface(mesh, request.points)
        spots.append((weights[:, None] @ mesh.points[mesh.elements[elements]])[:, 0])
    longest = norms(mesh.points[request.edges[:, 0]] - mesh.points[request.edges[:, 1]]).max(
        initial=0
    )
    near = elements_near(mesh, np.concatenate(spots), _PATCH_MARGIN * limit + longest / 2)
    return mesh.portion(near, vertices) if len(near) < len(mesh.elements) / 2 else None
