"""Decals and stripes as objects."""

from pathlib import Path

import bpy
import guard
import numpy as np
import pytest
import scenes
from guard import Use
from mathutils import Vector
from mathutils.bvhtree import BVHTree
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.decals import notes, placing
from heat_geodesics.decals.objects import plans, records
from heat_geodesics.decals.objects.dragging import Dragging, Drawing
from heat_geodesics.decals.objects.hosts import Hosts, evaluated
from heat_geodesics.measure import staging

ops, hgb, FieldError = bpy.ops.heat_geodesics, hg.blender, hg.blender.FieldError


def picture(width=4, height=4, name="logo"):
    image = bpy.data.images.new(name, width, height, alpha=True)
    image.pixels = [0, 0, 1, 1] * width * height
    image.pack()
    return image


def seen(obj):
    """World positions, UVs and normals, for each corner of each triangle."""
    with evaluated(obj) as (result, mesh):
        matrix = np.array(result.matrix_world)
        loops = np.array([triangle.loops for triangle in mesh.loop_triangles])
        points = np.array([mesh.vertices[loop.vertex_index].co for loop in mesh.loops])
        uv = np.array([item.vector for item in mesh.uv_layers[0].uv]) if mesh.uv_layers else points
        normals = np.array([item.vector for item in mesh.corner_normals])
    normals = normals @ np.linalg.inv(matrix[:3, :3])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return (
        (points @ matrix[:3, :3].T + matrix[:3, 3])[loops],
        uv[loops, :2] @ [1, 1j],
        normals[loops],
    )


