import numpy as np
import pytest
import shapes
from hard_cases import CASES
from shapes import max_error, mean_error, straight

import heat_geodesics as hg


@pytest.mark.parametrize("options", [{"refine": False}, {"time_factor": 50}])
@pytest.mark.parametrize("boundary", ["neumann", "dirichlet", "averaged"])
@pytest.mark.parametrize("name", CASES)
def test_heat_alone_is_sound_on_hard_case(name, boundary, options):
    points, faces, query, exact = CASES[name]()
    found = hg.distance(points, faces, boundary=boundary, **query, **options)
    assert (np.isfinite(found) == np.isfinite(exact)).all()
    assert (found >= 0).all()
    assert not found[np.ravel(query.get("sources", query.get("edges", []))).astype(int)].any()
    assert found[np.isfinite(found)].max() > 0


@pytest.mark.parametrize("options", [{"refine": False}, {"time_factor": 50}])
def test_heat_reaches_the_end_of_a_long_strip(options):
    points, faces, query, exact = CASES["longer_than_heat_reaches"]()
    assert max_error(hg.distance(points, faces, **query, **options), exact) < 0.02


def test_heat_alone_levels_uneven_sources():
    points, faces, query, exact = CASES["crowd_and_a_loner"]()
    assert max_error(hg.distance(points, faces, **query, refine=False), exact) < 0.04


def test_smoothing_rounds_the_crease_between_sources():
    points, faces = shapes.plane(61)
    sources = [shapes.vertex_at(points, (x, 0.5, 0)) for x in (0.1, 0.9)]
    middle_row = np.isclose(points[:, 1], 0.9)

    def sharpest_bend(time_factor):
        found = hg.distance(points, faces, sources, time_factor=time_factor, refine=False)
        return np.abs(np.diff(found[middle_row], 2)[20:-20]).max()

    assert sharpest_bend(400) < sharpest_bend(1) / 2


def test_borders_lie_between_the_two_conditions():
    points, faces = shapes.plane(41)
    source = shapes.vertex_at(points, (0.25, 0.25, 0))
    errors = {
        boundary: mean_error(
            hg.distance(points, faces, [source], time_factor=30, boundary=boundary),
            straight(points, points[source]),
        )
        for boundary in ("neumann", "dirichlet", "averaged")
    }
    assert errors["averaged"] < min(errors["neumann"], errors["dirichlet"])
