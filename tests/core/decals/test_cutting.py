"""Decals and stripes on surfaces whose flat coordinates are known."""

import numpy as np
import pytest
import shapes
from numpy.testing import assert_allclose

from heat_geodesics.core.decals import squares, stripes
from heat_geodesics.core.decals.cutout import Sheet
from heat_geodesics.core.decals.surface import Surface
from heat_geodesics.core.decals.ways import Router
from heat_geodesics.core.util.arrays import normals_of
from heat_geodesics.core.util.progress import finish

UPS = np.array([[0.0, 0, 1], [0, 1, 0]])
DRAFT = pytest.mark.parametrize("is_draft", [False, True])


def flat(xs, ys=(-1, 1), count=9):
    points, faces = shapes.grid(np.linspace(*xs, count), np.linspace(*ys, count))
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), faces


def slab(low, high, count=3):
    points, faces = shapes.box(count)
    shares = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    return low + shares * np.subtract(high, low), faces


def tube(radius, around=48):
    points, faces = flat((0, 2 * np.pi), (-2, 2), around + 1)
    turn, height = points[:, 0], points[:, 1]
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height]), faces


def spots_of(surface, cutout):
    return cutout.weights @ surface.given.points[surface.given.faces[cutout.faces]]


def area(spots):
    return np.linalg.norm(normals_of(spots), axis=1).sum() / 2


def square(mesh, point, size, angle=0.0, gap=0.0, is_draft=False, aspect=1.0):
    surface = Surface(*mesh)
    faces, spots = surface.nearest(np.array([point], dtype=float))
    axes = squares.upright(surface.normals(faces)[0], UPS, angle)
    shape = squares.Square(faces[0], spots[0], axes, size, aspect)
    cutout = finish(squares.cut(surface, shape, gap, is_draft))
    return spots_of(surface, cutout), cutout


def stripe(mesh, points, width, closed=False, gap=0.0, is_curve=False):
    surface = Surface(*mesh)
    router = Router(surface, gap)
    way = finish(
        (router.along if is_curve else router.through)(np.array(points, float), width, closed)
    )
    ((cutout, length),) = finish(stripes.cut(surface, [way], width, gap))
    return spots_of(surface, cutout), cutout, length * width


def in_plane(spots):
    return spots[..., 0] + 1j * spots[..., 1]


def open_length(mesh, cutout):
    surface = Surface(*mesh)
    sheet = Sheet(cutout, mesh[1], surface.joined)
    ends = sheet.blend(mesh[0][sheet.sources])[shapes.border(sheet.triangles)]
    return np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum()


def flipped_here_and_there():
    points, faces = flat((-1, 1))
    faces[::3] = faces[::3, ::-1]
    return points, faces


SHEETS = {
    "grid": flat((-1, 1)),
    "two triangles": flat((-1, 1), count=2),
    "soup": shapes.soup(*flat((-1, 1))),
    "T-junctions": shapes.together(flat((-1, 0), count=4), flat((0, 1), count=7)),
    "flipped": flipped_here_and_there(),
    "two-sided": (flat((-1, 1))[0], np.vstack([flat((-1, 1))[1], flat((-1, 1))[1][:, ::-1]])),
    "thin slab": slab((-1, -1, -0.02), (1, 1, 0)),
}


@DRAFT
@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
@pytest.mark.parametrize("name", SHEETS)
def test_a_flat_rectangle_is_exact(name, scale, is_draft):
    points, faces = SHEETS[name]
    centre, turn = (0.1 + 0.25j) * scale, np.exp(0.7j)
    point = centre.real, centre.imag, 0
    spots, cutout = square((points * scale, faces), point, 0.8 * scale, 0.7, 0, is_draft, 2)
    own = (in_plane(spots) - centre) / turn / scale
    assert_allclose(cutout.uv, own.real / 0.8 + 1j * own.imag / 0.4 + 0.5 + 0.5j, atol=1e-6)
    assert_allclose(area(spots), 0.32 * scale**2, rtol=1e-5)
    upward = normals_of((points * scale)[faces[cutout.faces]])[:, 2] > 0
    assert (upward != cutout.is_behind).all()


