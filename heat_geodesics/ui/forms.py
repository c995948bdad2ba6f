"""Draws a field's settings, for the sidebar and for Adjust Last Operation alike."""

from typing import Any

import bpy

from ..fields import names, settings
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
    elif values.source == "CONTACT":
        _pointer(layout, values, "source_object")
        _pointer(layout, values, "source_collection")
        layout.prop(values, "contact_margin")
    elif pointer in settings.POINTERS:
        _pointer(layout, values, pointer)
    _pointer(layout, values, "across")


def _pointer(layout: Layout, values: Any, key: str) -> None:
    layout.prop_search(values, key, bpy.data, settings.POINTERS[key])


def main(layout: Layout, values: Any) -> None:
    halves = layout.split(factor=0.4)
    label, row = halves.row(), halves.row(align=True)
    label.alignment, row.use_property_split = "RIGHT", False
    label.label(text="Radius")
    if not isinstance(values, bpy.types.OperatorProperties):
        icon = "CHECKBOX_HLT" if values.radius else "CHECKBOX_DEHLT"
        switch = row.operator("heat_geodesics.update", text="", icon=icon, emboss=False)
        switch.radius = 0 if values.radius else float(f"{values.largest / 2:.2g}") or 1
    row = row.row()
    row.active = bool(values.radius)
    row.prop(values, "radius", text="")
    row = layout.row(align=True)
    row.prop(values, "falloff")
    row.prop(values, "invert", text="", icon="ARROW_LEFTRIGHT")
    if values.falloff == "CUSTOM" and (tree := getattr(values, "widgets", None)):
        layout.template_curve_mapping(tree.nodes[CURVE], "mapping")


def _outputs(layout: Layout, values: Any, obj: bpy.types.Object) -> None:
    named, column = names.Names(values.name), layout.column(align=True)
    column.use_property_split = False
    for text, switch, name in (
        ("Distance", "", named.distance),
        ("Reached", "", named.reached),
        ("Frame", "", named.frame if getattr(values, "is_recorded", False) else ""),
        ("Vertex Group", "use_vertex_group", named.weight if obj.type == "MESH" else ""),
        ("Direction", "use_direction", named.direction),
        ("Color Attribute", "use_color", named.color),
        ("Regions", "", getattr(values, "regions_name", "")),
    ):
        if name:
            row = column.split(factor=0.48)
            row.prop(values, switch, text=text) if switch else row.label(text=text, icon="DOT")
            row = row.row()
            row.active = not switch or getattr(values, switch)
            row.label(text=name, translate=False)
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
    for key in ("shape", "bridge_gaps", "bridge_seams", "use_signed"):
        layout.prop(values, key)


def _obstacles(layout: Layout, values: Any, obj: bpy.types.Object) -> None:
    layout.prop_search(values, "obstacle_group", obj, "vertex_groups")
    layout.prop(values, "use_hidden_obstacles")
    layout.prop(values, "cost", icon="GROUP_VERTEX")
    row = layout.row()
    row.active = bool(values.cost)
    row.prop(values, "cost_factor")


SECTIONS = {"Outputs": _outputs, "Method": _method, "Obstacles and Cost": _obstacles}
