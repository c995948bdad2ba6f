"""Lays polygons into the plane, each against its neighbour, until they cover a square."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..util.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    dots,
    mask_of,
    next_in_cycles,
    norms,
    ranges,
)
from ..util.grouping import Groups, least_per_group
from .frames import rotated, unit

_STRETCHED, _TORN = 1.65, 2.25  # times. A log map has π/2 at the rim of a hemisphere
_WARPED = 0.2  # of a face's size: how far a corner may be from where the others put it
_FLAT, _CLOSABLE = 1e-3, 0.5  # of a side: a crack that is only rounding, and one that is closed
_TETHER = 1e-6  # holds a piece in which every vertex is free
_MOST_RELAXED = 200  # corners: relaxing a polygon ties each of its corners to every other


class Flattening:
    """`places` has a complex number for each corner, or NaN. The square's centre is 0.

    A corner goes by the side that leaves it. A face's corners are consecutive.
    """

    def __init__(self, points: Floats, corners: Ints, sizes: Ints, half: float) -> None:
        self._vertices, self._sizes, self._half = corners, sizes, half
        self._starts, self._faces = sizes.cumsum() - sizes, np.arange(len(sizes)).repeat(sizes)
        self._next = next_in_cycles(np.arange(len(corners)), sizes)
        tips, self._count = corners[self._next], len(points)
        low, high = np.minimum(corners, tips), np.maximum(corners, tips)
        self._edges = Groups.of_pairs(low, high, len(points))
        self._edge_of = self._edges.labels()

        self._centres = self._sums(points[corners]) / sizes[:, None]
        offsets = points[corners] - self._centres[self._faces]
        normals = self._normals = unit(self._sums(np.cross(offsets, offsets[self._next])))
        longest = offsets[least_per_group(self._faces, -norms(offsets))]
        x_axes = unit(longest - dots(longest, normals)[:, None] * normals)
        self._axes = x_axes + 1j * np.cross(normals, x_axes)
        self._shapes = (offsets * self._axes[self._faces]).sum(axis=1)
        self._shortest = np.abs(self._shapes[self._next] - self._shapes)
        self._shortest[self._next] = np.minimum(self._shortest[self._next], self._shortest)
        self._clear()

    @property
    def is_wound_alike(self) -> bool:
        forward = np.where(self._vertices < self._vertices[self._next], 1, -1)
        return bool(np.abs(np.bincount(self._edge_of, forward)).max() < 2)

    def unfold(self, face: int, origin: Floats, axes: Floats) -> bool:
        """From a spot in a face. Returns False at the first crack: the square is not flat."""
        self._lay_first(face, origin, axes)
        return self._spread(np.array([face]), _FLAT, may_crack=False)

    def sketch(self, face: int, origin: Floats, axes: Floats) -> None:
        """unfold(), over any cracks. It is quick, and good while the square bends little."""
        self._lay_first(face, origin, axes)
        self._spread(np.array([face]), _CLOSABLE, may_crack=True)

    def mend(
        self, flat: Complexes, normals: Floats, face: int, origin: Floats, axes: Floats
    ) -> None:
        """Takes a map of the vertices, but relaxes it where it is crushed, and cuts it at jumps.

        A face across a jump would sweep over the whole square, so it unfolds from one side.
        """
        self._clear()
        flat = np.where(np.isfinite(flat), flat, np.nan)
        self._is_mirrored = dots(self._normals, self._sums(normals[self._vertices])) < 0
        is_sound, is_whole = self._judged(flat)
        # Walls that meet cannot all keep their shape in one map, and must not warp each other.
        sides = np.flatnonzero(self._edges.sizes[self._edge_of] > 2)
        at_junction = mask_of(self._vertices[np.append(sides, self._next[sides])], self._count)
        is_cut = ~is_sound & (self._sums(at_junction[self._vertices]) > 0)
        is_whole &= ~is_cut
        free = mask_of(self._vertices[(is_whole & ~is_sound)[self._faces]], self._count)
        free[self._vertices[self._corners_of(np.array([face]))]] = False
        free[self._vertices[(self._sizes > _MOST_RELAXED)[self._faces]]] = False
        if (free := free & ~at_junction).any():
            flat = self._relaxed(flat, np.flatnonzero(free), is_whole)
            is_whole = self._judged(flat)[1] & ~is_cut
        kept = np.flatnonzero(is_whole[self._faces])
        self.places[kept] = self._known[self._vertices[kept]] = flat[self._vertices[kept]]
        if not is_whole[face]:
            self._lay_first(face, origin, axes)
            is_whole[face] = True
        if not is_whole.all():
            self._spread(np.flatnonzero(is_whole), _CLOSABLE, may_crack=True)
            is_early = np.abs(self.places) < np.abs(flat)[self._vertices] / _STRETCHED
            self.places[
                (mask_of(self._faces[is_early], len(is_whole)) & ~is_whole)[self._faces]
            ] = np.nan

    def _relaxed(self, flat: Complexes, free: Ints, is_whole: Bools) -> Complexes:
        """The free vertices take the angles of a least squares conformal map."""
        corners = np.flatnonzero(is_whole[self._faces])
        faces, vertices, shapes = self._faces[corners], self._vertices[corners], self._seen(corners)
        sizes = np.sqrt(self._sums(np.abs(self._shapes) ** 2))[faces]
        diagonal, known = (
            np.bincount(vertices, minlength=self._count) + _TETHER,
            np.nan_to_num(flat),
        )
        energy, forces = sparse.diags(diagonal[free]), ((_TETHER - diagonal) * known)[free]
        # What moving, turning and scaling a face can explain costs nothing.
        for values in 1 / np.sqrt(self._sizes[faces]), shapes.conj() / sizes:
            motion = sparse.csr_matrix((values, (faces, vertices)), (len(is_whole), self._count))
            own = motion[:, free]
            energy, forces = energy - own.conj().T @ own, forces + own.conj().T @ (motion @ known)
        flat = flat.copy()
        moved = flat[free] + splu(energy.tocsc()).solve(forces)
        # With a free radius, far faces would shrink into the square.
        flat[free] = np.abs(flat[free]) * np.exp(1j * np.angle(moved))
        return flat

    def _clear(self) -> None:
        self.places: Complexes = np.full(len(self._vertices), np.nan, dtype=complex)
        self._known = np.full(self._count, np.nan, dtype=complex)  # where each vertex lies first
        self._is_mirrored = np.zeros(len(self._sizes), dtype=bool)

    def _lay_first(self, face: int, origin: Floats, axes: Floats) -> None:
        up, own = np.cross(*axes), self._axes[face]
        self._is_mirrored[face] = up @ self._normals[face] < 0
        normal = self._normals[face] * (-1 if self._is_mirrored[face] else 1)
        corners = self._corners_of(np.array([face]))
        shape = self._shapes[corners] - (origin - self._centres[face]) @ own
        places = shape * np.exp(-1j * np.angle(rotated(axes[0], up, normal) @ own))
        self.places[corners] = places.conj() if self._is_mirrored[face] else places
        self._known[self._vertices[corners]] = self.places[corners]

    def _spread(self, faces: Ints, closable: float, may_crack: bool) -> bool:
        """Over each side that meets the square."""
        places, vertices = self.places, self._vertices
        while True:
            sides = self._corners_of(faces)
            sides = sides[self._meets_square(places[sides], places[self._next[sides]])]
            sides = self._one_for_each_edge(sides)
            which, twins = self._edges.members(self._edge_of[sides])
            sides = sides[which]
            ends = np.array([sides, self._next[sides]])
            is_alike = vertices[sides] == vertices[twins]
            twin_ends = np.where(is_alike, [twins, self._next[twins]], [self._next[twins], twins])
            if not may_crack and (np.abs(places[ends] - places[twin_ends]) > 0).any():
                return False
            free = np.flatnonzero(
                np.isnan(places[twins]) & (self._shapes[twin_ends[0]] != self._shapes[twin_ends[1]])
            )
            if not len(free):
                return True
            free = free[np.argsort(np.abs(places[ends[:, free]].sum(axis=0)), kind="stable")]
            faces, nearest = np.unique(self._faces[twins[free]], return_index=True)
            best = free[nearest]
            self._is_mirrored[faces] = self._is_mirrored[self._faces[sides[best]]] ^ is_alike[best]
            self._lay(faces, twin_ends[:, best], places[ends[:, best]], closable)

    def _one_for_each_edge(self, sides: Ints) -> Ints:
        """The nearest, or an edge with k faces would make k² pairs.

        Of two that lie on each other, it is the one beyond which a face leads away from the centre.
        """
        tails, tips = self.places[sides], self.places[self._next[sides]]
        leads_back = ((tails.conj() * tips).imag < 0) != self._is_mirrored[self._faces[sides]]
        sides = sides[np.lexsort((leads_back, np.abs(tails + tips)))]
        return sides[np.unique(self._edge_of[sides], return_index=True)[1]]

    def _lay(self, faces: Ints, hinges: Ints, targets: Complexes, closable: float) -> None:
        """With two corners of each face at their targets."""
        corners, sizes, own = self._corners_of(faces), self._sizes[faces], self._seen(hinges)
        turns = np.exp(1j * np.angle((targets[1] - targets[0]) / (own[1] - own[0]))).repeat(sizes)
        offsets = self._seen(corners) - own.mean(axis=0).repeat(sizes)
        places = targets.mean(axis=0).repeat(sizes) + turns * offsets
        vertices = self._vertices[corners]
        is_new = np.isnan(self._known[vertices])
        new, which, counts = np.unique(vertices[is_new], return_inverse=True, return_counts=True)
        self._known[new] = 0
        np.add.at(self._known, vertices[is_new], places[is_new] / counts[which])
        known = self._known[vertices]
        is_near = np.abs(known - places) <= closable * self._shortest[corners]
        self.places[corners] = np.where(is_near, known, places)
        self.places[hinges] = targets

    def _judged(self, flat: Complexes) -> tuple[Bools, Bools]:
        """Which faces the map keeps in shape, and which it at least does not tear.

        It goes by each face's best fit of the form a · shape + b · conj(shape).
        """
        places = flat[self._vertices]
        shapes, faces = self._seen(np.arange(len(places))), self._faces
        places = places - (self._sums(places) / self._sizes)[faces]
        spread, skew = self._sums(np.abs(shapes) ** 2), self._sums(shapes**2)
        along, across = self._sums(places * shapes.conj()), self._sums(places * shapes)
        with np.errstate(invalid="ignore", divide="ignore"):
            scale = spread**2 - np.abs(skew) ** 2
            a = (along * spread - across * skew.conj()) / scale
            b = (across * spread - along * skew) / scale
            warps = self._sums(np.abs(a[faces] * shapes + b[faces] * shapes.conj() - places) ** 2)
            most, least = np.abs(a) + np.abs(b), np.abs(a) - np.abs(b)
            warps = np.sqrt(warps / spread)
            is_sound = (most < _STRETCHED) & (least > 1 / _STRETCHED) & (warps < _WARPED)
            return is_sound, (most < _TORN) & (least > -1 / _STRETCHED) & (warps < 2 * _WARPED)

    def _meets_square(self, tails: Complexes, tips: Complexes) -> Bools:
        middles, sides = (tails + tips) / 2, (tips - tails) / 2
        wide, high = np.abs(sides.real), np.abs(sides.imag)
        in_box = np.maximum(np.abs(middles.real) - wide, np.abs(middles.imag) - high) < self._half
        return in_box & (np.abs((middles * sides.conj()).imag) < self._half * (wide + high))

    def _seen(self, corners: Ints) -> Complexes:
        """Their faces' shapes, from the side that the square is on."""
        shapes = self._shapes[corners]
        return np.where(self._is_mirrored[self._faces[corners]], shapes.conj(), shapes)

    def _corners_of(self, faces: Ints) -> Ints:
        return ranges(self._starts[faces], self._sizes[faces])

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts)
