"""Where separate parts cut through each other, or face each other across a narrow gap.

Of each pair, the smaller part is sampled: its faces near the other are halved until they are small.
"""

from dataclasses import dataclass

import numpy as np

from ..util import memory
from ..util.arrays import Bools, Floats, Ints, blocks, dots, norms, packed, sorted_unique
from ..util.boxes import BoxTree
from ..util.grouping import Groups, least_per_group
from ..util.progress import Steps, within
from .nearest import ElementTree, nearest_in

_SAMPLES = 32  # across a part
# Once there are many probes, only so many across the largest part; and a bound on the added ones.
_MANY_PROBES, _SPARSE_SAMPLES, _MOST_ADDED = 6000, 48, 30_000
_MUTUAL = 1.5  # a contact may be this much longer than the way back from its far end
_PROJECTIONS = 3
_FINEST_CELL = 1 / 256  # of a part's size
_CONTACTS, _PER_PAIR = 8000, (16, 800)  # in all, and the bounds on one pair's share
_BYTES_PER_PROBE, _BYTES_PER_CONTACT = 1500, 700
_GUESS = 500  # elements, from which the number of probes is estimated
_NEXT = [1, 2, 0]


@dataclass(frozen=True)
class Contacts:
    """Pairs of spots, the first on the smaller part."""

    elements: Ints  # (k, 2)
    spots: Floats  # (k, 2, 3)

    @classmethod
    def joined(cls, some: list["Contacts"]) -> "Contacts":
        elements = np.concatenate([np.empty((0, 2), dtype=np.intp), *(c.elements for c in some)])
        return cls(elements, np.concatenate([np.empty((0, 2, 3)), *(c.spots for c in some)]))

    @property
    def gaps(self) -> Floats:
        return norms(self.spots[:, 0] - self.spots[:, 1])

    def select(self, rows: Bools | Ints | slice) -> "Contacts":
        return Contacts(self.elements[rows], self.spots[rows])


@dataclass(frozen=True)
class _Probes:
    """Triangles within elements, each with another part that it may be near."""

    corners: Floats
    elements: Ints
    others: Ints

    def select(self, rows: Bools | Ints | slice) -> "_Probes":
        return _Probes(self.corners[rows], self.elements[rows], self.others[rows])

    def halved(self) -> "_Probes":
        return _Probes(halved(self.corners), np.tile(self.elements, 2), np.tile(self.others, 2))


