"""Contact as a source."""

import bpy
import numpy as np
import pytest
import scenes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.ui import status

AWAY, SPOT = (0, 0, 5), (0.33, -0.21, 0)


def touch(obj, other, **settings):
    key = "source_collection" if isinstance(other, bpy.types.Collection) else "source_object"
    return hg.blender.distance(obj, source="CONTACT", **{key: other}, **settings)


def assert_disc(found, obj, centre=SPOT, radius=0.25, atol=0.005):
    assert_allclose(found, scenes.from_disc(scenes.points(obj), centre, radius), atol=atol)


def with_modifier():
    other = scenes.ball(0.25, (SPOT[0], SPOT[1], 3))
    array = other.modifiers.new("Array", "ARRAY")
    array.relative_offset_displace = 0, 0, 0
    array.use_constant_offset, array.constant_offset_displace = True, (0, 0, -3)
    return other


def posed():
    other = scenes.ball(0.25)
    scenes.rigged(other).location = SPOT
    return other


def instanced():
    inner = bpy.data.collections.new("Inner")
    inner.objects.link(model := scenes.ball(0.125))
    bpy.context.scene.collection.objects.unlink(model)
    empty = scenes.linked("Empty", None, SPOT)
    empty.instance_type, empty.instance_collection, empty.scale = "COLLECTION", inner, (-2, 2, 2)
    return empty


def particle():
    emitter = scenes.mesh_object([SPOT], name="Emitter")
    settings = emitter.modifiers.new("Drops", "PARTICLE_SYSTEM").particle_system.settings
    settings.count, settings.frame_end, settings.emit_from = 1, 1, "VERT"
    settings.physics_type, settings.particle_size = "NO", 0.25
    settings.render_type, settings.instance_object = "OBJECT", scenes.ball(1, AWAY)
    bpy.context.scene.frame_set(2)
    return emitter


def pipe():
    curve = bpy.data.curves.new("Pipe", "CURVE")
    curve.dimensions, curve.bevel_depth, curve.bevel_resolution = "3D", 0.25, 12
    curve.use_fill_caps = True
    (spline := curve.splines.new("POLY")).points.add(1)
    spline.points.foreach_set("co", [0, 0, -1, 1, 0, 0, 1, 1])
    return scenes.linked("Pipe", curve, SPOT)


def disabled():
    other = scenes.ball(0.25, SPOT)
    other.hide_viewport = True
    return other


def among_others():
    return scenes.collection(
        scenes.ball(0.25, SPOT), scenes.ball(1, AWAY), scenes.linked("Empty", None, AWAY)
    )


@pytest.mark.parametrize(
    "make", [with_modifier, posed, instanced, particle, pipe, disabled, among_others]
)
def test_what_is_seen_touches(make):
    other, obj = make(), scenes.sheet()
    assert_disc(touch(obj, other), obj)


@pytest.mark.parametrize("method", ["EXACT", "DRAFT", "FAST", "POLYGONS"])
def test_each_method(method):
    obj = scenes.sheet()
    found = touch(obj, scenes.ball(0.25, SPOT), method=method)
    assert_disc(found, obj, atol={"FAST": 0.09, "DRAFT": 0.03}.get(method, 0.005))


@pytest.mark.parametrize("shape", ["REST", "DEFORMED", "EVALUATED"])
@pytest.mark.parametrize("modifier", [None, "TRIANGULATE", "WELD"])
def test_the_pose_is_what_is_touched(shape, modifier):
    obj = scenes.sheet()
    scenes.rigged(obj).location = 3, 0, 1
    if modifier and shape != "DEFORMED":
        obj.modifiers.new("More", modifier)
    assert_disc(touch(obj, scenes.ball(0.25, np.add(SPOT, (3, 0, 1))), shape=shape), obj)


def test_a_mirrored_half_is_touched():
    obj = scenes.sheet()
    obj.modifiers.new("Mirror", "MIRROR").mirror_object = scenes.linked("Plane", None, (1, 0, 0))
    assert_disc(touch(obj, scenes.ball(0.25, (2 - SPOT[0], *SPOT[1:]))), obj)


