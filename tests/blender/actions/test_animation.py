"""The right field on each frame, on screen and in renders."""

import subprocess
import sys

import bpy
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg


@pytest.fixture
def animated():
    obj = scenes.sheet()
    hg.blender.compute(obj, source_object=scenes.moving_empty(), use_live=True, radius=3)
    scenes.emit(obj, scenes.shader_distance)
    scenes.look_down()
    return obj


def assert_rendered(obj, folder):
    exact = [shapes.straight(scenes.points(obj), scenes.place_on(frame)) for frame in range(1, 6)]
    inner = abs(scenes.points(obj)).max(axis=1) < 0.99
    for frame, wanted in enumerate(exact, 1):
        assert_allclose(
            scenes.pixels(folder / f"{frame:04}.exr")[inner, 0], wanted[inner], atol=0.01
        )


def test_scrubbing_in_any_order(animated):
    for frame in (4, 2, 5, 1, 3):
        bpy.context.scene.frame_set(frame)
        scenes.assert_distance(scenes.evaluated(animated), scenes.place_on(frame))


@pytest.mark.parametrize("persistent", [False, True])
def test_an_animation_render(animated, tmp_path, persistent):
    render = bpy.context.scene.render
    render.filepath, render.use_persistent_data = f"{tmp_path}/", persistent
    bpy.context.scene.frame_set(3)
    bpy.ops.render.render(animation=True)
    assert render.use_lock_interface
    assert_rendered(animated, tmp_path)


@pytest.mark.parametrize("baked", [False, True])
def test_rendering_in_another_process(animated, tmp_path, baked):
    """In two chunks, as a farm does. A bake needs no add-on there."""
    bpy.context.scene.render.filepath = f"{tmp_path}/"
    if baked:
        bpy.ops.heat_geodesics.bake()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    script = [
        "import bpy",
        "" if baked else "import heat_geodesics; heat_geodesics.register()",
        f"bpy.ops.wm.open_mainfile(filepath={bpy.data.filepath!r})",
        "bpy.context.scene.frame_end = 3",
        "bpy.ops.render.render(animation=True)",
        f"bpy.ops.wm.open_mainfile(filepath={bpy.data.filepath!r})",
        "bpy.context.scene.frame_start = 4",
        "bpy.ops.render.render(animation=True)",
    ]
    subprocess.run([sys.executable, "-c", "\n".join(script)], check=True)
    assert_rendered(animated, tmp_path)


def test_a_bake_plays_every_output_before_other_modifiers(animated):
    push = animated.modifiers.new("Push", "DISPLACE")
    push.vertex_group, push.mid_level, push.direction = "geodesic_weight", 0, "Z"
    hg.blender.update(animated, color_map="GREY")
    hg.blender.bake(animated, start=2, end=4)
    assert bpy.context.scene.frame_current == 1
    hg.unregister()
    for frame, held in ((4, 4), (1, 2), (3, 3), (9, 4)):
        bpy.context.scene.frame_set(frame)
        played = scenes.evaluated(animated)
        exact = shapes.straight(scenes.points(animated), scenes.place_on(held))
        assert_allclose(scenes.values(played), exact, atol=1e-4)
        assert_allclose(scenes.points(played)[:, 2], 1 - exact / 3, atol=1e-4)
        assert_allclose(scenes.values(played, "geodesic_color")[:, 0], 1 - exact / 3, atol=0.01)


def test_deleting_a_bake_leaves_nothing_and_the_field_is_live_again(animated):
    before = {*bpy.data.objects, *bpy.data.meshes}
    hg.blender.bake(animated)
    hg.blender.bake(animated)
    with pytest.raises(hg.blender.FieldError, match="baked"):
        hg.blender.update(animated)
    bpy.ops.heat_geodesics.delete_bake()
    assert {*bpy.data.objects, *bpy.data.meshes} == before and not animated.modifiers
    bpy.context.scene.frame_set(5)
    scenes.assert_distance(animated, scenes.place_on(5))


@pytest.mark.parametrize("switch", ["hide_viewport", "hide_render"])
def test_a_disabled_source_is_still_followed(animated, tmp_path, switch):
    empty = bpy.data.objects["Empty"]
    setattr(empty, switch, True)
    bpy.context.scene.frame_set(4)
    scenes.assert_distance(animated, scenes.place_on(4))
    bpy.context.scene.render.filepath = f"{tmp_path}/"
    bpy.ops.render.render(animation=True)
    assert_rendered(animated, tmp_path)
    assert getattr(empty, switch)


@pytest.mark.parametrize(("old", "new"), [(100, 200), (200, 100)])
def test_a_bake_under_time_stretching(animated, old, new):
    scene = bpy.context.scene
    scene.render.frame_map_old, scene.render.frame_map_new = old, new

    def played():
        for frame in range(1, 9):
            scene.frame_set(frame)
            yield scenes.values(scenes.evaluated(animated))

    live = list(played())
    hg.blender.bake(animated, start=1, end=8)
    assert_allclose(list(played()), live, atol=1e-5)


def test_a_bake_says_when_the_mesh_has_changed(animated):
    hg.blender.bake(animated)
    scenes.mode("EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.sort_elements(type="REVERSE", elements={"VERT"})
    scenes.mode("OBJECT")
    scenes.settle()
    field = hg.blender.fields(animated)["geodesic"]
    assert field.is_stale and "Bake again" in field.problem


@pytest.mark.parametrize("end", [10**7, 10**30])
def test_frames_that_blender_lacks(animated, end):
    with pytest.raises(hg.blender.FieldError, match="no frames beyond"):
        hg.blender.bake(animated, end=end)
