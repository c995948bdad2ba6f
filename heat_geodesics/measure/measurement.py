"""The distances that a tool works from."""

import warnings
from dataclasses import dataclass

import bpy
import numpy as np

from ..core.util.arrays import Floats
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps
from ..data.units import length_text
from ..fields.storage import Field
from . import across, reading
from .solve import PreparedShape, solve


@dataclass(frozen=True)
class Measurement:
    query: reading.Query
    prepared: PreparedShape
    radius: float
    measured: Floats  # on the query's mesh; inf where not reached, or beyond the radius

    @property
    def distance(self) -> Floats:
        """At the object's own vertices."""
        return self.query.cage.to_own(self.measured) if self.query.cage else self.measured

    @property
    def span(self) -> tuple[float, float]:
        """The least and the largest distance."""
        reached = self.measured[np.isfinite(self.measured)]
        return float(reached.min(initial=0)), float(reached.max(initial=0))

    @property
    def is_known_between_vertices(self) -> bool:
        """Distance that is smoothed, through the volume or from other objects is only blended."""
        shape_input = self.query.shape_input
        if self.query.share or self.query.sources.is_empty:
            return False
        return shape_input.kind in {"SURFACE", "POLYGONS"} and shape_input.time_factor == 1

    @property
    def span_text(self) -> str:
        low, high = self.span
        return f"The distances run from {length_text(low, high)} to {length_text(high)}"


def of_field(obj: bpy.types.Object, field: Field) -> Steps[Measurement]:
    """Measured anew if the field is out of date. Nothing is written."""
    return take(reading.Request.of(obj, field))


def take(request: reading.Request, query: reading.Query | None = None) -> Steps[Measurement]:
    query = across.read(request) if request.settings.across or not query else query
    radius = request.settings.radius
    yield "Reading the mesh", 0.0
    result = yield from solve(query, radius, request.settings.use_live)
    if result.warning:
        warnings.warn(result.warning, AccuracyWarning, stacklevel=2)
    distance = result.distance
    distance = np.where(
        np.abs(distance) <= (radius or np.inf), distance, np.copysign(np.inf, distance)
    )
    return Measurement(query, PreparedShape.of(query.main.shape_input), radius, distance)
