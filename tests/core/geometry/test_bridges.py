"""Distance between separate parts."""

import numpy as np
import pytest
import shapes
from scipy.spatial.transform import Rotation
from shapes import straight

import heat_geodesics as hg
from heat_geodesics.core.util import memory


def moved(mesh, by, scale=1):
    return mesh[0] * scale + np.array(by), mesh[1]


def side_by_side(gap, sides=(9, 6)):
    return shapes.together(shapes.plane(sides[0]), moved(shapes.plane(sides[1]), [1 + gap, 0, 0]))


def crossed(side):
    """The unit square, and a wall through it at x = 0.4."""
    points, faces = shapes.plane(side)
    return shapes.together((points, faces), moved((points[:, [2, 1, 0]], faces), [0.4, 0, -0.45]))


@pytest.mark.parametrize("sides", [(2, 2), (9, 6), (2, 40)])
@pytest.mark.parametrize("unit", [1, 1e-20, 1e20])
def test_a_gap_is_crossed_only_if_narrow(sides, unit):
    points, faces = side_by_side(0.02, sides)
    narrow, wide = (
        hg.distance(points * unit, faces, [0], bridge_gaps=g * unit) for g in (0.0199, 0.02)
    )
    assert np.isinf(narrow[sides[0] ** 2 :]).all()
    line = straight(points, points[0])
    assert (wide / unit >= line - 1e-9).all()
    assert wide / unit == pytest.approx(line, abs=2**0.5 / 64)  # half the way between two bridges


@pytest.mark.parametrize("side", [2, 12])
@pytest.mark.parametrize("exact", [False, True])
def test_parts_that_cut_through_each_other_unfold(side, exact):
    (points, faces), rng = crossed(side), np.random.default_rng(0)
    y, z = rng.random(500), rng.uniform(0.1, 0.45, 500) * rng.choice([-1, 1], 500)
    at = np.column_stack([0 * y + 0.4, y, z])
    found = hg.distance(points, faces, points=[[0.1, 0.3]], bridge_gaps=1e-9, at=at, exact=exact)
    assert found == pytest.approx(np.hypot(0.3 + np.abs(z), y - 0.3), abs=0.003)


@pytest.mark.parametrize(
    "other",
    [
        [[0.5, -0.01, -1], [0.5, -0.01, 1], [0.5, -1, 0]],  # a side passes a side
        [[0.3, 0.3, 0.01], [-5, 0, 5], [5, 1, 5]],  # a large face's corner over a face
        [[0.3, 0.3, 0.01], [0.3, 0.31, 0.02], [0.31, 0.3, 0.02]],  # a speck
    ],
)
def test_the_nearest_approach_counts_wherever_it_is(other):
    points = np.vstack([[[0, 0, 0], [1, 0, 0], [0, 1, 0]], other])
    for length in (0.0099, 0.0101, 0.3, 1e300):
        found = hg.distance(points, [[0, 1, 2], [3, 4, 5]], [0], bridge_gaps=length)
        assert np.isfinite(found).all() == (length > 0.01)


def test_a_part_is_not_joined_to_itself_nor_by_way_of_a_far_one():
    points, faces = shapes.grid(np.arange(22.0), [0, 1])
    points[22:, 0], points[22:, 2] = 21 - points[22:, 0], 0.1  # a hairpin
    mesh = shapes.together((points, faces), moved(shapes.box(1), [11, 0.5, 0], 0.3))
    alone = hg.distance(points, faces, [0])
    assert (hg.distance(points, faces, [0], bridge_gaps=1) == alone).all()
    for length in (1, 100):
        found = hg.distance(*mesh, [0], bridge_gaps=length)
        assert np.isfinite(found).all() and found[:44] == pytest.approx(alone, abs=0.1)


def test_an_obstacle_is_not_bridged():
    points, faces = side_by_side(0.01, (11, 4))
    cost = np.where(np.isclose(points[:, 0], 0.5), np.inf, 2)
    solver = hg.MeshSolver(points, faces, cost=cost, bridge_gaps=0.3)
    assert (np.isfinite(solver.distance([0])) == (points[:, 0] < 0.45)).all()
    found = solver.distance([110], at=[[1.5, 0], [0.55, 0.3], [0.6, 0]])
    assert found == pytest.approx([1, np.inf, 0.8])


