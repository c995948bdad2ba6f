"""Work on labelled values: lookup by label, reductions per label, and components."""

import sys
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .arrays import Floats, Ints, gather, ranges, runs

_HAS_QUICK_AT = np.lib.NumpyVersion(np.__version__) >= "1.25.0"


def least_per_group(groups: Ints, values: Floats) -> Ints:
    """Position of the least value in each group that occurs, in order of group."""
    order = Groups.of(groups, groups.max(initial=-1) + 1).order
    return order[least_per_run(groups[order], values[order])]


def least_per_run(groups: Ints, values: Floats) -> Ints:
    """least_per_group(), for groups that come in order."""
    sizes = runs(groups)[1]
    starts = sizes.cumsum() - sizes
    is_least = np.flatnonzero(values == np.minimum.reduceat(values, starts).repeat(sizes))
    return is_least[np.searchsorted(is_least, starts)]


def lower_at(values: np.ndarray, places: Ints, offers: np.ndarray) -> None:
    """np.minimum.at(), which is ten times slower than this before NumPy 1.25."""
    if _HAS_QUICK_AT:
        np.minimum.at(values, places, offers)
        return
    while len(rows := np.flatnonzero(offers < values.take(places))):
        places, offers = places.take(rows), offers.take(rows)
        values[places] = offers


def connected_labels(first: Ints, second: Ints, count: int) -> Ints:
    """Label `count` nodes by the connected component that the links first–second put them in."""
    links = sparse.csr_matrix((np.ones(len(first), dtype=bool), (first, second)), (count, count))
    return csgraph.connected_components(links, directed=False)[1].astype(np.intp)


def along_links(known: Floats, first: Ints, second: Ints, lengths: Floats) -> Floats:
    """Lower each node's distance to what a path from another gives. Links must not repeat."""
    return shortest_tree(link_graph(first, second, lengths, len(known)), known)[0]


def link_graph(first: Ints, second: Ints, lengths: Floats, count: int) -> sparse.csr_matrix:
    """With each link in both directions."""
    ends = np.append(first, second), np.append(second, first)
    return sparse.csr_matrix((np.tile(lengths, 2), ends), (count, count))


def shortest_tree(
    graph: sparse.csr_matrix, known: Floats, limit: float = np.inf
) -> tuple[Floats, Ints]:
    """Distances up to `limit` from the `known` ones, and the node before each, or below 0."""
    root, reached = len(known), np.flatnonzero(known < np.inf)
    limit = min(limit, sys.float_info.max)  # or arcs of infinite length would be queued
    if len(reached) == 1 and known[reached[0]] == 0:
        return csgraph.dijkstra(graph, True, reached[0], True, limit=limit)
    rows = (
        np.append(graph.data, known[reached]),
        np.concatenate([graph.indices, reached], dtype=np.int32),
        np.append(graph.indptr, graph.nnz + len(reached)).astype(np.int32),
    )
    found, previous = csgraph.dijkstra(
        sparse.csr_matrix(rows, (root + 1, root + 1)), True, root, True, limit=limit
    )
    return found[:-1], np.where(previous == root, -1, previous)[:-1]


def roots(previous: Ints) -> Ints:
    """Where each node's way starts, in a shortest_tree()."""
    above = np.where(previous < 0, np.arange(len(previous)), previous)
    while not np.array_equal(farther := above.take(above), above):
        above = farther
    return above


@dataclass(frozen=True)
class Groups:
    """Positions in an array of labels, looked up by label."""

    order: Ints
    starts: Ints
    sizes: Ints

    @classmethod
    def of(cls, labels: Ints, count: int) -> "Groups":
        columns = _by_label(labels, count)
        bounds = columns.indptr.astype(np.intp)
        return cls(columns.data.astype(np.intp), bounds[:-1], np.diff(bounds))

    @classmethod
    def of_pairs(cls, major: Ints, minor: Ints, count: int) -> "Groups":
        """A group for each pair of labels that occurs, in sorted order and in the labels' type."""
        by_minor = _by_label(minor, count)
        rows = (
            by_minor.data,
            gather(major.astype(np.int32, copy=False), by_minor.data),
            by_minor.indptr,
        )
        both = sparse.csr_matrix(rows, (count, count)).tocsc()
        is_bound = np.empty(len(major) + 1, dtype=bool)
        is_bound[1:-1] = both.indices[1:] != both.indices[:-1]
        is_bound[both.indptr] = True
        bounds = np.flatnonzero(is_bound).astype(major.dtype, copy=False)
        return cls(both.data.astype(major.dtype, copy=False), bounds[:-1], np.diff(bounds))

    def labels(self) -> Ints:
        """Each position's group."""
        labels = np.empty_like(self.order)
        labels[self.order] = np.arange(len(self.sizes), dtype=np.int32).repeat(self.sizes)
        return labels

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """The values of each group."""
        return np.split(values[self.order], self.starts)[1:]

    def members(self, labels: Ints) -> tuple[Ints, Ints]:
        """For every position with one of `labels`: which of them it has, and the position."""
        sizes = self.sizes[labels]
        which = np.arange(len(labels)).repeat(sizes)
        return which, self.order[ranges(self.starts[labels], sizes)]

    def all_of(self, labels: Ints) -> Ints:
        """Every position with one of `labels`."""
        return self.order.take(ranges(self.starts.take(labels), self.sizes.take(labels)))


def _by_label(labels: Ints, count: int) -> sparse.csc_matrix:
    """Column i holds the positions with label i: a counting sort, much faster than argsort."""
    steps = np.arange(len(labels) + 1, dtype=np.int32)
    rows = steps[:-1], labels.astype(np.int32, copy=False), steps
    return sparse.csr_matrix(rows, (len(labels), count)).tocsc()
