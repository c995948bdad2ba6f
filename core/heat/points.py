"""The heat method's operators on bare points, in any dimension (Liu, Prabhakaran and Guo 2012)."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..clouds.neighbourhoods import Neighbourhoods
from ..util import memory
from ..util.arrays import Floats, Ints, means_per_group, norms, stretches
from .domain import Domain, Extent, adjoint, element_gradient, graph_laplacian

_NEAREST = 10  # neighbours that give a point's spacing s, and its gradient
_WIDTH = 1.4  # the kernel's h, in s
_CUTOFF = 3.0  # in h
_BALANCING_ROUNDS = 2
_SAMPLE, _BYTES_PER_PAIR = 1000, 120
_ENTRIES_AT_ONCE = 1 << 18


def kernel_domain(points: Floats) -> tuple[Domain, Floats]:
    """The points must be distinct, and sample a surface. Also gives the axes of its vectors."""
    memory.require_for(len(points), "points with a kernel")
    count, near = len(points), Neighbourhoods.of(KDTree(points))
    areas = _voronoi_areas(near)
    usable = near.usable[:, :_NEAREST]
    spacing = (near.distances[:, :_NEAREST] * usable).sum(axis=1) / np.maximum(
        usable.sum(axis=1), 1
    )
    widths = _WIDTH * spacing

    first, second = _pairs(points, _CUTOFF * widths)
    time = widths[first] * widths[second] / 4
    gaps = norms(points[first] - points[second])
    weights = areas[first] * areas[second] * np.exp(-(gaps**2) / (4 * time)) / (4 * np.pi * time**2)
    laplacian = graph_laplacian(
        first, second, _balanced(first, second, weights, gaps, areas), count
    )
    extent = Extent.of(points, first, second)

    stencils = np.column_stack([np.arange(count), near.indices[:, :_NEAREST]])
    usable = usable & (extent.components[stencils[:, 1:]] == extent.components[:, None])
    gradient = element_gradient(stencils, _least_squares(near, usable), count)
    centred = points - points.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, -3:]
    domain = Domain(
        points=centred @ axes,
        mass=areas * (laplacian.diagonal() > 0),
        laplacian=laplacian,
        heat_laplacian=laplacian,
        gradient=gradient,
        divergence=adjoint(gradient, np.tile(areas, 2)),
        blocks=[(2, count)],
        on_boundary=np.zeros(count, dtype=bool),
        extent=Extent(
            extent.components,
            means_per_group(extent.components, spacing, len(extent.spacing)),
            extent.diameter,
        ),
    )
    return domain, near.tangents


def _voronoi_areas(near: Neighbourhoods) -> Floats:
    """Each triangle of a fan gives the part of it that is nearest to the fan's point."""
    rows, one, other = near.delaunay_fans()
    a, b = near.tangent_coordinates[rows, one], near.tangent_coordinates[rows, other]
    double_area = (a.conj() * b).imag
    shares = (abs(a) ** 2 * (b.conj() * (b - a)).real + abs(b) ** 2 * (a.conj() * (a - b)).real) / (
        8 * double_area
    )
    # At a boundary the cell is open, and a flat triangle's share would have no bound.
    areas = np.bincount(
        rows, np.clip(shares, -double_area / 2, double_area / 2), len(near.tangent_coordinates)
    )
    return np.maximum(areas, near.distances[:, 0] ** 2 / 8)


def _pairs(points: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Pairs that are each within the other's radius."""
    tree, stride = KDTree(points), len(points) // _SAMPLE + 1
    # In many dimensions, and round a dense cluster, a radius may hold most of the points.
    found = tree.query_ball_point(points[::stride], radii[::stride], return_length=True)
    expected = int(found.sum(dtype=np.int64)) * stride
    memory.require_bytes(_BYTES_PER_PAIR * expected, f"{expected:,} pairs of points with a kernel")
    hits = tree.query_ball_point(points, radii, workers=-1)
    first, second = (
        np.arange(len(points)).repeat(list(map(len, hits))),
        np.concatenate(hits).astype(np.intp),
    )
    first, second = first[first < second], second[first < second]
    mutual = norms(points[first] - points[second]) <= radii[second]
    return first[mutual], second[mutual]


def _balanced(first: Ints, second: Ints, weights: Floats, gaps: Floats, areas: Floats) -> Floats:
    """Makes up for the part of a kernel that a boundary or a gap cuts off.

    On a surface the Laplacian of the squared distance from a point is 4 there.
    """
    ends = np.concatenate([first, second])
    for _ in range(_BALANCING_ROUNDS):
        found = np.bincount(ends, np.tile(weights * gaps**2, 2), len(areas))
        gains = np.sqrt(4 * areas / np.where(found > 0, found, 1))
        weights = weights * gains[first] * gains[second]
    return weights


def link_divergence(
    laplacian: sparse.csr_matrix, points: Floats, tangents: Floats
) -> sparse.csr_matrix:
    """Along each link, distance should rise as the mean of the vectors at its ends says.

    The gradient's adjoint is sharper, but on uneven points it does not match the kernel's weights,
    and throws some far off.
    """
    count, others = len(points), laplacian.indices
    rows = np.arange(count).repeat(np.diff(laplacian.indptr))
    rises = np.empty((2, len(rows)))
    for batch in stretches(np.full(len(rows), points.shape[1]), _ENTRIES_AT_ONCE):
        links = points[others[batch]] - points[rows[batch]]
        rises[:, batch] = np.einsum("ij,ijk->ki", links, tangents[others[batch]])
    rises *= laplacian.data / 2
    halves = [sparse.csr_matrix((rise, others, laplacian.indptr), (count, count)) for rise in rises]
    # What a point's vector adds at its neighbours, it takes from the point itself.
    return sparse.hstack([half - sparse.diags(half.sum(axis=0).A1) for half in halves], "csr")


def _least_squares(near: Neighbourhoods, usable: np.ndarray) -> Floats:
    """(n, 2, 1 + k): the slope of the plane through each point that fits its neighbours best."""
    tangent_coordinates = near.tangent_coordinates[:, :_NEAREST]
    offsets = np.stack([tangent_coordinates.real, tangent_coordinates.imag], axis=1)
    weighted = offsets * (usable / near.distances[:, :_NEAREST] ** 2)[:, None]
    slopes = np.linalg.solve(weighted @ offsets.transpose(0, 2, 1) + 1e-6 * np.eye(2), weighted)
    return np.concatenate([-slopes.sum(axis=2, keepdims=True), slopes], axis=2)
