"""Straight on from a point, against lines in the unfolded faces."""

import numpy as np
import pytest
import shapes

import heat_geodesics as hg
from heat_geodesics.core.util.errors import AccuracyWarning


def ends(walks):
    return np.array([walk[-1] for walk in walks])


def level(flat):
    return np.pad(flat, ((0, 0), (0, 1)))


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("mesh", [shapes.plane(9), shapes.scattered_plane(300)])
def test_on_a_plane_from_faces_edges_and_vertices(mesh, scale):
    (points, faces), rng = mesh, np.random.default_rng(0)
    inside, middles = level(rng.random((99, 2))), points[faces[:, :2]].mean(axis=1)
    starts = np.concatenate([inside, middles, points, points])
    goals = np.concatenate([level(rng.random((len(starts) - len(points), 2))), points[::-1]])
    turned = shapes.turned(np.concatenate([points, starts, goals])) * scale
    points, starts, goals = np.split(turned, [len(points), len(points) + len(starts)])
    faces = np.where(rng.random((len(faces), 1)) < 0.3, faces[:, ::-1], faces)
    walks = hg.MeshSolver(points, faces).walk(starts, goals - starts)
    assert ends(walks) / scale == pytest.approx(goals / scale, abs=1e-8)
    assert np.array([walk[0] for walk in walks]) / scale == pytest.approx(starts / scale)
    lengths = [shapes.length(walk / scale) for walk in walks]
    assert lengths == pytest.approx(shapes.straight(goals / scale, starts / scale), abs=1e-8)


def test_it_stops_at_a_border_and_runs_along_one():
    solver = hg.MeshSolver(*shapes.plane(5))
    starts = [[0.3, 0.4], [0.5, 0.5], [0, 0], [0.1, 0], [0.1, 0], [0.5, 0], [1, 0.9]]
    vectors = [[1e12, 0], [3, 3], [0.9, 0], [5, 0], [0, -1], [1, -1], [0, -0.8]]
    expected = [[1, 0.4], [1, 1], [0.9, 0], [1, 0], [0.1, 0], [0.5, 0], [1, 0.1]]
    assert ends(solver.walk(starts, vectors))[:, :2] == pytest.approx(np.array(expected))


@pytest.mark.parametrize("start", [(0.3, 0.1), (1, 0.1), (1, 0), (0, 0)])
def test_round_a_box_over_split_seams(start):
    """The second and third start on a crease, with a vector that lies in one of its faces."""
    solver = hg.MeshSolver(*shapes.soup(*shapes.box(4)), bridge_seams=True)
    (walk,) = solver.walk([[start[0], -1, start[1]]], [[-8, 0, 0.5]])
    assert walk[-1] == pytest.approx([start[0], -1, start[1] + 0.5])
    assert np.abs(walk).max(axis=1) == pytest.approx(1)


def test_a_vertex_leaves_half_of_its_angle_to_each_side():
    """Into a cube's corner along a face's diagonal, and so out along the edge across from it."""
    (walk,) = hg.MeshSolver(*shapes.box(2)).walk([[0, 0, 1]], np.array([[1.5, 1.5, 0]]))
    assert walk[-1] == pytest.approx([1, 1, 1 - 0.5**0.5])


@pytest.mark.parametrize("source", [(0.31, 0.2, 0.93), 17])
def test_it_undoes_the_log_map(source):
    points, faces = shapes.sphere(3000)
    solver, direction = hg.MeshSolver(points, faces), np.array([1.0, 0.2, 0])
    flat = solver.log_map(source, direction=direction, max_distance=1)
    start = points[source] if isinstance(source, int) else np.array(source)
    near, normal = np.isfinite(flat[:, 0]), start / np.linalg.norm(start)
    left = np.cross(normal, direction) / np.linalg.norm(np.cross(normal, direction))
    walks = solver.walk([start], flat[near] @ [np.cross(left, normal), left])
    assert shapes.straight(ends(walks), points[near]).max() < 0.01


def test_cost_obstacles_and_no_length():
    points, faces = shapes.plane(11)
    cost = np.where(points[:, 0] > 0.75, np.inf, 2)
    walks = hg.MeshSolver(points, faces, cost=cost).walk([[0.1, 0.33]], [[0.6, 0], [9, 0], [0, 0]])
    assert ends(walks)[:, 0] == pytest.approx([0.4, 0.7, 0.1]) and len(walks[2]) == 1


def test_a_one_sided_band_warns_where_a_walk_stops_short():
    points, faces = shapes.grid(np.linspace(0, 2 * np.pi, 41), [-0.2, 0.2])
    turn, side = points[:, 0], points[:, 1]
    radius = 1 + side * np.cos(turn / 2)
    band = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), side * np.sin(turn / 2)])
    solver = hg.MeshSolver(band, faces, bridge_seams=True)
    middles = band[faces].mean(axis=1)
    with pytest.warns(AccuracyWarning, match="one-sided"):
        solver.walk(middles, np.cross([0, 0, 1], middles))


def test_refusals():
    solver = hg.MeshSolver(*shapes.box(2))
    for points, vectors, message in [
        ([[0.2, 0.1, 1]] * 2, [[1, 0, 0], [0, 0, 2]], r"vectors\[1\] is the normal"),
        ([[0, 0, 1]], [[0, 0, 1]], "is the normal"),
        ([[0, 0, 1]] * 2, [[1, 0, 0]] * 3, "3 rows, but there are 2 points"),
        ([[0, 0, 1]], [[np.nan, 0, 0]], "vectors"),
        ([[0, 0, 1]], [[1e300, 0, 0]], "too long"),
    ]:
        with pytest.raises(ValueError, match=message):
            solver.walk(points, vectors)
    with pytest.raises(ValueError, match="needs faces"):
        hg.MeshSolver(np.eye(3), [], wires=[[0, 1]]).walk([[0, 0, 1]], [[1, 0, 0]])
    assert solver.walk([], []) == []
