"""A field's custom falloff curve and colour ramp. Only nodes can hold them, so it has a tree."""

from typing import Any

import bpy
import numpy as np

from ..blocks import access
from ..core.util.arrays import Floats
from . import mapping
from .callbacks import CURVE, RAMP
from .storage import Field

_PLACES = np.linspace(0, 1, 513).tolist()
_STOPS = 5


def tables(field: Field | None) -> tuple[Floats, Floats]:
    """The curve's values and the ramp's colours, at even steps. With no field, the first ones."""
    if not (field and field.widgets):
        return np.array([1.0, 0.0]), mapping.shades(np.linspace(0, 1, _STOPS), "HEAT")
    curve, ramp = field.falloff_curve, field.color_ramp
    curve.update()
    values = [curve.evaluate(curve.curves[0], place) for place in _PLACES]
    return np.clip(values, 0, 1), np.array([ramp.evaluate(place) for place in _PLACES])


def ensure(field: Field) -> None:
    if field.widgets:
        return
    groups: Any = bpy.data.node_groups
    tree = groups.new(".Geodesic Mapping", "ShaderNodeTree")
    curve, ramp = map(tree.nodes.new, ("ShaderNodeFloatCurve", "ShaderNodeValToRGB"))
    curve.name, ramp.name = CURVE, RAMP
    for point, place in zip(curve.mapping.curves[0].points, ((0, 1), (1, 0)), strict=True):
        point.location = place
    curve.mapping.update()
    fill(ramp.color_ramp, tables(None)[1])
    field.widgets = tree


def fill(ramp: Any, colors: Floats) -> None:
    """Give a new ramp these colours, at even steps."""
    for place in np.linspace(0, 1, len(colors))[1:-1]:
        ramp.elements.new(place)
    for stop, color in zip(ramp.elements, colors, strict=True):
        stop.color = color


def share(field: Field, others: list[Field]) -> None:
    """Give the others copies of its curve and ramp, where theirs differ."""
    for other in others if field.widgets else ():
        if not (other.widgets and all(map(np.array_equal, tables(field), tables(other)))):
            release(other)
            other.widgets = field.widgets.copy()


def release(field: Field) -> None:
    if tree := field.widgets:
        field.widgets = None
        if not (tree.users or access.hindrance(tree)):
            bpy.data.node_groups.remove(tree)


def unshare(fields: list[Field]) -> None:
    """A copy of a mesh starts with the tree of its original, which may be linked."""
    seen = set()
    for field in fields:
        if field.widgets and (field.widgets in seen or not access.is_local(field.widgets)):
            field.widgets = field.widgets.copy()
        seen.add(field.widgets)
