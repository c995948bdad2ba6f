"""Curves, strokes and bones as whole things: for Signed, Through Volume and Make Regions."""

import bpy
import guard
import numpy as np
import pytest
import scenes
import shapes

import heat_geodesics as hg

ops, FieldError = bpy.ops, hg.blender.FieldError
PENCIL = "GREASEPENCIL" if bpy.app.version >= (4, 3) else "GPENCIL"
VOLUME = {"method": "VOLUME", "voxels": 4000}
BONES = {"Thigh": (0.3, 1.5), "Shin": (1.5, 2.7)}


def drawn(lines, kind="CURVE", is_closed=False):
    curve = bpy.data.curves.new("Drawn", "CURVE")
    curve.dimensions = "3D"
    for line in lines:
        spline = curve.splines.new("POLY")
        spline.points.add(len(line) - 1)
        spline.points.foreach_set("co", [value for x, y in line for value in (x, y, 0, 1)])
        spline.use_cyclic_u = is_closed
    curve.bevel_depth = 0.05 * (kind == "BEVEL")
    ops.object.select_all(action="DESELECT")
    scenes.activate(scenes.linked("Drawn", curve))
    if kind not in {"CURVE", "BEVEL"}:
        ops.object.convert(target=kind)
    return bpy.context.object


def ring(share=1.0):
    turns = np.linspace(0, 2 * np.pi * share, 90, endpoint=False)
    return 0.53 * np.column_stack([np.cos(turns), np.sin(turns)])


def from_ring(points):
    return shapes.straight(points, 0) - 0.53


def leg(x=0.0):
    points, faces = shapes.tube(16, 31, 3)
    return scenes.mesh_object(points * [0.3, 0.3, 1] + [x, 0, 0], faces, name="Leg")


def rig_of(bones, x=0.05):
    ops.object.select_all(action="DESELECT")
    rig = scenes.activate(scenes.linked("Rig", bpy.data.armatures.new("Rig")))
    scenes.mode("EDIT")
    for name, heights in bones.items():
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.tail = ((-x if name.endswith(".R") else x, 0, z) for z in heights)
    scenes.mode("OBJECT")
    return rig


def skinned(obj, rig):
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    return obj


def assert_from_axis(obj, found, x=0.05):
    points = scenes.points(obj)
    beside = np.abs(points[:, 2] - 1.5) < 1.15
    assert found[beside] == pytest.approx(shapes.straight(points[beside, :2], (x, 0)), 0.02)


@pytest.mark.parametrize("share", [1, 0.96])
@pytest.mark.parametrize("kind", ["CURVE", "BEVEL", "CURVES", "MESH", PENCIL])
def test_a_drawn_loop_has_an_inside(kind, share):
    loop, obj = drawn([ring(share)], kind, is_closed=share == 1), scenes.sheet()
    field = hg.blender.compute(obj, source_object=loop, use_signed=True)
    assert scenes.values(obj) == pytest.approx(from_ring(scenes.points(obj)), abs=0.01)
    scenes.settle()
    assert not field.is_stale


@pytest.mark.parametrize("shape", ["REST", "DEFORMED", "EVALUATED"])
def test_it_has_one_on_a_moved_and_scaled_mesh_with_split_seams(shape):
    loop = drawn([ring()], is_closed=True)
    points, faces = shapes.soup(*shapes.plane(21))
    obj = scenes.mesh_object(points, faces)
    obj.scale, obj.location = (-2, 3, 1), (1, -1, -0.2)
    found = hg.blender.distance(obj, source_object=loop, use_signed=True, shape=shape)
    assert found == pytest.approx(from_ring(points * [-2, 3, 0] + [1, -1, 0]), abs=0.01)


def test_its_inside_shows_between_the_vertices_of_one_face():
    loop, obj = drawn([ring()], is_closed=True), scenes.sheet(2)
    hg.blender.compute(obj, source_object=loop, use_signed=True)
    ops.mesh.uv_texture_add()
    image = hg.blender.bake_image(obj, size=32, values="DISTANCE")
    centres = shapes.quad_grid(*[np.linspace(-1, 1, 65)[1::2]] * 2)[0]
    assert image.pixels[:][::4] == pytest.approx(from_ring(centres), abs=0.01)


