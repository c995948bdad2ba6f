"""Long, thin shapes, on which a path is about as long as the whole mesh."""

import tracemalloc

import numpy as np
import pytest
import shapes

import heat_geodesics as hg


def ribbon(length, width):
    return shapes.grid(np.arange(float(length)), np.arange(float(width)))


@pytest.mark.parametrize(
    ("length", "width", "unit"), [(1500, 2, 1), (1500, 3, 1e-5), (5500, 2, 1), (2700, 4, 1e6)]
)
def test_a_ribbon_maps_to_itself(length, width, unit):
    points, faces = ribbon(length, width)
    points[:, 0] += np.random.default_rng(0).uniform(-0.3, 0.3, len(points))
    spot = np.array([length / 7, 0.4, 0])
    found = hg.MeshSolver(points * unit, faces).log_map(spot * unit) / unit
    assert np.abs(found - (points - spot)[:, :2]).max() < 0.02


def test_a_log_maps_memory_grows_as_the_faces_do():
    peaks = []
    for length in 500, 2000:
        solver = hg.MeshSolver(*ribbon(length, 3))
        tracemalloc.start()
        solver.log_map(1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 4 * peaks[0]


@pytest.mark.parametrize(("around", "along"), [(7, 600), (7, 1600), (6, 600), (6, 2000)])
def test_a_tube_unrolls(around, along):
    points, faces = shapes.tube(around, along, along)
    sides = np.arange(len(points)) // along
    across = np.minimum(sides, around - sides) * 2 * np.sin(np.pi / around)
    found = hg.MeshSolver(points, faces).log_map(0, direction=(0, 0, 1))
    error = np.abs(np.abs(found) - np.column_stack([points[:, 2], across])).max(axis=1)
    assert error[2 * sides != around].max() < 0.05
    assert error.max() < 0.5  # where both ways round are as short


def test_a_bent_strip_keeps_the_angle_of_the_tangent_to_its_inner_border():
    flat, faces = ribbon(700, 3)
    turns, radii = flat[:, 0] / 200, 200 + flat[:, 1]
    points = np.column_stack([radii * np.sin(turns), radii * np.cos(turns)])
    x, y = hg.MeshSolver(points, faces).log_map(2)[300:].T
    assert np.abs(np.arctan2(y, x)) == pytest.approx(np.arccos(200 / 202), abs=1e-3)


def test_a_twisted_strip_is_mapped_along_its_axis():
    flat, faces = ribbon(700, 3)
    x, y = flat[:, 0], flat[:, 1] - 1
    points = np.column_stack([x, y * np.cos(x / 30), y * np.sin(x / 30)])
    assert np.abs(hg.MeshSolver(points, faces).log_map(1) - np.column_stack([x, y])).max() < 1.5


@pytest.mark.parametrize("width", [2, 3])
def test_vectors_values_and_sides_reach_the_far_end(width):
    points, faces = ribbon(3000, width)
    solver, x = hg.MeshSolver(points, faces), points[:, 0]
    assert np.allclose(solver.transport([1], [[3, 4, 0]]), [3, 4, 0])
    clear = np.abs(x - 1500) > 100
    assert np.allclose(solver.extend([0, len(x) - 1], [0, 1])[clear], x[clear] > 1500)
    across = 1000 * width + np.arange(width - 1)[:, None] + [0, 1]
    assert np.allclose(solver.signed_distance(edges=across), x - 1000, atol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_collapsed_faces_leave_a_plane_as_it_is(seed):
    points, faces = shapes.plane(15)
    inner = faces[~np.isin(faces, shapes.border(faces)).any(axis=1)]
    for face in (collapsed := np.random.default_rng(seed).choice(inner, 4)):
        points[face] = points[face].mean(axis=0)
    solver, source = hg.MeshSolver(points, faces), int(collapsed[0, 0])
    assert np.allclose(solver.log_map(source), (points - points[source])[:, :2], atol=0.005)
    assert np.allclose(solver.transport([source], [[3, 4, 0]]), [3, 4, 0], atol=0.005)
    assert np.allclose(solver.extend([source], [2]), 2)
