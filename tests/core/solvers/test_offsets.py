"""Sources that start late."""

import lattices
import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from seeded import generators, seeded
from shapes import length, max_error, straight

import heat_geodesics as hg

METHODS = [({}, 1e-6), ({"exact": True}, 1e-6), ({"draft": True}, 0.02)]
SHEETS = [
    lambda: shapes.plane(4),
    lambda: shapes.plane(90),
    lambda: shapes.scattered_plane(900),
    lambda: shapes.soup(*shapes.plane(9)),
    lambda: lattices.merged_copies(8),
]


@settings(seeded, max_examples=60)
@given(generators, st.sampled_from(SHEETS), st.sampled_from(METHODS))
def test_the_least_of_offset_plus_distance_on_a_sheet(rng, make, method):
    (points, faces), (options, tolerance) = make(), method
    points = points * 10.0 ** rng.integers(-3, 4)
    vertices, edges, spots = (faces[rng.integers(len(faces), size=n)] for n in (3, 2, 22))
    vertices, edges, spots = vertices[[0, 1, 2, 0], 0], edges[:, :2], points[spots].mean(axis=1)
    places = np.vstack([points, spots[2:]])
    each = [straight(places, point) for point in points[vertices]]
    each += [shapes.to_segment(places, *points[edge]) for edge in edges]
    each += [straight(places, spot) for spot in spots[:2]]
    offsets = (rng.random(8) + rng.choice([0, -0.5, 1])) * points.max()
    exact = (each + offsets[:, None]).min(axis=0)
    slack, count = tolerance * np.ptp(np.append(exact, offsets.min())), len(points)

    solver = hg.MeshSolver(points, faces, bridge_seams=True)
    query = {"edges": edges, "points": spots[:2], "offsets": offsets, **options}
    found = solver.distance(vertices, **query)
    assert found == pytest.approx(exact[:count], abs=slack)
    assert solver.distance(vertices, at=spots[2:], **query) == pytest.approx(
        exact[count:], abs=slack
    )
    if (radius := np.median(exact)) > 0:
        near = solver.distance(vertices, max_distance=radius, **query)
        assert np.minimum(near, radius) == pytest.approx(np.minimum(found, radius), abs=2 * slack)


@pytest.mark.parametrize("options", [{}, {"draft": True}])
def test_on_a_large_sphere_some_are_overtaken_before_they_start(options):
    points, faces = shapes.sphere(20_000)
    sources, offsets = [0, 300, 9000, 19_000], np.array([0, 0.9, 0.7, 1.5])
    exact = np.min(
        [shapes.arcs(points, points[source]) for source in sources] + offsets[:, None], 0
    )
    found = hg.distance(points, faces, sources, offsets=offsets, **options)
    assert max_error(found, exact) < (0.02 if options else 0.003)


def test_paths_end_at_the_source_that_arrives_first():
    points, faces = shapes.plane(9)
    solver = hg.MeshSolver(points, faces)
    found = solver.distance([0, 80], points=[[0.9, 0.1, 0]], offsets=[0.2, 0.6, 0.5])
    paths = solver.paths(found, np.arange(81))
    offsets = [{0: 0.2, 1: 0.6, 0.9: 0.5}[round(path[-1, 0], 6)] for path in paths]
    assert list(map(length, paths)) + np.array(offsets) == pytest.approx(found)


def test_offsets_count_in_units_of_cost_and_along_wires():
    line = np.column_stack([np.arange(5.0), np.zeros(5)])
    solver = hg.MeshSolver(line, [], wires=[[0, 1], [1, 2], [2, 3], [3, 4]], cost=3)
    for options in {}, {"draft": True}:
        found = solver.distance([0], points=[[3.5, 0]], offsets=[1, 4], **options)
        assert found == pytest.approx([1, 4, 7, 5.5, 5.5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"offsets": [0]}, "has 1 values, but sources, edges and points have 2"),
        ({"offsets": [0, np.nan]}, "offsets must be"),
        ({"offsets": [0, 1], "refine": False}, "need refine=True"),
    ],
)
def test_bad_offsets_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        hg.distance(*shapes.plane(3), [0, 1], **options)
