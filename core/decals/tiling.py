"""Lays tiles into the plane along a tree of shortest ways, and closes the cracks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..geometry.nearest import nearest_in
from ..util.arrays import Bools, Complexes, Floats, Ints, mask_of, means_per_group
from ..util.grouping import connected_labels, link_graph, shortest_tree
from .gaps import across_gaps
from .patches import Hinges, Patches

_PIN = 10.0  # how much more a seed or a gap counts than a side
_TETHER = 1e-4  # holds a piece that has neither


@dataclass(frozen=True)
class Seeds:
    """Spots whose places in the plane are known."""

    groups: Ints
    faces: Ints
    spots: Floats
    axes: Complexes  # (k, 3): the plane's x + iy, as directions in the face
    places: Complexes


class Tiling:
    """`places` has a complex number for each corner of each tile that `is_laid`."""

    def __init__(self, patches: Patches, seeds: Seeds, gap: float) -> None:
        self.patches, count = patches, len(patches.faces)
        tiles = patches.find(seeds.groups, seeds.faces)
        roots, rows = np.unique(tiles, return_index=True)
        roots, rows = roots[roots >= 0], rows[roots >= 0]
        spots, axes = (seeds.spots - patches.balls.centres[seeds.groups])[rows], seeds.axes[rows]
        self._pins: tuple[np.ndarray, ...] = roots, spots, seeds.places[rows]
        gaps = across_gaps(patches, roots, gap) if gap else []
        hinges = self._hinges = Hinges.joined([patches.hinges, *gaps])
        above, is_second, used = _tree(hinges, roots, count)
        self.is_laid = mask_of(np.append(roots, hinges.tiles[:, used]), count)
        below = hinges.tiles[is_second, used]

        # Each tile's side, turn and shift count from the tile above it. Doubling takes them to
        # the root in as many rounds as the tree's depth has binary digits.
        jumps = [above]
        while not np.array_equal(farther := jumps[-1][jumps[-1]], jumps[-1]):
            jumps.append(farther)
        is_behind = np.zeros(count + 1, dtype=bool)
        is_behind[below] = hinges.is_mirror[used]
        is_behind[roots] = (np.cross(axes.real, axes.imag) * patches.normals[roots]).sum(axis=1) < 0
        for jump in jumps:
            is_behind ^= is_behind[jump]
        self.is_behind = is_behind[:-1]
        self._tails = self._seen(hinges.tiles, hinges.tails)
        directions = self._seen(hinges.tiles, hinges.directions)
        turns, shifts = np.ones(count + 1, dtype=complex), np.zeros(count + 1, dtype=complex)
        turns[below] = _unit(directions[1 - is_second, used] * directions[is_second, used].conj())
        shifts[below] = (
            self._tails[1 - is_second, used] - turns[below] * self._tails[is_second, used]
        )
        turns[roots] = _unit(self._seen(roots, patches.flat(roots, axes.real)).conj())
        shifts[roots] = self._pins[2] - turns[roots] * self._seen(roots, patches.flat(roots, spots))
        for jump in jumps:
            turns, shifts = turns[jump] * turns, turns[jump] * shifts + shifts[jump]
        self._shapes = self._seen(np.arange(count)[:, None], patches.shapes)
        self.places = turns[:-1, None] * self._shapes + shifts[:-1, None]
        # Where each of a hinge's two tiles puts the same spot on it.
        crossings = turns[hinges.tiles] * self._tails + shifts[hinges.tiles]
        self.crossings = crossings[:, : len(patches.hinges.lengths)]
        self._jumps = np.abs(crossings[0] - crossings[1])

    def seams(self, is_wanted: Bools) -> Ints:
        """(2, k) pairs of corners, at both ends of some of the hinges along edges."""
        is_wanted = is_wanted & self.is_laid[self.patches.hinges.tiles[0]]
        return np.concatenate([self.patches.starts, self.patches.ends], 1)[:, np.tile(is_wanted, 2)]

    def sewn(self, pairs: Ints, widest: float) -> tuple[Ints, Complexes]:
        """A vertex for each corner, and its place. Pairs that lie farther apart stay a crack."""
        flat = self.places.ravel()
        pairs = pairs[:, np.abs(flat[pairs[0]] - flat[pairs[1]]) <= widest]
        vertices = connected_labels(pairs[0], pairs[1], len(flat))
        x, y = (means_per_group(vertices, v, vertices.max() + 1) for v in (flat.real, flat.imag))
        return vertices.reshape(-1, 3), x + 1j * y

    def relaxed(self, vertices: Ints, places: Complexes, tiles: Ints, widest: float) -> Complexes:
        """Least squares keep these tiles' sides as they were unfolded, and seeds and gaps in place.

        All other vertices stay, and may be NaN.
        """
        free, is_moved = np.unique(vertices[tiles]), mask_of(tiles, len(vertices))
        own, onward = vertices[tiles].ravel(), vertices[tiles][:, [1, 2, 0]].ravel()
        sides = (self.places[tiles][:, [1, 2, 0]] - self.places[tiles]).ravel()
        roots, spots, pinned = (values[is_moved[self._pins[0]]] for values in self._pins)
        gaps = np.arange(len(self.patches.hinges.lengths), len(self._jumps))
        gaps = gaps[(self._jumps[gaps] <= widest) & is_moved[self._hinges.tiles[1, gaps]]]
        ends = self._hinges.tiles[:, gaps]
        near, far = (_weights(self._shapes[ends[i]], self._tails[i, gaps]) for i in range(2))
        # Short sides are the stiffer, so that the result depends little on the tessellation.
        stiffness = np.sqrt(widest / (np.abs(sides) + 0.01 * widest))[:, None]
        terms = (
            (np.column_stack([onward, own]), stiffness * [1, -1], stiffness[:, 0] * sides),
            (
                vertices[roots],
                _PIN * nearest_in(self.patches.corners[roots], spots)[0],
                _PIN * pinned,
            ),
            (np.hstack(list(vertices[ends])), _PIN * np.hstack([near, -far]), 0 * gaps),
        )
        matrices, misfits = [], []
        for columns, weights, wanted in terms:
            misfit = wanted - (weights * places[columns]).sum(axis=1)
            weights = weights * np.isfinite(misfit)[:, None]
            starts = np.arange(len(columns) + 1) * columns.shape[1]
            entries = weights.ravel(), columns.ravel(), starts
            matrices.append(sparse.csr_matrix(entries, (len(columns), len(places))))
            misfits.append(np.nan_to_num(misfit))
        matrix = sparse.vstack(matrices).tocsc()[:, free]
        forces = matrix.T @ np.concatenate(misfits)
        factor = splu((matrix.T @ matrix + _TETHER * sparse.identity(len(free))).tocsc())
        places = places.copy()
        places[free] += factor.solve(forces.real.copy()) + 1j * factor.solve(forces.imag.copy())
        return places

    def _seen(self, tiles: Ints, flat: Complexes) -> Complexes:
        """From the side that the decal is on."""
        return np.where(self.is_behind[tiles], flat.conj(), flat) if self.is_behind.any() else flat


def _tree(hinges: Hinges, roots: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """The tile above each, which is `count` for a root; which end of its hinge it is; the hinge."""
    first, second = hinges.tiles
    lengths = hinges.lengths + 1e-3 * hinges.lengths.mean() + 1e-300 if len(first) else first
    known = np.where(mask_of(roots, count), 0, np.inf)
    above = shortest_tree(link_graph(first, second, lengths, count), known)[1]
    is_second = above[second] == first
    used = np.flatnonzero(is_second | (above[first] == second))
    return np.append(np.where(above < 0, count, above), count), is_second[used].astype(int), used


def _unit(values: Complexes) -> Complexes:
    sizes = np.abs(values)
    return np.where(sizes > 0, values / np.where(sizes > 0, sizes, 1), 1)


def _weights(shapes: Complexes, spots: Complexes) -> Floats:
    """Barycentric coordinates, also beyond the triangles."""
    offsets = shapes - spots[:, None]
    areas = (offsets[:, [1, 2, 0]].conj() * offsets[:, [2, 0, 1]]).imag
    return areas / areas.sum(axis=1, keepdims=True)
