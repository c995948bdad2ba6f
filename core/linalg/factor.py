"""Factors a Laplacian plus a diagonal, and solves with it.

This is multifrontal elimination over a nested dissection, with nodes of like height and size
stacked so that each step is one batched dense operation. SciPy has no sparse Cholesky, and its LU
needs twice the memory and solves too slowly for interactive use.
"""

from functools import cached_property
from itertools import islice

import numpy as np
from scipy import sparse

from ..util import memory
from ..util.arrays import Bools, Floats, Ints, sorted_unique
from .dense import eliminated
from .dissection import dissect
from .symbolic import Layout, Stack

_FEW_ENTRIES = 6


class Elimination:
    """The plan for factoring matrices with the pattern of one symmetric `laplacian`."""

    def __init__(self, laplacian: sparse.csr_matrix, points: Floats) -> None:
        self._count = count = laplacian.shape[0]
        self._rows = np.arange(count, dtype=np.int32).repeat(np.diff(laplacian.indptr))
        self._columns = laplacian.indices
        links = self._rows < self._columns
        layout = Layout(
            dissect(points, self._rows[links].astype(np.intp), self._columns[links].astype(np.intp))
        )
        self.slot_of, self.slot_count = layout.slot_of, layout.slot_count
        self.stacks = layout.stacks(self._rows, self._columns)
        leaves, *levels = ([self.stacks[i] for i in level] for level in layout.levels)
        self.leaves, self.levels = leaves, [_Level(level, self.slot_count) for level in levels]
        self._leaf_slots = leaves[-1].slots.stop
        rows, columns = self.slot_of.take(self._rows), self.slot_of.take(self._columns)
        links = np.flatnonzero((rows >= self._leaf_slots) & (columns < self._leaf_slots))
        shape = self.slot_count - self._leaf_slots, self._leaf_slots
        # It holds the numbers of the entries that link the other slots to those of leaves.
        self._links = sparse.csr_matrix(
            (links.astype(np.int32), (rows[links] - self._leaf_slots, columns[links])), shape
        )

    @property
    def factor_bytes(self) -> int:
        shapes = np.array([stack.shape for stack in self.stacks], dtype=np.int64)
        shapes[: len(self.leaves), 2] = 0
        nodes, own, rim = shapes.T
        return 8 * int((nodes * own * (own + rim)).sum() + self._links.nnz)

    @cached_property
    def _working_entries(self) -> int:
        """The most that are held at once beside the factor: fronts, and the terms that wait."""
        waiting, most, begun = 0, 0, set[int]()
        for index, stack in enumerate(self.stacks):
            nodes, own, rim = stack.shape
            targets = {update.target for update in stack.outgoing} - begun
            waiting += sum(self.stacks[target].term_count for target in targets)
            most = max(most, waiting + stack.term_count + 2 * nodes * (own + rim) ** 2)
            waiting -= stack.term_count * (index in begun)
            begun |= targets
        return most

    def factor(self, values: np.ndarray, diagonal: Floats, pinned: Bools) -> "Factor":
        """Factor the matrix with these entries plus a diagonal; `pinned` vertices solve to 0.

        Complex entries must make it Hermitian.
        """
        needed = (self.factor_bytes // 8 + self._working_entries) * values.itemsize
        memory.require_bytes(needed, f"{self._count:,} nodes")
        values = np.where(pinned.take(self._rows) | pinned.take(self._columns), 0, values)
        slot_diagonal = np.ones(self.slot_count)
        slot_diagonal[self.slot_of] = np.where(pinned, 1, diagonal)
        terms: dict[int, Floats] = {}
        blocks: list[Floats] = []
        for index, stack in enumerate(self.stacks):
            nodes, own, _ = stack.shape
            fronts = _assemble(stack, values, terms.pop(index, None))
            pivots = fronts[:, :own, :own]
            np.einsum("nii->ni", pivots)[:] += slot_diagonal[stack.slots].reshape(nodes, own)
            block, change = eliminated(fronts[:, :own])
            blocks.append(block[:, :own].copy() if index < len(self.leaves) else block)
            for update in stack.outgoing:
                if update.target not in terms:
                    count = self.stacks[update.target].term_count
                    terms[update.target] = np.empty(count, values.dtype)
                part = change[update.nodes]
                out = terms[update.target][update.terms].reshape(part.shape)
                np.add(part, fronts[update.nodes, own:, own:], out=out)
        links = self._links
        links = sparse.csr_matrix((-values[links.data], links.indices, links.indptr), links.shape)
        return Factor(self, blocks, links, np.flatnonzero(pinned))


def _assemble(stack: Stack, values: Floats, terms: Floats | None) -> Floats:
    """The fronts, from the matrix's own entries and the `terms` that earlier stacks filled in."""
    nodes, own, rim = stack.shape
    terms = np.empty(stack.term_count, values.dtype) if terms is None else terms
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

    def __init__(self, stacks: list[Stack], slot_count: int) -> None:
        self.stacks = stacks
        self.slots = slice(stacks[0].slots.start, stacks[-1].slots.stop)
        self.rim_slots = np.concatenate([stack.rim_slots.ravel() for stack in stacks])
        front_slots = np.concatenate(
            [
                np.column_stack([np.r_[stack.slots].reshape(stack.shape[:2]), stack.rim_slots])
                for stack in stacks
            ],
            axis=None,
        )
        size, start = len(front_slots), self.slots.start
        self.scatter = sparse.csc_matrix(
            (np.ones(size), front_slots - start, np.arange(size + 1)),
            (slot_count - start, size),
        )


class Factor:
    """One factored matrix. Each node has a block, as dense.eliminated() gives it.

    Leaves keep only the inverse, because their `links` to the other slots are still sparse.
    """

    def __init__(
        self, plan: Elimination, blocks: list[Floats], links: sparse.csr_matrix, pinned: Ints
    ) -> None:
        self._slot_of, self._slot_count = plan.slot_of, plan.slot_count
        self._pinned_slots, self._dtype = plan.slot_of[pinned], blocks[0].dtype
        self._links, self._links_back, self._leaf_slots = links, links.T, links.shape[1]
        each = zip(plan.stacks, blocks, strict=True)
        self._leaves = list(islice(each, len(plan.leaves)))
        self._levels = [(level, list(islice(each, len(level.stacks)))) for level in plan.levels]
        self._blocks = list(zip(plan.stacks, blocks, strict=True))
        self._stack_ends = np.array([stack.slots.stop for stack in plan.stacks])

    def solve(self, right: np.ndarray) -> np.ndarray:
        """Solve for each column of `right`, which has a row per vertex."""
        width = right.shape[1]
        x = np.zeros((self._slot_count, width), self._dtype)
        filled = right != 0
        if np.count_nonzero(filled) <= _FEW_ENTRIES:
            rows = np.flatnonzero(filled) // width
            x[self._slot_of[rows]] = right[rows]
            x[self._pinned_slots] = 0
            self._eliminate_few(x, self._slot_of[rows])
        else:
            x[self._slot_of] = right
            x[self._pinned_slots] = 0
            self._eliminate_all(x)
        # Couplings are only transposed on the way back, so that finds the solution's conjugate.
        x = x.conj()
        for level, blocks in reversed(self._levels):
            x[level.slots] += _transposed_products(blocks, x.take(level.rim_slots, axis=0))
        known, x = (self._links_back @ x[self._leaf_slots :]).conj(), x.conj()
        x[: self._leaf_slots] += _products(self._leaves, known, self._leaf_slots)
        return x.take(self._slot_of, axis=0)

    def _eliminate_all(self, x: Floats) -> None:
        x[: self._leaf_slots] = _products(self._leaves, x, self._leaf_slots)
        x[self._leaf_slots :] += self._links @ x[: self._leaf_slots]
        for level, blocks in self._levels:
            fronts = _products(blocks, x, level.scatter.shape[1])
            x[level.slots] = 0
            x[level.slots.start :] += level.scatter @ fronts

    def _eliminate_few(self, x: Floats, slots: Ints) -> None:
        """Heat starts at a few `slots`, so only their nodes and those above have work."""
        self._eliminate_from(x, slots[slots < self._leaf_slots])
        rest = x[self._leaf_slots :]
        rest += self._links @ x[: self._leaf_slots]
        self._eliminate_from(x, self._leaf_slots + np.flatnonzero(rest != 0) // x.shape[1])

    def _eliminate_from(self, x: Floats, slots: Ints) -> None:
        """Go through the nodes of these slots, and those that their blocks lead to, in order."""
        waiting = sorted_unique(slots)
        while len(waiting) and waiting[0] < self._stack_ends[-1]:
            stack, blocks = self._blocks[self._stack_ends.searchsorted(waiting[0], "right")]
            own = stack.shape[1]
            node = (waiting[0] - stack.slots.start) // own
            start = stack.slots.start + node * own
            front = blocks[node] @ x[start : start + own]
            rim = stack.rim_slots[node, : len(front) - own]
            x[start : start + own] = front[:own]
            x[rim] += front[own:]
            waiting = np.sort(np.append(waiting[waiting >= start + own], rim))


def _products(blocks: list[tuple[Stack, Floats]], x: Floats, count: int) -> Floats:
    """Each node's block times its own part of x, end to end, in `count` rows."""
    products, end, width = np.empty((count, x.shape[1]), x.dtype), 0, x.shape[1]
    for stack, block in blocks:
        nodes, size, own = block.shape
        start, end = end, end + nodes * size
        out = products[start:end].reshape(nodes, size, width)
        np.matmul(block, x[stack.slots].reshape(nodes, own, width), out=out)
    return products


def _transposed_products(blocks: list[tuple[Stack, Floats]], known: Floats) -> Floats:
    """For each node's own slots: its coupling, transposed, times its rim's part of `known`."""
    first, end, width = blocks[0][0].slots.start, 0, known.shape[1]
    products = np.empty((blocks[-1][0].slots.stop - first, width), known.dtype)
    for stack, block in blocks:
        nodes, own, rim = stack.shape
        start, end = end, end + nodes * rim
        out = products[stack.slots.start - first : stack.slots.stop - first]
        parts = known[start:end].reshape(nodes, rim, width)
        np.matmul(block[:, own:].transpose(0, 2, 1), parts, out=out.reshape(nodes, own, width))
    return products
