"""A decal stays whole, and removable, through what artists do to UV maps and materials."""

import bpy
import guard
import numpy as np
import pytest
import scenes

import heat_geodesics as hg
from heat_geodesics.decals import following
from heat_geodesics.decals.placing import Dragging

RED, GREEN, BLUE = np.eye(3).tolist()


def glow(tree, color):
    node = tree.nodes.new("ShaderNodeEmission")
    node.inputs[0].default_value = *color, 1
    return node.outputs[0]


@pytest.fixture
def host():
    """Blue, with a red decal, under a white sky."""
    obj = scenes.sheet()
    scenes.emit(obj, lambda tree: glow(tree, BLUE))
    scenes.look_down()
    bpy.context.scene.world = bpy.data.worlds.new("Sky")
    bpy.context.scene.world.color, bpy.context.scene.cycles.samples = (1, 1, 1), 8
    lay(obj)
    return obj


def lay(obj, point=(0, 0, 0), name="decal"):
    image = bpy.data.images.get("Red") or guard.picture("Red", (*RED, 1))
    hg.blender.decal(obj, point, 0.5, name=name, image=image)


def assert_shown(obj, folder, x=0, under=2):
    scenes.settle()
    points = scenes.points(obj)
    exact = np.where(np.abs(points - (x, 0, 0)).max(axis=1) < 0.25, 0, under)
    found = scenes.render(folder / f"{len(bpy.data.images)}.exr").argmax(axis=1)
    assert (found == exact)[np.abs(points).max(axis=1) < 0.99].all()


def kinds(obj):
    return sorted(node.type for node in obj.active_material.node_tree.nodes)


BARE = ["BSDF_PRINCIPLED", "EMISSION", "OUTPUT_MATERIAL"]


