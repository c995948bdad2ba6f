"""Lengths as text, in the scene's unit."""

import bpy
import numpy as np

# What follows the number, and the unit's length in metres.
_UNITS = {
    "KILOMETERS": (" km", 1e3),
    "METERS": (" m", 1.0),
    "CENTIMETERS": (" cm", 1e-2),
    "MILLIMETERS": (" mm", 1e-3),
    "MICROMETERS": (" µm", 1e-6),
    "MILES": (" mi", 1609.344),
    "FEET": ("'", 0.3048),
    "INCHES": ('"', 0.0254),
    "THOU": (" thou", 2.54e-5),
}
_METRIC, _IMPERIAL = list(_UNITS)[:5], list(_UNITS)[5:]


def length_text(length: float, like: float | None = None, digits: int = 5) -> str:
    """Where the scene's unit is Adaptive, it is the one that suits the length `like`."""
    units = bpy.context.scene.unit_settings
    suffix, size = "", 1.0
    if units.system != "NONE":
        metres = abs(length if like is None else like) * units.scale_length or 1.0
        family = _METRIC if units.system == "METRIC" else _IMPERIAL
        suited = next((name for name in family if _UNITS[name][1] <= 1.00001 * metres), family[-1])
        suffix, size = _UNITS.get(units.length_unit, _UNITS[suited])
        size /= units.scale_length
    return np.format_float_positional(length / size, digits, fractional=False, trim="-") + suffix
