"""Polygons, point clouds, tetrahedra and grids."""

import numpy as np
import pytest
import shapes
from scipy.spatial import Delaunay
from shapes import arcs, max_error, mean_error, straight, vertex_at

import heat_geodesics as hg
from heat_geodesics.core.engines.volume import VolumeEngine
from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.geometry.sources import Sources
from heat_geodesics.core.heat.method import HeatOptions
from heat_geodesics.core.heat.polygons import face_operators
from heat_geodesics.core.util import memory
from heat_geodesics.core.util.progress import finish


def ball(count):
    shells = np.linspace(0, 1, round((count / 4.2) ** (1 / 3)) + 1)[1:]
    rng = np.random.default_rng(0)
    layers = [
        shapes.sphere_points(round(count * r * r / (shells**2).sum()))
        * r
        @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
        for r in shells
    ]
    points = np.vstack([[0, 0, 0], *layers])
    return points, Delaunay(points).simplices


def test_polygon_operator_is_cotan_on_triangles():
    corners = np.random.default_rng(0).normal(size=(20, 3, 3))
    planar, twist, areas = face_operators(corners)
    a, b = corners[:, 0] - corners[:, 2], corners[:, 1] - corners[:, 2]
    double_areas = np.linalg.norm(np.cross(a, b), axis=1)
    assert planar[:, 0, 1] == pytest.approx(-(a * b).sum(axis=1) / double_areas / 2)
    assert areas == pytest.approx(double_areas / 2)
    assert twist == pytest.approx(0 * twist, abs=1e-8)


def test_polygons_on_a_quad_sphere():
    points, quads = shapes.quad_sphere(41)
    found = hg.PolygonSolver(points, quads).distance([500], refine=False)
    assert mean_error(found, arcs(points, points[500])) < 0.01


def test_polygons_do_not_depend_on_where_loops_start():
    rng = np.random.default_rng(0)
    points, quads = shapes.quad_sphere(6)
    points += rng.normal(0, 0.02, points.shape)
    rolled = [np.roll(quad, rng.integers(4)).tolist() for quad in quads]
    for refine in (True, False):
        expected = hg.PolygonSolver(points, quads).distance([0], refine=refine)
        found = hg.PolygonSolver(points, rolled).distance([0], refine=refine)
        assert found == pytest.approx(expected)


