"""Drafts are within 2% of the largest distance, whatever the mesh, the sources and the pose."""

import hard_cases
import lattices
import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from seeded import generators, seeded
from shapes import max_error, straight

import heat_geodesics as hg
from heat_geodesics.core.draft import drafting, passes
from heat_geodesics.core.geometry import weld
from heat_geodesics.core.linalg import substitution
from heat_geodesics.core.prepared.mesh import PreparedMesh
from heat_geodesics.core.util import grouping

NEAR = 0.02


@pytest.fixture
def only_drafts(monkeypatch):
    """Fails if a query is handed over to Accurate."""
    distance = PreparedMesh.distance

    def checked(self, sources, method, limit):
        assert method != "DRAFT"
        return distance(self, sources, method, limit)

    monkeypatch.setattr(PreparedMesh, "distance", checked)


def twisted(points, radians):
    spot = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * radians * points[:, 2])
    return np.column_stack([spot.real, spot.imag, points[:, 2]])


def jittered(rng):
    points, faces = shapes.grid(np.linspace(0, 1, 70), np.linspace(0, 1, 200))
    points[:, 0] += rng.uniform(-0.004, 0.004, len(points))
    return points + [0, 0, 0.1] * np.sin(6 * points[:, :1]), faces


MESHES = [
    lambda rng: shapes.plane(rng.integers(3, 120)),
    lambda rng: shapes.sphere(rng.integers(20, 9000)),
    lambda rng: shapes.uv_sphere(*rng.integers(8, 130, 2)),
    lambda rng: shapes.rough(90, rng.uniform(0, 0.6)),
    lambda rng: shapes.scattered_plane(7000, rng.integers(99)),
    lambda rng: shapes.on_a_base(80, rng.uniform(0.02, 0.5)),
    lambda rng: shapes.grid(np.sort(rng.random(130)), np.sort(rng.random(130))),
    lambda rng: lattices.rooms(24, 24, 1, walls="xy"),
    jittered,
]


@settings(seeded, max_examples=60)
@given(generators, st.sampled_from(MESHES), st.sampled_from(["sources", "edges", "points"]))
def test_any_mesh_and_sources(rng, make, kind):
    points, faces = make(rng)
    points = shapes.turned(points, rng.integers(99)) * 10.0 ** rng.integers(-6, 7)
    chosen = faces[rng.integers(len(faces), size=rng.choice([1, 1, 2, 6]))]
    given_as = {"sources": chosen[:, 0], "edges": chosen[:, :2], "points": points[chosen].mean(1)}
    solver, query = hg.MeshSolver(points, faces), {kind: given_as[kind]}
    exact = solver.distance(**query, exact=True)
    assert max_error(solver.distance(**query, draft=True), exact) < NEAR

    radius = rng.uniform(0.3, 0.9) * exact.max()
    found = solver.distance(**query, draft=True, max_distance=radius)
    assert np.minimum(found, radius) == pytest.approx(np.minimum(exact, radius), abs=NEAR * radius)


@pytest.mark.parametrize("name", hard_cases.CASES)
def test_hard_cases(name):
    points, faces, query, exact = hard_cases.CASES[name]()
    assert max_error(hg.distance(points, faces, **query, draft=True), exact) < NEAR


def test_a_fine_sphere_is_drafted_far_better_than_by_its_edges(only_drafts):
    points, faces = shapes.sphere(20_000)
    found = hg.distance(points, faces, [777], draft=True)
    assert found[777] == 0
    assert shapes.mean_error(found, shapes.arcs(points, points[777])) < 0.002


def test_fronts_meet_in_the_right_place_on_a_grid(only_drafts):
    points, faces = shapes.plane(140)
    sources = [shapes.vertex_at(points, spot) for spot in [(0.1, 0.9, 0), (0.3, 0.1, 0)]]
    exact = straight(points, points[sources, None]).min(axis=0)
    assert max_error(hg.distance(points, faces, sources, draft=True), exact) < 0.01


@pytest.mark.parametrize("kind", ["ring", "arc", "cap"])
def test_sources_side_by_side_send_out_one_front(only_drafts, kind):
    points, faces = shapes.sphere(6000)
    around = np.linspace(0, 2 * np.pi if kind == "ring" else 2.5, 300)
    query = {"points": np.column_stack([np.cos(around), np.sin(around), 0.4 + 0 * around]) / 1.077}
    if kind == "cap":
        query = {"sources": np.flatnonzero(points[:, 2] > 0.4)}
    solver = hg.MeshSolver(points, faces)
    exact = solver.distance(**query, exact=True)
    errors = np.abs(solver.distance(**query, draft=True) - exact) / exact.max()
    assert errors.max() < 0.015 and errors.mean() < 0.003


