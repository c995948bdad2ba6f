"""The vector heat method (Sharp, Soliman and Crane 2019), and signed heat (Feng and Crane 2024).

Values spread by (M/t + L) u = δ. Vectors spread by the connection Laplacian: L, with each weight
turned by the rotation that carries a vector along its edge.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..geometry.intrinsic import next_halfedges, opposite_cotangents
from ..geometry.vertex_map import VertexMap
from ..heat.domain import Extent, diameters
from ..heat.links import Links
from ..heat.method import COLD, MOST_DECAY_LENGTHS, SOURCE_HEAT
from ..linalg.factor import Elimination, Factor
from ..util import memory
from ..util.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    mask_of,
    means_per_group,
    packed,
    sums_per_group,
)
from ..util.errors import warn_underflow
from ..util.progress import Steps, within
from .frames import Frames, rotated

# Times, in h². Less keeps values apart, and more keeps the mesh's grain out of directions.
_FOR_VALUES, _FOR_VECTORS = 0.9, 1.8
_LEAST_DECAY_LENGTHS = 0.01  # over a part: more time would only add rounding error
_SMALL_REGION = 8  # one with fewer than one in so many vertices gets a factor of its own
_FEW = 5000  # vertices, and so does one with no more than these


class VectorHeat:
    """Each system is factored when a query first needs it."""

    def __init__(self, frames: Frames, time_factor: float) -> None:
        self._frames, self._time_factor = frames, time_factor
        self._components = frames.sheets.surface.components
        self._is_built = False
        self._plan: Elimination | None = None
        self._for_values: Factor | None = None
        self._for_vectors: Factor | None = None

    @property
    def nbytes(self) -> int:
        factors = bool(self._for_values) + 2 * bool(self._for_vectors)
        return self._plan.factor_bytes * (1 + factors) if self._plan else 0

    def extend(self, sources: Ints, values: Floats) -> Steps[Floats]:
        """A column for each column of `values`. NaN on parts with no source."""
        if self._for_values is None:
            plan = yield from within(self._planned(), 0, 0.6)
            yield "Factoring heat flow", 0.6
            cooling = self._cooling(_FOR_VALUES)
            self._for_values = plan.factor(self._heat_laplacian.data, cooling, self._loose)
        yield "Spreading values", 0.95
        sizes = np.maximum(np.abs(values).max(axis=0), COLD)
        vertices, which, counts = np.unique(sources, return_inverse=True, return_counts=True)
        means = np.zeros((len(vertices), values.shape[1]))
        np.add.at(means, which, values / counts[which, None])
        impulse = np.zeros((len(self._components), 1 + values.shape[1]))
        impulse[vertices, 0], impulse[vertices, 1:] = SOURCE_HEAT, means / sizes * SOURCE_HEAT
        heat, reached = self._for_values.solve(impulse), self._reached(sources)
        if ((heat[:, 0] < COLD) & reached & ~self._loose).any():
            warn_underflow()
        spread = heat[:, 1:] / np.where(heat[:, :1] >= COLD, heat[:, :1], np.nan) * sizes
        spread[vertices] = means
        return spread

    def transport(self, sources: Ints, vectors: Complexes) -> Steps[Complexes]:
        """0 on parts with no source."""
        lengths = np.abs(vectors)
        if not lengths.any():
            return np.zeros(len(self._components), dtype=complex)
        is_even = np.ptp(lengths) <= 1e-12 * lengths.max()
        directions = vectors / np.where(lengths > 0, lengths, 1)
        field = yield from within(self._directions(sources, directions), 0, 1 if is_even else 0.8)
        if is_even:
            field *= lengths[0]
        else:
            spread = yield from within(self.extend(sources, lengths[:, None]), 0.8, 1)
            field *= np.nan_to_num(spread[:, 0])
        alone = np.bincount(sources)[sources] == 1
        field[sources[alone]] = vectors[alone]
        return field

    def potential(self, curve: Ints) -> Steps[Floats]:
        """About the distance to some half-edges of the sheets, and negative on their left."""
        frames, mesh, fans = self._frames, self._frames.sheets.mesh, self._frames.sheets.fans
        after = next_halfedges(curve)
        forth = frames.angles(fans.of_corner[curve], fans.signpost_angles[curve])
        back = frames.angles(fans.of_corner[after], (fans.signpost_angles + mesh.angles)[after])
        normals = 1j * mesh.lengths[curve] * np.array([-np.exp(1j * forth), np.exp(1j * back)])
        ends = mesh.tails[np.append(curve, after)]
        field = yield from within(self._directions(ends, normals.ravel()), 0, 0.8)

        yield "Closing gaps", 0.8
        mesh, (at_tails, at_tips) = frames.delaunay, frames.delaunay_directions
        tails, tips, count = fans.vertices[mesh.tails], fans.vertices[mesh.tips], len(field)
        slopes = (at_tails.conj() * field[tails] + at_tips.conj() * field[tips]).real / 2
        flows = opposite_cotangents(mesh.lengths) / 2 * mesh.lengths * slopes
        divergence = sums_per_group(tips, flows, count) - sums_per_group(tails, flows, count)
        assert self._plan is not None
        pinned = mask_of(ends, count) | ~self._reached(ends)
        poisson = self._plan.factor(self._laplacian.data, np.zeros(count), pinned)
        return poisson.solve(divergence[:, None])[:, 0]

    def affine_map(
        self, sources: Ints, axes: Complexes, offsets: Complexes, region: Ints
    ) -> Steps[Complexes]:
        """Unit vectors: the angles of a smooth log map of the `region`
        (Soliman and Sharp 2025).

        At each source, `axes` is the map's first axis and `offsets` the way from its origin. Both
        are weighted by the source's share.
        """
        yield from within(self._built(), 0, 0.3)
        count = len(self._mass)
        if len(region) > max(count / _SMALL_REGION, _FEW):
            solve = (yield from within(self._vector_factor(), 0.3, 0.9)).solve
            edges, rows = self._offsets, region
        else:
            system = self._connection[region][:, region].sorted_indices()
            diagonal = self._cooling(_FOR_VECTORS)[region]
            # No heat leaves over the region's rim.
            diagonal -= self._heat_laplacian[region][:, region] @ np.ones(len(region))
            plan = Elimination(system, self._frames.sheets.points[region])
            memory.require_bytes(4 * plan.factor_bytes, f"{len(region):,} vertices")
            solve = plan.factor(system.data, diagonal, self._loose[region]).solve
            edges, rows = self._offsets[region][:, region], np.arange(len(region))
            sources = VertexMap.keeping(region, count).forward(sources)
        impulse, inside = np.zeros((edges.shape[0], 1), dtype=complex), sources >= 0
        impulse[sources[inside], 0] = axes[inside] * SOURCE_HEAT
        carried = solve(impulse)
        impulse[sources[inside], 0] = offsets[inside] * SOURCE_HEAT
        moved = solve(impulse + edges @ np.abs(carried))
        return np.exp(1j * (np.angle(moved[rows, 0]) - np.angle(carried[rows, 0])))

    def _directions(self, sources: Ints, vectors: Complexes) -> Steps[Complexes]:
        factor = yield from within(self._vector_factor(), 0, 0.95)
        yield "Spreading vectors", 0.95
        impulse = np.zeros((len(self._components), 1), dtype=complex)
        np.add.at(impulse[:, 0], sources, vectors * SOURCE_HEAT)
        field = factor.solve(impulse)[:, 0]
        return field / np.maximum(np.abs(field), COLD)

    def _vector_factor(self) -> Steps[Factor]:
        if self._for_vectors is None:
            plan = yield from within(self._planned(), 0, 0.5)
            yield "Factoring the flow of vectors", 0.5
            cooling = self._cooling(_FOR_VECTORS)
            self._for_vectors = plan.factor(self._connection.data, cooling, self._loose)
        return self._for_vectors

    def _reached(self, sources: Ints) -> Bools:
        return mask_of(self._components[sources], len(self._components)).take(self._components)

    def _built(self) -> Steps[None]:
        if not self._is_built:
            yield "Flipping edges", 0.0
            sheets, mesh = self._frames.sheets, self._frames.delaunay
            yield "Building operators", 0.5
            tails = sheets.fans.vertices[mesh.tails]
            mesh = replace(mesh, vertex_count=len(sheets.points), tails=tails)
            surface, parts = sheets.surface, self._components
            links = Links(surface, mesh)
            self._laplacian = self._heat_laplacian = links.laplacian(links.weights)
            if links.heat_weights is not links.weights:
                self._heat_laplacian = links.laplacian(links.heat_weights)
            self._mass = links.mass(links.heat_weights, links.lengths)
            self._loose = self._mass == 0
            spans = diameters(surface.points, parts, surface.edge_ends, surface.edge_lengths)
            spacing = means_per_group(parts[links.first], links.lengths, len(spans))
            self._extent = Extent(parts, spacing, spans)
            self._is_built = True

    def _planned(self) -> Steps[Elimination]:
        if self._plan is None:
            yield from within(self._built(), 0, 0.6)
            yield "Ordering", 0.6
            plan = Elimination(self._laplacian, self._frames.sheets.points)
            memory.require_bytes(5 * plan.factor_bytes, f"{len(self._mass):,} vertices")
            self._plan = plan
        return self._plan

    def _cooling(self, time: float) -> Floats:
        """M/t."""
        extent = self._extent
        lengths = np.clip(
            np.sqrt(time * self._time_factor) * extent.spacing,
            extent.diameter / MOST_DECAY_LENGTHS,
            extent.diameter / _LEAST_DECAY_LENGTHS,
        )
        return self._mass / np.where(self._loose, 1, lengths[self._components] ** 2)

    @cached_property
    def _connection(self) -> sparse.csr_matrix:
        frames, (at_tails, at_tips) = self._frames, self._frames.delaunay_directions
        first, second = frames.sheets.surface.wires.T
        carried = rotated(frames.x_axes[second], frames.normals[second], frames.normals[first])
        turns = np.append(at_tails * at_tips.conj(), frames.flattened(first, carried))
        return self._weighted(turns, turns.conj(), 1)

    @cached_property
    def _offsets(self) -> sparse.csr_matrix:
        """L, with each weight times its edge as a vector."""
        frames, points = self._frames, self._frames.sheets.points
        forth, back = (frames.delaunay.lengths * along for along in frames.delaunay_directions)
        first, second = frames.sheets.surface.wires.T
        sides = points[second] - points[first]
        forth = np.append(forth, frames.flattened(first, sides))
        return self._weighted(forth, -np.append(back, frames.flattened(second, sides)), 0)

    def _weighted(self, forth: Complexes, back: Complexes, diagonal: float) -> sparse.csr_matrix:
        """L times a value for each way along each half-edge and wire."""
        laplacian, values = self._heat_laplacian, np.append(forth, back)
        entries, shares, on_diagonal = self._entries
        sums = [
            sums_per_group(entries, shares * v, laplacian.nnz) for v in (values.real, values.imag)
        ]
        data = laplacian.data * np.where(on_diagonal, diagonal, sums[0] + 1j * sums[1])
        return sparse.csr_matrix((data, laplacian.indices, laplacian.indptr), laplacian.shape)

    @cached_property
    def _entries(self) -> tuple[Ints, Floats, Bools]:
        """Each way's entry of L and its share in that; and the entries on the diagonal."""
        laplacian, mesh, sheets = self._heat_laplacian, self._frames.delaunay, self._frames.sheets
        tails = np.append(sheets.fans.vertices[mesh.tails], sheets.surface.wires[:, 0])
        tips = np.append(sheets.fans.vertices[mesh.tips], sheets.surface.wires[:, 1])
        count = laplacian.shape[0]
        rows = np.arange(count).repeat(np.diff(laplacian.indptr))
        wanted = packed(np.append(tails, tips), np.append(tips, tails), count)
        entries = np.searchsorted(packed(rows, laplacian.indices, count), wanted)
        # Of two edges between the same vertices, the shorter conducts more.
        shares = np.tile(1 / np.append(mesh.lengths, sheets.surface.wire_lengths) ** 2, 2)
        shares /= sums_per_group(entries, shares, laplacian.nnz)[entries]
        return entries.astype(np.int32), shares, rows == laplacian.indices
