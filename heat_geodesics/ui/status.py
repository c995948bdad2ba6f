"""The box that says how the active field stands. Its height is fixed, so that nothing jumps."""

import textwrap
from typing import Any, NamedTuple

import bpy

from ..contact import members
from ..data import attributes, modifiers
from ..data.units import length_text
from ..fields import names, storage
from ..fields.storage import Field
from ..fields.values import direction_advice, edges_per_stripe
from ..nodes import baked, effects
from .forms import Layout

_PIXELS_PER_LETTER, _MARGIN = 6.2, 75
_ROWS = 6  # two reasons of two lines, each with its button
_BARE = "Solid view cannot color points or bare edges"
_CRISP = 4  # edges to a stripe
_FIRST_GAP = 0.01  # of the object's size


class Offer(NamedTuple):
    """A button that puts right what a note says."""

    text: str
    operator: str
    properties: dict[str, Any]


class HEAT_GEODESICS_PT_notes(bpy.types.Panel):
    bl_label = "Notes"
    bl_description = "Show all notes in full"
    bl_space_type, bl_region_type, bl_ui_units_x = "VIEW_3D", "HEADER", 16

    def draw(self, context: bpy.types.Context) -> None:
        if field := storage.active_field(context.object):
            for text, mark in notes(context.object, field):
                _draw_note(self.layout, textwrap.wrap(text, 46), mark)


def notes(obj: bpy.types.Object, field: Field) -> list[tuple[str, str | Offer]]:
    """Texts, each with an icon or a button, the most pressing first."""
    data: Any = obj.data
    is_baked, is_paused = baked.modifier(obj, field), field.use_live and field.is_paused
    is_blotchy = field.use_color and edges_per_stripe(field, field.largest, field.spacing) < _CRISP
    has_old_bridges = field.bridge_gaps and (field.shape != "REST" or field.across)
    is_bare = not (obj.type == "MESH" and len(data.polygons))
    missed = f"{field.unreached:,} {'vertex' if field.unreached == 1 else 'vertices'} not reached"
    found: list[tuple[object, str | Offer]] = [
        (field.problem if field.is_stale else "", "ERROR"),
        (field.is_draft and "Draft, until things stop moving", "TIME"),
        (field.is_draft and has_old_bridges and "Its bridges are those of an earlier pose", "TIME"),
        (is_paused and "Paused: too slow to stay live. Update resumes", "PAUSE"),
        (field.is_stale and not (is_paused or is_baked) and "Out of date. Press Update", "ERROR"),
        ("" if field.is_stale else field.problem, "ERROR"),
        (is_baked and "Baked", "FREEZE"),
        (
            field.is_recorded and f"Recorded frames {field.recorded_start} to {field.recorded_end}",
            "REC",
        ),
        (
            _is_only_cage(obj, field) and "Only the cage is measured, not the mesh that you see",
            "INFO" if is_baked else Offer("Use Evaluated", "update", {"shape": "EVALUATED"}),
        ),
        (
            _could_touch(field) and "The source counts only as its origin",
            "INFO" if is_baked else Offer("Use Contact", "update", {"source": "CONTACT"}),
        ),
        (
            is_bare and not effects.find(obj, "PREVIEW", field.name) and _BARE,
            Offer("Show with a Material", "add_setup", {"kind": "PREVIEW"}),
        ),
        (field.unreached and f"{missed}: {field.reason}", _bridge(obj, field) or "INFO"),
        (names.advice(field.name), "INFO"),
        ((turning := direction_advice(obj, field)) not in field.problem and turning, "INFO"),
        (is_blotchy and "The mesh is too coarse for the stripes. Bake to Image has them", "INFO"),
    ]
    return [(str(text), mark) for text, mark in found if text] or [("Up to date", "CHECKMARK")]


def draw(layout: Layout, context: bpy.types.Context, field: Field) -> None:
    box, free = layout.box().column(align=True), _ROWS
    heading = box.row()
    heading.label(text=f"Largest Distance: {length_text(field.largest)}")
    for text, mark in notes(context.object, field):
        lines = _wrapped(context, text)
        if len(lines) + isinstance(mark, Offer) > free:
            heading.popover(HEAT_GEODESICS_PT_notes.__name__, text="", icon="INFO")
            if free == _ROWS:
                free -= _draw_note(box, [*lines[: _ROWS - 2], "…"], mark)
            break
        free -= _draw_note(box, lines, mark)
    _draw_note(box, [""] * free, "BLANK1")


def paragraph(layout: Layout, context: bpy.types.Context, text: str, icon: str) -> None:
    _draw_note(layout, _wrapped(context, text), icon)


def _bridge(obj: bpy.types.Object, field: Field) -> Offer | None:
    can_bridge = field.method not in {"POLYGONS", "VOLUME"} and not baked.modifier(obj, field)
    if not (can_bridge and "separate" in field.reason):
        return None
    gap = max(2 * field.bridge_gaps, _FIRST_GAP * obj.dimensions.length, 1e-9)
    text = "Bridge Wider" if field.bridge_gaps else "Bridge Gaps"
    return Offer(text, "update", {"bridge_gaps": float(f"{gap:.1g}")})


def _could_touch(field: Field) -> bool:
    source = field.source_object if field.source == "OBJECT" else None
    return source is not None and members.has_faces(source)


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


def _draw_note(layout: Layout, lines: list[str], mark: str | Offer) -> int:
    """Returns how many rows that took."""
    column, icon = layout.column(align=True), "INFO" if isinstance(mark, Offer) else mark
    column.scale_y = 0.85
    for line in lines:
        column.label(text=line, icon=icon, translate=False)
        icon = "BLANK1"
    if isinstance(mark, Offer):
        button = column.operator(f"heat_geodesics.{mark.operator}", text=mark.text)
        for key, value in mark.properties.items():
            setattr(button, key, value)
    return len(lines) + isinstance(mark, Offer)
