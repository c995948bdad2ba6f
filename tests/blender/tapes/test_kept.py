"""Tapes that are kept, measured again and listed."""

import csv
import io
import tempfile
from pathlib import Path

import bpy
import guard
import numpy as np
import pytest
import scenes
import shapes

import heat_geodesics as hg
from heat_geodesics.tapes import stored
from heat_geodesics.tapes.clicking import Clicking
from heat_geodesics.tapes.surface import Surface

ops = bpy.ops
ROUND = 48 * np.sin(np.pi / 24)
SHAPES = ["REST", "DEFORMED", "EVALUATED"]


def taped(shape="EVALUATED"):
    obj = scenes.mesh_object(*shapes.tube(24, 9, 4), name="Leg")
    hg.blender.girth(obj, points=[(1, 0, 1.2)], use_slide=False, shape=shape, keep="Calf")
    hg.blender.measure(obj, points=[(0, 1, 0.3), (0, 1, 3.3)], shape=shape, keep="Seam")
    return obj


def times(factor):
    return pytest.approx({"Calf": factor * ROUND, "Seam": factor * 3}, 1e-4)


def drawn(name):
    scenes.settle()
    curve = bpy.data.objects[name]
    return np.array([curve.matrix_world @ p.co.xyz for p in curve.data.splines[0].points])


def rows(**options):
    return list(csv.DictReader(io.StringIO(hg.blender.tapes_csv(**options))))


@pytest.mark.parametrize("shape", SHAPES)
def test_they_follow_a_pose_on_request_and_say_when_they_are_out_of_date(shape):
    obj = taped(shape)
    obj.location, obj.rotation_euler.z = (1, 2, 3), 1
    assert [row["Note"] for row in rows()] == ["", ""]
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.data.foreach_set("co", 2 * scenes.points(obj).ravel())
    key.value, factor = 1, 1 if shape == "REST" else 2
    assert hg.blender.tapes() == times(1)
    assert rows()[0]["Note"] == ("" if shape == "REST" else stored.OUT_OF_DATE)
    assert ops.heat_geodesics.measure_again() == {"FINISHED"}
    assert hg.blender.tapes(obj) == times(factor) and not rows()[0]["Note"]
    assert drawn("Calf")[:, 2] == pytest.approx(3 + 1.2 * factor, 1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_they_follow_applied_scale_and_edits_in_edit_mode(shape):
    obj = taped(shape)
    obj.scale = 3, 3, 3
    ops.object.transform_apply()
    assert hg.blender.measure_again() == times(3)
    scenes.mode("EDIT")
    ops.mesh.select_all(action="SELECT")
    ops.mesh.subdivide()
    assert hg.blender.measure_again() == times(3) and obj.mode == "EDIT"
    scenes.mode("OBJECT")
    assert drawn("Seam")[[0, -1]] == pytest.approx(np.array([(0, 3, 0.9), (0, 3, 9.9)]), abs=1e-4)
    assert not rows()[0]["Note"]


@pytest.mark.parametrize("shape", SHAPES)
def test_points_that_a_new_mesh_has_left_are_doubted_until_they_are_moved(shape):
    obj = taped(shape)
    points, faces = shapes.tube(12, 5, 4)
    obj.data.clear_geometry()
    obj.data.from_pydata((2 * points).tolist(), [], faces.tolist())
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="The mesh was remade"):
            hg.blender.measure_again()
    for curve in obj.children:
        Clicking.of(curve).keep()
    hg.blender.measure_again()


@pytest.mark.parametrize("shape", SHAPES)
def test_they_stay_on_their_side_of_a_mirror_when_the_mesh_changes(shape):
    points, faces = shapes.tube(24, 9, 4)
    obj = scenes.mesh_object(points + np.array([2, 0, 0]), faces)
    obj.modifiers.new("Mirror", "MIRROR")
    for name, x in ("Left", 3), ("Right", -3):
        hg.blender.girth(obj, points=[(x, 0, 1.2)], use_slide=False, shape=shape, keep=name)
    scenes.mode("EDIT")
    ops.mesh.select_all(action="SELECT")
    ops.mesh.subdivide()
    scenes.mode("OBJECT")
    assert hg.blender.measure_again() == pytest.approx({"Left": ROUND, "Right": ROUND}, 1e-4)
    assert drawn("Left")[:, 0].min() > 0 > drawn("Right")[:, 0].max()


def test_one_that_fails_has_no_value_and_the_rest_go_on():
    obj = taped()
    bpy.data.objects["Seam"].parent = None
    obj.scale = 2, 2, 2
    with pytest.warns(RuntimeWarning, match="Seam: It has no mesh"):
        found = hg.blender.measure_again()
    assert found["Calf"] == pytest.approx(2 * ROUND, 1e-4) and np.isnan(found["Seam"])
    assert rows()[1]["Length"] == ""


