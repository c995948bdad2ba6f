import damage
import numpy as np
import pytest
import shapes
from shapes import straight, vertex_at

import heat_geodesics as hg


@pytest.mark.parametrize("fault", damage.ALL)
def test_a_vector_stays_the_same_over_a_plane(fault):
    points, faces = shapes.scattered_plane(400)
    points[:, 0] *= 4
    solver = hg.MeshSolver(*fault(points, faces), bridge_seams=True)
    found = solver.transport([200], [[3, -4, 7]])[: len(points)]
    assert straight(found, (3, -4, 0)).max() < (2e-3 if fault is damage.caps else 1e-9)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_a_vector_follows_the_folds_of_a_sheet(size):
    flat, faces = shapes.plane(25)
    points = shapes.pleated(flat, np.random.default_rng(0))
    found = hg.MeshSolver(points * size, faces).transport([0], [points[26] * 24 * size]) / size
    assert found[:, 1] == pytest.approx(1) and straight(found, 0) == pytest.approx(2**0.5)
    along = points[50:] - points[:-50]
    assert (found[25:-25] * along).sum(axis=1) == pytest.approx(straight(along, 0))


@pytest.mark.parametrize("fault", damage.ALL[:-1])
def test_transport_over_a_sphere_is_a_rotation(fault):
    points, faces = shapes.sphere(2000)
    pole, vector = points[600], np.cross(points[600], (0, 1, 2))
    near = points @ pole > 0
    exact = vector - (points + pole) * (points @ vector / (1 + points @ pole))[:, None]
    found = hg.MeshSolver(*fault(points, faces), bridge_seams=True).transport([600], [vector])
    assert straight(found[:2000] - exact, 0)[near].max() < 0.014 * straight(vector, 0)


@pytest.mark.parametrize("fault", damage.ALL)
def test_each_vertex_takes_from_its_nearest_source(fault):
    points, faces = shapes.scattered_plane(1500)
    sources = [vertex_at(points, (x, 0.5, 0)) for x in (0.2, 0.8)]
    lead = straight(points, points[sources[0]]) - straight(points, points[sources[1]])
    clear, nearest = np.flatnonzero(np.abs(lead) > 0.3), (lead > 0).astype(int)
    solver = hg.MeshSolver(*fault(points, faces), bridge_seams=True)
    vectors = np.array([[2.0, 0, 0], [0, -1, 0]])
    assert solver.transport(sources, vectors)[clear] == pytest.approx(
        vectors[nearest[clear]], abs=0.03
    )
    values = solver.extend(sources, [1e300, -3e300])[: len(points)] / 1e300
    assert values[clear] == pytest.approx(1 - 4 * nearest[clear], abs=0.004)
    assert values.min() > -3 - 1e-9 and values.max() < 1 + 1e-9
    assert values[sources] == pytest.approx([1, -3], abs=1e-12)


def test_heat_reaches_the_end_of_a_long_strip():
    points, faces = shapes.grid(np.arange(4000), [0, 1])
    solver = hg.MeshSolver(points, faces)
    assert solver.extend([0], [[2, 5]]) == pytest.approx(np.tile([2, 5], (8000, 1)))
    assert solver.transport([0], [[0, 1]]) == pytest.approx(np.tile([0, 1, 0], (8000, 1)), abs=1e-6)


def test_parts_with_no_source_get_nothing_and_wires_carry():
    points, faces = shapes.together(*[shapes.plane(4)] * 3)
    points[:, 0] += np.arange(48) // 16 * 2
    solver = hg.MeshSolver(np.vstack([points, (1.5, 0, 0)]), faces, wires=[[12, 48], [48, 16]])
    reached = (np.arange(49) < 32) | (np.arange(49) == 48)
    assert solver.extend(0, 7) == pytest.approx(np.where(reached, 7, np.nan), nan_ok=True)
    assert solver.transport([0], [[1, 2, 0]]) == pytest.approx(np.outer(reached, [1, 2, 0]))


def test_a_one_sided_surface_is_reported():
    flat, faces = shapes.grid(np.arange(21) * np.pi / 10, [-0.3, 0.3])
    turn, across = flat[:40, :2].T
    radii = 1 + across * np.cos(turn / 2)
    points = np.column_stack(
        [radii * np.cos(turn), radii * np.sin(turn), across * np.sin(turn / 2)]
    )
    with pytest.warns(hg.AccuracyWarning, match="one-sided"):
        hg.MeshSolver(points, np.where(faces < 40, faces, 41 - faces)).transport([0], [[0, 1, 0]])


def test_progress_rises_and_cancelling_leaves_the_solver_whole():
    points, faces = shapes.sphere(2500)
    queries = [
        lambda s, p: s.transport([0, 900], [[1, 0, 0], [0, 1, 2]], progress=p),
        lambda s, p: s.extend([0, 900], [1, 2], progress=p),
        lambda s, p: s.log_map(5, progress=p),
        lambda s, p: s.shortest_loop([100, 105, 110], progress=p),
    ]
    for query in queries:
        shares, solver = [], hg.MeshSolver(points, faces)
        expected = query(hg.MeshSolver(points, faces), lambda _, x, seen=shares: seen.append(x))
        assert len(shares) > 3 and shares == sorted(shares) and 0 <= shares[0] < shares[-1] <= 1
        with pytest.raises(ZeroDivisionError):
            query(solver, lambda _, share, last=shares[-2]: 1 / (share < last))
        assert query(solver, None) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("query", "sources", "values", "message"),
    [
        ("extend", [], [], "no sources"),
        ("extend", [0, 1], [1], "each of 2 sources"),
        ("extend", [0, 1], [1, np.nan], r"values\[1\] is NaN"),
        ("transport", [0, 1], [[1, 0, 0]], "2 sources"),
        ("transport", [0, 1], [[1, 0, 0], [0, 0, 1]], r"vectors\[1\] is the normal"),
        ("transport", [16], [[1, 0, 0]], r"sources\[0\] is on no face"),
    ],
)
def test_bad_input(query, sources, values, message):
    points, faces = shapes.plane(4)
    with pytest.raises(ValueError, match=message):
        getattr(hg.MeshSolver(np.vstack([points, (5, 5, 5)]), faces), query)(sources, values)
