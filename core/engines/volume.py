"""Distance between a mesh's vertices through its inside."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..geometry.intrinsic import at_next
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_barycentric, nearest_vertices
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
from .triangles import TriangleEngine

# In voxels:
_DEPTH = 0.6  # a vertex looks for its voxel this far under the surface
_REACH = 1.6  # and takes none farther from there than this
_STRAIGHT = (2.0, 6.0)  # over this range of distance the straight line gives way to the grid
_FEWEST = 8  # a smaller group of voxels is a crumb of some thin part
_CANDIDATES = 8
_ON_SKIN = 1e-6  # of the largest coordinate: what float32 does to a point on the surface
# From a bone round a finger to its far side, over the straight line. More would cross to the next.
_ROUND_ABOUT = 5.0


class VolumeEngine(HeatEngine):
    """Solves on voxels. Parts too thin to hold any carry distance along their skin.

    It serves the add-on, one query at a time: measure_each() does not apply.
    """

    def __init__(self, mesh: Mesh, voxels: int, options: HeatOptions) -> None:
        super().__init__(mesh.points, options)
        self._mesh, self._target = Mesh(self._points, mesh.faces, mesh.wires), voxels
        self._skin = TriangleEngine(self._mesh, options)

    def has_edges(self, edges: Ints) -> Bools:
        return self._mesh.has_edges(edges)

    def _domain(self) -> Domain:
        voxels = self._voxels
        memory.require_for(len(voxels.centres), "voxels")
        return grid_domain(voxels.centres, voxels.links, np.full(3, voxels.size))

    @property
    def nbytes(self) -> int:
        voxels = len(self._voxels.centres) if "_voxels" in vars(self) else 0
        return super().nbytes + self._skin.nbytes + memory.held_by_voxels(voxels)

    def measure(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]:
        """A point that is inside counts from where it is, and any other from the nearest skin."""
        yield "Filling the volume", 0.0
        points, homes = self._points, self._homes
        corners, weights = self._sources_in_faces(sources)
        feet = interpolate(points, corners, weights)
        positions, cells = self._placed(
            feet, interpolate(self._voxels.normals, corners, weights), sources.points / self._unit
        )
        over_edges = np.full(self._count, np.inf)
        np.minimum.at(over_edges, corners, norms(points[corners] - positions[:, None]))
        result = along_links(over_edges, *self._edges)
        depths = norms(positions - feet)
        if depths.any():
            result = along_links(
                self._across_thin_parts(result, positions[depths > 0]), *self._edges
            )

        exits = self._exits(corners[(depths == 0) | (cells < 0), 0], result)
        spots = Spots(
            np.concatenate([positions[cells >= 0], points[exits]]),
            np.append(cells[cells >= 0], homes[exits])[:, None],
            np.append(np.zeros(np.count_nonzero(cells >= 0)), result[exits]),
        )
        limit /= self._unit
        if len(spots.offsets):
            by_heat = method == "HEAT"
            steps = self._by_heat(spots, positions) if by_heat else self._by_lines(spots, limit)
            inside = yield from within(steps, 0.2, 0.8)
            result = along_links(np.minimum(inside, result), *self._edges)
        rows = np.arange(len(feet) - len(sources.points), len(feet))
        on_skin = replace(sources, points=feet[rows[depths[rows] == 0]])
        skin = yield from within(self._along_skin(on_skin, result, method, limit), 0.8, 1)
        return np.minimum(result, skin) * self._unit

    def _placed(self, feet: Floats, normals: Floats, given: Floats) -> tuple[Floats, Ints]:
        """Where each source counts from, and its voxel or -1. The `given` points come last."""
        positions, cells = feet.copy(), self._voxel_under(feet, normals)
        if not len(given):
            return positions, cells
        size, (usable, tree), rows = self._voxels.size, self._usable, slice(-len(given), None)
        depths, (gaps, nearest) = norms(given - feet[rows]), tree.query(given)
        # The normal tells only near the skin, since that may be of a part that lies in another.
        is_deep = (depths > size) & (gaps < size)
        is_under = (dots(given - feet[rows], normals[rows]) < 0) & (depths > _ON_SKIN)
        is_inside = is_deep | (is_under & (depths <= size))
        positions[rows][is_inside], cells[rows][is_deep] = (
            given[is_inside],
            usable[nearest[is_deep]],
        )
        return positions, cells

    def _across_thin_parts(self, over_edges: Floats, inner: Floats) -> Floats:
        """A vertex with no voxel sees a source just behind it, unless its skin leads far round."""
        thin = np.flatnonzero(self._homes < 0)
        gaps, nearest = KDTree(inner).query(self._points[thin])
        is_seen = dots(inner[nearest] - self._points[thin], self._voxels.normals[thin]) < 0
        is_seen &= (gaps < _REACH * self._voxels.size) & (over_edges[thin] < _ROUND_ABOUT * gaps)
        over_edges[thin[is_seen]] = np.minimum(over_edges[thin], gaps)[is_seen]
        return over_edges

    def _along_skin(
        self, sources: Sources, known: Floats, method: Method, limit: float
    ) -> Steps[Floats]:
        """The inside includes the skin: from the sources on it, and on into its thin parts."""
        first, second, _ = self._edges
        thin = self._homes < 0
        entries = np.unique(np.where(thin[first], second, first)[thin[first] != thin[second]])
        entries = entries[(known[entries] < limit) & (method != "HEAT")]
        if len(entries):
            sources = Sources.joined(
                [sources, replace(Sources.at(entries), offsets=known[entries])]
            )
        if not sources:
            return known
        return (yield from self._skin.measure(sources, method, limit))

    def _by_lines(self, spots: Spots, limit: float) -> Steps[Floats]:
        """A vertex sees what its voxel sees."""
        front, size = AnyAngle(self._volume, spots), self._voxels.size
        yield from front.spread(limit + (_DEPTH + _REACH) * size)
        anchors = front.anchors[self._homes]
        found = front.distance[anchors] + norms(self._points - front.points[anchors])
        # Along a line of sources, the nearest to the vertex is beside that which its voxel sees.
        straight, nearest = nearest_vertices(spots.positions, self._points)
        is_beside = norms(spots.positions[nearest] - front.points[anchors]) < _REACH * size
        is_beside &= (anchors >= len(self._voxels.centres)) & (front.distance[anchors] == 0)
        np.minimum(found, straight + spots.offsets[nearest], out=found, where=is_beside)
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
