import numpy as np
import pytest
import shapes
from scipy.spatial import Delaunay
from shapes import max_error, straight, turned, vertex_at

import heat_geodesics as hg


def ell(side):
    """A slab of 2 × 2 × 1 that lacks the quarter where x and y are above 0. Some tets are flat."""
    points = np.indices((2 * side + 1, 2 * side + 1, side + 1)).reshape(3, -1).T / side - (1, 1, 0)
    return shapes.without(
        points, Delaunay(points).simplices, lambda at: (at[:, :2] > 0).all(axis=1)
    )


def round_the_corner(points, spot):
    flat, start = points[:, 0] + 1j * points[:, 1], complex(*spot[:2])
    turn = np.abs(np.angle(flat / (-1 - 1j)) - np.angle(start / (-1 - 1j)))
    across = np.where(turn > np.pi, abs(flat) + abs(start), abs(flat - start))
    return np.hypot(across, points[:, 2] - spot[2])


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_slivers_in_a_convex_body_are_exact(unit):
    points = np.vstack([list(np.ndindex(2, 2, 2)), np.random.default_rng(0).random((500, 3))])
    found = hg.TetSolver(points * unit, Delaunay(points).simplices).distance([0]) / unit
    assert found == pytest.approx(straight(points, 0))


@pytest.mark.parametrize("side", [1, 2, 5])
@pytest.mark.parametrize("damage", ["none", "tilted in single precision", "no flat ones", "twice"])
def test_round_a_corner(side, damage):
    points, tets = ell(side)
    given = turned(points).astype(np.float32) if damage.startswith("tilted") else points
    if damage == "no flat ones":
        tets = tets[np.abs(np.linalg.det(points[tets[:, 1:]] - points[tets[:, :1]])) > 1e-9]
    if damage == "twice":
        tets = np.vstack([tets, tets[::2, ::-1], tets[:5, [0, 1, 2, 2]]])
    solver = hg.TetSolver(given, tets)
    for spot in (1, 0, 0), (-1, 1, 1), (0, 0, 0):
        found, exact = solver.distance([vertex_at(points, spot)]), round_the_corner(points, spot)
        assert (found > exact - 1e-5).all()
        assert max_error(found, exact) < 0.02


def test_points_and_edges_as_sources():
    points, tets = ell(4)
    solver, spot = hg.TetSolver(points, tets), np.array([0.83, -0.21, 0.4])
    assert max_error(solver.distance(points=[spot]), round_the_corner(points, spot)) < 0.01
    assert (
        max_error(
            solver.distance(points=[(3, -0.4, 0.3)]), round_the_corner(points, (1, -0.4, 0.3))
        )
        < 0.01
    )
    ends = [vertex_at(points, (-1, -1, z)) for z in (0, 0.25)]
    assert (
        max_error(solver.distance(edges=[ends]), shapes.to_segment(points, *points[ends])) < 0.001
    )


def test_bodies_that_touch_and_loose_vertices_stay_apart():
    cube = np.array(list(np.ndindex(2, 2, 2)), float)
    tets = Delaunay(cube).simplices
    points, tets = shapes.together((cube, tets), (cube + np.array([1, 0, 0]), tets))
    solver = hg.TetSolver(np.vstack([points, [0.5, 0.5, 0.5]]), tets)
    assert solver.distance([0]) == pytest.approx([*straight(cube, 0), *[np.inf] * 9])
    assert solver.distance([16]).tolist() == [np.inf] * 16 + [0]
    assert hg.TetSolver(cube, []).distance([7]).tolist() == [np.inf] * 7 + [0]


def test_heat_alone_warns_where_slivers_ruin_it():
    corners = np.array(list(np.ndindex(2, 2, 2)))
    points = np.vstack([corners, np.random.default_rng(0).random((1500, 3))])
    solver = hg.TetSolver(points, Delaunay(points).simplices)
    with pytest.warns(hg.AccuracyWarning, match="refine=True"):
        solver.distance([0], refine=False)
    with pytest.warns(hg.AccuracyWarning, match="refine=True"):
        solver.distance_from_each([0, 1], refine=False)
