"""Saves a file with each kind of decal object. Run it in Blender 4.2, with the path to write."""

import sys

import bpy

import heat_geodesics as hg

bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
bpy.ops.curve.primitive_bezier_circle_add(radius=0.5)
curve = bpy.context.object
bpy.ops.mesh.primitive_grid_add(x_subdivisions=4, y_subdivisions=4)
sheet = bpy.context.object
sheet.name = "Sheet"
sheet.modifiers.new("Subdivision", "SUBSURF")
hg.blender.decal_object(sheet, (0.3, 0.2, 0), 0.4, 0.5, bpy.data.images.new("Logo", 8, 4))
hg.blender.stripe(sheet, [(-0.7, 0, 0), (0, 0, 0), (0, 0.7, 0)], 0.1)
hg.blender.stripe(sheet, curve, 0.1)
bpy.data.libraries.write(sys.argv[1], {bpy.context.scene}, compress=True)