@DRAFT
@pytest.mark.parametrize("kind", ["sheets", "upside down", "slabs", "step", "overlap"])
def test_it_goes_on_over_gaps(kind, is_draft):
    spans = [(-1, 0), (0.004, 0.15), (0.154, 1)]
    parts = [flat(span, count=4 + index) for index, span in enumerate(spans)]
    if kind == "upside down":
        parts[1] = parts[1][0], parts[1][1][:, ::-1]
    elif kind == "slabs":
        parts = [slab((a, -1, -0.01), (b, 1, 0)) for a, b in spans]
    elif kind != "sheets":
        parts[1] = parts[1][0] * (1 + 0.3 * (kind == "overlap"), 1, 1) + (0, 0, 0.005), parts[1][1]
    mesh = shapes.together(*parts)
    spots, cutout = square(mesh, (-0.1, 0.2, 0), 0.8, gap=0.012, is_draft=is_draft)
    on_top = (spots[..., 2] > -1e-9).all(axis=1)
    assert_allclose(cutout.uv[on_top], (in_plane(spots[on_top]) + 0.5 + 0.2j) / 0.8, atol=2e-3)
    assert area(spots[on_top]) > 0.98 * 0.64
    assert not (spots[..., 2] < -0.009).all(axis=1).any()
    assert square(mesh, (-0.1, 0.2, 0), 0.8, gap=0.002)[0][..., 0].max() < 1e-9


def test_it_goes_on_over_a_part_that_cuts_through():
    points, faces = flat((-0.3, 1), count=3)
    ramp = points * (0.8, 0.9, 1) + 0.6 * points[:, :1] * (0, 0, 1), faces
    spots, cutout = square(
        shapes.together(flat((-1, 1), count=4), ramp), (-0.1, 0, 0), 0.8, gap=1e-3
    )
    on_ramp = (spots[..., 2] > 0.01).any(axis=1)
    assert on_ramp.any()
    assert_allclose(cutout.uv[on_ramp].real, (spots[on_ramp, :, 0] / 0.8 + 0.5) / 0.8, atol=2e-3)


def test_on_a_sphere_it_is_the_log_map_in_one_piece():
    mesh = shapes.sphere(6000)
    spots, cutout = square(mesh, (1, 0, 0), 1.2)
    across = spots[..., 1] + 1j * spots[..., 2]
    exact = np.arctan2(np.abs(across), spots[..., 0]) * np.exp(1j * np.angle(across))
    assert_allclose(cutout.uv, exact / 1.2 + 0.5 + 0.5j, atol=0.01)
    assert_allclose(cutout.uv_areas.sum(), 1, atol=1e-4)
    assert open_length(mesh, cutout) < 4.8


def test_the_lift_clears_both_faces_of_a_hard_edge():
    mesh = slab((-1, -1, -1), (1, 1, 1), 2)
    cutout = square(mesh, (1, -0.9, 0), 0.5)[1]
    sheet = Sheet(cutout, mesh[1], Surface(*mesh).joined)
    world = mesh[0][sheet.sources]
    lifted = sheet.blend(world) + 0.01 * sheet.lifts(world)
    assert_allclose(np.abs(lifted).max(axis=1), 1.01, atol=3e-4)


@pytest.mark.parametrize(
    ("mesh", "size"),
    [
        (tube(0.1), 0.7),
        (tube(0.01), 1),
        (slab((-0.05, -0.05, -2), (0.05, 0.05, 2)), 0.6),
        (shapes.sphere(500), 6),
        (shapes.sphere(500), 40),
        (slab((-1,) * 3, (1,) * 3), 9),
    ],
)
def test_what_would_meet_itself_is_refused(mesh, size):
    with pytest.raises(ValueError, match="larger than the part"):
        square(mesh, (1, 0.01, 0.02), size)


def test_what_nearly_meets_itself_is_whole():
    assert_allclose(area(square(tube(0.1), (1, 0, 0), 0.6)[0]), 0.36, rtol=1e-4)


@pytest.mark.parametrize("name", SHEETS)
@pytest.mark.parametrize("turn", [0, 0.2, -1.0, np.pi / 2, 2.3])
def test_a_corner_is_mitred(name, turn):
    end = 0.7 * np.exp(1j * turn)
    spots, cutout, length = stripe(
        SHEETS[name], [(-0.8, 0, 0), (0, 0, 0), (end.real, end.imag, 0)], 0.1
    )
    assert_allclose([length, area(spots)], [1.5, 0.15], rtol=1e-4)
    places = in_plane(spots)
    is_second = (places.mean(axis=1) * np.exp(-0.5j * turn)).real > 0
    own = np.where(is_second[:, None], places * np.exp(-1j * turn), places)
    assert_allclose(cutout.uv.imag, own.imag / 0.1 + 0.5, atol=1e-4)
    assert_allclose(cutout.uv.real, own.real / 0.1 + 8, atol=0.06 if turn == 0.2 else 1e-4)


def test_where_it_crosses_itself_it_lies_higher():
    way = [(-0.8, 0, 0), (0.5, 0, 0), (0.5, 0.5, 0), (0, 0.5, 0), (0, -0.8, 0)]
    spots, cutout, _ = stripe(flat((-1, 1), count=41), way, 0.1)
    crossing = np.abs(spots).max(axis=(1, 2)) < 0.051
    assert_allclose(area(spots[crossing]), 0.02, rtol=1e-4)
    assert (cutout.storeys[crossing] == (cutout.uv[crossing, 0].real > 20)).all()


