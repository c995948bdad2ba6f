"""The inside of a curve that follows no edge."""

import numpy as np
import pytest
import shapes

from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.geometry.nearest import nearest_barycentric, nearest_vertices
from heat_geodesics.core.queries.enclosures import enclosure
from heat_geodesics.core.util.arrays import interpolate
from heat_geodesics.core.util.progress import finish


def circle(radius, x=0.5, y=0.5, z=0.0, share=1.0, count=400):
    turns = np.linspace(0, 2 * np.pi * share, count)
    return np.column_stack([x + radius * np.cos(turns), y + radius * np.sin(turns), z + 0 * turns])


def check(mesh, strokes, level, slack=2e-3, scale=1.0):
    """`level` is below 0 inside. Holds at the vertices, and all over the faces."""
    (points, faces), rng = mesh, np.random.default_rng(0)
    spots, starts = np.concatenate(strokes), np.cumsum([0, *map(len, strokes)])
    links = np.delete(np.arange(len(spots))[:, None] + np.arange(2), starts[1:] - 1, axis=0)
    found = finish(enclosure(Mesh(points * scale, faces, faces[:0, :2]), spots * scale, links))
    some, weights = rng.integers(len(faces), size=20_000), rng.dirichlet(np.ones(3), 20_000)
    levels = level(np.concatenate([points, interpolate(points, faces[some], weights)]))
    inside, clear = np.append(found.vertices, found.holds(some, weights)), np.abs(levels) > slack
    # Beyond a border the curve lands on it, so the vertices there are on neither side.
    landed = interpolate(points, *nearest_barycentric(Mesh(points, faces, faces[:0, :2]), spots))
    clear[: len(points)] &= nearest_vertices(landed, points)[0] > 0.006
    assert (levels < -slack).any() and (inside == (levels < 0))[clear].all()


def disc(radius, x=0.5, y=0.5):
    return lambda points: shapes.straight(points[:, :2], (x, y)) - radius


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("mesh", [shapes.plane(2), shapes.plane(41), shapes.scattered_plane(900)])
@pytest.mark.parametrize("shape", [(0.25, 0.5, 0.5), (0.1, 0.8, 0.2), (0.6, 0.5, 0.5), (0.4, 0, 0)])
def test_circles_in_one_face_through_vertices_and_over_the_border(mesh, shape, scale):
    check(mesh, [circle(*shape, z=0.3)], disc(*shape), scale=scale)


@pytest.mark.parametrize("count", [2, 6, 50])
def test_a_square_along_edges_with_few_spots_or_many(count):
    corners = np.array([(0.2, 0.2, 0), (0.7, 0.2, 0), (0.7, 0.7, 0), (0.2, 0.7, 0)])
    sides = [np.linspace(corners[k], corners[k - 1], count) for k in range(4)]
    check(shapes.plane(21), sides, lambda points: np.abs(points[:, :2] - 0.45).max(axis=1) - 0.25)


def test_loops_in_loops_gaps_and_a_line_from_border_to_border():
    mesh = shapes.plane(31)
    check(mesh, [circle(0.4), circle(0.2)], lambda points: np.abs(disc(0.3)(points)) - 0.1)
    check(mesh, [circle(0.3)[10:190], circle(0.3)[200:][::-1]], disc(0.3))
    line = np.linspace((0.3, -0.1, 0), (0.3, 1.1, 0), 99)
    check(mesh, [line], lambda points: points[:, 0] - 0.3)


def test_over_holes_gaps_and_other_parts():
    holed = shapes.without(*shapes.plane(41), lambda centres: disc(0.08, 0.8)(centres) < 0)
    check(holed, [circle(0.3)], disc(0.3), 0.01)
    halves = shapes.without(*shapes.plane(41), lambda c: np.abs(c[:, 0] - 0.5) < 0.025)
    check(halves, [circle(0.3)], disc(0.3), 0.01)
    points, faces = shapes.sphere(99)
    knob = points * 0.05 + np.array([0.8, 0.5, 0.1]), faces
    both = shapes.together(shapes.plane(41), knob)

    def level(points):
        return disc(0.3)(points) * (disc(0.12, 0.8)(points) > 0)

    check(both, [circle(0.3, z=0.1)], level, 0.01)


def test_on_a_ball_the_smaller_side_and_on_a_tube_the_band():
    check(shapes.sphere(2000), [circle(0.8, 0, 0, 0.6)], lambda points: 0.6 - points[:, 2], 0.01)
    rings = [circle(1, 0, 0, z) for z in (0.33, 3.5)]
    check(shapes.tube(24, 9, 4), rings, lambda points: np.abs(points[:, 2] - 1.915) - 1.585)


@pytest.mark.parametrize("stroke", [circle(0.3, share=0.5), circle(0.3)[:1], circle(0.3)[:2]])
def test_what_is_far_from_closing_is_refused(stroke):
    with pytest.raises(ValueError, match="needs a drawn loop"):
        check(shapes.plane(11), [stroke], disc(0.3))
