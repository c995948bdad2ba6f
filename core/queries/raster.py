"""From triangles in the unit square of a UV map to the pixels of an image. Row 0 is at v = 0."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..util import memory, scanlines
from ..util.arrays import Bools, Floats, Ints, packed, ranges, stretches
from ..util.progress import Steps

_AT_ONCE = 1 << 17  # pixels
_BYTES_PER_PIXEL = 32
_MOST_LAYERS, _FEW_PIXELS = 16, 2e7  # more overlap than both would take minutes, to no purpose
_THIN = 1.5  # pixels: a triangle that is wider cannot slip between their centres
_FARTHEST, _ON_BORDER = 1e6, 1e-4  # in UV
_BYTES_PER_COPY = 200


@dataclass(frozen=True)
class Samples:
    """Places in triangles, and the pixels that they are for."""

    pixels: Ints  # row * width + column
    triangles: Ints
    weights: Floats  # (k, 3) barycentric coordinates
    done: float  # the share of the work, with these


@dataclass(frozen=True)
class Raster:
    """(height, width) arrays. `least` and `most` differ only where triangles overlap."""

    least: Floats  # float32; NaN beyond the margin
    most: Floats  # NaN where no centre is covered
    covered: Bools  # the pixels whose centre lies in a triangle
    overlapped: Bools  # in more than one


def rasterise(
    uv: Floats, width: int, height: int, values: Callable[[Ints, Floats], Floats], margin: int
) -> Steps[Raster]:
    """An image of `values` at barycentric coordinates in the (m, 3, 2) triangles `uv`.

    A triangle that is too thin to cover a centre still fills the empty pixels that it lies in.
    Those within `margin` pixels of a filled one then copy the nearest.
    """
    count = int(width) * int(height)
    memory.require_bytes(
        _BYTES_PER_PIXEL * count, f"{width:,} × {height:,} pixels", "Use a smaller image"
    )
    corners = in_pixels(uv, width, height)
    least, most = np.full((2, count), np.nan, dtype=np.float32)
    covered, overlapped = np.zeros((2, count), dtype=bool)
    for samples in centres(corners, width, height):
        pixels = samples.pixels
        found = values(samples.triangles, samples.weights).astype(np.float32)
        again = covered.take(pixels) | _comes_again(pixels)
        first, later = pixels[~again], pixels[again]
        least[first] = most[first] = found[~again]
        np.fmin.at(least, later, found[again])
        np.fmax.at(most, later, found[again])
        covered[first] = overlapped[later] = True
        yield "Baking pixels", 0.85 * samples.done
    for samples in _along_thin(corners, width, height):
        empty = np.flatnonzero(~covered.take(samples.pixels))
        if len(empty):
            found = values(samples.triangles[empty], samples.weights[empty])
            np.fmin.at(least, samples.pixels[empty], found.astype(np.float32))
        yield "Baking pixels", 0.85 + 0.05 * samples.done
    yield "Adding the margin", 0.9
    for pixels, nearest in margin_of(np.isnan(least).reshape(height, width), margin):
        least[pixels] = least[nearest]
    images: list[np.ndarray] = [least, most, covered, overlapped]
    return Raster(*(image.reshape(height, width) for image in images))


def in_cells(uv: Floats) -> tuple[Ints, Ints]:
    """Each triangle, once for every unit square that it may reach into, and its corner."""
    in_pixels(uv, 1, 1)
    low = np.floor(uv.min(axis=1) + _ON_BORDER).astype(np.int64)
    spans = np.maximum(np.ceil(uv.max(axis=1) - _ON_BORDER).astype(np.int64) - low, 1)
    counts = spans.prod(axis=1)
    memory.require_bytes(_BYTES_PER_COPY * counts.sum(dtype=float), "The repeats of the UV map")
    rows = np.arange(len(uv)).repeat(counts)
    return rows, low[rows] + np.column_stack(np.divmod(ranges(0 * counts, counts), spans[rows, 1]))


def in_pixels(uv: Floats, width: int, height: int) -> Floats:
    """With the pixels' centres at whole numbers."""
    if (bad := ~(np.abs(uv) <= _FARTHEST).all(axis=(1, 2))).any():
        raise ValueError(f"The UV coordinates of triangle {bad.argmax()} are NaN or far too large")
    return uv * np.array([width, height], dtype=float) - 0.5


