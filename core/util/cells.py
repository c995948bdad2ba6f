"""The least of many functions at many places in a plane, without trying each at each.

Places that share their candidates are divided into ever smaller square cells. A cell keeps only the
candidates that can be least somewhere in it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .arrays import Bools, Floats, Ints, ranges, stretches

# Candidates' values at x and y. No value may change faster than the place does.
Values = Callable[[Ints, Floats, Floats], Floats]
# Whether candidates matter within a radius of x and y.
Reaches = Callable[[Ints, Floats, Floats, Floats], Bools]

_CUTS = 4  # along each side of a cell
_FEW_PLACES, _FEW_CANDIDATES = 32, 2
_DEPTH = 12
_PAIRS_AT_ONCE = 1 << 15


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
    if not len(x):
        return least, winners
    heads = np.flatnonzero(np.diff(groups, prepend=-1))
    left, bottom = np.minimum.reduceat(x, heads), np.minimum.reduceat(y, heads)
    spans = np.maximum.reduceat(x, heads) - left, np.maximum.reduceat(y, heads) - bottom
    side = np.maximum(np.maximum(*spans) * (1 + 1e-9), 1e-100)
    places, cells, listed = np.arange(len(x)), groups, None
    for depth_left in range(_DEPTH, -1, -1):
        crowded = np.bincount(cells, minlength=len(sizes)) > _FEW_PLACES
        divides = (crowded & (sizes > _FEW_CANDIDATES) & (depth_left > 0)).take(cells)
        direct = np.flatnonzero(~divides & (sizes > 0).take(cells))
        for batch, counts, candidates in _pairs(cells.take(direct), starts, sizes, listed):
            rows = direct[batch]
            found = values(candidates, x.take(rows).repeat(counts), y.take(rows).repeat(counts))
            rows = places.take(rows)
            least[rows] = lowest = np.minimum.reduceat(found, counts.cumsum() - counts)
            won = np.flatnonzero(found == lowest.repeat(counts))
            winners[rows.repeat(counts).take(won)] = candidates.take(won)
        if not divides.any():
            break

        places, cells, x, y = places[divides], cells[divides], x[divides], y[divides]
        side = side / _CUTS
        column, row = (
            ((along - low.take(cells)) / side.take(cells)).clip(0, _CUTS - 1).astype(np.intp)
            for along, low in ((x, left), (y, bottom))
        )
        keys = (cells * _CUTS + row) * _CUTS + column
        is_used = np.bincount(keys) > 0
        cells = (is_used.cumsum() - 1).take(keys)
        parents, within = np.divmod(np.flatnonzero(is_used), _CUTS * _CUTS)
        side = side[parents]
        left = left[parents] + within % _CUTS * side
        bottom = bottom[parents] + within // _CUTS * side
        kept, kept_sizes = [], []
        for batch, counts, candidates in _pairs(parents, starts, sizes, listed):
            half, firsts = side[batch] / 2, counts.cumsum() - counts
            centre = (left[batch] + half).repeat(counts), (bottom[batch] + half).repeat(counts)
            found, radii = values(candidates, *centre), (1.42 * half).repeat(counts)
            lowest = np.minimum.reduceat(found, firsts).repeat(counts)
            matters = found <= lowest + 2 * radii
            if reaches is not None:
                matters &= reaches(candidates, *centre, radii)
            kept.append(candidates[matters])
            kept_sizes.append(np.add.reduceat(matters, firsts, dtype=np.intp))
        listed, sizes = np.concatenate(kept), np.concatenate(kept_sizes)
        starts = sizes.cumsum() - sizes
    return least, winners


def _pairs(
    cells: Ints, starts: Ints, sizes: Ints, listed: Ints | None
) -> Iterator[tuple[slice, Ints, Ints]]:
    """Stretches of `cells`, how many candidates each has, and these end to end."""
    counts = sizes.take(cells)
    for batch in stretches(counts, _PAIRS_AT_ONCE):
        rows = ranges(starts.take(cells[batch]), counts[batch])
        yield batch, counts[batch], rows if listed is None else listed.take(rows)
