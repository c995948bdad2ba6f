"""Where distance is measured from: as the caller says it, and in terms of a cleaned surface."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..util import checks
from ..util.arrays import Bools, Floats, Ints
from .vertex_map import VertexMap

# MARCHED is for faces that overlap, as a point cloud's do: there windows multiply without end.
Method = Literal["HEAT", "MARCHED", "ACCURATE", "EXACT"]


@dataclass(frozen=True)
class Sources:
    vertices: Ints
    edges: Ints  # (n, 2)
    points: Floats  # (n, 3)

    @classmethod
    def checked(
        cls,
        vertices: ArrayLike | None,
        edges: ArrayLike | None,
        points: ArrayLike | None,
        count: int,
    ) -> "Sources":
        sources = cls(
            checks.selection(vertices, "sources", count),
            checks.index_rows(edges, "edges", 2, count),
            checks.positions(points, "points"),
        )
        if not sources:
            raise ValueError("There are no sources: give at least one vertex, edge or point")
        return sources

    @classmethod
    def at(cls, vertices: Ints) -> "Sources":
        return cls(vertices, np.empty((0, 2), dtype=np.intp), np.empty((0, 3)))

    @classmethod
    def joined(cls, parts: list["Sources"]) -> "Sources":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    @property
    def all_vertices(self) -> Ints:
        return np.union1d(self.vertices, self.edges)

    def mapped(self, into: VertexMap) -> "Sources":
        return Sources(into.forward(self.vertices), into.forward(self.edges), self.points)

    def __bool__(self) -> bool:
        return bool(len(self.vertices) or len(self.edges) or len(self.points))


@dataclass(frozen=True)
class LabelledSources:
    """Several sources as one. The ends of their edges are among its vertices."""

    sources: Sources
    labels: Ints  # which source each vertex, and then each point, belongs to

    @classmethod
    def of(cls, parts: list[Sources]) -> "LabelledSources":
        whole, indices = Sources.joined(parts), np.arange(len(parts))
        sizes = np.array([(len(p.vertices), p.edges.size, len(p.points)) for p in parts])
        labels = np.concatenate([indices.repeat(column) for column in sizes.T])
        return cls(replace(whole, vertices=np.append(whole.vertices, whole.edges)), labels)


@dataclass(frozen=True)
class SurfacePoints:
    """Places on a surface, one in each row."""

    faces: Ints  # the face that holds it, or -1 on a wire or at a vertex
    corners: Ints  # the three vertices round it; a wire's second end comes twice
    weights: Floats  # its barycentric coordinates
    gaps: Floats  # its distances from the corners
    positions: Floats

    @classmethod
    def at_vertices(cls, vertices: Ints, positions: Floats) -> "SurfacePoints":
        corners = vertices[:, None].repeat(3, axis=1)
        weights = np.tile([1.0, 0, 0], (len(vertices), 1))
        return cls(np.full(len(vertices), -1), corners, weights, 0 * weights, positions[vertices])

    def select(self, rows: Bools) -> "SurfacePoints":
        return SurfacePoints(*(values[rows] for values in vars(self).values()))

    def joined(self, other: "SurfacePoints") -> "SurfacePoints":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return SurfacePoints(*map(np.concatenate, pairs))


@dataclass(frozen=True)
class PlacedSources:
    vertices: Ints  # at distance 0, without repeats; includes the ends of edges
    edges: Ints  # indices into RepairedMesh.edges
    points: SurfacePoints  # those that are not at a vertex
    labels: Ints | None = None  # to be carried: for all vertices and then the points; else -1
    ceiling: Floats | None = None  # for each vertex: a distance that is known already

    @classmethod
    def at(cls, vertices: Ints) -> "PlacedSources":
        none = vertices[:0]
        return cls(vertices, none, SurfacePoints.at_vertices(none, np.empty((0, 3))))

    @property
    def count(self) -> int:
        return len(self.vertices) + len(self.points.faces)

    @property
    def nearest_vertices(self) -> Ints:
        """The source vertices, and those round each point."""
        return np.append(self.vertices, self.points.corners)
