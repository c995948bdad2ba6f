"""The custom curve and ramp, and what a new user is shown."""

import bpy
import numpy as np
import pytest
import scenes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.ui import overlay, status

ops = bpy.ops.heat_geodesics


def field_of(obj):
    return hg.blender.fields(obj)["geodesic"]


def customise(obj):
    field = hg.blender.compute(obj, falloff="CUSTOM", color_map="CUSTOM")
    assert_allclose(scenes.weights(obj), 1 - scenes.values(obj) / field.largest, atol=1e-4)
    field.falloff_curve.curves[0].points[1].location.y = 0.5
    for stop in field.color_ramp.elements:
        stop.color = stop.position, 0, 1, 1
    return hg.blender.update(obj)


def assert_customised(obj):
    wanted = 1 - scenes.values(obj) / field_of(obj).largest / 2
    assert_allclose(scenes.weights(obj), wanted, atol=2e-3)
    assert_allclose(scenes.values(obj, "geodesic_color")[:, 0], wanted, atol=2e-3)


def test_a_curve_and_a_ramp_are_saved_with_the_file(tmp_path):
    customise(scenes.sheet())
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.revert_mainfile()
    assert not field_of(bpy.context.object).is_stale
    ops.update()
    assert_customised(bpy.context.object)
    ops.remove()
    assert not bpy.data.node_groups


def test_a_duplicate_has_its_own_curve():
    obj = scenes.sheet()
    customise(obj)
    bpy.ops.object.duplicate()
    scenes.settle()
    field_of(bpy.context.object).falloff_curve.curves[0].points[1].location.y = 1
    hg.blender.update(obj)
    assert_customised(obj)


def test_unreached_vertices_have_a_look_of_their_own():
    obj = scenes.suzanne(1)
    field = hg.blender.compute(obj, vertices=[scenes.points(obj)[:, 2].argmax()])
    colors, reached = scenes.values(obj, "geodesic_color"), scenes.values(obj, "geodesic_reached")
    assert np.abs(colors[reached] - colors[~reached][0]).max(axis=1).min() > 0.1
    shades, labels = overlay.legend(field)
    assert_allclose(shades[[0, -1]], [colors[scenes.values(obj).argmin()], colors[~reached][0]])
    assert labels[0] == "0 m" and labels[2] == f"{field.largest:.3g} m"


def test_markers_follow_the_pose():
    obj = scenes.sheet()
    field = hg.blender.compute(obj, points=[(0.33, 0.1, 0)])
    push = obj.modifiers.new("Push", "DISPLACE")
    push.direction, push.mid_level = "Z", 0
    scenes.settle()
    assert_allclose(overlay.marker_positions(obj, field), [(0.33, 0.1, 1)], atol=1e-5)


def test_advice_on_the_untouched_cube():
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object

    def notes():
        return " ".join(text for text, _ in status.notes(obj, field_of(obj)))

    ops.compute()
    assert "Select fewer" in notes() and not obj.data.color_attributes.active_color_name
    scenes.select(obj, [0])
    ops.compute()
    assert notes() == "Up to date" and obj.data.color_attributes.active_color_name
    plain = scenes.values(obj, "geodesic_color")
    field_of(obj).stripes = 7
    assert "too coarse" in notes() and (scenes.values(obj, "geodesic_color") == plain).all()
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 5
    assert "Only the cage" in notes()
    ops.update(shape="EVALUATED")
    assert notes() == "Up to date"


@pytest.mark.parametrize("before", [("SOLID", "OBJECT"), ("WIREFRAME", "RANDOM")])
def test_show_is_a_toggle(before):
    (view,) = (a.spaces.active.shading for a in bpy.context.screen.areas if a.type == "VIEW_3D")
    view.color_type, view.type = before[::-1]
    obj = scenes.sheet()
    obj.data.color_attributes.new("Paint", "BYTE_COLOR", "POINT")
    ops.compute()
    ops.compute(name="second")
    assert (view.type, view.color_type) == ("SOLID", "VERTEX")
    ops.show(hide=True)
    assert (view.type, view.color_type) == before
    assert obj.data.color_attributes.active_color_name == "Paint"
