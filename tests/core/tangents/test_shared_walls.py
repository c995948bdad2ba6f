"""Directions, decals and queries on meshes whose edges have three or more faces."""

import numpy as np
import pytest
import shapes

import heat_geodesics as hg
from heat_geodesics.core.derived.decals import DecalLayout
from heat_geodesics.core.util.progress import finish

SIDE = 6
SPOT = np.array([SIDE // 2 + 0.3, SIDE // 2 + 0.1, 0])


def rooms(side=SIDE):
    """Unit cubes that share their walls."""
    flat, faces = shapes.grid(*[np.arange(side + 1.0)] * 2)
    walls = [
        np.roll(flat + np.array([0, 0, z]), axis, 1) for axis in range(3) for z in range(side + 1)
    ]
    points, faces = shapes.together(*((wall, faces) for wall in walls))
    points, numbers = np.unique(points, axis=0, return_inverse=True)
    return points, numbers.ravel()[faces]


def decal(points, faces, spot, size):
    """Each face's corners in the decal's plane, in the mesh's units, or NaN."""
    solver = hg.MeshSolver(points, faces)
    engine = DecalLayout(solver._welding, solver._tangents, faces.ravel(), np.full(len(faces), 3))
    corners, places = finish(engine.square(spot, size, np.eye(3)[[2, 1]], 0, False))
    found = np.full(faces.size, np.nan, dtype=complex)
    found[corners] = places * size
    return found.reshape(-1, 3)


def test_a_log_map_is_true_on_a_floor_with_walls():
    points, faces = rooms()
    solver, floor = hg.MeshSolver(points, faces), points[:, 2] == 0
    found = solver.log_map(SPOT)
    assert np.allclose(np.abs(found[floor]), np.abs(points - SPOT)[floor, :2], atol=1e-4)
    assert np.allclose(shapes.straight(found, 0), solver.distance(points=[SPOT]), rtol=3e-3)


@pytest.mark.parametrize("size", [2.5, 4.5])
def test_walls_do_not_warp_a_decal_on_their_floor(size):
    points, faces = rooms()
    found, offsets = decal(points, faces, SPOT, size), points[faces] - SPOT
    on_floor = (offsets[..., 2] == 0).all(axis=1)
    under = on_floor & (np.abs(offsets.mean(axis=1)).max(axis=1) < size / 2)
    assert np.allclose(np.abs(found.real[under]), np.abs(offsets[under, :, 0]), atol=1e-3)
    assert np.allclose(np.abs(found.imag[under]), np.abs(offsets[under, :, 1]), atol=1e-3)


def test_a_decal_goes_over_the_spine_onto_each_page_of_a_book():
    turns, pages = np.arange(3000) * np.pi / 1500, np.arange(3000)
    tips = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    points = np.vstack([tips, [[0, 0, -1], [0, 0, 1]]])
    faces = np.column_stack([pages, np.full(3000, 3000), np.full(3000, 3001)])
    found = np.abs(decal(points, faces, np.array([0.3, 0, 0]), 3)[:, 0])
    assert found == pytest.approx(np.where(pages, 1.3, 0.7))


def test_regions_and_even_points_follow_the_distance():
    solver = hg.MeshSolver(*rooms())
    chosen = solver.farthest_points(6)
    rows = solver.distance_from_each(chosen)
    assert rows[:, chosen][np.triu_indices(6, 1)].min() >= 0.997 * rows.min(axis=0).max()
    for blend in 0, 0.7:
        labels, weights = solver.regions(chosen, blend=blend)
        assert np.allclose(rows[labels, np.arange(len(labels))], rows.min(axis=0), rtol=3e-3)
        assert np.allclose(weights.sum(axis=0), 1)


def test_isolines_cross_each_wall_once():
    points, faces = rooms()
    lines = hg.MeshSolver(points, faces).isolines(points[:, 2], [0.4])
    assert all(np.allclose(line.points[:, 2], 0.4) for line in lines)
    total = sum(shapes.length(line.points, line.closed) for line in lines)
    assert total == pytest.approx(2 * SIDE * (SIDE + 1))


def test_two_merged_copies_of_a_sheet_are_as_flat_as_one():
    points, quads = shapes.quad_grid(np.arange(12.0), np.arange(12.0))
    faces = np.vstack([shapes.triangulated(points, np.roll(quads, k, axis=1))[1] for k in (0, 1)])
    faces = np.random.default_rng(0).permutation(faces)
    solver = hg.MeshSolver(points, faces)
    for source in range(0, 144, 7):
        assert np.allclose(solver.log_map(source), (points - points[source])[:, :2], atol=1e-3)
        assert np.allclose(solver.transport([source], [[3, 4, 0]]), [3, 4, 0], atol=1e-3)


def test_a_fan_through_both_copies_of_a_curved_sheet_makes_two_turns():
    points, quads = shapes.quad_grid(np.arange(14.0), np.arange(14.0))
    points[:, 2] = np.random.default_rng(0).normal(0, 0.02, len(points))
    faces = np.vstack([shapes.triangulated(points, np.roll(quads, k, axis=1))[1] for k in (0, 1)])
    solver = hg.MeshSolver(points, faces)
    for source in range(0, 196, 9):
        assert np.allclose(solver.log_map(source), (points - points[source])[:, :2], atol=0.2)
        assert np.allclose(solver.transport([source], [[1, 0, 0]]), [1, 0, 0], atol=0.1)
