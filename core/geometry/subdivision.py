"""Adds vertices along edges, and divides the faces at them."""

from dataclasses import dataclass

import numpy as np

from ..util.arrays import Floats, Ints, next_in_cycles, norms, pair_keys, ranges
from .intrinsic import at_next


@dataclass(frozen=True)
class EdgeSplits:
    """Vertices that lie on edges, in order of edge and then from its lower-numbered end."""

    keys: Ints
    vertices: Ints
    count: int  # of the mesh's vertices, for pair_keys

    @classmethod
    def of(cls, edges: Ints, along: Floats, vertices: Ints, count: int) -> "EdgeSplits":
        """Each vertex is `along` of the way from the first end of its edge. Repeats count once."""
        keys = pair_keys(edges[:, 0], edges[:, 1], count)
        order = np.lexsort((np.where(edges[:, 0] < edges[:, 1], along, 1 - along), keys))
        keys, vertices = keys[order], vertices[order]
        is_new = (np.diff(keys, prepend=-1) != 0) | (np.diff(vertices, prepend=-1) != 0)
        return cls(keys[is_new], vertices[is_new], count)

    def outlines(self, tails: Ints, tips: Ints) -> tuple[Ints, Ints]:
        """Each tail and the vertices on its way to the tip, end to end; and how many each has."""
        keys = pair_keys(tails, tips, self.count)
        low, high = np.searchsorted(self.keys, keys), np.searchsorted(self.keys, keys, "right")
        sizes = high - low + 1
        steps = ranges(np.zeros_like(sizes), sizes)
        forward = (tails < tips).repeat(sizes)
        inner = np.where(forward, low.repeat(sizes) + steps - 1, high.repeat(sizes) - steps)
        return np.where(steps, np.append(self.vertices, 0)[inner], tails.repeat(sizes)), sizes

    def edges(self, pairs: Ints) -> Ints:
        """The pieces of (k, 2) edges."""
        tails, sizes = self.outlines(pairs[:, 0], pairs[:, 1])
        tips = np.roll(tails, -1)
        tips[sizes.cumsum() - 1] = pairs[:, 1]
        return np.column_stack([tails, tips])

    def polygons(self, corners: Ints, sizes: Ints) -> tuple[Ints, Ints]:
        """The corners of some polygons end to end, and how many each has, after splitting."""
        if not (len(self.keys) and len(sizes)):
            return corners, sizes
        corners, gained = self.outlines(corners, next_in_cycles(corners, sizes))
        return corners, np.add.reduceat(gained, sizes.cumsum() - sizes)

    def faces(self, points: Floats, faces: Ints) -> tuple[Ints, Ints]:
        """The triangles after splitting, and the face that each comes from."""
        if not len(self.keys):
            return faces, np.arange(len(faces))
        keys = pair_keys(faces.ravel(), at_next(faces), self.count)
        is_split = np.isin(keys, self.keys).reshape(-1, 3)
        whole, split = np.flatnonzero(~is_split.any(axis=1)), np.flatnonzero(is_split.any(axis=1))
        corners = points[faces[split]]
        base = (norms(np.roll(corners, -1, axis=1) - corners) * is_split[split]).argmax(axis=1)
        a, b, c = faces[split[:, None], (base[:, None] + np.arange(3)) % 3].T
        pieces, parents = self._ladders(points, a, b, c)
        return np.concatenate([faces[whole], pieces]), np.concatenate([whole, split[parents]])

    def _ladders(self, points: Floats, a: Ints, b: Ints, c: Ints) -> tuple[Ints, Ints]:
        """Join the way from a to b to the way round by c with rungs, which keeps them short."""
        count = len(a)
        lower, lower_sizes = self.outlines(a, b)
        upper, sizes = self.outlines(
            np.column_stack([a, c]).ravel(), np.column_stack([c, b]).ravel()
        )
        upper_sizes = sizes[0::2] + sizes[1::2]
        low_end, up_end = lower_sizes.cumsum() - 1, upper_sizes.cumsum() - 1
        low, up = low_end - lower_sizes + 2, up_end - upper_sizes + 2
        lower_steps = _inner_steps(points, lower, lower_sizes, b)
        upper_steps = _inner_steps(points, upper, upper_sizes, b)
        face, middles = map(np.concatenate, zip(lower_steps, upper_steps, strict=True))
        order = np.argsort(middles, kind="stable")
        face, is_lower = face[order], order < len(lower_steps[0])
        # Each face leaves out two steps of each rail, and starts one in.
        i = np.cumsum(is_lower, dtype=np.intp) - is_lower + 2 * face + 1
        j = np.cumsum(~is_lower, dtype=np.intp) - ~is_lower + 2 * face + 1
        rungs = lower[i], np.where(is_lower, lower[i + is_lower], upper[j + ~is_lower]), upper[j]
        pieces = [(a, lower[low], upper[up]), (b, upper[up_end], lower[low_end]), rungs]
        return np.concatenate(pieces, axis=1).T, np.concatenate(
            [np.tile(np.arange(count), 2), face]
        )


def _inner_steps(points: Floats, rails: Ints, sizes: Ints, ends: Ints) -> tuple[Ints, Floats]:
    """For each step but a rail's first and last: the rail, and that plus how far along it is."""
    rail, starts = np.arange(len(sizes)).repeat(sizes), sizes.cumsum() - sizes
    ahead = np.roll(rails, -1)
    ahead[starts + sizes - 1] = ends
    steps = norms(points[ahead] - points[rails])
    steps /= np.bincount(rail, steps)[rail]
    inner = ranges(starts + 1, sizes - 2)
    return rail[inner], (steps.cumsum() - steps / 2)[inner]
