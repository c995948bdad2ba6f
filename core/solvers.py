"""The public solvers. Each checks its input, and runs an engine to the end."""

from collections import OrderedDict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .engines.base import Engine
from .engines.grid import GridEngine
from .engines.points import cloud_engine
from .engines.polygons import PolygonEngine
from .engines.tets import TetEngine
from .engines.triangles import TriangleEngine
from .geometry import weld
from .geometry.mesh import Mesh
from .geometry.sources import Method, Sources
from .geometry.vertex_map import VertexMap
from .geometry.weld import Welding
from .heat.method import BOUNDARIES, HeatOptions
from .queries import signs
from .queries.isolines import Isoline
from .util import checks
from .util.arrays import Bools, Floats, Ints, mask_of
from .util.progress import ProgressCallback, Steps, finish

_REMEMBERED = 100  # results, whose sources paths() then knows


class Solver:
    """Copies its input, builds what a query needs on first use, and keeps it for the next."""

    _engine: Engine
    _vertices = VertexMap()  # from the caller's to the engine's
    _refined: Method | None = None  # what refine=True means here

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
            refine: False gives the heat method alone. The default is True on triangles, unless
                time_factor is above 1. Refined distance ignores time_factor and boundary.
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
        vertices = self._translated(self._checked(sources, None, None)).vertices
        steps = self._engine.measure_each(vertices, self._method(refine))
        return self._for_caller(finish(steps, progress))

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

    def _method(self, refine: bool | None, exact: bool = False) -> Method:
        refine = None if refine is None else checks.flag(refine, "refine")
        if checks.flag(exact, "exact"):
            if refine is False:
                raise ValueError("exact=True and refine=False contradict each other")
            if self._refined != "ACCURATE":
                raise ValueError(
                    f"exact=True needs flat triangles, which this {type(self).__name__} lacks"
                )
            return "EXACT"
        if refine and not self._refined:
            raise ValueError(f"refine=True needs triangles, which this {type(self).__name__} lacks")
        refines = not self._options.smooths if refine is None else refine
        return self._refined if self._refined and refines else "HEAT"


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
        self._recent: OrderedDict[int, tuple[Sources, Method]] = OrderedDict()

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
            else self._checked(None, edges, None).edges
        )
        welding = self._welding
        rim, inside = signs.split(welding.mesh, welding.edges(loop), region[welding.parents])
        checked = Sources(rim[:0, 0], rim, np.empty((0, 3)))
        distance = finish(self._steps(checked, self._method(refine), np.inf), progress)
        return signs.signed(distance, self._vertices.back(inside))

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
        places = Sources(
            vertices, np.empty((0, 2), dtype=np.intp), checks.positions(points, "points")
        )
        if not places:
            raise ValueError("There are no starts: give at least one vertex or point")
        field = np.abs(self._field(distance))
        checked, method = self._recent.get(_digest(field), (None, self._method(None)))
        places = places.mapped(self._vertices)
        if method == "HEAT" and self._options.smooths:
            return self._engine.descent(field, places)
        return finish(self._engine.paths(field, places, checked, method))

    def isolines(self, distance: ArrayLike, levels: ArrayLike) -> list[Isoline]:
        """The curves on which `distance` equals each of `levels`, in order of level."""
        return self._engine.isolines(self._field(distance), checks.finite_numbers(levels, "levels"))

    def cut_locus(self, distance: ArrayLike) -> Floats:
        """(n,) from 0 where `distance` is smooth to 1 where fronts meet head on.

        For the distance from the border, the high values are the medial axis.
        """
        return self._vertices.back(self._engine.cut_locus(self._field(distance)))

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
        return finish(
            self._engine.farthest_points(count, spacing, seed, self._method(refine)), progress
        )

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
            each := [self._translated(self._checked(s, None, None)) for s in sources]
        ):
            raise ValueError("sources must be a list of vertices, or of lists of vertices")
        steps = self._engine.regions(each, self._method(refine), blend, self._vertices)
        return finish(steps, progress)

    def _steps(self, checked: Sources, method: Method, limit: float) -> Steps[Floats]:
        yield "Preparing", 0.0
        result = yield from super()._steps(checked, method, limit)
        # paths() is given only the result, in which sources inside faces may hide each other.
        self._recent[_digest(result)] = self._translated(checked), method
        if len(self._recent) > _REMEMBERED:
            self._recent.popitem(last=False)
        return result

    def _translated(self, checked: Sources) -> Sources:
        return self._welding.sources(checked)

    def _has_edges(self, edges: Ints) -> Bools:
        return self._given.has_edges(edges)

    def _field(self, distance: ArrayLike) -> Floats:
        return checks.per_vertex(distance, "distance", self._count)

    @cached_property
    def _welding(self) -> Welding:
        return weld.bridge_seams(self._given) if self._bridge_seams else Welding.of(self._given)

    @cached_property
    def _vertices(self) -> VertexMap:  # type: ignore[override]
        return self._welding.vertices

    @cached_property
    def _engine(self) -> TriangleEngine:  # type: ignore[override]
        return TriangleEngine(self._welding.mesh, self._options)


