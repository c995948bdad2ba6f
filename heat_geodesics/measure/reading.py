"""Reads all that a measurement depends on, so that it can be hashed, and run without Blender."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np

from ..core.geometry.nearest import nearest_barycentric
from ..core.geometry.sources import Method
from ..core.geometry.vertex_map import VertexMap
from ..core.util.arrays import Bools, Floats, Ints, interpolate, norms
from ..data import geometry, modes, modifiers
from ..data.geometry import Geometry
from ..errors import FieldError
from ..fields import storage
from ..fields.settings import Settings, source_objects
from . import evaluated_reader, origins
from .cache import digest
from .cage import Cage
from .drawn import depths, drawings
from .sources import MEMBER_WEIGHT, SPOTS, Reader, Request, SceneSources
from .staging import Staging

_FULLY_SMOOTH = 4.0  # the time factor at Smoothing 1. Below it, that result is faded in
_DRAFT_VOXELS = 4000  # fewer are hardly quicker, and lose the limbs of a character


@dataclass(frozen=True)
class ShapeInput:
    """What a solver is built from, and nothing else, since the cache keeps it."""

    shape: Geometry  # its only edges are the wires
    stretch: Floats
    blocked: Bools  # per vertex
    hidden: Bools  # per face
    cost: Floats | None
    kind: str  # SURFACE, POLYGONS, VOLUME or POINTS
    time_factor: float
    boundary: str
    bridge_seams: bool
    bridge_gaps: float
    voxels: int

    @cached_property
    def fingerprint(self) -> str:
        shape = self.shape
        mesh = shape.points, shape.triangles, shape.face_starts, shape.edges
        limits = np.flatnonzero(self.blocked), np.flatnonzero(self.hidden), self.cost
        options = self.kind, self.time_factor, self.boundary, self.bridge_seams, self.voxels
        gaps = [self.bridge_gaps] if self.bridge_gaps else []
        return digest(*mesh, *limits, scale_key(self.stretch), options, *gaps)

    @cached_property
    def key(self) -> str:
        """Saved fields hold the fingerprint, so that cannot take in more."""
        return f"{self.fingerprint} {zlib.crc32(self.shape.corners.data)}"


@dataclass(frozen=True)
class Share:
    """An object's part of a query that runs across several."""

    whole: "Query"
    vertices: slice
    render_key: str  # of all the objects
    placement: str  # from the object's coordinates to the whole's


