"""All that the panel does, for scripts and the console. Problems raise FieldError.

`name` is a field's name; None means the active field. `settings` are those in docs/panel.md.
"""

from typing import Any, TypeVar

import bpy
from numpy.typing import ArrayLike

from .actions import baking, computing, imaging, renaming, viewport
from .core.util.arrays import Floats, Ints
from .core.util.progress import ProgressCallback, Steps, finish
from .decals import maps, placing
from .errors import FieldError, plain_errors, plainly
from .fields import names, storage
from .fields.settings import Settings
from .fields.storage import Field
from .measure import measurement
from .measure.reading import Request
from .measure.sources import Capture
from .modelling import curves, cut, selecting
from .modelling import regions as _regions
from .nodes import effects, groups

__all__ = [
    "FieldError",
    "add_setup",
    "bake",
    "bake_image",
    "compute",
    "cut_along_isoline",
    "decal",
    "decal_image",
    "delete_bake",
    "distance",
    "even_points",
    "fields",
    "girth",
    "grow_selection",
    "isolines_to_curves",
    "mask_by_distance",
    "measure",
    "node_group",
    "paths_to_curves",
    "regions",
    "remove",
    "remove_decal",
    "rename",
    "select_by_distance",
    "select_ridges",
    "select_sources",
    "show",
    "update",
]

_Object = bpy.types.Object
_T = TypeVar("_T")


def __dir__() -> list[str]:
    return __all__