def centres(corners: Floats, width: int, height: int) -> Iterator[Samples]:
    """Of the pixels that the triangles cover. Too many layers of them are refused."""
    boxes = np.ptp(corners.clip(0, [width, height]), axis=1).prod(axis=1)
    total, done = np.minimum(np.abs(scanlines.doubled_areas(corners)) / 2, boxes).sum(), 0
    if total > max(_MOST_LAYERS * float(width) * height, _FEW_PIXELS):
        raise ValueError(
            f"The UV faces lie about {total / width / height:,.0f} deep on each other. "
            "Unwrap the mesh so that they do not overlap"
        )
    for pixels, triangles, weights in scanlines.centres(corners, width, height):
        done += len(pixels)
        yield Samples(pixels, triangles, weights, min(done / max(total, 1), 1))


def _comes_again(pixels: Ints) -> Bools:
    """All but one of the entries for each pixel."""
    order = np.argsort(pixels, kind="stable")
    again = np.zeros(len(pixels), dtype=bool)
    again[order[1:][np.diff(pixels.take(order)) == 0]] = True
    return again


def _along_thin(corners: Floats, width: int, height: int) -> Iterator[Samples]:
    """Places at most a pixel apart, on the longest median of each thin triangle."""
    sides = np.hypot(*(corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]).transpose(2, 0, 1))
    longest = sides.max(axis=1, initial=0)
    thin = np.flatnonzero(np.abs(scanlines.doubled_areas(corners)) <= _THIN * longest)
    sharpest = sides[thin].argmin(axis=1)
    apexes = corners[thin, sharpest]
    firsts, shares = _in_image(apexes, 1.5 * (corners[thin].mean(axis=1) - apexes), width, height)
    sizes = np.ceil(np.maximum(longest[thin] * shares, shares > 0)).astype(np.intp)
    for some in stretches(sizes, _AT_ONCE):
        counts = sizes[some]
        triangles, tips = thin[some].repeat(counts), sharpest[some].repeat(counts)
        along = (ranges(np.zeros_like(counts), counts) + 2 / 3) / counts.repeat(counts)
        along = firsts[some].repeat(counts) + along * shares[some].repeat(counts)
        weights = (along / 2)[:, None].repeat(3, axis=1)
        weights[np.arange(len(tips)), tips] = 1 - along
        x, y = np.einsum("ij,ijk->ki", weights, corners[triangles]) + 0.5
        inside = (x >= 0) & (x <= width) & (y >= 0) & (y <= height)
        rows, columns = np.minimum(y[inside], height - 1), np.minimum(x[inside], width - 1)
        pixels = packed(rows.astype(np.intp), columns.astype(np.intp), width)
        yield Samples(pixels, triangles[inside], weights[inside], some.stop / len(thin))


def _in_image(starts: Floats, lines: Floats, width: int, height: int) -> tuple[Floats, Floats]:
    """The share of each line that comes before the image, and the share that lies in it."""
    box = np.array([[[-1, -1]], [[width, height]]])
    entering, leaving = np.sort((box - starts) / np.where(lines == 0, 1e-30, lines), axis=0)
    before = entering.max(axis=1).clip(0, 1)
    return before, leaving.min(axis=1).clip(before, 1) - before


def margin_of(empty: Bools, margin: int) -> Iterator[tuple[Ints, Ints]]:
    """Batches of the empty pixels within the margin, and the nearest filled one to each."""
    if margin <= 0 or empty.all() or not empty.any():
        return
    nearest = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
    width = empty.shape[1]
    step = _AT_ONCE // width + 1
    for start in range(0, len(empty), step):
        rows, columns = np.nonzero(empty[start : start + step])
        rows += start
        from_rows, from_columns = nearest[:, rows, columns]
        near = np.hypot(from_rows - rows, from_columns - columns) <= margin
        yield packed(rows, columns, width)[near], packed(from_rows, from_columns, width)[near]
