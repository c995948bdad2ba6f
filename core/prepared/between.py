"""Distance between the vertices of a prepared mesh, in its own numbers and units."""

import numpy as np

from ..geometry.cost import Fitted
from ..geometry.mesh import Mesh
from ..geometry.nearest import nearest_on_surface
from ..geometry.repair import RepairedMesh
from ..geometry.sources import SurfacePoints
from ..util.arrays import Floats, Ints, dots, interpolate, norms, pair_keys, runs
from ..util.grouping import Groups
from ..wavefront.interior import Interior

_ON_SURFACE = 1e-6  # of the mesh's size


class Blend:
    """The heat method knows only the corners.

    Round vertices and points, the squares of their distances are blended, less the spread of the
    corners: that is exact for a round front. Along edges, and when smoothing, the blend is linear.
    """

    nbytes = 0

    def __init__(self, surface: RepairedMesh, distance: Floats, is_round: bool) -> None:
        self._surface, self._distance, self._is_round = surface, distance, is_round

    def in_faces(self, faces: Ints, weights: Floats) -> Floats:
        surface, (faces, counts) = self._surface, runs(faces)
        known = self._distance[surface.faces[faces]]
        unreached = np.where(np.isinf(known).any(axis=1), np.inf, 0)
        known[unreached > 0] = 0
        # The heat method takes neighbouring sources for a curve.
        is_round = self._is_round & (np.count_nonzero(known, axis=1) > 1)
        blend = dots(weights, known.repeat(counts, axis=0))
        if is_round.any():
            sides = surface.edge_lengths[surface.edges.of_halfedge.reshape(-1, 3)[faces]]
            slack = np.maximum(sides**2 - (known - known[:, [1, 2, 0]]) ** 2, 0) * is_round[:, None]
            spread = dots(weights * weights[:, [1, 2, 0]], slack.repeat(counts, axis=0))
            blend = np.sqrt(np.maximum(blend * blend - spread, 0))
        return blend + unreached.repeat(counts)


