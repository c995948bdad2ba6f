"""Lengths and girths from positions, from the copies of corners, and from clicks."""

import bpy
import numpy as np
import pytest
import scenes
import shapes

import heat_geodesics as hg
from heat_geodesics.tapes.clicking import Clicking
from heat_geodesics.tapes.surface import Surface
from heat_geodesics.ui.tapes.selected import Girth

FieldError = hg.blender.FieldError
ROUND = 48 * np.sin(np.pi / 24)


@pytest.mark.parametrize("shape", ["REST", "DEFORMED", "EVALUATED"])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_a_length_through_points_on_a_stretched_and_turned_sheet(scale, shape):
    obj = scenes.sheet(41)
    obj.scale, obj.rotation_euler = (-scale, 3 * scale, scale), (1, 2, 3)
    obj.location = scale, 0, 0
    scenes.settle()
    local = [(-0.93, 0.11, 0, 1), (-0.8, 0.13, 0, 1), (-0.8, 0.13, 0, 1), (0.77, -0.9, 0, 1)]
    world = (local @ np.array(obj.matrix_world).T)[:, :3]
    found = hg.blender.measure(obj, points=world, shape=shape, use_curve=True)
    assert found == pytest.approx(shapes.length(world), 1e-5)
    assert obj.children[0].data.splines[0].calc_length() == pytest.approx(found, 1e-4)


def test_a_way_that_is_much_longer_than_the_straight_line():
    grid = shapes.grid(np.linspace(0, 4, 81), np.linspace(0, 4, 81))
    slit = shapes.without(*grid, lambda c: (np.abs(c[:, 0] - 2) < 0.05) & (c[:, 1] < 1))
    found = hg.blender.measure(scenes.mesh_object(*slit), points=[(1.9, 0.2, 0), (2.1, 0.2, 0)])
    assert found == pytest.approx(0.1 + 2 * np.hypot(0.05, 0.8), 1e-5)


@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_copies_of_a_corner_are_one_end(mode, shape):
    points, faces = shapes.soup(*shapes.box(2))
    obj = scenes.mesh_object(points, faces)
    scenes.select(obj, np.flatnonzero(np.abs(points.sum(axis=1)) == 3))
    scenes.mode(mode)
    assert hg.blender.measure(obj, shape=shape) == pytest.approx(20**0.5)
    with pytest.raises(FieldError, match="exactly two vertices, not 8"):
        hg.blender.measure(obj, np.flatnonzero(np.abs(points).sum(axis=1) == 3), shape=shape)
    with pytest.raises(FieldError, match="exactly two vertices, not 1"):
        hg.blender.measure(obj, np.flatnonzero(points.sum(axis=1) == 3), shape=shape)


def test_gaps_are_crossed_when_asked():
    points, faces = shapes.plane(11)
    obj = scenes.mesh_object(
        *shapes.together((points, faces), (np.add(points, [1.02, 0, 0]), faces))
    )
    ends = [(0.85, 0.5, 0), (1.25, 0.5, 0)]
    with pytest.raises(FieldError, match=r"Points 1 and 2 are on separate parts. Try Bridge Gaps"):
        hg.blender.measure(obj, points=ends)
    assert hg.blender.measure(obj, points=ends, bridge_gaps=0.03) == pytest.approx(0.4, 5e-3)


@pytest.mark.parametrize("shape", ["REST", "DEFORMED", "EVALUATED"])
def test_a_half_model_counts_whole(shape):
    obj = scenes.mesh_object(*shapes.without(*shapes.tube(24, 9, 4), lambda c: c[:, 0] < 0))
    obj.modifiers.new("Mirror", "MIRROR")
    found = hg.blender.girth(obj, points=[(-1, 0, 1.2)], use_slide=False, shape=shape)
    assert found == pytest.approx(ROUND, 1e-4)
    found = hg.blender.measure(obj, points=[(-1, 0, 1), (1, 0, 2)], shape=shape)
    assert found == pytest.approx(np.hypot(ROUND / 2, 1), 1e-5)