@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
def test_a_loop_across_the_plane_of_a_mirror(shape):
    obj = scenes.mesh_object(*shapes.grid(np.linspace(0, 1, 11), np.linspace(-1, 1, 21)))
    obj.modifiers.new("Mirror", "MIRROR")
    loop = drawn([ring()], is_closed=True)
    found = hg.blender.distance(obj, source_object=loop, use_signed=True, shape=shape)
    assert found[:231] == pytest.approx(from_ring(scenes.points(obj)), abs=0.01)


@pytest.mark.parametrize("line", [ring(), [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]])
def test_the_isoline_at_0_is_the_loop(line):
    loop, obj = drawn([line], is_closed=True), scenes.sheet()
    hg.blender.compute(obj, source_object=loop, use_signed=True)
    (spline,) = hg.blender.isolines_to_curves(obj, spacing=5).data.splines
    assert spline.calc_length() == pytest.approx(shapes.length(np.array(line), True), 0.005)


def test_a_stroke_that_does_not_close_is_refused():
    with pytest.raises(FieldError, match="needs a drawn loop"):
        hg.blender.distance(scenes.sheet(), source_object=drawn([ring(0.5)]), use_signed=True)


@pytest.mark.parametrize("kind", ["CURVE", "BEVEL", "CURVES", "MESH", PENCIL])
def test_each_stroke_is_a_region_though_they_touch(kind):
    lines = [[(-0.8, -0.8), (-0.4, 0), (0, 0.8)], [(0, 0.8), (0.8, -0.8)]]
    source, obj = drawn(lines, kind), scenes.sheet(20)
    hg.blender.compute(obj, source_object=source)
    labels, is_left = hg.blender.regions(obj), scenes.points(obj)[:, 0] < 0
    low = scenes.points(obj)[:, 1] < 0.7
    assert set(labels) == {0, 1} and len({*zip(labels[low], is_left[low], strict=True)}) == 2


def test_each_object_of_a_collection_is_one_and_so_is_a_text():
    ops.object.text_add(location=(-0.9, 0.5, 0), radius=0.3)
    sources = [bpy.context.object, drawn([[(0, -0.8), (0.8, -0.8)]]), scenes.linked("Empty")]
    collection, obj = bpy.data.collections.new("Sources"), scenes.sheet()
    for source in sources:
        collection.objects.link(source)
    hg.blender.compute(obj, source_collection=collection)
    assert set(hg.blender.regions(obj)) == {0, 1, 2}


@pytest.mark.parametrize("shape", ["REST", "DEFORMED", "EVALUATED"])
def test_through_the_volume_from_bones_in_a_turned_and_scaled_limb(shape):
    rig, obj = rig_of(BONES), leg()
    for each in (rig, obj):
        each.rotation_euler, each.scale, each.location = (1, 2, 3), (50, 50, 50), (9, 0, 0)
    assert_from_axis(obj, hg.blender.distance(obj, source_object=rig, shape=shape, **VOLUME) / 50)


def test_a_source_in_a_posed_limb_is_found_in_it_at_rest():
    rig, obj = rig_of(BONES, x=1.05), leg()
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.data.foreach_set("co", (scenes.points(obj) * [-1, -1, 1] + [1, 0, 0]).ravel())
    key.value = 1
    assert_from_axis(obj, hg.blender.distance(obj, source_object=rig, **VOLUME), x=-0.05)


@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
def test_the_cursor_keeps_its_depth_through_updates_and_applied_scale(shape):
    obj = scenes.mesh_object(*shapes.sphere(500))
    bpy.context.scene.cursor.location = 0, 0, 0.4
    exact = shapes.straight(scenes.points(obj), (0, 0, 0.4))
    field = hg.blender.compute(obj, source="CURSOR", shape=shape)
    assert scenes.values(obj).min() < 0.15
    hg.blender.update(obj, **VOLUME)
    scenes.settle()
    assert scenes.values(obj) == pytest.approx(exact, 0.01) and not field.is_stale
    obj.scale, obj.rotation_euler = (3, 3, 3), (1, 0, 0)
    ops.object.transform_apply()
    hg.blender.update(obj)
    assert scenes.values(obj) == pytest.approx(3 * exact, 0.01)