def test_a_closed_frame_has_four_corners():
    corners = [(-0.5, -0.5, 0), (0.5, -0.5, 0), (0.5, 0.5, 0), (-0.5, 0.5, 0)]
    for is_curve in (False, True):
        spots, _, length = stripe(flat((-1, 1)), corners, 0.2, closed=True, is_curve=is_curve)
        assert_allclose([length, area(spots)], [4, 0.8], rtol=1e-4)
        assert_allclose(np.abs(spots).max(), 0.6, atol=1e-4)


@pytest.mark.parametrize("radius", [0.7, 0.15])
def test_a_ring_along_a_curve(radius):
    ring = radius * np.exp(2j * np.pi * np.arange(96) / 96)
    curve = np.column_stack([ring.real, ring.imag, 0 * ring.real + 0.1])
    spots, cutout, length = stripe(flat((-1, 1)), curve, 0.1, closed=True, is_curve=True)
    assert_allclose([length, area(spots) / 0.1], 2 * np.pi * radius, rtol=0.01)
    assert_allclose(cutout.uv.imag, (radius - np.abs(in_plane(spots))) / 0.1 + 0.5, atol=0.03)


@pytest.mark.parametrize("count", [2, 7])
def test_a_belt_round_a_box(count):
    points = [(1, 0, 0.2), (0, 1, 0.2), (-1, 0, 0.2), (0, -1, 0.2)]
    spots, cutout, length = stripe(slab((-1,) * 3, (1,) * 3, count), points, 0.3, closed=True)
    assert_allclose([length, area(spots)], [8, 2.4], rtol=1e-4)
    assert_allclose(cutout.uv.imag, (spots[..., 2] - 0.05) / 0.3, atol=1e-4)


def test_a_ring_joins_up_on_a_coarse_ball():
    turns = np.linspace(0, 6.2, 80)
    ring = np.column_stack([1 + 0 * turns, 0.5 * np.cos(turns), 0.5 * np.sin(turns)])
    spots, cutout, length = stripe(shapes.sphere(150), ring, 0.2, closed=True, is_curve=True)
    for side in (0, 1j):
        start, end = (
            spots.reshape(-1, 3)[np.abs(cutout.uv - side - u).argmin()] for u in (0, length / 0.2)
        )
        assert_allclose(start, end, atol=2e-4)


def test_a_wide_ring_round_a_thin_tube():
    turns = np.arange(4) * np.pi / 2
    points = np.column_stack([0.05 * np.cos(turns), 0.05 * np.sin(turns), 0 * turns])
    spots, _, length = stripe(tube(0.05), points, 0.4, closed=True)
    assert_allclose([length, area(spots) / 0.4], 0.1 * np.pi, rtol=0.01)
    with pytest.raises(ValueError, match="wider than the part"):
        stripe(tube(0.05), [(0.05, 0, -1), (0.05, 0, 1)], 0.4)


def test_on_a_sphere_its_width_is_even_and_it_has_no_cracks():
    mesh = shapes.sphere(6000)
    spots, cutout, length = stripe(mesh, [(1, 0, 0), (-0.6, 0.8, 0)], 0.3)
    assert_allclose(length, np.arccos(-0.6), rtol=0.003)
    assert_allclose(cutout.uv.imag, np.arcsin(spots[..., 2]) / 0.3 + 0.5, atol=0.04)
    sheet_border = np.abs(np.abs(cutout.uv.imag - 0.5) - 0.5) < 1e-6
    assert_allclose(np.abs(np.arcsin(spots[sheet_border, 2])), 0.15, atol=0.012)
    assert_allclose(area(spots), 2 * np.sin(0.15) * length, rtol=0.01)


@pytest.mark.parametrize("kind", ["sheets", "upside down", "slabs"])
def test_a_stripe_runs_straight_over_a_gap(kind):
    one, other = flat((-1, 0)), flat((0.004, 1), count=6)
    if kind == "slabs":
        one, other = slab((-1, -1, -0.01), (0, 1, 0)), slab((0.004, -1, -0.01), (1, 1, 0))
    mesh = shapes.together(one, (other[0], other[1][:, :: -1 if kind == "upside down" else 1]))
    ends = [(-0.8, -0.3, 0), (0.8, 0.4, 0)]
    spots, cutout, _ = stripe(mesh, ends, 0.1, gap=0.012)
    on_top = (spots[..., 2] > -1e-9).all(axis=1)
    own = (in_plane(spots[on_top]) + 0.8 + 0.3j) * np.exp(-1j * np.arctan2(0.7, 1.6))
    assert_allclose(cutout.uv[on_top], own / 0.1 + 0.5j, atol=0.01)
    assert area(spots[on_top]) > 0.99 * 0.1 * np.hypot(0.7, 1.6)
    with pytest.raises(ValueError, match="separate parts"):
        stripe(mesh, ends, 0.1)
