"""Distance along a surface that is known only by points on it."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.point_cloud import cloud_mesh, distinct
from ..geometry.sources import Method, Request
from ..heat.domain import Domain
from ..heat.points import kernel_domain
from ..util import checks
from ..util.arrays import Floats, Ints
from ..util.progress import Steps
from .base import Solver
from .heat import HeatSolver
from .triangles import MeshSolver


class PointCloudSolver(Solver):
    """Measures distance along the surface that some points sample.

    Args:
        points: (n, d) coordinates, in any number of dimensions from 2 up.
        time_factor: As for MeshSolver.
        method: "triangles" joins the points by local Delaunay triangulations and measures as
            MeshSolver does; it is the default up to 3D. "kernel" is the paper's point cloud
            Laplacian, and the default beyond.
    """

    def __init__(
        self, points: ArrayLike, time_factor: float = 1.0, *, method: str | None = None
    ) -> None:
        self._points = checks.vertices(points, "points", any_width=True)
        super().__init__(len(self._points), time_factor, "neumann")
        self._in_space = self._points.shape[1] == 3
        if method is None:
            method = "triangles" if self._in_space else "kernel"
        if checks.choice(method, "method", ("triangles", "kernel")) == "triangles":
            self._refined = "MARCHED"
        if self._refined and not self._in_space:
            raise ValueError('method "triangles" needs 2D or 3D points; use "kernel"')

    @cached_property
    def _inner(self) -> tuple[Solver, Ints]:
        """The solver that does the work, and each point's vertex in it."""
        if not self._refined:
            kept, place = distinct(self._points)
            if len(kept) > 1:
                return _KernelSolver(self._points[kept], self._time_factor, self._boundary), place
            return MeshSolver(np.zeros((1, 3)), []), place
        mesh, joined = cloud_mesh(self._points)
        return MeshSolver(
            mesh.points, mesh.faces, self._time_factor, self._boundary, wires=mesh.wires
        ), joined

    @property
    def _nbytes(self) -> int:
        return self._inner[0]._nbytes

    def _measure(self, request: Request, method: Method, limit: float) -> Steps[Floats]:
        if len(request.points) and not self._in_space:
            raise ValueError("points as sources need a cloud in 2D or 3D; give indices instead")
        yield "Finding neighbours", 0.0
        solver, place = self._inner
        inner = Request(place[request.vertices], request.edges, request.points)
        return (yield from solver._measure(inner, method, limit)).take(place)

    def _measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        solver, place = self._inner
        return (yield from solver._measure_each(place[vertices], method))[:, place]


class _KernelSolver(HeatSolver):
    def _domain(self) -> Domain:
        return kernel_domain(self._points)
