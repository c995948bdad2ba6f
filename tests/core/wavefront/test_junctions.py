"""Edges with three faces or more: the answer is right, and the windows do not multiply."""

import lattices
import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay
from seeded import generators, seeded
from shapes import length, max_error, straight

import heat_geodesics as hg
from heat_geodesics.core.util import memory
from heat_geodesics.core.util.records import take_rows
from heat_geodesics.core.wavefront.windows import envelope, junctions, unfolding


@pytest.fixture
def fronts(monkeypatch):
    """The windows of each front that is started."""
    made, init = [], unfolding.Unfolding.__init__
    monkeypatch.setattr(
        unfolding.Unfolding, "__init__", lambda self, *args: made.append(self) or init(self, *args)
    )
    return made


def tangle(rng):
    """Some of the faces of random tetrahedra."""
    points = rng.random((rng.integers(6, 60), 3))
    faces = Delaunay(points).simplices[:, [0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3]].reshape(-1, 3)
    return points, faces[rng.random(len(faces)) < 0.5]


KINDS = [
    lambda rng: lattices.rooms(*rng.integers(1, 6, 3)),
    lambda rng: lattices.rooms(*rng.integers(1, 8, 3), walls="xy"),
    lambda rng: lattices.honeycomb(rng.integers(2, 6), rng.integers(1, 4)),
    lambda rng: lattices.merged_copies(rng.integers(2, 14), rng.choice([0, 1])),
    lambda rng: lattices.book(rng.integers(3, 200), rng),
    tangle,
]


def damaged(rng, kind):
    """With faces missing, repeated and flipped, and noise from far below rounding to far above."""
    points, faces = KINDS[kind](rng)
    faces = faces[rng.random(len(faces)) < rng.choice([0.8, 1])]
    faces = np.vstack([faces, faces[rng.random(len(faces)) < 0.2, ::-1]])
    points = points + rng.normal(size=points.shape) * rng.choice([0, 10 ** rng.uniform(-14, -1)])
    return shapes.turned(points, rng.integers(99)) * 10.0 ** rng.integers(-4, 5), faces


@settings(seeded, max_examples=60)
@given(generators, st.integers(0, len(KINDS) - 1), st.booleans())
def test_random_junctions_give_shortest_ways_from_few_windows(rng, kind, exact):
    points, faces = damaged(rng, kind)
    solver, source = hg.MeshSolver(points, faces), faces[rng.integers(len(faces)), 0]
    with pytest.MonkeyPatch.context() as patch:
        work, advance = [0], unfolding.Unfolding.advance
        patch.setattr(
            unfolding.Unfolding,
            "advance",
            lambda self, horizon: work.append(self.work) or advance(self, horizon),
        )
        found = solver.distance([source], exact=exact)
    assert max(work) < 150 * len(faces) + 1000

    # No way between spots on the edges is shorter, and each distance is that of a real path.
    stepped, reached = lattices.by_steps_on_edges(points, faces, source), np.isfinite(found)
    slack = 1e-6 * found[reached].max()
    assert (reached == np.isfinite(stepped)).all()
    assert (found[reached] <= stepped[reached] + slack).all()
    assert max_error(found, stepped) < 0.02
    paths = solver.paths(found, np.flatnonzero(reached))
    assert list(map(length, paths)) == pytest.approx(found[reached], abs=slack)


@settings(seeded, max_examples=30)
@given(generators, st.sampled_from(["sources", "edges", "points"]))
def test_trimming_changes_no_distance(rng, kind):
    points, faces = lattices.rooms(2, 2, rng.integers(1, 3))
    points = points * rng.uniform(0.3, 3, 3) + rng.normal(size=points.shape) * rng.choice([0, 0.1])
    chosen = faces[rng.integers(len(faces), size=40)]
    spots = (rng.dirichlet([1, 1, 1], (40, 1)) @ points[chosen])[:, 0]
    given_as = {"sources": chosen[:2, 0], "edges": chosen[:2, :2], "points": spots[:2]}
    query = {kind: given_as[kind], "at": np.vstack([points, spots])}
    found = hg.distance(points, faces, **query)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(junctions.Junctions, "pass_on", lambda self, rays, *_: self._branched(rays))
        assert found == pytest.approx(hg.distance(points, faces, **query), abs=1e-6)


