"""The lower envelope of windows: which of those on one edge is the nearest, at each place on it.

This is the trimming of Mitchell, Mount and Papadimitriou (1987), for many edges at once.
"""

from typing import NamedTuple

import numpy as np

from ...util.arrays import Bools, Floats, Ints, packed, ranges, runs
from ...util.records import join_rows

_ROUNDING = 1e-15  # of a distance, and of the way from a pseudosource: closer windows tie
_TICKS = 1 << 40  # to an edge. Ends of windows are rounded to them, so that one integer sorts them


class Spans(NamedTuple):
    """Windows in the frames of their edges. Each edge runs from 0 to 1 along the x axis."""

    edge: Ints
    x: Floats  # of the pseudosource
    y: Floats
    sigma: Floats  # the distance at the pseudosource, in lengths of the edge
    start: Floats
    end: Floats


class Pieces(NamedTuple):
    """Stretches of edges, each with the window that is the nearest there."""

    window: Ints
    start: Floats
    end: Floats


class _Contests(NamedTuple):
    """Stretches of edges, and the windows that cover the whole of each."""

    start: Floats
    end: Floats
    sizes: Ints  # how many windows each has
    windows: Ints  # those of all stretches, end to end


class TooManyOverlaps(Exception):
    """Comparing these windows in one go would pass the bound that the caller has set."""


def lower_envelope(spans: Spans, most_overlaps: float) -> Pieces:
    """In order of edge and then along it. Of windows that tie, the first in the list is kept.

    Edges must be numbered from 0 without many gaps.
    """
    contests, won = _between_ends(spans, most_overlaps), []
    while len(contests.sizes):
        pieces, contests = _decide_middles(spans, contests)
        won.append(pieces)
    if not won:
        return Pieces(contests.windows, contests.start, contests.end)
    window, start, end = join_rows(won)
    if len(won) > 1:
        ticks = packed(
            spans.edge.take(window), ((start + end) * (_TICKS / 2)).astype(np.int64), _TICKS + 1
        )
        order = np.argsort(ticks, kind="stable")
        window, start, end = window.take(order), start.take(order), end.take(order)
    window, sizes = runs(window)
    lasts = sizes.cumsum() - 1
    return Pieces(window, start.take(lasts - sizes + 1), end.take(lasts))


def _between_ends(spans: Spans, most_overlaps: float) -> _Contests:
    """Cut each edge wherever a window starts or ends."""
    # Rounding outwards leaves no gap between neighbours.
    ticks = np.array([np.floor(spans.start * _TICKS), np.ceil(spans.end * _TICKS)], dtype=np.int64)
    cuts, ranks = np.unique(packed(spans.edge, ticks, 2 * _TICKS), return_inverse=True)
    first, last = ranks.reshape(2, -1)
    covered = last - first
    if covered.sum(dtype=np.int64) > most_overlaps:
        raise TooManyOverlaps
    stretches = ranges(first, covered)
    order = np.argsort(stretches, kind="stable")
    stretches, sizes = runs(stretches.take(order))
    places = (cuts & (2 * _TICKS - 1)) / _TICKS
    windows = np.arange(len(first)).repeat(covered).take(order)
    return _Contests(places.take(stretches), places.take(stretches + 1), sizes, windows)


def _decide_middles(spans: Spans, contests: _Contests) -> tuple[Pieces, _Contests]:
    """The window that is nearest at the middle of each stretch holds it until another crosses.

    What is left to either side is a new contest, without the windows that never cross there.
    """
    start, end, sizes, windows = contests
    firsts, middle = sizes.cumsum() - sizes, ((start + end) / 2).repeat(sizes)
    x, y, sigma = spans.x.take(windows), spans.y.take(windows), spans.sigma.take(windows)
    radius = np.sqrt((middle - x) ** 2 + y * y)
    tie = np.maximum.reduceat(_ROUNDING * (np.abs(sigma) + radius), firsts).repeat(sizes)
    distance = sigma + radius
    nearest = (distance <= np.minimum.reduceat(distance, firsts).repeat(sizes) + tie).nonzero()[0]
    winners = nearest.take(np.searchsorted(nearest, firsts))

    winner = winners.repeat(sizes)
    lead = sigma + 2 * tie - sigma.take(winner)
    crossings = _crossings(x.take(winner), y.take(winner), x, y, lead)
    before = np.maximum(*np.where(crossings < middle, crossings, -np.inf))
    after = np.minimum(*np.where(crossings > middle, crossings, np.inf))
    held_from = np.maximum(np.maximum.reduceat(before, firsts), start)
    held_to = np.minimum(np.minimum.reduceat(after, firsts), end)

    def left_over(start: Floats, end: Floats, crosses: Bools) -> _Contests:
        crosses[winners] = is_open = start < end
        counts = np.add.reduceat(crosses, firsts, dtype=np.intp)
        return _Contests(start[is_open], end[is_open], counts[is_open], windows[crosses])

    sides = (
        left_over(start, held_from, before > start.repeat(sizes)),
        left_over(held_to, end, after < end.repeat(sizes)),
    )
    return Pieces(windows.take(winners), held_from, held_to), join_rows(sides)


@np.errstate(invalid="ignore", divide="ignore")
def _crossings(x: Floats, y: Floats, other_x: Floats, other_y: Floats, lead: Floats) -> Floats:
    """(2, n): the places on the axis that are `lead` farther from (x, y) than from the other point.

    NaN stands for none. Only differences are squared, so windows that nearly tie keep their digits.
    """
    shift = other_x - x
    # At x + u, twice the lead times the radius is slope * u + level.
    slope, level = 2 * shift, (y - other_y) * (y + other_y) + (lead - shift) * (lead + shift)
    square = 4 * (shift - lead) * (shift + lead)
    linear = slope * level
    root = 2 * np.abs(lead) * np.sqrt(level * level + y * y * square)
    larger = -(linear + np.copysign(root, linear))
    u = np.array([larger / square, (level - 2 * lead * y) * (level + 2 * lead * y) / larger])
    # Squaring has also let in the places where the other point is that much farther.
    u[(slope * u + level) * np.sign(lead) < -1000 * _ROUNDING * np.abs(level)] = np.nan
    return u + x
