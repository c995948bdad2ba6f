"""The distances that a tool works from."""

import warnings
from dataclasses import dataclass

import bpy
import numpy as np

from ..core.util.arrays import Floats
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps
from ..data import geometry
from ..fields.settings import Settings
from ..fields.storage import Field
from . import reading
from .solve import PreparedShape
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


def of_field(obj: bpy.types.Object, field: Field) -> Steps[Measurement]:
    """Measured anew if the field is out of date. Nothing is written."""
    return take(obj, Settings.of(field), field, None)


def take(
    obj: bpy.types.Object, settings: Settings, field: Field | None, capture: Capture | None
) -> Steps[Measurement]:
    query = reading.read(obj, settings, field, capture, geometry.current_depsgraph())
    yield "Reading the mesh", 0.0
    prepared = PreparedShape.of(query.shape_input)
    result = yield from prepared.measure(query, settings.radius, settings.use_live)
    if result.warning:
        warnings.warn(result.warning, AccuracyWarning, stacklevel=2)
    distance = result.distance
    within = np.abs(distance) <= (settings.radius or np.inf)
    return Measurement(query, prepared, np.where(within, distance, np.copysign(np.inf, distance)))


def to_world(obj: bpy.types.Object, shape_input: reading.ShapeInput) -> Floats:
    """The matrix for the solver's coordinates."""
    matrix = geometry.world_matrix(obj, geometry.current_depsgraph())
    matrix[:3, :3] = matrix[:3, :3] @ np.linalg.pinv(shape_input.stretch)
    return matrix
