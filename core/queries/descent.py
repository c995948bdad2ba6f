"""Paths down a distance field, across faces. All of them take each step together."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..geometry.mesh import Mesh
from ..geometry.repair import RepairedMesh
from ..util import memory
from ..util.arrays import Floats, Ints, dots, interpolate, norms, stretches
from ..util.errors import warn_stopped_short
from ..util.grouping import Groups, least_per_group

_ON_SIDE = 1e-9  # a barycentric coordinate below this is 0
_SOURCE_FIT = 1e-4  # of a face's size: how well its distances must agree on a source inside it
_TOO_LARGE = 1e150  # its square would overflow
_SAMPLE = 5000  # elements
_TRIES_AT_ONCE, _BYTES_PER_STEP = 1 << 16, 100


def edges_crossed(mesh: Mesh, values: Floats, starts: Ints) -> float:
    """About how many edges the paths down a field from some vertices cross, all together."""
    heights = values[mesh.elements[:: len(mesh.elements) // _SAMPLE + 1]]
    heights = heights[np.isfinite(heights).all(axis=1)]
    if not len(heights) or not (drop := np.ptp(heights, axis=1).mean()):
        return 0.0
    # A path takes two or three steps to descend as far as one face does.
    falls = values[starts][np.isfinite(values[starts])] - heights.min()
    return float(np.clip(2.5 * falls / drop, 0, len(mesh.elements)).sum())


class Descent:
    """A place is an element and barycentric coordinates in it. Every step lowers the value."""

    def __init__(self, surface: RepairedMesh, values: Floats) -> None:
        size = np.abs(values[np.isfinite(values)]).max(initial=0)
        if size > _TOO_LARGE:
            raise ValueError(f"A field of values up to {size:g} is too large to descend")
        self._surface, self._points, self._values = surface, surface.points, values
        elements = surface.mesh.elements
        self._elements = elements[np.isfinite(values[elements]).all(axis=1)]
        self._around = Groups.of(self._elements.ravel(), surface.count)
        self._escapes: dict[int, Ints] = {}

        corners, heights = self._points[self._elements], values[self._elements]
        sides = corners[:, 1:] - corners[:, :1]
        gram = sides @ sides.transpose(0, 2, 1)
        determinant = gram[:, 0, 0] * gram[:, 1, 1] - gram[:, 0, 1] ** 2
        solid = determinant > 1e-14 * gram[:, 0, 0] * gram[:, 1, 1]
        inverse = np.zeros_like(gram)
        inverse[solid] = np.linalg.inv(gram[solid])
        # How the coordinates change downhill, for a step as long as the slope is steep.
        rise = heights[:, 1:] - heights[:, :1]
        downhill = -(inverse @ rise[..., None])[..., 0]
        self._rates = np.column_stack([-downhill.sum(axis=1), downhill])
        self._slopes = np.sqrt(np.maximum(-dots(downhill, rise), 0))

        # A point source shows as a spot in a face whose straight distances are the corners' values.
        squares = gram[:, [0, 1], [0, 1]]
        blend = (inverse @ ((squares - heights[:, 1:] ** 2 + heights[:, :1] ** 2) / 2)[..., None])[
            ..., 0
        ]
        self._sources = corners[:, 0] + (blend[:, None] @ sides)[:, 0]
        misfit = np.abs(norms(self._sources - corners[:, 0]) - heights[:, 0])
        # Near a source the front is too round for a face's one slope, and paths would zigzag.
        self._is_round = solid & (misfit < np.abs(self._slopes - 1) * heights[:, 0])
        self._source_weights = np.column_stack([1 - blend.sum(axis=1), blend])
        inside = (blend > -_SOURCE_FIT).all(axis=1) & (blend.sum(axis=1) < 1 + _SOURCE_FIT)
        self._holds_source = solid & inside & (misfit < _SOURCE_FIT * np.sqrt(squares.max(axis=1)))

    def paths(self, corners: Ints, weights: Floats) -> list[Floats]:
        """A (k, 3) polyline from each place. One that is not reached has no points."""
        count = len(corners)
        corners = np.where(
            weights > _ON_SIDE, corners, corners[np.arange(count), weights.argmax(axis=1), None]
        )
        going: Ints = np.flatnonzero(np.isfinite(self._values[corners]).all(axis=1))
        corners, weights = corners[going], weights[going]
        trail = [(going, interpolate(self._points, corners, weights))]
        bound, steps = 4 * len(self._elements) + 10, 0
        for _ in range(bound):
            above = dots(weights, self._values[corners]) > 0
            going, corners, weights = going[above], corners[above], weights[above]
            if not len(going):
                break
            # Each path tries all the elements at a vertex, and many may come to one with many.
            anchors = corners[np.arange(len(going)), weights.argmax(axis=1)]
            moved = [
                self._step(going[some], anchors[some], corners[some], weights[some], trail)
                for some in stretches(self._around.sizes[anchors], _TRIES_AT_ONCE)
            ]
            going, corners, weights = map(np.concatenate, zip(*moved, strict=True))
            steps += len(going)
            memory.require_bytes(_BYTES_PER_STEP * steps, f"{count:,} paths", "Use fewer")
        else:
            warn_stopped_short("Tracing paths", bound)
        owners, points = map(np.concatenate, zip(*trail, strict=True))
        return Groups.of(owners, count).split(points)

    def _step(
        self,
        going: Ints,
        anchors: Ints,
        corners: Ints,
        weights: Floats,
        trail: list[tuple[Ints, Floats]],
    ) -> tuple[Ints, Ints, Floats]:
        """Take the steepest way on from each place, and add it to the trail."""
        here, height = (
            interpolate(self._points, corners, weights),
            dots(weights, self._values[corners]),
        )
        path, elements = self._around.members(anchors)
        elements //= 3
        # The same place in each element that holds it. A wire's repeated end counts once.
        members = self._elements[elements]
        blends = dots(members[:, :, None] == corners[path, None], weights[path, None])
        blends[members[:, 1] == members[:, 2], 2] = 0
        holds = blends.sum(axis=1) > 1 - 4 * _ON_SIDE
        path, elements, members, blends = (
            path[holds],
            elements[holds],
            members[holds],
            blends[holds],
        )

        inwards = self._source_weights[elements] - blends
        aims = self._is_round[elements] & (dots(inwards, self._values[members]) < 0)
        rates = np.where(aims[:, None], inwards, self._rates[elements])
        room = np.divide(blends, -rates, out=np.full_like(rates, np.inf), where=rates < 0).min(
            axis=1
        )
        crosses = np.isfinite(room) & ((blends > _ON_SIDE) | (rates > 0)).all(axis=1)
        across = blends + np.where(crosses, room, 0)[:, None] * rates
        gaps = norms(self._points[members] - here[path, None])
        to_corners = (height[path, None] - self._values[members]) / np.where(gaps > 0, gaps, np.inf)
        to_corners[blends > 1 - _ON_SIDE] = 0
        to_source = np.where(self._holds_source[elements], np.inf, 0)
        to_far_side = (self._slopes[elements] + aims) * crosses
        slopes = np.column_stack([to_corners, to_far_side, to_source])

        best = least_per_group(path, -slopes.max(axis=1))
        path, way = path[best], slopes[best].argmax(axis=1)
        descends = slopes[best, way] > 0
        done = way == 4
        trail.append((going[path[done]], self._sources[elements[best[done]]]))
        moving = descends & ~done
        best, way = best[moving], way[moving]
        weights = np.where(way[:, None] == 3, across[best], way[:, None] == np.arange(3))
        weights[weights < _ON_SIDE] = 0
        weights /= weights.sum(axis=1, keepdims=True)
        moved, corners = going[path[moving]], members[best]
        trail.append((moved, interpolate(self._points, corners, weights)))

        for stuck in path[~descends]:
            route = self._escape(int(anchors[stuck]))
            if len(route):
                trail.append((np.full(len(route), going[stuck]), self._points[route]))
                moved = np.append(moved, going[stuck])
                corners = np.vstack([corners, route[[-1, -1, -1]]])
                weights = np.vstack([weights, [1, 0, 0]])
        return moved, corners, weights

    def _escape(self, pit: int) -> Ints:
        """The vertices from a dip to the nearest lower one. None if the dip may be a source."""
        if pit not in self._escapes:
            route = []
            if self._values[pit] > self._graph[pit].data.max(initial=0):
                lengths, previous = csgraph.dijkstra(
                    self._graph, indices=pit, return_predecessors=True
                )
                lengths[self._values >= self._values[pit]] = np.inf
                vertex = lengths.argmin() if np.isfinite(lengths.min()) else pit
                while vertex != pit:
                    route.append(vertex)
                    vertex = previous[vertex]
            self._escapes[pit] = np.array(route[::-1], dtype=np.intp)
        return self._escapes[pit]

    @cached_property
    def _graph(self) -> sparse.csr_matrix:
        surface = self._surface
        first, second = surface.edge_ends
        usable = np.isfinite(self._values[first]) & np.isfinite(self._values[second])
        entries = np.maximum(surface.edge_lengths[usable], 1e-300), (first[usable], second[usable])
        graph = sparse.csr_matrix(entries, (surface.count,) * 2)
        return graph + graph.T
