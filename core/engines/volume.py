"""Distance between a mesh's vertices through its inside."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..geometry.intrinsic import at_next
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_barycentric
from ..geometry.sources import Method, Sources
from ..geometry.voxels import Voxels, voxelize
from ..heat.domain import Domain, HeatSources
from ..heat.grid import grid_domain
from ..heat.method import HeatOptions
from ..util import memory
from ..util.arrays import (
    Bools,
    Floats,
    Ints,
    dots,
    interpolate,
    means_per_group,
    norms,
    pair_keys,
    ranges,
    sorted_unique,
)
from ..util.grouping import along_links, connected_labels, least_per_group
from ..util.progress import Steps
from .base import HeatEngine

# In voxels:
_DEPTH = 0.6  # a vertex looks for its voxel this far under the surface
_REACH = 1.6  # and takes none farther from there than this
_STRAIGHT = (2.0, 6.0)  # over this range of distance the straight line gives way to the grid
_FEWEST = 8  # a smaller group of voxels is a crumb of some thin part
_CANDIDATES = 8


class VolumeEngine(HeatEngine):
    """Solves on voxels. Parts too thin to hold any carry distance along their edges.

    It serves the add-on, one query at a time: measure_each() does not apply.
    """

    def __init__(self, mesh: Mesh, voxels: int, options: HeatOptions) -> None:
        super().__init__(mesh.points, options)
        self._mesh, self._target = Mesh(self._points, mesh.faces, mesh.wires), voxels

    def has_edges(self, edges: Ints) -> Bools:
        return self._mesh.has_edges(edges)

    def _domain(self) -> Domain:
        voxels = self._voxels
        return grid_domain(voxels.centres, voxels.links, np.full(3, voxels.size))

    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        yield "Filling the volume", 0.0
        points, voxels, homes = self._points, self._voxels, self._homes
        heat = yield from self._built()
        yield "Measuring", 0.95
        corners, weights = self._sources_in_faces(sources)
        positions = interpolate(points, corners, weights)
        over_edges = np.full(self._count, np.inf)
        np.minimum.at(over_edges, corners, norms(points[corners] - positions[:, None]))
        over_edges = along_links(over_edges, *self._edges)

        cells = self._voxel_under(positions, interpolate(voxels.normals, corners, weights))
        cells, offsets = cells[cells >= 0], norms(voxels.centres[cells] - positions)[cells >= 0]
        exits = self._exits(corners[:, 0], over_edges)
        cells = np.concatenate([cells, homes[exits]])
        offsets = np.concatenate(
            [offsets, over_edges[exits] + norms(voxels.centres[homes[exits]] - points[exits])]
        )
        result = over_edges
        if len(cells):
            once = least_per_group(cells, offsets)
            sampled = self._sampled(heat.distance(HeatSources.at(cells[once], offsets[once])))
            straight = KDTree(positions).query(points)[0]
            trust = np.interp(sampled / voxels.size, _STRAIGHT, (0, 1))
            sampled = straight + trust * np.maximum(sampled - straight, 0)
            result = along_links(np.minimum(sampled, over_edges), *self._edges)
        return result * self._unit

    @cached_property
    def _voxels(self) -> Voxels:
        memory.require_for(self._target, "voxels")
        memory.require_for(len(self._mesh.faces), "triangles round a volume")
        return voxelize(self._mesh, self._target)

    @cached_property
    def _edges(self) -> tuple[Ints, Ints, Floats]:
        tails = self._mesh.elements.ravel()
        first, second = np.divmod(
            sorted_unique(pair_keys(tails, at_next(tails), self._count)), self._count
        )
        return first, second, norms(self._points[first] - self._points[second])

    @cached_property
    def _usable(self) -> tuple[Ints, KDTree]:
        first, second = map(np.concatenate, zip(*self._voxels.links, strict=True))
        groups = connected_labels(first, second, len(self._voxels.centres))
        sizes = np.bincount(groups)
        cells = np.flatnonzero(sizes[groups] >= min(max(_FEWEST, len(groups) // 500), sizes.max()))
        return cells, KDTree(self._voxels.centres[cells])

    @cached_property
    def _homes(self) -> Ints:
        return self._voxel_under(self._points, self._voxels.normals)

    def _voxel_under(self, positions: Floats, normals: Floats) -> Ints:
        """The voxel that stands for each position on the surface, or -1. Never one across a gap."""
        size, (cells, tree) = self._voxels.size, self._usable
        gaps, found = tree.query(
            positions - _DEPTH * size * normals, _CANDIDATES, distance_upper_bound=_REACH * size
        )
        found = cells[np.minimum(found, len(cells) - 1)]
        behind = np.isfinite(gaps) & (
            dots(self._voxels.centres[found] - positions[:, None], normals[:, None]) <= 0
        )
        return np.where(
            behind.any(axis=1), found[np.arange(len(positions)), behind.argmax(axis=1)], -1
        )

    def _sources_in_faces(self, sources: Sources) -> tuple[Ints, Floats]:
        """Every source as positions between three vertices. An edge has one in each voxel."""
        vertices, edges = sources.all_vertices, sources.edges
        lengths = norms(self._points[edges[:, 0]] - self._points[edges[:, 1]])
        inner = (lengths / self._voxels.size).astype(np.intp)
        along = ranges(np.ones_like(inner), inner) / (inner + 1).repeat(inner)
        corners = [vertices[:, None].repeat(3, axis=1), edges[:, [0, 1, 1]].repeat(inner, axis=0)]
        weights = [
            np.tile([1.0, 0, 0], (len(vertices), 1)),
            np.column_stack([1 - along, along, 0 * along]),
        ]
        if len(sources.points):
            found = nearest_barycentric(self._mesh, sources.points / self._unit)
            corners, weights = [*corners, found[0]], [*weights, found[1]]
        return np.concatenate(corners), np.concatenate(weights)

    def _exits(self, sources: Ints, over_edges: Floats) -> Ints:
        """For each thin stretch that holds a source, the nearest vertex beside it with a voxel."""
        first, second, _ = self._edges
        thin = self._homes < 0
        within = thin[first] & thin[second]
        stretches = connected_labels(first[within], second[within], self._count)
        leaving = thin[first] != thin[second]
        inner, outer = np.where(thin[first], [first, second], [second, first])[:, leaving]
        wanted = np.isin(stretches[inner], stretches[sources])
        return outer[wanted][least_per_group(stretches[inner[wanted]], over_edges[outer[wanted]])]

    def _sampled(self, values: Floats) -> Floats:
        """Carry each voxel's value to its vertices, along the slope that it has there."""
        voxels, homes = self._voxels, self._homes
        finite = np.where(np.isfinite(values), values, 0)
        slopes = np.empty((len(values), 3))
        for axis, (first, second) in enumerate(voxels.links):
            rise = np.tile((finite[second] - finite[first]) / voxels.size, 2)
            slopes[:, axis] = means_per_group(np.concatenate([first, second]), rise, len(values))
        carried = values[homes] + dots(slopes[homes], self._points - voxels.centres[homes])
        return np.where(homes >= 0, carried, np.inf)
