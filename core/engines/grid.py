"""Distance round obstacles on a 2D or 3D grid."""

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.sources import Method, Request
from ..heat.domain import Domain
from ..heat.grid import grid_domain
from ..util import checks, memory
from ..util.arrays import Floats, Ints
from ..util.progress import Steps
from .heat import HeatSolver


class GridSolver(HeatSolver):
    """Measures distance between the centres of a grid's cells.

    Args:
        mask: A 2D or 3D boolean array that is True on obstacles.
        spacing: The size of a cell: one number, or one for each axis.
        time_factor, boundary: As for MeshSolver. The border is the cells beside a wall.

    Sources are flat cell indices or a mask of the same shape. `points` are in units of length,
    with the first cell's centre at 0. Results have the mask's shape, and are inf on obstacles.
    """

    def __init__(
        self,
        mask: ArrayLike,
        spacing: ArrayLike = 1.0,
        time_factor: float = 1.0,
        boundary: str = "averaged",
    ) -> None:
        blocked = checks.grid_mask(mask)
        self._shape, self._cells = blocked.shape, np.flatnonzero(~blocked)
        self._spacing = checks.spacings(spacing, blocked.ndim)
        self._node_of = np.full(blocked.size, -1)
        self._node_of[self._cells] = np.arange(len(self._cells))
        super().__init__(
            checks.positions(np.argwhere(~blocked) * self._spacing, "mask"), time_factor, boundary
        )
        self._count = blocked.size

    def _request(
        self, sources: ArrayLike | None, edges: ArrayLike | None, points: ArrayLike | None
    ) -> Request:
        if (
            isinstance(sources, np.ndarray)
            and sources.dtype == bool
            and sources.shape == self._shape
        ):
            sources = sources.ravel()
        request = super()._request(sources, edges, points)
        nodes = self._node_of[request.vertices]
        if (nodes < 0).any():
            row = nodes.argmin()
            raise ValueError(
                f"sources[{row}]: cell {request.vertices[row]} is an obstacle (True in mask)"
            )
        return Request(nodes, request.edges, request.points)

    def _measure(self, request: Request, method: Method, limit: float) -> Steps[Floats]:
        return self._on_grid((yield from super()._measure(request, method, limit)))

    def _measure_each(self, vertices: Ints, method: Method) -> Steps[Floats]:
        return self._on_grid((yield from super()._measure_each(vertices, method)))

    def _on_grid(self, values: Floats) -> Floats:
        result = np.full((*values.shape[:-1], self._count), np.inf)
        result[..., self._cells] = values
        return result.reshape(*values.shape[:-1], *self._shape)

    def _domain(self) -> Domain:
        memory.require_for(len(self._cells), "cells" if len(self._shape) == 2 else "voxels")
        links = []
        for axis in range(len(self._shape)):
            nodes = np.moveaxis(self._node_of.reshape(self._shape), axis, 0)
            both = (nodes[:-1] >= 0) & (nodes[1:] >= 0)
            links.append((nodes[:-1][both], nodes[1:][both]))
        return grid_domain(self._points, links, self._spacing / self._unit)
