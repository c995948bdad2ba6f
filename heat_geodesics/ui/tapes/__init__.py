"""The operators, the panel and the overlay for lengths and girths."""

import bpy
from bpy.props import PointerProperty

from ...tapes import stored
from . import click, kept, options, overlay, panel, selected

OPERATORS = selected.Measure, selected.Girth, click.ClickLength, click.ClickGirth, kept.MeasureAgain
CLASSES = (
    stored.HeatGeodesicsTape,
    options.HeatGeodesicsTapeOptions,
    *OPERATORS,
    click.MoveTapePoints,
    kept.RemoveTape,
    kept.CopyTapes,
    kept.SaveTapes,
    *panel.CLASSES,
)
# Not in methods of the groups: Blender 4.2 never lets go of those, and would crash on exit.
_POINTERS = (
    (bpy.types.Object, stored.PROPERTY, stored.HeatGeodesicsTape),
    (bpy.types.WindowManager, options.PROPERTY, options.HeatGeodesicsTapeOptions),
)


def register() -> None:
    for holder, name, group in _POINTERS:
        setattr(holder, name, PointerProperty(type=group))
    overlay.register()


def unregister() -> None:
    overlay.unregister()
    for holder, name, _ in _POINTERS:
        delattr(holder, name)
