"""Draws the kept tapes, and the one that is being clicked, with their values."""

from dataclasses import dataclass
from typing import Any

import blf
import bpy
import numpy as np
from bpy_extras import view3d_utils

from ...core.util.arrays import Floats, norms
from ...data import attributes, geometry
from ...data.units import length_text
from ...tapes import stored

_KEPT, _IN_HAND, _DOUBTED = (1.0, 0.75, 0.1), (0.1, 0.9, 1.0), (1.0, 0.4, 0.3)
_WIDTH, _DOT, _TEXT, _GAP = 2.5, 9, 13, 10  # pixels at a scale of 1
_LIFT = 0.01  # of the way to the eye, so that the surface does not hide a tape that lies in it
in_hand: list[Any] = []  # the Clicking, while there is one
_handles: list[Any] = []


@dataclass(frozen=True)
class _Drawn:
    line: Floats  # in world space, as are the dots
    dots: Floats
    labels: list[str]
    color: tuple[float, float, float]


def _all_drawn() -> list[_Drawn]:
    context: Any = bpy.context
    found, edited = [_of_clicking(each) for each in in_hand], [each.curve for each in in_hand]
    if context.space_data.overlay.show_overlays:
        shown = (obj for obj in context.visible_objects if stored.is_tape(obj))
        found += [_of_curve(curve) for curve in shown if curve not in edited]
    return found


def _of_clicking(clicking: Any) -> _Drawn:
    dots, tape = clicking.points, clicking.tape
    if tape is None:
        return _Drawn(
            dots[:0], dots, [clicking.problem], _DOUBTED if clicking.problem else _IN_HAND
        )
    value = length_text(tape.length) + " …" * clicking.is_busy
    return _Drawn(clicking.surface.query.to_world(tape.line), dots, [value, tape.note], _IN_HAND)


def _of_curve(curve: bpy.types.Object) -> _Drawn:
    data: Any = curve.data
    line: Floats = np.empty((0, 3))
    if data.splines and (spline := data.splines[0]).points:
        line = attributes.column(spline.points, "co", np.float32, (4,))[:, :3]
        line = np.concatenate([line, line[: int(spline.use_cyclic_u)]])
    line = geometry.transformed(line, np.array(curve.matrix_world))
    color = _DOUBTED if stored.record_of(curve).has_failed else _KEPT
    return _Drawn(line, line[:0], [f"{curve.name}: {value_text(curve)}"], color)


def value_text(curve: bpy.types.Object) -> str:
    length = stored.length_of(curve)
    return "?" if np.isnan(length) else length_text(length, digits=4)


def _draw_lines() -> None:
    """They show faintly through the surface."""
    import gpu
    from gpu_extras.batch import batch_for_shader

    context: Any = bpy.context
    view = context.region_data
    eye = np.array(view.view_matrix.inverted())
    for drawn in (each for each in _all_drawn() if len(each.line) > 1):
        back = eye[:3, 3] - drawn.line if view.is_perspective else view.view_distance * eye[:3, 2]
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        lifted = (drawn.line + _LIFT * back).astype(np.float32)
        batch = batch_for_shader(shader, "LINE_STRIP", {"pos": lifted})
        shader.bind()
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", _WIDTH * context.preferences.system.ui_scale)
        gpu.state.blend_set("ALPHA")
        for test, alpha in (("NONE", 0.25), ("LESS_EQUAL", 1.0)):
            gpu.state.depth_test_set(test)
            shader.uniform_float("color", (*drawn.color, alpha))
            batch.draw(shader)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def _draw_labels() -> None:
    context: Any = bpy.context
    scale = context.preferences.system.ui_scale
    taken: list[tuple[float, float, float]] = []  # so that no label covers another
    for drawn in _all_drawn():
        blf.color(0, *drawn.color, 1)
        blf.size(0, 1.6 * _DOT * scale)
        for x, y in filter(None, map(_pixel, drawn.dots)):
            width, height = blf.dimensions(0, "●")
            blf.position(0, x - width / 2, y - 0.55 * height, 0)
            blf.draw(0, "●")
        if not (pixel := _pixel(_label_place(drawn))):
            continue
        blf.size(0, _TEXT * scale)
        (x, y), height = pixel, 1.4 * _TEXT * scale
        for label in filter(None, drawn.labels):
            left = x + _GAP * scale
            right = left + blf.dimensions(0, label)[0]
            while any(a < right and left < b and abs(y - other) < height for a, b, other in taken):
                y -= height / 2
            taken.append((left, right, y))
            _shade(left - 3 * scale, y - height / 2, right + 3 * scale, y + height / 2)
            blf.position(0, left, y - 0.25 * height, 0)
            blf.draw(0, label)


def _shade(left: float, bottom: float, right: float, top: float) -> None:
    """So that a label can be read over a light surface."""
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    corners = [(x, y) for x in (left, right) for y in (bottom, top)]
    shader.bind()
    shader.uniform_float("color", (0, 0, 0, 0.7))
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "TRI_STRIP", {"pos": corners}).draw(shader)
    gpu.state.blend_set("NONE")


def _label_place(drawn: _Drawn) -> Floats | None:
    """At the newest point, at the right of a ring, or half way along a length."""
    line = drawn.line
    if len(drawn.dots) or not len(line):
        return drawn.dots[-1] if len(drawn.dots) else None
    if np.array_equal(line[0], line[-1]):
        return line[(line @ np.array(bpy.context.region_data.view_matrix)[0, :3]).argmax()]
    along = np.append(0, norms(np.diff(line, axis=0)).cumsum())
    return np.array([np.interp(along[-1] / 2, along, values) for values in line.T])


def _pixel(position: Any) -> Any:
    context: Any = bpy.context
    if position is None:
        return None
    return view3d_utils.location_3d_to_region_2d(context.region, context.region_data, position)


def register() -> None:
    if not bpy.app.background:
        for draw, stage in ((_draw_lines, "POST_VIEW"), (_draw_labels, "POST_PIXEL")):
            _handles.append(bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", stage))


def unregister() -> None:
    in_hand.clear()
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