def test_points_on_a_posed_mesh_are_found_in_it_at_rest():
    obj = scenes.sheet()
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.data.foreach_set("co", (scenes.points(obj) * 2 + [0, 0, 5]).ravel())
    key.value = 1
    ends = [(-1, 0.1, 5), (1, 0.1, 5)]
    found = [hg.blender.measure(obj, points=ends, shape=s) for s in ("REST", "DEFORMED")]
    assert found == pytest.approx([1, 2])


def test_wires_and_bare_points():
    wire = scenes.mesh_object([(0, 0, 0), (1, 0, 0), (1, 2, 0)], edges=[(0, 1), (1, 2)])
    assert hg.blender.measure(wire, points=[(0.5, 0, 0), (1, 1, 0)]) == pytest.approx(1.5)
    cloud = scenes.mesh_object(shapes.plane(21)[0])
    assert hg.blender.measure(cloud, [0, 440]) == pytest.approx(2**0.5, 0.02)


def test_a_button_leaves_the_tape_where_it_is_and_a_script_lets_it_slide(capfd):
    points, faces = shapes.tube(24, 9, 4)
    points[:, :2] *= 1 + points[:, 2:] / 8
    obj = scenes.mesh_object(points, faces)
    scenes.select(obj, [4, 76, 148])

    class Pressed(*Girth.__bases__):
        """With no window, Blender invokes nothing."""

        bl_idname, bl_label = "test.pressed", "Pressed"
        __annotations__, option, steps = Girth.__annotations__, Girth.option, Girth.steps

        def execute(self, context):
            self.prepare(context)
            return super().execute(context)

    bpy.utils.register_class(Pressed)
    try:
        bpy.ops.test.pressed(keep="Stays")
    finally:
        bpy.utils.unregister_class(Pressed)
    bpy.ops.heat_geodesics.girth(keep="Slides")
    assert hg.blender.tapes() == pytest.approx({"Stays": 1.25 * ROUND, "Slides": ROUND}, 1e-5)
    assert capfd.readouterr().out.count("The tape slid") == 1


def test_clicking_follows_a_drag_and_writes_only_when_kept():
    obj = scenes.sheet()
    clicking = Clicking(Surface(obj, "EVALUATED"), "LENGTH")
    clicking.add((0, 0, 0))
    with pytest.raises(FieldError, match="too few points"):
        clicking.keep()
    clicking.add((0.5, 0, 0))
    clicking.add((0.5, 0.5, 0))
    clicking.work(1e-4)
    clicking.move(1, (0, 0.5, 0.2))
    clicking.move(0, (0, -0.4, 0))
    clicking.work()
    assert clicking.tape.length == pytest.approx(1.4) and not obj.children
    again = Clicking.of(clicking.keep())
    again.remove(1)
    again.keep()
    assert hg.blender.tapes() == pytest.approx({"Length": np.hypot(0.5, 0.9)})


def test_refusals():
    obj = scenes.sheet()
    for options, message in [
        ({"points": [(0, 0, 0)]}, "2 or more points, not 1"),
        ({"points": [(0, 0, 0), (np.nan, 0, 0)]}, r"points\[1\]"),
        ({"points": np.eye(3), "vertices": [0, 1]}, "either"),
        ({"points": np.eye(3), "bridge_gaps": -1}, "bridge_gaps"),
        ({"points": np.eye(3), "keep": " "}, "needs a name"),
    ]:
        with pytest.raises(FieldError, match=message):
            hg.blender.measure(obj, **options)
    with pytest.raises(FieldError, match="does not go round"):
        hg.blender.girth(obj, use_slide=False, keep="Girth")
    with pytest.raises(FieldError, match="use_slide"):
        hg.blender.girth(obj, use_slide="no")
    assert not obj.children
