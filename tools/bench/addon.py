"""Times what the add-on adds to the core, inside Blender."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any
from unittest.mock import patch

import bpy
import numpy as np

import heat_geodesics as hg
from heat_geodesics.actions.picking import Picking
from heat_geodesics.core.engines.base import Engine
from heat_geodesics.core.geometry import weld
from heat_geodesics.core.util.arrays import mask_of
from heat_geodesics.core.util.progress import Steps, finish
from heat_geodesics.data import geometry, groups, selection
from heat_geodesics.live import refresh
from heat_geodesics.measure import cache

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


@contextmanager
def _core_clock() -> Iterator[list[float]]:
    """Collects the seconds that the add-on spends in the calls that a script would also make."""
    seconds: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            started = time.perf_counter()
            result = function(*arguments, **options)
            seconds.append(time.perf_counter() - started)
            return result

        return call

    stages = Engine.distance

    def at_once(*arguments: Any) -> Steps[Any]:
        yield from ()
        return timed(finish)(stages(*arguments))

    with (
        patch.object(weld, "bridge_seams", timed(weld.bridge_seams)),
        patch.object(Engine, "distance", at_once),
    ):
        yield seconds


def _reading_and_writing(obj: Any, mode: str, first: bool, vertex: int) -> float:
    """A computation from the selection, less the core's time. `first` starts from a new shape."""
    operators: Any = bpy.ops
    operators.object.mode_set(mode="OBJECT")
    if first:
        if hg.blender.fields(obj):
            hg.blender.remove(obj)
        cache.prepared_shapes.clear()
    shape = geometry.read(obj.data)
    chosen = mask_of(np.array([vertex]), len(shape.points))
    selection.select(obj, shape, selection.Selection.of(shape, chosen))
    if first:
        obj.data.vertices[vertex].co.z += 1e-4
    operators.object.mode_set(mode=mode)
    with _core_clock() as core:
        started = time.perf_counter()
        hg.blender.compute(obj)
        geometry.current_depsgraph()  # the add-on's handler checks the field once more
        return time.perf_counter() - started - sum(core)


def _frames(around: int, across: int, shape: str, levels: int) -> list[object]:
    """Whole frames of a torus that bends while an Empty crosses it."""
    obj = _torus(around, across)
    scene: Any = bpy.context.scene
    source, bend = bpy.data.objects.new("Source", None), obj.modifiers.new("Bend", "SIMPLE_DEFORM")
    scene.collection.objects.link(source)
    for frame in (1, 24):
        bend.angle, source.location = frame / 24, (1, frame / 48, 0.4)
        bend.keyframe_insert("angle", frame=frame)
        source.keyframe_insert("location", frame=frame)
    if levels:
        obj.modifiers.new("Subdivision", "SUBSURF").levels = levels
    row: list[object] = [f"{len(obj.data.polygons):,}", shape.title(), levels]
    for method in ("DRAFT", "ACCURATE"):
        hg.blender.compute(obj, source_object=source, shape=shape, method=method, use_live=True)
        with patch.object(refresh, "_pause_if_slow"):
            row.append(1e3 * median_seconds(partial(scene.frame_set, k) for k in range(2, 11)))
    return row


def main() -> None:
    hg.register()
    shapes = ("DEFORMED", 0), ("REST", 1), ("DEFORMED", 1), ("EVALUATED", 1)
    print_table(
        ["Faces", "Shape", "Subdivision", "Frame, Draft, ms", "Frame, Accurate, ms"],
        [*(_frames(112, 64, *shape) for shape in shapes), _frames(312, 160, "DEFORMED", 0)],
    )

    rows: list[list[object]] = []
    vertices = count()
    for kind, across in (("triangles", 504), ("quads", 1000)):
        obj = _torus(1000, across, kind == "triangles")
        for mode in ("EDIT", "OBJECT"):
            medians = [
                np.median(
                    [_reading_and_writing(obj, mode, first, next(vertices)) for _ in range(5)]
                )
                for first in (True, False)
            ]
            rows.append([f"{len(obj.data.polygons):,} {kind}, {mode.title()} Mode", *medians])
    print_table([f"Blender {bpy.app.version_string}", "First, s", "New selection, s"], rows)

    reading = median_seconds([partial(groups.read, obj.vertex_groups[0], obj.data)] * 3)
    print_table(
        ["Vertices", "Reading a vertex group, s"], [[f"{len(obj.data.vertices):,}", reading]]
    )

    obj = _torus(312, 160)
    faces, solver = f"{len(obj.data.polygons):,}", _core(obj)
    query = median_seconds(partial(solver.distance, [vertex], draft=True) for vertex in range(31))
    picking = Picking(obj, "geodesic")
    picking.press((1, 0, 0.4), add=False)
    drag = median_seconds(partial(picking.drag, (1, 0.01 * step, 0.4)) for step in range(1, 32))
    picking.close()
    hg.blender.compute(obj, vertices=[0])
    image = median_seconds([partial(hg.blender.bake_image, obj, size=2048)] * 3)
    print_table(
        ["Faces", "Core query, Draft, s", "Drag update, with writing, s", "Image of 2048², s"],
        [[faces, query, drag, image]],
    )


if __name__ == "__main__":
    main()
