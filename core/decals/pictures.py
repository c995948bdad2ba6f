"""An image that can be read between its pixels, and from afar."""

import numpy as np

from ..util.arrays import Complexes, Floats, Ints


def to_srgb(linear: Floats) -> Floats:
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def from_srgb(encoded: Floats) -> Floats:
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


class Picture:
    """Of (height, width, 4) linear, premultiplied colours. Row 0 is at v = 0."""

    def __init__(self, pixels: Floats) -> None:
        self._levels = [pixels]
        self.height, self.width = pixels.shape[:2]

    def at(self, uv: Complexes, levels: Ints, repeats: bool) -> Floats:
        """Each level has half the pixels of the last, across and up."""
        colors = np.empty((len(uv), 4), dtype=np.float32)
        for level in np.flatnonzero(np.bincount(levels)):
            rows = np.flatnonzero(levels == level)
            colors[rows] = _bilinear(self._level(level), uv[rows], repeats)
        return colors

    def _level(self, level: int) -> Floats:
        while len(self._levels) <= level:
            self._levels.append(_halved(_halved(self._levels[-1]).swapaxes(0, 1)).swapaxes(0, 1))
        return self._levels[level]


def _halved(pixels: Floats) -> Floats:
    """Means over equal shares of the rows, so that an odd number of them does not shift."""
    count = (len(pixels) + 1) // 2
    if len(pixels) % 2 == 0:
        return (pixels[::2] + pixels[1::2]) / 2
    padded = np.pad(pixels, ((1, 1), (0, 0), (0, 0)))
    before = (np.arange(count, dtype=np.float32) / count)[:, None, None]
    sums = before * padded[:-2:2] + padded[1:-1:2]
    return (sums + (1 - before - 1 / count) * padded[2::2]) * (count / len(pixels))


def _bilinear(pixels: Floats, uv: Complexes, repeats: bool) -> Floats:
    height, width = pixels.shape[:2]
    x, y = uv.real * width - 0.5, uv.imag * height - 0.5
    left, low = np.floor(x).astype(np.intp), np.floor(y).astype(np.intp)
    across, up = (share.astype(np.float32)[:, None] for share in (x - left, y - low))
    columns = [c % width if repeats else c.clip(0, width - 1) for c in (left, left + 1)]
    below, above = (
        pixels[rows, columns[0]] * (1 - across) + pixels[rows, columns[1]] * across
        for rows in (low.clip(0, height - 1), (low + 1).clip(0, height - 1))
    )
    return below + up * (above - below)
