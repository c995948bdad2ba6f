"""One field across several objects."""

from pathlib import Path

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.actions.picking import Picking

ops = bpy.ops.heat_geodesics
CORNER, FAR = (-1, -1, 0), (2.4, 0.3, 0)


@pytest.fixture
def pair():
    """Side by side, with a seam at x = 1. The second is turned, mirrored and scaled."""
    one, other = scenes.sheet(11, "One"), scenes.sheet(11, "Other")
    other.data.transform(np.diag([0.25, 0.5, 1, 1]).tolist())
    other.location, other.scale, other.rotation_euler.z = (2, 0, 0), (-4, 2, 1), np.pi / 2
    scenes.collection(one, other)
    scenes.select(other, [])
    return scenes.activate(one), other


def field_of(obj, name="geodesic"):
    return hg.blender.fields(obj)[name]


def assert_from(objects, *spots, name="geodesic", atol=0.005):
    for obj in objects:
        exact = np.min([shapes.straight(scenes.world_points(obj), spot) for spot in spots], axis=0)
        assert_allclose(scenes.values(obj, name), exact, atol=atol)
        assert not field_of(obj, name).is_stale


def spanned(pair, **settings):
    settings = settings or {"vertices": [0]}
    return hg.blender.compute(pair[0], across=bpy.data.collections["Group"], **settings)


@pytest.mark.parametrize("shape", ["REST", "DEFORMED", "EVALUATED"])
def test_one_distance_on_one_scale(pair, shape):
    spanned(pair, vertices=[0], shape=shape, use_direction=True)
    assert_from(pair, CORNER)
    for obj in pair:
        assert_allclose(scenes.weights(obj), 1 - scenes.values(obj) / 20**0.5, atol=1e-3)
    assert_allclose(
        hg.blender.distance(pair[1], points=[CORNER], across="Group"),
        scenes.values(pair[1]),
        atol=1e-4,
    )


def test_sources_may_lie_on_any(pair):
    one, other = pair
    spanned(pair, points=[FAR, CORNER])
    hg.blender.update(other)
    assert_from(pair, FAR, CORNER)
    spanned(pair, source_object=scenes.linked("Empty", None, FAR))
    assert_from(pair, FAR)
    scenes.group(other, "Start", [60])
    spanned(pair, source_group="Start")
    assert_from(pair, (2, 0, 0))
    scenes.select(other, [60])
    spanned(pair, source="SELECTION")
    assert_from(pair, (0, 0, 0), (2, 0, 0))
    hg.blender.compute(one, vertices=[0])
    assert_from(pair, CORNER)


def test_a_pick_on_one_replaces_those_on_another(pair):
    spanned(pair, points=[CORNER])
    picking = Picking(pair[1], "geodesic")
    picking.press(FAR, add=False)
    picking.release()
    picking.close()
    assert_from(pair, FAR)


def test_settings_act_on_all(pair):
    spanned(pair)
    field_of(pair[1]).radius = 3
    field_of(pair[1]).falloff = "CUSTOM"
    field_of(pair[1]).falloff_curve.curves[0].points[0].location.y = 0.5
    field_of(pair[1]).invert = False
    for obj in pair:
        exact = 0.5 * (1 - shapes.straight(scenes.world_points(obj), CORNER) / 3).clip(0)
        assert_allclose(scenes.weights(obj), exact, atol=2e-3)
    assert field_of(pair[0]).largest == field_of(pair[1]).largest
    field_of(pair[0]).bridge_seams = False
    assert field_of(pair[1]).unreached == 121 and not field_of(pair[1]).bridge_seams


def test_effects_rename_and_remove_act_on_all(pair):
    pair[0].active_material = pair[1].active_material = bpy.data.materials.new("Shared")
    before = [scenes.contents(obj) for obj in pair]
    spanned(pair)
    for kind in "GROW", "SCATTER", "FROST", "PREVIEW":
        hg.blender.add_setup(pair[1], kind)
    hg.blender.remove_setup(pair[0], "SCATTER")
    faces = [len(scenes.evaluated(obj).data.polygons) for obj in pair]
    field_of(pair[1]).name = "moss"
    assert_from(pair, CORNER, name="moss")
    assert [(len(obj.modifiers), field_of(obj, "moss").problem) for obj in pair] == [(2, "")] * 2
    assert [len(scenes.evaluated(obj).data.polygons) for obj in pair] == faces and any(faces)
    hg.blender.remove(pair[1])
    assert [scenes.contents(obj) for obj in pair] == before
    assert not (pair[0].modifiers or pair[1].modifiers)


def test_a_clash_on_one_changes_none(pair):
    scenes.group(pair[1], "moss_weight", [0])
    with pytest.raises(ValueError, match='"Other" already has'):
        spanned(pair, name="moss", vertices=[0])
    spanned(pair)
    with pytest.raises(ValueError, match='"Other" already has'):
        hg.blender.rename(pair[0], "geodesic", "moss")
    assert [list(hg.blender.fields(obj)) for obj in pair] == [["geodesic"]] * 2


def edit(obj):
    obj.data.vertices[60].co.z = 0.2
    obj.data.update()


