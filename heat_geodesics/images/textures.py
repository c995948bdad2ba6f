"""What a material's base colour is: an image through a UV map, or a plain colour."""

from dataclasses import dataclass
from typing import Any

from mathutils import Euler, Matrix

from ..nodes import materials, overlays

_IDENTITY = 1.0, 0.0, 0.0, 0.0, 1.0, 0.0
_NO_MATERIAL = 0.8, 0.8, 0.8, 1.0


@dataclass(frozen=True)
class BaseColor:
    color: tuple[float, ...]  # linear. The last is the material's alpha, or 1 if that is linked
    node: Any = None  # the Image Texture
    uv_map: str = ""  # empty for the one that renders
    mapping: tuple[float, ...] = _IDENTITY  # two rows of a matrix, from that to the image
    uses_alpha: bool = False  # the image's alpha makes the surface see-through
    doubt: str = ""  # why the material may look otherwise

    @property
    def image(self) -> Any:
        return self.node and self.node.image


def principled(material: Any) -> Any:
    """The one nearest to the artist's output, if any."""
    if not (material and material.node_tree and materials.uses_nodes(material)):
        return None
    ends = [shader.node for shader in overlays.surfaces(material.node_tree)]
    rendered = ends + overlays.upstream(socket for node in ends for socket in node.inputs)
    return next((node for node in rendered if node.type == "BSDF_PRINCIPLED"), None)


def base_color(material: Any) -> BaseColor:
    if not (shader := principled(material)):
        is_plain = not (material and materials.uses_nodes(material))
        color = material.diffuse_color[:] if material else _NO_MATERIAL
        return BaseColor(color, doubt="" if is_plain else "has no Principled BSDF")
    base, alpha = shader.inputs["Base Color"], shader.inputs["Alpha"]
    color = *base.default_value[:3], 1.0 if alpha.is_linked else alpha.default_value
    if not (source := _source(base)):
        return BaseColor(color)
    if source.type == "RGB":
        return BaseColor((*source.outputs[0].default_value[:3], color[3]))
    found = [n for n in overlays.upstream([base]) if n.type == "TEX_IMAGE" and n.image]
    if not found:
        return BaseColor(color, doubt="has a base color that is neither an image nor plain")
    node = min(found, key=lambda node: node.image.colorspace_settings.is_data)
    uv_map, mapping, is_by_uv = coordinates(node)
    doubt = "" if node == source else "has more nodes after its image"
    doubt = doubt if is_by_uv else "does not place its image by a UV map"
    return BaseColor(color, node, uv_map, mapping, node in overlays.upstream([alpha]), doubt)


def coordinates(texture: Any) -> tuple[str, tuple[float, ...], bool]:
    """The UV map that an Image Texture reads, the matrix after it, and whether that is all."""
    socket, matrix, is_plain = texture.inputs["Vector"], Matrix(), texture.projection == "FLAT"
    while (node := _source(socket)) and node.type == "MAPPING":
        socket, *others = (node.inputs[i] for i in range(4))
        is_plain &= node.vector_type in {"POINT", "TEXTURE"} and not any(
            s.is_linked for s in others
        )
        place, turn, scale = (each.default_value[:] for each in others)
        step = Matrix.LocRotScale(place, Euler(turn), scale)
        matrix = matrix @ (step.inverted_safe() if node.vector_type == "TEXTURE" else step)
    name = getattr(node, "uv_map", getattr(node, "attribute_name", ""))
    is_uv = not node or node.type in {"UVMAP", "ATTRIBUTE"}
    is_uv = is_uv or (node.type == "TEX_COORD" and node.outputs["UV"].is_linked)
    return name, tuple(matrix[row][i] for row in (0, 1) for i in (0, 1, 3)), is_plain and is_uv


def _source(socket: Any) -> Any:
    """The node that feeds a socket, past any reroutes."""
    while socket.is_linked and not socket.links[0].is_muted:
        if (node := socket.links[0].from_node).type != "REROUTE":
            return node
        socket = node.inputs[0]
    return None
