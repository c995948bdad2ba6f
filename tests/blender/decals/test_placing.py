"""Decals among the artist's UV maps and materials."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.decals import placing
from heat_geodesics.decals.placing import Dragging

ops, FieldError = bpy.ops.heat_geodesics, hg.blender.FieldError


def picture(color, size=(4, 4)):
    image = bpy.data.images.new("Picture", *size, alpha=True)
    image.pixels = np.tile(color, size[0] * size[1])
    return image


def glowing(obj):
    """Blue, under a white sky in which a white decal is about white."""

    def blue(tree):
        node = tree.nodes.new("ShaderNodeRGB")
        node.outputs[0].default_value = 0, 0, 1, 1
        return node.outputs[0]

    scenes.emit(obj, blue)
    scenes.look_down()
    scene = bpy.context.scene
    scene.world, scene.cycles.samples = bpy.data.worlds.new("Sky"), 8
    if bpy.app.version < (5, 0):
        scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = 1, 1, 1, 1


def wiring(material):
    tree = material.node_tree
    links = {
        (w.from_node.name, w.from_socket.name, w.to_node.name, w.to_socket.name) for w in tree.links
    }
    return (
        links,
        {(n.name, n.location[:]) for n in tree.nodes},
        getattr(tree.nodes.active, "name", ""),
    )


def test_images_are_clipped_and_stack_and_come_off(tmp_path):
    obj = scenes.sheet()
    glowing(obj)
    before, (x, y, _) = wiring(obj.active_material), scenes.points(obj).T
    hg.blender.decal(obj, (0.3, 0.2, 0), 0.9, image=picture((1, 0, 0, 1)))
    hg.blender.decal(obj, (0, 0, 0), 0.7, name="wide")
    ops.decal_image(name="wide", image=picture((0, 1, 0, 1), (14, 6)).name)
    hg.blender.decal(obj, (0, 0, 0), 3, name="clear", image=picture((1, 1, 1, 0)))
    exact = np.where((abs(x - 0.3) < 0.45) & (abs(y - 0.2) < 0.45), 0, 2)
    exact[(abs(x) < 0.35) & (abs(y) < 0.15)] = 1
    inner = np.maximum(abs(x), abs(y)) < 0.99
    found = scenes.render(tmp_path / "a.exr")
    assert (found.argmax(axis=1) == exact)[inner].all()
    assert_allclose(found[inner & (exact == 2)] - (0, 0, 1), 0, atol=1e-6)
    for name in ("wide", "decal", "clear"):
        ops.remove_decal(name=name)
    assert wiring(obj.active_material) == before and not obj.data.uv_layers
    assert not bpy.data.node_groups


def test_another_mesh_with_the_material_looks_as_it_did(tmp_path):
    other = scenes.sheet()
    glowing(other)
    obj = scenes.sheet()
    obj.active_material, obj.location.x = other.active_material, 5
    hg.blender.decal(obj, (5, 0, 0), 1, image=(red := picture((1, 0, 0, 1))))
    inner = np.abs(scenes.points(other)).max(axis=1) < 0.99
    assert not scenes.render(tmp_path / "a.exr")[inner, 0].any()
    with pytest.raises(FieldError, match="shares the material"):
        hg.blender.decal(other, (0, 0, 0), image=picture((0, 1, 0, 1)))
    assert not other.data.uv_layers
    hg.blender.decal(other, (0, 0, 0), image=red)
    hg.blender.remove_decal(obj)
    assert scenes.render(tmp_path / "b.exr")[scenes.CENTRE].argmax() == 0


def test_every_slot_gets_the_image_once():
    obj = scenes.sheet()
    own = bpy.data.materials.new("Own")
    for material in (own, None, own):
        obj.data.materials.append(material)
    first, second = picture((1, 0, 0, 1)), picture((0, 1, 0, 1))
    hg.blender.decal(obj, (0, 0, 0), image=first)
    hg.blender.decal_image(obj, second)
    hg.blender.decal(obj, (0.5, 0, 0))
    for slot in obj.material_slots:
        assert [n.image for n in slot.material.node_tree.nodes if n.type == "TEX_IMAGE"] == [second]


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_the_artists_maps_stay_theirs(mode):
    obj = scenes.sheet()
    layers = obj.data.uv_layers
    for number in range(7):
        layers.new(name=f"Own {number}")
    layers.active_index, layers[5].active_render = 2, True
    scenes.mode(mode)
    with pytest.raises(FieldError, match='UV map named "Own 1" that is not a decal'):
        hg.blender.decal(obj, (0, 0, 0), name="Own 1")
    with pytest.raises(FieldError, match="no decal named"):
        hg.blender.remove_decal(obj, "Own 1")
    hg.blender.decal(obj, (0, 0, 0))
    hg.blender.decal(obj, (0.5, 0, 0))
    with pytest.raises(FieldError, match="no room for another UV map: Blender allows 8"):
        hg.blender.decal(obj, (0, 0, 0), name="ninth")
    layers = obj.data.uv_layers
    assert len(layers) == 8 and layers.active.name == "Own 2" and layers["Own 5"].active_render


@pytest.mark.parametrize("size", [0.2, 5])
@pytest.mark.parametrize("how", ["new", "blank", "unwrapped"])
def test_a_map_that_took_the_decals_name_is_the_artists(how, size):
    obj = scenes.sheet()
    layer = hg.blender.decal(obj, (0, 0, 0), size)
    if how == "unwrapped":
        scenes.mode("EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.uv.smart_project()
        scenes.mode("OBJECT")
    else:
        obj.data.uv_layers.remove(layer)
        obj.data.uv_layers.new(name="decal", do_init=how == "new")
    theirs = scenes.values(obj, "decal")
    with pytest.raises(FieldError, match="not a decal"):
        hg.blender.decal(obj, (0, 0, 0))
    assert (scenes.values(obj, "decal") == theirs).all()


def test_it_stays_ours_through_edits_and_saving(tmp_path):
    obj = scenes.sheet()
    hg.blender.decal(obj, (0, 0, 0), 0.5)
    obj.modifiers.new("Smooth", "SUBSURF")
    bpy.ops.object.modifier_apply(modifier="Smooth")
    scenes.sheet(60).location.z = 1
    scenes.activate(obj)
    bpy.ops.object.join()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    hg.blender.decal(bpy.context.object, (0.3, 0, 0))
    assert bpy.context.object.data.uv_layers.keys() == ["decal"]


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_undo(mode):
    scenes.sheet()
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode=mode)
    bpy.ops.ed.undo_push()
    ops.decal("EXEC_DEFAULT", True)
    ops.decal("EXEC_DEFAULT", True, size=0.7)
    bpy.ops.ed.undo()
    assert bpy.context.object.data.uv_layers.keys() == ["decal"]
    bpy.ops.ed.undo()
    assert not bpy.context.object.data.uv_layers
    bpy.ops.ed.redo()
    assert ops.remove_decal() == {"FINISHED"}


@pytest.mark.parametrize("scale", [1, -2])
def test_a_drag_takes_up_a_decal_where_it_lies(scale):
    obj = scenes.mesh_object(*shapes.quad_sphere(10))
    obj.scale.x = scale
    hg.blender.decal(obj, (0.31, -1, 0.23), 0.7, 2.0)
    before = scenes.values(obj, "decal")
    dragging = Dragging(obj, "decal", None)
    assert (dragging.placement.size, dragging.placement.angle) == pytest.approx((0.7, 2), 2e-3)
    point = dragging.point
    dragging.move((0, 0, 1), 0.3, 0)
    assert (scenes.values(obj, "decal") != before).any()
    dragging.cancel()
    assert (scenes.values(obj, "decal") == before).all()
    hg.blender.decal(obj, point, 0.7, 2.0)
    assert_allclose(scenes.values(obj, "decal"), before, atol=0.01)


@pytest.mark.parametrize("has_material", [False, True])
@pytest.mark.parametrize("has_image", [False, True])
@pytest.mark.parametrize("end", ["cancel", "close"])
def test_a_drag_leaves_only_what_was_asked_for(end, has_image, has_material):
    obj, image = scenes.sheet(), picture((1, 0, 0, 1))
    if has_material:
        glowing(obj)
    before = [wiring(material) for material in obj.data.materials]
    scenes.mode("EDIT")
    dragging = Dragging(obj, "decal", image if has_image else None)
    dragging.move((0, 0, 0), 0.5, 0)
    assert any(node.type == "TEX_IMAGE" for node in obj.active_material.node_tree.nodes)
    getattr(dragging, end)()
    assert obj.mode == "EDIT" and len(obj.data.uv_layers) == (end == "close")
    is_kept = has_image and end == "close"
    assert ([wiring(material) for material in obj.data.materials] != before) == is_kept
    assert bpy.data.images[:] == [image] and len(bpy.data.node_groups) == is_kept
    assert len(bpy.data.materials) == (has_material or is_kept)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"size": 0}, "size must be"),
        ({"size": np.nan}, "size must be"),
        ({"size": 1e-12}, "does not suit"),
        ({"angle": np.inf}, "angle must be"),
        ({"angle": "up"}, "angle must be"),
        ({"point": (0, 0)}, "3 coordinates"),
        ({"point": (0, np.nan, 0)}, "point must be"),
        ({"name": ""}, "needs a name"),
        ({"name": "x" * 60}, "too long"),
        ({"name": "position"}, "keeps the name"),
        ({"name": "Group"}, "vertex group"),
        ({"image": "Nothing"}, "no image named"),
        ({"image": 3}, "must be a Blender image"),
    ],
)
def test_bad_input_changes_nothing(options, words):
    obj = scenes.sheet(5)
    scenes.group(obj, "Group", [0])
    before = scenes.contents(obj)
    with pytest.raises(FieldError, match=words):
        hg.blender.decal(obj, **{"point": (0, 0, 0), "image": picture((1, 1, 1, 1))} | options)
    assert scenes.contents(obj) == before and not bpy.data.materials


def test_what_cannot_take_a_decal(tmp_path):
    obj, path = scenes.sheet(), str(tmp_path / "library.blend")
    glowing(obj)
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.link(directory=f"{path}/Object/", filename="Sheet")
    with pytest.raises(FieldError, match="linked from another file"):
        hg.blender.decal(bpy.data.objects["Sheet"], (0, 0, 0))
    obj = scenes.sheet(name="Local")
    obj.active_material = bpy.data.materials["Emit"]
    with pytest.raises(FieldError, match='"Emit" is linked'):
        hg.blender.decal(obj, (0, 0, 0), image=picture((1, 1, 1, 1)))
    assert not obj.data.uv_layers
    dragging = Dragging(obj, "decal", None)
    dragging.move((0, 0, 0), 0.5, 0)
    dragging.close()
    assert obj.data.uv_layers.keys() == ["decal"]
    with pytest.raises(FieldError, match="no faces"):
        hg.blender.decal(scenes.mesh_object(np.eye(3), edges=[(0, 1)]), (0, 0, 0))


def test_a_slow_drag_shows_a_draft_and_ends_on_the_true_map(monkeypatch):
    monkeypatch.setattr(placing, "_FRAME_SECONDS", 0)
    obj = scenes.mesh_object(*shapes.quad_sphere(20))
    hg.blender.decal(obj, (0.3, -1, 0.2), 0.5, name="true")
    true, dragging = scenes.values(obj, "true"), Dragging(obj, "decal", None)
    for point in (0, -1, 0), (0.3, -1, 0.2):
        dragging.move(point, 0.5, 0)
    is_shown = np.abs(true - 0.5).max(axis=1) < 0.5
    assert 0 < np.abs(scenes.values(obj, "decal") - true)[is_shown].max() < 0.03
    dragging.close()
    assert (scenes.values(obj, "decal") == true).all()
