"""The operators and the subpanel for decals."""

from typing import Any

import bpy
from bpy.props import PointerProperty

from . import objects, panel, stripes, tools, uv_maps

OPERATORS = (
    objects.DecalObject,
    stripes.Stripe,
    uv_maps.Decal,
    tools.RefitDecals,
    tools.BakeDecals,
)
CLASSES = (
    panel.HeatGeodesicsDecalOptions,
    stripes.HeatGeodesicsStripePoint,
    *OPERATORS,  # which are also in the menus
    objects.MoveDecal,
    tools.MirrorDecal,
    tools.DecalImage,
    tools.RemoveDecal,
    panel.HEAT_GEODESICS_PT_decals,
)


def register() -> None:
    scene: Any = bpy.types.Scene
    scene.heat_geodesics_image = PointerProperty(
        name="Image", description="The image for the next decal", type=bpy.types.Image
    )
    scene.heat_geodesics_decals = PointerProperty(type=panel.HeatGeodesicsDecalOptions)


def unregister() -> None:
    scene: Any = bpy.types.Scene
    del scene.heat_geodesics_image, scene.heat_geodesics_decals