def heights(decal, host):
    """Of the decal's corners and the middles of its faces, over the skin."""
    skin, spots = seen(host)[0], seen(decal)[0]
    tree = BVHTree.FromPolygons(
        skin.reshape(-1, 3).tolist(), np.arange(skin.size // 3).reshape(-1, 3).tolist()
    )
    probes = map(Vector, np.vstack([spots[:, 0], spots.mean(axis=1)])[:: len(spots) // 2000 + 1])
    found = ((spot, *tree.find_nearest(spot)) for spot in probes)
    return np.array(
        [np.copysign(gap, (spot - foot) @ normal) for spot, foot, normal, _, gap in found]
    )


def assert_flat(decal, centre, size, angle=0.0, height=1.0):
    spots, uv, normals = seen(decal)
    own = ((spots - centre)[..., :2] @ [1, 1j]) * np.exp(-1j * angle) / size
    assert_allclose(uv, own.real + 1j * own.imag / height + 0.5 + 0.5j, atol=2e-3)
    assert_allclose(records.area_of(spots), height * size**2, rtol=0.01)
    assert 0 < (spots[..., 2] - centre[2]).min() < 0.01 * size
    assert_allclose(normals[..., 2], 1, atol=1e-3)


def rigged(obj):
    """Two bones along x. The second bends at the origin."""
    rig = scenes.activate(scenes.linked("Rig", bpy.data.armatures.new("Rig")))
    scenes.mode("EDIT")
    for name, start in (("Root", -1), ("Tip", 0)):
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.tail = (start, 0, 0), (start + 1, 0, 0)
    scenes.mode("OBJECT")
    for vertex in obj.data.vertices:
        share = float(np.clip(vertex.co.x + 0.5, 0, 1))
        scenes.group(obj, "Root", [vertex.index], (1 - share) / 2)
        scenes.group(obj, "Tip", [vertex.index], share / 2)
    obj.modifiers.new("Armature", "ARMATURE").object = obj.parent = rig
    scenes.activate(obj)
    return rig


def bend(rig, angle=0.6):
    rig.pose.bones["Tip"].rotation_mode = "XYZ"
    rig.pose.bones["Tip"].rotation_euler = angle, 0, 0


def keyed(obj):
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name='Bulge "x"')
    for point in key.data:
        point.co.z += 0.3 * np.cos(point.co.x)
    key.value = 0
    return key


def two_panels():
    one, other = scenes.sheet(5), scenes.sheet(4, "Door")
    other.location.x, other.scale, other.rotation_euler.z = 2.004, (1, -1, 1), np.pi
    panels = bpy.data.collections.new("Panels")
    bpy.context.scene.collection.children.link(panels)
    panels.objects.link(other)
    return scenes.activate(one), other, panels


@pytest.mark.parametrize(
    "scale", [(1, 1, 1), (-1, 1, 1), (3, -0.7, 0.1), (-1e3, -1e3, 1e3), (0.01,) * 3]
)
def test_it_reads_the_right_way_at_any_scale(scale):
    obj, unit = scenes.sheet(), abs(scale[1])
    obj.scale, obj.rotation_euler.z, obj.location = scale, 0.4, (unit, 0, unit)
    before, centre = scenes.contents(obj), np.array([1.1, 0.1, 1]) * unit
    decal = hgb.decal_object(obj, centre, 0.5 * unit, 0.3, picture(8, 4))
    assert_flat(decal, centre, 0.5 * unit, 0.3, height=0.5)
    assert hgb.refit_decals(obj) == [decal]
    assert_flat(decal, centre, 0.5 * unit, 0.3, height=0.5)
    assert scenes.contents(obj) == before and not obj.data.materials and not obj.modifiers


def test_the_back_of_a_sheet():
    obj = scenes.sheet()
    decal = hgb.decal_object(obj, (0, 0, 0), 0.5, use_back=True)
    hgb.refit_decals(obj)
    spots, uv, normals = seen(decal)
    assert spots[..., 2].max() < 0 and normals[..., 2].max() < -0.99
    assert_allclose(uv, (spots[..., :2] @ [-1, 1j]) / 0.5 + 0.5 + 0.5j, atol=1e-4)


def test_it_stays_off_the_back_of_solidify_at_the_rim():
    (obj := scenes.sheet()).modifiers.new("Solidify", "SOLIDIFY").thickness = 0.02
    assert seen(hgb.decal_object(obj, (0.9, 0, 0), 0.6))[2][..., 2].min() > -0.1


def test_it_has_the_skins_normals():
    bpy.ops.mesh.primitive_uv_sphere_add()
    (obj := bpy.context.object).data.shade_smooth()
    spots, _, normals = seen(hgb.decal_object(obj, (0.6, -0.8, 0), 0.7))
    assert_allclose(normals, spots / np.linalg.norm(spots, axis=2, keepdims=True), atol=0.01)


@pytest.mark.parametrize("levels", [(1, 2), (2, 3), (3, 1), (0, 2)])
def test_it_is_on_the_skin_that_renders_too(levels):
    bpy.ops.mesh.primitive_monkey_add()
    modifier = (obj := bpy.context.object).modifiers.new("Subdivision", "SUBSURF")
    modifier.levels, modifier.render_levels = levels
    decal = hgb.decal_object(obj, (0.1, -0.3, 0.93), 0.4)
    for _ in ("viewport", "render"):
        found = heights(decal, obj)
        assert (found > 0).mean() > 0.995 and found.max() < 0.004
        for each in (obj, decal):
            for slot, value in staging.render_settings(each, bpy.context.scene):
                slot.set(value)


def test_later_ones_lie_on_top_and_sink_again():
    obj = scenes.sheet()
    decals = [hgb.decal_object(obj, (0, 0, 0), size) for size in (0.3, 1.0, 0.2, 0.2)]
    apart = hgb.decal_object(obj, (0.8, 0, 0), 0.2)
    lifts = [seen(decal)[0][..., 2].mean() for decal in (*decals, apart)]
    assert np.diff(lifts[:4]).min() > 1e-4 and lifts[4] < 4e-4
    hgb.move_decal(decals[1], (0.6, 0, 0))
    assert seen(apart)[0][..., 2].min() > seen(decals[1])[0][..., 2].max()
    hgb.remove_decal(decals[1])
    assert_allclose(seen(apart)[0][..., 2], lifts[4], atol=1e-6)
    assert len(bpy.data.meshes) == 5 and len(bpy.data.materials) == 4


@pytest.mark.parametrize("extra", [None, "SUBSURF", "SOLIDIFY"])
@pytest.mark.parametrize("is_posed", [False, True])
def test_it_follows_bones_and_shape_keys(extra, is_posed, capfd):
    rig, key = rigged(obj := scenes.sheet()), keyed(obj)
    if extra:
        obj.modifiers.new("Extra", extra)
    bend(rig, 0.3 * is_posed)
    key.value = 0.2 * is_posed
    decal = hgb.decal_object(obj, (0, 0, 0.06 * is_posed), 0.6)
    assert obj.active_shape_key_index == 0 and not obj.show_only_shape_key
    for angle, value in ((0, 0), (0.6, 0), (-0.4, 1)):
        bend(rig, angle)
        key.value, rig.location.y = value, angle
        found = heights(decal, obj)
        assert found.min() > 0 and found.max() < 0.003
    assert "cycle" not in "".join(capfd.readouterr())
    if not is_posed:
        hgb.refit_decals(obj)
        bend(rig, 0)
        key.value = rig.location.y = 0
        assert_flat(decal, (0, 0, 0), 0.6)


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
@pytest.mark.parametrize("has_keys", [False, True])
def test_it_follows_after_an_export_in_a_pose(suffix, has_keys, tmp_path):
    rig = rigged(obj := scenes.sheet())
    if has_keys:
        keyed(obj)
    hgb.decal_object(obj, (0.1, 0, 0), 0.6, image=picture()).name = "Badge"
    bend(rig)
    save, load, options = guard.FORMATS[suffix]
    guard.renew_context()
    save(filepath=str(tmp_path / f"a.{suffix}"), **options)
    guard.empty_file()
    load(filepath=str(tmp_path / f"a.{suffix}"))
    obj, decal = bpy.data.objects["Sheet"], bpy.data.objects["Badge"]
    obj.find_armature().animation_data_clear()
    for angle in (0, -0.5):
        bend(obj.find_armature(), angle)
        for each in (obj, decal) if has_keys else ():
            each.data.shape_keys.key_blocks[1].value = -angle
        assert np.abs(heights(decal, obj)).max() < 0.003
    assert (
        any(node.type == "TEX_IMAGE" for node in decal.active_material.node_tree.nodes)
        or suffix == "fbx"
    )


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="It writes two animations, and plays one")
def test_gltf_animates_its_shape_keys_with_the_hosts(tmp_path):
    key = keyed(obj := scenes.sheet())
    for frame in (1, 11):
        key.value = frame / 11
        key.keyframe_insert("value", frame=frame)
    hgb.decal_object(obj, (0, 0, 0.1), 0.5).name = "Badge"
    guard.renew_context()
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"))
    guard.empty_file()
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "a.glb"))
    for frame in (1, 11):
        bpy.context.scene.frame_set(frame)
        found = heights(decal := bpy.data.objects["Badge"], bpy.data.objects["Sheet"])
        assert 0 < found.min() < found.max() < 0.002
    assert seen(decal)[0][..., 2].min() > 0.25


