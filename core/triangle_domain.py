"""The heat method's operators on triangles and wires."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .arrays import Floats, Ints
from .grouping import least_per_group, means_per_group
from .heat import Domain, Seeds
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
    weighted = gradient.data * areas.repeat(np.diff(gradient.indptr))
    divergence = sparse.csc_matrix(
        (weighted, gradient.indices, gradient.indptr), gradient.shape[::-1]
    )

    ends = np.concatenate([mesh.tails, wires[:, 0]]), np.concatenate([mesh.heads, wires[:, 1]])
    cotangents = at_preceding(mesh.apexes.real / mesh.apexes.imag)
    along_wires = wire_areas / wire_lengths**2
    laplacian = conduction = _laplacian(*ends, np.concatenate([cotangents / 2, along_wires]), count)
    conductances = _conductances(mesh, cotangents)
    if conductances is not None:
        conduction = _laplacian(*ends, np.concatenate([conductances, along_wires]), count)
    # Voronoi areas, which these weights give on a Delaunay triangulation.
    weights = cotangents / 2 if conductances is None else conductances
    shares = np.concatenate([weights * mesh.lengths**2 / 4, wire_areas / 2])
    lengths = np.concatenate([mesh.lengths, wire_lengths])
    return Domain(
        points=surface.points,
        mass=np.bincount(ends[0], shares, count) + np.bincount(ends[1], shares, count),
        laplacian=laplacian,
        conduction=conduction,
        gradient=gradient,
        divergence=divergence,
        dimension=2,
        on_border=surface.on_border,
        parts=surface.parts,
        spacing=means_per_group(surface.parts[ends[0]], lengths, len(surface.spacing)),
        diameter=_diameters(surface),
    )


def heat_seeds(sources: Sources) -> Seeds:
    """Heat enters at source vertices, which include the ends of edges, and round each point."""
    count = len(sources.vertices)
    return Seeds(
        np.concatenate([sources.vertices[:, None].repeat(3, axis=1), sources.corners]),
        np.concatenate([np.tile([1.0, 0, 0], (count, 1)), sources.weights]),
        np.concatenate([np.zeros(count), (sources.weights * sources.gaps).sum(axis=1)]),
    )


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


def _laplacian(first: Ints, second: Ints, weights: Floats, count: int) -> sparse.csr_matrix:
    """The graph Laplacian. Zero weights stay in its pattern."""
    weights = np.where(first == second, 0, weights)
    diagonal = np.bincount(first, weights, count) + np.bincount(second, weights, count)
    everyone = np.arange(count)
    rows = np.concatenate([first, second, everyone], dtype=np.int32)
    columns = np.concatenate([second, first, everyone], dtype=np.int32)
    values = np.concatenate([-weights, -weights, diagonal])
    return sparse.csr_matrix((values, (rows, columns)), (count, count))


def _diameters(surface: Surface) -> Floats:
    """Each part's longest edge path, estimated by going to the farthest vertex twice."""
    graph = sparse.csr_matrix((surface.link_lengths, surface.links), (surface.count,) * 2)
    graph = graph + graph.T
    distance = -np.einsum("ij,j->i", surface.points, [1.0, 0.6, 0.3])
    for _ in range(2):
        far = least_per_group(surface.parts, -distance)
        distance = csgraph.dijkstra(graph, indices=far, min_only=True)
    return distance[least_per_group(surface.parts, -distance)]
