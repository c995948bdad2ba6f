"""Draws the experiments into docs/images, and prints their figures and the comparison table."""

import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import heat_geodesics as hg

from .. import mesh_files, meshes
from ..bench.measuring import median_seconds, print_table
from ..bench.solvers import SOLVERS
from ..environments import ROOT
from ..meshes import Mesh
from . import studies

_MODES = {"heat, m = 1": 1, "heat, m = 16": 16, "refined": None}


def _panels(count: int) -> Any:
    return Figure((3.3 * count, 3.2), layout="constrained").subplots(1, count)


def _save(panels: Any, name: str) -> None:
    panels[0].figure.savefig(ROOT / "docs" / "images" / f"paper_{name}.png", dpi=80)


def _rates(axes: Any, title: str, curves: dict[str, studies.Curve]) -> list[list[object]]:
    for label, curve in curves.items():
        axes.loglog(*curve, "o-", label=label)
    spacings, errors = next(iter(curves.values()))
    axes.loglog(spacings, errors[0] * spacings / spacings[0], "--", color="grey", label="linear")
    axes.set(title=title, xlabel="mean edge length")
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    axes.legend()
    return [[title, label, studies.rate(curve)] for label, curve in curves.items()]


def _contours(axes: Any, title: str, values: np.ndarray, levels: Any = 14) -> None:
    axes.contourf(values.T, levels, cmap="magma_r", extend="max")
    axes.contour(values.T, levels, colors="black", linewidths=0.5)
    axes.set(title=title, aspect=1, xticks=[], yticks=[])


def _convergence() -> None:
    panels = _panels(3)
    sphere = {
        mode: studies.sphere_convergence(range(3, 8), factor) for mode, factor in _MODES.items()
    }
    torus = {
        mode: studies.torus_convergence([24, 48, 96, 192, 384], factor)
        for mode, factor in _MODES.items()
    }
    metric = dict(
        zip(
            ("symmetry", "triangle inequality"), studies.metric_violations(range(3, 7)), strict=True
        )
    )
    titles = {
        "Sphere, largest error": sphere,
        "Torus, largest error": torus,
        "Heat, worst violation": metric,
    }
    rows = [
        row
        for axes, item in zip(panels, titles.items(), strict=True)
        for row in _rates(axes, *item)
    ]
    print_table(["Experiment", "Of", "Rate"], rows)
    _save(panels, "convergence")


def _time_and_noise(given: dict[str, tuple[Mesh, np.ndarray]]) -> None:
    panels = _panels(2)
    for name, (mesh, exact) in given.items():
        factors, errors = studies.error_by_time(mesh, exact, np.logspace(-2, 3, 16))
        panels[0].loglog(factors, 100 * errors, label=name)
        print(f"{name}: the best m is {factors[errors.argmin()]:.2g}, with {errors.min():.2%}")
    panels[0].axvline(1, linestyle="--", color="grey")
    panels[0].set(title="Time step", xlabel="m in t = m h²", ylabel="mean error, %")
    for factor in (1, 100):
        amounts, errors = studies.error_by_noise(5, np.linspace(0, 1, 6), factor)
        panels[1].plot(amounts, 100 * errors, "o-", label=f"m = {factor}")
    panels[1].set(
        title="Noise on a sphere", xlabel="noise, in edge lengths", ylabel="mean error, %"
    )
    for axes in panels:
        axes.legend(fontsize="small")
    _save(panels, "time")


def _fields() -> None:
    panels = _panels(3)
    for axes, factor in zip(panels, (1, 100, 1000), strict=True):
        _contours(axes, f"m = {factor}", studies.smoothed(121, factor))
    _save(panels, "smoothing")

    panels = _panels(4)
    for axes, boundary in zip(panels, studies.BOUNDARIES, strict=False):
        found, unbounded = studies.at_borders(61, 100, boundary)
        _contours(axes, boundary.title(), found)
        print(f"{boundary}: {studies.mean_error(found, unbounded):.1%} from a sheet with no border")
    _contours(panels[3], "No border", unbounded)
    _save(panels, "borders")

    panels = _panels(3)
    for axes, time_step in zip(panels, (0.5, 1e-2, 1e-12), strict=True):
        _contours(axes, f"log u / log t, t = {time_step:g}", studies.varadhan(21, time_step)[0])
    _save(panels, "graph")


def _maze() -> None:
    points, faces = meshes.square(121)
    x, y = points[faces].mean(axis=1).T
    faces = faces[~((abs(x - 0.33) < 0.03) & (y < 0.7) | (abs(x - 0.67) < 0.03) & (y > 0.3))]
    panels = _panels(3)
    for axes, boundary in zip(panels, studies.BOUNDARIES, strict=True):
        solver = hg.MeshSolver(points, faces, 300, boundary)
        found = solver.distance(points=[(0.15, 0.15)])
        axes.tricontourf(*points.T, faces, np.nan_to_num(found, posinf=0), 24, cmap="magma_r")
        axes.plot(*solver.paths(found, points=[(0.85, 0.85)])[0].T[:2], color="deepskyblue")
        axes.set(title=boundary.title(), aspect=1, xticks=[], yticks=[])
    _save(panels, "maze")


def _compared(name: str, mesh: Mesh) -> tuple[np.ndarray, list[list[object]]]:
    """The exact distance from vertex 0, and the table's rows."""
    started = time.perf_counter()
    exact = mesh_files.exact_distance(mesh, 0)
    rows: list[list[object]] = [
        [f"{name}, {len(mesh[1]):,}", "exact", "", time.perf_counter() - started, "", ""]
    ]
    for solver in ("ours, Fast", "ours, Accurate", "potpourri3d marching"):
        started = time.perf_counter()
        query = SOLVERS[solver](*mesh)
        found = query([0])
        first = time.perf_counter() - started
        solve = median_seconds([partial(query, [0])] * 3)
        largest = np.abs(found - exact)[exact > 0].max() / exact.max()
        rows.append(
            [
                "",
                solver,
                max(first - solve, 0.0),
                solve,
                f"{studies.mean_error(found, exact):.2%}",
                f"{largest:.2%}",
            ]
        )
    return exact, rows


def main() -> None:
    given = {path.stem: mesh_files.load(path) for path in map(Path, sys.argv[1:])}
    solved, rows = {}, []
    for name, mesh in (given or {"knobbly": meshes.knobbly(5), "torus": meshes.torus(96)}).items():
        exact, compared = _compared(name, mesh)
        solved[name] = mesh, exact
        rows += compared
    print_table(["Mesh, faces", "Method", "Set-up, s", "Solve, s", "Mean error", "Max error"], rows)
    _convergence()
    _time_and_noise(solved)
    _fields()
    _maze()


if __name__ == "__main__":
    main()
