"""A decal's own material: one image on one Principled BSDF, which every exporter understands."""

from typing import Any

import bpy

from ...blocks import access
from ...errors import FieldError
from ...images import textures
from ...nodes import materials
from ...nodes.graph import Graph

_PLAIN = 0.8, 0.15, 0.05, 1.0  # with no image, a colour that shows on most paint
_WITH_ALPHA = 16, 32, 64, 128  # bits in a pixel


def checked(image: Any) -> Any:
    """The image, which may be given by its name, or None."""
    if isinstance(image, str):
        if image and image not in bpy.data.images:
            raise FieldError(f'There is no image named "{image}"')
        image = bpy.data.images.get(image)
    if not isinstance(image, bpy.types.Image | None):
        raise FieldError(f"image must be a Blender image, not {image!r}")
    if image and not all(image.size[:]):
        raise FieldError(f'The image "{image.name}" has no pixels. Is its file missing?')
    return image


def aspect_of(image: Any) -> float | None:
    return image.size[0] / image.size[1] if image and all(image.size[:]) else None


def image_of(decal: Any) -> Any:
    """What its material shows now, as the artist may have chosen another."""
    return textures.base_color(decal.active_material).image


def new(name: str, image: Any, repeats: bool) -> Any:
    material = bpy.data.materials.new(name)
    material.diffuse_color, material.roughness = _PLAIN, 0.5
    materials.nodes_of(material)
    textures.principled(material).inputs["Base Color"].default_value = _PLAIN
    # Unlike Blended, this writes depth, so EEVEE needs no sorting to keep decals in order.
    material.surface_render_method = "DITHERED"
    if image:
        _show(material, image, repeats)
    return material


def lay(decal: Any, image: Any, repeats: bool) -> None:
    """The rest of the material stays. If others use it, the decal gets a copy."""
    old = decal.active_material
    if not (old and access.is_local(old) and textures.principled(old)):
        decal.active_material = new(decal.name, image, repeats)
    else:
        _show(materials.single_user(decal, old), image, repeats)


def _show(material: Any, image: Any, repeats: bool) -> None:
    tree, shader = material.node_tree, textures.principled(material)
    if not (texture := textures.base_color(material).node):
        place = shader.location.x - 320, shader.location.y
        texture = Graph(tree).node("ShaderNodeTexImage", location=place)
        tree.links.new(texture.outputs["Color"], shader.inputs["Base Color"])
    if image.depth in _WITH_ALPHA and not shader.inputs["Alpha"].is_linked:
        tree.links.new(texture.outputs["Alpha"], shader.inputs["Alpha"])
    texture.image, texture.extension = image, "REPEAT" if repeats else "EXTEND"
    tree.nodes.active = texture  # which Solid view shows
