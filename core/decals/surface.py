"""The triangles that decals are cut from."""

from functools import cached_property

import numpy as np

from ..geometry import weld
from ..geometry.intrinsic import at_next
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_in, nearest_on_surface
from ..tangents.frames import unit
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, interpolate, next_in_cycles, normals_of, norms
from ..util.grouping import Groups, connected_labels
from .cutout import Cutout

_BYTES_PER_TRIANGLE, _HELD_PER_TRIANGLE = 500, 160


class Surface:
    """`mesh` has the seams sewn up, each face once, and each part wound as most of it is."""

    def __init__(self, points: Floats, triangles: Ints) -> None:
        memory.require_bytes(_BYTES_PER_TRIANGLE * len(triangles), f"{len(triangles):,} triangles")
        self.given = Mesh(points, triangles, triangles[:0, :2])
        welding = weld.bridge_seams(self.given)
        self.joined = welding.vertices.forward(np.arange(len(points)))
        faces, parents = welding.mesh.faces, np.arange(len(triangles))[welding.parents]
        kept = (faces != faces[:, [1, 2, 0]]).all(axis=1)
        edges = _edges(faces[kept], len(points))
        if edges.sizes.max(initial=0) > 2:
            kept &= welding.mesh.originals() == np.arange(len(faces))
            edges = _edges(faces[kept], len(points))
        faces, self.parents = faces[kept], parents[kept]
        if not len(faces) or not (areas := norms(normals_of(points[faces]))).any():
            raise ValueError("The faces have no area for a decal")
        self._is_turned = _against_the_rest(faces, edges, areas)
        if self._is_turned.any():
            faces[self._is_turned] = faces[self._is_turned, ::-1]
            edges = _edges(faces, len(points))
        self.mesh, self.areas = Mesh(points, faces, faces[:0, :2]), areas / 2
        self._is_split = welding.pieces is not None
        # For each half-edge the next on the same edge, which on a border is itself.
        self.twins = np.empty(faces.size, dtype=np.intp)
        self.twins[edges.order] = next_in_cycles(edges.order, edges.sizes)

    @property
    def nbytes(self) -> int:
        return _HELD_PER_TRIANGLE * len(self.areas)

    @cached_property
    def extent(self) -> float:
        return float(norms(np.ptp(self.mesh.points[self.mesh.used], axis=0)))

    @cached_property
    def parts(self) -> Ints:
        """A label for each face."""
        return connected_labels(np.arange(len(self.twins)) // 3, self.twins // 3, len(self.areas))

    @cached_property
    def _with_area(self) -> tuple[Ints, Mesh]:
        faces = np.flatnonzero(self.areas > 1e-12 * self.areas.mean())
        return faces, Mesh(self.mesh.points, self.mesh.faces[faces], self.mesh.wires)

    def nearest(self, positions: Floats) -> tuple[Ints, Floats]:
        """The face that is nearest to each position, and the spot in it."""
        faces, mesh = self._with_area
        found, weights = nearest_on_surface(mesh, positions)
        return faces[found], interpolate(mesh.points, mesh.faces[found], weights)

    def carried(self, positions: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """From one shape of the vertices to another: the spots, and a matrix for their vectors."""
        mesh = self._with_area[1]
        found, weights = nearest_on_surface(Mesh(start, mesh.faces, mesh.wires), positions)
        before, after = (
            np.concatenate([c[:, 1:] - c[:, :1], unit(normals_of(c))[:, None]], axis=1)
            for c in (start[mesh.faces[found]], end[mesh.faces[found]])
        )
        return interpolate(end, mesh.faces[found], weights), np.linalg.pinv(before) @ after

    def corners(self, faces: Ints) -> Floats:
        return self.mesh.points.take(self.mesh.faces.take(faces, axis=0), axis=0)

    def normals(self, faces: Ints) -> Floats:
        return unit(normals_of(self.corners(faces)))

    def as_given(self, cutout: Cutout) -> Cutout:
        """From the faces of `mesh` to the triangles that were given."""
        is_turned, triangles = self._is_turned[cutout.faces], self.parents[cutout.faces]
        weights = np.where(is_turned[:, None, None], cutout.weights[..., ::-1], cutout.weights)
        if self._is_split:
            spots = (cutout.weights @ self.corners(cutout.faces)).reshape(-1, 3)
            wholes = self.given.points[self.given.faces[triangles.repeat(3)]]
            weights = nearest_in(wholes, spots)[0].reshape(-1, 3, 3)
        return Cutout(triangles, weights, cutout.uv, cutout.is_behind ^ is_turned, cutout.storeys)


def _edges(faces: Ints, count: int) -> Groups:
    tails, tips = faces.ravel(), at_next(faces.ravel())
    return Groups.of_pairs(np.minimum(tails, tips), np.maximum(tails, tips), count)


def _against_the_rest(faces: Ints, edges: Groups, areas: Floats) -> Bools:
    """Each face has two sides. Those that hang together vote by their area."""
    starts, count = edges.starts[edges.sizes == 2], len(faces)
    first, second = edges.order[starts], edges.order[starts + 1]
    is_clash = faces.ravel()[first] == faces.ravel()[second]
    if not is_clash.any():
        return np.zeros(count, dtype=bool)
    here, there = first // 3, second // 3 + count * is_clash
    sides = connected_labels(
        np.append(here, here + count), np.append(there, (there + count) % (2 * count)), 2 * count
    )
    votes, front, back = np.bincount(sides[:count], areas, 2 * count), sides[:count], sides[count:]
    return np.where(votes[front] == votes[back], back < front, votes[back] > votes[front])
