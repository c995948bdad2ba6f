import numpy as np
import pytest
import shapes
from shapes import length, straight, vertex_at

import heat_geodesics as hg


@pytest.mark.parametrize("as_soup", [False, True])
@pytest.mark.parametrize("refine", [True, False])
def test_across_a_cube(refine, as_soup):
    points, faces = shapes.soup(*shapes.box(1)) if as_soup else shapes.box(1)
    solver = hg.MeshSolver(points, faces, bridge_seams=True)
    field = solver.distance([vertex_at(points, (-1, -1, -1))], refine=refine)
    far, spot = solver.paths(field, [vertex_at(points, (1, 1, 1))], points=[[0.5, 0.2, 1]])
    assert length(far) == pytest.approx(2 * 5**0.5)
    assert length(spot) == pytest.approx(np.hypot(1.5, 3.2))
    for path in (far, spot):
        assert np.abs((path[1:] + path[:-1]) / 2).max(axis=1) == pytest.approx(1)
        assert path[-1] == pytest.approx(-1)


@pytest.mark.parametrize(
    "query", [{"sources": [7, 8]}, {"edges": [[7, 8]]}, {"points": [[0.31, 0.47, 0]]}]
)
def test_sources_are_read_from_a_field_that_was_stored(query):
    points, faces = shapes.grid(np.linspace(0, 1, 6), np.linspace(0, 1, 6) ** 0.8)
    points[:, 1] += 0.4 * points[:, 0]
    field = hg.distance(points, faces, **query)
    paths = hg.MeshSolver(points, faces).paths(field.astype(np.float32), np.arange(36))
    assert list(map(length, paths)) == pytest.approx(field, abs=1e-5)


def test_two_point_sources_in_one_face():
    solver, spots = hg.MeshSolver(*shapes.plane(2)), [[0.5, 0.1, 0], [0.9, 0.6, 0]]
    paths = solver.paths(solver.distance(points=spots), [0, 3], points=[[0.8, 0.5, 0]])
    assert np.allclose([path[-1] for path in paths], np.take(spots, [0, 1, 1], axis=0))


def test_over_wires_and_sheets():
    page, faces = shapes.plane(9)
    points, faces = shapes.together((page, faces), (page + np.array([0, 0, 2]), faces))
    solver = hg.MeshSolver(points, faces, wires=[[8, 81 + 8]])
    over, on = solver.paths(solver.distance([0]), [81 + 72], points=[[0, 1, 0.5]])
    assert (length(over), length(on)) == pytest.approx((1 + 2 + 2**0.5, 1.5))


def test_with_a_radius_and_with_a_sign():
    points, faces = shapes.plane(81)
    solver = hg.MeshSolver(points, faces)
    near, beyond = solver.paths(solver.distance([0], max_distance=0.1), [81 * 3 + 4, 3000])
    assert (length(near), len(beyond)) == (pytest.approx(5 / 80), 0)
    signed = solver.signed_distance(faces=points[faces, 0].max(axis=1) <= 0.25)
    paths = solver.paths(signed, points=[[0.11, 0.37, 0], [0.9, 0.52, 0]])
    assert np.allclose([path[-1] for path in paths], [[0.25, 0.37, 0], [0.25, 0.52, 0]])


@pytest.mark.parametrize(("count", "tolerance"), [(30, 1e-5), (1000, 1e-3)])
@pytest.mark.parametrize(
    "make", [lambda: shapes.on_a_base(210, 0.4), lambda: shapes.sphere(42_000)]
)
def test_on_a_mesh_that_is_marched(make, count, tolerance):
    (points, faces), rng = make(), np.random.default_rng(0)
    solver, starts = hg.MeshSolver(points, faces), rng.integers(len(points), size=count)
    source = {"points": [points[faces[30_000]].mean(axis=0)]}
    field, exact = solver.distance(**source), solver.distance(**source, exact=True)
    paths = solver.paths(field, starts, points=points[starts[:5]] * 0.999 + points[0] * 0.001)
    assert list(map(length, paths[:count])) == pytest.approx(exact[starts], rel=tolerance)
    assert straight([path[-1] for path in paths], source["points"][0]).max() < 1e-9
    assert list(map(length, paths[count:])) == pytest.approx(exact[starts[:5]], abs=0.005)


def test_many_paths_pass_bumps_on_the_shorter_side():
    (points, faces), rng = shapes.pimpled(210), np.random.default_rng(1)
    solver, source = hg.MeshSolver(points, faces), [rng.integers(len(points))]
    starts = rng.integers(len(points), size=1000)
    lengths = list(map(length, solver.paths(solver.distance(source), starts)))
    assert lengths == pytest.approx(solver.distance(source, exact=True)[starts], rel=1e-3)
