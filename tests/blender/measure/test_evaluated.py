"""Distance on the mesh that the modifiers make."""

import subprocess
import sys

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.actions.picking import Picking

ops = bpy.ops.heat_geodesics
SPOT = (-0.33, 0.21, 0)


def half_cage(levels=2, render_levels=3):
    """Two quads, which a mirror and subdivision make into the flat sheet from -1 to 1."""
    obj = scenes.mesh_object(*shapes.quad_grid(np.linspace(0, 1, 2), np.linspace(-1, 1, 3)))
    obj.modifiers.new("Mirror", "MIRROR")
    smooth = obj.modifiers.new("Subdivision", "SUBSURF")
    smooth.subdivision_type, smooth.levels, smooth.render_levels = "SIMPLE", levels, render_levels
    return obj


def compute(obj, **settings):
    return hg.blender.compute(obj, shape="EVALUATED", **settings)


def assert_seen(obj, spot):
    scenes.assert_distance(scenes.evaluated(obj), spot)


def add(obj, kind, **settings):
    modifier = obj.modifiers.new(kind, kind)
    for key, value in settings.items():
        setattr(modifier, key, value)
    return modifier


def test_a_point_has_no_twin_and_the_cage_has_its_own_values():
    obj = half_cage()
    field = compute(obj, points=[SPOT])
    assert_seen(obj, SPOT)
    scenes.assert_distance(obj, SPOT)
    for mesh in (obj, scenes.evaluated(obj)):
        assert_allclose(scenes.weights(mesh), 1 - scenes.values(mesh) / field.largest, atol=1e-4)
    assert len(obj.data.vertices) == 6 and not field.is_stale


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("kind", ["vertices", "edge", "face"])
def test_selected_sources_land_where_the_modifiers_take_them(kind, mode):
    obj = half_cage()
    x, y, _ = scenes.points(obj).T
    scenes.select(obj, np.flatnonzero((y >= 0) & (x > 0 if kind != "face" else True)))
    scenes.mode(mode)
    compute(obj, vertices=scenes.selected(obj) if kind == "vertices" else None)
    scenes.mode("OBJECT")
    x, y, _ = scenes.points(scenes.evaluated(obj)).T
    wanted = {
        "vertices": np.hypot(1 - abs(x), np.minimum(abs(y), 1 - y)),
        "edge": np.hypot(1 - abs(x), y.clip(max=0)),
        "face": -y.clip(max=0),
    }
    assert_allclose(scenes.values(scenes.evaluated(obj)), wanted[kind], atol=1e-4)


REBUILDS = {
    "bevel": lambda obj: add(obj, "BEVEL", width=0.02),
    "remesh": lambda obj: add(obj, "REMESH", voxel_size=0.08),
    "decimate": lambda obj: (
        add(obj, "SUBSURF", subdivision_type="SIMPLE"),
        add(obj, "DECIMATE", ratio=0.5),
    ),
    "nodes": lambda obj: scenes.nodes(obj, "GeometryNodeSubdivideMesh", {"Level": 3}),
    "shuffle": scenes.shuffle_by_nodes,
}


@pytest.mark.parametrize("is_posed", [False, True])
@pytest.mark.parametrize("rebuild", REBUILDS.values(), ids=REBUILDS)
def test_an_edge_and_a_face_of_a_rebuilt_cube(rebuild, is_posed):
    bpy.ops.mesh.primitive_cube_add()
    obj, shift = bpy.context.object, np.array([0, 0, 3 * is_posed])
    if is_posed:
        add(obj, "DISPLACE", direction="Z", mid_level=0, strength=3)
    rebuild(obj)
    x, _, z = scenes.points(obj).T
    for chosen in ((x > 0) & (z > 0), z > 0):
        scenes.select(obj, np.flatnonzero(chosen))
        compute(obj)
        seen = scenes.evaluated(obj)
        x, _, z = (scenes.points(seen) - shift).T
        on_side = x > 0.97
        assert_allclose(scenes.values(seen)[on_side], 1 - z[on_side], atol=0.12)
    assert_allclose(scenes.values(obj), 1 - scenes.points(obj)[:, 2], atol=0.15)


