"""Accurate distance: unfolding near the sources and on awkward triangles, marching elsewhere."""

from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from ..geometry.delaunay import intrinsic_delaunay
from ..geometry.repair import RepairedMesh
from ..geometry.sources import Method, PlacedSources
from ..util import memory
from ..util.arrays import Bools, Ints, mask_of, norms
from ..util.errors import warn_too_much_work
from ..util.grouping import link_graph, shortest_tree
from ..util.progress import Steps, within
from . import risk
from .coverage import Coverage
from .front import Front
from .marching import Marcher, Marching
from .risk import Risk, Zones
from .trail import from_node
from .unfolder import Unfolder
from .unfolding import Unfolding
from .wires import Wiring

_RINGS = {"ACCURATE": 12, "MARCHED": 25}  # round one source are unfolded before marching starts
_FEWEST_RINGS = 3
_FEW_SOURCES = 12  # for more, a search along the edges is quicker than straight lines
_LAG = 6.0  # edge lengths by which windows and wires may fall behind, so that they go in batches
# Bounds, as a number and a number for each face: on windows at the start, in all, and at one time.
_WORK_AT_START = 150_000, 2
_WORK = 50_000_000, 1000
_WAITING = 1_000_000, 2
_ROUNDS_PER_REPORT = 40
_WINDOWS_PER_REPORT = 500_000


class Refiner:
    """What fronts on one surface share. Marching's tables are built when one first needs them."""

    def __init__(self, surface: RepairedMesh) -> None:
        self.surface, self.mesh = surface, surface.triangulation()
        self.signposts = self.mesh.signposts()
        self.unfolder = Unfolder(surface.edges, self.mesh, self.signposts)
        self.wires = link_graph(
            surface.wires[:, 0], surface.wires[:, 1], surface.wire_lengths, surface.count
        )
        self.spacing = float(np.median(surface.edge_lengths)) if len(surface.edge_lengths) else 1.0
        self._marching: tuple[Marcher, Risk] | None = None

    def spread(
        self,
        sources: PlacedSources,
        limit: float,
        method: Method,
        traced_in: Ints | None = None,
        coverage: Coverage | None = None,
    ) -> Steps["Spread"]:
        """Beyond `limit` distance is too large, or inf.

        With `traced_in`, the front leaves a trail for paths from those faces and from any vertex.
        """
        zones, begun = None, 0.0
        if method != "EXACT" and len(self.surface.faces):
            largest = self._least_reach(sources, limit)
            if method == "MARCHED" or risk.may_pay(self.mesh.longest_sides, largest):
                begun = 0.0 if self._marching else 0.4
                yield from within(self.marcher(), 0, begun)
                zones = self.everywhere if method == "MARCHED" else self._zones(largest)
        spread = Spread(self, sources, traced_in, method, coverage)
        yield from within(spread.run(zones, limit), begun, 1)
        return spread

    def marcher(self) -> Steps[Marcher]:
        if self._marching is None:
            yield "Flipping edges", 0.0
            delaunay = intrinsic_delaunay(self.mesh, self.signposts.signpost_angles)
            yield "Indexing triangles", 0.5
            nonmanifold = (self.signposts.counts > 1) | mask_of(
                self.surface.wires, self.surface.count
            )
            risks = Risk(self.mesh, self.unfolder.corners, delaunay, self.signposts, nonmanifold)
            self._marching = Marcher(delaunay, self.signposts.periods, nonmanifold), risks
        return self._marching[0]

    @property
    def everywhere(self) -> Zones:
        return Zones(self.signposts.counts > 0, np.zeros(self.surface.count, dtype=bool))

    def _zones(self, largest: float) -> Zones | None:
        assert self._marching is not None
        return self._marching[1].zones(largest) if largest else None

    def _least_reach(self, sources: PlacedSources, limit: float) -> float:
        """About the largest distance that will be found, and not much more."""
        surface, starts = self.surface, sources.nearest_vertices
        if len(starts) <= _FEW_SOURCES and surface.cost is None:
            found = reduce(np.minimum, (norms(surface.points - p) for p in surface.points[starts]))
            reached = mask_of(surface.components[starts], surface.count).take(surface.components)
            return min(found.max(initial=0, where=reached), limit)
        known = np.where(mask_of(starts, surface.count), 0, np.inf)
        found = shortest_tree(self._links, known, limit)[0]
        return 0.9 * found.max(initial=0, where=found < np.inf)  # ways along edges are longer

    @cached_property
    def _links(self) -> sparse.csr_matrix:
        surface = self.surface
        return link_graph(*surface.edge_ends, surface.edge_lengths, surface.count)


