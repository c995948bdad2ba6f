"""The heat method in a volume of tetrahedra."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, nearest_blends
from ..heat.domain import Domain, Extent, Seeds, adjoint, element_gradient, graph_laplacian
from ..util import checks, memory
from ..util.arrays import Bools, Floats, Ints, dots, mask_of, pair_keys, sums_per_group
from .heat import HeatSolver

_FLAT = 1e-9  # volume over cubed size, below which a tetrahedron is left out
_EDGES = np.triu_indices(4, 1)
_FACES = np.array([[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]])  # opposite each corner


class TetSolver(HeatSolver):
    """Measures distance through a tetrahedral mesh.

    Args:
        vertices: (n, 3) coordinates.
        tets: (m, 4) vertex indices, in either orientation.
        time_factor, boundary: As for MeshSolver. The border is the volume's surface.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        tets: ArrayLike,
        time_factor: float = 1.0,
        boundary: str = "averaged",
    ) -> None:
        super().__init__(checks.vertices(vertices), time_factor, boundary)
        self._tets = checks.index_rows(tets, "tets", 4, self._count)

    def _has_edges(self, edges: Ints) -> Bools:
        present = pair_keys(self._tets[:, _EDGES[0]], self._tets[:, _EDGES[1]], self._count)
        return np.isin(pair_keys(edges[:, 0], edges[:, 1], self._count), present)

    @cached_property
    def _solid(self) -> tuple[Ints, Floats, Floats]:
        """The tetrahedra that are not flat, their volumes, and each corner's hat gradient."""
        corners = self._points[self._tets]
        a, b, c = corners[:, _FACES].transpose(2, 0, 1, 3)
        normals, sides = np.cross(b - a, c - a), corners[:, 1:] - corners[:, :1]
        determinants = dots(normals[:, 1], sides[:, 0])
        solid = np.abs(determinants) > _FLAT * dots(sides, sides).max(axis=1) ** 1.5
        gradients = normals[solid] / determinants[solid, None, None]
        return self._tets[solid], np.abs(determinants[solid]) / 6, gradients

    @cached_property
    def _surface(self) -> Ints:
        faces = np.sort(self._tets[:, _FACES].reshape(-1, 3), axis=1)
        faces = faces[np.lexsort(faces.T)]
        repeats = (faces[1:] == faces[:-1]).all(axis=1)
        return faces[~(np.append(repeats, False) | np.append(False, repeats))[: len(faces)]]

    def _seeds_at(self, spots: Floats) -> Seeds:
        """In the tetrahedron that holds each spot, or else on the surface."""
        tets, _, gradients = self._solid
        no_wires = np.empty((0, 2), dtype=np.intp)
        corners, weights = nearest_blends(Mesh(self._points, self._surface, no_wires), spots)
        corners, weights = corners[:, [0, 1, 2, 2]], np.pad(weights, ((0, 0), (0, 1)))
        for row, spot in enumerate(spots):
            near = elements_near(self._points, tets, spot[None], 0)
            blends = 0.25 + dots(
                gradients[near], spot - self._points[tets[near]].mean(axis=1, keepdims=True)
            )
            for holder in np.flatnonzero(blends.min(axis=1) >= 0)[:1]:
                corners[row], weights[row] = tets[near[holder]], blends[holder]
        return Seeds.between(self._points, corners, weights)

    def _domain(self) -> Domain:
        memory.require_for(len(self._tets), "tetrahedra")
        count, (tets, volumes, gradients) = self._count, self._solid
        first, second = tets[:, _EDGES[0]].ravel(), tets[:, _EDGES[1]].ravel()
        weights = -volumes[:, None] * dots(gradients[:, _EDGES[0]], gradients[:, _EDGES[1]])
        laplacian = graph_laplacian(first, second, weights.ravel(), count)
        gradient = element_gradient(tets, gradients.transpose(0, 2, 1), count)
        return Domain(
            points=self._points,
            mass=sums_per_group(tets.ravel(), volumes.repeat(4) / 4, count),
            laplacian=laplacian,
            conduction=laplacian,
            gradient=gradient,
            divergence=adjoint(gradient, np.tile(volumes, 3)),
            blocks=[(3, len(tets))],
            on_border=mask_of(self._surface, count),
            extent=Extent.of(
                self._points, *np.divmod(np.unique(pair_keys(first, second, count)), count)
            ),
        )
