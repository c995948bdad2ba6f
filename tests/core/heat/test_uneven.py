"""The heat method alone, where no one time step suits the given triangles."""

import numpy as np
import pytest
import shapes
from scipy.spatial import Delaunay
from shapes import max_error, mean_error, straight, turned, vertex_at

import heat_geodesics as hg
from heat_geodesics.core.geometry.repair import RepairedMesh
from heat_geodesics.core.heat.evening import evened
from heat_geodesics.core.util.progress import finish

GRADED = np.append(0, np.geomspace(1e-3, 1, 25))
STEPS = np.linspace(0, 1, 145)


def scattered(count):
    flat = np.random.default_rng(0).random((count, 2)) ** 2
    return np.pad(flat, ((0, 0), (0, 1))), Delaunay(flat).simplices


SHEETS = {
    "graded": lambda: shapes.grid(GRADED, GRADED),
    "dense patch": lambda: shapes.grid(*[np.r_[0:0.4:4j, 0.45:0.5:25j, 0.6:1:4j]] * 2),
    "slivers": lambda: shapes.grid(np.linspace(0, 1, 200), [0, 1]),
    "slivers on the hull": lambda: scattered(800),
}


def even(points, faces):
    return finish(evened(RepairedMesh(points, faces.astype(np.intp), faces[:0, :2]), None))


@pytest.mark.parametrize("name", SHEETS)
def test_from_vertices_points_and_edges(name):
    points, faces = SHEETS[name]()
    given = turned(points) * 1e5
    solver = hg.MeshSolver(given, faces)
    rows = solver.distance_from_each([0, len(points) // 2], refine=False) / 1e5
    assert max_error(rows, straight(points, points[[0, len(points) // 2], None])) < 0.04
    longest = faces[straight(points[faces[:, 0]], points[faces[:, 2]]).argmax()]
    found = solver.distance(points=[(0.2, 0.3, 0.5) @ given[longest]], refine=False) / 1e5
    assert max_error(found, straight(points, (0.2, 0.3, 0.5) @ points[longest])) < 0.04
    found = solver.distance(edges=[longest[::2]], refine=False) / 1e5
    assert max_error(found, shapes.to_segment(points, *points[longest[::2]])) < 0.04


@pytest.mark.parametrize(
    "steps", [(STEPS**2, STEPS**2), (np.exp(3 * STEPS), np.exp(3 * STEPS)), (5 * STEPS, STEPS)]
)
def test_a_large_sheet_that_is_a_little_uneven_needs_no_more_vertices(steps):
    points, faces = shapes.grid(*steps)
    assert len(even(points, faces).points) == len(points)
    rows = hg.MeshSolver(points, faces).distance_from_each([0, len(points) - 1], refine=False)
    assert max_error(rows, straight(points, points[[0, -1], None])) < 0.045


def test_a_tube_of_slivers():
    points, faces = shapes.tube(300, 2, 3)
    exact = np.hypot(np.arctan2(points[:, 1], points[:, 0]), points[:, 2])
    assert mean_error(hg.distance(points, faces, [0], refine=False), exact) < 0.02


def test_added_vertices_change_no_shape():
    points, faces = shapes.on_a_base(12, 3)
    result, given = even(points, faces), RepairedMesh(points, faces, faces[:0, :2]).triangulation()
    before, after = (np.bincount(mesh.tails, mesh.angles) for mesh in (given, result.mesh))
    flat = np.where(result.on_boundary, np.pi, 2 * np.pi)[len(points) :]
    assert len(flat) > 1000
    assert after == pytest.approx(np.append(before, flat))


@pytest.mark.parametrize("mesh", [shapes.sphere(500), shapes.plane(20), shapes.box(1)])
def test_even_meshes_gain_no_vertex(mesh):
    assert even(*mesh).mesh.vertex_count == len(mesh[0])


def test_loose_vertices_change_nothing():
    points, faces = scattered(300)
    padded = np.concatenate([points, np.tile(points, (12, 1))])
    found = hg.distance(padded, faces, [0], refine=False)[:300]
    assert found == pytest.approx(hg.distance(points, faces, [0], refine=False))


def test_a_thread_gains_none():
    assert even(*shapes.grid(range(10), [0, 1e-7])).mesh.vertex_count == 20


@pytest.mark.parametrize("width", [0.1, 1e-2, 1e-4])
@pytest.mark.parametrize("shift", [0, 0.4])
def test_along_a_ribbon(width, shift):
    points, faces = shapes.grid(range(100), [0, width])
    points[1::2, 0] += shift
    found = hg.distance(points, faces, [0], refine=False)
    assert max_error(found, straight(points, points[0])) < 0.02


def test_sheets_that_share_an_edge_stay_joined():
    points, faces = shapes.grid(GRADED, GRADED)
    pages = shapes.together(
        *(
            (points @ np.array([[c, 0, s], [0, 1, 0], [0, 0, 0]]), faces)
            for c, s in ((1, 0), (0, 1), (-1, 0))
        )
    )
    spine = np.tile(points[:, 0] == 0, 3)
    numbers = np.arange(len(spine))
    faces = np.where(spine, numbers % len(points), numbers)[pages[1]]
    found = hg.distance(pages[0], faces, [vertex_at(points, (1, 0, 0))], refine=False)
    beyond = slice(len(points) + len(GRADED), 2 * len(points))
    assert max_error(found[beyond], straight(points[len(GRADED) :], (-1, 0, 0))) < 0.05


@pytest.mark.parametrize("price", [100, 1e4, 1e9])
@pytest.mark.parametrize("steps", [np.linspace(0, 1, 41), np.linspace(0, 1, 41) ** 2])
def test_round_a_costly_wall(price, steps):
    points, faces = shapes.grid(steps, steps)
    i, j = np.divmod(np.arange(len(points)), 41)
    wall = np.isin(i, (28, 29)) & (j < 32)
    found = hg.distance(points, faces, [0], cost=np.where(wall, price, 1), refine=False)
    around = hg.distance(points, faces, [0], cost=np.where(wall, np.inf, 1))
    assert max_error(found[~wall], around[~wall]) < 0.06


@pytest.mark.parametrize("price", [10, 1e3, 1e9])
@pytest.mark.parametrize("rows", [1, 10, 20])
def test_through_a_costly_band(price, rows):
    points, faces = shapes.plane(41)
    cost = np.where((np.arange(41) > 20) & (np.arange(41) <= 20 + rows), price, 1)
    exact = np.append(0, np.cumsum(cost[1:] + cost[:-1]) / 80).repeat(41)
    side = [[j, j + 1] for j in range(40)]
    found = hg.distance(points, faces, edges=side, cost=cost.repeat(41), refine=False)
    # Where a wall one vertex thick meets the border, its own value is only roughly the middle.
    is_end = (cost.repeat(41) > 1) & np.isin(points[:, 1], (0, 1)) & (rows == 1)
    assert max_error(found[~is_end], exact[~is_end]) < 0.06
    assert max_error(found, exact) < 0.15
    assert max_error(found[: 20 * 41], exact[: 20 * 41]) < 0.06


def test_a_cost_beyond_rounding_is_warned_of():
    points, faces = shapes.plane(5)
    with pytest.warns(hg.AccuracyWarning, match="make walls infinite"):
        hg.distance(points, faces, [0], cost=np.where(points[:, 0] == 0.5, 1e15, 1), refine=False)
