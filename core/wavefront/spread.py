"""One front on its way: unfolding near the sources and on awkward triangles, marching elsewhere."""

import numpy as np
from scipy import sparse

from ..geometry.sources import Method, PlacedSources
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, packed
from ..util.errors import warn_too_much_work
from ..util.progress import Steps, within
from .coverage import Coverage
from .front import Front
from .front_tables import FrontTables
from .marching import Marching
from .risk import Zones
from .trail import from_node
from .windows.unfolding import Unfolding
from .wires import Wiring

# Rings of faces round one source that are unfolded before marching starts. More take longer, and
# hand marching a smoother front. Many sources get fewer each, down to the least.
_RINGS, _RINGS_ON_CLOUDS, _FEWEST_RINGS = 12, 25, 3
# Edge lengths by which windows and wires may fall behind marching. More puts them in larger
# batches, but the vertices that they reach wait that much longer for their turn.
_LAG = 6.0
# Windows wait at junctions, while longer ways round the vertices there run on. So those that wait
# go this much earlier, which is as far as marching may get ahead of its first vertex.
_HEAD_START = 14.0
# Bounds on windows, as a number and a number for each face. Past the first, marching starts early.
# Past the steps in all, or the windows at one time, it takes over, with a warning.
_WORK_AT_START, _WORK, _WAITING = (150_000, 2), (50_000_000, 1000), (1_000_000, 2)
_NODES_AT_ONCE = 250_000  # of fronts that share their rounds: more saves calls, and takes memory
_INDEXING = 0.4  # of the progress of the first query that marches
_ROUNDS_PER_REPORT, _WINDOWS_PER_REPORT = 40, 500_000  # so that Esc is heard in a moment


def spread(
    tables: FrontTables,
    sources: PlacedSources,
    limit: float,
    method: Method,
    traced_in: Ints | None = None,
    coverage: Coverage | None = None,
) -> Steps["Spread"]:
    """Beyond `limit` distance is too large, or inf.

    With `traced_in`, the front leaves a trail for paths from those faces and from any vertex.
    """
    could_march = tables.can_march
    steps = tables.zones(sources.nearest_vertices, limit, method, traced_in is not None)
    # Marching needs an unfolded start round each source, and gets one only at the beginning.
    zones = None if sources.offsets else (yield from within(steps, 0, _INDEXING))
    front = Spread(tables, sources, traced_in, method, coverage)
    yield from within(front.run(zones, limit), _INDEXING * (tables.can_march > could_march), 1)
    return front