class Spread:
    """One front. Windows, marching and wires each advance it while they are the farthest behind.

    Its nodes are the vertices, then the point sources.
    """

    def __init__(
        self,
        tables: Refiner,
        sources: PlacedSources,
        traced_in: Ints | None,
        method: Method,
        coverage: Coverage | None = None,
    ) -> None:
        self._tables, self._sources, self._method = tables, sources, method
        self._count, self._traced_in = tables.surface.count, traced_in
        self.front = Front(self._count + len(sources.points.faces), traced_in is not None, coverage)
        # The faces that windows have covered in full.
        self.unfolded_faces = np.ones(len(tables.surface.faces), dtype=bool)
        self._windows = Unfolding(tables.unfolder, self.front)
        self._wires = Wiring(tables.wires, self.front) if tables.wires.nnz else None
        self._marching: Marching | None = None
        self._lag = _LAG * tables.spacing

    def wall_in(self, vertices: Bools) -> None:
        """Before run(): keep windows to the faces at these vertices."""
        self._windows.wall_in(vertices)

    def run(self, zones: Zones | None, limit: float) -> Steps[None]:
        with np.errstate(invalid="ignore", divide="ignore"):
            self._start(limit)
        if zones is None:
            self._keep_windows(np.zeros(self._count, dtype=bool))
        else:
            radius = self._exact_radius(zones)
            is_done = yield from self._advance(min(radius, limit), _WORK_AT_START)
            if self._first >= limit:
                return
            yield from self._hand_over(zones, radius if is_done else None)
        if not (yield from self._advance(limit, _WORK)):
            warn_too_much_work()
            yield from self._hand_over(self._tables.everywhere, None)
            yield from self._advance(limit, (np.inf, 0))

    def _start(self, limit: float) -> None:
        front, sources, points = self.front, self._sources, self._sources.points
        nodes, in_face = np.arange(self._count, len(front.distance)), points.faces >= 0
        front.distance[sources.vertices] = front.distance[nodes] = 0
        ends, gaps = points.corners[~in_face].ravel(), points.gaps[~in_face].ravel()
        won = front.improve(ends, gaps)
        if front.trail is not None:
            front.trail.record(ends[won], gaps[won], from_node(nodes[~in_face].repeat(3))[won])
        self._windows.start_at(np.append(sources.vertices, ends))
        if len(sources.edges):
            self._windows.start_at_edges(sources.edges)
        if in_face.any():
            faces, weights = points.faces[in_face], points.weights[in_face]
            self._windows.notice(self._windows.start_in_faces(faces, weights, nodes[in_face]))
        if self._wires:
            self._windows.start_at(self._wires.follow_all(limit))

    def _keep_windows(self, marched: Bools) -> None:
        """Paths look windows up where they start, and where they come in from marched faces."""
        if self.front.trail is not None:
            self.front.trail.wanted = np.logical_or.reduce(marched[self._tables.surface.faces.T])
            self.front.trail.wanted[self._traced_in] = True

    def _exact_radius(self, zones: Zones) -> float:
        """Marching starts from a front that is smooth already. Many sources get fewer rings."""
        sources, tables = self._sources, self._tables
        starts, rings = sources.nearest_vertices, _RINGS[self._method] / np.cbrt(sources.count)
        edges = tables.mesh.longest_sides[
            tables.unfolder.corners.all_of(starts[zones.marched[starts]]) // 3
        ]
        spacing = min(tables.spacing, np.median(edges)) if len(edges) else 0
        # The odd factor keeps vertices of a regular grid off the rim.
        return 1.0137 * max(rings * spacing, _FEWEST_RINGS * edges.max(initial=0))

    def _hand_over(self, zones: Zones, radius: float | None) -> Steps[None]:
        """Start marching from `radius`, or else from wherever the windows have got to."""
        marcher = yield from self._tables.marcher()
        known = self.front.distance[: self._count]
        if radius is None:
            radius = self._first
        elif not self._wires:
            # What lies beyond depends on the order of the windows, and the result must not.
            known[(known > radius) & ~zones.unfolded] = np.inf
        self._windows.confine(zones.unfolded)
        self._keep_windows(zones.marched)
        if self.front.trail is not None:
            corners = self._tables.surface.faces
            self.unfolded_faces = np.logical_and.reduce(
                (zones.unfolded | (known <= radius))[corners.T]
            )
        if self.front.coverage is not None:
            corners = self._tables.surface.faces.T
            marched = np.logical_and.reduce(zones.marched[corners])
            self.front.coverage.hand_over(marched, np.minimum.reduce(known[corners]), radius)
        self._marching = Marching(marcher, self.front, zones.marched & (known > radius))
        self._marching.notice(np.flatnonzero((known > radius) & (known < np.inf)), self._lag)
        with np.errstate(invalid="ignore", divide="ignore"):
            self._march(self._marching, np.flatnonzero(zones.marched & (known <= radius)))

    @property
    def has_marched(self) -> bool:
        return self._marching is not None

    @property
    def _first(self) -> float:
        return min(
            method.first for method in (self._windows, self._marching, self._wires) if method
        )

    def _advance(self, limit: float, work: tuple[float, int]) -> Steps[bool]:
        """Up to `limit`. Returns False if it stopped short, at a bound on the windows."""
        windows, faces = self._windows, len(self._tables.surface.faces)
        while True:
            report_at = windows.work + _WINDOWS_PER_REPORT
            with np.errstate(invalid="ignore", divide="ignore"):
                for _ in range(_ROUNDS_PER_REPORT):
                    if not self._round(limit):
                        return True
                    memory.require_bytes(windows.nbytes, "These triangles", memory.FOR_MESHES)
                    if self._method != "EXACT" and (
                        windows.work > work[0] + work[1] * faces
                        or windows.size > _WAITING[0] + _WAITING[1] * faces
                    ):
                        return False
                    if windows.work > report_at:
                        break
            yield (
                "Measuring",
                np.count_nonzero(self.front.distance < np.inf) / len(self.front.distance),
            )

    def _round(self, limit: float) -> bool:
        """Returns whether there was anything to do."""
        windows, marching, wires = self._windows, self._marching, self._wires
        by_marching = np.inf if not marching or marching.is_beyond(limit) else marching.first
        lag = self._lag
        by_wires = wires.first + lag if wires and wires.first < limit else np.inf
        by_windows = windows.first + lag if windows.first < limit else np.inf
        first = min(by_windows, by_marching, by_wires)
        if first == np.inf:
            return False
        if first == by_windows:
            gained = windows.advance(min(by_marching + lag, by_wires + lag, limit))
            windows.notice(gained)
        elif marching and first == by_marching:
            self._march(marching, marching.due())
            return True
        else:
            assert wires is not None
            gained = wires.advance(first)
            windows.start_at(gained)
        if marching:
            marching.notice(gained, lag)
        if wires:
            wires.notice(gained)
        return True

    def _march(self, marching: Marching, due: Ints) -> None:
        self._windows.take_up(due)
        gained = marching.advance(due)
        if self._wires:
            self._wires.notice(gained)
