"""Bake to Image, and distance between vertices."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg

SPOT, SIZE = (0.4, -0.2, 0), 32
Y, X = (np.indices((SIZE, SIZE)) + 0.5) / SIZE * 2 - 1
EXACT = np.hypot(X - SPOT[0], Y - SPOT[1])


@pytest.fixture
def plane():
    bpy.ops.mesh.primitive_plane_add()
    hg.blender.compute(bpy.context.object, points=[SPOT])
    return bpy.context.object


def baked(obj, **options):
    return pixels(hg.blender.bake_image(obj, size=SIZE, **options))


def pixels(image):
    return np.reshape(image.pixels, (*image.size, 4))


def move_uvs(obj, scale, shift):
    uv = obj.data.uv_layers.active.uv
    uv.foreach_set("vector", (np.array([item.vector for item in uv]) * scale + shift).ravel())


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_each_kind_of_value(plane, mode):
    scenes.mode(mode)
    hg.blender.update(plane, radius=1, color_map="GREY", use_color=False)
    inside = EXACT < 0.999
    assert_allclose(baked(plane)[inside, 0], EXACT[inside], atol=1e-5)
    for values in ("WEIGHT", "COLOR"):
        assert_allclose(baked(plane, values=values)[..., 1], (1 - EXACT).clip(0), atol=1e-5)


def test_it_is_float_data_and_survives_reopening(plane, tmp_path):
    plane.scale *= 50
    for _ in range(2):
        name = hg.blender.bake_image(plane, size=SIZE).name
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.revert_mainfile()
    (image,) = bpy.data.images
    assert (image.name, image.is_float, image.colorspace_settings.name) == (name, True, "Non-Color")
    assert_allclose(pixels(image)[..., 0], 50 * EXACT, rtol=1e-5, atol=1e-4)
    bpy.context.object.scale /= 50
    assert hg.blender.bake_image(bpy.context.object, size=8) == image
    assert image.size[:] == (8, 8) and max(image.pixels) < 2


def test_an_image_that_was_painted_on_is_left_alone(plane):
    first = hg.blender.bake_image(plane, size=4)
    first.pixels[0] = 7
    assert hg.blender.bake_image(plane, size=4) != first and first.pixels[0] == 7


def test_the_margin(plane):
    move_uvs(plane, 0.5, 0.25)
    row = baked(plane, values="WEIGHT", margin=3)[16, :, 0]
    assert not row[:5].any() and (row[5:8] == row[8]).all() and row[8] > 0


@pytest.mark.parametrize("settings", [{"smoothing": 2}, {"method": "FAST"}, {"use_signed": True}])
def test_other_settings_agree_with_the_vertices(settings):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=2 * SIZE, y_subdivisions=2 * SIZE)
    obj = bpy.context.object
    scenes.select(obj, np.flatnonzero(abs(scenes.points(obj)).max(axis=1) < 0.3))
    hg.blender.compute(obj, **settings)
    at_centres = scenes.values(obj).reshape(2 * SIZE + 1, -1)[1::2, 1::2]
    assert_allclose(baked(obj)[..., 0], at_centres, atol=1e-3)


def test_obstacles_on_an_evaluated_mesh(plane):
    smooth = plane.modifiers.new("Subdivision", "SUBSURF")
    smooth.subdivision_type, smooth.levels = "SIMPLE", 3
    scenes.group(plane, "Wall", np.flatnonzero(scenes.points(plane)[:, 0] < 0))
    hg.blender.update(plane, shape="EVALUATED", obstacle_group="Wall")
    assert_allclose(baked(plane)[X > 0.25, 0], EXACT[X > 0.25], atol=1e-5)
    assert not baked(plane, values="WEIGHT")[X < 0.25, 0].any()


def test_udim_tiles(plane):
    move_uvs(plane, 1, (1, 2))
    with pytest.raises(hg.blender.FieldError, match="No face lies in UV tile 1001"):
        baked(plane)
    assert_allclose(baked(plane, tile=1022)[..., 0], EXACT, atol=1e-5)
    move_uvs(plane, 2, (-2, -4))
    with pytest.warns(hg.AccuracyWarning, match="outside UV tile"):
        baked(plane)


def test_islands_that_overlap(plane):
    plane.modifiers.new("Array", "ARRAY")
    hg.blender.update(plane, shape="EVALUATED")
    with pytest.warns(hg.AccuracyWarning, match="overlap"):
        assert_allclose(baked(plane)[..., 0].min(), EXACT.min(), atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "size"),
        ({"size": 10**6}, "too large"),
        ({"values": "UV"}, "values"),
        ({}, "no UV map"),
    ],
)
def test_refusals(options, message):
    obj = scenes.sheet()
    hg.blender.compute(obj)
    with pytest.raises(hg.blender.FieldError, match=message):
        hg.blender.bake_image(obj, **options)
    assert not bpy.data.images


def test_one_click_puts_it_in_the_material(plane):
    for _ in range(2):
        bpy.ops.heat_geodesics.bake_image(size=8, values="COLOR", use_material=True)
    nodes = plane.active_material.node_tree.nodes
    (link,) = nodes["Principled BSDF"].inputs["Base Color"].links
    assert link.from_node.image.name == "Plane geodesic Color" and len(nodes) == 4


def test_rings_are_round_on_a_plain_cube():
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    hg.blender.compute(obj, points=[(0.1, 0.2, 1)], radius=0.7)
    rings = hg.blender.isolines_to_curves(obj, spacing=0.25).data.splines
    assert len(rings) == 2
    for ring, radius in zip(rings, (0.25, 0.5), strict=True):
        points = np.array([point.co[:3] for point in ring.points])
        middles = (points + np.roll(points, 1, axis=0)) / 2
        assert_allclose(shapes.straight(middles, (0.1, 0.2, 1)), radius, rtol=0.01)
