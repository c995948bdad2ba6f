"""Follows the frost recipe, and renders some of its frames."""

from pathlib import Path
from typing import Any

import bpy

from . import figure, studio

_FRAMES = (14, 28, 41, 52, 70)
_SPEED = 0.25


def set_up() -> None:
    """With the buttons that the recipe names."""
    operators: Any = bpy.ops
    studio.clear()
    parts, orb = figure.build()
    coat = next(part for part in parts if part.name == "Coat")
    for obj in bpy.data.objects:
        obj.select_set(obj in (orb, coat))
    context: Any = bpy.context
    context.view_layer.objects.active = coat
    operators.heat_geodesics.compute(source="CONTACT", source_object=orb.name)
    operators.heat_geodesics.as_one_surface()
    operators.heat_geodesics.record(speed=_SPEED)
    operators.heat_geodesics.add_setup(kind="FROST")
    studio.set_up((340, 380), 2.05, figure.VIEW, figure.MIDDLE)


def render(path: Path) -> None:
    studio.shoot_frames(path, _FRAMES)
