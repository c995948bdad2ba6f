"""The operators and the panel for lengths and girths."""

from typing import Any

import bpy
from bpy.props import BoolProperty

from ..core.util.progress import Steps
from ..data.units import length_text
from ..fields import settings, storage
from .base import Job
from .panels import Sidebar

_SLID = 0.02  # of a girth: a tape that has moved less is still where it was put


class _Tape:
    """For a tool that reports a length."""

    __annotations__ = {
        "use_curve": BoolProperty(name="Add Curve", description="Also make the path as a curve"),
        "shape": settings.redeclared("shape", options={"SKIP_SAVE"}),
    }
    lines: tuple[str, ...] = ()

    def prepare(self: Any, context: bpy.types.Context) -> None:
        if (field := storage.active_field(context.object)) and not self.is_given("shape"):
            self.properties.shape = field.shape

    def tell(self: Any, *lines: str) -> None:
        self.lines = tuple(filter(None, lines))
        self.report({"INFO"}, ". ".join(self.lines))

    def draw(self: Any, context: bpy.types.Context) -> None:
        for line in self.lines:
            self.layout.label(text=line)
        for key in ("shape", "use_curve"):
            self.layout.prop(self.properties, key)


class Measure(_Tape, Job):
    bl_idname = "heat_geodesics.measure"
    bl_label = "Measure"
    bl_description = "Report the distance along the surface between two selected vertices"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..tapes import taping

        length = yield from taping.measure(
            context.object, None, self.properties.use_curve, self.properties.shape
        )
        self.tell(f"Surface distance: {length_text(length)}")


class Girth(_Tape, Job):
    bl_idname = "heat_geodesics.girth"
    bl_label = "Girth"
    bl_description = "Report the length of a tight tape, from three or more vertices round a limb"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..tapes import taping

        length, slid = yield from taping.girth(
            context.object, None, self.properties.use_curve, self.properties.shape
        )
        note = f"The tape slid {length_text(slid, digits=2)} to a narrower place"
        self.tell(f"Girth: {length_text(length)}", note if slid > _SLID * length else "")


OPERATORS = Measure, Girth


class HEAT_GEODESICS_PT_measure(Sidebar):
    bl_label = "Measure"
    bl_order = 10
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        for operator in OPERATORS:
            self.layout.operator(operator.bl_idname)


CLASSES = (*OPERATORS, HEAT_GEODESICS_PT_measure)
