"""Small versions of the paper's experiments."""

import numpy as np
import pytest

import heat_geodesics as hg
from tools import meshes
from tools.experiments import studies


@pytest.mark.parametrize("factor", [None, 16], ids=["refined", "heat"])
def test_the_sphere_converges_at_least_linearly(factor):
    assert studies.rate(studies.sphere_convergence(range(2, 6), factor)) >= 1


def test_a_front_that_closes_on_the_far_pole_keeps_its_accuracy():
    assert studies.rate(studies.sphere_convergence(range(4, 7), None)) > 1.8


def test_the_torus_converges_faster_than_linearly():
    assert studies.rate(studies.torus_convergence([24, 48, 96], None)) > 1.5


def test_heat_alone_converges_on_the_torus():
    assert studies.rate(studies.torus_convergence([24, 48, 96], 16)) > 0.7


def test_violations_of_the_metric_shrink():
    for _, violations in studies.metric_violations([3, 4, 5]):
        assert (np.diff(violations) < 0).all()
        assert 0 < violations[-1] < 0.03


def test_the_best_time_factor_is_near_one():
    mesh = meshes.knobbly(4)
    refined = hg.distance(*mesh, [0])
    factors, errors = studies.error_by_time(mesh, refined, np.logspace(-2, 2, 9))
    assert 0.2 < factors[errors.argmin()] < 5


def test_each_step_of_smoothing_rounds_the_crease():
    bends = [np.abs(np.diff(studies.smoothed(61, m)[25:36, 55], 2)).max() for m in (1, 30, 900)]
    assert bends[0] > 2 * bends[1] > 4 * bends[2]


def test_averaged_borders_behave_as_none():
    errors = {b: studies.mean_error(*studies.at_borders(31, 25, b)) for b in studies.BOUNDARIES}
    assert 3 * errors["averaged"] < min(errors["neumann"], errors["dirichlet"])


def test_noise_as_large_as_the_edges_leaves_the_pattern():
    assert studies.error_by_noise(5, np.array([1.0]), 1)[1][0] < 0.05


def test_short_times_give_graph_distance():
    gaps = [np.abs(np.subtract(*studies.varadhan(11, t))).max() for t in (1e-3, 1e-6, 1e-12)]
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 0.5
