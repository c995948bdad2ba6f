"""Select, press the button, get distance."""

import bmesh
import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose
from scenes import CENTRE, SIDE

import heat_geodesics as hg

ops = bpy.ops.heat_geodesics


def test_the_defaults_write_every_output():
    obj = scenes.sheet()
    assert ops.compute() == {"FINISHED"}
    exact = shapes.straight(scenes.points(obj), 0)
    assert_allclose(scenes.values(obj), exact, atol=1e-5)
    assert scenes.values(obj, "geodesic_reached").all()
    assert_allclose(scenes.weights(obj), 1 - exact / 2**0.5, atol=1e-5)
    assert obj.data.color_attributes.active_color_name == "geodesic_color"
    assert hg.blender.fields(obj)["geodesic"].largest == pytest.approx(2**0.5)
    assert {len(face.vertices) for face in obj.data.polygons} == {4}


def test_the_first_click_shows_the_colors():
    scenes.sheet()
    ops.compute()
    views = [area.spaces.active for area in bpy.context.screen.areas if area.type == "VIEW_3D"]
    assert [view.shading.color_type for view in views] == ["VERTEX"]


def test_the_default_cube():
    bpy.ops.mesh.primitive_cube_add()
    found = hg.blender.distance(bpy.context.object, [0])
    assert_allclose(np.sort(found), [0, 2, 2, 2, *[8**0.5] * 3, 20**0.5], atol=1e-6)


def test_a_concave_ngon_is_walked_round():
    outline = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
    obj = scenes.mesh_object([(x, y, 0) for x, y in outline], [range(6)])
    assert hg.blender.distance(obj, [1])[4] == pytest.approx(2**0.5 + 1)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT", "WEIGHT_PAINT", "VERTEX_PAINT", "SCULPT"])
def test_every_mode_is_left_as_it_was(mode):
    obj = scenes.sheet()
    scenes.mode(mode)
    ops.compute()
    assert (obj.mode, scenes.selected(obj)) == (mode, [CENTRE])
    scenes.mode("OBJECT")
    scenes.assert_distance(obj, 0)
    assert scenes.weights(obj)[CENTRE] == 1


def test_edit_mode_uses_the_mesh_as_it_is_being_edited():
    obj = scenes.sheet()
    scenes.mode("EDIT")
    edited = bmesh.from_edit_mesh(obj.data)
    for vertex in edited.verts:
        vertex.co *= 2
        vertex.select = vertex.index == 0
    edited.select_history.add(next(iter(edited.verts)))
    ops.compute()
    assert bmesh.from_edit_mesh(obj.data).select_history.active.co[:] == (-2, -2, 0)
    scenes.mode("OBJECT")
    scenes.assert_distance(obj, (-2, -2, 0))


def test_several_objects_in_edit_mode():
    first, second, unselected = (scenes.sheet(name=name) for name in "ABC")
    scenes.select(second, [0])
    scenes.select(unselected, [])
    scenes.mode("EDIT")
    ops.compute()
    assert {obj.mode for obj in (first, second, unselected)} == {"EDIT"}
    scenes.mode("OBJECT")
    scenes.assert_distance(first, 0)
    scenes.assert_distance(second, (-1, -1, 0))
    assert not hg.blender.fields(unselected)


def test_edges_are_curves_and_faces_are_regions():
    obj = scenes.mesh_object([(-1, 0, 0), (1, 0, 0), (0, 1, 0), (0, -2, 0)], [(0, 1, 2), (1, 0, 3)])
    scenes.select(obj, [0, 1], edges=False)
    assert hg.blender.distance(obj)[2] == pytest.approx(2**0.5)
    scenes.select(obj, [0, 1])
    assert hg.blender.distance(obj)[2] == pytest.approx(1)
    scenes.select(obj, [0, 1, 2])
    assert_allclose(hg.blender.distance(obj), [0, 0, 0, 2])


def test_a_vertex_group_as_the_source():
    obj = scenes.sheet()
    scenes.group(obj, "Roots", [0])
    scenes.group(obj, "Roots", [5], weight=0.2)
    ops.compute(source="VERTEX_GROUP", source_group="Roots")
    scenes.assert_distance(obj, (-1, -1, 0))


def test_the_borders_as_the_source():
    obj = scenes.sheet()
    ops.compute(source="BORDERS")
    assert_allclose(scenes.values(obj), 1 - np.abs(scenes.points(obj)).max(axis=1), atol=1e-5)
    assert hg.blender.select_sources(obj) == 4 * (SIDE - 1)


@pytest.mark.parametrize(("source", "flag"), [("SEAMS", "use_seam"), ("SHARP", "use_edge_sharp")])
def test_marked_edges_as_the_source(source, flag):
    obj = scenes.sheet()
    x = scenes.points(obj)[:, 0]
    for edge in obj.data.edges:
        setattr(edge, flag, not x[list(edge.vertices)].any())
    ops.compute(source=source)
    assert_allclose(scenes.values(obj), np.abs(x), atol=1e-5)


def test_a_disabled_object_is_measured_in_its_present_scale():
    obj = scenes.sheet()
    obj.parent = scenes.linked("Parent")
    obj.hide_viewport, obj.scale, obj.parent.scale = True, (2, 2, 2), (3, 3, 3)
    assert hg.blender.compute(obj).largest == pytest.approx(6 * 2**0.5)


