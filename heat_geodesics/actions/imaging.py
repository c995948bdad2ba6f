"""Bakes a field into an image, through the mesh's UV map."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..blocks.access import Hindrance
from ..core.queries.raster import Raster, in_cells, rasterise
from ..core.util import checks, memory
from ..core.util.arrays import Floats, Ints, blocks
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps, within
from ..data import attributes
from ..decals import maps
from ..errors import FieldError
from ..fields import storage
from ..fields.outputs import NEVER
from ..fields.settings import Settings
from ..fields.storage import Field
from ..fields.values import Clock, Mapper
from ..images import baked, base_color, tiles
from ..images.baked import ALL_TILES, Purpose
from ..measure import measurement, reading
from ..measure.measurement import Measurement

_LARGEST_SIZE = 16_384
_BYTES_PER_PIXEL = 90  # the raster, our pixels, Blender's, and the packed file
_BYTES_PER_TILE_PIXEL = 40  # for each further tile
_DISAGREEING = 0.02  # of the largest distance
_PAST_THE_EDGE = 1e-3  # in UV


def bake(
    obj: bpy.types.Object,
    field: Field,
    size: int,
    values: str,
    margin: int,
    tile: int | None,
    use_material: bool,
    remarks: list[str],
) -> Steps[bpy.types.Image]:
    """With no `tile`, all that have faces go into one image.

    `remarks` learns what was copied or left alone, which is no cause for a warning.
    """
    checks.choice(values, "values", tuple(baked.KINDS))
    if values == "FRAME" and not Clock.of(field):
        raise FieldError(f'"{field.name}" has no frames to bake. Record it first')
    size, margin = checks.whole_number(size, "size", 1), checks.whole_number(margin, "margin", 0)
    if size > _LARGEST_SIZE:
        raise FieldError(f"A size of {size:,} is too large: the most is {_LARGEST_SIZE:,}")
    tile = None if tile is None else checks.whole_number(tile, "tile", tiles.FIRST)
    memory.require_bytes(_BYTES_PER_PIXEL * size**2, f"{size:,}² pixels", "Use a smaller size")
    if use_material:
        storage.require_editable(obj)
        base_color.require_room(obj)
    decals = {decal.name for decal in maps.find_all(obj)}
    request = reading.Request.of(obj, field)
    with reading.opened(request) as reader:
        uv_name, uv = _uv_triangles(obj, reader.data, decals, remarks)
        query = reading.query_of(reader, field, reader.find(request))
    numbers, note = _tiles(uv, tile)
    needed = (_BYTES_PER_PIXEL + _BYTES_PER_TILE_PIXEL * (len(numbers) - 1)) * size**2
    memory.require_bytes(needed, f"{len(numbers)} tiles of {size:,}² pixels", "Use a smaller size")

    found = yield from within(measurement.take(request, query), 0, 0.1)
    sample = yield from within(_sampler(found), 0.1, 0.3)
    distances, overlaps = {}, 0
    for done, number in enumerate(numbers):
        steps = rasterise(uv - np.array(tiles.cell_of(number)), size, size, sample, margin)
        shares = 0.3 + 0.6 * (done + np.arange(2)) / len(numbers)
        raster = yield from within(steps, *shares.tolist())
        overlaps += _overlaps(raster, found.span[1])
        distances[number] = np.nan_to_num(raster.least.ravel(), False, np.inf, np.inf, -np.inf)
    notes = [note]
    if overlaps:
        notes.append(f"UV islands overlap on {overlaps:,} pixels, which hold the least distance")
    yield "Writing the image", 0.9
    del raster, sample
    mapper = Mapper.of(Settings.of(field, use_color=values == "COLOR"), field)
    mapper = replace(mapper, clock=Clock.of(field))
    # The images of several objects must be on one scale.
    span = (field.least, field.largest) if field.across else _span(distances.values(), mapper)
    pixels = {number: _pixels(distances.pop(number), span, mapper, values) for number in numbers}
    tile = tile or (tiles.FIRST if numbers == [tiles.FIRST] else ALL_TILES)
    purpose = Purpose(values, tile, uv_name, is_float=not (use_material and values == "COLOR"))
    image = _replaceable(obj, field, purpose, remarks)
    outdated = baked.outdated(field, purpose) - {image}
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


def _tiles(uv: Floats, tile: int | None) -> tuple[list[int], str]:
    """Those to bake, and a note on the faces that they leave out."""
    if not np.ptp(uv, axis=1).any():
        raise FieldError("Each face is a single point in the UV map. Unwrap the mesh first")
    if tile is None:
        rows, cells = in_cells(uv)
        numbers = tiles.numbers_of(cells)
        if not numbers.any():
            raise FieldError("No face lies in a UDIM tile. Move the UVs to between 0 and 10")
        count = len(np.unique(rows[numbers == 0]))
        note = f"{count:,} triangles reach outside the UDIM tiles" if count else ""
        return np.unique(numbers[numbers > 0]).tolist(), note
    uv = uv - np.array(tiles.cell_of(tile))
    if not ((uv.max(axis=1) > 0) & (uv.min(axis=1) < 1)).all(axis=1).any():
        raise FieldError(f"No face lies in UV tile {tile}. Choose another Tile, or All Tiles")
    count = (np.abs(uv.mean(axis=1) - 0.5) > 0.5 + _PAST_THE_EDGE).any(axis=1).sum()
    return [tile], f"{count:,} triangles lie outside UV tile {tile}. Use All Tiles" if count else ""


def _overlaps(raster: Raster, largest: float) -> int:
    least, most = raster.least[raster.overlapped], raster.most[raster.overlapped]
    with np.errstate(invalid="ignore"):
        return int(np.count_nonzero(most - least > _DISAGREEING * largest))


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


def _span(distances: Iterable[Floats], mapper: Mapper) -> tuple[float, float]:
    """Over all tiles, so that colours agree where they meet."""
    lows, highs = zip(*map(mapper.span, distances), strict=True)
    return min(lows), max(highs)


def _pixels(distance: Floats, span: tuple[float, float], mapper: Mapper, values: str) -> Floats:
    """Beyond the margin they are as where the field does not reach."""
    pixels = np.ones((len(distance), 4), dtype=np.float32)
    for block in blocks(len(distance)):
        mapped = mapper(distance[block], span)
        if mapped.color is not None:
            pixels[block] = mapped.color
        elif values == "FRAME" and (clock := mapped.clock):
            frames = clock.first_frame + mapped.distance.astype(float) / clock.pace
            pixels[block, :3] = np.where(mapped.reached, frames.clip(None, NEVER), NEVER)[:, None]
        else:
            pixels[block, :3] = (mapped.weight if values == "WEIGHT" else mapped.distance)[:, None]
    return pixels
