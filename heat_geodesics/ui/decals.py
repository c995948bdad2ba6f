"""The operators and the subpanel for decals."""

from collections.abc import Callable
from math import degrees, exp, remainder, tau
from typing import Any

import bpy
from bpy.props import FloatProperty, FloatVectorProperty, PointerProperty, StringProperty

from ..actions import viewport
from ..core.util.progress import finish
from ..data.units import length_text
from ..decals import following, maps
from ..errors import FieldError, plain_errors
from ..fields import storage
from .base import CONFIRM, NAVIGATION, Action, Drag, Status, end_modal, require_viewport
from .panels import Sidebar

_KEYS = (
    (("MOUSE_LMB_DRAG",), "Move"),
    (("EVENT_CTRL", "MOUSE_LMB_DRAG"), "Size"),
    (("EVENT_SHIFT", "MOUSE_LMB_DRAG"), "Angle"),
    (("EVENT_RETURN", "MOUSE_RMB"), "Confirm"),
    (("EVENT_ESC",), "Cancel"),
)
_FIRST_SIZE = 0.2  # of the object's
_PIXELS = 200  # of dragging, for one radian or for e times the size
_ONCE: Any = {"SKIP_SAVE"}
_NAME = StringProperty(
    name="Name", description="Of the decal's UV map", default=maps.DEFAULT, options=_ONCE
)
_IMAGE = StringProperty(name="Image", description="To lay over the materials", options=_ONCE)


class _OnMesh(Action):
    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        storage.require_editable(context.object)
        if context.object.type != "MESH":
            raise FieldError("A decal needs a mesh")


