"""The subpanel for decals, and its options for the next one."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, PointerProperty

from ...decals import following, notes
from ...decals.objects import records
from ...fields import callbacks
from .. import status
from ..panels import Sidebar
from . import shared
from .objects import DecalObject, MoveDecal
from .stripes import STRETCH, Stripe
from .tools import BakeDecals, DecalImage, MirrorDecal, RefitDecals, RemoveDecal
from .uv_maps import Decal


def _is_curve(options: object, obj: bpy.types.Object) -> bool:
    return isinstance(obj.data, bpy.types.Curve | bpy.types.Curves)


class HeatGeodesicsDecalOptions(bpy.types.PropertyGroup):
    __annotations__ = {
        "kind": EnumProperty(
            name="Kind",
            description="What Place Decal makes",
            items=[
                ("OBJECT", "Object", "A small mesh on the visible surface, which exports", 0),
                ("UV_MAP", "UV Map", "A UV map of the mesh itself, for its own materials", 1),
            ],
            options=set(),
        ),
        "across": PointerProperty(
            name="Across", description=shared.ACROSS, type=bpy.types.Collection
        ),
        "bridge_gaps": shared.length("Bridge Gaps", shared.GAPS, 0.0),
        "curve": PointerProperty(
            name="Curve",
            description="For the next stripe to follow. With none, you click its points",
            type=bpy.types.Object,
            poll=callbacks.weakly(_is_curve),
        ),
        "stretch": BoolProperty(name="Stretch Image", description=STRETCH, options=set()),
    }


class HEAT_GEODESICS_PT_decals(Sidebar):
    bl_label = "Decals"
    bl_order = 11
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(context.object) and context.object.type == "MESH"

    def draw(self, context: Any) -> None:
        layout, options, host = self.layout, context.scene.heat_geodesics_decals, context.object
        if records.is_decal(host) and (not (host := host.parent) or host.type != "MESH"):
            _warn(layout, context, ["This decal has lost its host. Parent it to a mesh"])
            return
        layout.template_ID(context.scene, "heat_geodesics_image", open="image.open")
        layout.row().prop(options, "kind", expand=True)
        if options.kind == "OBJECT":
            _draw_placing(layout, options)
        else:
            layout.operator(Decal.bl_idname, text="Place Decal", icon="EYEDROPPER")
        decals, maps = records.on(host), following.names_of(host)
        column = layout.column(align=True)
        for decal in reversed(decals):
            _draw_object(column.row(align=True), decal)
        for name in maps if host == context.object else ():
            row = column.row(align=True)
            row.operator(Decal.bl_idname, text=name, icon="GROUP_UVS", translate=False).name = name
            row.operator(DecalImage.bl_idname, text="", icon="IMAGE_DATA").name = name
            row.operator(RemoveDecal.bl_idname, text="", icon="X").name = name
        if decals:
            _warn(layout, context, notes.on_objects(host))
        if maps or options.kind == "UV_MAP":
            _warn(layout, context, notes.on_uv_maps(host))
        if decals or maps:
            row = layout.row(align=True)
            if decals:
                row.operator(RefitDecals.bl_idname, text="Refit", icon="FILE_REFRESH")
            row.operator(BakeDecals.bl_idname, text="Bake Decals", icon="RENDER_STILL")


def _draw_placing(layout: Any, options: Any) -> None:
    column = layout.column(align=True)
    column.operator(DecalObject.bl_idname, icon="EYEDROPPER")
    text = "Stripe along Curve" if options.curve else Stripe.bl_label
    stripe = column.operator(Stripe.bl_idname, text=text, icon="CURVE_PATH")
    stripe.curve = getattr(options.curve, "name", "")
    header, body = layout.panel("heat_geodesics_decal_options", default_closed=True)
    header.label(text="Options")
    if body:
        body.use_property_split, body.use_property_decorate = True, False
        for key in ("across", "bridge_gaps", "curve", "stretch"):
            body.prop(options, key)


def _draw_object(row: Any, decal: Any) -> None:
    mover, icon = (Stripe, "CURVE_PATH") if records.is_stripe(decal) else (MoveDecal, "VIEW_PAN")
    row.operator(mover.bl_idname, text=decal.name, icon=icon, translate=False).decal = decal.name
    copy = row.operator(mover.bl_idname, text="", icon="DUPLICATE")
    copy.decal, copy.use_copy = decal.name, True
    for operator, icon in (
        (MirrorDecal, "MOD_MIRROR"),
        (DecalImage, "IMAGE_DATA"),
        (RemoveDecal, "X"),
    ):
        row.operator(operator.bl_idname, text="", icon=icon).decal = decal.name


def _warn(layout: Any, context: Any, sentences: list[str]) -> None:
    for sentence in sentences:
        status.paragraph(layout, context, sentence, "ERROR")
