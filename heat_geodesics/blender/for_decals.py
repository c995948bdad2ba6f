"""Decals."""

import bpy
from bpy.types import Object
from numpy.typing import ArrayLike

from ..core.util.progress import ProgressCallback
from ..decals import baking, maps, placing
from ..decals.objects import fitting, plans, records
from ..errors import plainly, run

__all__ = [
    "bake_decals",
    "decal",
    "decal_image",
    "decal_object",
    "mirror_decal",
    "move_decal",
    "refit_decals",
    "remove_decal",
    "stripe",
]


@plainly()
def decal_object(
    obj: Object,
    point: ArrayLike,
    size: float = 0.2,
    angle: float = 0.0,
    image: bpy.types.Image | None = None,
    across: bpy.types.Collection | None = None,
    bridge_gaps: float = 0.0,
    *,
    use_back: bool = False,
    progress: ProgressCallback | None = None,
) -> Object:
    """A new object, cut from the visible surface round the spot nearest to a world `point`.

    It is `size` wide in world units, and turned counter-clockwise by `angle` radians from upright.
    It goes on over the meshes in `across`, and over gaps up to `bridge_gaps` wide.
    """
    plan = plans.of_square(point, size, angle, use_back)
    return run(fitting.place(obj, plan, image, across, bridge_gaps), progress)


@plainly()
def stripe(
    obj: Object,
    points: ArrayLike | Object,
    width: float,
    image: bpy.types.Image | None = None,
    across: bpy.types.Collection | None = None,
    bridge_gaps: float = 0.0,
    *,
    closed: bool = False,
    stretch: bool = False,
    use_back: bool = False,
    progress: ProgressCallback | None = None,
) -> Object:
    """A new object, along the shortest paths through world `points`, or under a curve object.

    The image repeats along it, or with `stretch` spans it once.
    """
    plan = plans.of_stripe(points, width, closed, stretch, use_back)
    return run(fitting.place(obj, plan, image, across, bridge_gaps), progress)


def move_decal(
    obj: Object,
    point: ArrayLike | Object | None = None,
    size: float | None = None,
    angle: float | None = None,
    *,
    across: bpy.types.Collection | None = None,
    bridge_gaps: float | None = None,
    copy: bool = False,
    progress: ProgressCallback | None = None,
) -> Object:
    """Move, size or turn a decal object, or a `copy` of it. What is None stays as it is.

    For a stripe, `point` is its points or a curve, and `size` its width.
    """
    return run(fitting.move(obj, copy, point, size, angle, across, bridge_gaps), progress)


def mirror_decal(
    obj: Object, axis: str | None = None, *, progress: ProgressCallback | None = None
) -> Object:
    """A copy of a decal object across its host's "X", "Y" or "Z" axis. It reads the right way.

    The default is the plane of the host's Mirror modifier, or else X.
    """
    return run(fitting.mirror(obj, axis), progress)


def refit_decals(obj: Object, *, progress: ProgressCallback | None = None) -> list[Object]:
    """Cut the decal objects on a host again, from its surface as it is now. Returns them."""
    return run(fitting.refit(obj), progress)


def bake_decals(
    obj: Object,
    size: int | None = None,
    *,
    margin: int = 8,
    use_material: bool = False,
    progress: ProgressCallback | None = None,
) -> list[bpy.types.Image]:
    """New, packed images: each base colour of the object that has decals on it, with them laid in.

    `size` is the longer side, by default the texture's. `use_material` puts them in the materials.
    """
    return run(baking.bake(obj, size, margin, use_material), progress)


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
    """Lay an image over the object's materials, inside the decal, in place of any it had.

    `obj` may be a decal object instead.
    """
    if records.is_decal(obj):
        run(fitting.lay_image(obj, image))
    else:
        placing.lay_image(obj, name, image)


@plainly()
def remove_decal(obj: Object, name: str = maps.DEFAULT) -> None:
    """Remove the decal's UV map, and take its image off the materials; or a decal object."""
    if records.is_decal(obj):
        fitting.remove(obj)
    else:
        placing.remove(obj, name)
