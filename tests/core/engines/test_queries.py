"""Radius, batches, reuse, progress and memory."""

import numpy as np
import pytest
import shapes
from shapes import straight

import heat_geodesics as hg
from heat_geodesics.core.geometry import delaunay
from heat_geodesics.core.linalg import factor
from heat_geodesics.core.util import memory
from heat_geodesics.core.wavefront import marching


@pytest.fixture
def factored(monkeypatch):
    """The size of each matrix that is factored."""
    sizes, original = [], factor.Elimination.factor

    def counting(plan, values, diagonal, pinned):
        sizes.append(len(diagonal))
        return original(plan, values, diagonal, pinned)

    monkeypatch.setattr(factor.Elimination, "factor", counting)
    return sizes


@pytest.mark.parametrize(("refine", "tolerance"), [(True, 2e-4), (False, 0.012)])
@pytest.mark.parametrize("kind", ["sources", "points"])
def test_max_distance(kind, refine, tolerance):
    points, faces = shapes.sphere(30_000)
    query = {kind: [9000] if kind == "sources" else [1.5 * points[9000]]}
    found = hg.distance(points, faces, max_distance=0.3, refine=refine, **query)
    exact = shapes.arcs(points, points[9000])
    assert np.isinf(found[exact > 0.3 + tolerance]).all()
    near = exact < 0.3 - tolerance
    assert found[near] == pytest.approx(exact[near], abs=tolerance)


def test_max_distance_inside_one_large_face():
    points, faces = shapes.plane(6)
    assert np.isinf(hg.distance(points, faces, points=[[0.13, 0.05, 0]], max_distance=0.01)).all()
    found = hg.distance(points, faces, [7], max_distance=0.01)
    assert np.flatnonzero(np.isfinite(found)).tolist() == [7]


def test_max_distance_factors_only_a_patch(factored):
    points, faces = shapes.sphere(30_000)
    hg.distance(points, faces, [5], max_distance=0.2, refine=False)
    assert 0 < max(factored) < len(points) / 40


def test_new_sources_reuse_the_factors(factored):
    solver = hg.MeshSolver(*shapes.sphere(500))
    solver.distance([0])
    assert not factored
    solver.distance([0], refine=False)
    solver.distance(np.arange(0, 500, 9), refine=False)
    solver.distance(points=[[1, 2, 3]], refine=False)
    solver.distance_from_each([4, 5], refine=False)
    assert factored == [500, 500]


@pytest.mark.parametrize("refine", [True, False])
def test_batch_equals_single_queries(refine):
    solver = hg.MeshSolver(*shapes.together(shapes.plane(15), shapes.sphere(200)))
    sources = [0, 300, 112, 0]
    single = [solver.distance([source], refine=refine) for source in sources]
    np.testing.assert_allclose(solver.distance_from_each(sources, refine=refine), single, atol=1e-9)


@pytest.mark.parametrize("refine", [True, False])
def test_progress_rises_and_can_cancel(refine):
    mesh, reports = shapes.plane(30), []
    expected = hg.distance(*mesh, [0], refine=refine, progress=lambda *r: reports.append(r))
    shares = [share for _, share in reports]
    assert len({stage for stage, _ in reports}) > 3
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] <= 1
    for last in reports:
        solver = hg.MeshSolver(*mesh)

        def cancel(*report, last=last):
            if report == last:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            solver.distance([0], refine=refine, progress=cancel)
        assert (solver.distance([0], refine=refine) == expected).all()


def test_too_little_memory_is_refused_with_advice(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 6e7)
    points, faces = shapes.plane(300)
    with pytest.raises(MemoryError, match=r"178,802 triangles need about 0\.\d GB.*Radius"):
        hg.distance(points, faces, [0])
    near = hg.distance(points, faces, [0], max_distance=0.1)
    assert near[10] == pytest.approx(straight(points[10], points[0]))


@pytest.mark.parametrize(
    ("what", "ask"),
    [
        ("1,000,000 levels", lambda s, d: s.isolines(d, np.linspace(0, 1, 10**6))),
        ("1,000,000,000 levels", lambda s, d: s.isolines(d, range(10**9))),
        ("1,000,000 paths", lambda s, d: s.paths(d, np.full(10**6, 899))),
        ("1,000,000 paths", lambda s, d: s.paths(d**2, points=np.ones((10**6, 2)))),
        ("10,000,000 regions", lambda s, _: s.regions(range(10**7))),
        ("10,000,000 points", lambda s, _: s.distance(points=np.broadcast_to(0, (10**7, 3)))),
        ("100,000,000 positions", lambda s, _: s.distance(0, at=np.broadcast_to(0, (10**8, 3)))),
    ],
)
def test_counts_that_cannot_fit_are_refused(monkeypatch, what, ask):
    monkeypatch.setattr(memory, "available", lambda: 4e9)
    solver = hg.MeshSolver(*shapes.plane(30))
    with pytest.raises(MemoryError, match=f"{what} need about"):
        ask(solver, solver.distance([0]))


@pytest.mark.parametrize(
    ("module", "bound", "value"),
    [(delaunay, "_MAX_ROUNDS", 1), (marching, "_ROUNDS_PER_VERTEX", 0)],
)
def test_an_iteration_that_stops_short_says_so(monkeypatch, module, bound, value):
    monkeypatch.setattr(module, bound, value)
    points, faces = shapes.plane(120)
    with pytest.warns(hg.AccuracyWarning, match="stopped after"):
        hg.distance(points + np.outer(points[:, 1], [3, 0, 0]), faces, [0])