def test_on_a_mirrored_half_it_has_that_halfs_bones():
    rig = rigged(obj := scenes.sheet())
    rig.data.bones["Tip"].name, rig.data.bones["Root"].name = "Arm.L", "Arm.R"
    for vertex in obj.data.vertices:
        vertex.co.x += 1
    obj.modifiers.new("Mirror", "MIRROR")
    obj.modifiers.move(1, 0)
    decal = hgb.decal_object(obj, (-1.8, 0, 0), 0.3)
    rig.pose.bones["Arm.R"].location.z = 1
    assert decal.vertex_groups.keys() == ["Arm.R"] and seen(decal)[0][..., 2].min() > 1


def test_a_linked_host_takes_a_local_decal(tmp_path):
    keyed(scenes.sheet()).value = 1
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(tmp_path / "a.blend")))
    guard.empty_file()
    bpy.ops.wm.link(directory=f"{path}/Object/", filename="Sheet")
    decal = hgb.decal_object(obj := bpy.data.objects["Sheet"], (0, 0, 0.3), 0.4)
    assert 0 < heights(decal, obj).min() < heights(decal, obj).max() < 0.002


def test_over_two_objects_each_part_follows_its_own():
    one, door, panels = two_panels()
    with pytest.warns(hg.AccuracyWarning, match="stops at a gap"):
        decal = hgb.decal_object(one, (0.9, 0, 0), 0.5)
    hgb.move_decal(decal, across=panels, bridge_gaps=0.01)
    assert_flat(decal, (0.9, 0, 0), 0.5)
    door.location.z = 1
    spots = seen(decal)[0]
    assert_allclose(spots[..., 2], spots[..., 0] > 1.002, atol=2e-3)
    door.location.z = 0
    assert hgb.refit_decals(door) == [decal]


