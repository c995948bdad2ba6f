"""Times the core beside potpourri3d and libigl. Each solver runs alone, in a process of its own."""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import igl
import numpy as np
import potpourri3d as pp

import heat_geodesics as hg

from .. import mesh_files, meshes
from ..meshes import Mesh
from .measuring import median_seconds, peak_gigabytes, print_table

Query = Callable[[Any], np.ndarray]
_MOST_FOR_EXACT = 150_000  # faces
_MOST_UNFOLDED = 500_000


def _libigl(points: np.ndarray, faces: np.ndarray) -> Query:
    data = igl.HeatGeodesicsData()
    igl.heat_geodesics_precompute(points, faces, data)
    return lambda sources: igl.heat_geodesics_solve(data, np.array(sources))


def _marching(points: np.ndarray, faces: np.ndarray) -> Query:
    solver = pp.MeshFastMarchingDistanceSolver(points, faces)
    return lambda sources: solver.compute_distance([[(int(source), [])] for source in sources])


SOLVERS: dict[str, Callable[[np.ndarray, np.ndarray], Query]] = {
    "ours, Fast": lambda *mesh: partial(hg.MeshSolver(*mesh).distance, refine=False),
    "ours, Accurate": lambda *mesh: hg.MeshSolver(*mesh).distance,
    "potpourri3d heat": lambda *mesh: pp.MeshHeatMethodDistanceSolver(
        *mesh
    ).compute_distance_multisource,
    "libigl heat": _libigl,
    "potpourri3d marching": _marching,
}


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
    sources = np.random.default_rng(0).choice(len(mesh[0]), (7, 200), replace=False)
    further = median_seconds(partial(query, row[:1].tolist()) for row in sources)
    many = median_seconds(partial(query, row.tolist()) for row in sources[:3])
    return Timing(first, further, many, peak_gigabytes(), distance)


def _time_patch(mesh: Mesh, limit: float, refine: bool) -> float:
    return median_seconds([partial(hg.distance, *mesh, [0], max_distance=limit, refine=refine)] * 3)


def _time_exact(mesh: Mesh) -> tuple[float, float]:
    return median_seconds([partial(hg.distance, *mesh, [0], exact=True)]), peak_gigabytes()


def _time_paths(mesh: Mesh) -> float:
    solver = hg.MeshSolver(*mesh)
    starts = np.random.default_rng(0).choice(len(mesh[0]), 1000)
    paths = median_seconds([partial(solver.paths, solver.distance([0]), starts)] * 3)
    return paths / median_seconds([partial(solver.distance, [0])] * 3)


def _time_cloud(points: np.ndarray, ours: bool) -> float:
    if ours:
        return median_seconds([lambda: hg.PointCloudSolver(points).distance([0])])
    return median_seconds([lambda: pp.PointCloudHeatSolver(points).compute_distance(0)])


def _alone(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _best(timings: list[Timing]) -> Timing:
    least = {
        key: min(getattr(t, key) for t in timings) for key in ("first", "further", "many_sources")
    }
    return replace(timings[0], **least)


def _compare(mesh: Mesh, rounds: int) -> None:
    faces = mesh[1]
    # In turns, so that a slow spell of the machine does not fall on one solver.
    turns = [{name: _alone(_time_solver, name, mesh) for name in SOLVERS} for _ in range(rounds)]
    timings = {name: _best([turn[name] for turn in turns]) for name in SOLVERS}
    fast, accurate = timings["ours, Fast"], timings["ours, Accurate"]
    truth, against = accurate.distance, "ours, Accurate"
    if len(faces) <= _MOST_FOR_EXACT:
        truth = mesh_files.exact_distance(mesh, 0)
        against = "exact"
    away = (truth > 0) & np.isfinite(accurate.distance)
    print_table(
        [
            f"{len(faces):,} faces",
            "First, s",
            "Further, s",
            "200 sources, s",
            "Peak GB",
            "Largest",
            f"Mean error against {against}",
        ],
        [
            [
                name,
                t.first,
                t.further,
                t.many_sources,
                t.gigabytes,
                t.distance[away].max(),
                f"{np.abs(t.distance[away] / truth[away] - 1).mean():.2%}",
            ]
            for name, t in timings.items()
        ],
    )
    limit = float(np.quantile(accurate.distance[away], 0.01))
    ratios = {
        "First, Fast / potpourri3d heat": fast.first / timings["potpourri3d heat"].first,
        "Further, Fast / libigl": fast.further / timings["libigl heat"].further,
        "200 sources / one, Fast": fast.many_sources / fast.further,
        "Further, Accurate / potpourri3d marching": accurate.further
        / timings["potpourri3d marching"].further,
        "1% patch from cold / first, Fast": _alone(_time_patch, mesh, limit, False) / fast.first,
        "1% patch from cold / first, Accurate": _alone(_time_patch, mesh, limit, True)
        / accurate.first,
    }
    if len(faces) <= _MOST_UNFOLDED:
        seconds, gigabytes = _alone(_time_exact, mesh)
        print_table(["Method", "First, s", "Peak GB"], [["ours, Exact", seconds, gigabytes]])
    ratios["1,000 paths / further, Accurate"] = _alone(_time_paths, mesh)
    print_table(["Ratio", "Time"], [list(item) for item in ratios.items()])


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py bench", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="meshes; by default a generated one")
    parser.add_argument("--levels", type=int, nargs="+", default=[0, 1], help="of Loop subdivision")
    parser.add_argument("--rounds", type=int, default=3, help="the best of so many counts")
    parser.add_argument("--points", action="store_true", help="time the bare vertices as a cloud")
    options = parser.parse_args()
    for base in map(mesh_files.load, options.files) if options.files else [meshes.knobbly(6)]:
        for mesh in (mesh_files.subdivided(base, level) for level in options.levels):
            if options.points:
                ours, theirs = (_alone(_time_cloud, mesh[0], side) for side in (True, False))
                print_table(
                    ["Points", "Ours, s", "potpourri3d, s", "Ratio"],
                    [[f"{len(mesh[0]):,}", ours, theirs, ours / theirs]],
                )
            else:
                _compare(mesh, options.rounds)


if __name__ == "__main__":
    main()
