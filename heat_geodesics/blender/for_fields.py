"""Fields, their effects and their bakes."""

from typing import Any

import bpy
from bpy.types import Object
from numpy.typing import ArrayLike

from ..actions import baking, computing, imaging, recording, renaming, setups, viewport
from ..contact import members
from ..core.util.arrays import Floats
from ..core.util.progress import ProgressCallback
from ..errors import FieldError, plainly, run
from ..fields import names, storage
from ..fields.settings import Settings
from ..fields.storage import Field
from ..measure import measurement
from ..measure.reading import Request
from ..measure.sources import Capture
from ..nodes import groups

__all__ = [
    "add_setup",
    "bake",
    "bake_image",
    "compute",
    "delete_bake",
    "delete_recording",
    "distance",
    "fields",
    "node_group",
    "record",
    "remove",
    "remove_setup",
    "rename",
    "select_sources",
    "show",
    "update",
]


def distance(
    obj: Object,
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
    return run(
        measurement.take(Request(obj, chosen, None, Capture(vertices, points), name)), progress
    ).distance


def compute(
    obj: Object,
    name: str = names.DEFAULT,
    *,
    vertices: ArrayLike | None = None,
    points: ArrayLike | None = None,
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> Field:
    """Make the field, or give it new sources, and return it. Settings not given are kept."""
    changes = _with_source(vertices, points, settings)
    return run(computing.compute([obj], name, changes, Capture(vertices, points)), progress)[0]


def update(
    obj: Object,
    name: str | None = None,
    *,
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> Field:
    """Measure again from the sources that the field has, and return it."""
    return run(recording.update(obj, storage.find(obj, name), settings), progress)[0]


def fields(obj: Object) -> dict[str, Field]:
    """The object's fields by name. Adding or removing one invalidates those returned before."""
    storage.require_supported(obj)
    return {field.name: field for field in storage.fields_of(obj)}


@plainly()
def rename(obj: Object, name: str, new_name: str) -> None:
    """Rename the field and its outputs. All that uses them follows."""
    renaming.rename(obj, storage.find(obj, name), new_name)


@plainly()
def remove(obj: Object, name: str | None = None) -> None:
    """Remove the field, and its outputs, regions, effects and bake."""
    computing.remove(obj, storage.find(obj, name))


@plainly()
def select_sources(obj: Object, name: str | None = None) -> int:
    """Select what the field measures from. Returns how many vertices are selected."""
    return computing.select_sources(obj, storage.find(obj, name))


@plainly()
def show(obj: Object, name: str | None = None, *, hide: bool = False) -> None:
    """Make the field's colours and weights the ones that the viewport shows, or undo that."""
    for holder in members.holders(obj, storage.find(obj, name)):
        viewport.hide(*holder) if hide else viewport.show(*holder)


def bake(
    obj: Object,
    name: str | None = None,
    *,
    start: int | None = None,
    end: int | None = None,
    progress: ProgressCallback | None = None,
) -> None:
    """Store the field on each frame, by default the scene's, so that it needs no add-on."""
    run(baking.bake(obj, storage.find(obj, name), start, end), progress)


def record(
    obj: Object,
    name: str | None = None,
    start: int | None = None,
    end: int | None = None,
    speed: float | None = None,
    *,
    progress: ProgressCallback | None = None,
) -> Field:
    """Start a front wherever a source first comes, and write its arrival as `<name>_frame`.

    By default over the scene's frames, at the field's speed in world units a second.
    """
    changes = {} if speed is None else {"speed": speed}
    return run(recording.record(obj, storage.find(obj, name), start, end, changes), progress)


def delete_recording(obj: Object, name: str | None = None) -> None:
    """Measure from the sources as they are on the current frame again."""
    run(recording.delete(obj, storage.find(obj, name)))


def bake_image(
    obj: Object,
    name: str | None = None,
    size: int = 1024,
    values: str = "DISTANCE",
    *,
    margin: int = 8,
    tile: int = 1001,
    all_tiles: bool = False,
    use_material: bool = False,
    progress: ProgressCallback | None = None,
) -> bpy.types.Image:
    """A packed image of the "DISTANCE", "WEIGHT", "COLOR" or "FRAME" on the active UV map.

    With `all_tiles` it has each UDIM tile that has faces, and `tile` does not count.
    """
    field, one = storage.find(obj, name), None if all_tiles else tile
    return run(imaging.bake(obj, field, size, values, margin, one, use_material, []), progress)


@plainly()
def delete_bake(obj: Object, name: str | None = None) -> None:
    """Let the field change again."""
    baking.delete(obj, storage.find(obj, name))


@plainly()
def node_group(kind: str, tree_type: str = "GEOMETRY", name: str = names.DEFAULT) -> Any:
    """The "DISTANCE", "FALLOFF", "RINGS" or "ARRIVAL" group, for "GEOMETRY" or "SHADER".

    A shader group reads the field `name`; a geometry group has a Name input instead.
    """
    return groups.node_group(kind, tree_type, name)


@plainly()
def add_setup(obj: Object, kind: str, name: str | None = None) -> Any:
    """Add the "PREVIEW", "DISSOLVE", "GROW" or "SCATTER" modifier, and return it.

    "BURN" and "FROST" go into the materials, and return the node that has their controls.
    """
    return setups.add(obj, storage.find(obj, name), kind)


@plainly()
def remove_setup(obj: Object, kind: str, name: str | None = None) -> None:
    """Remove the field's effects of this kind."""
    setups.remove(obj, storage.find(obj, name), kind)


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
    if "source" in settings or ("contact_margin" in settings and kinds & {"OBJECT", "COLLECTION"}):
        kinds = kinds & {"SELECTION", "POINTS"} | {settings.get("source", "CONTACT")}
    if len(kinds) > 1:
        raise FieldError(f"Give one kind of source, not {' and '.join(sorted(kinds))}")
    return settings | {"source": kinds.pop()} if kinds else settings
