"""The heat method's operators on polygons, with the Laplacian of Alexa and Wardetzky (2011)."""

import numpy as np
from scipy import sparse

from ..util import memory
from ..util.arrays import Floats, Ints, dots, mask_of, next_in_cycles, norms, pair_keys
from .domain import Domain, Extent, adjoint, element_gradient, graph_laplacian, without_undershoot

# λ, as a share of the trace of a face's planar term. Twist counts towards the gradient's norm and
# shortens distances, so distance gets little. Heat needs more, or it leaves the edges for the
# diagonals. The usual λ = 2 makes heat oscillate.
_STIFFNESS = 0.02
_FLOW_STIFFNESS = (0.16, 0.25)
# The operator fails on a face with less area than this share of its squared sides, and on a side
# that is so many times the mean. A face's work grows as the cube of its corners.
_COLLAPSED, _STRETCHED, _MOST_CORNERS = 1e-3, 8.0, 128


def suits_polygons(points: Floats, corners: Ints, sizes: Ints) -> bool:
    """Whether polygon_domain() can serve. If not, the triangles that fill the faces do."""
    if not len(sizes):
        return True
    starts, after = sizes.cumsum() - sizes, points[next_in_cycles(corners, sizes)]
    sides, offsets = after - points[corners], after - points[corners[starts]].repeat(sizes, axis=0)
    areas, lengths = norms(np.add.reduceat(np.cross(offsets, sides), starts)) / 2, norms(sides)
    least = _COLLAPSED * np.add.reduceat(lengths**2, starts) + 1e-24
    is_even = lengths.max() <= _STRETCHED * lengths.mean()
    return bool(sizes.max() <= _MOST_CORNERS and is_even and (areas > least).all())


def polygon_domain(points: Floats, corners: Ints, sizes: Ints) -> Domain:
    memory.require_for(int(sizes.astype(np.int64) @ sizes), "pairs of polygon corners")
    count, starts = len(points), sizes.cumsum() - sizes
    mass = np.zeros(count)
    gradients, row_areas, blocks = [sparse.csr_matrix((0, count))], [np.empty(0)], []
    links: list[tuple[Ints, Ints, Floats, Floats]] = [
        (np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))
    ]
    for degree in np.unique(sizes).tolist():
        faces = corners[starts[sizes == degree, None] + np.arange(degree)]
        planar, twist, areas = face_operators(points[faces])
        local = planar + _STIFFNESS * _traces(planar) * twist
        flow = planar + _flow_stiffness(planar, twist) * twist
        mass += np.bincount(faces.ravel(), areas.repeat(degree) / degree, count)
        i, j = np.triu_indices(degree, 1)
        links.append(
            (
                faces[:, i].ravel(),
                faces[:, j].ravel(),
                -local[:, i, j].ravel(),
                -flow[:, i, j].ravel(),
            )
        )
        gradients.append(
            element_gradient(faces, _square_roots(local / areas[:, None, None]), count)
        )
        row_areas.append(np.tile(areas, degree - 1))
        blocks.append((degree - 1, len(faces)))
    first, second, weights, flows = map(np.concatenate, zip(*links, strict=True))
    laplacian = graph_laplacian(first, second, weights, count)
    gradient = sparse.vstack(gradients, format="csr")
    keys, uses = np.unique(
        pair_keys(corners, next_in_cycles(corners, sizes), count), return_counts=True
    )
    edges = np.array(np.divmod(keys, count))
    return Domain(
        points=points,
        mass=mass,
        laplacian=laplacian,
        heat_laplacian=without_undershoot(graph_laplacian(first, second, flows, count)),
        gradient=gradient,
        divergence=adjoint(gradient, np.concatenate(row_areas)),
        blocks=blocks,
        on_boundary=mask_of(edges[:, uses == 1], count),
        extent=Extent.of(points, edges[0], edges[1]),
    )


def face_operators(corners: Floats) -> tuple[Floats, Floats, Floats]:
    """The planar and twist terms of L = dᵀMd, and the area, for (faces, degree, 3) positions.

    M = BBᵀ/A + λ(I − ĒĒ⁺). The second term is 0 on triangles, which leaves the cotan operator.
    """
    degree = corners.shape[1]
    corners = corners - corners.mean(axis=1, keepdims=True)
    after = np.roll(corners, -1, axis=1)
    edges, midpoints = after - corners, (after + corners) / 2
    area_vectors = np.cross(corners, after).sum(axis=1) / 2
    sizes, areas = dots(edges, edges).sum(axis=1), norms(area_vectors)
    normals = area_vectors / areas[:, None]

    flat = edges - dots(edges, normals[:, None])[..., None] * normals[:, None]
    # The normal and a trace of the identity make ĒᵀĒ invertible, and leave ĒĒ⁺ as it is.
    gram = flat.transpose(0, 2, 1) @ flat
    gram += sizes[:, None, None] * (normals[:, :, None] * normals[:, None] + 1e-13 * np.eye(3))
    projector = flat @ np.linalg.solve(gram, flat.transpose(0, 2, 1))
    inner = midpoints @ midpoints.transpose(0, 2, 1) / areas[:, None, None]
    difference = np.roll(np.eye(degree), 1, axis=1) - np.eye(degree)
    return (
        difference.T @ inner @ difference,
        difference.T @ (np.eye(degree) - projector) @ difference,
        areas,
    )


def _traces(planar: Floats) -> Floats:
    return np.trace(planar, axis1=1, axis2=2)[:, None, None]


def _flow_stiffness(planar: Floats, twist: Floats) -> Floats:
    """The least λ in the allowed range that leaves no edge with a negative weight."""
    needed = np.divide(planar, -twist, out=np.zeros_like(planar), where=twist < -1e-6)
    least, most = (share * _traces(planar) for share in _FLOW_STIFFNESS)
    return np.clip(needed.max(axis=(1, 2), keepdims=True), least, most)


def _square_roots(local: Floats) -> Floats:
    """G with GᵀG = L/A, so that |Gu| is the paper's gradient norm √(uᵀLu/A)."""
    grounded = local[:, 1:, 1:]
    nudge = 1e-13 * np.trace(grounded, axis1=1, axis2=2)[:, None, None] * np.eye(grounded.shape[1])
    roots = np.linalg.cholesky(grounded + nudge).transpose(0, 2, 1)
    return np.concatenate([-roots.sum(axis=2, keepdims=True), roots], axis=2)
