"""The files that save_format.py made, with Blender 4.2 and the code of each format."""

from pathlib import Path

import bpy
import guard
import pytest
import scenes

import heat_geodesics as hg

FILES = {2: "format_2_images.blend", 3: "format_3.blend"}


@pytest.fixture(params=FILES)
def version(request):
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).with_name(FILES[request.param])))
    return request.param


def shown_images(tree, renderer):
    """From the top layer down."""
    node, found = tree.get_output_node(renderer).inputs[0].links[0].from_node, []
    while node.type == "GROUP":
        found.append(node.inputs["Color"].links[0].from_node.image.name)
        node = node.inputs["Shader"].links[0].from_node
    return [*found, node.inputs["Base Color"].links[0].from_node.image.name]


def test_fields_and_bakes_open_whole_and_can_be_updated_and_removed(version):
    obj = bpy.data.objects["Modifiers"]
    bpy.context.scene.frame_set(2)
    for field in hg.blender.fields(obj).values():
        assert (field.format_version, field.is_stale) == (version, False)
    scenes.assert_distance(scenes.evaluated(obj), 0, "seen")
    assert scenes.values(scenes.evaluated(obj), "baked")[42] == 0
    hg.blender.delete_bake(obj, "baked")
    for name, spot in (("seen", 0), ("baked", (0.5, 0, 0))):
        assert hg.blender.update(obj, name).format_version == 3
        scenes.assert_distance(obj, spot, name)
        hg.blender.remove(obj, name)
    assert obj.modifiers.keys() == ["Subdivision"]
    assert set(bpy.data.objects) == set(bpy.context.scene.objects)


def test_appending_from_it_adds_no_carrier(version):
    path = bpy.data.filepath
    guard.empty_file()
    bpy.ops.wm.append(directory=f"{path}/Object/", filename="Modifiers")
    assert sorted(bpy.context.scene.objects.keys()) == ["Empty", "Modifiers"]
    scenes.assert_distance(scenes.evaluated(bpy.data.objects["Modifiers"]), 0, "seen")


def test_images_can_be_baked_again_and_paint_is_spared(version):
    obj = bpy.data.objects["Images"]
    before = {image: image.pixels[:] for image in bpy.data.images}
    painted = bpy.data.images["Images geodesic Weight"]
    hg.blender.update(obj, falloff="SHARP")
    scenes.assert_distance(obj, (0.3, 0.1, 0))
    assert hg.blender.bake_image(obj, size=8, values="WEIGHT") != painted
    image = hg.blender.bake_image(obj, size=8, values="COLOR", use_material=True)
    assert shown_images(obj.active_material.node_tree, "CYCLES") == [image.name]
    changed = [other for other, pixels in before.items() if other.pixels[:] != pixels]
    assert changed == [image] * (version > 2)


@pytest.mark.parametrize("touch", ["move", "image", "remove", "rename"])
def test_decals_leave_exports_whole_once_they_are_touched(version, touch, tmp_path):
    obj, layers = bpy.data.objects["Decals"], ["badge", "logo", "wood"]
    tree = obj.active_material.node_tree
    assert shown_images(tree, "CYCLES") == layers
    if touch == "move":
        hg.blender.decal(obj, (-0.3, 0, 0), 0.5)
    elif touch == "image":
        hg.blender.decal_image(obj, bpy.data.images["logo"])
    elif touch == "remove":
        hg.blender.remove_decal(obj, layers.pop(0))
    else:
        obj.data.uv_layers["decal"].name = "sign"
    scenes.settle()
    assert shown_images(tree, "CYCLES") == shown_images(tree, "EEVEE") == layers
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(tmp_path / "a.blend")), relative_remap=False)
    bpy.data.images["wood"].save(filepath=str(tmp_path / "wood.png"))
    assert [found["Decals", "look"][0][0] for found in guard.exported(tmp_path).values()] == [
        "wood"
    ] * 3
    bpy.ops.wm.open_mainfile(filepath=path)
    obj = bpy.data.objects["Decals"]
    for name in obj.data.uv_layers.keys()[1:]:
        hg.blender.remove_decal(obj, name)
    tree = obj.active_material.node_tree
    assert len(tree.nodes) == 3 and shown_images(tree, "CYCLES") == ["wood"]
