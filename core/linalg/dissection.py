"""Nested dissection of a graph in space: the order that keeps a factorisation sparse."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..util.arrays import Bools, Floats, Ints, mask_of, packed, sorted_unique
from ..util.grouping import connected_labels

_LEAF_SIZE = 16
_AMALGAMATED_SIZE = 36
_DIRECTIONS = np.array(
    [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, 1, -1], [1, -1, 1], [-1, 1, 1]]
)
# Without this a plane through many layers would make one dense separator of them all.
_COMPONENTS_EVERY = 3


@dataclass(frozen=True)
class Dissection:
    """A forest whose nodes are separators and leaves. Children are numbered after parents."""

    node_of: Ints  # per vertex
    parents: Ints  # per node; -1 for a root
    heights: Ints  # per node; 0 for a leaf
    rims: Ints  # sorted keys `node * vertex count + vertex`: the outside neighbours of a subtree


def dissect(points: Floats, first: Ints, second: Ints) -> Dissection:
    """Dissect the graph whose links join `first` and `second`, a whole depth at a time."""
    count = len(points)
    node_of = np.empty(count, dtype=np.intp)
    # What is left of the graph is renumbered at each depth; `left` holds the original numbers.
    left, above = np.arange(count), np.full(count, -1)
    cells: Ints = np.zeros(count, dtype=np.intp)
    inside = outside = np.empty(0, dtype=np.intp)
    coordinates = _coordinates(points)
    parents: list[Ints] = []
    rims, node_count = [], 0
    while len(left):
        if len(parents) % _COMPONENTS_EVERY == 0:
            cells = connected_labels(first, second, len(left))
        sizes = np.bincount(cells)
        parents.append(np.empty(len(sizes), dtype=np.intp))
        parents[-1][cells] = above
        rims.append(sorted_unique(packed(cells[inside] + node_count, outside, count)))

        side, done = _cut(coordinates, first, second, cells, sizes)
        node_of[left[done]] = cells[done] + node_count

        stays = ~done
        renumbered = stays.cumsum() - 1
        first_stays, second_stays = stays.take(first), stays.take(second)
        severed = (first_stays != second_stays).nonzero()[0]
        ends = np.where(
            first_stays[severed],
            [first[severed], second[severed]],
            [second[severed], first[severed]],
        )
        kept = stays[inside]
        inside = renumbered[np.concatenate([inside[kept], ends[0]])]
        outside = np.concatenate([outside[kept], left[ends[1]]])
        whole = first_stays & second_stays
        first, second = renumbered.take(first[whole]), renumbered.take(second[whole])
        left, above = left[stays], cells[stays] + node_count
        coordinates = coordinates.compress(stays, axis=0)
        halves = (2 * cells + side)[stays]
        cells = (mask_of(halves, 2 * len(sizes)).cumsum() - 1).take(halves)
        node_count += len(sizes)
    return _amalgamated(node_of, parents, np.concatenate(rims))


def _coordinates(points: Floats) -> Floats:
    """Eight ways to order the vertices. The last, by index, separates even coincident ones."""
    centred = points - points.mean(axis=0)
    # In blocks, which are too small for OpenBLAS to wake its threads.
    along = [block @ _DIRECTIONS.T for block in np.array_split(centred, len(points) // 8192 + 1)]
    return np.column_stack([np.concatenate(along), np.arange(len(points))])


def _cut(
    coordinates: Floats, first: Ints, second: Ints, cells: Ints, sizes: Ints
) -> tuple[Ints, Bools]:
    """Each vertex's side of its cell's best cut, and whether it is in a separator or a leaf."""
    count, cell_count = len(cells), len(sizes)
    means = _summing(cells, cell_count) @ coordinates / sizes[:, None]
    beyond = coordinates > means.take(cells, axis=0)
    # One byte holds a vertex's side of all eight cuts.
    sides = np.packbits(beyond.ravel(), bitorder="little")
    differing = sides.take(first) ^ sides.take(second)
    crossing = differing.astype(bool).nonzero()[0]
    first, second, differing = first[crossing], second[crossing], differing[crossing]
    bits = np.unpackbits(differing, bitorder="little").reshape(-1, 8)
    cut_links = _summing(cells[first], cell_count) @ bits.astype(np.float32)
    far = _summing(cells, cell_count) @ beyond.astype(np.float32)
    balance = far * (sizes[:, None] - far)
    best = (balance / (cut_links + 1)).argmax(axis=1).astype(np.uint8)

    side = (sides >> best.take(cells)) & 1
    cut = side[first] != side[second]
    touching = mask_of(first[cut], count) | mask_of(second[cut], count)
    options = np.bincount(2 * cells[touching] + side[touching], minlength=2 * cell_count)
    narrower = options[1::2] < options[0::2]
    return side, (touching & (side == narrower.take(cells))) | (sizes <= _LEAF_SIZE).take(cells)


def _summing(cells: Ints, cell_count: int) -> sparse.csc_matrix:
    """The matrix that adds up rows by their cell."""
    count = len(cells)
    columns = (np.ones(count, dtype=np.float32), cells, np.arange(count + 1, dtype=np.int32))
    return sparse.csc_matrix(columns, (cell_count, count))


def _amalgamated(node_of: Ints, parents_by_depth: list[Ints], rims: Ints) -> Dissection:
    """Small separators join their parents. That adds a few zeros, and saves many small steps."""
    count, parents = len(node_of), np.concatenate(parents_by_depth)
    sizes, into = np.bincount(node_of, minlength=len(parents)), np.arange(len(parents))
    bounds = np.cumsum([len(depth) for depth in parents_by_depth])
    depths = [np.arange(start, end) for start, end in pairwise(bounds)]
    is_separator = mask_of(parents[parents >= 0], len(parents))
    for nodes in depths:
        parents[nodes] = into[parents[nodes]]
        nodes = nodes[is_separator[nodes]]
        grown = sizes + np.bincount(parents[nodes], sizes[nodes], len(sizes)).astype(np.intp)
        joins = grown <= _AMALGAMATED_SIZE
        nodes, sizes = nodes[joins[parents[nodes]]], np.where(joins, grown, sizes)
        into[nodes] = parents[nodes]
    stays, heights = into == np.arange(len(into)), np.zeros(len(into), dtype=np.intp)
    for nodes in reversed(depths):
        nodes = nodes[stays[nodes]]
        np.maximum.at(heights, parents[nodes], heights[nodes] + 1)
    numbers = np.append(stays.cumsum() - 1, -1)
    owners, vertices = np.divmod(rims, count)
    rims = packed(numbers[owners], vertices, count)[stays[owners]]
    return Dissection(numbers[into[node_of]], numbers[parents[stays]], heights[stays], rims)
