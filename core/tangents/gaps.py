"""Closes a broken curve of edges roughly, which tells its inside whichever way the edges point."""

import numpy as np
from scipy.sparse import csgraph

from ..geometry.intrinsic import NO_TWIN
from ..util.arrays import Bools, Floats, Ints, dots, mask_of, norms, sums_per_group
from ..util.grouping import connected_labels, least_per_group, link_graph
from .frames import unit
from .sheets import Sheets

_TO_BORDER = 4  # a gap between an end and a border counts so many times its length
_MOST_MISSING = 3  # times the length of the edges that are there
_CURLED = 0.8  # of a piece's length: if its ends are farther apart, they do not close on each other
_TOO_OPEN = (
    "Signed distance needs a closed loop of edges, or one with small gaps: "
    "these edges are too far from closing"
)


class Gaps:
    """`curve` and `closed` hold indices of the surface's edges. It must have no wires."""

    def __init__(self, sheets: Sheets, curve: Ints) -> None:
        surface, mesh = sheets.surface, sheets.mesh
        self._ends = np.column_stack(surface.edge_ends)
        # Gaps close on the sheets that the curve runs over, and not on a fin that stands on one.
        on_curve = mask_of(self._ends[curve], surface.count)
        cutting = np.flatnonzero(
            on_curve[mesh.tails] & on_curve[mesh.tips] & (mesh.twins != NO_TWIN)
        )
        is_cut = np.isin(sheets.of_face, sheets.of_face[cutting // 3]).repeat(3)
        self._on_border = mask_of(mesh.tails[is_cut & (mesh.twins == NO_TWIN)], surface.count)
        usable = mask_of(mesh.tails[is_cut], surface.count)[self._ends].all(axis=1)
        self._surface, count = surface, surface.count
        first, second = self._ends[usable].T
        self._graph = link_graph(first, second, surface.edge_lengths[usable], count)
        curve = curve[surface.edges.halfedges.sizes[curve] > 1]
        ends, lengths = self._ends[curve], surface.edge_lengths[curve]
        degrees = np.bincount(ends.ravel(), minlength=count)
        self._pieces = connected_labels(ends[:, 0], ends[:, 1], count)
        self._piece_lengths = sums_per_group(self._pieces[ends[:, 0]], lengths, count)
        self._headings = np.zeros((count, 3))
        sides = unit(surface.points[ends[:, 1]] - surface.points[ends[:, 0]])
        self._headings[ends[:, 0]], self._headings[ends[:, 1]] = -sides, sides
        self._headings[degrees != 1] = 0

        loose = (degrees % 2 == 1) & ~self._on_border
        steps, links, missing = [curve], [ends], [0 * lengths]
        while loose.any():
            edges, pairs, gaps = self._joins(loose)
            loose[pairs] = False
            steps, links, missing = [*steps, edges], [*links, pairs], [*missing, gaps]
        pairs = np.concatenate(links)
        loops = connected_labels(pairs[:, 0], pairs[:, 1], count)
        there = sums_per_group(loops[ends[:, 0]], lengths, count)
        lacking = sums_per_group(loops[pairs[:, 0]], np.concatenate(missing), count)
        if (lacking > _MOST_MISSING * there).any():
            raise ValueError(_TOO_OPEN)
        self.curve, self._fillers = curve, np.concatenate([curve[:0], *steps[1:]])
        self.closed = np.flatnonzero(np.bincount(np.concatenate(steps), minlength=1) % 2)

    def in_doubt(self) -> Bools:
        """The vertices that are nearer to a gap than to the rest of the curve."""
        count = self._surface.count
        on_curve, in_gaps = (mask_of(self._ends[e], count) for e in (self.curve, self._fillers))
        nearest = self._search(on_curve | in_gaps)[2]
        return (nearest >= 0) & in_gaps[np.maximum(nearest, 0)]

    def _joins(self, loose: Bools) -> tuple[Ints, Ints, Floats]:
        """Joins loose ends that are each other's best match.

        Returns the edges of the ways, the ends of each way, and the length that it counts for.
        """
        surface = self._surface
        distance, back, nearest = self._search(loose)
        # Candidates meet where the regions round two ends do.
        one, other = nearest[self._ends.T]
        meeting = np.flatnonzero((one != other) & (one >= 0) & (other >= 0))
        places = self._ends[meeting]
        gaps = distance[places].sum(axis=1) + surface.edge_lengths[meeting]
        pairs = nearest[places].astype(np.intp)
        chords = unit(surface.points[pairs[:, 1]] - surface.points[pairs[:, 0]])
        ahead = dots(self._headings[pairs], chords[:, None]) * [1, -1]
        costs, pieces = gaps * (2 - ahead).prod(axis=1), self._pieces[pairs]
        is_straight = gaps > _CURLED * self._piece_lengths[pieces[:, 0]]
        costs[(pieces[:, 0] == pieces[:, 1]) & is_straight] = np.inf

        border = np.flatnonzero(self._on_border & (nearest >= 0))
        chords = unit(surface.points[border] - surface.points[nearest[border]])
        to_border = _TO_BORDER * distance[border]
        costs = np.append(costs, to_border * (2 - dots(self._headings[nearest[border]], chords)))
        places = np.concatenate([places, np.column_stack([border, border])])
        pairs, gaps = nearest[places].astype(np.intp), np.append(gaps, to_border)
        if not (costs < np.inf).any():
            raise ValueError(_TOO_OPEN)
        ranks = np.argsort(np.argsort(costs, kind="stable"))
        offers = least_per_group(pairs.ravel(), ranks.repeat(2).astype(float)) // 2
        best = np.full(surface.count, -1, dtype=np.intp)
        best[np.unique(pairs)] = offers
        won = np.unique(offers[(best[pairs[offers]] == offers[:, None]).all(axis=1)])
        won = won[costs[won] < np.inf]

        between = won[won < len(meeting)]
        steps, walking = [places[between]], np.append(places[won, 0], places[between, 1])
        while len(walking := walking[back[walking] >= 0]):
            steps.append(np.column_stack([walking, back[walking]]))
            walking = back[walking]
        return surface.edges.find(np.concatenate(steps)), pairs[won], gaps[won]

    def _search(self, starts: Bools) -> tuple[Floats, Ints, Ints]:
        """Each vertex's distance along edges, the vertex before it, and its nearest start."""
        return csgraph.dijkstra(self._graph, True, np.flatnonzero(starts), True, min_only=True)


def zero_line(points: Floats, faces: Ints, levels: Floats, per_face: int) -> Floats:
    """Spots along the line on which `levels`, linear in each face, change their sign."""
    values = levels[faces]
    crossed = (values.min(axis=1) < 0) & (values.max(axis=1) > 0)
    values, corners = values[crossed], points[faces[crossed]]
    after = np.roll(values, -1, axis=1)
    # Twice in each face: at a corner that is 0, or on a side whose ends differ in sign.
    meets = (values == 0) | (np.sign(values) * np.sign(after) < 0)
    shares = values[meets] / (values[meets] - after[meets])
    sides = np.roll(corners, -1, axis=1) - corners
    first, second = (
        (corners[meets] + shares[:, None] * sides[meets]).reshape(-1, 2, 3).swapaxes(0, 1)
    )
    steps = (np.arange(per_face) + 0.5) / per_face
    spots = first[:, None] + steps[:, None] * (second - first)[:, None]
    is_short = norms(second - first) < 1e-9 * norms(sides[:, 0])
    return np.concatenate([spots[~is_short].reshape(-1, 3), first, second])
