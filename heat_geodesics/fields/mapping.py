"""From distance to weights and colours."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.util.arrays import Bools, Floats

# Of the nearness x, which is 1 at the sources and 0 at the radius. As in proportional editing.
_FALLOFFS: dict[str, Callable[[Floats], Floats]] = {
    "SMOOTH": lambda x: x * x * (3 - 2 * x),
    "SPHERE": lambda x: np.sqrt(x * (2 - x)),
    "ROOT": np.sqrt,
    "INVERSE_SQUARE": lambda x: x * (2 - x),
    "SHARP": lambda x: x * x,
    "LINEAR": lambda x: x,
    "CONSTANT": np.ones_like,
}

# Chroma, and hue in degrees, at even steps of lightness in Ottosson's Oklab colour space.
_LIGHTNESS = (0.28, 0.95)
_COLOR_MAPS = {
    "HEAT": ([0.10, 0.16, 0.19, 0.15, 0.11], [-70, -30, 20, 60, 105]),
    "OCEAN": ([0.10, 0.09, 0.10, 0.16, 0.17], [280, 245, 195, 150, 108]),
}
_OKLAB_TO_CONES = [
    [1, 0.3963378, 0.2158038],
    [1, -0.1055613, -0.0638542],
    [1, -0.0894842, -1.2914855],
]
_CONES_TO_RGB = [
    [4.0767417, -3.3077116, 0.2309699],
    [-1.2684380, 2.6097574, -0.3413194],
    [-0.0041961, -0.7034186, 1.7076147],
]
UNREACHED = 0.3, 0.3, 0.3, 1
_SHADES = 4096
_STRIPE_DEPTH = 0.6


def weights(share: Floats, reached: Bools, falloff: str | Floats, invert: bool) -> Floats:
    """`share` is the distance over the radius. Negative distances count as sources.

    `falloff` is a name, or values at even steps of the share.
    """
    if isinstance(falloff, str):
        value = _FALLOFFS[falloff](np.clip(1 - share, 0, 1)) * reached
    else:
        value = _looked_up(falloff, share) * reached
    return 1 - value if invert else value


def colors(
    value: Floats, share: Floats, reached: Bools, color_map: str | Floats, stripes: int
) -> Floats:
    """`color_map` is a name, or colours at even steps of the value."""
    if isinstance(color_map, str):
        rgba = shades(value, color_map)
    else:
        rgba = np.column_stack([_looked_up(channel, value) for channel in color_map.T])
    if stripes:
        # A wave, since hard steps would show the mesh's edges.
        wave = np.sin(share.astype(np.float32) * np.float32(np.pi * stripes)) ** 2
        rgba[:, :3] *= (1 - _STRIPE_DEPTH * wave * reached)[:, None]
    if isinstance(color_map, str) and color_map != "GREY":  # the others are the artist's data
        rgba[~reached] = UNREACHED
    return rgba


def _looked_up(table: Floats, places: Floats) -> Floats:
    return np.interp(places, np.linspace(0, 1, len(table)), table).astype(np.float32)


def shades(value: Floats, color_map: str) -> Floats:
    """(n, 4) linear RGBA."""
    if color_map == "GREY":
        return np.column_stack([value, value, value, np.ones_like(value)])
    return _table(color_map).take((value * (_SHADES - 1) + 0.5).astype(np.intp), axis=0)


@cache
def _table(color_map: str) -> Floats:
    steps = np.linspace(0, 1, _SHADES)
    chroma, hue = (np.interp(steps, np.linspace(0, 1, len(v)), v) for v in _COLOR_MAPS[color_map])
    hue = np.radians(hue)
    lab = np.array(
        [np.interp(steps, (0, 1), _LIGHTNESS), chroma * np.cos(hue), chroma * np.sin(hue)]
    )
    rgb = np.array(_CONES_TO_RGB) @ (np.array(_OKLAB_TO_CONES) @ lab) ** 3
    return np.column_stack([*np.clip(rgb, 0, 1), np.ones(_SHADES)]).astype(np.float32)
