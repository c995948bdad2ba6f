"""A draft on one pose of a mesh, or the finding that it would not be near enough."""

from dataclasses import replace

import numpy as np

from ..geometry import cost
from ..geometry.intrinsic import at_next
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_barycentric
from ..geometry.sources import Sources
from ..util import memory
from ..util.arrays import Floats, Ints, dots, interpolate, mask_of, norms
from ..util.grouping import connected_labels
from .pose import Pose
from .sweeps import Draft
from .topology import Topology

_BYTES_AT_PEAK, _BYTES_HELD = 480, 200  # for each triangle
_PASSES = 3  # each costs as much as the first, so after these Accurate is no slower
_MARGIN = 1.15  # of a radius: Dijkstra's distance is too long by less, but on slivers
# Radians of angle defect at the mean vertex. On rougher ground a draft is up to 2% too long, and
# Accurate is quick.
_ROUGH = 0.25


class Shared:
    """The topology that the poses of one mesh share, once one of them has made it."""

    topology: Topology | None = None


class Drafting:
    """Any cost must be finite."""

    def __init__(self, mesh: Mesh, shared: Shared) -> None:
        memory.require_bytes(
            _BYTES_AT_PEAK * len(mesh.faces), f"{len(mesh.faces):,} triangles", "Decimate the mesh"
        )
        memory.recycle_temporaries()
        self._fitted = cost.Fitted(mesh) if mesh.cost is None else cost.fitted(mesh)
        mesh, topology = self._fitted.mesh, shared.topology
        pose = Pose(topology, mesh) if topology and topology.fits(mesh) else None
        if pose is None or pose.needs_flips:
            shared.topology = Topology(mesh)
            pose = Pose(shared.topology, mesh)
        self._pose, self.nbytes = pose, _BYTES_HELD * len(mesh.faces)

    def distance(self, sources: Sources, limit: float) -> Floats | None:
        """None if the triangles are too large, too thin or too rough for this query."""
        pose, numbers = self._pose, self._pose.topology.numbers
        if pose.topology.roughness > _ROUGH:
            return None
        vertices, distance, sigmas = _seeds(self._fitted.mesh, self._fitted.divided(sources))
        # Of several values for one vertex, the last that is assigned stays.
        order = np.argsort(-distance)
        known, centres = np.full(len(numbers), np.inf), np.zeros(len(numbers))
        known[numbers.take(vertices.take(order))] = distance.take(order) / pose.unit
        centres[numbers.take(vertices.take(order))] = sigmas.take(order) / pose.unit
        draft = Draft(pose, known, centres if sigmas.any() else None, _MARGIN * limit / pose.unit)
        for _ in range(_PASSES):
            draft.improve()
            if draft.is_too_coarse():
                return None
            if draft.is_settled(len(sources) == 1):
                found = draft.distance.take(numbers) * pose.unit
                np.minimum.at(found, vertices, distance)  # 32 bits have rounded these
                return found
        return None


def _seeds(mesh: Mesh, sources: Sources) -> tuple[Ints, Floats, Floats]:
    """Vertices at and beside the sources, their distances, and those at their fronts' centres."""
    at_vertices, at_edges, at_points = sources.offsets_by_kind()
    parts = [(sources.vertices, at_vertices, at_vertices)]
    if len(edges := sources.edges):
        rows, vertices = _around(mesh, edges)
        start, end = mesh.points[edges[rows].T]
        side, offset = end - start, mesh.points[vertices] - start
        along = np.clip(dots(offset, side) / np.maximum(dots(side, side), 1e-300), 0, 1)
        gaps = _costed(mesh, norms(offset - along[:, None] * side), vertices, edges[rows])
        late = at_edges[rows]
        # A front is straight beside a line, and round once it is farther off than the line is long.
        lines = connected_labels(edges[:, 0], edges[:, 1], len(mesh.points))[edges[:, 0]]
        lengths = _costed(mesh, norms(np.subtract(*mesh.points[edges.T])), edges[:, 0], edges)
        parts.append((vertices, late + gaps, late - np.bincount(lines, lengths)[lines[rows]]))
    if len(sources.points):
        corners, spots, rows, vertices = _round_points(mesh, sources)
        gaps = norms(mesh.points[vertices] - spots[rows])
        late = at_points[rows]
        parts.append((vertices, late + _costed(mesh, gaps, vertices, corners[rows]), late))
    vertices, distance, sigmas = map(np.concatenate, zip(*parts, strict=True))
    return vertices, distance, sigmas


def _round_points(mesh: Mesh, sources: Sources) -> tuple[Ints, Floats, Ints, Ints]:
    """The corners of each point's face and its spot there; and _around() that face's sides."""
    corners, spots = sources.corners, sources.points
    if corners is None:
        corners, weights = nearest_barycentric(mesh, spots)
        spots = interpolate(mesh.points, corners, weights)
    rows, vertices = _around(mesh, np.column_stack([corners.ravel(), at_next(corners)]))
    has_side = mask_of(rows[2 * corners.size :], corners.size)
    if sources.corners is not None and not has_side.all():  # a face was divided, or taken out
        return _round_points(mesh, replace(sources, corners=None))
    return corners, spots, rows // 3, vertices


def _around(mesh: Mesh, edges: Ints) -> tuple[Ints, Ints]:
    """The ends of each edge and the apexes of its faces, which flips may have parted from it.

    Returns the row of the edge, and the vertex.
    """
    rows, apexes = mesh.apexes(edges)
    return np.append(np.arange(len(edges)).repeat(2), rows), np.append(edges, apexes)


def _costed(mesh: Mesh, gaps: Floats, vertices: Ints, corners: Ints) -> Floats:
    if mesh.cost is None:
        return gaps
    return gaps * (mesh.cost[vertices] / 2 + mesh.cost[corners].mean(axis=1) / 2)
