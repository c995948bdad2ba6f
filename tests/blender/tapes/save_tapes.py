"""Saves a file with each kind of kept tape. Run it with Blender 4.2, and give it the path."""

import sys
from pathlib import Path

import bpy

import heat_geodesics as hg

if __name__ == "__main__":
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    hg.register()
    bpy.ops.mesh.primitive_cylinder_add(vertices=4, radius=0.5**0.5, end_fill_type="NOTHING")
    obj, side = bpy.context.object, 0.5**0.5
    obj.modifiers.new("Subdivision", "SUBSURF").subdivision_type = "SIMPLE"
    hg.blender.measure(obj, points=[(side, 0, -0.5), (side, 0, 0.75)], keep="Seam")
    hg.blender.girth(obj, points=[(side, 0, 0.3)], use_slide=False, shape="EVALUATED", keep="Waist")
    hg.blender.girth(obj, [0, 2, 4, 6], shape="DEFORMED", keep="Tight")
    bpy.context.preferences.filepaths.save_version = 0
    path = str(Path(sys.argv[1]).resolve())
    bpy.ops.wm.save_as_mainfile(filepath=path, compress=True, relative_remap=False)
