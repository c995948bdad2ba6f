"""The heat method's operators on triangles and wires."""

import numpy as np
from scipy import sparse

from ..geometry.delaunay import intrinsic_delaunay
from ..geometry.intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    apex_position,
    next_halfedges,
    opposite_cotangents,
    prev_halfedges,
)
from ..geometry.repair import RepairedMesh
from ..geometry.sources import PlacedSources
from ..util.arrays import Floats, Ints, means_per_group, sums_per_group
from ..util.progress import Steps, within
from .distance import HeatDistance
from .domain import Domain, Extent, HeatSources, diameters, graph_laplacian
from .method import HeatOptions


class TriangleHeat:
    """The heat method on a surface, in its vertices' numbers."""

    def __init__(self, surface: RepairedMesh, options: HeatOptions) -> None:
        self.surface, self._options = surface, options

    def prepare(self) -> Steps[None]:
        yield "Flipping edges", 0.1
        mesh = intrinsic_delaunay(self.surface.triangulation())
        yield "Building operators", 0.2
        self._heat = HeatDistance(triangle_domain(self.surface, mesh), self._options)
        del mesh  # factoring needs the room
        yield from within(self._heat.prepare(), 0.3, 1)

    def distance(self, sources: PlacedSources) -> Floats:
        """Heat enters at source vertices, which include the ends of edges, and round each point."""
        points = sources.points
        offsets = (points.weights * points.gaps).sum(axis=1)
        between = HeatSources(points.corners, points.weights, offsets)
        return self._heat.distance(HeatSources.at(sources.vertices).joined(between))

    def distance_from_each(self, vertices: Ints) -> Steps[Floats]:
        return self._heat.distance_from_each(vertices)


def triangle_domain(surface: RepairedMesh, mesh: IntrinsicTriangulation) -> Domain:
    """Operators on the surface's intrinsic Delaunay `mesh`. A wire conducts like a strip h wide."""
    widths = surface.spacing[surface.components[surface.wires[:, 0]]]
    # The steps that need the most room come first, while little is held.
    diameter = diameters(
        surface.points, surface.components, surface.edge_ends, surface.edge_lengths
    )
    laplacian, heat_laplacian, mass, spacing = _over_links(surface, mesh, widths)
    gradient = _gradient_times_area(mesh, surface.wires, widths)
    return Domain(
        points=surface.points,
        mass=mass,
        laplacian=laplacian,
        heat_laplacian=heat_laplacian,
        gradient=gradient,
        divergence=gradient.T,
        blocks=[(2, gradient.shape[0] // 2)],
        on_boundary=surface.on_boundary,
        extent=Extent(surface.components, spacing, diameter),
    )


def _over_links(
    surface: RepairedMesh, mesh: IntrinsicTriangulation, widths: Floats
) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Floats, Floats]:
    """The Laplacians for distance and for heat, the mass, and each component's mean edge length."""
    count = surface.count
    edges = np.flatnonzero(mesh.twins < np.arange(len(mesh.twins), dtype=np.int32))
    first = np.append(mesh.tails.take(edges), surface.wires[:, 0])
    second = np.append(mesh.tails.take(next_halfedges(edges)), surface.wires[:, 1])
    lengths = np.append(mesh.lengths.take(edges), surface.wire_lengths)

    def per_link(doubled: Floats) -> Floats:
        twins = mesh.twins.take(edges)
        sums = doubled.take(edges) + doubled.take(twins) * (twins != NO_TWIN)
        return np.append(sums / 2, widths / surface.wire_lengths)

    cotangents = opposite_cotangents(mesh.lengths)
    weights = per_link(cotangents)
    laplacian = heat_laplacian = graph_laplacian(first, second, weights, count)
    if (mended := _without_negatives(mesh, cotangents)) is not None:
        weights = per_link(mended)
        heat_laplacian = graph_laplacian(first, second, weights, count)
    # Voronoi areas, which these weights give on a Delaunay triangulation.
    shares = weights * lengths**2 / 4
    shares[len(edges) :] *= 2
    mass = sums_per_group(first, shares, count) + sums_per_group(second, shares, count)
    spacing = means_per_group(surface.components.take(first), lengths, len(surface.spacing))
    return laplacian, heat_laplacian, mass, spacing


def _gradient_times_area(
    mesh: IntrinsicTriangulation, wires: Ints, widths: Floats
) -> sparse.csr_matrix:
    """Only its direction is used, and with the area in it, its transpose is the divergence.

    Rows are x in each face and wire, then y. A face's frame is its first half-edge's.
    """
    faces, sides = mesh.tails.reshape(-1, 3), mesh.lengths.reshape(-1, 3).T
    x, y = apex_position(*sides)
    heights = np.append(y, widths * 2)
    values = np.empty(2 * len(heights) + faces.size)
    along, across = values[: 2 * len(heights)], values[2 * len(heights) :]
    along[0::2], along[1::2] = -heights, heights
    across[0::3], across[1::3], across[2::3] = x - sides[0], -x, sides[0]
    values /= 2
    sizes = np.repeat(np.array([0, 2, 3, 0], np.int32), [1, len(heights), len(faces), len(wires)])
    columns = np.concatenate([faces[:, :2], wires, mesh.tails], axis=None, dtype=np.int32)
    rows = values, columns, sizes.cumsum(dtype=np.int32)
    return sparse.csr_matrix(rows, (2 * len(heights), mesh.vertex_count))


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
