import damage
import numpy as np
import pytest
import shapes
from shapes import max_error, straight

import heat_geodesics as hg


def scrambled(edges):
    rng = np.random.default_rng(0)
    return rng.permuted(rng.permutation(edges), axis=1)


def square(points, faces, half):
    """The edges of a square round the middle, and the signed distance to it."""
    beyond = np.abs(points[:, :2] - 0.5) - half
    edges = shapes.border(faces[(beyond[faces] < 1e-9).all(axis=(1, 2))])
    return edges, straight(beyond.clip(0), 0) + beyond.max(axis=1).clip(max=0)


@pytest.mark.parametrize("fault", damage.ALL)
def test_gaps_in_the_sides_of_a_square(fault):
    points, faces = shapes.plane(31)
    edges, exact = square(points, faces, 0.3)
    edges = edges[np.abs(points[edges].mean(axis=1) - 0.5).min(axis=1) > 0.07]
    solver = hg.MeshSolver(*fault(points, faces), bridge_seams=True)
    found = solver.signed_distance(edges=scrambled(edges))[: len(points)]
    assert max_error(found, exact) < 0.03 and not found[edges].any()


@pytest.mark.parametrize("period", [2, 3, 40])
def test_a_dashed_ring_round_a_tube(period):
    points, faces = shapes.tube(40, 21, 3)
    points, faces = (
        np.vstack([points, (0, 0, 0)]),
        np.vstack([faces, [[840, (k + 1) % 40 * 21, k * 21] for k in range(40)]]),
    )
    sides = np.flatnonzero(np.arange(40) % period < max(period * 0.8 - 1, 1))
    edges = np.column_stack([sides, (sides + 1) % 40]) * 21 + 15
    found = hg.MeshSolver(points, faces).signed_distance(edges=scrambled(edges))
    assert found[:-1] == pytest.approx(points[:-1, 2] - 2.25, abs=0.03)


def test_a_broken_loop_inside_a_closed_one():
    points, faces = shapes.plane(41)
    (outer, to_outer), (inner, to_inner) = (square(points, faces, half) for half in (0.4, 0.2))
    inner = inner[np.abs(points[inner, 0].mean(axis=1) - 0.5) > 0.05]
    found = hg.MeshSolver(points, faces).signed_distance(edges=np.vstack([outer, inner]))
    assert max_error(found, np.maximum(to_outer, -to_inner)) < 0.04


def test_a_broken_line_that_stops_short_of_the_borders():
    points, faces = shapes.plane(21)
    starts = 6 * 21 + np.array([1, 2, 3, 4, 5, 8, 9, 10, 11, 14, 15, 16, 17])
    found = hg.MeshSolver(points, faces).signed_distance(edges=starts[:, None] + [0, 1])
    assert found == pytest.approx(points[:, 0] - 0.3, abs=0.01)


def test_a_stray_edge_is_refused():
    points, faces = shapes.plane(21)
    edges = np.vstack([square(points, faces, 0.1)[0], [[66, 67]]])
    with pytest.raises(ValueError, match="too far from closing"):
        hg.MeshSolver(points, faces).signed_distance(edges=edges)
