"""Where a decal's UV map puts the image, against exact answers."""

import bpy
import damage
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg


def laid(obj, name="decal"):
    """The world position and the UV of each corner that is in the decal."""
    uv = scenes.values(obj, name)
    matrix = np.array(scenes.evaluated(obj).matrix_world)
    world = scenes.points(obj)[scenes.values(obj, ".corner_vert")] @ matrix[:3, :3].T
    is_laid = (uv != -1).any(axis=1)
    return world[is_laid] + matrix[:3, 3], uv[is_laid]


def copies(obj, side=23):
    """For spots all over the image, how many triangles show each; and their total area."""
    loops = np.array([triangle.loops for triangle in obj.data.loop_triangles])
    uv = scenes.values(obj, "decal")[loops] @ [1, 1j]
    points = scenes.points(obj)[scenes.values(obj, ".corner_vert")[loops]]
    is_laid = (uv != -1 - 1j).any(axis=1)
    uv, points = uv[is_laid], points[is_laid]
    spots = (np.indices((side, side)).reshape(2, -1).T + np.array([0.431, 0.577])) @ [1, 1j] / side
    turns = ((np.roll(uv, -1, axis=1) - uv).conj() * (spots[:, None, None] - uv)).imag
    shown = (turns > 0).all(axis=2) | (turns < 0).all(axis=2)
    areas = shapes.straight(np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]), 0)
    flat = np.abs(turns[0].sum(axis=1))
    return shown.sum(axis=1), (shown * areas / np.maximum(flat, 1e-30)).sum() / side**2


@pytest.mark.parametrize("fault", [f for f in damage.ALL if f is not damage.fins])
def test_a_damaged_plane_maps_to_itself(fault):
    obj = scenes.mesh_object(*fault(*shapes.scattered_plane(300)))
    assert hg.blender.decal(obj, (0.4, 0.55, 0.2), 0.5, np.arctan2(3, 4)).name == "decal"
    world, uv = laid(obj)
    exact = (world[:, :2] - (0.4, 0.55)) @ [[0.8, -0.6], [0.6, 0.8]] / 0.5
    is_shown = np.minimum(abs(exact).max(axis=1), abs(uv - 0.5).max(axis=1)) < 0.55
    assert_allclose(uv[is_shown], exact[is_shown] + 0.5, atol=1e-4)
    assert copies(obj)[0].min() == 1


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("scale", [(1, 1, 1), (3, 0.5, 2), (-2, 1, 1), (1e-3, 1e-3, 1e-3)])
def test_on_a_wall_it_is_upright_and_never_mirrored(scale, mode):
    obj, size = scenes.sheet(), 0.6 * abs(scale[1])
    obj.scale, obj.rotation_euler, obj.location = scale, (np.pi / 2, 0.7, 0), (0, size, 0)
    scenes.mode(mode)
    bpy.ops.heat_geodesics.decal(point=(0.1 * size, 0, 0), size=size, angle=np.pi / 2)
    assert obj.mode == mode
    scenes.mode("OBJECT")
    world, uv = laid(obj)
    assert_allclose(
        uv, np.column_stack([world[:, 2], 0.1 * size - world[:, 0]]) / size + 0.5, 0, 1e-4
    )


@pytest.mark.parametrize("fault", [damage.none, damage.mixed_winding, damage.split_seams])
@pytest.mark.parametrize("size", [0.3, 1.8])
def test_on_a_sphere_it_is_the_log_map(fault, size):
    obj = scenes.mesh_object(*fault(*shapes.sphere(3000)))
    hg.blender.decal(obj, (0, -1, 0), size)
    world, uv = laid(obj)
    arcs = np.arccos(-world[:, 1].clip(-1, 1))[:, None]
    exact = world[:, [0, 2]] / np.sinc(arcs / np.pi) / size + 0.5
    is_inside = np.abs(exact - 0.5).max(axis=1) < 0.5
    assert_allclose(uv[is_inside], exact[is_inside], atol=0.02)
    assert (copies(obj)[0] == 1).all()