class Decal(_OnMesh, Drag):
    bl_idname = "heat_geodesics.decal"
    bl_label = "Place Decal"
    bl_description = "Click or drag on the surface, to wrap an image round that spot"
    __annotations__ = {
        "point": FloatVectorProperty(
            name="Point",
            description="The centre is the nearest spot to this. By default the 3D cursor",
            subtype="TRANSLATION",
            options=_ONCE,
        ),
        "size": FloatProperty(
            name="Size",
            description="The width, along the surface",
            default=0.2,
            min=0,
            soft_min=0.001,
            subtype="DISTANCE",
            step=1,
            precision=3,
            options=_ONCE,
        ),
        "angle": FloatProperty(
            name="Angle",
            description="Counter-clockwise from upright",
            subtype="ANGLE",
            step=100,
            options=_ONCE,
        ),
        "name": _NAME,
        "image": _IMAGE,
    }

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        is_new = not properties.is_property_set("name")
        return cls.bl_description if is_new else "Move, size or turn this decal"

    def run(self, context: bpy.types.Context) -> None:
        from ..decals import placing

        given = self.properties
        if not self.is_given("point"):
            given.point = context.scene.cursor.location
        options = given.point[:], given.size, given.angle, given.name, given.image
        finish(plain_errors(placing.place(context.object, *options)))

    def start(self, context: bpy.types.Context) -> Status:
        from ..decals.placing import Dragging

        if self.is_given("point"):
            return self.execute(context)
        require_viewport(context)
        given = self.properties
        if not self.is_given("name"):
            given.name, given.image = maps.unused_name(), given.image or _chosen(context)
        self._dragging = Dragging(context.object, given.name, given.image)
        if placement := self._dragging.placement:
            given.size, given.angle = placement.size, placement.angle
        elif not self.is_given("size"):
            given.size = float(f"{_FIRST_SIZE * max(context.object.dimensions[:]):.1g}")
        self._mouse_x: int | None = None  # while the button is down
        self._restore_view: Callable[[], None] = viewport.show_materials()
        self._dragging.adjust(given.size, given.angle)
        return self.take_mouse(context, _KEYS)

    def follow(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "ESC":
            return {"CANCELLED"}
        if event.type in NAVIGATION or (event.alt and self._mouse_x is None):
            return {"PASS_THROUGH"}
        if event.type in CONFIRM and event.value == "PRESS":
            return self._confirm(context)
        if event.type == "LEFTMOUSE":
            self._mouse_x = event.mouse_x if event.value == "PRESS" else None
            if event.value == "RELEASE":
                self._dragging.release()
        if event.type in {"LEFTMOUSE", "MOUSEMOVE"} and self._mouse_x is not None:
            given, change = self.properties, (event.mouse_x - self._mouse_x) / _PIXELS
            self._mouse_x = event.mouse_x
            if event.ctrl or event.shift:
                given.size *= exp(change * event.ctrl)
                given.angle = remainder(given.angle - change * event.shift, tau)
                self._dragging.adjust(given.size, given.angle)
            elif spot := self._dragging.target.under_mouse(context.area, event):
                self._dragging.move(spot, given.size, given.angle)
            size, angle = length_text(given.size, digits=3), degrees(given.angle)
            context.area.header_text_set(f"Size: {size}   Angle: {angle:.0f}°")
        return {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        self._restore_view()
        self._dragging.cancel()
        self._end(context)

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split = True
        for key in ("size", "angle", "point", "name"):
            self.layout.prop(self.properties, key)
        self.layout.prop_search(self.properties, "image", bpy.data, "images")

    def _confirm(self, context: bpy.types.Context) -> Status:
        if not self._dragging.placement:
            return {"CANCELLED"}
        self.properties.point = self._dragging.point.tolist()
        self._dragging.close()
        if not self._dragging.has_image:
            self._restore_view()
            self.report({"INFO"}, f'Made the UV map "{self.properties.name}". It has no image yet')
        self._end(context)
        return {"FINISHED"}

    def _end(self, context: bpy.types.Context) -> None:
        if context.area:
            context.area.header_text_set(None)
        end_modal(context)


class DecalImage(_OnMesh):
    bl_idname = "heat_geodesics.decal_image"
    bl_label = "Lay Image on Decal"
    bl_description = "Lay the chosen image over the materials, inside this decal"
    __annotations__ = {"image": _IMAGE, "name": _NAME}

    def run(self, context: bpy.types.Context) -> None:
        from ..decals import placing

        given = self.properties
        given.image = given.image or _chosen(context)
        placing.lay_image(context.object, given.name, given.image)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if "FINISHED" in (status := super().invoke(context, event)):
            viewport.show_materials()
        return status

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.prop_search(self.properties, "image", bpy.data, "images")


class RemoveDecal(_OnMesh):
    bl_idname = "heat_geodesics.remove_decal"
    bl_label = "Remove Decal"
    bl_description = "Remove this decal's UV map, and take its image off the materials"
    __annotations__ = {"name": _NAME}

    def run(self, context: bpy.types.Context) -> None:
        from ..decals import placing

        placing.remove(context.object, self.properties.name)


class HEAT_GEODESICS_PT_decals(Sidebar):
    bl_label = "Decals"
    bl_order = 11
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return Decal.poll(context)

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.template_ID(context.scene, "heat_geodesics_image", open="image.open")
        self.layout.operator(Decal.bl_idname, icon="EYEDROPPER")
        column = self.layout.column(align=True)
        for name in following.names_of(context.object):
            row: Any = column.row(align=True)
            row.operator(Decal.bl_idname, text=name, icon="VIEW_PAN", translate=False).name = name
            row.operator(DecalImage.bl_idname, text="", icon="IMAGE_DATA").name = name
            row.operator(RemoveDecal.bl_idname, text="", icon="X").name = name


def _chosen(context: Any) -> str:
    return getattr(context.scene.heat_geodesics_image, "name", "")


OPERATORS = (Decal,)  # for the menus
CLASSES = (*OPERATORS, DecalImage, RemoveDecal, HEAT_GEODESICS_PT_decals)


def register() -> None:
    scene: Any = bpy.types.Scene
    scene.heat_geodesics_image = PointerProperty(
        name="Image", description="The image for the next decal", type=bpy.types.Image
    )


def unregister() -> None:
    scene: Any = bpy.types.Scene
    del scene.heat_geodesics_image
