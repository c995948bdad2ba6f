"""Meshes as they arrive, and the other ways to measure."""

import subprocess
import sys

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

import heat_geodesics as hg
from heat_geodesics.data import geometry

FORMATS = {
    "obj": ("wm.obj_export", "wm.obj_import"),
    "ply": ("wm.ply_export", "wm.ply_import"),
    "stl": ("wm.stl_export", "wm.stl_import"),
    "glb": ("export_scene.gltf", "import_scene.gltf"),
    "fbx": ("export_scene.fbx", "import_scene.fbx"),
}
# In a process of its own, because after the glTF add-on has run, Blender 4.2 crashes on exit.
ROUND_TRIP = """
import bpy, os
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("model.blend"))
bpy.ops.{1}(filepath=os.path.abspath("model.{0}"))
bpy.data.batch_remove(bpy.data.objects[:])
bpy.ops.{2}(filepath=os.path.abspath("model.{0}"))
bpy.ops.wm.save_mainfile()
os._exit(0)
"""


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_file_format_gives_the_same_distances(suffix, tmp_path):
    obj = scenes.suzanne(1)
    obj.modifiers.new("Triangulate", "TRIANGULATE")  # or each exporter splits the quads its way
    bpy.ops.object.modifier_apply(modifier="Triangulate")
    spot, points = [(0.1, -1, -0.2)], scenes.points(obj)
    wanted = hg.blender.distance(obj, points=spot)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "model.blend"))
    subprocess.run(
        [sys.executable, "-c", ROUND_TRIP.format(suffix, *FORMATS[suffix])],
        cwd=tmp_path,
        check=True,
    )
    bpy.ops.wm.revert_mainfile()
    (imported,) = bpy.data.objects
    same = KDTree(points).query(
        scenes.points(imported) @ np.array(imported.matrix_world)[:3, :3].T
    )[1]
    assert_allclose(
        hg.blender.distance(imported, points=spot),
        wanted[same],
        atol=1e-4,
    )


def test_a_cut_made_on_purpose():
    obj = scenes.mesh_object(*shapes.soup(*shapes.plane(3)))
    assert np.isfinite(hg.blender.distance(obj, [0])).all()
    assert np.isfinite(hg.blender.distance(obj, [0], bridge_seams=False)).sum() == 3


