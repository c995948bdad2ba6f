"""Sharper distances on long strips, by rolling them out into the plane.

The log map reads a path's direction from the distances at the two ends of an edge. A thousand
edges from the source, an error of a thousandth of an edge moves that path by a whole edge.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..util.arrays import Floats, means_per_group
from ..util.grouping import least_per_group
from .chart import Chart
from .frames import Frames
from .log_map import upwind

_MARCHING_ERROR = 0.1  # edge lengths: a straight line that differs by more is not the path
_UPWIND_SHARE = 1e-2  # of its cost, for an edge that surely does not cross the cut locus


def sharpened(frames: Frames, chart: Chart, distance: Floats) -> Floats:
    """The straight distance in the plane where that is about `distance`, or else that."""
    mesh, count = frames.delaunay, len(distance)
    at_tails, at_tips = frames.delaunay_directions
    ends = frames.sheets.fans.vertices[np.array([mesh.tails, mesh.tips])]
    tails, tips = np.hstack([ends, ends[::-1]])
    leaving, arriving = np.append(at_tails, -at_tips), np.append(at_tips, -at_tails)
    lengths = np.tile(mesh.lengths, 2)

    # A tree of the edges that best follow the paths, so that it goes round a tube as they do.
    root = chart.corners[chart.weights.argmax()]
    usable = np.flatnonzero((distance[tails] < np.inf) & (distance[tips] < np.inf))
    detours = lengths[usable] - (distance[tips[usable]] - distance[tails[usable]])
    costs = (detours * distance[tips[usable]]) ** 2  # near the source no edge follows them well
    links, parents = upwind(frames, distance), np.full(count, -1)
    heavier = np.where(links.weights[:, 0] > links.weights[:, 1], *links.parents.T)
    parents[links.vertices] = links.vertices[heavier]
    costs[parents[tips[usable]] == tails[usable]] *= _UPWIND_SHARE
    graph = sparse.csr_matrix((costs, (tails[usable], tips[usable])), (count, count))
    before = csgraph.dijkstra(graph, indices=root, return_predecessors=True)[1]
    branches = np.flatnonzero(before[tips] == tails)
    branches = branches[least_per_group(tips[branches], lengths[branches])]

    # Each vertex's place and turn in the plane of one above it. A round doubles how far above.
    above, children = np.arange(count), tips[branches]
    places, turns = np.zeros(count, dtype=complex), np.ones(count, dtype=complex)
    above[children], places[children] = tails[branches], (lengths * leaving)[branches]
    turns[children] = (leaving * arriving.conj())[branches]
    while (above[above] != above).any():
        places, turns = places[above] + turns[above] * places, turns[above] * turns
        above = above[above]

    straight = np.abs(places - frames.flattened(root, chart.position - frames.sheets.points[root]))
    is_near = np.abs(straight - distance) < _MARCHING_ERROR * means_per_group(tails, lengths, count)
    return np.where(is_near & (above == root), straight, distance)
