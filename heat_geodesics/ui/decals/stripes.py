"""Draws a stripe through points, lays one along a curve, and takes one up again."""

from math import exp
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatVectorProperty, StringProperty

from ...actions import viewport
from ...data.units import length_text
from ...decals.objects import records
from ...errors import FieldError
from ..base import Keys, Status, require_viewport
from .objects import COPY, taken_up
from .shared import DECAL, ENDING, IMAGE, ONCE, SURFACE, OnSurface, host_of, length, share_of

STRETCH = "The image spans the stripe once, rather than repeat along it"
_KEYS: Keys = (
    (("MOUSE_LMB",), "Add Point"),
    (("MOUSE_LMB_DRAG",), "Move Point"),
    (("EVENT_CTRL", "MOUSE_LMB_DRAG"), "Width"),
    (("EVENT_C",), "Close"),
    (("EVENT_X",), "Remove Last"),
    *ENDING,
)


class HeatGeodesicsStripePoint(bpy.types.PropertyGroup):
    __annotations__ = {"location": FloatVectorProperty(name="Location", subtype="TRANSLATION")}


class Stripe(OnSurface):
    bl_idname = "heat_geodesics.stripe"
    bl_label = "Draw Stripe"
    bl_description = "Click points on the surface, to lay a stripe along the shortest paths between"
    __annotations__ = {
        "points": CollectionProperty(type=HeatGeodesicsStripePoint, options=ONCE | {"HIDDEN"}),
        "curve": StringProperty(
            name="Curve", description="To follow, in place of points", options=ONCE
        ),
        "width": length("Width", "Across the stripe, along the surface", 0.05),
        "image": IMAGE,
        "closed": BoolProperty(
            name="Closed", description="Go on from the end to the start", options=ONCE
        ),
        "stretch": BoolProperty(name="Stretch Image", description=STRETCH, options=ONCE),
        **SURFACE,
        "decal": DECAL,
        "use_copy": COPY,
    }

    @property
    def shown(self) -> tuple[str, ...]:  # type: ignore[override]
        return "width", *([] if self.properties.decal else ["image"]), "closed", "stretch", *SURFACE

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        if properties.decal:
            return (
                "Lay a copy of this stripe" if properties.use_copy else "Move or widen this stripe"
            )
        return (
            "Lay a stripe on the surface under the curve"
            if properties.curve
            else cls.bl_description
        )

    def run(self, context: bpy.types.Context) -> None:
        from ...decals.objects import fitting, plans

        given = self.properties
        way = [point.location[:] for point in given.points]
        if given.curve and not (way := bpy.data.objects.get(given.curve)):
            raise FieldError(f'There is no curve named "{given.curve}"')
        if given.decal:
            names = "width", "across", "bridge_gaps", "use_back", "closed", "stretch"
            width, *options = map(self.given, names)
            decal = self.decal_object(context)
            self.noted(fitting.move(decal, given.use_copy, way or None, width, None, *options))
        else:
            plan = plans.of_stripe(way, given.width, given.closed, given.stretch, given.use_back)
            self.noted(
                fitting.place(host_of(context), plan, given.image, given.across, given.bridge_gaps)
            )

    def start(self, context: Any) -> Status:
        from ...decals.objects.dragging import Drawing
        from ...decals.objects.hosts import Hosts

        given, host = self.properties, host_of(context)
        if not given.decal:
            self.take_options(context)
            given.width = self.given("width") or share_of(host, 0.04)
            given.stretch = given.stretch or context.scene.heat_geodesics_decals.stretch
        if given.points or given.curve:
            if "FINISHED" in (status := self.execute(context)):
                viewport.show_materials()
            return status
        require_viewport(context)
        if not given.decal:
            self.dragging = Drawing(Hosts(host, given.across, given.bridge_gaps), given.image)
        elif records.is_stripe(decal := self.decal_object(context)):
            self.dragging = Drawing(taken_up(given, decal), None, decal, given.use_copy)
        else:
            raise FieldError(f'"{decal.name}" is not a stripe')
        self.dragging.begin(given.width, given.stretch)
        return self.begin(context, _KEYS)

    def drag(self, context: bpy.types.Context, event: bpy.types.Event, change: float) -> None:
        if event.ctrl:
            self.dragging.widen(exp(change))
        elif spot := self.dragging.target.under_mouse(context.area, event):
            (self.dragging.press if event.type == "LEFTMOUSE" else self.dragging.drag)(spot)

    def press_key(self, key: str) -> None:
        if key == "C":
            self.dragging.toggle_closed()
        elif key in {"X", "BACK_SPACE", "DEL"}:
            self.dragging.drop_last()

    def header(self) -> str:
        return f"Width: {length_text(self.dragging.wanted.size, digits=3)}"

    def confirm(self, context: bpy.types.Context) -> Status:
        self.dragging.release()
        if not (plan := self.dragging.plan):
            if self.dragging.refusal:
                raise FieldError(self.dragging.refusal)
            return {"CANCELLED"}
        given = self.properties
        for point in plan.points.tolist() if plan.kind == records.POINTS else ():
            given.points.add().location = point
        given.width, given.stretch, given.use_back = plan.size, plan.is_stretched, plan.is_behind
        given.closed = all(run.is_closed for run in plan.runs)
        self.close()
        return {"FINISHED"}
