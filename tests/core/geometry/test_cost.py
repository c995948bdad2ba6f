import numpy as np
import pytest
import shapes
from shapes import length, max_error, straight, vertex_at

import heat_geodesics as hg


@pytest.mark.parametrize("price", [0.01, 3, 92, 1e6])
@pytest.mark.parametrize("rows", [5, 31, 200])
def test_a_thin_wall_adds_the_integral_of_its_cost(rows, price):
    xs = np.linspace(0, 1, 21)
    cost = np.where(np.arange(21) == 10, price, 1)
    side = np.column_stack([np.arange(rows - 1), np.arange(1, rows)])
    found = hg.distance(
        *shapes.grid(xs, np.linspace(0, 1, rows)), edges=side, cost=cost.repeat(rows)
    )
    integral = np.append(0, np.cumsum(cost[1:] + cost[:-1]) / 40)
    assert max_error(found, integral.repeat(rows)) < 0.005


@pytest.mark.parametrize("shape", [(40, 40), (6, 6), (300, 2)])
def test_a_gradient_bends_paths_into_catenaries(shape):
    points, faces = shapes.grid(np.linspace(0, 0.4, shape[0]), np.linspace(0, 1, shape[1]))
    found = hg.distance(points, faces, [0], cost=1 + 3 * points[:, 1])
    # Snell's law keeps the cost times the cosine at some k along each ray.
    k = np.linspace(1e-6, 1, 2000)
    arcs = np.arccosh(4 / k) - np.arccosh(1 / k)
    totals = (4 * np.sqrt(16 - k * k) - np.sqrt(1 - k * k) + k * k * arcs) / 6
    top = points[:, 1] == 1
    assert found[top] == pytest.approx(np.interp(points[top, 0], k * arcs / 3, totals), rel=0.01)


@pytest.mark.parametrize("price", [1e4, 1e9, 1e30, 1e300, np.inf])
def test_a_wall_of_any_height_is_gone_round(price):
    points, faces = shapes.plane(21)
    wall = (np.abs(points[:, 0] - 0.525) < 0.03) & (points[:, 1] < 0.61)
    solver = hg.MeshSolver(points, faces, cost=np.where(wall, price, 1))
    found, end = solver.distance([0]), vertex_at(points, (1, 0, 0))
    # The faces at the wall reach one cell farther, but for one at its near corner.
    way = length(np.array([[0, 0], [0.45, 0.6], [0.5, 0.65], [0.6, 0.65], [0.6, 0.6], [1, 0]]))
    assert found[end] == pytest.approx(way, rel=0.01)
    assert length(solver.paths(found, [end])[0]) == pytest.approx(way, rel=0.01)
    before = points[:, 0] < 0.4
    assert found[before] == pytest.approx(straight(points[before], 0), rel=0.015)
    assert found[wall].min() > min(price / 100, 1e300)


@pytest.mark.parametrize("options", [{"exact": True}, {}, {"refine": False}])
def test_an_infinite_cost_cuts_off_what_it_encloses(options):
    points, faces = shapes.plane(21)
    cost = np.where(np.isclose(points[:, 0], 0.5), np.inf, 2)
    found = hg.distance(points, faces, [0], cost=cost, **options)
    expected = np.where(points[:, 0] < 0.49, 2 * straight(points, 0), np.inf)
    assert max_error(found, expected) < (0.03 if "refine" in options else 1e-9)


def test_one_costly_vertex_changes_nothing_far_from_it():
    points, faces = shapes.grid(
        np.sort(np.append(np.linspace(0, 1, 30), 0.5)), np.linspace(0, 1, 30)
    )
    found = hg.distance(points, faces, [0], cost=np.append(np.ones(len(points) - 1), 1e10))
    far = straight(points, points[-1]) > 0.1
    assert found[far] == pytest.approx(straight(points[far], 0), abs=1e-6)


@pytest.mark.parametrize("refine", [True, False])
def test_constant_cost_scales(refine):
    mesh, query = shapes.sphere(600), {"sources": [3], "points": [[1, 1, 0]], "refine": refine}
    assert hg.distance(*mesh, cost=2.5, **query) == pytest.approx(2.5 * hg.distance(*mesh, **query))


def test_cost_refracts_by_snells_law():
    points, faces = shapes.grid(np.linspace(0, 1, 120), np.linspace(0, 1, 120))
    source = points[vertex_at(points, (0.1, 0.1, 0))]
    solver = hg.MeshSolver(points, faces, cost=np.where(points[:, 1] > 0.5, 1.6, 1))
    found = solver.distance([vertex_at(points, source)])

    beyond = np.flatnonzero(points[:, 1] > 0.5)
    crossings = np.linspace([0, 0.5, 0], [1, 0.5, 0], 400)
    times = straight(crossings, source) + 1.6 * straight(points[beyond, None], crossings)
    assert np.abs(found[beyond] / times.min(axis=1) - 1).max() < 0.02

    (path,) = solver.paths(found, [vertex_at(points, (0.9, 0.9, 0))])
    bend = path[np.abs(path[:, 1] - 0.5).argmin()]
    slow, fast = ((end - bend)[0] / straight(end, bend) for end in (path[0], path[-1]))
    assert -fast / slow == pytest.approx(1.6, rel=0.02)


def test_cheap_ground_extends_max_distance():
    points, faces = shapes.plane(60)
    found = hg.distance(points, faces, [0], cost=0.25, max_distance=0.1)
    assert (np.isfinite(found) == (straight(points, points[0]) <= 0.4)).all()
