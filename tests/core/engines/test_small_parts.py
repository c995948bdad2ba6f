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
