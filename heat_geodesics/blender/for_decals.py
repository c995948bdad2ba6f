"""Decals."""

import bpy
from bpy.types import Object
from numpy.typing import ArrayLike

from ..core.util.progress import ProgressCallback
from ..decals import maps, placing
from ..errors import plainly, run

__all__ = ["decal", "decal_image", "remove_decal"]


def decal(
    obj: Object,
    point: ArrayLike,
    size: float = 0.2,
    angle: float = 0.0,
    name: str = maps.DEFAULT,
    *,
    image: bpy.types.Image | None = None,
    progress: ProgressCallback | None = None,
) -> bpy.types.MeshUVLoopLayer:
    """Make or move a UV map that has (0.5, 0.5) at the spot nearest to a world `point`.

    Its unit square is `size` wide in world units, and turned counter-clockwise by `angle` radians
    from upright. An `image` is laid over the materials there.
    """
    return run(placing.place(obj, point, size, angle, name, image), progress)


@plainly()
def decal_image(obj: Object, image: bpy.types.Image, name: str = maps.DEFAULT) -> None:
    """Lay an image over the object's materials, inside the decal, in place of any it had."""
    placing.lay_image(obj, name, image)


@plainly()
def remove_decal(obj: Object, name: str = maps.DEFAULT) -> None:
    """Remove the decal's UV map, and take its image off the materials."""
    placing.remove(obj, name)
