"""The modelling tools."""

from bpy.types import Object
from numpy.typing import ArrayLike

from ..core.util.arrays import Ints
from ..core.util.progress import ProgressCallback
from ..errors import run
from ..fields import storage
from ..modelling import curves, cut, selecting
from ..modelling import regions as _regions

__all__ = [
    "cut_along_isoline",
    "even_points",
    "grow_selection",
    "isolines_to_curves",
    "mask_by_distance",
    "paths_to_curves",
    "regions",
    "select_by_distance",
    "select_ridges",
]


def isolines_to_curves(
    obj: Object,
    name: str | None = None,
    *,
    count: int = 10,
    spacing: float | None = None,
    thickness: float = 0.0,
) -> Object:
    """A curve object with isolines at each multiple of `spacing`, or else at `count` even steps."""
    return run(curves.isolines(obj, storage.find(obj, name), count, spacing, thickness))


def cut_along_isoline(obj: Object, distance: float, name: str | None = None) -> int:
    """Add an edge loop at this distance and select it. Returns how many vertices it has."""
    return run(cut.along_isoline(obj, storage.find(obj, name), distance))


def paths_to_curves(
    obj: Object,
    name: str | None = None,
    *,
    vertices: ArrayLike | None = None,
    thickness: float = 0.0,
) -> Object:
    """A curve object with the shortest path to the sources from each selected or given vertex."""
    return run(curves.paths(obj, storage.find(obj, name), vertices, thickness))


def select_by_distance(
    obj: Object, minimum: float, maximum: float, name: str | None = None, *, extend: bool = False
) -> int:
    """Select the vertices in a range of distance. Returns how many are selected."""
    return run(selecting.by_distance(obj, storage.find(obj, name), minimum, maximum, extend))


def grow_selection(obj: Object, length: float) -> int:
    """Also select all within `length` of the selection. Returns how many are selected."""
    return run(selecting.grow(obj, length))


def select_ridges(
    obj: Object, name: str | None = None, *, threshold: float = 0.3, extend: bool = False
) -> int:
    """Select where fronts meet: the cut locus or medial axis. Returns how many are selected."""
    return run(selecting.ridges(obj, storage.find(obj, name), threshold, extend))


def mask_by_distance(
    obj: Object,
    radius: float,
    name: str | None = None,
    *,
    softness: float = 0.0,
    invert: bool = False,
) -> None:
    """Replace the sculpt mask with one that covers all within `radius` of the sources."""
    run(selecting.mask(obj, storage.find(obj, name), radius, softness, invert))


def regions(
    obj: Object,
    name: str | None = None,
    *,
    blend: float = 0.0,
    use_vertex_groups: bool = True,
    use_face_sets: bool = False,
    use_bone_names: bool = False,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> Ints:
    """Write and return each vertex's nearest source, or -1, with a vertex group for each source.

    With `use_bone_names`, the sources are an armature's deforming bones, and the groups have their
    names. Groups that are there already are replaced only with `overwrite`.
    """
    options = _regions.Options(blend, use_vertex_groups, use_face_sets, use_bone_names, overwrite)
    return run(_regions.divide(obj, storage.find(obj, name), options), progress)


def even_points(
    obj: Object,
    count: int | None = None,
    *,
    spacing: float | None = None,
    seed: int = 0,
    use_object: bool = False,
    progress: ProgressCallback | None = None,
) -> Ints:
    """Select evenly spread vertices, or make a mesh of them. Returns their indices."""
    return run(selecting.even_points(obj, count, spacing, seed, use_object), progress)
