"""Lays pictures into a texture, through the UV map of the surface that they lie on."""

from dataclasses import dataclass

import numpy as np

from ..queries import raster
from ..util import scanlines
from ..util.arrays import Complexes, Floats, Ints, blocks
from ..util.progress import Steps
from .pictures import Picture, from_srgb, to_srgb

_SAMPLES = np.array([[1, 3], [3, -1], [-1, -3], [-3, 1]]) / 8  # in a pixel, on a turned grid
_SEEN = 0.05  # an alpha


@dataclass(frozen=True)
class Layer:
    uv: Floats  # (m, 3, 2) triangles in the texture
    places: Complexes  # (m, 3) in the picture
    picture: Picture
    opacity: float
    repeats: bool  # along u


@dataclass(frozen=True)
class Canvas:
    pixels: Floats  # (height, width, 4), which are painted over
    is_srgb: bool
    is_premultiplied: bool
    uses_alpha: bool  # or else the surface is opaque, and the fourth channel is left alone


def paint(canvas: Canvas, islands: Floats, layers: list[Layer], margin: int) -> Steps[list[int]]:
    """`islands` are all the triangles that show the texture.

    Returns for each layer how many of its pixels lie on more than one of those.
    """
    height, width = canvas.pixels.shape[:2]
    corners = raster.in_pixels(islands, width, height)
    counts, shared = np.zeros((2, height, width), dtype=np.uint8)
    for offset in _SAMPLES:
        yield "Finding the islands", 0.0
        depths = scanlines.depths(corners - offset, width, height)
        counts += depths > 0
        shared += depths > 1
    yield "Finding the margin", 0.1
    none = np.empty((2, 0), dtype=np.int64)
    rim, nearest = np.hstack([none, *map(np.array, raster.margin_of(counts == 0, margin))])
    repeated = []
    for done, layer in enumerate(layers):
        sums = np.zeros((height * width, 4), dtype=np.float32)  # only what is touched takes memory
        is_touched = np.zeros(height * width, dtype=bool)
        for sample, offset in enumerate(_SAMPLES):
            yield "Laying decals", 0.2 + 0.8 * (done + sample / len(_SAMPLES)) / len(layers)
            _add(layer, offset, width, height, sums, is_touched)
        pixels = np.flatnonzero(is_touched & (counts.ravel() > 0))
        sums[pixels] *= (layer.opacity / counts.ravel()[pixels])[:, None]
        is_seen = sums[pixels, 3] > _SEEN
        repeated.append(int(np.count_nonzero(shared.ravel()[pixels[is_seen]] > 1)))
        sources = np.append(pixels, nearest[is_touched[nearest]])
        pixels = np.append(pixels, rim[is_touched[nearest]])
        for block in blocks(len(pixels)):
            _lay(canvas, pixels[block], sums[sources[block]])
    return repeated


def _add(
    layer: Layer, offset: Floats, width: int, height: int, sums: Floats, is_touched: np.ndarray
) -> None:
    """One sample of each pixel. Where the layer lies on itself, the first counts."""
    corners = raster.in_pixels(layer.uv, width, height) - offset
    picture, is_taken = layer.picture, np.zeros(len(sums), dtype=bool)
    seen = np.stack([layer.places.real * picture.width, layer.places.imag * picture.height], axis=2)
    theirs, ours = (np.abs(scanlines.doubled_areas(each)) for each in (seen, corners))
    shrinkage = theirs / np.maximum(len(_SAMPLES) * ours, 1e-12)
    levels = np.rint(np.log2(shrinkage.clip(1, 4.0**16)) / 2).astype(np.intp)
    for samples in raster.centres(corners, width, height):
        pixels, rows = np.unique(samples.pixels, return_index=True)
        pixels, rows = pixels[~is_taken[pixels]], rows[~is_taken[pixels]]
        triangles = samples.triangles[rows]
        places = (samples.weights[rows] * layer.places[triangles]).sum(axis=1)
        sums[pixels] += picture.at(places, levels[triangles], layer.repeats)
        is_taken[pixels] = is_touched[pixels] = True


def _lay(canvas: Canvas, pixels: Ints, over: Floats) -> None:
    """In linear light, as a renderer mixes them. What the decal does not cover stays to the bit."""
    flat, is_covered = canvas.pixels.reshape(-1, 4), over[:, 3] > 0
    pixels, over = pixels[is_covered], over[is_covered]
    under = flat[pixels]
    color = from_srgb(under[:, :3]) if canvas.is_srgb else under[:, :3]
    alpha, rest = under[:, 3:], (1 - over[:, 3:]).clip(0, 1)
    if canvas.uses_alpha:
        color = over[:, :3] + rest * (color if canvas.is_premultiplied else color * alpha)
        alpha = (over[:, 3:] + rest * alpha).clip(max=1)
        color = color if canvas.is_premultiplied else color / alpha
    else:
        color = over[:, :3] * (alpha if canvas.is_premultiplied else 1) + rest * color
    flat[pixels] = np.hstack([to_srgb(color.clip(0, 1)) if canvas.is_srgb else color, alpha])
