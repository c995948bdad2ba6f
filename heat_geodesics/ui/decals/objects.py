"""Places a decal as an object, and takes one up again."""

from typing import Any

import bpy
from bpy.props import BoolProperty

from ...decals.objects import records
from ...errors import FieldError
from ..base import Status, require_viewport
from .shared import DECAL, IMAGE, ONCE, SQUARE, SURFACE, OnSurface, host_of, share_of

COPY = BoolProperty(name="Duplicate", description="Leave the decal, and place a copy", options=ONCE)


class _Square(OnSurface):
    def release(self) -> None:
        self.dragging.release()
        if plan := self.dragging.plan:  # the next drag goes on from what fitted
            self.properties.size, self.properties.angle = plan.size, plan.angle

    def confirm(self, context: bpy.types.Context) -> Status:
        if not (plan := self.dragging.plan):
            return {"CANCELLED"}
        given = self.properties
        given.point, given.size, given.angle = plan.points[0].tolist(), plan.size, plan.angle
        given.use_back = plan.is_behind
        self.close()
        return {"FINISHED"}


class DecalObject(_Square):
    bl_idname = "heat_geodesics.decal_object"
    bl_label = "Place Decal"
    bl_description = "Click or drag on the surface, to cut a decal from it as an object of its own"
    __annotations__ = {**SQUARE, "image": IMAGE, **SURFACE}
    shown = "size", "angle", "point", "image", *SURFACE

    def run(self, context: bpy.types.Context) -> None:
        from ...decals.objects import fitting, plans

        given = self.properties
        if not self.is_given("point"):
            given.point = context.scene.cursor.location
        plan = plans.of_square(given.point[:], given.size, given.angle, given.use_back)
        self.noted(
            fitting.place(host_of(context), plan, given.image, given.across, given.bridge_gaps)
        )

    def start(self, context: bpy.types.Context) -> Status:
        from ...decals.objects.dragging import Dragging
        from ...decals.objects.hosts import Hosts

        if self.is_given("point"):
            return self.execute(context)
        require_viewport(context)
        self.take_options(context)
        given, host = self.properties, host_of(context)
        if not self.is_given("size"):
            given.size = share_of(host, 0.2)
        self.dragging = Dragging(Hosts(host, given.across, given.bridge_gaps), given.image)
        return self.begin(context)


class MoveDecal(_Square):
    bl_idname = "heat_geodesics.move_decal"
    bl_label = "Move Decal"
    bl_description = "Move, size or turn this decal"
    __annotations__ = {"decal": DECAL, **SQUARE, **SURFACE, "use_copy": COPY}
    shown = "size", "angle", "point", *SURFACE, "use_copy"

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        return "Place a copy of this decal" if properties.use_copy else cls.bl_description

    def run(self, context: bpy.types.Context) -> None:
        from ...decals.objects import fitting

        point = self.properties.point[:] if self.is_given("point") else None
        options = map(self.given, ("size", "angle", "across", "bridge_gaps", "use_back"))
        self.noted(
            fitting.move(self.decal_object(context), self.properties.use_copy, point, *options)
        )

    def start(self, context: bpy.types.Context) -> Status:
        from ...decals.objects.dragging import Dragging

        if self.is_given("point"):
            return self.execute(context)
        require_viewport(context)
        if records.is_stripe(decal := self.decal_object(context)):
            raise FieldError(f'"{decal.name}" is a stripe. Take it up by its name in the panel')
        given = self.properties
        self.dragging = Dragging(taken_up(given, decal), None, decal, given.use_copy)
        given.size, given.angle = self.dragging.plan.size, self.dragging.plan.angle
        self.dragging.adjust(given.size, given.angle)
        return self.begin(context)


def taken_up(given: Any, decal: Any) -> Any:
    """The decal's hosts. The operator learns their settings, for Adjust Last Operation."""
    from ...decals.objects import plans

    hosts = plans.hosts_of(decal)
    given.across, given.bridge_gaps = getattr(hosts.across, "name", ""), hosts.gap
    return hosts
