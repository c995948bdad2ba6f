"""The box that says how the active field stands. Its height is fixed, so that nothing jumps."""

import textwrap
from math import floor, log10
from typing import Any

import bpy

from ..data import attributes, modifiers
from ..data.units import length_text
from ..fields import names, storage
from ..fields.storage import Field
from ..fields.values import direction_advice, edges_per_stripe
from ..nodes import baked, effects
from .forms import Layout

_PIXELS_PER_LETTER, _MARGIN = 6.2, 75
_LINES = 3
_CRISP = 4  # edges to a stripe
_FIRST_GAP = 0.01  # of the object's size


class HEAT_GEODESICS_PT_notes(bpy.types.Panel):
    bl_label = "Notes"
    bl_description = "Show all notes in full"
    bl_space_type, bl_region_type, bl_ui_units_x = "VIEW_3D", "HEADER", 16

    def draw(self, context: bpy.types.Context) -> None:
        if field := storage.active_field(context.object):
            for text, icon in notes(context.object, field):
                _draw_lines(self.layout, textwrap.wrap(text, 46), icon)


def notes(obj: bpy.types.Object, field: Field) -> list[tuple[str, str]]:
    """Texts with their icons, the most pressing first."""
    is_baked, is_paused = baked.modifier(obj, field), field.use_live and field.is_paused
    is_blotchy = field.use_color and edges_per_stripe(field, field.largest, field.spacing) < _CRISP
    found = [
        (field.problem if field.is_stale else "", "ERROR"),
        (is_paused and "Paused: too slow to stay live. Update resumes", "PAUSE"),
        (field.is_stale and not (is_paused or is_baked) and "Out of date. Press Update", "ERROR"),
        ("" if field.is_stale else field.problem, "ERROR"),
        (is_baked and "Baked", "FREEZE"),
        (names.advice(field.name), "INFO"),
        ((turning := direction_advice(obj, field)) not in field.problem and turning, "INFO"),
        (is_blotchy and "The mesh is too coarse for the stripes. Bake to Image has them", "INFO"),
        (field.unreached and f"Those not reached are {field.reason}", "INFO"),
        (
            _is_only_cage(obj, field) and "Only the cage is measured, not the mesh that you see",
            "INFO",
        ),
    ]
    return [(str(text), icon) for text, icon in found if text] or [("Up to date", "CHECKMARK")]


def draw(layout: Layout, context: bpy.types.Context, field: Field) -> None:
    box, obj = layout.box().column(align=True), context.object
    box.label(text=f"Largest Distance: {length_text(field.largest)}")
    missed = f"{field.unreached:,} {'vertex' if field.unreached == 1 else 'vertices'} not reached"
    box.label(text=missed if field.unreached else "All vertices reached")
    (text, icon), *more = notes(obj, field)
    lines = _wrapped(context, text)
    if len(lines) > _LINES:
        lines[_LINES - 1] += "…"
    _draw_lines(box, [*lines, *[""] * _LINES][:_LINES], icon)
    row = box.row(align=True)
    if not _draw_offers(row, obj, field):
        row.label()
    if more or len(lines) > _LINES:
        row.popover(HEAT_GEODESICS_PT_notes.__name__, text="", icon="INFO")


def paragraph(layout: Layout, context: bpy.types.Context, text: str, icon: str) -> None:
    _draw_lines(layout, _wrapped(context, text), icon)


def _draw_offers(row: Layout, obj: bpy.types.Object, field: Field) -> bool:
    """Returns whether there are any."""
    data: Any = obj.data
    is_free = not baked.modifier(obj, field)
    cage = is_free and _is_only_cage(obj, field)
    gaps = is_free and field.unreached and "separate" in field.reason
    gaps = gaps and field.method not in {"POLYGONS", "VOLUME"}
    bare = not (obj.type == "MESH" and len(data.polygons)) and not effects.find(
        obj, "PREVIEW", field.name
    )
    if cage:
        row.operator("heat_geodesics.update", text="Use Evaluated").shape = "EVALUATED"
    if gaps:
        gap = max(2 * field.bridge_gaps, _FIRST_GAP * obj.dimensions.length, 1e-9)
        text = "Bridge Wider" if field.bridge_gaps else "Bridge Gaps"
        row.operator("heat_geodesics.update", text=text).bridge_gaps = round(
            gap, -floor(log10(gap))
        )
    if bare:
        row.operator("heat_geodesics.add_setup", text="Show with a Material").kind = "PREVIEW"
    return bool(cage or gaps or bare)


def _is_only_cage(obj: bpy.types.Object, field: Field) -> bool:
    kinds = {m.type for m in obj.modifiers if m.show_viewport and modifiers.changes_topology(m)}
    if field.shape == "EVALUATED" or not kinds:
        return False
    if kinds != {"NODES"}:
        return True
    seen = obj.evaluated_get(bpy.context.view_layer.depsgraph).data
    return attributes.vertex_count(seen) not in (0, attributes.vertex_count(obj.data))


def _wrapped(context: bpy.types.Context, text: str) -> list[str]:
    """A label does not wrap by itself."""
    width = context.region.width / context.preferences.system.ui_scale - _MARGIN
    return textwrap.wrap(text, max(int(width / _PIXELS_PER_LETTER), 10))


def _draw_lines(layout: Layout, lines: list[str], icon: str) -> None:
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in lines:
        column.label(text=line, icon=icon, translate=False)
        icon = "BLANK1"
