"""Signed distance from an edge loop with gaps."""

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg

GAP = 0.4


def to_square(points):
    beyond = np.abs(points[:, :2]) - 0.6
    return shapes.straight(beyond.clip(0), 0) + beyond.max(axis=1).clip(max=0)


@pytest.fixture
def obj():
    """A square is selected, but for the middle of each side. Half the edges are turned round."""
    points, quads = shapes.quad_grid(*[np.linspace(-1, 1, scenes.SIDE)] * 2)
    numbers = np.random.default_rng(0).permutation(len(points))
    points = points[np.argsort(numbers)]
    obj = scenes.mesh_object(points, numbers[quads])
    is_kept = np.abs(points[:, :2]).min(axis=1) > 0.15
    scenes.select(obj, np.flatnonzero((np.abs(to_square(points)) < 1e-6) & is_kept))
    return obj


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({}, GAP / 10),
        ({"shape": "EVALUATED"}, GAP / 10),
        ({"method": "FAST"}, 0.1),
        ({"smoothing": 1}, 0.15),
    ],
)
def test_the_gaps_are_closed(obj, mode, options, tolerance):
    scenes.mode(mode)
    assert bpy.ops.heat_geodesics.compute(use_signed=True, **options) == {"FINISHED"}
    scenes.mode("OBJECT")
    assert_allclose(scenes.values(obj), to_square(scenes.points(obj)), atol=tolerance)


def test_an_obstacle_does_not_change_the_inside(obj):
    points = scenes.points(obj)
    scenes.group(obj, "Wall", [shapes.vertex_at(points, (0.3, 0.3, 0))])
    found = hg.blender.distance(obj, use_signed=True, obstacle_group="Wall")
    clear = np.abs(to_square(points)) > 0.05
    assert (np.sign(found) == np.sign(to_square(points)))[clear].all()


@pytest.mark.parametrize("is_triangulated", [False, True])
def test_an_image_has_the_sign_inside_faces(obj, is_triangulated):
    if is_triangulated:
        chosen = {frozenset(edge.vertices) for edge in obj.data.edges if edge.select}
        obj.modifiers.new("Triangulate", "TRIANGULATE")
        bpy.ops.object.modifier_apply(modifier="Triangulate")
        scenes.select(obj, scenes.selected(obj), edges=False)
        obj.data.edges.foreach_set("select", [set(e.vertices) in chosen for e in obj.data.edges])
    uv = (scenes.points(obj)[scenes.values(obj, ".corner_vert"), :2] + 1) / 2
    obj.data.uv_layers.new().data.foreach_set("uv", uv.ravel())
    hg.blender.compute(obj, use_signed=True)
    pixels = np.array(hg.blender.bake_image(obj, size=80).pixels)[::4]
    centres = (np.indices((80, 80))[::-1].reshape(2, -1).T + 0.5) / 40 - 1
    by_a_corner = np.abs(centres).min(axis=1) > 0.4
    assert_allclose(pixels[by_a_corner], to_square(centres[by_a_corner]), atol=1e-3)
    assert_allclose(pixels, to_square(centres), atol=GAP / 10)


def test_a_short_line_is_refused():
    obj = scenes.sheet()
    scenes.select(obj, scenes.CENTRE + np.arange(3))
    with pytest.raises(hg.blender.FieldError, match="too far from closing"):
        hg.blender.compute(obj, use_signed=True)
    assert not hg.blender.fields(obj)
