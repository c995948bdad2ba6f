"""The distances that a tool works from."""

import warnings
from dataclasses import dataclass

import bpy
import numpy as np

from ..core.util.arrays import Floats
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps
from ..data import geometry
from ..data.units import length_text
from ..fields.settings import Settings
from ..fields.storage import Field
from . import reading
from .solve import PreparedShape, solve
from .sources import Capture


@dataclass(frozen=True)
class Measurement:
    query: reading.Query
    prepared: PreparedShape
    distance: Floats  # inf where not reached, or beyond the radius

    @property
    def span(self) -> tuple[float, float]:
        """The least and the largest distance."""
        reached = self.distance[np.isfinite(self.distance)]
        return float(reached.min(initial=0)), float(reached.max(initial=0))

    @property
    def span_text(self) -> str:
        low, high = self.span
        return f"The distances run from {length_text(low, high)} to {length_text(high)}"


def of_field(obj: bpy.types.Object, field: Field) -> Steps[Measurement]:
    """Measured anew if the field is out of date. Nothing is written."""
    return take(obj, Settings.of(field), field, None)


def take(
    obj: bpy.types.Object, settings: Settings, field: Field | None, capture: Capture | None
) -> Steps[Measurement]:
    query = reading.read(obj, settings, field, capture, geometry.current_depsgraph())
    yield "Reading the mesh", 0.0
    result = yield from solve(query, settings.radius, settings.use_live)
    prepared = PreparedShape.of(query.main.shape_input)
    if result.warning:
        warnings.warn(result.warning, AccuracyWarning, stacklevel=2)
    distance = result.distance
    within = np.abs(distance) <= (settings.radius or np.inf)
    return Measurement(query, prepared, np.where(within, distance, np.copysign(np.inf, distance)))