def test_the_cursor_as_the_source_stays_where_it_was():
    obj = scenes.sheet()
    obj.location = (5, 0, 0)
    bpy.context.scene.cursor.location = (5.33, 0.12, 2)
    ops.compute(source="CURSOR")
    bpy.context.scene.cursor.location = (0, 0, 0)
    ops.update()
    scenes.assert_distance(obj, (0.33, 0.12, 0))


@pytest.mark.parametrize("scale", [(3, 3, 3), (2, 0.5, 1), (-2, 1, 4), (1e-4, 1e-4, 1e-4)])
def test_distances_are_in_world_units(scale):
    obj = scenes.sheet()
    ops.compute()
    obj.scale, obj.rotation_euler = scale, (1, 2, 3)
    ops.update()
    assert_allclose(scenes.values(obj), shapes.straight(scenes.points(obj) * scale, 0), rtol=1e-4)


@pytest.mark.parametrize(
    ("falloff", "halfway"),
    [
        ("LINEAR", 0.5),
        ("SMOOTH", 0.5),
        ("SHARP", 0.25),
        ("ROOT", 0.5**0.5),
        ("SPHERE", 0.75**0.5),
        ("INVERSE_SQUARE", 0.75),
        ("CONSTANT", 1),
    ],
)
def test_radius_and_falloff(falloff, halfway):
    obj = scenes.sheet()
    ops.compute(radius=0.6, falloff=falloff, color_map="GREY")
    assert_allclose(scenes.weights(obj)[[CENTRE, CENTRE + 3, 0]], [1, halfway, 0], atol=1e-5)
    assert_allclose(scenes.values(obj, "geodesic_color")[:, 0], scenes.weights(obj), atol=1e-6)
    assert not scenes.values(obj, "geodesic_reached")[0]
    assert scenes.values(obj)[0] == scenes.values(obj).max() == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize("color_map", ["HEAT", "OCEAN"])
def test_color_maps_darken_with_distance_and_stripes_add_bands(color_map):
    obj = scenes.sheet()
    field = hg.blender.compute(obj, color_map=color_map, radius=1)

    def brightness():
        return scenes.values(obj, "geodesic_color")[CENTRE : CENTRE + 11] @ (0.21, 0.72, 0.07, 0)

    plain = brightness()
    assert (np.diff(plain) < 0).all()
    field.stripes = 5
    assert_allclose(brightness()[:10] / plain[:10], [1, 0.4] * 5, atol=1e-3)


def test_changing_the_mapping_does_not_measure_again():
    obj = scenes.sheet()
    field = hg.blender.compute(obj)
    obj.data.attributes["geodesic"].data[0].value = 0  # a measurement would undo this
    field.invert = True
    assert_allclose(scenes.weights(obj)[[0, CENTRE, SIDE - 1]], [0, 0, 1], atol=1e-6)


def test_a_larger_radius_reaches_farther():
    obj = scenes.sheet()
    field = hg.blender.compute(obj, radius=0.3)
    field.radius = 0
    scenes.assert_distance(obj, 0)


def test_on_a_large_mesh_only_a_new_measurement_waits_for_update():
    field = hg.blender.compute(scenes.sheet(251))
    for radius in (0.5, 1):
        field.radius = radius
        assert field.largest == pytest.approx(radius, rel=1e-3)
    field.smoothing = 2
    assert field.is_stale and field.largest == pytest.approx(1, rel=1e-3)


def test_smoothing_and_borders_reach_the_core():
    obj = scenes.sheet()
    triangles = [triangle.vertices[:] for triangle in obj.data.loop_triangles]
    for boundary in ("NEUMANN", "DIRICHLET"):
        core = hg.distance(
            scenes.points(obj), triangles, [30], time_factor=16, boundary=boundary.lower()
        )
        assert_allclose(
            hg.blender.distance(obj, [30], smoothing=3, boundary=boundary), core, atol=1e-6
        )


def test_an_update_keeps_the_group_and_the_settings():
    obj = scenes.sheet()
    scenes.group(obj, "Before", [1])
    ops.compute(invert=True)
    scenes.group(obj, "After", [2])
    scenes.select(obj, [0])
    ops.compute()
    assert obj.vertex_groups.keys() == ["Before", "geodesic_weight", "After"]
    assert obj.vertex_groups.active.name == "After"
    assert scenes.weights(obj)[0] == 0
    scenes.assert_distance(obj, (-1, -1, 0))


def test_sources_can_be_selected_again():
    obj = scenes.sheet()
    ops.compute()
    scenes.mode("EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    ops.select_sources()
    assert scenes.selected(obj) == [CENTRE]


def test_removing_a_field_leaves_the_mesh_as_it_was():
    obj = scenes.sheet()
    scenes.group(obj, "Own", [3])
    before, names = scenes.contents(obj), set(obj.data.attributes.keys())
    ops.compute()
    ops.remove()
    assert (scenes.contents(obj), set(obj.data.attributes.keys())) == (before, names)


def test_distance_changes_nothing_and_needs_no_registering():
    obj = scenes.sheet()
    before = scenes.contents(obj)
    hg.unregister()
    found = hg.blender.distance(obj, radius=0.5)
    hg.register()
    assert (found[CENTRE + 2], found[0]) == (pytest.approx(0.2), np.inf)
    assert scenes.contents(obj) == before


def test_progress_is_reported_and_an_exception_from_it_changes_nothing():
    obj, stages = scenes.sheet(), []
    before = scenes.contents(obj)

    def stop(stage, share):
        stages.append(share)
        if stage == "Writing":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hg.blender.compute(obj, progress=stop)
    assert len(stages) > 3 and stages == sorted(stages)
    assert scenes.contents(obj) == before
