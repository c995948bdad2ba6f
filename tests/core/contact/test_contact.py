"""Contact and its recording, against shapes whose cuts are known."""

import numpy as np
import pytest
import shapes
from numpy.testing import assert_allclose, assert_array_equal

import heat_geodesics as hg
from heat_geodesics.core.contact import primitives
from heat_geodesics.core.contact.bodies import Copies, Form
from heat_geodesics.core.contact.motion import Moment
from heat_geodesics.core.contact.recorder import Recorder
from heat_geodesics.core.contact.touches import Touches, still_matter
from heat_geodesics.core.contact.touching import contact
from heat_geodesics.core.contact.trees import TriangleTree
from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.util.arrays import interpolate

BALL, BOX = shapes.sphere(3000), shapes.box(2)
DOT = np.zeros((1, 3)), np.zeros((1, 3), dtype=int)


def sheet(side=21, scale=1):
    points, faces = shapes.grid(*[np.linspace(-scale, scale, side)] * 2)
    return Mesh(points, faces, faces[:0, :2])


def copies(mesh, scale=1, at=((0, 0, 0),)):
    matrices = np.tile(np.diag([*np.ones(3) * scale, 1]), (len(at), 1, 1))
    matrices[:, :3, 3] = at
    return Copies(Form.of(*mesh), mesh[0], matrices, np.arange(len(at)))


def rim_of(skin, found):
    return interpolate(skin.points, skin.faces[found.rim.faces], found.rim.weights)


def distance(skin, *body, margin=0.0):
    found = contact(skin, list(body), margin)
    vertices = np.flatnonzero(found.vertices)
    return hg.distance(skin.points, skin.faces, vertices, points=rim_of(skin, found))


def from_disc(skin, centre, radius):
    return np.maximum(shapes.straight(skin.points, (*centre[:2], 0)) - radius, 0)


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
@pytest.mark.parametrize("side", [2, 5, 41])
@pytest.mark.parametrize(("height", "margin"), [(0.2, 0), (-0.2, 0.1), (0.5, 0.2), (0.2, 0.004)])
def test_a_ball_leaves_a_disc(scale, side, height, margin):
    skin, centre = sheet(side, scale), scale * np.array([0.31, -0.12, height])
    found = distance(skin, copies(BALL, 0.4 * scale, [centre]), margin=margin * scale)
    radius = scale * np.sqrt((0.4 + margin) ** 2 - height**2)
    assert_allclose(found, from_disc(skin, centre, radius), atol=0.005 * scale)


def test_a_tip_within_the_margin_of_a_large_face_counts():
    skin, tip = sheet(2), (0.4, -0.3, 0.0099)
    assert not len(contact(skin, [copies(DOT, at=[tip])], 0.0098).rim.faces)
    found = distance(skin, copies(DOT, at=[tip]), margin=0.01)
    assert_allclose(found, from_disc(skin, tip, np.sqrt(0.01**2 - 0.0099**2)), atol=1.5e-3)


def test_a_margin_round_a_sloping_sheet_ends_far_from_its_cut():
    skin, (points, faces) = sheet(), shapes.grid([-9, 9], [-9, 9])
    points = points + 0.1 * points[:, :1] * (0, 0, 1)
    reach = 0.033 / np.sin(np.arctan(0.1))
    found = distance(skin, copies((points, faces)), margin=0.033)
    assert_allclose(found, np.maximum(np.abs(skin.points[:, 0]) - reach, 0), atol=0.002)


def test_a_wire_through_a_face_counts():
    wire = np.array([(0.03, 0.04, -5), (0.03, 0.04, 1.0)]), np.array([(0, 1, 1)])
    assert_allclose(distance(sheet(), copies(wire)), from_disc(sheet(), (0.03, 0.04), 0), atol=2e-3)


@pytest.mark.parametrize("mesh", [BOX, shapes.grid([-1, 1], [-1, 1])], ids=["box", "card"])
def test_what_lies_on_the_surface_touches_it(mesh):
    skin, height = sheet(), 0.33 * mesh[0][:, 2].max()
    outside = np.maximum(np.abs(skin.points[:, :2]) - 0.33, 0)
    found = distance(skin, copies(mesh, 0.33, [(0, 0, height)]))
    assert_allclose(found, np.hypot(*outside.T), atol=1e-3)


def damaged(kind):
    points, faces = shapes.sphere(600)
    flips = np.random.default_rng(0).random((len(faces), 1)) < 0.5
    return {
        "inside out": (points, faces[:, ::-1]),
        "flipped soup": shapes.soup(points, np.where(flips, faces[:, ::-1], faces)),
        "holed": shapes.without(points, faces, lambda c: np.abs(c[:, 2]) > 0.95),
        "overlapping": shapes.together((points, faces), (0.8 * points + (0.1, 0, 0), faces)),
    }[kind]


@pytest.mark.parametrize("kind", ["inside out", "flipped soup", "holed", "overlapping"])
@pytest.mark.parametrize("mirror", [1, -1])
def test_a_damaged_ball_still_encloses(kind, mirror):
    skin = sheet()
    found = contact(skin, [copies(damaged(kind), (0.55 * mirror, 0.55, 0.55))], 0)
    assert_array_equal(found.vertices, shapes.straight(skin.points, 0) < 0.55)


def test_a_bowl_and_a_hollow_enclose_nothing():
    points, faces = shapes.sphere(600)
    bowl = shapes.without(points, faces, lambda centres: centres[:, 2] > 0)
    shell = shapes.together((points, faces), (0.9 * points, faces[:, ::-1]))
    for mesh in bowl, shell:
        assert not contact(sheet(), [copies(mesh, 5, [(0, 0, 2)])], 0).vertices.any()
    assert contact(sheet(), [copies(BALL, 5, [(0, 0, 2)])], 0).vertices.all()


