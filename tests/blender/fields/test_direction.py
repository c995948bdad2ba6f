"""The direction is an output like the others."""

from pathlib import Path

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.actions.picking import Picking
from heat_geodesics.data import modifiers

ops = bpy.ops.heat_geodesics


def unit(vectors):
    return vectors / np.maximum(shapes.straight(vectors, 0), 1e-6)[:, None]


def assert_away(obj, spot, name="geodesic", radius=np.inf, tolerance=0.01):
    offsets = scenes.points(obj) - spot
    lengths = shapes.straight(offsets, 0)[:, None]
    exact = unit(offsets) * (lengths <= radius) * (lengths > 1e-5)
    assert_allclose(scenes.values(obj, f"{name}_direction"), exact, atol=tolerance)


def directions_in(obj):
    return [name for name in obj.data.attributes.keys() if name.endswith(("direction", "aim"))]  # noqa: SIM118


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("scale", [(1, 1, 1), (-3, 0.5, 1)])
def test_it_is_in_the_objects_own_space(mode, scale):
    obj = scenes.sheet()
    obj.scale, obj.rotation_euler = scale, (1, 2, 3)
    scenes.mode(mode)
    ops.compute(use_direction=True)
    scenes.mode("OBJECT")
    assert_away(obj, 0)


@pytest.mark.parametrize(
    ("options", "tolerance"), [({}, 0.05), ({"method": "FAST"}, 0.15), ({"cost": "Slow"}, 0.06)]
)
def test_on_a_sphere_with_split_seams_and_a_loose_part(options, tolerance):
    points, faces = shapes.together(shapes.soup(*shapes.sphere(800)), shapes.sphere(20))
    obj, count = scenes.mesh_object(points, faces), len(points) - 20
    scenes.group(obj, "Slow", range(len(points)))
    hg.blender.compute(obj, vertices=[0], use_direction=True, **options)
    found, heights = scenes.values(obj, "geodesic_direction"), points[:count] @ points[0]
    exact = unit(points[:count] * heights[:, None] - points[0])
    assert_allclose(found[:count][abs(heights) < 0.9], exact[abs(heights) < 0.9], atol=tolerance)
    assert not found[count:].any()


def test_on_wires_and_bare_points():
    line = np.arange(5)[:, None] * [0.6, 0, 0.8]
    obj = scenes.mesh_object(line, edges=[(k, k + 1) for k in range(4)])
    hg.blender.compute(obj, vertices=[1], use_direction=True)
    assert_away(obj, line[1])
    points = shapes.scattered_plane(400)[0]
    obj = scenes.mesh_object(points)
    hg.blender.compute(obj, vertices=[200], use_direction=True)
    misses = scenes.values(obj, "geodesic_direction") - unit(points - points[200])
    assert np.quantile(shapes.straight(misses, 0), 0.9) < 0.1


def test_it_follows_the_panel_rename_and_remove():
    obj = scenes.sheet()
    field = hg.blender.compute(obj)
    assert not directions_in(obj)
    field.use_direction = True
    assert_away(obj, 0)
    for radius in (0.55, 0.85):
        field.radius = radius
        assert_away(obj, 0, radius=radius)
    reader = scenes.nodes(obj, "GeometryNodeRemoveAttribute", {"Name": "geodesic_direction"})[1]
    hg.blender.rename(obj, "geodesic", "moss")
    assert reader.inputs["Name"].default_value == "moss_direction"
    assert_away(obj, 0, "moss", 0.85)
    hg.blender.fields(obj)["moss"].use_direction = False
    assert not directions_in(obj)
    hg.blender.update(obj, use_direction=True)
    hg.blender.remove(obj)
    assert not directions_in(obj)


@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
def test_live_and_baked(shape):
    obj = scenes.sheet(11)
    obj.modifiers.new("Finer", "SUBSURF").subdivision_type = "SIMPLE"
    obj.modifiers[0].show_viewport = shape == "EVALUATED"
    options = {"shape": shape, "use_live": True, "use_direction": True}
    hg.blender.compute(obj, source_object=scenes.moving_empty(), **options)
    for frame in (2, 5):
        bpy.context.scene.frame_set(frame)
        assert_away(scenes.evaluated(obj), scenes.place_on(frame))
    assert_away(obj, scenes.place_on(5))
    hg.blender.bake(obj)
    hg.unregister()
    bpy.context.scene.frame_set(1)
    assert_away(scenes.evaluated(obj), scenes.place_on(1))