def unwrap():
    scenes.mode("EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.smart_project()
    scenes.mode("OBJECT")


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_renaming_its_uv_map(host, mode, tmp_path):
    scenes.mode(mode)
    host.data.uv_layers["decal"].name = "logo"
    scenes.settle()
    assert following.names_of(host) == ["logo"]
    scenes.mode("OBJECT")
    assert_shown(host, tmp_path)
    lay(host, (0.5, 0, 0), "logo")
    lay(host, (-0.5, 0, 0))
    assert host.data.uv_layers.keys() == ["logo", "decal"]
    hg.blender.remove_decal(host, "decal")
    assert_shown(host, tmp_path, 0.5)
    hg.blender.remove_decal(host, "logo")
    assert kinds(host) == BARE and not host.data.uv_layers


def test_renaming_it_on_a_duplicate_that_shares_the_material(host, tmp_path):
    twin = scenes.linked("Twin", host.data.copy())
    twin.data.uv_layers["decal"].name = "logo"
    for shown, hidden in ((host, twin), (twin, host)):
        shown.hide_render, hidden.hide_render = False, True
        assert_shown(shown, tmp_path)


def test_a_new_name_does_not_put_it_on_another_mesh(host):
    bpy.ops.mesh.primitive_grid_add()
    other = bpy.context.object
    other.active_material = host.active_material
    host.data.uv_layers["decal"].name = "UVMap"
    scenes.settle()
    assert kinds(other) == BARE and host.active_material.node_tree.nodes["UV Map"].uv_map == "UVMap"


def test_unwrapping_over_it_gives_it_a_new_map(host, tmp_path):
    unwrap()
    theirs = scenes.values(host, "decal")
    assert_shown(host, tmp_path)
    assert host.data.uv_layers.active.name == "decal" and following.names_of(host) == ["decal_2"]
    hg.blender.remove_decal(host)
    assert kinds(host) == BARE and host.data.uv_layers.keys() == ["decal"]
    assert (scenes.values(host, "decal") == theirs).all()


def test_moving_it_in_the_uv_editor_moves_it(host, tmp_path):
    moved = scenes.values(host, "decal") - (0.2, 0)
    host.data.uv_layers["decal"].uv.foreach_set("vector", moved.ravel())
    host.data.update()
    scenes.settle()
    assert host.data.uv_layers.keys() == ["decal"]


@pytest.mark.parametrize("loss", ["map", "mesh"])
def test_what_is_left_of_it_can_be_removed(host, loss):
    for name in ["decal", ".hg.decal.decal"][: 1 + (loss == "mesh")]:
        host.data.attributes.remove(host.data.attributes[name])
    scenes.settle()
    assert following.names_of(host) == ["decal"]
    hg.blender.remove_decal(host)
    assert kinds(host) == BARE and not following.names_of(host)


def test_a_map_of_the_artists_that_is_just_like_it_is_not_taken_for_it():
    bpy.ops.mesh.primitive_grid_add()
    obj = bpy.context.object
    obj.data.uv_layers.remove(hg.blender.decal(obj, (0, 0, 0), 2))
    hg.blender.remove_decal(obj)
    hg.blender.decal(obj, (0, 0, 0), 2).name = "logo"
    hg.blender.remove_decal(obj, "logo")
    assert obj.data.uv_layers.keys() == ["UVMap"]


def test_nodes_that_the_artist_puts_among_ours_stay(host, tmp_path):
    tree = host.active_material.node_tree
    tint = tree.nodes.new("ShaderNodeGamma")
    tree.links.new(tree.nodes["Image Texture"].outputs["Color"], tint.inputs["Color"])
    tree.links.new(tint.outputs[0], tree.nodes["Group"].inputs["Color"])
    before = kinds(host)
    lay(host, (0.5, 0, 0))
    assert kinds(host) == before
    assert_shown(host, tmp_path, 0.5)
    hg.blender.remove_decal(host)
    assert kinds(host) == sorted([*BARE, "GAMMA"])


def test_it_follows_what_the_artist_connects_to_their_output(host, tmp_path):
    lay(host, name="second")
    tree = host.active_material.node_tree
    theirs = tree.nodes["Material Output"]
    tree.links.new(glow(tree, GREEN), theirs.inputs["Surface"])
    bump = tree.nodes.new("ShaderNodeDisplacement")
    tree.links.new(bump.outputs[0], theirs.inputs["Displacement"])
    tree.get_output_node("CYCLES").is_active_output = True
    assert_shown(host, tmp_path, under=1)
    assert theirs.is_active_output and len(bump.outputs[0].links) == 3
    for node in [node for node in tree.nodes if node.type == "GROUP"]:
        tree.nodes.remove(node)
    scenes.settle()
    assert tree.get_output_node("CYCLES") == theirs


def test_a_material_with_an_output_for_each_renderer(host, tmp_path):
    hg.blender.remove_decal(host)
    tree = host.active_material.node_tree
    tree.nodes["Material Output"].target = "EEVEE"
    cycles = tree.nodes.new("ShaderNodeOutputMaterial")
    cycles.target, cycles.is_active_output = "CYCLES", True
    tree.links.new(glow(tree, GREEN), cycles.inputs[0])
    before = guard.wiring(host.active_material)
    lay(host)
    assert_shown(host, tmp_path, under=1)
    layer = tree.get_output_node("EEVEE").inputs[0].links[0].from_node
    assert layer.inputs["Shader"].links[0].from_node.name == "Emission" and cycles.is_active_output
    hg.blender.remove_decal(host)
    assert guard.wiring(host.active_material) == before


def test_a_plain_material_still_takes_one_after_a_cancelled_drag():
    obj = scenes.sheet()
    obj.active_material = bpy.data.materials.new("Plain")
    obj.active_material.diffuse_color = 0, 1, 0, 1
    dragging = Dragging(obj, "decal", None)
    dragging.move((0, 0, 0), 0.5, 0)
    dragging.cancel()
    lay(obj)
    assert "GROUP" in kinds(obj)


@pytest.mark.parametrize("shape", ["DEFORMED", "EVALUATED"])
@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_it_leaves_fields_up_to_date(shape, mode):
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    obj.modifiers.new("Smooth", "SUBSURF").render_levels = 1
    field = hg.blender.compute(obj, points=[(0, -1, 0)], shape=shape)

    def drag():
        dragging = Dragging(obj, "decal", None)
        dragging.move((0.3, -1, 0.3), 0.6, 0)
        dragging.close()

    for change in (lambda: lay(obj, (0, -1, 0)), drag, lambda: hg.blender.remove_decal(obj)):
        scenes.mode(mode)
        change()
        scenes.mode("OBJECT")
        scenes.settle()
        assert not field.is_stale


def test_but_not_if_it_moves_the_surface():
    obj = scenes.sheet()
    obj.modifiers.new("Smooth", "SUBSURF")
    lift = obj.modifiers.new("Lift", "DISPLACE")
    lift.texture, lift.texture_coords = bpy.data.textures.new("Ramp", "BLEND"), "UV"
    field = hg.blender.compute(obj, shape="EVALUATED")
    lay(obj)
    scenes.settle()
    assert field.is_stale
