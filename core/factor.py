"""Factors a Laplacian plus a diagonal, and solves with it.

This is multifrontal elimination over a nested dissection, with nodes of like height and size
stacked so that each step is one batched dense operation. SciPy has no sparse Cholesky, and its LU
needs twice the memory and solves too slowly for interactive use.

A node eliminates its own vertices, which couples the vertices of its rim. Its front is the dense
matrix over both. Stacked nodes are padded to one size, so vectors here are indexed by slot.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .arrays import Bools, Floats, Ints, ranges
from .dissection import Dissection, dissect
from .grouping import Groups

_SIZE_STEP = 1.25  # nodes within this ratio of size share a stack
_FEW_ENTRIES = 6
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
class _Stack:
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


class Elimination:
    """The plan for factoring matrices with the pattern of one symmetric `laplacian`."""

    def __init__(self, laplacian: sparse.csr_matrix, points: Floats) -> None:
        self._count = count = laplacian.shape[0]
        self._rows = np.arange(count, dtype=np.int32).repeat(np.diff(laplacian.indptr))
        self._columns = laplacian.indices
        links = self._rows < self._columns
        layout = _Layout(
            dissect(points, self._rows[links].astype(np.intp), self._columns[links].astype(np.intp))
        )
        self.slot_of, self.slot_count = layout.slot_of, layout.slot_count
        self.stacks = layout.stacks(self._rows, self._columns)
        self.levels = [
            _Level([self.stacks[i] for i in level], self.slot_count) for level in layout.levels
        ]

    @property
    def factor_bytes(self) -> int:
        return 8 * sum(
            nodes * own * (own + rim) for nodes, own, rim in (s.shape for s in self.stacks)
        )

    def factor(self, values: Floats, diagonal: Floats, pinned: Bools) -> "Factor":
        """Factor the matrix with these entries plus a diagonal; `pinned` vertices solve to 0."""
        values = np.where(pinned.take(self._rows) | pinned.take(self._columns), 0, values)
        slot_diagonal = np.ones(self.slot_count)
        slot_diagonal[self.slot_of] = np.where(pinned, 1, diagonal)
        terms: dict[int, Floats] = {}
        inverses: list[Floats] = []
        couplings: list[Floats] = []
        for index, stack in enumerate(self.stacks):
            nodes, own, _ = stack.shape
            fronts = _assemble(stack, values, terms.pop(index, None))
            pivots, links = fronts[:, :own, :own], fronts[:, :own, own:]
            np.einsum("nii->ni", pivots)[:] += slot_diagonal[stack.slots].reshape(nodes, own)
            inverses.append(np.linalg.inv(pivots))
            couplings.append(-inverses[-1] @ links)
            change = links.transpose(0, 2, 1).copy() @ couplings[-1]
            for update in stack.outgoing:
                if update.target not in terms:
                    terms[update.target] = np.empty(self.stacks[update.target].term_count)
                part = change[update.nodes]
                out = terms[update.target][update.terms].reshape(part.shape)
                np.add(part, fronts[update.nodes, own:, own:], out=out)
        return Factor(self, inverses, couplings, np.flatnonzero(pinned))


def _assemble(stack: _Stack, values: Floats, terms: Floats | None) -> Floats:
    """The fronts, from the matrix's own entries and the `terms` that earlier stacks filled in."""
    nodes, own, rim = stack.shape
    terms = np.empty(stack.term_count) if terms is None else terms
    places = np.empty(len(terms), dtype=stack.places.dtype)
    end = len(stack.places)
    places[:end], terms[:end] = stack.places, values[stack.entries]
    for update in stack.incoming:
        out = places[update.terms].reshape(*update.rows.shape, update.rows.shape[1])
        np.add(update.rows[:, :, None], update.columns[:, None, :], out=out)
    # A sparse row adds up repeated places faster than bincount does.
    size, bounds = own + rim, np.array([0, len(terms)], dtype=places.dtype)
    row = sparse.csr_matrix((terms, places, bounds), (1, nodes * size * size))
    return row.toarray().reshape(nodes, size, size)


class _Level:
    """Stacks that do not depend on each other, and so gather and scatter together."""

    def __init__(self, stacks: list[_Stack], slot_count: int) -> None:
        self.stacks = stacks
        self.end = stacks[-1].slots.stop
        self.rim_slots = np.concatenate([stack.rim_slots.ravel() for stack in stacks])
        size = len(self.rim_slots)
        self.scatter = sparse.csc_matrix(
            (np.ones(size), self.rim_slots - self.end, np.arange(size + 1)),
            (slot_count - self.end, size),
        )


