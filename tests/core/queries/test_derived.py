"""Paths, isolines, ridges, signs, even points and regions."""

import numpy as np
import pytest
import shapes
from shapes import arcs, length, max_error, straight, vertex_at

import heat_geodesics as hg


def test_paths_on_a_sphere():
    points, faces = shapes.sphere(5000)
    solver, starts = hg.MeshSolver(points, faces), np.arange(5, 4990, 23)
    paths = solver.paths(solver.distance([0]), starts)
    assert list(map(length, paths)) == pytest.approx(arcs(points[starts], points[0]), rel=0.005)
    assert np.allclose([path[[0, -1]] for path in paths], points[np.outer(starts, [1, 0])])


def test_path_round_an_obstacle():
    points, faces = shapes.without(
        *shapes.plane(61), lambda centres: (np.abs(centres[:, :2] - 0.5) < 0.2).all(axis=1)
    )
    solver = hg.MeshSolver(points, faces)
    field = solver.distance([vertex_at(points, (0.1, 0.55, 0))])
    (path,) = solver.paths(field, points=[[0.903, 0.51, 0]])
    corners = np.array([[0.903, 0.51], [0.7, 0.7], [0.3, 0.7], [0.1, 0.55]])
    assert length(path) == pytest.approx(length(corners), rel=0.005)


def test_path_ends_at_a_point_source_and_none_starts_on_an_island():
    points, faces = shapes.together(shapes.plane(12), shapes.sphere(20))
    solver, spot = hg.MeshSolver(points, faces), [0.7, 0.66, 0]
    path, none = solver.paths(solver.distance(points=[spot]), [0, 150])
    assert path[-1] == pytest.approx(spot)
    assert none.shape == (0, 3)


def test_neumann_hugs_walls_and_dirichlet_avoids_them():
    points, faces = shapes.without(
        *shapes.plane(61), lambda c: (np.abs(c[:, 0] - 0.5) < 0.05) & (c[:, 1] < 0.6)
    )
    clearance = {}
    for boundary in ("neumann", "dirichlet"):
        solver = hg.MeshSolver(points, faces, 300, boundary)
        field = solver.distance([vertex_at(points, (0.2, 0.2, 0))])
        (path,) = solver.paths(field, points=[[0.8, 0.2, 0]])
        assert straight(path[-1], (0.2, 0.2, 0)) < 0.03
        clearance[boundary] = straight(path, (0.55, 0.6, 0)).min()
    assert clearance["neumann"] < 0.03
    assert clearance["dirichlet"] > 0.1


def test_isolines_on_a_plane_are_circles():
    points, faces = shapes.plane(41)
    solver = hg.MeshSolver(points, faces)
    lines = solver.isolines(solver.distance([840]), [0.6, 0.25, 5])
    assert [(line.level, line.closed) for line in lines] == [(0.25, True)] + [(0.6, False)] * 4
    for line in lines:
        assert straight(line.points, points[840]) == pytest.approx(line.level, abs=1e-3)
    assert length(lines[0].points, closed=True) == pytest.approx(np.pi / 2, rel=0.003)


def test_isolines_close_across_seams():
    points, faces = shapes.soup(*shapes.sphere(3000))
    solver = hg.MeshSolver(points, faces, bridge_seams=True)
    lines = solver.isolines(solver.distance([0]), [0.5, 1.5, 2.5])
    assert [line.closed for line in lines] == [True] * 3
    lengths = [length(line.points, closed=True) for line in lines]
    assert lengths == pytest.approx(2 * np.pi * np.sin([0.5, 1.5, 2.5]), rel=0.01)


def test_medial_axis_of_a_rectangle():
    points, faces = shapes.grid(np.linspace(0, 2, 61), np.linspace(0, 1, 31))
    solver = hg.MeshSolver(points, faces)
    strength = solver.cut_locus(solver.distance(edges=shapes.border(faces)))
    sides = np.sort(np.hstack([points[:, :2], (2, 1) - points[:, :2]]), axis=1)
    on_axis = np.isclose(sides[:, 0], sides[:, 1]) & (sides[:, 0] > 0)
    assert strength[on_axis].min() > 0.5
    assert strength[~on_axis].max() < 0.05


def test_far_seam_of_a_cylinder():
    points, faces = shapes.tube(48, 21, 3)
    solver = hg.MeshSolver(points, faces)
    ridge = np.flatnonzero(solver.cut_locus(solver.distance([10])) > 0.3)
    assert ridge.tolist() == (24 * 21 + np.arange(1, 20)).tolist()


@pytest.mark.parametrize("kind", ["edges", "faces"])
def test_signed_distance_of_a_square(kind):
    points, faces = shapes.plane(21)
    beyond = np.abs(points[:, :2] - 0.5) - 0.4
    inside = (beyond[faces] < 1e-9).all(axis=(1, 2))
    query = {kind: inside if kind == "faces" else shapes.border(faces[inside])}
    exact = straight(beyond.clip(0), 0) + beyond.max(axis=1).clip(max=0)
    assert max_error(hg.MeshSolver(points, faces).signed_distance(**query), exact) < 0.002


def test_the_smaller_side_of_a_closed_surface_is_inside():
    points, faces = shapes.box(8)
    loop = shapes.border(faces[(points[faces, 2] >= 0.5).all(axis=1)])
    found = hg.MeshSolver(points, faces).signed_distance(edges=loop)
    assert found[[vertex_at(points, (0, 0, z)) for z in (1, -1)]] == pytest.approx([-1.5, 2.5])


def test_an_open_curve_has_no_sign():
    with pytest.raises(ValueError, match="closed loop"):
        hg.MeshSolver(*shapes.plane(6)).signed_distance(edges=[[7, 8], [8, 9]])


def test_farthest_points_keep_their_spacing_and_cover():
    points, faces = shapes.sphere(3000)
    solver = hg.MeshSolver(points, faces)
    chosen = solver.farthest_points(spacing=0.7, seed=1)
    gaps = arcs(points[:, None], points[chosen])
    assert np.sort(gaps[chosen], axis=1)[:, 1].min() > 0.699
    assert gaps.min(axis=1).max() < 0.702
    assert solver.farthest_points(5, seed=1).tolist() == chosen[:5].tolist()
    assert solver.farthest_points(5, seed=2).tolist() != chosen[:5].tolist()


def test_farthest_points_visit_every_part_and_never_repeat():
    solver = hg.MeshSolver(*shapes.together(shapes.box(1), shapes.box(1)))
    assert sorted(solver.farthest_points(2) // 8) == [0, 1]
    assert sorted(solver.farthest_points(99)) == list(range(16))


def test_regions_are_voronoi_cells_with_weights_that_sum_to_one():
    points, faces = shapes.scattered_plane(1500)
    sources = [200, 700, 900, 1400]
    labels, weights = hg.MeshSolver(points, faces).regions(sources, blend=0.2)
    gaps = straight(points[:, None], points[sources])
    lead = np.diff(np.sort(gaps, axis=1))[:, 0]
    weights = weights.toarray()
    assert (labels == gaps.argmin(axis=1))[lead > 1e-3].all()
    assert weights.sum(axis=0) == pytest.approx(1)
    assert weights.max(axis=0)[lead > 0.21] == pytest.approx(1)
    assert weights.max(axis=0)[lead < 0.02].max() < 0.6