@pytest.mark.parametrize("rebuild", ["remesh", "nodes"])
def test_obstacles_and_cost_reach_the_evaluated_mesh(rebuild):
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    REBUILDS[rebuild](obj)
    scenes.group(obj, "All", range(8))
    scenes.group(obj, "Bottom", np.flatnonzero(scenes.points(obj)[:, 2] < 0))
    plain = compute(obj, points=[(0, 0, 1)]).largest
    assert compute(obj, cost="All", cost_factor=3).largest == pytest.approx(3 * plain, rel=1e-3)
    field = compute(obj, cost="", obstacle_group="Bottom")
    assert field.unreached == pytest.approx(field.count / 2, rel=0.3)


def test_later_modifiers_get_the_field_and_do_not_change_it():
    obj = half_cage()
    compute(obj, points=[SPOT], use_live=True)
    add(obj, "DISPLACE", vertex_group="geodesic_weight", direction="Z", mid_level=0)
    hg.blender.add_setup(obj, "DISSOLVE")
    field = hg.blender.update(obj)
    seen = scenes.evaluated(obj)
    exact = shapes.straight(scenes.points(seen) * (1, 1, 0), SPOT)
    assert_allclose(scenes.values(seen), exact, atol=1e-4)
    assert_allclose(scenes.points(seen)[:, 2], 1 - exact / field.largest, atol=1e-4)
    assert 0 < len(seen.data.polygons) < 64 and not field.is_stale


def test_a_modifier_that_is_added_afterwards_is_measured_too():
    obj = scenes.sheet(3)
    field = compute(obj, points=[SPOT])
    add(obj, "SUBSURF", subdivision_type="SIMPLE")
    scenes.settle()
    assert field.is_stale
    hg.blender.update(obj)
    assert_seen(obj, SPOT)


def test_a_picked_point_keeps_its_side_through_poses_and_levels():
    obj = half_cage()
    compute(obj, points=[SPOT], use_live=True)
    add(obj, "DISPLACE", direction="X", mid_level=0, strength=1.5)
    obj.modifiers["Subdivision"].levels = 3
    scenes.settle()
    assert_seen(obj, np.add(SPOT, (1.5, 0, 0)))


def render_and_compare(obj, path, spot):
    scenes.emit(obj, scenes.shader_distance)
    scenes.look_down()
    places = shapes.quad_grid(*[np.linspace(-1, 1, scenes.SIDE)] * 2)[0]
    inner = abs(places).max(axis=1) < 0.99
    return lambda: np.abs(path()[inner, 0] - shapes.straight(places, spot)[inner]).max()


@pytest.mark.parametrize("live", [False, True])
def test_a_render_has_its_own_level(live, tmp_path):
    obj = half_cage(levels=0, render_levels=6)
    compute(obj, points=[SPOT], use_live=live)
    error = render_and_compare(obj, lambda: scenes.render(tmp_path / "a.exr"), SPOT)
    if live:
        obj.modifiers["Subdivision"].levels = 1
        scenes.settle()
    else:
        hg.unregister()
    assert error() < 0.01
    assert obj.modifiers["Subdivision"].levels == live


def test_with_no_addon_another_level_takes_the_nearest_values(tmp_path):
    obj = half_cage(levels=4, render_levels=4)
    compute(obj, points=[SPOT])
    hg.unregister()
    obj.modifiers["Subdivision"].levels = 5
    seen = scenes.evaluated(obj)
    assert_allclose(scenes.values(seen), shapes.straight(scenes.points(seen), SPOT), atol=0.03)


@pytest.mark.parametrize("baked", [False, True])
def test_a_moving_source_renders_right_in_another_process(baked, tmp_path):
    obj = half_cage(levels=1, render_levels=5)
    compute(obj, source_object=scenes.moving_empty(), use_live=True)
    add(obj, "DISPLACE", vertex_group="geodesic_weight", direction="Z", strength=0.01)
    error = render_and_compare(
        obj, lambda: scenes.pixels(tmp_path / "0004.exr"), scenes.place_on(4)
    )
    if baked:
        hg.blender.bake(obj)
    bpy.context.scene.frame_set(3)
    assert_allclose(
        scenes.values(scenes.evaluated(obj)),
        shapes.straight(scenes.points(scenes.evaluated(obj)), 0),
        atol=0.01,
    )
    bpy.context.scene.render.filepath = f"{tmp_path}/"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    script = [
        "import bpy",
        "" if baked else "import heat_geodesics; heat_geodesics.register()",
        f"bpy.ops.wm.open_mainfile(filepath={bpy.data.filepath!r})",
        "bpy.ops.render.render(animation=True)",
    ]
    subprocess.run([sys.executable, "-c", "\n".join(script)], check=True)
    assert error() < 0.02


