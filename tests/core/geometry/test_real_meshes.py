"""Split seams, T-junctions and wires."""

import numpy as np
import pytest
import shapes
from scipy.spatial.transform import Rotation
from shapes import max_error, straight, vertex_at

import heat_geodesics as hg


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("mesh", [shapes.sphere(400), shapes.box(3), shapes.scattered_plane(300)])
def test_bridged_soup_equals_the_welded_mesh(mesh, refine):
    points, faces = mesh
    welded = hg.distance(points, faces, [faces[0, 0]], refine=refine)[faces.ravel()]
    bridged = hg.distance(*shapes.soup(points, faces), [0], refine=refine, bridge_seams=True)
    assert max_error(bridged, welded) < 1e-6


def test_seams_stay_cut_by_default():
    assert np.isfinite(hg.distance(*shapes.soup(*shapes.plane(4)), [0])).sum() == 3


def test_bridging_forgives_rounding():
    points, faces = shapes.soup(*shapes.plane(8))
    points += np.random.default_rng(0).normal(0, 5e-8, points.shape)
    found = hg.distance(points, faces, [0], bridge_seams=True)
    assert max_error(found, straight(points, points[0])) < 1e-4


@pytest.mark.parametrize("as_soup", [False, True])
@pytest.mark.parametrize("offset", [(2, 0, 0), (2, 2, 0), (2, 2, 2)])
def test_solids_that_touch_stay_apart(offset, as_soup):
    points, faces = shapes.soup(*shapes.box(2)) if as_soup else shapes.box(2)
    both = shapes.together((points, faces), (points + offset, faces))
    found = hg.distance(*both, [vertex_at(points, (-1, -1, -1))], bridge_seams=True)
    assert np.isfinite(found).tolist() == [True] * len(points) + [False] * len(points)


@pytest.mark.parametrize(("refine", "tolerance"), [(True, 1e-12), (False, 1e-6)])
def test_wires_alone(refine, tolerance):
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 2, 0], [1, 2, 4], [0, 3, 0], [9, 9, 9]])
    solver = hg.MeshSolver(points, [], wires=[[0, 1], [2, 1], [2, 3], [0, 4]])
    assert solver.distance([0], refine=refine) == pytest.approx([0, 1, 3, 7, 3, np.inf], tolerance)


def test_point_on_a_wire():
    found = hg.distance([[0, 0], [4, 0], [4, 1]], [], wires=[[0, 1], [1, 2]], points=[[1, -1]])
    assert found == pytest.approx([1, 3, 4])


def test_wire_joins_two_sheets():
    page, faces = shapes.plane(9)
    both = shapes.together((page, faces), (page + np.array([0, 0, 2]), faces))
    found = hg.distance(*both, [0], wires=[[8, 81 + 8]])
    assert found[81:] == pytest.approx(1 + 2 + straight(page, page[8]))


@pytest.mark.parametrize("as_soup", [False, True])
@pytest.mark.parametrize("counts", [(2, 9), (5, 13), (7, 10), (40, 3)])
def test_patches_that_meet_in_t_junctions_are_one_sheet(counts, as_soup):
    flat, faces = shapes.t_junctions(*counts)
    flat, faces = shapes.soup(flat, faces) if as_soup else (flat, faces)
    points = Rotation.from_rotvec([1, 2, 3]).apply(shapes.pleated(flat, np.random.default_rng(0)))
    solver = hg.MeshSolver((points + 5).astype(np.float32), faces, bridge_seams=True)
    source = vertex_at(flat, (0.75, 0, 0))
    found = solver.distance([source])
    assert max_error(found, straight(flat, flat[source])) < 1e-5
    assert len(solver.isolines(found, [0.5])) == 1
    assert shapes.length(solver.paths(found, [len(flat) - 1])[0]) == pytest.approx(found[-1])
    assert np.isfinite(solver.distance([source], refine=False)).all()


def test_a_source_edge_with_t_junctions_on_it():
    points, faces = shapes.t_junctions(2, 9)
    solver = hg.MeshSolver(points, faces, bridge_seams=True)
    assert solver.distance(edges=[[16, 17]]) == pytest.approx(np.abs(points[:, 0] - 1), abs=1e-6)
    signed = solver.signed_distance(faces=faces.max(axis=1) < 18)
    assert signed == pytest.approx(points[:, 0] - 1, abs=1e-6)


def test_solids_of_unlike_patches_close_up_and_stay_apart():
    def solid(shift):
        sides = [
            shapes.without(
                *shapes.box(n + 1), lambda c, n=n: np.abs(c[:, n % 3] - (-1) ** n) > 1e-9
            )
            for n in range(6)
        ]
        points, faces = shapes.together(*sides)
        inward = np.linalg.det(points[faces]) < 0
        return points + shift, np.where(inward[:, None], faces[:, ::-1], faces)

    points, faces = shapes.together(solid((0, 0, 0)), solid((2, 0.5, 0)))
    found = hg.distance(points, faces, [vertex_at(points, (-1, -1, -1))], bridge_seams=True)
    half = len(points) // 2
    assert found[:half].max() == pytest.approx(2 * 5**0.5)
    assert np.isinf(found[half:]).all()


def test_a_narrow_slit_is_no_t_junction():
    points, faces = shapes.t_junctions(3, 8)
    points[27:, 0] += 1e-3
    assert np.isinf(hg.distance(points, faces, [0], bridge_seams=True)[27:]).all()