@pytest.mark.parametrize("levels", [1, 2, 3])
def test_suzanne_is_symmetric_and_her_eyes_are_reported(levels):
    obj = scenes.suzanne(levels)
    points = scenes.points(obj)
    centre_line = np.flatnonzero(np.abs(points[:, 0]) < 1e-6)
    mirrored = KDTree(points).query(points * (-1, 1, 1))[1]
    for source in centre_line[:: len(centre_line) // 5]:
        field = hg.blender.compute(obj, vertices=[source])
        found = scenes.values(obj)
        assert np.abs(found - found[mirrored]).max() <= 0.002 * field.largest
    assert field.unreached == (~scenes.values(obj, "geodesic_reached")).sum() > 0
    assert field.reason == "on 2 separate parts with no source"


def test_fronts_that_meet_on_suzanne_do_not_undercut_the_exact_distance():
    obj = scenes.suzanne(2)
    points, faces = scenes.points(obj), [face.vertices[:] for face in obj.data.loop_triangles]
    source = KDTree(points).query((-0.5544, -0.67, 0.134))[1]
    found = hg.distance(points, faces, [source])
    exact = hg.distance(points, faces, [source], exact=True)
    reached = np.isfinite(exact)
    assert (exact[reached] - found[reached]).max() < 0.003 * exact[reached].max()


def test_a_mesh_of_wires():
    obj = scenes.mesh_object([(0, 0, 0), (1, 0, 0), (1, 2, 0), (5, 5, 5)], edges=[(0, 1), (1, 2)])
    assert hg.blender.compute(obj, vertices=[0]).reason == "loose"
    assert_allclose(scenes.values(obj), [0, 1, 3, 3])


def test_obstacles_are_walked_round():
    obj = scenes.sheet()
    x, y, _ = scenes.points(obj).T
    start, end = (shapes.vertex_at(scenes.points(obj), (side, 0, 0)) for side in (-0.5, 0.5))
    scenes.group(obj, "Wall", np.flatnonzero((np.abs(x) < 0.01) & (np.abs(y) < 0.21)))
    round_the_wall = pytest.approx(0.5 + 0.2 + 0.5, rel=1e-3)
    assert hg.blender.distance(obj, [start], obstacle_group="Wall")[end] == round_the_wall
    for face in obj.data.polygons:
        face.hide = abs(face.center.x) < 0.1 and abs(face.center.y) < 0.3
    assert hg.blender.distance(obj, [start], use_hidden_obstacles=True)[end] == round_the_wall
    assert hg.blender.distance(obj, [start])[end] == pytest.approx(1)


def test_a_constant_cost_scales_the_distance():
    obj = scenes.sheet()
    scenes.group(obj, "Mud", range(scenes.SIDE**2))
    assert_allclose(
        hg.blender.distance(obj, cost="Mud", cost_factor=3), 3 * hg.blender.distance(obj), atol=1e-5
    )


def test_signed_distance_from_a_region():
    obj = scenes.sheet()
    x = scenes.points(obj)[:, 0]
    scenes.select(obj, np.flatnonzero(x < 0.01))
    bpy.ops.heat_geodesics.compute(use_signed=True)
    assert_allclose(scenes.values(obj), x, atol=1e-5)


def test_polygons():
    points, quads = shapes.quad_sphere(16)
    found = hg.blender.distance(scenes.mesh_object(points, quads), [0], method="POLYGONS")
    assert_allclose(found, hg.PolygonSolver(points, quads).distance([0]), atol=1e-4)


def test_through_the_volume_joins_parts_that_overlap():
    ball, faces = shapes.sphere(600)
    points, faces = shapes.together((ball, faces), (ball + np.array([0, 0, 1]), faces))
    found = hg.blender.distance(scenes.mesh_object(points, faces), [599], method="VOLUME")
    assert found[[0, 600]] == pytest.approx([2, 3], rel=0.04)


@pytest.mark.parametrize("kind", ["MESH", "POINTCLOUD"])
def test_bare_points(kind):
    points = shapes.sphere_points(2000)
    obj = scenes.mesh_object(points)
    if kind == "POINTCLOUD":
        obj = as_point_cloud(obj)
    bpy.context.scene.cursor.location = points[5]
    bpy.ops.heat_geodesics.compute(source="CURSOR")
    assert obj.type == kind
    assert shapes.mean_error(scenes.values(obj), shapes.arcs(points, points[5])) < 0.005
    bpy.ops.heat_geodesics.add_setup(kind="PREVIEW")
    assert hg.blender.select_sources(obj) == 1
    hg.blender.compute(obj, "selected")
    assert scenes.values(obj, "selected")[5] == 0


def as_point_cloud(obj):
    """Blender 4.2 has no conversion from a mesh, but it can apply nodes to a point cloud."""
    if bpy.app.version >= (4, 5):
        bpy.ops.object.convert(target="POINTCLOUD")
        return bpy.context.object
    cloud = scenes.activate(scenes.linked("Cloud", bpy.data.pointclouds.new("Cloud")))
    tree = bpy.data.node_groups.new("Points", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    info, dots, out = map(
        tree.nodes.new, ("GeometryNodeObjectInfo", "GeometryNodeMeshToPoints", "NodeGroupOutput")
    )
    info.inputs[0].default_value = obj
    tree.links.new(info.outputs["Geometry"], dots.inputs[0])
    tree.links.new(dots.outputs[0], out.inputs[0])
    cloud.modifiers.new("Points", "NODES").node_group = tree
    bpy.ops.object.modifier_apply(modifier="Points")
    return cloud


@pytest.mark.parametrize("sizes", [(4, 4, 4, 4), (4, 3, 5, 4), (4, 4, 5, 3), (7, 3, 3, 3), (3, 3)])
def test_faces_that_only_average_four_corners_are_not_read_as_quads(sizes):
    turns = np.concatenate([np.arange(size) / size for size in sizes]) * 2 * np.pi
    points = np.column_stack([np.cos(turns), np.sin(turns), np.repeat(range(len(sizes)), sizes)])
    faces = np.split(np.arange(len(points)), np.cumsum(sizes)[:-1])
    mesh = scenes.mesh_object(points, faces).data
    shape = geometry.read(mesh)
    assert shape.face_sizes.tolist() == list(sizes)
    assert shape.triangles.tolist() == [list(t.vertices) for t in mesh.loop_triangles]


def test_weights_on_a_large_mesh_are_rounded_finely():
    obj = scenes.sheet(190)
    field = hg.blender.compute(obj)
    assert_allclose(scenes.weights(obj), 1 - scenes.values(obj) / field.largest, atol=1.6e-5)
