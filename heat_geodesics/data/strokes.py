"""The lines and dots that objects of any type are made of, in their own coordinates."""

from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Floats, Ints, mask_of, next_in_cycles
from ..core.util.grouping import connected_labels
from ..errors import FieldError
from . import attributes, geometry

_CATMULL_ROM, _POLY, _BEZIER, _NURBS = range(4)
_PIECES = 8  # of each curved segment
_NONE = np.empty((0, 2, 3)), np.empty(0, dtype=np.intp)
PROFILE = "bevel_depth", "bevel_object", "extrude", "offset"  # what moves a curve off its lines
Labelled = tuple[Floats, Ints]


def of(evaluated: Any) -> Floats | None:
    """(n, 2, 3) segments, where a dot is one of no length. None for solids, lamps and the like."""
    return found[0] if (found := labelled(evaluated)) else None


def without_profile(curve: Any) -> Labelled | None:
    """The middle lines of a curve that is filled, bevelled or extruded."""
    data = curve.data.copy()
    holder = bpy.data.objects.new("Curve", data)
    try:
        data.dimensions, data.bevel_mode = "3D", "ROUND"
        data.bevel_depth = data.extrude = data.offset = 0
        return labelled(holder)
    finally:
        bpy.data.batch_remove([holder, data])


def labelled(evaluated: Any) -> Labelled | None:
    """of(), with the number of each segment's bone, spline, stroke or point. A text is one."""
    data, kind = evaluated.data, evaluated.type
    if kind == "CURVES":
        return _of_curves(data, attributes.column(data.curve_offset_data, "value", np.int32))
    if kind == "POINTCLOUD":
        return _each(geometry.positions(data)[:, None].repeat(2, axis=1)) if data.points else _NONE
    if kind == "ARMATURE":
        ends = [
            attributes.column(evaluated.pose.bones, e, np.float32, (3,)) for e in ("head", "tail")
        ]
        return _each(np.stack(ends, axis=1))
    if kind in {"GPENCIL", "GREASEPENCIL"}:
        return _joined([_of_layer(layer) for layer in data.layers if not layer.hide])
    if kind not in {"CURVE", "FONT", "MESH"} or (
        kind == "MESH" and evaluated.original.data.polygons
    ):
        return None
    try:
        mesh = evaluated.to_mesh()
        segments, labels = _of_mesh(mesh) if mesh and mesh.vertices else _NONE
        return segments, labels * (kind != "FONT")
    finally:
        evaluated.to_mesh_clear()


def _each(segments: Floats) -> Labelled:
    return segments, np.arange(len(segments))


def _joined(parts: list[Labelled]) -> Labelled:
    starts = np.cumsum([0, *(labels.max(initial=-1) + 1 for _, labels in parts)])
    moved = [(ends, labels + start) for (ends, labels), start in zip(parts, starts, strict=False)]
    segments, labels = map(np.concatenate, zip(_NONE, *moved, strict=True))
    return segments, labels


def _of_mesh(mesh: Any) -> Labelled:
    """Without the edges that only fill a flat curve or a letter."""
    shape = geometry.read(mesh)
    edges = shape.edges
    if len(shape.corners):
        in_triangles = (shape.face_sizes == 3).repeat(shape.face_sizes)
        sides = attributes.read(mesh, ".corner_edge")[in_triangles]
        edges = edges[np.bincount(sides, minlength=len(edges)) < 2]
    dots = np.flatnonzero(~mask_of(shape.edges, len(shape.points)))
    edges = np.concatenate([edges, np.column_stack([dots, dots])])
    pieces = connected_labels(edges[:, 0], edges[:, 1], len(shape.points))[edges[:, 0]]
    return shape.points[edges], np.unique(pieces, return_inverse=True)[1]


def _of_layer(layer: Any) -> Labelled:
    if hasattr(layer, "matrix_layer"):  # before Blender 4.3, where evaluation applies it
        strokes = layer.active_frame.strokes if layer.active_frame else ()
        lines = [(attributes.column(s.points, "co", np.float32, (3,)), s) for s in strokes]
        lines = [(np.vstack([p, p[:1] if s.use_cyclic else p[-1:]]), s) for p, s in lines]
        each = (np.stack([p[:-1], p[1:]], axis=1) for p, _ in lines)
        return _joined([(ends, np.zeros(len(ends), dtype=np.intp)) for ends in each])
    if not (frame := layer.current_frame()):
        return _NONE
    offsets = attributes.column(frame.drawing.curve_offsets, "value", np.int32)
    segments, labels = _of_curves(frame.drawing, offsets)
    return geometry.transformed(segments, np.array(layer.matrix_local)), labels


def _of_curves(data: Any, offsets: Ints) -> Labelled:
    sizes = np.diff(offsets)
    if not len(sizes):
        return _NONE
    points, tails = attributes.read(data, "position"), np.arange(offsets[-1])
    kinds = np.full(len(sizes), _CATMULL_ROM)
    if "curve_type" in data.attributes:
        kinds = attributes.column(data.attributes["curve_type"].data, "value", np.int32)
    if (kinds == _NURBS).any():
        raise FieldError("NURBS strands cannot be sources. Set their spline type to Bézier or Poly")
    tips = next_in_cycles(tails, sizes)
    before = np.argsort(tips)
    is_open = ~attributes.flags(data, "cyclic", len(sizes))
    firsts, lasts = offsets[:-1][is_open], offsets[1:][is_open] - 1
    before[firsts], tips[lasts] = firsts, lasts

    # Every segment is a cubic, given by the handle at each of its ends.
    kinds, slopes = kinds.repeat(sizes)[:, None], (points[tips] - points[before]) / 6
    slopes *= kinds == _CATMULL_ROM
    left, right = points - slopes, points + slopes
    if (kinds == _BEZIER).any():
        left = np.where(kinds == _BEZIER, attributes.read(data, "handle_left"), left)
        right = np.where(kinds == _BEZIER, attributes.read(data, "handle_right"), right)
    controls = np.stack([points, right, left[tips], points[tips]], axis=1)
    controls[lasts] = points[lasts, None]
    t = np.linspace(0, 1, 2 if (kinds == _POLY).all() else _PIECES + 1)[:, None]
    samples = ([1, 3, 3, 1] * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1)) @ controls
    segments = np.stack([samples[:, :-1], samples[:, 1:]], axis=2).reshape(-1, 2, 3)
    return segments, np.arange(len(sizes)).repeat(sizes * (len(t) - 1))
