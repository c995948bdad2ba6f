"""Draws the figures of docs/method.md. Paths, envelopes and zones come from the core."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import heat_geodesics as hg
from heat_geodesics.core.geometry.repair import RepairedMesh
from heat_geodesics.core.util.progress import finish
from heat_geodesics.core.wavefront.front_tables import FrontTables
from heat_geodesics.core.wavefront.windows.envelope import Spans, lower_envelope

from .. import meshes
from ..environments import ROOT

_BLUE, _ORANGE, _GREY = "C0", "C1", "0.75"


def _label(axes: Any, text: str, x: float, y: float, colour: str = "black") -> None:
    axes.text(x, y, text, color=colour, ha="center", va="center")


def _window(axes: Any) -> None:
    source, tail, tip, apex = np.array([[0.3, -1.3], [-1, 0], [1, 0], [-0.1, 1]])
    axes.fill(*np.transpose([tail, tip, apex]), facecolor="none", edgecolor="black")
    to_apex = source + (apex - source) * source[1] / (source[1] - apex[1])
    for end, corner, colour in ((-0.45, tail, _BLUE), (0.65, tip, _ORANGE)):
        ray = np.array([end, 0]) - source
        reach = np.linalg.solve(np.column_stack([ray, apex - corner]), apex - source)[0]
        axes.fill(*np.transpose([source, source + reach * ray, apex]), colour, alpha=0.3)
        axes.plot([end, to_apex[0]], [0, 0], color=colour, linewidth=4)
    axes.plot(*source, "ko")
    _label(axes, "pseudosource", 0.3, -1.45)
    _label(axes, "apex", 0.2, 0.97)
    axes.set_title("A window splits at an apex")


def _shadow(axes: Any) -> None:
    points, faces = meshes.square(7)
    faces = faces[~(points[faces, :2].mean(axis=1) > 0.5).all(axis=1)]
    solver, starts = hg.MeshSolver(points, faces), np.array([0, 2, 4, 5, 6, 13, 20])
    paths = solver.paths(solver.distance(points=[[0.95, 0.3]]), starts)
    axes.triplot(*points[:, :2].T, faces, color=_GREY, linewidth=0.6)
    for path in paths:
        bends = np.isclose(path[:, :2], 0.5).all(axis=1).any()
        axes.plot(*path[:, :2].T, color=_ORANGE if bends else _BLUE)
    axes.plot([0.95, 0.5], [0.3, 0.5], "ko")
    _label(axes, "pseudosource", 0.74, 0.56)
    _label(axes, "source", 0.93, 0.22)
    axes.set_title("Paths bend only at corners")


def _envelope(axes: Any) -> None:
    x, y, sigma, start, end = np.array(
        [[-0.3, 0.5, 0.3, 0, 0.8], [1.2, 0.4, 0.35, 0.2, 1], [0.5, 1.0, 0.1, 0.1, 0.95]]
    ).T
    pieces = lower_envelope(Spans(np.zeros(3, dtype=int), x, y, sigma, start, end), np.inf)
    for stretches, width in (
        (zip(range(3), start, end, strict=True), 1),
        (zip(*pieces, strict=True), 4),
    ):
        for window, first, last in stretches:
            along = np.linspace(first, last)
            distance = sigma[window] + np.hypot(along - x[window], y[window])
            axes.plot(along, distance, color=f"C{window}", linewidth=width)
    axes.set(xlabel="along the edge", ylabel="distance", title="Only the thick parts go on")


def _circle(axes: Any) -> None:
    centre, corners = np.array([-0.9, -2.2]), np.array([[-1, 0], [1, 0], [0.6, 1.5]])
    axes.fill(*corners.T, facecolor="none", edgecolor="black")
    for corner, colour in zip(corners, (_BLUE, _BLUE, _ORANGE), strict=True):
        ray = corner - centre
        arc = complex(*ray) * np.exp(1j * np.linspace(-0.25, 0.25))
        axes.plot(arc.real + centre[0], arc.imag + centre[1], color=colour)
        axes.plot(*np.transpose([centre, corner]), ":", color=colour)
        axes.arrow(*corner, *(0.35 * ray / np.linalg.norm(ray)), color=colour, head_width=0.1)
    axes.set_title("Two arrivals give a third")


def _zones(axes: Any) -> None:
    flat, faces = meshes.square(261)
    points, (x, y) = np.pad(flat, ((0, 0), (0, 1))), flat.T
    is_rough = np.hypot(x - 0.68, y - 0.68) < 0.12
    points[:, 2] = is_rough * np.random.default_rng(0).normal(0, 0.002, len(points))
    faces = faces[(np.abs(points[faces, :2].mean(axis=1) - (0.3, 0.35)) > 0.1).any(axis=1)]
    tables = FrontTables(RepairedMesh(points, faces, np.empty((0, 2), dtype=int)))
    zones = finish(tables.zones(np.array([0]), np.inf, "ACCURATE"))
    assert zones is not None
    for mask, colour in ((zones.marched, _BLUE), (zones.unfolded, _ORANGE)):
        axes.plot(x[mask], y[mask], ",", color=colour)
    axes.set_title("Marched (blue) and unfolded")


def main() -> None:
    figures = {
        "windows": (_window, _shadow),
        "junction": (_envelope,),
        "marching": (_circle, _zones),
    }
    for name, drawings in figures.items():
        figure = Figure((3.6 * len(drawings), 3.2), layout="constrained")
        for axes, draw in zip(
            figure.subplots(1, len(drawings), squeeze=False)[0], drawings, strict=True
        ):
            if draw is not _envelope:
                axes.set_aspect("equal")
                axes.set_axis_off()
            draw(axes)
        figure.savefig(ROOT / "docs" / "images" / f"method_{name}.png", dpi=80)


if __name__ == "__main__":
    main()
