"""What Record keeps with a field: where its sources first came, and when."""

from dataclasses import dataclass
from typing import Any

import bpy

from ..fields.settings import FROM_OBJECTS, Settings, source_objects
from ..fields.storage import Field
from ..fields.values import Clock
from . import animation, members

OUTDATED = "The animation has changed since it was recorded. Update records it again"
# A change to one of these settings asks for other sources than those that were recorded.
SOURCE_SETTINGS = (
    "source",
    "source_group",
    "source_attribute",
    "source_object",
    "source_collection",
    "contact_margin",
    "across",
)


@dataclass(frozen=True)
class Recording:
    touches: str  # as the core packs them; empty if this object has none
    topology: str  # of the mesh that they lie on
    start: int
    end: int
    motion: str  # see motion_of()

    def clock(self, settings: Settings, scene: Any) -> Clock:
        """In the frames that nodes and drivers see, which Time Stretching changes."""
        render = scene.render
        stretch = render.frame_map_old / render.frame_map_new
        return Clock(self.start * stretch, self.pace(settings, scene) / stretch)

    def pace(self, settings: Settings, scene: Any) -> float:
        """How far a front goes in one of the scene's frames."""
        return settings.speed * scene.render.fps_base / scene.render.fps


def of(field: Field | None) -> Recording | None:
    if not (field and field.is_recorded):
        return None
    return Recording(*(getattr(field, f"recorded_{key}") for key in Recording.__annotations__))


def kept(field: Field | None, settings: Settings) -> Recording | None:
    """The field's, if it holds for these settings too."""
    if not field or (field.shape == "EVALUATED") != (settings.shape == "EVALUATED"):
        return None
    is_same = all(getattr(field, key) == getattr(settings, key) for key in SOURCE_SETTINGS)
    return of(field) if is_same else None


def store(field: Field, recording: Recording | None) -> None:
    if recording != of(field):
        field.is_recorded = recording is not None
        for key, value in vars(recording or Recording("", "", 0, 0, "")).items():
            setattr(field, f"recorded_{key}", value)


def motion_of(obj: bpy.types.Object, settings: Settings) -> str:
    """Changes with most of what would give another recording."""
    if settings.source not in FROM_OBJECTS:
        return ""
    sources = source_objects(settings)
    shaped = [source for source in sources if settings.source == "CONTACT" and source != obj]
    return animation.key_of([*(members.listed(settings) or [obj]), *sources], shaped)


def is_outdated(obj: bpy.types.Object, field: Field) -> bool:
    """A recording outlives its sources."""
    if not (field.is_recorded and source_objects(field)):
        return False
    return field.recorded_motion != motion_of(obj, field)
