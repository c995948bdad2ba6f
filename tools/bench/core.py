"""Times the core beside its peers. Each solver runs alone, in a process of its own."""

import argparse
import time
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import potpourri3d as pp

import heat_geodesics as hg

from .. import mesh_files, meshes
from ..meshes import Mesh
from .measuring import alone, median_seconds, peak_gigabytes, print_table
from .solvers import SOLVERS

_MOST_FOR_LIBIGL = 150_000  # faces, for its exact distance
_MOST_FOR_SETS = 150_000
_EACH, _EVEN_POINTS = 64, 2000


@dataclass(frozen=True)
class Timing:
    first: float  # set-up and one query
    further: float
    many_sources: float
    gigabytes: float
    distance: np.ndarray  # from vertex 0


def _time_solver(name: str, mesh: Mesh) -> Timing:
    SOLVERS[name](*meshes.sphere(1))([0])  # imports are not timed
    started = time.perf_counter()
    query = SOLVERS[name](*mesh)
    distance = query([0])
    first = time.perf_counter() - started
    sources = np.random.default_rng(0).choice(len(mesh[0]), (7, 200), replace=len(mesh[0]) < 1400)
    further = median_seconds(partial(query, row[:1].tolist()) for row in sources)
    many = median_seconds(partial(query, row.tolist()) for row in sources[:3])
    return Timing(first, further, many, peak_gigabytes(), distance)


def _time_patch(mesh: Mesh, limit: float, refine: bool) -> float:
    return median_seconds([partial(hg.distance, *mesh, [0], max_distance=limit, refine=refine)] * 3)


def _time_exact(mesh: Mesh, ours: bool) -> Timing:
    hg.distance(*meshes.sphere(1), [0])  # imports are not timed
    started = time.perf_counter()
    distance = hg.distance(*mesh, [0], exact=True) if ours else mesh_files.exact_distance(mesh, 0)
    seconds = time.perf_counter() - started
    return Timing(seconds, np.nan, np.nan, peak_gigabytes(), distance)


