"""The heat method's operators on triangles and wires."""

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints
from .domain import Domain, Extent, Seeds, diameters, graph_laplacian
from .grouping import means_per_group, sums_per_group
from .sources import Sources
from .surface import Surface
from .triangulation import (
    NO_TWIN,
    Triangulation,
    apex_position,
    following,
    opposite_cotangents,
    preceding,
)


def triangle_domain(surface: Surface, mesh: Triangulation) -> Domain:
    """Operators on the surface's intrinsic Delaunay `mesh`. A wire conducts like a strip h wide."""
    count, wires = surface.count, surface.wires
    widths = surface.spacing[surface.parts[wires[:, 0]]]
    edges = np.flatnonzero(mesh.twins < np.arange(len(mesh.twins)))
    first = np.append(mesh.tails.take(edges), wires[:, 0])
    second = np.append(mesh.tails.take(following(edges)), wires[:, 1])
    lengths = np.append(mesh.lengths.take(edges), surface.wire_lengths)

    def per_link(halves: Floats) -> Floats:
        twins = mesh.twins.take(edges)
        sums = halves.take(edges) + np.where(twins == NO_TWIN, 0, halves.take(twins))
        return np.append(sums, widths / surface.wire_lengths)

    cotangents = opposite_cotangents(mesh.lengths)
    weights = per_link(cotangents / 2)
    laplacian = conduction = graph_laplacian(first, second, weights, count)
    if (conductances := _conductances(mesh, cotangents)) is not None:
        weights = per_link(conductances)
        conduction = graph_laplacian(first, second, weights, count)
    # Voronoi areas, which these weights give on a Delaunay triangulation.
    shares = weights * lengths**2 / 4
    shares[len(edges) :] *= 2
    gradient = _gradient_times_area(mesh, wires, widths)
    return Domain(
        points=surface.points,
        mass=sums_per_group(first, shares, count) + sums_per_group(second, shares, count),
        laplacian=laplacian,
        conduction=conduction,
        gradient=gradient,
        divergence=gradient.T,
        blocks=[(2, gradient.shape[0] // 2)],
        on_border=surface.on_border,
        extent=Extent(
            surface.parts,
            means_per_group(surface.parts[first], lengths, len(surface.spacing)),
            diameters(surface.points, surface.parts, surface.links, surface.link_lengths),
        ),
    )


def heat_seeds(sources: Sources) -> Seeds:
    """Heat enters at source vertices, which include the ends of edges, and round each point."""
    offsets = (sources.weights * sources.gaps).sum(axis=1)
    return Seeds.at(sources.vertices).joined(Seeds(sources.corners, sources.weights, offsets))


def _gradient_times_area(mesh: Triangulation, wires: Ints, widths: Floats) -> sparse.csr_matrix:
    """Only its direction is used, and with the area in it, its transpose is the divergence.

    Rows are x in each face and wire, then y. A face's frame is its first half-edge's.
    """
    faces, sides = mesh.tails.reshape(-1, 3), mesh.lengths.reshape(-1, 3).T
    x, y = apex_position(*sides)
    along = np.append(y / 2, widths)[:, None] * [-1, 1]
    across = np.column_stack([x - sides[0], -x, sides[0]])
    across /= 2
    sizes = np.repeat(np.array([0, 2, 3, 0], np.int32), [1, len(along), len(faces), len(wires)])
    columns = np.concatenate([faces[:, :2], wires, mesh.tails], axis=None, dtype=np.int32)
    rows = np.append(along, across), columns, sizes.cumsum(dtype=np.int32)
    return sparse.csr_matrix(rows, (2 * len(along), mesh.vertex_count))


def _conductances(mesh: Triangulation, cotangents: Floats) -> Floats | None:
    """Edge weights that are never negative, or None if the cotangents' already are not.

    An obtuse angle opposite a border cannot be flipped away, and would let heat go below zero.
    Such a face is weighted as if it were glued to its mirror image and the border then flipped.
    """
    obtuse = np.flatnonzero((mesh.twins == NO_TWIN) & (cotangents < -1e-9))
    if not len(obtuse):
        return None
    weights = cotangents / 2
    weights[obtuse] = 0
    after, before = following(obtuse), preceding(obtuse)
    weights[after], weights[before] = 0.5 / cotangents[before], 0.5 / cotangents[after]
    shared = np.where(mesh.twins == NO_TWIN, weights, (weights + weights[mesh.twins]) / 2)
    return np.maximum(shared, 0)