class Factor:
    """One factored matrix."""

    def __init__(
        self, plan: Elimination, inverses: list[Floats], couplings: list[Floats], pinned: Ints
    ) -> None:
        self._slot_of, self._slot_count = plan.slot_of, plan.slot_count
        self._pinned_slots = plan.slot_of[pinned]
        blocks = zip(inverses, couplings, strict=True)
        self._levels = [
            (level, [(stack, *next(blocks)) for stack in level.stacks]) for level in plan.levels
        ]

    def solve(self, right: Floats) -> Floats:
        """Solve for each column of `right`, which has a row per vertex."""
        width = right.shape[1]
        x = np.zeros((self._slot_count, width))
        x[self._slot_of] = right
        x[self._pinned_slots] = 0
        if np.count_nonzero(right) <= _FEW_ENTRIES:
            self._eliminate_few(x)
        else:
            self._eliminate_all(x)
        for level, blocks in reversed(self._levels):
            known, end = x.take(level.rim_slots, axis=0), 0
            for stack, _, coupling in blocks:
                nodes, own, rim = stack.shape
                start, end = end, end + nodes * rim
                part = x[stack.slots].reshape(nodes, own, width)
                part += coupling @ known[start:end].reshape(nodes, rim, width)
        return x.take(self._slot_of, axis=0)

    def _eliminate_all(self, x: Floats) -> None:
        width = x.shape[1]
        for level, blocks in self._levels:
            passed, end = np.empty((len(level.rim_slots), width)), 0
            for stack, inverse, coupling in blocks:
                nodes, own, rim = stack.shape
                start, end = end, end + nodes * rim
                part = x[stack.slots].reshape(nodes, own, width)
                out = passed[start:end].reshape(nodes, rim, width)
                np.matmul(coupling.transpose(0, 2, 1), part, out=out)
                part[:] = inverse @ part
            x[level.end :] += level.scatter @ passed

    def _eliminate_few(self, x: Floats) -> None:
        """Heat starts at a few vertices, so only their nodes and those above have work."""
        for _, blocks in self._levels:
            for stack, inverse, coupling in blocks:
                if np.count_nonzero(x[stack.slots]):
                    part = x[stack.slots].reshape(*stack.shape[:2], -1)
                    busy = np.flatnonzero(part.any(axis=(1, 2)))
                    passed = coupling[busy].transpose(0, 2, 1) @ part[busy]
                    np.add.at(x, stack.rim_slots[busy], passed)
                    part[busy] = inverse[busy] @ part[busy]


class _Layout:
    """Sorts a dissection's nodes into stacks, and finds each vertex's place in each front."""

    def __init__(self, tree: Dissection) -> None:
        self._tree, self._count = tree, len(tree.node_of)
        node_count = len(tree.parents)
        own = Groups.of(tree.node_of, node_count)
        self._rim_sizes = np.bincount(tree.rims // self._count, minlength=node_count)
        self._rim_starts = self._rim_sizes.cumsum() - self._rim_sizes
        self._stack_of = _stack_numbers(tree.heights, own.sizes, self._rim_sizes)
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

    def stacks(self, rows: Ints, columns: Ints) -> list[_Stack]:
        tree = self._tree
        # An entry belongs to whichever of its two vertices is eliminated first. Fronts are
        # symmetric, so only that vertex's row is filled.
        wanted = np.flatnonzero(tree.node_of.take(rows) >= tree.node_of.take(columns))
        rows, columns = rows.take(wanted), columns.take(wanted)
        owner = tree.node_of.take(rows)
        largest = (self._sizes * (self._own + self._rim) ** 2).max()
        index_type = np.int32 if largest < 1 << 28 else np.int64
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
                _Stack(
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
        found = np.searchsorted(self._tree.rims, nodes * self._count + vertices[on_rim])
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


def _stack_numbers(heights: Ints, own: Ints, rim: Ints) -> Ints:
    """Number the nodes' stacks, lower ones first."""
    own_class, rim_class = (
        np.ceil(np.log(np.maximum(size, 8)) / np.log(_SIZE_STEP)).astype(np.intp)
        for size in (own, rim)
    )
    kinds = np.unique((heights * 100 + own_class) * 100 + rim_class, return_inverse=True)[1]
    groups = Groups.of(kinds, kinds.max() + 1)
    rank = np.empty(len(kinds), dtype=np.intp)
    rank[groups.order] = ranges(np.zeros_like(groups.sizes), groups.sizes)
    capacity = np.ceil(_STACK_ENTRIES / (_SIZE_STEP**own_class + _SIZE_STEP**rim_class) ** 2)
    return np.unique(kinds * len(kinds) + rank // capacity.astype(np.intp), return_inverse=True)[1]