@pytest.mark.parametrize("route", ["grab", "apply", "origin", "duplicate", "reparent"])
def test_a_refit_takes_it_from_where_it_now_is(route):
    obj = scenes.sheet()
    decal = hgb.decal_object(obj, (0.2, 0, 0), 0.3)
    decal.name, obj.name = "Renamed", "Too"
    if route == "grab":
        decal.location, decal.rotation_euler.z, decal.scale = (0, 0.4, 0.1), np.pi / 2, (2, 2, 2)
    else:
        obj.rotation_euler.z, obj.scale = np.pi / 2, (2, 2, 2)
        scenes.settle()
        bpy.ops.object.select_all(action="SELECT")
    if route == "apply":
        bpy.ops.object.transform_apply()
    elif route == "origin":
        bpy.context.scene.cursor.location = 3, 2, 1
        bpy.ops.object.origin_set(type="ORIGIN_CURSOR")
    elif route == "duplicate":
        bpy.ops.object.duplicate()
        (decal,) = (obj := bpy.context.object).children
    elif route == "reparent":
        obj.select_set(False)
        obj = scenes.sheet(7, "Another")
        bpy.ops.object.parent_set(keep_transform=True)
    assert hgb.refit_decals(obj) == [decal]
    assert_flat(decal, (0, 0.4, 0), 0.6, np.pi / 2)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_one_press_refits_all_after_remodelling(mode):
    obj = scenes.sheet(5)
    made = [
        hgb.decal_object(obj, (0.3, 0.3, 0), 0.4),
        hgb.stripe(obj, [(-0.8, 0, 0), (0.5, -0.5, 0)], 0.1),
    ]
    made[0].modifiers.new("Mine", "TRIANGULATE")
    material = made[0].active_material
    for vertex in obj.data.vertices:
        vertex.co.z += 0.2 * np.sin(2 * vertex.co.x)
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 2
    scenes.mode(mode)
    assert ops.refit_decals() == {"FINISHED"} and obj.mode == mode
    scenes.mode("OBJECT")
    assert all(0 < heights(decal, obj).min() < heights(decal, obj).max() < 0.002 for decal in made)
    assert made[0].active_material == material and made[0].modifiers.keys() == ["Mine"]


