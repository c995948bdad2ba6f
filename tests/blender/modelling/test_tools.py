"""The modelling tools, against known answers."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose
from scenes import CENTRE, SIDE
from scipy.spatial.distance import pdist

import heat_geodesics as hg

ops = bpy.ops.heat_geodesics


@pytest.fixture
def obj():
    obj = scenes.sheet()
    ops.compute()
    return obj


def polylines(curve):
    bpy.context.view_layer.update()
    return [np.array([curve.matrix_world @ p.co.xyz for p in s.points]) for s in curve.data.splines]


def test_isolines_are_circles_in_world_space(obj):
    obj.location, obj.scale, obj.rotation_euler = (1, 2, 3), (2, -3, 1), (1, 0, 1)
    curve = hg.blender.isolines_to_curves(obj, spacing=0.9)
    for radius, line in zip((0.9, 1.8), polylines(curve), strict=False):
        assert_allclose(shapes.straight(line, (1, 2, 3)), radius, rtol=0.02)
    assert [spline.use_cyclic_u for spline in curve.data.splines[:3]] == [True, True, False]


def test_new_objects_lie_on_a_disabled_object_that_was_just_moved(obj):
    obj.hide_viewport, obj.location = True, (5, 0, 0)
    curve = hg.blender.isolines_to_curves(obj, spacing=0.9)
    chosen = hg.blender.even_points(obj, count=3, use_object=True)
    obj.hide_viewport = False
    assert_allclose(shapes.straight(polylines(curve)[0], (5, 0, 0)), 0.9, rtol=0.02)
    dots = next(child for child in obj.children if child != curve)
    placed = [dots.matrix_world @ vertex.co for vertex in dots.data.vertices]
    assert_allclose(placed, scenes.points(obj)[chosen] + (5, 0, 0), atol=1e-5)


def test_isolines_by_count(obj):
    ops.isolines_to_curves(count=2)
    radii = [shapes.straight(line, 0).mean() for line in polylines(obj.children[0])]
    assert radii == pytest.approx([2**0.5 / 3, 2 * 2**0.5 / 3], rel=0.005)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("level", [0.5, 0.63])
def test_a_cut_is_a_closed_loop_and_keeps_the_uvs(obj, mode, level):
    corners = [loop.vertex_index for loop in obj.data.loops]
    obj.data.uv_layers.new().uv.foreach_set("vector", scenes.points(obj)[corners, :2].ravel())
    obj.data.attributes.new("x", "FLOAT", "POINT").data.foreach_set(
        "value", scenes.points(obj)[:, 0].copy()
    )
    scenes.mode(mode)
    ops.cut_along_isoline(distance=level)
    scenes.mode("OBJECT")
    points, loop = scenes.points(obj), scenes.selected(obj)
    assert_allclose(shapes.straight(points[loop], 0), level, rtol=0.005)
    edges = np.array([edge.vertices for edge in obj.data.edges if edge.select])
    assert set(np.bincount(edges.ravel())[loop]) == {2}
    corners = [loop.vertex_index for loop in obj.data.loops]
    assert_allclose(scenes.values(obj, "UVMap"), points[corners, :2], atol=1e-5)
    assert_allclose(scenes.values(obj, "x"), points[:, 0], atol=1e-5)


def test_paths_run_straight_to_the_source(obj):
    scenes.select(obj, [3, 100])
    ops.paths_to_curves(thickness=0.02)
    for start, line in zip((3, 100), polylines(obj.children[0]), strict=True):
        assert_allclose(line[[0, -1]], scenes.points(obj)[[start, CENTRE]], atol=1e-6)
        assert shapes.length(line) == pytest.approx(np.linalg.norm(line[0]), rel=0.005)


def test_measure_reports_in_scene_units(capfd):
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    with pytest.raises(RuntimeError, match="exactly two"):
        ops.measure()
    scenes.select(cube, [0, 7])
    assert hg.blender.measure(cube) == pytest.approx(20**0.5)
    bpy.context.scene.unit_settings.scale_length = 0.01
    ops.measure(use_curve=True)
    assert "0.044721 m" in capfd.readouterr().out
    assert len(cube.children) == 1


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_selecting_a_range_and_growing(obj, mode):
    exact = shapes.straight(scenes.points(obj), 0).round(5)
    scenes.mode(mode)
    ops.grow_selection(length=0.5)
    assert scenes.selected(obj) == np.flatnonzero(exact <= 0.5).tolist()
    ops.select_by_distance(minimum=0.3, maximum=0.65)
    assert scenes.selected(obj) == np.flatnonzero((exact >= 0.3) & (exact <= 0.65)).tolist()
    ops.select_by_distance(maximum=0.3, extend=True)
    assert scenes.selected(obj) == np.flatnonzero(exact <= 0.65).tolist()


def test_ridges_from_the_border_are_the_diagonals(obj):
    ops.compute(source="BORDERS")
    ops.select_ridges()
    x, y, _ = np.abs(scenes.points(obj)).T
    assert scenes.selected(obj) == np.flatnonzero((np.abs(x - y) < 1e-6) & (x < 1)).tolist()


def test_a_sculpt_mask(obj):
    scenes.mode("SCULPT")
    ops.mask_by_distance(radius=0.6, softness=0.4)
    scenes.mode("OBJECT")
    assert_allclose(
        scenes.values(obj, ".sculpt_mask")[CENTRE : CENTRE + 9 : 2], [1, 1, 0.5, 0, 0], atol=1e-5
    )


def test_regions_sum_to_one_and_replace_only_their_own(obj):
    scenes.group(obj, "geodesic_region_0", [7])
    scenes.select(obj, [*range(SIDE), *range(SIDE * (SIDE - 1), SIDE**2), CENTRE])
    ops.compute()
    ops.regions()
    assert len(obj.vertex_groups) == 5
    scenes.select(obj, [*range(SIDE), *range(SIDE * (SIDE - 1), SIDE**2)])
    ops.compute()
    ops.regions(blend=0.8, use_face_sets=True)
    x = scenes.points(obj)[:, 0]
    assert len(obj.vertex_groups) == 4 and scenes.weights(obj, "geodesic_region_0").sum() == 1
    assert (scenes.values(obj, "geodesic_region2") == (x > 0))[x != 0].all()
    left, right = (scenes.weights(obj, f"geodesic_region2_{index}") for index in (0, 1))
    ramp = np.clip(x / 0.8 + 0.5, 0, 1)
    assert_allclose(right, ramp**2 * (3 - 2 * ramp), atol=1e-4)
    assert_allclose(left + right, 1, atol=1e-5)
    assert len(set(scenes.values(obj, ".sculpt_face_set"))) == 2


def test_even_points(obj):
    chosen = hg.blender.even_points(obj, spacing=0.45, seed=3)
    points = scenes.points(obj)
    assert scenes.selected(obj) == sorted(chosen)
    assert (
        pdist(points[chosen]).min()
        >= 0.45
        > shapes.straight(points[:, None], points[chosen]).min(axis=1).max()
    )
    ops.even_points(count=7, use_object=True)
    assert len(obj.children[0].data.vertices) == 7


@pytest.mark.parametrize(
    "tool",
    [
        "isolines_to_curves",
        "cut_along_isoline",
        "paths_to_curves",
        "measure",
        "select_by_distance",
        "grow_selection",
        "select_ridges",
        "mask_by_distance",
        "regions",
        "even_points",
    ],
)
def test_each_tool_works_on_suzanne_and_can_be_undone(tool):
    obj = scenes.suzanne(1)
    head = np.flatnonzero(np.isfinite(hg.blender.distance(obj, points=[(0, 1, 0)])))
    hg.blender.compute(obj, vertices=head[:1])
    scenes.select(obj, head[[50, 900]])

    def state():
        return scenes.contents(bpy.context.object), len(bpy.data.objects)

    before = state()
    bpy.ops.ed.undo_push()
    getattr(ops, tool)("EXEC_DEFAULT", True, **({"use_curve": True} if tool == "measure" else {}))
    assert state() != before
    bpy.ops.ed.undo()
    assert state() == before
