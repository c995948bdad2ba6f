"""Solvers for polygons, tetrahedra, grids and point clouds."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..engines.base import Engine
from ..engines.grid import GridEngine
from ..engines.points import cloud_engine
from ..engines.polygons import PolygonEngine
from ..engines.tets import TetEngine
from ..geometry.sources import Method, Sources
from ..geometry.vertex_map import VertexMap
from ..util import checks, misreadings
from ..util.arrays import Bools, Floats, Ints
from ..util.errors import AccuracyWarning
from ..util.progress import Steps
from .base import Solver


class PolygonSolver(Solver):
    """Measures distance on faces of any degree, which may be concave and need not be planar.

    Args:
        vertices: (n, 3) or (n, 2) coordinates.
        faces: For each face its three or more vertex indices, in order round it.
        time_factor, boundary: As for MeshSolver.
    """

    _can_be_exact = False

    def __init__(
        self,
        vertices: ArrayLike,
        faces: Sequence[Sequence[int]] | np.ndarray,
        time_factor: float = 1.0,
        boundary: str = "averaged",
    ) -> None:
        points = checks.vertices(vertices)
        super().__init__(len(points), time_factor, boundary)
        self._engine = PolygonEngine(points, *checks.polygons(faces, points), self._options)


class TetSolver(Solver):
    """Measures distance through a tetrahedral mesh.

    Args:
        vertices: (n, 3) coordinates.
        tets: (m, 4) vertex indices, in either orientation.
        time_factor, boundary: As for MeshSolver. The border is the volume's surface.
    """

    _can_be_exact = False

    def __init__(
        self,
        vertices: ArrayLike,
        tets: ArrayLike,
        time_factor: float = 1.0,
        boundary: str = "averaged",
    ) -> None:
        points = checks.vertices(vertices)
        super().__init__(len(points), time_factor, boundary)
        corners = checks.elements(tets, "tets", 4, points)
        misreadings.refuse_surface_as_tets(points, corners)
        self._engine = TetEngine(points, corners, self._options)


class GridSolver(Solver):
    """Measures distance between the centres of a grid's cells.

    Args:
        mask: A 2D or 3D boolean array that is True on obstacles.
        spacing: The size of a cell: one number, or one for each axis.
        time_factor, boundary: As for MeshSolver. The border is the cells beside a wall.

    Sources are flat cell indices or a mask of the same shape. `points` are in units of length,
    with the first cell's centre at 0. Results have the mask's shape, and are inf on obstacles.
    """

    _can_be_exact = False

    def __init__(
        self,
        mask: ArrayLike,
        spacing: ArrayLike = 1.0,
        time_factor: float = 1.0,
        boundary: str = "averaged",
    ) -> None:
        blocked = checks.grid_mask(mask)
        super().__init__(blocked.size, time_factor, boundary)
        engine = GridEngine(blocked, checks.spacings(spacing, blocked.ndim), self._options)
        self._shape, self._engine, self._vertices = blocked.shape, engine, engine.nodes

    def _checked(
        self, sources: ArrayLike | None, edges: ArrayLike | None, points: ArrayLike | None
    ) -> Sources:
        checked = super()._checked(checks.cells(sources, self._shape), edges, points)
        if (blocked := self._vertices.forward(checked.vertices) < 0).any():
            row = blocked.argmax()
            raise ValueError(
                f"sources[{row}]: cell {checked.vertices[row]} is an obstacle (True in mask)"
            )
        return checked

    def _for_caller(self, values: Floats) -> Floats:
        return self._vertices.back(values).reshape(*values.shape[:-1], *self._shape)


class PointCloudSolver(Solver):
    """Measures distance along the surface that some points sample.

    Args:
        points: (n, d) coordinates, in any number of dimensions from 2 up.
        time_factor: As for MeshSolver.
        method: "triangles" joins the points by local Delaunay triangulations and measures as
            MeshSolver does; it is the default up to 3D. "kernel" is the paper's point cloud
            Laplacian, and the default beyond.

    If the points are too sparse to show their surface, each query gives an AccuracyWarning.
    """

    _can_be_exact = False

    def __init__(
        self, points: ArrayLike, time_factor: float = 1.0, *, method: str | None = None
    ) -> None:
        self._points = checks.vertices(points, "points", any_width=True)
        super().__init__(len(self._points), time_factor, "neumann")
        self._in_space = self._points.shape[1] == 3
        if method is None:
            misreadings.warn_of_point_attributes(self._points)
            method = "triangles" if self._in_space else "kernel"
        checks.choice(method, "method", ("triangles", "kernel"))
        self._refined = "MARCHED" if method == "triangles" else None
        if self._refined and not self._in_space:
            raise ValueError('method "triangles" needs 2D or 3D points; use "kernel"')

    def _steps(self, checked: Sources, method: Method, limit: float) -> Steps[Floats]:
        yield "Joining the points", 0.0
        return (yield from super()._steps(checked, method, limit))

    def _translated(self, checked: Sources) -> Sources:
        if len(checked.points) and not self._in_space:
            raise ValueError("points as sources need a cloud in 2D or 3D; give indices instead")
        if doubt := self._built[2]:
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
        return super()._translated(checked)

    def _has_edges(self, edges: Ints) -> Bools:
        return np.zeros(len(edges), dtype=bool)

    @cached_property
    def _built(self) -> tuple[Engine, VertexMap, str]:
        return cloud_engine(self._points, self._options, by_kernel=not self._refined)

    _engine = property(lambda self: self._built[0])
    _vertices = property(lambda self: self._built[1])
