"""Lines of sight through tetrahedra."""

from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull

from ..geometry.intrinsic import at_next
from ..util import memory
from ..util.arrays import (
    Bools,
    Floats,
    Ints,
    dots,
    mask_of,
    norms,
    packed,
    pair_keys,
    ranges,
    sorted_unique,
    stretches,
)
from .any_angle import Sight, Spots, Volume

_FACES = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])  # opposite each corner
_FLAT, _SLIVER = 1e-12, 1e-4  # volume over cubed size
_CONVEX = 1e-5  # share of its hull's volume and area by which a convex body may differ from it
# A line starts this far inside its first tetrahedron, so that it meets no edge exactly.
_NUDGE, _INSIDE = 1e-2, np.array([0.2371, 0.2619, 0.2203, 0.2807])
_LONGEST_WALK = 120  # tetrahedra
_REFLEX = np.pi + 0.25
_BENDS_ACROSS = 24  # nodes on a reflex edge that is as long as the body
_MOST_NEIGHBOURS = 1000  # of a vertex past which a bend looks: a hub would link all to all
_TRIES_AT_ONCE, _BYTES_PER_PAIR = 1 << 19, 40


class TetVolume(Volume):
    """Its nodes are the vertices, and then places on long reflex edges, for paths to bend at."""

    def __init__(self, points: Floats, tets: Ints) -> None:
        self.points, self._vertex_count = points, len(points)
        self._tets = _distinct(np.sort(tets, axis=1), len(points))
        self._across = _slots_across(self._tets, len(points))
        self._supports = np.arange(len(points))[:, None].repeat(4, axis=1)
        self._is_convex = self._fills_its_hull()
        if not self._is_convex:
            if len(cracks := self._cracks()):
                self._tets = _distinct(np.concatenate([self._tets, cracks]), len(points))
                self._across = _slots_across(self._tets, len(points))
            self._add_bends()

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        pairs = (np.bincount(self._stars.indices) ** 2.0).sum()
        memory.require_bytes(_BYTES_PER_PAIR * pairs, f"{len(self._tets):,} long tetrahedra")
        links = self._stars @ self._stars.T
        # A bend on a long edge also serves the vertices beyond its own tetrahedra.
        first = self._vertex_count
        by = np.flatnonzero(np.diff(links.indptr[: first + 1]) <= _MOST_NEIGHBOURS)
        bends, beyond = (links[first:, by] @ links[by][:, by]).nonzero()
        beyond = by[beyond]
        seen = self._sees(self.points, self._supports, beyond, bends + first)
        lines = seen[seen], (beyond[seen], bends[seen] + first)
        links = sparse.triu(links + sparse.csr_matrix(lines, links.shape), 1)
        lengths = norms(self.points[links.row] - self.points[links.col])
        ends = np.append(links.row, links.col), np.append(links.col, links.row)
        return sparse.csr_matrix((np.tile(lengths, 2), ends), links.shape)

    def beside(self, spots: Spots) -> tuple[Ints, Ints]:
        near, nodes = (self._holders(spots.supports) @ self._stars.T).nonzero()
        # A vertex in no tetrahedron is beside itself.
        return np.append(near, np.arange(len(spots.supports))), np.append(
            nodes, spots.supports[:, 0]
        )

    def sight(self, spots: Spots) -> Sight:
        supports = np.concatenate([self._supports, spots.supports])
        if self._is_convex:
            used = mask_of(self._tets, self._vertex_count)[supports[:, 0]]
            return lambda nodes, anchors: used.take(nodes) & used.take(anchors)
        return partial(self._sees, np.concatenate([self.points, spots.positions]), supports)

    @cached_property
    def _surface(self) -> Ints:
        slots = np.flatnonzero(self._across < 0)
        return self._tets[slots[:, None] >> 2, _FACES[slots & 3]]

    def _fills_its_hull(self) -> bool:
        volume = np.abs(_determinants(self.points, self._tets)).sum() / 6
        a, b, c = self.points[self._surface.T]
        area = norms(np.cross(b - a, c - a)).sum() / 2
        if volume <= _FLAT * area**1.5 or not area:
            return False
        rim = self.points[sorted_unique(self._surface.ravel())]
        hull = ConvexHull(rim - rim.mean(axis=0), qhull_options="QJ")
        return bool(np.allclose([volume, area], [hull.volume, hull.area], _CONVEX, 0))

    def _cracks(self) -> Ints:
        """The flat tetrahedra that are missing where two sides split a quad in different ways."""
        tails = self._surface.ravel()
        keys = pair_keys(tails, at_next(tails), self._vertex_count)
        order = keys.argsort()
        pairs = np.flatnonzero(np.diff(keys[order]) == 0)
        far = at_next(at_next(tails))[order[pairs + 1]]
        quads = np.sort(np.column_stack([self._surface[order[pairs] // 3], far]), axis=1)
        quads, counts = np.unique(
            quads[~_are_solid(self.points, quads, _SLIVER)], axis=0, return_counts=True
        )
        return quads[counts > 1]

    def _add_bends(self) -> None:
        tails, points = self._surface.ravel(), self.points
        keys = sorted_unique(pair_keys(tails, at_next(tails), self._vertex_count))
        edges = np.column_stack(np.divmod(keys, self._vertex_count))
        size = norms(np.ptp(points[tails], axis=0)) if len(tails) else 0
        counts = (
            norms(points[edges[:, 0]] - points[edges[:, 1]]) * _BENDS_ACROSS / (size or 1)
        ).astype(np.intp)
        edges, counts = edges[counts > 0], counts[counts > 0]
        rows, tets = self._holders(edges).nonzero()
        corners = self._tets[tets]
        others = corners[(corners[:, :, None] != edges[rows, None]).all(axis=2)].reshape(-1, 2)
        start, along = points[edges[rows, 0]], np.diff(points[edges[rows]], axis=1)[:, 0]
        one, other = np.cross(along, points[others.T] - start)
        angles = np.arctan2(norms(np.cross(one, other)), dots(one, other))
        counts *= np.bincount(rows, angles, len(edges)) > _REFLEX
        edges = edges.repeat(counts, axis=0)
        shares = (ranges(np.ones_like(counts), counts) / (counts + 1).repeat(counts))[:, None]
        bends = (1 - shares) * points[edges[:, 0]] + shares * points[edges[:, 1]]
        self.points = np.concatenate([points, bends])
        self._supports = np.concatenate([self._supports, edges[:, [0, 1, 1, 1]]])

    @cached_property
    def _vertex_stars(self) -> sparse.csr_matrix:
        count = len(self._tets)
        columns = np.ones(4 * count, dtype=bool), self._tets.ravel(), 4 * np.arange(count + 1)
        return sparse.csc_matrix(columns, (self._vertex_count, count)).tocsr()

    def _holders(self, supports: Ints) -> sparse.csr_matrix:
        """For each row of vertices, the tetrahedra that have them all."""
        holders = self._vertex_stars[supports[:, 0]]
        for column in supports.T[1:]:
            holders = holders.multiply(self._vertex_stars[column])
        return holders

    @cached_property
    def _stars(self) -> sparse.csr_matrix:
        bends = self._holders(self._supports[self._vertex_count :, :2])
        return sparse.vstack([self._vertex_stars, bends], format="csr")

    @cached_property
    def _inward(self) -> Floats:
        """(tets, 4, 3): each face's unit normal, or NaN in a flat tetrahedron."""
        corners = self.points[self._tets]
        a, b, c = corners[:, _FACES].transpose(2, 0, 1, 3)
        normals = np.cross(b - a, c - a)
        sizes = np.copysign(norms(normals), dots(normals, corners - a))
        sizes[~_are_solid(self.points, self._tets, _FLAT)] = np.nan
        return normals / sizes[..., None]

    @cached_property
    def _is_sliver(self) -> Bools:
        return ~_are_solid(self.points, self._tets, _SLIVER)

    def _first_tets(self, nodes: Ints, lines: Floats) -> Ints:
        """Of those at each node, the one that its line goes into. Each node must have some."""
        stars = self._stars
        sizes = stars.indptr.take(nodes + 1) - stars.indptr.take(nodes)
        tets = stars.indices.take(ranges(stars.indptr.take(nodes), sizes))
        slopes = np.einsum(
            "ijk,ik->ji", self._inward.take(tets, axis=0), lines.repeat(sizes, axis=0)
        )
        corners, (one, other) = self._tets.take(tets, axis=0).T, self._supports[nodes, :2].T
        is_far = (corners == one.repeat(sizes)) | (corners == other.repeat(sizes))
        fit = np.nan_to_num(np.where(is_far, np.inf, slopes).min(axis=0), nan=-np.inf)
        fit -= _NUDGE * self._is_sliver.take(tets)  # these have no room for the nudge
        starts = sizes.cumsum() - sizes
        best = np.flatnonzero(fit == np.maximum.reduceat(fit, starts).repeat(sizes))
        return tets.take(best.take(best.searchsorted(starts)))

    def _sees(self, positions: Floats, supports: Ints, nodes: Ints, anchors: Ints) -> Bools:
        """In batches, since each line tries all the tetrahedra at its node."""
        is_seen = np.empty(len(nodes), dtype=bool)
        sizes = self._stars.indptr.take(nodes + 1) - self._stars.indptr.take(nodes)
        for some in stretches(sizes, _TRIES_AT_ONCE):
            is_seen[some] = self._look(positions, supports, nodes[some], anchors[some])
        return is_seen

    def _look(self, positions: Floats, supports: Ints, nodes: Ints, anchors: Ints) -> Bools:
        is_seen = np.zeros(len(nodes), dtype=bool)
        rays = np.flatnonzero(self._stars.indptr.take(nodes + 1) > self._stars.indptr.take(nodes))
        if not len(rays):
            return is_seen
        nodes, targets, wanted = nodes[rays], positions[anchors[rays]], supports[anchors[rays]]
        tets = self._first_tets(nodes, targets - self.points[nodes])
        is_seen[rays] = _holds(self._tets[tets], wanted)
        inward, corners = self._inward[tets], self.points[self._tets[tets]]
        eyes = (1 - _NUDGE) * self.points[nodes] + _NUDGE * (_INSIDE @ corners)
        heights = dots(inward, eyes[:, None] - corners[:, [1, 0, 0, 0]])
        going = np.flatnonzero(~is_seen[rays] & (heights > 0).all(axis=1))
        lines = (targets - eyes)[going]
        exits = (dots(inward[going], lines[:, None]) / heights[going]).argmin(axis=1)
        slots = 4 * tets[going].astype(np.intp) + exits
        is_seen[rays[going]] = self._walk(slots, eyes[going], lines, wanted[going])
        return is_seen

    def _walk(self, slots: Ints, eyes: Floats, lines: Floats, wanted: Ints) -> Bools:
        """From face to face, until a tetrahedron has the `wanted` vertices.

        Seen along the line, each face is a triangle round 0, and the next vertex takes the place of
        the corner that keeps it so. This needs no volumes, so slivers and flat ones do no harm.
        """
        across = np.cross(lines, np.eye(3)[np.abs(lines).argmin(axis=1)])
        frames = across + 1j * np.cross(lines / norms(lines)[:, None], across)
        origins = dots(frames, eyes)
        faces = self._tets[slots[:, None] >> 2, _FACES[slots & 3]].T
        flat = dots(self.points[faces], frames) - origins
        clockwise = ((flat[1] - flat[0]).conj() * (flat[2] - flat[0])).imag < 0
        faces, flat = (np.where(clockwise, v[::-1], v) for v in (faces, flat))
        arrives, rays, wanted = np.zeros(len(slots), dtype=bool), np.arange(len(slots)), wanted.T
        for _ in range(_LONGEST_WALK):
            slots = self._across.take(slots)
            apexes, is_going = self._tets.take(slots), slots >= 0
            if len(near := ((wanted == apexes).any(axis=0) & is_going).nonzero()[0]):
                near = near[_holds(self._tets[slots[near] >> 2], wanted[:, near].T)]
                arrives[rays[near]], is_going[near] = True, False
            if len(going := is_going.nonzero()[0]) < len(rays):
                rays, slots, apexes = rays.take(going), slots.take(going), apexes.take(going)
                origins, frames = origins.take(going), frames.take(going, axis=0)
                faces, flat = faces.take(going, axis=1), flat.take(going, axis=1)
                wanted = wanted.take(going, axis=1)
            if not len(rays):
                break
            seen = np.einsum("ij,ij->i", frames, self.points.take(apexes, axis=0)) - origins
            a, b, c = (seen.conj() * flat).imag > 0
            places = np.where(a, 2 * ~b, c) * len(rays)
            places += np.arange(len(rays))
            dropped = faces.take(places)
            faces.put(places, apexes)
            flat.put(places, seen)
            slots = (slots & -4) + (faces < dropped).sum(axis=0)  # corners are sorted
        return arrives


def _holds(corners: Ints, wanted: Ints) -> Bools:
    return (corners[:, None] == wanted[:, :, None]).any(axis=2).all(axis=1)


def _determinants(points: Floats, tets: Ints) -> Floats:
    a, b, c = points[tets.T[1:]] - points[tets[:, 0]]
    return dots(a, np.cross(b, c))


def _are_solid(points: Floats, tets: Ints, flatness: float) -> Bools:
    sides = points[tets.T[1:]] - points[tets[:, 0]]
    return np.abs(_determinants(points, tets)) > flatness * dots(sides, sides).max(axis=0) ** 1.5


def _distinct(tets: Ints, count: int) -> Ints:
    """Of sorted rows, each that has four different vertices, once."""
    tets = tets[(tets[:, 1:] != tets[:, :-1]).all(axis=1)]
    a, b, c, d = tets.T
    tets = tets[np.lexsort((packed(c, d, count), packed(a, b, count)))]
    return tets[np.diff(tets, axis=0, prepend=-1).any(axis=1)]


def _slots_across(tets: Ints, count: int) -> Ints:
    """Slot 4t + i is the face opposite corner i. For each, the same face's other slot, or -1."""
    a, b, c = tets[:, _FACES].reshape(-1, 3).T
    keys = packed(a, b, count)
    order = np.lexsort((c, keys))
    same = np.flatnonzero((np.diff(keys[order]) == 0) & (np.diff(c[order]) == 0))
    across = np.full(len(keys), -1, dtype=np.intp)
    across[order[same]], across[order[same + 1]] = order[same + 1], order[same]
    return across
