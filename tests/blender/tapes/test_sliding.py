"""A tape that is pulled tight round a limb."""

import bpy
import numpy as np
import pytest
import scenes
import shapes

import heat_geodesics as hg

SIDES, RINGS = 24, 21


def perimeter(radius):
    return 2 * SIDES * radius * np.sin(np.pi / SIDES)


def limb(waist=0.0, height=6):
    """Vertex side · RINGS + ring. It is narrowest in the middle, where its radius is 1."""
    points, faces = shapes.tube(SIDES, RINGS, height)
    points[:, :2] *= 1 + waist * (points[:, 2:] - height / 2) ** 2
    return scenes.mesh_object(points, faces)


@pytest.mark.filterwarnings("ignore:The tape slid")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("waist", [0, 0.05])
def test_vertices_may_come_in_any_order_and_at_any_height(waist, seed):
    obj, rng = limb(waist), np.random.default_rng(seed)
    count = (3, 4, 6, 8, 12, 24)[seed]
    vertices = np.arange(0, SIDES, SIDES // count) * RINGS + rng.integers(3, 18, count)
    assert hg.blender.girth(obj, rng.permutation(vertices)) == pytest.approx(perimeter(1), 1e-5)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_the_operator_makes_a_curve_in_world_space(mode, capfd):
    obj = limb(0.05)
    obj.scale, obj.location = (-2, 2, 0.5), (5, 0, 0)
    scenes.select(obj, np.flatnonzero(np.abs(scenes.points(obj)[:, 2] - 4.5) < 0.4))
    units = bpy.context.scene.unit_settings
    units.system, units.length_unit = "METRIC", "CENTIMETERS"
    scenes.mode(mode)
    assert bpy.ops.heat_geodesics.girth(use_curve=True) == {"FINISHED"}
    assert f"Girth: {100 * perimeter(2):.1f} cm. The tape slid" in capfd.readouterr().out
    scenes.settle()
    (curve,) = obj.children
    (spline,) = curve.data.splines
    points = np.array([curve.matrix_world @ point.co.xyz for point in spline.points])
    assert spline.use_cyclic_u and shapes.length(points, True) == pytest.approx(perimeter(2), 1e-5)
    assert points.mean(axis=0) == pytest.approx([5, 0, 1.5], abs=1e-4)


def test_split_seams_and_the_evaluated_shape():
    points, faces = shapes.soup(*shapes.tube(SIDES, RINGS, 6))
    obj = scenes.mesh_object(points, faces)
    ring = np.flatnonzero(np.abs(points[:, 2] - 3) < 0.01)
    assert hg.blender.girth(obj, ring) == pytest.approx(perimeter(1), 1e-5)
    obj = limb()
    push = obj.modifiers.new("Push", "DISPLACE")
    push.mid_level, push.strength = 0, 0.5
    found = hg.blender.girth(obj, np.array([0, 8, 16]) * RINGS + 10, shape="EVALUATED")
    assert found == pytest.approx(perimeter(1.5), 0.01)


def test_a_loop_round_a_hole_hugs_its_border():
    points, faces = shapes.plane(11)
    middles = points[faces].mean(axis=1)
    obj = scenes.mesh_object(points, faces[np.abs(middles[:, :2] - 0.5).max(axis=1) > 0.1])
    with pytest.warns(RuntimeWarning, match="The tape slid 0.42 m"):
        assert hg.blender.girth(obj, [12, 108, 20, 100]) == pytest.approx(0.8, 1e-5)


def test_it_slides_from_one_point():
    with pytest.warns(RuntimeWarning, match="The tape slid 2 m"):
        assert hg.blender.girth(limb(0.05), points=[(0, 1.2, 1)]) == pytest.approx(perimeter(1))


@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
def test_from_one_side_of_a_half_model(shape):
    points, faces = shapes.without(*shapes.tube(SIDES, RINGS, 6), lambda centres: centres[:, 0] < 0)
    obj = scenes.mesh_object(points, faces)
    obj.modifiers.new("Mirror", "MIRROR")
    picks = [shapes.vertex_at(points, (np.cos(turn), np.sin(turn), 3)) for turn in (-1, 0, 1)]
    assert hg.blender.girth(obj, picks, shape=shape) == pytest.approx(perimeter(1), 1e-5)


def test_refusals():
    obj = limb()
    with pytest.raises(hg.blender.FieldError, match="one vertex on a limb, or three or more"):
        hg.blender.girth(obj)
    with pytest.raises(hg.blender.FieldError, match="slips off"):
        hg.blender.girth(obj, [5, RINGS + 9, 3 * RINGS + 4], use_curve=True)
    assert not obj.children
    obj = scenes.mesh_object(*shapes.together(shapes.tube(8, 3, 1), shapes.sphere(20)))
    with pytest.raises(hg.blender.FieldError, match="separate parts"):
        hg.blender.girth(obj, [1, 10, 30])
    with pytest.raises(hg.blender.FieldError, match="no faces"):
        hg.blender.girth(scenes.mesh_object(np.eye(3)), [0, 1, 2])
