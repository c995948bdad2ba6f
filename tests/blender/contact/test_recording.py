"""Record, and the effects that follow its clock."""

import bpy
import guard
import numpy as np
import pytest
import scenes
from guard import Use
from numpy.testing import assert_allclose, assert_array_equal

import heat_geodesics as hg
from heat_geodesics.data import modifiers

AWAY, ONE, OTHER = (0, 0, 5), (-0.52, -0.43, 0), (0.5, 0.61, 0)
EEVEE = "BLENDER_EEVEE" if bpy.app.version >= (5, 0) else "BLENDER_EEVEE_NEXT"
ops = bpy.ops.heat_geodesics


def touched_twice(obj, **settings):
    ball = scenes.keyed(scenes.ball(0.15), {1: AWAY, 3: ONE, 4: AWAY, 8: OTHER, 9: AWAY})
    ball.hide_render = True
    hg.blender.compute(obj, source="CONTACT", source_object=ball, **settings)
    return ball


def exact(obj, speed=2.4, shift=lambda frame: 0):
    pace, points = speed / 24, scenes.points(obj)
    touches = ((frame, np.subtract(at, shift(frame))) for frame, at in ((3, ONE), (8, OTHER)))
    return np.min([f + scenes.from_disc(points, at, 0.15) / pace for f, at in touches], axis=0)


def frames(obj, name="geodesic"):
    return scenes.values(obj, f"{name}_frame")


@pytest.fixture
def obj():
    obj = scenes.sheet()
    touched_twice(obj)
    hg.blender.record(obj, start=1, end=10, speed=2.4)
    return obj


def test_frames_and_distance_agree(obj):
    assert_allclose(frames(obj), exact(obj), atol=0.05)
    assert_allclose(scenes.values(obj), (frames(obj) - 1) * 0.1, atol=1e-5)


@pytest.mark.parametrize("speed", [0.1, 30])
def test_a_new_speed_needs_no_stepping(obj, speed):
    seen = []
    bpy.app.handlers.frame_change_pre.append(handler := lambda *_: seen.append(1))
    hg.blender.fields(obj)["geodesic"].speed = speed
    assert_allclose(frames(obj), exact(obj, speed), atol=0.12 / speed)
    hg.blender.update(obj, speed=2.4, radius=0.5)
    bpy.app.handlers.frame_change_pre.remove(handler)
    assert not seen
    assert_array_equal(frames(obj) < 1e6, exact(obj) < 6)


@pytest.mark.parametrize("modifier", [None, "SUBSURF", "SOLIDIFY", "BUILD"])
@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
def test_touches_stay_where_they_were_on_the_skin(shape, modifier):
    obj = scenes.sheet()
    bone = scenes.rigged(obj)
    for frame in range(1, 11):
        bone.location.x = 0.02 * frame
        bone.keyframe_insert("location", frame=frame)
    if modifier:
        added = obj.modifiers.new("More", modifier)
        if modifier == "BUILD":
            added.frame_start, added.frame_duration = -5, 8
    touched_twice(obj, shape=shape)
    if (modifier, shape) == ("BUILD", "EVALUATED"):
        with pytest.raises(ValueError, match="another mesh on each frame"):
            hg.blender.record(obj, start=1, end=10)
        return
    hg.blender.record(obj, start=1, end=10, speed=2.4)
    inner = np.abs(scenes.points(obj)).max(axis=1) < 0.95
    wanted = exact(obj, shift=lambda frame: (0.02 * frame, 0, 0))
    assert_allclose(frames(obj)[inner], wanted[inner], atol=0.25)
    assert all(modifier.show_viewport for modifier in obj.modifiers)


def test_the_evaluated_mesh_gets_frames_of_its_own():
    obj = scenes.sheet(2)
    fine = obj.modifiers.new("Subdivision", "SUBSURF")
    fine.subdivision_type, fine.levels = "SIMPLE", 4
    touched_twice(obj, shape="EVALUATED")
    hg.blender.record(obj, start=1, end=10, speed=2.4)
    assert_allclose(frames(scenes.evaluated(obj)), exact(scenes.evaluated(obj)), atol=0.05)


def test_cancelling_changes_nothing():
    obj, scene = scenes.sheet(), bpy.context.scene
    touched_twice(obj)
    dissolve = hg.blender.add_setup(obj, "DISSOLVE")
    scene.frame_set(7, subframe=0.5)
    before = scenes.contents(obj)

    def stop(stage, share):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hg.blender.record(obj, start=1, end=10, progress=stop)
    assert (scene.frame_current_final, scenes.contents(obj)) == (7.5, before)
    assert dissolve.show_viewport


def test_a_selection_starts_on_the_first_frame():
    obj = scenes.sheet()
    x = scenes.points(obj)[:, 0]
    scenes.select(obj, np.flatnonzero(x == -1))
    hg.blender.compute(obj, method="FAST")
    ops.record(start=10, end=20, speed=1)
    assert_allclose(frames(obj), 10 + 24 * (x + 1), atol=0.05)


