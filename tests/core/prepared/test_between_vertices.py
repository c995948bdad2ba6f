"""Distance at any spot, and isolines that follow it."""

import numpy as np
import pytest
import shapes
from shapes import straight

import heat_geodesics as hg
from heat_geodesics.core.engines.triangles import TriangleEngine
from heat_geodesics.core.geometry import weld
from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.geometry.sources import Sources
from heat_geodesics.core.heat.method import HeatOptions
from heat_geodesics.core.util.arrays import interpolate
from heat_geodesics.core.util.progress import finish

NO_PAIRS = np.empty((0, 2), dtype=int)


def on_square(count, seed=0):
    return np.random.default_rng(seed).random((count, 3)) * [1, 1, 0]


def places(faces, count):
    rng = np.random.default_rng(0)
    return rng.integers(len(faces), size=count), rng.dirichlet([1, 1, 1], count)


def field_of(mesh, vertices=(), points=(), limit=np.inf, method="ACCURATE", cost=None):
    engine = TriangleEngine(Mesh(*mesh, NO_PAIRS, cost), HeatOptions(1.0, "averaged"))
    sources = Sources(np.array(vertices, dtype=int), NO_PAIRS, np.reshape(points, (-1, 3)))
    return engine, finish(engine.surface_distance(sources, method, limit))


@pytest.mark.parametrize("mesh", [shapes.plane(2), shapes.scattered_plane(200)])
@pytest.mark.parametrize("unit", [1, 1e-30, 1e30])
def test_every_kind_of_source_is_exact_on_a_plane(mesh, unit):
    (points, faces), at, spots = mesh, on_square(3000), on_square(40, seed=1)
    solver, edge = hg.MeshSolver(points * unit, faces), shapes.border(faces)[0]
    above = (at + np.array([0, 0, 0.3])) * unit
    for query, exact in [
        ({"sources": [1]}, straight(at, points[1])),
        ({"edges": [edge]}, shapes.to_segment(at, *points[edge])),
        ({"points": spots * unit}, straight(at[:, None], spots).min(axis=1)),
    ]:
        assert solver.distance(**query, at=above) / unit == pytest.approx(exact, abs=1e-6)


def test_a_plain_cube_gives_what_a_fine_one_does():
    (points, faces), fine = shapes.box(1), shapes.box(16)
    exact = hg.distance(*fine, points=[[0.3, 0.1, 1]], exact=True)
    found = hg.distance(points, faces, points=[[0.3, 0.1, 1]], at=fine[0])
    assert found == pytest.approx(exact, abs=1e-12)


def test_saddles_cast_shadows_inside_faces():
    points, faces = shapes.rough(9, 1.5)
    at = interpolate(points, faces, places(faces, len(faces))[1])
    middles = len(points) + np.arange(len(faces))
    fans = np.concatenate([np.c_[np.roll(faces, k, axis=1)[:, :2], middles] for k in range(3)])
    exact = hg.distance(np.vstack([points, at]), fans, [3], exact=True)[middles]
    assert hg.distance(points, faces, [3], exact=True, at=at) == pytest.approx(exact, abs=1e-9)


def test_many_places_at_once_get_what_each_gets_alone():
    mesh = shapes.rough(12, 0.7)
    field, (faces, weights) = field_of(mesh, [0])[1], places(mesh[1], 60_000)
    together = field.in_faces(faces, weights)
    assert together[::100] == pytest.approx(field.in_faces(faces[::100], weights[::100]), abs=1e-9)


def test_marched_fronts_beat_a_blend_where_they_meet():
    points, faces = mesh = shapes.plane(150)
    sources, (chosen, weights) = [0, 15_020], places(faces, 100_000)
    field, at = field_of(mesh, sources)[1], interpolate(points, faces[chosen], weights)
    assert (field.at_vertices == hg.distance(*mesh, sources)).all()
    exact = straight(at[:, None], points[sources]).min(axis=1)
    blend = (field.at_vertices[faces[chosen]] * weights).sum(axis=1)
    assert np.abs(field.in_faces(chosen, weights) - exact).max() < np.abs(blend - exact).max() / 8


@pytest.mark.parametrize(("side", "limit"), [(2, 0.1), (40, 0.2), (160, 0.6)])
def test_max_distance(side, limit):
    at, source = on_square(5000), [0.3, 0.15, 0]
    found = hg.distance(*shapes.plane(side), points=[source], max_distance=limit, at=at)
    exact = straight(at, source)
    assert np.isinf(found[exact > limit + 1e-4]).all()
    assert found[exact < limit - 1e-4] == pytest.approx(exact[exact < limit - 1e-4], abs=1e-4)


@pytest.mark.parametrize("refine", [True, False])
def test_vertices_keep_their_values_and_other_parts_are_unreached(refine):
    points, faces = shapes.together(shapes.rough(8, 1), (shapes.box(1)[0] + 5, shapes.box(1)[1]))
    solver = hg.MeshSolver(points, np.vstack([faces[::2], faces[1::2, ::-1], faces[:5]]))
    found = solver.distance([9], refine=refine, at=np.vstack([points, [6, 5.2, 5.1]]))
    assert found == pytest.approx([*solver.distance([9], refine=refine), np.inf], abs=1e-12)


def test_the_heat_method_is_about_as_good_as_at_vertices():
    (points, faces), at = shapes.plane(21), on_square(2000)
    solver = hg.MeshSolver(points, faces)
    worst = np.abs(solver.distance([220], refine=False) - straight(points, points[220])).max()
    found = solver.distance([220], refine=False, at=at)
    assert found == pytest.approx(straight(at, points[220]), abs=1.05 * worst)