def test_mirrored_copies_read_the_right_way():
    obj = scenes.sheet()
    for vertex in obj.data.vertices:
        vertex.co.y += 1
    obj.modifiers.new("Mirror", "MIRROR").use_axis = False, True, False
    decal = hgb.decal_object(obj, (0.5, 0.6, 0), 0.4, 0.3)
    assert_flat(hgb.mirror_decal(decal, "X"), (-0.5, 0.6, 0), 0.4, -0.3)
    assert_flat(hgb.mirror_decal(decal), (0.5, -0.6, 0), 0.4, np.pi - 0.3)
    assert_flat(hgb.move_decal(decal, (0, 0, 0), copy=True), (0, 0, 0), 0.4, 0.3)
    assert_flat(decal, (0.5, 0.6, 0), 0.4, 0.3)
    spots, uv, _ = seen(hgb.mirror_decal(hgb.stripe(obj, [(0.2, 1, 0), (0.8, 1, 0)], 0.1), "X"))
    assert_allclose(uv, (spots[..., :2] @ [1, 1j] + 0.8 - 0.95j) / 0.1, atol=1e-3)


def test_an_image_repeats_or_stretches_along_a_stripe():
    obj, ends, wide = scenes.sheet(), [(-0.7, 0, 0), (0.7, 0, 0)], picture(12, 4)
    for stretch, repeats in ((False, 14 / 3), (True, 1)):
        assert_allclose(
            seen(hgb.stripe(obj, ends, 0.1, wide, stretch=stretch))[1].real.max(), repeats, 1e-4
        )
    hgb.decal_image(plain := hgb.stripe(obj, ends, 0.1), wide)
    assert_allclose(seen(plain)[1].real.max(), 14 / 3, 1e-4)


@pytest.mark.parametrize("kind", ["bare", "bevelled", "filled", "nurbs", "hidden"])
def test_a_stripe_follows_a_curve_also_when_that_changes(kind):
    obj = scenes.sheet()
    add = (
        bpy.ops.curve.primitive_nurbs_circle_add
        if kind == "nurbs"
        else bpy.ops.curve.primitive_bezier_circle_add
    )
    add(radius=0.5, location=(0, 0, 0.2))
    curve = bpy.context.object
    curve.data.bevel_depth, curve.hide_viewport = 0.03 * (kind == "bevelled"), kind == "hidden"
    if kind == "filled":
        curve.data.dimensions, curve.data.fill_mode = "2D", "BOTH"
    stripe = hgb.stripe(obj, curve, 0.1, picture())
    for radius in (0.5, 0.75):
        spots, uv, _ = seen(stripe)
        assert_allclose(
            np.abs(np.hypot(spots[..., 0], spots[..., 1]) - radius).max(),
            0.05,
            atol=0.004 + 0.04 * (kind == "nurbs"),
        )
        assert_allclose(np.median(uv.real.max()), round(uv.real.max()), atol=0.02)
        curve.scale = 1.5, 1.5, 1.5
        hgb.refit_decals(obj)
    area = records.area_of(seen(stripe)[0])
    bpy.data.objects.remove(curve)
    hgb.refit_decals(obj)
    assert_allclose(records.area_of(seen(stripe)[0]), area, rtol=0.01)


@pytest.mark.parametrize("route", ["reopen", "append", "undo"])
def test_it_can_be_taken_up_later(route, tmp_path):
    one, _, panels = two_panels()
    hgb.decal_object(one, (0.9, 0, 0), 0.5, 0.2, picture(), panels, 0.01).name = "Badge"
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(tmp_path / "a.blend")))
    if route == "reopen":
        bpy.ops.wm.open_mainfile(filepath=path)
    elif route == "append":
        guard.empty_file()
        bpy.ops.wm.append(directory=f"{path}/Object/", filename="Badge")
    else:
        bpy.ops.ed.undo_push()
        ops.move_decal("EXEC_DEFAULT", True, decal="Badge", point=(0, 0, 0))
        bpy.ops.ed.undo()
    assert_flat(hgb.move_decal(bpy.data.objects["Badge"], size=0.6), (0.9, 0, 0), 0.6, 0.2)


