"""What the heat method needs to know of a shape and of its sources, and helpers to build it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..util.arrays import Bools, Floats, Ints, means_per_group, norms, sums_per_group
from ..util.grouping import connected_labels, least_per_group


@dataclass(frozen=True)
class Extent:
    """A graph's components, and how fine and how large each is."""

    components: Ints  # per node
    spacing: Floats  # per component: h, the mean length of its links
    diameter: Floats  # per component

    @classmethod
    def of(cls, points: Floats, first: Ints, second: Ints) -> "Extent":
        components = connected_labels(first, second, len(points))
        lengths = norms(points.take(first, axis=0) - points.take(second, axis=0))
        spacing = means_per_group(components[first], lengths, components.max() + 1)
        return cls(components, spacing, diameters(points, components, (first, second), lengths))


@dataclass(frozen=True)
class Domain:
    """A discretised shape: nodes that hold values, and elements that hold vectors."""

    points: Floats  # (nodes, 3); only guides the factorisation
    mass: Floats  # per node; 0 if no element uses it
    laplacian: sparse.csr_matrix  # positive semidefinite, with a symmetric pattern
    heat_laplacian: sparse.csr_matrix  # the same pattern, with no undershoot
    gradient: sparse.spmatrix  # its rows are the blocks, end to end; each element may be scaled
    divergence: sparse.spmatrix  # from those rows back to the nodes
    blocks: list[tuple[int, int]]  # (components, elements), stored one component after another
    on_boundary: Bools
    extent: Extent


@dataclass(frozen=True)
class HeatSources:
    """Sources, each a blend of nodes. A source at a node is a blend of one."""

    nodes: Ints  # (sources, k)
    weights: Floats  # (sources, k), rows sum to 1
    offsets: Floats  # per source: the blend of its nodes' distances from it

    @classmethod
    def at(cls, nodes: Ints, offsets: Floats | None = None) -> "HeatSources":
        offsets = np.zeros(len(nodes)) if offsets is None else offsets
        return cls(nodes[:, None], np.ones((len(nodes), 1)), offsets)

    @classmethod
    def between(cls, points: Floats, nodes: Ints, weights: Floats) -> "HeatSources":
        """Sources inside elements. One that is at a corner becomes that node."""
        gaps = norms(points[nodes] - weights[:, None] @ points[nodes])
        at_node = (gaps.min(axis=1) <= 1e-9 * gaps.max(axis=1))[:, None]
        nodes = np.where(at_node, np.take_along_axis(nodes, gaps.argmin(axis=1)[:, None], 1), nodes)
        return cls(nodes, weights, (weights * gaps * ~at_node).sum(axis=1))

    def joined(self, other: "HeatSources") -> "HeatSources":
        if not len(other.nodes):
            return self
        parts, width = (self, other), max(self.nodes.shape[1], other.nodes.shape[1])
        paddings = [((0, 0), (0, width - part.nodes.shape[1])) for part in parts]
        pairs = list(zip(parts, paddings, strict=True))
        return HeatSources(
            np.concatenate([np.pad(part.nodes, padding, "edge") for part, padding in pairs]),
            np.concatenate([np.pad(part.weights, padding) for part, padding in pairs]),
            np.concatenate([self.offsets, other.offsets]),
        )

    def spread(self, amounts: Floats, count: int) -> Floats:
        shares = self.weights * amounts[:, None]
        return sums_per_group(self.nodes.ravel(), shares.ravel(), count)[:, None]

    def sample(self, column: Floats) -> Floats:
        return (column[self.nodes, 0] * self.weights).sum(axis=1)


def graph_laplacian(first: Ints, second: Ints, weights: Floats, count: int) -> sparse.csr_matrix:
    """Repeated links add up. Zero weights stay in the pattern."""
    weights = np.where(first == second, 0, weights)
    diagonal = np.bincount(first, weights, count) + np.bincount(second, weights, count)
    everyone = np.arange(count)
    rows = np.concatenate([first, second, everyone], dtype=np.int32)
    columns = np.concatenate([second, first, everyone], dtype=np.int32)
    values = np.concatenate([-weights, -weights, diagonal])
    return sparse.csr_matrix((values, (rows, columns)), (count, count))


def without_undershoot(laplacian: sparse.csr_matrix) -> sparse.csr_matrix:
    """The same pattern with no negative weight, so that heat cannot go below zero."""
    rows = np.arange(laplacian.shape[0]).repeat(np.diff(laplacian.indptr))
    on_diagonal = rows == laplacian.indices
    values = np.where(on_diagonal, 0, np.minimum(laplacian.data, 0))
    values[on_diagonal] = -np.bincount(rows, values, laplacian.shape[0])
    return sparse.csr_matrix((values, laplacian.indices, laplacian.indptr), laplacian.shape)


def element_gradient(corners: Ints, coefficients: Floats, count: int) -> sparse.csr_matrix:
    """One block's rows, from (elements, components, corners) coefficients."""
    elements, components, width = coefficients.shape
    columns = np.tile(corners.ravel(), components)
    starts = np.arange(elements * components + 1) * width
    values = coefficients.transpose(1, 0, 2).ravel()
    return sparse.csr_matrix((values, columns, starts), (elements * components, count))


def adjoint(gradient: sparse.csr_matrix, sizes: Floats) -> sparse.csc_matrix:
    """The divergence that goes with a gradient, given the size of each row's element."""
    weighted = gradient.data * sizes.repeat(np.diff(gradient.indptr))
    return sparse.csc_matrix((weighted, gradient.indices, gradient.indptr), gradient.shape[::-1])


def diameters(
    points: Floats, components: Ints, links: tuple[Ints, Ints], lengths: Floats
) -> Floats:
    """Each component's longest path over the links, about: by going to the farthest node twice."""
    graph = sparse.csr_matrix((lengths, links), (len(points),) * 2)
    graph = graph + graph.T
    distance = -np.einsum("ij,j->i", points[:, :3], [1.0, 0.6, 0.3])
    for _ in range(2):
        distance = csgraph.dijkstra(
            graph, indices=least_per_group(components, -distance), min_only=True
        )
    return distance[least_per_group(components, -distance)]