@pytest.mark.parametrize("point", [(0.2, -1, 0.1), (0.7, -1, 0.95), (0.9, -1, 0.85), (1, -1, 1)])
@pytest.mark.parametrize("cells", [1, 12])
@pytest.mark.parametrize("make", [shapes.quad_box, shapes.box])
def test_on_a_cube_it_folds_with_no_stretch(make, cells, point):
    obj = scenes.mesh_object(*make(cells))
    hg.blender.decal(obj, point, 0.5)
    counts, area = copies(obj)
    assert counts.max() == 1 and counts.mean() > (0.99 if point[0] < 0.75 else 0.74)
    # Over a corner there is less surface than image, so it is cut or stretched there.
    assert area == pytest.approx(0.25, 1e-3) if point[0] < 0.75 else 0.18 < area < 0.33


@pytest.mark.parametrize("rings", [2, 30])
def test_round_a_thin_tube_it_ends_at_the_far_side(rings):
    points, faces = shapes.tube(16, rings, 40)
    obj = scenes.mesh_object(points, faces)
    hg.blender.decal(obj, (1, 0.1, 20), 10)
    counts, area = copies(obj, 61)
    circumference = 32 * np.sin(np.pi / 16)
    assert counts.max() == 1 and counts.mean() == pytest.approx(circumference / 10, abs=0.03)
    assert area == pytest.approx(100 * counts.mean(), 0.01)


def test_it_is_not_smeared_behind_a_hole_and_crosses_t_junctions():
    points, faces = shapes.plane(31)
    middles = points[faces].mean(axis=1)
    holed = points, faces[np.abs(middles[:, :2] - 0.5).max(axis=1) > 0.1]
    for mesh in holed, shapes.t_junctions(5, 8):
        obj = scenes.mesh_object(*mesh)
        hg.blender.decal(obj, (0.35, 0.5, 0), 4)
        world, uv = laid(obj)
        assert len(uv) == len(obj.data.loops)
        assert_allclose(uv, (world[:, :2] - (0.35, 0.5)) / 4 + 0.5, atol=1e-5)


def test_other_parts_and_the_far_side_of_a_plate_get_none():
    points, faces = shapes.box(4)
    plate = points * (1, 1, 0.01), faces
    above = shapes.plane(5)[0] + (0.05, 0.05, 0.05), shapes.plane(5)[1]
    obj = scenes.mesh_object(*shapes.together(plate, above), edges=[])
    hg.blender.decal(obj, (0, 0, 0.011), 0.6)
    assert_allclose(laid(obj)[0][:, 2], 0.01, 1e-5)


@pytest.mark.parametrize("levels", [0, 2])
def test_anywhere_on_suzanne_no_part_of_the_image_repeats_far_off(levels):
    bpy.ops.mesh.primitive_monkey_add()
    obj = scenes.suzanne(levels) if levels else bpy.context.object
    faces = np.random.default_rng(0).choice(len(obj.data.polygons), 12)
    for point in [obj.data.polygons[int(face)].center.copy() for face in faces]:
        hg.blender.decal(obj, point, 0.4)
        (world, uv), (counts, area) = laid(obj), copies(obj)
        assert counts[len(counts) // 2] and area < 2 * 0.4**2
        radii = shapes.straight(uv - 0.5, 0) * 0.4
        assert (shapes.straight(world, point) < 1.7 * radii + 0.03).all()


def test_a_posed_surface_is_found_where_it_is_seen():
    obj = scenes.sheet()
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.data.foreach_set("co", (scenes.points(obj) + np.array([5, 0, 0])).ravel())
    key.value = 1
    hg.blender.decal(obj, (5.3, 0, 0), 0.5)
    world, uv = laid(obj)
    assert_allclose(uv, (world[:, :2] - (0.3, 0)) / 0.5 + 0.5, atol=1e-5)