def distance(
    obj: _Object,
    vertices: ArrayLike | None = None,
    *,
    points: ArrayLike | None = None,
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> Floats:
    """Distance to each vertex in world units; inf where not reached. Changes nothing.

    It is from the selection, unless `vertices`, world `points` or a `source` setting is given.
    """
    chosen = Settings.of(**_with_source(vertices, points, settings))
    storage.require_supported(obj)
    name = getattr(storage.active_field(obj), "name", "")  # its effects are no part of the shape
    return _run(
        measurement.take(Request(obj, chosen, None, Capture(vertices, points), name)), progress
    ).distance


def compute(
    obj: _Object,
    name: str = names.DEFAULT,
    *,
    vertices: ArrayLike | None = None,
    points: ArrayLike | None = None,
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> Field:
    """Make the field, or give it new sources, and return it. Settings not given are kept."""
    changes = _with_source(vertices, points, settings)
    return _run(computing.compute([obj], name, changes, Capture(vertices, points)), progress)[0]


def update(
    obj: _Object,
    name: str | None = None,
    *,
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> Field:
    """Measure again from the sources that the field has, and return it."""
    return _run(computing.compute([obj], storage.find(obj, name).name, settings, None), progress)[0]


def fields(obj: _Object) -> dict[str, Field]:
    """The object's fields by name. Adding or removing one invalidates those returned before."""
    storage.require_supported(obj)
    return {field.name: field for field in storage.fields_of(obj)}


@plainly()
def rename(obj: _Object, name: str, new_name: str) -> None:
    """Rename the field and its outputs. All that uses them follows."""
    renaming.rename(obj, storage.find(obj, name), new_name)


@plainly()
def remove(obj: _Object, name: str | None = None) -> None:
    """Remove the field, and its outputs, regions, effects and bake."""
    computing.remove(obj, storage.find(obj, name))


@plainly()
def select_sources(obj: _Object, name: str | None = None) -> int:
    """Select what the field measures from. Returns how many vertices are selected."""
    return computing.select_sources(obj, storage.find(obj, name))


@plainly()
def show(obj: _Object, name: str | None = None, *, hide: bool = False) -> None:
    """Make the field's colours and weights the ones that the viewport shows, or undo that."""
    field = storage.find(obj, name)
    viewport.hide(obj, field) if hide else viewport.show(obj, field)


def bake(
    obj: _Object,
    name: str | None = None,
    *,
    start: int | None = None,
    end: int | None = None,
    progress: ProgressCallback | None = None,
) -> None:
    """Store the field on each frame, by default the scene's, so that it needs no add-on."""
    _run(baking.bake(obj, storage.find(obj, name), start, end), progress)


def bake_image(
    obj: _Object,
    name: str | None = None,
    size: int = 1024,
    values: str = "DISTANCE",
    *,
    margin: int = 8,
    tile: int = 1001,
    use_material: bool = False,
    progress: ProgressCallback | None = None,
) -> bpy.types.Image:
    """A packed image of the "DISTANCE", "WEIGHT" or "COLOR" at each pixel of the active UV map."""
    field = storage.find(obj, name)
    return _run(imaging.bake(obj, field, size, values, margin, tile, use_material, []), progress)


@plainly()
def delete_bake(obj: _Object, name: str | None = None) -> None:
    """Let the field change again."""
    baking.delete(obj, storage.find(obj, name))


def decal(
    obj: _Object,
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
    return _run(placing.place(obj, point, size, angle, name, image), progress)


@plainly()
def decal_image(obj: _Object, image: bpy.types.Image, name: str = maps.DEFAULT) -> None:
    """Lay an image over the object's materials, inside the decal, in place of any it had."""
    placing.lay_image(obj, name, image)


@plainly()
def remove_decal(obj: _Object, name: str = maps.DEFAULT) -> None:
    """Remove the decal's UV map, and take its image off the materials."""
    placing.remove(obj, name)


@plainly()
def node_group(kind: str, tree_type: str = "GEOMETRY", name: str = names.DEFAULT) -> Any:
    """The "DISTANCE", "FALLOFF" or "RINGS" group for a "GEOMETRY" or "SHADER" tree.

    A shader group reads the field `name`; a geometry group has a Name input instead.
    """
    return groups.node_group(kind, tree_type, name)


@plainly()
def add_setup(obj: _Object, kind: str, name: str | None = None) -> Any:
    """Add the "PREVIEW", "DISSOLVE", "GROW" or "SCATTER" modifier, and return it."""
    return effects.add(obj, storage.find(obj, name), kind)


def isolines_to_curves(
    obj: _Object,
    name: str | None = None,
    *,
    count: int = 10,
    spacing: float | None = None,
    thickness: float = 0.0,
) -> _Object:
    """A curve object with isolines at each multiple of `spacing`, or else at `count` even steps."""
    return _run(curves.isolines(obj, storage.find(obj, name), count, spacing, thickness))


def cut_along_isoline(obj: _Object, distance: float, name: str | None = None) -> int:
    """Add an edge loop at this distance and select it. Returns how many vertices it has."""
    return _run(cut.along_isoline(obj, storage.find(obj, name), distance))


def paths_to_curves(
    obj: _Object,
    name: str | None = None,
    *,
    vertices: ArrayLike | None = None,
    thickness: float = 0.0,
) -> _Object:
    """A curve object with the shortest path to the sources from each selected or given vertex."""
    return _run(curves.paths(obj, storage.find(obj, name), vertices, thickness))


def measure(
    obj: _Object, vertices: ArrayLike | None = None, *, use_curve: bool = False, shape: str = "REST"
) -> float:
    """The surface distance between two selected or given vertices, in world units."""
    return _run(curves.measure(obj, vertices, use_curve, shape))


def girth(
    obj: _Object,
    vertices: ArrayLike | None = None,
    *,
    use_curve: bool = False,
    shape: str = "REST",
    progress: ProgressCallback | None = None,
) -> float:
    """The length of a tape pulled tight from vertices round a limb, in any order. World units."""
    return _run(curves.girth(obj, vertices, use_curve, shape), progress)[0]


def select_by_distance(
    obj: _Object, minimum: float, maximum: float, name: str | None = None, *, extend: bool = False
) -> int:
    """Select the vertices in a range of distance. Returns how many are selected."""
    return _run(selecting.by_distance(obj, storage.find(obj, name), minimum, maximum, extend))


def grow_selection(obj: _Object, length: float) -> int:
    """Also select all within `length` of the selection. Returns how many are selected."""
    return _run(selecting.grow(obj, length))


def select_ridges(
    obj: _Object, name: str | None = None, *, threshold: float = 0.3, extend: bool = False
) -> int:
    """Select where fronts meet: the cut locus or medial axis. Returns how many are selected."""
    return _run(selecting.ridges(obj, storage.find(obj, name), threshold, extend))


def mask_by_distance(
    obj: _Object,
    radius: float,
    name: str | None = None,
    *,
    softness: float = 0.0,
    invert: bool = False,
) -> None:
    """Replace the sculpt mask with one that covers all within `radius` of the sources."""
    _run(selecting.mask(obj, storage.find(obj, name), radius, softness, invert))


def regions(
    obj: _Object,
    name: str | None = None,
    *,
    blend: float = 0.0,
    use_vertex_groups: bool = True,
    use_face_sets: bool = False,
    progress: ProgressCallback | None = None,
) -> Ints:
    """Write and return each vertex's nearest source, or -1, with a vertex group for each source."""
    field = storage.find(obj, name)
    return _run(_regions.divide(obj, field, blend, use_vertex_groups, use_face_sets), progress)


def even_points(
    obj: _Object,
    count: int | None = None,
    *,
    spacing: float | None = None,
    seed: int = 0,
    use_object: bool = False,
    progress: ProgressCallback | None = None,
) -> Ints:
    """Select evenly spread vertices, or make a mesh of them. Returns their indices."""
    return _run(selecting.even_points(obj, count, spacing, seed, use_object), progress)


def _run(steps: Steps[_T], progress: ProgressCallback | None = None) -> _T:
    return finish(plain_errors(steps), progress)


def _with_source(
    vertices: ArrayLike | None, points: ArrayLike | None, settings: dict[str, Any]
) -> dict[str, Any]:
    """The settings, with the kind of source that the arguments imply."""
    given = {
        "SELECTION": vertices is not None,
        "POINTS": points is not None,
        "VERTEX_GROUP": settings.get("source_group"),
        "ATTRIBUTE": settings.get("source_attribute"),
        "OBJECT": settings.get("source_object"),
        "COLLECTION": settings.get("source_collection"),
    }
    kinds = {kind for kind, value in given.items() if value}
    if "source" in settings:
        kinds = kinds & {"SELECTION", "POINTS"} | {settings["source"]}
    if len(kinds) > 1:
        raise FieldError(f"Give one kind of source, not {' and '.join(sorted(kinds))}")
    return settings | {"source": kinds.pop()} if kinds else settings
