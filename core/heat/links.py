"""The edges and wires of a triangulation, with their cotangent weights."""

import numpy as np
from scipy import sparse

from ..geometry.intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    next_halfedges,
    opposite_cotangents,
    prev_halfedges,
)
from ..geometry.repair import RepairedMesh
from ..util.arrays import Floats, sums_per_group
from .domain import graph_laplacian


class Links:
    """The edges, and then the surface's wires. A wire conducts like a strip h wide."""

    def __init__(self, surface: RepairedMesh, mesh: IntrinsicTriangulation) -> None:
        self._edges = np.flatnonzero(mesh.twins < np.arange(len(mesh.twins), dtype=np.int32))
        self._twins, self._count = mesh.twins.take(self._edges), mesh.vertex_count
        self.first = np.append(mesh.tails.take(self._edges), surface.wires[:, 0])
        self.second = np.append(mesh.tails.take(next_halfedges(self._edges)), surface.wires[:, 1])
        self.lengths = np.append(mesh.lengths.take(self._edges), surface.wire_lengths)
        self.widths = surface.spacing[surface.components[surface.wires[:, 0]]]
        self._cotangents = opposite_cotangents(mesh.lengths)
        self.weights = self.heat_weights = self._summed(self._cotangents, self.widths)
        if (mended := _without_negatives(mesh, self._cotangents)) is not None:
            self.heat_weights = self._summed(mended, self.widths)

    def scaled_weights(self, scales: Floats) -> Floats:
        """With a scale for each face, and then for each wire."""
        faces, wires = np.split(scales, [len(self._cotangents) // 3])
        return self._summed(self._cotangents * faces.repeat(3), self.widths * wires)

    def laplacian(self, weights: Floats) -> sparse.csr_matrix:
        return graph_laplacian(self.first, self.second, weights, self._count)

    def mass(self, weights: Floats, lengths: Floats) -> Floats:
        """Voronoi areas, which the weights give on a Delaunay triangulation.

        The lengths may be two rows, one as each end sees them.
        """
        shares = weights * lengths**2 / 4
        shares[..., len(self._edges) :] *= 2
        first, second = np.broadcast_to(shares, (2, len(weights)))
        mass = sums_per_group(self.first, first, self._count)
        return mass + sums_per_group(self.second, second, self._count)

    def _summed(self, cotangents: Floats, widths: Floats) -> Floats:
        sums = cotangents.take(self._edges) + cotangents.take(self._twins) * (
            self._twins != NO_TWIN
        )
        return np.append(sums / 2, widths / self.lengths[len(sums) :])


def _without_negatives(mesh: IntrinsicTriangulation, cotangents: Floats) -> Floats | None:
    """Stand-ins for the cotangents that give no edge a negative weight; None if none is needed.

    An obtuse angle opposite a boundary cannot be flipped away, and would let heat go below zero.
    Such a face is weighted as if it were glued to its mirror image and the boundary then flipped.
    """
    obtuse = np.flatnonzero((mesh.twins == NO_TWIN) & (cotangents < -1e-9))
    if not len(obtuse):
        return None
    weights = cotangents.copy()
    weights[obtuse] = 0
    after, before = next_halfedges(obtuse), prev_halfedges(obtuse)
    weights[after], weights[before] = 1 / cotangents[before], 1 / cotangents[after]
    shared = np.where(mesh.twins == NO_TWIN, weights, (weights + weights[mesh.twins]) / 2)
    return np.maximum(shared, 0)