def test_the_saved_format_opens_whole():
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parent / "objects_1.blend"))
    host = bpy.data.objects["Sheet"]
    before = {decal: seen(decal) for decal in records.on(host)}
    assert len(hgb.refit_decals(host)) == len(before) == 3
    for decal, (spots, uv, _) in before.items():
        now = seen(decal)
        assert_allclose(records.area_of(now[0]), records.area_of(spots), rtol=1e-3)
        assert_allclose(np.ptp(now[0], axis=(0, 1)), np.ptp(spots, axis=(0, 1)), atol=1e-3)
        assert_allclose(now[1].real.max(), uv.real.max(), rtol=1e-3)
    decal[records.KEY]["format_version"] = 2
    with pytest.raises(FieldError, match="newer release"):
        hgb.move_decal(decal)


def blocks():
    return [each.keys() for each in (bpy.data.objects, bpy.data.meshes, bpy.data.materials)]


def test_bad_input_changes_nothing():
    bpy.ops.mesh.primitive_cylinder_add(radius=0.05, location=(0, 5, 0))
    limb, wire = bpy.context.object, scenes.mesh_object([(0, 0, 0), (1, 0, 0)], edges=[(0, 1)])
    (flat := scenes.sheet()).scale.z = 0
    obj = scenes.sheet()
    orphan = hgb.decal_object(obj, (0, 0, 0))
    orphan.parent, before = None, blocks()
    for message, function, *arguments in (
        ("too far", hgb.decal_object, obj, (0, 0, 1)),
        ("Point 1 is", hgb.stripe, obj, [(0, 0, 0), (0, 4, 0)], 0.1),
        ("larger than the part", hgb.decal_object, limb, (0.05, 5, 0), 0.5),
        ("no faces", hgb.decal_object, wire, (0, 0, 0)),
        ("scaled to nothing", hgb.decal_object, flat, (0, 0, 0)),
        ("size", hgb.decal_object, obj, (0, 0, 0), -1),
        ("does not suit", hgb.decal_object, obj, (0, 0, 0), 1e-9),
        ("finite", hgb.decal_object, obj, (0, np.nan, 0)),
        ("Blender image", hgb.decal_object, obj, (0, 0, 0), 0.2, 0, 3),
        ("collection", hgb.decal_object, obj, (0, 0, 0), 0.2, 0, None, obj),
        ("two or more", hgb.stripe, obj, [(0, 0, 0)] * 2, 0.1),
        ("not a curve", hgb.stripe, obj, limb, 0.1),
        ("times as long", hgb.stripe, obj, [(-1, 0, 0), (1, 0, 0)], 5e-5),
        ("decal itself", hgb.decal_object, orphan, (0, 0, 0)),
        ("lost its host", hgb.move_decal, orphan),
        ("not a decal", hgb.mirror_decal, obj),
        ("no decal objects", hgb.refit_decals, obj),
    ):
        with pytest.raises(FieldError, match=message):
            function(*arguments)
        assert blocks() == before


def test_a_drag_leaves_only_its_result():
    obj = scenes.sheet()
    before, dragging = blocks(), Dragging(Hosts(obj), None)
    dragging.move((0.2, 0, 0), 0.4, 0)
    dragging.cancel()
    assert blocks() == before
    dragging = Dragging(Hosts(obj), picture())
    dragging.move((0.2, 0, 0), 0.4, 0)
    dragging.adjust(0.5, 0.3)
    dragging.adjust(1e-9, 0.3)
    assert "does not suit" in dragging.refusal
    dragging.close()
    assert_flat(dragging.result, (0.2, 0, 0), 0.5, 0.3)
    drawing = Drawing(Hosts(obj), None)
    drawing.begin(0.1, False)
    for point in ((-0.5, 0, 0), (0.5, 0, 0), (0.5, 0.5, 0), (0, 0.9, 0)):
        drawing.press(point)
    drawing.drop_last()
    drawing.press((0.5, 0.51, 0))
    drawing.drag((0.5, 0.8, 0))
    drawing.release()
    drawing.close()
    assert_allclose(records.area_of(seen(drawing.result)[0]), 0.18, rtol=1e-3)
    assert [len(names) for names in blocks()] == [3, 3, 2]


