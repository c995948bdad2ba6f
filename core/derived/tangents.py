"""Directions, loops and sides on the mesh that a TriangleEngine measures."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..engines.triangles import TriangleEngine
from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, nearest_on_surface
from ..geometry.sources import Sources
from ..geometry.vertex_map import VertexMap
from ..heat.method import HeatOptions
from ..prepared.mesh import PreparedMesh
from ..queries import signs
from ..tangents import directions, gaps, log_map, loops, signed
from ..tangents.chart import Chart
from ..tangents.development import sharpened
from ..tangents.frames import Frames, unit
from ..tangents.loops import Loops
from ..tangents.sheets import Sheets
from ..tangents.vector_heat import VectorHeat
from ..tangents.walks import Starts, Walks
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, mask_of, norms
from ..util.errors import AccuracyWarning
from ..util.progress import Steps, within
from ..wavefront.backtracking import BYTES_PER_STEP

_ALL_TRACED, _TRACED = 10_000, 2000  # vertices whose paths are traced: all, or else the nearest
# Faces that a traced path may cross, on average. More pins the angles of a long strip farther
# along it, in a time that grows as the square.
_MEAN_STEPS = 150
_SLENDER = 40  # the square of the longest path's steps, over the vertices. A square has about 4
_MARGIN = 1.1  # a vertex at the limit may take its angle from one just beyond
_SPOTS_PER_FACE = 3  # where a gap is closed
_UPRIGHT = 1e-6  # a vector with less than this share of it along the surface is the normal
_BYTES_PER_FACE = 900
_UNSMOOTHED = HeatOptions(1.0, "neumann")


@dataclass
class _Space:
    """A cleaned surface. All that is in core.tangents uses its numbers and units."""

    prepared: PreparedMesh
    sheets: Sheets
    into: Ints  # from the prepared mesh's vertices, which begin with the caller's
    unit: float
    cost: float
    time_factor: float

    @cached_property
    def frames(self) -> Frames:
        return Frames(self.sheets)

    @cached_property
    def heat(self) -> VectorHeat:
        return VectorHeat(self.frames, self.time_factor)

    @cached_property
    def loops(self) -> Loops:
        return Loops(self.sheets)

    @cached_property
    def walks(self) -> Walks:
        return Walks(self.sheets)

    @cached_property
    def faces(self) -> Mesh:
        return Mesh(self.sheets.points, self.sheets.faces, self.sheets.surface.wires[:0])

    @cached_property
    def originals(self) -> Ints:
        originals = np.zeros(len(self.into), dtype=np.intp)
        originals[self.into] = np.arange(len(self.into))
        return originals

    @property
    def nbytes(self) -> int:
        heat = self.heat.nbytes if "heat" in self.__dict__ else 0
        return _BYTES_PER_FACE * len(self.sheets.faces) + heat


class Tangents:
    """Shares the set-up of the `engine` for this `mesh`."""

    def __init__(self, mesh: Mesh, engine: TriangleEngine, options: HeatOptions) -> None:
        self._mesh, self._engine, self._options = mesh, engine, options
        self._count = len(mesh.points)
        self._spaces: dict[bool, _Space] = {}

    @property
    def nbytes(self) -> int:
        return sum(space.nbytes for space in self._spaces.values())

    def extend(self, sources: Ints, values: Floats) -> Steps[Floats]:
        space = yield from within(self._measured(), 0, 0.1)
        spread = yield from within(space.heat.extend(space.into[sources], values), 0.1, 1)
        return spread.take(space.into[: self._count], axis=0)

    def transport(self, sources: Ints, vectors: Floats) -> Steps[Floats]:
        space = yield from within(self._measured(), 0, 0.1)
        vertices, size = space.into[sources], np.abs(vectors).max() or 1.0
        if (bare := space.sheets.main_fans[vertices] < 0).any():
            raise ValueError(f"sources[{bare.argmax()}] is on no face, so it has no directions")
        flat = space.frames.flattened(vertices, vectors / size)
        if (upright := np.abs(flat) < _UPRIGHT * norms(vectors / size)).any():
            raise ValueError(
                f"vectors[{upright.argmax()}] is the normal at its source: "
                "give one along the surface"
            )
        parts = space.sheets.surface.components
        if np.isin(parts[space.sheets.twisted], parts[vertices]).any():
            message = "The surface is one-sided, so vectors may be mirrored where it closes"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        field = yield from within(space.heat.transport(vertices, flat), 0.1, 1)
        return space.frames.in_space(field * size).take(space.into[: self._count], axis=0)

    def log_map(
        self, source: int | Floats, direction: Floats | None, limit: float
    ) -> Steps[Floats]:
        space = yield from within(self._measured(), 0, 0.1)
        chart, scale = _chart(space, source).facing(direction), space.unit * space.cost
        reach = _MARGIN * limit / scale
        patch = _Patch(space, chart, reach)
        steps = log_map.faces_crossed(space.sheets, chart.corners)
        traced: Ints = patch.vertices[:0]
        angles: Floats = np.full(len(steps), np.nan)
        if len(patch.vertices) <= _ALL_TRACED:
            traced = _affordable(patch.vertices, steps)
            angles, distance = yield from within(patch.traced(traced), 0.1, 0.4)
        else:
            distance = yield from within(patch.distance(), 0.1, 0.4)
        yield "Finding angles", 0.4
        is_strip = steps[patch.vertices].max(initial=0) ** 2 > _SLENDER * len(patch.vertices)
        sharp = (
            sharpened(space.frames, chart, distance) if is_strip and not len(traced) else distance
        )
        links = log_map.upwind(space.frames, sharp)
        wide = links.is_wide & (links.is_wide.cumsum() <= _ALL_TRACED)
        near = _affordable(links.vertices[wide | (np.arange(len(wide)) < _TRACED)], steps)
        if len(near := np.setdiff1d(np.append(near, links.vertices[links.orphans]), traced)):
            memory.require_bytes(BYTES_PER_STEP * steps[near].sum(), f"{len(near):,} paths")
            patch = _Patch(space, chart, _MARGIN * distance[near].max() or reach)
            angles[near] = (yield from within(patch.traced(near), 0.5, 0.6))[0][near]
        radii = distance[links.vertices] * scale
        small = log_map.small_jumps(space.frames, links)
        spots = log_map.source_angles(links, angles[links.vertices], small)
        if small.any():
            seeds = chart.corners, *chart.at_corners(space.frames)
            smooth = yield from within(space.heat.affine_map(*seeds, links.vertices), 0.6, 1)
            spots = log_map.evened(spots, smooth, small)
        spots *= radii
        result, kept = np.full((len(distance), 2), np.inf), radii <= limit * (1 + 1e-12)
        result[links.vertices[kept]] = np.column_stack([spots.real, spots.imag])[kept]
        return result.take(space.into[: self._count], axis=0)

    def walk(self, points: Floats, vectors: Floats) -> Steps[list[Floats]]:
        space = yield from within(self._measured(), 0, 0.2)
        if not len(space.sheets.faces):
            raise ValueError("A walk needs faces")
        faces, weights = yield from within(space.walks.locate(points / space.unit), 0.2, 0.4)
        sizes = np.abs(vectors).max(axis=1, keepdims=True)
        vectors = vectors / np.where(sizes > 0, sizes, 1)
        lengths = norms(vectors) * (sizes[:, 0] / (space.unit * space.cost))
        starts = Starts(faces, weights, unit(vectors), lengths)
        steps = space.walks.walk(starts, lambda: space.frames, space.unit)
        return (yield from within(steps, 0.4, 1))

    def normal_at(self, position: Floats) -> Steps[Floats]:
        """Of the plane in which log_map() lies."""
        return np.cross(*_chart((yield from self._measured()), position).axes)

    def normals(self) -> Steps[Floats]:
        """Of the vertices, towards the front of each part."""
        space = yield from self._measured()
        return space.frames.normals[space.into[: self._count]]

    def shortest_loop(self, vertices: Ints) -> Steps[Floats]:
        """Two equal points if the loop slips off."""
        space = yield from within(self._measured(), 0, 0.3)
        stops = space.into[vertices]
        if len(np.unique(stops)) < 3:
            raise ValueError("A loop needs three or more vertices, at different places")
        if (bare := space.sheets.main_fans[stops] < 0).any():
            raise ValueError(f"vertices[{bare.argmax()}] is on no face")
        if (apart := (fans := space.loops.fans_at(stops)) < 0).any():
            raise ValueError(f"vertices[{apart.argmax()}] is on another part than the rest")
        return (yield from within(space.loops.shortest(fans), 0.3, 1)) * space.unit

    def girth(self, vertices: Ints) -> Steps[Floats]:
        """shortest_loop(), for vertices round a limb that come in no order."""
        space = yield from within(self._measured(), 0, 0.3)
        vertices = vertices[np.sort(np.unique(space.into[vertices], return_index=True)[1])]
        stops = space.into[vertices]
        if (bare := space.sheets.main_fans[stops] < 0).any():
            raise ValueError(f"Vertex {vertices[bare.argmax()]} is on no face")
        if (space.loops.fans_at(stops) < 0).any():
            raise ValueError("The vertices are on separate parts")
        orders = loops.orders_round(space.sheets.points[stops], space.frames.normals[stops])
        for attempt, order in enumerate(orders):
            shares = 0.3 + 0.7 * (attempt + np.arange(2)) / len(orders)
            loop = yield from within(self.shortest_loop(vertices[order]), *shares.tolist())
            if len(loop) > 2:
                break
        return loop

    def away(self, distance: Floats, cost: Floats | None = None) -> Steps[Floats]:
        """Unit tangents that point away from the sources of a distance, or else 0."""
        mesh, distance = self._mesh, np.abs(distance)
        found = directions.along_wires(mesh.points, mesh.wires, distance)
        if not len(mesh.faces):
            return found
        space = yield from within(self._bare(), 0, 0.4)
        yield "Finding directions", 0.4
        cleaned, slopes = np.full(self._count, np.inf), np.ones(self._count)
        np.minimum.at(cleaned, space.into, distance / space.unit)
        if cost is not None:
            slopes[space.into] = cost
        on_faces = space.sheets.main_fans[space.into] >= 0
        found[on_faces] = directions.away(space.frames, cleaned, slopes)[space.into[on_faces]]
        return found

    def sides(self, loop: Ints, region: Bools) -> Steps[signs.Sides]:
        """signs.sides(), also for a loop with gaps."""
        mesh = self._mesh
        try:
            return signs.Sides.closed(mesh, loop, region)
        except signs.OpenCurve:
            space = yield from within(self._bare(), 0, 0.1)
        steps = signed.levels(space.sheets, space.heat, space.into[loop])
        levels, bends = yield from within(steps, 0.1, 1)
        levels = levels[space.into]
        inside = levels[mesh.faces].min(axis=1) < 0
        if len(level := np.flatnonzero(~levels[mesh.faces].any(axis=1))):
            corners = np.sort(np.concatenate([space.into[mesh.faces[level]], bends]), axis=1)
            labels = np.unique(corners, axis=0, return_inverse=True)[1].ravel()
            inside[level] = np.isin(labels[: len(level)], labels[len(level) :])
        spots = gaps.zero_line(mesh.points, mesh.faces, levels, _SPOTS_PER_FACE)
        return signs.Sides(loop, spots, levels < 0, inside, levels)

    def _measured(self) -> Steps[_Space]:
        """All that distance spreads over: without obstacles, and with wires and bridges."""
        if True not in self._spaces:
            bridged, prepared = yield from within(self._engine.prepared(), 0, 0.5)
            mesh, cost = bridged.mesh, 1.0
            if mesh.cost is not None:
                cost = float(mesh.cost.min())
                if mesh.cost.max() > cost:
                    raise ValueError(
                        "A varying cost bends paths, so directions and loops need one cost for all "
                        "vertices that are no obstacles"
                    )
            self._spaces[True] = yield from within(self._space(mesh, prepared, cost), 0.5, 1)
        return self._spaces[True]

    def _bare(self) -> Steps[_Space]:
        """The faces alone."""
        mesh, (a, b, c) = self._mesh, self._mesh.faces.T
        if False not in self._spaces:
            bridged = (yield from within(self._engine.prepared(), 0, 0.3))[0]
            if bridged.mesh is mesh and mesh.cost is None and self._options.time_factor == 1:
                space = yield from within(self._measured(), 0.3, 0.6)
                if not len(space.sheets.surface.wires):
                    return space
            faces = Mesh(mesh.points, mesh.faces[(a != b) & (b != c) & (c != a)], mesh.wires[:0])
            steps = self._space(faces, PreparedMesh(faces, _UNSMOOTHED), 1.0)
            self._spaces[False] = yield from within(steps, 0.6, 1)
            self._spaces[False].time_factor = 1.0
        return self._spaces[False]

    def _space(self, mesh: Mesh, prepared: PreparedMesh, cost: float) -> Steps[_Space]:
        surface, into, length = yield from within(prepared.cleaned(), 0, 0.5)
        memory.require_bytes(
            2 * _BYTES_PER_FACE * len(mesh.faces), f"{len(mesh.faces):,} triangles"
        )
        yield "Orienting faces", 0.5
        numbers = into.forward(np.arange(len(mesh.points)))
        sheets = Sheets(surface, numbers[mesh.faces])
        return _Space(prepared, sheets, numbers, length, cost, self._options.time_factor)


def _affordable(vertices: Ints, steps: Floats) -> Ints:
    """As many of the vertices as have short paths on average. `steps` is for all vertices."""
    vertices = vertices[np.argsort(steps[vertices], kind="stable")]
    return vertices[(steps[vertices] - _MEAN_STEPS).cumsum() <= 0]


def _chart(space: _Space, source: int | Floats) -> Chart:
    if isinstance(source, int):
        if space.sheets.main_fans[space.into[source]] < 0:
            raise ValueError(f"source {source} is on no face, so it has no directions")
        return Chart.at_vertex(space.frames, int(space.into[source]))
    if not len(space.sheets.faces):
        raise ValueError("A log map needs faces")
    faces, weights = nearest_on_surface(space.faces, source[None] / space.unit)
    return Chart.in_face(space.frames, int(faces[0]), weights[0])


class _Patch:
    """What lies within `reach` of a chart's spot. Results are for all of the cleaned vertices."""

    def __init__(self, space: _Space, chart: Chart, reach: float) -> None:
        self._chart, self._reach = chart, reach
        mesh = space.sheets.surface.mesh
        self._count = len(mesh.points)
        near = None
        if reach < np.inf:
            near = elements_near(mesh.points, mesh.elements, chart.position[None], reach)
        if near is None or len(near) > len(mesh.elements) / 2:
            self._prepared, self._into = space.prepared, VertexMap(space.originals)
            self._unit, self._scale = space.unit, space.unit * space.cost
            self.vertices = np.flatnonzero(mesh.used)
        else:
            patch, self._into = mesh.portion(near, near[:0])
            self._prepared, self._unit, self._scale = PreparedMesh(patch, _UNSMOOTHED), 1.0, 1.0
            self.vertices = np.flatnonzero(mask_of(mesh.elements[near], self._count))
        none = np.empty((0, 2), dtype=np.intp)
        self._sources = (
            Sources(none[:, 0], none, chart.position[None] * self._unit)
            if chart.vertex is None
            else Sources.at(self._into.forward(np.array([chart.vertex])))
        )

    def distance(self) -> Steps[Floats]:
        steps = self._prepared.distance(self._sources, "ACCURATE", self._reach * self._scale)
        return self._within_reach((yield from steps))

    def traced(self, vertices: Ints) -> Steps[tuple[Floats, Floats]]:
        """The angles of the paths to these vertices, with NaN for the others; and the distance."""
        starts, limit = Sources.at(self._into.forward(vertices)), self._reach * self._scale
        paths, distance = yield from self._prepared.paths(self._sources, starts, "ACCURATE", limit)
        angles = np.full(self._count, np.nan)
        angles[vertices] = self._chart.angles(paths, self._unit)
        return angles, self._within_reach(distance)

    def _within_reach(self, found: Floats) -> Floats:
        distance = np.full(self._count, np.inf)
        distance[self.vertices] = found[self._into.forward(self.vertices)] / self._scale
        distance[distance > self._reach] = np.inf
        return distance