def test_both_sides_of_a_thin_wall_are_joined():
    wall = moved(shapes.box(1), [0.5, 0.5, 0], np.array([1e-4, 0.3, 0.3]))
    mesh, at = shapes.together(shapes.plane(2), wall), [[0.4, 0.5, 0.1], [0.6, 0.5, 0.1]]
    at = np.array(at) * [0.01, 1, 1] + [0.495, 0, 0]
    found = hg.distance(*mesh, points=[[0.2, 0.5]], bridge_gaps=1e-6, at=at)
    assert found == pytest.approx(0.4, abs=0.002)


def test_double_sided_faces_count_once():
    (points, faces), at = crossed(3), [[0.4, 0.8, 0.3], [0.9, 0.2, 0], [0.4, 0.1, -0.2]]
    doubled = np.vstack([faces[:, ::-1], np.roll(faces, 1, axis=1), faces[:, [0, 0, 1]]])
    once, twice = (hg.distance(points, f, [0], bridge_gaps=0.1, at=at) for f in (faces, doubled))
    assert twice == pytest.approx(once, abs=0.003)


def test_wires_are_parts_too():
    points = np.vstack([shapes.plane(2)[0], [[0.3, 0.4, -1], [0.3, 0.4, 2]]])
    solver = hg.MeshSolver(points, shapes.plane(2)[1], wires=[[4, 5]], bridge_gaps=0.001)
    assert solver.distance([0])[4:] == pytest.approx([1.5, 2.5], abs=0.002)
    assert solver.distance([0], at=[[0.3, 0.4, 0.7]]) == pytest.approx(1.2, abs=0.002)


def test_every_query_crosses():
    points, faces = side_by_side(0.01)
    solver, last = hg.MeshSolver(points, faces, bridge_gaps=0.02), len(points) - 1
    field = solver.distance([0])
    assert solver.distance([last])[0] == pytest.approx(field[last])
    assert solver.distance_from_each([0, last])[0] == pytest.approx(field)
    assert solver.distance([0], refine=False) == pytest.approx(field, abs=0.15)
    assert solver.distance(edges=[[0, 1]])[last] == pytest.approx(np.hypot(2.01, 0.875), abs=0.005)
    near = solver.distance([76], max_distance=0.3)
    whole = solver.distance([76])
    assert near == pytest.approx(np.where(whole <= 0.3, whole, np.inf)) and near[81:].min() < 1
    for values in (field, field.astype(np.float32), field**2):
        for path in solver.paths(values, [last], points=[[1.9, 0.9]]):
            assert straight(path[-1], points[0]) < 1e-9
            assert shapes.length(path) == pytest.approx(straight(path[0], points[0]), rel=0.05)
    (line,) = solver.isolines(field, [1.6])
    assert straight(line.points, points[0]) == pytest.approx(1.6, abs=0.02)
    assert solver.cut_locus(field).shape == field.shape
    signed = solver.signed_distance(faces=points[faces, 0].max(axis=1) < 0.51)
    assert signed == pytest.approx(points[:, 0] - 0.5, abs=0.02)
    assert (solver.regions([0, 72])[0][81:] == 1).all()
    assert solver.farthest_points(500).max() == last


@pytest.mark.parametrize("seed", range(10))
def test_any_pose_lies_between_the_straight_line_and_the_unbridged(seed):
    rng = np.random.default_rng(seed)
    pieces = [shapes.box(1), shapes.plane(3), shapes.sphere(12)]
    turns = Rotation.from_rotvec(rng.normal(size=(3, 3)) * rng.integers(2)).as_matrix()
    shifts = rng.integers(-1, 2, (3, 3)) / 2
    posed = [(p @ t + s, f) for (p, f), t, s in zip(pieces, turns, shifts, strict=True)]
    points, faces = shapes.together(*posed[: rng.integers(2, 4)])
    found = hg.distance(points, faces, [0], bridge_gaps=10 ** rng.uniform(-4, 0.5))
    assert (found >= straight(points, points[0]) - 1e-9).all()
    assert (found <= hg.distance(points, faces, [0]) + 1e-9).all()


def test_bad_lengths_and_too_many_bridges_are_refused(monkeypatch):
    for length in (-1, np.nan, np.inf, "wide", True):
        with pytest.raises(ValueError, match="bridge_gaps"):
            hg.MeshSolver(*shapes.plane(2), bridge_gaps=length)
    monkeypatch.setattr(memory, "available", lambda: 4e9)
    with pytest.raises(MemoryError, match="Bridges between 19,602 parts need about"):
        hg.distance(*shapes.soup(*shapes.plane(100)), [0], bridge_gaps=5)
