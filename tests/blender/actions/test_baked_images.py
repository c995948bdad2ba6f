"""A bake writes over only what is still its own, and To Material changes only its own object."""

import bpy
import guard
import numpy as np
import pytest
import scenes
from numpy.testing import assert_allclose

import heat_geodesics as hg

FieldError = hg.blender.FieldError


@pytest.fixture
def plane():
    return new_plane()


def new_plane():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=4, y_subdivisions=4)
    hg.blender.compute(bpy.context.object, vertices=[0])
    return bpy.context.object


def bake(obj, vertex=None, **options):
    if vertex is not None:
        hg.blender.compute(obj, vertices=[vertex])
    return hg.blender.bake_image(obj, size=8, **options)


def to_material(obj, vertex=None):
    return bake(obj, vertex, values="COLOR", use_material=True)


def base_image(material):
    links = material.node_tree.nodes["Principled BSDF"].inputs["Base Color"].links
    return links[0].from_node.image if links else None


def paint(image, folder):
    image.pixels[:4] = 0, 0, 1, 1


def paint_and_pack(image, folder):
    paint(image, folder)
    image.pack()


def save(image, folder):
    image.filepath_raw = str(folder / "mine.exr")
    image.save()


def resize(image, folder):
    image.scale(4, 4)
    image.pack()


@pytest.mark.parametrize("change", [paint, paint_and_pack, save, resize])
@pytest.mark.parametrize("values", ["DISTANCE", "COLOR"])
def test_a_changed_image_is_the_artists(plane, change, values, tmp_path):
    change(first := bake(plane, values=values), tmp_path)
    before, second = first.pixels[:], bake(plane, 12, values=values)
    assert second != first and first.pixels[:] == before
    assert bake(plane, 0, values=values) == second


def test_names_do_not_matter(plane, tmp_path):
    first = bake(plane)
    backup, before = first.copy(), first.pixels[:]
    backup.name, first.name, backup.use_fake_user = "A Backup", "Mask", True
    plane.name = plane.data.name = "Floor"
    hg.blender.rename(plane, "geodesic", "moss")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.revert_mainfile()
    hg.blender.compute(bpy.context.object, "moss", vertices=[12])
    assert bake(bpy.context.object).name == "Mask"
    assert bpy.data.images["A Backup"].pixels[:] == before != bpy.data.images["Mask"].pixels[:]


@pytest.mark.parametrize("keeps_field", [True, False])
@pytest.mark.parametrize("which", [0, 1])
def test_a_duplicate_and_its_original_part_ways(plane, which, keeps_field):
    before = (first := to_material(plane)).pixels[:]
    bpy.ops.object.duplicate()
    one, other = np.roll([plane, bpy.context.object], which)
    if not keeps_field:
        hg.blender.remove(other)
    second = to_material(one, 12)
    assert (base_image(one.active_material), base_image(other.active_material)) == (second, first)
    assert first.pixels[:] == before and len(one.active_material.node_tree.nodes) == 4
    assert to_material(one, 3) == second and len(bpy.data.materials) == 2


def test_undo_and_redo_show_each_bake(plane):
    bakes = []
    for vertex in (0, 12):
        bakes.append(bake(plane, vertex).pixels[:])
        bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert bpy.data.images[0].pixels[:] == bakes[0]
    bpy.ops.ed.redo()
    assert bpy.data.images[0].pixels[:] == bakes[1]
    assert bake(bpy.context.object) == bpy.data.images[0]


def test_undo_in_edit_mode_keeps_the_image(plane):
    name = bake(plane).name
    bpy.ops.ed.undo_push()
    scenes.mode("EDIT")
    bpy.ops.ed.undo_push()
    hg.blender.update(plane, radius=1)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert bake(bpy.context.object).name == name


def test_each_uv_map_has_its_image_and_a_decals_is_passed_over(plane):
    first, layers = to_material(plane), plane.data.uv_layers
    layers.active = hg.blender.decal(plane, (0, 0, 0))
    assert to_material(plane) == first
    layers.active = layers.new(name="Second", do_init=False)
    layers["Second"].uv.foreach_set("vector", 1 - scenes.values(plane, "UVMap").ravel())
    second, nodes = to_material(plane), plane.active_material.node_tree.nodes
    assert (base_image(plane.active_material), nodes["UV Map"].uv_map) == (second, "Second")
    assert_allclose(
        *(np.reshape(i.pixels, (-1, 4))[::s] for i, s in ((first, 1), (second, -1))), 0.02
    )
    for name in ("UVMap", "Second"):
        layers.remove(layers[name])
    with pytest.raises(FieldError, match="unwrap"):
        bake(plane)


def test_colours_for_a_material_are_srgb_and_others_float(plane):
    exact, shown = bake(plane, values="COLOR"), to_material(plane)
    assert exact.is_float and (shown.is_float, shown.colorspace_settings.name) == (False, "sRGB")
    linear = ((np.array(shown.pixels) + 0.055) / 1.055) ** 2.4
    assert_allclose(linear, exact.pixels, atol=0.006)


@pytest.mark.parametrize("sharing", ["material", "mesh", "empty mesh"])
@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_to_material_repaints_no_other_object(plane, sharing, mode):
    shared = None if sharing == "empty mesh" else guard.material("Shared")
    plane.active_material = shared
    other = scenes.linked("Other", plane.data.copy() if sharing == "material" else plane.data)
    before = shared and guard.wiring(shared)
    scenes.mode(mode)
    for vertex in (0, 12):
        assert to_material(plane, vertex) == base_image(plane.active_material)
    scenes.mode("OBJECT")
    assert other.active_material == shared and before == (shared and guard.wiring(shared))
    assert len(bpy.data.materials) == 1 + bool(shared) and len(bpy.data.images) == 1


def test_to_material_reaches_the_materials_of_faces_and_keeps_their_look(plane):
    plain, unused = bpy.data.materials.new("Plain"), guard.material("Unused")
    plain.metallic, plain.roughness = 1, 0.25
    textured = guard.material("Textured", wood := guard.picture("wood", (1, 0, 0, 1)))
    for material in (plain, None, textured, unused):
        plane.data.materials.append(material)
    plane.data.polygons.foreach_set("material_index", np.arange(16) % 3)
    with pytest.warns(hg.AccuracyWarning, match='taken in "Textured"'):
        image = to_material(plane)
    assert [base_image(m) for m in plane.data.materials] == [image, image, wood, None]
    if bpy.app.version < (5, 0):
        inputs = plain.node_tree.nodes["Principled BSDF"].inputs
        assert (inputs["Metallic"].default_value, inputs["Roughness"].default_value) == (1, 0.25)


@pytest.mark.parametrize("as_override", [False, True])
def test_nothing_goes_into_a_material_from_a_library(as_override, tmp_path):
    material = guard.linked_material(tmp_path, as_override=as_override)
    obj, before = new_plane(), guard.wiring(material)
    obj.active_material = material
    with pytest.raises(FieldError, match='"Linked" is linked'):
        to_material(obj)
    with pytest.raises(RuntimeError, match='"Linked" is linked'):
        bpy.ops.heat_geodesics.add_node(tree_type="SHADER")
    assert guard.wiring(material) == before and bpy.data.images.keys() == ["cloth"]


@pytest.mark.skipif(bpy.app.version >= (5, 0), reason="Every material uses nodes")
def test_nodes_that_are_turned_off_stay_off(plane):
    plane.active_material = guard.material("Off")
    plane.active_material.use_nodes = False
    with pytest.raises(FieldError, match="Use Nodes"):
        to_material(plane)
    assert not (plane.active_material.use_nodes or bpy.data.images)
