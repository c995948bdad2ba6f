"""The Exact method, paths and T-junctions, as an artist meets them."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from shapes import length, straight, vertex_at

import heat_geodesics as hg
from heat_geodesics.core.wavefront import spread

ops = bpy.ops.heat_geodesics


def polylines(curve):
    return [np.array([point.co[:3] for point in spline.points]) for spline in curve.data.splines]


@pytest.mark.parametrize("method", ["ACCURATE", "EXACT", "FAST", "POLYGONS"])
def test_paths_across_a_scaled_cube_are_shortest_by_any_method(method):
    obj = scenes.mesh_object(*shapes.quad_box(1))
    obj.scale = 1, 2, 3
    assert hg.blender.compute(obj, vertices=[0], method=method).method == method
    (path,) = polylines(hg.blender.paths_to_curves(obj, vertices=[7]))
    assert length(path) == pytest.approx(np.hypot(2 + 4, 6))
    assert hg.blender.measure(obj, [0, 7]) == pytest.approx(np.hypot(2 + 4, 6))


def test_exact_differs_from_accurate_where_that_marches():
    obj = scenes.mesh_object(*shapes.sphere(12_000))
    points, faces = scenes.points(obj), [face.vertices[:] for face in obj.data.polygons]
    exact = hg.distance(points, faces, [0], exact=True)
    scenes.select(obj, [0])
    ops.compute()
    assert np.abs(scenes.values(obj) - exact).max() > 1e-5
    hg.blender.fields(obj)["geodesic"].method = "EXACT"
    assert scenes.values(obj) == pytest.approx(exact, abs=1e-6)


def test_exact_is_refused_with_the_reason():
    obj = scenes.sheet()
    obj.vertex_groups.new(name="Mud").add([3], 1, "REPLACE")
    for settings, reason in (({"smoothing": 2}, "Smoothing"), ({"cost": "Mud"}, "varying Cost")):
        with pytest.raises(hg.blender.FieldError, match=reason):
            hg.blender.compute(obj, method="EXACT", **settings)
    cloud = scenes.mesh_object(shapes.sphere_points(50))
    with pytest.raises(hg.blender.FieldError, match="no faces"):
        hg.blender.compute(cloud, vertices=[0], method="EXACT")
    assert not hg.blender.fields(obj)


def test_an_infinite_cost_is_an_obstacle():
    obj = scenes.sheet()
    x = scenes.points(obj)[:, 0]
    wall = obj.data.attributes.new("wall", "FLOAT", "POINT")
    wall.data.foreach_set("value", np.where(np.abs(x - 0.5) < 0.01, np.inf, 0))
    field = hg.blender.compute(obj, cost="wall", cost_factor=0.5, method="EXACT")
    assert (scenes.values(obj, "geodesic_reached") == (x < 0.45)).all()
    assert field.reason == "cut off by obstacles"


@pytest.mark.parametrize(("method", "tolerance"), [("ACCURATE", 1e-6), ("POLYGONS", 0.05)])
def test_t_junctions_are_bridged(method, tolerance):
    steps = (np.linspace(0, 1, n) for n in (11, 17))
    points, quads = shapes.together(*(shapes.quad_grid(s + x, s) for x, s in enumerate(steps)))
    obj, source = scenes.mesh_object(points, quads), vertex_at(points, (0.8, 0.3, 0))
    hg.blender.compute(obj, vertices=[source], method=method)
    assert shapes.max_error(scenes.values(obj), straight(points, points[source])) < tolerance
    ring = hg.blender.isolines_to_curves(obj, spacing=0.27).data.splines[0]
    assert ring.use_cyclic_u
    hg.blender.compute(obj, source="BORDERS")
    hg.blender.select_sources(obj)
    on_rim = np.isin(points[:, 0], (0, 2)) | np.isin(points[:, 1], (0, 1))
    assert scenes.selected(obj) == np.flatnonzero(on_rim).tolist()


def test_a_bound_on_work_is_shown(monkeypatch, capfd):
    monkeypatch.setattr(spread, "_WORK", (100, 0))
    obj = scenes.sheet(40)
    assert "too thin or tangled" in hg.blender.compute(obj).problem
    field = hg.blender.fields(obj)["geodesic"]
    field.invert, field.name = True, "moss"
    assert "too thin or tangled" in field.problem
    with pytest.warns(hg.AccuracyWarning):
        hg.blender.distance(obj)
    ops.grow_selection(length=3)
    assert "Warning: The triangles are too thin" in capfd.readouterr().out
