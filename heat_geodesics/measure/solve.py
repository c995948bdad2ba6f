"""Runs a task on the core: picks the engine, and translates vertices to and from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.engines.base import Engine
from ..core.engines.polygons import PolygonEngine
from ..core.engines.triangles import TriangleEngine
from ..core.engines.volume import VolumeEngine
from ..core.geometry import weld
from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_blends
from ..core.geometry.point_cloud import cloud_mesh
from ..core.geometry.sources import Request
from ..core.geometry.weld import Welding
from ..core.heat.method import HeatOptions
from ..core.queries import signs
from ..core.util import memory
from ..core.util.arrays import Bools, Floats, Ints, mask_of, pair_keys
from ..core.util.grouping import connected_labels
from ..core.util.progress import Steps
from ..errors import FieldError, noting_warnings, plain_errors
from . import cache
from .query import Task, Terrain
from .sources import NoSources, Sources

# A mesh this small is measured whole, so that a larger Radius needs no new measurement.
_SMALL = 20_000
# Up to here a moving source is quicker on the whole mesh's factors than on a new patch each time.
_REUSABLE = 300_000


@dataclass(frozen=True)
class Result:
    distance: Floats  # inf where not reached. Beyond the radius it may be inf or true
    limit: float
    warning: str


class Measurer:
    def __init__(self, terrain: Terrain) -> None:
        self.terrain = terrain
        shape = terrain.shape
        given = shape.mesh_at(shape.points @ terrain.stretch)
        if terrain.kind == "POINTS":
            self.welding = Welding.of(*cloud_mesh(given.points))
        else:
            self.welding = weld.bridge_seams(given) if terrain.bridge_seams else Welding.of(given)
        self.vertices, self._unblocked = self.welding.vertices, self.welding.mesh
        self.count = len(given.points)
        self._blocked = mask_of(self.vertices.forward(np.flatnonzero(terrain.blocked)), self.count)
        self._last: tuple[str, Result] | None = None

    @classmethod
    def of(cls, terrain: Terrain) -> "Measurer":
        """From the cache if it is there."""
        return cache.get(terrain.key, lambda: cls(terrain))

    @property
    def nbytes(self) -> int:
        engines = {self.__dict__.get(name) for name in ("engine", "triangle_engine")}
        held = sum(engine.nbytes for engine in engines if engine)
        return held + memory.held_by_arrays(self.count, len(self._unblocked.faces))

    @cached_property
    def mesh(self) -> Mesh:
        """What distance spreads over: seams joined, obstacles gone, lengths in world units."""
        whole, faces = self._unblocked, self._unblocked.faces
        if self.terrain.kind == "POINTS":
            faces = faces[~self._blocked[faces].any(axis=1)]
        elif not self._open_faces.all():
            faces = faces[self._of_triangles(self._open_faces)]
        return Mesh(whole.points, faces, whole.wires[~self._blocked[whole.wires].any(axis=1)])

    @cached_property
    def engine(self) -> Engine:
        terrain, mesh = self.terrain, self.mesh
        options = HeatOptions(terrain.time_factor, terrain.boundary)
        if terrain.kind == "VOLUME":
            return VolumeEngine(mesh, terrain.voxels, options)
        if terrain.kind == "POLYGONS":
            sizes = terrain.shape.face_sizes
            corners = self.vertices.forward(terrain.shape.corners[self._open_faces.repeat(sizes)])
            polygons = self.welding.splits.polygons(corners, sizes[self._open_faces])
            return PolygonEngine(mesh.points, *polygons, options)
        return self.triangle_engine

    @cached_property
    def triangle_engine(self) -> TriangleEngine:
        """Also draws curves on the results of the other engines."""
        terrain, mesh = self.terrain, self.mesh
        # The fans over a point cloud have borders everywhere.
        boundary = "neumann" if terrain.kind == "POINTS" else terrain.boundary
        options = HeatOptions(terrain.time_factor, boundary)
        return TriangleEngine(replace(mesh, cost=terrain.cost), options)

    def measure(self, task: Task, radius: float, moving: bool = False) -> Steps[Result]:
        """`moving` says that many queries with other sources will follow."""
        whole = self.count <= (_REUSABLE if moving and task.method == "HEAT" else _SMALL)
        limit = radius * (1 + 1e-6) if radius and not whole else np.inf
        if self._last and self._last[0] == task.fingerprint and self._last[1].limit >= limit:
            return self._last[1]
        notes: list[str] = []
        distance = yield from plain_errors(noting_warnings(self._distance(task, limit), notes))
        self._last = task.fingerprint, Result(distance, limit, ". ".join(dict.fromkeys(notes)))
        cache.trim()
        return self._last[1]

    def paths(self, task: Task, distance: Floats, starts: Ints) -> Steps[list[Floats]]:
        """To the sources of the task that gave `distance`."""
        engine, places = self.triangle_engine, Request.at(self.vertices.forward(starts))
        if self.terrain.kind in {"POINTS", "VOLUME"} or self.terrain.time_factor > 1:
            return engine.descent(np.abs(distance), places)
        return (
            yield from engine.paths(np.abs(distance), places, self._request(task)[0], task.method)
        )

    def source_elements(self, sources: Sources) -> tuple[Ints, Ints]:
        """The vertices and edges to measure from, in the engine's numbers."""
        if sources.border_mirrors is None:
            vertices = self.vertices.forward(np.flatnonzero(sources.elements.vertices))
            return vertices, self.welding.edges(self.terrain.shape.edges[sources.elements.edges])
        if self.terrain.kind == "POINTS":
            raise NoSources("Points have no borders")
        edges = weld.border_edges(self._unblocked)
        edges = edges[np.bitwise_and.reduce(sources.border_mirrors[edges], axis=1) == 0]
        if not len(edges):
            raise NoSources("The mesh has no open borders")
        return np.unique(edges), edges

    def border_edges(self, sources: Sources) -> Bools:
        """Which of the shape's own edges are the open borders of `sources`."""
        pairs, splits = self.vertices.forward(self.terrain.shape.edges), self.welding.splits
        pieces, borders = splits.edges(pairs), self.source_elements(sources)[1]
        keys, wanted = (pair_keys(e[:, 0], e[:, 1], self.count) for e in (pieces, borders))
        owners = np.arange(len(pairs)).repeat(splits.outlines(pairs[:, 0], pairs[:, 1])[1])
        return mask_of(owners[np.isin(keys, wanted)], len(pairs))

    def place(self, points: Floats) -> Floats:
        """Spots on the rest shape, in the engine's coordinates."""
        rest = self.terrain.rest
        if not len(points) or np.array_equal(rest.points, self.terrain.shape.points):
            return points @ self.terrain.stretch
        at_rest = Mesh(rest.points.astype(float), self._unblocked.faces, self._unblocked.wires)
        corners, weights = nearest_blends(at_rest, points)
        return (weights[:, None] @ self.mesh.points[corners])[:, 0]

    def why_unreached(self, unreached: Bools) -> str:
        """For a measurement with no radius."""
        if not unreached.any():
            return ""
        if self.terrain.kind == "POINTS":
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
        shape, open_faces = self.terrain.shape, ~self.terrain.hidden
        if len(open_faces) and self._blocked.any():
            open_faces &= ~np.logical_or.reduceat(
                self.vertices.back(self._blocked)[shape.corners], shape.face_starts
            )
        return open_faces

    def _of_triangles(self, of_faces: Bools) -> Bools:
        return of_faces[self.terrain.shape.triangle_faces][self.welding.parents]

    def _request(self, task: Task) -> tuple[Request, Bools | None]:
        """Also the vertices that are inside, if the distance is signed."""
        vertices, edges = self.source_elements(task.sources)
        inside = None
        if task.signed:
            if self.terrain.kind == "POINTS":
                raise FieldError("Signed distance needs faces")
            region = self._of_triangles(task.sources.elements.faces)
            edges, inside = signs.split(self._unblocked, edges, region)
            vertices = edges.ravel()
        vertices, edges = np.union1d(vertices, edges), edges[self.mesh.has_edges(edges)]
        return Request(vertices, edges, self.place(task.sources.points)), inside

    def _distance(self, task: Task, limit: float) -> Steps[Floats]:
        request, inside = self._request(task)
        distance = yield from self.engine.distance(request, task.method, limit)
        if inside is not None:
            distance = signs.signed(distance, inside)
        return self.vertices.back(distance)