def test_a_changed_animation_is_noticed_and_recorded_again(obj):
    field, ball = hg.blender.fields(obj)["geodesic"], bpy.data.objects["Ball"]
    for frame in 3, 8, 20:
        bpy.context.scene.frame_set(frame)
        assert not field.is_stale
    scenes.keyed(ball, {1: (0, 0, 0), 2: AWAY})
    scenes.settle()
    assert field.is_stale and "animation has changed" in field.problem
    assert not hg.blender.update(obj).is_stale
    assert frames(obj)[scenes.CENTRE] == 1


def test_an_edited_mesh_is_recorded_again(obj):
    scenes.mode("EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    scenes.mode("OBJECT")
    scenes.settle()
    assert "mesh has changed" in hg.blender.fields(obj)["geodesic"].problem
    ops.update()
    assert_allclose(frames(obj), exact(obj), atol=0.05)


@pytest.mark.parametrize(
    "end",
    [
        hg.blender.delete_recording,
        hg.blender.remove,
        lambda obj: hg.blender.compute(obj, vertices=[0]),
        lambda obj: setattr(hg.blender.fields(obj)["geodesic"], "contact_margin", 0.1),
    ],
)
def test_the_frames_go_with_the_recording(obj, end):
    end(obj)
    assert not [name for name in obj.data.attributes.keys() if "frame" in name or "clock" in name]  # noqa: SIM118


def test_the_artists_attribute_is_not_written_over(obj):
    obj.data.attributes.remove(obj.data.attributes["geodesic_frame"])
    obj.data.attributes.new("geodesic_frame", "FLOAT", "POINT").data[0].value = 7
    with pytest.raises(ValueError, match="geodesic_frame"):
        hg.blender.record(obj)
    hg.blender.remove(obj)
    assert frames(obj)[0] == 7


@pytest.mark.parametrize(
    ("arguments", "settings", "text"),
    [
        ({"start": 5, "end": 2}, {}, "whole frames"),
        ({"speed": 0}, {}, "speed must be"),
        ({}, {"smoothing": 2}, "no Smoothing"),
    ],
)
def test_refusals(arguments, settings, text):
    obj = scenes.sheet()
    hg.blender.compute(obj, **settings)
    with pytest.raises(ValueError, match=text):
        hg.blender.record(obj, **arguments)


@pytest.mark.parametrize("kind", ["DISSOLVE", "GROW"])
def test_modifiers_follow_the_clock_with_the_add_on_off(obj, kind):
    modifiers.set_input(hg.blender.add_setup(obj, kind), "Roughness", 0.0)
    hg.blender.rename(obj, "geodesic", "ice")
    hg.unregister()
    of_faces = np.array([frames(obj, "ice")[list(f.vertices)].mean() for f in obj.data.polygons])
    for frame in 2, 6, 11, 40:
        bpy.context.scene.frame_set(frame)
        passed = np.count_nonzero(of_faces < frame)
        assert len(scenes.evaluated(obj).data.polygons) == (
            passed if kind == "GROW" else 400 - passed
        )
    assert not obj.animation_data


def test_scatter_follows_the_clock(obj):
    hg.blender.add_setup(obj, "SCATTER")
    for frame, reach in (2, 0), (7, 0.55):
        bpy.context.scene.frame_set(frame)
        instances = bpy.context.evaluated_depsgraph_get().object_instances
        gaps = [
            np.linalg.norm(np.subtract(i.matrix_world.translation, ONE))
            for i in instances
            if i.is_instance
        ]
        assert max(gaps, default=0) == pytest.approx(reach, abs=0.1)


@pytest.mark.parametrize(
    ("kind", "output", "wanted"),
    [
        ("ARRIVAL", "Value", lambda age: np.clip(age / 12, 0, 1)),
        ("FALLOFF", "Value", lambda age: np.clip(0.1 * age / 0.5, 0, 1)),
        ("RINGS", "Wave", lambda age: (age >= 0) * np.cos(np.pi * 0.1 * age / 0.2) ** 2),
    ],
)
def test_shader_groups_follow_the_clock(obj, kind, output, wanted, tmp_path):
    def source(tree):
        ops.add_node(kind=kind, tree_type="SHADER")
        return tree.nodes.active.outputs[output]

    scenes.emit(obj, source)
    scenes.look_down()
    inner = np.abs(scenes.points(obj)).max(axis=1) < 0.99
    for frame in 6, 12:
        bpy.context.scene.frame_set(frame)
        found, age = scenes.render(tmp_path / f"{frame}.exr")[:, 0], frame - frames(obj)
        clear = inner & (np.abs(age) > 0.1)
        assert_allclose(found[clear], wanted(age)[clear], atol=0.03)


def white(tree):
    node = tree.nodes.new("ShaderNodeEmission")
    return node.outputs[0]


@pytest.mark.parametrize("engine", ["CYCLES", EEVEE])
def test_a_material_burns_away_in_a_reopened_file_with_no_add_on(obj, engine, tmp_path):
    scenes.emit(obj, white)
    controls = hg.blender.add_setup(obj, "BURN").inputs
    controls["Glow"].default_value = 0
    lag = (controls["Roughness"].default_value + 1.1 * controls["Edge Width"].default_value) / 0.1
    scenes.look_down(engine)
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(tmp_path / "burn.blend")))
    inner, arrival = np.abs(scenes.points(obj)).max(axis=1) < 0.99, frames(obj)
    hg.unregister()
    bpy.ops.wm.open_mainfile(filepath=path)
    for frame in 2, 11:
        bpy.context.scene.frame_set(frame)
        found = scenes.render(tmp_path / f"{frame}.exr")[:, 0]
        assert found[inner & (arrival > frame)].min() > 0.99
        assert found[inner & (arrival + lag < frame)].max(initial=0) < 0.01
    assert np.count_nonzero(arrival + lag < frame) > 50