@seeded
@given(generators)
def test_several_points_on_a_grid(rng):
    points, faces = shapes.grid(*(np.linspace(0, 1, count) for count in rng.integers(40, 100, 2)))
    spots = rng.random((rng.integers(2, 7), 3)) * (1, 1, 0)
    exact = straight(points, spots[:, None]).min(axis=0)
    assert max_error(hg.distance(points, faces, points=spots, draft=True), exact) < NEAR


def test_a_long_wire_gathers_no_error(only_drafts):
    along = np.arange(100_000)
    points, wires = np.outer(along, (0.1, 0, 0)), np.column_stack([along[:-1], along[1:]])
    found = hg.distance(points, [], [0], wires=wires, draft=True)
    assert max_error(found, points[:, 0]) < 1e-3


@settings(seeded, max_examples=15)
@given(generators, st.sampled_from([2, 30, 3000]))
def test_an_edge_beside_costly_ground(rng, dear):
    points, faces = shapes.plane(70)
    cost = np.where(straight(points, (0.5, 0.5, 0)) < 0.15, dear, 2 + np.sin(9 * points[:, 0]))
    solver, edges = (
        hg.MeshSolver(points, faces, cost=cost),
        faces[rng.integers(len(faces), size=1), :2],
    )
    assert max_error(solver.distance(edges=edges, draft=True), solver.distance(edges=edges)) < NEAR


def test_parts_joined_by_short_bridges_are_drafted(only_drafts):
    ball, faces = shapes.sphere(3000)
    parts = [(shapes.turned(ball, k) + np.array([1.5 * k, 0, 0]), faces) for k in range(3)]
    solver = hg.MeshSolver(*shapes.together(*parts), bridge_gaps=0.05)
    assert max_error(solver.distance([0], draft=True), solver.distance([0])) < NEAR


def test_wires_seams_bridges_cost_and_obstacles(only_drafts):
    sheet, faces = shapes.plane(70)
    parts = shapes.soup(sheet, faces), (sheet + np.array([1.01, 0, 0]), faces)
    points, faces = shapes.together(*parts, (np.array([[2.5, 0.5, 0]]), faces[:0]))
    cost = np.where(straight(points, (0.5, 0.5, 0)) < 0.15, np.inf, 2 + points[:, 1])
    options = {"bridge_seams": True, "bridge_gaps": 0.02, "cost": cost}
    solver = hg.MeshSolver(points, faces, wires=[[len(points) - 2, len(points) - 1]], **options)
    found = solver.distance([0], draft=True)
    assert np.isfinite(found[-1])
    assert max_error(found, solver.distance([0])) < NEAR


def test_poses_share_their_topology_and_do_not_flicker(monkeypatch, only_drafts):
    points, faces = shapes.sphere(8000)
    solver, errors = hg.MeshSolver(points * (0.6, 1, 1.3), faces), []
    before = solver.distance([5], draft=True)
    monkeypatch.setattr(drafting, "Topology", None)
    for radians in np.linspace(0.3, 0.4, 5):
        posed = solver.moved(twisted(points * (0.6, 1, 1.3), radians))
        exact = posed.distance([5], exact=True)
        errors.append((posed.distance([5], draft=True) - exact) / exact.max())
    assert np.abs(errors).max() < 0.01
    assert np.abs(np.diff(errors, axis=0)).max() < 0.003
    assert (solver.distance([5], draft=True) == before).all()


@pytest.mark.parametrize("kind", ["sources", "edges", "points"])
def test_a_near_pose_starts_from_the_last_draft(monkeypatch, only_drafts, kind):
    rest, faces = shapes.sphere(8000)
    rest, chosen = rest * (0.6, 1, 1.3), faces[[5, 9000]]

    def query(pose):
        return {
            kind: {"sources": chosen[:, 0], "edges": chosen[:, :2]}.get(kind, pose[chosen].mean(1))
        }

    solver = hg.MeshSolver(rest, faces)
    solver.distance(**query(rest), draft=True)
    for step in range(1, 9):
        pose = twisted(rest, 0.015 * step)
        before, solver = solver, solver.moved(pose)
        with monkeypatch.context() as patch:
            patch.setattr(passes, "shortest_tree", None)
            found = solver.distance(**query(pose), draft=True)
            assert (before.moved(pose).distance(**query(pose), draft=True) == found).all()
    assert max_error(found, solver.distance(**query(pose), exact=True)) < 0.01


