"""The curves on which a field takes given values."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..geometry.intrinsic import prev_halfedges
from ..geometry.repair import RepairedMesh
from ..util import memory
from ..util.arrays import Floats, Ints, packed, ranges
from ..util.grouping import connected_labels, least_per_group

_AT_END = 1e-3  # of an edge: a cut nearer to a vertex than this would leave a sliver
_BYTES_PER_CROSSING, _BYTES_PER_LINE = 260, 700


@dataclass(frozen=True)
class Isoline:
    """An ordered polyline. A closed one does not repeat its first point."""

    level: float
    points: Floats  # (k, 3)
    closed: bool


def isolines(surface: RepairedMesh, values: Floats, levels: Floats) -> list[Isoline]:
    """In order of level. Faces with an infinite corner have none."""
    levels = np.unique(levels)
    level, halfedges = _segments(surface, values, levels)
    if not len(level):
        return []
    # End 2s and 2s + 1 are those of segment s. Ends on one edge and level are paired off.
    edges, level = surface.edges, level.repeat(2)
    keys = packed(edges.of_halfedge[halfedges], level, len(levels))
    order = np.argsort(keys, kind="stable")
    rank = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    nodes = np.empty(len(keys), dtype=np.intp)
    nodes[order] = np.cumsum(rank % 2 == 0) - 1
    count = nodes.max() + 1
    end_of = np.empty(count, dtype=np.intp)
    end_of[nodes] = np.arange(len(nodes))

    tails, tips = edges.tails[halfedges[end_of]], edges.tips[halfedges[end_of]]
    heights = levels[level[end_of]]
    along = ((heights - values[tails]) / (values[tips] - values[tails]))[:, None]
    points = (1 - along) * surface.points[tails] + along * surface.points[tips]
    found = [
        _isoline(float(heights[chain[0]]), points[chain], closed)
        for chain, closed in _chains(nodes[0::2], nodes[1::2], count)
    ]
    return sorted((line for line in found if len(line.points) > 1), key=lambda line: line.level)


def require_crossings(per_face: Ints, levels: int) -> None:
    """Raise MemoryError unless so many levels fit, of which each face has some."""
    crossings = int(per_face.sum(dtype=np.int64))
    needed = _BYTES_PER_CROSSING * crossings + _BYTES_PER_LINE * min(levels, crossings)
    memory.require_bytes(needed, f"{levels:,} levels", "Use fewer")


def _segments(surface: RepairedMesh, values: Floats, levels: Floats) -> tuple[Ints, Ints]:
    """For each crossing of a face by a level: the level, and the two half-edges that it joins."""
    corners = values[surface.faces]
    low = np.searchsorted(levels, corners.min(axis=1))
    sizes = (np.searchsorted(levels, corners.max(axis=1)) - low) * np.isfinite(corners).all(axis=1)
    require_crossings(sizes, len(levels))
    faces, level = np.arange(len(sizes)).repeat(sizes), ranges(low, sizes)
    above = corners[faces] > levels[level, None]
    # The two sides at the corner that is alone on its side of the level.
    alone = 3 * faces + (above == (above.sum(axis=1) == 1)[:, None]).argmax(axis=1)
    return level, np.column_stack([alone, prev_halfedges(alone)]).ravel()


def _chains(first: Ints, second: Ints, count: int) -> list[tuple[Ints, bool]]:
    """The nodes of each path or cycle in order, and whether it is a cycle."""
    labels = connected_labels(first, second, count)
    degrees = np.bincount(np.concatenate([first, second]), minlength=count)
    starts = least_per_group(labels, degrees.astype(float))
    closed = degrees[starts] == 2
    # Opening each cycle at one link leaves only paths.
    opening = least_per_group(labels[first], np.zeros(len(first)))[closed]
    starts[closed] = first[opening]
    links = np.delete(first, opening), np.delete(second, opening)
    graph = sparse.csr_matrix((np.ones(len(links[0])), links), (count, count))
    steps = csgraph.dijkstra(graph, directed=False, indices=starts, min_only=True)
    chains = np.split(np.lexsort((steps, labels)), np.bincount(labels).cumsum()[:-1])
    return list(zip(chains, closed.tolist(), strict=True))


def _isoline(level: float, points: Floats, closed: bool) -> Isoline:
    """A level that passes through a vertex meets it from several edges."""
    moves = (points != np.roll(points, 1, axis=0)).any(axis=1)
    moves[0] |= not closed
    return Isoline(level, points[moves], closed)


def edge_crossings(edges: Ints, values: Floats, level: float) -> tuple[Ints, Ints, Floats]:
    """Where to cut a mesh along a level.

    Returns the vertices that lie on it, the edges that cross it, and how far along each.
    """
    finite = np.isfinite(values)
    rise = np.where(finite, values, 0) - level
    first, second = rise[edges.T]
    crossing = np.flatnonzero((first * second < 0) & finite[edges].all(axis=1))
    along = first[crossing] / (first - second)[crossing]
    on_level = finite & (rise == 0)
    on_level[edges[crossing, 0][along < _AT_END]] = True
    on_level[edges[crossing, 1][along > 1 - _AT_END]] = True
    apart = ~on_level[edges[crossing]].any(axis=1)
    return np.flatnonzero(on_level), crossing[apart], along[apart]
