"""Runs operators among an artist's data, and checks that all of it comes through as it was.

Each operator must be listed, in any test file of tests/blender:

    test_no_harm = guard.test_of(guard.Use("bake", {"start": 1, "end": 2}))
"""

import json
import tempfile
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import bpy
import numpy as np
import pytest
import scenes
from bpy_extras.node_shader_utils import PrincipledBSDFWrapper

import heat_geodesics as hg

ops = bpy.ops
FORMATS = {
    "glb": (ops.export_scene.gltf, ops.import_scene.gltf, {"export_apply": True}),
    "fbx": (ops.export_scene.fbx, ops.import_scene.fbx, {}),
    "obj": (ops.wm.obj_export, ops.wm.obj_import, {}),
}
# Host shares a textured material with Neighbour. Guest's material is a library override.
HOSTS = ("Host", "Guest")
MODELS = (*HOSTS, "Neighbour")
listed = set()


@dataclass
class Use:
    """One run on the active object, which has a field and a decal."""

    operator: str
    options: dict = field(default_factory=dict)
    changes: tuple = ()  # what it exists to change of that object: its "shape" or its "look"
    adds: int = 0  # objects
    prepare: Callable = lambda obj: None
    run: Callable | None = None  # in place of an operator that needs the mouse
    edits_materials: bool = False  # then it must refuse an override


def test_of(*uses):
    listed.update(use.operator for use in uses)

    @pytest.mark.parametrize("host", HOSTS)
    @pytest.mark.parametrize("use", uses, ids=[use.operator for use in uses])
    def test(use, host, tmp_path):
        check(use, host, tmp_path)

    return test


def check(use, host, folder):
    exports = _exports_untouched()
    obj = _prepared(host, folder)
    before = _contents()
    use.prepare(obj)
    operator = getattr(ops.heat_geodesics, use.operator)
    if use.edits_materials and host == "Guest":
        with pytest.raises(RuntimeError, match="library override"):
            operator(**use.options)
        use = Use(use.operator)
    elif use.run:
        use.run(obj)
    else:
        assert operator(**use.options) == {"FINISHED"}

    def compare(stage, was, now):
        for key in was.keys() - {(host, aspect) for aspect in use.changes}:
            is_kept = was[key] <= now[key] if isinstance(was[key], set) else was[key] == now[key]
            assert is_kept, (stage, key, was[key], now[key])
        assert len(now["objects"] - was["objects"]) <= use.adds, (stage, now["objects"])

    compare("run", before, _contents())
    ops.wm.save_as_mainfile(filepath=(path := str(folder / "scene.blend")))
    for suffix, found in exported(folder).items():
        compare(suffix, exports[suffix], found)
    ops.wm.open_mainfile(filepath=path)
    compare("reopened", before, _contents())
    empty_file()
    ops.wm.append(directory=f"{path}/Object/", files=[{"name": name} for name in MODELS])
    now = _contents()
    assert now["objects"] == {*MODELS}
    compare("appended", {k: v for k, v in before.items() if k in now or k[0] in MODELS}, now)


def empty_file():
    ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    renew_context()


def renew_context():
    """Once anything has read this, Blender 4.2's context points to that scene until it is read
    again. With the file closed, the glTF exporter would write to freed memory."""
    assert bpy.context.tool_settings


def material(name, image=None):
    made = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        made.use_nodes = True
    tree = made.node_tree
    inputs = tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value, inputs["Metallic"].default_value = (0.1, 0.3, 0.6, 1), 0.5
    if image:
        texture = tree.nodes.new("ShaderNodeTexImage")
        texture.image = image
        tree.links.new(texture.outputs[0], inputs["Base Color"])
    return made


def picture(name, color, folder=None):
    """Packed, or saved in the folder."""
    image = bpy.data.images.new(name, 4, 4)
    image.pixels = np.tile(color, 16)
    if folder:
        image.filepath_raw = str(folder / f"{name}.png")
    image.save() if folder else image.pack()
    return image


def linked_material(folder, name="Linked", as_override=False):
    """In an empty file."""
    empty_file()
    path = str(folder / "library.blend")
    bpy.data.libraries.write(path, {material(name, picture("cloth", (0, 1, 1, 1), folder))})
    empty_file()
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.materials = [name]
    found = wanted.materials[0]
    return found.override_create(remap_local_usages=True) if as_override else found


def wiring(material):
    tree = material.node_tree
    links = {
        (w.from_node.name, w.from_socket.name, w.to_node.name, w.to_socket.name) for w in tree.links
    }
    values = (
        (node.name, socket.identifier, str(np.array(socket.default_value)))
        for node in tree.nodes
        for socket in node.inputs
        if hasattr(socket, "default_value")
    )
    nodes = {(n.name, n.location[:], getattr(n, "target", "")) for n in tree.nodes}
    images = {(n.name, n.image.name) for n in tree.nodes if getattr(n, "image", None)}
    return {*links, *values, *nodes, *images}