def test_an_edited_or_shared_curve_is_spared():
    obj = taped()
    calf, seam = obj.children
    calf.data.splines[0].points[0].co.z += 1
    seam.data.bevel_depth = 0.1
    other = scenes.linked("Other", seam.data)
    before = [[p.co[:] for p in each.data.splines[0].points] for each in (calf, other)]
    obj.data.transform(np.diag([2, 2, 2, 1]).tolist())
    with pytest.warns(RuntimeWarning, match="Calf: The curve has been edited"):
        assert hg.blender.measure_again() == times(2)
    assert before == [[p.co[:] for p in each.data.splines[0].points] for each in (calf, other)]
    assert shapes.length(drawn("Seam")) == pytest.approx(6) and seam.data.bevel_depth > 0
    assert "heat_geodesics_tape" not in other.keys()  # noqa: SIM118


def test_undo_duplicates_and_removal():
    obj = taped()
    obj.scale = 2, 2, 2
    ops.ed.undo_push()
    ops.heat_geodesics.measure_again("EXEC_DEFAULT", True)
    ops.ed.undo()
    assert hg.blender.tapes() == times(1)
    ops.object.select_all(action="SELECT")
    ops.object.duplicate()
    bpy.data.objects["Leg.001"].scale = 5, 5, 5
    found = hg.blender.measure_again()
    assert (found["Seam"], found["Seam.001"]) == pytest.approx((6, 15))
    ops.heat_geodesics.remove_tape(name="Seam")
    assert len(hg.blender.tapes()) == len(bpy.data.curves) == 3
    with pytest.raises(RuntimeError, match='no kept tape named "Leg"'):
        ops.heat_geodesics.remove_tape(name="Leg")


@pytest.mark.parametrize("route", ["open", "append", "link"])
def test_the_saved_file_of_format_1(route):
    path, saved = (
        str(Path(__file__).with_name("tapes_1.blend")),
        {"Seam": 1.25, "Tight": 4, "Waist": 4},
    )
    if route == "open":
        ops.wm.open_mainfile(filepath=path)
    else:
        getattr(ops.wm, route)(directory=f"{path}/Object/", files=[{"name": n} for n in saved])
    assert hg.blender.tapes() == pytest.approx(saved, 1e-4)
    if route == "link":
        with pytest.warns(RuntimeWarning, match="linked from another file"):
            assert hg.blender.measure_again() == pytest.approx(saved, 1e-4)
        return
    bpy.data.objects["Cylinder"].scale = 2, 2, 2
    assert hg.blender.measure_again() == pytest.approx({k: 2 * v for k, v in saved.items()}, 1e-4)
    stored.record_of(bpy.data.objects["Seam"]).format_version += 1
    with pytest.warns(RuntimeWarning, match="newer Heat Geodesics"):
        hg.blender.measure_again()


def test_names_stay_text(tmp_path):
    obj, plain = scenes.sheet(name="=Sheet"), ['Hüfte, "eng"; 腰', "Waist 2", "Marker"]
    risky = ["=1+1", "+a", "-a", "@SUM(A1)", " =a", "007", "1/2", "MAR1", "true", "'a", "1e3"]
    for name in plain + risky:
        hg.blender.measure(obj, [0, 1], keep=name)
    assert ops.heat_geodesics.save_tapes(filepath=str(path := tmp_path / "a.csv")) == {"FINISHED"}
    assert path.read_bytes() == b"\xef\xbb\xbf" + hg.blender.tapes_csv().encode()
    assert {row["Name"] for row in rows()} == {*plain, *(f"'{name}" for name in risky)}
    assert {row["Object"] for row in rows()} == {"'=Sheet"}
    with pytest.raises(hg.blender.FieldError, match="cannot be written"):
        hg.blender.tapes_csv(filepath=tmp_path / "missing" / "a.csv")


@pytest.mark.parametrize(
    ("system", "unit", "expected"),
    [
        ("METRIC", "MILLIMETERS", '30;"mm"'),
        ("METRIC", "ADAPTIVE", '3;"cm"'),
        ("IMPERIAL", "INCHES", '1,1811;"in"'),
        ("NONE", "ADAPTIVE", "3;"),
    ],
)
def test_lengths_are_numbers_in_the_scenes_unit(system, unit, expected):
    taped()
    units = bpy.context.scene.unit_settings
    units.system, units.scale_length = system, 0.01
    if system != "NONE":
        units.length_unit = unit
    line = hg.blender.tapes_csv(separator="SEMICOLON").splitlines()[2]
    assert line == f'"Seam";"Leg";"Length";{expected};'


def click(obj, kind="LENGTH"):
    clicking = Clicking(Surface(obj, "EVALUATED"), kind)
    for point in (0.5, 0, 0), (0, 0.5, 0):
        clicking.add(point)
    clicking.keep()


def save(obj):
    with tempfile.TemporaryDirectory() as folder:
        ops.heat_geodesics.save_tapes(filepath=f"{folder}/tapes.csv")


test_no_harm = guard.test_of(
    guard.Use("click_length", run=click, adds=1),
    guard.Use("click_girth", run=lambda obj: click(obj, "GIRTH"), adds=1),
    guard.Use(
        "move_tape_points", prepare=click, run=lambda o: Clicking.of(o.children[0]).keep(), adds=1
    ),
    guard.Use("measure_again", prepare=click, adds=1),
    guard.Use("remove_tape", prepare=click),
    guard.Use("copy_tapes", prepare=click, adds=1),
    guard.Use("save_tapes", prepare=click, run=save, adds=1),
)