class PolygonSolver(Solver):
    """Measures distance on faces of any degree, which may be concave and need not be planar.

    Args:
        vertices: (n, 3) or (n, 2) coordinates.
        faces: For each face its three or more vertex indices, in order round it.
        time_factor, boundary: As for MeshSolver.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        faces: Sequence[Sequence[int]] | np.ndarray,
        time_factor: float = 1.0,
        boundary: str = "averaged",
    ) -> None:
        points = checks.vertices(vertices)
        super().__init__(len(points), time_factor, boundary)
        self._engine = PolygonEngine(points, *checks.polygons(faces, len(points)), self._options)


class TetSolver(Solver):
    """Measures distance through a tetrahedral mesh.

    Args:
        vertices: (n, 3) coordinates.
        tets: (m, 4) vertex indices, in either orientation.
        time_factor, boundary: As for MeshSolver. The border is the volume's surface.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        tets: ArrayLike,
        time_factor: float = 1.0,
        boundary: str = "averaged",
    ) -> None:
        points = checks.vertices(vertices)
        super().__init__(len(points), time_factor, boundary)
        corners = checks.index_rows(tets, "tets", 4, len(points))
        self._engine = TetEngine(points, corners, self._options)


class GridSolver(Solver):
    """Measures distance between the centres of a grid's cells.

    Args:
        mask: A 2D or 3D boolean array that is True on obstacles.
        spacing: The size of a cell: one number, or one for each axis.
        time_factor, boundary: As for MeshSolver. The border is the cells beside a wall.

    Sources are flat cell indices or a mask of the same shape. `points` are in units of length,
    with the first cell's centre at 0. Results have the mask's shape, and are inf on obstacles.
    """

    def __init__(
        self,
        mask: ArrayLike,
        spacing: ArrayLike = 1.0,
        time_factor: float = 1.0,
        boundary: str = "averaged",
    ) -> None:
        blocked = checks.grid_mask(mask)
        super().__init__(blocked.size, time_factor, boundary)
        engine = GridEngine(blocked, checks.spacings(spacing, blocked.ndim), self._options)
        self._shape, self._engine, self._vertices = blocked.shape, engine, engine.nodes

    def _checked(
        self, sources: ArrayLike | None, edges: ArrayLike | None, points: ArrayLike | None
    ) -> Sources:
        if isinstance(sources, np.ndarray) and (sources.dtype, sources.shape) == (
            bool,
            self._shape,
        ):
            sources = sources.ravel()
        checked = super()._checked(sources, edges, points)
        if (blocked := self._vertices.forward(checked.vertices) < 0).any():
            row = blocked.argmax()
            raise ValueError(
                f"sources[{row}]: cell {checked.vertices[row]} is an obstacle (True in mask)"
            )
        return checked

    def _for_caller(self, values: Floats) -> Floats:
        return self._vertices.back(values).reshape(*values.shape[:-1], *self._shape)


class PointCloudSolver(Solver):
    """Measures distance along the surface that some points sample.

    Args:
        points: (n, d) coordinates, in any number of dimensions from 2 up.
        time_factor: As for MeshSolver.
        method: "triangles" joins the points by local Delaunay triangulations and measures as
            MeshSolver does; it is the default up to 3D. "kernel" is the paper's point cloud
            Laplacian, and the default beyond.
    """

    def __init__(
        self, points: ArrayLike, time_factor: float = 1.0, *, method: str | None = None
    ) -> None:
        self._points = checks.vertices(points, "points", any_width=True)
        super().__init__(len(self._points), time_factor, "neumann")
        self._in_space = self._points.shape[1] == 3
        if method is None:
            method = "triangles" if self._in_space else "kernel"
        if checks.choice(method, "method", ("triangles", "kernel")) == "triangles":
            self._refined = "MARCHED"
        if self._refined and not self._in_space:
            raise ValueError('method "triangles" needs 2D or 3D points; use "kernel"')

    def _translated(self, checked: Sources) -> Sources:
        if len(checked.points) and not self._in_space:
            raise ValueError("points as sources need a cloud in 2D or 3D; give indices instead")
        return super()._translated(checked)

    def _has_edges(self, edges: Ints) -> Bools:
        return np.zeros(len(edges), dtype=bool)

    @cached_property
    def _built(self) -> tuple[Engine, VertexMap]:
        return cloud_engine(self._points, self._options, by_kernel=not self._refined)

    _engine = property(lambda self: self._built[0])
    _vertices = property(lambda self: self._built[1])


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
