"""Bakes a field into an image, through the mesh's UV map."""

import warnings
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ..blocks.access import Hindrance
from ..core.queries.raster import Raster, rasterise
from ..core.util import checks, memory
from ..core.util.arrays import Floats, Ints, blocks
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps, within
from ..data import attributes
from ..decals import maps
from ..errors import FieldError
from ..fields import storage
from ..fields.settings import Settings
from ..fields.storage import Field
from ..fields.values import Mapper
from ..images import baked, base_color
from ..images.baked import FIRST_TILE, Purpose
from ..measure import measurement, reading
from ..measure.measurement import Measurement

_LARGEST_SIZE = 16_384
_BYTES_PER_PIXEL = 90  # the raster, our pixels, Blender's, and the packed file
_TILES_ACROSS = 10
_DISAGREEING = 0.02  # of the largest distance
_PAST_THE_EDGE = 1e-3  # in UV


def bake(
    obj: bpy.types.Object,
    field: Field,
    size: int,
    values: str,
    margin: int,
    tile: int,
    use_material: bool,
    remarks: list[str],
) -> Steps[bpy.types.Image]:
    """`remarks` learns what was copied or left alone, which is no cause for a warning."""
    checks.choice(values, "values", tuple(baked.KINDS))
    size, margin = checks.whole_number(size, "size", 1), checks.whole_number(margin, "margin", 0)
    if size > _LARGEST_SIZE:
        raise FieldError(f"A size of {size:,} is too large: the most is {_LARGEST_SIZE:,}")
    tile = checks.whole_number(tile, "tile", FIRST_TILE)
    row, column = divmod(tile - FIRST_TILE, _TILES_ACROSS)
    memory.require_bytes(_BYTES_PER_PIXEL * size**2, f"{size:,}² pixels", "Use a smaller size")
    if use_material:
        storage.require_editable(obj)
        base_color.require_room(obj)
    decals = {decal.name for decal in maps.find_all(obj)}
    request = reading.Request.of(obj, field)
    with reading.opened(request) as reader:
        uv_name, uv = _uv_triangles(obj, reader.data, decals, remarks)
        query = reading.query_of(reader, field, reader.find(request))
    uv = uv - np.array([column, row])
    notes = [_outside(uv, tile)]

    found = yield from within(measurement.take(request, query), 0, 0.1)
    sample = yield from within(_sampler(found), 0.1, 0.3)
    raster = yield from within(rasterise(uv, size, size, sample, margin), 0.3, 0.9)
    notes.append(_overlap(raster, found.span[1]))
    yield "Writing the image", 0.9
    pixels = _pixels(
        raster, Mapper.of(Settings.of(field, use_color=values == "COLOR"), field), values
    )
    del raster, sample
    purpose = Purpose(values, tile, uv_name, is_float=not (use_material and values == "COLOR"))
    outdated = baked.outdated(field, purpose)
    image = _replaceable(obj, field, purpose, remarks)
    image = baked.write(field, purpose, image, size, pixels)
    if use_material:
        notes.append(base_color.add_to_materials(obj, image, uv_name, outdated, remarks))
    for note in filter(None, notes):
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return image


def _replaceable(obj: bpy.types.Object, field: Field, purpose: Purpose, remarks: list[str]) -> Any:
    """The image of the last bake, if it is still ours alone."""
    if not (image := baked.last(field, purpose)):
        if baked.of_format_2(field, purpose):
            remarks.append("The image from an older release stays as it is")
        return None
    reason = baked.hindrance(field, image)
    if reason := reason or (base_color.is_shown_elsewhere(obj, image) and Hindrance.SHARED):
        remarks.append(f'"{image.name}" {reason.value}, so it stays as it is')
    return None if reason else image


def _uv_triangles(
    obj: bpy.types.Object, data: Any, decals: set[str], remarks: list[str]
) -> tuple[str, Floats]:
    if not (attributes.is_mesh(data) and data.polygons):
        raise FieldError(f'"{obj.name}" has no faces to bake')
    own: Any = obj.data
    rendered = sorted(own.uv_layers, key=lambda layer: not layer.active_render)
    layers = [each for each in (own.uv_layers.active, *rendered, data.uv_layers.active) if each]
    layer = next((layer for layer in layers if layer.name not in decals), None)
    if layer is None:
        if layers:
            raise FieldError(f'"{obj.name}" has only a decal\'s UV map. Add another, and unwrap it')
        raise FieldError(f'"{obj.name}" has no UV map. Unwrap it first')
    if layer != layers[0]:
        remarks.append(f'"{layers[0].name}" is a decal, so the image is for "{layer.name}"')
    if not attributes.has(data, layer.name, "FLOAT2", "CORNER"):
        raise FieldError(f'The modifiers of "{obj.name}" drop its UV map. Use the Rest shape')
    corners = attributes.column(data.loop_triangles, "loops", np.uint32, (3,))
    return layer.name, attributes.read(data, layer.name)[corners]


def _outside(uv: Floats, tile: int) -> str:
    """A note on the faces that the image leaves out."""
    centres = uv.mean(axis=1)
    is_outside = (np.abs(centres - 0.5) > 0.5 + _PAST_THE_EDGE).any(axis=1)
    if not np.ptp(uv, axis=1).any():
        raise FieldError("Each face is a single point in the UV map. Unwrap the mesh first")
    if not ((uv.max(axis=1) > 0) & (uv.min(axis=1) < 1)).all(axis=1).any():
        raise FieldError(f"No face lies in UV tile {tile}. Choose another Tile")
    if is_outside.any():
        return f"{is_outside.sum():,} triangles lie outside UV tile {tile}. Bake each Tile in turn"
    return ""


def _overlap(raster: Raster, largest: float) -> str:
    least, most = raster.least[raster.overlapped], raster.most[raster.overlapped]
    with np.errstate(invalid="ignore"):
        count = np.count_nonzero(most - least > _DISAGREEING * largest)
    return f"UV islands overlap on {count:,} pixels, which hold the least distance" if count else ""


def _sampler(found: Measurement) -> Steps[Callable[[Ints, Floats], Floats]]:
    """The distance at barycentric coordinates in the measured triangles."""
    if found.is_known_between_vertices:
        field = yield from found.prepared.surface_distance(found.query, found.radius)
        return lambda triangles, weights: found.prepared.in_triangles(field, triangles, weights)

    def blend(triangles: Ints, weights: Floats) -> Floats:
        corners = found.measured[found.query.rest.triangles[triangles]]
        nearest = corners[np.arange(len(corners)), weights.argmax(axis=1), None]
        corners = np.where(np.isfinite(corners) & np.isfinite(nearest), corners, nearest)
        return (corners * np.maximum(weights, 1e-30)).sum(axis=1)

    return blend


def _pixels(raster: Raster, mapper: Mapper, values: str) -> Floats:
    """Beyond the margin they are as where the field does not reach."""
    distance = np.nan_to_num(raster.least.ravel(), False, np.inf, np.inf, -np.inf)
    reached = np.abs(distance) <= (mapper.settings.radius or np.finfo(np.float32).max)
    span = (
        float(distance.min(initial=0, where=reached)),
        float(distance.max(initial=0, where=reached)),
    )
    pixels = np.ones((len(distance), 4), dtype=np.float32)
    for block in blocks(len(distance)):
        mapped = mapper(distance[block], span)
        if mapped.color is not None:
            pixels[block] = mapped.color
        else:
            pixels[block, :3] = (mapped.weight if values == "WEIGHT" else mapped.distance)[:, None]
    return pixels
