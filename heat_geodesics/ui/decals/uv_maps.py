"""Places a decal of the UV map kind."""

import bpy

from ...decals import maps, notes
from ...errors import FieldError
from ...fields import storage
from ..base import Status, require_viewport
from .shared import IMAGE, NAME, SQUARE, OnSurface, chosen_image, share_of


class Decal(OnSurface):
    bl_idname = "heat_geodesics.decal"
    bl_label = "Place Decal as UV Map"
    bl_description = "Click or drag on the surface, to wrap an image round that spot by a UV map"
    __annotations__ = {**SQUARE, "name": NAME, "image": IMAGE}
    shown = "size", "angle", "point", "name", "image"

    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        storage.require_editable(context.object)
        if context.object.type != "MESH":
            raise FieldError("A decal needs a mesh")

    @classmethod
    def description(
        cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        is_new = not properties.is_property_set("name")
        return cls.bl_description if is_new else "Move, size or turn this decal"

    def run(self, context: bpy.types.Context) -> None:
        from ...decals import placing

        given = self.properties
        if not self.is_given("point"):
            given.point = context.scene.cursor.location
        options = given.point[:], given.size, given.angle, given.name, given.image
        self.noted(placing.place(context.object, *options))

    def start(self, context: bpy.types.Context) -> Status:
        from ...decals.placing import Dragging

        if self.is_given("point"):
            return self.execute(context)
        require_viewport(context)
        given = self.properties
        if not self.is_given("name"):
            given.name, given.image = maps.unused_name(), given.image or chosen_image(context)
        self.dragging = Dragging(context.object, given.name, given.image)
        if placement := self.dragging.placement:
            given.size, given.angle = placement.size, placement.angle
        elif not self.is_given("size"):
            given.size = share_of(context.object, 0.2)
        self.dragging.adjust(given.size, given.angle)
        return self.begin(context)

    def confirm(self, context: bpy.types.Context) -> Status:
        if not self.dragging.placement:
            return {"CANCELLED"}
        self.properties.point = self.dragging.point.tolist()
        self.close()
        if not self.dragging.has_image:
            self.restore_view()
            self.report({"INFO"}, f'Made the UV map "{self.properties.name}". It has no image yet')
        elif found := notes.on_uv_maps(context.object):
            self.report({"WARNING"}, f"{found[0]}. A decal as an object does better")
        return {"FINISHED"}
