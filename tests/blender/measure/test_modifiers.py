"""The object's own vertices are found after its modifiers, or the measurement is refused."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg

WIDE = np.array([2, 1, 1])


def widened():
    obj = scenes.sheet(9)
    scenes.nodes(obj, "GeometryNodeTransform", {"Scale": WIDE})
    return obj


def modifier(kind, **settings):
    def add(obj):
        made = obj.modifiers.new(kind, kind)
        for key, value in settings.items():
            setattr(made, key, value)

    return add


def disable(obj):
    obj.hide_viewport = True


def exclude(obj):
    collection = bpy.data.collections.new("Away")
    bpy.context.scene.collection.children.link(collection)
    collection.objects.link(obj)
    bpy.context.scene.collection.objects.unlink(obj)
    bpy.context.view_layer.layer_collection.children["Away"].exclude = True


KEEPING = {
    "shuffled": scenes.shuffle_by_nodes,
    "array": modifier("ARRAY", relative_offset_displace=(0, 3, 0)),
    "solidify": modifier("SOLIDIFY"),
    "subdivided": modifier("SUBSURF", subdivision_type="SIMPLE"),
    "disabled": disable,
    "excluded": exclude,
    "edit_mode": lambda obj: scenes.mode("EDIT"),
}
LOSING = {
    "bisect": modifier(
        "MIRROR", use_bisect_axis=(False, True, False), use_axis=(False, True, False)
    ),
    "complex_solidify": modifier("SOLIDIFY", solidify_mode="NON_MANIFOLD", thickness=1e-4),
    "bevel": modifier("BEVEL"),
    "welded": lambda obj: scenes.nodes(obj, "GeometryNodeMergeByDistance", {"Distance": 0.3}),
}


@pytest.mark.parametrize("change", KEEPING.values(), ids=KEEPING)
def test_the_deformed_shape(change):
    obj = widened()
    points = scenes.points(obj) * WIDE
    change(obj)
    homes = obj.users_collection
    for _ in range(2):
        found = hg.blender.distance(obj, [3], shape="DEFORMED")
        assert_allclose(found, shapes.straight(points, points[3]), atol=1e-5)
    assert obj.users_collection == homes and not [a for a in obj.data.attributes if "hg" in a.name]


@pytest.mark.parametrize("change", LOSING.values(), ids=LOSING)
def test_lost_vertices_are_refused(change):
    obj = widened()
    change(obj)
    with pytest.raises(hg.blender.FieldError, match=f'"{obj.modifiers[-1].name}" rebuilds'):
        hg.blender.distance(obj, [3], shape="DEFORMED")


@pytest.mark.parametrize("change", (KEEPING | LOSING).values(), ids=KEEPING | LOSING)
def test_a_source_finds_the_surface_where_it_is_seen(change):
    obj = widened()
    points = scenes.points(obj)
    change(obj)
    found = hg.blender.distance(obj, points=[(0.7, 0.4, 0.2)])
    assert_allclose(found, shapes.straight(points, (0.35, 0.4, 0)), atol=1e-4)


def test_nodes_that_make_a_new_mesh_are_named():
    obj = widened()
    scenes.nodes(obj, "GeometryNodeBoundBox")
    assert "makes a new mesh" in hg.blender.compute(obj, points=[(1, 0, 0)]).problem
    scenes.assert_distance(obj, (0.5, 0, 0))


@pytest.mark.parametrize("shape", ["REST", "DEFORMED"])
def test_nodes_that_the_field_drives_do_not_feed_back(shape):
    obj, empty = scenes.sheet(), scenes.linked("Empty", location=(0.3, 0, 0))
    hg.blender.compute(obj, source_object=empty, use_live=True, shape=shape)
    obj.shape_key_add()
    move = scenes.nodes(
        obj, "GeometryNodeSetPosition", {"Offset": "GeometryNodeInputNamedAttribute"}
    )[1]
    move.inputs["Offset"].links[0].from_node.inputs["Name"].default_value = "geodesic"
    empty.location.y = 0.2
    scenes.settle()
    scenes.assert_distance(obj, (0.3, 0.2, 0))
    assert_allclose(scenes.points(scenes.evaluated(obj))[:, 2], scenes.values(obj))


@pytest.mark.parametrize("method", ["ACCURATE", "FAST", "POLYGONS"])
def test_smoothing_has_no_jump(method):
    obj = scenes.sheet()
    for amount in (0, 0.49, 0.99):
        before, after = (
            hg.blender.distance(obj, [30, 31, 300], method=method, smoothing=amount + step)
            for step in (0, 0.02)
        )
        assert 0 < np.abs(after - before).max() < 0.003 * before.max()


@pytest.mark.parametrize("override", [False, True])
def test_a_linked_live_field_says_that_it_stays(override, tmp_path):
    obj, asset, path = scenes.sheet(), bpy.data.collections.new("Asset"), str(tmp_path / "a.blend")
    hg.blender.compute(obj, source_object=scenes.moving_empty(), use_live=True)
    for member in bpy.data.objects:
        asset.objects.link(member)
    bpy.data.libraries.write(path, {asset})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.collections = ["Asset"]
    asset, scene = wanted.collections[0], bpy.context.scene
    if override:
        asset = asset.override_hierarchy_create(scene, bpy.context.view_layer)
    else:
        scene.collection.children.link(asset)
    scene.frame_set(4)
    field = hg.blender.fields(asset.objects["Sheet"])["geodesic"]
    assert field.is_stale and "linked" in field.problem
