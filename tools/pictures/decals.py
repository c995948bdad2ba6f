"""Renders decal objects on a mirrored, subdivided head and on a body with panel gaps."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import bmesh
import bpy
import numpy as np

import heat_geodesics as hg

from . import studio

_GAP = 0.012
_CUTS = -0.95, -0.3, 0.35, 1.0  # along the body


def arrow(size: int = 128) -> Any:
    """It points along u, and has a dot at its upper left, so that a mirror image shows."""
    y, x = (np.indices((size, size)) + 0.5) / size * 2 - 1
    pixels = np.tile(np.array([0.95, 0.75, 0.1, 1], dtype=np.float32), (size, size, 1))
    is_dark = (np.abs(x + np.abs(y) - 0.5) < 0.25) | (np.hypot(x + 0.7, y - 0.45) < 0.18)
    pixels[is_dark | (np.abs(y) > 0.8), :3] = 0.1
    image: Any = bpy.data.images.new("Arrow", size, size)
    image.pixels.foreach_set(pixels.ravel())
    image.pack()
    return image


def head(badge: Any, tape: Any) -> Any:
    bpy.ops.mesh.primitive_monkey_add(location=(-1.75, 0, 0))
    obj: Any = bpy.context.object
    obj.data.shade_smooth()
    obj.modifiers.new("Mirror", "MIRROR").use_bisect_axis[0] = True
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 2
    obj.modifiers["Subdivision"].render_levels = 3
    hg.blender.decal_object(obj, (-1.75, -0.45, 0.9), 0.55, image=badge)
    hg.blender.mirror_decal(hg.blender.decal_object(obj, (-1.15, -0.4, 0.75), 0.22, image=tape))
    chin = [(-1.98, -0.7, -0.45), (-1.75, -0.8, -0.55), (-1.52, -0.7, -0.45)]
    hg.blender.stripe(obj, chin, 0.07, tape)
    return obj


def body(badge: Any, tape: Any) -> Any:
    """Three solid panels, each an object."""
    panels: Any = bpy.data.collections.new("Panels")
    bpy.context.scene.collection.children.link(panels)
    for start, end in pairwise(_CUTS):
        shell: Any = bmesh.new()
        bmesh.ops.create_uvsphere(shell, u_segments=64, v_segments=48, radius=1)
        for place, side in ((start + _GAP / 3, -1), (end - _GAP / 3, 1)):
            everything = [*shell.verts, *shell.edges, *shell.faces]
            plane: Any = {"plane_co": (place, 0, 0), "plane_no": (side, 0, 0)}
            bmesh.ops.bisect_plane(shell, geom=everything, clear_outer=True, **plane)
        mesh: Any = bpy.data.meshes.new("Panel")
        shell.to_mesh(mesh)
        shell.free()
        mesh.shade_smooth()
        obj: Any = bpy.data.objects.new("Panel", mesh)
        obj.location, obj.scale = (1.4, 0, 0), (1.5, 0.9, 0.9)
        obj.modifiers.new("Solidify", "SOLIDIFY").thickness = 0.02
        obj.modifiers.new("Sharp Rims", "EDGE_SPLIT")
        panels.objects.link(obj)
    across: Any = {"across": panels, "bridge_gaps": 2 * _GAP}
    middle = panels.objects[1]
    way = [(0.3, -0.6, 0.27), (1.4, -0.72, 0.62), (2.3, -0.78, 0.1), (2.6, -0.55, 0.35)]
    hg.blender.stripe(middle, way, 0.14, tape, **across)
    hg.blender.decal_object(middle, (1.75, -0.9, -0.2), 0.9, 0.2, badge, **across)
    return middle


def scene() -> None:
    studio.clear()
    images = studio.badge(), arrow()
    images[0].pack()
    head(*images)
    body(*images)


def render(path: Path) -> None:
    scene()
    studio.render(path, (1000, 400), 6.2, (0.05, -1.0, 0.25))