class ContactSearch:
    """Among (m, 3, 3) triangles, whose `parts` are numbered with none left out."""

    def __init__(self, triangles: Floats, parts: Ints, length: float) -> None:
        self._triangles, self._parts, self._length = triangles, parts, length
        members = Groups.of(parts, parts.max() + 1)
        in_order = triangles[members.order].reshape(-1, 3)
        low = np.minimum.reduceat(in_order, 3 * members.starts)
        high = np.maximum.reduceat(in_order, 3 * members.starts)
        self.sizes, self._part_boxes = norms(high - low), BoxTree(low, high, low)
        self._ranks = np.argsort(np.argsort(self.sizes, kind="stable"))
        self._tree, self._found = ElementTree(triangles, parts), 0

    def contacts(self) -> Steps[Contacts]:
        """Any two parts within the length have some, and none is longer."""
        found, probes, settled = [], self._first_probes(), 0
        most = 2 * len(probes.elements) + _MOST_ADDED
        while count := len(probes.elements):
            coarse, spacings = [], self.sizes / _SAMPLES
            if settled + count > _MANY_PROBES:
                spacings = np.maximum(spacings, self.sizes.max() / _SPARSE_SAMPLES)
            for block in blocks(count):
                yield "Bridging gaps", 0.8 * settled / (settled + 4 * count)
                some = probes.select(block)
                centres, radii = balls(some.corners)
                gaps = self._tree.nearest(centres, radii + self._length, some.others)[2]
                spacing = np.maximum(spacings[self._parts[some.elements]], gaps)
                halves = (settled + count <= most) & (_sides(some.corners).max(axis=1) > spacing)
                coarse.append(halves)
                done = ~halves & (gaps < np.inf)
                settled += int(done.sum())
                found.append(self._of_probes(some.select(done), gaps[done]))
            probes = probes.select(np.concatenate(coarse)).halved()
        thinned = self._thinned(Contacts.joined(found))
        return self._thinned((yield from within(self._made_mutual(thinned), 0.8, 1)))

    def _first_probes(self) -> _Probes:
        """Each element, for each larger part whose box is near."""
        centres, radii = balls(self._triangles)

        def pairs(elements: Ints) -> Ints:
            found = [np.empty((2, 0), dtype=np.intp)]
            near = self._part_boxes.near(centres[elements], radii[elements] + self._length)
            for which, others in near:
                larger = self._ranks[others] > self._ranks[self._parts[elements[which]]]
                found.append(np.array([elements[which[larger]], others[larger]]))
            return np.concatenate(found, axis=1)

        count = len(centres)
        sample = np.random.default_rng(0).integers(count, size=min(count, _GUESS // 10))
        for some in (sample, np.arange(0, count, count // _GUESS + 1)):
            memory.require_bytes(
                _BYTES_PER_PROBE * pairs(some).shape[1] * (count / len(some)),
                f"Bridges between {len(self.sizes):,} parts",
                "Bridge shorter gaps, or join the parts",
            )
        elements, others = pairs(np.arange(count))
        return _Probes(self._triangles[elements], elements, others)

    def _of_probes(self, probes: _Probes, gaps: Floats) -> Contacts:
        """From the corners, where sides cross faces, and failing both the nearest approach."""
        rows = np.column_stack([probes.corners.reshape(-1, 3), probes.others.repeat(3)])
        first, same = _distinct(np.column_stack([rows, self._parts[probes.elements].repeat(3)]))
        spots, owners = rows[first, :3], first // 3
        facing, near = self._nearest(
            spots, probes.others[owners], np.full(len(first), self._length)
        )
        elements = np.column_stack([probes.elements[owners], facing])
        found = [Contacts(elements, np.stack([spots, near], axis=1)).select(facing >= 0)]

        lacks = facing[same].reshape(-1, 3).max(axis=1, initial=-1) < 0
        centres, radii = balls(probes.corners)
        reach = radii + np.minimum(gaps, self._length) * lacks
        reach[gaps > reach] = -1
        for which, others in self._tree.boxes.near(centres, reach, probes.others):
            own, theirs = probes.corners[which], self._triangles[others]
            margins = (self._length * lacks[which] + 1e-12 * radii[which])[:, None]
            apart = np.maximum(own.min(1) - theirs.max(1), theirs.min(1) - own.max(1)) > margins
            which, others, own, theirs = (
                v[~apart.any(axis=1)] for v in (which, others, own, theirs)
            )
            elements = np.column_stack([probes.elements[which], others])
            for crossing, points in (_crossings(own, theirs), _crossings(theirs, own)):
                found.append(Contacts(elements[crossing], points[:, None].repeat(2, axis=1)))
                self._count(len(crossing))
            if (wanted := lacks[which]).any():
                nearest = Contacts(elements[wanted], _approaches(own[wanted], theirs[wanted]))
                nearest = nearest.select(least_per_group(which[wanted], nearest.gaps))
                found.append(nearest.select(nearest.gaps <= self._length))
        return Contacts.joined(found)

    def _count(self, added: int) -> None:
        """Each face may cross any number of others."""
        self._found += added
        memory.require_bytes(
            _BYTES_PER_CONTACT * self._found,
            f"{self._found:,} crossings between parts",
            "Remove faces that overlap, or bridge no gaps",
        )

    def _nearest(self, spots: Floats, parts: Ints, radii: Floats) -> tuple[Ints, Floats]:
        elements, weights, _ = self._tree.nearest(spots, radii, parts)
        return elements, np.einsum("ij,ijk->ik", weights, self._triangles[elements])

    def _made_mutual(self, contacts: Contacts) -> Steps[Contacts]:
        """Move each end to the spot that is nearest the other end, if that is much nearer.

        A contact from farther off would be a way through the air, past its own part.
        """
        for block in blocks(len(contacts.elements)):
            yield "Bridging gaps", block.start / len(contacts.elements)
            some = contacts.select(block)
            rows = np.flatnonzero(some.gaps > 0)
            for end in np.arange(_PROJECTIONS) % 2:
                moving = some.select(rows)
                parts, radii = self._parts[moving.elements[:, end]], moving.gaps / _MUTUAL
                elements, spots = self._nearest(moving.spots[:, 1 - end], parts, radii)
                rows = rows[moves := elements >= 0]
                some.elements[rows, end], some.spots[rows, end] = elements[moves], spots[moves]
        return contacts

    def _thinned(self, contacts: Contacts) -> Contacts:
        """The shortest in each cell of a grid, which is as fine as the two parts can afford."""
        if not len(contacts.elements):
            return contacts
        parts = self._parts[contacts.elements]
        keys = packed(parts[:, 0], parts[:, 1], len(self.sizes))
        pairs = np.searchsorted(sorted_unique(keys), keys)
        allowed = np.clip(_CONTACTS // (pairs.max() + 1), *_PER_PAIR)
        sizes = np.maximum(self.sizes[parts[:, 0]], 1e-12)
        # The two sides of a thin wall each need their own.
        corners = self._triangles[contacts.elements]
        normals = np.cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0])
        facing = np.concatenate([normals, -normals], axis=2).argmax(axis=2)
        # An end at a vertex needs no face divided.
        off_vertex = norms(corners - contacts.spots[:, :, None]).min(axis=2).sum(axis=1)
        costs = contacts.gaps + 1e-3 * np.minimum(off_vertex, _FINEST_CELL * sizes)
        kept, rows, cell = [], np.arange(len(pairs)), _FINEST_CELL
        while len(rows):
            cells = np.floor(contacts.spots[rows, 0] / (cell * sizes[rows, None]))
            groups = _distinct(np.column_stack([cells, facing[rows], pairs[rows]]))[1]
            best = rows[least_per_group(groups, costs[rows])]
            crowded = (np.bincount(pairs[best]) > allowed) & (cell < 1)
            kept.append(best[~crowded[pairs[best]]])
            rows, cell = best[crowded[pairs[best]]], 2 * cell
        return contacts.select(np.concatenate(kept))


def _sides(corners: Floats) -> Floats:
    return norms(corners[:, _NEXT] - corners)


def halved(corners: Floats) -> Floats:
    """Triangles cut across their longest sides: all first halves, and then all second ones."""
    rows, side = np.arange(len(corners)), _sides(corners).argmax(axis=1)
    halves = np.array([corners] * 2)
    middles = (corners[rows, side] + corners[rows, side - 2]) / 2
    halves[0, rows, side] = halves[1, rows, side - 2] = middles
    return halves.reshape(-1, 3, 3)


def balls(corners: Floats) -> tuple[Floats, Floats]:
    """The centre and radius of one round each triangle."""
    centres = corners.mean(axis=1)
    return centres, norms(corners - centres[:, None]).max(axis=1) * (1 + 1e-9)


def _distinct(rows: Floats) -> tuple[Ints, Ints]:
    """One of each set of equal rows, and for each row which of those it equals."""
    order = np.lexsort(rows.T)
    is_first = np.diff(rows[order], axis=0, prepend=np.nan).any(axis=1)
    same = np.empty(len(rows), dtype=np.intp)
    same[order] = is_first.cumsum() - 1
    return order[is_first], same


def _crossings(triangles: Floats, others: Floats) -> tuple[Ints, Floats]:
    """Where the sides of each triangle pass through its other: the row, and the point."""
    normals = np.cross(others[:, 1] - others[:, 0], others[:, 2] - others[:, 0])
    heights = dots(triangles - others[:, :1], normals[:, None])
    rows, side = np.nonzero((heights > 0) != (heights[:, _NEXT] > 0))
    start, end = triangles[rows, side], triangles[rows, side - 2]
    along = heights[rows, side] / (heights[rows, side] - heights[rows, side - 2])
    points = start + along[:, None] * (end - start)
    inside = nearest_in(others[rows], points)[1] <= 1e-10 * norms(end - start)
    return rows[inside], points[inside]


def _approaches(first: Floats, second: Floats) -> Floats:
    """(k, 2, 3): the nearest spots of two triangles, if they do not cross."""
    options = []
    for corner in range(3):
        for own, other, order in ((first, second, 1), (second, first, -1)):
            feet = np.einsum("ij,ijk->ik", nearest_in(other, own[:, corner])[0], other)
            options.append([own[:, corner], feet][::order])
        # Two sides may come nearest between their ends.
        start, ahead = first[:, corner], first[:, corner - 2] - first[:, corner]
        for origin, tip in zip(second.swapaxes(0, 1), second[:, _NEXT].swapaxes(0, 1), strict=True):
            normals = np.cross(ahead, tip - origin)
            squares = np.maximum(dots(normals, normals), 1e-300)
            s, t = (
                np.clip(dots(np.cross(origin - start, side), normals) / squares, 0, 1)[:, None]
                for side in (tip - origin, ahead)
            )
            options.append([start + s * ahead, origin + t * (tip - origin)])
    spots = np.array(options)
    return spots[norms(spots[:, 0] - spots[:, 1]).argmin(axis=0), :, np.arange(len(first))]
