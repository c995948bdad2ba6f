"""Distance and paths on slivers, and on graded, flattened and noisy meshes."""

import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation
from seeded import generators, seeded
from shapes import length, max_error, straight

import heat_geodesics as hg
from heat_geodesics.core.util import memory
from heat_geodesics.core.wavefront import marching, spread


def slivers(rng):
    """Loop cuts, some of them all but on each other, on a sheet that is then folded."""
    xs, ys = (np.cumsum(rng.random(rng.integers(2, 25)) ** rng.integers(1, 9) + 1e-5) for _ in "xy")
    flat, faces = shapes.grid(xs, ys)
    return flat, shapes.pleated(flat, rng), faces


def graded(rng):
    spots = np.vstack([list(np.ndindex(2, 2)), rng.random((200, 2)) ** rng.integers(1, 4)])
    flat, faces = shapes.without(np.pad(spots, ((0, 0), (0, 1))), Delaunay(spots).simplices, none)
    return flat, flat, faces


def flattened(rng):
    """Vertices put on edges, with faces of no area to fill the cracks."""
    flat, faces = shapes.plane(rng.integers(3, 9))
    for _ in range(rng.integers(1, 25)):
        row, along = rng.integers(len(faces)), rng.choice([0.5, rng.random(), 1e-7, 1e-12])
        (a, b, c), new = faces[row], len(flat)
        flat = np.vstack([flat, flat[a] + along * (flat[b] - flat[a])])
        faces = np.vstack([np.delete(faces, row, axis=0), [[a, new, c], [new, b, c], [a, b, new]]])
    return flat, flat, faces


def none(centres):
    return np.zeros(len(centres), dtype=bool)


@settings(seeded, max_examples=120)
@given(
    generators,
    st.sampled_from([slivers, graded, flattened]),
    st.sampled_from(["sources", "edges", "points"]),
    st.booleans(),
)
def test_sheets_measure_as_they_do_unfolded(rng, make, kind, exact):
    flat, points, faces = make(rng)
    points = Rotation.from_rotvec(rng.normal(size=3)).apply(points)
    chosen, weights = faces[rng.integers(len(faces), size=4)], rng.dirichlet([1, 1, 1], (4, 1))
    spots, flat_spots = (weights @ points[chosen])[:, 0], (weights @ flat[chosen])[:, 0]
    sides = straight(flat[chosen[0]], np.roll(flat[chosen[0]], -1, axis=0))
    edge = np.roll(chosen[0], -sides.argmax())[:2]
    starts = np.vstack([flat, flat_spots[1:]])
    source, expected = {
        "sources": (edge[:1], straight(starts, flat[edge[0]])),
        "edges": ([edge], shapes.to_segment(starts, *flat[edge])),
        "points": (spots[:1], straight(starts, flat_spots[0])),
    }[kind]
    solver, slack = hg.MeshSolver(points, faces), 1e-6 * expected.max()
    found = solver.distance(**{kind: source}, exact=exact)
    assert found == pytest.approx(expected[: len(flat)], abs=slack)

    paths = solver.paths(found, np.arange(len(flat)), points=spots[1:])
    assert list(map(length, paths)) == pytest.approx(expected, abs=slack)

    radius = rng.uniform(0.2, 0.8) * expected.max()
    near = solver.distance(**{kind: source}, exact=exact, max_distance=radius)
    assert near == pytest.approx(np.where(found <= radius, found, np.inf), abs=slack)


@pytest.mark.parametrize("height", [0.01, 2, 300])
def test_a_prism_of_long_slivers(height):
    points, faces = shapes.tube(512, 2, height)
    steps = np.arange(512).repeat(2)
    around = np.minimum(steps, 512 - steps) * straight(points[0], points[2])
    assert max_error(hg.distance(points, faces, [0]), np.hypot(around, points[:, 2])) < 1e-9


def test_windows_do_not_circle_a_spike_for_ever():
    points = np.array([[0, 0, 1], [1e-7, 0, 0], [0, 1e-7, 0], [-1e-7, -1e-7, 0]])
    spot = [0.5, 0.25, 0.25] @ points[:3]
    found = hg.distance(points, [[0, 1, 2], [0, 2, 3], [0, 3, 1]], points=[spot], exact=True)
    assert found == pytest.approx(0.5)


@settings(seeded, max_examples=10)
@given(generators)
def test_exact_distance_on_noise_is_a_path_that_no_edge_shortens(rng):
    points, faces = shapes.rough(70, 10 ** rng.uniform(-2, 0), rng.integers(1000))
    solver, edges = hg.MeshSolver(points, faces), shapes.edges_of(faces)[0]
    found = solver.distance([rng.integers(len(points))], exact=True)
    assert (np.abs(np.subtract(*found[edges.T])) <= straight(*points[edges.T]) + 1e-9).all()
    starts = rng.integers(len(points), size=200)
    assert list(map(length, solver.paths(found, starts))) == pytest.approx(found[starts], abs=1e-8)


