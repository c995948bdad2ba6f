"""Draws a field's settings, for the sidebar and for Adjust Last Operation alike."""

from typing import Any

import bpy

from ..fields import settings
from ..fields.callbacks import CURVE, RAMP

Layout = Any


def split(layout: Layout) -> Layout:
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


def source(layout: Layout, values: Any, obj: bpy.types.Object) -> None:
    layout.prop(values, "source")
    pointer = f"source_{values.source.lower()}"
    if values.source == "VERTEX_GROUP":
        layout.prop_search(values, "source_group", obj, "vertex_groups")
    elif values.source == "ATTRIBUTE":
        layout.prop_search(values, "source_attribute", obj.data, "attributes")
    elif pointer in settings.POINTERS:
        layout.prop_search(values, pointer, bpy.data, settings.POINTERS[pointer])


def main(layout: Layout, values: Any) -> None:
    if values.radius:
        layout.prop(values, "radius")
    else:
        row = layout.split(factor=0.4)
        row.use_property_split, row.alignment = False, "RIGHT"
        row.label(text="Radius")
        row.prop(values, "radius", text="No Limit")
    layout.prop(values, "falloff")
    if values.falloff == "CUSTOM" and (tree := getattr(values, "widgets", None)):
        layout.template_curve_mapping(tree.nodes[CURVE], "mapping")
    layout.prop(values, "invert")


def _outputs(layout: Layout, values: Any, obj: bpy.types.Object) -> None:
    column = layout.column(heading="Write")
    if obj.type == "MESH":
        column.prop(values, "use_vertex_group")
    column.prop(values, "use_direction")
    column.prop(values, "use_color")
    column = layout.column()
    column.active = values.use_color
    column.prop(values, "color_map")
    if values.color_map == "CUSTOM" and (tree := getattr(values, "widgets", None)):
        column.template_color_ramp(tree.nodes[RAMP], "color_ramp")
    column.prop(values, "stripes")


def _method(layout: Layout, values: Any, obj: bpy.types.Object) -> None:
    layout.prop(values, "method")
    if values.method == "VOLUME":
        layout.prop(values, "voxels")
    layout.prop(values, "smoothing")
    row = layout.row()
    row.active = values.method == "FAST" or values.smoothing > 0
    row.prop(values, "boundary")
    layout.prop(values, "shape")
    layout.prop(values, "bridge_gaps")
    layout.prop(values, "bridge_seams")
    layout.prop(values, "use_signed")


def _obstacles(layout: Layout, values: Any, obj: bpy.types.Object) -> None:
    layout.prop_search(values, "obstacle_group", obj, "vertex_groups")
    layout.prop(values, "use_hidden_obstacles")
    layout.prop(values, "cost", icon="GROUP_VERTEX")
    row = layout.row()
    row.active = bool(values.cost)
    row.prop(values, "cost_factor")


SECTIONS = {"Outputs": _outputs, "Method": _method, "Obstacles and Cost": _obstacles}
