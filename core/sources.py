"""Where distance is measured from: as the caller says it, and in terms of a cleaned surface."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Floats, Ints


@dataclass(frozen=True)
class Request:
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
    ) -> "Request":
        request = cls(
            checks.selection(vertices, "sources", count),
            checks.index_rows(edges, "edges", 2, count),
            checks.positions(points, "points"),
        )
        if not (len(request.vertices) or len(request.edges) or len(request.points)):
            raise ValueError("There are no sources: give at least one vertex, edge or point")
        return request

    @classmethod
    def at(cls, vertices: Ints) -> "Request":
        return cls(vertices, np.empty((0, 2), dtype=np.intp), np.empty((0, 3)))

    @property
    def all_vertices(self) -> Ints:
        return np.union1d(self.vertices, self.edges)


@dataclass(frozen=True)
class Sources:
    vertices: Ints  # at distance 0, without repeats; includes the ends of edges
    edges: Ints  # indices into Surface.edges
    # One row for each point source that is not at a vertex:
    faces: Ints  # the face that holds it, or -1 on a wire
    corners: Ints  # the three vertices round it; a wire's second end comes twice
    weights: Floats  # its barycentric coordinates
    gaps: Floats  # its distances from the corners
