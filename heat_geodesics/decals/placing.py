"""Places, drags and removes decals. Each checks and measures first, and writes last."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ..core.util import checks
from ..core.util.arrays import Floats
from ..core.util.progress import Steps, finish
from ..data import active, attributes, modes
from ..data.rays import Target
from ..errors import FieldError, plain_errors, plainly
from ..fields import changes, names, storage
from ..nodes import effects
from . import following, maps, materials, notes, rounding
from .maps import Decal
from .objects import gaps, looks, plans
from .objects.hosts import Hosts
from .surface import DecalSurface, Placement

_GRID_PIXELS = 512
_FRAME_SECONDS = 0.05


def place(
    obj: bpy.types.Object, point: ArrayLike, size: float, angle: float, name: str, image: Any
) -> Steps[Any]:
    """Returns the UV map."""
    decal, image = _require_room(obj, name, image)
    if len(world := checks.finite_numbers(point, "point")) != 3:
        raise FieldError(f"point must have 3 coordinates, not {len(world)}")
    surface = DecalSurface(obj)
    placement = Placement(surface.spot_near(world), size, angle)
    uv = yield from surface.uv(placement)
    with _editing(obj):
        _write_centred(obj, decal, surface, placement, uv)
        _look_for_gaps(obj, decal, surface, placement)
        materials.aim(obj, decal)
        if image:
            materials.lay(obj, decal, image, ExitStack())
    mesh: Any = obj.data
    return mesh.uv_layers[name]


def lay_image(obj: bpy.types.Object, name: str, image: Any) -> None:
    if not (name := _find(obj, name).name):
        raise FieldError("The decal has lost its UV map. Place it again first")
    decal, image = _require_room(obj, name, image)
    if not image:
        raise FieldError("Choose an image first")
    following.follow(obj)
    materials.upgrade(obj)
    materials.lay(obj, decal, image, ExitStack())


def remove(obj: bpy.types.Object, name: str) -> None:
    """Also what is left of one whose UV map is gone."""
    decal = _find(obj, name)
    with effects.clearing_up():
        materials.take_off(obj, decal.key)
    with _editing(obj):
        # Following may have given it a new UV map.
        maps.remove(obj.data, next((d for d in maps.find_all(obj) if d.key == decal.key), decal))


class Dragging:
    """Reads the mesh once. Ends with close() or cancel(); until then, out of Edit Mode.

    With no image to show, a grid stands in until the end. If the true map is too slow to follow the
    mouse, a draft does until release().
    """

    def __init__(self, obj: bpy.types.Object, name: str, image: Any) -> None:
        self._obj, (self._decal, self._image) = obj, _require_room(obj, name, image)
        with ExitStack() as stack:
            stack.enter_context(changes.suspended(obj))
            stack.enter_context(modes.writable([obj]))
            stack.enter_context(rounding.fields_kept_current(obj))
            following.follow(obj)
            self._surface, self.target = DecalSurface(obj), Target(obj)
            self._before = None
            if name in names.in_use(obj):
                self._before = attributes.read(obj.data, name)
            self.placement: Placement | None = None
            if self._before is not None:
                self.placement = self._surface.placement_of(obj.data, name)
            self._open = stack.pop_all()
        self._laid, self._is_written = ExitStack(), False
        self._had_image = materials.is_laid(obj, self._decal.key)
        self._is_slow = self._is_draft = False

    @property
    def point(self) -> Floats:
        """In the world, where place() would put the decal at the same spot."""
        assert self.placement
        return self._surface.in_world(self.placement.spot)

    @property
    def has_image(self) -> bool:
        return bool(self._image) or self._had_image

    def move(self, world: ArrayLike, size: float, angle: float) -> None:
        self._write(Placement(self._surface.spot_near(np.array(world)), size, angle), self._is_slow)

    def adjust(self, size: float, angle: float) -> None:
        if self.placement:
            self._write(replace(self.placement, size=size, angle=angle), self._is_slow)

    def release(self) -> None:
        if self.placement and self._is_draft:
            self._write(self.placement, is_draft=False)

    def close(self) -> None:
        self.release()
        with self._open:
            if self.placement:
                _look_for_gaps(self._obj, self._decal, self._surface, self.placement)
            if not self._image:
                self._take_off()
            materials.upgrade(self._obj)

    def cancel(self) -> None:
        """Put back all that was there."""
        with self._open, active.kept(self._obj):
            self._take_off()
            if self._before is not None:
                maps.write(self._obj.data, self._decal, self._before)
            elif self._is_written:
                maps.remove(self._obj.data, self._decal)

    def _write(self, placement: Placement, is_draft: bool) -> None:
        started = time.perf_counter()
        uv = finish(plain_errors(self._surface.uv(placement, is_draft)))
        self._is_slow = is_draft or time.perf_counter() - started > _FRAME_SECONDS
        self._is_draft = is_draft
        with active.kept(self._obj):
            if is_draft:
                maps.write(self._obj.data, self._decal, uv)
            else:
                _write_centred(self._obj, self._decal, self._surface, placement, uv)
        was_written, self._is_written, self.placement = self._is_written, True, placement
        if not was_written:
            materials.aim(self._obj, self._decal)
            if image := self._image or self._grid():
                materials.lay(self._obj, self._decal, image, self._laid)

    def _grid(self) -> bpy.types.Image | None:
        if self._had_image:
            return None
        grid = bpy.data.images.new("Decal Grid", _GRID_PIXELS, _GRID_PIXELS)
        grid.generated_type = "COLOR_GRID"
        self._laid.callback(bpy.data.images.remove, grid)
        with suppress(FieldError):
            materials.require_room(self._obj, self._decal, grid)
            return grid
        return None

    def _take_off(self) -> None:
        with effects.clearing_up():
            self._laid.close()


def _write_centred(
    obj: bpy.types.Object, decal: Decal, surface: DecalSurface, placement: Placement, uv: Floats
) -> None:
    maps.write(obj.data, decal, uv)
    if (centred := surface.centred(decal.name, placement, uv)) is not None:
        maps.write(obj.data, decal, centred)


def _look_for_gaps(
    obj: bpy.types.Object, decal: Decal, surface: DecalSurface, placement: Placement
) -> None:
    """For the panel to tell."""
    key, is_stopped = (obj.data.session_uid, decal.key), False
    with suppress(FieldError), plainly():
        plan = plans.of_square(
            surface.in_world(placement.spot), placement.size, placement.angle, False
        )
        is_stopped = gaps.stops_at_gap(Hosts(obj), plan, None)
    notes.at_gaps[key] = is_stopped


@contextmanager
def _editing(obj: bpy.types.Object) -> Iterator[None]:
    with changes.rewriting([obj]), rounding.fields_kept_current(obj), active.kept(obj):
        following.follow(obj)
        materials.upgrade(obj)
        yield


def _find(obj: bpy.types.Object, name: str) -> Decal:
    """By the name of its UV map, or else by the one that it was placed with."""
    _require_mesh(obj)
    names.require_valid(name, "decal")
    decals = maps.find_all(obj) + [Decal(key, "") for key in materials.strays(obj)]
    found = [d for d in decals if d.name == name] + [d for d in decals if d.key == name]
    if not found:
        raise FieldError(f'"{obj.name}" has no decal named "{name}"')
    return found[0]


def _require_mesh(obj: bpy.types.Object) -> None:
    storage.require_editable(obj)
    if obj.type != "MESH":
        raise FieldError(f'"{obj.name}" has no faces for a decal')


def _require_room(obj: bpy.types.Object, name: str, image: Any) -> tuple[Decal, Any]:
    """Also returns the image, which may be given by its name."""
    _require_mesh(obj)
    decal = maps.to_write(obj, name)
    if image := looks.checked(image):
        materials.require_room(obj, decal, image)
    return decal, image
