"""Windows at junctions: edges with three faces or more, or with two that are wound unlike.

A junction passes each window on to all its other faces, so their number would grow exponentially
with the junctions crossed. But a place on the edge has one distance, whichever face it is reached
through. So the windows there trim each other, and only the nearest at each place goes on.
"""

import numpy as np

from ...util import memory
from ...util.arrays import Bools, Floats, Ints, packed, ranges, runs
from ...util.records import join_rows, take_rows
from .envelope import Pieces, Spans, TooManyOverlaps, lower_envelope
from .rays import Rays
from .window_tables import WindowTables

_AT_ONCE = 6000  # arrivals, so that their arrays stay in the cache
_MOST_OVERLAPS = 300_000  # in one comparison: more takes memory, fewer takes more comparisons
# Of the edge, and of the way from the pseudosource. Tolls must outweigh rounding, but they add up.
_TOLL, _TOLL_OF_RADIUS = 1e-10, 5e-14
_TOLLS_APART = 20  # by which two equally long ways may have come to differ
# A way round a vertex pays more, or it would win a sliver beside each way that passes straight by.
TOLL_AT_VERTEX = _TOLLS_APART * _TOLL
_FAR_ENOUGH = 2  # edge lengths: from nearer, a whole edge would be too wide for one window
_THINNEST = 1e-7  # radians: a thinner piece is left to its neighbours, which graze what it sees
_ROWS = 5  # of a stored window: a Spans without the edge


