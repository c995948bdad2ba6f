"""Times the log map, transport, extension, walks, loops and broken curves beside potpourri3d."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import potpourri3d as pp

import heat_geodesics as hg

from .. import meshes
from .measuring import print_table

_ACROSS = 158  # which makes 99,856 faces
_SOURCES = [7, 12_000, 30_000]
_STOPS = [(20 + 9 * (k % 2)) * _ACROSS + k * _ACROSS // 4 for k in range(4)]
# A rectangle on the outer side, with a gap in every 25 edges.
_STEPS = np.repeat([[1, 0], [0, 1], [-1, 0], [0, -1]], 50, axis=0).cumsum(axis=0) - (0, 25)
_PIECES = (_STEPS[:, 0] * _ACROSS + _STEPS[:, 1] % _ACROSS).reshape(-1, 25)[:, 2:-2]
_EDGES = np.column_stack([_PIECES[:, :-1].ravel(), _PIECES[:, 1:].ravel()])

_WALKS = 10_000

Query = Callable[[Any], object]
# Our query; their solver and query.
_CASES: dict[str, tuple[Query, Any, Query]] = {
    "log_map": (
        lambda ours: ours.log_map(_SOURCES[0]),
        pp.MeshVectorHeatSolver,
        lambda theirs: theirs.compute_log_map(_SOURCES[0]),
    ),
    "transport": (
        lambda ours: ours.transport(_SOURCES, [[1, 2, 3], [3, 1, 1], [0, 1, 2]]),
        pp.MeshVectorHeatSolver,
        lambda theirs: theirs.transport_tangent_vectors(_SOURCES, [[1, 2], [3, 1], [0, 1]]),
    ),
    "extend": (
        lambda ours: ours.extend(_SOURCES, [1, 2, 3]),
        pp.MeshVectorHeatSolver,
        lambda theirs: theirs.extend_scalar(_SOURCES, [1, 2, 3]),
    ),
    "shortest_loop": (
        lambda ours: ours.shortest_loop(_STOPS),
        pp.EdgeFlipGeodesicSolver,
        lambda theirs: theirs.find_geodesic_loop(_STOPS),
    ),
    "signed_distance with gaps": (
        lambda ours: ours.signed_distance(edges=_EDGES),
        pp.MeshSignedHeatSolver,
        lambda theirs: theirs.compute_distance(
            [[(vertex, []) for vertex in piece] for piece in _PIECES.tolist()]
        ),
    ),
}


def _walks(mesh: tuple[Any, Any], length: float) -> tuple[Query, Any, Query]:
    """From anywhere in the faces. Theirs is told the faces, and ours has to find them."""
    rng = np.random.default_rng(0)
    faces = rng.integers(len(mesh[1]), size=_WALKS)
    a, b, c = mesh[0][mesh[1][faces].T]
    vectors = np.cross(np.cross(b - a, c - a), rng.normal(size=(_WALKS, 3)))
    vectors *= (
        length * np.linalg.norm(b - a, axis=1).mean() / np.linalg.norm(vectors, axis=1)[:, None]
    )
    weights = rng.dirichlet(np.ones(3), _WALKS)
    points = np.einsum("ij,jik->ik", weights, [a, b, c])
    starts = list(zip(faces.tolist(), weights, vectors, strict=True))
    return (
        lambda ours: ours.walk(points, vectors),
        pp.GeodesicTracer,
        lambda theirs: [theirs.trace_geodesic_from_face(*start) for start in starts],
    )


def _timed(build: Callable[[], Any], query: Query, clock: Callable[[], float]) -> list[float]:
    """Set-up with a first query, and a further query."""
    started = clock()
    query(solver := build())
    first = clock()
    query(solver)
    return [first - started, clock() - first]


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py bench --tangents", description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="the best of so many counts")
    parser.add_argument("--cpu", action="store_true", help="processor time, for a busy machine")
    parser.add_argument("--only", default="", help="the queries that have this in their name")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    mesh, rows = meshes.torus(_ACROSS), []
    walks = {f"{_WALKS:,} walks of {edges} edges": _walks(mesh, edges) for edges in (5, 50, 200)}
    for name, (our_query, solver, their_query) in (_CASES | walks).items():
        if options.only not in name:
            continue
        sides = (hg.MeshSolver, our_query), (solver, their_query)
        turns = [
            [_timed(partial(kind, *mesh), query, clock) for kind, query in sides]
            for _ in range(options.rounds)
        ]
        (first, further), (their_first, their_further) = np.min(turns, axis=0).tolist()
        rows.append([name, first, their_first, first / their_first, further, their_further])
    peer = "potpourri3d, s"
    print_table([f"{len(mesh[1]):,} faces", "First, s", peer, "Ratio", "Further, s", peer], rows)


if __name__ == "__main__":
    main()