def test_a_mirror_needs_the_evaluated_shape():
    obj = scenes.mesh_object(*shapes.quad_grid(np.linspace(0, 1, 6), np.linspace(0, 1, 6)))
    obj.modifiers.new("Mirror", "MIRROR")
    assert "mirror" in hg.blender.compute(obj, vertices=[0], use_direction=True).problem
    field = hg.blender.update(obj, shape="EVALUATED")
    assert not field.problem
    field.radius = 0.7
    assert_away(scenes.evaluated(obj), 0, radius=0.7)
    for modifier in obj.modifiers.keys():  # noqa: SIM118
        bpy.ops.object.modifier_apply(modifier=modifier)
    hg.blender.update(obj, radius=0, shape="REST")
    assert_away(obj, 0)


@pytest.mark.parametrize("was_ours", [False, True])
def test_an_attribute_of_that_name_is_the_artists(was_ours):
    obj = scenes.sheet()
    hg.blender.compute(obj, use_direction=was_ours)
    if was_ours:
        obj.data.attributes.remove(obj.data.attributes["geodesic_direction"])
    theirs = obj.data.attributes.new("geodesic_direction", "FLOAT_VECTOR", "POINT")
    theirs.data.foreach_set("vector", np.tile([0.0, 1, 0], len(theirs.data)))
    with pytest.raises(hg.blender.FieldError, match="that is not the field"):
        hg.blender.update(obj, use_direction=True)
    hg.blender.update(obj, use_direction=False)
    hg.blender.rename(obj, "geodesic", "moss")
    hg.blender.remove(obj)
    assert (scenes.values(obj, "geodesic_direction") == (0, 1, 0)).all()


def test_a_field_may_have_the_name_of_a_direction_that_is_not_written():
    obj = scenes.sheet()
    hg.blender.compute(obj, "a_direction")
    hg.blender.compute(obj, "a")
    with pytest.raises(hg.blender.FieldError, match="a_direction"):
        hg.blender.update(obj, "a", use_direction=True)
    hg.blender.remove(obj, "a")
    scenes.assert_distance(obj, 0, "a_direction")


@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
def test_a_cancelled_pick_puts_it_back(shape):
    obj = scenes.sheet()
    hg.blender.compute(obj, use_direction=True, shape=shape)
    picking = Picking(obj, "geodesic")
    picking.press((0.5, 0, 0), add=False)
    picking.drag((0.5, 0.5, 0))
    picking.release()
    assert_away(obj, (0.5, 0.5, 0))
    picking.cancel()
    assert_away(scenes.evaluated(obj), 0)


@pytest.mark.parametrize("use_direction", [False, True])
def test_scatter_aligns_and_leans(use_direction):
    obj = scenes.sheet()
    hg.blender.compute(obj, use_direction=use_direction)
    modifier = hg.blender.add_setup(obj, "SCATTER")
    assert modifiers.get_input(modifier, "Align") == use_direction
    modifiers.set_input(modifier, "Align", True)
    modifiers.set_input(modifier, "Lean", 0.5)
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    matrices = np.array([np.array(i.matrix_world) for i in instances if i.is_instance])
    matrices = matrices[np.abs(shapes.straight(matrices[:, :3, 3], 0) - 0.4) < 0.2]
    exact = unit(matrices[:, :3, 3]) * np.sin(0.5) + (0, 0, np.cos(0.5))
    assert len(matrices) > 50
    assert_allclose(unit(matrices[:, :3, 2]), exact, atol=0.02 if use_direction else 0.05)


def test_the_shader_group_turns_it_into_world_space(tmp_path):
    obj = scenes.sheet()
    hg.blender.compute(obj, use_direction=True)
    obj.rotation_euler.z = np.pi / 2

    def source(tree):
        shift = tree.nodes.new("ShaderNodeVectorMath")
        shift.inputs[1].default_value = (1, 1, 1)
        tree.links.new(scenes.shader_distance(tree).node.outputs["Direction"], shift.inputs[0])
        return shift.outputs[0]

    scenes.emit(obj, source)
    scenes.look_down()
    points = scenes.points(obj)
    clear = (np.abs(points).max(axis=1) < 0.99) & points.any(axis=1)
    assert_allclose(scenes.render(tmp_path / "a.exr")[clear] - 1, unit(points[clear]), atol=0.02)


@pytest.mark.parametrize("version", [1, 2])
def test_saved_groups_stay_and_new_ones_are_added(version):
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parents[1] / f"format_{version}.blend"))
    obj, name = bpy.data.objects["Sheet"], ("picked", "seen")[version - 1]
    before = {tree.name: len(tree.nodes) for tree in bpy.data.node_groups}
    field = hg.blender.update(obj, name, use_direction=True)
    assert not field.is_stale
    assert_away(scenes.evaluated(obj), (0.25, 0.5, 0) if version == 1 else 0, name)
    assert modifiers.get_input(hg.blender.add_setup(obj, "SCATTER", name), "Align")
    assert before == {name: len(bpy.data.node_groups[name].nodes) for name in before}
