"""Distance through the inside of a mesh, from sources that lie in it, and on its thin parts."""

import numpy as np
import pytest
import shapes

import heat_geodesics as hg
from heat_geodesics.core.engines.volume import VolumeEngine
from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.geometry.sources import Sources
from heat_geodesics.core.heat.method import HeatOptions
from heat_geodesics.core.util.progress import finish

NONE = np.empty((0, 2), dtype=np.intp)


def through(mesh, vertices=(), points=(), limit=np.inf):
    engine = VolumeEngine(Mesh(*mesh, NONE), 5000, HeatOptions(1.0, "neumann"))
    sources = Sources(np.array(vertices, dtype=np.intp), NONE, np.reshape(points, (-1, 3)))
    return finish(engine.distance(sources, "ACCURATE", limit))


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
@pytest.mark.parametrize("height", [0, 0.5, 0.97, 1.02, 1.3])
def test_from_a_point_in_a_ball_or_else_from_the_skin_under_it(height, scale):
    points, faces = shapes.sphere(1500)
    found = through((points * scale, faces), points=[(0, 0, height * scale)]) / scale
    assert found == pytest.approx(shapes.straight(points, (0, 0, min(height, 1))), abs=0.02)


def test_inside_one_part_and_beside_another_that_lies_in_it():
    points, faces = shapes.sphere(1500)
    both = shapes.together((points, faces), (points * 0.5 + np.array([0.8, 0, 0]), faces))
    assert through(both, points=[(0, 0, 0)])[:1500] == pytest.approx(1, 0.01)


def test_a_limit_changes_nothing_within_it():
    mesh = shapes.sphere(1500)
    whole, near = (through(mesh, points=[(0, 0, 0.5)], limit=limit) for limit in (np.inf, 0.9))
    assert near == pytest.approx(np.where(whole <= 0.9, whole, np.inf))


def test_a_bone_in_a_part_that_is_thinner_than_a_voxel():
    points, faces = shapes.tube(12, 41, 2)
    finger = points * [0.02, 0.02, 1] + [0, 0, 0.9], faces
    bone = np.linspace((0.001, 0, 1.5), (0.001, 0, 2.5), 201)
    found = through(shapes.together(finger, shapes.sphere(500)), points=bone)[: len(points)]
    beside = np.abs(finger[0][:, 2] - 2) < 0.4
    exact = shapes.straight(finger[0][beside, :2], (0.001, 0))
    assert found[beside] == pytest.approx(exact, 0.02)


@pytest.mark.parametrize("source", [0, 40])
def test_never_longer_than_along_the_skin(source):
    points, faces = shapes.box(6)
    points[:, 2] *= np.where(points[:, 0] > 0.5, 0.5, 0.003)
    skin = hg.distance(points, faces, [source], exact=True)
    found = through((points, faces), [source])
    assert (found <= skin * 1.001).all()
    assert (found >= 0.97 * shapes.straight(points, points[source])).all()