def test_mapping_renaming_and_duplicating():
    obj = half_cage()
    field = compute(obj, points=[SPOT])
    field.invert, field.name = True, "moss"
    seen = scenes.evaluated(obj)
    assert_allclose(
        scenes.weights(seen, "moss_weight"), scenes.values(seen, "moss") / field.largest, atol=1e-4
    )
    bpy.ops.object.duplicate()
    hg.blender.compute(bpy.context.object, "moss", points=[(1, 1, 0)])
    scenes.assert_distance(scenes.evaluated(bpy.context.object), (1, 1, 0), "moss")
    scenes.assert_distance(scenes.evaluated(obj), SPOT, "moss")
    assert not hg.blender.fields(obj)["moss"].is_stale


def test_another_shape_takes_the_modifier_away():
    obj = half_cage()
    compute(obj, points=[SPOT]).shape = "REST"
    assert len(obj.modifiers) == 2 and len(bpy.data.objects) == 1
    scenes.assert_distance(obj, (0.33, 0.21, 0))


def test_tools_work_on_the_evaluated_mesh():
    obj = half_cage()
    compute(obj, points=[SPOT])
    (ring,) = hg.blender.isolines_to_curves(obj, spacing=0.5).data.splines[:1]
    assert_allclose(
        shapes.straight(np.array([p.co[:3] for p in ring.points]), SPOT), 0.5, atol=1e-3
    )
    (path,) = hg.blender.paths_to_curves(obj, vertices=[5]).data.splines
    assert_allclose([path.points[0].co[:3], path.points[-1].co[:3]], [(1, 1, 0), SPOT], atol=1e-5)
    assert hg.blender.select_by_distance(obj, 0, 0.5) == hg.blender.select_sources(obj) == 1
    assert (hg.blender.regions(obj) == 0).all()
    assert_allclose(
        hg.blender.distance(obj, points=[SPOT], shape="EVALUATED"), scenes.values(obj), atol=1e-5
    )
    hg.blender.select_ridges(obj)
    assert hg.blender.cut_along_isoline(obj, 1.0) > 1


def test_measure_on_a_smooth_cube():
    bpy.ops.mesh.primitive_cube_add()
    add(bpy.context.object, "SUBSURF", levels=3)
    smooth = hg.blender.measure(bpy.context.object, [0, 7], shape="EVALUATED")
    assert smooth == pytest.approx(0.85 * np.pi, rel=0.02)


@pytest.mark.parametrize("confirm", [False, True])
def test_picking(confirm):
    obj = half_cage()
    compute(obj, points=[(0.5, 0.5, 0)])
    picking = Picking(obj, "geodesic")
    picking.press((0.9, 0, 0), add=False)
    picking.drag(SPOT)
    picking.release()
    picking.close() if confirm else picking.cancel()
    spot = SPOT if confirm else (0.5, 0.5, 0)
    assert_seen(obj, spot)
    assert not hg.blender.fields(obj)["geodesic"].is_stale
    hg.unregister()
    obj.modifiers["Subdivision"].levels = 3
    assert_seen(obj, spot)


def test_undo_in_edit_mode_leaves_no_modifier():
    half_cage()
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode="EDIT")
    bpy.ops.ed.undo_push()
    ops.compute("EXEC_DEFAULT", True, source="BORDERS", shape="EVALUATED")
    bpy.ops.ed.undo()
    assert len(bpy.context.object.modifiers) == 2


def test_gaps_are_bridged_and_obstacles_still_hold():
    left, right = (
        shapes.quad_grid(np.linspace(a, b, 6), np.linspace(0, 1, 6)) for a, b in ((0, 1), (1.02, 2))
    )
    obj = scenes.mesh_object(*shapes.together(left, right))
    assert hg.blender.compute(obj, vertices=[0], bridge_gaps=0.01).unreached == 36
    assert hg.blender.update(obj, bridge_gaps=0.03).unreached == 0
    assert_allclose(scenes.values(obj), shapes.straight(scenes.points(obj), 0), atol=0.03)
    scenes.group(obj, "Wall", np.flatnonzero(np.isclose(scenes.points(obj)[:, 0], 0.6)))
    hg.blender.update(obj, bridge_gaps=0.5, obstacle_group="Wall")
    assert (scenes.values(obj, "geodesic_reached") == (scenes.points(obj)[:, 0] < 0.5)).all()
