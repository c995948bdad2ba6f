"""Each type of object as a source."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg

ENDS = np.array([(0, -1, 0), (0, 1, 0)], dtype=float)


def legacy_curve():
    curve = bpy.data.curves.new("Line", "CURVE")
    spline = curve.splines.new("POLY")
    spline.points.add(1)
    spline.points.foreach_set("co", np.column_stack([ENDS, [1, 1]]).ravel())
    return scenes.linked("Line", curve)


def converted(target):
    scenes.activate(legacy_curve())
    bpy.ops.object.convert(target=target)
    return bpy.context.object


def hair():
    curves = bpy.data.hair_curves.new("Hair")
    curves.add_curves([2, 3])
    places = np.outer([-1, -0.2, -0.2, 0.1, 1], (0, 1, 0))
    curves.attributes["position"].data.foreach_set("vector", places.ravel())
    return scenes.linked("Hair", curves)


def grease_pencil():
    return converted("GREASEPENCIL" if bpy.app.version >= (4, 3) else "GPENCIL")


def armature():
    rig = scenes.activate(scenes.linked("Rig", bpy.data.armatures.new("Rig")))
    scenes.mode("EDIT")
    bone = rig.data.edit_bones.new("Bone")
    bone.head, bone.tail = ENDS
    scenes.mode("OBJECT")
    return rig


def wire():
    return scenes.mesh_object(ENDS, edges=[(0, 1)])


@pytest.mark.parametrize("make", [legacy_curve, hair, grease_pencil, armature, wire])
def test_lines_count_all_along(make):
    source = make()
    source.location.x, obj = 0.37, scenes.sheet()
    found = hg.blender.distance(obj, source_object=source)
    assert_allclose(found, np.abs(scenes.points(obj)[:, 0] - 0.37), atol=0.006)


@pytest.mark.parametrize("target", ["CURVE", "CURVES"])
def test_a_bezier_circle(target):
    bpy.ops.curve.primitive_bezier_circle_add(radius=0.55)
    circle = bpy.context.object
    if target == "CURVE":
        circle.data.dimensions, circle.data.fill_mode = "2D", "BOTH"
    else:
        bpy.ops.object.convert(target=target)
    circle, obj = bpy.context.object, scenes.sheet()
    found = hg.blender.distance(obj, source_object=circle)
    assert_allclose(found, np.abs(shapes.straight(scenes.points(obj), 0) - 0.55), atol=0.02)


def test_each_bare_vertex_counts():
    dots = [(0.33, 0.2, 0), (-0.5, -0.71, 0)]
    source, obj = scenes.mesh_object(dots), scenes.sheet()
    wanted = np.min([shapes.straight(scenes.points(obj), dot) for dot in dots], axis=0)
    assert_allclose(hg.blender.distance(obj, source_object=source), wanted, atol=1e-5)


def test_text_counts_along_its_outline():
    bpy.ops.object.text_add(location=(-0.9, 0, 0))
    text, obj = bpy.context.object, scenes.sheet()
    found = hg.blender.distance(obj, source_object=text)
    assert found[shapes.vertex_at(scenes.points(obj), (0.5, 0.2, 0))] < 0.15


@pytest.mark.parametrize(
    "kind", ["MESH", "META", "SURFACE", "LATTICE", "CAMERA", "LIGHT", "SPEAKER"]
)
def test_solids_and_helpers_count_as_their_origin(kind):
    add = bpy.ops.mesh.primitive_cube_add if kind == "MESH" else bpy.ops.object.add
    add(location=(0.25, 0.5, 2), **({} if kind == "MESH" else {"type": kind}))
    source, obj = bpy.context.object, scenes.sheet()
    assert not hg.blender.compute(obj, source_object=source).problem
    scenes.assert_distance(obj, (0.25, 0.5, 0))


def test_an_origin_far_from_its_shape_is_named():
    bpy.ops.mesh.primitive_cube_add(size=0.1, location=(0.5, 0.5, 0))
    bpy.ops.object.transform_apply()
    source = bpy.context.object
    assert "its origin" in hg.blender.compute(scenes.sheet(), source_object=source).problem


@pytest.mark.parametrize(
    ("system", "unit", "scale", "text"),
    [
        ("METRIC", "METERS", 0.01, "0.02 m"),
        ("METRIC", "MILLIMETERS", 1, "2000 mm"),
        ("METRIC", "ADAPTIVE", 0.01, "2 cm"),
        ("IMPERIAL", "INCHES", 1, '78.74"'),
        ("NONE", "ADAPTIVE", 5, "2"),
    ],
)
def test_lengths_are_in_the_scenes_unit(system, unit, scale, text, capfd):
    units, obj = bpy.context.scene.unit_settings, scenes.sheet()
    units.system = system
    units.length_unit, units.scale_length = unit, scale
    scenes.select(obj, [0, 20])
    bpy.ops.heat_geodesics.measure()
    assert f"distance: {text}\n" in capfd.readouterr().out
    hg.blender.compute(obj, source="BORDERS")
    with pytest.raises(hg.blender.FieldError, match=f"lies at {text}"):
        hg.blender.cut_along_isoline(obj, 2)
