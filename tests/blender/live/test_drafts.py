"""The Draft method, and the drafts that stand in for other methods while things move."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.actions.picking import Picking
from heat_geodesics.core.draft.passes import Draft
from heat_geodesics.core.engines import triangles
from heat_geodesics.core.heat.triangles import TriangleHeat
from heat_geodesics.live import handlers, motion, refresh
from heat_geodesics.measure import cache, origins
from heat_geodesics.measure.staging import Staging
from heat_geodesics.ui import status


def bending_ball(levels=0):
    obj = scenes.mesh_object(*shapes.quad_sphere(14))
    bend = obj.modifiers.new("Bend", "SIMPLE_DEFORM")
    for frame in (1, 5):
        bend.angle = 0.2 * frame
        bend.keyframe_insert("angle", frame=frame)
    if levels:
        smooth = obj.modifiers.new("Subdivision", "SUBSURF")
        smooth.levels = smooth.render_levels = levels
    return obj


@pytest.fixture
def play(monkeypatch):
    """Shows a frame as playback does. With no window there is no event loop, and no timer."""
    monkeypatch.setattr(motion, "is_moving", lambda: True)
    monkeypatch.setattr(refresh, "_FRAME_SECONDS", 0)
    monkeypatch.setattr(refresh, "_keeps_up", set())

    def show(frame):
        with monkeypatch.context() as patch:
            patch.setattr(handlers, "_is_called_by_script", lambda _: False)
            bpy.context.scene.frame_set(frame)
        handlers._waiting.update(obj.session_uid for obj in bpy.data.objects)

    return show


@pytest.mark.parametrize("shape", ["REST", "DEFORMED", "EVALUATED"])
def test_the_draft_method_follows_a_subdivided_pose(shape):
    obj, empty = bending_ball(1), scenes.moving_empty()
    empty.delta_location.z = 1
    settings = {"source_object": empty, "shape": shape}
    field = hg.blender.compute(obj, method="DRAFT", use_live=True, **settings)
    for frame in (2, 3, 4):
        bpy.context.scene.frame_set(frame)
    copies = [key for key in cache.prepared_shapes if key.startswith("subdivided")]
    assert len(copies) <= (shape == "EVALUATED")
    assert len(cache.prepared_shapes) - len(copies) <= 2 and not (field.is_draft or field.is_stale)
    right = hg.blender.distance(obj, **settings)
    assert_allclose(scenes.values(obj), right, atol=0.02 * right.max())


@pytest.mark.parametrize("shape", ["REST", "DEFORMED"])
@pytest.mark.parametrize("has_sharp_edges", [False, True])
def test_drafts_read_a_subdivision_only_if_blender_has_made_it(monkeypatch, shape, has_sharp_edges):
    obj, sizes, evaluate = bending_ball(1), set(), Staging.evaluate
    obj.data.shade_smooth()
    obj.data.edges[0].use_edge_sharp = has_sharp_edges

    def watched(*arguments):
        data = evaluate(*arguments)
        sizes.add(len(data.vertices))
        return data

    monkeypatch.setattr(Staging, "evaluate", watched)
    hg.blender.compute(obj, source_object=scenes.moving_empty(), shape=shape, method="DRAFT")
    assert (max(sizes) > len(obj.data.vertices)) == has_sharp_edges


def test_drafts_trace_an_evaluated_mesh_once(monkeypatch):
    obj = bending_ball(1)
    settings = {"vertices": [0], "shape": "EVALUATED"}
    hg.blender.compute(obj, method="DRAFT", use_live=True, **settings)
    with monkeypatch.context() as patch:
        patch.setattr(origins.Origins, "of", None)
        bpy.context.scene.frame_set(3)
    obj.modifiers["Subdivision"].levels = 2
    scenes.settle()
    seen = scenes.values(scenes.evaluated(obj))
    hg.blender.update(obj, method="ACCURATE")
    assert_allclose(seen, scenes.values(scenes.evaluated(obj)), atol=0.02 * seen.max())


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "EXACT"}, {"method": "FAST"}, {"method": "POLYGONS"}, {"smoothing": 2}],
)
def test_playback_drafts_and_a_script_refines(play, monkeypatch, settings):
    obj = bending_ball(1)
    field = hg.blender.compute(obj, vertices=[0], shape="DEFORMED", use_live=True, **settings)
    with monkeypatch.context() as patch:
        patch.setattr(TriangleHeat, "prepare", None)  # nothing is factored
        play(3)
    assert field.is_draft and not field.is_stale
    assert "Draft" in status.notes(obj, field)[0][0]
    right = hg.blender.distance(obj, [0], shape="DEFORMED")
    assert_allclose(scenes.values(obj), right, atol=0.02 * right.max())
    bpy.context.scene.frame_set(3)
    assert not field.is_draft
    own = hg.blender.distance(obj, [0], shape="DEFORMED", **settings)
    assert_allclose(scenes.values(obj), own, atol=1e-6)


@pytest.mark.parametrize("route", ["save", "render", "bake", "stop", "pause"])
def test_no_draft_is_kept(play, monkeypatch, tmp_path, route):
    obj = bending_ball()
    field = hg.blender.compute(obj, vertices=[0], shape="DEFORMED", use_live=True)
    scenes.look_down()
    play(3)
    assert field.is_draft
    if route == "save":
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "playing.blend"), copy=True)
    elif route == "render":
        scenes.render(tmp_path / "playing.exr")
    elif route == "bake":
        hg.blender.bake(obj, start=3, end=3)
    else:
        field.is_paused = route == "pause"
        monkeypatch.setattr(motion, "is_moving", lambda: False)
        handlers._when_quiet()
    assert not field.is_draft
    assert_allclose(scenes.values(obj), hg.blender.distance(obj, [0], shape="DEFORMED"), atol=1e-6)


def test_only_a_stand_in_depends_on_the_frames_before(play, monkeypatch):
    obj, resumed, resume = bending_ball(), [], Draft.resume
    obj.modifiers.new("Fine", "SUBSURF").levels = 2
    bpy.ops.object.modifier_apply(modifier="Fine")
    monkeypatch.setattr(Draft, "resume", lambda *both: resumed.append(True) or resume(*both))
    for method in "DRAFT", "ACCURATE":
        hg.blender.compute(obj, vertices=[0], shape="DEFORMED", method=method, use_live=True)
        for frame in (2, 3, 4):
            play(frame)
        assert bool(resumed) == (method == "ACCURATE")


def test_playback_leaves_a_field_that_it_does_not_change(play):
    field = hg.blender.compute(bending_ball(), vertices=[0], use_live=True)
    play(3)
    assert not field.is_draft


def test_playback_keeps_the_bridges_until_it_stops(play, monkeypatch):
    ball, faces = shapes.sphere(3000)
    obj = scenes.mesh_object(*shapes.together((ball, faces), (ball + np.array([1.5, 0, 0]), faces)))
    bend = obj.modifiers.new("Bend", "SIMPLE_DEFORM")
    for frame in (1, 5):
        bend.angle = 0.05 * frame
        bend.keyframe_insert("angle", frame=frame)
    settings = {"shape": "DEFORMED", "bridge_gaps": 0.01}
    field = hg.blender.compute(obj, vertices=[0], use_live=True, **settings)
    play(2)
    with monkeypatch.context() as patch:
        patch.setattr(triangles, "bridge_gaps", None)
        play(4)
    assert field.is_draft and not (field.is_stale or field.unreached)
    assert "earlier pose" in status.notes(obj, field)[1][0]
    right = hg.blender.distance(obj, [0], **settings)
    assert_allclose(scenes.values(obj), right, atol=0.02 * right.max())
    bpy.context.scene.frame_set(4)
    assert_allclose(scenes.values(obj), right, atol=1e-6)


@pytest.mark.parametrize("limit", ["obstacle_group", "cost"])
def test_a_drafts_point_on_a_face_that_is_gone_or_divided(limit):
    obj, empty = scenes.sheet(90), scenes.linked("Empty", location=(0.503, 0.505, 0))
    near = np.flatnonzero(shapes.straight(scenes.points(obj), (0.47, 0.5, 0)) < 0.033)
    scenes.group(obj, "wall", near.tolist())
    settings = {"source_object": empty, limit: "wall"}
    found, right = (hg.blender.distance(obj, method=m, **settings) for m in ("DRAFT", "ACCURATE"))
    assert_allclose(found, right, atol=0.02 * right[right < np.inf].max())


def test_a_volume_is_drafted_through_its_inside(play):
    obj = bending_ball()
    field = hg.blender.compute(obj, vertices=[0], shape="DEFORMED", method="VOLUME", use_live=True)
    play(2)
    assert field.is_draft and field.largest == pytest.approx(2, rel=0.1)


def test_a_pick_factors_nothing_until_release_and_others_stay_live(monkeypatch):
    other, obj, empty = scenes.sheet(name="Other"), scenes.sheet(), scenes.linked("Empty")
    hg.blender.compute(other, source_object=empty, use_live=True)
    field = hg.blender.compute(obj, method="FAST")
    cache.prepared_shapes.clear()
    picking = Picking(obj, "geodesic")
    with monkeypatch.context() as patch:
        patch.setattr(TriangleHeat, "prepare", None)
        picking.press((0.5, 0.5, 0), add=False)
        picking.drag((0.2, 0.5, 0))
        empty.location.x = 0.5
        scenes.settle()
    assert field.is_draft and not field.is_stale
    picking.release()
    picking.close()
    assert not field.is_draft
    scenes.assert_distance(other, (0.5, 0, 0))
