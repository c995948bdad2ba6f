import numpy as np
import pytest
import shapes
from hard_cases import CASES
from shapes import max_error, mean_error, straight

import heat_geodesics as hg


@pytest.mark.parametrize("name", CASES)
def test_hard_case_is_accurate(name):
    points, faces, query, exact = CASES[name]()
    assert max_error(hg.distance(points, faces, **query), exact) < 0.002


@pytest.mark.parametrize(("refine", "tolerance"), [(True, 0.001), (False, 0.015)])
def test_sphere(refine, tolerance):
    points, faces = shapes.sphere(20_000)
    found = hg.distance(points, faces, [77], refine=refine)
    assert found.dtype == np.float64
    assert mean_error(found, shapes.arcs(points, points[77])) < tolerance


def test_kinds_of_source_combine():
    points, faces = shapes.plane(21)
    solver = hg.MeshSolver(points, faces)
    kinds = {"sources": [0], "edges": [[419, 440]], "points": [[0.71, 0.13, 0]]}
    alone = [solver.distance(**{kind: value}) for kind, value in kinds.items()]
    assert solver.distance(**kinds) == pytest.approx(np.min(alone, axis=0), abs=1e-3)


@pytest.mark.parametrize(("refine", "jump"), [(True, 1.1), (False, 10)])
def test_field_follows_a_sliding_point_smoothly(refine, jump):
    solver = hg.MeshSolver(*shapes.scattered_plane(900))
    spots = np.linspace([0.3, 0.3, 0], [0.34, 0.32, 0], 150)
    fields = [solver.distance(points=[spot], refine=refine) for spot in spots]
    speeds = np.abs(np.diff(fields, axis=0)) / straight(spots[0], spots[1])
    # Heat alone moves faster than the source at the vertices next to it.
    assert speeds.max() < jump
    assert np.median(speeds, axis=1).max() < 1.5