def test_many_copies_and_primitives():
    skin, centres = sheet(), np.random.default_rng(0).uniform(-0.9, 0.9, (200, 3))
    centres[:, 2] = np.where(np.arange(200) < 4, 0, np.sign(centres[:, 2]) * 0.11)
    exact = np.min([from_disc(skin, centre, 0.1) for centre in centres[:4]], axis=0)
    assert_allclose(distance(skin, copies(shapes.sphere(400), 0.1, centres)), exact, atol=0.004)
    balls = primitives.balls(centres, np.full(200, 0.1))
    assert_allclose(distance(skin, copies(balls)), exact, atol=0.01)
    ends = np.array([(0, 0, -1.0), (0, 0, 1.0)])
    tube = primitives.tubes(ends[None], ends, np.array([0.1, 0.3]))
    assert_allclose(distance(skin, copies(tube)), from_disc(skin, (0, 0), 0.2), atol=0.016)


def test_the_tree_misses_no_pair():
    rng = np.random.default_rng(0)
    one, other = (
        rng.random((count, 1, 3)) + rng.normal(size=(count, 3, 3)) * rng.random((count, 3, 1)) ** 6
        for count in (90, 150)
    )
    found = set(zip(*TriangleTree(one).pairs(TriangleTree(other), 0.1), strict=True))
    blends = rng.dirichlet(np.ones(3) / 3, 12)
    gaps = shapes.straight((blends @ one)[:, None, :, None], (blends @ other)[:, None])
    near = set(zip(*np.nonzero(gaps.min(axis=(2, 3)) <= 0.1), strict=True))
    assert len(near) > 100 and near <= found and len(found) < 90 * 150 / 3


def recorded(skin, mesh, scale, way, frames, margin=0.0, carry=lambda frame: 0):
    model, recorder = copies(mesh, scale), Recorder(skin, margin)

    def look(frame):
        matrices = model.matrices.copy()
        matrices[:, :3, 3] = np.add(way(frame), carry(frame))
        moved = Copies(model.form, model.points, matrices, model.ids)
        return Moment(frame, skin.points + carry(frame), {0: moved})

    for frame in frames:
        recorder.advance(look(frame), look)
    return Touches.from_text(recorder.touches().to_text())


def arrival(skin, touches, pace):
    touches = touches.select(still_matter(skin, touches, pace * touches.frames))
    places = interpolate(skin.points, touches.corners, touches.weights)
    return hg.distance(skin.points, skin.faces, points=places, offsets=pace * touches.frames) / pace


def line(frame):
    return 0.8 * (frame - 1), 0.03, 0


def arc(frame):
    return 0.7 * np.cos(1.5 * frame), 0.7 * np.sin(1.5 * frame), 0


@pytest.mark.parametrize("way", [line, arc])
@pytest.mark.parametrize("pace", [0.02, 2])
@pytest.mark.parametrize(
    ("mesh", "scale", "radius", "margin"),
    [(BALL, 0.15, 0.15, 0), (BOX, (0.002, 0.002, 1), 0, 0), (DOT, 1, 0, None), (DOT, 1, 0.1, 0.1)],
    ids=["ball", "needle", "nearest", "margin"],
)
def test_a_quick_stroke_leaves_a_trail_at_any_speed(way, pace, mesh, scale, radius, margin):
    skin = sheet()
    touches = recorded(skin, mesh, scale, way, range(3), margin, lambda frame: (0, 0, 0.1 * frame))
    exact = [t + from_disc(skin, way(t), radius) / pace for t in np.linspace(0, 2, 600)]
    assert_allclose(arrival(skin, touches, pace), np.min(exact, axis=0), atol=0.016 / pace + 0.02)


@pytest.mark.parametrize("margin", [0, None])
def test_a_jump_leaves_no_trail(margin):
    skin, (mesh, radius) = sheet(), (DOT, 0) if margin is None else (BALL, 0.1)
    touches = recorded(skin, mesh, 0.1, lambda frame: line(2 * int(frame)), range(2), margin)
    exact = [frame + from_disc(skin, line(2 * frame), radius) / 0.1 for frame in (0, 1)]
    assert_allclose(arrival(skin, touches, 0.1), np.min(exact, axis=0), atol=0.05)


@pytest.mark.parametrize("rise", [0.004, 0.3])
def test_a_sheet_that_rises_at_a_flat_angle_reaches_each_vertex_in_time(rise):
    flat = sheet()
    skin = Mesh(flat.points + 0.01 * flat.points[:, :1] * (0, 0, 1), flat.faces, flat.wires)
    water = shapes.grid([-9, 9], [-9, 9])
    touches = recorded(skin, water, 1, lambda frame: (0, 0, rise * frame - 0.0101), range(7))
    assert_allclose(arrival(skin, touches, 0.01), (skin.points[:, 2] + 0.0101) / rise, atol=0.01)


def test_a_bullet_does_not_slip_through():
    skin = sheet()
    touches = recorded(skin, BOX, 0.003, lambda frame: (0.22, 0.13, 50 * frame - 17), range(2))
    assert_allclose(arrival(skin, touches, 1), 0.34 + from_disc(skin, (0.22, 0.13), 0), atol=0.02)


def test_what_stays_in_touch_is_kept_once():
    once, often = (
        recorded(sheet(), BALL, 0.33, lambda _: (0, 0.01, 0), range(count), 0, lambda f: f / 512)
        for count in (1, 20)
    )
    assert len(often.frames) < 1.1 * len(once.frames)
