"""Fast on parts that are too coarse for heat."""

import numpy as np
import pytest
import shapes
from shapes import max_error, straight, turned

import heat_geodesics as hg


def test_a_few_polygons_beside_many():
    points, quads = shapes.together(*(shapes.quad_grid(range(n), range(n)) for n in (3, 30)))
    solver, exact = hg.PolygonSolver(turned(points), quads), straight(points, points[0])
    found = solver.distance([0, 9], refine=False)
    assert found[:9] == pytest.approx(exact[:9])
    assert 1e-3 < max_error(found[9:], exact[9:]) < 0.05
    rows = solver.distance_from_each([9, 0], refine=False)
    assert rows.min(axis=0) == pytest.approx(found)
    assert np.isinf(rows[1, 9:]).all()


@pytest.mark.parametrize("cost", [None, 3])
@pytest.mark.parametrize(
    "mesh", [shapes.plane(2), shapes.grid(range(4), range(2)), shapes.box(1), shapes.plane(12)]
)
def test_from_every_vertex(mesh, cost):
    solver, everyone = hg.MeshSolver(*mesh, cost=cost), np.arange(len(mesh[0]))
    exact = np.array([solver.distance([vertex], exact=True) for vertex in everyone])
    assert max_error(solver.distance_from_each(everyone, refine=False), exact) < 0.003
    assert max_error(solver.distance([1], refine=False), exact[1]) < 0.003


@pytest.mark.parametrize("kind", ["sources", "edges", "points"])
def test_many_cubes_beside_a_large_part(kind):
    cube, ball = shapes.box(1), shapes.sphere(600)
    cubes = [(cube[0] * (1 + i % 3) + (9 * i + 9, 0, 0), cube[1]) for i in range(100)]
    points, faces = shapes.together(ball, *cubes)
    chosen = faces[[0, *range(len(ball[1]), len(faces), 24)]]
    given = {"sources": chosen[:, 0], "edges": chosen[:, :2], "points": points[chosen].mean(axis=1)}
    solver, source = hg.MeshSolver(points, faces), {kind: given[kind]}
    found, exact = solver.distance(**source, refine=False), solver.distance(**source, exact=True)
    assert found[600:] == pytest.approx(exact[600:])
    assert 1e-3 < max_error(found[:600], exact[:600]) < 0.05
    rows = solver.distance_from_each([600, 0], refine=False)
    assert rows[0] == pytest.approx(solver.distance([600], exact=True))
    assert rows[1] == pytest.approx(solver.distance([0], refine=False))


def test_smoothing_still_smooths():
    points, faces = shapes.plane(5)
    found = hg.MeshSolver(points, faces, 100).distance([0])
    assert max_error(found, straight(points, points[0])) > 0.01
