"""The heat method's operators on triangles and wires."""

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints
from .domain import Domain, Extent, Seeds, adjoint, diameters, graph_laplacian
from .grouping import means_per_group, sums_per_group
from .sources import Sources
from .surface import Surface
from .triangulation import NO_TWIN, Triangulation, at_preceding, following, preceding


def triangle_domain(surface: Surface) -> Domain:
    """Operators on the intrinsic Delaunay triangulation. A wire conducts like a strip h wide."""
    mesh, count = surface.delaunay[0], surface.count
    wires, wire_lengths = surface.wires, surface.wire_lengths
    face_areas = mesh.lengths[::3] * mesh.apexes.imag[::3] / 2
    wire_areas = wire_lengths * surface.spacing[surface.parts[wires[:, 0]]]

    gradient = _gradient(mesh, wires, wire_lengths)
    areas = np.tile(np.concatenate([face_areas, wire_areas]), 2)

    ends = np.concatenate([mesh.tails, wires[:, 0]]), np.concatenate([mesh.heads, wires[:, 1]])
    cotangents = at_preceding(mesh.apexes.real / mesh.apexes.imag)
    along_wires = wire_areas / wire_lengths**2
    laplacian = conduction = graph_laplacian(
        *ends, np.concatenate([cotangents / 2, along_wires]), count
    )
    conductances = _conductances(mesh, cotangents)
    if conductances is not None:
        conduction = graph_laplacian(*ends, np.concatenate([conductances, along_wires]), count)
    # Voronoi areas, which these weights give on a Delaunay triangulation.
    weights = cotangents / 2 if conductances is None else conductances
    shares = np.concatenate([weights * mesh.lengths**2 / 4, wire_areas / 2])
    lengths = np.concatenate([mesh.lengths, wire_lengths])
    return Domain(
        points=surface.points,
        mass=sums_per_group(ends[0], shares, count) + sums_per_group(ends[1], shares, count),
        laplacian=laplacian,
        conduction=conduction,
        gradient=gradient,
        divergence=adjoint(gradient, areas),
        blocks=[(2, len(areas) // 2)],
        on_border=surface.on_border,
        extent=Extent(
            surface.parts,
            means_per_group(surface.parts[ends[0]], lengths, len(surface.spacing)),
            diameters(surface.points, surface.parts, surface.links, surface.link_lengths),
        ),
    )


def heat_seeds(sources: Sources) -> Seeds:
    """Heat enters at source vertices, which include the ends of edges, and round each point."""
    offsets = (sources.weights * sources.gaps).sum(axis=1)
    return Seeds.at(sources.vertices).joined(Seeds(sources.corners, sources.weights, offsets))


def _gradient(mesh: Triangulation, wires: Ints, wire_lengths: Floats) -> sparse.csr_matrix:
    """Rows are x in each face and wire, then y. A face's frame is its first half-edge's."""
    faces, base, apex = mesh.tails.reshape(-1, 3), mesh.lengths[::3], mesh.apexes[::3]
    along = np.array([-1, 1]) / np.concatenate([base, wire_lengths])[:, None]
    across = np.column_stack([apex.real - base, -apex.real, base]) / (base * apex.imag)[:, None]
    sizes = np.repeat([0, 2, 3, 0], [1, len(along), len(faces), len(wires)])
    values = np.concatenate([along.ravel(), across.ravel()])
    columns = np.concatenate([faces[:, :2].ravel(), wires.ravel(), mesh.tails])
    return sparse.csr_matrix((values, columns, sizes.cumsum()), (2 * len(along), mesh.vertex_count))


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