def _time_sets(mesh: Mesh) -> dict[str, float]:
    """The queries that need many distances."""
    solver, count = hg.MeshSolver(*mesh), min(_EVEN_POINTS, len(mesh[0]) // 10)
    chosen = solver.farthest_points(count)
    blend = solver.distance(chosen).max() / 2
    each = median_seconds([partial(solver.distance_from_each, chosen[:_EACH])])
    return {
        f"Each of {_EACH} sources": each / _EACH,
        f"{count:,} even points": median_seconds([partial(solver.farthest_points, count)]),
        "Their regions": median_seconds([partial(solver.regions, chosen)]),
        "Their regions, blended": median_seconds([partial(solver.regions, chosen, blend=blend)]),
    }


def _time_paths(mesh: Mesh) -> float:
    solver = hg.MeshSolver(*mesh)
    starts = np.random.default_rng(0).choice(len(mesh[0]), 1000)
    paths = median_seconds([partial(solver.paths, solver.distance([0]), starts)] * 3)
    return paths / median_seconds([partial(solver.distance, [0])] * 3)


def _time_cloud(points: np.ndarray, ours: bool) -> float:
    if ours:
        return median_seconds([lambda: hg.PointCloudSolver(points).distance([0])])
    return median_seconds([lambda: pp.PointCloudHeatSolver(points).compute_distance(0)])


def _best(timings: list[Timing]) -> Timing:
    least = {
        key: min(getattr(t, key) for t in timings) for key in ("first", "further", "many_sources")
    }
    return replace(timings[0], **least)


def _compare(mesh: Mesh, rounds: int) -> dict[str, tuple[float, float, float]]:
    """Prints the tables, and returns what the plot shows."""
    faces = len(mesh[1])
    # In turns, so that a slow spell of the machine does not fall on one solver.
    turns = [{name: alone(_time_solver, name, mesh) for name in SOLVERS} for _ in range(rounds)]
    timings = {name: _best([turn[name] for turn in turns]) for name in SOLVERS}
    timings["ours, Exact"] = truth = alone(_time_exact, mesh, True)
    if faces <= _MOST_FOR_LIBIGL:
        timings["libigl exact"] = truth = alone(_time_exact, mesh, False)
    away = (truth.distance > 0) & np.isfinite(truth.distance)
    right, rows, shown = truth.distance[away], [], {}
    for name, timing in timings.items():
        errors = np.abs(timing.distance[away] - right)
        mean, worst = (errors / right).mean(), errors.max() / right.max()
        seconds = timing.first, timing.further, timing.many_sources
        rows.append([name, *seconds, timing.gigabytes, f"{mean:.3%}", f"{worst:.3%}"])
        shown[name] = timing.first, timing.further, mean
    header = "First, s", "Further, s", "200 sources, s", "Peak GB", "Mean error", "Max error"
    print_table([f"{faces:,} faces", *header], rows)
    ratios = _ratios(mesh, timings, float(np.quantile(right, 0.01)), rounds)
    print_table(["Ratio", "Time"], ratios.items())
    return shown


def _ratios(mesh: Mesh, timings: dict[str, Timing], limit: float, rounds: int) -> dict[str, float]:
    """`limit` is the radius of a patch."""
    fast, accurate = timings["ours, Fast"], timings["ours, Accurate"]
    marching = timings["potpourri3d marching"].further
    ratios = {
        "First, Fast / potpourri3d heat": fast.first / timings["potpourri3d heat"].first,
        "Further, Fast / libigl heat": fast.further / timings["libigl heat"].further,
        "200 sources / one, Fast": fast.many_sources / fast.further,
        "Further, Accurate / potpourri3d marching": accurate.further / marching,
        "First, Accurate / MeshLib": accurate.first / timings["MeshLib marching"].first,
        "1% patch from cold / first, Fast": alone(_time_patch, mesh, limit, False) / fast.first,
        "1% patch from cold / first, Accurate": alone(_time_patch, mesh, limit, True)
        / accurate.first,
        "1,000 paths / further, Accurate": alone(_time_paths, mesh),
    }
    if theirs := timings.get("libigl exact"):
        ratios["Exact / libigl exact"] = timings["ours, Exact"].first / theirs.first
    if len(mesh[1]) <= _MOST_FOR_SETS:
        turns = [alone(_time_sets, mesh) for _ in range(rounds)]
        for name in turns[0]:
            ratios[f"{name} / potpourri3d marching"] = min(t[name] for t in turns) / marching
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py bench", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="meshes; by default a generated one")
    parser.add_argument("--levels", type=int, nargs="+", default=[0, 1], help="of Loop subdivision")
    parser.add_argument("--rounds", type=int, default=3, help="the best of so many counts")
    parser.add_argument("--points", action="store_true", help="time the bare vertices as a cloud")
    parser.add_argument("--small", type=Path, nargs="+", default=[], help="meshes to leave as is")
    parser.add_argument("--plot", type=Path, help="an image of error against time to write")
    options = parser.parse_args()
    jobs = [(file, 0) for file in options.small]
    jobs += [(file, level) for file in options.files or [None] for level in options.levels]
    results = {}
    for file, level in jobs:
        mesh = mesh_files.subdivided(mesh_files.load(file) if file else meshes.knobbly(6), level)
        if options.points:
            ours, theirs = (alone(_time_cloud, mesh[0], side) for side in (True, False))
            print_table(
                ["Points", "Ours, s", "potpourri3d, s", "Ratio"],
                [[f"{len(mesh[0]):,}", ours, theirs, ours / theirs]],
            )
        else:
            title = f"{file.stem if file else 'generated'}, {len(mesh[1]):,} faces"
            results[title] = _compare(mesh, options.rounds)
    if options.plot:
        from . import plot  # here, or matplotlib would count in every solver's memory

        plot.draw(results, options.plot)


if __name__ == "__main__":
    main()
