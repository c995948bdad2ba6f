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
