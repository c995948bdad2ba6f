"""Times a draft on each pose of a twisting mesh, beside MeshLib's first result on that pose."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import heat_geodesics as hg

from .. import mesh_files, meshes
from ..meshes import Mesh
from .measuring import alone, peak_gigabytes, print_table
from .solvers import SOLVERS

_TWISTS = 0.2, 0.4, 0.6, 0.8, 1.0  # radians, from one end of the mesh to the other
_FRAME = 0.04  # radians more in each frame of playback


def _twisted(points: np.ndarray, radians: float) -> np.ndarray:
    sizes = np.ptp(points, axis=0)
    x, y, z = (points - points.mean(axis=0))[:, np.argsort(sizes)].T
    spots = (x + 1j * y) * np.exp(1j * radians * z / sizes.max())
    return np.column_stack([spots.real, spots.imag, z])


def _compare(mesh: Mesh) -> list[object]:
    points, faces = mesh
    solver = hg.MeshSolver(points, faces)
    solver.distance([1], draft=True)  # from elsewhere, so that no pose starts from it
    ways: list[Callable[[np.ndarray], np.ndarray]] = [
        lambda pose: solver.moved(pose).distance([0], draft=True),
        lambda pose: SOLVERS["MeshLib marching"](pose, faces)([0]),
        lambda pose: hg.distance(pose, faces, [0], draft=True),
    ]
    seconds, results = np.full(len(ways), np.inf), {}
    for pose in (_twisted(points, radians) for radians in _TWISTS):
        for row, way in enumerate(ways):
            started = time.perf_counter()
            results[row] = way(pose)
            seconds[row] = min(seconds[row], time.perf_counter() - started)
    playing = _playing(solver, points)
    right = hg.distance(pose, faces, [0])
    away = (right > 0) & np.isfinite(right)
    errors = (f"{np.abs(results[row][away] / right[away] - 1).mean():.2%}" for row in (0, 1))
    times = np.append(seconds, playing)
    return [f"{len(faces):,}", *(1000 * times).tolist(), *(times[[0, 2, 3]] / seconds[1]), *errors]


def _playing(solver: hg.MeshSolver, points: np.ndarray) -> float:
    """The best time of a pose that follows a near one, with the same source."""
    times = []
    for pose in (_twisted(points, _FRAME * step) for step in range(len(_TWISTS) + 1)):
        started = time.perf_counter()
        solver = solver.moved(pose)
        solver.distance([0], draft=True)
        times.append(time.perf_counter() - started)
    return min(times[1:])


def _peak(mesh: Mesh) -> float:
    hg.distance(*mesh, [0], draft=True)
    return peak_gigabytes()


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py bench --poses", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="meshes; by default a generated one")
    parser.add_argument("--levels", type=int, nargs="+", default=[0], help="of Loop subdivision")
    options, rows = parser.parse_args(), []
    for file in options.files or [None]:
        for level in options.levels:
            mesh = mesh_files.load(file) if file else meshes.knobbly(6)
            mesh = mesh_files.subdivided(mesh, level)
            rows.append([*_compare(mesh), alone(_peak, mesh)])
    times = "A pose, ms", "MeshLib, ms", "From cold, ms", "Playing, ms"
    ratios = "Pose / MeshLib", "Cold / MeshLib", "Playing / MeshLib"
    print_table(["Faces", *times, *ratios, "Mean error", "MeshLib's", "Peak GB"], rows)


if __name__ == "__main__":
    main()
