"""The buttons for decals that need no mouse."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from ...actions import viewport
from ...core.util.progress import Steps
from ...decals.objects import records
from ..base import Job, Status
from .shared import DECAL, IMAGE, NAME, OnHost, chosen_image, host_of
from .uv_maps import Decal


class _OnEitherKind(OnHost):
    @classmethod
    def require(cls, context: bpy.types.Context) -> None:
        super().require(context)
        if not records.on(context.object):
            Decal.require(context)

    def is_for_object(self, context: bpy.types.Context) -> bool:
        return bool(self.properties.decal) or (
            records.is_decal(context.object) and not self.is_given("name")
        )


class DecalImage(_OnEitherKind):
    bl_idname = "heat_geodesics.decal_image"
    bl_label = "Lay Image on Decal"
    bl_description = "Show the chosen image on this decal"
    __annotations__ = {"image": IMAGE, "name": NAME, "decal": DECAL}
    shown = ("image",)

    def run(self, context: bpy.types.Context) -> None:
        from ...decals import placing
        from ...decals.objects import fitting

        given = self.properties
        given.image = given.image or chosen_image(context)
        if self.is_for_object(context):
            self.noted(fitting.lay_image(self.decal_object(context), given.image))
        else:
            placing.lay_image(host_of(context), given.name, given.image)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if "FINISHED" in (status := super().invoke(context, event)):
            viewport.show_materials()
        return status


class RemoveDecal(_OnEitherKind):
    bl_idname = "heat_geodesics.remove_decal"
    bl_label = "Remove Decal"
    bl_description = "Remove this decal: its object, or its UV map and its nodes"
    __annotations__ = {"name": NAME, "decal": DECAL}

    def run(self, context: bpy.types.Context) -> None:
        from ...decals import placing
        from ...decals.objects import fitting

        if self.is_for_object(context):
            fitting.remove(self.decal_object(context))
        else:
            placing.remove(host_of(context), self.properties.name)


class MirrorDecal(OnHost, Job):
    bl_idname = "heat_geodesics.mirror_decal"
    bl_label = "Mirror Decal"
    bl_description = "Place a copy on the other side, which reads the right way"
    __annotations__ = {
        "decal": DECAL,
        "axis": EnumProperty(
            name="Axis",
            description="Of the host",
            items=[
                ("AUTO", "Automatic", "As the host's Mirror modifier has it, or else X"),
                *((axis, axis, f"The host's own {axis} axis") for axis in "XYZ"),
            ],
        ),
    }
    shown = ("axis",)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ...decals.objects import fitting

        axis = self.properties.axis
        yield from fitting.mirror(self.decal_object(context), None if axis == "AUTO" else axis)


class RefitDecals(OnHost, Job):
    bl_idname = "heat_geodesics.refit_decals"
    bl_label = "Refit Decals"
    bl_description = "Cut this mesh's decal objects again, from its surface as it is now"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ...decals.objects import fitting

        count = len((yield from fitting.refit(host_of(context))))
        self.report({"INFO"}, f"Refitted {count} decal{'s' * (count != 1)}")


class BakeDecals(OnHost, Job):
    bl_idname = "heat_geodesics.bake_decals"
    bl_label = "Bake Decals"
    bl_description = "Lay all decals and stripes into copies of this mesh's base color textures"
    __annotations__ = {
        "size": IntProperty(
            name="Size",
            description="The longer side. 0 keeps that of each texture",
            min=0,
            soft_max=8192,
            subtype="PIXEL",
        ),
        "margin": IntProperty(
            name="Margin",
            description="How far decals are extended past the UV islands",
            default=8,
            min=0,
            soft_max=64,
            subtype="PIXEL",
        ),
        "use_material": BoolProperty(
            name="Use in Materials", description="Make the new images the base color of this mesh"
        ),
    }
    shown = "size", "margin", "use_material"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ...decals import baking

        given: Any = self.properties
        images = yield from baking.bake(
            host_of(context), given.size or None, given.margin, given.use_material
        )
        names = ", ".join(f'"{image.name}"' for image in images)
        self.report({"INFO"}, f"Baked {names}. The decals themselves are still there")
