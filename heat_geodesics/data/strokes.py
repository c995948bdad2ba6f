"""The lines and dots that objects of any type are made of, in their own coordinates."""

from typing import Any

import numpy as np

from ..core.util.arrays import Floats, Ints, mask_of, next_in_cycles
from ..errors import FieldError
from . import attributes, geometry

_CATMULL_ROM, _POLY, _BEZIER, _NURBS = range(4)
_PIECES = 8  # of each curved segment
_NONE = np.empty((0, 2, 3))


def of(evaluated: Any) -> Floats | None:
    """(n, 2, 3) segments, where a dot is one of no length. None for solids, lamps and the like."""
    data, kind = evaluated.data, evaluated.type
    if kind == "CURVES":
        return _of_curves(data, attributes.column(data.curve_offset_data, "value", np.int32))
    if kind == "POINTCLOUD":
        return geometry.positions(data)[:, None].repeat(2, axis=1) if data.points else _NONE
    if kind == "ARMATURE":
        ends = [
            attributes.column(evaluated.pose.bones, e, np.float32, (3,)) for e in ("head", "tail")
        ]
        return np.stack(ends, axis=1)
    if kind in {"GPENCIL", "GREASEPENCIL"}:
        return np.concatenate(
            [_NONE, *(_of_layer(layer) for layer in data.layers if not layer.hide)]
        )
    if kind not in {"CURVE", "FONT", "MESH"} or (
        kind == "MESH" and evaluated.original.data.polygons
    ):
        return None
    try:
        mesh = evaluated.to_mesh()
        return _of_mesh(mesh) if mesh and mesh.vertices else _NONE
    finally:
        evaluated.to_mesh_clear()


def _of_mesh(mesh: Any) -> Floats:
    """Without the edges that only fill a flat curve or a letter."""
    shape = geometry.read(mesh)
    edges = shape.edges
    if len(shape.corners):
        in_triangles = (shape.face_sizes == 3).repeat(shape.face_sizes)
        sides = attributes.read(mesh, ".corner_edge")[in_triangles]
        edges = edges[np.bincount(sides, minlength=len(edges)) < 2]
    dots = np.flatnonzero(~mask_of(shape.edges, len(shape.points)))
    return shape.points[np.concatenate([edges, np.column_stack([dots, dots])])]


def _of_layer(layer: Any) -> Floats:
    if hasattr(layer, "matrix_layer"):  # before Blender 4.3, where evaluation applies it
        strokes = layer.active_frame.strokes if layer.active_frame else ()
        lines = [(attributes.column(s.points, "co", np.float32, (3,)), s) for s in strokes]
        lines = [(np.vstack([p, p[:1] if s.use_cyclic else p[-1:]]), s) for p, s in lines]
        return np.concatenate([_NONE, *(np.stack([p[:-1], p[1:]], axis=1) for p, _ in lines)])
    if not (frame := layer.current_frame()):
        return _NONE
    offsets = attributes.column(frame.drawing.curve_offsets, "value", np.int32)
    return geometry.transformed(_of_curves(frame.drawing, offsets), np.array(layer.matrix_local))


def _of_curves(data: Any, offsets: Ints) -> Floats:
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
    return np.stack([samples[:, :-1], samples[:, 1:]], axis=2).reshape(-1, 2, 3)
