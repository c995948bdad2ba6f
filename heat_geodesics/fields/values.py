"""All that a field holds for each vertex, from its distances."""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import bpy
import numpy as np

from ..core.util.arrays import Bools, Floats
from ..data import modifiers
from . import mapping, widgets
from .settings import Settings
from .storage import Field

Span = tuple[float, float]  # the least and the largest distance
_FEWEST_EDGES = 1.9  # to a stripe: with fewer, only blotches would be left of it


class Clock(NamedTuple):
    """Turns a recorded field's distance into frames."""

    first_frame: float
    pace: float

    @classmethod
    def of(cls, field: Field) -> "Clock | None":
        return cls(field.first_frame, field.pace) if field.pace else None


@dataclass(frozen=True)
class Values:
    distance: Floats
    reached: Bools
    normalized: Floats
    weight: Floats
    color: Floats | None
    span: Span
    direction: Floats | None = None  # in the object's own space
    clock: Clock | None = None


@dataclass(frozen=True)
class Mapper:
    settings: Settings
    falloff: str | Floats
    color_map: str | Floats
    spacing: float  # between the vertices; 0 for pixels
    clock: Clock | None = None

    @classmethod
    def of(cls, settings: Settings, field: Field | None, spacing: float = 0.0) -> "Mapper":
        curve: Any = settings.falloff
        ramp: Any = settings.color_map
        if "CUSTOM" in (curve, ramp):
            tables = zip((curve, ramp), widgets.tables(field), strict=True)
            curve, ramp = (table if name == "CUSTOM" else name for name, table in tables)
        return cls(settings, curve, ramp, spacing)

    @property
    def key(self) -> str:
        """Changes with the custom curve and ramp."""
        tables = [table for table in (self.falloff, self.color_map) if not isinstance(table, str)]
        return " ".join(str(zlib.crc32(table.tobytes())) for table in tables)

    def span(self, distance: Floats) -> Span:
        distance = distance.astype(np.float32, copy=False)
        reached = np.abs(distance) <= (self.settings.radius or np.finfo(np.float32).max)
        least, largest = (end(distance, initial=0, where=reached) for end in (np.min, np.max))
        return float(least), float(largest)

    def __call__(
        self, distance: Floats, span: Span | None = None, direction: Floats | None = None
    ) -> Values:
        """From distances that are inf where not reached. `span` is that of a mesh they sample."""
        settings, distance = self.settings, distance.astype(np.float32)
        reached = np.abs(distance) <= (settings.radius or np.finfo(np.float32).max)
        least, largest = span = span or self.span(distance)
        # Deep inside a signed field is not far away.
        inside = distance < 0
        distance = np.where(reached, distance, np.where(inside, least, largest)).astype(np.float32)
        share = distance / np.float32(settings.radius or largest or 1)
        weight = mapping.weights(share, reached | inside, self.falloff, settings.invert)
        color = None
        if settings.use_color:
            stripes = settings.stripes * (
                edges_per_stripe(settings, largest, self.spacing) > _FEWEST_EDGES
            )
            color = mapping.colors(weight, share, reached | inside, self.color_map, stripes)
        if direction is not None:
            direction = (direction * reached[:, None]).astype(np.float32)
        normalized = distance / np.float32(largest or 1)
        return Values(distance, reached, normalized, weight, color, span, direction, self.clock)


def edges_per_stripe(settings: Settings, largest: float, spacing: float) -> float:
    return (settings.radius or largest or np.inf) / (settings.stripes * spacing or 1e-300)


def has_new_mapping(field: Field) -> bool:
    """Blender does not announce an edit of the curve or the ramp."""
    return Mapper.of(field, field).key != field.mapping_key


def direction_advice(obj: bpy.types.Object, settings: Settings) -> str:
    """Modifiers copy a vector attribute as it is, even where they turn or mirror the surface."""
    if not settings.use_direction or settings.shape == "EVALUATED":
        return ""
    stack = [modifier for modifier in obj.modifiers if modifier.show_viewport]
    deforming = [modifier for modifier in stack if modifier.type in modifiers.DEFORMING]
    is_copied = any(
        m.type in {"MIRROR", "SCREW"} or getattr(m, "use_object_offset", False) for m in stack
    )
    if is_copied or (settings.shape == "REST" and modifiers.is_posed(obj, deforming)):
        return "The direction does not turn with a pose or a mirror. Use the Evaluated shape"
    return ""
