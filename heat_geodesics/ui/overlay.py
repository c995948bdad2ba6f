"""Draws a legend and marks the sources, in the viewports that show the active field."""

from typing import Any

import blf
import bpy
import numpy as np

from ..actions import viewport
from ..core.util.arrays import Floats
from ..data import geometry, modes, modifiers
from ..data.units import length_text
from ..fields import markers, storage
from ..fields.storage import Field
from ..fields.values import Mapper
from . import pick

_WIDTH, _HEIGHT, _GAP, _TEXT = 240, 14, 24, 11  # pixels at a scale of 1
_SHADES = 240
_LIFT = 0.02  # of the object's size: how far a marker is pulled towards the eye
_FEW = 20  # more markers than this are drawn smaller
_handles: list[Any] = []


def _shown() -> tuple[bpy.types.Object, Field] | None:
    context: Any = bpy.context
    obj, field = context.object, storage.active_field(context.object)
    if field and context.space_data.overlay.show_overlays and obj.visible_get():
        return (obj, field) if viewport.is_shown(obj, field) or pick.is_running() else None
    return None


def legend(field: Field) -> tuple[Floats, list[str]]:
    """Linear colours from the least distance to the largest, then for unreached; and labels."""
    high = field.radius or field.largest
    distance = np.append(np.linspace(field.least, high, _SHADES), np.inf)
    colors = Mapper.of(field, field, field.spacing)(distance, (field.least, field.largest)).color
    ticks = np.linspace(field.least, high, 3).tolist()
    return colors, [length_text(tick, like=high, digits=3) for tick in ticks]


def marker_positions(obj: bpy.types.Object, field: Field) -> Floats:
    """In the object's coordinates. They follow its pose, where its vertices keep their numbers."""
    positions, corners, weights = markers.read(field)
    stack = [modifier for modifier in obj.modifiers if modifier.show_viewport]
    is_rebuilt = field.shape != "EVALUATED" and any(m.type in modifiers.REBUILDING for m in stack)
    if (
        obj.type != "MESH"
        or modes.in_edit_mode(obj)
        or is_rebuilt
        or not modifiers.is_posed(obj, stack)
    ):
        return positions
    seen: Any = obj.evaluated_get(bpy.context.view_layer.depsgraph).data
    if corners.max(initial=0) >= len(seen.vertices):
        return positions
    points = np.reshape([seen.vertices[index].co for index in corners.ravel().tolist()], (-1, 3, 3))
    return np.einsum("ij,ijk->ik", weights, points)


def _draw_legend() -> None:
    context: Any = bpy.context
    shown = _shown()
    if not (shown and shown[1].use_color) or context.mode == "PAINT_WEIGHT":
        return
    field, scale = shown[1], context.preferences.system.ui_scale
    colors, labels = legend(field)
    colors = np.column_stack([colors[:, :3].clip(0, 1) ** (1 / 2.2), np.ones(len(colors))])
    width, height, gap = _WIDTH * scale, _HEIGHT * scale, _GAP * scale
    bottom = 3 * gap  # above a closed Adjust Last Operation, and beside an open one
    covering = [r for r in context.area.regions if r.type in {"TOOLS", "HUD"} and r.height > bottom]
    left = gap + max((r.x + r.width - context.region.x for r in covering), default=0)
    _fill(left, bottom, width, height, colors[:-1])
    _write(field.name, left, bottom + 1.4 * height, 0)
    for share, label in zip((0, 0.5, 1), labels, strict=True):
        _write(label, left + share * width, bottom - height, share)
    if field.unreached:
        _fill(left + width + gap, bottom, height, height, colors[-1:])
        _write("Not reached", left + width + gap + 1.4 * height, bottom + 0.2 * height, 0)


def _fill(left: float, bottom: float, width: float, height: float, colors: Floats) -> None:
    """A bar with a dark rim."""
    for rim, shades in ((1, np.array([[0, 0, 0, 1.0]])), (0, colors)):
        xs = np.linspace(left - rim, left + width + rim, len(shades) + 1).repeat(2)[1:-1]
        corners = np.column_stack(
            [xs.repeat(2), np.tile([bottom - rim, bottom + height + rim], len(xs))]
        )
        _draw("TRI_STRIP", np.pad(corners, ((0, 0), (0, 1))), shades.repeat(4, axis=0))


def _write(text: str, x: float, y: float, alignment: float) -> None:
    blf.size(0, _TEXT * bpy.context.preferences.system.ui_scale)
    blf.color(0, 1, 1, 1, 1)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 3, 0, 0, 0, 1)
    blf.position(0, x - alignment * blf.dimensions(0, text)[0], y, 0)
    blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def _draw_markers() -> None:
    """Discs that face the eye, and show faintly through the surface."""
    import gpu

    context: Any = bpy.context
    if not (shown := _shown()) or context.screen.is_animation_playing:
        return
    obj, view = shown[0], context.region_data
    world = geometry.transformed(marker_positions(*shown), np.array(obj.matrix_world))
    if not len(world):
        return
    eye = np.array(view.view_matrix.inverted())
    back = eye[:3, 3] - world if view.is_perspective else np.tile(eye[:3, 2], (len(world), 1))
    world += _LIFT * obj.dimensions.length * back / np.linalg.norm(back, axis=1, keepdims=True)
    depths = world @ np.array(view.perspective_matrix)[3, :3] + view.perspective_matrix[3][3]
    pixel = 2 * depths / (view.window_matrix[1][1] * context.region.height)
    pixel *= context.preferences.system.ui_scale * (1 if len(world) <= _FEW else 0.5)
    turns = np.linspace(0, 2 * np.pi, 17)
    rim = np.outer(np.cos(turns), eye[:3, 0]) + np.outer(np.sin(turns), eye[:3, 1])
    fan = np.stack([0 * rim[1:], rim[:-1], rim[1:]], axis=1).reshape(-1, 3)
    gpu.state.blend_set("ALPHA")
    for test, alpha in (("NONE", 0.25), ("LESS_EQUAL", 1.0)):
        gpu.state.depth_test_set(test)
        for radius, color in ((6.5, (0, 0, 0, alpha)), (4.5, (0.1, 0.9, 1, alpha))):
            corners = (world[:, None] + radius * pixel[:, None, None] * fan).reshape(-1, 3)
            _draw("TRIS", corners, np.tile(color, (len(corners), 1)))
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _draw(primitive: Any, corners: Floats, colors: Floats) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    content = {"pos": corners.astype(np.float32), "color": colors.astype(np.float32)}
    batch_for_shader(shader, primitive, content).draw(shader)


def register() -> None:
    if not bpy.app.background:
        for draw, stage in ((_draw_markers, "POST_VIEW"), (_draw_legend, "POST_PIXEL")):
            _handles.append(bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", stage))


def unregister() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