def test_a_sketch_is_close_to_the_log_map():
    bpy.ops.mesh.primitive_uv_sphere_add(segments=96, ring_count=48)
    dragging = Dragging(Hosts(bpy.context.object), None)
    points, triangles, uv = dragging.target.fan(plans.of_square((1, 0, 0), 1.2, 0, False), 2)
    dragging.cancel()
    across = points[triangles, 1:] @ [1, 1j]
    exact = np.arctan2(np.abs(across), points[triangles, 0]) * np.exp(1j * np.angle(across))
    assert_allclose(uv, exact.real / 1.2 + 1j * exact.imag / 0.6 + 0.5 + 0.5j, atol=0.03)


@pytest.mark.parametrize("towards", [(1.5, -2, 1.5), (0.3, -2, 0.2)])
def test_a_uv_map_lands_on_the_click_under_subdivision(towards):
    bpy.ops.mesh.primitive_cube_add()
    (obj := bpy.context.object).modifiers.new("Subdivision", "SUBSURF").levels = 4
    scenes.settle()
    point = np.array(obj.closest_point_on_mesh(towards)[1])
    obj.data.uv_layers.remove(obj.data.uv_layers[0])
    hgb.decal(obj, point, 0.5)
    spots, uv, _ = seen(obj)
    inside = np.abs(uv - 0.5 - 0.5j) < 0.3
    apart = np.linalg.norm(spots - point, axis=2)[inside] / 0.5
    assert np.abs(apart - np.abs(uv - 0.5 - 0.5j)[inside]).max() < 0.1
    assert apart.min() < 0.1
    again = placing.Dragging(obj, "decal", None)
    assert_allclose(again.point, point, atol=0.005)
    assert_allclose([again.placement.size, again.placement.angle], [0.5, 0], atol=0.03)
    again.cancel()


def test_the_panel_tells_what_spoils_a_uv_map():
    one, door, _ = two_panels()
    hgb.decal(one, (0.5, 0, 0), 0.5)
    assert not notes.on_uv_maps(one)
    hgb.decal(one, (0.9, 0, 0), 0.5)
    one.modifiers.new("Shell", "SOLIDIFY")
    assert notes.on_uv_maps(one) == [
        '"Shell" shows a UV map decal on both sides',
        '"decal" stops at a gap',
    ]
    door.location.x = 5
    hgb.decal(one, (0.9, 0, 0), 0.5)
    assert len(notes.on_uv_maps(one)) == 1


def badge(obj):
    hgb.decal_object(obj, (0.5, 0.1, 0), 0.3, image=bpy.data.images["logo"]).name = "Badge"


WAY = [{"name": "", "location": point} for point in ((0.5, 0, 0), (0, 0.6, 0.5))]
test_no_harm = guard.test_of(
    Use("decal_object", {"point": (0, 0.5, 0), "image": "logo"}, adds=1),
    Use("stripe", {"points": WAY, "image": "logo"}, adds=1),
    Use("move_decal", {"decal": "Badge", "point": (0, 0.5, 0)}, adds=1, prepare=badge),
    Use("mirror_decal", {"decal": "Badge"}, adds=2, prepare=badge),
    Use("refit_decals", adds=1, prepare=badge),
    Use("bake_decals", {"size": 8}, adds=1, prepare=badge),
)


def test_a_field_across_a_collection_leaves_its_decals_alone():
    _, door, panels = two_panels()
    decal = hgb.decal_object(door, (2, 0, 0), 0.3)
    hgb.compute(door, points=[(2, 0, 0)], across=panels)
    assert decal.name in panels.objects and not hgb.fields(decal)