@dataclass(frozen=True)
class Query:
    rest: Geometry  # what the sources refer to
    matrix: Floats  # to world space
    shape_input: ShapeInput
    sources: SceneSources
    method: Method  # with no smoothing
    signed: bool
    warning: str
    cage: Cage | None  # if it is on the evaluated mesh
    drawing: drawings.Drawing | None = None  # the source objects, where their spots will not do
    depths: Floats | None = None  # from each spot to the point that was given for it
    is_draft: bool = False  # it stands in for the field's own method
    share: Share | None = None  # then that is what is solved

    @property
    def whole(self) -> "Query":
        return self.share.whole if self.share else self

    def drafted(self) -> "Query":
        """A quick likeness, with no smoothing and so no factorisation."""
        own = self.shape_input
        kind = "SURFACE" if own.kind == "POLYGONS" else own.kind
        plain = replace(own, kind=kind, time_factor=1.0, voxels=min(own.voxels, _DRAFT_VOXELS))
        methods: dict[str, Method] = {"POINTS": "MARCHED", "VOLUME": "ACCURATE"}
        share = self.share and replace(self.share, whole=self.whole.draft)
        method = methods.get(kind, "DRAFT")
        return replace(self, shape_input=plain, method=method, is_draft=True, share=share)

    @cached_property
    def draft(self) -> "Query":
        """drafted(), made once for all the objects that share this query."""
        return self.drafted()

    @cached_property
    def parts(self) -> list[tuple[float, "Query"]]:
        """What to solve, and each result's share of the distance; the larger share first."""
        time = self.shape_input.time_factor
        if time == 1 or time >= _FULLY_SMOOTH:
            return [(1.0, self if time == 1 else replace(self, method="HEAT"))]
        share = time**0.5 - 1
        plain, smooth = (
            replace(self, shape_input=replace(self.shape_input, time_factor=factor)).parts[0][1]
            for factor in (1.0, _FULLY_SMOOTH)
        )
        return sorted([(1 - share, plain), (share, smooth)], key=lambda part: -part[0])

    @property
    def main(self) -> "Query":
        return self.parts[0][1]

    @cached_property
    def source_edges(self) -> Ints:
        return self.rest.edges[self.sources.elements.edges]

    @cached_property
    def source_places(self) -> tuple[Ints, Floats]:
        """Each point as three vertices and their weights."""
        at_rest = self.rest.mesh_at(self.rest.points.astype(float))
        return self.sources.places or nearest_barycentric(at_rest, self.sources.points)

    @cached_property
    def spots(self) -> Floats:
        """The points on the shape that is measured."""
        points, posed = self.sources.points, self.shape_input.shape.points
        if len(points) and not np.array_equal(self.rest.points, posed):
            points = interpolate(posed, *self.source_places)
        return points

    @cached_property
    def source_points(self) -> Floats:
        """In the solver's coordinates."""
        points = self.spots
        if drawing := self.drawing:
            points = drawing.feet if self.signed else drawing.places
        elif self.depths is not None and self.shape_input.kind == "VOLUME":
            points = points + self.depths
        return points @ self.shape_input.stretch

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two queries with the same result."""
        if self.share:
            return digest(self.share.whole.fingerprint, self.share.render_key)
        chosen, shape_input = self.sources.elements, self.shape_input
        elements = np.flatnonzero(chosen.vertices), self.source_edges, np.flatnonzero(chosen.faces)
        # Moving an object together with its source only changes the last digits.
        points = self.sources.points
        if self.depths is not None and shape_input.kind == "VOLUME":
            points = points + self.depths
        if len(points):
            points = np.rint(points / (1e-6 * np.abs(shape_input.shape.points).max() + 1e-30)) + 0.0
        # Saved fields hold this hash, so it stays the same for the methods that they know.
        methods = [part.method for _, part in self.parts]
        method = {"HEAT": False, "ACCURATE": True, "MARCHED": True}.get(methods[0], methods[0])
        options = method if len(methods) == 1 else methods, self.signed
        mirrors = self.sources.boundary_mirrors
        more: list[object] = [self.cage.render_key] if self.cage else []
        more += [*self.sources.offsets, self.sources.clock] if self.sources.offsets else []
        more += self.drawing.key(np.abs(shape_input.shape.points).max()) if self.drawing else []
        return digest(shape_input.fingerprint, *elements, points, mirrors, options, *more)

    @property
    def own(self) -> Geometry:
        return self.cage.own if self.cage else self.rest

    @property
    def landings(self) -> VertexMap:
        """From the object's own vertices to those that are measured."""
        return VertexMap(self.cage.landings if self.cage else None)

    @cached_property
    def spacing(self) -> float:
        """The usual length of an edge, in world units."""
        edges = self.rest.edges[:: len(self.rest.edges) // 1000 + 1]
        first, second = self.shape_input.shape.points.take(edges.T, axis=0)
        lengths = np.sort(norms((first - second) @ self.shape_input.stretch))
        return (
            float(lengths[len(lengths) // 2] + lengths[~(len(lengths) // 2)]) / 2
            if len(edges)
            else 0.0
        )

    def to_world(self, points: Floats) -> Floats:
        """From the solver's coordinates."""
        return geometry.transformed(points @ np.linalg.pinv(self.shape_input.stretch), self.matrix)


def read(
    request: Request, depsgraph: bpy.types.Depsgraph | None = None, as_rendered: bool = False
) -> Query:
    if request.settings.across:
        raise FieldError("This works only with a field of one object. Clear Across first")
    with opened(request, depsgraph, as_rendered) as reader:
        sources = reader.find(request)
        query = query_of(reader, request.settings, sources)
        return replace(query, depths=depths.read(reader, request, query.shape_input.shape))


@contextmanager
def opened(
    request: Request, depsgraph: bpy.types.Depsgraph | None = None, as_rendered: bool = False
) -> Iterator[Reader]:
    """By default in the viewport's depsgraph."""
    obj, settings = request.obj, request.settings
    storage.require_supported(obj)
    with Staging(obj, depsgraph or geometry.current_depsgraph()) as staging:
        if modes.in_edit_mode(obj) and _needs_object_mode(obj, settings, staging.depsgraph):
            staging.leave_edit_mode()
        staging.enable([obj, *source_objects(settings)])
        data = staging.enter_context(modes.readable(obj))
        is_draft = request.is_draft or settings.method == "DRAFT"
        reader = Reader(obj, data, geometry.read(data), staging.depsgraph, request.name, is_draft)
        if settings.shape == "EVALUATED":
            inner = staging.enter_context(Staging(obj, staging.depsgraph))
            reader = evaluated_reader.of(reader, inner, request, as_rendered)
        yield reader


def _needs_object_mode(
    obj: bpy.types.Object, settings: Settings, depsgraph: bpy.types.Depsgraph
) -> bool:
    """Edit Mode leaves modifiers out, and its mesh cannot take tracers."""
    stack = modifiers.enabled(obj, depsgraph)
    is_traced = settings.source in SPOTS and not all(map(modifiers.keeps_order, stack))
    return settings.shape != "REST" or (is_traced and modifiers.is_posed(obj, stack))


def query_of(reader: Reader, settings: Settings, sources: SceneSources | None = None) -> Query:
    """With no `sources`, they are yet to be chosen."""
    matrix = geometry.world_matrix(reader.obj, reader.depsgraph)
    shape_input = _shape_input(reader, settings, geometry.stretch_of(matrix))
    method = _method(shape_input, settings)
    if settings.use_signed and settings.source == "CONTACT":
        raise FieldError("Signed distance needs a loop of edges or a region of faces, not Contact")
    if sources and sources.offsets:
        require_timed(settings)
        method = "ACCURATE" if method == "HEAT" else method
    return Query(
        reader.shape,
        matrix,
        shape_input,
        sources or SceneSources.at(reader.shape, np.empty((0, 3))),
        method,
        settings.use_signed,
        ". ".join(dict.fromkeys(reader.notes)),
        getattr(reader, "cage", None),
        drawings.read(reader, settings),
    )


def require_timed(settings: Settings) -> None:
    """Only a front can start late."""
    if settings.smoothing or settings.method in {"POLYGONS", "VOLUME"}:
        raise FieldError("A recording needs the Accurate, Exact or Draft method, with no Smoothing")
    if settings.use_signed:
        raise FieldError("A recording cannot be signed. Turn off Signed")


def _method(shape_input: ShapeInput, settings: Settings) -> Method:
    if settings.method == "EXACT":
        _require_exact(shape_input, settings)
        return "EXACT"
    if settings.method == "FAST":
        return "HEAT"
    if shape_input.kind == "POINTS":
        return "MARCHED"
    return "DRAFT" if settings.method == "DRAFT" else "ACCURATE"


def _require_exact(shape_input: ShapeInput, settings: Settings) -> None:
    if shape_input.kind == "POINTS":
        raise FieldError("Bare points have no faces to be exact on. Use the Accurate method")
    if settings.smoothing:
        raise FieldError("Smoothed distance cannot be exact. Set Smoothing to 0, or use Accurate")
    if (
        shape_input.cost is not None
        and len(np.unique(shape_input.cost[shape_input.cost < np.inf])) > 1
    ):
        raise FieldError("A varying Cost cannot be measured exactly. Clear it, or use Accurate")


def _shape_input(reader: Reader, settings: Settings, stretch: Floats) -> ShapeInput:
    obj, shape = reader.obj, reader.shape
    count, face_count = len(shape.points), len(shape.face_starts)
    if not stretch.any():
        raise FieldError(f'"{obj.name}" is scaled to nothing')
    if settings.shape == "DEFORMED":
        posed = origins.posed_points(reader, origins.driven_by(reader, [reader.name]))
        shape = replace(shape, points=posed)
    blocked, hidden = np.zeros(count, dtype=bool), np.zeros(face_count, dtype=bool)
    if settings.obstacle_group:
        blocked = reader.weights(settings.obstacle_group) >= MEMBER_WEIGHT
    if settings.use_hidden_obstacles:
        hidden = reader.hidden_faces()
    kind = "SURFACE" if len(shape.edges) else "POINTS"
    if face_count and settings.method in {"POLYGONS", "VOLUME"}:
        kind = settings.method
    if settings.cost and kind in {"POLYGONS", "VOLUME"}:
        raise FieldError("A Cost needs the Accurate or Fast method, or Draft")
    if settings.bridge_gaps and kind in {"POLYGONS", "VOLUME"}:
        raise FieldError("Bridge Gaps needs the Accurate, Exact or Fast method, or Draft")
    if kind == "VOLUME" and (blocked.any() or hidden.any()):
        raise FieldError("Obstacles lie on the surface, so Through Volume cannot avoid them")
    return ShapeInput(
        replace(shape, edges=shape.edges[shape.wires], wires=np.arange(len(shape.wires))),
        stretch,
        blocked,
        hidden,
        _cost(reader, settings) if settings.cost else None,
        kind,
        (1 + settings.smoothing) ** 2,
        settings.boundary.lower(),
        settings.bridge_seams,
        settings.bridge_gaps,
        settings.voxels if kind == "VOLUME" else 0,
    )


def scale_key(stretch: Floats) -> str:
    """Tells scales apart, but not the rounding errors that turning an object leaves."""
    size = np.abs(stretch).max()
    return digest(f"{size:.5e}", np.round(stretch / (size or 1), 5) + 0.0)


def _cost(reader: Reader, settings: Settings) -> Floats:
    name = settings.cost
    amount = reader.weights(name) if name in reader.obj.vertex_groups else reader.floats(name)
    if amount is None:
        raise FieldError(
            f'"{reader.obj.name}" has no vertex group or float attribute named "{name}"'
        )
    cost = 1 + (settings.cost_factor - 1) * np.nan_to_num(amount).astype(float)
    cost = np.where(np.isfinite(amount), cost, amount)  # inf is an obstacle, whatever the factor
    if (bad := ~(cost > 0)).any():
        vertex = bad.argmax()
        raise FieldError(
            f'"{name}" gives vertex {vertex} a cost of {cost[vertex]:g}. It must be above 0'
        )
    return cost