def test_concave_polygons_of_mixed_degree_converge():
    def error(side):
        points, _ = shapes.quad_grid(*[np.linspace(0, 1, side)] * 2)
        lows = (side * np.arange(0, side - 1, 2)[:, None] + np.arange(0, side - 1, 2)).reshape(
            -1, 1
        )
        bent = lows + np.array([0, side, 2 * side, 2 * side + 1, side + 1, side + 2, 2, 1])
        square = lows + np.array([side + 1, 2 * side + 1, 2 * side + 2, side + 2])
        found = hg.PolygonSolver(points, [*bent, *square]).distance(
            [side * side // 2], refine=False
        )
        return max_error(found, straight(points, (0.5, 0.5, 0)))

    assert error(161) < min(0.05, error(41))


def test_polygons_take_edges_and_points():
    points, quads = shapes.quad_grid(*[np.linspace(0, 1, 31)] * 2)
    solver = hg.PolygonSolver(points, quads)
    spot, side = (0.51, 0.42, 0), [[j, j + 1] for j in range(30)]
    for refine, scale in (True, 0.1), (False, 1):
        assert max_error(solver.distance(edges=side, refine=refine), points[:, 0]) < 0.02 * scale
        found = solver.distance(points=[spot], refine=refine)
        assert max_error(found, straight(points, spot)) < 0.04 * scale


@pytest.mark.parametrize(("method", "tolerance"), [("triangles", 0.002), ("kernel", 0.025)])
class TestPointCloud:
    def check(self, points, exact, method, tolerance, source=0):
        found = hg.PointCloudSolver(points, method=method).distance([source])
        assert (np.isfinite(found) == np.isfinite(exact)).all()
        assert mean_error(found, exact) < tolerance

    def test_sphere_with_duplicates_and_a_far_cluster(self, method, tolerance):
        unit = shapes.sphere_points(4000)
        points = np.vstack([unit, unit[::3], unit[::40] / 9 + 5])
        exact = np.where(points[:, 0] > 2, np.inf, arcs(points, unit[0]))
        self.check(points, exact, method, tolerance)

    def test_uneven_density(self, method, tolerance):
        points = np.random.default_rng(0).normal((0, 0, 0.8), 1, (8000, 3))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        self.check(points, arcs(points, points[0]), method, 2.5 * tolerance)

    def test_noise(self, method, tolerance):
        unit = shapes.sphere_points(4000)
        points = unit + np.random.default_rng(0).normal(0, 0.005, unit.shape)
        self.check(points, arcs(unit, unit[0]), method, tolerance + 0.01)

    def test_goes_round_a_hole(self, method, tolerance):
        points = shapes.plane(81)[0]
        points = points[straight(points, (0.5, 0.5, 0)) >= 0.25]
        left, right = (vertex_at(points, (x, 0.5, 0)) for x in (0, 1))
        found = hg.PointCloudSolver(points, method=method).distance([left])
        assert found[right] == pytest.approx(3**0.5 / 2 + np.pi / 12, rel=tolerance + 0.015)

    @pytest.mark.parametrize("count", [1, 2, 3, 30])
    def test_points_on_a_line(self, method, tolerance, count):
        along = np.arange(count, dtype=float)
        found = hg.PointCloudSolver(np.outer(along, [0.6, 0.8, 0]), method=method).distance([0])
        assert np.isfinite(found).all()
        assert (np.diff(found) > 0).all()


def test_point_cloud_in_seven_dimensions():
    unit = shapes.sphere_points(3000)
    points = unit @ np.linalg.qr(np.random.default_rng(0).normal(size=(7, 3)))[0].T
    assert mean_error(hg.PointCloudSolver(points).distance([9]), arcs(unit, unit[9])) < 0.025


def test_tets_in_a_ball():
    points, tets = ball(20_000)
    solver = hg.TetSolver(points, tets)
    for source in (0, len(points) - 99):
        assert (
            mean_error(solver.distance([source], refine=False), straight(points, points[source]))
            < 0.03
        )
    spot = (0.31, 0.12, -0.2)
    assert mean_error(solver.distance(points=[spot], refine=False), straight(points, spot)) < 0.03


def cavity_error(count, refine):
    points, tets = ball(count)
    radii = straight(points, 0)
    inner = radii[radii > 0.55].min()
    tets = tets[(radii[tets] > 0.55).all(axis=1) & (radii[tets] > inner + 1e-6).any(axis=1)]
    top = vertex_at(points, (0, 0, 1))
    found = hg.TetSolver(points, tets).distance([top], refine=refine)
    bottom = vertex_at(points, -points[top])
    tangent = np.arccos(inner)
    exact = 2 * np.sin(tangent) + inner * (arcs(points[bottom], points[top]) - 2 * tangent)
    assert np.isinf(found[radii < 0.55]).all()
    return found[bottom] / exact - 1


def test_tets_go_round_a_cavity():
    """Straight through would be 13% too short."""
    assert 0 < cavity_error(7000, True) < 0.01 < cavity_error(7000, False) < 0.1


def test_open_grid():
    found = hg.GridSolver(np.zeros((200, 200), bool), spacing=0.5).distance(
        [200 * 60 + 90], refine=False
    )
    exact = 0.5 * np.hypot(*(np.indices((200, 200)) - np.reshape([60, 90], (2, 1, 1))))
    assert mean_error(found, exact) < 0.01


def test_grid_in_3d_with_uneven_spacing_converges():
    def error(fineness):
        shape, spacing = fineness * np.array([12, 10, 8]), (1, 1.2, 1.5)
        centres = np.moveaxis(np.indices(shape), 0, -1) * spacing
        spot = centres[5 * fineness, 4 * fineness, 3 * fineness]
        found = hg.GridSolver(np.zeros(shape, bool), spacing).distance(points=[spot], refine=False)
        return mean_error(found, straight(centres, spot))

    assert error(4) < min(0.05, 0.7 * error(2))


@pytest.mark.parametrize(("refine", "tolerance"), [(True, 0.005), (False, 0.03)])
def test_grid_solves_a_maze(refine, tolerance):
    walls = np.zeros((101, 100), bool)
    walls[20::40, :80] = walls[40::40, 20:] = True
    walls[90:95, 5:10], walls[92, 7] = True, False
    found = hg.GridSolver(walls).distance([0], refine=refine)
    turns = np.array([[0, 0], [20, 80], [40, 19], [60, 80], [80, 19], [100, 99]])
    assert found[100, 99] == pytest.approx(shapes.length(turns), rel=tolerance)
    assert np.isinf(found[walls]).all()
    assert np.isinf(found[92, 7])


SOLVERS = {
    "polygons": lambda **options: hg.PolygonSolver(*shapes.quad_sphere(8), **options),
    "points": lambda **options: hg.PointCloudSolver(shapes.sphere_points(400), **options),
    "tets": lambda **options: hg.TetSolver(*ball(400), **options),
    "grid": lambda **options: hg.GridSolver(np.zeros((20, 20)), **options),
}


@pytest.mark.parametrize("make", SOLVERS.values(), ids=SOLVERS)
def test_every_solver_behaves_alike(make):
    solver = make()
    whole = solver.distance([5, 300])
    assert not whole.flat[[5, 300]].any()
    assert solver.distance_from_each([5, 300])[1] == pytest.approx(solver.distance([300]))
    limit = 0.51 * whole.max()
    near = solver.distance([5, 300], max_distance=limit)
    assert near == pytest.approx(np.where(whole <= limit, whole, np.inf), rel=1e-3)
    smooth = make(time_factor=30).distance([5, 300])
    assert 0.001 < max_error(smooth, whole) < 0.5
    assert not smooth.flat[[5, 300]].any()
    for sources, message in ([], "no sources"), ([10**6], "out of range"):
        with pytest.raises(ValueError, match=message):
            solver.distance(sources)
    with pytest.raises(ValueError, match="time_factor"):
        make(time_factor=-1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hg.PolygonSolver(np.eye(3), [[0, 1, 2], [0, 1]]), r"faces\[1\] has fewer"),
        (lambda: hg.PolygonSolver(np.eye(3), [[0, 1, 2], [0, 1, 7]]), r"faces\[1\]: index 7"),
        (lambda: hg.PolygonSolver(np.eye(3), [[0, 1, 2]]).distance([0], exact=True), "exact"),
        (lambda: hg.PointCloudSolver(np.eye(5)).distance([0], refine=True), "refine"),
        (lambda: hg.TetSolver(np.eye(3), [[0, 1, 2]]), r"tets must have shape \(n, 4\)"),
        (lambda: hg.GridSolver(np.zeros(5)), "2D or 3D"),
        (lambda: hg.GridSolver(np.eye(3), spacing=0), "spacing"),
        (lambda: hg.GridSolver(np.eye(3)).distance([1, 4]), r"sources\[1\]: cell 4 is an obstacle"),
        (lambda: hg.PointCloudSolver(np.eye(5), method="triangles"), "2D or 3D"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("make", SOLVERS.values(), ids=SOLVERS)
def test_every_solver_estimates_its_memory_first(make, monkeypatch):
    monkeypatch.setattr(memory, "_NEGLIGIBLE", 0)
    monkeypatch.setattr(memory, "available", lambda: 1000)
    stages = []
    with pytest.raises(MemoryError, match="need about"):
        make().distance([0], progress=lambda stage, _: stages.append(stage))
    assert len(stages) <= 1


@pytest.mark.parametrize(
    "work",
    [
        lambda: hg.GridSolver(np.broadcast_to(False, (300, 300, 300))),
        lambda: hg.GridSolver(np.broadcast_to(0.0, (9000, 9000, 9000))),
        lambda: hg.PointCloudSolver(np.broadcast_to(0.0, (10**11, 3))),
        lambda: hg.MeshSolver(*shapes.plane(150)).distance_from_each(np.arange(150**2)),
        lambda: hg.GridSolver(np.zeros((200, 200))).distance_from_each(np.arange(200**2)),
    ],
)
def test_what_cannot_fit_is_refused_with_the_estimate(work, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1e9)
    with pytest.raises(MemoryError, match=r"need about [\d.]+ GB"):
        work()


def through_volume(points, faces, source, method="ACCURATE"):
    solver = VolumeEngine(Mesh(points, faces, faces[:0, :2]), 20_000, HeatOptions(1, "averaged"))
    return finish(solver.distance(Sources.at(np.array([source])), method, np.inf))


@pytest.mark.parametrize("damage", [lambda f: f, lambda f: f[:, ::-1], lambda f: f[:-9]])
@pytest.mark.parametrize(("method", "tolerance"), [("ACCURATE", 0.01), ("HEAT", 0.06)])
def test_volume_of_a_sphere(damage, method, tolerance):
    points, faces = shapes.sphere(2000)
    faces = damage(faces[np.argsort(points[faces[:, 0], 0])])
    assert (
        max_error(through_volume(points, faces, 0, method), straight(points, points[0])) < tolerance
    )


@pytest.mark.parametrize(("gap", "joined"), [(-0.3, True), (0.01, False)])
def test_volume_joins_only_what_overlaps(gap, joined):
    points, faces = shapes.box(8)
    points, faces = shapes.together((points, faces), (points + np.array([2 + gap, 0, 0]), faces))
    found = through_volume(points, faces, vertex_at(points, (-1, 0, 0)))
    expected = 4 + gap if joined else np.inf
    assert found[vertex_at(points, (3, 0, 0))] == pytest.approx(expected, rel=0.04)


def test_volume_of_a_sheet_is_refused():
    with pytest.raises(ValueError, match="encloses no volume"):
        through_volume(*shapes.plane(5), 0)


def test_volume_goes_round_a_cavity():
    points, faces = shapes.sphere(2000)
    both = shapes.together((points, faces), (points / 2, faces[:, ::-1]))
    angles = arcs(points, points[0])
    hidden = angles > 2 * np.pi / 3
    exact = np.where(hidden, 3**0.5 + (angles - 2 * np.pi / 3) / 2, straight(points, points[0]))
    assert max_error(through_volume(*both, 0)[:2000], exact) < 0.02
