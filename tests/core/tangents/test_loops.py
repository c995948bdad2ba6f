import damage
import numpy as np
import pytest
import shapes
from shapes import length, vertex_at

import heat_geodesics as hg

SIDES, RINGS = 18, 15
PERIMETER = 2 * SIDES * np.sin(np.pi / SIDES)
STOPS = np.array([0, 6, 12]) * RINGS + [9, 12, 10]


def limb(radii):
    points, faces = shapes.tube(SIDES, RINGS, 3)
    points[:, :2] *= np.resize(radii, len(points))[:, None]
    return points, faces


@pytest.mark.parametrize("fault", damage.ALL)
def test_a_loop_lets_go_of_its_vertices(fault):
    points, faces = limb(1)
    points[:, 2] += np.random.default_rng(0).uniform(-0.08, 0.08, len(points))
    loop = hg.MeshSolver(*fault(points, faces), bridge_seams=True).shortest_loop(STOPS)
    assert length(loop) == pytest.approx(PERIMETER, rel=1e-7)
    assert (loop[0] == loop[-1]).all() and np.ptp(loop[:, 2]) < 1e-4


@pytest.mark.parametrize("fault", damage.ALL)
@pytest.mark.parametrize("size", [1e-8, 1e8])
def test_a_loop_slides_to_the_waist(fault, size):
    points, faces = limb(1 + 0.02 * (np.arange(RINGS) - 3) ** 2)
    solver = hg.MeshSolver(*fault(shapes.turned(points) * size, faces), bridge_seams=True)
    assert length(solver.shortest_loop(STOPS[::-1])) == pytest.approx(PERIMETER * size, rel=1e-9)


def test_a_loop_slides_down_the_slightest_taper_to_the_border():
    loop = hg.MeshSolver(*limb(1 + 1e-4 * np.arange(RINGS))).shortest_loop(STOPS)
    assert length(loop) == pytest.approx(PERIMETER, rel=1e-9) and not loop[:, 2].any()


def test_a_loop_round_holes_is_their_convex_hull():
    def is_hole(centres):
        return (np.abs(np.abs(centres[:, :2] - 0.5) - [0.15, 0]) < 0.05).all(axis=1)

    points, faces = shapes.without(*shapes.plane(21), is_hole)
    stops = [vertex_at(points, (x, y, 0)) for x, y in ((0, 0.1), (1, 0.2), (0.9, 1), (0, 0.9))]
    assert length(hg.MeshSolver(points, faces).shortest_loop(stops)) == pytest.approx(1)


@pytest.mark.parametrize("cells", [2, 6])
def test_the_girth_of_a_box(cells):
    points, faces = shapes.box(cells)
    stops = [vertex_at(points, (x, y, 0)) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
    loop = hg.MeshSolver(points * (1, 2, 3), faces).shortest_loop(stops)
    assert length(loop) == pytest.approx(12)


@pytest.mark.parametrize("mesh", [shapes.sphere(900), shapes.scattered_plane(300), limb(1)])
def test_a_loop_round_nothing_slips_off(mesh):
    loop = hg.MeshSolver(*mesh).shortest_loop([100, 133, 71])
    assert loop.shape == (2, 3) and length(loop) == 0


@pytest.mark.parametrize("seed", range(6))
def test_long_thin_triangles_do_not_lead_the_loop_astray(seed):
    rng = np.random.default_rng(seed)
    turns = np.sort(rng.uniform(0, 2 * np.pi, 60))
    rim = np.column_stack([np.cos(turns), np.sin(turns)])
    points, faces = shapes.tube(60, 5, 1)
    points[:, :2] = rim.repeat(5, axis=0)
    points[:, 2] = 6 * (points[:, 2] + rng.uniform(-0.1, 0.1, 300))
    stops = [5 * np.abs(turns - turn).argmin() + 2 for turn in (0.3, 3.1, 4.7)]
    loop = hg.MeshSolver(points, faces).shortest_loop(stops)
    assert length(loop) == pytest.approx(length(rim, closed=True))


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        ([0, 1], "three or more"),
        ([0, 1, 1], "three or more"),
        ([0, 1, 16], r"vertices\[2\] is on another part"),
        ([19, 0, 1], r"vertices\[0\] is on no face"),
        ([0, 1, 99], "out of range"),
    ],
)
def test_bad_input(stops, message):
    with pytest.raises(ValueError, match=message):
        hg.MeshSolver(*damage.loose_parts(*shapes.plane(4))).shortest_loop(stops)
