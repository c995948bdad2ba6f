"""Small inputs on which work could grow as their square, or faster."""

import tracemalloc

import numpy as np
import pytest
import shapes
from shapes import max_error

import heat_geodesics as hg
from heat_geodesics.core.geometry import ear_clipping, weld
from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.util import memory

RNG = np.random.default_rng


def loose(corners):
    faces = np.arange(len(corners)).reshape(-1, 3)
    return Mesh(corners, faces, faces[:0, :2])


def with_peak(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_thousands_of_copies_that_differ_by_rounding():
    mesh = loose(np.tile(np.eye(3), (5000, 1)) + RNG(0).normal(0, 1e-7, (15_000, 3)))
    welding, peak = with_peak(lambda: weld.bridge_seams(mesh))
    assert welding.mesh.used.sum() == 3
    assert peak < 3e7


def overlapping_edges():
    corners = np.column_stack([RNG(0).random(9000), np.tile([0, 0, 1], 3000), np.zeros(9000)])
    weld.bridge_seams(loose(corners))


def kernel_in_many_dimensions():
    hg.PointCloudSolver(RNG(0).normal(size=(2000, 9)), method="kernel").distance([0])


def edges_across_a_fan():
    rim, spokes = np.exp(2j * np.pi * np.arange(5000) / 5000), np.arange(1, 4999)
    faces = np.column_stack([0 * spokes, spokes, spokes + 1])
    points = np.column_stack([rim.real, rim.imag / 2])
    hg.distance(points, faces, edges=faces[:, :2], refine=False)


def crossing_walls():
    walls = loose(np.tile([[0.0, -1, -1], [0, 2, -1], [0, -1, 2]], (500, 1)))
    points = walls.points + np.outer(np.arange(1500) // 3 / 1000, [1, 0, 0])
    points, faces = shapes.together((points, walls.faces), (points[:, [1, 0, 2]], walls.faces))
    ties = np.column_stack([faces[:-1, 0], faces[1:, 0]])[np.arange(999) != 499]
    hg.MeshSolver(points, faces, wires=ties, bridge_gaps=1e-6).distance([0], refine=False)


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (overlapping_edges, "T-junctions"),
        (kernel_in_many_dimensions, "pairs of points"),
        (edges_across_a_fan, "source edges"),
        (crossing_walls, "crossings"),
    ],
)
def test_work_stops_before_it_outgrows_memory(work, cause, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1e8)
    assert with_peak(lambda: pytest.raises(MemoryError, work).match(cause))[1] < 1e8


def spiral():
    angles = np.linspace(1, 60, 3000)
    return np.append(angles * np.exp(1j * angles), ((angles + 2) * np.exp(1j * angles))[::-1])


@pytest.mark.parametrize("outline", [spiral(), np.arange(6000) + 0j, np.zeros(6000, complex)])
def test_a_huge_polygon_takes_few_rounds(outline, monkeypatch):
    rounds, best_ears = [], ear_clipping._best_ears
    monkeypatch.setattr(ear_clipping, "_best_ears", lambda *a: rounds.append(1) or best_ears(*a))
    points = np.column_stack([outline.real, outline.imag, 0 * outline.real])
    faces = ear_clipping.triangulate(points, np.arange(6000), np.array([6000]))
    a, b, c = outline[faces.T]
    area = abs((outline.conj() * np.roll(outline, -1)).imag.sum())
    assert np.abs(((b - a).conj() * (c - a)).imag).sum() == pytest.approx(area)
    assert len(faces) == 5998
    assert len(rounds) < 500


def test_fast_on_walls_that_cross():
    """A way through them unrolls to a straight line."""
    wall, faces = shapes.grid(range(21), range(7))
    walls = [(wall[:, [0, 2, 1]] + (0, at, 0), faces) for at in range(21)]
    points, faces = shapes.together(*walls, *((p[:, [1, 0, 2]], f) for p, f in walls))
    points, numbers = np.unique(points, axis=0, return_inverse=True)
    found, peak = with_peak(lambda: hg.distance(points, numbers.ravel()[faces], [0], refine=False))
    assert max_error(found, np.hypot(points[:, 0] + points[:, 1], points[:, 2])) < 0.06
    assert peak < 3000 * len(faces) + 3.4e7
