"""Distance along a triangle mesh."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..draft.drafting import Drafting, Finished, Shared
from ..geometry.bridges import Bridged, bridge_gaps
from ..geometry.cost import without_obstacles
from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, locate, nearest_barycentric, nearest_vertices
from ..geometry.repair import RepairedMesh
from ..geometry.sources import LabelledSources, Method, Sources, SurfacePoints
from ..geometry.vertex_map import VertexMap
from ..heat.method import HeatOptions
from ..prepared.mesh import PreparedDistance, PreparedMesh
from ..queries import sampling
from ..queries.curved_isolines import Field, curved_isolines
from ..queries.cut_locus import cut_locus_strength
from ..queries.descent import Descent, edges_crossed
from ..queries.inference import possible_sources
from ..queries.isolines import Isoline, isolines
from ..queries.surface_distance import SurfaceDistance
from ..queries.sweeps import Sweeps
from ..util import checks, memory
from ..util.arrays import Floats, Ints, interpolate, norms, runs, sorted_unique
from ..util.progress import Steps, finish, within
from ..wavefront.backtracking import BYTES_PER_STEP
from .base import Engine

# A patch reaches past the limit, so that its rim does not bend the distances that are kept.
_PATCH_MARGIN = 1.1
_PATH_MARGIN = 1.1
_MISFIT = 0.25  # of its largest value: a field that is off by more is no distance from its zeros
_ON_RIM = 1e-9  # a barycentric coordinate below this is 0
_BRIDGING = 0.4  # of the first query
_READ_AT_ONCE = 1 << 18
_BYTES_PER_PATH = 1200
_SAMPLE = 200  # starts, by which the length of all paths is estimated


class TriangleEngine(Engine):
    """With a `gap`, distance also crosses between separate parts that are no farther apart.

    If obstacles have been taken out of the mesh already, `uncut` tells what belongs to one part.
    An engine that is `like` one on another pose of the mesh shares what drafts need of both.
    """

    def __init__(
        self,
        mesh: Mesh,
        options: HeatOptions,
        gap: float = 0.0,
        uncut: Mesh | None = None,
        like: "TriangleEngine | None" = None,
    ) -> None:
        self._mesh, self._open, self._options = mesh, without_obstacles(mesh), options
        self._gap, self._uncut = gap, uncut or mesh
        self._built: tuple[Bridged, PreparedMesh] | None = None
        self._shared: Shared = like._shared if like else Shared()
        self._drafting: Drafting | None = None
        self._earlier: Finished | None = None

    def resume_drafts_of(self, other: "TriangleEngine") -> None:
        """From its last, where they can. They are quicker and steadier, but depend on that pose."""
        self._earlier = other._drafting.last if other._drafting else None

    def keep_bridges_of(self, other: "TriangleEngine") -> None:
        """Those of another pose, if they fit. That is quick, but misses contacts that are new."""
        is_alike = other._gap == self._gap
        if bridged := is_alike and other._built and other._built[0].moved(self._open):
            self._built = bridged, PreparedMesh(bridged.mesh, self._options)

    @property
    def nbytes(self) -> int:
        built = self._built[1].nbytes if self._built else 0
        return built + (self._drafting.nbytes if self._drafting else 0)

    def prepared(self) -> Steps[tuple[Bridged, PreparedMesh]]:
        """The whole mesh's set-up, for other engines to share."""
        return (yield from self._whole())[:2]

    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        bridged, whole, begun = yield from self._whole()
        steps = whole.distance(bridged.sources(sources), method, limit)
        return bridged.back((yield from within(steps, begun, 1)))

    def measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        bridged, whole, begun = yield from self._whole()
        steps = whole.distance_from_each(vertices, method)
        return bridged.back((yield from within(steps, begun, 1)))

    def surface_distance(
        self, sources: Sources, method: Method, limit: float
    ) -> Steps[SurfaceDistance]:
        """distance(), to be read anywhere."""
        return self._surface_distance(sources, method, limit, None)

    def distance_at(
        self, sources: Sources, method: Method, limit: float, positions: Floats
    ) -> Steps[Floats]:
        """distance(), at the spot nearest to each position."""
        mesh, distance = self._mesh, np.empty(len(positions))
        if not len(positions):
            return distance
        if not len(mesh.elements):
            nearest = nearest_vertices(mesh.points, positions)[1]
            return (yield from self.distance(sources, method, limit))[nearest]
        elements, weights = yield from within(locate(mesh, positions), 0, 0.2)
        around = mesh.elements[sorted_unique(elements)].ravel()
        field = yield from within(self._surface_distance(sources, method, limit, around), 0.2, 0.9)
        order = np.argsort(elements)
        for start in range(0, len(order), _READ_AT_ONCE):
            yield "Measuring", 0.9 + 0.1 * start / len(order)
            rows = order[start : start + _READ_AT_ONCE]
            distance[rows] = field.in_faces(elements[rows], weights[rows])
        return distance

    def _surface_distance(
        self, sources: Sources, method: Method, limit: float, around: Ints | None
    ) -> Steps[SurfaceDistance]:
        if method == "EXACT":
            self._require_exact()
        bridged, _, begun = yield from self._whole()
        sources = bridged.sources(sources)
        prepared, into = self._within(sources, limit)
        if around is not None:
            added = np.arange(len(self._mesh.points), len(bridged.mesh.points))
            around = into.forward(np.append(around, added))
            around = around[around >= 0]
        steps = prepared.surface_distance(sources.mapped(into), method, limit, around)
        found = yield from within(steps, begun, 1)
        at_all = into.back(found.at_vertices)
        # The distance also dips where it comes in over a bridge.
        landings = bridged.landings(at_all)
        pits = np.concatenate(
            [_on_surface(self._open, sources.points), bridged.mesh.points[landings]]
        )
        read = partial(self._in_elements, bridged, found, into)
        nbytes = found.between.nbytes
        return SurfaceDistance(self._mesh, limit, pits, bridged.back(at_all), read, nbytes)

    def _in_elements(
        self,
        bridged: Bridged,
        found: PreparedDistance,
        into: VertexMap,
        elements: Ints,
        weights: Floats,
    ) -> Floats:
        mesh, distance = self._mesh, np.full(len(elements), np.inf)
        rows: Ints = np.arange(len(elements))
        if self._open is not mesh:
            elements, weights = self._open_places(elements, weights)
            rows = rows[elements >= 0]
            elements, weights = elements[rows], weights[rows]
        if bridged.insertion:
            elements, weights = bridged.places(elements, weights)
            order = np.argsort(elements)
            rows, elements, weights = rows[order], elements[order], weights[order]
        distinct, counts = runs(elements)
        corners = into.forward(bridged.mesh.elements[distinct])
        if not (inside := (corners >= 0).all(axis=1)).all():
            rows, weights = rows[inside.repeat(counts)], weights[inside.repeat(counts)]
        distance[rows] = found.in_triangles(corners[inside], counts[inside], weights)
        return distance

    def _open_places(self, elements: Ints, weights: Floats) -> tuple[Ints, Floats]:
        """Without the obstacles; or -1. Of a face at one, only the side across from it stays."""
        blocked, numbers = self._open_elements
        blocked, elements = blocked[elements], numbers[elements]
        if len(rims := np.flatnonzero((blocked >= 0) & (elements >= 0))):
            weights = weights.copy()
            weights[rims] = weights[rims[:, None], (blocked[rims, None] + [1, 2, 3]) % 3]
            elements[rims[weights[rims, 2] > _ON_RIM]] = -1
        return elements, weights

    @cached_property
    def _open_elements(self) -> tuple[Ints, Ints]:
        """For each element, its corner at an obstacle and the number of what is left; or -1."""
        assert self._mesh.cost is not None
        blocked = np.isinf(self._mesh.cost[self._mesh.elements])
        counts = blocked.sum(axis=1)
        has_rim = (counts == 1) & (np.arange(len(counts)) < len(self._mesh.faces))
        left = np.append(np.flatnonzero(counts == 0), np.flatnonzero(has_rim))
        numbers = VertexMap.keeping(left, len(counts)).forward(np.arange(len(counts)))
        return np.where(counts > 0, blocked.argmax(axis=1), -1), numbers

    def curved_isolines(self, field: SurfaceDistance, levels: Floats) -> Steps[list[Isoline]]:
        """They follow the distance inside faces, where isolines() joins edges by straight lines."""
        mesh, known, cost = self._mesh, field.unlimited_at_vertices(), self._open.cost
        usable = np.ones(len(mesh.faces), dtype=bool)
        if mesh.cost is not None:
            usable &= np.isfinite(mesh.cost[mesh.faces]).all(axis=1)
        if field.limit == np.inf:
            usable &= np.isfinite(known[mesh.faces]).all(axis=1)
        # A face whose corners are all beyond the limit may still hold a ring.
        top = min(2 * field.limit, np.finfo(float).max / 16)
        finite = Field(
            known.clip(-top, top),
            lambda faces, weights: field.unlimited_in_faces(faces, weights).clip(-top, top),
            1.0 if cost is None else cost.max(),
            field.pits,
        )
        levels = levels[np.abs(levels) <= field.limit]
        return curved_isolines(mesh.points, mesh.faces, usable, finite, levels)

    def isolines(self, distance: Floats, levels: Floats) -> list[Isoline]:
        return isolines(self._surface, distance, levels)

    def cut_locus(self, distance: Floats) -> Floats:
        return cut_locus_strength(self._surface, np.abs(distance))

    def _sweeps(self, method: Method) -> Sweeps:
        def measure(
            sources: list[Sources], limit: float, ceiling: Floats | None
        ) -> Steps[tuple[Floats, Ints]]:
            bridged, whole, begun = yield from self._whole()
            given = LabelledSources.of(sources)
            given = replace(given, sources=bridged.sources(given.sources))
            steps = whole.nearest(given, method, limit, ceiling)
            distance, labels = yield from within(steps, begun, 1)
            return bridged.back(distance), bridged.back(labels)

        return super()._sweeps(method) if method == "HEAT" else Sweeps(measure, self._places)

    def _places(self, sources: Sources) -> Floats:
        """Of the vertices and points, scaled so that no distance is less than the straight one."""
        mesh = self._open
        places = mesh.points[sources.vertices], _on_surface(mesh, sources.points)
        return _least_cost(mesh) * np.concatenate(places)

    def farthest_points(
        self, count: int | None, spacing: float | None, seed: int, method: Method
    ) -> Steps[Ints]:
        if count is None and spacing is None:
            raise ValueError("Give a count, a spacing or both")
        return sampling.farthest_points(
            self._sweeps(method),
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
        yield from within(self._whole(), 0, 0)
        if sources is not None:
            return (yield from self._shortest(field, starts, sources, method))[0]
        best, least_misfit = None, _MISFIT
        for sources in possible_sources(self._open, field / _least_cost(self._open)):
            paths, misfit = yield from self._shortest(field, starts, sources, method)
            if misfit < least_misfit:
                best, least_misfit = paths, misfit
        return best or self.descent(field, starts)

    def _shortest(
        self, field: Floats, starts: Sources, sources: Sources, method: Method
    ) -> Steps[tuple[list[Floats], float]]:
        """Also by what share of its largest value the field is off the distance from `sources`."""
        corners, weights = self._barycentric(starts, field)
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
        bridged = finish(self._whole())[0]
        sources = bridged.sources(sources)
        # A field by the heat method may be well short of the truth.
        for limit in (_PATH_MARGIN * bounds[rows].max() or np.inf, np.inf):
            prepared, into = self._within(sources, limit, wanted.vertices)
            steps = prepared.paths(sources.mapped(into), wanted.mapped(into), method, limit)
            found, distance = yield from steps
            distance = bridged.back(into.back(distance))
            if ((distance[corners] + gaps).min(axis=1)[rows] < limit).all():
                break
        for row, path in zip(rows, found, strict=True):
            paths[row] = path
        known = (distance < limit) & (field < np.inf)
        misfit = np.abs(distance[known] - field[known]).max(initial=0)
        return paths, misfit / (field[known].max(initial=0) or 1) if all(map(len, found)) else 1

    def descent(self, field: Floats, starts: Sources) -> list[Floats]:
        """Paths down any field."""
        corners, weights = self._barycentric(starts, field)
        bridged = finish(self._whole())[0]
        if not bridged.insertion:
            return Descent(self._surface, field).paths(corners, weights)
        mesh, inside = bridged.mesh, slice(len(starts.vertices), None)
        if len(starts.points):
            spots = interpolate(mesh.points, corners[inside], weights[inside])
            corners[inside], weights[inside] = nearest_barycentric(mesh, spots)
        surface = RepairedMesh(mesh.points, mesh.faces, mesh.wires)
        return Descent(surface, bridged.extended(field)).paths(corners, weights)

    def _barycentric(self, starts: Sources, field: Floats) -> tuple[Ints, Floats]:
        """Each vertex and then each point as three vertices and weights, if their paths fit."""
        mesh, points = self._mesh, starts.points
        count, steps = (
            len(starts.vertices) + len(points),
            edges_crossed(mesh, field, starts.vertices),
        )
        if len(some := points[:: len(points) // _SAMPLE + 1]):
            near = nearest_vertices(mesh.points, some)[1]
            steps += edges_crossed(mesh, field, near) * len(points) / len(some)
        needed = _BYTES_PER_PATH * count + BYTES_PER_STEP * steps
        memory.require_bytes(needed, f"{count:,} paths", "Use fewer")
        places = SurfacePoints.at_vertices(starts.vertices, mesh.points)
        if not len(points):
            return places.corners, places.weights
        corners, weights = nearest_barycentric(mesh, points)
        return np.concatenate([places.corners, corners]), np.concatenate([places.weights, weights])

    def _measure_once(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        if method == "EXACT":
            self._require_exact()
        bridged, _, begun = yield from self._whole()
        sources = bridged.sources(sources)
        if method == "DRAFT":
            if self._drafting is None:
                yield "Indexing triangles", begun
                self._drafting = Drafting(bridged.mesh, self._shared)
            yield "Measuring", (1 + begun) / 2
            if (draft := self._drafting.distance(sources, limit, self._earlier)) is not None:
                return bridged.back(draft)
            begun = (1 + begun) / 2
        prepared, into = self._within(sources, limit)
        steps = prepared.distance(sources.mapped(into), method, limit)
        return bridged.back(into.back((yield from within(steps, begun, 1))))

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
        bridged, whole, _ = finish(self._whole())
        if patch := _patch(bridged.mesh, sources, limit, extra):
            return PreparedMesh(patch[0], self._options), patch[1]
        return whole, VertexMap()

    @cached_property
    def _surface(self) -> RepairedMesh:
        """In the caller's units and with no cost, for drawing curves on."""
        return RepairedMesh(self._mesh.points, self._mesh.faces, self._mesh.wires)

    def _whole(self) -> Steps[tuple[Bridged, PreparedMesh, float]]:
        """All that distance spreads over. Also the share of a query that building it has taken."""
        if self._built:
            return *self._built, 0.0
        bridged, share = Bridged(self._open, self._open), _BRIDGING if self._gap else 0.0
        if self._gap:
            bridged = yield from within(bridge_gaps(self._open, self._gap, self._uncut), 0, share)
        self._built = bridged, PreparedMesh(bridged.mesh, self._options)
        return *self._built, share


def _on_surface(mesh: Mesh, points: Floats) -> Floats:
    return interpolate(mesh.points, *nearest_barycentric(mesh, points)) if len(points) else points


def _least_cost(mesh: Mesh) -> float:
    return 1.0 if mesh.cost is None else float(mesh.cost.min())


def _patch(
    mesh: Mesh, sources: Sources, limit: float, extra: Ints | None
) -> tuple[Mesh, VertexMap] | None:
    """The part of the mesh that lies within the limit, unless that is most of it."""
    if limit == np.inf or not len(mesh.elements):
        return None
    vertices = sources.all_vertices
    positions = mesh.points[vertices], _on_surface(mesh, sources.points)
    longest = norms(mesh.points[sources.edges[:, 0]] - mesh.points[sources.edges[:, 1]]).max(
        initial=0
    )
    reach = _PATCH_MARGIN * limit / _least_cost(mesh) + longest / 2
    near = elements_near(mesh.points, mesh.elements, np.concatenate(positions), reach)
    vertices = vertices if extra is None else np.append(vertices, extra)
    return mesh.portion(near, vertices) if len(near) < len(mesh.elements) / 2 else None
