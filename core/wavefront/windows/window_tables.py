"""The tables that windows read."""

import numpy as np

from ...geometry.intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    Signposts,
    apex_position,
    at_next,
    at_prev,
)
from ...geometry.repair import Edges
from ...util.arrays import Complexes, Floats, Ints, blocks
from ...util.grouping import Groups

_SADDLE = 1e-8  # radians over a full turn: less is rounding, and casts no shadow


class WindowTables:
    """A window enters a face by a half-edge h, and leaves by its left side 2h or its right 2h + 1.

    The left side runs from the tail to the apex, and the right one from there to the tip.
    """

    def __init__(self, edges: Edges, mesh: IntrinsicTriangulation, signposts: Signposts) -> None:
        self.edges, self.mesh, self.signposts = edges, mesh, signposts
        self.corners = Groups.of(mesh.tails, mesh.vertex_count)
        self.is_nonmanifold = signposts.counts > 1
        # Paths turn only at saddles, inner corners of a boundary, and nonmanifold vertices.
        straight = np.where(signposts.angle_sums < signposts.periods / 2, np.pi, 2 * np.pi)
        self.can_be_pseudosource = (signposts.angle_sums > straight + _SADDLE) | self.is_nonmanifold
        self.longest = float(mesh.lengths.max(initial=0))

        count = len(mesh.tails)
        self.nowhere = 2 * count  # a face of NaN beyond every boundary, which leads to itself
        across = np.where(mesh.twins == NO_TWIN, self.nowhere, 2 * mesh.twins).astype(np.int32)
        irregular = edges.irregular()
        self.has_junctions = len(irregular) > 0
        across[irregular] = -1 - irregular
        # For each side: it as a multiple of the half-edge; and the left side of the half-edge that
        # lies across it, or -1 - its own half-edge if there are other faces and no twin.
        self.ratios = np.full(2 * count + 2, np.nan, dtype=complex)
        self.exits = np.full(2 * count + 2, self.nowhere, dtype=np.int32)
        self.ends = np.zeros((count + 1, 2), dtype=np.int32)  # of each half-edge
        ratios, exits = self.ratios[:-2].view(float).reshape(-1, 4), self.exits[:-2].reshape(-1, 2)
        for block in blocks(count):
            base, tails = mesh.lengths[block], mesh.tails[block]
            right, left = at_next(base), at_prev(base)
            x, y = apex_position(base, right, left)
            # 1 - x would lose the digits of a short right side.
            rest = base / 2 + (right + left) * (right - left) / (2 * base)
            ratios[block].T[:] = x / base, y / base, rest / base, -y / base
            exits[block].T[:] = at_prev(across[block]), at_next(across[block])
            self.ends[:-1][block].T[:] = tails, at_next(tails)

    def entered(self, sides: Ints) -> tuple[Floats, Ints]:
        """The length of the edge before each window, and (2, n) its tail and tip."""
        halfedges, waits = sides >> 1, (sides < 0).nonzero()[0] if self.has_junctions else None
        if waits is not None:
            halfedges[waits] = -1 - sides.take(waits)
        ends = self.ends.take(halfedges, axis=0).T.astype(np.intp, order="C")
        if waits is not None:
            ends[:, waits] = ends[::-1, waits]  # those know the half-edge that they left by
        return self.mesh.lengths.take(halfedges, mode="clip"), ends  # any length does for `nowhere`

    def frames(self, halfedges: Ints) -> tuple[Floats, Floats, Floats]:
        """Each half-edge's length, and the x and y of its apex."""
        length, ratio = self.mesh.lengths.take(halfedges), self.ratios.take(2 * halfedges)
        return length, length * ratio.real, length * ratio.imag

    def in_frames(self, halfedges: Ints, weights: Floats) -> Complexes:
        """Where barycentric coordinates in each half-edge's face lie in its frame."""
        length, x, y = self.frames(halfedges)
        rows = np.arange(len(halfedges))
        at_tip, at_apex = weights[rows, (halfedges + 1) % 3], weights[rows, (halfedges + 2) % 3]
        return at_tip * length + at_apex * (x + 1j * y)

    def barycentric(self, halfedges: Ints, at: Complexes) -> Floats:
        """The inverse of in_frames()."""
        length, x, y = self.frames(halfedges)
        at_apex = np.clip(at.imag / y, 0, 1)
        at_tip = (at.real - at_apex * x) / length
        weights = np.column_stack([1 - at_tip - at_apex, at_tip, at_apex])
        return np.take_along_axis(weights, (np.arange(3) - halfedges[:, None]) % 3, axis=1)
