"""The least of many functions at many places in a plane, without trying each at each.

Places that share their candidates are divided into ever smaller square cells. A cell keeps only the
candidates that can be least somewhere in it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from . import memory
from .arrays import Bools, Floats, Ints, ranges, stretches

# Candidates' values at x and y. No value may change faster than the place does.
Values = Callable[[Ints, Floats, Floats], Floats]
# Whether candidates matter within a radius of x and y.
Reaches = Callable[[Ints, Floats, Floats, Floats], Bools]

_CUTS, _DEPTH = 4, 12  # along each side of a cell, and how often at most
_FEW_PLACES, _FEW_CANDIDATES = 32, 2  # with no more of either, trying all beats dividing
_PAIRS_AT_ONCE = 1 << 15


class _Candidates(NamedTuple):
    starts: Ints  # of each cell's run in `listed`, or with no list, of the numbers themselves
    sizes: Ints
    listed: Ints | None = None

    def batches(self, cells: Ints) -> Iterator[tuple[slice, Ints, Ints]]:
        """Stretches of `cells`, how many candidates each has, and these end to end."""
        for batch in stretches(counts := self.sizes.take(cells), _PAIRS_AT_ONCE):
            rows = ranges(self.starts.take(cells[batch]), counts[batch])
            yield batch, counts[batch], rows if self.listed is None else self.listed.take(rows)


def least_at(
    groups: Ints,
    x: Floats,
    y: Floats,
    starts: Ints,
    sizes: Ints,
    values: Values,
    reaches: Reaches | None = None,
) -> tuple[Floats, Ints]:
    """At each place the least value, and the candidate that has it; or inf and -1.

    `groups` is sorted and leaves none out. Group g has `sizes[g]` candidates from `starts[g]` on.
    """
    least, winners = np.full(len(x), np.inf), np.full(len(x), -1, dtype=np.intp)
    heads = np.flatnonzero(np.diff(groups, prepend=-1))
    low, high = (np.array([f.reduceat(v, heads) for v in (x, y)]) for f in (np.minimum, np.maximum))
    squares = np.vstack([low, np.maximum((high - low).max(axis=0) * (1 + 1e-9), 1e-100)])
    places, cells, candidates = np.arange(len(x)), groups, _Candidates(starts, sizes)
    for depth in range(_DEPTH + 1):
        crowded = np.bincount(cells, minlength=len(candidates.sizes)) > _FEW_PLACES
        divides = (crowded & (candidates.sizes > _FEW_CANDIDATES) & (depth < _DEPTH)).take(cells)
        direct = np.flatnonzero(~divides & (candidates.sizes > 0).take(cells))
        for batch, counts, tried in candidates.batches(cells.take(direct)):
            rows = places.take(direct[batch])
            found = values(tried, x.take(rows).repeat(counts), y.take(rows).repeat(counts))
            least[rows] = lowest = np.minimum.reduceat(found, counts.cumsum() - counts)
            won = np.flatnonzero(found == lowest.repeat(counts))
            winners[rows.repeat(counts).take(won)] = tried.take(won)
        if not len(places := places[divides]):
            break
        squares, parents, cells = _divided(squares, cells[divides], x.take(places), y.take(places))
        candidates = _pruned(candidates, parents, squares, values, reaches)
    return least, winners


def _divided(squares: Floats, cells: Ints, x: Floats, y: Floats) -> tuple[Floats, Ints, Ints]:
    """The smaller squares (left, bottom, side) with places, their parents, and each place's."""
    left, bottom, side = squares[0], squares[1], squares[2] / _CUTS
    column = ((x - left.take(cells)) / side.take(cells)).clip(0, _CUTS - 1).astype(np.intp)
    row = ((y - bottom.take(cells)) / side.take(cells)).clip(0, _CUTS - 1).astype(np.intp)
    is_used = np.bincount(keys := (cells * _CUTS + row) * _CUTS + column) > 0
    parents, within = np.divmod(np.flatnonzero(is_used), _CUTS * _CUTS)
    corners = squares[:2, parents] + np.array([within % _CUTS, within // _CUTS]) * side[parents]
    return np.vstack([corners, side[parents]]), parents, (is_used.cumsum() - 1).take(keys)


def _pruned(
    old: _Candidates, parents: Ints, squares: Floats, values: Values, reaches: Reaches | None
) -> _Candidates:
    """Of each square's parent, those that are near enough to the least at its centre to win."""
    circles = np.vstack([squares[:2] + squares[2] / 2, 0.71 * squares[2]])  # round the squares
    kept, sizes, held = [], np.empty(len(parents), dtype=np.intp), 0
    for batch, counts, tried in old.batches(parents):
        x, y, radii = circles[:, batch].repeat(counts, axis=1)
        found, firsts = values(tried, x, y), counts.cumsum() - counts
        matters = found <= np.minimum.reduceat(found, firsts).repeat(counts) + 2 * radii
        if reaches is not None:
            matters &= reaches(tried, x, y, radii)
        kept.append(tried[matters])
        held += kept[-1].nbytes  # candidates that tie are kept in every square
        memory.require_bytes(2 * held, "So many sources in one face", "Use fewer")
        sizes[batch] = np.add.reduceat(matters, firsts, dtype=np.intp)
    return _Candidates(sizes.cumsum() - sizes, sizes, np.concatenate(kept))