def test_a_material_effect_follows_a_rename_and_spares_other_users(obj, tmp_path):
    scenes.emit(obj, white)
    material, before = obj.active_material, guard.wiring(obj.active_material)
    other = scenes.sheet(name="Other")
    other.active_material = material
    hg.blender.compute(other)
    assert hg.blender.add_setup(obj, "BURN") == hg.blender.add_setup(obj, "BURN")
    scenes.look_down()
    bpy.context.scene.frame_set(100)
    obj.hide_render = True
    assert scenes.render(tmp_path / "other.exr")[scenes.CENTRE, 0] == pytest.approx(1)
    hg.blender.rename(obj, "geodesic", "fire")
    obj.hide_render, other.hide_render = False, True
    assert scenes.render(tmp_path / "own.exr")[scenes.CENTRE, 0] == 0
    hg.blender.remove(obj)
    assert guard.wiring(material) == before
    assert not bpy.data.node_groups


@pytest.mark.parametrize("change", ["rename", "remove"])
def test_a_duplicate_keeps_its_material_effect_in_an_animation(obj, change, tmp_path):
    scenes.emit(obj, white)
    hg.blender.add_setup(obj, "BURN")
    twin = scenes.linked("Twin", obj.data.copy())
    if change == "rename":
        hg.blender.rename(obj, "geodesic", "fire")
    else:
        hg.blender.remove_setup(obj, "BURN")
    scenes.look_down()
    scene = bpy.context.scene
    scene.frame_end, scene.frame_step, scene.render.use_persistent_data = 61, 60, True
    for shown, last in (twin, 0), (obj, int(change == "remove")):
        obj.hide_render, twin.hide_render = shown != obj, shown != twin
        scene.render.filepath = str(tmp_path / shown.name)
        bpy.ops.render.render(animation=True)
        paths = (tmp_path / f"{shown.name}{frame:04}.exr" for frame in (1, 61))
        assert [scenes.pixels(path)[scenes.CENTRE, 0] for path in paths] == pytest.approx(
            [1, last], abs=1e-3
        )


def test_a_recording_outlives_its_source(obj):
    bpy.data.objects.remove(bpy.data.objects["Ball"])
    scenes.settle()
    assert not hg.blender.update(obj, speed=1.2).is_stale
    assert_allclose(frames(obj), exact(obj, 1.2), atol=0.1)


def test_a_falling_rigid_body_is_recorded():
    ball = scenes.activate(scenes.ball(0.1, (0, 0, 3)))
    bpy.ops.rigidbody.object_add()
    hg.blender.compute(obj := scenes.sheet(), source="CONTACT", source_object=ball)
    hg.blender.record(obj, start=1, end=30)
    assert frames(obj).min() == pytest.approx(1 + 24 * (2 * 2.9 / 9.81) ** 0.5, abs=0.3)


def record(obj):
    hg.blender.record(obj, start=1, end=2)


def frost(obj):
    if obj.name != "Guest":
        hg.blender.add_setup(obj, "FROST")


TOUCH = {"source": "CONTACT", "source_object": "Neighbour", "contact_margin": 0.01}
test_no_harm = guard.test_of(
    Use("compute", TOUCH),
    Use("record", {"start": 1, "end": 2}, prepare=lambda obj: ops.compute(**TOUCH)),
    Use("delete_recording", prepare=record),
    Use("add_setup", {"kind": "BURN"}, prepare=record, edits_materials=True),
    Use("add_setup", {"kind": "FROST"}, edits_materials=True),
    Use("remove_setup", {"kind": "FROST"}, prepare=frost),
    Use("as_one_surface", prepare=lambda obj: bpy.data.objects["Neighbour"].select_set(True)),
)
