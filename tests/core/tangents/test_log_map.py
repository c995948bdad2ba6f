import damage
import numpy as np
import pytest
import shapes
from shapes import straight, vertex_at

import heat_geodesics as hg


def miss(found, exact):
    return straight(found[: len(exact)] - exact, 0).max() / straight(exact, 0).max()


@pytest.mark.parametrize("fault", damage.ALL)
@pytest.mark.parametrize("source", ["vertex", "face", "edge", "corner"])
def test_a_plane_maps_to_itself(fault, source):
    points, faces = shapes.scattered_plane(300)
    points[:, 0] *= 3
    corners = faces[7 * 20]
    weights = {"vertex": [1, 0, 0], "face": [0.2, 0.3, 0.5], "edge": [0.3, 0.7, 0]}.get(source)
    spot = weights @ points[corners] if weights else points[0]
    given = {"vertex": corners[0], "corner": 0}.get(source, spot)
    solver = hg.MeshSolver(*fault(points, faces), bridge_seams=True)
    exact = (points - spot)[:, :2] @ [[0.6, -0.8], [0.8, 0.6]]
    assert miss(solver.log_map(given, direction=(3, 4, 1)), exact) < 1e-4


@pytest.mark.parametrize("size", [1e-9, 1, 1e12])
def test_a_large_pleated_sheet_unfolds(size):
    flat, faces = shapes.plane(105)
    points = shapes.pleated(flat, np.random.default_rng(0))
    source, turn = vertex_at(flat, (0.2, 0.3, 0)), np.linalg.qr(np.eye(3) + 1)[0]
    turn *= np.linalg.det(turn)
    solver = hg.MeshSolver((points @ turn + 5) * size, faces)
    exact = (flat - flat[source])[:, :2] @ [[0, -1], [1, 0]] * size
    assert miss(solver.log_map(source, direction=turn[1]), exact) < 1e-3


@pytest.mark.parametrize(("cells", "tolerance"), [(1, 1e-9), (6, 1e-9), (44, 0.01)])
def test_a_box_unfolds_round_its_top(cells, tolerance):
    points, faces = shapes.box(cells)
    spot, on_side = np.array([0.03, 0.02, 1]), np.abs(points[:, :2]) == 1
    exact = points[:, :2] * np.where(on_side, 2 - points[:, 2:], 1) - spot[:2]
    clear = (points[:, 2] == 1) | ((on_side.sum(axis=1) == 1) & (np.abs(points).min(axis=1) < 0.8))
    found = hg.MeshSolver(points, faces).log_map(spot)
    assert miss(found[clear], exact[clear]) < tolerance


@pytest.mark.parametrize("limit", [None, 0.4, 1.5])
@pytest.mark.parametrize("in_face", [False, True])
@pytest.mark.parametrize("fault", [damage.none, damage.mixed_winding, damage.caps])
def test_a_sphere_is_mapped_by_arcs(fault, in_face, limit):
    points, faces = shapes.sphere(2500)
    spot = points[faces[50]].mean(axis=0) if in_face else points[700]
    pole = spot / straight(spot, 0)
    x = np.cross(pole, (1, 2, 3)) / straight(np.cross(pole, (1, 2, 3)), 0)
    arcs = shapes.arcs(points, pole)
    exact = points @ np.column_stack([x, np.cross(pole, x)]) / np.sinc(arcs / np.pi)[:, None]
    solver = hg.MeshSolver(*fault(points, faces))
    found = solver.log_map(spot, direction=x, max_distance=limit)[: len(points)]
    near = arcs < 0.99 * (limit or 1.5)
    assert miss(found[near], exact[near]) < 0.008
    assert np.isposinf(found[arcs > 1.01 * (limit or np.inf)]).all()


def test_the_radius_is_the_distance_on_a_rough_surface():
    solver = hg.MeshSolver(*shapes.rough(55, 0.5))
    assert straight(solver.log_map(1500), 0) == pytest.approx(solver.distance([1500]))


def test_behind_a_corner_the_angle_is_the_corners():
    points, faces = shapes.without(*shapes.plane(11), lambda c: (c[:, :2] > 0.5).all(axis=1))
    found = hg.MeshSolver(points, faces).log_map((1, 0.25, 0))[vertex_at(points, (0.5, 1, 0))]
    way = np.array([-0.5, 0.25])
    assert found == pytest.approx(way * (1 + 0.5 / straight(way, 0)))


def test_a_reversed_surface_is_seen_from_its_front():
    points, faces = shapes.plane(5)
    assert hg.MeshSolver(points, faces[:, ::-1]).log_map(0) == pytest.approx(
        points[:, :2] * [1, -1]
    )


def test_parts_are_unreached_unless_bridged():
    points, faces = shapes.plane(8)
    both = shapes.together((points, faces), (points + np.array([1.01, 0, 0]), faces))
    assert np.isposinf(hg.MeshSolver(*both).log_map(3)[64:]).all()
    found = hg.MeshSolver(*both, bridge_gaps=0.02).log_map(3)
    assert miss(found, (both[0] - points[3])[:, :2]) < 0.05


def test_one_cost_scales_the_map_and_obstacles_are_left_out():
    points, faces = shapes.plane(9)
    cost = np.where(points[:, 0] > 0.8, np.inf, 3)
    found = hg.MeshSolver(points, faces, cost=cost).log_map(0, max_distance=9)
    assert found == pytest.approx(np.where(cost[:, None] > 3, np.inf, 3 * points[:, :2]))


def test_a_radius_inside_one_face_reaches_nothing():
    found = hg.MeshSolver(*shapes.box(4)).log_map((0.1, 0.2, 1), max_distance=0.01)
    assert np.isposinf(found).all()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (99, {}, "out of range"),
        (1.5, {}, "whole number"),
        (None, {}, "one vertex or one position"),
        ([0, 1, 2, 3], {}, "coordinates"),
        ([0, np.nan, 0], {}, "finite"),
        (16, {}, "on no face"),
        (0, {"direction": (0, 0, 0)}, "no length"),
        (0, {"direction": (0, 0, 2)}, "normal"),
        (0, {"max_distance": 0}, "above 0"),
    ],
)
def test_bad_input(source, options, message):
    points, faces = shapes.plane(4)
    with pytest.raises(ValueError, match=message):
        hg.MeshSolver(np.vstack([points, (5, 5, 5)]), faces).log_map(source, **options)


def test_a_varying_cost_is_refused():
    with pytest.raises(ValueError, match="varying cost"):
        hg.MeshSolver(*shapes.plane(4), cost=np.arange(1, 17)).log_map(0)
