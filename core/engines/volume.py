"""Distance between a mesh's vertices through its inside."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..geometry.intrinsic import at_next
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_barycentric
from ..geometry.sources import Method, Sources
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
    sorted_unique,
)
from ..util.grouping import along_links, connected_labels, least_per_group
from ..util.progress import Steps, within
from ..volumes.any_angle import AnyAngle, Spots, blends_along
from ..volumes.cells import CellVolume
from ..volumes.voxels import Voxels, voxelize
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
        memory.require_for(len(voxels.centres), "voxels")
        return grid_domain(voxels.centres, voxels.links, np.full(3, voxels.size))

    @property
    def nbytes(self) -> int:
        voxels = len(self._voxels.centres) if "_voxels" in vars(self) else 0
        return super().nbytes + memory.held_by_voxels(voxels)

    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        yield "Filling the volume", 0.0
        points, voxels, homes = self._points, self._voxels, self._homes
        corners, weights = self._sources_in_faces(sources)
        positions = interpolate(points, corners, weights)
        over_edges = np.full(self._count, np.inf)
        np.minimum.at(over_edges, corners, norms(points[corners] - positions[:, None]))
        result = along_links(over_edges, *self._edges)

        cells = self._voxel_under(positions, interpolate(voxels.normals, corners, weights))
        exits = self._exits(corners[:, 0], result)
        spots = Spots(
            np.concatenate([positions[cells >= 0], points[exits]]),
            np.append(cells[cells >= 0], homes[exits])[:, None],
            np.append(np.zeros(np.count_nonzero(cells >= 0)), result[exits]),
        )
        if len(spots.offsets):
            steps = self._by_heat(spots, positions) if method == "HEAT" else self._by_lines(spots)
            inside = yield from within(steps, 0.2, 1)
            result = along_links(np.minimum(inside, result), *self._edges)
        return result * self._unit

    def _by_lines(self, spots: Spots) -> Steps[Floats]:
        """A vertex sees what its voxel sees."""
        front = AnyAngle(self._volume, spots)
        yield from front.spread(np.inf)
        anchors = front.anchors[self._homes]
        found = front.distance[anchors] + norms(self._points - front.points[anchors])
        return np.where(self._homes >= 0, found, np.inf)

    def _by_heat(self, spots: Spots, positions: Floats) -> Steps[Floats]:
        heat = yield from self._built()
        yield "Measuring", 0.95
        cells = spots.supports[:, 0]
        offsets = spots.offsets + norms(self._voxels.centres[cells] - spots.positions)
        once = least_per_group(cells, offsets)
        sampled = self._sampled(heat.distance(HeatSources.at(cells[once], offsets[once])))
        straight = KDTree(positions).query(self._points)[0]
        trust = np.interp(sampled / self._voxels.size, _STRAIGHT, (0, 1))
        return straight + trust * np.maximum(sampled - straight, 0)

    @cached_property
    def _volume(self) -> CellVolume:
        voxels = self._voxels
        return CellVolume(voxels.centres, voxels.cells, voxels.links)

    @cached_property
    def _voxels(self) -> Voxels:
        memory.require_for(self._target, "open cells")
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
        ends, shares = blends_along(sources, self._points, self._voxels.size, 1)
        corners, weights = [ends[:, [0, 1, 1]]], [np.pad(shares, ((0, 0), (0, 1)))]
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
