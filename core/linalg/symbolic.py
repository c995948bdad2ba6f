"""Where everything goes in a factorisation: nodes into stacks, and vertices into fronts.

A node eliminates its own vertices, which couples the vertices of its rim. Its front is the dense
matrix over both. Stacked nodes are padded to one size, so vectors are indexed by slot.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..util.arrays import Ints, packed, ranges
from ..util.grouping import Groups
from .dissection import Dissection

# Nodes within this ratio of size share a stack, at so many vertices. Fewer can afford more padding.
_SIZE_STEP, _AT_COUNT = 1.25, 50_000
_STEPS = 1.15, 3.0
_STACK_ENTRIES = 1 << 18  # a stack's fronts fit the processor's cache


@dataclass(frozen=True)
class _Update:
    """What some nodes of one stack add to their parents' fronts, which are in one later stack."""

    nodes: slice
    target: int
    terms: slice  # among all that the target adds up
    rows: Ints  # (nodes, rim): where each row starts in the target's flattened fronts
    columns: Ints  # (nodes, rim)


@dataclass(frozen=True)
class Stack:
    slots: slice  # of its own vertices
    shape: tuple[int, int, int]  # nodes, own vertices of each, rim vertices of each
    rim_slots: Ints  # (nodes, rim)
    entries: Ints  # the Laplacian's entries that it takes in
    places: Ints  # and where they go in its flattened fronts
    incoming: list[_Update]
    outgoing: list[_Update]

    @property
    def term_count(self) -> int:
        return self.incoming[-1].terms.stop if self.incoming else len(self.entries)


