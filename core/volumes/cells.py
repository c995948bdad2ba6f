"""Lines of sight between the centres of a grid's open cells."""

from functools import cached_property
from itertools import permutations, product

import numpy as np
from scipy import sparse

from ..util.arrays import Bools, Floats, Ints, mask_of, norms, ranges
from ..util.grouping import link_graph, shortest_tree
from .any_angle import Sight, Spots, Volume

_SPARSEST = 64  # a box with more cells for each open one is searched, and not stored
_FEWEST_PARTS, _PARTS_AT_ONCE = 4, 2000
_ALL_ORDERS = 255
_LONGEST_GRAZE = 48  # steps beside a wall


class CellVolume(Volume):
    """`cells` is (n, axes), sorted. `links` has, for each axis, the pairs with no wall between.

    A line is followed in steps of one cell along its longest axis. A cell's clearance, its distance
    from any wall, vouches for many steps at once.
    """

    def __init__(self, points: Floats, cells: Ints, links: list[tuple[Ints, Ints]]) -> None:
        self.points, self._links = points, links
        self._cells = np.ascontiguousarray((cells - cells.min(axis=0)).T, dtype=np.int32)
        self._shape = tuple((self._cells.max(axis=1) + 1).tolist())
        # Backwards and forwards along each axis. The last entry keeps a blocked step at -1.
        self._neighbours = np.full((len(links), 2, len(points) + 1), -1, dtype=np.int32)
        for axis, (first, second) in enumerate(links):
            self._neighbours[axis, 0, second], self._neighbours[axis, 1, first] = first, second
        inner = np.stack([(cells > cells.min(axis=0)).T, (cells < cells.max(axis=0)).T], axis=1)
        self._at_walls = np.flatnonzero((inner & (self._neighbours[..., :-1] < 0)).any(axis=(0, 1)))

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        links = [*self._links, *self._diagonals[1]]
        lengths = [norms(self.points[first] - self.points[second]) for first, second in links]
        first, second = map(np.concatenate, zip(*links, strict=True))
        return link_graph(first, second, np.concatenate(lengths), len(self.points))

    @cached_property
    def _diagonals(self) -> tuple[Ints, list[tuple[Ints, Ints]]]:
        """For each move and node, a bit for each order of the axes in which the move is open.

        Also diagonal links. Paths bend only near walls, so only there are they needed.
        """
        axes, clearance = len(self._links), self._clearance
        near = np.flatnonzero(clearance[:-1] < axes)
        ways = np.full((3**axes, len(self.points)), _ALL_ORDERS, dtype=np.uint8)
        links: list[tuple[Ints, Ints]] = []
        for row, move in zip(ways, product((-1, 0, 1), repeat=axes), strict=True):
            reached: dict[tuple[int, ...], Ints] = {(): near}
            closed, ends = np.zeros(len(near), dtype=np.uint8), np.full(len(near), -1)
            for bit, order in enumerate(permutations(range(axes))):
                way = tuple(axis for axis in order if move[axis])
                for done, axis in enumerate(way):
                    if way[: done + 1] not in reached:
                        onward = self._neighbours[axis, int(move[axis] > 0)]
                        reached[way[: done + 1]] = onward.take(reached[way[:done]])
                closed |= (reached[way] < 0).view(np.uint8) << bit
                ends = np.maximum(ends, reached[way])
            row[near] = ~closed
            if np.count_nonzero(move) > 1:
                once = (ends > near) | (clearance.take(ends) > 1)
                kept = (ends >= 0) & (clearance.take(near) <= 1) & once
                links.append((near[kept], ends[kept]))
        return ways, links

    def beside(self, spots: Spots) -> tuple[Ints, Ints]:
        return np.arange(len(spots.supports)), spots.supports[:, 0]

    def sight(self, spots: Spots) -> Sight:
        """A spot is seen if its cell is."""
        if not len(self._at_walls):
            return lambda nodes, _: np.ones(len(nodes), dtype=bool)
        homes = np.append(np.arange(len(self.points)), spots.supports[:, 0])
        return lambda nodes, anchors: self._sees(nodes, homes.take(anchors))

    @cached_property
    def _clearance(self) -> Floats:
        """In steps along the axes. The last entry is for cells that are not open."""
        first, second = map(np.concatenate, zip(*self._links, strict=True))
        steps = link_graph(first, second, np.ones(len(first)), len(self.points))
        found = shortest_tree(
            steps, np.where(mask_of(self._at_walls, len(self.points)), 0, np.inf)
        )[0]
        return np.append(found, -1)

    @cached_property
    def _keys(self) -> Ints:
        return np.ravel_multi_index(tuple(self._cells), self._shape)

    @cached_property
    def _table(self) -> Ints | None:
        size = np.prod(self._shape, dtype=np.int64)
        if size > _SPARSEST * len(self.points):
            return None
        table = np.full(size, -1, dtype=np.int32)
        table[self._keys] = np.arange(len(self.points))
        return table

    def _nodes_at(self, cells: Ints) -> Ints:
        keys = np.ravel_multi_index(tuple(cells), self._shape)
        if self._table is not None:
            return self._table.take(keys)
        found = self._keys.searchsorted(keys)
        return np.where(self._keys.take(found, mode="clip") == keys, found, -1)

    def _sees(self, nodes: Ints, targets: Ints) -> Bools:
        """Divide each line into ever shorter parts, and drop those that a clearance covers."""
        origins = self._cells.take(nodes, axis=1)
        lines = self._cells.take(targets, axis=1) - origins
        steps = np.abs(lines).max(axis=0)
        slopes = lines / np.maximum(steps, 1)
        pace, margin = np.abs(slopes).sum(axis=0), len(lines) - 1
        is_seen = np.ones(len(nodes), dtype=bool)
        rays = steps.nonzero()[0]
        lows, sizes = np.zeros(len(rays), dtype=np.intp), steps.take(rays)
        while len(rays):
            width = -(-sizes // max(_FEWEST_PARTS, _PARTS_AT_ONCE // len(rays)))
            parts = -(-sizes // width)
            rays, width, ends = (
                rays.repeat(parts),
                width.repeat(parts),
                (lows + sizes).repeat(parts),
            )
            lows = lows.repeat(parts) + width * ranges(np.zeros_like(parts), parts)
            sizes = np.minimum(width, ends - lows)
            halves, slope = sizes >> 1, slopes.take(rays, axis=1)
            moved = _cells_moved(slope, lows + halves)
            middles = self._nodes_at(origins.take(rays, axis=1) + moved)
            clearance = self._clearance.take(middles) - margin
            is_seen[rays[middles < 0]] = False
            grazes = np.bincount(rays, sizes * (clearance <= 0), len(nodes))
            is_seen &= grazes <= _LONGEST_GRAZE
            unsure = (clearance < (sizes - halves) * pace.take(rays)) & is_seen.take(rays)
            if len(last := (unsure & (sizes == 1)).nonzero()[0]):
                passes = self._can_step(
                    middles.take(last), slope.take(last, 1), lows.take(last), moved.take(last, 1)
                )
                is_seen[rays.take(last)[~passes]] = False
            going = (unsure & (sizes > 1)).nonzero()[0]
            rays, lows, sizes = rays.take(going), lows.take(going), sizes.take(going)
        return is_seen

    def _can_step(self, nodes: Ints, slopes: Floats, steps: Ints, before: Ints) -> Bools:
        """From cell to cell in the order in which the line crosses their faces."""
        moves = _cells_moved(slopes, steps + 1) - before
        kinds = np.ravel_multi_index(tuple(moves + 1), (3,) * len(moves))
        ways = self._diagonals[0][kinds, nodes]
        rows = (ways != _ALL_ORDERS).nonzero()[0]
        faces = np.where(moves.take(rows, 1), np.abs(before.take(rows, 1)) + 0.5, np.inf)
        times, orders = faces / np.abs(slopes.take(rows, 1)), np.zeros(len(rows), dtype=np.uint8)
        # A line through an edge or a corner may go round it on any side.
        is_before = (times[:, None] <= times + 1e-7).view(np.uint8)
        for bit, axes in enumerate(permutations(range(len(moves)))):
            orders |= (is_before[axes[:2]] & is_before[axes[-2:]]) * np.uint8(1 << bit)
        ways[rows] &= orders
        return ways != 0


def _cells_moved(slopes: Floats, steps: Ints) -> Ints:
    """Along each axis. A line that is just on a face has crossed it."""
    return np.rint(slopes * (steps * (1 + 1e-12))).astype(np.int32)
