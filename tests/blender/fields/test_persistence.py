"""Fields survive what artists do to files and objects."""

from pathlib import Path

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.fields import settings, storage

ops = bpy.ops.heat_geodesics


def test_saving_and_opening(tmp_path):
    obj = scenes.sheet()
    hg.blender.compute(obj, "a", invert=True)
    before = scenes.contents(obj)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    assert not hg.blender.fields(bpy.context.object)["a"].is_stale
    ops.update()
    assert scenes.contents(bpy.context.object) == before


def test_a_file_of_format_1_opens_whole():
    """Saved by Blender 4.2. Never save over it: a new format gets a file of its own."""
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parent.with_name("format_1.blend")))
    obj = bpy.data.objects["Sheet"]
    fields = hg.blender.fields(obj)
    assert {name: (field.format_version, field.source) for name, field in fields.items()} == {
        "selected": (1, "SELECTION"),
        "picked": (1, "POINTS"),
        "live": (1, "OBJECT"),
        "baked": (1, "OBJECT"),
    }
    assert (fields["selected"].falloff, fields["selected"].radius) == ("SHARP", 2)
    bpy.context.scene.frame_set(4)
    assert not any(field.is_stale for field in fields.values())
    for name, spot in (("selected", 0), ("picked", (0.25, 0.5, 0))):
        hg.blender.update(obj, name)
        scenes.assert_distance(obj, spot, name)
    for name in ("live", "baked"):
        scenes.assert_distance(scenes.evaluated(obj), scenes.place_on(4), name)


def test_a_file_of_format_2_opens_whole():
    """Saved by Blender 4.2."""
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parent.with_name("format_2.blend")))
    obj = bpy.data.objects["Sheet"]
    fields = hg.blender.fields(obj)
    assert {name: (field.format_version, field.shape) for name, field in fields.items()} == {
        "seen": (2, "EVALUATED"),
        "custom": (2, "REST"),
        "baked": (2, "EVALUATED"),
    }
    assert (fields["seen"].method, fields["seen"].bridge_gaps) == ("EXACT", 0.125)
    assert fields["custom"].color_ramp.elements[0].color[:] == (0, 1, 0, 1)
    assert fields["custom"].falloff_curve.curves[0].points[1].location[:] == (0.5, 0.875)
    bpy.context.scene.frame_set(4)
    assert not any(field.is_stale for field in fields.values())
    scenes.assert_distance(scenes.evaluated(obj), 0, "seen")
    scenes.assert_distance(scenes.evaluated(obj), scenes.place_on(4), "baked")
    weights = scenes.weights(obj, "custom_weight")
    hg.blender.update(obj, "custom")
    assert_allclose(scenes.weights(obj, "custom_weight"), weights, atol=1e-6)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_undo_and_redo(mode):
    scenes.sheet()
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode=mode)
    bpy.ops.ed.undo_push()
    ops.compute("EXEC_DEFAULT", True)
    ops.compute("EXEC_DEFAULT", True, radius=0.5)
    bpy.ops.ed.undo()
    assert hg.blender.fields(bpy.context.object)["geodesic"].radius == 0
    bpy.ops.ed.undo()
    assert not hg.blender.fields(bpy.context.object) and not bpy.context.object.vertex_groups
    bpy.ops.ed.redo()
    ops.update()
    scenes.mode("OBJECT")
    scenes.assert_distance(bpy.context.object, 0)
    assert bpy.context.object.vertex_groups.keys() == ["geodesic_weight"]


def test_an_update_that_is_undone_in_edit_mode_is_out_of_date_again():
    obj = scenes.sheet()
    largest = hg.blender.compute(obj).largest
    obj.scale = 2, 2, 2
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode="EDIT")
    bpy.ops.ed.undo_push()
    ops.update("EXEC_DEFAULT", True)
    bpy.ops.ed.undo()
    scenes.mode("OBJECT")
    scenes.settle()
    field = hg.blender.fields(bpy.context.object)["geodesic"]
    assert field.is_stale
    assert field.largest == largest == scenes.values(bpy.context.object, "geodesic").max()


def test_renaming_the_field_and_the_object():
    obj = scenes.sheet()
    ops.compute()
    obj.name = "Other"
    ops.rename(new_name="moss")
    ops.update()
    scenes.assert_distance(obj, 0, "moss")
    assert not [
        name
        for name in (*obj.data.attributes.keys(), *obj.vertex_groups.keys())
        if "geodesic_" in name
    ]
    scenes.group(obj, "taken", [0])
    field = hg.blender.fields(obj)["moss"]
    field.name = "taken"
    assert field.name == "moss" and "taken" in field.problem


@pytest.mark.parametrize("linked", [False, True])
def test_duplicating(linked):
    original = scenes.sheet()
    ops.compute(use_live=True)
    bpy.ops.object.duplicate(linked=linked)
    copy = bpy.context.object
    copy.scale *= 2
    bpy.context.view_layer.update()
    scenes.assert_distance(original, 0)
    assert scenes.values(copy).max() == pytest.approx(2**0.5 * (1 if linked else 2))


def test_joining():
    first = scenes.sheet()
    ops.compute(name="first")
    first.location.x = 5
    second = scenes.sheet()
    ops.compute(name="second")
    bpy.ops.object.join()
    bpy.context.view_layer.update()
    assert set(hg.blender.fields(second)) == {"first", "second"}
    hg.blender.update(second, "first")
    reached = scenes.values(second, "first_reached")
    assert_allclose(
        scenes.values(second, "first")[reached],
        shapes.straight(scenes.points(second)[reached], (5, 0, 0)),
        atol=1e-4,
    )


def test_appending(tmp_path):
    path, obj = str(tmp_path / "library.blend"), scenes.sheet()
    hg.blender.compute(obj, source_object=scenes.linked("Empty"), use_live=True)
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(directory=f"{path}/Object/", filename="Sheet")
    bpy.data.objects["Empty"].location.x = 0.5
    bpy.context.view_layer.update()
    scenes.assert_distance(bpy.data.objects["Sheet"], (0.5, 0, 0))


def test_picked_points_follow_the_mesh():
    obj = scenes.sheet()
    hg.blender.compute(obj, points=[(0.52, 0.03, 0)])
    obj.scale, obj.location = (2, 2, 2), (3, 0, 0)
    bpy.ops.object.transform_apply()
    ops.update()
    scenes.assert_distance(obj, (4.04, 0.06, 0))
    scenes.select(obj, [0])
    scenes.mode("EDIT")
    bpy.ops.mesh.delete(type="VERT")
    scenes.mode("OBJECT")
    ops.update()
    scenes.assert_distance(obj, (4.04, 0.06, 0))


def test_editing_the_topology():
    obj = scenes.sheet()
    ops.compute(use_live=True)
    scenes.select(obj, range(scenes.SIDE))
    scenes.mode("EDIT")
    bpy.ops.mesh.delete(type="VERT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    scenes.mode("OBJECT")
    bpy.context.view_layer.update()
    scenes.assert_distance(obj, 0)
    assert np.count_nonzero(scenes.values(obj) == 0) == 1


def test_the_types_name_the_stored_properties():
    assert list(settings.Settings.__annotations__) == list(settings.ALL)
    typed = {*settings.ALL, *storage.Field.__annotations__} - {"id_data", "is_property_set"}
    assert typed - {"falloff_curve", "color_ramp"} == set(
        storage.HeatGeodesicsField.__annotations__
    )
