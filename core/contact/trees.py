"""A hierarchy over triangles: which of two sets may meet, and what one set winds round."""

from functools import cached_property

import numpy as np

from ..util import memory
from ..util.arrays import Bools, Floats, Ints, blocks, dots, norms, ranges, sums_per_group
from ..util.boxes import z_order

_BRANCHES = 4
_LARGE = 2.0  # a triangle this many times a node's size is tested by its own box, turned to fit
_FAR = 1.6  # from this many radii away a node counts as one flat piece. More is slower, and truer
_BYTES_PER_PAIR = 400


class TriangleTree:
    """Its nodes are the triangles in their new `order`, then each level above. The root is last."""

    def __init__(self, triangles: Floats) -> None:
        a, b, c = triangles.swapaxes(0, 1)
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        self.order = order = z_order(low + high)
        self.triangles, self.count = triangles.take(order, axis=0), len(order)
        lows, highs = [low.take(order, axis=0)], [high.take(order, axis=0)]
        firsts, sizes = [np.arange(self.count)], [np.ones(self.count, dtype=np.intp)]
        below = 0
        while (width := len(lows[-1])) > 1:
            starts = np.arange(0, width, _BRANCHES)
            lows.append(_merged(np.minimum, lows[-1]))
            highs.append(_merged(np.maximum, highs[-1]))
            firsts.append(below + starts)
            sizes.append(np.minimum(width - starts, _BRANCHES))
            below += width
        low, high = np.concatenate(lows), np.concatenate(highs)
        self.centres, self.halves = (low + high) / 2, (high - low) / 2
        self.radii = norms(self.halves)
        # A triangle is its own only child.
        self._firsts, self._sizes = np.concatenate(firsts), np.concatenate(sizes)

    def pairs(self, other: "TriangleTree", gap: float) -> tuple[Ints, Ints]:
        """Triangles of the two that may be within the gap, in the order that they were given."""
        ours, theirs = np.array([len(self.radii) - 1]), np.array([len(other.radii) - 1])
        found: list[tuple[Ints, Ints]] = []
        while len(ours):
            memory.require_bytes(
                _BYTES_PER_PAIR * (len(ours) + sum(len(pair[0]) for pair in found)),
                "So many faces that lie in one another",
                "Use a simpler source",
            )
            apart = np.abs(self.centres.take(ours, axis=0) - other.centres.take(theirs, axis=0))
            apart -= self.halves.take(ours, axis=0) + other.halves.take(theirs, axis=0)
            near = (apart[:, 0] <= gap) & (apart[:, 1] <= gap) & (apart[:, 2] <= gap)
            ours, theirs = ours[near], theirs[near]
            near = self._reaches(ours, other, theirs, gap) & other._reaches(theirs, self, ours, gap)
            is_done = (ours < self.count) & (theirs < other.count)
            found.append((ours[near & is_done], theirs[near & is_done]))
            ours, theirs = ours[near & ~is_done], theirs[near & ~is_done]
            own_size = np.where(ours < self.count, -1, self.radii[ours])
            their_size = np.where(theirs < other.count, -1, other.radii[theirs])
            which, ours = self._children(ours, 2 * own_size >= their_size)
            which, theirs = other._children(theirs[which], (2 * their_size >= own_size)[which])
            ours = ours[which]
        ours, theirs = map(np.concatenate, zip(*found, strict=True))
        return self.order[ours], other.order[theirs]

    def winding_numbers(self, positions: Floats) -> Floats:
        """About 1 inside a surface that faces outwards, and 0 outside (Barill et al. 2018)."""
        angles = np.zeros(len(positions))
        areas, middles = self._dipoles
        for block in blocks(8 * len(positions)):
            some = positions[block.start // 8 : block.stop // 8]
            which, nodes = np.arange(len(some)), np.full(len(some), len(self.radii) - 1)
            sums = angles[block.start // 8 : block.stop // 8]
            while len(which):
                rays = middles.take(nodes, axis=0) - some.take(which, axis=0)
                lengths = norms(rays)
                is_far = lengths > _FAR * self.radii.take(nodes)
                seen = dots(rays, areas.take(nodes, axis=0)) / np.where(is_far, lengths**3, np.inf)
                exact = np.flatnonzero(~is_far & (nodes < self.count))
                seen[exact] = _solid_angles(self.triangles[nodes[exact]] - some[which[exact], None])
                sums += sums_per_group(which, seen, len(some))
                opens = ~is_far & (nodes >= self.count)
                rows, nodes = self._children(nodes[opens], True)
                which = which[opens][rows]
        return angles / (4 * np.pi)

    @cached_property
    def _dipoles(self) -> tuple[Floats, Floats]:
        """Each node's area as a vector, and the middle of that area."""
        a, b, c = self.triangles.swapaxes(0, 1)
        areas = np.cross(b - a, c - a) / 2
        sizes = norms(areas)[:, None] + 1e-300
        levels = [np.hstack([areas, sizes * (a + b + c) / 3, sizes])]
        while len(levels[-1]) > 1:
            levels.append(_merged(np.add, levels[-1]))
        sums = np.concatenate(levels)
        return sums[:, :3].copy(), sums[:, 3:6] / sums[:, 6:]

    def _children(self, nodes: Ints, opens: Bools | bool) -> tuple[Ints, Ints]:
        """Which of the nodes each comes from, and the child. One that does not open stays."""
        sizes = np.where(opens, self._sizes.take(nodes), 1)
        firsts = np.where(opens, self._firsts.take(nodes), nodes)
        return np.arange(len(nodes)).repeat(sizes), ranges(firsts, sizes)

    def _reaches(self, nodes: Ints, other: "TriangleTree", theirs: Ints, gap: float) -> Bools:
        """False where a large triangle is clear of the other node, though its box is not."""
        reaches, radii = np.ones(len(nodes), dtype=bool), other.radii.take(theirs)
        rows = np.flatnonzero((nodes < self.count) & (self.radii.take(nodes) > _LARGE * radii))
        if len(rows):
            large, which = np.unique(nodes[rows], return_inverse=True)
            axes, low, high = _fitted_boxes(self.triangles[large])
            at = np.einsum("ijk,ik->ij", axes[which], other.centres[theirs[rows]])
            outside = np.maximum(np.maximum(low[which] - at, at - high[which]), 0)
            reaches[rows] = norms(outside) <= radii[rows] + gap
        return reaches


def _merged(operation: np.ufunc, rows: Floats) -> Floats:
    """Over each run of siblings. This is several times quicker than reduceat."""
    merged = rows[::_BRANCHES].copy()
    for sibling in range(1, _BRANCHES):
        others = rows[sibling::_BRANCHES]
        operation(merged[: len(others)], others, out=merged[: len(others)])
    return merged


def _fitted_boxes(triangles: Floats) -> tuple[Floats, Floats, Floats]:
    """Three axes for each, and its extent along them. An axis that it lacks is 0."""
    sides = np.roll(triangles, -1, axis=1) - triangles
    along = sides[np.arange(len(sides)), norms(sides).argmax(axis=1)]
    normals = np.cross(sides[:, 0], sides[:, 1])
    is_wire = norms(normals) <= 1e-9 * dots(along, along)
    normals[is_wire] = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])[is_wire]
    axes = np.stack([along, np.cross(normals, along), normals], axis=1)
    axes /= np.maximum(norms(axes), 1e-300)[..., None]
    extents = np.einsum("ijk,ilk->lij", axes, triangles)
    return axes, extents.min(axis=0), extents.max(axis=0)


def _solid_angles(corners: Floats) -> Floats:
    """Of triangles as seen from the origin (Van Oosterom and Strackee 1983)."""
    (a, b, c), (la, lb, lc) = corners.swapaxes(0, 1), norms(corners).T
    below = la * lb * lc + dots(a, b) * lc + dots(b, c) * la + dots(c, a) * lb
    return 2 * np.arctan2(dots(a, np.cross(b, c)), below)
