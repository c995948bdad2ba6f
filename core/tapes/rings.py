"""Which curves of a section are one limb, and the tape round them: their convex hull."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from ..queries.pairing import cheapest_pairs
from ..util.arrays import Bools, Floats, Ints, dots, mask_of, norms
from ..util.grouping import connected_labels
from .sections import Section, Slicer

# The widest gap between two pieces, over their length. More mends worse scans, and joins more
# that is only near. Across one hole, a gap counts for this share of its width.
_GAP, _ONE_HOLE = 0.25, 0.25
_NEIGHBOURS = 6  # loose ends that each one may be joined to
_TOUCHING = 1e-6  # of the mesh's size
_PAIRS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Ring:
    section: Section
    segments: Bools  # those of the limb
    hull: Ints  # nodes, counter-clockwise
    length: float
    area: float
    gap: float  # the widest stretch with no surface under it, as a share of the length

    @property
    def points(self) -> Floats:
        return self.section.in_space(self.section.nodes[self.hull])


def ring_of(slicer: Slicer, section: Section, picks: Floats) -> Ring | None:
    """Round the curves that are nearest to the picks. None if they span no area."""
    if not len(section.segments):
        return None
    curves, ends = _curves(slicer, section), section.nodes[section.segments]
    flat = section.flattened(picks)
    nearest = [_to_segments(flat[rows, None], ends).argmin(axis=1) for rows in _rows(flat, ends)]
    chosen = _with_other_parts(slicer, section, curves, np.isin(curves, curves[np.hstack(nearest)]))
    nodes = np.unique(section.segments[chosen])
    try:
        found = ConvexHull(section.nodes[nodes])
    except QhullError:
        return None
    hull = nodes[found.vertices]
    corners = section.nodes[hull]
    sides = norms(corners - np.roll(corners, 1, axis=0))
    centre = sides @ (corners + np.roll(corners, 1, axis=0)) / (2 * sides.sum())
    gap = _widest_gap(ends[chosen] - centre) / sides.sum()
    return Ring(section, chosen, hull, float(sides.sum()), float(found.volume), float(gap))


def _curves(slicer: Slicer, section: Section) -> Ints:
    """A label for each segment. A curve goes on across holes, and across gaps between sheets."""
    nodes, (first, second) = section.nodes, section.segments.T
    pieces = connected_labels(first, second, len(nodes))
    loose = np.flatnonzero(np.bincount(section.segments.ravel()) == 1)
    if len(loose) <= 2:
        return pieces[first]
    sides = nodes[second] - nodes[first]
    lengths, headings = np.bincount(pieces[first], norms(sides)), np.zeros(nodes.shape)
    headings[first], headings[second] = -sides, sides
    headings /= np.maximum(norms(headings), 1e-300)[:, None]

    count = min(_NEIGHBOURS + 1, len(loose))
    near = KDTree(nodes[loose]).query(nodes[loose], count)[1]
    pairs = np.column_stack([loose.repeat(count), loose[near.ravel()]])
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    chords = nodes[pairs[:, 1]] - nodes[pairs[:, 0]]
    gaps, holes = norms(chords), slicer.holes[section.edges[pairs, 0]]
    # Ends that point at each other go first, so that holes in two legs do not join the legs.
    ahead = dots(headings[pairs], chords[:, None]) * [1, -1] / np.maximum(gaps, 1e-300)[:, None]
    gaps *= np.where(holes[:, 0] == holes[:, 1], _ONE_HOLE, 1)
    is_near = gaps <= _GAP * lengths[pieces[pairs]].sum(axis=1)
    joined = pieces[cheapest_pairs(pairs[is_near], (gaps * (2 - ahead).prod(axis=1))[is_near])]
    return connected_labels(joined[:, 0], joined[:, 1], len(nodes))[pieces[first]]


def _with_other_parts(slicer: Slicer, section: Section, curves: Ints, chosen: Bools) -> Bools:
    """No tape passes between parts that cut through each other. A part is not joined to itself."""
    if chosen.all():
        return chosen
    ends, parts = section.nodes[section.segments], slicer.parts[section.faces[:, 0]]
    low, high, slack = ends.min(axis=1), ends.max(axis=1), _TOUCHING * slicer.size
    new = chosen
    while new.any():
        is_near = (high >= low[new].min(axis=0) - slack) & (low <= high[new].max(axis=0) + slack)
        others = np.flatnonzero(is_near.all(axis=1) & ~np.isin(parts, parts[chosen]))
        met, own = np.zeros(len(ends), dtype=bool), np.flatnonzero(new)
        for rows in _rows(others, own):
            some = others[rows]
            overlap = (high[some, None] >= low[own] - slack) & (
                low[some, None] <= high[own] + slack
            )
            ones, twos = np.nonzero(overlap.all(axis=2))
            met[some[ones[_meet(ends[some[ones]], ends[own[twos]], slack)]]] = True
        new = mask_of(curves[met], len(section.nodes))[curves] & ~chosen
        chosen = chosen | new
    return chosen


def _meet(first: Floats, second: Floats, slack: float) -> Bools:
    """Whether matching (k, 2, 2) segments cross or touch."""
    crosses, touches = np.ones(len(first), dtype=bool), np.zeros(len(first), dtype=bool)
    for one, other in (first, second), (second, first):
        side, offsets = one[:, 1:] - one[:, :1], other - one[:, :1]
        turns = side[..., 0] * offsets[..., 1] - side[..., 1] * offsets[..., 0]
        crosses &= turns[:, 0] * turns[:, 1] < 0
        touches |= (_to_segments(other, one[:, None]) <= slack).any(axis=1)
    return crosses | touches


def _to_segments(spots: Floats, ends: Floats) -> Floats:
    sides, offsets = ends[..., 1, :] - ends[..., 0, :], spots - ends[..., 0, :]
    along = np.clip(dots(offsets, sides) / np.maximum(dots(sides, sides), 1e-300), 0, 1)
    return norms(offsets - along[..., None] * sides)


def _rows(rows: np.ndarray, columns: np.ndarray) -> list[slice]:
    """Of a table of all pairs, so many at a time that it stays small."""
    step = _PAIRS_AT_ONCE // len(columns) + 1
    return [slice(start, start + step) for start in range(0, len(rows), step)]


def _widest_gap(ends: Floats) -> float:
    """Looking round from the origin: the longest line between segments with none behind it."""
    spots = ends[..., 0] + 1j * ends[..., 1]
    turns = np.angle(spots[:, 1] * spots[:, 0].conj())
    spots = np.where(turns[:, None] < 0, spots[:, ::-1], spots)
    order = np.argsort(starts := np.angle(spots[:, 0]))
    # Twice round, since a segment of the first round may cover the start of the second.
    spots, starts = (
        np.tile(spots[order], (2, 1)),
        np.append(starts[order], starts[order] + 2 * np.pi),
    )
    stops = starts + np.tile(np.abs(turns)[order], 2)
    covered = np.maximum.accumulate(stops)
    last = np.maximum.accumulate(np.where(stops == covered, np.arange(len(stops)), 0))
    bare = np.flatnonzero(starts[1:] > covered[:-1] + 1e-9)
    bare = bare[bare >= len(order) - 1]
    return np.abs(spots[bare + 1, 0] - spots[last[bare], 1]).max(initial=0)