class Between:
    """`surface` is what was measured: the `cleaned` one, or what was `fitted` to its cost."""

    def __init__(
        self,
        cleaned: RepairedMesh,
        fitted: Fitted | None,
        surface: RepairedMesh,
        distance: Floats,
        interior: Interior | Blend,
        sources: SurfacePoints,
    ) -> None:
        self._cleaned, self._fitted, self._surface = cleaned, fitted, surface
        self._distance, self._interior = distance, interior
        self._wire_sources = on_wires = sources.select(sources.faces < 0)
        # A front has a node for each point, after the vertices. Heat has none, and no offsets.
        offsets = np.append(distance[surface.count :], np.zeros(len(sources.faces)))
        self._wire_offsets = offsets[: len(sources.faces)][sources.faces < 0]
        self._net_sources = on_wires.positions[:0]
        if fitted and len(fitted.nets) and len(on_wires.faces):
            netted = Mesh(surface.points, fitted.netted, surface.wires[:0])
            nets, weights = nearest_on_surface(netted, on_wires.positions)
            spots = interpolate(surface.points, fitted.netted[nets], weights)
            size = norms(np.ptp(surface.points, axis=0))
            inside = norms(spots - on_wires.positions) <= _ON_SURFACE * size
            self._sources_in = Groups.of(nets[inside], len(fitted.nets))
            self._net_sources = spots[inside]
            self._net_offsets = self._wire_offsets[inside]
            self._source_costs = dots(self._costs(fitted.netted[nets]), weights)[inside]

    @property
    def nbytes(self) -> int:
        return self._interior.nbytes + self._distance.nbytes

    def in_triangles(self, corners: Ints, counts: Ints, weights: Floats) -> Floats:
        """At `counts` places in each of some triangles of the cleaned mesh; inf if it has none."""
        faces, turned = self._cleaned.places(corners, counts, weights)
        distance = np.full(len(faces), np.inf)
        is_line = (corners == np.roll(corners, 1, axis=1)).any(axis=1)
        if len(rows := np.flatnonzero(is_line.repeat(counts))):
            lines = corners[is_line].repeat(counts[is_line], axis=0)
            ends = np.sort(lines, axis=1)[:, [0, 2, 2]]
            shares = np.zeros(ends.shape)
            shares[:, 0] = dots(weights[rows], lines == ends[:, :1])
            shares[:, 1] = 1 - shares[:, 0]
            edges = self._cleaned.edges.find(ends)
            wires, sides = edges < 0, edges >= 0
            distance[rows[wires]] = self._on_wires(ends[wires], shares[wires])
            faces[rows[sides]] = holders = self._cleaned.edges.firsts()[edges[sides]] // 3
            matches = self._cleaned.faces[holders, :, None] == ends[sides, None]
            turned = turned.copy()
            turned[rows[sides]] = dots(matches, shares[sides, None])
        found = slice(None) if faces.min(initial=0) >= 0 else faces >= 0
        distance[found] = self._in_cleaned(faces[found], turned[found])
        return distance

    def _costs(self, vertices: Ints) -> Floats:
        cost = self._surface.cost
        return np.ones(vertices.shape) if cost is None else cost[vertices]

    def _in_cleaned(self, faces: Ints, weights: Floats) -> Floats:
        if (fitted := self._fitted) is None:
            return self._interior.in_faces(faces, weights)
        assert fitted.pieces is not None
        faces, weights = fitted.pieces.places(faces, weights)
        distance, in_net = np.full(len(faces), np.inf), faces >= len(fitted.mesh.faces)
        nets = faces[in_net] - len(fitted.mesh.faces)
        distance[in_net] = self._in_nets(fitted, nets, weights[in_net])
        faces, counts = runs(faces[~in_net])
        faces, weights = self._surface.places(fitted.mesh.faces[faces], counts, weights[~in_net])
        distance[~in_net] = self._interior.in_faces(faces, weights)
        return distance

    def _on_wires(self, corners: Ints, weights: Floats) -> Floats:
        """From the nearer end, or from a source on the same wire."""
        points, sources = self._surface.points, self._wire_sources
        spots, cost = interpolate(points, corners, weights), dots(self._costs(corners), weights)
        gaps = norms(points[corners] - spots[:, None]) * (self._costs(corners) + cost[:, None]) / 2
        distance = (self._distance[corners] + gaps).min(axis=1)
        if not len(sources.faces):
            return distance
        # In order of wire and then along it, the sources before and after each place.
        keys = [pair_keys(c[:, 0], c[:, 1], len(points)) for c in (sources.corners, corners)]
        wires = np.unique(np.concatenate(keys), return_inverse=True)[1]
        along = wires - np.append(sources.weights[:, 0], weights[:, 0]) / 2
        count = len(sources.faces)
        order = np.argsort(along[:count])
        after = np.searchsorted(along[order], along[count:])
        costs = dots(self._costs(sources.corners), sources.weights)
        for nearest in order[np.clip([after - 1, after], 0, count - 1)]:
            direct = norms(sources.positions[nearest] - spots) * (costs[nearest] + cost) / 2
            direct += self._wire_offsets[nearest]
            np.minimum(distance, direct, out=distance, where=keys[0][nearest] == keys[1])
        return distance

    def _in_nets(self, fitted: Fitted, nets: Ints, weights: Floats) -> Floats:
        """Straight from the best place on the outline, along which distance is taken as linear."""
        points, corners = self._surface.points, fitted.netted[nets]
        spots, cost = interpolate(points, corners, weights), dots(self._costs(corners), weights)
        distance, (distinct, counts) = np.full(len(nets), np.inf), runs(nets)
        outlines = fitted.nets[distinct].T
        with np.errstate(invalid="ignore", divide="ignore"):
            for ends in np.stack([outlines, np.roll(outlines, -1, axis=0)], axis=1):
                known, costs = self._distance[ends], self._costs(ends)
                sides = points[ends[1]] - points[ends[0]]
                table = [norms(sides), known[0], known[1] - known[0], costs[0], costs[1] - costs[0]]
                length, first, rise, first_cost, cost_rise = np.repeat(table, counts, axis=1)
                offsets = spots - points[ends[0]].repeat(counts, axis=0)
                x = dots(offsets, sides.repeat(counts, axis=0)) / length
                squared = np.maximum(dots(offsets, offsets) - x * x, 0)
                slope = np.clip(2 * rise / length / (cost + first_cost + cost_rise / 2), -1, 1)
                along = (x - slope * np.sqrt(squared / (1 + 1e-15 - slope * slope))) / length
                along = np.clip(along, 0, 1)
                gap = np.sqrt((x - along * length) ** 2 + squared)
                found = first + along * rise + gap * (cost + first_cost + along * cost_rise) / 2
                np.fmin(distance, found, out=distance)
        if len(self._net_sources):
            rows, sources = self._sources_in.members(nets)
            gaps = norms(self._net_sources[sources] - spots[rows])
            gaps *= (self._source_costs[sources] + cost[rows]) / 2
            np.minimum.at(distance, rows, self._net_offsets[sources] + gaps)
        return distance