@pytest.mark.parametrize("settings", [{}, VOLUME])
def test_groups_with_the_names_of_bones_drive_the_rig(settings):
    rig = rig_of({**BONES, "Control": (1, 2)})
    rig.data.bones["Control"].use_deform = False
    obj = skinned(leg(), rig)
    rig.pose.bones["Shin"].location.x = 2  # which must not count on the Rest shape
    hg.blender.compute(obj, source_object=rig, **settings)
    hg.blender.regions(obj, blend=0.2, use_bone_names=True)
    hg.blender.remove(obj)
    assert obj.vertex_groups.keys() == list(BONES)
    assert scenes.weights(obj, "Thigh") + scenes.weights(obj, "Shin") == pytest.approx(1, abs=1e-4)
    points = scenes.points(obj)
    moved = shapes.straight(scenes.points(scenes.evaluated(obj)), points)
    away = np.abs(points[:, 2] - 1.5) > 0.7
    assert moved[away] == pytest.approx(2.0 * (points[away, 2] > 1.5), abs=1e-4)


def test_no_group_is_overwritten_unless_asked():
    rig, obj = rig_of(BONES), leg()
    hg.blender.compute(obj, source_object=rig)
    group = scenes.group(obj, "Shin", [0], 0.3)
    before = scenes.contents(obj)
    with pytest.raises(RuntimeError, match='already has the vertex group "Shin"'):
        ops.heat_geodesics.regions(use_bone_names=True)
    group.lock_weight = True
    with pytest.raises(FieldError, match="locked"):
        hg.blender.regions(obj, use_bone_names=True, overwrite=True)
    assert scenes.contents(obj) == before
    group.lock_weight = False
    ops.heat_geodesics.regions(use_bone_names=True, overwrite=True)
    assert scenes.weights(obj, "Shin")[[0, 30]].tolist() == [0, 1]
    hg.blender.compute(obj, vertices=[0], source="SELECTION")
    with pytest.raises(FieldError, match="needs an armature"):
        hg.blender.regions(obj, use_bone_names=True)


def test_the_bones_of_a_mirrored_half_get_empty_groups_for_mirror_to_fill():
    rig, obj = rig_of({"Leg.R": (0.3, 2.7), "Leg.L": (0.3, 2.7)}, x=1), leg(1)
    obj.modifiers.new("Mirror", "MIRROR")
    skinned(obj, rig)
    hg.blender.compute(obj, source_object=rig, **VOLUME)
    hg.blender.regions(obj, blend=0.2, use_bone_names=True)
    assert scenes.weights(obj, "Leg.L").min() == 1 and not scenes.weights(obj, "Leg.R").any()


def test_across_objects_a_part_with_no_bone_goes_with_its_neighbour():
    rig, obj, collection = rig_of(BONES), leg(), bpy.data.collections.new("Body")
    points, faces = shapes.sphere(50)
    knob = scenes.mesh_object(points * 0.1, faces)
    knob.location = 0.6, 0, 2.5
    for each in (obj, knob):
        collection.objects.link(each)
    hg.blender.compute(obj, source_object=rig, across=collection, **VOLUME)
    assert_from_axis(obj, scenes.values(obj))
    with pytest.warns(RuntimeWarning, match="No bone reaches 50 vertices"):
        hg.blender.regions(obj, use_bone_names=True)
    assert scenes.weights(knob, "Shin").min() == 1 and scenes.weights(obj, "Thigh")[0] == 1


def with_bones(obj):
    rig = rig_of({"Low": (-1, 0), "High": (0, 1)})
    hg.blender.compute(scenes.activate(obj), "bones", source_object=rig)
    ops.heat_geodesics.regions(name="bones", use_bone_names=True)
    hg.blender.remove(obj, "bones")
    bpy.data.objects.remove(rig)


test_no_harm = guard.test_of(guard.Use("regions", run=with_bones))
