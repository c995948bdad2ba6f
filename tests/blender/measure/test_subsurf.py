"""Drafts follow a Subdivision without having Blender compute it, and leave the stack as it was."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics import preferences
from heat_geodesics.data import geometry
from heat_geodesics.live import motion, refresh
from heat_geodesics.measure.staging import Staging
from heat_geodesics.measure.subsurf import holding, stencils
from heat_geodesics.measure.subsurf.copies import Subdivided

left_to_gpu = pytest.mark.skipif(
    bpy.app.version < (4, 3), reason="With no window, Blender 4.2 always subdivides on the CPU"
)


def monkey():
    bpy.ops.mesh.primitive_monkey_add()
    return bpy.context.object


def cylinder():
    bpy.ops.mesh.primitive_cylinder_add(vertices=7)
    return bpy.context.object


def creased(obj, amount):
    creases = obj.data.attributes.new("crease_edge", "FLOAT", "EDGE").data
    creases.foreach_set("value", amount * (np.arange(len(creases)) % 3 == 0))
    return obj


def rimmed():
    obj = cylinder()
    heights = scenes.points(obj)[geometry.read(obj.data).edges, 2]
    creases = obj.data.attributes.new("crease_edge", "FLOAT", "EDGE").data
    creases.foreach_set("value", heights[:, 0] == heights[:, 1])
    return obj


def flipped():
    points, faces = shapes.quad_sphere(4)
    return scenes.mesh_object(
        points, [face[::-1] if points[face, 2].min() > 0.3 else face for face in faces]
    )


CAGES = {
    "monkey": monkey,
    "n-gons": cylinder,
    "sheet": lambda: scenes.sheet(5),
    "split": lambda: scenes.mesh_object(*shapes.soup(*shapes.sphere(30))),
    "rims": rimmed,
    "flipped": flipped,
    "half creased": lambda: creased(scenes.mesh_object(*shapes.quad_sphere(4)), 0.4),
}


def subdivided(obj, **settings):
    modifier = obj.modifiers.new("Subdivision", "SUBSURF")
    for key, value in {"levels": 1, "render_levels": 1, **settings}.items():
        setattr(modifier, key, value)
    return modifier


@pytest.mark.parametrize("boundary", ["ALL", "PRESERVE_CORNERS"])
@pytest.mark.parametrize("cage", [*CAGES, "creased monkey", "creased sheet"])
def test_the_limit_surface_is_blenders(cage, boundary):
    obj = CAGES[cage]() if cage in CAGES else creased(CAGES[cage.split()[1]](), 1.0)
    modifier = subdivided(obj, boundary_smooth=boundary, quality=6)
    right = scenes.points(scenes.evaluated(obj))[: len(obj.data.vertices)]
    found = stencils.limit_points(obj.data, modifier)
    assert_allclose(found, right, atol=0.02 if "creased" in cage else 1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"levels": 2, "boundary_smooth": "PRESERVE_CORNERS"},
        {"levels": 3, "use_limit_surface": False},
        {"levels": 2, "subdivision_type": "SIMPLE"},
    ],
)
@pytest.mark.parametrize("cage", CAGES)
def test_a_copy_is_blenders_mesh_in_another_pose(cage, settings):
    obj = CAGES[cage]()
    modifier, given = subdivided(obj, **settings), geometry.read(obj.data)
    mesh = stencils.ControlMesh.of(obj.data, given, modifier)
    copy = Subdivided.like(geometry.read(scenes.evaluated(obj).data), mesh, given.points, modifier)
    # Vertices that were in one place are now apart.
    posed = given.points + np.random.default_rng(0).normal(0, 0.03, given.points.shape)
    obj.data.vertices.foreach_set("co", posed.ravel())
    obj.data.update()
    gaps = np.abs(copy.at(posed).points - scenes.points(scenes.evaluated(obj)))
    assert gaps.max() < 0.02 and np.median(gaps) < 0.001  # Blender approximates beside poles


def test_a_mesh_with_wires_is_not_copied():
    obj = monkey()
    obj.data.vertices.add(2)
    obj.data.vertices[-1].co.z = 3
    obj.data.edges.add(1)
    obj.data.edges[-1].vertices = len(obj.data.vertices) - 2, len(obj.data.vertices) - 1
    modifier, given = subdivided(obj), geometry.read(obj.data)
    mesh = stencils.ControlMesh.of(obj.data, given, modifier)
    made = geometry.read(scenes.evaluated(obj).data)
    assert Subdivided.like(made, mesh, given.points, modifier).at(given.points) is None


@pytest.fixture
def ball():
    obj = scenes.mesh_object(*shapes.quad_sphere(14))
    bend = obj.modifiers.new("Bend", "SIMPLE_DEFORM")
    for frame in (1, 7):
        bend.angle = 0.15 * frame
        bend.keyframe_insert("angle", frame=frame)
    subdivided(obj)
    return obj


@pytest.fixture
def sizes(monkeypatch):
    """Of the meshes that the add-on has asked Blender for."""
    found, evaluate = [], Staging.evaluate

    def watched(*arguments):
        data = evaluate(*arguments)
        found.append(len(data.vertices))
        return data

    monkeypatch.setattr(Staging, "evaluate", watched)
    return found


def live(obj, **settings):
    field = hg.blender.compute(obj, shape="EVALUATED", method="DRAFT", use_live=True, **settings)
    for frame in (2, 3):
        bpy.context.scene.frame_set(frame)
    return field


def assert_follows(obj, field):
    assert all(m.show_viewport for m in obj.modifiers) and not (field.is_stale or field.problem)
    seen = scenes.values(scenes.evaluated(obj))
    hg.blender.update(obj, method="ACCURATE")
    assert_allclose(seen, scenes.values(scenes.evaluated(obj)), atol=0.02 * seen.max())


@left_to_gpu
@pytest.mark.parametrize("source", ["vertices", "faces", "point", "object", "contact", "mirror"])
def test_an_evaluated_draft_reads_no_subdivision(ball, sizes, source):
    settings = {"vertices": [0]}
    if source == "faces":
        ball.data.attributes.new("patch", "BOOLEAN", "FACE").data[5].value = True
        settings = {"source": "ATTRIBUTE", "source_attribute": "patch"}
    elif source == "point":
        settings = {"points": [(0.1, 0.2, 1)]}
    elif source == "object":
        settings = {"source_object": scenes.moving_empty()}
    elif source == "contact":
        settings = {"source": "CONTACT", "source_object": cylinder()}
        settings["source_object"].location.x = 1.7
    elif source == "mirror":
        ball.modifiers.new("Mirror", "MIRROR").mirror_object = scenes.linked("Plane")
        bpy.data.objects["Plane"].location.x = 2
        ball.modifiers.move(2, 1)
    field = live(ball, **settings)
    sizes.clear()
    bpy.context.scene.frame_set(6)
    assert 0 < max(sizes) <= 2 * len(ball.data.vertices)
    assert_follows(ball, field)


@pytest.mark.parametrize("change", ["levels", "simplify", "crease", "sharp", "cost", "displace"])
def test_changes_during_playback_are_followed(ball, change):
    field, scene = live(ball, vertices=[0]), bpy.context.scene
    if change == "levels":
        ball.modifiers["Subdivision"].levels = 2
    elif change == "simplify":
        scene.render.use_simplify, scene.render.simplify_subdivision = True, 0
    elif change == "crease":
        creased(ball, 1.0)
    elif change == "sharp":
        ball.data.shade_smooth()
        ball.data.edges[0].use_edge_sharp = True
    elif change == "cost":
        ball.vertex_groups.new(name="mud").add(range(500), 1.0, "REPLACE")
        field.cost = "mud"
    else:
        ball.modifiers.new("Displace", "DISPLACE").vertex_group = "geodesic_weight"
    for frame in (4, 5, 6):
        scene.frame_set(frame)
    assert_follows(ball, field)


@left_to_gpu
def test_a_drag_is_spared_an_evaluation_too(ball, sizes, monkeypatch):
    ball.animation_data_clear()
    field = live(ball, vertices=[0])
    monkeypatch.setattr(motion, "is_moving", lambda: True)
    for angle in 0.4, 0.5, 0.6:
        sizes.clear()
        ball.modifiers["Bend"].angle = angle
        scenes.settle()
    assert max(sizes) == len(ball.data.vertices)
    assert_follows(ball, field)


def test_the_two_frames_that_set_up_pause_nothing(ball, monkeypatch):
    get = preferences.get
    monkeypatch.setattr(preferences, "get", lambda key: 0 if key == "live_seconds" else get(key))
    monkeypatch.setattr(refresh, "_slow_updates", {})
    field = live(ball, vertices=[0])
    assert not field.is_paused
    bpy.context.scene.frame_set(4)
    assert field.is_paused


def test_nothing_is_held_back_once_things_have_stopped(ball, monkeypatch):
    live(ball, vertices=[0])
    for frame in (8, 9):
        bpy.context.scene.frame_set(frame)
    monkeypatch.setattr(holding, "hold", lambda: held.append(True))
    held = []
    bpy.context.scene.frame_set(10)
    assert not held


def test_the_artists_switch_on_our_modifier_is_left_alone(ball):
    live(ball, vertices=[0])
    writer = ball.modifiers[-1]
    for frame in (1, 5):
        writer.show_viewport = frame < 5
        writer.keyframe_insert("show_viewport", frame=frame)
    for frame in (2, 3, 4, 5, 6):
        bpy.context.scene.frame_set(frame)
        assert writer.show_viewport == (frame < 5)


def test_our_modifier_comes_back_if_the_update_fails(ball, monkeypatch):
    field = live(ball, vertices=[0])
    monkeypatch.setattr(holding, "has_run", None)
    bpy.context.scene.frame_set(4)
    assert field.is_stale and ball.modifiers[-1].show_viewport


def test_a_file_saved_in_the_middle_of_a_frame_is_whole(ball, tmp_path):
    def save(*_):
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "frame.blend"), copy=True)

    live(ball, vertices=[0])
    name = ball.name
    bpy.app.handlers.frame_change_pre.append(save)
    try:
        bpy.context.scene.frame_set(4)
    finally:
        bpy.app.handlers.frame_change_pre.remove(save)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "frame.blend"))
    assert bpy.data.objects[name].modifiers[-1].show_viewport
