"""Shortest paths, by unfolding all in reach, or on a large mesh a corridor round each path."""

import numpy as np

from ..geometry.sources import Method, PlacedSources, SurfacePoints
from ..util.arrays import Bools, Floats, Ints, mask_of, norms
from ..util.progress import Steps, within
from .backtracking import Backtracker
from .front_tables import FrontTables
from .spread import Spread, spread

_UNFOLDED_WHOLE = 80_000  # faces
_CORRIDOR = 3  # rings of faces to each side
# The corridors of more paths would cover the mesh, so then only the doubtful ones get theirs.
_FEW = 100
_DOUBTFUL = 3e-4  # of its length, by which a path differs from the distance at its start


def shortest_paths(
    tables: FrontTables, sources: PlacedSources, starts: SurfacePoints, limit: float, method: Method
) -> Steps[tuple[list[Floats], Floats]]:
    """A polyline from each start, and the distance at each vertex."""
    faces = starts.faces[starts.faces >= 0]
    if len(tables.surface.faces) <= _UNFOLDED_WHOLE and method != "EXACT":
        found = Spread(tables, sources, faces, method)
        yield from within(found.run(None, limit), 0, 0.4)
    else:
        found = yield from within(spread(tables, sources, limit, method, faces), 0, 0.4)
    tracer = Backtracker(tables, found, sources.points)
    paths = yield from within(tracer.paths(starts), 0.4, 0.6)
    distance = found.front.distance
    if not found.has_marched:
        return paths, distance

    expected = (distance[starts.corners] * starts.weights).sum(axis=1, where=starts.weights > 0)
    doubtful = (expected > 0) & (expected < np.inf)
    if len(paths) > _FEW and tables.surface.cost is None:
        lengths = np.array([norms(np.diff(path, axis=0)).sum() for path in paths])
        doubtful &= np.abs(lengths - expected) > _DOUBTFUL * expected
    if doubtful.any():
        near = tracer.passed_by(doubtful), starts.corners[doubtful], sources.nearest_vertices
        found = Spread(tables, sources, faces, method)
        found.wall_in(_widened(tables, np.concatenate(near, axis=None)))
        yield from within(found.run(None, limit), 0.6, 0.9)
        steps = Backtracker(tables, found, sources.points).paths(starts.select(doubtful))
        taut = yield from within(steps, 0.9, 1)
        for row, path in zip(np.flatnonzero(doubtful), taut, strict=True):
            paths[row] = path
    return paths, distance


def _widened(tables: FrontTables, vertices: Ints) -> Bools:
    faces = tables.surface.faces
    inside = mask_of(vertices, tables.surface.count)
    for _ in range(_CORRIDOR - 1):
        a, b, c = inside.take(faces).T
        inside[faces[a | b | c]] = True
    return inside