@pytest.mark.parametrize("exact", [False, True])
def test_a_way_through_crossing_walls_unrolls_to_a_straight_line(exact):
    points, faces = lattices.rooms(14, 11, 5, walls="xy")
    source = shapes.vertex_at(points, (3, 2, 1))
    x, y, z = np.abs(points - points[source]).T
    found = hg.distance(shapes.turned(points), faces, [source], exact=exact)
    assert found == pytest.approx(np.hypot(x + y, z), abs=1e-7)


@pytest.mark.parametrize("noise", [0, 1e-11, 1e-9, 1e-6, 0.03])
def test_eight_times_the_rooms_take_under_twelve_times_the_windows(fronts, noise):
    for side in 6, 12:
        points, faces = lattices.rooms(side, side, side)
        points += np.random.default_rng(0).normal(0, noise, points.shape)
        hg.distance(points, faces, [1], exact=True)
    assert fronts[1].work < 12 * fronts[0].work


def test_several_sources_regions_and_a_radius_on_flat_merged_copies():
    points, faces = lattices.merged_copies(24)
    solver, sources = hg.MeshSolver(points, faces), [3, 311, 580]
    exact = straight(points, points[sources, None])
    assert solver.distance_from_each(sources) == pytest.approx(exact, abs=1e-7)
    labels = solver.regions(sources)[0]
    assert exact[labels, np.arange(len(points))] == pytest.approx(exact.min(axis=0), abs=1e-7)
    near = solver.distance(sources[:1], max_distance=7.5)
    assert near == pytest.approx(np.where(exact[0] <= 7.5, exact[0], np.inf), abs=1e-7)


def test_windows_that_overlap_too_much_are_compared_in_parts(monkeypatch):
    points, faces = lattices.rooms(3, 3, 3)
    whole = hg.distance(points, faces, [1, 40])
    monkeypatch.setattr(junctions, "_MOST_OVERLAPS", 20)
    assert hg.distance(points, faces, [1, 40]) == pytest.approx(whole, abs=1e-7)


@pytest.mark.parametrize("exact", [False, True])
def test_windows_are_counted_before_they_branch(monkeypatch, exact):
    rng = np.random.default_rng(0)
    points, faces = lattices.book(6000, rng)
    points[2:, :2] *= 0.01 / straight(points[2:, :2], 0)[:, None]
    monkeypatch.setattr(memory, "available", lambda: 1e8)
    with pytest.raises(MemoryError, match="These triangles need about"):
        hg.distance(points, faces, np.arange(2, 400), exact=exact)


@seeded
@given(generators)
def test_the_envelope_is_the_least_of_its_windows_everywhere(rng):
    count = rng.integers(1, 60)
    start, end = np.sort(rng.choice(np.append(rng.random(20), [0, 1] * 9), (2, count)), axis=0)
    x, y, sigma = rng.normal(0.5, 1, count), rng.random(count) ** 3, rng.random(count)
    spans = envelope.Spans(rng.integers(3, size=count), x, y, sigma, start, end)
    spans = take_rows(spans, rng.integers(count, size=count))  # with exact ties
    window, start, end = envelope.lower_envelope(spans, np.inf)

    edge, at = rng.integers(3, size=(500, 1)), rng.random((500, 1))
    distance = spans.sigma + np.hypot(at - spans.x, spans.y)
    covers = (spans.edge == edge) & (spans.start <= at) & (at <= spans.end)
    holds = (spans.edge[window] == edge) & (start <= at) & (at <= end)
    assert (holds.sum(axis=1) == covers.any(axis=1)).all()
    least = distance.min(axis=1, where=covers, initial=np.inf)
    assert distance[:, window].min(axis=1, where=holds, initial=np.inf) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(3))
def test_marching_waits_for_the_windows_at_a_junction(seed):
    floor, faces = shapes.grid(np.arange(300.0), np.arange(300.0))
    wall, wall_faces = shapes.grid(np.arange(20.0), np.arange(300.0))
    walls = [(wall[:, ::-1] + np.array([x, 0, 0]), wall_faces) for x in (99, 199)]
    points, faces = lattices.welded(*shapes.together((floor, faces), *walls))
    sources = np.random.default_rng(seed).integers(len(points), size=20)
    solver = hg.MeshSolver(points, faces)
    assert max_error(solver.distance(sources), solver.distance(sources, exact=True)) < 0.002
