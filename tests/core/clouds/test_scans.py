"""Point clouds as scanners give them, against distance on the surface that they sample."""

import numpy as np
import pytest
import scans
import shapes
from shapes import max_error, straight, turned

import heat_geodesics as hg
from heat_geodesics.core.clouds.duplicates import distinct
from heat_geodesics.core.engines.points import cloud_surface


@pytest.mark.parametrize(("seed", "unit"), [(0, 1), (1, 1e-4), (2, 1e5)])
@pytest.mark.parametrize("name", scans.CLOUDS)
def test_hard_clouds(name, seed, unit):
    points, source, exact = scans.CLOUDS[name](np.random.default_rng(seed))
    given = (turned(points, seed) + 10 * seed) * unit
    found = hg.PointCloudSolver(given).distance([source]) / unit
    assert np.abs(found - exact).max() < 0.03 * exact.max()


def _doubt(points):
    with pytest.warns(hg.AccuracyWarning) as said:
        hg.PointCloudSolver(points).distance([0])
    return str(said[0].message)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("gap", [0.4, 0.8, 1.2, 1.5, 1.7])
def test_a_tight_fold_is_warned_of(gap, noise, seed):
    points = scans.folded(np.random.default_rng(seed), gap, noise)[0]
    assert "Use more points" in _doubt(turned(points, seed) * 1e3**seed)


@pytest.mark.parametrize("points", [shapes.box(1)[0], shapes.box(2)[0] * (1, 0.5, 0.2)])
def test_the_corners_of_a_coarse_model_are_warned_of(points):
    assert "too sparse" in _doubt(points)


def test_lines_that_stay_apart_are_warned_of():
    assert "lie in lines" in _doubt(shapes.grid(np.linspace(0, 1, 6), np.linspace(0, 1, 600))[0])


@pytest.mark.parametrize("method", ["triangles", "kernel"])
def test_every_query_warns(method):
    solver = hg.PointCloudSolver(scans.folded(np.random.default_rng(0), 1)[0], method=method)
    for query in solver.distance, solver.distance, solver.distance_from_each:
        with pytest.warns(hg.AccuracyWarning):
            query([0])


@pytest.mark.parametrize(
    "points", [shapes.sphere_points(100), shapes.box(12)[0], shapes.tube(12, 60, 30)[0]]
)
def test_bends_and_creases_are_no_cause_for_doubt(points):
    assert not cloud_surface(turned(points))[2]


def test_fast_goes_round_a_fold_too():
    points, source, exact = scans.CLOUDS["Folded, 2.5 spacings apart"](np.random.default_rng(0))
    assert max_error(hg.PointCloudSolver(points).distance([source], refine=False), exact) < 0.04


@pytest.mark.parametrize("seed", range(4))
def test_no_way_is_shorter_than_straight_at_the_edge_of_scan_lines(seed):
    points = shapes.grid(np.linspace(0, 1, 5), np.linspace(0, 1, 160))[0]
    points += np.random.default_rng(seed).normal(0, 2e-4, points.shape)
    found = hg.PointCloudSolver(points).distance([400])
    assert max_error(found, straight(points, points[400])) < 0.01


@pytest.mark.parametrize(
    "points", [shapes.sphere_points(900), shapes.box(12)[0], shapes.scattered_plane(900)[0]]
)
def test_clean_points_are_neither_moved_nor_merged(points):
    mesh, joined, _ = cloud_surface(points)
    assert (mesh.points == points).all()
    assert (joined == np.arange(len(points))).all()


def test_the_input_is_not_changed():
    points = scans.CLOUDS["Noisy sphere"](np.random.default_rng(0))[0]
    before = points.copy()
    hg.PointCloudSolver(points).distance([0])
    assert (points == before).all()


@pytest.mark.parametrize("noise", [0, 1e-6, 3e-3])
def test_each_place_is_kept_once(noise):
    places = shapes.plane(15)[0]
    points = np.tile(places, (6, 1)) + np.random.default_rng(0).normal(0, noise, (6 * 225, 3))
    kept, place = distinct(points)
    assert kept.tolist() == list(range(225))
    assert place.tolist() == 6 * list(range(225))


def test_a_small_object_is_no_duplicate():
    ball = shapes.sphere_points(60)
    points = np.vstack([shapes.plane(30)[0], ball / 20 + (0.5, 0.5, 3)])
    found = hg.PointCloudSolver(points).distance([900])
    assert np.isinf(found[:900]).all()
    assert max_error(found[900:], shapes.arcs(ball, ball[0]) / 20) < 0.06


@pytest.mark.parametrize("kind", ["normals", "colours"])
def test_columns_that_are_no_coordinates_are_warned_of(kind):
    points = shapes.sphere_points(300)
    rows = np.hstack([3 * points, points if kind == "normals" else np.rint(127 * (points + 1))])
    with pytest.warns(UserWarning, match=r"points\[:, :3\]"):
        hg.PointCloudSolver(rows)
    assert hg.PointCloudSolver(rows, method="kernel").distance([0])[0] == 0


@pytest.mark.parametrize("name", ["Noisy sheet", "Scanned twice", "Twig"])
def test_the_kernel_throws_no_point_far_off(name):
    points, source, exact = scans.CLOUDS[name](np.random.default_rng(0))
    assert max_error(hg.PointCloudSolver(points, method="kernel").distance([source]), exact) < 0.1


def test_the_kernel_warns_where_it_fails():
    points, source, _ = scans.CLOUDS["Scan lines"](np.random.default_rng(0))
    with pytest.warns(hg.AccuracyWarning, match="kernel method is far off"):
        hg.PointCloudSolver(points, method="kernel").distance([source])


def test_noisy_sheets_stay_apart():
    rng = np.random.default_rng(0)
    sheet = shapes.plane(30)[0] * 29
    points = np.vstack([sheet, sheet + np.array([0, 0, 5])]) + rng.normal(0, 0.3, (1800, 3))
    found = hg.PointCloudSolver(points).distance([0])
    assert np.isfinite(found).tolist() == [True] * 900 + [False] * 900
