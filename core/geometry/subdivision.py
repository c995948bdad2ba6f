"""Adds vertices along edges, and divides the faces at them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..util.arrays import (
    Floats,
    Ints,
    blocks,
    dots,
    interpolate,
    next_in_cycles,
    norms,
    pair_keys,
    ranges,
    runs,
    unit_of,
)
from ..util.cells import least_at
from ..util.grouping import Groups, least_per_group
from .intrinsic import at_next
from .nearest import nearest_in
from .sources import Sources

_FLAT = 1e-10  # of its longest side: a face that is no higher has no plane to lay it in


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
        if not len(self.keys):
            return pairs
        tails, sizes = self.outlines(pairs[:, 0], pairs[:, 1])
        tips = np.roll(tails, -1)
        tips[sizes.cumsum() - 1] = pairs[:, 1]
        return np.column_stack([tails, tips])

    def divided(self, sources: Sources) -> Sources:
        """With the pieces of their edges."""
        if not (len(sources.edges) and len(self.keys)):
            return sources
        sizes = self.outlines(sources.edges[:, 0], sources.edges[:, 1])[1]
        return sources.with_edges(self.edges(sources.edges), np.arange(len(sizes)).repeat(sizes))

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
        base = np.where(is_split[split], norms(np.roll(corners, -1, axis=1) - corners), -1).argmax(
            1
        )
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


@dataclass(frozen=True)
class Pieces:
    """The triangles that some faces were divided into. An undivided face stays as it is."""

    points: Floats
    wholes: Ints  # (m, 3)
    faces: Ints  # (k, 3)
    parents: Ints  # (k,)

    def places(self, wholes: Ints, weights: Floats) -> tuple[Ints, Floats]:
        """From barycentric coordinates in the whole faces to those in their pieces."""
        children = self._children
        faces, weights = children.order[children.starts[wholes]], weights.astype(float)
        divided = np.flatnonzero(children.sizes[wholes] > 1)
        divided = divided[np.argsort(wholes[divided], kind="stable")]
        for block in blocks(len(divided)):
            rows = divided[block]
            distinct, counts = runs(wholes[rows])
            a, b, c = self.points[self.wholes[distinct].T] / self._unit
            areas = norms(np.cross(b - a, c - a))
            flat = areas <= _FLAT * np.maximum(dots(b - a, b - a), dots(c - a, c - a))
            lines, rows = rows[flat.repeat(counts)], rows[~flat.repeat(counts)]
            if len(lines):
                faces[lines], weights[lines] = self._on_lines(wholes[lines], weights[lines])
            if len(rows):
                found = self._in_pieces(distinct[~flat], counts[~flat], weights[rows])
                faces[rows], weights[rows] = found
        return faces, weights

    @cached_property
    def _children(self) -> Groups:
        return Groups.of(self.parents, len(self.wholes))

    @cached_property
    def _unit(self) -> float:
        return unit_of(self.points)

    def _on_lines(self, wholes: Ints, weights: Floats) -> tuple[Ints, Floats]:
        spots = interpolate(self.points, self.wholes[wholes], weights) / self._unit
        which, pieces = self._children.members(wholes)
        shares, gaps = nearest_in(self.points[self.faces[pieces]] / self._unit, spots[which])
        best = least_per_group(which, gaps)
        return pieces[best], shares[best]

    def _in_pieces(self, wholes: Ints, counts: Ints, weights: Floats) -> tuple[Ints, Floats]:
        # Each whole face is laid flat, with its pieces in it.
        corners = self.points[self.wholes[wholes]] / self._unit
        origins, sides = corners[:, :1], corners - corners[:, :1]
        along = _directions(sides[np.arange(len(wholes)), norms(sides).argmax(axis=1)])
        across = _directions(np.cross(_directions(np.cross(sides[:, 1], sides[:, 2])), along))
        frames = (along + 1j * across)[:, None]
        which, pieces = self._children.members(wholes)
        offsets = self.points[self.faces[pieces]] / self._unit - origins[which]
        flat = (offsets * frames[which]).sum(axis=2)
        at = dots(weights, (sides * frames).sum(axis=2).repeat(counts, axis=0))

        # How far a place lies inside each side, which is opposite the corner of its number.
        tails, opposite = flat[:, [1, 2, 0]], flat[:, [2, 0, 1]] - flat[:, [1, 2, 0]]
        lengths = np.abs(opposite)
        areas = (opposite[:, 0].conj() * opposite[:, 1]).imag
        normals = np.sign(areas)[:, None] * 1j * opposite / np.maximum(lengths, 1e-300)
        offsets = np.where(areas[:, None] == 0, -1e100, -(normals.conj() * tails).real)
        lines = np.array([normals.real.T, normals.imag.T, offsets.T]).reshape(9, -1)

        def depths(rows: Ints, x: Floats, y: Floats) -> Floats:
            a, b, c = lines.take(rows, axis=1).reshape(3, 3, -1)
            return a * x + b * y + c

        sizes, groups = self._children.sizes[wholes], np.arange(len(wholes)).repeat(counts)
        rows = least_at(
            groups,
            at.real,
            at.imag,
            sizes.cumsum() - sizes,
            sizes,
            lambda rows, x, y: -depths(rows, x, y).min(axis=0),
        )[1]
        shares = np.maximum(depths(rows, at.real, at.imag).T * lengths[rows], 1e-300)
        return pieces[rows], shares / shares.sum(axis=1, keepdims=True)


def _directions(vectors: Floats) -> Floats:
    return vectors / np.maximum(norms(vectors), 1e-300)[:, None]


def _inner_steps(points: Floats, rails: Ints, sizes: Ints, ends: Ints) -> tuple[Ints, Floats]:
    """For each step but a rail's first and last: the rail, and that plus how far along it is."""
    rail, starts = np.arange(len(sizes)).repeat(sizes), sizes.cumsum() - sizes
    ahead = np.roll(rails, -1)
    ahead[starts + sizes - 1] = ends
    steps = np.maximum(norms(points[ahead] - points[rails]), 1e-300)
    steps /= np.bincount(rail, steps)[rail]
    inner = ranges(starts + 1, sizes - 2)
    return rail[inner], (steps.cumsum() - steps / 2)[inner]