@settings(seeded, max_examples=25)
@given(generators, st.sampled_from(MESHES), st.sampled_from([0.02, 0.1, 1.0]))
def test_any_series_of_poses_and_queries(rng, make, step):
    points, faces = make(rng)
    solver, sources = hg.MeshSolver(points, faces), faces[rng.integers(len(faces), size=2), 0]
    for _ in range(4):
        points = twisted(points, step * rng.normal()) * np.exp(step * rng.normal(0, 0.2, 3))
        solver, size = solver.moved(points), np.ptp(points, axis=0).max()
        others = [{}, {}, {}, {"offsets": [0, size / 5]}, {"sources": sources[:1]}]
        query = {"sources": sources, **others[rng.integers(len(others))]}
        found = solver.distance(**query, draft=True)
        assert max_error(found, solver.distance(**query)) < NEAR


@pytest.mark.parametrize("first", [0, (1, 0.05, 1), (8, 1, 0.1)])
def test_a_first_pose_that_is_crushed_does_no_harm(first):
    points, faces = shapes.sphere(8000)
    solver = hg.MeshSolver(shapes.turned(points) * first, faces)
    solver.distance([0], draft=True)
    found = solver.moved(points).distance([0], draft=True)
    assert max_error(found, shapes.arcs(points, points[0])) < NEAR


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"refine": False}, {"draft": True}])
def test_a_moved_solver_follows_seams_as_they_open_and_close(options):
    sheet, faces = shapes.plane(40)
    closed, faces = shapes.together((sheet, faces), (sheet + np.array([1, 0, 0]), faces))
    apart = closed + np.array([0.2, 0, 0]) * (np.arange(len(closed)) >= len(sheet))[:, None]
    solver = hg.MeshSolver(closed, faces, bridge_seams=True)
    for pose in 2 * closed, apart, 3 * apart, closed:
        solver, new = solver.moved(pose), hg.MeshSolver(pose, faces, bridge_seams=True)
        assert max_error(solver.distance([0], **options), new.distance([0], **options)) < 0.003


def test_seams_that_hold_are_not_searched_again(monkeypatch):
    points, faces = shapes.soup(*shapes.plane(12))
    solver = hg.MeshSolver(points, faces, bridge_seams=True)
    found = solver.distance([0])
    monkeypatch.setattr(weld, "bridge_seams", None)
    assert solver.moved(2 * points).moved(3 * points).distance([0]) == pytest.approx(3 * found)


def test_bad_input_is_named():
    solver = hg.MeshSolver(*shapes.plane(3))
    with pytest.raises(ValueError, match="has 4 rows, but the mesh has 9"):
        solver.moved(np.zeros((4, 3)))
    with pytest.raises(ValueError, match=r"vertices\[0\] has a NaN"):
        solver.moved(np.full((9, 3), np.nan))
    for other in {"exact": True}, {"refine": False}:
        with pytest.raises(ValueError, match="contradict"):
            solver.distance([0], draft=True, **other)
    with pytest.raises(ValueError, match="not smoothed"):
        hg.distance(*shapes.plane(3), [0], draft=True, time_factor=9)


@seeded
@given(generators, st.booleans())
def test_the_least_offer_with_and_without_numpys_own(rng, has_quick_at):
    values, places, offers = rng.random(20), rng.integers(20, size=90), rng.random(90)
    expected = [offers[places == place].min(initial=values[place]) for place in range(20)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grouping, "_HAS_QUICK_AT", has_quick_at)
        grouping.lower_at(values, places, offers)
    assert values.tolist() == expected


@seeded
@given(generators, st.booleans())
def test_substitution_with_and_without_scipys_private_product(rng, in_place):
    columns = rng.integers(30, size=60).astype(np.int32)
    weights, values = rng.random(60, np.float32) / 2, rng.random(30, np.float32)
    expected = values.copy()
    for row in range(30):
        expected[row] += weights[2 * row : 2 * row + 2] @ expected[columns[2 * row : 2 * row + 2]]
    assert substitution._in_place_works()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(substitution, "_in_place_works", lambda: in_place)
        assert substitution.substitute(columns, weights, values) == pytest.approx(expected, 1e-5)
