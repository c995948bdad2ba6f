"""Starts a front wherever a source first comes, and writes when it arrives at each vertex."""

import warnings
from dataclasses import replace
from typing import Any

import bpy

from ..contact import recordings
from ..contact.recordings import Recording
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps, within
from ..data import modes
from ..errors import FieldError
from ..fields import storage
from ..fields.settings import Settings
from ..fields.storage import Field
from ..measure import across, reading, stepping
from ..measure.sources import Request, Unrecorded
from . import baking, computing

_STEPPING = 0.85  # of the progress


def record(
    obj: bpy.types.Object, field: Field, start: int | None, end: int | None, changes: dict[str, Any]
) -> Steps[Field]:
    """By default over the scene's frames."""
    storage.require_editable(obj)
    frames, settings = baking.frame_range(start, end, "Record"), Settings.of(field, **changes)
    reading.require_timed(settings)
    blank = Recording("", "", frames[0], frames[-1], recordings.motion_of(obj, settings))
    group = across.requests(Request(obj, settings, field, None, field.name, blank))
    for request in group:
        computing.require_writable(request)
        if modes.in_edit_mode(request.obj):
            raise FieldError("Leave Edit Mode to record")
    notes: list[str] = []
    found = yield from within(stepping.touches(group, frames, notes), 0, _STEPPING)
    group = [
        replace(request, recording=replace(blank, touches=touches.to_text(), topology=topology))
        for request, (touches, topology) in zip(group, found, strict=True)
    ]
    yield from within(computing.compute_groups([group]), _STEPPING, 1)
    for note in dict.fromkeys(notes):
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return storage.find(obj, group[0].name)


def update(obj: bpy.types.Object, field: Field, changes: dict[str, Any]) -> Steps[list[Field]]:
    """Measure again. A recording that no longer fits the mesh or its animation is made anew."""
    recording = recordings.kept(field, Settings.of(field, **changes))
    if not (recording and recordings.is_outdated(obj, field)):
        try:
            return (yield from computing.compute([obj], field.name, changes, None))
        except Unrecorded:
            if not recording:
                raise
    return [(yield from record(obj, field, recording.start, recording.end, changes))]


def delete(obj: bpy.types.Object, field: Field) -> Steps[None]:
    """The field goes back to the sources of the current frame."""
    request = replace(Request.of(obj, field), recording=None, may_be_empty=True)
    group = across.requests(request)
    yield from computing.compute_groups([[replace(each, may_be_empty=True) for each in group]])
