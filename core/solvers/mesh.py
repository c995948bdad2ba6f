"""The solver for triangle meshes."""

from collections import OrderedDict
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..derived.tangents import Tangents
from ..engines.triangles import TriangleEngine
from ..geometry import weld
from ..geometry.mesh import Mesh
from ..geometry.sources import Method, Sources
from ..geometry.vertex_map import VertexMap
from ..geometry.weld import Welding
from ..queries import signs
from ..queries.isolines import Isoline
from ..util import checks, memory
from ..util.arrays import Bools, Floats, Ints, mask_of
from ..util.progress import ProgressCallback, Steps, finish, within
from .base import Solver

_REMEMBERED = 100  # results, whose sources paths() then knows
# The least that each of a caller's values comes to. Work that needs more says so once it knows.
_BYTES_PER_LEVEL, _BYTES_PER_INDEX, _BYTES_PER_POSITION, _BYTES_PER_REGION = 40, 60, 160, 1500
_BYTES_PER_WALK = 1000
_BYTES_PER_SOURCE_POINT = 2700  # with the three windows that leave it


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
        bridge_gaps: Distance also crosses between separate parts that cut through each other, or
            are no farther apart than this length. 0 keeps them apart.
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
        bridge_gaps: float = 0.0,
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
        self._gap = checks.not_negative(bridge_gaps, "bridge_gaps")
        self._recent: OrderedDict[int, tuple[Sources, Method]] = OrderedDict()

    def distance(
        self,
        sources: ArrayLike | None = None,
        *,
        edges: ArrayLike | None = None,
        points: ArrayLike | None = None,
        refine: bool | None = None,
        exact: bool = False,
        draft: bool = False,
        offsets: ArrayLike | None = None,
        max_distance: float | None = None,
        at: ArrayLike | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """Distance from the nearest source to each vertex: (n,) float64, inf where unreachable.

        Args:
            sources: Vertex indices, or a boolean mask over the vertices.
            edges: (k, 2) edges of the mesh. Distance is to the segments, not only to their ends.
            points: (k, 3) positions, each moved to the nearest spot on the mesh.
            refine: False gives the heat method alone. The default is True, unless time_factor is
                above 1. Refined distance ignores time_factor and boundary.
            exact: Exact over the flat faces. Slower on large, smooth meshes.
            draft: Approximate, with next to no set-up. It aims at 2% of the largest distance.
            offsets: The distance at which each of sources, edges and points starts, in that order.
                The result is the least of offset plus distance.
            max_distance: What is farther than this is inf.
            at: (k, 3) positions. The result is then (k,): the distance at the spot on the mesh that
                is nearest to each.
            progress: Called as progress(stage, share_done). An exception from it cancels.
        """
        checked, limit = self._checked(sources, edges, points), np.inf
        if max_distance is not None:
            limit = checks.positive(max_distance, "max_distance", finite=False)
        method = self._method(refine, exact, draft)
        if offsets is None:
            return self._distance(checked, method, limit, at, progress)
        late = _offsets(offsets, len(checked), method)
        # Fronts keep their digits, and stay above 0, if the first of them starts at 0.
        first, checked = late.min(), replace(checked, offsets=late - late.min())
        found = self._distance(checked, method, max(limit - first, 1e-300), at, progress) + first
        found[found > limit + 1e-12 * limit] = np.inf
        if at is None and first > 0:
            self._remember(found, replace(checked, offsets=late), method)
        return found

    def moved(self, vertices: ArrayLike) -> "MeshSolver":
        """A solver for the same faces and settings in another pose. This one is unchanged.

        They share all that a draft needs of the topology, so each pose's draft is quick. It is
        quicker still, and steadier, if this solver's last draft had the same sources.
        """
        points = checks.vertices(vertices)
        if len(points) != self._count:
            raise ValueError(f"vertices has {len(points)} rows, but the mesh has {self._count}")
        posed = copy(self)
        vars(posed).pop("_tangents", None)
        posed._given, posed._recent = replace(self._given, points=points), OrderedDict()
        posed._welding = (self._welding.moved if self._bridge_seams else Welding.of)(posed._given)
        posed._vertices = posed._welding.vertices
        mesh = posed._welding.mesh
        posed._engine = TriangleEngine(mesh, self._options, self._gap, like=self._engine)
        posed._engine.resume_drafts_of(self._engine)
        return posed

    def signed_distance(
        self,
        *,
        edges: ArrayLike | None = None,
        faces: ArrayLike | None = None,
        refine: bool | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """(n,) distance to a curve round a region, negative inside it.

        Args:
            edges: (k, 2) edges that split the surface. Inside is the side with no open border,
                or failing that the smaller side. They may have gaps, and point either way.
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
        return finish(self._signed(loop, region, self._method(refine)), progress)

    def log_map(
        self,
        source: int | ArrayLike,
        *,
        direction: ArrayLike | None = None,
        max_distance: float | None = None,
        progress: ProgressCallback | None = None,
    ) -> Floats:
        """(n, 2) flat coordinates round a source: each vertex at its distance and its angle.

        Args:
            source: A vertex, or a position, which is moved to the nearest spot on the faces.
            direction: What becomes the first axis. The second is a quarter turn counter-clockwise
                from it, seen from the front. The default is x, or y where x is near the normal.
            draft: Approximate, with next to no set-up. It aims at 2% of the largest distance.
            offsets: The distance at which each of sources, edges and points starts, in that order.
                The result is the least of offset plus distance.
            max_distance: What is farther than this is inf, as is what cannot be reached.
        """
        limit = np.inf
        if max_distance is not None:
            limit = checks.positive(max_distance, "max_distance", finite=False)
        axis = None if direction is None else _one_row(direction, "direction")
        if axis is not None and not axis.any():
            raise ValueError("direction has no length")
        spot: int | Floats
        if np.iterable(source) and checks.length(source) != 1:
            spot = _one_row(source, "source")
        elif len(vertex := checks.selection(source, "source", self._count)) == 1:
            spot = int(self._vertices.forward(vertex)[0])
        else:
            raise ValueError("source must be one vertex or one position")
        flat = finish(self._tangents.log_map(spot, axis, limit), progress)
        return self._rows_back(flat)

    def walk(
        self, points: ArrayLike, vectors: ArrayLike, *, progress: ProgressCallback | None = None
    ) -> list[Floats]:
        """A (k, 3) polyline for each vector: straight on for its length, or up to a border.

        Args:
            points: A position for each vector, or one for all. It is moved to the nearest face.
            vectors: The part of each that lies along the surface gives the heading.
        """
        checks.require_room(points, "walks", _BYTES_PER_WALK)
        checks.require_room(vectors, "walks", _BYTES_PER_WALK)
        starts, ways = checks.positions(points, "points"), checks.positions(vectors, "vectors")
        if len(starts) not in (1, len(ways)):
            raise ValueError(f"vectors has {len(ways)} rows, but there are {len(starts)} points")
        if not len(ways):
            return []
        return finish(self._tangents.walk(np.broadcast_to(starts, ways.shape), ways), progress)

    def transport(
        self, sources: ArrayLike, vectors: ArrayLike, *, progress: ProgressCallback | None = None
    ) -> Floats:
        """(n, 3) tangent vectors, each carried without turning from the nearest source.

        `vectors` has a row for each source vertex, of which the part along the surface counts.
        Parts with no source get 0.
        """
        vertices = self._checked(sources, None, None).vertices
        rows = checks.positions(vectors, "vectors")
        if len(rows) != len(vertices):
            raise ValueError(f"vectors has {len(rows)} rows, but there are {len(vertices)} sources")
        steps = self._tangents.transport(self._vertices.forward(vertices), rows)
        return self._rows_back(finish(steps, progress))

    def extend(
        self, sources: ArrayLike, values: ArrayLike, *, progress: ProgressCallback | None = None
    ) -> Floats:
        """(n,) or (n, k): the value of the nearest source vertex, blended where two are as near.

        `values` has a number or a row for each source. Parts with no source get NaN.
        """
        vertices = self._checked(sources, None, None).vertices
        table = checks.per_source(values, "values", len(vertices))
        memory.require_rows(5 * table[0].size, self._count)
        columns = table.reshape(len(table), -1)
        spread = finish(self._tangents.extend(self._vertices.forward(vertices), columns), progress)
        return self._rows_back(spread).reshape(self._count, *table.shape[1:])

    def shortest_loop(
        self, vertices: ArrayLike, *, progress: ProgressCallback | None = None
    ) -> Floats:
        """A closed (k, 3) polyline: a loop through these vertices in turn, pulled tight.

        It slides to the nearest waist or border. One that slips off ends as two equal points.
        """
        checks.require_room(vertices, "vertices", _BYTES_PER_INDEX)
        stops = self._vertices.forward(checks.selection(vertices, "vertices", self._count))
        return finish(self._tangents.shortest_loop(stops), progress)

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
        checks.require_room(starts, "paths", _BYTES_PER_INDEX)
        checks.require_room(points, "paths", _BYTES_PER_POSITION)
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
        checks.require_room(levels, "levels", _BYTES_PER_LEVEL)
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
        checks.require_room(sources, "regions", _BYTES_PER_REGION)
        if not np.iterable(sources) or not (
            each := [self._translated(self._checked(s, None, None)) for s in sources]
        ):
            raise ValueError("sources must be a list of vertices, or of lists of vertices")
        steps = self._engine.regions(each, self._method(refine), blend, self._vertices)
        return finish(steps, progress)

    def _signed(self, loop: Ints, region: Bools, method: Method) -> Steps[Floats]:
        steps = self._tangents.sides(self._welding.edges(loop), region[self._welding.parents])
        sides = yield from within(steps, 0, 0.6)
        checked = Sources(loop[:0, 0], sides.edges, sides.spots)
        begun = 0 if sides.levels is None else 0.6
        distance = yield from within(self._steps(checked, method, np.inf), begun, 1)
        return signs.signed(distance, self._vertices.back(sides.vertices))

    def _rows_back(self, rows: Floats) -> Floats:
        return np.ascontiguousarray(self._vertices.back(rows.T).T)

    def _steps(self, checked: Sources, method: Method, limit: float) -> Steps[Floats]:
        yield "Preparing", 0.0
        result = yield from super()._steps(checked, method, limit)
        self._remember(result, checked, method)
        return result

    def _distance(
        self,
        checked: Sources,
        method: Method,
        limit: float,
        at: ArrayLike | None,
        progress: ProgressCallback | None,
    ) -> Floats:
        if at is None:
            return finish(self._steps(checked, method, limit), progress)
        checks.require_room(at, "positions", _BYTES_PER_POSITION)
        positions = checks.positions(at, "at")
        steps = self._engine.distance_at(self._translated(checked), method, limit, positions)
        return finish(steps, progress)

    def _remember(self, result: Floats, checked: Sources, method: Method) -> None:
        """paths() is given only the result, in which sources inside faces may hide each other."""
        self._recent[_digest(result)] = self._translated(checked), method
        if len(self._recent) > _REMEMBERED:
            self._recent.popitem(last=False)

    def _checked(
        self, sources: ArrayLike | None, edges: ArrayLike | None, points: ArrayLike | None
    ) -> Sources:
        checks.require_room(sources, "sources", _BYTES_PER_INDEX)
        checks.require_room(edges, "edges", 2 * _BYTES_PER_INDEX)
        checks.require_room(points, "points", _BYTES_PER_SOURCE_POINT)
        return super()._checked(sources, edges, points)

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
        return TriangleEngine(self._welding.mesh, self._options, self._gap)

    @cached_property
    def _tangents(self) -> Tangents:
        return Tangents(self._welding.mesh, self._engine, self._options)


def distance(
    vertices: ArrayLike,
    triangles: ArrayLike,
    sources: ArrayLike | None = None,
    *,
    edges: ArrayLike | None = None,
    points: ArrayLike | None = None,
    refine: bool | None = None,
    exact: bool = False,
    draft: bool = False,
    offsets: ArrayLike | None = None,
    max_distance: float | None = None,
    at: ArrayLike | None = None,
    time_factor: float = 1.0,
    boundary: str = "averaged",
    wires: ArrayLike | None = None,
    bridge_seams: bool = False,
    bridge_gaps: float = 0.0,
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
        bridge_gaps=bridge_gaps,
        cost=cost,
    )
    return solver.distance(
        sources,
        edges=edges,
        points=points,
        refine=refine,
        exact=exact,
        draft=draft,
        offsets=offsets,
        max_distance=max_distance,
        at=at,
        progress=progress,
    )


def _offsets(values: ArrayLike, count: int, method: Method) -> Floats:
    checks.require_room(values, "offsets", _BYTES_PER_INDEX)
    offsets = checks.finite_numbers(values, "offsets")
    if len(offsets) != count:
        raise ValueError(
            f"offsets has {len(offsets)} values, but sources, edges and points have {count} in all"
        )
    if method == "HEAT":
        raise ValueError("Heat leaves all sources at once, so offsets need refine=True")
    return offsets


def _one_row(values: ArrayLike, name: str) -> Floats:
    numbers = checks.finite_numbers(values, name)
    if len(numbers) not in (2, 3):
        raise ValueError(f"{name} must have 3 or 2 coordinates, not {len(numbers)}")
    return np.append(numbers, 0)[:3]


def _digest(values: Floats) -> int:
    return int((values.view(np.uint64) * np.arange(1, 2 * len(values), 2, dtype=np.uint64)).sum())
