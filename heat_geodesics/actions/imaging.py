"""Bakes a field into an image, through the mesh's UV map."""

import warnings
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ..core.queries.raster import Raster, rasterise
from ..core.util import checks, memory
from ..core.util.arrays import Floats, Ints, blocks
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps, within
from ..data import attributes
from ..data.modifiers import TAG
from ..errors import FieldError
from ..fields.settings import Settings
from ..fields.storage import Field
from ..fields.values import Mapper
from ..measure import measurement, reading
from ..measure.measurement import Measurement
from ..nodes import images

_LARGEST_SIZE = 16_384
_BYTES_PER_PIXEL = 90  # the raster, our pixels, Blender's, and the packed file
_FIRST_TILE, _TILES_ACROSS = 1001, 10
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
) -> Steps[bpy.types.Image]:
    checks.choice(values, "values", tuple(images.KINDS))
    if checks.whole_number(size, "size", 1) > _LARGEST_SIZE:
        raise FieldError(f"A size of {size:,} is too large: the most is {_LARGEST_SIZE:,}")
    checks.whole_number(margin, "margin", 0)
    row, column = divmod(
        checks.whole_number(tile, "tile", _FIRST_TILE) - _FIRST_TILE, _TILES_ACROSS
    )
    memory.require_bytes(
        _BYTES_PER_PIXEL * int(size) ** 2, f"{size:,}² pixels", "Use a smaller size"
    )
    if use_material:
        images.require_own_material(obj)
    request = reading.Request.of(obj, field)
    with reading.opened(request) as reader:
        uv_name, uv = _uv_triangles(obj, reader.data)
        query = reading.query_of(reader, field, reader.find(field, field, None))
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
    image = _image(f"{obj.data.name} {field.name} {values.title()}", tile, size, pixels, values)
    if use_material:
        notes.append(images.add_to_material(obj, image, uv_name))
    for note in filter(None, notes):
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return image


def _uv_triangles(obj: bpy.types.Object, data: Any) -> tuple[str, Floats]:
    if not (attributes.is_mesh(data) and data.polygons):
        raise FieldError(f'"{obj.name}" has no faces to bake')
    own: Any = obj.data
    layer = own.uv_layers.active or data.uv_layers.active
    if layer is None:
        raise FieldError(f'"{obj.name}" has no UV map. Unwrap it first')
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


def _image(name: str, tile: int, size: int, pixels: Floats, values: str) -> bpy.types.Image:
    """The one that the last bake made, unless the artist has painted on it or saved it since."""
    name += f".{tile}" * (tile != _FIRST_TILE)
    earlier = (i for i in bpy.data.images if i.get(TAG) == name and not (i.library or i.is_dirty))
    image: Any = next(
        (i for i in earlier if i.packed_file and i.packed_file.size == i["size"]), None
    )
    if image is None:
        is_color = values == "COLOR"
        image = bpy.data.images.new(
            name, size, size, alpha=is_color, float_buffer=True, is_data=not is_color
        )
    else:
        image.scale(size, size)
    image.pixels.foreach_set(pixels.ravel())
    image.pack()
    image.update()
    image[TAG], image["size"], image.use_fake_user = name, image.packed_file.size, True
    return image
