"""Faces and cells that have shrunk to a line or a point."""

from itertools import permutations

import numpy as np
import pytest
import shapes
from shapes import max_error, straight, turned

import heat_geodesics as hg


def collapsed(points, kind, noise):
    """Of a lattice with whole coordinates, so that it stays convex."""
    moved, (x, y, _) = points.astype(float), points.T
    if kind == "cell":
        corners = (np.abs(points - 3.5) < 1)[:, : 2 + points[:, 2].any()].all(axis=1)
        moved[corners] = moved[corners].mean(axis=0)
    else:
        moved[(x > 2) & (x <= (5 if kind == "rows" else 3)), 0] = 2
    if kind == "sheared row":
        moved[(x == 3) & (y > 0) & (y < y.max()), 1] += 0.4
    return turned(moved + np.random.default_rng(0).normal(0, noise, moved.shape))


def lattice_of_tets(side=8):
    points = np.indices((side,) * 3).reshape(3, -1).T
    origins = np.flatnonzero((points < side - 1).all(axis=1))[:, None]
    ways = permutations([1, side, side**2])
    return points, np.vstack([origins + np.cumsum([0, *way]) for way in ways])


@pytest.mark.parametrize("noise", [0, 1e-12, 1e-7, 1e-4])
@pytest.mark.parametrize("kind", ["cell", "row", "rows", "sheared row"])
@pytest.mark.parametrize("shape", ["triangles", "cost", "polygons"])
def test_on_surfaces(shape, kind, noise):
    points, quads = shapes.quad_grid(range(20), range(20))
    points = collapsed(points, kind, noise)
    cost = np.linspace(1, 1.001, len(points)) if shape == "cost" else None

    def solver(time_factor):
        if shape == "polygons":
            return hg.PolygonSolver(points, quads, time_factor)
        return hg.MeshSolver(*shapes.triangulated(points, quads), time_factor, cost=cost)

    exact, plain = straight(points, points[0]), solver(1)
    assert max_error(plain.distance([0]), exact) < 0.003
    assert max_error(plain.distance([0], refine=False), exact) < 0.1
    assert max_error(plain.distance_from_each([0], refine=False)[0], exact) < 0.1
    assert max_error(solver(10).distance([0]), exact) < 0.2


@pytest.mark.parametrize("noise", [0, 1e-12, 1e-7])
@pytest.mark.parametrize("kind", ["cell", "row", "rows"])
def test_heat_in_tetrahedra(kind, noise):
    points, tets = lattice_of_tets()
    points = collapsed(points, kind, noise)
    exact, solver = straight(points, points[0]), hg.TetSolver(points, tets)
    assert max_error(solver.distance([0], refine=False), exact) < 0.15
    assert max_error(solver.distance(points=points[:1], refine=False), exact) < 0.15
    assert max_error(solver.distance_from_each([0], refine=False)[0], exact) < 0.15
    assert max_error(hg.TetSolver(points, tets, 10).distance([0]), exact) < 0.3


def test_a_layer_of_flat_tetrahedra_is_crossed():
    points, tets = lattice_of_tets()
    points = collapsed(points, "sheared row", 0)
    found = hg.TetSolver(points, tets).distance([0], refine=False)
    assert max_error(found, straight(points, points[0])) < 0.01
    with pytest.warns(hg.AccuracyWarning, match="nothing is smoothed"):
        hg.TetSolver(points, tets, 10).distance([0])


def test_polygons_that_are_all_in_one_point():
    quads = shapes.quad_grid(range(4), range(4))[1]
    assert not hg.PolygonSolver(np.ones((16, 3)), quads).distance([0], refine=False).any()
