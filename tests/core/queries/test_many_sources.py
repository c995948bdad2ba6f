"""Queries in which sources share their rounds give what one query for each would."""

import numpy as np
import pytest
import shapes
from shapes import arcs, max_error, straight, vertex_at

import heat_geodesics as hg
from heat_geodesics.core.engines.triangles import TriangleEngine
from heat_geodesics.core.geometry.mesh import Mesh
from heat_geodesics.core.geometry.sources import Sources
from heat_geodesics.core.geometry.vertex_map import VertexMap
from heat_geodesics.core.heat.method import HeatOptions
from heat_geodesics.core.util.progress import finish
from heat_geodesics.core.wavefront import spread


def blended(distances, blend):
    """The weights that (sources, vertices) distances call for."""
    x = np.maximum(1 - (distances - distances.min(axis=0)) / blend, 0)
    step = (x / 2) ** 2 * (3 - x)
    return step / (1 - step) / (step / (1 - step)).sum(axis=0)


def awkward(kind):
    """A solver's arguments, for each thing that carries a front besides plain faces."""
    points, faces = shapes.rough(16, 0.4)
    if kind == "cost":
        return points * 50, faces, {"cost": np.where(points[:, 0] > 0.6, 0.2, 0.05)}
    if kind == "obstacles":
        return points, faces, {"cost": np.where(straight(points, (0.5, 0.5, 0)) < 0.2, np.inf, 1)}
    if kind == "soup":
        return *shapes.soup(*shapes.rough(10, 0.4)), {"bridge_seams": True}
    both = shapes.together((points, faces), (np.add(points, (1.02, 0, 0)), faces))
    if kind == "wires":
        chain = np.add(np.linspace(both[0][250], both[0][260], 12)[1:-1], (0, 0, 0.2))
        ends = [250, *range(len(both[0]), len(both[0]) + 10), 260]
        return np.vstack([both[0], chain]), both[1], {"wires": np.c_[ends[:-1], ends[1:]]}
    return *both, {"bridge_gaps": 0.05 if kind == "gaps" else 0}


KINDS = ["cost", "obstacles", "soup", "wires", "gaps", "parts"]


@pytest.mark.parametrize("kind", KINDS)
def test_rows_regions_and_even_points_agree_with_single_queries(kind):
    points, faces, options = awkward(kind)
    solver = hg.MeshSolver(points, faces, **options)
    chosen = solver.farthest_points(40, seed=3)
    single = np.array([solver.distance([source]) for source in chosen])
    assert hg.MeshSolver(points, faces, **options).distance_from_each(chosen) == pytest.approx(
        single, rel=1e-9
    )

    reached = np.isfinite(single).any(axis=0)
    before = np.minimum.accumulate(single)[:-1, :]
    gaps = before[np.arange(39), chosen[1:]]
    assert gaps == pytest.approx(before[:, reached].max(axis=1), rel=1e-9)

    labels, weights = solver.regions(chosen)
    own = single[labels, np.arange(len(labels))]
    assert own[reached] == pytest.approx(single.min(axis=0)[reached], rel=1e-9)
    assert (labels[~reached] == -1).all()
    assert (weights.toarray() == (labels == np.arange(40)[:, None])).all()
    weights = solver.regions(chosen, blend=gaps[-1] / 2)[1].toarray()
    assert weights[:, reached] == pytest.approx(blended(single[:, reached], gaps[-1] / 2), abs=1e-7)
    assert not weights[:, ~reached].any()


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_even_points_are_those_that_one_at_a_time_would_give(unit):
    points, faces = shapes.scattered_plane(6000, seed=4)
    chosen = hg.MeshSolver(points * unit, faces).farthest_points(500)
    before = np.minimum.accumulate(straight(points[None], points[chosen, None]))[:-1]
    assert before[np.arange(499), chosen[1:]] == pytest.approx(before.max(axis=1), rel=3e-3)


def test_even_points_keep_their_spacing_where_the_front_marches():
    points, faces = shapes.sphere(60_000)
    chosen = hg.MeshSolver(points, faces).farthest_points(spacing=0.9)
    before = np.minimum.accumulate(arcs(points[None], points[chosen, None]))
    gaps = before[np.arange(len(chosen) - 1), chosen[1:]]
    assert gaps == pytest.approx(before[:-1].max(axis=1), rel=3e-3)
    assert gaps.min() > 0.898 and before[-1].max() < 0.902


@pytest.mark.parametrize("spots", [[(0.1, 0.1), (0.9, 0.3), (0.4, 0.8)], [(0.1, 0.1), (0.1, 0.13)]])
def test_marching_carries_labels_also_between_fronts_that_hardly_converge(spots):
    points, faces = shapes.plane(300)
    sources = [vertex_at(points, (*spot, 0)) for spot in spots]
    solver, exact = hg.MeshSolver(points, faces), straight(points[None], points[sources, None])
    own = exact[solver.regions(sources)[0], np.arange(len(points))]
    assert (own - exact.min(axis=0)).max() < 3e-4
    weights = solver.regions(sources, blend=0.1)[1].toarray()
    assert np.abs(weights - blended(exact, 0.1)).max() < 0.01


def test_regions_of_edges_and_spots():
    points, faces = shapes.plane(21)
    engine = TriangleEngine(Mesh(points, faces, faces[:0, :2]), HeatOptions(1, "averaged"))
    rim, nothing = np.arange(21), Sources.at(np.arange(0))
    spots = np.array([[0.52, 0.31, 0.7], points[400]])
    sources = [Sources(nothing.vertices, np.c_[rim[:-1], rim[1:]], nothing.points)]
    sources += [Sources(nothing.vertices, nothing.edges, spot[None]) for spot in spots]
    exact = np.array([points[:, 0], *(straight(points, spot * (1, 1, 0)) for spot in spots)])
    labels, _ = finish(engine.regions(sources, "ACCURATE", 0, VertexMap()))
    assert exact[labels, np.arange(441)] == pytest.approx(exact.min(axis=0), abs=1e-7)
    _, weights = finish(engine.regions(sources, "ACCURATE", 0.2, VertexMap()))
    assert weights.toarray() == pytest.approx(blended(exact, 0.2), abs=1e-6)


@pytest.mark.parametrize("blend", [0, 0.1])
def test_the_first_of_two_sources_at_one_vertex_has_its_region(blend):
    labels, _ = hg.MeshSolver(*shapes.plane(9)).regions([70, 3, 70, 3], blend=blend)
    assert set(labels) == {0, 1}


def test_fronts_that_share_their_rounds_still_answer_at_the_bound_on_work(monkeypatch):
    monkeypatch.setattr(spread, "_WORK", (200, 0))
    points, faces = shapes.plane(40)
    with pytest.warns(hg.AccuracyWarning, match="too thin or tangled"):
        rows = hg.MeshSolver(points, faces).distance_from_each([0, 830])
    assert max_error(rows, straight(points[None], points[[0, 830], None])) < 0.01
