"""What may touch a surface: copies of meshes, of which the closed parts have an inside."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.intrinsic import at_next
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, dots, norms, pair_keys, sums_per_group
from ..util.grouping import connected_labels

# A part whose holes are larger than this share of its area is a sheet. A box with no lid has 1/5,
# and a bowl 1/2.
_LARGEST_HOLES = 0.25
_WELD = 1e-5  # of the mesh's size
_BYTES_PER_ELEMENT = 900


@dataclass(frozen=True)
class Form:
    """What stays the same while a mesh moves."""

    elements: Ints  # triangles; a wire repeats its second end, and a dot its only one
    is_solid: Bools  # of each: whether it bounds an inside. Those that do face outwards
    thickness: float  # a ball's radius, and 0 unless it is all solid

    @classmethod
    def of(cls, points: Floats, elements: Ints) -> "Form":
        """Seams may be split, and faces may be flipped."""
        points = points - points.mean(axis=0)
        cells = np.rint(points / (_WELD * np.abs(points).max() or 1)).astype(np.int64)
        keys = ((cells[:, 0] << 40) + (cells[:, 1] << 20)) + cells[:, 2]
        welded = np.unique(keys, return_inverse=True)[1][elements]
        rows = np.flatnonzero((welded != np.roll(welded, 1, axis=1)).all(axis=1))
        elements, is_solid = elements.copy(), np.zeros(len(elements), dtype=bool)
        if not len(rows):
            return cls(elements, is_solid, 0.0)
        parts, flipped = _oriented(welded[rows], len(points))
        for table in (elements, welded):
            table[rows[flipped]] = table[rows[flipped], ::-1]
        a, b, c = corners = points[elements[rows].T]
        areas = norms(np.cross(b - a, c - a)) / 2
        holes = _hole_areas(corners.swapaxes(0, 1), welded[rows], parts, len(points))
        closed = (holes < _LARGEST_HOLES * np.bincount(parts, areas))[parts]
        is_solid[rows] = closed
        volume = dots(a, np.cross(b, c))[closed].sum() / 6
        thickness = 3 * abs(volume) / areas.sum() if closed.all() else 0.0
        return cls(elements[:, ::-1] if volume < 0 else elements, is_solid, float(thickness))


@dataclass(frozen=True)
class Copies:
    """One mesh, in any number of places."""

    form: Form
    points: Floats
    matrices: Floats  # (k, 4, 4)
    ids: Ints  # tell the copies apart from one moment to the next

    def select(self, rows: Bools | Ints) -> "Copies":
        return replace(self, matrices=self.matrices[rows], ids=self.ids[rows])

    def placed(self, points: Floats) -> Floats:
        """(k, n, 3): where each copy has these points."""
        return points @ self.matrices[:, :3, :3].swapaxes(1, 2) + self.matrices[:, None, :3, 3]

    @cached_property
    def boxes(self) -> tuple[Floats, Floats]:
        """The low and the high corner of a box round each copy."""
        low, high = bounds(self.points)
        centres = self.placed((low + high)[None] / 2)[:, 0]
        halves = np.abs(self.matrices[:, :3, :3]) @ (high - low) / 2
        return centres - halves, centres + halves

    def towards(self, later: "Copies", share: float) -> "Copies":
        """Part of the way to another moment of the same copies."""
        return replace(
            self,
            points=self.points + share * (later.points - self.points),
            matrices=self.matrices + share * (later.matrices - self.matrices),
        )


Body = dict[Hashable, Copies]  # the same key stands for the same mesh at another moment


def bounds(points: Floats) -> tuple[Floats, Floats]:
    columns = np.ascontiguousarray(points.T)  # NumPy is quicker along long rows
    return columns.min(axis=1, initial=np.inf), columns.max(axis=1, initial=-np.inf)


def flattened(all_copies: list[Copies]) -> tuple[Floats, Bools]:
    """The (n, 3, 3) elements of all copies, and which of them are solid."""
    count = sum(len(copies.ids) * len(copies.form.elements) for copies in all_copies)
    memory.require_bytes(
        _BYTES_PER_ELEMENT * count, f"{count:,} triangles that may touch", "Use a simpler source"
    )
    triangles: list[Floats] = [np.empty((0, 3, 3))]
    is_solid = [np.empty(0, dtype=bool)]
    for copies in all_copies:
        corners = copies.placed(copies.points).take(copies.form.elements, axis=1)
        is_mirrored = np.linalg.det(copies.matrices[:, :3, :3]) < 0
        corners[is_mirrored] = corners[is_mirrored, :, ::-1]
        triangles.append(corners.reshape(-1, 3, 3))
        is_solid.append(np.tile(copies.form.is_solid, len(corners)))
    return np.concatenate(triangles), np.concatenate(is_solid)


def _oriented(faces: Ints, count: int) -> tuple[Ints, Bools]:
    """Each face's part, and whether it is turned against most of that part."""
    tails = faces.ravel()
    keys = pair_keys(tails, at_next(tails), count)
    order = np.argsort(keys, kind="stable")
    is_shared = keys[order[1:]] == keys[order[:-1]]
    first, second = order[:-1][is_shared], order[1:][is_shared]
    parts = connected_labels(first // 3, second // 3, len(faces))
    # Each face has two sides, and those that go on into each other over a plain edge are joined.
    is_plain = ~(np.append(False, is_shared[:-1]) | np.append(is_shared[1:], False))[is_shared]
    first, second = first[is_plain], second[is_plain]
    here, there = 2 * (first // 3), 2 * (second // 3) + (tails[first] == tails[second])
    sides = connected_labels(np.append(here, here + 1), np.append(there, there ^ 1), 2 * len(faces))
    fronts, backs = sides[::2], sides[1::2]
    votes = np.bincount(fronts, minlength=len(sides))
    is_tied = votes[fronts] == votes[backs]
    return parts, np.where(is_tied, fronts > backs, votes[fronts] < votes[backs])


def _hole_areas(corners: Floats, faces: Ints, parts: Ints, count: int) -> Floats:
    """For each part, the area that its borders span."""
    tails = faces.ravel()
    tips = at_next(tails)
    _, edges, uses = np.unique(
        pair_keys(tails, tips, count), return_inverse=True, return_counts=True
    )
    border = np.flatnonzero(uses[edges] == 1)
    loops = connected_labels(tails[border], tips[border], count)[tails[border]]
    spans = np.cross(corners[border // 3, border % 3], corners[border // 3, (border + 1) % 3])
    areas = norms(np.column_stack([sums_per_group(loops, axis, count) for axis in spans.T])) / 2
    shares = areas[loops] / np.bincount(loops, minlength=1)[loops]
    return sums_per_group(parts[border // 3], shares, parts.max() + 1)