def exported(folder):
    """What comes back from each format. It leaves another file open."""
    renew_context()
    for suffix, (save, _, options) in FORMATS.items():
        save(filepath=str(folder / f"model.{suffix}"), **options)
    found = {}
    for suffix, (_, load, _) in FORMATS.items():
        empty_file()
        load(filepath=str(folder / f"model.{suffix}"))
        found[suffix] = {"objects": {obj.name for obj in bpy.context.scene.objects}}
        for obj in (obj for obj in bpy.context.scene.objects if obj.type == "MESH"):
            area = sum(face.area for face in obj.data.polygons)
            found[suffix][obj.name, "shape"] = round(area, 3)
            looks = [_look(material) for material in obj.data.materials if material]
            found[suffix][obj.name, "look"] = _gltf_looks(folder, obj) if suffix == "glb" else looks
            if suffix == "glb" and obj.name in MODELS and obj.data.color_attributes:
                first = scenes.values(obj, obj.data.color_attributes[0].name)
                assert first.min() == 1, "The first colours of a glTF file tint the model"
    return found


def _gltf_looks(folder, obj):
    """From the file itself, since the importer adds nodes for colour attributes."""
    data = (folder / "model.glb").read_bytes()
    model, looks = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")]), []
    node = next(node for node in model["nodes"] if node["name"] == obj.name)
    for part in model["meshes"][node["mesh"]]["primitives"]:
        look = model["materials"][part["material"]] if "material" in part else {}
        look, image = deepcopy(look) | {"name": ""}, None
        if texture := look.get("pbrMetallicRoughness", {}).get("baseColorTexture"):
            image = model["images"][model["textures"][texture.pop("index")]["source"]]["name"]
        looks.append((image, look))
    return looks


def _look(material):
    shader = PrincipledBSDFWrapper(material)
    image = getattr(shader.base_color_texture, "image", None)
    numbers = np.round([*shader.base_color[:3], shader.metallic, shader.roughness, shader.alpha], 3)
    return image and Path(image.name).stem, numbers.tolist()


def _scene(folder):
    """Three tubes with a waist. Two vertices are selected."""
    override = linked_material(folder, as_override=True)
    wood = material("Wood", picture("wood", (1, 0.5, 0, 1), folder))
    for name, own in zip(MODELS, ([wood, material("Paint")], [override], [wood]), strict=True):
        ops.mesh.primitive_grid_add(x_subdivisions=8, y_subdivisions=6)
        obj = bpy.context.object
        obj.name = obj.data.name = name
        x, y, _ = scenes.points(obj).T
        radius = 0.5 + 0.3 * y**2
        rolled = np.column_stack([radius * np.cos(np.pi * x), radius * np.sin(np.pi * x), y])
        obj.data.vertices.foreach_set("co", rolled.ravel())
        for each in own:
            obj.data.materials.append(each)
        for face in obj.data.polygons:
            face.material_index = face.index % len(own)
        obj.data.uv_layers.new(name="Lightmap")
        scenes.select(obj, [2, 58])
        obj.data.update()


@cache
def _exports_untouched():
    with tempfile.TemporaryDirectory() as folder:
        _scene(Path(folder))
        found = exported(Path(folder))
    assert all(each["Host", "look"][0][0] == "wood" for each in found.values())
    return found


def _prepared(host, folder):
    """The images that the field was baked to have become the artist's."""
    _scene(folder)
    ops.object.select_all(action="DESELECT")
    obj = scenes.activate(bpy.data.objects[host])
    picture("logo", (1, 0, 0, 1), folder).use_fake_user = True
    hg.blender.compute(obj)
    hg.blender.decal(obj, (0.5, 0, 0), 0.4)
    for values in ("DISTANCE", "COLOR"):
        painted = hg.blender.bake_image(obj, size=4, values=values)
        painted.copy().use_fake_user = True
        painted.pixels[:4] = 0, 0, 1, 1
        painted.pack()
    return obj


def _contents():
    """A set may grow, and anything else must stay the same."""
    found = {"objects": {obj.name for obj in bpy.context.scene.objects}}
    for obj in map(bpy.data.objects.get, MODELS):
        layers = obj.data.uv_layers
        uvs = [scenes.values(obj, name).tolist() for name in ("UVMap", "Lightmap")]
        found[obj.name, "shape"] = scenes.points(obj).tolist(), uvs
        found[obj.name, "roles"] = layers.active.name, layers["UVMap"].active_render
        slots = enumerate(slot.material for slot in obj.material_slots)
        found[obj.name, "look"] = {(row, m.name, *item) for row, m in slots for item in wiring(m)}
    for image in bpy.data.images:
        found[image.name, "pixels"] = image.pixels[:], image.colorspace_settings.name
    return found
