"""The operators, the panel and the overlay for lengths and girths."""

from ...tapes.stored import HeatGeodesicsTape
from . import click, kept, options, panel, selected

OPERATORS = selected.Measure, selected.Girth, click.ClickLength, click.ClickGirth, kept.MeasureAgain
CLASSES = (
    HeatGeodesicsTape,
    options.HeatGeodesicsTapeOptions,
    *OPERATORS,
    click.MoveTapePoints,
    kept.RemoveTape,
    kept.CopyTapes,
    kept.SaveTapes,
    *panel.CLASSES,
)
