"""A tape whose points are being clicked and dragged."""

import time

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ..core.util.arrays import Floats
from ..core.util.progress import Steps
from ..errors import FieldError, plain_errors
from . import keeping, laying, stored
from .laying import Tape
from .surface import Surface


class Clicking:
    """Reads the mesh once, and writes nothing before keep(). The tape follows in work()."""

    def __init__(self, surface: Surface, kind: str, curve: bpy.types.Object | None = None) -> None:
        if not len(surface.query.rest.triangles):
            raise FieldError(f'"{surface.obj.name}" has no faces to click on')
        self.surface, self.kind, self.curve = surface, kind, curve
        self._spots = surface.stored(stored.record_of(curve))[0] if curve else np.empty((0, 3))
        self.tape: Tape | None = None
        self.problem = ""
        self._legs: laying.Legs = {}
        self._steps: Steps[Tape] | None = None
        self._has_changed = True

    @classmethod
    def of(cls, curve: bpy.types.Object) -> "Clicking":
        """For the points of a kept tape."""
        return cls(keeping.surface_of(curve), stored.record_of(curve).kind, curve)

    @property
    def points(self) -> Floats:
        """In world space, as are the positions that are given."""
        return self.surface.query.to_world(self._spots)

    @property
    def is_busy(self) -> bool:
        return self._has_changed or self._steps is not None

    def add(self, world: ArrayLike) -> int:
        self._set(np.vstack([self._spots, self._spot(world)]))
        return len(self._spots) - 1

    def move(self, index: int, world: ArrayLike) -> None:
        self._set(np.vstack([self._spots[:index], self._spot(world), self._spots[index + 1 :]]))

    def remove(self, index: int) -> None:
        if len(self._spots):
            self._set(np.delete(self._spots, index, axis=0))

    def work(self, seconds: float = np.inf) -> None:
        """A tape that is under way is finished first, or a steady drag would never show one."""
        deadline = time.perf_counter() + seconds
        while self.is_busy and time.perf_counter() <= deadline:
            if self._steps is None:
                self._has_changed = False
                if len(self._spots) < (2 if self.kind == "LENGTH" else 1):
                    self.tape, self.problem = None, ""
                    return
                stops = laying.stops_at(self._spots)
                self._steps = plain_errors(laying.lay(self.surface, self.kind, stops, self._legs))
            try:
                next(self._steps)
            except StopIteration as end:
                self._steps, self.tape, self.problem = None, end.value, ""
            except FieldError as error:
                self._steps, self.tape, self.problem = None, None, str(error)

    def keep(self) -> bpy.types.Object:
        self.work()
        if self.tape is None:
            raise FieldError(self.problem or "Nothing is kept: there are too few points")
        if self.curve is None:
            return keeping.keep(self.surface, self.tape, stored.default_name(self.kind))
        keeping.write(self.curve, self.surface, self.tape)
        return self.curve

    def _spot(self, world: ArrayLike) -> Floats:
        return self.surface.near(np.array([world], dtype=float)).points

    def _set(self, spots: Floats) -> None:
        self._spots, self._has_changed = spots, True
