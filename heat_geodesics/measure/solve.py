"""Runs a query on the core: picks the engine, and translates vertices to and from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.contact.touches import Touches, still_matter
from ..core.derived.tangents import Tangents
from ..core.engines.base import Engine
from ..core.engines.points import cloud_surface
from ..core.engines.polygons import PolygonEngine
from ..core.engines.triangles import TriangleEngine
from ..core.engines.volume import VolumeEngine
from ..core.geometry import weld
from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_barycentric
from ..core.geometry.sources import Sources
from ..core.geometry.weld import Welding
from ..core.heat.method import HeatOptions
from ..core.queries import signs
from ..core.queries.enclosures import Enclosure, enclosure
from ..core.queries.surface_distance import SurfaceDistance
from ..core.util import memory
from ..core.util.arrays import Bools, Floats, Ints, interpolate, mask_of, norms, pair_keys
from ..core.util.grouping import connected_labels
from ..core.util.progress import Steps, within
from ..data.geometry import ROUNDING
from ..errors import FieldError, noting_warnings, plain_errors
from . import cache
from .reading import Query, ShapeInput
from .sources import NoSources

# A mesh this small is measured whole, so that a larger Radius needs no new measurement.
_SMALL = 20_000
# Up to here a moving source is quicker on the whole mesh's factors than on a new patch each time.
_REUSABLE = 300_000
_BLEND_MARGIN = 1.25  # of two results that are blended, one may pass the radius first
_UNSMOOTHED = HeatOptions(1.0, "neumann")


@dataclass(frozen=True)
class Result:
    distance: Floats  # inf where not reached. Beyond the radius it may be inf or true
    limit: float
    warning: str
    overall: Floats | None = None  # the distance on all objects, if it runs across several


def solve(query: Query, radius: float, moving: bool = False) -> Steps[Result]:
    """`moving` says that many queries with other sources will follow."""
    if query.share:
        result = yield from solve(query.share.whole, radius, moving)
        own = result.distance[query.share.vertices]
        return replace(result, distance=own, overall=result.distance)
    (share, main), *others = query.parts
    reach = radius * (_BLEND_MARGIN if others else 1)
    result = yield from PreparedShape.for_distance(main).measure(main, reach, moving)
    distance, notes = result.distance, [query.warning, result.warning]
    for _, part in others:
        result = yield from PreparedShape.for_distance(part).measure(part, reach, moving)
        other = np.where(np.isfinite(result.distance), result.distance, distance)
        distance = share * distance + (1 - share) * other
        notes.append(result.warning)
    return Result(distance, result.limit, ". ".join(filter(None, dict.fromkeys(notes))))


class PreparedShape:
    def __init__(self, shape_input: ShapeInput, like: "PreparedShape | None" = None) -> None:
        """It takes what it can from one that it is `like`: another pose of the same faces."""
        self.shape_input = shape_input
        shape = shape_input.shape
        given = shape.mesh_at(shape.points @ shape_input.stretch)
        self._doubt = ""
        if shape_input.kind == "POINTS":
            mesh, joined, self._doubt = cloud_surface(given.points)
            self.welding = Welding.of(mesh, joined)
        elif not shape_input.bridge_seams:
            self.welding = Welding.of(given)
        else:
            self.welding = like.welding.moved(given) if like else weld.bridge_seams(given)
        self._like = vars(like).get("triangle_engine") if like else None
        self.vertices, self._unblocked = self.welding.vertices, self.welding.mesh
        self.count = len(given.points)
        self._blocked = mask_of(
            self.vertices.forward(np.flatnonzero(shape_input.blocked)), self.count
        )
        self._last: tuple[str, Result] | None = None

    @classmethod
    def of(cls, shape_input: ShapeInput) -> "PreparedShape":
        """From the cache if it is there."""
        return cache.get(shape_input.key, lambda: cls(shape_input))

    @classmethod
    def for_distance(cls, query: Query) -> "PreparedShape":
        """For drafts the cache holds only a mesh's last pose, from which the next is made."""
        shape_input, shape = query.shape_input, query.shape_input.shape
        if query.method != "DRAFT":
            return cls.of(shape_input)
        options = len(shape.face_starts), shape_input.bridge_seams, query.is_draft
        key = f"draft {shape.topology} {options}"
        last = cache.get(key, lambda: cls(shape_input))
        if last.shape_input.fingerprint != shape_input.fingerprint:
            before, last = last, cls(shape_input, last)
            cache.prepared_shapes[key] = last
            if query.is_draft:  # it is refined later, so it may depend on the poses before
                last.triangle_engine.resume_drafts_of(before.triangle_engine)
            if query.is_draft and shape_input.bridge_gaps:
                last.triangle_engine.keep_bridges_of(before.triangle_engine)
        return last

    @property
    def nbytes(self) -> int:
        kinds = "engine", "triangle_engine", "tangents", "_unblocked_tangents"
        engines = {self.__dict__.get(name) for name in kinds}
        held = sum(engine.nbytes for engine in engines if engine)
        return held + memory.held_by_arrays(self.count, len(self._unblocked.faces))

    @cached_property
    def mesh(self) -> Mesh:
        """What distance spreads over: seams joined, obstacles gone, lengths in world units."""
        whole, faces = self._unblocked, self._unblocked.faces
        if self._open_triangles.all() and not self._blocked.any():
            return whole
        faces = faces if self._open_triangles.all() else faces[self._open_triangles]
        return Mesh(whole.points, faces, whole.wires[~self._blocked[whole.wires].any(axis=1)])

    @cached_property
    def engine(self) -> Engine:
        shape_input, mesh = self.shape_input, self.mesh
        options = HeatOptions(shape_input.time_factor, shape_input.boundary)
        if shape_input.kind == "VOLUME":
            return VolumeEngine(mesh, shape_input.voxels, options)
        if shape_input.kind == "POLYGONS":
            sizes = shape_input.shape.face_sizes
            corners = self.vertices.forward(
                shape_input.shape.corners[self._open_faces.repeat(sizes)]
            )
            polygons = self.welding.splits.polygons(corners, sizes[self._open_faces])
            return PolygonEngine(mesh.points, *polygons, options)
        return self.triangle_engine

    @cached_property
    def triangle_engine(self) -> TriangleEngine:
        """Also draws curves on the results of the other engines."""
        shape_input, mesh = self.shape_input, self.mesh
        # The fans over a point cloud have borders everywhere.
        boundary = "neumann" if shape_input.kind == "POINTS" else shape_input.boundary
        options = HeatOptions(shape_input.time_factor, boundary)
        if shape_input.cost is not None:
            mesh = replace(mesh, cost=shape_input.cost)
        like, self._like = self._like, None
        return TriangleEngine(mesh, options, shape_input.bridge_gaps, self._unblocked, like)

    @cached_property
    def tangents(self) -> Tangents:
        return Tangents(self.mesh, self.triangle_engine, _UNSMOOTHED)

    @cached_property
    def _unblocked_tangents(self) -> Tangents:
        whole = self._unblocked
        if whole is self.mesh:
            return self.tangents
        return Tangents(whole, TriangleEngine(whole, _UNSMOOTHED), _UNSMOOTHED)

    def measure(self, query: Query, radius: float, moving: bool = False) -> Steps[Result]:
        whole = self.count <= (_REUSABLE if moving and query.method == "HEAT" else _SMALL)
        limit = radius * (1 + 1e-6) if radius and not whole else np.inf
        key = cache.digest(query.fingerprint, query.source_points)
        if self._last and self._last[0] == key:
            covered = self._last[1].limit
            # The heat method's result on a patch depends on the patch.
            if covered == limit or (covered > limit and query.method != "HEAT"):
                return self._last[1]
        notes = [self._doubt] if self._doubt else []
        distance = yield from plain_errors(noting_warnings(self._distance(query, limit), notes))
        self._last = key, Result(distance, limit, ". ".join(dict.fromkeys(notes)))
        cache.trim()
        return self._last[1]

    def paths(self, query: Query, distance: Floats, starts: Ints) -> Steps[list[Floats]]:
        """To the sources of the query that gave `distance`."""
        engine, places = self.triangle_engine, Sources.at(self.vertices.forward(starts))
        is_rough = self.shape_input.kind in {"POINTS", "VOLUME"} or self.shape_input.time_factor > 1
        if is_rough or query.share or query.sources.is_empty:
            return engine.descent(np.abs(distance), places)
        sources = (yield from within(self._sources_of(query), 0, 0))[0]
        return (yield from engine.paths(np.abs(distance), places, sources, query.method))

    def surface_distance(self, query: Query, radius: float) -> Steps[SurfaceDistance]:
        """Needs a shape of the kind SURFACE or POLYGONS."""
        sources, sides = yield from within(self._sources_of(query), 0, 0)
        limit = radius * (1 + 1e-6) or np.inf
        found = yield from self.triangle_engine.surface_distance(sources, query.method, limit)
        if isinstance(sides, Enclosure):
            return sides.signed(found, self._open_triangles)
        return found.signed(sides.faces[self._open_triangles], sides.levels) if sides else found

    def in_triangles(self, found: SurfaceDistance, triangles: Ints, weights: Floats) -> Floats:
        """At barycentric coordinates in the shape's own triangles."""
        faces, weights = self.welding.places(triangles, weights)
        if len(self.mesh.faces) == len(self._open_triangles):
            return found.in_faces(faces, weights)
        distance, rows = np.full(len(faces), np.inf), self._open_triangles[faces]
        numbers = self._open_triangles.cumsum() - 1
        distance[rows] = found.in_faces(numbers[faces[rows]], weights[rows])
        return distance

    def source_elements(self, query: Query) -> tuple[Ints, Ints]:
        """The vertices and edges to measure from, in the engine's numbers."""
        sources = query.sources
        if sources.boundary_mirrors is None:
            vertices = self.vertices.forward(np.flatnonzero(sources.elements.vertices))
            return vertices, self.welding.edges(query.source_edges)
        if self.shape_input.kind == "POINTS":
            raise NoSources("Points have no borders")
        edges = weld.boundary_edges(self._unblocked)
        edges = edges[np.bitwise_and.reduce(sources.boundary_mirrors[edges], axis=1) == 0]
        if not len(edges):
            raise NoSources("The mesh has no open borders")
        return np.unique(edges), edges

    def boundary_edges(self, query: Query) -> Bools:
        """Which of the shape's own edges are the open borders that the query measures from."""
        pairs, splits = self.vertices.forward(query.rest.edges), self.welding.splits
        pieces, borders = splits.edges(pairs), self.source_elements(query)[1]
        keys, wanted = (pair_keys(e[:, 0], e[:, 1], self.count) for e in (pieces, borders))
        owners = np.arange(len(pairs)).repeat(splits.outlines(pairs[:, 0], pairs[:, 1])[1])
        return mask_of(owners[np.isin(keys, wanted)], len(pairs))

    def why_unreached(self, unreached: Bools) -> str:
        """For a measurement with no radius."""
        if not unreached.any():
            return ""
        if self.shape_input.kind == "POINTS":
            return "in clusters with no source"
        whole, vertices = self._unblocked, self.vertices.forward(np.flatnonzero(unreached))
        elements = whole.elements
        parts = connected_labels(elements[:, :2].ravel(), elements[:, 1:].ravel(), len(unreached))
        behind = mask_of(self.vertices.back(parts)[~unreached], len(parts))[parts[vertices]]
        loose = ~whole.used[vertices]
        apart = len(np.unique(parts[vertices[~behind & ~loose]]))
        reasons = {
            f"on {apart} separate part{'s' * (apart > 1)} with no source": apart,
            "loose": loose.any(),
            "cut off by obstacles": behind.any(),
        }
        return ", or ".join(reason for reason, holds in reasons.items() if holds)

    @cached_property
    def _open_faces(self) -> Bools:
        shape, open_faces = self.shape_input.shape, ~self.shape_input.hidden
        if len(open_faces) and self._blocked.any():
            open_faces &= ~np.logical_or.reduceat(
                self.vertices.back(self._blocked)[shape.corners], shape.face_starts
            )
        return open_faces

    @cached_property
    def _open_triangles(self) -> Bools:
        if self.shape_input.kind == "POINTS":
            return ~np.logical_or.reduce(self._blocked[self._unblocked.faces.T])
        if self._open_faces.all():
            return np.ones(len(self._unblocked.faces), dtype=bool)
        return self._of_triangles(self._open_faces)

    def _of_triangles(self, of_faces: Bools) -> Bools:
        return of_faces[self.shape_input.shape.triangle_faces][self.welding.parents]

    def _sources_of(self, query: Query) -> Steps[tuple[Sources, signs.Sides | None]]:
        """Also what is inside, on the welded mesh, if the distance is signed."""
        vertices, edges = self.source_elements(query)
        sides, points = None, query.source_points
        if query.signed:
            if self.shape_input.kind == "POINTS":
                raise FieldError("Signed distance needs faces")
            region = self._of_triangles(query.sources.elements.faces)
            sides = yield from (
                enclosure(self._unblocked, points, query.drawing.lines.links)
                if query.drawing
                else self._unblocked_tangents.sides(edges, region)
            )
            edges, points = sides.edges, np.concatenate([points, sides.spots])
            vertices = edges.ravel()
        kept = self._open_spots(query) if query.sources.are_touches else slice(None)
        if offsets := query.sources.offsets:
            starts = np.append(offsets[0], offsets[1][kept])
            return Sources(vertices, edges, points[kept], starts), None
        vertices, edges = np.union1d(vertices, edges), edges[self.mesh.has_edges(edges)]
        corners = None
        if query.sources.places and query.method == "DRAFT" and not (sides or query.drawing):
            corners = self.vertices.forward(query.sources.places[0][kept])
        return Sources(vertices, edges, points[kept], corners=corners), sides

    def _open_spots(self, query: Query) -> Bools:
        """The touches that are on no obstacle, and that no front has passed before they start."""
        points, offsets, shape_input = query.source_points, query.sources.offsets, self.shape_input
        is_blocked = self.mesh is not self._unblocked
        if is_blocked and len(points):
            gaps = norms(
                interpolate(self.mesh.points, *nearest_barycentric(self.mesh, points)) - points
            )
            return gaps <= ROUNDING * np.abs(self.mesh.points).max()
        if not (offsets and len(points) and shape_input.cost is None):
            return np.ones(len(points), dtype=bool)
        vertices = np.flatnonzero(query.sources.elements.vertices)
        spots = Touches(*query.source_places, offsets[1])
        every = Touches.joined([spots, Touches.at_vertices(vertices, offsets[0])])
        given = shape_input.shape.mesh_at(shape_input.shape.points @ shape_input.stretch)
        return still_matter(given, every, every.frames)[: len(points)]

    def _distance(self, query: Query, limit: float) -> Steps[Floats]:
        if query.sources.is_empty:
            return np.full(self.count, np.inf)
        sources, sides = yield from within(self._sources_of(query), 0, 0.5)
        if not (sources or sides):
            return np.full(self.count, np.inf)
        begun = 0.5 if sides and sides.levels is not None else 0
        distance = yield from within(self.engine.distance(sources, query.method, limit), begun, 1)
        return self.vertices.back(signs.signed(distance, sides.vertices) if sides else distance)