def test_a_touch_on_an_obstacle_does_not_count():
    obj = scenes.sheet()
    scenes.group(obj, "Wall", np.flatnonzero(scenes.points(obj)[:, 0] > 0))
    found = touch(obj, scenes.ball(0.03, (0.55, 0.05, 0)), obstacle_group="Wall")
    assert np.isinf(found).all()


def test_no_contact_is_no_error_in_a_bake():
    obj = scenes.sheet()
    other = scenes.keyed(scenes.ball(0.25), {1: AWAY, 2: SPOT, 3: AWAY})
    field = hg.blender.compute(obj, source="CONTACT", source_object=other, use_direction=True)
    assert (field.unreached, field.problem) == (441, "")
    obj.data.uv_layers.new()
    assert not any(hg.blender.bake_image(obj, size=4, values="WEIGHT").pixels[:][::4])
    hg.blender.bake(obj, start=1, end=3)
    for frame, count in (1, 0), (2, 441), (3, 0):
        bpy.context.scene.frame_set(frame)
        assert scenes.values(scenes.evaluated(obj), "geodesic_reached").sum() == count


def test_keyframes_that_hide_a_source_end_its_touch():
    obj, other = scenes.sheet(), scenes.ball(0.25, SPOT)
    for frame, other.hide_render in (1, True), (2, False):
        other.keyframe_insert("hide_render", frame=frame)
    field = hg.blender.compute(obj, source="CONTACT", source_object=other, use_live=True)
    assert field.unreached == 441
    assert hg.blender.record(obj, start=1, end=3).unreached == 0
    assert scenes.values(obj, "geodesic_frame").min() == 2


def near_group(obj, places, interpolation="CONSTANT"):
    scenes.group(obj, "Near", range(441))
    near = obj.modifiers.new("Near", "VERTEX_WEIGHT_PROXIMITY")
    near.vertex_group = "Near"
    near.proximity_mode, near.min_dist, near.max_dist = "GEOMETRY", 0.16, 0
    near.proximity_geometry = {"VERTEX"}
    near.target = scenes.keyed(scenes.mesh_object([(0, 0, 0)]), places, interpolation)
    return {"source_group": "Near", "shape": "EVALUATED"}


def test_a_vertex_group_may_be_empty_on_some_frames():
    obj = scenes.sheet()
    field = hg.blender.compute(obj, **near_group(obj, {1: AWAY, 2: SPOT, 3: AWAY}), use_live=True)
    for is_baked in False, True:
        if is_baked:
            hg.blender.bake(obj, start=1, end=3)
        for frame, count in (1, 0), (2, 441), (3, 0):
            bpy.context.scene.frame_set(frame)
            assert scenes.values(scenes.evaluated(obj), "geodesic_reached").sum() == count
            assert not (field.problem or field.is_stale)


def test_a_vertex_group_that_sweeps_is_recorded_without_gaps():
    obj = scenes.sheet()
    hg.blender.compute(obj, **near_group(obj, {1: (-1, 0, 0), 3: (1, 0, 0)}, "LINEAR"))
    hg.blender.record(obj, start=1, end=3, speed=0.1)
    x, y, _ = scenes.points(obj).T
    found = scenes.values(scenes.evaluated(obj), "geodesic_frame")
    assert_allclose(found[y == 0], 2 + x[y == 0], atol=0.1)


def test_the_object_source_keeps_its_meaning_and_offers_contact():
    obj = scenes.sheet()
    field = hg.blender.compute(obj, source_object=scenes.ball(0.25, SPOT))
    assert_disc(scenes.values(obj), obj, radius=0)
    (offer,) = (mark for _, mark in status.notes(obj, field) if isinstance(mark, status.Offer))
    getattr(bpy.ops.heat_geodesics, offer.operator)(**offer.properties)
    assert_disc(scenes.values(obj), obj)


def test_refusals():
    obj = scenes.sheet()
    with pytest.raises(ValueError, match="Choose a source object"):
        touch(obj, obj)
    hg.blender.compute(obj, source="CONTACT", source_object=scenes.ball(1))
    with pytest.raises(ValueError, match="no separate sources"):
        hg.blender.regions(obj)
    with pytest.raises(ValueError, match="not Contact"):
        touch(obj, scenes.ball(1), use_signed=True)
    with pytest.raises(ValueError, match="contact_margin must be"):
        touch(obj, scenes.ball(1), contact_margin=-1)
