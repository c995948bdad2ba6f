"""Split seams, wires and cost."""

import numpy as np
import pytest
import shapes
from shapes import max_error, straight, vertex_at

import heat_geodesics as hg


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("mesh", [shapes.sphere(400), shapes.box(3), shapes.scattered_plane(300)])
def test_bridged_soup_equals_the_welded_mesh(mesh, refine):
    points, faces = mesh
    welded = hg.distance(points, faces, [faces[0, 0]], refine=refine)[faces.ravel()]
    bridged = hg.distance(*shapes.soup(points, faces), [0], refine=refine, bridge_seams=True)
    assert max_error(bridged, welded) < 1e-6


def test_seams_stay_cut_by_default():
    assert np.isfinite(hg.distance(*shapes.soup(*shapes.plane(4)), [0])).sum() == 3


def test_bridging_forgives_rounding():
    points, faces = shapes.soup(*shapes.plane(8))
    points += np.random.default_rng(0).normal(0, 5e-8, points.shape)
    found = hg.distance(points, faces, [0], bridge_seams=True)
    assert max_error(found, straight(points, points[0])) < 1e-4


@pytest.mark.parametrize("as_soup", [False, True])
@pytest.mark.parametrize("offset", [(2, 0, 0), (2, 2, 0), (2, 2, 2)])
def test_solids_that_touch_stay_apart(offset, as_soup):
    points, faces = shapes.soup(*shapes.box(2)) if as_soup else shapes.box(2)
    both = shapes.together((points, faces), (points + offset, faces))
    found = hg.distance(*both, [vertex_at(points, (-1, -1, -1))], bridge_seams=True)
    assert np.isfinite(found).tolist() == [True] * len(points) + [False] * len(points)


@pytest.mark.parametrize(("refine", "tolerance"), [(True, 1e-12), (False, 1e-6)])
def test_wires_alone(refine, tolerance):
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 2, 0], [1, 2, 4], [0, 3, 0], [9, 9, 9]])
    solver = hg.MeshSolver(points, [], wires=[[0, 1], [2, 1], [2, 3], [0, 4]])
    assert solver.distance([0], refine=refine) == pytest.approx([0, 1, 3, 7, 3, np.inf], tolerance)


def test_point_on_a_wire():
    found = hg.distance([[0, 0], [4, 0], [4, 1]], [], wires=[[0, 1], [1, 2]], points=[[1, -1]])
    assert found == pytest.approx([1, 3, 4])


def test_wire_joins_two_sheets():
    page, faces = shapes.plane(9)
    both = shapes.together((page, faces), (page + np.array([0, 0, 2]), faces))
    found = hg.distance(*both, [0], wires=[[8, 81 + 8]])
    assert found[81:] == pytest.approx(1 + 2 + straight(page, page[8]))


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