class Layout:
    """Sorts a dissection's nodes into stacks, and finds each vertex's place in each front."""

    def __init__(self, tree: Dissection) -> None:
        self._tree, self._count = tree, len(tree.node_of)
        node_count = len(tree.parents)
        own = Groups.of(tree.node_of, node_count)
        self._rim_sizes = np.bincount(tree.rims // self._count, minlength=node_count)
        self._rim_starts = self._rim_sizes.cumsum() - self._rim_sizes
        step = float(np.clip(_SIZE_STEP ** np.sqrt(_AT_COUNT / self._count), *_STEPS))
        self._stack_of = _stack_numbers(tree.heights, own.sizes, self._rim_sizes, step)
        # Within a stack, nodes that update the same later stack sit together.
        self._target = np.where(tree.parents < 0, -1, self._stack_of[tree.parents])
        self._order = order = np.lexsort((self._target, self._stack_of))
        self._sizes = np.bincount(self._stack_of)
        self._starts = self._sizes.cumsum() - self._sizes
        self._own = np.maximum.reduceat(np.maximum(own.sizes[order], 1), self._starts)
        self._rim = np.maximum.reduceat(self._rim_sizes[order], self._starts)
        self._row = np.empty(node_count, dtype=np.intp)
        self._row[order] = ranges(np.zeros_like(self._sizes), self._sizes)
        self._rank = np.empty(self._count, dtype=np.intp)
        self._rank[own.order] = ranges(np.zeros_like(own.sizes), own.sizes)

        self._slot_starts = np.append(0, (self._sizes * self._own).cumsum())
        first_slot = self._slot_starts[self._stack_of] + self._row * self._own[self._stack_of]
        self.slot_of = first_slot[tree.node_of] + self._rank
        self.slot_count = int(self._slot_starts[-1]) + 1  # the last one pads rims
        heights = tree.heights[order[self._starts]]
        self.levels = np.split(np.arange(len(heights)), np.flatnonzero(np.diff(heights)) + 1)

    def stacks(self, rows: Ints, columns: Ints) -> list[Stack]:
        tree = self._tree
        # An entry belongs to whichever of its two vertices is eliminated first. Fronts are
        # symmetric, so only that vertex's row is filled.
        wanted = np.flatnonzero(tree.node_of.take(rows) >= tree.node_of.take(columns))
        rows, columns = rows.take(wanted), columns.take(wanted)
        owner = tree.node_of.take(rows)
        largest = (self._sizes * (self._own + self._rim) ** 2).max()
        index_type: type[np.integer[Any]] = np.int32 if largest < 1 << 28 else np.int64
        places = self._row_offsets(tree.node_of, self._rank).take(rows)
        places += self._position(owner, columns)
        entries = Groups.of(self._stack_of.take(owner), len(self._sizes))
        rim_nodes, rim_vertices = np.divmod(tree.rims, self._count)
        in_parent = self._position(tree.parents[rim_nodes], rim_vertices)
        # Padding points at an extra last entry. Its updates are 0, so they may go anywhere.
        in_parent = np.append(in_parent, 0)
        rim_slots = np.append(self.slot_of[rim_vertices], self.slot_count - 1)

        stacks = []
        incoming: list[list[_Update]] = [[] for _ in self._sizes]
        filled = entries.sizes.tolist()
        for index, (start, size) in enumerate(zip(self._starts, self._sizes, strict=True)):
            nodes = self._order[start : start + size]
            steps = np.arange(self._rim[index])
            real = steps < self._rim_sizes[nodes, None]
            rim = np.where(real, self._rim_starts[nodes, None] + steps, -1)
            taken = entries.order[entries.starts[index] :][: entries.sizes[index]]
            positions = in_parent.take(rim).astype(index_type)
            offsets = self._row_offsets(tree.parents[nodes, None], positions).astype(index_type)
            outgoing = []
            for target, run in _runs(self._target[nodes]):
                terms = slice(filled[target], filled[target] + offsets[run].size * len(steps))
                filled[target] = terms.stop
                outgoing.append(_Update(run, target, terms, offsets[run], positions[run]))
                incoming[target].append(outgoing[-1])
            stacks.append(
                Stack(
                    slice(*self._slot_starts[index : index + 2].tolist()),
                    (int(size), int(self._own[index]), len(steps)),
                    rim_slots[rim],
                    wanted.take(taken),
                    places.take(taken).astype(index_type),
                    incoming[index],
                    outgoing,
                )
            )
        return stacks

    def _position(self, nodes: Ints, vertices: Ints) -> Ints:
        """Each vertex's index in the front of the matching node."""
        position = self._rank.take(vertices)
        on_rim = np.flatnonzero(self._tree.node_of.take(vertices) != nodes)
        nodes = nodes[on_rim]
        found = np.searchsorted(self._tree.rims, packed(nodes, vertices[on_rim], self._count))
        position[on_rim] = found - self._rim_starts[nodes] + self._own[self._stack_of[nodes]]
        return position

    def _row_offsets(self, nodes: Ints, positions: Ints) -> Ints:
        size = (self._own + self._rim)[self._stack_of[nodes]]
        return (self._row[nodes] * size + positions) * size


def _runs(targets: Ints) -> list[tuple[int, slice]]:
    """Each stretch of one target, but for the roots'."""
    bounds = [0, *(np.flatnonzero(np.diff(targets)) + 1).tolist(), len(targets)]
    runs = map(slice, bounds, bounds[1:])
    return [(int(targets[run.start]), run) for run in runs if targets[run.start] >= 0]


def _stack_numbers(heights: Ints, own: Ints, rim: Ints, step: float) -> Ints:
    """Number the nodes' stacks, lower ones first."""
    own_class, rim_class = (
        np.ceil(np.log(np.maximum(size, 8)) / np.log(step)).astype(np.intp) for size in (own, rim)
    )
    kinds = np.unique((heights * 100 + own_class) * 100 + rim_class, return_inverse=True)[1]
    groups = Groups.of(kinds, kinds.max() + 1)
    rank = np.empty(len(kinds), dtype=np.intp)
    rank[groups.order] = ranges(np.zeros_like(groups.sizes), groups.sizes)
    capacity = np.ceil(_STACK_ENTRIES / (step**own_class + step**rim_class) ** 2)
    return np.unique(
        packed(kinds, rank // capacity.astype(np.intp), len(kinds)), return_inverse=True
    )[1]
