"""Shapes as other programs hand them over."""

import numpy as np
import pytest
import scans
import scenes
import shapes
from shapes import max_error, straight

import heat_geodesics as hg
from heat_geodesics.fields import storage


@pytest.mark.parametrize(
    ("method", "tolerance"), [("ACCURATE", 1e-5), ("EXACT", 1e-5), ("FAST", 0.1), ("POLYGONS", 0.1)]
)
@pytest.mark.parametrize("back", [[3, 2, 1, 0], [0, 3, 2, 1]])
def test_loose_quads_that_are_given_once_for_each_side(back, method, tolerance):
    points, quads = shapes.quad_grid(range(20), range(20))
    points = points[np.vstack([quads, quads[:, back]]).ravel()]
    obj = scenes.mesh_object(shapes.turned(points), np.arange(len(points)).reshape(-1, 4))
    found = hg.blender.distance(obj, [0], method=method)
    assert max_error(found, straight(points, points[0])) < tolerance
    to_border = np.minimum(points, 19 - points)[:, :2].min(axis=1)
    assert hg.blender.distance(obj, source="BORDERS") == pytest.approx(to_border, abs=1e-3)


@pytest.mark.parametrize("gap", [1, 4])
def test_a_cloud_with_close_layers_says_so_each_time(gap):
    obj = scenes.mesh_object(scans.folded(np.random.default_rng(0), gap)[0])
    for source in 0, 1:
        hg.blender.compute(obj, vertices=[source])
        assert ("Two layers" in storage.active_field(obj).warning) == (gap == 1)