def spread_from_each(tables: FrontTables, vertices: Ints, method: Method) -> Steps[Floats]:
    """A row of distances for each. Fronts that only unfold share their rounds."""
    count = tables.surface.count
    rows, shared, done = np.empty((len(vertices), count)), [], 0

    def alone(row: int, zones: Zones | None) -> Steps[None]:
        nonlocal done
        found = Spread(tables, PlacedSources.at(vertices[row : row + 1]), None, method)
        yield from within(found.run(zones, np.inf), done / len(rows), (done + 1) / len(rows))
        rows[row], done = found.front.distance, done + 1

    for row in range(len(rows)):
        steps = tables.zones(vertices[row : row + 1], np.inf, method)
        if zones := (yield from within(steps, done / len(rows), done / len(rows))):
            yield from alone(row, zones)
        else:
            shared.append(row)
    for start in range(0, len(shared), width := max(_NODES_AT_ONCE // count, 1)):
        batch = shared[start : start + width]
        nodes = PlacedSources.at(packed(np.arange(len(batch)), vertices[batch], count))
        fronts = Spread(tables, nodes, None, method, copies=len(batch))
        shares = done / len(rows), (done + len(batch)) / len(rows)
        if (yield from within(fronts.unfold(np.inf), *shares)):
            rows[batch], done = fronts.front.distance.reshape(-1, count), done + len(batch)
        else:
            for row in batch:
                yield from alone(row, None)
    return rows


class Spread:
    """One front. Windows, marching and wires each advance it while they are the farthest behind.

    Its nodes are the vertices, then the point sources. Separate fronts from vertices can unfold as
    one, on `copies` of the vertices.
    """

    def __init__(
        self,
        tables: FrontTables,
        sources: PlacedSources,
        traced_in: Ints | None,
        method: Method,
        coverage: Coverage | None = None,
        copies: int = 1,
    ) -> None:
        self._tables, self._sources, self._method = tables, sources, method
        self._count, self._faces = copies * tables.surface.count, copies * len(tables.surface.faces)
        self._traced_in = traced_in
        self.front = Front(self._count + len(sources.points.faces), traced_in is not None, coverage)
        self.front.labels = None if sources.labels is None else sources.labels.copy()
        # The faces that windows have covered in full.
        self.unfolded_faces = np.ones(len(tables.surface.faces), dtype=bool)
        self._windows = Unfolding(tables.for_windows, self.front, copies)
        self._wires: Wiring | None = None
        if tables.wires.nnz:
            self._wires = Wiring(sparse.block_diag([tables.wires] * copies, "csr"), self.front)
        self._marching: Marching | None = None
        self._unfolds_on = True  # once marching has begun
        self._ceiling: Floats | float = np.inf
        self._lag = _LAG * tables.spacing
        self._head_start = _HEAD_START * tables.spacing * tables.for_windows.has_junctions

    def wall_in(self, vertices: Bools) -> None:
        """Before run(): keep windows to the faces at these vertices."""
        self._windows.wall_in(vertices)

    def run(self, zones: Zones | None, limit: float) -> Steps[None]:
        known = self.front.distance[: self._count]
        if self._sources.ceiling is not None:
            # Marching needs right values some way past the last vertex that gains.
            margin = 0 if zones is None else (yield from self._tables.for_marching()).bands / 2
            known[:] = self._ceiling = self._sources.ceiling + margin
        steps = self.unfold(limit) if zones is None else self._unfold_and_march(zones, limit)
        if not (yield from steps):
            warn_too_much_work()
            yield from self._hand_over(self._tables.everywhere, None)
            yield from self._advance(limit, (np.inf, 0))
        known[(known >= self._ceiling) & (known > 0)] = np.inf

    def unfold(self, limit: float) -> Steps[bool]:
        """With no marching. Returns False if it stopped short, at the bound on its work."""
        self._start(limit)
        self._keep_windows(np.zeros(self._count, dtype=bool))
        return (yield from self._advance(limit, _WORK))

    def _unfold_and_march(self, zones: Zones, limit: float) -> Steps[bool]:
        self._start(limit)
        radius = self._exact_radius(zones)
        is_done = yield from self._advance(min(radius, limit), _WORK_AT_START)
        if self._first >= limit:
            return True
        yield from self._hand_over(zones, radius if is_done else None)
        return (yield from self._advance(limit, _WORK))

    @np.errstate(invalid="ignore", divide="ignore")
    def _start(self, limit: float) -> None:
        front, sources, points = self.front, self._sources, self._sources.points
        nodes, in_face = np.arange(self._count, len(front.distance)), points.faces >= 0
        at_vertices, at_edges, at_points = sources.offsets or (0.0, 0.0, 0.0)
        front.distance[sources.vertices], front.distance[nodes] = at_vertices, at_points
        if front.trail is not None:
            front.trail.offsets[sources.vertices], front.trail.offsets[nodes] = (
                at_vertices,
                at_points,
            )
        ends = points.corners[~in_face].ravel()
        gaps = (points.gaps + front.distance[nodes, None])[~in_face].ravel()
        won = front.improve(ends, gaps)
        previous = nodes[~in_face].repeat(3)[won]
        front.pass_labels(ends[won], previous)
        if front.trail is not None:
            front.trail.record(ends[won], gaps[won], from_node(previous))
        self._windows.start_at(np.append(sources.vertices, ends))
        if len(sources.edges):
            self._windows.start_at_edges(sources.edges, at_edges)
        if in_face.any():
            faces, weights = points.faces[in_face], points.weights[in_face]
            self._windows.notice(self._windows.start_in_faces(faces, weights, nodes[in_face]))
        if self._wires:
            self._windows.start_at(self._wires.follow_all(limit, self._ceiling))

    def _keep_windows(self, marched: Bools) -> None:
        """Paths look windows up where they start, and where they come in from marched faces."""
        if self.front.trail is not None:
            self.front.trail.wanted = np.logical_or.reduce(marched[self._tables.surface.faces.T])
            self.front.trail.wanted[self._traced_in] = True

    def _exact_radius(self, zones: Zones) -> float:
        """Marching starts from a front that is smooth already. Many sources get fewer rings."""
        sources, tables = self._sources, self._tables
        rings = _RINGS_ON_CLOUDS if self._method == "MARCHED" else _RINGS
        starts, rings = sources.nearest_vertices, rings / np.cbrt(sources.count)
        edges = tables.mesh.longest_sides[
            tables.for_windows.corners.all_of(starts[zones.marched[starts]]) // 3
        ]
        spacing = min(tables.spacing, np.median(edges)) if len(edges) else 0
        # The odd factor keeps vertices of a regular grid off the rim.
        return 1.0137 * max(rings * spacing, _FEWEST_RINGS * edges.max(initial=0))

    def _hand_over(self, zones: Zones, radius: float | None) -> Steps[None]:
        """Start marching from `radius`, or else from wherever the windows have got to."""
        tables = yield from self._tables.for_marching()
        known = self.front.distance[: self._count]
        if radius is None:
            radius = self._first
        elif not self._wires:
            # What lies beyond depends on the order of the windows, and the result must not.
            np.copyto(known, self._ceiling, where=(known > radius) & ~zones.unfolded)
        self._windows.confine(zones.unfolded)
        self._unfolds_on = bool(zones.unfolded.any())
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
        is_reached = known < self._ceiling
        is_done = is_reached & (known <= radius)
        self._marching = Marching(tables, self.front, zones.marched & ~is_done)
        self._marching.notice(np.flatnonzero(is_reached & ~is_done), self._lag)
        with np.errstate(invalid="ignore", divide="ignore"):
            self._march(self._marching, np.flatnonzero(zones.marched & is_done))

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
        windows, faces = self._windows, self._faces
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
            reached = np.count_nonzero(self.front.distance[: self._count] < self._ceiling)
            yield "Measuring", reached / self._count

    def _round(self, limit: float) -> bool:
        """Returns whether there was anything to do."""
        windows, marching, wires = self._windows, self._marching, self._wires
        by_marching = np.inf if not marching or marching.is_beyond(limit) else marching.first
        lag = self._lag
        by_wires = wires.first + lag if wires and wires.first < limit else np.inf
        by_windows = windows.first + lag if windows.first < limit else np.inf
        if marching and windows.first_at_junction < limit:
            by_windows = min(by_windows, windows.first_at_junction + lag - self._head_start)
        first = min(by_windows, by_marching, by_wires)
        if first == np.inf:
            return False
        if first == by_windows:
            gained = windows.advance(
                min(min(by_marching, by_wires) + lag + self._head_start, limit)
            )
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
        if self._unfolds_on:
            self._windows.take_up(due)
        gained = marching.advance(due)
        if self._unfolds_on:
            # One that gained too little to get another turn rules windows out all the same.
            self._windows.take_up(marching.having_passed(gained))
        if self._wires:
            self._wires.notice(gained)
