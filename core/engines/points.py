"""Distance along a surface that is known only by points on it."""

import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..clouds.denoising import denoised
from ..clouds.doubts import merged_layers
from ..clouds.duplicates import distinct
from ..clouds.scales import LocalScales
from ..clouds.triangles import triangles_and_wires
from ..geometry.mesh import Mesh
from ..geometry.vertex_map import VertexMap
from ..heat.distance import HeatDistance
from ..heat.domain import Domain, HeatSources
from ..heat.method import HeatOptions
from ..heat.points import kernel_domain, link_divergence
from ..util import memory
from ..util.arrays import Floats, Ints, blocks, norms, unit_of
from ..util.errors import AccuracyWarning
from ..util.progress import Steps
from .base import Engine, HeatEngine
from .triangles import TriangleEngine

_FAR_OFF = 0.25  # of the largest distance


def cloud_engine(
    points: Floats, options: HeatOptions, by_kernel: bool
) -> tuple[Engine, VertexMap, str]:
    """The engine, the way to its vertices, and any warning. Points in one place share a vertex."""
    if by_kernel:
        memory.require_for(len(points), "points")
        kept, place = distinct(points / unit_of(points))
        if len(kept) > 1:
            doubt = cloud_surface(points)[2] if points.shape[1] == 3 else ""
            return _KernelEngine(points[kept], options), VertexMap(place), doubt
        points = np.zeros((len(points), 3))
    mesh, joined, doubt = cloud_surface(points)
    return TriangleEngine(mesh, options), VertexMap(joined), doubt


def cloud_surface(points: Floats) -> tuple[Mesh, Ints, str]:
    """The mesh, and for each point the vertex that stands for it and its duplicates.

    Noisy points are moved onto the surface that they scatter round. If the points do not show that
    surface well, the text is a warning that goes with every distance on the mesh.
    """
    memory.require_for(len(points), "points")
    unit = unit_of(points)
    kept, place = distinct(points / unit)
    if len(kept) == 1:
        return Mesh(points, np.empty((0, 3), np.intp), np.empty((0, 2), np.intp)), kept[place], ""
    scales, layers = LocalScales.of(points[kept] / unit), ""
    if scales.is_noisy.any():
        points = points.copy()
        points[kept] = denoised(scales) * unit
        layers = merged_layers(scales.tree.data, points[kept] / unit)
        scales = scales.after_denoising(points[kept] / unit)
    faces, wires, doubt = triangles_and_wires(scales)
    return Mesh(points, kept[faces], kept[wires]), kept[place], layers or doubt


class _KernelEngine(HeatEngine):
    def _domain(self) -> Domain:
        domain, self._tangents = kernel_domain(self._points)
        return domain

    def _built(self) -> Steps[HeatDistance]:
        is_new = self._heat is None
        heat = yield from super()._built()
        if is_new and not self._options.smooths:
            self._try_out(heat)
        return heat

    def _try_out(self, heat: HeatDistance) -> None:
        """Against the way along the links, which are so many that it is nearly straight."""
        given, components = heat.domain, heat.domain.extent.components
        source = (components == np.bincount(components).argmax()).argmax(keepdims=True)
        along = csgraph.dijkstra(self._links(given), False, source)[0]
        reached = along < np.inf

        def error() -> float:
            gaps = heat.distance(HeatSources.at(source))[reached] - along[reached]
            return float(np.abs(gaps).max() / (along[reached].max() or 1))

        if (first := error()) <= _FAR_OFF:
            return
        divergence = link_divergence(given.laplacian, self._points, self._tangents)
        heat.domain = replace(given, divergence=divergence)
        if (second := error()) > first:
            heat.domain = given
        if min(first, second) > _FAR_OFF:
            message = (
                "The kernel method is far off on these points, which are too uneven or too few. "
                'Resample them evenly, or in 2D and 3D use method="triangles"'
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)

    def _links(self, domain: Domain) -> sparse.csr_matrix:
        links, points = sparse.triu(domain.laplacian, 1), self._points
        lengths = np.empty(links.nnz)
        for block in blocks(links.nnz):
            lengths[block] = norms(points[links.row[block]] - points[links.col[block]])
        return sparse.csr_matrix((lengths, (links.row, links.col)), links.shape)
