"""Factors a Laplacian plus a diagonal, and solves with it.

This is multifrontal elimination over a nested dissection, with nodes of like height and size
stacked so that each step is one batched dense operation. SciPy has no sparse Cholesky, and its LU
needs twice the memory and solves too slowly for interactive use.
"""

import numpy as np
from scipy import sparse

from ..util.arrays import Bools, Floats, Ints, mask_of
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
        self.levels = [
            _Level([self.stacks[i] for i in level], self.slot_count) for level in layout.levels
        ]

    @property
    def factor_bytes(self) -> int:
        return 8 * sum(
            nodes * own * (own + rim) for nodes, own, rim in (s.shape for s in self.stacks)
        )

    def factor(self, values: np.ndarray, diagonal: Floats, pinned: Bools) -> "Factor":
        """Factor the matrix with these entries plus a diagonal; `pinned` vertices solve to 0.

        Complex entries must make it Hermitian.
        """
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
            # BLAS multiplies small matrices faster if they are not transposed.
            change = links.conj().transpose(0, 2, 1).copy() @ couplings[-1]
            for update in stack.outgoing:
                if update.target not in terms:
                    count = self.stacks[update.target].term_count
                    terms[update.target] = np.empty(count, values.dtype)
                part = change[update.nodes]
                out = terms[update.target][update.terms].reshape(part.shape)
                np.add(part, fronts[update.nodes, own:, own:], out=out)
        return Factor(self, inverses, couplings, np.flatnonzero(pinned))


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
        self._pinned_slots, self._dtype = plan.slot_of[pinned], inverses[0].dtype
        blocks = zip(inverses, couplings, strict=True)
        self._levels = [
            (level, [(stack, *next(blocks)) for stack in level.stacks]) for level in plan.levels
        ]
        self._blocks = [block for _, level in self._levels for block in level]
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
            passed, end = np.empty((len(level.rim_slots), width), x.dtype), 0
            for stack, inverse, coupling in blocks:
                nodes, own, rim = stack.shape
                start, end = end, end + nodes * rim
                part = x[stack.slots].reshape(nodes, own, width)
                out = passed[start:end].reshape(nodes, rim, width)
                np.matmul(coupling.transpose(0, 2, 1), part.conj(), out=out)
                part[:] = inverse @ part
            x[level.end :] += (level.scatter @ passed).conj()

    def _eliminate_few(self, x: Floats, slots: Ints) -> None:
        """Heat starts at a few `slots`, so only their nodes and those above have work."""
        touched = mask_of(self._stack_ends.searchsorted(slots, "right"), len(self._blocks) + 1)
        for index, (stack, inverse, coupling) in enumerate(self._blocks):
            if touched[index]:
                part = x[stack.slots].reshape(*stack.shape[:2], -1)
                for node in np.flatnonzero(part.any(axis=(1, 2))):
                    rim = stack.rim_slots[node]
                    x[rim] += (coupling[node].T @ part[node].conj()).conj()
                    part[node] = inverse[node] @ part[node]
                    touched[self._stack_ends.searchsorted(rim, "right")] = True