@pytest.mark.parametrize("changed", [0, 1])
@pytest.mark.parametrize("is_live", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda obj: setattr(obj, "location", (0, 9, 0)),
        edit,
        lambda obj: bpy.data.objects.remove(obj),
    ],
    ids=["move", "edit", "delete"],
)
def test_a_change_to_one_reaches_the_other(pair, change, is_live, changed):
    empty = scenes.linked("Empty", None, [CORNER, (3, 1, 0)][changed])
    spanned(pair, source_object=empty, use_live=is_live)
    scenes.settle()
    kept, before = pair[1 - changed], scenes.values(pair[1 - changed])
    change(pair[changed])
    scenes.settle()
    assert field_of(kept).is_stale != is_live
    assert np.array_equal(scenes.values(kept), before) != is_live
    after = scenes.values(kept)
    hg.blender.update(kept)
    assert np.array_equal(scenes.values(kept), after) == is_live


def test_moving_all_together_or_posing_changes_nothing(pair):
    one, other = pair
    bone = scenes.rigged(one)
    one.parent, place = bone.id_data, scenes.evaluated(other).matrix_world.copy()
    other.parent, other.parent_type, other.parent_bone = bone.id_data, "BONE", bone.name
    scenes.settle()
    other.matrix_world = place
    spanned(pair)
    before = scenes.values(other)
    for step in np.random.default_rng(0).uniform(-2, 2, (10, 3)):
        bone.location = bone.id_data.location = bone.id_data.rotation_euler = step
        scenes.settle()
        assert not (field_of(one).is_stale or field_of(other).is_stale)
    hg.blender.update(one)
    assert_allclose(scenes.values(other), before, atol=1e-4)


def test_objects_come_and_go(pair):
    spanned(pair)
    third = scenes.sheet(11, "Third")
    third.location.x = 4
    bpy.data.collections["Group"].objects.link(third)
    scenes.settle()
    assert field_of(pair[0]).is_stale
    hg.blender.update(pair[1])
    assert_from([*pair, third], CORNER)
    field_of(pair[0]).across = None
    assert not field_of(third).across and field_of(third).is_stale
    assert field_of(pair[0]).largest == pytest.approx(8**0.5, abs=1e-3)


def test_a_member_with_no_source_bakes_an_image_and_draws_isolines(pair):
    spanned(pair, points=[CORNER])
    pair[1].data.uv_layers.new()
    with pytest.warns(hg.AccuracyWarning, match="overlap"):
        assert min(hg.blender.bake_image(pair[1], size=4).pixels[:][::4]) == pytest.approx(
            2, abs=0.1
        )
    uv = (scenes.points(pair[0])[[loop.vertex_index for loop in pair[0].data.loops], :2] + 1) / 2
    pair[0].data.uv_layers.new().data.foreach_set("uv", uv.ravel())
    middle = hg.blender.bake_image(pair[0], size=3, values="WEIGHT").pixels[16]
    assert middle == pytest.approx(1 - (2 / 20) ** 0.5, abs=0.005)
    curves = hg.blender.isolines_to_curves(pair[1], spacing=3)
    points = np.array([point.co[:3] for point in curves.data.splines[0].points])
    assert_allclose(shapes.straight(points, CORNER), 3, atol=0.01)


def test_refusals(pair):
    for shape in "REST", "EVALUATED":
        with pytest.raises(ValueError, match="None of the objects has a source"):
            spanned(pair, vertices=[], shape=shape)
    with pytest.raises(ValueError, match="must be a mesh with faces in it"):
        hg.blender.compute(scenes.sheet(), across="Group")
    bpy.data.collections["Group"].objects.link(pair[1].copy())
    with pytest.raises(ValueError, match="Make Single User"):
        spanned(pair)


def test_the_button_bridges_the_selected_objects_and_is_appended_whole(pair, tmp_path):
    bpy.data.collections.remove(bpy.data.collections["Group"])
    pair[1].location.x += 0.01
    ops.as_one_surface()
    assert_from(pair, (0, 0, 0), atol=0.04)
    assert not bpy.context.scene.collection.children
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(tmp_path / "pair.blend")))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(directory=f"{path}/Object/", files=[{"name": "One"}, {"name": "Other"}])
    pair = [bpy.data.objects[name] for name in ("One", "Other")]
    hg.blender.update(pair[1])
    assert_from(pair, (0, 0, 0), atol=0.04)


def test_a_touch_on_one_is_recorded_and_baked_on_all(pair):
    ball = scenes.keyed(scenes.ball(0.2), {1: (0, 0, 5), 2: FAR, 3: (0, 0, 5)})
    bpy.data.collections["Group"].objects.link(ball)
    spanned(pair, source="CONTACT", source_object=ball)
    exact = [scenes.from_disc(scenes.world_points(obj), FAR, 0.2) for obj in pair]
    hg.blender.bake(pair[0], start=1, end=3)
    bpy.context.scene.frame_set(2)
    assert_allclose([scenes.values(scenes.evaluated(obj)) for obj in pair], exact, atol=0.005)
    hg.blender.delete_bake(pair[1])
    hg.blender.record(pair[0], start=1, end=3, speed=1)
    field_of(pair[1]).speed = 2.4
    found = [scenes.values(obj, "geodesic_frame") for obj in pair]
    assert_allclose(found, 2 + 10 * np.array(exact), atol=0.05)
    assert not hg.blender.fields(ball)


def test_a_recording_across_objects_opens_whole():
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parent.with_name("format_3.blend")))
    left, right = bpy.data.objects["Left"], bpy.data.objects["Right"]
    left.data.update_tag()
    scenes.settle()
    assert not hg.blender.fields(right)["frost"].is_stale
    middle = scenes.values(right, "frost_frame")[40]
    hg.blender.update(left, speed=3)
    assert (middle, scenes.values(right, "frost_frame")[40]) == pytest.approx((9, 16), abs=0.01)
    hg.blender.remove(right)
    assert len(left.active_material.node_tree.nodes) == 2 and not hg.blender.fields(left)
