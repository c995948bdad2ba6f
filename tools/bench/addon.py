"""Times what the add-on adds to the core, inside Blender."""

import time
from functools import partial
from typing import Any

import bpy
import numpy as np

import heat_geodesics as hg
from heat_geodesics.fields.picking import Picking

from ..pictures import studio
from .measuring import median_seconds, print_table


def _torus(around: int, across: int, triangles: bool = True) -> Any:
    studio.clear()
    bpy.ops.mesh.primitive_torus_add(
        major_segments=around // 8, minor_segments=across // 8, minor_radius=0.4
    )
    obj: Any = bpy.context.object
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 3
    bpy.ops.object.modifier_apply(modifier="Subdivision")
    if triangles:
        obj.modifiers.new("Triangulate", "TRIANGULATE")
        bpy.ops.object.modifier_apply(modifier="Triangulate")
    return obj


def _core(obj: Any) -> Any:
    points, corners = np.empty((len(obj.data.vertices), 3)), np.empty(len(obj.data.loops), np.int32)
    obj.data.vertices.foreach_get("co", points.ravel())
    obj.data.loops.foreach_get("vertex_index", corners)
    return hg.MeshSolver(points, corners.reshape(-1, 3))


def _reading_and_writing(obj: Any, vertex: int) -> float:
    """All of a computation but the stages from the solver's first to Writing."""
    marks: dict[str, float] = {}
    started = time.perf_counter()
    hg.blender.compute(
        obj,
        vertices=[vertex],
        progress=lambda stage, _: marks.setdefault(stage, time.perf_counter()),
    )
    return time.perf_counter() - marks["Writing"] + marks["Finding seams"] - started


def main() -> None:
    hg.register()
    rows: list[list[object]] = []
    operators: Any = bpy.ops
    for kind, across in (("triangles", 504), ("quads", 1000)):
        obj = _torus(1000, across, kind == "triangles")
        for mode in ("EDIT", "OBJECT"):
            operators.object.mode_set(mode=mode)
            seconds = np.median(
                [_reading_and_writing(obj, len(rows) * 5 + run) for run in range(5)]
            )
            rows.append(
                [
                    f"Read and write, {mode.title()} Mode",
                    f"{len(obj.data.polygons):,} {kind}",
                    seconds,
                ]
            )

    obj = _torus(312, 160)
    faces, solver = f"{len(obj.data.polygons):,}", _core(obj)
    query = median_seconds(partial(solver.distance, [vertex], refine=False) for vertex in range(31))
    picking = Picking(obj, "geodesic")
    picking.press((1, 0, 0.4), add=False)
    drag = median_seconds(partial(picking.drag, (1, 0.01 * step, 0.4)) for step in range(1, 32))
    picking.close()
    rows += [["Core query, Fast", faces, query], ["Drag update, with writing", faces, drag]]
    print_table([f"Blender {bpy.app.version_string}", "Faces", "Seconds"], rows)


if __name__ == "__main__":
    main()
