"""Tapes that stay, against the outlines of prisms."""

import numpy as np
import pytest
import shapes

from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.tapes import girths
from heat_geodesics.core.tapes.sections import Slicer
from heat_geodesics.core.util.errors import AccuracyWarning
from heat_geodesics.core.util.progress import finish

SIDES = 48
ROUND = 2 * SIDES * np.sin(np.pi / SIDES)
THREE = [(1, 0, 2.03), (0, 1, 2.03), (0, -1, 2.03)]


def girth(mesh, picks, scale=1.0):
    points, faces = mesh
    both = shapes.turned(np.concatenate([points, picks]), 3) * scale
    slicer = Slicer(Mesh(both[: len(points)], faces, faces[:0, :2]))
    return finish(girths.staying(slicer, both[len(points) :])).length / scale


def tube(x=0.0):
    points, faces = shapes.tube(SIDES, 21, 4)
    return points + np.array([x, 0, 0]), faces


def holed(mesh, *directions, width=0.3):
    for direction in directions:
        spot = np.array([*direction, 2])
        mesh = shapes.without(
            *mesh, lambda centres, spot=spot: shapes.straight(centres, spot) < width
        )
    return mesh


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("slope", [0, 0.1, 0.6])
def test_square_to_a_cone(slope, count, scale):
    points, faces = tube()
    points[:, :2] *= 1 + slope * (points[:, 2:] - 2.03).clip(-1.5)
    assert girth((points, faces), THREE[:count], scale) == pytest.approx(ROUND, 1e-3)


def test_square_to_a_box_a_flat_limb_a_bend_and_a_ball():
    points, faces = shapes.box(1)
    assert girth((points * [1, 0.5, 3], faces), [(0.3, 0.5, 1)]) == pytest.approx(6, 1e-3)
    assert girth((points * [1, 0.05, 3], faces), [(0.3, 0.05, 1)]) == pytest.approx(4.2, 1e-3)
    assert girth((points * [1, 0.05, 2], faces), [(1, 0.01, 1)]) == pytest.approx(4.2, 1e-3)
    (x, y, z), faces = tube()[0].T, tube()[1]
    bent = np.column_stack([(3 + x) * np.cos(z / 2), y, (3 + x) * np.sin(z / 2)])
    assert girth((bent, faces), bent[[10]]) == pytest.approx(ROUND, 2e-3)
    ball = shapes.sphere(2000)
    assert girth(ball, ball[0][[700]]) == pytest.approx(2 * np.pi, 5e-3)


def test_three_picks_give_the_plane_and_it_may_lie_in_a_rim():
    assert girth(tube(), [(1, 0, 3), (0, 1, 2), (-1, 0, 1)]) == pytest.approx(7.64, 2e-3)
    for height in (0, 4):
        assert girth(tube(), [(x, y, height) for x, y, _ in THREE]) == pytest.approx(ROUND)


def test_far_from_the_origin():
    assert girth(tube(1e5), [(1e5 + 1, 0, 2.03)]) == pytest.approx(ROUND, 1e-3)


def test_it_spans_hollows():
    points, faces = tube()
    points[np.arange(len(points)) // 21 % (SIDES // 4) > 0, :2] *= 0.6
    assert girth((points, faces), THREE) == pytest.approx(4 * 2**0.5)


def test_it_takes_the_limbs_that_are_picked():
    legs = shapes.together(tube(), tube(2.01))
    assert girth(legs, THREE) == pytest.approx(ROUND)
    assert girth(legs, [(-1, 0, 2.03)]) == pytest.approx(ROUND, 1e-3)
    assert girth(legs, [*THREE[1:], (3.01, 0, 2.03)]) == pytest.approx(ROUND + 4.02)


def test_parts_that_cut_through_each_other_are_one_limb():
    parts = shapes.together(tube(), tube(1.5), tube(3), tube(5.1))
    assert girth(parts, THREE) == pytest.approx(ROUND + 6)


def test_holes_are_spanned_and_do_not_join_two_legs():
    leg = holed(tube(), (1, 0), (-0.6, 0.8), (-0.6, -0.8))
    legs = shapes.together(leg, holed(tube(2.02), (1.02, 0), (3.02, 0)))
    for picks in ([(0, 1, 2.03)], [(0, 1, 2.03), (0.6, 0.8, 2.03), (0, -1, 2.03)]):
        assert girth(legs, picks) == pytest.approx(ROUND, 0.006)


def test_panels_with_gaps_and_loose_triangles():
    front, back = (
        shapes.without(*tube(), lambda centres, side=side: side * centres[:, 1] < 0.1)
        for side in (1, -1)
    )
    assert girth(shapes.together(front, back), [(0, 1, 2.03)]) == pytest.approx(ROUND, 2e-3)
    assert girth(shapes.soup(*tube()), THREE[:1]) == pytest.approx(ROUND, 1e-3)


def test_a_wide_hole_is_told_and_what_does_not_go_round_is_refused():
    with pytest.warns(AccuracyWarning, match="spans a hole"):
        girth(holed(tube(), (-1, 0), width=0.6), THREE)
    half = shapes.without(*tube(), lambda centres: centres[:, 0] < 0)
    for mesh, picks in (half, THREE), (half, THREE[:1]), (shapes.plane(5), [(0.4, 0.5, 0)]):
        with pytest.raises(ValueError, match="does not go round"):
            girth(mesh, picks)
