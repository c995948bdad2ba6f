"""A plain scene to show the add-on in."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

FRONT, ORIGIN = (0.45, -1.0, 0.3), (0, 0, 0)


def clear() -> None:
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes, *bpy.data.materials])


def suzanne(levels: int = 3, is_applied: bool = True) -> Any:
    bpy.ops.mesh.primitive_monkey_add()
    obj: Any = bpy.context.object
    subdivision = obj.modifiers.new("Subdivision", "SUBSURF")
    subdivision.levels = subdivision.render_levels = levels
    if is_applied:
        bpy.ops.object.modifier_apply(modifier="Subdivision")
    obj.data.shade_smooth()
    return obj


def badge(size: int = 512) -> Any:
    """A chequered disc with a rim, in which any stretch shows."""
    y, x = (np.indices((size, size)) + 0.5) / size * 2 - 1
    radii, pixels = np.hypot(x, y), np.ones((size, size, 4), dtype=np.float32)
    pixels[(np.floor(4 * x) + np.floor(4 * y)) % 2 == 0, :3] = 0.1, 0.3, 0.7
    pixels[radii > 0.86, :3] = 0.8, 0.12, 0.08
    pixels[..., 3] = ((1 - radii) * size / 4).clip(0, 1)
    image: Any = bpy.data.images.new("Badge", size, size, alpha=True)
    image.pixels.foreach_set(pixels.ravel())
    return image


def nearest_vertex(obj: Any, spot: tuple[float, float, float]) -> int:
    points = np.empty((len(obj.data.vertices), 3))
    obj.data.vertices.foreach_get("co", points.ravel())
    return int(np.linalg.norm(points - spot, axis=1).argmin())


def select_vertex(obj: Any, index: int) -> None:
    for elements in (obj.data.polygons, obj.data.edges, obj.data.vertices):
        elements.foreach_set("select", np.zeros(len(elements), dtype=bool))
    obj.data.vertices[index].select = True


def render(
    path: Path, size: tuple[int, int], width: float = 3.1, view: tuple[float, ...] = FRONT
) -> None:
    set_up(size, width, view)
    shoot(path)


def set_up(
    size: tuple[int, int], width: float, view: tuple[float, ...], middle: tuple[float, ...] = ORIGIN
) -> None:
    """For Cycles, from the direction `view`, on a see-through ground."""
    scene: Any = bpy.context.scene
    scene.camera = _aimed(bpy.data.cameras.new("Camera"), view)
    scene.camera.location += Vector(middle)
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", width
    sun: Any = bpy.data.lights.new("Sun", "SUN")
    sun.energy, sun.angle = 2.0, 0.6
    _aimed(sun, (-0.4, -0.8, 1.0))
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (0.55, 0.55, 0.55, 1)
    scene.render.engine, scene.cycles.samples = "CYCLES", 24
    scene.view_settings.view_transform, scene.render.film_transparent = "Standard", True
    scene.render.resolution_x, scene.render.resolution_y = size
    # Blender would write the date and the file's path into the picture.
    for stamp in (key for key in dir(scene.render) if key.startswith("use_stamp")):
        setattr(scene.render, stamp, False)
    scene.render.image_settings.compression, scene.render.dither_intensity = 100, 0


def shoot(path: Path) -> None:
    bpy.context.scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)


def shoot_frames(path: Path, frames: Sequence[int]) -> None:
    """Side by side, in one picture."""
    pictures = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        shoot(path)
        image: Any = bpy.data.images.load(str(path))
        pictures.append(np.array(image.pixels).reshape(*image.size[:][::-1], 4))
        bpy.data.images.remove(image)
    pixels = np.hstack(pictures)
    image = bpy.data.images.new("Frames", pixels.shape[1], len(pixels), alpha=True)
    image.pixels = pixels.ravel()
    image.save(filepath=str(path))
    bpy.data.images.remove(image)


def _aimed(data: Any, direction: tuple[float, ...]) -> Any:
    obj = bpy.data.objects.new(data.name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.location = Vector(direction) * 10
    obj.rotation_euler = Vector(direction).to_track_quat("Z", "Y").to_euler()
    return obj