class Junctions:
    """What each junction has passed on so far, for a front on some `copies` of the surface."""

    def __init__(self, tables: WindowTables, copies: int, bytes_per_window: int) -> None:
        self._bytes_per_window = bytes_per_window
        self._tables, self._count = tables, len(tables.edges.halfedges.sizes)
        self._lengths = tables.mesh.lengths.take(tables.edges.firsts())
        self._lots = np.random.default_rng(0).random(len(tables.edges.tails), dtype=np.float32)
        # The envelope of each edge is a run of columns. Runs that are replaced stay until a sweep.
        self._starts, self._sizes = np.zeros((2, copies * self._count), dtype=np.intp)
        self._stored: Floats = np.empty((_ROWS, 0))
        self._used = 0

    def tolls(self, rays: Rays) -> Floats:
        """What to add to each window's distance for crossing its junction.

        On a lattice many ways are equally long. A tolerance for such ties would put steps into the
        envelope, and those breed more at each junction. So each face adds a tiny length of its own,
        after which one way is simply the shortest.
        """
        scale = _TOLL * np.abs(rays.edge) + _TOLL_OF_RADIUS * np.abs(rays.tail)
        return scale * self._lots.take(-1 - rays.side)

    def pass_on(self, rays: Rays, sigma: Floats, copy: Ints | int, kinds: Ints) -> Rays:
        """The parts of these windows that are the nearest yet, about to enter the other faces.

        Windows of one kind may stand for each other.
        """
        arrivals, is_reversed = self._in_frames(rays, sigma, copy)
        order = np.argsort(arrivals.edge, kind="stable")
        parts = [
            self._admit(arrivals, rows)
            for rows in np.array_split(order, len(order) // _AT_ONCE + 1)
        ]
        pieces = join_rows(parts)
        window, start, end = _rejoined(
            pieces, arrivals, packed(kinds, -1 - rays.side, len(self._lots))
        )
        rays, is_reversed = take_rows(rays, window), is_reversed.take(window)
        ends = rays.tail + rays.edge * np.where(is_reversed, [1 - end, 1 - start], [start, end])
        high, low = ends.imag / ends.real
        # A straight front has a negative sigma, and there a tiny angle is a wide window.
        radius = ends[0].real
        least = _THINNEST * (radius + np.minimum(sigma.take(window), 0))
        wide = ((high - low) * radius > least).nonzero()[0]
        return self._branched(take_rows(rays._replace(low=low, high=high), wide))

    def _in_frames(self, rays: Rays, sigma: Floats, copy: Ints | int) -> tuple[Spans, Bools]:
        """Each edge runs from the lower of its vertices. Also which windows have it reversed."""
        edges, left_by = self._tables.edges, -1 - rays.side
        edge = edges.of_halfedge.take(left_by)
        length, (start, end) = self._lengths.take(edge), rays.shares()
        source = rays.tail * rays.edge.conj() / -(length * np.abs(rays.edge))
        is_reversed = edges.tails.take(left_by) < edges.tips.take(left_by)
        along = np.array([source.real, start, end])
        x, start, end = np.where(is_reversed, 1 - along[[0, 2, 1]], along)
        edge = packed(np.asarray(copy), edge, self._count)
        return Spans(edge, x, np.abs(source.imag), sigma / length, start, end), is_reversed

    def _admit(self, arrivals: Spans, rows: Ints) -> Pieces:
        """Add some rows, in order of edge, to the envelopes. Returns the pieces that they win."""
        new = take_rows(arrivals, rows)
        edges, counts = runs(new.edge)
        sizes, ranks = self._sizes.take(edges), np.arange(len(edges))
        old = self._stored.take(ranges(self._starts.take(edges), sizes), axis=1)
        spans = join_rows(
            [Spans(ranks.repeat(sizes), *old), new._replace(edge=ranks.repeat(counts))]
        )
        try:
            window, start, end = lower_envelope(spans, _MOST_OVERLAPS if len(rows) > 1 else np.inf)
        except TooManyOverlaps:
            halves = [self._admit(arrivals, half) for half in np.array_split(rows, 2)]
            return join_rows(halves)
        self._store(edges, take_rows(spans, window)._replace(start=start, end=end))
        is_new = window >= old.shape[1]
        return Pieces(rows.take(window[is_new] - old.shape[1]), start[is_new], end[is_new])

    def _store(self, edges: Ints, envelopes: Spans) -> None:
        count = len(envelopes.edge)
        self._sizes[edges] = 0
        if self._used + count > self._stored.shape[1]:
            self._sweep(count)
        self._sizes[edges] = sizes = np.bincount(envelopes.edge, minlength=len(edges))
        self._starts[edges] = self._used + sizes.cumsum() - sizes
        self._stored[:, self._used : self._used + count] = envelopes[1:]
        self._used += count

    def _sweep(self, room: int) -> None:
        """Drop the runs that have been replaced, and make room for more."""
        edges = self._sizes.nonzero()[0]
        sizes = self._sizes.take(edges)
        live = self._stored.take(ranges(self._starts.take(edges), sizes), axis=1)
        self._starts[edges], self._used = sizes.cumsum() - sizes, live.shape[1]
        shape = _ROWS, 3 * (self._used + room) // 2 + len(self._sizes) // 4
        memory.require_bytes(8 * _ROWS * shape[1], "These triangles", memory.FOR_MESHES)
        self._stored = np.empty(shape)
        self._stored[:, : self._used] = live

    def _branched(self, rays: Rays) -> Rays:
        """A copy of each window for every face of its edge but the one that it came through."""
        edges, left_by = self._tables.edges, -1 - rays.side
        junctions = edges.of_halfedge.take(left_by)
        count = int(edges.halfedges.sizes.take(junctions).sum(dtype=np.int64))
        memory.require_bytes(self._bytes_per_window * count, "These triangles", memory.FOR_MESHES)
        which, others = edges.halfedges.members(junctions)
        is_other = others != left_by[which]
        which, others = which[is_other], others[is_other]
        tail, edge, low, high, _, origin, way = take_rows(rays, which)
        mirrored = edges.tails[others] == edges.tails[left_by[which]]
        return Rays(
            np.where(mirrored, (tail + edge).conj(), tail),
            np.where(mirrored, -edge.conj(), edge),
            np.where(mirrored, -high, low),
            np.where(mirrored, -low, high),
            2 * others,
            origin,
            way,
        )


def _rejoined(pieces: Pieces, spans: Spans, kinds: Ints) -> Pieces:
    """Make one of neighbours that see the same pseudosource, which a flat vertex once parted.

    Without this, the windows on each edge of a lattice grow in number with its distance.
    """
    edge, x, y, sigma, _, _ = take_rows(spans, pieces.window)
    radius = np.abs(x) + y
    same = (np.diff(edge) == 0) & (np.diff(kinds.take(pieces.window)) == 0)
    same &= np.abs(pieces.start[1:] - pieces.end[:-1]) < _TOLL
    toll = _TOLL + _TOLL_OF_RADIUS * radius[1:]
    same &= np.abs(np.diff(x)) + np.abs(np.diff(y)) < toll
    same &= np.abs(np.diff(sigma)) < _TOLLS_APART * toll
    same &= y[1:] > _FAR_ENOUGH
    firsts = np.append(True, ~same).nonzero()[0][: len(edge)]
    lasts = np.append(firsts, len(edge))[1:] - 1
    return Pieces(pieces.window.take(firsts), pieces.start.take(firsts), pieces.end.take(lasts))
