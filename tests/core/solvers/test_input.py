import numpy as np
import pytest
import shapes

import heat_geodesics as hg

POINTS, FACES = shapes.plane(4)
WITH_NAN = np.where(np.arange(16)[:, None] == 5, np.nan, POINTS)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vertices": POINTS.ravel()}, r"vertices must have shape \(n, 3\)"),
        ({"vertices": []}, "vertices is empty"),
        ({"vertices": WITH_NAN}, r"vertices\[5\] has a NaN"),
        ({"vertices": [["a", "b"]]}, "vertices must hold numbers"),
        ({"vertices": [[0, 0, 0], [1, 1]]}, "rows of one length"),
        ({"triangles": [[0, 1, 2, 3]]}, r"triangles must have shape \(n, 3\)"),
        ({"triangles": [[0, 1, 2], [0, 1, 16]]}, r"triangles\[1\]: index 16 is out of range"),
        ({"triangles": [[0, 1, -2]]}, r"triangles\[0\]: index -2 is negative"),
        ({"triangles": [[0, 1, 2.5]]}, "2.5 is not a whole number"),
        ({"sources": []}, "no sources"),
        ({"sources": None}, "no sources"),
        ({"sources": np.zeros(16, bool)}, "no sources"),
        ({"sources": [0, 99]}, r"sources\[1\]: index 99"),
        ({"sources": [-1]}, "negative"),
        ({"sources": [np.nan]}, "not a whole number"),
        ({"sources": [True, False]}, "mask of 2 values"),
        ({"edges": [[0, 1], [0, 15]]}, r"edges\[1\]: there is no edge \(0, 15\)"),
        ({"points": [[0, np.inf, 0]]}, r"points\[0\]"),
        ({"wires": [[0, 16]]}, r"wires\[0\]"),
        ({"boundary": "free"}, "boundary must be one of"),
        ({"time_factor": 0}, "time_factor must be"),
        ({"time_factor": np.inf}, "time_factor must be"),
        ({"max_distance": np.nan}, "max_distance must be"),
        ({"refine": "yes"}, "refine must be True or False"),
        ({"cost": -np.ones(16)}, r"cost\[0\]"),
        ({"cost": [1, 2]}, "one value for each of 16"),
        ({"progress": 3}, "progress must be a function"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        hg.distance(**({"vertices": POINTS, "triangles": FACES, "sources": [0]} | change))


@pytest.mark.parametrize(
    "change",
    [
        {"vertices": POINTS.tolist(), "triangles": FACES.tolist()},
        {"vertices": POINTS.astype(np.float32)},
        {"vertices": POINTS[:, :2]},
        {"vertices": np.asfortranarray(POINTS), "triangles": FACES.repeat(2, axis=1)[:, ::2]},
        *({"triangles": FACES.astype(kind)} for kind in (np.uint8, np.int16, np.uint64, float)),
        {"sources": 3},
        {"sources": {3}},
        {"sources": [3, 3]},
        {"sources": np.arange(16) == 3},
    ],
)
def test_other_forms_of_input(change):
    found = hg.distance(**({"vertices": POINTS, "triangles": FACES, "sources": [3]} | change))
    assert found == pytest.approx(shapes.straight(POINTS, POINTS[3]), abs=1e-6)


@pytest.mark.parametrize("refine", [True, False])
def test_input_is_copied_and_never_written(refine):
    points, faces, sources = POINTS.copy(), FACES.copy(), np.array([9, 2])
    for array in (points, faces, sources):
        array.flags.writeable = False
    solver = hg.MeshSolver(points, faces)
    points.flags.writeable = True
    points *= 2
    solver.distance(sources, refine=refine)[:] = 0
    expected = hg.distance(POINTS, FACES, sources, refine=refine)
    assert (solver.distance(sources, refine=refine) == expected).all()


@pytest.mark.parametrize("refine", [True, False])
def test_nothing_to_spread_over(refine):
    assert hg.distance(POINTS[:2], [], [1], refine=refine).tolist() == [np.inf, 0]
    assert hg.distance(0 * POINTS, FACES, [1], refine=refine).tolist() == [0] * 16


QUAD_POINTS, QUADS = shapes.quad_sphere(4)
GRID = hg.GridSolver(np.zeros((5, 6), bool))
CUBE = np.random.default_rng(0).random((40, 3))
TETS = shapes.Delaunay(CUBE).simplices


def counted(rows):
    return np.column_stack([np.full(len(rows), rows.shape[1]), rows])


def marked(shape, value, kind):
    image = np.zeros(shape, kind)
    image.flat[7] = value
    return image


def with_a_spare(points):
    return np.vstack([points, points[0] / 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GRID.distance(marked(30, 1, np.uint8)), "sources != 0"),
        (lambda: GRID.distance(marked(30, 1, float).tolist()), "sources != 0"),
        (lambda: GRID.distance(1 - marked(30, 1, int)), "sources != 0"),
        (lambda: GRID.distance(marked((5, 6), 255, np.uint8)), "image != 0"),
        (lambda: GRID.distance(marked((6, 5), 1, bool)), r"mask of shape \(5, 6\)"),
        (lambda: GRID.distance([[2, 3]]), "ravel_multi_index"),
        (lambda: hg.distance(POINTS, FACES, marked(16, 9, int)), "sources != 0"),
        (lambda: hg.distance(POINTS, FACES, [0.0, 1.0, 0.0]), "points="),
        (lambda: hg.distance(POINTS, FACES, np.ma.masked_equal([0, 5], 5)), r"\[1\] is masked"),
        (lambda: hg.MeshSolver(np.ma.masked_equal(POINTS, 1), FACES), r"\[3\] is masked"),
        (lambda: hg.MeshSolver(POINTS, FACES, cost=np.ma.masked_all(16, int)), "is masked"),
        (lambda: hg.PolygonSolver(QUAD_POINTS, np.ma.masked_equal(QUADS, 0)), "is masked"),
        (lambda: hg.MeshSolver(POINTS, counted(FACES)), "counts out"),
        (lambda: hg.MeshSolver(POINTS, counted(FACES).ravel()), "counts out"),
        (lambda: hg.PolygonSolver(POINTS, counted(FACES)), "counts out"),
        (lambda: hg.PolygonSolver(POINTS, counted(FACES[FACES.min(axis=1) > 3])), "counts out"),
        (lambda: hg.PolygonSolver(QUAD_POINTS, [*counted(QUADS), [3, 0, 1, 2]]), "counts out"),
        (lambda: hg.PolygonSolver(QUAD_POINTS, counted(QUADS).ravel()), "no counts"),
        (lambda: hg.TetSolver(POINTS, counted(FACES)), "counts out"),
        (lambda: hg.TetSolver(QUAD_POINTS, QUADS), "PolygonSolver"),
        (lambda: hg.TetSolver(CUBE[:, :2], TETS), "no volume"),
        (lambda: hg.MeshSolver(POINTS, FACES + 1), "subtract 1"),
        (lambda: hg.PolygonSolver(with_a_spare(QUAD_POINTS), QUADS + 1), "subtract 1"),
        (lambda: hg.TetSolver(with_a_spare(CUBE), TETS + 1), "subtract 1"),
        (lambda: hg.MeshSolver(POINTS.T, FACES), r"vertices\.T"),
        (lambda: hg.MeshSolver(POINTS, FACES.T), r"triangles\.T"),
        (lambda: hg.PointCloudSolver(CUBE.T), r"points\.T"),
        (lambda: hg.PolygonSolver(QUAD_POINTS, QUADS.T), r"faces\.T"),
        (lambda: hg.PolygonSolver(POINTS, FACES.T.tolist()), r"faces\.T"),
        (lambda: hg.PolygonSolver(QUAD_POINTS, map(set, QUADS)), "in order"),
    ],
)
def test_input_that_means_something_else_is_refused_with_advice(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_sound_input_of_the_same_look_is_taken():
    points, quads = shapes.quad_grid(range(3), range(3))
    swap = np.array([0, 1, 2, 4, 3, 5, 6, 7, 8])
    fan = [np.roll(quad, -list(quad).index(3)) for quad in swap[quads]]
    assert np.isfinite(hg.PolygonSolver(points[swap], iter(fan)).distance([0])).all()
    loose_first = np.vstack([[9, 9, 9], QUAD_POINTS])
    assert np.isinf(hg.PolygonSolver(loose_first, QUADS + 1).distance([1])).sum() == 1
    assert not hg.distance(POINTS, FACES, np.arange(16)).any()
    assert hg.distance(POINTS, FACES, np.ma.array([0]))[3] == pytest.approx(1)


def test_masked_cells_are_obstacles_and_no_sources():
    wall = np.zeros((5, 6), bool)
    wall[2, :4] = True
    solver = hg.GridSolver(np.ma.array(np.zeros((5, 6)), mask=wall))
    expected = hg.GridSolver(wall).distance([7])
    assert (
        solver.distance(np.ma.array(marked((5, 6), 1, bool) | wall, mask=wall)) == expected
    ).all()
    assert (solver.distance(marked((5, 6), 1, bool).tolist()) == expected).all()


def test_a_tuple_that_may_be_one_cell_is_warned_of():
    with pytest.warns(UserWarning, match="ravel_multi_index"):
        assert (GRID.distance((2, 3)) == GRID.distance([2, 3])).all()
