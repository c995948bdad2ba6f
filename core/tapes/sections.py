"""Cuts a mesh with planes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.repair import Edges
from ..util import memory
from ..util.arrays import Floats, Ints, dots, norms, pair_keys, ranges
from ..util.boxes import z_order
from ..util.grouping import connected_labels

_CLUSTER = 32  # faces that a plane misses at once. More makes fewer tests, and more false hits
_BYTES_PER_FACE = 250


@dataclass(frozen=True)
class Section:
    """A segment in each face that the plane crosses, and a node on each edge."""

    origin: Floats
    axes: Floats  # (3, 3): two along the plane, and its normal
    nodes: Floats  # (n, 2), along the axes
    edges: Ints  # (n, 2): the vertices that each node lies between
    segments: Ints  # (k, 2) nodes
    faces: Ints  # (k, 3): the vertices round each segment

    def in_space(self, flat: Floats) -> Floats:
        return self.origin + flat @ self.axes[:2]

    def flattened(self, positions: Floats) -> Floats:
        return (positions - self.origin) @ self.axes[:2].T


class Slicer:
    """Sorts the faces into clusters once, so that a section takes no pass over all of them."""

    def __init__(self, mesh: Mesh) -> None:
        memory.require_bytes(_BYTES_PER_FACE * len(mesh.faces), f"{len(mesh.faces):,} triangles")
        self.mesh, self.points = mesh, mesh.points
        self._faces = mesh.faces[z_order(mesh.points[mesh.faces[:, 0]])]
        self._starts = np.arange(0, len(mesh.faces), _CLUSTER)
        self._sizes = np.diff(self._starts, append=len(mesh.faces))
        corners = mesh.points[self._faces.ravel()]
        low, high = (f.reduceat(corners, 3 * self._starts) for f in (np.minimum, np.maximum))
        self._centres, self._halves = (low + high) / 2, (high - low) / 2 * (1 + 1e-9)
        self.size = float(norms(high.max(axis=0) - low.min(axis=0)))

    def section(self, origin: Floats, normal: Floats) -> Section:
        """`normal` has unit length. A vertex in the plane counts as below it."""
        reach = dots(self._halves, np.abs(normal)) + 1e-12 * self.size
        near = np.flatnonzero(np.abs(dots(self._centres - origin, normal)) <= reach)
        faces = self._faces.take(ranges(self._starts[near], self._sizes[near]), axis=0)
        heights = dots(self.points.take(faces, axis=0) - origin, normal)
        after = heights[:, [1, 2, 0]]
        rows, sides = np.nonzero((heights > 0) != (after > 0))  # twice in each face, or never
        ends = np.column_stack([faces[rows, sides], faces[rows, sides - 2]])
        keys = pair_keys(ends[:, 0], ends[:, 1], len(self.points))
        _, once, segments = np.unique(keys, return_index=True, return_inverse=True)
        first, second = heights[rows, sides][once], after[rows, sides][once]
        tails, tips = self.points[ends[once].T]
        spots = tails + (first / (first - second))[:, None] * (tips - tails)
        axes = axes_round(normal)
        nodes = (spots - origin) @ axes[:2].T
        return Section(origin, axes, nodes, ends[once], segments.reshape(-1, 2), faces[rows[::2]])

    @cached_property
    def parts(self) -> Ints:
        """For each vertex."""
        faces = self._faces
        return connected_labels(faces[:, :2].ravel(), faces[:, 1:].ravel(), len(self.points))

    @cached_property
    def holes(self) -> Ints:
        """A label for each vertex, which those on one open border share."""
        edges = Edges(self._faces, len(self.points))
        return connected_labels(*edges.ends(edges.boundary_halfedges()), len(self.points))


def axes_round(normal: Floats) -> Floats:
    """Two unit vectors at right angles to a third, and then that."""
    first = np.cross(np.eye(3)[np.abs(normal).argmin()], normal)
    first /= norms(first)
    return np.array([first, np.cross(normal, first), normal])
