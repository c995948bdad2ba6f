"""Fields that follow their sources and their mesh."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose
from scenes import CENTRE, settle

import heat_geodesics as hg
from heat_geodesics import preferences
from heat_geodesics.actions.picking import Picking
from heat_geodesics.measure import cache, reading


def stages_of(obj, **settings):
    stages = []
    hg.blender.compute(obj, progress=lambda stage, _: stages.append(stage), **settings)
    return stages


def test_a_new_selection_reuses_the_set_up_and_a_new_shape_does_not():
    obj = scenes.sheet()
    assert "Building operators" in stages_of(obj, method="FAST")
    obj.location, obj.rotation_euler = (1, 2, 3), (1, 2, 3)
    assert "Building operators" not in stages_of(obj, vertices=[0])
    obj.data.vertices[3].co.z = 1e-4
    assert "Building operators" in stages_of(obj)
    obj.scale.x = 1.001
    assert "Building operators" in stages_of(obj)


def test_the_cache_has_a_cap_and_is_dropped_with_the_file(monkeypatch):
    hg.blender.compute(scenes.sheet())
    assert len(cache.prepared_shapes) == 1
    bpy.ops.wm.read_homefile(use_empty=True)
    assert not cache.prepared_shapes
    monkeypatch.setattr(preferences, "get", lambda name: 0.01)
    hg.blender.compute(scenes.sheet())
    assert not cache.prepared_shapes


def test_an_empty_is_followed_without_a_new_set_up():
    obj, empty = scenes.sheet(), scenes.linked("Empty", location=(0.5, 0, 1))
    hg.blender.compute(obj, source_object=empty, use_live=True)
    prepared_shapes = list(cache.prepared_shapes.values())
    empty.location = (-0.23, 0.41, -3)
    settle()
    scenes.assert_distance(obj, (-0.23, 0.41, 0))
    obj.location.x = 0.5
    settle()
    scenes.assert_distance(obj, (-0.73, 0.41, 0))
    assert list(cache.prepared_shapes.values()) == prepared_shapes


def test_a_collection_with_a_curve():
    obj, collection = scenes.sheet(), bpy.data.collections.new("Sources")
    bpy.context.scene.collection.children.link(collection)
    curve = bpy.data.curves.new("Line", "CURVE")
    spline = curve.splines.new("POLY")
    spline.points.add(1)
    spline.points.foreach_set("co", [0.55, -1, 0, 1, 0.55, 1, 0, 1])
    collection.objects.link(bpy.data.objects.new("Line", curve))
    hg.blender.compute(obj, source_collection=collection, use_live=True)
    to_line = np.abs(scenes.points(obj)[:, 0] - 0.55)
    assert_allclose(scenes.values(obj), to_line, atol=0.005)
    collection.objects.link(bpy.data.objects.new("Empty", None))
    settle()
    assert_allclose(
        scenes.values(obj), np.minimum(to_line, shapes.straight(scenes.points(obj), 0)), atol=0.005
    )


def test_painting_a_group_and_setting_an_attribute():
    obj = scenes.sheet()
    painted = scenes.group(obj, "Paint", [0])
    obj.data.attributes.new("flag", "BOOLEAN", "POINT").data[0].value = True
    hg.blender.compute(obj, source_group="Paint", use_live=True)
    hg.blender.compute(obj, "flagged", source_attribute="flag", use_live=True)
    painted.remove([0])
    scenes.group(obj, "Paint", [CENTRE])
    obj.data.attributes["flag"].data.foreach_set("value", np.arange(scenes.SIDE**2) == CENTRE)
    obj.data.update_tag()
    settle()
    scenes.assert_distance(obj, 0)
    scenes.assert_distance(obj, 0, "flagged")


def test_unrelated_changes_cost_nothing_and_updates_do_not_loop(monkeypatch):
    obj, empty, other = scenes.sheet(), scenes.linked("Empty"), scenes.sheet(name="Other")
    hg.blender.compute(obj, source_object=empty, use_live=True)
    settle()
    reads, read = [], reading.read
    monkeypatch.setattr(reading, "read", lambda *arguments: reads.append(1) or read(*arguments))
    other.location.x = other.data.vertices[0].co.z = 1
    bpy.context.scene.frame_set(7)
    assert not reads
    empty.location.x = 0.5
    settle()
    count = len(reads)
    settle()
    assert 0 < count == len(reads) <= 2


def test_a_field_that_is_not_live_is_marked_when_out_of_date():
    obj = scenes.sheet()
    field = hg.blender.compute(obj)
    obj.location.x, obj.rotation_euler.z = 3, 1
    settle()
    assert not field.is_stale
    obj.scale.x = 2
    settle()
    assert field.is_stale and field.largest == pytest.approx(2**0.5)
    assert not hg.blender.update(obj).is_stale


def test_a_slow_field_pauses_until_it_is_updated(monkeypatch):
    obj, empty = scenes.sheet(), scenes.linked("Empty")
    field = hg.blender.compute(obj, source_object=empty, use_live=True)
    monkeypatch.setattr(preferences, "get", {"live_seconds": 0, "cache_megabytes": 100}.get)
    for x in (0.1, 0.2, 0.3):
        empty.location.x = x
        settle()
    assert field.is_paused and field.is_stale
    scenes.assert_distance(obj, (0.2, 0, 0))
    assert not hg.blender.update(obj).is_paused


def test_deleting_the_source_object_keeps_the_values():
    obj, empty = scenes.sheet(), scenes.linked("Empty")
    field = hg.blender.compute(obj, source_object=empty, use_live=True)
    settle()
    bpy.data.objects.remove(empty)
    settle()
    assert field.is_stale and field.problem == "Choose a source object"
    scenes.assert_distance(obj, 0)


def stretch_by_shape_key(obj):
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.data.foreach_set("co", (scenes.points(obj) * (2, 1, 1)).ravel())
    key.value = 1


def stretch_by_armature(obj):
    rig = scenes.activate(scenes.linked("Rig", bpy.data.armatures.new("Rig")))
    scenes.mode("EDIT")
    rig.data.edit_bones.new("Bone").tail = (0, 1, 0)
    scenes.mode("OBJECT")
    scenes.group(scenes.activate(obj), "Bone", range(scenes.SIDE**2))
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    rig.pose.bones[0].scale.x = 2


@pytest.mark.parametrize("stretch", [stretch_by_shape_key, stretch_by_armature])
def test_rest_and_deformed_shapes(stretch):
    obj, empty = scenes.sheet(), scenes.linked("Empty", location=(1, 0, 0))
    hg.blender.compute(obj, source_object=empty, use_live=True)
    hg.blender.compute(obj, "posed", source_object=empty, use_live=True, shape="DEFORMED")
    stretch(obj)
    settle()
    scenes.assert_distance(obj, (0.5, 0, 0))
    assert_allclose(
        scenes.values(obj, "posed"),
        shapes.straight(scenes.points(obj) * (2, 1, 1), (1, 0, 0)),
        atol=1e-4,
    )


def test_a_field_does_not_chase_the_bump_that_it_raises():
    obj, empty = scenes.sheet(), scenes.linked("Empty")
    hg.blender.compute(obj, source_object=empty, use_live=True)
    obj.modifiers.new("Bump", "DISPLACE").vertex_group = "geodesic_weight"
    empty.location.x = 0.3
    settle()
    scenes.assert_distance(obj, (0.3, 0, 0))
    with pytest.raises(hg.blender.FieldError, match='"Bump" deforms the mesh by this field'):
        hg.blender.update(obj, shape="DEFORMED")


def test_a_half_model_under_a_mirror():
    obj = scenes.mesh_object(*shapes.quad_grid(np.linspace(0, 1, 11), np.linspace(-1, 1, 21)))
    obj.modifiers.new("Mirror", "MIRROR")
    hg.blender.compute(obj, points=[(-0.5, 0.2, 0)])
    scenes.assert_distance(obj, (0.5, 0.2, 0))
    hg.blender.compute(obj, source="BORDERS", shape="DEFORMED")
    whole = scenes.evaluated(obj)
    assert_allclose(scenes.values(whole), 1 - np.abs(scenes.points(whole)).max(axis=1), atol=1e-5)


def test_a_cage_under_subdivision():
    points, quads = shapes.quad_sphere(6)
    obj = scenes.mesh_object(points, quads)
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 2
    hg.blender.compute(obj, vertices=[0], shape="DEFORMED")
    smooth = scenes.points(scenes.evaluated(obj))
    radii = shapes.straight(smooth, 0)
    exact = radii.mean() * shapes.arcs(smooth / radii[:, None], points[0])
    assert np.abs(scenes.values(scenes.evaluated(obj)) - exact).mean() < 0.02


def test_a_modifier_that_rebuilds_the_mesh_is_named():
    obj = scenes.sheet()
    obj.modifiers.new("Thin Out", "DECIMATE")
    with pytest.raises(hg.blender.FieldError, match="Thin Out"):
        hg.blender.compute(obj, shape="DEFORMED")


def test_dragging_drafts_and_release_refines():
    obj = scenes.sheet()
    picking = Picking(obj, "geodesic")
    picking.press((0.5, 0.5, 0), add=False)
    picking.drag((-0.33, 0.1, 0))
    assert_allclose(
        scenes.values(obj),
        hg.blender.distance(obj, points=[(-0.33, 0.1, 0)], method="DRAFT"),
        atol=1e-5,
    )
    picking.release()
    scenes.assert_distance(obj, (-0.33, 0.1, 0))
    picking.press((1, 1, 0), add=True)
    picking.release()
    picking.close()
    settle()
    assert scenes.values(obj)[-1] == 0
    assert (
        len(hg.blender.fields(obj)["geodesic"].points),
        hg.blender.fields(obj)["geodesic"].is_stale,
    ) == (2, False)


@pytest.mark.parametrize("has_field", [False, True])
def test_cancelling_a_pick_restores_everything(has_field):
    obj = scenes.sheet()
    if has_field:
        hg.blender.compute(obj, radius=0.5)
    scenes.mode("EDIT")
    scenes.mode("OBJECT")
    before = scenes.contents(obj)
    scenes.mode("EDIT")
    picking = Picking(obj, "geodesic")
    picking.press((0.5, 0.5, 0), add=False)
    picking.drag((0.2, 0.5, 0))
    picking.cancel()
    assert obj.mode == "EDIT"
    scenes.mode("OBJECT")
    assert scenes.contents(obj) == before
