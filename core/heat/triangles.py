"""The heat method's operators on triangles and wires."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..geometry.intrinsic import NO_TWIN, IntrinsicTriangulation, apex_position
from ..geometry.repair import RepairedMesh
from ..geometry.sources import PlacedSources
from ..util.arrays import Floats, Ints, means_per_group
from ..util.progress import Steps, within
from .cost import CostlyHeat
from .distance import HeatDistance
from .domain import Domain, Extent, HeatSources, diameters
from .evening import EvenMesh, evened
from .links import Links
from .method import HeatOptions


class TriangleHeat:
    """The heat method on a surface, in its vertices' numbers."""

    def __init__(self, surface: RepairedMesh, options: HeatOptions) -> None:
        self.surface, self._options = surface, options

    def prepare(self) -> Steps[None]:
        yield "Flipping edges", 0.1
        plain = self.surface
        if plain.cost is not None:
            plain = RepairedMesh(plain.points, plain.faces, plain.wires)
        even = yield from within(evened(plain, self.surface.cost), 0.1, 0.2)
        yield "Building operators", 0.2
        domain = triangle_domain(plain, even)
        if even.cost is None:
            self._heat = HeatDistance(domain, self._options)
        else:
            self._heat = CostlyHeat(domain, plain, even, self._options)
        self._correspondence, self._cost = even.correspondence, even.cost
        del even, plain  # factoring needs the room
        yield from within(self._heat.prepare(), 0.3, 1)

    def distance(self, sources: PlacedSources) -> Floats:
        """Heat enters at source vertices, which include the ends of edges, and round each point."""
        hot, points = HeatSources.at(sources.vertices), sources.points
        if self._correspondence and len(sources.edges):
            halfedges = self.surface.edges.firsts()[sources.edges]
            hot = hot.joined(self._correspondence.edges(halfedges, snapped=self._options.smooths))
        if self._correspondence and (in_face := points.faces >= 0).any():
            hot = hot.joined(
                self._correspondence.points(points.faces[in_face], points.weights[in_face])
            )
            points = points.select(~in_face)
        if self._cost is not None:
            hot = replace(hot, offsets=hot.offsets * hot.sample(self._cost[:, None]))
        offsets = (points.weights * points.gaps).sum(axis=1)
        hot = hot.joined(HeatSources(points.corners, points.weights, offsets))
        return self._heat.distance(hot)[: self.surface.count]

    def distance_from_each(self, vertices: Ints) -> Steps[Floats]:
        return self._heat.distance_from_each(vertices, self.surface.count)


def triangle_domain(surface: RepairedMesh, even: EvenMesh) -> Domain:
    """Operators on a triangulation of the surface, with no cost."""
    # The steps that need the most room come first, while little is held.
    diameter = diameters(
        surface.points, surface.components, surface.edge_ends, surface.edge_lengths
    )
    links = Links(surface, even.mesh)
    laplacian = heat_laplacian = links.laplacian(links.weights)
    if links.heat_weights is not links.weights:
        heat_laplacian = links.laplacian(links.heat_weights)
    mass, widths = links.mass(links.heat_weights, links.lengths), links.widths
    spacing = means_per_group(even.components.take(links.first), links.lengths, len(diameter))
    del links
    gradient = _gradient_times_area(even.mesh, surface.wires, widths)
    return Domain(
        points=even.points,
        mass=mass,
        laplacian=laplacian,
        heat_laplacian=heat_laplacian,
        gradient=_damped_at_borders(gradient, even.mesh),
        divergence=gradient.T,
        blocks=[(2, gradient.shape[0] // 2)],
        on_boundary=even.on_boundary,
        extent=Extent(even.components, even.spacing(spacing), diameter),
    )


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


def _damped_at_borders(
    gradient: sparse.csr_matrix, mesh: IntrinsicTriangulation
) -> sparse.csr_matrix:
    """Damps the slope across each sliver that lies along a border, as in a narrow strip.

    Heat is not linear along the border, and that error, over so small a height, would swamp it.
    """
    rims = np.flatnonzero(mesh.twins == NO_TWIN)
    faces, sides = np.divmod(rims, 3)
    lengths = mesh.lengths.reshape(-1, 3)[faces].T
    x, y = apex_position(*lengths)
    vectors = np.array([lengths[0], x + 1j * y - lengths[0], -x - 1j * y])
    rim, after, before = (vectors[(sides + turn) % 3, np.arange(len(rims))] for turn in range(3))
    apex = -before.conj() * after
    is_flat = -apex.real > np.abs(apex.imag)
    if not is_flat.any():
        return gradient
    normals = 1j * rim[is_flat] / np.abs(rim[is_flat])
    normals *= np.sqrt(1 - (apex.imag[is_flat] / apex.real[is_flat]) ** 2)
    rows = np.append(faces[is_flat], faces[is_flat] + gradient.shape[0] // 2)
    entries = np.append(normals.real, normals.imag), (rows, np.tile(np.arange(len(normals)), 2))
    across = sparse.csr_matrix(entries, (gradient.shape[0], len(normals)))
    return gradient - across @ (across.T @ gradient)
