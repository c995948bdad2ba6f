"""Where Subdivision Surface puts a cage's own vertices, found without subdividing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..core.util.arrays import Floats
from ..data import attributes, geometry
from . import cache


def points(data: attributes.Data, modifier: Any) -> Floats:
    """Exact but for creases between 0 and 1, which are blended."""
    shape = geometry.read(data)
    if modifier.subdivision_type == "SIMPLE" or not len(shape.corners):
        return shape.points
    edges, vertices = (
        attributes.read(data, name).clip(0, 1)
        if modifier.use_creases and attributes.has(data, name, "FLOAT", domain)
        else np.zeros(count, dtype=np.float32)
        for name, domain, count in (
            ("crease_edge", "EDGE", len(shape.edges)),
            ("crease_vert", "POINT", len(shape.points)),
        )
    )
    keeps_corners = modifier.boundary_smooth == "PRESERVE_CORNERS"
    key = cache.digest("limit", shape.corners, shape.edges, edges, vertices, keeps_corners)
    stencil = cache.get(key, lambda: _stencil(data, shape, edges, vertices, keeps_corners))
    return stencil.matrix @ shape.points


@dataclass(frozen=True)
class _Stencil:
    matrix: Any
    nbytes: int


def _stencil(
    data: attributes.Data,
    shape: geometry.Geometry,
    edge_creases: Floats,
    vertex_creases: Floats,
    keeps_corners: bool,
) -> _Stencil:
    """Catmull and Clark's limit positions, for smooth vertices, those on a crease, and corners."""
    count, sizes = len(shape.points), shape.face_sizes
    face_counts = np.bincount(attributes.read(data, ".corner_edge"), minlength=len(shape.edges))
    sharpness = np.where(face_counts == 2, edge_creases, 1).repeat(2)
    ends = shape.edges.ravel(), shape.edges[:, ::-1].ravel()
    neighbours = sparse.csr_matrix((np.ones(len(sharpness)), ends), (count, count))
    along = sparse.csr_matrix((np.sign(sharpness), ends), (count, count))
    corners = shape.corners, np.arange(len(sizes)).repeat(sizes)
    faces = sparse.csr_matrix((np.ones(len(shape.corners)), corners), (count, len(sizes)))
    valence, sharp, around = (np.ravel(m.sum(axis=1)) for m in (neighbours, along, faces))

    share = np.bincount(ends[0], sharpness, count) / sharp.clip(1) * (sharp >= 2)
    is_corner = (sharp > 2) | (keeps_corners & (around == 1))
    on_crease, smooth = (
        share * ~is_corner * (1 - vertex_creases),
        (1 - share) * (1 - vertex_creases),
    )
    smooth = smooth * (around > 0) / (valence + 5)
    matrix = (
        sparse.diags(1 - 6 * smooth - on_crease / 3)
        + sparse.diags(2 * smooth / valence.clip(1)) @ neighbours
        + sparse.diags(4 * smooth / around.clip(1)) @ faces @ sparse.diags(1 / sizes) @ faces.T
        + sparse.diags(on_crease / 6) @ along
    )
    return _Stencil(matrix.tocsr().astype(np.float32), 8 * matrix.nnz)
