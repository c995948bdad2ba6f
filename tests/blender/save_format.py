"""Saves a file with all that the add-on stores, for the tests of its format.

    PYTHONPATH=. python tests/blender/save_format.py tests/blender/format_3.blend

Run it with the oldest bpy, since a file does not open in a Blender older than its own. The file of
a format that has been released is never made again.
"""

import sys
from pathlib import Path

import bpy
import numpy as np

import heat_geodesics as hg


def grid(name):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=8, y_subdivisions=8)
    obj = bpy.context.object
    obj.name = obj.data.name = name
    return obj


def picture(name, color):
    image = bpy.data.images.new(name, 4, 4)
    image.pixels = np.tile(color, 16)
    image.pack()
    image.filepath_raw = f"//{name}.png"
    return image


def decals():
    obj = grid("Decals")
    obj.active_material = material = bpy.data.materials.new("Wood")
    material.use_nodes = True
    tree = material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = picture("wood", (0, 0, 1, 1))
    tree.links.new(texture.outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"])
    hg.blender.decal(obj, (0, 0, 0), 0.5, image=picture("logo", (1, 0, 0, 1)))
    hg.blender.decal(obj, (0.6, 0, 0), 0.3, name="badge", image=picture("badge", (0, 1, 0, 1)))


def images():
    obj = grid("Images")
    hg.blender.compute(obj, points=[(0.3, 0.1, 0)])
    hg.blender.bake_image(obj, size=8)
    hg.blender.bake_image(obj, size=8, values="COLOR", use_material=True)
    painted = hg.blender.bake_image(obj, size=8, values="WEIGHT")
    painted.pixels[:4] = 0, 0, 1, 1
    painted.pack()


def modifiers():
    obj, source = grid("Modifiers"), bpy.data.objects.new("Empty", None)
    bpy.context.scene.collection.objects.link(source)
    for frame in (1, 2, 3):
        source.location.x = 0.25 * frame
        source.keyframe_insert("location", frame=frame)
    smooth = obj.modifiers.new("Subdivision", "SUBSURF")
    smooth.subdivision_type, smooth.render_levels = "SIMPLE", 1
    hg.blender.compute(obj, "seen", vertices=[40], shape="EVALUATED", falloff="CUSTOM")
    hg.blender.compute(obj, "baked", source_object=source)
    hg.blender.bake(obj, "baked", start=1, end=3)


def recording():
    parts, panels = [grid("Left"), grid("Right")], bpy.data.collections.new("Panels")
    parts[1].location.x = 2
    for part in parts:
        panels.objects.link(part)
    bpy.ops.mesh.primitive_cube_add(size=0.5)
    cube = bpy.context.object
    for frame, cube.location.z in (1, 3), (2, 0):
        cube.keyframe_insert("location", frame=frame)
    hg.blender.compute(parts[0], "frost", source="CONTACT", source_object=cube, across=panels)
    hg.blender.record(parts[0], start=2, end=3, speed=6)
    hg.blender.add_setup(parts[0], "FROST")


if __name__ == "__main__":
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    hg.register()
    for add in (decals, images, modifiers, recording):
        add()
    bpy.context.preferences.filepaths.save_version = 0
    path = str(Path(sys.argv[1]).resolve())
    bpy.ops.wm.save_as_mainfile(filepath=path, compress=True, relative_remap=False)
