"""Bake Decals, and all tiles at once in Bake to Image."""

import warnings

import bpy
import guard
import numpy as np
import pytest
import scenes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.core.decals.pictures import Picture, from_srgb, to_srgb
from heat_geodesics.images import textures, tiles

hgb, FieldError = hg.blender, hg.blender.FieldError
RED, GREEN, BLUE, SIZE = (1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1), 64
Y, X = (np.indices((SIZE, SIZE)) + 0.5) / SIZE * 2 - 1


def picture(color, size=SIZE, **options):
    image = bpy.data.images.new("picture", size, size, alpha=True, **options)
    image.pixels = np.broadcast_to(color, (size, size, 4)).ravel()
    image.pack()
    return image


def grid(*materials):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=8, y_subdivisions=8)
    for material in materials:
        bpy.context.object.data.materials.append(material)
    return bpy.context.object


def painted(color=GREEN, **options):
    return grid(guard.material("Paint", picture(color, **options)))


def move_uvs(obj, scale, shift=(0, 0)):
    for item in obj.data.uv_layers[0].uv:
        item.vector = np.array(item.vector) * scale + shift


def bake(obj, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", hg.AccuracyWarning)
        return [tiles.pixels_of(image) for image in hgb.bake_decals(obj, **options)]


def out_of(x, y, half):
    return np.maximum(np.abs(X - x), np.abs(Y - y)) - half


def test_both_kinds_and_stripes_in_order():
    noise = np.dstack([np.random.default_rng(0).random((SIZE, SIZE, 3)), np.ones((SIZE, SIZE))])
    obj = painted(noise)
    paint = textures.base_color(obj.active_material).image
    before = tiles.pixels_of(paint)
    hgb.decal(obj, (0, 0, 0), 1, image=picture(RED))
    hgb.decal_object(obj, (0.25, 0.25, 0), 0.5, image=picture(BLUE))
    hgb.stripe(obj, [(-1, 0.25, 0), (1, 0.25, 0)], 0.25, picture(GREEN))
    hgb.decal_object(obj, (-0.7, -0.7, 0), 0.3).hide_render = True
    exact = before.copy()
    exact[out_of(0, 0, 0.5) < 0], exact[out_of(0.25, 0.25, 0.25) < 0] = RED, BLUE
    exact[np.abs(Y - 0.25) < 0.125] = GREEN
    assert_allclose(bake(obj)[0], exact, atol=1e-6)
    assert_allclose(tiles.pixels_of(paint), before, atol=0)
    assert textures.base_color(obj.active_material).image == paint and not paint.is_dirty


@pytest.mark.parametrize("kind", ["decal", "decal_object"])
@pytest.mark.parametrize("scale", [1, -1])
def test_the_picture_is_the_right_way_round(kind, scale):
    (obj := painted()).scale.x = scale
    ramps = np.dstack([(X + 1) / 2, (Y + 1) / 2, 0 * X, 0 * X + 1])
    getattr(hgb, kind)(obj, (0, 0, 0), 1, np.pi / 2, image=picture(ramps))
    inside = out_of(0, 0, 0.45) < 0
    assert_allclose(
        bake(obj)[0][inside, :2].T, [Y[inside] + 0.5, 0.5 - scale * X[inside]], atol=0.015
    )


@pytest.mark.parametrize("is_float", [False, True])
@pytest.mark.parametrize("is_see_through", [False, True])
def test_alpha_mixes_in_linear_light(is_float, is_see_through):
    alpha = 0.4 if is_see_through else 1
    obj = painted((0, alpha if is_float else 1, 0, alpha), float_buffer=is_float)
    if is_see_through:
        tree = obj.active_material.node_tree
        tree.links.new(
            tree.nodes["Image Texture"].outputs[1], tree.nodes["Principled BSDF"].inputs["Alpha"]
        )
    hgb.decal_object(obj, (0, 0, 0), 1, image=picture((0.6, 0, 0, 0.6)))
    over = np.array([0.6 * from_srgb(np.array(0.6)), 0.4 * alpha, 0, 0.6 + 0.4 * alpha])
    exact = over if is_float else np.append(to_srgb(over[:3] / over[3]), over[3])
    assert_allclose(bake(obj)[0][32, 32], exact, atol=0.005)


def test_a_fine_picture_is_averaged_and_clear_pixels_lend_no_colour():
    obj, checks = painted(), (np.indices((512, 512)).sum(axis=0) % 2)[..., None]
    hgb.decal_object(obj, (0, 0, 0), 0.77, 0.3, picture(np.where(checks, BLUE, (1, 0, 0, 0)), 512))
    assert_allclose(bake(obj)[0][28:36, 28:36] - [0, 0.735, 0.735, 1], 0, atol=0.01)
    odd = Picture(np.arange(5, dtype=np.float32)[None, :, None] * np.ones((1, 1, 4), np.float32))
    assert_allclose(odd.at(np.array([0.5 + 0.5j]), np.array([4]), False), 2, atol=1e-5)


def test_each_material_and_a_plain_colour_with_a_margin():
    obj = grid(guard.material("Paint", picture(GREEN)), guard.material("Plain"))
    for face in obj.data.polygons:
        face.material_index = int(face.center.x > 0)
    hgb.decal_object(obj, (0, 0, 0), 1, image=picture(RED))
    left, right = bake(obj, size=SIZE, margin=2)
    assert_allclose(left[32, [15, 16, 33, 34]], [GREEN, RED, RED, GREEN])
    assert_allclose(right[32, 30:48] - RED, 0)
    assert_allclose(from_srgb(right[32, 29, :3]), (0.1, 0.3, 0.6), atol=0.005)


@pytest.mark.parametrize("cause", ["MIRROR", "SOLIDIFY", "tiling"])
def test_it_warns_where_uvs_repeat_a_decal(cause):
    obj = painted()
    for vertex in obj.data.vertices:
        vertex.co.x += 1
    if cause == "tiling":
        move_uvs(obj, 2)
    else:
        obj.modifiers.new("Twin", cause)
    hgb.decal_object(obj, (1, 0, 0), 0.5).name = "Badge"
    with pytest.warns(hg.AccuracyWarning, match='show "Badge" in more than one place'):
        hgb.bake_decals(obj)


def test_through_the_textures_own_uv_map_and_mapping_after_remodelling():
    obj = painted()
    obj.data.uv_layers.new(name="Second")
    move_uvs(obj, 0.1)
    tree = obj.active_material.node_tree
    uv, mapping = tree.nodes.new("ShaderNodeUVMap"), tree.nodes.new("ShaderNodeMapping")
    uv.uv_map, mapping.inputs["Location"].default_value = "Second", (-0.75, 0, 0)
    tree.links.new(uv.outputs[0], mapping.inputs[0])
    tree.links.new(mapping.outputs[0], tree.nodes["Image Texture"].inputs[0])
    hgb.decal_object(obj, (0, 0, 0), 0.5, image=picture(RED))
    for vertex in obj.data.vertices:
        vertex.co.z += 0.1
    assert_allclose(bake(obj)[0][..., 0], out_of(0.5, 0, 0.25) < 0)


@pytest.mark.parametrize("source", ["plain", "generated", "packed", "files"])
def test_udim_tiles(source, tmp_path):
    colors = {1001: GREEN, 1002: BLUE}
    pixels = {n: np.tile(np.float32(color), (SIZE, SIZE, 1)) for n, color in colors.items()}
    paint = None if source == "plain" else tiles.write("paint", pixels, tiles.Format(False), True)
    if source == "generated":
        paint = bpy.data.images.new("paint", SIZE, SIZE, tiled=True)
        with bpy.context.temp_override(edit_image=paint):
            bpy.ops.image.tile_add(number=1002, color=BLUE, width=SIZE, height=SIZE)
        paint.pack()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    if source == "files":
        paint.unpack(method="WRITE_LOCAL")
    move_uvs(obj := grid(guard.material("Paint", paint)), (2, 1))
    hgb.decal_object(obj, (0, 0, 0), 0.5, image=picture(RED))
    (baked,) = hgb.bake_decals(obj, None if paint else SIZE)
    baked.name = "Baked"
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.revert_mainfile()
    found = tiles.read(bpy.data.images["Baked"])
    for number, x in ((1001, (X - 1) / 2), (1002, (X + 1) / 2)):
        inside = np.maximum(np.abs(x), np.abs(Y)) < 0.25
        assert_allclose(found[number][..., 0] == 1, inside)
    assert source == "plain" or (found[1002][0, 0] == BLUE).all()


@pytest.mark.parametrize("is_textured", [False, True])
def test_in_the_material_and_baked_again(is_textured):
    obj = painted() if is_textured else grid()
    decal = hgb.decal_object(obj, (0.5, 0, 0), 0.5, image=picture(RED))
    neighbour = grid(obj.active_material)
    was = textures.base_color(obj.active_material).image
    hgb.bake_decals(obj, SIZE, use_material=True)
    hgb.move_decal(decal, (-0.5, 0, 0))
    (baked,) = hgb.bake_decals(obj, SIZE, use_material=True)
    assert textures.base_color(obj.active_material).image == baked
    assert textures.base_color(neighbour.active_material).image == was
    assert_allclose(tiles.pixels_of(baked)[..., 0] == 1, out_of(-0.5, 0, 0.25) < 0)


def test_bad_input_makes_no_image():
    obj = scenes.sheet()
    with pytest.raises(FieldError, match="no decals"):
        hgb.bake_decals(obj)
    hgb.decal_object(obj, (0, 0, 0))
    hgb.decal(obj, (0, 0, 0))
    for options, message in (
        ({}, "no UV map"),
        ({"size": 0}, "size"),
        ({"size": 10**6}, "too large"),
    ):
        with pytest.raises(FieldError, match=message):
            hgb.bake_decals(obj, **options)
    assert not bpy.data.images


@pytest.mark.parametrize("values", ["DISTANCE", "COLOR"])
def test_a_field_bakes_to_all_tiles_on_one_scale(values):
    obj = grid()
    scenes.select(obj, [0])
    hgb.compute(obj)
    options = {"values": values, "margin": 0, "all_tiles": True, "use_material": values == "COLOR"}
    whole = tiles.pixels_of(hgb.bake_image(obj, size=16, **options))
    move_uvs(obj, 2, (1, 0))
    for _ in range(2):
        image = hgb.bake_image(obj, size=8, **options)
    found = tiles.read(image)
    rows = [np.hstack([found[first], found[first + 1]]) for first in (1002, 1012)]
    assert_allclose(np.vstack(rows), whole, atol=1e-5 if values == "DISTANCE" else 0.005)
    assert len(found) == 4 and len(bpy.data.images) == 2
    assert bpy.ops.heat_geodesics.bake_image(size=8, **options) == {"FINISHED"}


def test_a_recorded_field_bakes_its_frames():
    obj, empty = grid(), scenes.moving_empty()
    hgb.compute(obj, source="OBJECT", source_object=empty)
    with pytest.raises(FieldError, match="Record it first"):
        hgb.bake_image(obj, size=SIZE, values="FRAME")
    hgb.record(obj, start=3, end=5, speed=2.4)
    found = tiles.pixels_of(hgb.bake_image(obj, size=SIZE, values="FRAME"))[..., 0]
    left = X < 0  # which the front from the first place reaches before any other
    assert_allclose(found[left], 3 + np.hypot(X, Y)[left] / 0.1, atol=0.05)
    assert_allclose(found[32, 57], 5, atol=0.4)