LARGE = {
    "smooth": lambda: shapes.sphere(20_000),
    "faint noise": lambda: shapes.rough(130, 0.05),
    "noise": lambda: shapes.rough(130, 0.2),
    "stretched": lambda: shapes.grid(np.linspace(0, 1, 40), np.linspace(0, 1, 400)),
    "on a base": lambda: shapes.on_a_base(170, 0.4),
}


@pytest.mark.parametrize("count", [1, 5, 50])
@pytest.mark.parametrize("name", LARGE)
def test_the_default_is_near_exact_in_any_pose_unit_and_order(name, count):
    (points, faces), rng = LARGE[name](), np.random.default_rng(count)
    sources, solver = rng.integers(len(points), size=count), hg.MeshSolver(points, faces)
    found = solver.distance(sources)
    assert max_error(found, solver.distance(sources, exact=True)) < 0.003

    new = rng.permutation(len(points))
    moved = 25.4 * Rotation.from_rotvec(rng.normal(size=3)).apply(points)[np.argsort(new)] + 7
    again = hg.distance(moved, rng.permutation(new[faces]), new[sources])[new] / 25.4
    assert max_error(again, found) < 0.001


@pytest.mark.parametrize("seed", [1, 4, 9])
def test_fronts_that_meet_among_spikes(seed):
    (points, faces), rng = shapes.plane(170), np.random.default_rng(seed)
    spikes = rng.choice(len(points), 60)
    points[spikes, 2] += rng.uniform(0.005, 0.03, 60)
    solver = hg.MeshSolver(points, faces)
    for count in 1, 2, 4:
        sources = rng.integers(len(points), size=count)
        assert max_error(solver.distance(sources), solver.distance(sources, exact=True)) < 0.003


@pytest.mark.parametrize("radius", [0.3, 0.45, 0.6])
def test_with_a_radius_the_error_is_a_share_of_that(radius):
    solver = hg.MeshSolver(*shapes.pimpled(210))
    source = [np.random.default_rng(5).integers(210**2)]
    found, exact = solver.distance(source, max_distance=radius), solver.distance(source, exact=True)
    within = exact < 0.99 * radius
    assert max_error(found[within], exact[within]) < 0.002


@pytest.mark.parametrize("source", [26_000, -1])
def test_a_mixed_mesh_is_marched_only_where_it_is_fine(monkeypatch, source):
    (points, faces), marched = shapes.on_a_base(230, 0.4), []
    advance = marching.Marching.advance
    monkeypatch.setattr(
        marching.Marching, "advance", lambda self, due: marched.extend(due) or advance(self, due)
    )
    solver, source = hg.MeshSolver(points, faces), source % len(points)
    assert max_error(solver.distance([source]), solver.distance([source], exact=True)) < 0.003
    assert 0.8 * 230**2 < len(set(marched)) < 229**2


def test_reaching_the_bound_on_work_warns_and_still_answers(monkeypatch):
    monkeypatch.setattr(spread, "_WORK", (200, 0))
    points, faces = shapes.plane(40)
    with pytest.warns(hg.AccuracyWarning, match="too thin or tangled"):
        found = hg.distance(points, faces, [0])
    assert max_error(found, straight(points, points[0])) < 0.01
    assert hg.distance(points, faces, [0], exact=True) == pytest.approx(straight(points, points[0]))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"time_factor": 4}, "Smoothed"),
        ({"cost": np.arange(1, 17)}, "varying cost"),
        ({"refine": False}, "contradict"),
    ],
)
def test_exact_is_refused_with_the_reason(options, reason):
    with pytest.raises(ValueError, match=reason):
        hg.distance(*shapes.plane(4), [0], exact=True, **options)


def test_exact_needs_triangles():
    with pytest.raises(ValueError, match="flat triangles"):
        hg.PointCloudSolver(shapes.sphere_points(50)).distance([0], exact=True)


def test_exact_reports_progress_and_checks_memory_first(monkeypatch):
    mesh, shares = shapes.sphere(8000), []
    hg.distance(*mesh, [0], exact=True, progress=lambda _, share: shares.append(share))
    assert shares == sorted(shares)
    assert any(0.3 < share < 0.95 for share in shares)
    monkeypatch.setattr(memory, "available", lambda: 6e7)
    with pytest.raises(MemoryError, match="178,802 triangles need about"):
        hg.distance(*shapes.plane(300), [0], exact=True)


@pytest.mark.parametrize("stretch", [(1, 1, 1), (1, 0.7, 1.4)])
def test_a_uv_sphere_is_marched_over_its_poles(monkeypatch, stretch):
    (points, faces), marched = shapes.uv_sphere(256, 128), []
    advance = marching.Marching.advance
    monkeypatch.setattr(
        marching.Marching, "advance", lambda self, due: marched.extend(due) or advance(self, due)
    )
    solver = hg.MeshSolver(points * stretch, faces)
    for source in len(points) // 2, 3000:
        marched.clear()
        assert max_error(solver.distance([source]), solver.distance([source], exact=True)) < 0.0015
        assert len(set(marched)) > 0.95 * len(points)
