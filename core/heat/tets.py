"""The heat method's operators in tetrahedra."""

import numpy as np
from scipy import sparse

from ..util.arrays import Floats, Ints, blocks, dots, mask_of, norms, pair_keys, sums_per_group
from ..util.grouping import connected_labels
from .domain import Domain, Extent, adjoint, element_gradient, graph_laplacian

_FLAT = 1e-9  # volume over cubed size, below which a tetrahedron is left out
_SHORT = 1e-5  # of the edges round it: a shorter edge is a point
EDGES = np.triu_indices(4, 1)
_FACES = np.array([[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]])  # opposite each corner


def tet_domain(
    points: Floats, tets: Ints, volumes: Floats, gradients: Floats, surface: Ints
) -> Domain:
    count = len(points)
    first, second = tets[:, EDGES[0]].ravel(), tets[:, EDGES[1]].ravel()
    weights = -volumes[:, None] * dots(gradients[:, EDGES[0]], gradients[:, EDGES[1]])
    laplacian = graph_laplacian(first, second, weights.ravel(), count)
    gradient = element_gradient(tets, gradients.transpose(0, 2, 1), count)
    return Domain(
        points=points,
        mass=sums_per_group(tets.ravel(), volumes.repeat(4) / 4, count),
        laplacian=laplacian,
        heat_laplacian=laplacian,
        gradient=gradient,
        divergence=adjoint(gradient, np.tile(volumes, 3)),
        blocks=[(3, len(tets))],
        on_boundary=mask_of(surface, count),
        extent=Extent.of(points, *np.divmod(np.unique(pair_keys(first, second, count)), count)),
    )


def solid_tets(points: Floats, tets: Ints) -> tuple[Ints, Floats, Floats]:
    """The tetrahedra that are not flat, their volumes, and each corner's hat gradient."""
    corners = points[tets]
    a, b, c = corners[:, _FACES].transpose(2, 0, 1, 3)
    normals, sides = np.cross(b - a, c - a), corners[:, 1:] - corners[:, :1]
    determinants = dots(normals[:, 1], sides[:, 0])
    solid = np.abs(determinants) > _FLAT * dots(sides, sides).max(axis=1) ** 1.5
    gradients = normals[solid] / determinants[solid, None, None]
    return tets[solid], np.abs(determinants[solid]) / 6, gradients


def places_of(points: Floats, tets: Ints) -> Ints:
    """For each vertex, the first of those that edges of no length join it to."""
    count, (first, second) = len(points), (tets[:, ends].ravel() for ends in EDGES)
    lengths = np.empty(len(first))
    for block in blocks(len(first)):
        lengths[block] = norms(points[first[block]] - points[second[block]])
    rows = np.flatnonzero(lengths <= _SHORT * lengths.max(initial=0))
    if not len(rows):
        return np.arange(count)
    # A cluster of short edges is a point if it is small beside the edges that leave it.
    clusters, longest = connected_labels(first[rows], second[rows], count), np.zeros(count)
    for ends in first, second:
        np.maximum.at(longest, clusters[ends], lengths)
    rows = rows[lengths[rows] <= _SHORT * longest[clusters[first[rows]]]]
    labels = connected_labels(first[rows], second[rows], count)
    return np.unique(labels, return_index=True)[1][labels]


def hangs_on_flat_ones(count: int, tets: Ints, solid: Ints) -> bool:
    """Whether some edge joins vertices that no two solid tetrahedra in a row do."""
    if len(solid) == len(tets):
        return False
    keys, held = (pair_keys(t[:, EDGES[0]], t[:, EDGES[1]], count).ravel() for t in (tets, solid))
    first, second = np.divmod(np.setdiff1d(keys, held), count)
    links = sparse.csr_matrix(
        (np.ones(len(held), dtype=bool), np.divmod(held, count)), (count,) * 2
    )
    links = links + links.T
    shared = links[first].multiply(links[second]).getnnz(axis=1)
    return bool(((shared == 0) & (first != second)).any())


def surface_of(tets: Ints) -> Ints:
    faces = np.sort(tets[:, _FACES].reshape(-1, 3), axis=1)
    faces = faces[np.lexsort(faces.T)]
    repeats = (faces[1:] == faces[:-1]).all(axis=1)
    return faces[~(np.append(repeats, False) | np.append(False, repeats))[: len(faces)]]