@pytest.mark.parametrize("refine", [True, False])
def test_along_wires(refine):
    line = np.outer([0, 1, 3, 6], [1.0, 0, 0])
    solver = hg.MeshSolver(line, [[2, 3, 3]], wires=[[0, 1], [2, 1]], cost=2)
    at = np.outer(np.linspace(0, 6, 25), [1, 0, 0])
    assert solver.distance([0], at=at + 0.5 * np.eye(3)[1], refine=refine) == pytest.approx(
        2 * at[:, 0]
    )
    found = solver.distance(points=[[1.5, 0, 0], [2.5, 0, 0]], at=at)
    assert found == pytest.approx(2 * np.abs(at[:, :1] - [1.5, 2.5]).min(axis=1))


def test_across_t_junctions():
    (points, faces), at = shapes.t_junctions(4, 23), on_square(2000) * [2, 1, 0]
    found = hg.distance(points, faces, [0], bridge_seams=True, at=at)
    assert found == pytest.approx(straight(at, points[0]), abs=1e-9)

    welding, (chosen, weights) = (
        weld.bridge_seams(Mesh(points, faces, NO_PAIRS)),
        places(faces, 9000),
    )
    pieces, shares = welding.places(chosen, weights)
    assert len(welding.mesh.faces) > len(faces) and (welding.parents[pieces] == chosen).all()
    spots = interpolate(points, welding.mesh.faces[pieces], shares)
    assert spots == pytest.approx(interpolate(points, faces[chosen], weights), abs=1e-12)


@pytest.mark.parametrize(("side", "slope", "tolerance"), [(30, 1, 0.002), (3, 9, 0.03)])
def test_cost(side, slope, tolerance):
    (points, faces), at = shapes.plane(side), on_square(2000)
    wall = [edge for edge in shapes.border(faces) if not points[edge, 0].any()]
    found = hg.distance(points, faces, edges=wall, cost=1 + slope * points[:, 0], at=at)
    assert shapes.max_error(found, at[:, 0] + slope * at[:, 0] ** 2 / 2) < tolerance


def test_obstacles_take_their_faces_and_leave_the_rims():
    points, faces = shapes.plane(5)
    cost = np.where(np.arange(25) == 12, np.inf, 1)
    at = [[0.5, 0.5], [0.45, 0.4], [0.375, 0.25], [0.1, 0.2], [0.75, 0.625]]
    around = np.hypot(0.5, 0.25) + np.hypot(0.25, 0.25) + 0.125
    exact = [np.inf, np.inf, np.hypot(0.375, 0.25), np.hypot(0.1, 0.2), around]
    assert hg.distance(points, faces, [0], cost=cost, at=at) == pytest.approx(exact)


def test_no_positions_and_bad_ones():
    solver = hg.MeshSolver(*shapes.plane(2))
    assert solver.distance([0], at=[]).shape == (0,)
    with pytest.raises(ValueError, match=r"at\[1\] has a NaN"):
        solver.distance([0], at=[[0, 0], [np.nan, 0]])
    assert hg.distance([[0, 0], [1, 0]], [], [0], at=[[0.1, 0], [2, 0]]).tolist() == [0, np.inf]


@pytest.mark.parametrize(("side", "limit"), [(2, np.inf), (2, 0.12), (30, np.inf), (30, 0.12)])
def test_rings_are_round_even_inside_one_face(side, limit):
    centre, levels = np.array([0.7, 0.2, 0]), np.array([0.001, 0.05, 0.12])
    engine, field = field_of(shapes.plane(side), points=centre, limit=limit)
    rings = finish(engine.curved_isolines(field, np.append(levels, [-1, 9])))
    assert [(ring.level, ring.closed) for ring in rings] == [(level, True) for level in levels]
    for ring in rings:
        assert straight(ring.points, centre) == pytest.approx(ring.level, rel=1e-3)
        assert shapes.length(ring.points, True) == pytest.approx(2 * np.pi * ring.level, rel=1e-3)


def test_rings_on_a_plain_cube():
    engine, field = field_of(mesh := shapes.box(1), [0])
    rings = finish(engine.curved_isolines(field, np.array([1.0, 2.5, 4.2])))
    assert [ring.closed for ring in rings] == [True] * 3
    assert shapes.length(rings[0].points, True) == pytest.approx(1.5 * np.pi, rel=1e-3)
    for ring in rings:
        assert hg.distance(*mesh, [0], at=ring.points) == pytest.approx(ring.level, rel=1e-3)


def test_signed_rings():
    points, faces = shapes.plane(4)
    inside = (np.abs(points[faces] - 0.5)[..., :2] < 0.2).all(axis=(1, 2))
    engine, _ = field_of((points, faces), [0])
    rim = Sources(np.empty(0, dtype=int), shapes.border(faces[inside]), points[:0])
    field = finish(engine.surface_distance(rim, "ACCURATE", np.inf)).signed(inside)
    inner, outer = finish(engine.curved_isolines(field, np.array([-0.1, 0.1])))
    assert shapes.length(inner.points, True) == pytest.approx(4 * (1 / 3 - 0.2), rel=2e-3)
    assert shapes.length(outer.points, True) == pytest.approx(4 / 3 + 0.2 * np.pi, rel=1e-3)
