"""What the operators for decals have in common: their properties, and the drag."""

from collections.abc import Callable, Iterator
from math import degrees, exp, remainder, tau
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, StringProperty

from ...actions import viewport
from ...core.util.progress import Steps, T, finish
from ...data.units import length_text
from ...decals import maps
from ...decals.objects import records
from ...errors import FieldError, noting_warnings, plain_errors
from ..base import CONFIRM, NAVIGATION, Action, Drag, Keys, Status, end_modal, length_property

ONCE: Any = {"SKIP_SAVE"}
PIXELS = 200  # of dragging, for one radian or for e times the size
ENDING: Keys = (("EVENT_RETURN", "MOUSE_RMB"), "Confirm"), (("EVENT_ESC",), "Cancel")
_KEYS: Keys = (
    (("MOUSE_LMB_DRAG",), "Move"),
    (("EVENT_CTRL", "MOUSE_LMB_DRAG"), "Size"),
    (("EVENT_SHIFT", "MOUSE_LMB_DRAG"), "Angle"),
    *ENDING,
)


def length(name: str, description: str, default: float) -> Any:
    return length_property(name, description, default, min=0, options=ONCE)


NAME = StringProperty(
    name="Name", description="Of the decal's UV map", default=maps.DEFAULT, options=ONCE
)
IMAGE = StringProperty(name="Image", description="What the decal shows", options=ONCE)
DECAL = StringProperty(
    name="Decal", description="A decal object. By default the active one", options=ONCE | {"HIDDEN"}
)
SQUARE = {
    "point": FloatVectorProperty(
        name="Point",
        description="The centre is the nearest spot to this. By default the 3D cursor",
        subtype="TRANSLATION",
        options=ONCE,
    ),
    "size": length("Size", "The width, along the surface", 0.2),
    "angle": FloatProperty(
        name="Angle",
        description="Counter-clockwise from upright",
        subtype="ANGLE",
        step=100,
        options=ONCE,
    ),
}
ACROSS, GAPS = (
    "It also goes on over the meshes in this collection",
    "It crosses between parts that intersect, or are at most this far apart",
)
SURFACE = {
    "across": StringProperty(name="Across", description=ACROSS, options=ONCE),
    "bridge_gaps": length("Bridge Gaps", GAPS, 0.0),
    "use_back": BoolProperty(
        name="On the Back", description="On the side that the normals point away from", options=ONCE
    ),
}
_SEARCHED = {"image": "images", "across": "collections", "curve": "objects"}


class OnHost(Action):
    """For the active mesh, or the host of the active decal. It may be linked."""

    shown: tuple[str, ...] = ()  # in Adjust Last Operation

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        if not context.object or context.object.type != "MESH":
            raise FieldError("A decal needs a mesh")

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split = True
        for key in self.shown:
            if key in _SEARCHED:
                self.layout.prop_search(self.properties, key, bpy.data, _SEARCHED[key])
            else:
                self.layout.prop(self.properties, key)

    def decal_object(self, context: bpy.types.Context) -> Any:
        name = self.properties.decal
        decal = bpy.data.objects.get(name) if name else context.object
        records.require_editable(decal or name)
        return decal

    def given(self, name: str) -> Any:
        """None for a property that was left open."""
        return getattr(self.properties, name) if self.is_given(name) else None

    def noted(self, steps: Steps[T]) -> T:
        """Runs the work, and reports its warnings."""
        notes: list[str] = []
        result = finish(noting_warnings(plain_errors(steps), notes))
        if notes:
            self.report({"WARNING"}, ". ".join(dict.fromkeys(notes)))
        return result

    def take_options(self, context: Any) -> None:
        """Those of the panel, for a new decal object."""
        options, given = context.scene.heat_geodesics_decals, self.properties
        given.image = given.image or chosen_image(context)
        given.across = given.across or getattr(options.across, "name", "")
        if not self.is_given("bridge_gaps"):
            given.bridge_gaps = options.bridge_gaps


class OnSurface(OnHost, Drag):
    """`dragging` does the work."""

    dragging: Any

    def begin(self, context: bpy.types.Context, keys: Keys = _KEYS) -> Status:
        self._mouse_x: int | None = None  # while the button is down
        self.restore_view: Callable[[], None] = viewport.show_materials()
        return self.take_mouse(context, keys)

    def follow(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "ESC":
            return {"CANCELLED"}
        if event.type in NAVIGATION or (event.alt and self._mouse_x is None):
            return {"PASS_THROUGH"}
        if event.type in CONFIRM and event.value == "PRESS":
            if "FINISHED" in (status := self.confirm(context)):
                self._end(context)
            return status
        if event.type == "LEFTMOUSE":
            self._mouse_x = event.mouse_x if event.value == "PRESS" else None
            if event.value == "RELEASE":
                self.release()
        if event.type in {"LEFTMOUSE", "MOUSEMOVE"} and self._mouse_x is not None:
            change, self._mouse_x = (event.mouse_x - self._mouse_x) / PIXELS, event.mouse_x
            self.drag(context, event, change)
        elif event.value == "PRESS":
            self.press_key(event.type)
        context.area.header_text_set(getattr(self.dragging, "refusal", "") or self.header())
        return {"RUNNING_MODAL"}

    def drag(self, context: bpy.types.Context, event: bpy.types.Event, change: float) -> None:
        given = self.properties
        if event.ctrl or event.shift:
            given.size *= exp(change * event.ctrl)
            given.angle = remainder(given.angle - change * event.shift, tau)
            self.dragging.adjust(given.size, given.angle)
        elif spot := self.dragging.target.under_mouse(context.area, event):
            self.dragging.move(spot, given.size, given.angle)

    def release(self) -> None:
        self.dragging.release()

    def press_key(self, key: str) -> None:
        """For keys of its own."""

    def header(self) -> str:
        given = self.properties
        return f"Size: {length_text(given.size, digits=3)}   Angle: {degrees(given.angle):.0f}°"

    def confirm(self, context: bpy.types.Context) -> Status:
        raise NotImplementedError

    def close(self) -> None:
        """Confirms the drag, and reports any warnings."""

        def steps() -> Iterator[Any]:
            self.dragging.close()
            yield from ()

        self.noted(steps())  # type: ignore[arg-type]

    def cancel(self, context: bpy.types.Context) -> None:
        self.restore_view()
        self.dragging.cancel()
        self._end(context)

    def _end(self, context: bpy.types.Context) -> None:
        if context.area:
            context.area.header_text_set(None)
        end_modal(context)


def host_of(context: bpy.types.Context) -> Any:
    obj = context.object
    return records.host_of(obj) if records.is_decal(obj) else obj


def chosen_image(context: Any) -> str:
    return getattr(context.scene.heat_geodesics_image, "name", "")


def share_of(obj: Any, share: float) -> float:
    """Of its size, as a round number."""
    return float(f"{share * max(obj.dimensions[:]):.1g}")
