"""Lengths and girths from the selected vertices."""

from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ...core.util.progress import Steps
from ...data.units import length_text
from ...fields import settings, storage
from ..base import Job
from . import options


class _FromSelection:
    """A button takes the panel's settings. A script gets the defaults."""

    __annotations__ = {
        "use_curve": BoolProperty(name="Add Curve", description="Also make the path as a curve"),
        "keep": StringProperty(
            name="Keep As",
            description="Keep it in the list under this name, to be measured again",
            options={"SKIP_SAVE"},
        ),
        "shape": settings.redeclared("shape", options={"SKIP_SAVE"}),
    }
    lines: tuple[str, ...] = ()
    option: str

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        storage.require_supported(context.object)

    def prepare(self: Any, context: bpy.types.Context) -> None:
        for key in ("shape", self.option):
            if not self.is_given(key):
                setattr(self.properties, key, getattr(options.of(context), key))

    def take(self: Any, obj: bpy.types.Object, kind: str, title: str, gaps: float) -> Steps[None]:
        from ...tapes import taping

        given = self.properties
        tape = yield from taping.take(
            obj,
            kind,
            shape=given.shape,
            bridge_gaps=gaps,
            use_curve=given.use_curve,
            keep=given.keep or None,
        )
        self.lines = tuple(filter(None, [f"{title}: {length_text(tape.length)}", tape.note]))
        self.report({"WARNING" if tape.note else "INFO"}, ". ".join(self.lines))

    def draw(self: Any, context: bpy.types.Context) -> None:
        for line in self.lines:
            self.layout.label(text=line)
        self.layout.use_property_split = True
        for key in ("shape", self.option, "keep", "use_curve"):
            self.layout.prop(self.properties, key)


class Measure(_FromSelection, Job):
    bl_idname = "heat_geodesics.measure"
    bl_label = "Measure"
    bl_description = "Report the distance along the surface between two selected vertices"
    __annotations__ = {"bridge_gaps": settings.redeclared("bridge_gaps", options={"SKIP_SAVE"})}
    option = "bridge_gaps"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        return self.take(context.object, "LENGTH", "Surface distance", self.properties.bridge_gaps)


class Girth(_FromSelection, Job):
    bl_idname = "heat_geodesics.girth"
    bl_label = "Girth"
    bl_description = "Report the girth at one selected vertex, or in the plane of three or more"
    __annotations__ = {
        "use_slide": BoolProperty(**options.SLIDE, default=True, options={"SKIP_SAVE"})
    }
    option = "use_slide"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        kind = "SLIDING" if self.properties.use_slide else "GIRTH"
        return self.take(context.object, kind, "Girth", 0.0)
