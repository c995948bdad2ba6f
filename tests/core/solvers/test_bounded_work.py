"""A small input is answered in little memory, or refused at once with the reason."""

import tracemalloc

import numpy as np
import pytest
import shapes

import heat_geodesics as hg
from heat_geodesics.core.engines.volume import VolumeEngine
from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.geometry.sources import Sources
from heat_geodesics.core.heat.method import HeatOptions
from heat_geodesics.core.util import cells, memory
from heat_geodesics.core.util.progress import finish

PLANE = shapes.plane(4)
GRID = np.zeros((4, 4), dtype=bool)
TAKERS = {
    "vertices": lambda x: hg.MeshSolver(x, PLANE[1]),
    "triangles": lambda x: hg.MeshSolver(PLANE[0], x),
    "cost": lambda x: hg.MeshSolver(*PLANE, cost=x),
    "sources": lambda x: hg.distance(*PLANE, x),
    "grid sources": lambda x: hg.GridSolver(GRID).distance(x),
    "polygons": lambda x: hg.PolygonSolver(PLANE[0], x),
    "region": lambda x: hg.MeshSolver(*PLANE).signed_distance(faces=x),
    "log map": lambda x: hg.MeshSolver(*PLANE).log_map(x),
    "values": lambda x: hg.MeshSolver(*PLANE).extend([0], x),
    "field": lambda x: hg.MeshSolver(*PLANE).isolines(x, [1]),
}
VAST = {
    "range": lambda: range(10**13),
    "beyond an index": lambda: range(10**20),
    "nested": lambda: [range(10**13)],
    "broadcast": lambda: np.broadcast_to(0, (10**13, 3)),
}


def within_megabytes(most, work):
    tracemalloc.start()
    try:
        result = work()
        assert tracemalloc.get_traced_memory()[1] < 1e6 * most
    finally:
        tracemalloc.stop()
    return result


def through_volume(points, faces):
    engine = VolumeEngine(Mesh(points, faces, faces[:0, :2]), 5000, HeatOptions(1.0, "neumann"))
    return finish(engine.distance(Sources.at(np.array([0])), "ACCURATE", np.inf))


@pytest.mark.parametrize("vast", VAST.values(), ids=VAST)
@pytest.mark.parametrize("take", TAKERS.values(), ids=TAKERS)
def test_values_that_only_stand_for_many_are_counted_first(take, vast):
    with pytest.raises(MemoryError, match="need about"):
        take(vast())


def test_integers_too_large_for_a_float():
    solver, vast = hg.MeshSolver(*PLANE), 10**400
    assert len(solver.farthest_points(vast)) == 16
    assert np.isfinite(solver.distance([0], max_distance=vast)).all()
    with pytest.raises(ValueError, match="blend must be a finite"):
        solver.regions([0, 1], blend=vast)


def test_numbers_that_would_overflow_are_refused():
    with pytest.raises(ValueError, match="spacing may differ"):
        hg.GridSolver(GRID, [1, 1e-12])
    with pytest.raises(ValueError, match="too large to descend"):
        hg.MeshSolver(*PLANE).paths(1e300 * (1 + PLANE[0][:, 0]), [15])


@pytest.mark.parametrize("thickness", [1e-3, 1e-6])
def test_the_volume_of_a_slanting_rod(thickness):
    points, faces = shapes.box(1)
    points = shapes.turned(points * [1, thickness, thickness])
    found = within_megabytes(60, lambda: through_volume(points, faces))
    assert found == pytest.approx(shapes.straight(points, points[0]), abs=3 * thickness)


def test_parts_too_far_apart_for_one_grid_of_voxels():
    points, faces = shapes.box(1)
    with pytest.raises(ValueError, match="too far apart"):
        through_volume(*shapes.together((points, faces), (points + 1e6, faces)))


def test_tetrahedra_that_all_share_a_vertex():
    points, faces = shapes.sphere(2000)
    radii = np.append(np.random.default_rng(0).uniform(0.5, 1, 2000), 0)
    points = np.vstack([points, (0, 0, 0)]) * radii[:, None]
    solver = hg.TetSolver(points, np.column_stack([faces, np.full(len(faces), 2000)]))
    found = within_megabytes(100, lambda: solver.distance([0]))
    assert (found >= shapes.straight(points, points[0]) - 1e-9).all()
    assert (found <= radii[0] + radii + 1e-9).all()


def test_many_paths_down_to_the_centre_of_a_fan():
    turns, rim = np.arange(800) * np.pi / 400, np.arange(800)
    points = np.vstack([np.column_stack([np.cos(turns), np.sin(turns)]), (0, 0)])
    solver = hg.MeshSolver(points, np.column_stack([rim, np.roll(rim, 1), np.full(800, 800)]))
    paths = within_megabytes(60, lambda: solver.paths(np.append(np.full(800, 9), 8), rim))
    assert np.allclose([path[-1] for path in paths], 0)


def test_work_of_unknown_size_counts_its_bytes(monkeypatch):
    solver = hg.MeshSolver(*shapes.plane(60))
    monkeypatch.setattr(memory, "available", lambda: 6e7)
    with pytest.raises(MemoryError, match="3,000 stops"):
        solver.shortest_loop(np.tile([0, 59, 3599], 1000))
    x, y = np.random.default_rng(0).random((2, 50_000))
    one = np.zeros(1, dtype=np.intp)
    with pytest.raises(MemoryError, match="sources in one face"):
        cells.least_at(one.repeat(len(x)), x, y, one, one + 5000, lambda _, x, y: x)
