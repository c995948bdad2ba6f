"""The pixels of images. Python reaches only the first UDIM tile, so tiles go by way of files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Floats
from ..errors import FieldError

FIRST, ACROSS, LAST = 1001, 10, 2000


@dataclass(frozen=True)
class Format:
    is_float: bool
    color_space: str = ""  # empty for Blender's default: sRGB in bytes, and linear in floats
    alpha_mode: str = ""
    has_alpha: bool = True
    is_data: bool = False


def cell_of(tile: int) -> tuple[int, int]:
    row, column = divmod(tile - FIRST, ACROSS)
    return column, row


def numbers_of(cells: np.ndarray) -> np.ndarray:
    """For (k, 2) corners of unit squares; 0 for those that are no tile."""
    numbers = FIRST + cells[:, 0] + ACROSS * cells[:, 1]
    return np.where(
        (cells.min(axis=1) >= 0) & (cells[:, 0] < ACROSS) & (numbers <= LAST), numbers, 0
    )


def pixels_of(image: Any) -> Floats:
    """(height, width, 4), as Blender holds them. Of a tiled image, the first tile's."""
    width, height = image.size
    if not width * height:
        raise FieldError(f'The image "{image.name}" has no pixels. Is its file missing?')
    pixels = np.empty((height, width, image.channels), dtype=np.float32)
    image.pixels.foreach_get(pixels.ravel())
    if image.channels == 4:
        return pixels
    return np.dstack([np.broadcast_to(pixels, (height, width, 3)), np.ones_like(pixels[..., 0])])


def read(image: Any) -> dict[int, Floats]:
    if image.source != "TILED":
        return {FIRST: pixels_of(image)}
    if image.is_dirty:
        raise FieldError(
            f'The tiles of "{image.name}" have unsaved changes. Save or pack them first'
        )
    found = {}
    with TemporaryDirectory() as folder, _passing(image.copy()) as copy:
        pixels_of(copy)
        pattern = _pattern(folder, copy.is_float)
        copy.file_format = _file_format(copy.is_float)
        try:
            copy.save(filepath=pattern)
        except RuntimeError as error:
            raise FieldError(
                f'A tile of "{image.name}" has no pixels. Is its file missing?'
            ) from error
        for tile in image.tiles:
            with _passing(bpy.data.images.load(pattern.replace("<UDIM>", str(tile.number)))) as one:
                found[tile.number] = pixels_of(one)
    return found


def scaled(pixels: Floats, longer_side: int) -> Floats:
    height, width = pixels.shape[:2]
    if longer_side == max(width, height):
        return pixels
    with _passing(_single("Scaled", pixels, Format(is_float=True))) as image:
        image.scale(
            *(max(round(side * longer_side / max(width, height)), 1) for side in (width, height))
        )
        return pixels_of(image)


def write(name: str, tiles: dict[int, Floats], form: Format, is_tiled: bool) -> Any:
    """A new, packed image."""
    if not is_tiled:
        image = _single(name, next(iter(tiles.values())), form)
        image.pack()
        return image
    with TemporaryDirectory() as folder:
        pattern = _pattern(folder, form.is_float)
        for number, pixels in tiles.items():
            with _passing(_single(name, pixels, form)) as one:
                one.file_format = _file_format(form.is_float)
                one.save(filepath=pattern.replace("<UDIM>", str(number)))
        image = bpy.data.images.load(pattern.replace("<UDIM>", str(min(tiles))))
        image.name, image.source = name, "TILED"
        _describe(image, form)
        image.pack()
    # Where Unpack will put them.
    image.filepath_raw = (
        f"//textures/{bpy.path.clean_name(image.name)}.<UDIM>{Path(pattern).suffix}"
    )
    for packed in image.packed_files:
        packed.filepath = image.filepath_raw.replace("<UDIM>", str(packed.tile_number))
    return image


def _single(name: str, pixels: Floats, form: Format) -> Any:
    height, width = pixels.shape[:2]
    image: Any = bpy.data.images.new(
        name, width, height, alpha=form.has_alpha, float_buffer=form.is_float
    )
    _describe(image, form)
    image.pixels.foreach_set(pixels.ravel())
    return image


def _describe(image: Any, form: Format) -> None:
    if form.is_data:
        image.colorspace_settings.is_data = True
    elif form.color_space:
        image.colorspace_settings.name = form.color_space
    if form.alpha_mode:
        image.alpha_mode = form.alpha_mode


def _pattern(folder: str, is_float: bool) -> str:
    return str(Path(folder) / f"tile.<UDIM>.{'exr' if is_float else 'png'}")


def _file_format(is_float: bool) -> str:
    return "OPEN_EXR" if is_float else "PNG"


@contextmanager
def _passing(image: Any) -> Iterator[Any]:
    try:
        yield image
    finally:
        bpy.data.images.remove(image)
