"""Where distance is measured from: as the caller says it, and in terms of a cleaned surface."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..util import checks
from ..util.arrays import Bools, Floats, Ints
from .vertex_map import VertexMap

# MARCHED is for a point cloud's faces, which overlap everywhere and are slow to unfold. Queries
# other than the distance at the vertices take DRAFT as ACCURATE.
Method = Literal["HEAT", "DRAFT", "MARCHED", "ACCURATE", "EXACT"]


@dataclass(frozen=True)
class Sources:
    vertices: Ints
    edges: Ints  # (n, 2)
    points: Floats  # (n, 3)
    offsets: Floats | None = None  # where each of them starts, in that order; none is below 0
    corners: Ints | None = None  # (n, 3): of a face that each point lies in, if that is known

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
        columns = zip(*((part.vertices, part.edges, part.points) for part in parts), strict=True)
        vertices, edges, points = map(np.concatenate, columns)
        if all(part.offsets is None for part in parts):
            return cls(vertices, edges, points)
        kinds = zip(*(part.offsets_by_kind() for part in parts), strict=True)
        return cls(vertices, edges, points, np.concatenate([np.concatenate(k) for k in kinds]))

    def __len__(self) -> int:
        return len(self.vertices) + len(self.edges) + len(self.points)

    def offsets_by_kind(self) -> list[Floats]:
        offsets = np.zeros(len(self)) if self.offsets is None else self.offsets
        edges, points = len(self.vertices), len(self.vertices) + len(self.edges)
        return [offsets[:edges], offsets[edges:points], offsets[points:]]

    def with_edges(self, pieces: Ints, owners: Ints) -> "Sources":
        """With its edges divided. `owners` has the edge that each piece is of."""
        if self.offsets is None:
            return replace(self, edges=pieces)
        at_vertices, at_edges, at_points = self.offsets_by_kind()
        offsets = np.concatenate([at_vertices, at_edges[owners], at_points])
        return replace(self, edges=pieces, offsets=offsets)

    @property
    def all_vertices(self) -> Ints:
        return np.union1d(self.vertices, self.edges)

    def mapped(self, into: VertexMap) -> "Sources":
        vertices, edges = into.forward(self.vertices), into.forward(self.edges)
        corners = None if self.corners is None else into.forward(self.corners)
        return replace(self, vertices=vertices, edges=edges, corners=corners)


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
    vertices: Ints  # without repeats; includes the ends of edges
    edges: Ints  # indices into RepairedMesh.edges
    points: SurfacePoints  # those that are not at a vertex
    labels: Ints | None = None  # to be carried: for all vertices and then the points; else -1
    ceiling: Floats | None = None  # for each vertex: a distance that is known already
    # If not all start at 0: where each of the vertices, of the edges and of the points does.
    offsets: tuple[Floats, Floats, Floats] | None = None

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
